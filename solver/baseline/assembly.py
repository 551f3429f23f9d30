"""Assembling the result from the finished adjustment."""

from dataclasses import replace
from functools import partial

import numpy as np

from solver.baseline.assessment.convergence import Halves, compare_halves, trace_convergence
from solver.baseline.assessment.more_time import more_times_s
from solver.baseline.assessment.residuals import compute_residuals
from solver.baseline.assessment.verdict import Evidence
from solver.baseline.dilution import median_pdop
from solver.baseline.equations.blocks import POSITION
from solver.baseline.equations.parameters import Estimate
from solver.baseline.equations.solutions import Outcome
from solver.baseline.models_used import models_used
from solver.baseline.result import BaselineResult
from solver.baseline.satellite_uses import outlying_points, residual_tables, satellite_uses
from solver.baseline.search_table import search_table
from solver.baseline.session import Session
from solver.baseline.sky import chart_sky, sky_range_rates_m_s
from solver.baseline.spans import ScreenedSession
from solver.core import (
    OnProgress,
    Progress,
    Solution,
    tolerance_of,
)
from solver.observables import (
    SAME_AIR_M,
    moves_in_breaks,
    place_rover,
    rms,
)
from solver.stochastic import set_up_covariance_m2

# Phase residuals above this RMS come from diffraction or a storm. A float solution mistakes their
# slow drifts for geometry, so its sigmas are multiplied by the RMS over this value.
CLEAN_PHASE_M = 0.01


def gather_evidence(
    session: Session, screened: ScreenedSession, outcome: Outcome, progress: OnProgress
) -> Evidence:
    """The result without its findings, and the checks on which those will rest."""
    said = "Ambiguities fixed" if outcome.fixed else "Ambiguities stay float"
    progress(Progress("Checks", 0.85, said))
    halves = compare_halves(outcome)
    if not screened.movements:
        model, shift_m = outcome.adjustment.model, outcome.estimate.values[POSITION]
        steady = outcome.fixed and 1e3 * model.line.length_km < SAME_AIR_M
        moves = list(moves_in_breaks(model.differences, shift_m, steady=steady))
        screened = replace(screened, movements=moves)
    result = _build_result(session, screened, outcome, halves)
    return Evidence(
        result,
        session.data,
        *session.ends,
        halves,
        outcome.in_doubt,
        session.epochs,
        screened.tag_steps_s,
        sky_range_rates_m_s(screened.differences, result.sky),
        screened.obstruction,
        partial(more_times_s, result, session, outcome, screened.obstruction),
    )


def _build_result(
    session: Session, screened: ScreenedSession, outcome: Outcome, halves: Halves | None
) -> BaselineResult:
    data, settings, epochs, (base, rover) = (
        session.data,
        session.settings,
        session.epochs,
        session.ends,
    )
    model = outcome.adjustment.model
    differences = model.differences
    unseen_m2 = set_up_covariance_m2(model.line, base)
    residuals = compute_residuals(outcome)
    phase_rms_m = rms(residuals.phase_m)
    movements, obstruction = screened.movements, screened.obstruction
    widening = (halves.widening if halves else 1.0) * (
        obstruction.widening(model.bins.span_s) if obstruction else 1.0
    )
    float_widening = widening * float(np.fmax(phase_rms_m / CLEAN_PHASE_M, 1)) ** 2
    widening = widening if outcome.fixed else float_widening

    def solution(estimate: Estimate, factor: float) -> Solution:
        dxyz_m = differences.rover_xyz_m + estimate.values[POSITION] - base.mark_xyz_m
        covariance_m2 = estimate.position_covariance_m2 * factor + unseen_m2
        return Solution(dxyz_m, (covariance_m2 + covariance_m2.T) / 2)

    answer = solution(outcome.estimate, widening)
    tolerance_m = tolerance_of(settings).over(answer.length_m)
    sky = chart_sky(data, epochs, base.mark_xyz_m, differences)
    residuals_m = residual_tables(model, residuals, sky)
    search = search_table(outcome)
    bands = list(dict.fromkeys(signal.band for signal in differences.signals))
    events = [
        *differences.clock_jumps,
        *movements,
        *(event for points in model.points for event in points.screened.events),
        *outlying_points(outcome),
    ]
    return BaselineResult(
        base=base.trace(bands),
        rover=place_rover(rover, base.mark_xyz_m + answer.dxyz_m).trace(bands),
        start_ns=int(epochs.time_ns[0]),
        end_ns=int(epochs.time_ns[-1]),
        epochs=len(epochs.time_ns),
        interval_s=epochs.interval_s,
        status="fixed" if outcome.fixed else "float",
        findings=(),
        float_solution=solution(outcome.floating, float_widening),
        fixed_solution=answer if outcome.fixed else None,
        tolerance_m=tolerance_m,
        more_time_s=None,
        search=search,
        signals=tuple(signal.label for signal in differences.signals),
        satellites=satellite_uses(outcome, residuals, sky, search, settings),
        events=tuple(sorted(events, key=lambda event: event.time_ns)),
        models=models_used(outcome, session.ends, epochs, obstruction),
        phase_rms_m=phase_rms_m,
        sky=sky,
        residuals_m=residuals_m,
        pdop=median_pdop(sky, residuals_m.values()),
        convergence=trace_convergence(outcome, widening, unseen_m2),
        settings=settings,
        orbit_files=data.orbits.sources,
        antex_file=data.antennas.source if data.antennas else None,
        antex_files=data.antennas.sources if data.antennas else (),
    )
