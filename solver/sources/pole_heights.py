"""What a table of stops says of its pole heights outside their column, and heights that look
as if they were in another unit."""

import re
from collections.abc import Iterator

from solver.core import Remark
from solver.formats import TAPED_OTHERWISE, TableRow, UserTable, parse_number, shortened

_USUAL_POLE_M = (1.0, 4.0)
_SHORTEST_POLE_M = 0.7  # a usual pole's metres, taken for feet or less, give less than this
_SAME_HEIGHT_M = 0.0005
_HEIGHT = r"(?<![\d.,:])([1-3][.,]\d{1,3})(?![.,:]?\d)"
# A remark that is a height and at most a label, in any language; or one that names the pole.
_BARE = re.compile(rf"(?:[^\W\d]+\.?\W{{0,3}})?{_HEIGHT} ?m?")
_NAMED = re.compile(
    rf"(?i)\b(?:pole|rod|staff|ant(?:enn\w+)?|HI|stab\w*|canne|jal[oó]n|bast[aã]o|вех\w+)\b"
    rf"\W*(?:(?:h\w*|now|raised|lowered|changed|extended|to|is|was)\W+)*{_HEIGHT}"
    r"(?! ?m? (?:from|[NSEW]+\b|north|south|east|west|left|right|away))"
)


def doubts_on_pole(table: UserTable, row: TableRow, height_m: float | None) -> Iterator[Remark]:
    """`height_m` is that of the row's own cell."""
    remark = row.cells.get("description", "")
    found = _NAMED.search(remark) or (height_m is None and _BARE.fullmatch(remark))
    differs = found and abs(parse_number(found[1]) - (height_m or 0.0)) > _SAME_HEIGHT_M
    if differs or TAPED_OTHERWISE.search(remark):
        said = f"the remark '{shortened(remark)}' may bear on the pole height, and was not applied."
        remedy = "Give the vertical height in the column of pole heights."
        yield table.doubt("pole-remark", said, remark, remedy, row, "description")
    heading = table.headings.get("pole_height")
    if heading and heading.unit not in ("", "m") and height_m and not heading.answer:
        yield from _in_other_unit(table, row, height_m)


def doubted_taping(table: UserTable) -> Iterator[Remark]:
    for line, text in table.asides:
        if found := TAPED_OTHERWISE.search(text):
            said = (
                f"the file speaks of '{found[0]}', but pole heights are taken to be vertical, and "
                "to the antenna reference point."
            )
            yield Remark.doubt("stated-height", table.place._replace(line=line), said, found[0])


def _in_other_unit(table: UserTable, row: TableRow, height_m: float) -> Iterator[Remark]:
    cell, heading = row.cells["pole_height"], table.headings["pole_height"].text
    if not cell[-1].isdigit() or height_m > _SHORTEST_POLE_M:
        return
    number = table.number(row, "pole_height")
    for unit, size_m in (("m", 1.0), ("cm", 0.01)):
        if _USUAL_POLE_M[0] <= number * size_m <= _USUAL_POLE_M[1]:
            said = f"'{cell}' under '{heading}' is only {height_m:.3f} m, and may be in {unit}."
            meanings = (
                f"pole height ({unit})",
                f"pole height ({table.headings['pole_height'].unit})",
            )
            yield table.doubt("pole-unit", said, heading, "", row, "pole_height", meanings)
