"""The observation equations of a network, and their solution as stations and residuals.

A vector observes rover minus base, plus the set-up errors of its two occupations, plus the errors
that its session shares. Rows come in the order: vectors, occupations, sessions, control.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from solver.adjustment.datum import Datum
from solver.adjustment.estimation.differences import JointCovariance
from solver.adjustment.estimation.least_squares import ABSENT, Equations, Fit
from solver.adjustment.estimation.statistics import chi_square_test
from solver.adjustment.matrices import diagonal_blocks, symmetric, vector_covariances_m2
from solver.adjustment.result import AdjustedStation, AdjustmentStage, Residual, Role
from solver.adjustment.sessions import SimultaneousVectors, find_sessions
from solver.adjustment.settings import AdjustmentSettings
from solver.core import (
    ENU_MASKS,
    Components,
    ControlCluster,
    ControlPoint,
    Floats,
    Ints,
    Vector,
    enu_axes,
    inner_record,
)

# Fixed control and errorless set-ups are observations of this variance, (1 µm)². That changes no
# result, and lets the blunder search test them as it tests any other row.
EXACT_M2 = 1e-12
# The same for a point held only in plan or in height, (10 µm)². With a greater weight, rounding
# would constrain its other components too.
_PARTLY_EXACT_M2 = 1e-10
# A residual with less than this share of its observation's variance is rounding error.
_UNCHECKED = 1e-5


@inner_record
class Model:
    """The rows that do not depend on the control."""

    vectors: tuple[Vector, ...]
    stations: Mapping[str, int]  # name -> node
    xyz_m: Floats  # (station, 3) approximate
    axes: Floats  # (station, 3, 3) east, north and up, as rows
    occupations: Mapping[str, str]  # name -> station, in the order of their rows
    sessions: Sequence[SimultaneousVectors]  # those with dependent vectors
    equations: Equations
    total_m2: Floats  # (vector, 3, 3) with the set-up and session errors


@inner_record
class Solved:
    """A model fitted to some control."""

    stage: AdjustmentStage
    fit: Fit
    control: tuple[ControlPoint, ...]  # the last rows


def build_model(datum: Datum, settings: AdjustmentSettings) -> Model:
    network, vectors = datum.network, datum.network.all_vectors
    stations = {name: node for node, name in enumerate(datum.xyz_m)}
    xyz_m = np.array(list(datum.xyz_m.values()))
    axes = np.array([enu_axes(point) for point in xyz_m])
    ends = np.array([[stations[v.base], stations[v.rover]] for v in vectors])
    misclosure = np.array([v.dxyz_m for v in vectors]) - (xyz_m[ends[:, 1]] - xyz_m[ends[:, 0]])

    sigmas = np.array([settings.centring_sigma_m] * 2 + [settings.height_sigma_m])
    setup_m2 = axes.swapaxes(1, 2) @ (sigmas[:, None] ** 2 * axes)  # (station, 3, 3)
    occupations, setup_nodes = _occupations(vectors, len(stations))
    # A set-up that no other vector shares needs no unknown: it only widens its own vector.
    unshared_m2 = (setup_m2[ends] * (setup_nodes == ABSENT)[:, :, None, None]).sum(axis=1)
    own_m2 = unshared_m2.copy()
    first = len(network.vectors)
    own_m2[:first] += np.array([v.covariance_m2 for v in network.vectors]).reshape(-1, 3, 3)
    clusters = []
    for cluster in network.vector_clusters:
        size = len(cluster.vectors)
        widened = np.einsum("ab,aij->aibj", np.eye(size), unshared_m2[first : first + size])
        joint = symmetric(cluster.covariance_m2) + widened.reshape(3 * size, -1)
        own_m2[first : first + size] = diagonal_blocks(joint)
        clusters.append((first, joint))
        first += size
    own_m2 = symmetric(own_m2)
    total_m2 = own_m2 - unshared_m2 + setup_m2[ends].sum(axis=1)

    occupied = [stations[station] for station in occupations.values()]
    covariances = [own_m2, setup_m2[occupied] + EXACT_M2 * np.eye(3)]
    sessions = find_sessions(network.vectors, misclosure)
    session_nodes = np.full_like(ends, ABSENT)
    errors = len(occupations)  # unknowns beyond the stations; each has one row
    for session in sessions:
        nodes = len(stations) + errors + session.ends - 1
        session_nodes[session.vectors] = np.where(session.ends > 0, nodes, ABSENT)
        alone_m2 = vector_covariances_m2(vectors[at] for at in session.vectors)
        own_m2[session.vectors] += session.own_m2 - alone_m2
        total_m2[session.vectors] += session.total_m2 - alone_m2
        clusters.append((len(vectors) + errors, session.shared_m2))
        covariances.append(diagonal_blocks(session.shared_m2))
        errors += len(covariances[-1])

    error_rows = np.full((errors, 6), ABSENT)
    error_rows[:, 3] = len(stations) + np.arange(errors)
    equations = Equations(
        nodes=np.vstack([np.hstack([ends, setup_nodes, session_nodes]), error_rows]),
        misclosure_m=np.vstack([misclosure, np.zeros((errors, 3))]),
        covariance_m2=np.concatenate(covariances),
        clusters=tuple(clusters),
    )
    looped = [session for session in sessions if session.dependent]
    return Model(vectors, stations, xyz_m, axes, occupations, looped, equations, total_m2)


def solve(
    model: Model,
    points: Sequence[ControlPoint],
    clusters: Sequence[ControlCluster],
    approximate: Mapping[str, Components],
) -> Solved:
    """Adjusts the model on the given control.

    `approximate` names the components of control points that are held without being known.
    """
    control = (*points, *(point for cluster in clusters for point in cluster.points))
    equations, start_m = _with_control(model, control, clusters)
    fit = Fit(equations)
    loose = _loose(model, control)
    shift_m = np.einsum("sij,sj->si", loose, fit.shift_m[: len(start_m)])

    test = chi_square_test(fit.sum_of_squares, fit.degrees_of_freedom)
    independent = chi_square_test(
        fit.sum_of_squares - sum(session.sum_of_squares for session in model.sessions),
        fit.degrees_of_freedom - 3 * sum(session.dependent for session in model.sessions),
    ) if model.sessions else None  # fmt: skip
    too_high = [t.reference_variance for t in (test, independent) if t and t.outcome == "high"]
    scale = max(too_high, default=1.0)
    covariance_m2 = scale * symmetric(loose @ fit.cofactors_m2[: len(start_m)] @ loose)

    roles = {point.station: _role(point, approximate.get(point.station)) for point in control}
    stations = {}
    for name, xyz_m, m2 in zip(model.stations, start_m + shift_m, covariance_m2, strict=True):
        role, held = roles.get(name, ("new", ""))
        stations[name] = AdjustedStation(name, role, xyz_m, m2, held)
    weighted = {
        point.station: row
        for row, point in enumerate(control, len(model.equations.nodes))
        if point.covariance_m2 is not None
    }
    rows = np.array([*range(len(model.vectors)), *weighted.values()])
    observed_m2 = np.concatenate([model.total_m2, equations.covariance_m2[list(weighted.values())]])
    labels = [vector.label for vector in model.vectors] + list(weighted)
    residuals = _residuals(fit, rows, labels, shift_m, observed_m2, model.axes)
    count = len(model.vectors)
    on_control = tuple(
        _held_components_only(each, stations[each.label]) for each in residuals[count:]
    )
    joint = JointCovariance(model.stations, *fit.normal_blocks, loose, scale)
    stage = AdjustmentStage(
        stations, residuals[:count], on_control, test, independent, scale, joint
    )
    return Solved(stage, fit, control)


def _directions(point: ControlPoint) -> Floats:
    """The (component, 3) unit vectors along which the point is known."""
    return enu_axes(point.xyz_m)[list(ENU_MASKS[point.components])]


def _loose(model: Model, control: Sequence[ControlPoint]) -> Floats:
    """(station, 3, 3) projections onto the directions in which each station is not fixed."""
    loose = np.tile(np.eye(3), (len(model.stations), 1, 1))
    for point in control:
        if point.covariance_m2 is None:
            others = enu_axes(point.xyz_m)[~np.array(ENU_MASKS[point.components])]
            loose[model.stations[point.station]] = others.T @ others
    return loose


def _role(point: ControlPoint, guessed: Components | None) -> tuple[Role, Components | Literal[""]]:
    if guessed == "3d":
        return "approximate", ""
    role: Role = "fixed" if point.covariance_m2 is None else "weighted"
    return role, point.components if not guessed else "plan" if guessed == "height" else "height"


def _held_components_only(residual: Residual, station: AdjustedStation) -> Residual:
    """Without the components that the control does not give."""
    if station.held == "3d":
        return residual
    known = np.array(ENU_MASKS[station.held])
    return replace(
        residual,
        xyz_m=(known * residual.enu_m) @ enu_axes(station.xyz_m),
        enu_m=np.where(known, residual.enu_m, np.nan),
        standardised_xyz=np.full(3, np.nan),
        standardised_enu=np.where(known, residual.standardised_enu, np.nan),
    )


def _occupations(vectors: Sequence[Vector], first_node: int) -> tuple[dict[str, str], Ints]:
    """Each named occupation's station, and the (vector, 2) nodes of their set-up errors."""
    station_of = {
        name: station
        for vector in vectors
        for name, station in zip(vector.occupations, (vector.base, vector.rover), strict=True)
        if name
    }
    node_of = {name: node for node, name in enumerate(station_of, first_node)}
    return station_of, np.array([[node_of.get(n, ABSENT) for n in v.occupations] for v in vectors])


def _with_control(
    model: Model, control: Sequence[ControlPoint], clusters: Sequence[ControlCluster]
) -> tuple[Equations, Floats]:
    """The whole equations, and the (station, 3) coordinates that they start from."""
    at = np.array([model.stations[point.station] for point in control])
    given_m = np.array([point.xyz_m for point in control], dtype=float)
    start_m = model.xyz_m.copy()
    start_m[at] = given_m
    moved_m, misclosure_m = start_m - model.xyz_m, model.equations.misclosure_m.copy()
    base, rover = model.equations.nodes[: len(model.vectors), :2].T
    misclosure_m[: len(base)] -= moved_m[rover] - moved_m[base]

    nodes = np.full((len(control), model.equations.nodes.shape[1]), ABSENT)
    nodes[:, 1] = at
    own_m2 = np.array([_control_m2(point) for point in control])
    first = len(misclosure_m) + len(control) - sum(len(cluster.points) for cluster in clusters)
    joint = []
    for cluster in clusters:
        joint.append((first, symmetric(cluster.covariance_m2)))
        first += len(cluster.points)
    equations = Equations(
        nodes=np.vstack([model.equations.nodes, nodes]),
        misclosure_m=np.vstack([misclosure_m, np.zeros_like(given_m)]),
        covariance_m2=np.concatenate([model.equations.covariance_m2, symmetric(own_m2)]),
        clusters=(*model.equations.clusters, *joint),
        partial=tuple(
            (row, _directions(point))
            for row, point in enumerate(control, len(misclosure_m))
            if point.components != "3d"
        ),
    )
    return equations, start_m


def _control_m2(point: ControlPoint) -> Floats:
    if point.covariance_m2 is not None:
        return point.covariance_m2
    return np.eye(3) * (EXACT_M2 if point.components == "3d" else _PARTLY_EXACT_M2)


def _residuals(
    fit: Fit, rows: Ints, labels: Sequence[str], shift_m: Floats, observed_m2: Floats, axes: Floats
) -> tuple[Residual, ...]:
    base, rover = fit.equations.nodes[rows, :2].T
    padded = np.vstack([shift_m, np.zeros(3)])  # ABSENT finds the zeros
    xyz_m = padded[rover] - padded[base] - fit.equations.misclosure_m[rows]
    residual_m2 = observed_m2 - fit.adjusted_m2[rows]
    local = axes[np.where(base == ABSENT, rover, base)]
    enu_m = np.einsum("rij,rj->ri", local, xyz_m)

    def standardised(values_m: Floats, along: Floats) -> Floats:
        own, whole = (
            np.einsum("rij,rij->ri", along @ m, along) for m in (residual_m2, observed_m2)
        )
        return values_m / np.sqrt(np.where(own > _UNCHECKED * whole + 10 * EXACT_M2, own, np.nan))

    by_xyz = standardised(xyz_m, np.broadcast_to(np.eye(3), local.shape))
    columns = (xyz_m, enu_m, by_xyz, standardised(enu_m, local), fit.redundancy[rows])
    return tuple(map(Residual, labels, *columns))
