"""The points of a map, in GeoJSON or KML, as a table whose columns are their properties."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from solver.core import InputError, Place, Remark, inner_record
from solver.formats.tables.headings import Heading
from solver.formats.tables.layout import Vocabulary
from solver.formats.tables.point_headings import ANGLES, HEIGHT_COLUMNS, POSITION_COLUMNS
from solver.formats.tables.table import TableRow, UserTable, unread_columns
from solver.formats.typed import parse_angle, parse_number

_KINDS = ("ellipsoidal_height", "orthometric_height")
_GEOMETRY = "the geometry gives the position"
# A property repeats the geometry if they agree this well: about a metre, as rounding may leave it.
_SAME_ANGLE_DEG = 1e-5
_SAME_HEIGHT_M = 0.05


@inner_record
class MapPoint:
    line: int  # 0 if it is not known
    geometry: Sequence[str]  # east, north, and perhaps a height and more
    properties: Mapping[str, str]


def map_table(
    source: str,
    points: Sequence[MapPoint],
    axes: Sequence[Heading],
    vocabulary: Vocabulary,
    asides: Sequence[tuple[int, str]] = (),
) -> UserTable:
    """`axes` are the geometry's three. Where it has no heights, a property may give them."""
    if not points:
        raise ValueError("it holds none")
    keys = [*dict.fromkeys(key for point in points for key in point.properties)]
    understood = vocabulary.understand(["name", *keys])[1:]
    if not any(heading.column in vocabulary.identifiers for heading in understood):
        raise KeyError("name")
    geometries = [[*point.geometry, "", ""][:4] for point in points]
    is_flat = not any(parse_number(each[2] or "0") for each in geometries)
    kept = HEIGHT_COLUMNS if is_flat else ()
    headings = [*axes, Heading("the fourth coordinate")]
    if any(heading.column in kept for heading in understood):
        headings[2] = Heading(axes[2].text, idle="a property gives the height")
    headings += [
        Heading(h.text, idle=_GEOMETRY)
        if h.column in POSITION_COLUMNS and h.column not in kept
        else h
        for h in understood
    ]
    cells = [
        [*geometry, *(point.properties.get(key, "") for key in keys)]
        for geometry, point in zip(geometries, points, strict=True)
    ]
    at = {h.column: n for n, h in reversed([*enumerate(headings)]) if h.column}
    rows = [
        TableRow(point.line, {column: row[n] for column, n in at.items()})
        for point, row in zip(points, cells, strict=True)
    ]
    numbered = [
        (row.line or -n, each) for n, (row, each) in enumerate(zip(rows, cells, strict=True))
    ]
    doubts = (
        doubt
        for heading in understood
        if heading.column not in kept
        for doubt in _against_geometry(source, points, heading, axes)
    )
    return UserTable(
        Place(source),
        {column: headings[n] for column, n in at.items()},
        tuple(rows),
        remarks=tuple(doubts),
        unread=unread_columns(headings, numbered),
        asides=tuple(asides),
        numbers={column: n + 1 for column, n in at.items()},
        meanings=vocabulary.meanings,
    )


def _against_geometry(
    source: str, points: Sequence[MapPoint], heading: Heading, axes: Sequence[Heading]
) -> Iterator[Remark]:
    """The first point whose property under this heading casts doubt on its geometry."""
    columns = [axis.column for axis in axes]
    for point in points:
        cell, said = point.properties.get(heading.text, ""), ""
        with suppress(InputError, IndexError):  # a cell or a geometry that lacks the value
            if heading.column in ANGLES and heading.column in columns:
                said = _other_angle(heading, cell, point.geometry[columns.index(heading.column)])
            elif {heading.column, columns[2]} <= {*_KINDS} and heading.unit in ("", "m"):
                said = _other_height(heading, cell, point.geometry[2], columns[2])
        if said:
            remedy = "Give the points as a table, with the columns that are right."
            yield Remark.doubt("two-forms", Place(source, point.line), said, heading.text, remedy)
            return


def _other_angle(heading: Heading, cell: str, own: str) -> str:
    apart_deg = parse_angle(cell, "NS" if heading.column == "latitude" else "EW") - parse_number(
        own
    )
    allowed_deg = max(_SAME_ANGLE_DEG, 10.0 ** -len(cell.partition(".")[2]))
    if heading.unit not in ("", "deg") or abs((apart_deg + 180) % 360 - 180) <= allowed_deg:
        return ""
    return f"'{heading.text}' is {cell}, but the geometry's {own} was used."


def _other_height(heading: Heading, cell: str, own: str, kind: str) -> str:
    """Heights of one kind should agree, and those of two kinds should not."""
    agree = abs(parse_number(cell) - parse_number(own)) < _SAME_HEIGHT_M
    if heading.column == kind:
        return "" if agree else f"'{heading.text}' is {cell}, but the geometry's {own} was used."
    said = f"the geometry's {own} was read as the {kind.replace('_', ' ')}"
    return f"{said}, but is also given as '{heading.text}'." if agree else ""
