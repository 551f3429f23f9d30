"""Fits an adjusted network to benchmarks or a site grid, and propagates the errors of that fit.

The fit has equal weights, so it can be repeated by hand. A fitted coordinate has three errors: that
of the station relative to the common points, that of the common points' given values, and in height
the part of the geoid that the fitted surface misses. The last two grow with the distance from the
common points.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from solver.adjustment.checks.calibration import calibration_findings
from solver.adjustment.control import Control
from solver.adjustment.estimation.model import Model, Solved
from solver.adjustment.local_control import CommonPoints, common_points
from solver.adjustment.result import AdjustedStation, Calibration, CheckPoint
from solver.adjustment.station_errors import control_response, joint_covariance_enu_m2
from solver.coordinates import (
    WITHOUT_GEOID,
    HeightSurface,
    fit_site,
    geoid_error,
    height_design,
    plan_design,
    usual_surface,
)
from solver.core import (
    SIGMAS_95,
    Floats,
    GeoidError,
    Tolerance,
    covers_height,
    enu_axes,
    to_ecef,
    to_geodetic,
)

# With a smaller redundancy number, the other common points do not check this one.
_UNCHECKED_REDUNDANCY = 0.02
# With a smaller redundancy number, a point's misfit may exceed twice the tolerance and pass.
_WEAK_REDUNDANCY = 0.125
# When residuals rescale the geoid's roughness, its usual value weighs as this many degrees of
# freedom.
_PRIOR_FREEDOM = 2
_PLAN = slice(0, 2)  # the two horizontal coordinates of a point
_HEIGHT = slice(2, 3)  # the third

Stations = Mapping[str, AdjustedStation]


def localise(
    model: Model, solved: Solved, control: Control, tolerance: Tolerance
) -> tuple[Stations, Calibration | None, GeoidError | None]:
    """The stations with the precision of their final coordinates; the fit; the geoid's error."""
    stations, calibration = solved.stage.stations, None
    if common := common_points(control, list(stations)):
        stations, calibration = _calibrate(model, solved, control, common, tolerance)
    if calibration and calibration.in_height:
        return stations, calibration, geoid_error(control.grid)
    stations, geoid = _with_geoid_error(model, solved, control, stations)
    return stations, calibration, geoid


def _calibrate(
    model: Model, solved: Solved, control: Control, common: CommonPoints, tolerance: Tolerance
) -> tuple[Stations, Calibration]:
    stations = solved.stage.stations
    geoid = geoid_error(control.grid)
    in_plan, in_height = (
        [name for name, values_m in common.fitted_m.items() if np.isfinite(values_m[axis])]
        for axis in (0, 2)
    )
    source_m = (
        _with_orthometric_heights(stations, control)
        if geoid
        else {n: s.xyz_m for n, s in stations.items()}
    )
    middle_m = np.mean([stations[name].xyz_m for name in common.fitted_m], axis=0)
    places_m = (model.xyz_m - middle_m) @ enu_axes(middle_m)[:2].T
    surface: HeightSurface | None = None
    if in_height:
        surface = common.surface or usual_surface(places_m[_nodes(model, in_height)])
    fit = fit_site(source_m, common.fitted_m, surface)

    local_m2 = np.array([station.delivered_enu_m2 for station in stations.values()])
    redundancy = {name: np.full(3, np.nan) for name in common.fitted_m}
    for part, names in ((_PLAN, in_plan), (_HEIGHT, in_height)):
        if not names:
            continue
        nodes = _nodes(model, names)
        design = (
            height_design(places_m, surface)[:, None]
            if surface and part is _HEIGHT
            else plan_design(places_m, len(names) > 1)
        )
        weights = design @ np.linalg.pinv(np.concatenate(design[nodes]))
        weights = weights.reshape(*design.shape[:2], len(names), -1)  # (station, axis, name, axis)
        residuals_m = np.array([fit.residuals_enu_m[name][part] for name in names])
        part_m2 = _relative_m2(model, solved, names, part, weights)
        if part is _HEIGHT:
            sigmas_m = np.array([common.height_sigmas_m.get(name, 0.0) for name in names])
            part_m2[:, 0, 0] += _surface_m2(
                model, nodes, weights[:, 0, :, 0], sigmas_m, residuals_m, part_m2, geoid, surface
            )
        else:
            given_m2 = _excess_m2(residuals_m, part_m2[nodes], design.shape[2])
            part_m2 += given_m2 * np.einsum("sinj,sknj->sik", weights, weights)
        local_m2[:, part], local_m2[:, :, part] = 0.0, 0.0
        local_m2[:, part, part] = part_m2
        for name, number in zip(names, 1 - np.einsum("nini->ni", weights[nodes]), strict=True):
            redundancy[name][part] = number

    points_m = {
        name: np.where([bool(in_plan)] * 2 + [bool(in_height)], values_m, np.nan)
        for name, values_m in fit.apply(source_m).items()
    }
    calibration = Calibration(
        source=common.source,
        fit=replace(fit, warnings=(), pipeline="" if geoid else fit.pipeline),
        surface=surface or "",
        over_geoid=bool(geoid),
        points_m=points_m,
        misfits=tuple(_misfits(fit.residuals_enu_m, redundancy, stations, common, tolerance)),
        checks=tuple(_checks(points_m, stations, common, tolerance)),
    )
    weak = {name: numbers[1:] < _WEAK_REDUNDANCY for name, numbers in redundancy.items()}
    findings = calibration_findings(calibration, common, geoid or WITHOUT_GEOID, weak)
    calibrated = {
        name: replace(station, grid_covariance_enu_m2=m2, on_site_grid=bool(in_plan and in_height))
        for (name, station), m2 in zip(stations.items(), local_m2, strict=True)
    }
    return calibrated, replace(calibration, findings=findings)


def _with_geoid_error(
    model: Model, solved: Solved, control: Control, stations: Stations
) -> tuple[Stations, GeoidError | None]:
    """Adds the geoid's error to heights that no surface was fitted to.

    A benchmark that is held removes that error where it stands, so nearby heights keep only the
    difference.
    """
    of_results = geoid_error(control.grid)
    benchmarks = {
        e.station for e in control.observed if e.point.orthometric and covers_height(e.held)
    }
    held = [
        at
        for at, point in enumerate(solved.control)
        if point.station in benchmarks and point.components != "plan"
    ]
    error = of_results or (geoid_error(control.grid, of_control=True) if held else None)
    if not error:
        return stations, None
    weights = np.zeros((len(stations), 0))
    if held:
        response = control_response(model, solved, held)
        weights = np.einsum("si,sic->sc", model.axes[:, 2], response.shift)
        weights = weights[:, np.equal(response.axes, 2)]
    known_m = model.xyz_m[_nodes(model, [solved.control[at].station for at in held])]
    added_m2 = error.variances_m2(model.xyz_m, known_m, weights, float(bool(of_results)))
    widened = dict(stations)
    for (name, station), m2 in zip(stations.items(), added_m2, strict=True):
        if not (of_results and name in benchmarks and station.role == "fixed"):
            local_m2 = station.delivered_enu_m2 + np.diag([0.0, 0.0, m2])
            widened[name] = replace(station, grid_covariance_enu_m2=local_m2)
    return widened, error


def _nodes(model: Model, names: Sequence[str]) -> list[int]:
    return [model.stations[name] for name in names]


def _with_orthometric_heights(stations: Stations, control: Control) -> dict[str, Floats]:
    """Each station with its height above the geoid in place of its ellipsoidal one."""
    on_grid = control.on_grid({name: station.xyz_m for name, station in stations.items()})
    return {
        name: to_ecef(*to_geodetic(stations[name].xyz_m)[:2], height * on_grid.axes[2].unit_size)
        for name, (*_, height) in on_grid.points.items()
    }


def _relative_m2(
    model: Model, solved: Solved, names: Sequence[str], part: slice, weights: Floats
) -> Floats:
    """The covariance (station, axis, axis) of each station relative to the fit.

    The fit subtracts W c from a station's error s, where c are the errors of the named points and W
    the `weights`:

        Qss − Qsc Wᵀ − W Qcs + W Qcc Wᵀ
    """
    own_m2, joint_m2 = joint_covariance_enu_m2(model, solved, names)
    own_m2, joint_m2 = own_m2[:, part, part], joint_m2[:, part, :, part]
    taken = weights.reshape(*weights.shape[:2], -1)
    across_m2 = joint_m2.reshape(taken.shape) @ taken.swapaxes(1, 2)
    among_m2 = joint_m2[_nodes(model, names)].reshape(taken.shape[2], -1)
    return own_m2 - across_m2 - across_m2.swapaxes(1, 2) + taken @ among_m2 @ taken.swapaxes(1, 2)


def _excess_m2(residuals_m: Floats, expected_m2: Floats, parameters: int) -> float:
    """The variance of the common points' given coordinates, estimated from the residuals.

    It is their sum of squares beyond what the known errors explain, over the degrees of freedom.
    """
    freedom = residuals_m.size - parameters
    excess_m2 = (residuals_m**2).sum() - np.einsum("nii->", expected_m2)
    return max(float(excess_m2) / freedom, 0.0) if freedom > 0 else 0.0


def _surface_m2(
    model: Model,
    nodes: list[int],
    weights: Floats,  # (station, benchmark)
    sigmas_m: Floats,  # (benchmark,) as stated
    residuals_m: Floats,  # (benchmark, 1)
    relative_m2: Floats,  # (station, 1, 1)
    geoid: GeoidError | None,
    surface: HeightSurface | None,
) -> Floats:
    """(station,) what the benchmarks' errors and the shape of the geoid add to a fitted height."""
    parameters = 3 if surface == "plane" else 1
    shape_m2 = (geoid or WITHOUT_GEOID).variances_m2(model.xyz_m, model.xyz_m[nodes], weights)
    stated_m2 = (np.eye(len(nodes)) - weights[nodes]) ** 2 @ sigmas_m**2
    expected_m2 = relative_m2[nodes] + (shape_m2[nodes] + stated_m2)[:, None, None]
    freedom = len(nodes) - parameters
    if not geoid and freedom > 0:
        # Large residuals show that the geoid is rougher here than usual. Small ones show that it is
        # smoother only for a plane: benchmarks on one line may agree while it slopes across them.
        ratio = float((residuals_m**2).sum() / expected_m2.sum())
        factor = (_PRIOR_FREEDOM + freedom * ratio) / (_PRIOR_FREEDOM + freedom)
        factor = factor if surface == "plane" else max(factor, 1.0)
        expected_m2 += (factor - 1) * shape_m2[nodes, None, None]
        shape_m2 *= factor
    return shape_m2 + weights**2 @ (sigmas_m**2 + _excess_m2(residuals_m, expected_m2, parameters))


def _allowed_m(name: str, stations: Stations, common: CommonPoints, tolerance: Tolerance) -> Floats:
    """A point's horizontal and vertical tolerance, by its distance to the nearest fitted point."""
    nearest_m = [
        min(
            (
                float(np.linalg.norm(stations[other].xyz_m - stations[name].xyz_m))
                for other, values_m in common.fitted_m.items()
                if other != name and np.isfinite(values_m[axis])
            ),
            default=0.0,
        )
        for axis in (0, 2)
    ]
    vertical_m = tolerance.over(nearest_m[1])[1]
    own_m = SIGMAS_95 * common.height_sigmas_m.get(name, 0.0)
    return np.array([tolerance.over(nearest_m[0])[0], np.hypot(vertical_m, own_m)])


def _misfits(
    residuals_m: Mapping[str, Floats],
    redundancies: Mapping[str, Floats],
    stations: Stations,
    common: CommonPoints,
    tolerance: Tolerance,
) -> Iterator[CheckPoint]:
    """How far each common point would miss a fit to the others: residual / redundancy number.

    That fit is less certain far from its points, so the tolerance is widened by √(0.5 / redundancy
    number). A shift from one other point has the redundancy number 0.5, and is not widened.
    """
    for name, residual_m in residuals_m.items():
        redundancy = np.where(
            redundancies[name] > _UNCHECKED_REDUNDANCY, redundancies[name], np.nan
        )
        widening = np.fmax(np.sqrt(0.5 / redundancy[1:]), 1.0)
        horizontal_m, vertical_m = widening * _allowed_m(name, stations, common, tolerance)
        yield CheckPoint(name, residual_m / redundancy, (float(horizontal_m), float(vertical_m)))


def _checks(
    points_m: Mapping[str, Floats], stations: Stations, common: CommonPoints, tolerance: Tolerance
) -> Iterator[CheckPoint]:
    for name, known_m in common.checks_m.items():
        if not np.isnan(misfit_m := points_m[name] - known_m).all():
            horizontal_m, vertical_m = _allowed_m(name, stations, common, tolerance).tolist()
            yield CheckPoint(name, misfit_m, (horizontal_m, vertical_m))
