"""Tables of points from one system to another, by PROJ's operations or by a fit."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from solver.coordinates.conversion import convert, places_of
from solver.coordinates.converted import Converted
from solver.coordinates.fitting import FittedTransformation, fit_helmert, fit_shift
from solver.coordinates.grid import Grid
from solver.coordinates.point_sets import PointSet, Reading, load_points
from solver.coordinates.proj.systems import System, find_system, utm_system
from solver.coordinates.site_fitting import fit_site
from solver.coordinates.site_points import read_site_points
from solver.core import InputError, match_names
from solver.formats import counted, listed

_Path = str | os.PathLike[str]
_FITS = {"helmert": "Seven parameters", "shift": "A plain shift", "site": "Site transformation"}
# A base that was set up on its own position is some metres off, and never as much as this.
_LARGEST_SHIFT_M = 30.0
# A datum shift below this, about 5 mm, is not worth a warning.
_NO_SHIFT_DEG = 5e-8


def transform(
    points: _Path | Mapping[str, Sequence[float] | str],
    to: str | int | None = None,
    *,
    source: str | int | None = None,
    epoch: float | None = None,
    geoid: _Path | None = None,
    source_epoch: float | None = None,
    source_geoid: _Path | None = None,
    columns: str | None = None,
    heights: str | None = None,
    fit: Literal["helmert", "shift", "site"] | None = None,
    common: _Path | None = None,
    read_as: Sequence[str] = (),
) -> Converted:
    """A file of points, or name -> values in the axis order of `source`, in the system `to`.

    The arguments are the options of `gpsbp transform`. Without a `source` the points are in the
    system that their file names, else in WGS 84. Without `to` the result is on their UTM zone.
    """
    grid = Grid(
        crs=str(to) if to else None,
        epoch=epoch,
        geoid=Path(geoid) if geoid else None,
        control_epoch=source_epoch,
    )
    _check_options(grid, fit, common)
    reading = Reading(
        str(source) if source else None,
        Path(source_geoid) if source_geoid else None,
        columns,
        heights,
        source_epoch,
        epoch,
        read_as,
        bool(geoid or (grid.crs and find_system(grid.crs).vertical)),
    )
    given = load_points(points, reading)
    if fit == "site" and common:
        return _by_site(given, common, read_as)
    if common:
        # Points that are moved onto a corrected base stay in their own system.
        own = given.system.code if given.is_named and fit == "shift" else ""
        wanted = Reading(grid.crs or own or None, grid.geoid, read_as=read_as)
        return _by_similarity(given, load_points(common, wanted), fit == "shift")
    return _by_operation(given, grid)


def _check_options(grid: Grid, fit: str | None, common: _Path | None) -> None:
    if fit not in (None, *_FITS):
        raise InputError(
            "Unknown fit", f"'{fit}' is no kind of fit.", "Choose shift, helmert or site."
        )
    if bool(fit) != bool(common):
        raise InputError("Incomplete options", "--fit and --common go together.", "Give both.")
    if fit and grid.epoch:
        raise InputError("Conflicting options", "A fit has no epoch.", "Leave out --epoch.")
    if fit == "site" and (grid.crs or grid.geoid):
        raise InputError(
            "Conflicting options",
            "A site fit takes its grid and its heights from the common points.",
            "Leave out --to and --geoid.",
        )


def _by_operation(points: PointSet, grid: Grid) -> Converted:
    source, wgs84 = points.system, Grid().frame_system()
    if grid.crs:
        target = find_system(grid.crs)
    else:
        target = utm_system(wgs84, wgs84.at(places_of(points.values, source)).mean(axis=0), None)
    source, target, warnings = _with_heights(source, target, grid.geoid)
    moved = convert(points.values, source, target, points.epoch, check_area=bool(grid.crs))
    notes = [*points.notes, *moved.notes]
    if not points.is_named and not target.shares_datum(source):
        said = f"The points name no datum, and were taken from WGS 84 to {target.datum_name}."
        here, there = places_of(points.values, source), places_of(moved.points, target)
        if np.abs((there - here + 180) % 360 - 180).max() > _NO_SHIFT_DEG:
            warnings.append(f"{said} If they are on that datum already, name it with --from.")
        else:
            notes.append(said)
    return replace(
        moved, notes=tuple(notes), warnings=(*points.warnings, *warnings, *moved.warnings)
    )


def _with_heights(
    source: System, target: System, geoid: Path | None
) -> tuple[System, System, list[str]]:
    """Settles the kinds of height in both systems, and returns them with any warning.

    A geoid or a vertical system that was given for the results also serves for orthometric source
    heights that have none.
    """
    if not source.is_orthometric or source.geoid or (source.vertical and not geoid):
        return source, target.orthometric(geoid) if geoid else target, []
    needs_ellipsoid = len(target.crs.axis_info) == 3
    if geoid or target.vertical:
        source = source.orthometric(geoid, target.vertical)
        return source, target if needs_ellipsoid else target.orthometric(geoid), []
    if needs_ellipsoid:
        raise InputError(
            "No geoid",
            f"The points give the orthometric height, and {target.name} needs the ellipsoidal one.",
            "Give a geoid grid with --from-geoid, or --heights ellipsoidal if they are that.",
        )
    warning = "No geoid was given, so the heights above sea level were carried over unchanged."
    return source, target.orthometric(None), [warning]


def _by_similarity(points: PointSet, common: PointSet, only_shift: bool) -> Converted:
    """Transforms into the `common` points' system, by a fitted shift or seven parameters."""
    source, known = points.geocentric(), common.geocentric()
    only_shift |= len(match_names(list(source.points), list(known.points))) == 1
    fit = (fit_shift if only_shift else fit_helmert)(source.points, known.points)
    moved = convert(fit.apply(source.points), common.system.geocentric(), common.fitting_system)
    doubts = (*source.warnings, *common.warnings, *known.warnings)
    if only_shift:
        doubts += _doubted_shift(fit, points, common)
    moved = replace(
        moved,
        axes=common.system.axes,
        notes=common.notes,
        warnings=doubts,
        height_reference=moved.height_reference and "reference of the common points",
    )
    return _fitted(moved, points, fit)


def _doubted_shift(
    fit: FittedTransformation, points: PointSet, common: PointSet
) -> tuple[str, ...]:
    if not points.system.shares_datum(common.system) and not common.system.earth_centred:
        return (
            f"A plain shift leaves out how {common.system.datum_name} is turned and scaled, which "
            "may be centimetres in a kilometre. Fit seven parameters to three points or more.",
        )
    shift_m = float(np.linalg.norm([each.value for each in fit.parameters]))
    if shift_m > _LARGEST_SHIFT_M:
        return (
            f"The shift is {shift_m:.0f} m, more than a base's own position is ever off. Check "
            "the common point, its system and the kind of its height.",
        )
    return ()


def _by_site(points: PointSet, common: _Path, read_as: Sequence[str]) -> Converted:
    """Transforms onto the site grid of a table of eastings, northings and heights."""
    source, site = points.geocentric(), read_site_points(common, read_as, [*points.values])
    known_m = {name: values for name, values in site.values_m.items() if name not in site.checks}
    fit = fit_site(source.points, known_m)
    if fit.kind == "heights":
        raise InputError(
            "No site",
            f"{common} places none of the points in plan.",
            "Give eastings and northings.",
        )
    notes = [f"Not fitted, as the table says: {listed(sorted(site.checks))}."] * bool(site.checks)
    if np.isnan(fit.rms_m[1]):
        notes.append("The common points give no heights, so the heights are as they were.")
    values = {name: m / site.axes[0].unit_size for name, m in fit.apply(source.points).items()}
    moved = Converted(
        site.system, site.axes, values, "", "", None, notes=(*site.account.notes, *notes),
        warnings=(*site.account.warnings, *source.warnings),
    )  # fmt: skip
    return _fitted(moved, points, fit)


def _fitted(moved: Converted, points: PointSet, fit: FittedTransformation) -> Converted:
    rms_m = float(f"{np.hypot(*np.nan_to_num(fit.rms_m)):.2g}")
    count = len(fit.residuals_enu_m)
    limit = "The fit holds only among its common points."
    if count == 1:
        limit = (
            "One common point gives a plain shift, with no rotation or scale. Nothing checks it."
        )
    return replace(
        moved,
        source=points.system.name,
        operation=f"{_FITS[fit.kind]} fitted to {counted(count, 'common point')}",
        accuracy_m=max(rms_m, 1e-4) if fit.degrees_of_freedom > 2 else None,
        notes=(*points.notes, *moved.notes, limit),
        warnings=tuple(dict.fromkeys((*fit.warnings, *points.warnings, *moved.warnings))),
        fit=fit,
    )
