"""The fate of every column of a table, once its reader knows which of them it uses.

A column that is not used is judged by what it holds, since its heading may be in any language.
Numbers and times are in doubt. Words are remarks or codes, unless they are of a kind that says how
to take the numbers.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from solver.core import IGNORE, Place, Remark, inner_record, settled
from solver.formats.tables.headings import heading_words, unit_named, units_mentioned
from solver.formats.tables.table import UnreadColumn, UserTable
from solver.formats.tables.words import TAPED_OTHERWISE, is_zone, yes_or_no
from solver.formats.text import listed, shortened

_FRACTION = r"[+\-−–]?\d*[.,]\d+"
# A number, an angle, a date or a time. With a fraction, a label or a unit may stand beside it.
_MEASURE = re.compile(
    r"[~≈±(+\-−–\s]*\d[\d\s.,:/°'\"′″+\-hTeE年月日時时分秒시분초)%]*"
    r"(?:[AP]M|[NSEWZ]|(?:UTC|GMT|GPST?)[\d:+-]*)?"
    rf"|(?:[^\W\d]{{1,3}} ?[=:]? ?|[~≈±])?{_FRACTION}(?: ?[^\W\d]+\.?)?|[NSEW] ?\d+[° ].*"
    r"|\d+ ?(?:m|ft) ?\d+ ?(?:in|cm)?"
    # Offsets: `0.25 m N`, `dN=0.25 dE=0.10`.
    rf"|(?:(?:[^\W\d]{{1,2}} ?[=:]? ?)?{_FRACTION}(?: ?[^\W\d]{{1,2}}\b){{0,2}}[ ,;/]*){{1,3}}"
)
_CERTAIN_MEASURE = re.compile(rf"{_FRACTION}|\d\d?:\d\d:\d\d")
# Words that tell how a height was taped, or that a solution or a point is not to be relied on.
_TELLING = re.compile(
    rf"(?:slope|inclin|наклон|경사|斜).*|.*(?:{TAPED_OTHERWISE.pattern}).*"
    r"|float\w*|flot\w+|free|check(?: ?point)?|approx\w*|handheld|[12]D",
    re.IGNORECASE,
)
# A quantity that is to be added to the values or taken off them: signed, in ppm, or with a verb.
_CORRECTION = re.compile(
    r"(?<![^\s:=(])(?<![\d°][ ])(?<!\d, )[+−-](?!0[.,]00)\d[.,]\d{2,3}(?![\d°]|[.,:]\d)"
    r"|(?<![\d.,+±])(?<![+±] )\d\d+(?:[.,]\d+)? ?ppm\b"
    r"|\b(?:add|subtract|deduct|plus|minus|less(?! than)|(?:offset|shift|rais|lower)(?:ed)?(?: by)?"
    r"|zuzüglich|abzüglich|ajouter|moins|sumar|restar)\b\W{1,3}\d[\d.,]*",
    re.IGNORECASE,
)
_OF_QUALITY = re.compile(r"(?i)accura|precis|clos(?:ure|e)|toleran|\border\b|genauig|converg")
_LISTED = 20  # columns in a note


@inner_record
class TableReading:
    """A table as it was read, for showing."""

    source: str
    columns: tuple[tuple[str, str], ...]  # each heading, and what it was read as
    remarks: tuple[Remark, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(remark.text for remark in self.remarks if not remark.in_doubt)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(remark.sentences for remark in self.remarks if remark.in_doubt)


def account_for(
    table: UserTable, used: Mapping[str, str], spare: Collection[str] = ()
) -> TableReading:
    """`used` gives each column that was used its meaning in words. `spare` columns are known to
    change no coordinate, as is a second form of the same position."""
    readings = {
        table.numbers[c]: (h.text, used.get(c, "not used")) for c, h in table.headings.items()
    }
    idle = [table.as_unread(column) for column in table.headings if column not in used]
    unused = [column for column in (*idle, *table.unread) if column.cells]
    doubts, harmless = [*_unexplained(table, used), *_stated_corrections(table)], []
    for column in sorted(unused, key=lambda column: column.number):
        heading = column.heading
        is_spare = heading.column in (*spare, "description") and not _has_slipped_heading(column)
        known = heading.idle or heading.answer == IGNORE or is_spare
        if doubt := None if known else _doubt_on(table, column):
            doubts.append(doubt)
        elif not heading.idle:
            harmless.append(column.label + " (as you said)" * (heading.answer == IGNORE))
        fate = "in doubt" if doubt else "not used"
        why = f": {heading.idle}" if heading.idle else ""
        fate = f"not understood, and {fate}" if not (known or heading.column) else f"{fate}{why}"
        readings[column.number] = (
            column.subject,
            fate if fate != "in doubt" else "not used, and in doubt",
        )
    if told := [f"'{h.text}' as {h.answer}" for h in table.headings.values() if h.answer]:
        doubts.append(table.note("answered", f"read {listed(told, _LISTED)}, as you said."))
    if harmless:
        text = f"{table.source}: not used: {listed(harmless, _LISTED)}."
        doubts.append(Remark("column-not-used", table.place, text))
    passed_over = {column.number for column in idle if column.cells}
    own = [
        r for r in table.remarks if r.place.column not in passed_over or r.code != "unreadable-cell"
    ]
    return TableReading(
        table.source,
        tuple(readings[number] for number in sorted(readings)),
        settled((*own, *doubts), table.read_as),
    )


def gathered(remarks: Iterable[Remark]) -> tuple[Remark, ...]:
    """Doubts that one answer would settle as one, which names the lines of the others."""
    groups: dict[object, list[Remark]] = defaultdict(list)
    for remark in dict.fromkeys(remarks):
        alike = remark.code, remark.place.source, remark.subject, remark.fate
        groups[alike if remark.subject else remark].append(remark)
    found = []
    for first, *others in groups.values():
        lines = [
            *dict.fromkeys(str(r.place.line) for r in others if r.place.line != first.place.line)
        ]
        likewise = f" Likewise line{'s' * (len(lines) > 1)} {listed(lines)}." if lines else ""
        found.append(first._replace(text=first.text + likewise))
    return tuple(found)


def doubted_units(
    asides: Iterable[tuple[int, str]], place: Place, units: Collection[str]
) -> Iterator[Remark]:
    """Titles and comments that speak of a unit which is none of the `units` that were used."""
    feet = {"ft", "ift", "usft"}
    fitting = {*units, *(feet if "ft" in units else {"ft"} if feet & {*units} else ())}
    for line, text in asides:
        for word, unit in units_mentioned(text):
            if unit not in fitting:
                said = f"the file speaks of '{word}', but no column was read in that unit."
                remedy = "Give the unit in the headings, such as 'height (ft)'."
                yield Remark.doubt("stated-unit", place._replace(line=line), said, word, remedy)


def doubted_numbers(table: UserTable, pattern: str, what: str, remedy: str) -> Iterator[Remark]:
    """Numbers in titles and comments that, whatever the words around them, look like `what`."""
    for line, text in table.asides:
        numbers = re.findall(r"(?<![\w.,:/-])\d+[.,]\d+(?![.,:/-]?\d)", text)
        is_row = len(numbers) > 2 or re.search(
            r"\d:\d\d:\d\d.*\d:\d\d|(?i:\bv(er\w*)?\.? ?\d)", text
        )
        for number in () if is_row else filter(re.compile(pattern).fullmatch, numbers):
            said = f"'{number}' in this line may be {what}, and was not used."
            yield Remark.doubt(
                "stated-number", table.place._replace(line=line), said, number, remedy
            )


def _stated_corrections(table: UserTable) -> Iterator[Remark]:
    for line, text in table.asides:
        is_row = len(re.findall(_FRACTION, text)) > 2
        if not (is_row or _OF_QUALITY.search(text)) and (found := _CORRECTION.search(text[:1000])):
            said = f"'{found[0]}' may be a correction to the values, and was not applied."
            place, remedy = table.place._replace(line=line), "Apply it in the table itself."
            yield Remark.doubt("stated-number", place, said, found[0], remedy)


def _unexplained(table: UserTable, used: Collection[str]) -> Iterator[Remark]:
    for column, heading in table.headings.items():
        if column in used and heading.unexplained and table.distinct(column):
            meaning = column.replace("_", " ")
            said = (
                f"'{heading.text}' was read as {meaning}, "
                f"but '{heading.unexplained}' in it is not understood."
            )
            remedy = "If it names a unit or a time zone, put that in the answer."
            yield table.doubt(
                "heading-in-part", said, heading.text, remedy, None, column, (meaning,)
            )


def _doubt_on(table: UserTable, column: UnreadColumn) -> Remark | None:
    cells = column.cells
    measures = [line for line, cell in cells.items() if _is_measure(cell)]
    is_numeric = 2 * len(measures) >= len(cells) or any(
        map(_CERTAIN_MEASURE.fullmatch, cells.values())
    )
    if _counts_rows(column):
        return None
    if measures and is_numeric:
        line, holds = table.header_line, "numbers or times, such as"
        example = cells[measures[0]]
    elif telling := _telling_lines(cells):
        line, holds, example = max(telling[0], 0), "the word", cells[telling[0]]
    else:
        return None
    why = "was not used" if column.heading.column else "is not understood"
    said = f"{column.label} {why}, and holds {holds} '{shortened(example)}'. It may matter."
    place = table.place._replace(line=line, column=column.number if line else 0)
    return Remark.doubt("unknown-column", place, said, column.subject, "", table.meanings, True)


def _is_measure(cell: str) -> bool:
    with_unit = re.fullmatch(r"[+-]?\d+(\D+)", cell)
    return len(cell) < 50 and bool(
        _MEASURE.fullmatch(cell) or (with_unit and unit_named(with_unit[1]))
    )


def _telling_lines(cells: Mapping[int, str]) -> list[int]:
    """The lines whose words bear on the numbers. A remark may be one such word by chance, so it
    counts only in a column that has nothing but a few short words."""
    words = set(cells.values())
    if len(words) > 4 or any(len(heading_words(word)) > 4 for word in words):
        return []
    all_units = all(map(unit_named, words))
    all_answers = all(yes_or_no(word) is not None for word in words)
    telling = {
        word
        for word in words
        if (all_units and unit_named(word) != "m")
        or (all_answers and not yes_or_no(word))
        or is_zone(word)
        or _TELLING.fullmatch(word)
    }
    return [line for line, cell in cells.items() if cell in telling]


def _has_slipped_heading(column: UnreadColumn) -> bool:
    """Names and remarks are not all decimal numbers, unless their heading has slipped."""
    is_text = column.heading.column in ("id", "code", "description")
    return is_text and all(re.fullmatch(r"-?\d+[.,]\d\d+", c) for c in column.cells.values())


def _counts_rows(column: UnreadColumn) -> bool:
    """Whether it only numbers the rows: whole numbers in the first column, or 1, 2, 3 anywhere."""
    cells = list(column.cells.values())
    if not all(cell.isdecimal() for cell in cells):
        return False
    return column.number == 1 or (
        len(cells) > 2 and cells == [str(n + 1) for n in range(len(cells))]
    )
