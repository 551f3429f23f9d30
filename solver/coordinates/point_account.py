"""The account of a table of points: what was not used, and what may have been misread."""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from solver.coordinates.conversion import CoordinateConversion
from solver.coordinates.point_forms import conflicting_forms, last_digit_m
from solver.coordinates.point_lists import HeightColumns, ListedPoint, PointList
from solver.coordinates.proj.axis import Axes
from solver.coordinates.proj.systems import System
from solver.coordinates.table_systems import TableSystem
from solver.core import InputError, Remark, format_length, name_key
from solver.formats import (
    HEIGHT_COLUMNS,
    NAME_COLUMNS,
    PLAN_COLUMNS,
    POSITION_COLUMNS,
    TableReading,
    UserTable,
    account_for,
    doubted_numbers,
    gathered,
    has_plan_columns,
    names_other_datum,
    names_sea_level,
)

# The codes of doubts that concern a single row.
_OF_ONE_ROW = (
    "unreadable-cell", "slipped-cell", "given-otherwise", "set-aside", "repeated-row", "two-forms",
)  # fmt: skip
# A combined scale factor: near 1, with more digits than a projection's 0.9996 or the like.
_SCALE_FACTOR = r"(0[.,]99|1[.,]00)\d{2}\d*[1-9]\d*"
_MOST_REMARKS = 200  # rows whose remarks are searched for the kind of height
_KINDS = ("ellipsoidal height", "orthometric height")
# Rounding that may move a point by more than this uses up the whole default tolerance in plan.
_COARSEST_ROUNDING_M = 0.02
# Two heights of one mark that differ by more than half the default tolerance are in conflict.
_HEIGHTS_AGREE_M = 0.02


def account_of_points(
    listing: PointList,
    found: TableSystem,
    meanings: Mapping[str, str],
    relevant: Collection[str],
    *more: Remark,
) -> TableReading:
    """What was read from each column of a table of points, and every remark on it.

    A doubt about the row of a point that is not `relevant` becomes harmless, since no result uses
    it.
    """
    texts = {"description": "a description", "verdict": "the verdict of the job that it came from"}
    meanings = {**texts, **dict.fromkeys(found.used, "the coordinate system"), **meanings}
    remedy = "Give grid coordinates, not ground coordinates."
    scales = doubted_numbers(listing.table, _SCALE_FACTOR, "a scale factor", remedy)
    table = listing.table.remarking(
        *found.remarks,
        *_lacking_but_given(listing, meanings),
        *conflicting_forms(listing, found, meanings),
        *scales,
        *more,
    )
    spare = [*POSITION_COLUMNS, *NAME_COLUMNS, "system", "grid_system", "frame"]
    if not has_plan_columns([column for column in table.headings if column not in meanings]):
        spare = [column for column in spare if column not in PLAN_COLUMNS]  # half a position
    spare += ["zone"] * (not found.system.crs.is_projected)
    return as_it_bears_on(relevant, listing, account_for(table, meanings, spare))


def as_it_bears_on(
    relevant: Collection[str], listing: PointList, reading: TableReading
) -> TableReading:
    """The reading, in which doubts about the rows of other points are harmless."""
    lines = {point.row.line for name, point in listing.points.items() if name not in relevant}
    remarks = (
        remark.as_harmless("That point is not used.")
        if remark.in_doubt and remark.code in _OF_ONE_ROW and remark.place.line in lines - {0}
        else remark
        for remark in reading.remarks
    )
    return TableReading(reading.source, reading.columns, gathered(remarks))


def named_twice(listing: PointList, stations: Collection[str]) -> Iterator[Remark]:
    """Rows that are passed over because another one has the station's name in other letter case."""
    taken = {name_key(name): name for name in stations if name in listing.points}
    for name, point in listing.points.items():
        if name not in stations and (other := taken.get(name_key(name))):
            said = f"{name} was not used, because the table also lists {other}."
            yield listing.table.doubt("named-twice", said, name, "Keep one row.", point.row)


def doubted_kind_of_height(
    table: UserTable, heights: HeightColumns, geoid_given: bool = False
) -> Iterator[Remark]:
    """Heights that name no kind are taken as ellipsoidal, unless something speaks against that."""
    if not (column := heights.assumed) or heights.kinds[column]:
        return
    heading = table.headings[column].text
    said = f"'{heading}' was read as the height above the ellipsoid, but"
    remarks = [(row.line, row.cells.get("description", "")) for row in table.rows[:_MOST_REMARKS]]
    for line, text in (*table.labels, *(each for each in remarks if heading != "h")):
        if words := names_sea_level(text):
            said = f"{said} {f'line {line}' if line else 'the file'} speaks of '{words}'."
            break
    else:
        is_altitude = re.match(r"(?i)\W*alt(?!ura|ezza)", heading)
        # Beside a second height, or a geoid's, it may as well be the one above sea level.
        rivals = ("height", "geoid_height", *["z"] * (not table.has("x")))
        has_rival = any(table.distinct(other) for other in rivals if other != column)
        is_open = (has_rival or (geoid_given and table.header_line)) and heading != "h"
        if not (is_altitude or is_open or names_other_datum(heading)):
            return
        said = f"{said} may be above sea level."
    yield table.doubt("kind-of-height", said, heading, "Say which it is.", None, column, _KINDS)


def conflicting_heights(
    listing: PointList, names: Collection[str], ellipsoidal: System, orthometric: System
) -> Iterator[Remark]:
    """A doubt for each point whose two kinds of height disagree with the geoid."""
    table = listing.table
    for name in names:
        point, axes = listing.points[name], ellipsoidal.axes
        if np.isnan(point.plan[0]) or np.isnan(point.other_height_m):
            continue
        values = point.values(axes)[None]
        try:
            conversion = CoordinateConversion(ellipsoidal, orthometric, ellipsoidal.locate(values))
            by_geoid_m = conversion(values)[0, 2] * orthometric.axes[2].unit_size
        except InputError:
            return  # without the geoid's grid, no result is above sea level either
        if abs(by_geoid_m - point.other_height_m) > _HEIGHTS_AGREE_M:
            heading = table.headings["orthometric_height"].text
            said = (
                f"{name} was held by its ellipsoidal height, from which the geoid gives "
                f"{by_geoid_m:.3f} m above sea level. "
                f"'{heading}' says {point.other_height_m:.3f} m."
            )
            remedy = 'To hold the published elevations, give --control-heights "sea level".'
            yield table.doubt("two-heights", said, heading, remedy, point.row, "orthometric_height")


def rounded_points(
    listing: PointList, plan: tuple[str, ...], axes: Axes, sigmas_m: Mapping[str, float]
) -> Iterator[Remark]:
    """A doubt for each point in `sigmas_m` that is rounded too coarsely.

    `sigmas_m` has each point's horizontal sigma, or 0 if it is fixed. Spreadsheets drop trailing
    zeros, so the value with the most decimals tells how the whole table was rounded.
    """
    table = listing.table
    points = [point for point in listing.points.values() if not np.isnan(point.plan[0])]
    steps_m = [
        last_digit_m(table, point.row.cells, column, axis.is_angle, axis.unit_size)
        for point in points
        for column, axis in zip(plan, axes, strict=False)
    ]
    error_m = min(steps_m, default=0.0) / 2
    for name, sigma_m in sigmas_m.items():
        point = listing.points[name]
        if np.isnan(point.plan[0]) or _is_chosen(point, axes):
            continue
        if error_m > max(_COARSEST_ROUNDING_M, sigma_m):
            moved = format_length(error_m)
            said = f"{name} has so few decimals that rounding may have moved it by {moved}."
            remedy = "Give all its digits: a spreadsheet saves only those that it shows."
            yield table.doubt("rounded", said, "rounding", remedy, point.row, plan[0])


def zero_heights(listing: PointList, axes: Axes, names: Collection[str]) -> Iterator[Remark]:
    """A doubt for each of these points whose ellipsoidal height is exactly 0."""
    for name in names:
        point = listing.points[name]
        is_zero = point.height_m == 0 and point.given[2] and not point.orthometric
        if is_zero and not (np.isnan(point.plan[0]) or _is_chosen(point, axes)):
            said = f"{name} was held at a height of exactly 0, which may stand for none."
            remedy = "If the height is not known, leave the cell empty."
            yield listing.table.doubt("zero-height", said, "zero height", remedy, point.row)


def _is_chosen(point: ListedPoint, axes: Axes) -> bool:
    """A position such as 50°, 9° or 1000, 5000 is exact, unless it is written as `5.20E+05`."""
    rounder = np.round(point.plan, 1 if axes[0].is_angle else -2)
    is_round = np.isclose(rounder, point.plan, 0, 1e-9).sum() >= 2
    return bool(is_round) and not re.search(r"\d[eE]\+\d", point.given[0])


def _lacking_but_given(listing: PointList, used: Collection[str]) -> Iterator[Remark]:
    """A doubt for each row whose position or height is only in a column that is not used."""
    table = listing.table
    idle = [column for column in POSITION_COLUMNS if table.has(column) and column not in used]
    for name, point in listing.points.items():
        for column in idle:
            if column in HEIGHT_COLUMNS:
                lacks = len(point.plan) == 2 and np.isnan(point.height_m)
            else:
                lacks = column != "geoid_height" and np.isnan(point.plan[0])
            if lacks and point.row.cells[column]:
                heading = table.headings[column].text
                said = f"{name} has a value only under '{heading}', which is not used."
                remedy = "Give every point in the same columns."
                yield table.doubt("given-otherwise", said, heading, remedy, point.row, column)
                break
