"""From vectors and control to adjusted coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from solver.adjustment.calibration import localise
from solver.adjustment.checks.blunders import find_suspects, unchecked_heights
from solver.adjustment.checks.calibration import checked_heights, geoid_note
from solver.adjustment.checks.coordinates import (
    compare_check_points,
    lone_control,
    misfit_enu_m,
    missed_check_points,
    poor_precision,
    tolerances_m,
    two_names_on_one_mark,
)
from solver.adjustment.checks.datum import datum_findings
from solver.adjustment.checks.fit import assess_fit
from solver.adjustment.checks.loops import close_loops
from solver.adjustment.checks.relative import missed_accuracy
from solver.adjustment.control import Control
from solver.adjustment.control_errors import (
    control_error_note,
    strains_the_vectors,
    with_control_error,
)
from solver.adjustment.datum import Datum, find_datum
from solver.adjustment.estimation.model import Model, Solved, build_model, solve
from solver.adjustment.result import Adjustment, ControlError, Suspect
from solver.adjustment.settings import AdjustmentSettings
from solver.coordinates import Grid
from solver.core import Floats, Network, Tolerance, gravest_first

# Control that is all metres off together strains the vectors through the Earth's curvature. A
# suspected control error below this is then only that strain.
_STRAIN_M = 1.0


def adjust_network(
    network: Network,
    settings: AdjustmentSettings | None = None,
    approximate: Mapping[str, Floats] | None = None,
    tolerance: Tolerance | None = None,
    *,
    misplaced: bool = False,
    control: Control | None = None,
) -> Adjustment:
    """Adjusts a network, minimally constrained and then on its control, and judges it.

    What a piece's control lacks is taken from the first of its stations in `approximate` (name ->
    ECEF metres), and flagged. With neither, InputError says which stations have no datum.
    `misplaced` says that the code positions refute all of the control. The points to hold are in
    `network`; `control` only names the geoid, and the points to fit to afterwards.
    """
    control = control or Control(Grid())
    settings, tolerance = settings or AdjustmentSettings(), tolerance or Tolerance()
    datum = find_datum(network, approximate or {})
    model = build_model(datum, settings)
    free = solve(model, datum.anchors, (), datum.approximate)
    constrained = _constrain(model, datum) or free
    constrained, suspects, control_error = _explain_misfit(model, free, constrained, tolerance)
    suspects = _without_strain(suspects) if misplaced else suspects
    stations, calibration, geoid = localise(model, constrained, control, tolerance)
    stages = free.stage, replace(constrained.stage, stations=stations)

    loops, repeats = close_loops(model, datum.links, suspects, settings)
    allowed_m = tolerances_m(stations, tolerance)
    checks = compare_check_points(datum.network.check_points, stations, allowed_m)
    unchecked = unchecked_heights(model, constrained, datum.network.check_points)
    levelled = checked_heights(calibration)
    unchecked = [name for name in unchecked if model.occupations[name] not in levelled]
    on_datum, only_local = datum_findings(datum, calibration)
    findings = [
        *assess_fit(model, stages, loops + repeats, suspects, unchecked, settings),
        *on_datum,
        *(calibration.findings if calibration else ()),
        *([geoid_note(geoid, control.grid.geoid_sigma_m is not None)] if geoid else []),
        *([control_error_note(control_error)] if control_error else []),
        *missed_check_points(checks),
        *two_names_on_one_mark(stations, datum.links),
        *poor_precision(stations, allowed_m),
        *lone_control(datum, calibration),
    ]
    adjustment = Adjustment(
        network=datum.network,
        vectors=model.vectors,
        loops=loops,
        repeats=repeats,
        free=free.stage,
        constrained=stages[1],
        control_misfits_m=_misfits_m(free, constrained),
        suspects=suspects,
        pieces=datum.pieces,
        findings=(),
        settings=settings,
        checks=checks,
        control_error=control_error,
        calibration=calibration,
        only_local=only_local,
    )
    return replace(adjustment, findings=gravest_first([*findings, *missed_accuracy(adjustment)]))


def _constrain(model: Model, datum: Datum) -> Solved | None:
    """The adjustment on all the control; None if that is only the minimal constraint."""
    network = datum.network
    control = network.all_control
    if len(control) == len(datum.anchors) and all(p.covariance_m2 is None for p in control):
        return None
    return solve(model, network.control, network.control_clusters, datum.approximate)


def _explain_misfit(
    model: Model, free: Solved, constrained: Solved, tolerance: Tolerance
) -> tuple[Solved, tuple[Suspect, ...], ControlError | None]:
    """Attributes the misfit to blunders, or to the control's own error if that is tolerable."""
    suspects = find_suspects(model, free, constrained)
    if constrained is free:
        return constrained, suspects, None
    among_vectors = find_suspects(model, free, free) if suspects else ()
    is_strained = len(suspects) > len(among_vectors) or (
        not suspects and strains_the_vectors(free.stage, constrained.stage)
    )
    if not is_strained:
        return constrained, suspects, None
    constrained, error = with_control_error(model, free, constrained, tolerance)
    return constrained, among_vectors if error else suspects, error


def _without_strain(suspects: Sequence[Suspect]) -> tuple[Suspect, ...]:
    return tuple(
        suspect
        for suspect in suspects
        if suspect.kind != "control" or np.linalg.norm(suspect.error_enu_m) > _STRAIN_M
    )


def _misfits_m(free: Solved, constrained: Solved) -> dict[str, Floats]:
    return {
        point.station: misfit_enu_m(
            free.stage.stations[point.station].xyz_m, replace(point, components=held)
        )
        for point in constrained.control
        if (held := constrained.stage.stations[point.station].held)
    }
