"""Transformations fitted to points that are known in both systems."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.coordinates.proj.running import through_pipeline
from solver.core import Floats, InputError, enu_axes, match_names
from solver.formats import counted, listed

ARCSECOND_RAD = math.radians(1 / 3600)
# Points lie on a line if their spread across it is less than this share of their spread along it.
_NARROWEST = 0.01
# Datums and site grids differ in scale by a few parts in ten thousand at most.
LARGEST_SCALE_PPM = 2000.0
# Datums are rotated against each other by some seconds of arc.
_LARGEST_ROTATION_ARCSEC = 100.0
# Old control is good to centimetres; a residual beyond this is a wrong or disturbed point.
LARGEST_RESIDUAL_M = 0.10
# A smaller redundancy number is raised to this. Dividing by it would make noise look like a
# blunder.
_LEAST_REDUNDANCY = 0.15
# A point whose misfit is at least this share of the worst one's may just as well be the wrong one.
ALIKE_SHARE = 0.9


@dataclass(frozen=True)
class FittedParameter:
    name: str
    value: float
    sigma: float | None  # None where no redundancy gives one
    unit: str


@dataclass(frozen=True, eq=False)
class FittedTransformation:
    """A fit with its residuals. `pipeline` applies it to geocentric X, Y, Z in any PROJ program."""

    kind: Literal["helmert", "shift", "site", "heights"]
    parameters: tuple[FittedParameter, ...]
    residuals_enu_m: Mapping[str, Floats]  # common point -> transformed minus known, or NaN
    degrees_of_freedom: int
    pipeline: str
    warnings: tuple[str, ...]

    @property
    def rms_m(self) -> tuple[float, float]:
        """The residuals' horizontal and vertical RMS; NaN for a part that was not fitted."""
        each = np.ma.masked_invalid(np.square(list(self.residuals_enu_m.values())))
        squares = each.mean(axis=0).filled(np.nan)
        return math.sqrt(squares[0] + squares[1]), math.sqrt(squares[2])

    def apply(self, xyz_m: Mapping[str, Floats]) -> dict[str, Floats]:
        """Transforms geocentric points.

        A `helmert` or `shift` fit gives X, Y and Z. The others give easting, northing and height.
        """
        return dict(
            zip(xyz_m, through_pipeline(self.pipeline, np.array([*xyz_m.values()])), strict=True)
        )


def fit_helmert(
    source_xyz_m: Mapping[str, Floats], target_xyz_m: Mapping[str, Floats]
) -> FittedTransformation:
    """Seven parameters in the position vector convention (EPSG method 1033).

    target = shift + (1 + scale) (source + rotation × source), for small rotations in radians
    """
    names, source, target = common_points(source_xyz_m, target_xyz_m, 3)
    centre = source.mean(axis=0)
    if on_a_line(source - centre):
        raise InputError(
            "Points on a line",
            f"The common points ({listed(names)}) leave the rotation about their line open.",
            "Add a point well to one side.",
        )

    def design(xyz: Floats) -> Floats:
        x, y, z = xyz
        return np.hstack([np.eye(3), [[0, z, -y, x], [-z, 0, x, y], [y, -x, 0, z]]])

    # Solved about the centre, where shifts and rotations are uncorrelated.
    rows = np.vstack([design(xyz) for xyz in source - centre])
    solution, covariance, residuals = least_squares(rows, (target - source).ravel())
    to_origin = np.vstack([design(-centre), np.eye(7)[3:]])
    scale = 1 + solution[6]
    to_units = np.diag([1, 1, 1, *[1 / (scale * ARCSECOND_RAD)] * 3, 1e6]) @ to_origin
    values = to_units @ solution
    variances = np.diag(to_units @ covariance @ to_units.T)
    keys, units = ("x", "y", "z", "rx", "ry", "rz", "s"), ["m"] * 3 + ["arcsec"] * 3 + ["ppm"]
    titles = [f"{kind} {axis}" for kind in ("shift", "rotation") for axis in "XYZ"] + ["scale"]
    residuals_m = {
        name: enu_axes(xyz) @ residual
        for name, xyz, residual in zip(names, target, residuals.reshape(-1, 3), strict=True)
    }
    redundancy = redundancies(rows).reshape(-1, 3).mean(axis=1, keepdims=True)
    warnings = fit_doubts(residuals_m, redundancy, values[6], len(names) < 4)
    if np.abs(values[3:6]).max() > _LARGEST_ROTATION_ARCSEC:
        warnings.append("The rotation is far larger than any between datums. Try a site fit.")
    terms = " ".join(f"+{key}={value:.8f}" for key, value in zip(keys, values, strict=True))
    return FittedTransformation(
        "helmert",
        tuple(map(fitted_parameter, titles, values, variances, units)),
        residuals_m,
        3 * len(names) - 7,
        f"+proj=helmert {terms} +convention=position_vector",
        tuple(warnings),
    )


def fit_shift(
    source_xyz_m: Mapping[str, Floats], target_xyz_m: Mapping[str, Floats]
) -> FittedTransformation:
    """One geocentric shift, which keeps every vector as it was measured. One point is enough."""
    names, source, target = common_points(source_xyz_m, target_xyz_m, 1)
    axes = enu_axes(target.mean(axis=0))
    rows = np.tile(np.eye(3), (len(names), 1))
    shift_m, covariance, residuals = least_squares(rows, ((target - source) @ axes.T).ravel())
    titles = [f"shift {side}" for side in ("east", "north", "up")]
    residuals_m = dict(zip(names, residuals.reshape(-1, 3), strict=True))
    terms = (f"+{key}={value:.8f}" for key, value in zip("xyz", shift_m @ axes, strict=True))
    return FittedTransformation(
        "shift",
        tuple(map(fitted_parameter, titles, shift_m, np.diag(covariance), "mmm")),
        residuals_m,
        3 * len(names) - 3,
        f"+proj=helmert {' '.join(terms)}",
        tuple(fit_doubts(residuals_m, redundancies(rows).reshape(-1, 3), 0.0, False)),
    )


def common_points(
    source: Mapping[str, Floats], target: Mapping[str, Floats], fewest: int
) -> tuple[list[str], Floats, Floats]:
    """The names that both sets have, with their (point, 3) values in each."""
    matches = match_names(list(source), list(target))
    if len(matches) < fewest:
        raise InputError(
            "Too few common points",
            f"The fit needs {counted(fewest, 'point')} named in both tables, and there are "
            f"{len(matches)}.",
            "Check that the names agree." + " Or fit a plain shift." * bool(matches),
        )
    return (
        list(matches),
        np.array([source[name] for name in matches]),
        np.array([target[name] for name in matches.values()]),
    )


def on_a_line(centred: Floats) -> bool:
    spread = np.linalg.svd(centred, compute_uv=False)
    return bool(spread[1] <= _NARROWEST * spread[0])


def least_squares(design: Floats, observed: Floats) -> tuple[Floats, Floats, Floats]:
    """With equal weights: the solution, its covariance (NaN without redundancy), the residuals."""
    inverse = np.linalg.pinv(design)
    solution = inverse @ observed
    residuals = design @ solution - observed
    freedom = design.shape[0] - design.shape[1]
    variance = residuals @ residuals / freedom if freedom else math.nan
    return solution, variance * inverse @ inverse.T, residuals


def fitted_parameter(name: str, value: float, variance: float, unit: str) -> FittedParameter:
    return FittedParameter(name, float(value), math.sqrt(variance) if variance >= 0 else None, unit)


def redundancies(design: Floats) -> Floats:
    """The share of an error in each observation that shows in its own residual: 1 - diag(A A⁺)."""
    return 1 - np.einsum("ij,ji->i", design, np.linalg.pinv(design))


def fit_doubts(
    residuals_m: Mapping[str, Floats], redundancy: Floats, scale_ppm: float, too_few: bool
) -> list[str]:
    """Warnings about a fit: a point that misses, too few points, or an unlikely scale.

    A fit bends towards a wrong point. So each point is judged by how far it would miss a fit to the
    others, which is its residual divided by its `redundancy` number, of shape (point, 3).
    """
    doubts = []
    residuals = np.nan_to_num([*residuals_m.values()])
    misses_m = np.linalg.norm(residuals / np.fmax(redundancy, _LEAST_REDUNDANCY), axis=1)
    sizes_m = np.linalg.norm(residuals, axis=1)
    if misses_m.max() > LARGEST_RESIDUAL_M:
        # The point with the largest standardised residual is the likeliest to be wrong.
        scores = misses_m * sizes_m
        worst = int(scores.argmax())
        alike = [
            name
            for name, score in zip(residuals_m, scores, strict=True)
            if score > ALIKE_SHARE * scores[worst]
        ]
        advice = (
            f"Any of {listed(alike)} may be the wrong one."
            if len(alike) > 1
            else "Check it, or fit without it."
        )
        doubts.append(
            f"{[*residuals_m][worst]} misses by {sizes_m[worst]:.3f} m, and would miss a fit to "
            f"the others by {misses_m[worst]:.3f} m. {advice}"
        )
    if too_few:
        doubts.append("So few common points can hide a wrong one. Add another.")
    if abs(scale_ppm) > LARGEST_SCALE_PPM:
        doubts.append(f"The scale differs by {scale_ppm:.0f} ppm. Check the units and the names.")
    return doubts
