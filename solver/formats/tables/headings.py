"""A column's heading, as words: what it holds, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

US_SURVEY_FOOT_M = 1200 / 3937
# `ft` is missing: which foot that is depends on the grid.
UNIT_SIZES_M = {
    "m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ift": 0.3048, "usft": US_SURVEY_FOOT_M,
}  # fmt: skip

_FOOT = "(?:ft|feet|foot)"
# Each unit's spellings, in words between blanks. The first that fits is taken.
_SPELLINGS = {
    "usft": rf"(?:u ?s ?(?:survey ?)?|survey ?|s){_FOOT}|{_FOOT} ?u ?s(?: survey)?|usf",
    "ift": rf"(?:i|int|intl|international) ?{_FOOT}|{_FOOT} (?:int|intl|international)",
    # The units of old colonial grids keep their names, which only their own grid can explain.
    "": r"(?:clarke s|british|indian|gold coast|german legal) (?:foot|yard|link|chain|metre).*"
    r"|links?|chains?|yards?|yd|inch|inches|miles?|rad|radians?",
    "ft": f"{_FOOT}|pies|pieds|pes|piedi|voet|fuss|фут\\w*|英尺|피트|フィート",
    "mm": "mm2?|millimet(?:re|er)s?|мм|毫米",
    "cm": "cm2?|centimet(?:re|er)s?|см|厘米",
    "km": "km|kilomet(?:re|er)s?",
    "m": "m2?|met(?:re|er|ro|ri)s?|м|метр\\w*|米|미터|メートル",
    "grad": "grads?|gons?|grades",
}
_PACKED = {
    "dms": r"d+ ?m+ ?s+(?: s+)?|d+ m+ s+|deg\w* min\w* sec\w*|sexagesimal\w*|hp|gms|도분초|度分秒",
    "dm": r"d+ ?m+(?: m+)?|ddm|deg\w* (?:dec\w* )?min\w*|nmea",
}
# In the brackets of a heading, these say what is assumed anyway, or spell out the form of a time.
_ADDS_NOTHING = re.compile(
    r"ecef|geocentric|wgs|wgs84|84|arp|vertical|in|time|[hmsdy]+|24h|iso|1|sigma"
)
_LOOKALIKES = str.maketrans(
    {"δ": "d", "∆": "d", "σ": " sigma ", "φ": " phi ", "λ": " lambda ", "±": " sigma ", "^": "",
     "ø": "o", "ł": "l"}
)  # fmt: skip


class Heading(NamedTuple):
    """A heading as written, and what it says."""

    text: str
    column: str = ""  # empty if it is not understood
    unit: str = ""  # of a length, or of an angle: `deg`, `grad`, or packed `dms` or `dm`
    hemisphere: str = ""  # `W` or `S` if values lie there; `+W` or `+S` if they count that way
    sigmas: float = 1.0  # how many standard deviations an uncertainty is
    zone: str = ""  # of a time: `UTC`, `UTC+9` or `GPS`
    unexplained: str = ""  # words in its brackets that are not understood
    idle: str = ""  # why a column that is not used is known to change no coordinate
    answer: str = ""  # what the user says that it means


def heading_words(text: str) -> list[str]:
    """In lower case and without accents. `LatDeg` is two words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    plain = unicodedata.normalize("NFKD", spaced).casefold().translate(_LOOKALIKES)
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", plain))
    return re.findall(r"[^\W_]+", bare)


def take_unit(words: list[str]) -> tuple[list[str], str]:
    """The words without those of a unit, and that unit."""
    return _take(words, _SPELLINGS)


def take_packing(words: list[str]) -> tuple[list[str], str]:
    """The words without those that say `DMS` or `DDMM.mmm`, and which of the two they say."""
    return _take(words, _PACKED)


def _take(words: list[str], spellings: Mapping[str, str]) -> tuple[list[str], str]:
    text = " ".join(words)
    for unit, spelling in spellings.items():
        if found := re.search(rf"(?<!\S)(?:{spelling})(?!\S)", text):
            return f"{text[: found.start()]} {text[found.end() :]}".split(), unit or found[0]
    return words, ""


def unit_named(text: str) -> str:
    """The unit of length that a cell names, if it says nothing else."""
    rest, unit = take_unit(heading_words(text)) if len(text) < 30 else ([], "")
    return "" if rest else unit


def units_mentioned(text: str) -> list[tuple[str, str]]:
    """The words and the units of a sentence such as `All values in feet`. Those of a quantity, as
    in `2 km north`, do not count, and nor do the `mm` of a date and a lone `m`."""
    words = heading_words(re.sub(r"(?i)\d\s*[^\W\d]+|[./:-]mm|mm[./:-]", " ", text[:1000]))
    found: list[tuple[str, str]] = []
    while True:
        rest, unit = take_unit(words)
        if not unit:
            return found
        word = " ".join(word for word in words if word not in rest) or unit
        if unit in ("ft", *UNIT_SIZES_M) and unit != "km" and len(word) > 1:
            found.append((word, unit))
        words = rest


def bracketed_words(text: str) -> list[str]:
    """Those of a heading, other than a unit and a packing."""
    words = heading_words(" ".join(re.findall(r"[(\[].*", text)))
    return take_unit(take_packing(words)[0])[0]


def alias_index(aliases: Mapping[str, str]) -> dict[str, str]:
    """From column -> its other names between blanks, each name -> its column."""
    return {
        "".join(heading_words(alias)): column
        for column, others in aliases.items()
        for alias in (column, *others.split())
    }


def plain_heading(text: str, known: Mapping[str, str]) -> Heading:
    """`ΔX (ECEF) [mm]` as the column `dx` in `mm`, by an `alias_index`."""
    words, unit = take_unit(heading_words(text))
    outside_brackets = take_unit(heading_words(re.split(r"[(\[]", text)[0]))[0]
    if column := known.get("".join(words)):
        return Heading(text, column, unit)
    strange = [word for word in bracketed_words(text) if not _ADDS_NOTHING.fullmatch(word)]
    return Heading(
        text, known.get("".join(outside_brackets), ""), unit, unexplained=" ".join(strange)
    )
