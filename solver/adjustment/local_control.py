"""Known points that are fitted to after the adjustment: benchmarks, and a site's common points."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solver.adjustment.control import Control, ControlEntry, part_of
from solver.coordinates import HeightSurface, geoid_error
from solver.core import (
    CodePosition,
    Floats,
    InputError,
    covers_height,
    covers_plan,
    inner_record,
    match_names,
)
from solver.formats import counted, listed
from solver.quality import compare_with_code

_FEWEST_HEIGHTS = {"none": 0, "shift": 1, "plane": 3}


@inner_record
class CommonPoints:
    """The points to fit to, and those that check the fit, by station.

    The values are easting, northing and height, with NaN for what is not given.
    """

    source: str
    fitted_m: Mapping[str, Floats]
    checks_m: Mapping[str, Floats]
    height_sigmas_m: Mapping[str, float]  # of those that state one
    surface: HeightSurface | None  # None leaves the choice to the fit


def common_points(control: Control, stations: list[str]) -> CommonPoints | None:
    """The observed points to fit to; None if the job fits nothing.

    Raises InputError if too few of them were observed.
    """
    grid = control.grid
    if not (grid.site or grid.fits_benchmarks):
        return None
    fitted_m: dict[str, Floats] = {}
    checks_m: dict[str, Floats] = {}
    sigmas_m = {}
    if site := control.site:
        source = site.account.source
        for name, station in match_names(list(site.values_m), stations).items():
            (checks_m if name in site.checks else fitted_m)[station] = site.values_m[name]
        if not fitted_m:
            raise InputError(
                "No common points",
                f"{source} has {listed(list(site.values_m))} and holds none of the stations "
                f"{listed(stations)}.",
                "Use the same names in both.",
            )
    else:
        source = control.tables[0].source if control.tables else "The control"
        for entry in control.observed:
            point = entry.point
            if covers_height(entry.given) and np.isfinite(point.levelled_m):
                values_m = np.array([np.nan, np.nan, point.levelled_m])
                (fitted_m if covers_height(entry.held) else checks_m)[entry.station] = values_m
                if point.covariance_enu_m2 is not None and point.orthometric:
                    sigmas_m[entry.station] = float(np.sqrt(point.covariance_enu_m2[2, 2]))
    heights = sum(bool(np.isfinite(values_m[2])) for values_m in fitted_m.values())
    if heights < (fewest := _FEWEST_HEIGHTS[grid.height_fit]):
        raise InputError(
            "Too few benchmarks",
            f"A fitted {grid.height_fit} needs {counted(fewest, 'benchmark')}. {source} holds the "
            f"height above sea level of {counted(heights, 'observed station')}.",
            "Give such heights under the heading 'orthometric height', or fit less.",
        )
    surface = None if grid.height_fit == "none" else grid.height_fit
    return CommonPoints(source, fitted_m, checks_m, sigmas_m, surface)


def without_fitted_heights(control: Control, codes: Mapping[str, CodePosition]) -> Control:
    """The control to hold in the adjustment: all except the heights that are fitted to later.

    If that leaves no height and the job has a geoid, one benchmark is still held through the geoid.
    """
    if not control.grid.fits_benchmarks:
        return control
    holding = [entry for entry in control.observed if covers_height(entry.held)]
    tie = None
    if geoid_error(control.grid) and all(entry.levelled for entry in holding):
        tie = next((entry for entry in holding if _is_near_sea_level(entry, codes)), None)
    entries = (
        replace(
            entry,
            given=part_of(covers_plan(entry.given), False),
            held=part_of(covers_plan(entry.held), False),
        )
        if entry.levelled and entry is not tie
        else entry
        for entry in control.entries
    )
    return replace(control, entries=tuple(entries))


def _is_near_sea_level(entry: ControlEntry, codes: Mapping[str, CodePosition]) -> bool:
    """Whether a benchmark's height fits its code position. Local heights may start anywhere."""
    code = codes.get(entry.station)
    return not (code and compare_with_code(entry.placed("height", code.xyz_m), code))
