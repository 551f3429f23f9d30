"""A table that gives a position in two forms. One is used, and the other must agree with it.

This is where the data can show that a heading is wrong: swapped axes, feet, or a mistyped digit.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress

import numpy as np

from solver.coordinates.point_lists import ListedPoint, PointList
from solver.coordinates.table_systems import TableSystem
from solver.core import SEMI_MAJOR_M, InputError, Remark, format_length, to_ecef, to_geodetic
from solver.formats import (
    HIGHEST_MARK_M,
    SECOND_ANGLES,
    TableRow,
    UserTable,
    angle_step_deg,
    read_angle,
)

# The two forms may be in two GNSS frames, such as a national one and WGS 84.
_BETWEEN_FRAMES_M = 4.0
# Once one point's two forms agree this well, they are in one frame, and so must all the others.
_IN_ONE_FRAME_M = 0.02
# Published heights of both kinds and a geoid's height close to a decimetre or two.
_HEIGHTS_CLOSE_M = 0.5
_MOST_POINTS = 2000  # of a long list, so that the comparison takes no noticeable time
_ANGLES = ("latitude", "longitude")
_XYZ = ("x", "y", "z")
_HEIGHTS = ("ellipsoidal_height", "orthometric_height", "geoid_height")


def conflicting_forms(
    listing: PointList, found: TableSystem, used: Collection[str]
) -> Iterator[Remark]:
    table = listing.table
    points = dict([*listing.points.items()][:_MOST_POINTS])
    yield from _unclosed_heights(table, points)
    placed = {name: point for name, point in points.items() if not np.isnan(point.plan[0])}
    for form in (_ANGLES, _XYZ, SECOND_ANGLES):
        if table.has(*form) and form[0] not in used and placed and found.system.earth_centred:
            yield from _other_places(table, placed, found, form)


def last_digit_m(
    table: UserTable, cells: Mapping[str, str], column: str, is_angle: bool, unit_size: float
) -> float:
    """What the last digit of a coordinate is worth."""
    if is_angle:
        return math.radians(angle_step_deg(table, cells, column)) * SEMI_MAJOR_M
    if table.headings[column].unit in ("mm", "cm"):
        return 0.0
    found = re.search(r"[.,٫](\d+)(?:[eE]([+-]?\d\d?))?\D*$", cells[column])
    return unit_size * 10.0 ** (int(found[2] or 0) - len(found[1]) if found else 0)


def _other_places(
    table: UserTable, points: Mapping[str, ListedPoint], found: TableSystem, form: tuple[str, ...]
) -> Iterator[Remark]:
    system = found.system
    values = np.nan_to_num([point.values(system.axes) for point in points.values()])
    apart_m, beyond_rounding_m = {}, {}
    for (name, point), place in zip(points.items(), system.locate(values), strict=True):
        if not all(point.row.cells[column] for column in form):
            continue
        with suppress(InputError):
            *other, other_height_m = _place(table, point.row, form)
            if abs(other_height_m) > HIGHEST_MARK_M:
                continue  # these X, Y and Z are a grid's
            across_m = math.dist(to_ecef(place[0], place[1], 0.0), to_ecef(other[0], other[1], 0.0))
            up_m = 0.0 if point.orthometric else abs(point.height_m - other_height_m)
            apart_m[name] = float(np.fmax(across_m, up_m))
            steps_m = [
                last_digit_m(table, point.row.cells, column, column.endswith(_ANGLES), 1.0)
                for column in (*form, *found.columns)
            ]
            beyond_rounding_m[name] = apart_m[name] - 2 * max(steps_m)
    in_one_frame = any(distance_m < _IN_ONE_FRAME_M / 2 for distance_m in apart_m.values())
    heading = table.headings[form[0]].text
    for name, distance_m in beyond_rounding_m.items():
        if distance_m > (_IN_ONE_FRAME_M if in_one_frame else _BETWEEN_FRAMES_M):
            used = table.headings[found.columns[0]].text
            said = (
                f"{name} was placed by '{used}' and the columns beside it, but '{heading}' and "
                f"those beside it put it {format_length(apart_m[name])} away."
            )
            remedy = "Check the values, their headings and their system."
            yield table.doubt("two-forms", said, heading, remedy, points[name].row, form[0])


def _place(table: UserTable, row: TableRow, form: tuple[str, ...]) -> tuple[float, float, float]:
    """Latitude, longitude and ellipsoidal height, which is NaN unless the form is X, Y and Z."""
    if form == _XYZ:
        return to_geodetic([table.metres(row, column) for column in form])
    return read_angle(table, row, form[0]), read_angle(table, row, form[1]), math.nan


def _unclosed_heights(table: UserTable, points: Mapping[str, ListedPoint]) -> Iterator[Remark]:
    for name, point in points.items() if table.has(*_HEIGHTS) else ():
        with suppress(InputError):
            units = [table.unit(point.row, column) for column in _HEIGHTS]
            read = table.metres if all(units) else table.number
            ellipsoidal, orthometric, geoid = (read(point.row, column) for column in _HEIGHTS)
            if (all(units) or not any(units)) and abs(
                ellipsoidal - orthometric - geoid
            ) > _HEIGHTS_CLOSE_M:
                first, second, heading = (table.headings[column].text for column in _HEIGHTS)
                said = f"for {name}, '{first}' is not the sum of '{second}' and '{heading}'."
                remedy = "Check the values, their headings and their units."
                yield table.doubt("two-forms", said, heading, remedy, point.row, "geoid_height")
