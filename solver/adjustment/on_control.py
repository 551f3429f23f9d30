"""A network adjusted on a job's control, with every check on either."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from solver.adjustment.checks.control import doubted_control, refuted_control, unobserved_control
from solver.adjustment.control import Control
from solver.adjustment.datum import find_datum, half_a_datum
from solver.adjustment.local_control import without_fitted_heights
from solver.adjustment.network import adjust_network
from solver.adjustment.result import Adjustment
from solver.adjustment.scaling import with_scaled_variances
from solver.adjustment.settings import AdjustmentSettings
from solver.coordinates import off_the_ground, rotate_network
from solver.core import ControlPoint, Finding, Floats, Network, Tolerance, gravest_first
from solver.quality import control_position_findings


def adjust_on_control(
    network: Network,
    control: Control,
    approximate: Mapping[str, Floats],
    settings: AdjustmentSettings | None,
    tolerance: Tolerance | None,
) -> Adjustment:
    """Places the control, rotates the vectors into its frame, adjusts, and checks the control.

    `approximate` supplies what the control lacks, as in `adjust_network`.
    """
    ties = without_fitted_heights(control, network.code_positions)
    refuted = refuted_control(ties, network.code_positions)
    held = {entry.station for entry in ties.observed if entry.held}
    misplaced = bool(held) and held <= {each.station for each in refuted}
    network = _with_control(network, ties, approximate)
    network = with_scaled_variances(network, approximate)
    network, turned = _in_frame(network, control, approximate)
    adjustment = adjust_network(
        network, settings, approximate, tolerance, misplaced=misplaced, control=control
    )
    xyz_m = {name: station.xyz_m for name, station in adjustment.stations.items()}
    findings: list[Finding] = [
        *control_position_findings(refuted),
        *doubted_control(control),
        *adjustment.findings,
        *unobserved_control(control, list(xyz_m), xyz_m),
        *(Finding("note", "rotation", text) for text in turned),
    ]
    return replace(adjustment, findings=gravest_first(findings))


def _in_frame(
    network: Network, control: Control, approximate: Mapping[str, Floats]
) -> tuple[Network, tuple[str, ...]]:
    """The network with its vectors rotated into the control's frame, and notes on that."""
    nearby = [*(point.xyz_m for point in network.all_control), *approximate.values()]
    if not nearby or off_the_ground({"": nearby[0]}):
        return network, ()
    return rotate_network(network, control.grid, nearby[0])


def _with_control(network: Network, control: Control, approximate: Mapping[str, Floats]) -> Network:
    """The network with the observed control as its held points and check points.

    A benchmark's geoid height depends on its position, and a plan point's datum shift depends on
    its height. So such points are placed again where the vectors put them.
    """
    entries = control.observed
    anywhere = [entry.point.xyz_m for entry in entries if entry.point.xyz_m is not None]
    anywhere += [*approximate.values(), *(point.xyz_m for point in network.all_control)]
    if entries and not anywhere:
        raise half_a_datum([entry.station for entry in entries], "position in plan")

    def placed(near: Mapping[str, Floats], checks: bool) -> Sequence[ControlPoint]:
        return [
            entry.placed(part, near.get(entry.station))
            for entry in entries
            if (part := entry.checked if checks else entry.held)
            and (entry.station in near or entry.point.xyz_m is not None)
        ]

    def controlled(near: Mapping[str, Floats]) -> Network:
        return replace(
            network,
            control=(*network.control, *placed(near, False)),
            check_points=(*network.check_points, *placed(near, True)),
        )

    near = {e.station: anywhere[0] for e in entries if e.point.xyz_m is None and anywhere}
    if any({entry.held, entry.checked} & {"plan", "height"} for entry in entries):
        for _ in range(2):
            near |= find_datum(controlled(near), approximate).xyz_m
    return controlled(near)
