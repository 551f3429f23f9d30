"""The lines of a table: which are rows, and what is in doubt about those and the others."""

import re
from collections.abc import Iterator, Sequence

from solver.core import CUT_SHORT, IGNORE, InputError, Place, Remark, meaning_of
from solver.formats.tables.cells import (
    DITTO,
    Record,
    is_comment,
    is_numeric,
    split_at_blanks,
    split_header,
    split_records,
)
from solver.formats.tables.headings import Heading
from solver.formats.tables.layout import TableLayout, Vocabulary
from solver.formats.tables.table import (
    EITHER_WAY,
    TableRow,
    UserTable,
    split_unit,
    unread_columns,
)
from solver.formats.tables.table_file import END_OF_FILE, TableFile
from solver.formats.text import counted, listed, shortened

# What people and programs write where a value is lacking, or is the same as above.
_PLACEHOLDER = re.compile(rf"[-–—?*.#x{DITTO}]+|#?n/?a|nan|null|none", re.IGNORECASE)
# A number with a fraction, or a time of day: what a row holds and a title seldom does.
_VALUE = re.compile(r"(?<![\d.:])(?:\d+[.,]\d+|\d\d?:\d\d(?::\d\d)?)(?![.:]?\d)")
_NUMBER = re.compile(r"[+-]?(\d+|\d*[.,]\d+)([eE][+-]?\d+)?")
_FRACTION = re.compile(r"[+-]?\d+[.,](\d+)")
# A measured value or a time of day at the end of a name, or one with a fraction at its start.
_VALUE_IN_NAME = re.compile(r".\d[.,]\d{2,}$|^-?\d+[.,]\d{2,}[^\d]|\d\d?:\d\d:\d\d")
_ROW = "row"  # the answer that a line which begins like a comment is a row


def read_rows(
    lines: Sequence[str], layout: TableLayout, place: Place, vocabulary: Vocabulary, file: TableFile
) -> UserTable:
    grid = _Rows(lines, layout, place, vocabulary)
    kept: list[Record] = []
    skipped: list[int] = []
    remarks = [*grid.rows_above_header()]
    remarks += grid.row_within(layout.top + 1, [heading.text for heading in layout.headings])
    records = _records(lines, layout, str(place))
    for (line, cells), (following, _) in zip(
        records, [*records[1:], (len(lines) + 1, [])], strict=False
    ):
        remarks += grid.swallowed(line, following)
        if not any(re.search(r"\w", cell) for cell in cells):
            continue  # an empty row, or a rule
        named = is_comment(lines[line - 1]) and meaning_of(cells[0], place.source, file.read_as)
        if grid.has_numbers(cells) and (named == _ROW or not grid.is_aside(line, cells)):
            kept.append((line, cells))
        elif doubt := grid.lost_row(line, cells, kept[-1][0] if kept else 0):
            remarks.append(doubt)
        else:
            skipped.append(line)
    if not kept:
        raise InputError("Empty table", f"{place} has a header and no rows.", "Add the rows.")

    rows = [grid.row(line, cells) for line, cells in kept]
    remarks += grid.damage(kept)
    remarks += grid.merged_cells(kept)
    remarks += grid.unfinished(kept) if file.unended and kept[-1][0] == len(lines) else ()
    if skipped:
        said = f"skipped {counted(len(skipped), 'line')} of comment, totals or no numbers"
        text = f"{place}: {said} ({listed([*map(str, skipped)])})."
        remarks.append(Remark("lines-skipped", place._replace(line=skipped[0]), text))
    numbers = [split_unit(row.cells[column])[0] for row in rows for column in grid.numeric]
    titles = max(layout.top, layout.start - 1)  # the upper of two rows of headings may be one
    return UserTable(
        place,
        {column: layout.headings[at] for column, at in grid.places.items()},
        tuple(rows),
        *_decimal_style(numbers),
        remarks=(*layout.remarks, *remarks),
        unread=unread_columns(layout.headings, [(n, grid.joined(cells)) for n, cells in kept]),
        asides=tuple((line, lines[line - 1]) for line in (*range(1, titles + 1), *skipped)),
        header_line=layout.top + 1 if layout.start else 0,
        numbers={column: at + 1 for column, at in grid.places.items()},
        meanings=vocabulary.meanings,
        read_as=file.read_as,
    )


class _Rows:
    """Lines of cells under one header."""

    def __init__(
        self, lines: Sequence[str], layout: TableLayout, place: Place, vocabulary: Vocabulary
    ) -> None:
        self.lines, self.layout, self.place, self.vocabulary = lines, layout, place, vocabulary
        self.places = _places(layout, place)
        self.numeric = {c: at for c, at in self.places.items() if c not in vocabulary.names}
        self.width = len(layout.headings)
        self.at_blanks = not layout.separator.strip(" ")

    def has_numbers(self, cells: Sequence[str]) -> bool:
        return any(is_numeric(_cell(cells, at)) for at in self.numeric.values())

    def is_aside(self, line: int, cells: Sequence[str]) -> bool:
        is_total = re.fullmatch(r"(Grand |Sub)?[Tt]otals?:?", cells[0])
        return is_comment(self.lines[line - 1]) or bool(is_total)

    def joined(self, cells: Sequence[str]) -> list[str]:
        """A description in the last column may hold the separator. So may any words at the end of
        a table whose separator is blanks."""
        last = self.layout.headings[-1].column
        open_ended = self.at_blanks and last in ("", "description")
        if last != "description" and not open_ended:
            return [*cells]
        rest = " ".join(filter(None, cells[self.width - 1 :]))
        pushed = not open_ended and re.fullmatch(r"[\d. -]+ [\d. -]+", rest)  # by decimal commas
        return [*cells[: self.width - 1], *(rest.split() if pushed else [rest])]

    def row(self, line: int, cells: Sequence[str]) -> TableRow:
        cells = self.joined(cells)
        if any(map(is_numeric, cells[self.width :])):
            raise InputError(
                "Bad table",
                f"{self.place}, line {line}: there are {len(cells)} values under {self.width} "
                "headings.",
                "Quote any name or number that holds the separator, or separate with semicolons.",
            )
        texts = {column: _cell(cells, at) for column, at in self.places.items()}
        lacking = {column: "" for column in self.numeric if _PLACEHOLDER.fullmatch(texts[column])}
        return TableRow(line, texts | lacking)

    def rows_above_header(self) -> Iterator[Remark]:
        for line, text in enumerate(self.lines[: self.layout.top], 1):
            cells = split_at_blanks(text) if self.at_blanks else text.split(self.layout.separator)
            values = [at for at in self.numeric.values() if _VALUE.fullmatch(_cell(cells, at))]
            if len(values) >= min(2, len(self.numeric)) and not is_comment(text):
                said = "it looks like a row, but stands above the header and was not read."
                yield self._doubt("lost-row", line, 0, said, text, "Move it below the header.")

    def swallowed(self, line: int, following: int) -> Iterator[Remark]:
        """A quoted cell may run over several lines, but none of those should look like a row."""
        for inside in range(line + 1, following):
            text = self.lines[inside - 1]
            if self.layout.separator in text and _VALUE.search(text):
                said = f"a quotation mark on line {line} makes this line a part of one cell."
                yield self._doubt("lost-row", inside, 0, said, text, "Remove the quotation marks.")

    def _broken_row(self, line: int, cells: Sequence[str]) -> Remark | None:
        """Of a line below a row: a doubt, if it begins with a number and is too short for a row."""
        if not (_NUMBER.fullmatch(cells[0]) and (len(cells) < self.width or "." in cells[0])):
            return None
        if self.at_blanks and len(cells) > 1 and cells[0].isdigit():
            return None  # `12 points listed`
        said = f"'{cells[0]}' may be the rest of the row above, and was skipped."
        return self._doubt("lost-row", line, 0, said, cells[0], "Keep each row on one line.")

    def lost_row(self, line: int, cells: Sequence[str], last_row: int) -> Remark | None:
        """Of a line that is not read as a row: a doubt, if it may have been meant as one.

        `last_row` is the line of the row before it, or 0.
        """
        if 0 < last_row == line - 1 and (doubt := self._broken_row(line, cells)):
            return doubt
        may_be_header = not (last_row or self.layout.start)
        text = self.lines[line - 1].strip()
        if self.is_aside(line, cells):
            if not (self.has_numbers(cells) and re.fullmatch(r"(#|%|//)\S+", cells[0])):
                return None
            said = f"'{shortened(cells[0])}' may be a name, but its line was taken for a comment."
            remedy = "A comment has a blank after its mark."
            return self._doubt("lost-row", line, 0, said, cells[0], remedy, (_ROW, IGNORE))
        columns = [heading.column for heading in self.vocabulary.understand(cells)]
        if self.vocabulary.is_header(set(columns)):
            ours = [heading.text.strip().casefold() for heading in self.layout.headings]
            if all(map(str.startswith, ours, map(str.casefold, cells))):
                return None
            said = "here is a second header, but the rows below it were read by the first."
            return self._doubt("lost-row", line, 0, said, text, "Keep one table in the file.")
        words = [cell for at in self.numeric.values() if (cell := _cell(cells, at))]
        unreadable = any(map(_PLACEHOLDER.fullmatch, words)) or (
            len(words) >= min(2, len(self.numeric)) and not (self.at_blanks or may_be_header)
        )
        is_blank = len(cells) == self.width and not words  # a row whose values are all empty
        values = 0 if is_blank else len(_VALUE.findall(text))
        is_merged = not words and len(cells) > 1 and re.fullmatch(r"\S+\d[.,]\d{3,}", cells[0])
        if unreadable or is_merged or values > 1 or (values and re.search(r"\S[;,|\t]\d", text)):
            said = f"'{shortened(text)}' has no readable number in its columns, and was skipped."
            return self._doubt("lost-row", line, 0, said, text, "Check its separators and values.")
        return None

    def damage(self, rows: Sequence[Record]) -> Iterator[Remark]:
        """Cells that cannot be read, and cells that seem to have slipped into the next column."""
        header = split_header(self.lines[self.layout.top], self.layout.separator)
        shortest = min(len(cells) for _, cells in rows) if len(rows) > 1 else 0
        usual = max(self.width, shortest, len(header) if self.layout.start else 0)
        # A column of whole numbers, such as codes, shows itself beside values that have a point.
        coded = {
            at
            for _, cells in rows
            for at in self.numeric.values()
            if "." in _cell(cells, at) and _cell(cells, at + 1).isdigit() and len(cells) <= usual
        }
        for line, cells in rows:
            for column, at in self.numeric.items():
                cell, under = _cell(cells, at), self.layout.headings[at].text.strip()
                if _PLACEHOLDER.fullmatch(cell):
                    said = f"'{cell}' under '{under}' is not a value, and was taken as empty."
                    remedy = "Fill in the value, or empty the cell."
                    yield self._doubt("unreadable-cell", line, at + 1, said, cell, remedy)
                elif self._has_slipped(cells, column, len(cells) > usual, at in coded):
                    both = f"{cell}{self.layout.separator}{cells[at + 1]}"
                    said = (
                        f"'{both}' was read as two cells, but may be one value under '{under}', "
                        "parted by a decimal comma or a stray separator."
                    )
                    remedy = "Write the value with a decimal point, in its own column."
                    yield self._doubt("slipped-cell", line, at + 1, said, f"split {under}", remedy)
            yield from self._surplus(line, cells)
            yield from self.row_within(line, cells[self.width - 1 :] if len(cells) > usual else ())

    def merged_cells(self, rows: Sequence[Record]) -> Iterator[Remark]:
        """Where a separator is lost, a name or a code takes in a value, and its row lacks one.

        Names may be chainages, such as `0+120.50`. Then rows that lack nothing have them too.
        """
        for column, at in self.places.items():
            if column in self.numeric or not {at - 1, at + 1} & {*self.numeric.values()}:
                continue
            if column not in (*self.vocabulary.identifiers, "code"):
                continue
            alike = [(n, cells) for n, cells in rows if _VALUE_IN_NAME.search(_cell(cells, at))]
            lacking = [
                (line, cells[at])
                for line, cells in alike
                if not _cell(cells, at + 1)
                or (len(cells) < self.width and len(alike) < max(len(rows), 2))
            ]
            for line, cell in lacking if len(lacking) == len(alike) else ():
                said = f"'{shortened(cell)}' was read as one cell, but seems to hold a value too."
                remedy = "Look for a lost separator in the row."
                yield self._doubt("merged-cell", line, at + 1, said, cell, remedy)

    def _has_slipped(self, cells: Sequence[str], column: str, overlong: bool, coded: bool) -> bool:
        at = self.numeric[column]
        cell, beside = _cell(cells, at), _cell(cells, at + 1)
        if self.at_blanks or not _NUMBER.fullmatch(beside):
            return False
        in_text = at + 1 not in self.numeric.values()
        are_sound = _FRACTION.fullmatch(cell) and _FRACTION.fullmatch(beside)
        if overlong and (in_text or not are_sound):
            return True
        if not cell:
            is_text = at + 1 >= self.width or self.layout.headings[at + 1].column
            return bool(in_text and is_text and _FRACTION.fullmatch(beside))
        is_whole = cell.lstrip("+-").isdigit() and self.layout.headings[at].unit not in ("mm", "cm")
        if self.layout.separator != "," or not (is_whole and beside.isdigit()) or coded:
            return False
        lengths = self.vocabulary.lengths
        if column not in lengths or f"{column}_min" in self.numeric:
            return False  # whole degrees stand beside minutes, and whole sigmas beside others
        next_heading = self.layout.headings[at + 1] if at + 1 < self.width else Heading("")
        if in_text:
            return not next_heading.answer
        has_fractions = any("." in _cell(cells, n) for c, n in self.numeric.items() if c in lengths)
        return has_fractions and len(beside) > 1 and next_heading.unit not in ("mm", "cm")

    def _surplus(self, line: int, cells: Sequence[str]) -> Iterator[Remark]:
        """Words beyond the header are a remark after a number. After a name, they may be a part of
        it, or have been pushed out of their column."""
        last = self.layout.headings[-1].column
        beyond = next(filter(None, self.joined(cells)[self.width :]), "")
        if (
            beyond
            and last not in ("", "code")
            and not (last in self.numeric and cells[self.width - 1])
        ):
            said = f"'{shortened(beyond)}' stands beyond the last heading, and was not read."
            remedy = "Look for a stray separator in the row."
            yield self._doubt("slipped-cell", line, self.width + 1, said, beyond, remedy)

    def row_within(self, line: int, cells: Sequence[str]) -> Iterator[Remark]:
        """Where a line end is lost, a row stands among the headings, or in a description."""
        values = [cell for cell in cells if _VALUE.fullmatch(cell.strip())]
        if len(values) >= min(2, len(self.numeric)) and not self.at_blanks:
            said = f"values such as '{values[0]}' follow its last column, as if of another row."
            yield self._doubt("lost-row", line, 0, said, values[0], "Give each row its own line.")

    def unfinished(self, rows: Sequence[Record]) -> Iterator[Remark]:
        """Of a last row without a line end: whether it stops sooner than all the others do."""
        (line, cells), others = rows[-1], [cells for _, cells in rows[:-1]]
        at = len(cells) - 1

        def digits(cell: str) -> int:
            return len(found[1]) if (found := _FRACTION.fullmatch(cell)) else 0

        above = {digits(_cell(row, at)) for row in others}
        in_number = at in self.numeric.values() and (
            cells[at].endswith(".")
            or (len(above) == 1 and bool(cells[at]) and digits(cells[at]) < max(above))
        )
        missing = [each for each in self.numeric.values() if each > at]
        in_row = bool(others) and any(all(_cell(row, each) for row in others) for each in missing)
        if in_number or in_row:
            said = f"the file ends at '{cells[at]}' without a line end, and may be cut short."
            remedy = "Check the last row, and end it with a line break."
            yield self._doubt(CUT_SHORT, line, at + 1, said, END_OF_FILE, remedy)

    def _doubt(
        self,
        code: str,
        line: int,
        column: int,
        said: str,
        subject: str,
        remedy: str,
        meanings: tuple[str, ...] = (),
    ) -> Remark:
        place = self.place._replace(line=line, column=column)
        return Remark.doubt(code, place, said, subject, remedy, meanings)


def _cell(cells: Sequence[str], at: int) -> str:
    return cells[at].strip() if at < len(cells) else ""


def _places(layout: TableLayout, place: Place) -> dict[str, int]:
    places: dict[str, int] = {}
    for at, heading in enumerate(layout.headings):
        column = heading.column
        if column and places.setdefault(column, at) != at and column != "description":
            raise InputError(
                "Bad table",
                f"{place}, line {layout.top + 1}: columns {places[column] + 1} and {at + 1} "
                f"both mean '{column}'.",
                f'Rename or remove one of them, or give --read-as "{heading.text}=ignore".',
            )
    return places


def _records(lines: Sequence[str], layout: TableLayout, source: str) -> list[Record]:
    if layout.separator.strip(" "):
        return split_records(lines, layout.start, layout.separator, source)
    columns = {heading.column for heading in layout.headings}
    whole_angles = "latitude" in columns and "latitude_min" not in columns
    records = []
    for number, line in enumerate(lines[layout.start :], layout.start + 1):
        cells = split_at_blanks(line)
        if len(cells) > len(layout.headings):
            wide = re.split(r"\s{2,}", line.strip())
            fits = len(wide) == len(layout.headings) and len(layout.separator) > 1
            cells = wide if fits else split_at_blanks(line, whole_angles)
        records.append((number, cells))
    return records


def _decimal_style(numbers: Sequence[str]) -> tuple[str | None, bool]:
    marks, grouped = set(), False
    for text in numbers:
        last = max(text.rfind("."), text.rfind(","))
        if last >= 0 and text.count(text[last]) == 1 and not EITHER_WAY.fullmatch(text):
            marks.add(text[last])
            grouped = grouped or ("." in text and "," in text)
    return (marks.pop() if len(marks) == 1 else None), grouped
