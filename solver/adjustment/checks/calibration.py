"""The verdict on a site calibration or a fit of heights, and what it cannot check."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from solver.adjustment.checks.coordinates import missed_check_points
from solver.adjustment.local_control import CommonPoints
from solver.adjustment.result import Calibration
from solver.coordinates import (
    ALIKE_SHARE,
    LARGEST_SCALE_PPM,
    SCALE,
    SLOPES,
    map_grid_doubts,
)
from solver.core import (
    FAILING_PRECISION,
    SIGMAS_95,
    Bools,
    Finding,
    GeoidError,
    format_length,
    gravest_first,
)
from solver.formats import listed

# A plane that is steeper than this many sigmas of the geoid's slope is tilted by a wrong height.
_STEEPEST_SIGMAS = 5.0
# Old levelling, and the errors of the vectors over a small site, tilt a plane by up to this.
_ORDINARY_SLOPE_PPM = 20.0


def calibration_findings(
    calibration: Calibration, common: CommonPoints, geoid: GeoidError, weak: Mapping[str, Bools]
) -> tuple[Finding, ...]:
    """`weak` tells for each point whether the others hardly check its plan, and its height."""
    return gravest_first(
        [
            *_missed(calibration),
            *missed_check_points(calibration.checks),
            *_weakly_checked(calibration, weak),
            *_plan_findings(calibration, common),
            *_height_findings(calibration, geoid),
        ]
    )


def geoid_note(error: GeoidError, is_stated: bool) -> Finding:
    text = f"The precision of the heights includes {format_length(error.sigma_m)} (one sigma) for "
    if is_stated:
        return Finding("note", "geoid", f"{text}the geoid's error, as you gave it.")
    advice = "If its maker states another error, give --geoid-error."
    return Finding("note", "geoid", f"{text}the geoid's error, which is an assumption.", advice)


def checked_heights(calibration: Calibration | None) -> set[str]:
    """The stations at which a wrong antenna height would show as a misfit."""
    misfits = (*calibration.misfits, *calibration.checks) if calibration else ()
    return {each.station for each in misfits if not math.isnan(each.vertical_m)}


def _missed(calibration: Calibration) -> Iterator[Finding]:
    misfits = calibration.misfits
    sizes_m = np.array([(each.horizontal_m, abs(each.vertical_m)) for each in misfits])
    shares = np.nan_to_num(sizes_m / [each.tolerance_m for each in misfits])
    for at, way in enumerate(("in plan", "in height")):
        worst = int(shares[:, at].argmax())
        if (share := shares[worst, at]) <= 1:
            continue
        alike = [
            misfits[index].station for index in np.flatnonzero(shares[:, at] > ALIKE_SHARE * share)
        ]
        advice = "Check it, or make it a check point."
        if len(alike) > 1:
            advice = f"Any of {listed(alike)} may be the wrong one."
        if at and calibration.surface == "shift" and not calibration.over_geoid:
            advice += " The geoid's slope may explain it: give a geoid, or fit a plane."
        yield Finding(
            "fail" if share > FAILING_PRECISION else "flag",
            "calibration-misfit",
            f"{misfits[worst].station} would miss a fit to the other known points by "
            f"{format_length(sizes_m[worst, at])} {way}; "
            f"{format_length(misfits[worst].tolerance_m[at])} is allowed.",
            advice,
        )


def _weakly_checked(calibration: Calibration, weak: Mapping[str, Bools]) -> Iterator[Finding]:
    parts = [
        f"{format_length(misfit.tolerance_m[at])} {way} at {misfit.station}"
        for misfit in calibration.misfits
        for at, way in enumerate(("in plan", "in height"))
        if weak[misfit.station][at] and not math.isnan(misfit.misfit_enu_m[at + 1])
    ]
    if parts:
        yield Finding(
            "note",
            "calibration-weak",
            "The fit follows a known point that lies far beyond the others, so these errors "
            f"would pass: {listed(parts, 4)}.",
            "Observe another known point near it.",
        )


def _plan_findings(calibration: Calibration, common: CommonPoints) -> Iterator[Finding]:
    names = calibration.in_plan
    is_checked = any(not math.isnan(check.horizontal_m) for check in calibration.checks)
    if abs(scale_ppm := calibration.parameter(SCALE)) > LARGEST_SCALE_PPM:
        text = f"The site's distances differ from the measured ones by {scale_ppm:.0f} ppm."
        yield Finding("flag", "calibration-scale", text, "Check the unit and the names.")
    if len(names) == 1:
        yield Finding(
            "note",
            "lone-common-point",
            f"The site grid is a plain shift onto {names[0]}: its north is true north there, and "
            "its distances are those on the ground.",
            "If the site has a north or a scale of its own, give more common points.",
        )
        for doubt in () if is_checked else map_grid_doubts(common.fitted_m[names[0]]):
            yield Finding("flag", "lone-common-point", doubt)
    elif (unchecked := _unchecked(calibration, names, 0)) and not is_checked:
        yield Finding(
            "flag",
            "calibration-unchecked",
            f"Nothing checks the site coordinates of {listed(unchecked)}: an error there would "
            "turn and stretch the whole grid, and leave no residual.",
            "Observe another common point, well away from the others.",
        )


def _height_findings(calibration: Calibration, geoid: GeoidError) -> Iterator[Finding]:
    names = calibration.in_height
    slope_ppm = math.hypot(*map(calibration.parameter, SLOPES))
    if slope_ppm > _STEEPEST_SIGMAS * geoid.slope_ppm + _ORDINARY_SLOPE_PPM:
        yield Finding(
            "flag",
            "calibration-slope",
            f"The plane of the heights slopes by {slope_ppm:.0f} mm in a kilometre, which is more "
            f"than {'the error of a' if calibration.over_geoid else 'the'} geoid is likely to.",
            "Check the known heights and the antenna heights, or fit a shift.",
        )
    if any(not math.isnan(check.vertical_m) for check in calibration.checks):
        return
    if len(names) == 1:
        slope = "the error of the geoid" if calibration.over_geoid else "the geoid"
        yield Finding(
            "note",
            "lone-benchmark",
            f"Every height rests on {names[0]} alone. Nothing checks its given height, the antenna "
            f"height on it, or the slope of {slope}, for which the precision allows "
            f"{SIGMAS_95 * geoid.slope_ppm:.0f} mm in a kilometre.",
            "Observe a second benchmark, on the far side of the job.",
        )
    elif unchecked := _unchecked(calibration, names, 2):
        yield Finding(
            "flag",
            "calibration-unchecked",
            f"Nothing checks the given height of {listed(unchecked)}: an error there would tilt "
            "the plane, and leave no residual.",
            "Observe another benchmark, or fit a shift.",
        )


def _unchecked(calibration: Calibration, names: list[str], axis: int) -> list[str]:
    misfits = (each for each in calibration.misfits if each.station in names)
    return [each.station for each in misfits if math.isnan(each.misfit_enu_m[axis])]
