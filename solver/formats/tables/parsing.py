"""Tables as spreadsheets, editors, instruments and agencies save them.

The steps: find the header, sort the lines below it into rows and others, and note whatever was not
understood. Which columns are used is up to the caller, who then asks for `account_for`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from solver.core import IGNORE, InputError, Place, Remark
from solver.formats.tables.layout import (
    NoHeader,
    TableLayout,
    Vocabulary,
    find_header,
    named_order,
    with_answers,
)
from solver.formats.tables.rows import read_rows
from solver.formats.tables.table import UserTable
from solver.formats.tables.table_file import TableFile
from solver.formats.text import listed, printable

_LONGEST_COVER = 40  # lines of a sheet that only describes the job


def parse_table(file: TableFile, vocabulary: Vocabulary, order: str | None = None) -> UserTable:
    """Of a workbook, the first sheet that holds such a table. An `order` names the columns."""
    vocabulary = with_answers(vocabulary, file.source, file.read_as)
    file = _in_code_page_of_headings(file, vocabulary)
    sheets = {name: text.split("\n") for name, text in file.sheets.items()}
    headers = {name: find_header(lines, vocabulary) for name, lines in sheets.items()}
    name = next((name for name in sheets if headers[name]), next(iter(sheets)))
    lines, layout = sheets[name], headers[name]
    place = Place(file.source, sheet=name if len(sheets) > 1 else "")
    if order and order.strip():
        layout = named_order(lines, order.strip(), place, vocabulary)
    if layout is None:
        raise NoHeader(
            "No header",
            f"{file.source} has no line that names the columns of {vocabulary.what}. "
            f"It begins: {printable(lines[0][:60])}",
            f'{vocabulary.remedy} Or say what its headings mean: --read-as "HEADING=MEANING".',
        )
    _require_answers_understood(layout, place, vocabulary)
    table = read_rows(lines, layout, place, vocabulary, file)
    names = [row.cells[c] for c in vocabulary.identifiers if table.has(c) for row in table.rows]
    others = {other: bool(header) for other, header in headers.items() if other != name}
    covers = [line for other in others if not others[other] for line in _cover(sheets[other])]
    elsewhere = [(0, text) for text in (name, *covers) if text]
    table = replace(table, asides=(*table.asides, *file.comments.get(name, ()), *elsewhere))
    return table.remarking(
        *file.remarks,
        *file.on_encoding(names),
        *_other_sheets(place, others),
        *_rows_set_aside(table, file.set_aside.get(name, {})),
    )


def _cover(lines: Sequence[str]) -> Sequence[str]:
    """The lines of a sheet that describes the job. Those of any other table say nothing of ours."""
    filled = [cells for line in lines if (cells := [*filter(None, line.split("\t"))])]
    is_cover = len(filled) <= _LONGEST_COVER and all(len(cells) <= 2 for cells in filled)
    return [": ".join(cells) for cells in filled] if is_cover else ()


def _rows_set_aside(table: UserTable, how: Mapping[int, str]) -> Iterator[Remark]:
    for row in (row for row in table.rows if row.line in how):
        said = f"the row is {how[row.line]}, but was read like the others."
        remedy = "Delete it if it is not to be used."
        yield table.doubt("set-aside", said, f"{how[row.line]} rows", remedy, row)


def _in_code_page_of_headings(file: TableFile, vocabulary: Vocabulary) -> TableFile:
    """Headings that make sense in one code page settle which it is, better than statistics can."""
    if not file.guessed:
        return file

    def understood(page: str) -> int:
        layout = find_header(file.in_code_page(page).text.split("\n"), vocabulary)
        return sum(
            bool(heading.column and heading.column != "id" and not heading.unexplained)
            for heading in (layout.headings if layout else ())
            if not heading.text.isascii()
        )

    pages = file.guessed.names
    best = max(pages, key=understood)
    return file.in_code_page(best) if understood(best) else file


def _require_answers_understood(layout: TableLayout, place: Place, vocabulary: Vocabulary) -> None:
    for heading in layout.headings:
        if heading.answer not in ("", IGNORE) and not (heading.column or heading.idle):
            raise InputError(
                "Unknown meaning",
                f"{place}: '{heading.text}' was said to mean '{heading.answer}', which is no "
                f"column of {vocabulary.what}.",
                f"Choose from {listed([*vocabulary.meanings, 'ignore'], 20)}. If the answer is "
                "meant for another file, put that file's name and a colon before it.",
            )


def _other_sheets(place: Place, has_table: dict[str, bool]) -> Sequence[Remark]:
    whole = Place(place.source)
    remarks = [
        Remark.doubt(
            "other-sheet",
            whole,
            f"the sheet '{place.sheet}' was read, and not '{name}', which has such a table too.",
            name,
            "Keep one table of this kind in the workbook.",
        )
        for name in has_table
        if has_table[name]
    ]
    if others := [f"'{name}'" for name in has_table if not has_table[name]]:
        said = f"the sheet '{place.sheet}' was read, and not {listed(others)}."
        remarks.append(Remark.on_file("other-sheet", place.source, said))
    return remarks
