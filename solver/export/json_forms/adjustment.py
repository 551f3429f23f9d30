"""Adjustments, transformations and comparisons as strict JSON: unknown numbers are null."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from solver.adjustment import (
    AdjustedFiles,
    Adjustment,
    AdjustmentStage,
    Calibration,
    CheckPoint,
    ChiSquareTest,
    Comparison,
    ControlError,
    Loop,
    RelativeAccuracy,
    Residual,
    Suspect,
    relative_accuracies,
)
from solver.coordinates import Converted, FittedTransformation, Grid
from solver.core import CodePosition, Vector
from solver.export.json_forms.baseline import geodetic_json, horizontal_vertical
from solver.export.json_forms.values import heading, plain
from solver.formats import span_texts
from solver.report import Survey, SurveyPoint, adjusted_points, loosened_in, mark_descriptions

if TYPE_CHECKING:
    from solver.campaign import CampaignResult

FORMAT_VERSION = 1


def adjusted_files_json(result: AdjustedFiles) -> dict[str, Any]:
    body = adjustment_json(result.adjustment, result)
    given = {"control": plain(result.control_tables), "job": plain(result.job)}
    return {**heading("adjustment", FORMAT_VERSION), **body, **given}


def points_json(survey: Survey) -> dict[str, Any]:
    """The marks of a result that has no form of its own. The document reads back as control."""
    grid = survey.coordinates
    stations = {
        name: {**point_json(point), "grid": survey.on_grid(point)}
        for name, point in survey.stations.items()
    }
    document = {
        **heading("points", FORMAT_VERSION),
        "verdict": survey.verdict,
        "loosened": survey.loosened,
        "findings": survey.findings,
        "frame": frame_label(survey.grid) or None,
        "stations": stations,
        "grid": system_json(grid) if grid else None,
    }
    return {key: plain(value) for key, value in document.items()}


def frame_label(grid: Grid) -> str:
    """The frame's name; empty if the user named no system, so that no default looks like a fact."""
    return grid.frame_identity().label if grid.names_any_system else ""


def adjustment_json(
    adjustment: Adjustment, job: "AdjustedFiles | CampaignResult"
) -> dict[str, Any]:
    """The verdict, the constrained solution, then the checks. Loops name vectors by index."""
    converted, grid = job.coordinates, job.grid
    points = adjusted_points(adjustment, job.findings)
    stations = {name: point_json(point) for name, point in points.items()}
    for name, values in (converted.points if converted else {}).items():
        stations[name]["grid"] = values.tolist()
    for name, factors in (converted.factors if converted else {}).items():
        stations[name]["grid_factors"] = {**plain(factors), "combined": factors.combined}
    details = job.job if isinstance(job, AdjustedFiles) else job.project.job
    for name, words in mark_descriptions(stations, details, job.control_tables).items():
        stations[name]["description"] = words
    code = adjustment.network.code_positions
    return {
        "verdict": adjustment.verdict,
        "loosened": list(loosened_in(job)),
        "reasons": list(adjustment.reasons),
        "findings": plain(adjustment.findings),
        **_statistics(adjustment.constrained),
        "frame": frame_label(grid) or None,
        "stations": stations,
        "check_points": {check.station: _check(check) for check in adjustment.checks},
        "control_error": _control_error(adjustment.control_error),
        "calibration": _calibration(adjustment.calibration),
        "only_local": adjustment.only_local,
        "grid": system_json(converted) if converted else None,
        "minimally_constrained": {
            **_statistics(adjustment.free),
            "control_misfits_enu_m": plain(adjustment.control_misfits_m),
        },
        "suspects": [_suspect(suspect) for suspect in adjustment.suspects],
        "vectors": [
            {**_vector(vector, code), **_fit(residual)}
            for vector, residual in zip(adjustment.vectors, adjustment.residuals, strict=True)
        ],
        "weighted_control": {r.label: _fit(r) for r in adjustment.constrained.control_residuals},
        "loops": [loop_json(loop) for loop in adjustment.loops],
        "repeats": [loop_json(loop) for loop in adjustment.repeats],
        "relative_accuracy": [_relative(pair) for pair in relative_accuracies(adjustment)],
        "settings": plain(adjustment.settings),
    }


def loop_json(loop: Loop) -> dict[str, Any]:
    return {
        "stations": list(loop.stations),
        "vectors": list(loop.vectors),
        "length_m": loop.length_m,
        "misclosure_m": loop.misclosure_m,
        "misclosure_enu_m": list(loop.misclosure_enu_m),
        "tolerance_m": horizontal_vertical(loop.tolerance_m),
        "passed": loop.passed,
        "one_session": loop.one_session,
        "culprit": loop.culprit or None,
    }


def transformation_json(
    converted: Converted, fit: FittedTransformation | None = None
) -> dict[str, Any]:
    document = {
        **heading("transformation", FORMAT_VERSION),
        **system_json(converted),
        "points": plain(converted.points),
    }
    return {**document, "fit": plain(fit)}


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    return {
        **heading("comparison", FORMAT_VERSION),
        "differences": [
            {
                "from": difference.base,
                "to": difference.rover,
                "solution": difference.solution,
                "reference_length_m": difference.reference_length_m,
                "dxyz_m": difference.dxyz_m.tolist(),
                "length_m": difference.length_m,
            }
            for difference in comparison.differences
        ],
        "rms": {
            solution: {"dxyz_m": values[:3].tolist(), "length_m": float(values[3])}
            for solution, values in comparison.rms_m().items()
        },
        "notes": list(comparison.notes),
    }


def point_json(station: SurveyPoint) -> dict[str, Any]:
    names = ("semi_major_m", "semi_minor_m", "azimuth_deg")
    return {
        "role": station.role,
        "held": station.held or None,
        "status": station.status or None,
        "verdict": station.verdict,
        "xyz_m": station.xyz_m.tolist(),
        "covariance_m2": station.covariance_m2.tolist(),
        "geodetic": geodetic_json(station.xyz_m),
        "sigma_enu_m": station.sigma_enu_m.tolist(),
        "ellipse_95": dict(zip(names, station.ellipse_95, strict=True)),
        "precision_95_m": horizontal_vertical(station.precision_95_m),
    }


def _vector(vector: Vector, code: Mapping[str, CodePosition]) -> dict[str, Any]:
    """A vector under the same keys as a solved baseline, so that it can be adjusted again."""

    def end(name: str) -> dict[str, Any]:
        if not (known := code.get(name)):
            return {"name": name}
        sigmas_m = [known.sigma_horizontal_m, known.sigma_vertical_m]
        return {"name": name, "code_xyz_m": known.xyz_m.tolist(), "code_sigma_m": sigmas_m}

    return {
        "from": vector.base,
        "to": vector.rover,
        "session": vector.session,
        "from_occupation": vector.base_occupation,
        "to_occupation": vector.rover_occupation,
        "status": vector.status or None,
        "verdict": vector.verdict or None,
        "findings": plain(vector.findings),
        "dxyz_m": vector.dxyz_m.tolist(),
        "covariance_m2": vector.covariance_m2.tolist(),
        "frame": vector.frame or None,
        "epoch": vector.epoch,
        "start_gpst": span_texts(vector)[0] or None,
        "end_gpst": span_texts(vector)[1] or None,
        "base": end(vector.base),
        "rover": end(vector.rover),
    }


def _relative(pair: RelativeAccuracy) -> dict[str, Any]:
    ways = ("horizontal", "vertical")
    allowed = {way: m for way, m in zip(ways, pair.allowed_m, strict=True) if not math.isnan(m)}
    return {
        "stations": list(pair.stations),
        "distance_m": pair.distance_m,
        "observed": pair.observed,
        "precision_95_m": horizontal_vertical(pair.precision_95_m),
        "allowed_m": {way: allowed.get(way) for way in ways},
        "passed": pair.passed if allowed else None,
    }


def _check(check: CheckPoint) -> dict[str, Any]:
    return {
        "misfit_enu_m": plain(check.misfit_enu_m),
        "tolerance_m": horizontal_vertical(check.tolerance_m),
        "passed": check.passed,
    }


def _control_error(error: ControlError | None) -> dict[str, Any] | None:
    if not error:
        return None
    return {
        "sigma_plan_m": error.sigma_plan_m,
        "sigma_height_m": error.sigma_height_m,
        "misfits": {misfit.station: _check(misfit) for misfit in error.misfits},
    }


def _calibration(calibration: Calibration | None) -> dict[str, Any] | None:
    if not calibration:
        return None
    return {
        "verdict": calibration.verdict,
        "height_surface": calibration.surface or None,
        "over_geoid": calibration.over_geoid,
        "fit": plain(calibration.fit),
        "misfits": {misfit.station: _check(misfit) for misfit in calibration.misfits},
        "check_points": {check.station: _check(check) for check in calibration.checks},
    }


def system_json(converted: Converted) -> dict[str, Any]:
    return {
        "system": converted.system,
        "axes": [{"name": a.name, "letter": a.letter, "unit": a.unit} for a in converted.axes],
        "code": converted.code or None,
        "height_reference": converted.height_reference or None,
        "source": converted.source,
        "operation": converted.operation,
        "accuracy_m": converted.accuracy_m,
        "epoch": converted.epoch,
        "notes": list(converted.notes),
        "warnings": list(converted.warnings),
    }


def _statistics(stage: AdjustmentStage) -> dict[str, Any]:
    return {
        "reference_variance": stage.reference_variance,
        "degrees_of_freedom": stage.degrees_of_freedom,
        "chi_square": _test(stage.test),
        "chi_square_between_sessions": _test(stage.independent_test),
        "covariance_scale": stage.covariance_scale,
    }


def _test(test: ChiSquareTest | None) -> dict[str, Any] | None:
    return {**plain(test), "outcome": test.outcome} if test else None


def _fit(residual: Residual) -> dict[str, Any]:
    return {
        "residual_xyz_m": plain(residual.xyz_m),
        "residual_enu_m": plain(residual.enu_m),
        "standardised_xyz": plain(residual.standardised_xyz),
        "standardised_enu": plain(residual.standardised_enu),
        "redundancy_xyz": plain(residual.redundancy_xyz),
    }


def _suspect(suspect: Suspect) -> dict[str, Any]:
    alternatives = [_suspect(other) for other in suspect.alternatives]
    return {**plain(suspect), "text": suspect.text, "alternatives": alternatives}
