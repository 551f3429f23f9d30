"""Which system a table of points is in, and which of its columns are that system's axes."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.coordinates.proj.axis import Axes
from solver.coordinates.proj.catalogue import UnknownSystem
from solver.coordinates.proj.mentions import compact
from solver.coordinates.proj.systems import System, find_system
from solver.coordinates.statements import (
    Statement,
    doubted_statements,
    same_grid,
    statements_in,
    systems_stated,
)
from solver.core import InputError, Place, Remark, inner_record, to_geodetic
from solver.formats import HIGHEST_MARK_M, PLAN_COLUMNS, UserTable, has_plan_columns, listed

_XYZ = ("x", "y", "z")
_ANGLES = ("latitude", "longitude")


@inner_record
class TableSystem:
    system: System
    columns: tuple[str, ...]  # of its first two axes, or of X, Y and Z; none if there is no plan
    named_as: str | None  # as the user or the table names it; None if the frame is assumed
    used: tuple[str, ...] = ()  # the columns that named it
    remarks: tuple[Remark, ...] = ()


def find_table_system(
    table: UserTable, crs: str | None, frame: Callable[[], System], results_crs: str | None = None
) -> TableSystem:
    """The system of a table's points.

    The first that is given counts: the user's `crs`, a column of the table, a title or a heading,
    and last the job's `frame`.
    """
    headings = [
        h.text for c, h in table.headings.items() if c in PLAN_COLUMNS and table.distinct(c)
    ]
    in_headings = {text: _stated(table, [(table.header_line, text)]) for text in headings}
    in_text = _stated(table, table.labels)
    statements = [*in_text, *(each for found in in_headings.values() for each in found)]
    is_named = crs or any(map(table.distinct, ("system", "frame", "grid_system")))
    if not is_named and (found := _as_stated(table, statements)):
        return found
    found = _by_columns(table, crs, frame, results_crs)
    # A table may have both grid and geographic columns. Only the headings that were read count.
    read = (in_headings.get(table.headings[column].text, []) for column in found.columns)
    bearing = [*in_text, *(each for stated in read for each in stated)]
    return replace(found, remarks=(*found.remarks, *doubted_statements(bearing, found.system)))


def _stated(table: UserTable, lines: Sequence[tuple[int, str]]) -> list[Statement]:
    return statements_in(lines, table.place, table.read_as)


def _as_stated(table: UserTable, statements: Sequence[Statement]) -> TableSystem | None:
    """The system that the statements single out, if the table has its columns."""
    # People call any GNSS frame WGS 84, so that says no more than silence does.
    if all(compact(statement.mention.words) == "wgs84" for statement in statements):
        return None
    for crs in systems_stated(statements):
        with suppress(InputError):
            found = _as_named(table, crs, {})
            line = statements[0].place.line
            said = f"read as {found.system.name}, which {f'line {line}' if line else 'it'} names."
            return replace(found, remarks=(*found.remarks, table.note("stated-system", said)))
    return None


def _by_columns(
    table: UserTable, crs: str | None, frame: Callable[[], System], results_crs: str | None
) -> TableSystem:
    for column in ("system", "grid_system", "frame", "zone"):
        if len(texts := table.distinct(column)) > 1:
            raise InputError(
                "Several systems",
                f"The points of {table.source} are in {listed(texts, 3)}.",
                "Keep the points of one system in one table.",
            )
    own = {c: texts[0] for c in ("system", "frame", "grid_system") if (texts := table.distinct(c))}
    if crs:
        return _as_named(table, crs, own)
    if "grid_system" in own and "frame" not in own and _same(own["grid_system"], results_crs):
        # Such a list does not name the frame of its X, Y and Z, but it does name its grid.
        return _as_named(table, own["grid_system"], own)
    doubts = []
    for column in ("system", "frame"):
        if column in own:
            try:
                return _as_named(table, own[column], own)
            except UnknownSystem:
                said = (
                    f"the table names the system '{own[column]}', which PROJ does not single out."
                )
                doubts.append(_doubt(table, column, said))
    if form := _plain_form(table, frame()):
        return TableSystem(form, _columns(table, form.axes) or (), None, (*own,), tuple(doubts))
    if table.has(*_XYZ):  # a local Cartesian network, or a grid whose system is not named
        return TableSystem(frame(), _XYZ, None)
    raise InputError(
        "Which system?",
        f"{table.source} has grid coordinates, or x and y without z, and no system was named.",
        "Give its EPSG code or its name, or use the columns x,y,z or latitude,longitude,height.",
    )


def site_columns(table: UserTable, axes: Axes) -> tuple[str, ...]:
    if columns := _columns(table, axes):
        return columns
    raise _wrong_columns(table, axes)


def _as_named(table: UserTable, crs: str, own: dict[str, str]) -> TableSystem:
    system = find_system(crs)
    on_grid = _same(own.get("grid_system"), crs) or system.crs.is_projected
    columns = _columns(table, system.axes, "grid_" if on_grid else "")
    if columns and columns[0] in _XYZ and not system.crs.is_geocentric and _is_geocentric(table):
        columns = None
    if not has_plan_columns(table.headings):
        system = system.geographic() if system.crs.is_geocentric else system
    elif columns is None:
        # The table lacks the system's own columns. Its X, Y, Z or latitudes serve instead only
        # on a GNSS datum: with a local datum named, they may just as well be in WGS 84.
        form = _plain_form(table, system) if system.earth_centred else None
        if form is None:
            raise _wrong_columns(table, system.axes)
        if system.is_orthometric and not form.crs.is_geocentric:
            form = System(
                form.crs, form.name, (*form.axes[:2], system.axes[2]), vertical=system.vertical
            )
        system, columns, on_grid = form, _columns(table, form.axes), False
    column = "grid_system" if on_grid and "grid_system" in own else "system"
    said = own.get(column)
    if said is None:
        column, said = "frame", own.get("frame")
    agrees = said is None or said == crs or _agrees(said, crs, column == "frame")
    zones = [re.search(r"\d+", text) for text in table.distinct("zone")[:1]]
    named = re.search(r"zone (\d+)", system.name)
    if named and zones and zones[0] and int(zones[0][0]) != int(named[1]):
        column, said, agrees = "zone", f"zone {zones[0][0]}", False
    used = (*own, *["zone"] * bool(named and zones))
    sentence = f"the table says that it is in {said}, and was read as {system.name}."
    return TableSystem(
        system, columns or (), crs, used, () if agrees else (_doubt(table, column, sentence),)
    )


def _agrees(said: str, crs: str, as_datum: bool) -> bool:
    """Whether the text of a cell names the system that the user does.

    If PROJ cannot single out a system from the text, it is enough that one which it mentions fits.
    """
    with suppress(InputError):
        one, other = find_system(said), find_system(crs)
        both_grids = one.crs.is_projected and other.crs.is_projected and not as_datum
        return same_grid(one, other) if both_grids else one.shares_datum(other)
    statements = statements_in([(0, said)], Place(""), ())
    return bool(statements) and not any(doubted_statements(statements, find_system(crs)))


def _doubt(table: UserTable, column: str, sentence: str) -> Remark:
    remedy = "Give the EPSG code of its system (--control-crs, or --from for transform)."
    return table.doubt("stated-system", sentence, table.headings[column].text, remedy, None, column)


def _same(first: str | None, second: str | None) -> bool | None:
    """Whether two texts name one system, heights aside. None if that cannot be told."""
    with suppress(InputError):
        if first and second:
            one, other = find_system(first), find_system(second)
            if not (one.crs.is_projected or other.crs.is_projected):
                return one.shares_datum(other)
            return same_grid(one, other)
    return None


def _plain_form(table: UserTable, datum: System) -> System | None:
    """X, Y and Z, or latitude and longitude, on a datum: whichever the table holds."""
    if _is_geocentric(table):
        return datum.geocentric()
    if table.has(*_ANGLES) or not has_plan_columns(table.headings):
        return datum.geographic()
    return None


def _is_geocentric(table: UserTable) -> bool:
    """Whether x, y and z, read as geocentric, lie on the ground.

    Grid coordinates can do so by chance, but only near the equator, since their z is a small
    height.
    """
    for row in table.rows if table.has(*_XYZ) else ():
        with suppress(InputError):
            xyz_m = np.array([table.metres(row, column) for column in _XYZ])
            on_ground = abs(to_geodetic(xyz_m)[2]) < HIGHEST_MARK_M
            if on_ground and (abs(xyz_m[2]) > HIGHEST_MARK_M or table.has("grid_system")):
                return True
    return False


def _columns(table: UserTable, axes: Axes, prefix: str = "") -> tuple[str, ...] | None:
    """The table's column for each plan axis, matched by name; None if one is missing."""
    wanted = [axis.column for axis in axes[:2]]
    letters = [re.sub(r".*\((.)\)", r"\1", axis.letter).lower() for axis in axes[:2]]
    if not axes[0].direction:
        options = [[prefix + column for column in _XYZ], [*_XYZ]]
    elif sorted(letters) == ["x", "y"]:  # the system's own letters, which may put X to the north
        options = [wanted, letters]
    else:
        by_custom = ["x" if axis.direction in ("east", "west") else "y" for axis in axes[:2]]
        options = [[prefix + column for column in wanted], wanted, by_custom]
    return next((tuple(option) for option in options if table.has(*option)), None)


def _wrong_columns(table: UserTable, axes: Axes) -> InputError:
    wanted = [axis.column for axis in axes if axis.direction != "up"]
    return InputError(
        "Wrong columns",
        f"{table.source} lacks the columns of its system: {', '.join(wanted)}.",
        "Check the system that was named for it.",
    )


def with_file_heights(table: UserTable, found: TableSystem) -> tuple[UserTable, System]:
    """Adapts a table that gpsbp wrote, so that its ellipsoidal heights read back correctly.

    A list of adjusted points has an extra column of heights on its grid's datum, which is used with
    the grid coordinates. In a list of transformed points that has no `height_reference`, the
    heights are above the system's own ellipsoid.
    """
    system = found.system
    on_grid = found.columns[:1] not in (("x",), ("latitude",), ("longitude",))
    if table.has("grid_ellipsoidal_height") and on_grid and system.earth_centred:
        rows = (
            replace(
                row, cells={**row.cells, "ellipsoidal_height": row.cells["grid_ellipsoidal_height"]}
            )
            for row in table.rows
        )
        return replace(table, rows=tuple(rows)), system
    if table.has("system", "ellipsoidal_height") and not table.has("height_reference"):
        is_ours = table.headings["ellipsoidal_height"].text in (
            "ellipsoidal_height",
            "ellipsoidal_height_m",
        )
        return table, replace(system, own_ellipsoid=is_ours or system.own_ellipsoid)
    return table, system
