"""Checks on the adjusted coordinates: their precision, check points, and what nothing checks."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from solver.adjustment.control_errors import own_95_m
from solver.adjustment.datum import Datum, completed
from solver.adjustment.graph import Links
from solver.adjustment.result import AdjustedStation, Calibration, CheckPoint
from solver.core import (
    ENU_MASKS,
    ControlPoint,
    Finding,
    Floats,
    Tolerance,
    enu_axes,
    precision_95_m,
)
from solver.formats import counted, listed
from solver.quality import code_limits_m

# Baselines place one mark twice within a few centimetres, and no two marks are set this close.
SAME_MARK_M = 0.10
# Two positions of one mark may still differ this much in height, by a forgotten antenna height.
_SAME_MARK_HEIGHT_M = 5.0

Stations = Mapping[str, AdjustedStation]


def tolerances_m(stations: Stations, tolerance: Tolerance) -> dict[str, tuple[float, float]]:
    """Each station's horizontal and vertical tolerance, by its distance to the nearest control."""
    xyz_m = np.array([station.xyz_m for station in stations.values()])
    nearest_m = np.full((len(xyz_m), 2), np.inf)
    for station in stations.values():
        if station.role != "new":
            has_plan, _, has_height = ENU_MASKS[station.held or "3d"]
            distance_m = np.linalg.norm(xyz_m - station.xyz_m, axis=1)[:, None]
            nearest_m = np.minimum(nearest_m, np.where([has_plan, has_height], distance_m, np.inf))
    nearest_m = np.where(np.isinf(nearest_m), nearest_m[:, ::-1], nearest_m)
    return {
        name: (tolerance.over(plan_m)[0], tolerance.over(height_m)[1])
        for name, (plan_m, height_m) in zip(stations, nearest_m.tolist(), strict=True)
    }


def misfit_enu_m(xyz_m: Floats, point: ControlPoint) -> Floats:
    """A position minus the known one; NaN for what the point does not give."""
    known_m = np.asarray(completed(point, xyz_m).xyz_m)
    return np.where(ENU_MASKS[point.components], enu_axes(known_m) @ (xyz_m - known_m), np.nan)


def compare_check_points(
    points: Sequence[ControlPoint], stations: Stations, allowed_m: Mapping[str, tuple[float, float]]
) -> tuple[CheckPoint, ...]:
    """Each check point's misfit. Its own 95% error, if it has sigmas, widens its tolerance."""
    checks = []
    for point in points:
        horizontal_m, vertical_m = np.hypot(allowed_m[point.station], own_95_m(point)).tolist()
        misfit_m = misfit_enu_m(stations[point.station].xyz_m, point)
        checks.append(CheckPoint(point.station, misfit_m, (horizontal_m, vertical_m)))
    return tuple(checks)


def missed_check_points(checks: Sequence[CheckPoint]) -> Iterator[Finding]:
    for check in checks:
        if not check.passed:
            parts = [
                words.format(1000 * metres)
                for words, metres in (
                    ("{:.0f} mm horizontally", check.horizontal_m),
                    ("{:+.0f} mm in height", check.vertical_m),
                )
                if not math.isnan(metres)
            ]
            yield Finding(
                "flag",
                "check-point",
                f"{check.station} misses its known coordinates by {' and '.join(parts)}.",
                "Check its antenna height and its coordinates, and those of the stations held.",
            )


def poor_precision(
    stations: Stations, allowed_m: Mapping[str, tuple[float, float]]
) -> Iterator[Finding]:
    excess = {
        name: max(np.divide(station.precision_95_m, allowed_m[name]))
        for name, station in stations.items()
    }
    if poor := [name for name in stations if excess[name] > 1]:
        worst = max(poor, key=excess.__getitem__)
        sizes = map(_size, (*stations[worst].precision_95_m, *allowed_m[worst]))
        text = (
            "The 95% precision of {} is {} horizontally and {} vertically; the tolerance is {} "
            "and {}."
        ).format(worst, *sizes)
        if len(poor) > 1:
            text += f" In all, {counted(len(poor), 'station')} miss it."
        advice = "Observe more, or set the tolerance that the job needs."
        if any(stations[name].role == "weighted" for name in poor):
            advice = "Check the unit of the control's sigmas, or set the job's own tolerance."
        measured_m = precision_95_m(stations[worst].covariance_enu_m2)
        if np.less_equal(measured_m, allowed_m[worst]).all():
            advice = (
                "The vectors are good enough; the geoid or the fit is not. Add known points around "
                "the job, use a better geoid, or set the tolerance that the job needs."
            )
        yield Finding("flag", "precision", text, advice)


def lone_control(datum: Datum, calibration: Calibration | None) -> Iterator[Finding]:
    """A note for each piece of the network whose position or height rests on a single point."""
    network = datum.network
    fitted = (
        {"position": calibration.in_plan, "height": calibration.in_height} if calibration else {}
    )
    for piece in map(set, datum.pieces):
        lone: dict[str, list[str]] = {}
        for what, other in (("position", "height"), ("height", "plan")):
            giving = [
                point.station
                for point in (*network.all_control, *network.check_points)
                if point.station in piece and point.components != other
            ]
            is_lone = len(giving) == 1 and not fitted.get(what)
            if is_lone and datum.approximate.get(giving[0], other) == other:
                lone.setdefault(giving[0], []).append(what)
        for name, parts in lone.items():
            check = "Nothing checks it."
            if code := network.code_positions.get(name):
                limits_m = dict(zip(("position", "height"), code_limits_m(code), strict=True))
                reach_m = max(limits_m[each] for each in parts)
                check = f"Only its code position checks it, to about {reach_m:.0f} m."
            yield Finding(
                "note",
                "lone-control",
                f"Every station's {listed(parts)} rests on {name} alone. {check}",
                "Observe a second known point.",
            )


def two_names_on_one_mark(stations: Stations, links: Links[str]) -> Iterator[Finding]:
    """A flag for each two stations that lie on the same spot.

    Two that a vector joins are exempt: they were observed at once, as on a shared antenna.
    """
    names = sorted(stations, key=lambda name: stations[name].xyz_m[0])
    xyz_m = np.array([stations[name].xyz_m for name in names])
    ends = np.searchsorted(xyz_m[:, 0], xyz_m[:, 0] + _SAME_MARK_HEIGHT_M)
    for first in np.flatnonzero(ends > np.arange(len(names)) + 1):
        apart_m = (xyz_m[first + 1 : ends[first]] - xyz_m[first]) @ enu_axes(xyz_m[first]).T
        across_m, up_m = np.hypot(apart_m[:, 0], apart_m[:, 1]), np.abs(apart_m[:, 2])
        for step in np.flatnonzero((across_m < SAME_MARK_M) & (up_m < _SAME_MARK_HEIGHT_M)):
            one, other = sorted((names[first], names[first + 1 + step]))
            if other not in links[one]:
                yield Finding(
                    "flag",
                    "two-names-one-mark",
                    f"Two names on one mark: {one} and {other} lie {1000 * across_m[step]:.0f} mm "
                    f"apart, and {1000 * up_m[step]:.0f} mm in height.",
                    "Give them one name, so that each checks the other.",
                )


def _size(metres: float) -> str:
    return f"{1000 * metres:.0f} mm" if metres < 1 else f"{metres:.1f} m"
