"""How each type of setting is written as text, and read from it."""

import re
from collections.abc import Callable
from dataclasses import astuple, is_dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from solver.core import (
    Accuracy,
    Annotation,
    Bands,
    Cut,
    Day,
    Declaration,
    InputError,
    Position,
    ReportParts,
    Satellite,
    Satellites,
    Sector,
    Slant,
    Systems,
    declarations,
    inner_record,
    item_kind,
)
from solver.formats.lengths import parse_length
from solver.formats.typed import (
    parse_number,
    parse_position,
    parse_satellites,
    parse_systems,
    parse_time,
)

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
SLANT_FORM = "SLANT/RADIUS/OFFSET"
# A bare time of day this long before the session began lies past the next midnight.
_NEXT_DAY_IF_BEFORE = timedelta(hours=12)


@inner_record
class Notation:
    metavar: str = "TEXT"
    parse: Callable[..., Any] = str
    show: Callable[[Any], str] = str
    dated: bool = False  # `parse` also takes the start of the observations, to date a bare time


def notation_of(kind: Any) -> Notation:
    """A type without a notation of its own takes that of its parts.

    A record is its values with slashes between. A list is its items with semicolons between.
    """
    if kind in _NOTATIONS:
        return _NOTATIONS[kind]
    if item_kind(kind):
        item = notation_of(item_kind(kind))
        return Notation(
            item.metavar,
            lambda text: tuple(item.parse(s.strip()) for s in text.split(";") if s.strip()),
            lambda values: "; ".join(map(item.show, values)),
        )
    return _record_notation(kind) if isinstance(kind, type) and is_dataclass(kind) else Notation()


def notation_for(declared: Declaration) -> Notation:
    """That of its type, except that a length in metres may be typed with any unit."""
    notation = notation_of(declared.kind)
    return replace(notation, parse=parse_length) if declared.unit == "m" else notation


def _record_notation(record: type) -> Notation:
    parts = [notation_for(each) for each in declarations(record)]
    names = [each.name for each in declarations(record)]
    form = "/".join(names).upper()

    def parse(text: str) -> Any:
        if len(texts := text.split("/")) != len(parts):
            raise InputError("Invalid setting", f"'{text}' has the wrong form.", f"Write {form}.")
        values = (part.parse(each.strip()) for part, each in zip(parts, texts, strict=True))
        return record(**dict(zip(names, values, strict=True)))

    def show(value: Any) -> str:
        return "/".join(part.show(each) for part, each in zip(parts, astuple(value), strict=True))

    return Notation(form, parse, show)


def parse_slant(text: str) -> Slant:
    if text.count("/") != 2:
        raise InputError(
            "Invalid slant height",
            f"'{text}' lacks the radius and the offset of the rim, and none is remembered for "
            "this antenna.",
            f"Write {SLANT_FORM} in metres, as 1.602/0.1698/0.0444. The offset is how far the rim "
            "lies above the antenna reference point.",
        )
    return _record_notation(Slant).parse(text)


def show_slant(slant: Slant) -> str:
    return _record_notation(Slant).show(slant)


def _parse_switch(text: str) -> bool:
    if text.lower() not in ("yes", "no"):
        raise InputError("Invalid setting", f"'{text}' is neither yes nor no.", "Give one of them.")
    return text.lower() == "yes"


def _parse_count(text: str) -> int:
    if (number := parse_number(text)) % 1:
        raise InputError("Invalid setting", f"'{text}' has a fraction.", "Give a whole number.")
    return int(number)


def _parse_bands(text: str) -> tuple[str, ...]:
    return () if text.lower() == "all" else tuple(re.findall(r"[^\s,;+]+", text))


def _parse_satellite(text: str) -> str:
    if len(names := parse_satellites(text)) != 1:
        raise InputError("Invalid setting", f"'{text}' is not one satellite.", "Name one, as G05.")
    return names[0]


def _parse_moment(text: str, day: datetime | None = None) -> datetime:
    moment = parse_time(text, day)
    if day and day - moment > _NEXT_DAY_IF_BEFORE:
        return parse_time(text, day + timedelta(days=1))
    return moment


def _parse_cuts(text: str, day: datetime | None = None) -> tuple[Cut, ...]:
    cuts = []
    for item in filter(str.strip, text.split(";")):
        satellite, _, span = item.rpartition("@")
        ends = re.split(r"\.\.| to ", span)
        if len(ends) == 1:
            ends = span.split("-")
        if len(ends) != 2:
            raise InputError(
                "Invalid setting",
                f"'{item.strip()}' is not a span of time.",
                "Write 10:05..10:20, or G05@10:05..10:20 for one satellite.",
            )
        start, end = (_parse_moment(end.strip(), day) for end in ends)
        if end < start:
            raise InputError(
                "Invalid setting",
                f"'{item.strip()}' ends before it starts.",
                "Swap the times, or give their dates.",
            )
        cuts += [Cut(start, end, name) for name in parse_satellites(satellite) or (None,)]
    return tuple(cuts)


def _parse_sector(text: str) -> Sector:
    span, _, elevation = text.replace("°", "").partition("@")
    azimuths = re.split(r"\.{2,}|…| to |[-–—~]", span)
    if len(azimuths) != 2 or not elevation or "@" in elevation:
        raise InputError(
            "Invalid setting",
            f"'{text}' is not a part of the sky.",
            "Write 120..200@35: from azimuth 120° clockwise to 200°, up to an elevation of 35°. "
            "Azimuths run from 0 to 360. Put a semicolon between two parts.",
        )
    start_deg, end_deg = (
        45.0 * _COMPASS.index(word) if word in _COMPASS else parse_number(word)
        for word in (each.strip().upper() for each in azimuths)
    )
    return Sector(start_deg, end_deg, parse_number(elevation.strip()))


def _show_cuts(cuts: tuple[Cut, ...]) -> str:
    return "; ".join(f"{c.satellite + '@' if c.satellite else ''}{c.start}..{c.end}" for c in cuts)


def _parse_accuracy(text: str) -> Accuracy:
    """Every number needs its unit: a bare 5 might be millimetres, metres or parts per million."""
    values: dict[str, float] = {}
    for term in text.lower().removeprefix("±").split("+"):
        found = re.fullmatch(r"\s*([\d.,]+)\s*(mm|cm|m|ppm)\s*", term)
        name = "ppm" if found and found[2] == "ppm" else "constant_m"
        if not found or name in values:
            cause = f"'{text}' is not an accuracy."
            raise InputError("Invalid setting", cause, "Write it with its units: 5 mm + 1 ppm.")
        values[name] = parse_number(found[1]) / {"mm": 1000, "cm": 100}.get(found[2], 1)
    return Accuracy(**values)


def _show_accuracy(accuracy: Accuracy) -> str:
    return f"{1000 * accuracy.constant_m:.10g} mm + {accuracy.ppm:.10g} ppm"


def _parse_annotations(text: str) -> tuple[Annotation, ...]:
    """A semicolon starts the next one only if an equals sign follows, so a text may hold one."""
    notes = []
    for item in re.split(r";(?=[^;=]*=)", text.strip("; ")):
        subject, sign, words = (" ".join(part.split()) for part in item.partition("="))
        if not (subject and sign):
            cause = f"'{item.strip()}' does not say what it is about."
            raise InputError("Invalid setting", cause, "Write the name, =, and then the text.")
        notes.append(Annotation(subject, words))
    return tuple(notes)


def _show_annotations(notes: tuple[Annotation, ...]) -> str:
    return "; ".join(f"{note.subject}={note.text}" for note in notes)


def _parse_words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\s,;]+", text.lower()))


_NOTATIONS: dict[Any, Notation] = {
    Accuracy: Notation("MM+PPM", _parse_accuracy, _show_accuracy),
    tuple[Annotation, ...]: Notation("NAME=TEXT", _parse_annotations, _show_annotations),
    ReportParts: Notation("PARTS", _parse_words, ", ".join),
    bool: Notation("yes|no", _parse_switch, lambda on: "yes" if on else "no"),
    int: Notation("N", _parse_count),
    float: Notation("NUMBER", parse_number, "{:.12g}".format),
    Path: Notation("FILE", Path),
    datetime: Notation("TIME", _parse_moment, dated=True),
    Day: Notation("DATE", parse_time, lambda date: str(date).removesuffix(" 00:00:00")),
    Systems: Notation("GECJR", parse_systems),
    Bands: Notation("L1,L2", _parse_bands, ",".join),
    Satellite: Notation("G05", _parse_satellite),
    Satellites: Notation("G05,G12", parse_satellites, ",".join),
    Position: Notation("X", parse_position, lambda xyz_m: "{:.4f} {:.4f} {:.4f}".format(*xyz_m)),
    Sector: Notation(
        "AZ..AZ@EL", _parse_sector, lambda s: "{:.12g}..{:.12g}@{:.12g}".format(*astuple(s))
    ),
    Slant: Notation("S/R/O", parse_slant, show_slant),
    tuple[Cut, ...]: Notation("SPAN", _parse_cuts, _show_cuts, dated=True),
}
