"""Reads a table of known points in any system, and brings it into a job's frame."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from solver.coordinates.conversion import CoordinateConversion, places_of
from solver.coordinates.grid import Grid
from solver.coordinates.known import KnownPoint, KnownPoints
from solver.coordinates.point_account import (
    account_of_points,
    conflicting_heights,
    doubted_kind_of_height,
    named_twice,
    rounded_points,
    zero_heights,
)
from solver.coordinates.point_lists import (
    ListedPoint,
    PointList,
    height_columns,
    held_rows,
    read_point_list,
    unreadable_holds,
)
from solver.coordinates.proj.axis import Axis
from solver.coordinates.proj.systems import System, find_system
from solver.coordinates.table_systems import TableSystem, find_table_system, with_file_heights
from solver.coordinates.velocities import Motion, read_motion
from solver.coordinates.weights import point_covariance_enu_m2, weight_meanings
from solver.core import InputError, Remark, as_remarks, match_names
from solver.formats import (
    UserTable,
    listed,
    parse_heights,
    point_description,
    point_verdict,
    read_point_table,
)

# The height axis of benchmarks in a job that has no geoid.
_STAND_IN = Axis("levelled height", "H")


def read_known_points(
    path: str | os.PathLike[str],
    grid: Grid | None = None,
    stations: Sequence[str] = (),
    *,
    epoch: float | None = None,
    text: str | None = None,
    read_as: Sequence[str] = (),
) -> KnownPoints:
    """Reads a file of points. If `text` is given, it is the table, and `path` only names it.

    `epoch` is that of the observations. Velocities move the points to it, unless the grid has an
    epoch. The datum shift is chosen for those of the network's `stations` that the table has,
    because the shift that covers a whole country's list may be less accurate.
    """
    grid = grid or Grid()
    table = read_point_table(path, grid.control_columns, text, read_as, grid.epoch or epoch)
    found = find_table_system(table, grid.control_crs, grid.frame_system, grid.crs)
    grid = replace(grid, control_crs=found.named_as)
    listing, systems = _read(table, found, grid)
    table, points = listing.table, listing.points
    near = [*match_names(list(points), stations)] or [*points]
    rows = {name: points[name].row for name in near}
    motion = read_motion(
        table, rows, grid.control_epoch, grid.epoch, epoch, found.system.is_dynamic
    )
    conversions, notes, warnings = _conversions(points, near, systems, grid, motion.epoch)
    known = _known_points(listing, found, conversions, motion)
    if grid.fits_benchmarks:
        known = {name: _levelled(point, points[name]) for name, point in known.items()}
    if lost := [name for name in points if name not in known]:
        notes.append(f"Beyond the grids, and not used: {listed(lost)}.")
    meanings = {**listing.meanings, **motion.meanings, **weight_meanings(table, found.columns)}
    meanings["held"] = "whether the point is held, or only a check"
    remarks = [
        *motion.remarks(table),
        *as_remarks("conversion", table.place, notes, warnings),
        *unreadable_holds(table),
    ]
    if stations:
        remarks += named_twice(listing, stations)
        observed = [name for name in match_names(list(known), stations) if known[name].held]
        sigmas_m = {name: _plan_sigma_m(known[name]) for name in observed}
        remarks += rounded_points(listing, found.columns, found.system.axes, sigmas_m)
        with_height = [name for name in observed if known[name].gives[1]]
        remarks += zero_heights(listing, found.system.axes, with_height)
        remarks += _height_conflicts(listing, observed, systems, grid)
    account = account_of_points(listing, found, meanings, near, *remarks)
    return KnownPoints(table.source, grid, known, account, motion, conversions)


def _levelled(known: KnownPoint, point: ListedPoint) -> KnownPoint:
    return replace(known, levelled_m=point.height_m if point.orthometric else point.other_height_m)


def _plan_sigma_m(point: KnownPoint) -> float:
    covariance_m2 = point.covariance_enu_m2
    return 0.0 if covariance_m2 is None else float(np.sqrt(np.diag(covariance_m2)[:2].min()))


def _height_conflicts(
    listing: PointList, names: Sequence[str], systems: Mapping[bool, System], grid: Grid
) -> Iterable[Remark]:
    """Doubts about points whose ellipsoidal and orthometric heights disagree with the geoid.

    They matter only if the results are above sea level and the user has not chosen a kind of
    height.
    """
    vertical = find_system(grid.crs).vertical if grid.crs else None
    chosen = parse_heights(grid.control_heights or "").orthometric is not None
    if chosen or grid.fits_benchmarks or False not in systems or not (grid.geoid or vertical):
        return ()
    system = systems[False]
    if system.crs.is_geocentric:
        return ()
    return conflicting_heights(listing, names, system, system.orthometric(grid.geoid, vertical))


def _read(table: UserTable, found: TableSystem, grid: Grid) -> tuple[PointList, dict[bool, System]]:
    """The points, and the system of each kind of height among them, the main one first."""
    table, system = with_file_heights(table, found)
    vertical = system.vertical or (find_system(grid.crs).vertical if grid.crs else None)
    bare = True if system.vertical else None if grid.geoid else grid.fits_benchmarks
    heights = height_columns(table, parse_heights(grid.control_heights or ""), bare, found.columns)
    has_geoid = bool(grid.geoid or vertical)
    needs_geoid = not (has_geoid or grid.fits_benchmarks)
    if needs_geoid and any(heights.kinds.values()) and table.distinct("geoid_height"):
        heights = replace(heights, geoid_heights=True)
    table = table.remarking(*doubted_kind_of_height(table, heights))
    listing = read_point_list(table, system.axes, found.columns, heights)
    kinds = [p.orthometric for p in listing.points.values() if not np.isnan(p.height_m)]
    if any(kinds) and needs_geoid:
        column = next(column for column, orthometric in heights.kinds.items() if orthometric)
        raise InputError(
            "No geoid",
            f"{table.source} gives the orthometric height ('{table.headings[column].text}'), and "
            "GNSS measures from the ellipsoid, tens of metres from sea level.",
            "Give a geoid grid with --geoid, or a system with its heights, such as 5186+5193. Or "
            "fit the heights to these benchmarks, with --height-fit shift or plane. If they are "
            "ellipsoidal after all, give --control-heights ellipsoidal.",
        )
    # Without a geoid, a benchmark's height stands in for its ellipsoidal height until the fit.
    stand_in = replace(system.ellipsoidal(), axes=(*system.axes[:2], _STAND_IN))
    return listing, {
        kind: (system.orthometric(grid.geoid, vertical) if has_geoid else stand_in)
        if kind
        else system.ellipsoidal()
        for kind in dict.fromkeys(kinds or [False])
    }


def _conversions(
    points: Mapping[str, ListedPoint],
    near: Sequence[str],
    systems: Mapping[bool, System],
    grid: Grid,
    epoch: float | None,
) -> tuple[dict[bool, CoordinateConversion], list[str], list[str]]:
    """A conversion to the frame for each kind of height, then their notes and warnings.

    Raises InputError if one of the points in `near` cannot be transformed.
    """
    main, frame = next(iter(systems.values())), grid.frame_system()
    planned = {
        n: np.nan_to_num(p.values(main.axes)) for n, p in points.items() if not np.isnan(p.plan[0])
    }
    sample = {name: planned[name] for name in near if name in planned} or planned
    places = places_of(sample, main) if sample else main.centre()
    conversions = {
        kind: CoordinateConversion(s, frame, places, epoch) for kind, s in systems.items()
    }
    notes: list[str] = []
    warnings: list[str] = []
    for conversion in conversions.values() if sample else ():
        moved = conversion.converted(sample)
        notes += moved.notes
        warnings += [f"Control: {text}" for text in moved.warnings]
        returns = grid.crs and main.shares_datum(find_system(grid.crs))
        if not conversion.operation.same_datum and not returns:
            notes.append(
                f"Control came from {moved.source} by {moved.operation}; accuracy {moved.accuracy}."
            )
    return conversions, [*dict.fromkeys(notes)], [*dict.fromkeys(warnings)]


def _known_points(
    listing: PointList,
    found: TableSystem,
    conversions: Mapping[bool, CoordinateConversion],
    motion: Motion,
) -> dict[str, KnownPoint]:
    """The listed points in the frame, except those that cannot be transformed."""
    table, known = listing.table, {}
    held = held_rows(table, {name: point.row for name, point in listing.points.items()})
    for kind, conversion in conversions.items():
        is_main = kind == next(iter(conversions))
        points = {
            name: point
            for name, point in listing.points.items()
            if (is_main if np.isnan(point.height_m) else point.orthometric == kind)
        }
        values = np.array([point.values(conversion.source.axes) for point in points.values()])
        moved = conversion(np.c_[values[:, :2], np.nan_to_num(values[:, 2])])
        for (name, point), given, xyz_m in zip(points.items(), values, moved, strict=True):
            has_plan, has_height = (bool(flag) for flag in np.isfinite(given[1:]))
            if has_plan and not np.isfinite(xyz_m).all():
                continue
            covariance = point_covariance_enu_m2(
                table, point.row, found, xyz_m, (has_plan, has_plan, has_height)
            )
            known[name] = KnownPoint(
                name, point.row.line, has_plan, has_height, given,
                xyz_m + motion.step_m(name, xyz_m) if has_plan else None, covariance, point.given,
                kind, point_description(table, point.row),
                point_verdict(table, point.row), name in held,
            )  # fmt: skip
    return {name: known[name] for name in listing.points if name in known}
