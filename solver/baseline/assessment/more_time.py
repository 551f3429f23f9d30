"""How much longer to observe: a time that is likely to do, and one that is safe."""

import numpy as np

from solver.baseline.assessment.outlook import going_on
from solver.baseline.equations.solutions import Outcome
from solver.baseline.forecast import (
    LIKELY,
    SAFE,
    Caution,
    Prospect,
    forecast,
    prospect,
    time_needed_s,
)
from solver.baseline.result import BaselineResult
from solver.baseline.session import Session
from solver.core import format_duration, precision_95_m
from solver.stochastic import Obstruction, set_up_covariance_m2

# A longer wait than this is of no use to a surveyor, and is not advised.
LONGEST_WAIT_S = 12 * 3600.0
# Advice is rounded up to this.
STEP_S = 300.0
# Forecasts are made for the session extended by these times, and interpolated between them.
HORIZONS_S = np.array([0.0, 900.0, 7200.0])
# The extensions are at least these multiples of the session so far.
HORIZON_SHARES = np.array([0.0, 0.5, 4.0])
# A forecast knows no slips, gaps or poor satellites. So its integer margin is multiplied by
# (actual / forecast margin of the session so far) to this power.
CORRECTION_POWER = 0.5
# After a failed search, the integer margin is taken as at most this, whatever the variances say.
FAILED_MARGIN = 0.5
# Integers that are already probable need only this share of the margin to become sure.
PROBABLE_SHARE = 0.6
# Under trees the errors hardly change in less time, so no shorter wait is safe.
LEAST_SAFE_OBSTRUCTED_S = 900.0
# There the variance falls by a measured law and not by the forecast, which needs less caution.
SAFE_OBSTRUCTED = Caution(SAFE.integers, 1.5)


def more_times_s(
    result: BaselineResult, session: Session, outcome: Outcome, obstruction: Obstruction | None
) -> tuple[float, float] | None:
    """The likely and the safe wait for a sure fix within the tolerance.

    None if that is reached, or if no wait would reach it.
    """
    fit, axes = outcome.adjustment, session.line.axes
    unseen_m2 = axes @ set_up_covariance_m2(session.line, session.ends[0]) @ axes.T
    floor_m2 = np.square(precision_95_m(unseen_m2))
    spare_m2 = np.square(result.tolerance_m) - floor_m2
    own_m2 = np.square(result.precision_95_m) - floor_m2
    sure = outcome.fixed and not outcome.in_doubt
    if spare_m2.min() <= 0 or (sure and np.all(own_m2 <= spare_m2)):
        return None
    span_s, now = fit.model.bins.span_s, prospect(fit)
    spans_s = span_s + np.arange(STEP_S, LONGEST_WAIT_S + 1, STEP_S)
    plan = going_on(session, fit.model)
    horizons_s = span_s + np.maximum(HORIZONS_S, HORIZON_SHARES * span_s)
    first = now and forecast(plan, span_s, fit)
    if now is None or first is None:  # without integers, the precision gains as the time does
        return _rounded(span_s * (np.sqrt(max((own_m2 / spare_m2).max(), 0)) - 1))

    share = np.inf if sure else 1 / PROBABLE_SHARE if outcome.fixed else 1.0
    by_integers = share * (now.integer_margin / first.integer_margin) ** CORRECTION_POWER
    if not outcome.fixed:
        by_integers = min(by_integers, FAILED_MARGIN / first.integer_margin)
    if not outcome.fixed:
        own_m2 = now.variance_m2 * (obstruction.widening(span_s) if obstruction else 1)
    cautions = (LIKELY, SAFE_OBSTRUCTED if obstruction else SAFE)
    curve: dict[float, Prospect] = {}
    for horizon_s in horizons_s.tolist():
        found = forecast(plan, horizon_s, fit) if curve else first
        if found:  # else the orbits end sooner
            left = found.variance_m2 / first.variance_m2
            if obstruction:
                left = left ** (1 - obstruction.share) * obstruction.averaging(span_s, horizon_s)
            curve[horizon_s] = Prospect(found.integer_margin * by_integers, own_m2 * left)
        likely_s, safe_s = (time_needed_s(curve, spans_s, spare_m2, c) for c in cautions)
        if safe_s is not None and safe_s <= horizon_s:
            break
    if likely_s is None:
        return None
    safe_s = max((safe_s or spans_s[-1]) - span_s, LEAST_SAFE_OBSTRUCTED_S * bool(obstruction))
    return float(round(likely_s - span_s)), float(round(safe_s))


def _rounded(wait_s: float) -> tuple[float, float] | None:
    rounded_s = STEP_S * float(np.ceil(wait_s / STEP_S))
    return (rounded_s, rounded_s) if 0 < wait_s <= LONGEST_WAIT_S else None


def more_time_words(result: BaselineResult) -> str:
    """`about 25 min longer (10 min is likely to do)`, for a result that needs more time."""
    assert result.more_time_s
    words = f"about {format_duration(result.more_time_s)} longer"
    if result.likely_time_s and result.likely_time_s < result.more_time_s:
        words += f" ({format_duration(result.likely_time_s)} is likely to do)"
    return words
