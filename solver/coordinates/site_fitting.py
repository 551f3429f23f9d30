"""Local grids and heights fitted to common points: a similarity in plan, a surface in height."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np

from solver.coordinates.fitting import (
    ARCSECOND_RAD,
    LARGEST_RESIDUAL_M,
    FittedParameter,
    FittedTransformation,
    common_points,
    fit_doubts,
    fitted_parameter,
    least_squares,
    on_a_line,
    redundancies,
)
from solver.coordinates.proj.running import through_pipeline
from solver.core import SEMI_MAJOR_M, Floats, InputError, inner_record, to_geodetic
from solver.formats import listed

HeightSurface = Literal["shift", "plane"]

# A site's own coordinates are seldom larger than this, and a map projection's seldom smaller.
_MAP_GRID_M = 100_000.0
# The names of the fitted parameters that checks look up.
SCALE = "scale"
SLOPES = ("slope to the east", "slope to the north")


@inner_record
class _PartFit:
    """One half of a site fit: the similarity in plan, or the surface in height."""

    parameters: list[FittedParameter]
    affine: dict[str, float]  # its terms of PROJ's affine operation
    residuals_m: Floats  # (point, component)
    redundancies: Floats  # (point, component)


def fit_site(
    source_xyz_m: Mapping[str, Floats],
    target_enh_m: Mapping[str, Floats],
    surface: HeightSurface | None = None,
) -> FittedTransformation:
    """Fits a similarity in a local transverse Mercator plane, and a surface for the heights.

    A target point has NaN for the plan position or the height that it lacks. If no point has one of
    the two, that part is not fitted. A single point in plan gives a plain shift. Without a
    `surface`, `usual_surface` chooses one.
    """
    names, source, target = common_points(source_xyz_m, target_enh_m, 1)
    in_plan, in_height = np.isfinite(target[:, 1:]).T
    latitude, longitude, _ = to_geodetic(source[in_plan if in_plan.any() else in_height].mean(0))
    projection = (
        "+proj=pipeline +step +inv +proj=cart +ellps=WGS84 "
        f"+step +proj=tmerc +lat_0={latitude:.9f} +lon_0={longitude:.9f} +ellps=WGS84"
    )
    flat_m = through_pipeline(projection, source)
    spread_m = np.hypot(*np.ptp(flat_m[in_plan, :2], axis=0)) if in_plan.sum() > 1 else math.inf
    if not np.isfinite(flat_m).all() or spread_m < 1:
        raise InputError(
            "No site", f"The points {listed(names)} do not span a site.", "Check the coordinates."
        )
    residuals_m, redundancy = np.full((2, len(names), 3), np.nan)
    parameters: list[FittedParameter] = []
    affine: dict[str, float] = {}
    for given, columns in ((in_plan, slice(0, 2)), (in_height, slice(2, 3))):
        if given.any():
            part = (
                _fit_plan(flat_m[given], target[given, :2])
                if given is in_plan
                else _fit_heights(flat_m[given], target[given, 2], surface)
            )
            residuals_m[given, columns], redundancy[given, columns] = (
                part.residuals_m,
                part.redundancies,
            )
            parameters += part.parameters
            affine |= part.affine
    terms = " ".join(f"+{key}={value:.13g}" for key, value in affine.items())
    scale_ppm = next((each.value for each in parameters if each.name == SCALE), 0.0)
    by_name = dict(zip(names, residuals_m, strict=True))
    warnings = fit_doubts(by_name, redundancy, scale_ppm, 1 < in_plan.sum() < 4)
    if in_plan.sum() == 1:
        warnings += map_grid_doubts(target[in_plan][0])
    return FittedTransformation(
        "site" if in_plan.any() else "heights",
        tuple(parameters),
        by_name,
        int(np.isfinite(target).sum()) - len(parameters),
        f"{projection} +step +proj=affine {terms}",
        tuple(warnings),
    )


def map_grid_doubts(lone_point_m: Floats) -> list[str]:
    """A warning if the only common point seems to be on a map projection.

    A fit to one point keeps true north and ground distances, and a map projection has neither.
    """
    if np.abs(lone_point_m[:2]).max() < _MAP_GRID_M:
        return []
    return [
        "One common point leaves north true and distances as on the ground, but its coordinates "
        "look like a map projection's, where neither is so. Name that system, or add a point."
    ]


def usual_surface(places_m: Floats) -> HeightSurface:
    """A plane if at least four (point, 2) places, not on a line, check it; else a shift."""
    return "plane" if len(places_m) > 3 and not on_a_line(places_m - places_m.mean(0)) else "shift"


def plan_design(places_m: Floats, turning: bool) -> Floats:
    """The design matrix (point, 2, parameter) of a similarity with scale s and rotation θ.

        E = E₀ + a e + b n,  N = N₀ − b e + a n,  where a = s cos θ and b = s sin θ

    Unless `turning`, it has only the columns of E₀ and N₀.
    """
    east, north = places_m.T
    one, zero = np.ones_like(east), np.zeros_like(east)
    design = np.stack([np.c_[one, zero, east, north], np.c_[zero, one, north, -east]], axis=1)
    return design if turning else design[:, :, :2]


def height_design(places_m: Floats, surface: HeightSurface) -> Floats:
    """The design matrix (point, parameter) of a shift, with a plane's slopes east and north."""
    return np.c_[np.ones(len(places_m)), places_m][:, : 3 if surface == "plane" else 1]


def _fit_plan(flat_m: Floats, target_m: Floats) -> _PartFit:
    turning = len(flat_m) > 1
    rows = np.concatenate(plan_design(flat_m[:, :2], turning))
    solution, covariance, residuals = least_squares(rows, target_m.ravel())
    mirrored = least_squares(rows, target_m[:, ::-1].ravel())[2]
    if np.linalg.norm(residuals) > 10 * np.linalg.norm(mirrored) + LARGEST_RESIDUAL_M:
        raise InputError(
            "Mirrored axes",
            "The site coordinates fit only with easting and northing exchanged.",
            "Head their columns 'easting' and 'northing', the right way round.",
        )
    # A lone point is the plane's origin, and the plane is raised to it to give ground distances.
    east_0, north_0, a, b = solution if turning else (*solution, 1 + flat_m[0, 2] / SEMI_MAJOR_M, 0)
    parameters = [
        fitted_parameter("easting of the centre", east_0, covariance[0, 0], "m"),
        fitted_parameter("northing of the centre", north_0, covariance[1, 1], "m"),
    ]
    if turning:
        scale = math.hypot(a, b)
        turn = 1 / (scale * ARCSECOND_RAD) if scale else math.nan
        rotation = math.atan2(b, a) / ARCSECOND_RAD
        parameters += [
            fitted_parameter("rotation, clockwise", rotation, covariance[3, 3] * turn**2, "arcsec"),
            fitted_parameter(SCALE, 1e6 * (scale - 1), 1e12 * covariance[2, 2], "ppm"),
        ]
    affine = {"xoff": east_0, "yoff": north_0, "s11": a, "s12": b, "s21": -b, "s22": a}
    return _PartFit(parameters, affine, residuals.reshape(-1, 2), redundancies(rows).reshape(-1, 2))


def _fit_heights(flat_m: Floats, target_m: Floats, surface: HeightSurface | None) -> _PartFit:
    places_m = flat_m[:, :2]
    if surface == "plane" and (len(places_m) < 3 or on_a_line(places_m - places_m.mean(axis=0))):
        raise InputError(
            "No plane",
            "An inclined plane needs three known heights that are not on a line.",
            "Add a benchmark well to one side, or fit a shift.",
        )
    rows = height_design(places_m, surface or usual_surface(places_m))
    solution, covariance, residuals = least_squares(rows, target_m - flat_m[:, 2])
    parameters = [fitted_parameter("height shift", solution[0], covariance[0, 0], "m")]
    parameters += [
        fitted_parameter(name, 1e6 * solution[at], 1e12 * covariance[at, at], "ppm")
        for at, name in enumerate(SLOPES[: len(solution) - 1], 1)
    ]
    affine = dict(zip(("zoff", "s31", "s32"), solution, strict=False))
    return _PartFit(parameters, affine, residuals[:, None], redundancies(rows)[:, None])
