"""Published control is not perfect: a misfit within the job's tolerance counts as its error.

The control stays held as it was given. Its error is found by variance component estimation,
separately in plan and in height, and is propagated to the stations. The vectors keep the
covariances that the minimally constrained adjustment confirmed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from solver.adjustment.estimation.model import Model, Solved
from solver.adjustment.estimation.statistics import chi_square_test
from solver.adjustment.result import AdjustmentStage, CheckPoint, ControlError, Residual
from solver.adjustment.station_errors import ControlResponse, control_response
from solver.core import (
    ENU_MASKS,
    ControlPoint,
    Finding,
    Floats,
    Tolerance,
    precision_95_m,
    to_enu_m2,
)

# The network checks a direction only if it determines it to better than a metre. The unit is 1/m².
_LEAST_WEIGHT = 1.0
# The variance components have settled when a round changes each sigma by less than this.
_SETTLED_M = 1e-6
_MOST_ROUNDS = 200
# A smaller sigma is reported as none.
_LEAST_SIGMA_M = 1e-4


def strains_the_vectors(free: AdjustmentStage, constrained: AdjustmentStage) -> bool:
    """Whether holding the control adds more to the residuals than chance would."""
    if not constrained.test:
        return False
    added = constrained.test.sum_of_squares - (free.test.sum_of_squares if free.test else 0.0)
    freedom = constrained.degrees_of_freedom - free.degrees_of_freedom
    test = chi_square_test(added / free.covariance_scale, freedom)
    return bool(test and (test.outcome == "high" or (free.fits and not constrained.fits)))


def with_control_error(
    model: Model, free: Solved, constrained: Solved, tolerance: Tolerance
) -> tuple[Solved, ControlError | None]:
    """The solution with the control's error added to its covariances, and that error.

    If the control misses by more than the tolerance, the solution is unchanged and the error is
    None.
    """
    control, scale = constrained.control, free.stage.covariance_scale
    response = control_response(model, constrained, range(len(control)))
    misfits = tuple(_misfits(control, response, scale, tolerance))
    if not misfits or not all(misfit.passed for misfit in misfits):
        return constrained, None
    plan_m, height_m = _variance_components(response, scale)
    # Two groups of marks may each agree within themselves, and still be far off each other.
    across_m = float(np.linalg.norm(np.ptp([point.xyz_m for point in control], axis=0)))
    if np.greater((math.sqrt(2) * plan_m, height_m), tolerance.over(across_m)).any():
        return constrained, None
    sigmas_m = np.where(np.equal(response.axes, 2), height_m, plan_m)
    stage = _widened(model, constrained, response, sigmas_m, scale)
    return replace(constrained, stage=stage), ControlError(plan_m, height_m, misfits)


def control_error_note(error: ControlError) -> Finding:
    parts = []
    for way, sizes_m, at in (
        ("in plan", [misfit.horizontal_m for misfit in error.misfits], 0),
        ("in height", [abs(misfit.vertical_m) for misfit in error.misfits], 1),
    ):
        if not np.isnan(sizes_m).all():
            worst = error.misfits[int(np.nanargmax(sizes_m))]
            parts.append(
                f"{1000 * np.nanmax(sizes_m):.0f} mm {way} at {worst.station} "
                f"({1000 * worst.tolerance_m[at]:.0f} mm allowed)"
            )
    return Finding(
        "note",
        "control-error",
        f"The control misses the vectors by up to {' and '.join(parts)}. That is taken as the "
        "control's own error, and is in the precision of the stations.",
    )


def _misfits(
    control: Sequence[ControlPoint], response: ControlResponse, scale: float, tolerance: Tolerance
) -> Iterator[CheckPoint]:
    """Each point as the check point that it would be if it alone were released."""
    owners, axes = np.array(response.points), np.array(response.axes)
    xyz_m = np.array([point.xyz_m for point in control])
    holds = np.array([ENU_MASKS[point.components] for point in control])[:, 1:]
    for index, point in enumerate(control):
        away_m = np.linalg.norm(xyz_m - point.xyz_m, axis=1)
        away_m[index] = np.inf
        nearest_m = np.where(holds, away_m[:, None], np.inf).min(axis=0)  # in plan, in height
        seen = (owners == index) & np.isfinite(nearest_m[axes // 2])
        seen &= np.diag(response.weight) > _LEAST_WEIGHT
        if not seen.any():
            continue
        cofactors_m2 = np.linalg.pinv(response.weight[np.ix_(seen, seen)], hermitian=True)
        misfit_m, noise_m2 = np.full(3, np.nan), np.zeros((3, 3))
        misfit_m[axes[seen]] = -cofactors_m2 @ response.gradient[seen]
        noise_m2[np.ix_(axes[seen], axes[seen])] = scale * cofactors_m2
        plan_m, height_m = np.nan_to_num(nearest_m, posinf=0.0).tolist()
        allowed_m = tolerance.over(plan_m)[0], tolerance.over(height_m)[1]
        # What the vectors cannot resolve does not count against the point.
        limits_m = np.maximum(np.hypot(allowed_m, own_95_m(point)), precision_95_m(noise_m2))
        yield CheckPoint(point.station, misfit_m, (float(limits_m[0]), float(limits_m[1])))


def own_95_m(point: ControlPoint) -> tuple[float, float]:
    """The horizontal and the vertical 95% precision that a known point was given."""
    if point.covariance_m2 is None:
        return 0.0, 0.0
    return precision_95_m(to_enu_m2(point.covariance_m2, point.xyz_m))


def _variance_components(response: ControlResponse, scale: float) -> tuple[float, float]:
    """One sigma of a control point along each plan axis, and in height.

    This is restricted maximum likelihood. The misfits m are taken in the directions that the
    network checks, so a shift of all the control drops out. Their covariance is C = noise + Σ σₖ²
    Vₖ, and each round multiplies σₖ² by

        mᵀ C⁻¹ Vₖ C⁻¹ m / trace(Vₖ C⁻¹)
    """
    weights, basis = np.linalg.eigh(response.weight)
    weights, basis = weights[weights > _LEAST_WEIGHT], basis[:, weights > _LEAST_WEIGHT]
    misfits_m = basis.T @ response.gradient / weights
    is_height = np.equal(response.axes, 2)
    parts = np.array([basis[rows].T @ basis[rows] for rows in (~is_height, is_height)])
    checked = np.einsum("kii->k", parts) > 0.5  # the trace counts its degrees of freedom
    variances_m2 = checked * float(misfits_m @ misfits_m)
    for _ in range(_MOST_ROUNDS):
        inverse = np.linalg.inv(np.diag(scale / weights) + np.tensordot(variances_m2, parts, 1))
        weighted = inverse @ misfits_m
        observed, expected = parts @ weighted @ weighted, np.einsum("kij,ij->k", parts, inverse)
        before_m = np.sqrt(variances_m2)
        variances_m2[checked] *= observed[checked] / expected[checked]
        if np.abs(np.sqrt(variances_m2) - before_m).max() < _SETTLED_M:
            break
    plan_m, height_m = (sigma_m * (sigma_m > _LEAST_SIGMA_M) for sigma_m in np.sqrt(variances_m2))
    return float(plan_m), float(height_m)


def _widened(
    model: Model, solved: Solved, response: ControlResponse, sigmas_m: Floats, scale: float
) -> AdjustmentStage:
    """The stage with the control's error propagated to its stations and residuals.

    A fixed station keeps zero variance, since it defines the job's datum.
    """
    stage, shifts_m = solved.stage, response.shift * sigmas_m
    shown_m = stage.joint.loose @ shifts_m
    added_m2 = shown_m @ shown_m.swapaxes(1, 2)
    stations = {
        name: replace(s, covariance_m2=scale / stage.covariance_scale * s.covariance_m2 + m2)
        for (name, s), m2 in zip(stage.stations.items(), added_m2, strict=True)
    }
    residuals = []
    for vector, residual in zip(model.vectors, stage.residuals, strict=True):
        base, rover = model.stations[vector.base], model.stations[vector.rover]
        residuals.append(
            _restandardised(residual, shifts_m[rover] - shifts_m[base], model.axes[base])
        )
    owners = np.array([solved.control[point].station for point in response.points])
    on_control = []
    for residual in stage.control_residuals:
        node = model.stations[residual.label]
        own_m = model.axes[node][list(response.axes)].T * sigmas_m * (owners == residual.label)
        on_control.append(_restandardised(residual, shifts_m[node] - own_m, model.axes[node]))
    return replace(
        stage,
        stations=stations,
        residuals=tuple(residuals),
        control_residuals=tuple(on_control),
        covariance_scale=scale,
        joint=replace(stage.joint, scale=scale),
        control_shifts_m=shifts_m,
    )


def _restandardised(residual: Residual, shifts_m: Floats, axes: Floats) -> Residual:
    """A residual whose sigma now includes `shifts_m` (3, error), from the control's errors."""

    def again(standardised: Floats, values_m: Floats, moves_m: Floats) -> Floats:
        per_m = standardised / np.where(values_m == 0, 1.0, values_m)  # one over its former sigma
        return standardised / np.sqrt(1 + per_m**2 * (moves_m**2).sum(axis=1))

    return replace(
        residual,
        standardised_xyz=again(residual.standardised_xyz, residual.xyz_m, shifts_m),
        standardised_enu=again(residual.standardised_enu, residual.enu_m, axes @ shifts_m),
    )
