"""A table once it is read: rows of text under columns of known meaning."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace

from solver.core import InputError, Place, Remark, inner_record
from solver.formats.tables.headings import UNIT_SIZES_M, Heading, unit_named
from solver.formats.text import shortened
from solver.formats.typed import parse_number

# 1,234 and 1.234 may each be a whole number or a fraction.
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@inner_record
class TableRow:
    line: int
    cells: Mapping[str, str]  # column -> text


@inner_record
class UnreadColumn:
    """A column that is not used."""

    heading: Heading
    number: int  # counted from 1
    cells: Mapping[int, str]  # line -> text, of those that hold anything
    follows: str = ""  # the column before it, if that is understood

    @property
    def subject(self) -> str:
        return self.heading.text.strip() or f"column {self.number}"

    @property
    def label(self) -> str:
        text = self.heading.text.strip()
        return f"'{shortened(text)}'" if text else f"column {self.number}, which has no heading,"

    @property
    def numeric(self) -> bool:
        pattern = r"[-+\d.,\s]+([eE][-+]?\d+)?"
        return self.number > 1 and all(re.fullmatch(pattern, c) for c in self.cells.values())

    @property
    def lettered(self) -> bool:
        return all(cell.upper() in ("N", "S", "E", "W") for cell in self.cells.values())


@inner_record
class UserTable:
    place: Place  # its file and sheet
    headings: Mapping[str, Heading]  # every column that is understood
    rows: tuple[TableRow, ...]
    decimal_mark: str | None = "."  # None unless the numbers agree on one
    grouped: bool = True  # some number shows both a decimal mark and grouped thousands
    remarks: tuple[Remark, ...] = ()
    unread: tuple[UnreadColumn, ...] = ()
    asides: tuple[tuple[int, str], ...] = ()  # titles, comments and footers, with their line or 0
    header_line: int = 0
    numbers: Mapping[str, int] = field(default_factory=dict)  # of the columns, counted from 1
    meanings: tuple[str, ...] = ()  # headings to offer for a column that is not understood
    read_as: Sequence[str] = ()  # the user's answers

    @property
    def source(self) -> str:
        return str(self.place)

    @property
    def labels(self) -> list[tuple[int, str]]:
        """The `asides`, and the few words that fill a column which is not understood. Either may
        say what the numbers are."""
        found = [*self.asides]
        for column in (c for c in self.unread if not (c.heading.idle or c.heading.answer)):
            lines = {cell: max(line, 0) for line, cell in reversed([*column.cells.items()])}
            if len(lines) < 3 and not column.numeric:
                found += [(line, cell) for cell, line in lines.items() if len(cell.split()) < 7]
        remarks = {row.cells.get("description", ""): row.line for row in self.rows[::-1]}
        found += [(line, cell) for cell, line in remarks.items() if re.match(r"EPSG\W*\d+$", cell)]
        return found

    def has(self, *columns: str) -> bool:
        return all(column in self.headings for column in columns)

    def require(self, row: TableRow, columns: Sequence[str]) -> None:
        if missing := [column for column in columns if not self.has(column)]:
            raise self.error(row, f"the column '{missing[0]}' is missing.", "Add it.")

    def name(self, row: TableRow, column: str) -> str:
        if not row.cells[column]:
            raise self.error(row, f"the column '{column}' is empty.", "Fill in the name.")
        return row.cells[column]

    def distinct(self, column: str) -> list[str]:
        """The different texts in a column, if the table has it."""
        return [*filter(None, dict.fromkeys(row.cells.get(column, "") for row in self.rows))]

    def number(self, row: TableRow, column: str) -> float:
        """As written, whatever its unit."""
        text = split_unit(row.cells[column])[0]
        mark = self.decimal_mark
        if mark and mark not in text and not self.grouped and EITHER_WAY.fullmatch(text):
            raise self.error(
                row,
                f"'{text}' may be a fraction or thousands, as other numbers use '{mark}'.",
                "Use one decimal mark throughout.",
            )
        try:
            return parse_number(text, mark)
        except InputError as error:
            cause = error.cause if text else "there is no value."
            raise self.error(row, f"in the column '{column}', {cause}", error.remedy) from None

    def parsed(self, row: TableRow, column: str, parse: Callable[[str], float]) -> float:
        try:
            return parse(row.cells[column])
        except InputError as error:
            raise self.error(
                row, f"in the column '{column}', {error.cause}", error.remedy
            ) from None

    def unit(self, row: TableRow, column: str) -> str:
        """Of a length, as its cell, its heading or a column of units names it. Else empty."""
        named = split_unit(row.cells[column])[1] or self.headings[column].unit
        if named or not (text := row.cells.get("unit")):
            return named
        if not (named := unit_named(text)):
            raise self.error(row, f"'{text}' is not a unit.", "Write m, ft or US ft.")
        return named

    def metres(self, row: TableRow, column: str, power: int = 1) -> float:
        """A length, or with `power` 2 a variance. The two feet differ by 2 ppm, so this takes
        either for a short length; a coordinate needs its grid."""
        unit = self.unit(row, column) or "m"
        if (size_m := UNIT_SIZES_M.get("ift" if unit == "ft" else unit)) is None:
            raise self.error(row, f"the column '{column}' is in {unit}.", "Give it in metres.")
        return self.number(row, column) * size_m**power

    def error(self, row: TableRow, cause: str, remedy: str) -> InputError:
        where = f"{self.source}, line {row.line}" if row.line else self.source
        return InputError("Bad table", f"{where}: {cause}", remedy)

    def doubt(
        self,
        code: str,
        sentence: str,
        subject: str,
        remedy: str = "",
        row: TableRow | None = None,
        column: str = "",
        meanings: tuple[str, ...] = (),
    ) -> Remark:
        """On a row or a cell; without a row, on a heading."""
        line = row.line if row else self.header_line if column else 0
        place = self.place._replace(line=line, column=self.numbers.get(column, 0) if line else 0)
        return Remark.doubt(code, place, sentence, subject, remedy, meanings)

    def note(self, code: str, sentence: str) -> Remark:
        return Remark(code, self.place, f"{self.source}: {sentence}")

    def remarking(self, *remarks: Remark) -> "UserTable":
        return replace(self, remarks=(*self.remarks, *remarks))

    def reading_as(self, unread: UnreadColumn, column: str) -> "UserTable":
        """With a column whose cells have shown what it is."""
        rows = (
            replace(r, cells={**r.cells, column: unread.cells.get(r.line, "")}) for r in self.rows
        )
        return replace(
            self,
            headings={**self.headings, column: Heading(unread.subject, column)},
            rows=tuple(rows),
            unread=tuple(other for other in self.unread if other is not unread),
            numbers={**self.numbers, column: unread.number},
        )

    def as_unread(self, column: str) -> UnreadColumn:
        # The rows of a file without lines are told apart by their order.
        cells = {row.line or -at: row.cells[column] for at, row in enumerate(self.rows)}
        filled = {line: cell for line, cell in cells.items() if cell}
        return UnreadColumn(self.headings[column], self.numbers[column], filled)


def unread_columns(
    headings: Sequence[Heading], rows: Sequence[tuple[int, Sequence[str]]]
) -> tuple[UnreadColumn, ...]:
    """Those that hold something under a heading that is not understood, or under none."""
    columns = [heading.column for heading in headings]
    found = []
    for at in range(max(len(cells) for _, cells in rows)):
        heading = headings[at] if at < len(headings) else Heading("")
        if heading.column and heading.column not in columns[:at]:
            continue
        if cells := {line: row[at] for line, row in rows if at < len(row) and row[at]}:
            follows = columns[at - 1] if 0 < at <= len(columns) else ""
            found.append(UnreadColumn(heading, at + 1, cells, follows))
    return tuple(found)


def made_table(source: str, records: Sequence[Mapping[str, object]]) -> UserTable:
    """A table of values that were not read from one. Each record is column -> value, and may give
    its `line`."""
    columns = dict.fromkeys(c for record in records for c in record if c != "line")
    rows = (
        TableRow(int(str(record.get("line", 0))), {c: str(record.get(c, "")) for c in columns})
        for record in records
    )
    headings = {column: Heading(column, column) for column in columns}
    numbers = {column: number for number, column in enumerate(columns, 1)}
    return UserTable(Place(source), headings, tuple(rows), numbers=numbers)


def split_unit(cell: str) -> tuple[str, str]:
    """`144.36 ft` as its number and its unit."""
    found = re.fullmatch(r"(.*\d)\s*\(?([A-Za-z][A-Za-z. ]*)\)?", cell) if len(cell) < 60 else None
    unit = unit_named(found[2]) if found else ""
    return (found[1], unit) if found and unit else (cell, "")
