"""The sheets of an .xlsx workbook as text, so that they are read as any other table is."""

import csv
import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from functools import cache
from typing import Any

from solver.core import InputError, Remark, inner_record
from solver.formats.tables.cells import is_numeric
from solver.formats.tables.headings import unit_named

_LARGEST_UNPACKED_BYTES = 500_000_000
# Sheets pack about 10 to 1. Only the same few bytes over and over pack far better.
_MOST_EXPANSION = 100
_ALWAYS_ALLOWED_BYTES = 4 << 20
# Formatting leaves cells and rows with no value. Those that say where they are can simply go.
_EMPTY_CELL = re.compile(rb"<c (?=[^<>]*\br=)[^<>]*(?:/>|></c>)")
_EMPTY_ROW = re.compile(rb"<row (?=[^<>]*\br=)[^<>]*(?:/>|></row>)")
# Of those that do not, openpyxl reads this many in a few seconds.
_MOST_EMPTY_CELLS = 300_000
_PADDED_COLUMNS = 200  # rows are made equally long up to this, as in a CSV file
_LAST_ROW = 1 << 20  # of Excel
_COMMENTS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/comments"


@inner_record
class Workbook:
    """Each visible sheet that holds anything, by its name."""

    sheets: dict[str, str]  # a row to a line, with tabs between the cells
    comments: dict[str, list[tuple[int, str]]]  # on cells, each with its row
    set_aside: dict[str, dict[int, str]]  # row -> `hidden` or `struck out`
    remarks: tuple[Remark, ...]


def read_workbook(data: bytes, source: str) -> Workbook:
    import openpyxl

    try:
        data = _without_empty_cells(data, source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that do not concern values
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
                for results in (True, False)
            )
            visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
            sheets = {sheet.title: _text(sheet, formulas[sheet.title]) for sheet in visible}
            comments = {sheet.title: _comments(sheet) for sheet in visible}
            set_aside = {sheet.title: _rows_set_aside(sheet) for sheet in visible}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            "Not a table",
            f"{source} is an archive, or a workbook that cannot be read ({error}).",
            "Save the sheet as .xlsx or CSV.",
        ) from None
    if not any(sheets.values()):
        raise InputError("Empty file", f"{source} is empty.", "Choose another file.")
    hidden = (sheet.title for sheet in values.worksheets if sheet not in visible)
    remarks = (
        Remark.on_file("other-sheet", source, f"the hidden sheet '{n}' was not read.")
        for n in hidden
    )
    filled = {name: text for name, text in sheets.items() if text}
    return Workbook(filled, comments, set_aside, tuple(remarks))


def _comments(sheet: Any) -> list[tuple[int, str]]:
    """A sheet that is only read does not list them, so they are taken from its archive."""
    from openpyxl.comments.comment_sheet import CommentSheet
    from openpyxl.packaging.relationship import get_dependents, get_rels_path
    from openpyxl.utils import coordinate_to_tuple
    from openpyxl.xml.functions import fromstring

    archive, listing = sheet.parent._archive, get_rels_path(sheet._worksheet_path)
    parts: Any = get_dependents(archive, listing) if listing in archive.namelist() else None
    return [
        (coordinate_to_tuple(cell)[0], " ".join(comment.text.split()))
        for part in (parts.find(_COMMENTS) if parts else ())
        for cell, comment in CommentSheet.from_tree(fromstring(archive.read(part.target))).comments
    ]


def _rows_set_aside(sheet: Any) -> dict[int, str]:
    with sheet._get_source() as stream:
        hidden = re.findall(rb'<row (?=[^<>]*hidden="(?:1|true)")[^<>]*\br="(\d+)"', stream.read())
    found = dict.fromkeys(map(int, hidden), "hidden")
    if any(font.strike for font in sheet.parent._fonts):
        cells = (cell for row in sheet.iter_rows() for cell in row if cell.value is not None)
        found |= {cell.row: "struck out" for cell in cells if cell.font.strike}
    return found


def _without_empty_cells(data: bytes, source: str) -> bytes:
    """openpyxl makes an object of every cell, which for millions of empty ones takes minutes."""
    lean = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(lean, "w") as copy:
        size = sum(member.file_size for member in archive.infolist())
        allowed = max(_ALWAYS_ALLOWED_BYTES, _MOST_EXPANSION * len(data))
        if size > min(allowed, _LARGEST_UNPACKED_BYTES):
            raise _swollen(source, f"unpacks to {size / 1e6:,.0f} MB, most likely of empty cells")
        for name in archive.namelist():
            content = archive.read(name)
            if "worksheets/" in name and b"<c>" not in content and b"<row>" not in content:
                content = _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", content))
            if "worksheets/" in name and (count := _empty_elements(content)) > _MOST_EMPTY_CELLS:
                raise _swollen(source, f"holds {count:,} empty cells")
            copy.writestr(name, content)
    return lean.getvalue()


def _empty_elements(sheet: bytes) -> int:
    """Roughly: its cells and rows, less two for each value."""
    elements = len(re.findall(rb"<(?:\w+:)?(?:c|row)[ />]", sheet))
    return elements - 2 * len(re.findall(rb"</(?:\w+:)?(?:v|is|f)>", sheet))


def _swollen(source: str, how: str) -> InputError:
    remedy = "Copy the table into a new workbook, or save its sheet as CSV."
    return InputError("File too large", f"{source} {how}.", remedy)


def _text(values: Any, formulas: Any) -> str:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs write a wrong size
    rows = []
    for row, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        cells = [_cell(*pair) for pair in zip(row, written, strict=False)]
        rows.append(cells if any(cells) else [])
        if len(rows) > _LAST_ROW:
            raise ValueError("it has too many rows")
    _fill_merged_cells(values, rows)
    width = max(map(len, rows), default=0)
    stream = io.StringIO()
    padded = (row + [""] * (min(width, _PADDED_COLUMNS) - len(row)) if row else row for row in rows)
    csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(padded)
    return stream.getvalue().rstrip("\n")


def _fill_merged_cells(sheet: Any, rows: list[list[str]]) -> None:
    """A number in a cell that is merged down several rows holds for each of them."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as stream:  # a sheet that is only read does not list its merged cells
        ranges = re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', stream.read())
    for left, top, _, bottom in (range_boundaries(each.decode()) for each in ranges):
        first, *below = rows[top - 1 : bottom] or [[]]
        if left <= len(first) and is_numeric(first[left - 1]):
            for row in filter(None, below):
                row += [""] * (left - len(row))
                row[left - 1] = first[left - 1]


def _cell(cell: Any, written: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that no spreadsheet has worked out must not pass for an empty cell.
        uncomputed = written.data_type == "f" and cell.data_type == "n"
        return f"{written.value} (never worked out)" if uncomputed else ""
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, time) and not value.second and "s" not in (cell.number_format or "s"):
        return f"{value:%H:%M} (a time)"
    if isinstance(value, time | timedelta):  # kept to the millisecond, which as an angle is 3 cm
        return f"{value} (a time)"
    if isinstance(value, int | float) and not isinstance(value, bool):
        if re.fullmatch("0{2,}", cell.number_format or "") and value == int(value):
            return f"{int(value):0{len(cell.number_format)}d}"  # 231, shown as 0231
        return f"{value:.15g} {_unit_shown(cell.number_format or '')}".strip()
    return " ".join(str(value).split())


@cache
def _unit_shown(number_format: str) -> str:
    """A format such as `0.000" ft"` shows a unit that the cell does not hold."""
    literals = re.findall(r'"([^"]*)"|\\(.)', number_format.partition(";")[0])
    words = "".join(map("".join, literals)).strip()
    return (
        "ft"
        if words == "'" and number_format.endswith(("'", '"'))
        else words * bool(unit_named(words))
    )
