"""A short length as people type it: `1.634`, `163.4 cm`, `5.361 ft` or `5' 4.33"`."""

import re

from solver.core import InputError
from solver.formats.tables.headings import UNIT_SIZES_M
from solver.formats.tables.table import split_unit
from solver.formats.typed import parse_number

_FOOT_M = UNIT_SIZES_M["ift"]  # the two feet differ by nothing that a tape shows
_INCH_M = _FOOT_M / 12
_FEET_AND_INCHES = re.compile(
    r"(?:([\d.,]+) ?(?:['′’]|ft)[ -]?)?(?:([\d.,]+) ?(?:[\"″”]|''|in|inch|inches))?", re.IGNORECASE
)


def parse_length(text: str) -> float:
    """In metres, which is also the unit of a bare number."""
    if (length_m := feet_and_inches_m(text)) is not None:
        return length_m
    number, unit = split_unit(text.strip())
    if (size_m := {**UNIT_SIZES_M, "": 1.0, "ft": _FOOT_M}.get(unit)) is None:
        raise InputError("Not a length", f"'{text}' is in {unit}.", "Give it in metres or feet.")
    return float(f"{parse_number(number) * size_m:.15g}") if size_m != 1 else parse_number(number)


def feet_and_inches_m(text: str) -> float | None:
    """None if it is not written so."""
    if not (found := _FEET_AND_INCHES.fullmatch(text.strip())) or not any(found.groups()):
        return None
    feet, inches = (parse_number(part) for part in found.groups("0"))
    return round(feet * _FOOT_M + inches * _INCH_M, 9)
