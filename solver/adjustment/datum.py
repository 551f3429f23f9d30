"""Ties each piece of a network to the Earth: in plan, and in height."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from solver.adjustment.graph import Links, link, offsets_from_roots_m, pieces
from solver.adjustment.validation import validate_control, validate_covariance, validate_vectors
from solver.core import (
    ENU_MASKS,
    Components,
    ControlCluster,
    ControlPoint,
    Floats,
    InputError,
    Network,
    VectorCluster,
    enu_axes,
    inner_record,
    match_names,
    near_names,
    to_ecef,
    to_geodetic,
)
from solver.formats import listed

# The variance that replaces a zero sigma beside others. It holds that component, and can be
# inverted.
HELD_M2 = 2e-10


@inner_record
class Datum:
    """A checked network whose control is all on its stations."""

    network: Network
    links: Links[str]
    pieces: tuple[tuple[str, ...], ...]
    anchors: tuple[ControlPoint, ...]  # one fixed point in each piece: the minimal constraint
    approximate: Mapping[str, Components]  # what is held of an anchor without being known
    unused_control: tuple[str, ...]
    xyz_m: Mapping[str, Floats]  # carried from the anchors along the vectors


def find_datum(network: Network, approximate: Mapping[str, Floats]) -> Datum:
    """Checks a network, and chooses the minimal constraint for each of its pieces.

    Raises InputError, with the reason, if it cannot be adjusted.
    """
    validate_vectors(network)
    network = replace(
        network, vector_clusters=tuple(map(_with_own_blocks, network.vector_clusters))
    )
    links = link((index, v.base, v.rover) for index, v in enumerate(network.all_vectors))
    network, unused = _match_control(network, links)
    validate_control(network)
    groups = pieces(links)
    ties = [_tie(set(group), network.all_control, approximate) for group in groups]
    if floating := [group for group, tie in zip(groups, ties, strict=True) if tie is None]:
        raise _no_datum(floating, len(groups), unused)

    found = [tie for tie in ties if tie]
    steps = [(vector.rover, vector.dxyz_m) for vector in network.all_vectors]
    shape_m = offsets_from_roots_m(links, [tie.plan.station for tie in found], steps)
    anchors = [_anchor(tie, shape_m) for tie in found]
    xyz_m = {
        name: anchor.xyz_m + shape_m[name] - shape_m[anchor.station]
        for anchor, group in zip(anchors, groups, strict=True)
        for name in group
    }
    control = {point.station: completed(point, xyz_m[point.station]) for point in network.control}
    guessed: dict[str, Components] = {}
    for anchor, tie in zip(anchors, found, strict=True):
        if tie.guessed:
            guessed[anchor.station] = tie.guessed
            own = control.get(anchor.station, anchor)
            control[anchor.station] = ControlPoint(own.station, anchor.xyz_m, _held_whole(own))
    return Datum(
        network=replace(network, control=tuple(control.values())),
        links=links,
        pieces=tuple(map(tuple, groups)),
        anchors=tuple(anchors),
        approximate=guessed,
        unused_control=unused,
        xyz_m={name: xyz_m[name] for name in sorted(links)},
    )


def completed(point: ControlPoint, near_xyz_m: Floats) -> ControlPoint:
    """The same control, with whatever it does not give taken from a position near it."""
    if point.components == "3d":
        return point
    given, near = to_geodetic(point.xyz_m), to_geodetic(near_xyz_m)
    plan, height = (given, near) if point.components == "plan" else (near, given)
    return replace(point, xyz_m=to_ecef(plan[0], plan[1], height[2]))


@inner_record
class _Tie:
    """The points that give a piece its place in plan and its height; perhaps the same one."""

    plan: ControlPoint
    height: ControlPoint
    guessed: Components | None  # which of them is only approximate


def _tie(
    piece: set[str], control: Sequence[ControlPoint], approximate: Mapping[str, Floats]
) -> _Tie | None:
    points = [point for point in control if point.station in piece]
    points.sort(key=lambda point: (point.components != "3d", point.covariance_m2 is not None))
    plan = next((point for point in points if point.components != "height"), None)
    height = next((point for point in points if point.components != "plan"), None)
    if plan and height:
        return _Tie(plan, height, None)
    names = [*(point.station for point in points), *approximate]
    name = next((name for name in names if name in piece and name in approximate), None)
    if name is None:
        if points:
            raise half_a_datum(names[: len(points)], "height" if plan else "position in plan")
        return None
    rough = ControlPoint(name, np.asarray(approximate[name], dtype=float))
    return _Tie(plan or rough, height or rough, "height" if plan else "plan" if height else "3d")


def _anchor(tie: _Tie, shape_m: Mapping[str, Floats]) -> ControlPoint:
    """A control station, placed so that the piece meets both of its ties."""
    xyz_m = np.asarray(tie.plan.xyz_m, dtype=float)
    if tie.plan is tie.height:
        return ControlPoint(tie.plan.station, xyz_m)
    latitude, longitude, height_m = to_geodetic(xyz_m)
    between_m = shape_m[tie.height.station]
    for _ in range(4):  # the two verticals are nearly parallel, so each pass gains much
        height_m += to_geodetic(tie.height.xyz_m)[2] - to_geodetic(xyz_m + between_m)[2]
        xyz_m = to_ecef(latitude, longitude, height_m)
    if tie.guessed == "plan":
        return ControlPoint(tie.height.station, xyz_m + between_m)
    return ControlPoint(tie.plan.station, xyz_m)


def _held_whole(point: ControlPoint) -> Floats | None:
    """The covariance of a partial point whose other components are then held fixed."""
    if point.covariance_m2 is None:
        return None
    known = enu_axes(point.xyz_m)[list(ENU_MASKS[point.components])]
    along = known.T @ known
    return along @ point.covariance_m2 @ along + HELD_M2 * (np.eye(3) - along)


def half_a_datum(stations: Sequence[str], lacking: str) -> InputError:
    return InputError(
        "No datum",
        f"The control ({listed(stations)}) holds no {lacking}, and vectors give only differences.",
        f"Give the {lacking} of at least one station.",
    )


def _with_own_blocks(cluster: VectorCluster) -> VectorCluster:
    joint = np.asarray(cluster.covariance_m2)
    vectors = (
        replace(vector, covariance_m2=joint[3 * i : 3 * i + 3, 3 * i : 3 * i + 3])
        for i, vector in enumerate(cluster.vectors)
    )
    return VectorCluster(tuple(vectors), joint)


def _match_control(network: Network, links: Links[str]) -> tuple[Network, tuple[str, ...]]:
    names = [point.station for point in network.all_control]
    station_of = match_names(names, list(links))

    def on_stations(points: Sequence[ControlPoint]) -> tuple[ControlPoint, ...]:
        return tuple(
            replace(p, station=station_of[p.station]) for p in points if p.station in station_of
        )

    clusters = []
    for cluster in network.control_clusters:
        validate_covariance(cluster.covariance_m2, len(cluster.points), "a cluster of control")
        kept = np.repeat([point.station in station_of for point in cluster.points], 3)
        if kept.any():
            joint = np.asarray(cluster.covariance_m2)[kept][:, kept]
            points = (
                replace(point, covariance_m2=joint[3 * i : 3 * i + 3, 3 * i : 3 * i + 3])
                for i, point in enumerate(on_stations(cluster.points))
            )
            clusters.append(ControlCluster(tuple(points), joint))
    matched = replace(
        network,
        control=on_stations(network.control),
        control_clusters=tuple(clusters),
        check_points=tuple(point for point in network.check_points if point.station in links),
    )
    return matched, tuple(name for name in names if name not in station_of)


def _no_datum(floating: list[list[str]], count: int, unused: Sequence[str]) -> InputError:
    stations = [name for group in floating for name in group]
    remedy = "Give known coordinates for at least one of them in the control table."
    if len(floating) < count:
        title = "Network in pieces"
        cause = (
            f"The vectors form {count} separate pieces, and none connects "
            f"{listed(stations)} to a control point."
        )
        remedy = "Add a vector that joins them to the rest, or control in each piece."
    else:
        title = "No datum"
        cause = (
            "Vectors give only differences, and no station of the network "
            f"({listed(stations)}) is a control point."
        )
    if unused:
        cause += f" The control names {listed(unused)}, which no vector reaches."
    return InputError(title, cause, f"{remedy} {misspelling_hint(unused, stations)}".strip())


def misspelling_hint(names: Sequence[str], stations: Sequence[str]) -> str:
    """A question for the user, if one of the names is nearly that of a station."""
    for name, station in near_names(names, stations).items():
        return f"Is {name} meant for {station}? Spreadsheets drop leading zeros."
    return ""
