"""What a session will give, from the satellites that the orbits put in its sky.

This is the adjustment of a session without observations: a covariance needs only the geometry and
the stochastic model (a pre-analysis, in the terms of network design).
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solver.ambiguity import bootstrap_success_rate, decorrelated_variances
from solver.baseline.equations.ambiguity_resolution import BATCH, by_priority, double_differences
from solver.baseline.equations.combinations import Constraints
from solver.baseline.equations.model import BaselineModel, WeightedFit, adjust, model_baseline
from solver.baseline.equations.normal_points import Bins, Points, average_signal, gather_points
from solver.baseline.weighting.variance_components import Variances, initial_variances
from solver.core import SECOND_NS, Bools, Floats, Settings, inner_record, precision_95_m
from solver.models import Orbits
from solver.observables import (
    CommonData,
    Differences,
    Epochs,
    Line,
    ScreenedSignal,
    SetUp,
    Signal,
    describe_line,
    form_differences,
)

# Normal points in a forecast. More would add time and change it little.
FORECAST_BINS = 8
# A search is expected to succeed if its bootstrapped success rate reaches this.
WANTED_SUCCESS = 0.999
# This share of the decorrelated ambiguities, the best determined, is enough for a partial fix.
FIXED_SHARE = 0.7
# Beyond the last forecast, the ambiguities' variances are taken to fall as 1 / time, and the
# position's as 1 / time to this power.
POSITION_POWER = 0.5


@inner_record
class Caution:
    """The factors by which the variances must be better than just enough."""

    integers: float
    precision: float


# For a time that is likely to do, and for a safe one, which docs/figures.md puts to the test.
LIKELY = Caution(1.0, 0.9)
SAFE = Caution(2.2, 1.7)


@inner_record
class Planned:
    """A session that may go on for any time."""

    ends: tuple[SetUp, SetUp]
    orbits: Orbits
    settings: Settings
    start_ns: int
    interval_s: float
    satellites: tuple[str, ...]  # in system order
    signals: tuple[Signal, ...]  # of which only the description is used
    tracked: Mapping[str, Bools]  # by signal: (satellite of its system,) both receivers get it


@inner_record
class Prospect:
    """What the adjustment of a session promises."""

    integer_margin: float  # by what factor the variances could grow before the search would fail
    variance_m2: Floats  # the squared 95% precision, horizontal and vertical, once they are known


def forecast(plan: Planned, span_s: float, seen: WeightedFit | None = None) -> Prospect | None:
    """With the expected errors, or those that were `seen`. None if too little is in view."""
    epochs_each = max(round(span_s / plan.interval_s / FORECAST_BINS), 1)
    count = min(FORECAST_BINS, round(span_s / plan.interval_s) + 1)
    bins = Bins(span_s / count / epochs_each, epochs_each, count, count)
    time_s = bins.centre_s(np.arange(count))
    differences, line = _geometry(plan, time_s, bins.width_s)
    if not differences.signals:
        return None
    points = [_points(signal, differences, time_s, bins) for signal in differences.signals]
    model = model_baseline(differences, bins, points, line, plan.settings, None)
    return prospect(adjust(model, _as_seen(model, seen) if seen else None))


def prospect(fit: WeightedFit) -> Prospect | None:
    """None if there is no integer to find. GLONASS counts only where it is alone."""
    arcs, axes = fit.model.unknowns.arcs, fit.model.line.axes
    searched = arcs.searched if arcs.glonass.all() else arcs.searched[~arcs.glonass[arcs.searched]]
    if not len(searched):
        return None
    searched = by_priority(arcs, searched)[:BATCH]
    rows = double_differences(arcs, searched, arcs.reference[searched])
    variances = decorrelated_variances(fit.estimate.of(rows)[1])
    fixed = fit.estimate.given(Constraints(rows, np.zeros(len(rows))))
    precision_m = precision_95_m(axes @ fixed.position_covariance_m2 @ axes.T)
    return Prospect(_integer_margin(variances), np.square(precision_m))


def time_needed_s(
    curve: Mapping[float, Prospect], spans_s: Floats, allowed_m2: Floats, caution: Caution
) -> float | None:
    """The first of `spans_s` that is enough, by the forecasts for some spans in rising order.

    `allowed_m2` is the tolerance's share for this variance, horizontal and vertical.
    """
    known, sought = np.log(list(curve)), np.log(spans_s)

    def gain(values: list[float], power: float) -> Floats:
        """Interpolated between the logarithms. More data never does worse."""
        rising = np.maximum.accumulate(np.log(np.minimum(values, 1e12)))
        return np.exp(np.interp(sought, known, rising) + power * (sought - known[-1]).clip(0))

    enough = gain([each.integer_margin for each in curve.values()], 1.0) >= caution.integers
    for axis in range(2):
        weight = gain([1 / each.variance_m2[axis] for each in curve.values()], POSITION_POWER)
        enough &= weight * allowed_m2[axis] >= caution.precision
    return float(spans_s[enough][0]) if enough.any() else None


def _integer_margin(variances: Floats) -> float:
    """By bisection on its logarithm."""
    best = np.sort(variances)[: math.ceil(FIXED_SHARE * len(variances))]
    low, high = 1e-6, 1e6
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        succeeds = bootstrap_success_rate(middle * best) >= WANTED_SUCCESS
        low, high = (middle, high) if succeeds else (low, middle)
    return low


def _geometry(plan: Planned, time_s: Floats, interval_s: float) -> tuple[Differences, Line]:
    """The differences of observations that are all zero: only where they exist means anything."""
    time_ns = plan.start_ns + np.rint(time_s * SECOND_NS).astype(np.int64)
    index, zeros = np.arange(len(time_ns)), np.zeros((len(time_ns), len(plan.satellites)))
    signals = []
    for signal in plan.signals:
        blank_m = np.where(plan.tracked[signal.label], zeros[:, signal.columns], np.nan)
        signals.append(
            replace(signal, phase_m=blank_m, code_m=blank_m, strength_db=None, strength_gap_db=None)
        )
    epochs = Epochs(index, index, time_ns, zeros[:, 0], interval_s, 1)
    pair = CommonData(epochs, plan.satellites, tuple(signals), (zeros, zeros))
    line = describe_line(*plan.ends, plan.orbits, time_ns)
    return form_differences(pair, *plan.ends, line, plan.orbits, plan.settings), line


def _points(signal: Signal, differences: Differences, time_s: Floats, bins: Bins) -> Points:
    """Each epoch stands for a whole bin. A satellite has one arc for as long as it is in view."""
    satellite, epoch = np.nonzero(~np.isnan(signal.phase_m.T))
    arc = np.cumsum((np.diff(satellite, prepend=-1) != 0) | (np.diff(epoch, prepend=0) != 1)) - 1
    zeros, whole = np.zeros(len(arc)), np.ones(arc[-1] + 1, bool)
    screened = ScreenedSignal(
        signal, epoch, satellite, zeros, zeros, arc, zeros, whole, zeros, zeros, ()
    )
    means = average_signal(screened, differences, time_s, bins, None)
    each = bins.epochs_each
    means = replace(means, epochs=means.epochs * each, code_epochs=means.code_epochs * each)
    return gather_points(screened, [means], bins)


def _as_seen(model: BaselineModel, seen: WeightedFit) -> Variances:
    """The sizes of the errors as a session's residuals have shown them."""
    labels = [signal.label for signal in seen.model.differences.signals]
    own = seen.variances.own[..., [labels.index(s.label) for s in model.differences.signals]]
    start = initial_variances(model.priors, model.blocks, len(model.points), 1)
    common = seen.variances.common.mean(axis=1, keepdims=True)
    return replace(start, own=own[: len(start.own)], common=common)
