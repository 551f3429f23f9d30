"""The coordinates in a table of points, as numbers in the units of their system."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.coordinates.proj.axis import Axes, Axis
from solver.core import Floats, InputError, Remark, inner_record, name_key, to_geodetic
from solver.formats import (
    HIGHEST_MARK_M,
    UNIT_SIZES_M,
    HeightsOption,
    TableRow,
    UserTable,
    angle_columns,
    doubted_units,
    heading_words,
    listed,
    look_packed,
    name_column,
    names_sea_level,
    point_name,
    read_angle,
    shortened,
    unit_named,
    units_mentioned,
    yes_or_no,
)

FEET_GUESSED = "feet-guessed"  # the code of a doubt that code positions may settle
# What programs write for a height that they lack.
_NO_DATA = re.compile(r"(?:-999+|9999+)(?:\.(?:0*|9+))?|-32768\.0")
_ELLIPSOID = re.compile(
    r"(?i)ell?i[ps]s|эллипс|타원|楕円|椭球|大地高|\b(?:wgs|grs|hae\b|nad ?83|[ei]tr[sf]|gda|ell\b)"
)
# A datum of heights with a year or `height` in its name, and the words of gpsbp's own lists.
_OTHER_LEVEL = re.compile(r"(?i)\d\d|height|geoid|orth|level|common points")
_UNIT_NAMES = {"": "metres", "m": "metres", "ft": "feet", "ift": "feet", "usft": "US survey feet"}
_ANGLE_FORMS = {"dms": "degrees, minutes and seconds", "dm": "degrees and minutes", "grad": "grads"}


@inner_record
class HeightColumns:
    """Which columns of a table hold heights. If a row fills several, the first is used."""

    kinds: Mapping[str, bool]  # column -> whether it is above sea level
    unit: str = ""  # for heights that name no unit; empty unless the user or the system gives one
    geoid_heights: bool = False  # add the table's geoid heights, to get ellipsoidal heights
    assumed: str = ""  # the column whose kind of height was only assumed


@inner_record
class ListedPoint:
    row: TableRow
    plan: Floats  # (2,) in the units of the system's axes, or (3,) geocentric; NaN if empty
    height_m: float  # NaN if empty or geocentric
    orthometric: bool
    given: tuple[str, str, str]  # the cells as written
    other_height_m: float = math.nan  # above sea level, if it is given beside the ellipsoidal

    def values(self, axes: Axes) -> Floats:
        return np.array([*self.plan, self.height_m / axes[2].unit_size][:3])


@inner_record
class PointList:
    table: UserTable  # with the remarks on the reading
    points: dict[str, ListedPoint]
    meanings: dict[str, str]  # each column that was used -> what it was read as


def height_columns(
    table: UserTable, option: HeightsOption, bare_is_orthometric: bool | None, plan: tuple[str, ...]
) -> HeightColumns:
    """Finds the columns of heights, and the kind of height in each.

    `bare_is_orthometric` is assumed for a heading that names no kind. None refuses such a heading.
    """
    if len(plan) == 3:
        return HeightColumns({})
    kinds = {"ellipsoidal_height": False, "orthometric_height": True}
    kinds = {column: kind for column, kind in kinds.items() if table.distinct(column)}
    if option.orthometric is not None and len(kinds) == 2:
        kinds = dict(sorted(kinds.items(), key=lambda pair: pair[1] != option.orthometric))
    elif option.orthometric and kinds.get("ellipsoidal_height") is False:
        raise InputError(
            "Which heights?",
            f"The heights were said to be above sea level, and {table.source} gives them as "
            f"'{table.headings['ellipsoidal_height'].text}'.",
            "Change the heading, or leave out what was said of the heights.",
        )
    elif option.orthometric is not None:  # the user's word outranks a heading like "Elevation"
        kinds = dict.fromkeys(kinds, option.orthometric)
    z_is_height = "x" in plan or not table.has("x", "y")
    bare = next((c for c in ("height", "z")[: 1 + z_is_height] if table.distinct(c)), None)
    if bare and not kinds:
        kind = option.orthometric
        kind = _kind_by_reference(table) if kind is None else kind
        assumed = bare if kind is None else ""
        kind = bare_is_orthometric if kind is None else kind
        if kind is None:
            raise InputError(
                "Which heights?",
                f"A geoid was given, and {table.source} does not say whether its heights are above "
                "the geoid or the ellipsoid.",
                "Head the column 'orthometric height' or 'ellipsoidal height', or say which with "
                "--control-heights.",
            )
        return HeightColumns({bare: kind}, option.unit, assumed=assumed)
    return HeightColumns(kinds, option.unit)


def read_point_list(
    table: UserTable, axes: Axes, plan: tuple[str, ...], heights: HeightColumns
) -> PointList:
    """Reads every row's coordinates.

    A row without a height is a point in plan only. A row with only a height is a benchmark.
    """
    points: dict[str, ListedPoint] = {}
    height_unit, remarks = _bare_height_unit(table, axes, plan, heights)
    heights = replace(heights, unit=height_unit)
    for row in table.rows:
        name, point = point_name(table, row), _point(table, row, axes, plan, heights)
        first = points.setdefault(name, point)
        if not np.array_equal(first.values(axes), point.values(axes), equal_nan=True):
            points[name] = _merged(table, name, first, point)
        elif first is not point:
            remarks += _repeated_otherwise(table, name, first.row, row)
    remarks += _doubted_references(table, heights)
    if plan and plan[0] in ("x", "y") and axes[0].direction:
        meant = (f"{column} as the {axis.name}" for column, axis in zip(plan, axes, strict=False))
        remarks.append(table.note("axes", f"read {' and '.join(meant)}."))
    if repeats := len(table.rows) - len(points):
        remarks.append(table.note("repeats", f"rows that repeat an earlier point: {repeats}."))
    if sorted(plan) == ["latitude", "longitude"] and look_packed(table):
        said = (
            "the angles were read as decimal degrees, but all of them look like packed degrees, "
            "minutes and seconds."
        )
        remedy = "If they are packed, head them 'latitude (DMS)' and 'longitude (DMS)'."
        heading, meanings = table.headings["latitude"].text, ("latitude (deg)",)
        remarks.append(
            table.doubt("packed-angles", said, heading, remedy, None, "latitude", meanings)
        )
    units = {heading.unit for heading in table.headings.values()} | {_unit_of(axes[0]), height_unit}
    units |= {table.unit(table.rows[0], column) for column in (*plan, *heights.kinds)}
    units |= {"m"} if axes[0].is_angle and not heights.kinds else set()
    remarks += doubted_units(table.asides, table.place, units)
    return PointList(table.remarking(*remarks), points, _meanings(table, axes, plan, heights))


def off_the_ground(xyz_m: Mapping[str, Floats]) -> list[str]:
    """The points that are too far from the ellipsoid to be marks."""
    return [name for name, xyz in xyz_m.items() if not abs(to_geodetic(xyz)[2]) < HIGHEST_MARK_M]


def _kind_by_reference(table: UserTable) -> bool | None:
    """Whether a column such as `vertical datum` says that the heights are orthometric."""
    kinds = {not _ELLIPSOID.search(text) for text in table.distinct("height_reference")}
    if len(kinds) > 1:
        raise InputError(
            "Which heights?",
            f"{table.source} has heights above the ellipsoid and above sea level in one column.",
            "Put them in two, headed 'ellipsoidal height' and 'orthometric height'.",
        )
    return kinds.pop() if kinds else None


def _doubted_references(table: UserTable, heights: HeightColumns) -> Iterator[Remark]:
    """Of a column such as `vertical datum`: words that are not known, or that do not fit."""
    rows = [r for r in table.rows if r.cells.get("height_reference") and heights.kinds]
    levels = {r.cells["height_reference"]: r for r in rows[::-1]}
    levels = {text: row for text, row in levels.items() if not _ELLIPSOID.search(text)}
    is_own = table.has("system") or table.has("grid_system")  # which lists both kinds of height
    for text, row in levels.items():
        if len({name_key(each) for each in levels}) > 1:
            said = f"the heights are above {listed(sorted(levels))}, but were read as of one datum."
        elif not (any(heights.kinds.values()) or table.has("orthometric_height") or is_own):
            said = f"the heights were read as ellipsoidal, but this cell says '{shortened(text)}'."
        elif {*heights.kinds} & {"height", "z"} and not (
            names_sea_level(text) or _OTHER_LEVEL.search(text)
        ):
            said = f"'{shortened(text)}' is not understood, and was taken for a sea level."
        else:
            continue
        heading, remedy = table.headings["height_reference"].text, "Head the heights by their kind."
        yield table.doubt("kind-of-height", said, heading, remedy, row, "height_reference")
        return


def _bare_height_unit(
    table: UserTable, axes: Axes, plan: tuple[str, ...], heights: HeightColumns
) -> tuple[str, list[Remark]]:
    """The unit of heights that name none, with a doubt if that is a guess."""
    bare = [
        column
        for column in heights.kinds
        if any(row.cells[column] and not table.unit(row, column) for row in table.rows)
    ]
    if heights.unit or not bare:
        return heights.unit, []
    levelled = all(heights.kinds[column] for column in bare)
    if levelled and axes[2].is_orthometric and axes[2].unit_size != 1:
        return _unit_of(axes[2]), []
    units = {table.headings[column].unit for column in plan} | {_unit_of(axes[0])}
    in_title = any(u.endswith("ft") for _, text in table.asides for _, u in units_mentioned(text))
    feet = next((unit for unit in ("usft", "ift", "ft") if unit in units), "")
    if (not feet or "m" in units - {_unit_of(axes[0])}) and not in_title:
        return "m", []
    said = (
        "the heights name no unit and were taken as feet, like the rest of the file, though they "
        "may be metres."
    )
    remedy = "Say which in their heading, or with --control-heights (--heights for transform)."
    heading, meaning = table.headings[bare[0]].text, bare[0].replace("_", " ")
    meanings = (f"{meaning} (ft)", f"{meaning} (m)")
    return feet or "ft", [table.doubt(FEET_GUESSED, said, heading, remedy, None, bare[0], meanings)]


def _unit_of(axis: Axis) -> str:
    return {"foot": "ift"}.get(axis.unit) or unit_named(axis.unit)


def _point(
    table: UserTable, row: TableRow, axes: Axes, plan: tuple[str, ...], heights: HeightColumns
) -> ListedPoint:
    cells = [row.cells[column] for column in plan]
    values = np.full(max(len(plan), 2), np.nan)
    if any(cells):  # then each must be there
        values = np.array(
            [_coordinate(table, row, *pair) for pair in zip(plan, axes, strict=False)]
        )
    column = next((column for column in heights.kinds if row.cells[column]), None)
    if column is None:
        if not any(cells):
            raise table.error(row, "the point has no coordinates.", "Fill them in, or remove it.")
        return ListedPoint(row, values, math.nan, False, (*cells, "")[:3])  # type: ignore[arg-type]
    if _NO_DATA.fullmatch(repr(table.number(row, column))):
        raise table.error(row, f"{row.cells[column]} is no height.", "Leave the cell empty.")
    height_m, orthometric = _height_m(table, row, column, axes, heights.unit), heights.kinds[column]
    if orthometric and heights.geoid_heights:
        height_m, orthometric = (
            height_m + _height_m(table, row, "geoid_height", axes, heights.unit),
            False,
        )
    if abs(height_m) > HIGHEST_MARK_M:
        raise table.error(
            row,
            f"a height of {row.cells[column]} is not on the ground.",
            "Check its unit and its column.",
        )
    first, second = cells or ("", "")
    other_m = math.nan
    if column == "ellipsoidal_height" and heights.kinds.get("orthometric_height"):
        with suppress(InputError):
            other_m = _height_m(table, row, "orthometric_height", axes, heights.unit)
    given = (first, second, row.cells[column])
    return ListedPoint(row, values, height_m, orthometric, given, other_m)


def _height_m(table: UserTable, row: TableRow, column: str, axes: Axes, bare_unit: str) -> float:
    unit = table.unit(row, column) or bare_unit or "m"
    own = [axis.unit_size for axis in axes[::-1] if _is_unit_of(unit, axis)]
    if not own and unit not in (*UNIT_SIZES_M, "ft"):
        raise table.error(row, f"the column '{column}' is in {unit}.", "Give it in metres or feet.")
    # The two feet differ by 2 mm in a kilometre of height.
    return table.number(row, column) * (own[0] if own else UNIT_SIZES_M.get(unit, 0.3048))


def _coordinate(table: UserTable, row: TableRow, column: str, axis: Axis) -> float:
    if axis.is_angle and column in ("x", "y"):
        return table.number(row, column)
    if axis.is_angle:
        if not row.cells[column]:
            raise table.error(row, f"the {column} is missing.", "Give both angles, or neither.")
        return math.radians(read_angle(table, row, column, axis.unit == "grad")) / axis.unit_size
    if column.endswith("ing"):  # `N 519591.018` or `519591.018 mN`, under the northing
        letter = column[0].upper()
        bare = re.sub(rf"^{letter}[ =:]*|(?<=[\d m]){letter}$", "", row.cells[column]).strip()
        row = replace(row, cells={**row.cells, column: bare})
    unit = table.unit(row, column)
    if not unit or _is_unit_of(unit, axis):
        return table.number(row, column)
    if unit == "ft":
        raise table.error(
            row,
            f"the column '{column}' is in ft and its system is not. The two feet differ by 2 ppm.",
            "Name the system that is in feet, or head the column with 'US ft' or 'int ft'.",
        )
    return table.metres(row, column) / axis.unit_size


def _is_unit_of(unit: str, axis: Axis) -> bool:
    """Whether a heading's `ft`, `links` or `Clarke's foot` is the axis's own unit."""
    own = " ".join(heading_words(axis.unit))
    noun = {"ft": "foot", "yd": "yard"}.get(unit, unit.removesuffix("s"))
    return unit in (own, _unit_of(axis)) or noun in own.split()


def _repeated_otherwise(
    table: UserTable, name: str, first: TableRow, second: TableRow
) -> Iterator[Remark]:
    """Two rows with the same coordinates may still differ in how the point is to be held."""
    for column in table.headings:
        matters = re.match(r"held|epoch|sigma|velocity|[scrv][xyz]+$", column)
        if matters and first.cells[column] != second.cells[column]:
            heading = table.headings[column].text
            said = f"{name} is on line {first.line} too, whose '{heading}' differs and was used."
            yield table.doubt("repeated-row", said, name, "Keep one row.", second, column)
            return


def _merged(table: UserTable, name: str, first: ListedPoint, second: ListedPoint) -> ListedPoint:
    """A point may be listed once in plan and once in height."""
    for plan, height in ((first, second), (second, first)):
        weighted = any(c.startswith("sigma") and height.row.cells[c] for c in table.headings)
        if math.isnan(plan.height_m) and np.isnan(height.plan).all() and not weighted:
            given = (*plan.given[:2], height.given[2])
            return ListedPoint(plan.row, plan.plan, height.height_m, height.orthometric, given)
    raise table.error(
        second.row,
        f"{name} has other coordinates on line {first.row.line}.",
        "Keep one row for each point.",
    )


def _meanings(
    table: UserTable, axes: Axes, plan: tuple[str, ...], heights: HeightColumns
) -> dict[str, str]:
    meanings = {name_column(table): "the point's name"}
    for column, axis in zip(plan, axes, strict=False):
        heading, name = table.headings[column], axis.name.removeprefix("geodetic ")
        if axis.is_angle:
            form = _ANGLE_FORMS.get(heading.unit or axis.unit, "degrees")
            side = {"W": ", west", "S": ", south"}.get(heading.hemisphere[-1:], "")
            meanings |= {part: part.replace("_", " ") for part in angle_columns(table, column)}
            meanings[column] = f"{name} in {form}{side}"
        else:
            unit = heading.unit or _unit_of(axis) or axis.unit
            meanings[column] = f"{name} in {_UNIT_NAMES.get(unit, unit)}"
    for column, orthometric in heights.kinds.items():
        unit = table.headings[column].unit or heights.unit
        above = "sea level" if orthometric else "the ellipsoid"
        meanings[column] = f"height above {above} in {_UNIT_NAMES.get(unit, unit)}"
    if heights.geoid_heights:
        meanings["geoid_height"] = "geoid height, added to the height above sea level"
    others = {"unit": "the unit of the row", "height_reference": "what the heights are above"}
    return meanings | {column: words for column, words in others.items() if table.has(column)}


def unreadable_holds(table: UserTable) -> Iterator[Remark]:
    for row in table.rows:
        if (cell := row.cells.get("held")) and yes_or_no(cell) is None:
            said = f"'{cell}' does not say whether the point is held, and it was held."
            yield table.doubt("unreadable-cell", said, cell, "Write yes or no.", row, "held")


def held_rows(table: UserTable, rows: Mapping[str, TableRow]) -> frozenset[str]:
    """The names of the points to hold. An empty cell means yes, unless another row says yes."""
    some_held = any(map(yes_or_no, table.distinct("held")))
    return frozenset(
        name
        for name, row in rows.items()
        if (yes_or_no(cell) is not False if (cell := row.cells.get("held")) else not some_held)
    )
