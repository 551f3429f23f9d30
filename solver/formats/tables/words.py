"""Cells whose meaning shows without their heading: yes or no, and time zones."""

import re

from solver.formats.tables.headings import heading_words

_YES = (
    "yes y true 1 x ja j oui si sim tak ano да 예 是 はい wahr vrai fixed fix held fest fixe fijo"
)
_NO = (
    "no n false 0 nein nee nei nej non nao nie ne нет 아니오 아니요 否 いいえ falsch faux "
    "free frei libre"
)
_ANSWERS = {"".join(heading_words(word)): word in _YES.split() for word in f"{_YES} {_NO}".split()}

# A zone that says its own offset, or GPS time. A match is what `parse_time` takes after a time.
ZONE = re.compile(
    r"(?<![A-Za-z])(?:(?:UTC|GMT)(?: ?[+−-] ?\d\d?(?::?\d\d)?)?|Zulu|GPST?)(?![A-Za-z])",
    re.IGNORECASE,
)
# A zone by its name. Abbreviations are not unique (CST, IST), so the user is asked for the offset.
NAMED_ZONE = re.compile(
    r"\b(?:(?:[BCEIJKMP]|A[CEKW]|NZ|SA)[SD]T|[CEW]ES?T(?<!WEST)|MES?Z|MSK|BRT"
    r"|(?i:local time|ortszeit|heure locale|hora local)"
    r"|(?:Europe|America|Asia|Africa|Australia|Pacific)/\w+)\b"
    r"|(?i:местное время)|北京时间|현지|現地"
)
# Words that say an antenna's height is not the vertical one to its reference point.
TAPED_OTHERWISE = re.compile(
    r"\b(?:slant\w*|schräg\w*|phase[ n]*[cz]ent\w+|centre de phase|centro de fase|APC|bumper"
    r"|notch)\b|斜高|경사고",
    re.IGNORECASE,
)


def yes_or_no(cell: str) -> bool | None:
    """None if it says neither."""
    return _ANSWERS.get("".join(heading_words(cell)))


def zone_in(cell: str) -> str:
    """`UTC`, `UTC+9` or `GPS`, of a cell that holds nothing else; otherwise empty."""
    plain = "".join(cell.upper().replace("−", "-").split()).removesuffix("TIME")
    plain = re.sub(r"^(GMT|ZULU|Z$|(?=[+-]\d))", "UTC", plain).replace("GPST", "GPS")
    return plain if ZONE.fullmatch(plain) else ""


def is_zone(cell: str) -> bool:
    """Whether it can be nothing else. `GPS` may be a method, `Z` a code and `+1` a number."""
    if re.match(r"(?i)UTC|GMT|[+−-]\d\d:\d\d", cell):
        return bool(zone_in(cell))
    return bool(NAMED_ZONE.fullmatch(cell))
