"""Values as people type them: numbers, angles, positions, satellites, systems and times."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from solver.core import (
    SOLVED_SYSTEMS,
    SYSTEM_NAMES,
    InputError,
    decimal_year,
    leap_seconds,
    to_ecef,
    to_geodetic,
)

# No mark lies farther than this from the ellipsoid; beyond it a digit or a column is wrong.
HIGHEST_MARK_M = 10_000.0

# Applied before NFKC, which would turn the ordinal signs into letters.
_LOOKALIKES = str.maketrans("−–—‐º˚′’‘´″”“", "----°°''''\"\"\"") | str.maketrans(
    "٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹٫", "01234567890123456789."
)
_HEIGHT_UNITS_M = {"": 1.0, "ft": 0.3048, "usft": 1200 / 3937}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?!\1)(?:[.,]\d*)?", re.ASCII)
_LAKHS = re.compile(r"[+-]?[1-9]\d?(,\d\d)+,\d{3}(\.\d*)?", re.ASCII)

_SYSTEM_WORDS = {name.upper(): letter for letter, name in SYSTEM_NAMES.items()} | {
    "GAL": "E", "BDS": "C", "COMPASS": "C", "GLO": "R", "QZS": "J", "IRNSS": "I", "PRN": "G",
}  # fmt: skip
_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).split())


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 80 else text[:77] + "...")


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """A finite number, with a decimal point or comma and perhaps grouped thousands.

    A lone point or comma is the decimal mark, unless `decimal_mark` names the other one and
    exactly three digits follow it.
    """
    digits = _tidy(text)
    grouped = _GROUPED.fullmatch(digits) or _LAKHS.fullmatch(digits)
    if grouped:
        separator = grouped[1][0]
        lone = separator in ".," and sum(not c.isdigit() for c in digits.lstrip("+-")) == 1
        if not lone or decimal_mark not in (None, separator):
            digits = digits.replace(separator, "")
    digits = re.sub(r"(?<=[\d.])[dD](?=[+-]\d)", "e", digits.replace(",", "."))
    if not _PLAIN.fullmatch(digits) or not math.isfinite(float(digits)):
        raise InputError(
            "Not a number", f"{_quoted(text)} is not a number.", "Write it as 1.234 or 1,234."
        )
    return float(digits)


def parse_angle(text: str, hemispheres: str = "NS") -> float:
    """Degrees from `37.5`, `37°30'00"N`, `S 37 30` or `37:30:00`; `EW` reads a longitude."""
    with suppress(ValueError, InputError):
        tidy = _tidy(text)
        # 371631.85N, as charts write it: the letter and the length tell it from decimal degrees.
        tidy = re.sub(r"^([NSEW]?) ?(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?) ?([NSEW]?)$", _spread, tidy)
        tokens = [tidy] if _PLAIN.fullmatch(tidy.replace(",", ".")) else _angle_tokens(tidy)
        letters = [token for token in tokens if token.isalpha()]
        if not letters:
            return _degrees(tokens, "", hemispheres)
        if len(letters) == 1 and letters[0] in (tokens[0], tokens[-1]):
            return _degrees([t for t in tokens if not t.isalpha()], letters[0], hemispheres)
    kind = "latitude" if hemispheres == "NS" else "longitude"
    raise InputError(
        f"Not a {kind}",
        f"{_quoted(text)} is not a {kind}.",
        f"Write it as 37.27551 or as 37°16'31.85\"{hemispheres[0]}.",
    )


def _spread(packed: re.Match[str]) -> str:
    return " ".join(packed.groups()).strip() if packed[1] or packed[5] else packed[0]


def _angle_tokens(text: str) -> list[str]:
    """The numbers and the hemisphere letters, without the signs for degrees and the like."""
    text = re.sub(r"(\d)(\"|'')([.,]\d)", r"\1\3", text)  # 31".85
    text = re.sub(r"(\d) ?d ?(\d+) ?m ?([\d.,]+) ?s", r"\1 \2 \3 ", text)
    text = re.sub(r"\(([NSEW])\)|[度分秒도분초]", r" \1 ", text)
    text = re.sub(r"(?<=\d)-(?=\d)|[°'\":;*]|(?i:deg)|(?<=\d) ?[dm](?![a-z])", " ", text).upper()
    tokens = re.findall(r"[+-]?[\d.,]+|[A-Z]+|\S", text)
    words = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W"}
    return [words.get(token, token) for token in tokens]


def _degrees(parts: list[str], letter: str, hemispheres: str) -> float:
    """Raises ValueError unless the parts are degrees, then perhaps minutes and seconds."""
    values = [abs(parse_number(part)) for part in parts]
    if (
        not 1 <= len(values) <= 3
        or letter not in ("", *hemispheres)
        or any(value % 1 for value in values[:-1])
        or any(value >= 60 for value in values[1:2])
        or any(value > 60 for value in values[2:])  # rounding turns 59.999996″ into 60.00000″
        or any(part[0] in "+-" for part in parts[0 if letter else 1 :])
    ):
        raise ValueError
    size = sum(value / 60**place for place, value in enumerate(values))
    if size > (90 if hemispheres == "NS" else 360):
        raise ValueError
    return -size if parts[0][0] == "-" or letter == hemispheres[1] else size


def parse_position(text: str) -> tuple[float, float, float]:
    """ECEF metres from X Y Z, or from latitude, longitude and ellipsoidal height.

    Angles are decimal degrees or degrees, minutes and seconds. Latitude comes first unless
    hemisphere letters or labels say otherwise.
    """
    tidy = _in_labelled_order(_tidy(text).strip("()[] "))
    commas_within_numbers = re.sub(r",(?!\d)|(?<!\d),", " ", tidy)
    for reading in (commas_within_numbers, tidy.replace(",", " ")):
        with suppress(ValueError, InputError):
            x, y, z = _position(reading)
            break
    else:
        raise InputError(
            "Not a position",
            f"{_quoted(text)} is not a position.",
            "Give X Y Z in metres, or latitude, longitude and ellipsoidal height, as in "
            "37.27551 127.05424 83.8 or 37°16'31.85\"N 127°03'15.26\"E 83.8.",
        )
    height_m = to_geodetic((x, y, z))[2]
    if not abs(height_m) < HIGHEST_MARK_M:
        raise InputError(
            "Not on the ground",
            f"{_quoted(text)} lies {abs(height_m) / 1000:.6g} km from the ellipsoid.",
            "Check for a lost digit. Grid coordinates must be transformed first.",
        )
    return x, y, z


def split_position(text: str) -> list[str]:
    """The values of a typed position in any system, each with its letter or its unit."""
    tidy = _tidy(text).strip("()[] ")
    if ";" in tidy:
        return [value.strip() for value in tidy.split(";")]
    # Signs of degrees and minutes, and a unit, hold on to what follows or precedes them.
    tidy = re.sub(
        r"(?<=[°']) (?=[\d.,]+ ?['\"])|(?<=\d) (?=(?:m|ft|US ?ft)$)|(?<=US) (?=ft)", "\0", tidy
    )
    letter_first = re.match(r"(?i)[NSEW]\b|[NSEW]\d", tidy)
    attach = r"(?i)\b([NSEW])[ =:]+" if letter_first else r"(?i) ([NSEW])\b"
    tidy = re.sub(r"(?<= )[hHZ][ =:]+", "", re.sub(attach, r"\1", tidy))
    values = re.split(r",? ", tidy)
    values = tidy.split(",") if len(values) == 1 else values
    if len(values) in (6, 7):  # degrees, minutes and seconds between blanks
        values = [" ".join(values[:3]), " ".join(values[3:6]), *values[6:]]
    return [re.sub(r"^[hHZ][=:]?", "", value).replace("\0", " ") for value in values]


def _in_labelled_order(text: str) -> str:
    """`lon=2 lat=48 h=90` as `48; 2; 90`, and the same for X, Y and Z."""
    label = r"(?<![a-z])(x|y|z|lat|lon|h)(?:itude|gitude|g|eight|t)?(?![a-z]) ?[=:]?"
    first, *rest = re.split(label, text, flags=re.IGNORECASE)
    values = dict(zip(map(str.lower, rest[::2]), rest[1::2], strict=True))
    for order in (("x", "y", "z"), ("lat", "lon", "h")):
        if not first and len(rest) == 6 and set(values) == set(order):
            return "; ".join(values[name] for name in order)
    return f"{first} {rest[1]}" if len(rest) == 2 and "h" in values else text


def _position(text: str) -> tuple[float, float, float]:
    with suppress(ValueError, InputError):
        bare = re.sub(r"(?<=\d) ?m\b", "", text)
        x, y, z = map(parse_number, bare.split(";") if bare.count(";") == 2 else bare.split())
        if max(abs(x), abs(y)) > 360 or abs(z) > 100 * HIGHEST_MARK_M:
            return x, y, z
    text, unit, *_ = *re.split(r"(?i)(?<=\d) ?((?:US ?)?ft)$", text), ""
    *tokens, height = _angle_tokens(text)
    at = [index for index, token in enumerate(tokens) if token.isalpha()]
    numbers = [token for token in tokens if not token.isalpha()]
    half = len(numbers) // 2
    if len(numbers) % 2 or text.count("°") == 1 or at not in (
        [], [0, half + 1], [half, len(tokens) - 1]
    ):  # fmt: skip
        raise ValueError
    if re.search(r"[°'\"]\s*$", text):  # the last number is part of an angle: no height was given
        raise ValueError
    letters = [tokens[index] for index in at] or ["", ""]
    angles = [(numbers[:half], letters[0]), (numbers[half:], letters[1])]
    latitude, longitude = angles[::-1] if letters[0] in ("E", "W") else angles
    height_m = parse_number(height) * _HEIGHT_UNITS_M[unit.lower().replace(" ", "")]
    x, y, z = to_ecef(_degrees(*latitude, "NS"), _degrees(*longitude, "EW"), height_m)
    return float(x), float(y), float(z)


def parse_satellites(text: str) -> tuple[str, ...]:
    """RINEX names from a list such as `g5, E11 12 C1-C5`. A bare number is a GPS satellite."""
    tidy = re.sub(r"(?<=[A-Z]) (?=\d)| (?=-)|(?<=-) ", "", _tidy(text).upper())
    names: dict[str, None] = {}
    for word in re.findall(r"[^\s,;+/]+", tidy):
        match = re.fullmatch(r"([A-Z]*)(\d{1,3})(?:-\1?(\d{1,3}))?", word, re.ASCII)
        system, numbers = "", range(0)
        if match:
            system = _SYSTEM_WORDS.get(match[1], match[1] or "G")
            numbers = range(int(match[2]), int(match[3] or match[2]) + 1)
        if system not in SYSTEM_NAMES or not numbers or numbers[0] < 1 or numbers[-1] > 99:
            raise InputError(
                "Not a satellite",
                f"{_quoted(word)} is not a satellite.",
                "Write the system's letter and the number, as in G05, E11 or C1-C5.",
            )
        names.update({f"{system}{number:02d}": None for number in numbers})
    return tuple(names)


def parse_systems(text: str) -> str:
    """System letters from `GEC`, `g,e`, `GPS+Galileo` or `all`."""
    words = re.findall(r"[^\s,;+/&]+", _tidy(text).upper())
    known = _SYSTEM_WORDS | {"ALL": SOLVED_SYSTEMS, "AND": ""}
    letters = "".join(known.get(word, word) for word in words)
    if not letters or not set(letters) <= set(SOLVED_SYSTEMS):
        raise InputError(
            "Unknown system",
            f"{_quoted(text)} does not name systems that can be solved.",
            "Use G (GPS), E (Galileo), C (BeiDou), J (QZSS) and R (GLONASS).",
        )
    return "".join(letter for letter in SOLVED_SYSTEMS if letter in letters)


def parse_time(text: str, day: datetime | None = None) -> datetime:
    """GPS time from a date, a date and a time, or a time of day on the date of `day`.

    A time marked `Z`, `UTC` or with an offset from UTC is converted; any other is GPS time.
    """
    tidy = re.sub(r" ?\bGPST?$|(?<=\d)GPST?$", "", _tidy(text).upper())
    tidy = re.sub(r" ?(UTC|GMT)(?=[+-])", "", re.sub(r" ?(UTC|GMT|Z)$", "+00:00", tidy))
    try:
        moment = _moment(tidy, day)
        if moment.tzinfo:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
            moment += timedelta(seconds=leap_seconds(moment))
        if 1980 <= moment.year < 2200:
            return moment
    except (ValueError, OverflowError):
        pass
    raise InputError(
        "Not a time", f"{_quoted(text)} is not a time.", "Write it as 2008-11-15 04:40:00."
    )


def parse_epoch(text: str) -> float:
    """A decimal year, from `2010.0` or from a date."""
    with suppress(InputError):
        if 1900 < (year := parse_number(text)) < 2200:
            return year
    try:
        return decimal_year(parse_time(text))
    except InputError:
        raise InputError(
            "Not an epoch", f"{_quoted(text)} is not an epoch.", "Write it as 2010.0 or 2010-01-01."
        ) from None


def _moment(text: str, day: datetime | None) -> datetime:
    if re.fullmatch(r"\d{4}( \d\d?){4}( [\d.]+)?", text):  # as in a RINEX epoch line
        year, month, date, *time = text.split()
        text = f"{year}-{month}-{date} {':'.join(part.zfill(2) for part in time)}"
    clock = re.search(
        r"(?:^|[ T_]|, ?)(\d\d?)(?:[:H](\d\d)?(?:[:M](\d\d?(?:[.,]\d+)?)?S?)?|(?= ?[AP]\.?M))"
        r" ?([AP])?(?:\.?M\.?)? ?([+-]\d\d?(?::?\d\d)?)?$",
        text,
    )
    if not clock:
        with suppress(ValueError):
            return datetime.fromisoformat(re.sub(r"^(\d{8})(\d{4,6})$", r"\1T\2", text))
        return _date(text)
    hour, minute = int(clock[1]), int(clock[2] or 0)
    second = float((clock[3] or "0").replace(",", "."))
    if clock[4]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + 12 * (clock[4] == "P")
    elapsed = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute >= 60 or second >= 60 or elapsed > timedelta(days=1) or text.endswith(":"):
        raise ValueError
    if clock.start():
        day = _date(text[: clock.start()])
    elif day is None:
        raise InputError(
            "No date", f"{_quoted(text)} has no date.", "Write it as 2008-11-15 04:40:00."
        )
    offset = re.sub(r"^([+-])(\d)(?=:|$)", r"\g<1>0\2", clock[5] or "")
    return datetime.fromisoformat(f"{day.date().isoformat()}T00:00{offset}") + elapsed


def _date(text: str) -> datetime:
    """Year first, day of the year, a month by name, or year last where that is unambiguous."""
    if re.fullmatch(r"\d{8}", text):
        return datetime.fromisoformat(text)
    parts = re.findall(r"[^\s,./:年月日년월일-]+", re.sub(r"(?<=\d)(ST|ND|RD|TH)\b", "", text))
    if len(parts) == 2 and (len(parts[0]), len(parts[1])) == (4, 3):
        date = datetime(int(parts[0]), 1, 1) + timedelta(days=int(parts[1]) - 1)
        if date.year != int(parts[0]):
            raise ValueError
        return date
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        return datetime(int(first), _month(second), int(third))
    if len(third) != 4:
        raise ValueError
    if first.isalpha() or (second.isdigit() and int(second) > 12):
        return datetime(int(third), _month(first), int(second))
    if second.isdigit() and "." not in text and int(second) != int(first) <= 12:
        raise InputError(
            "Ambiguous date",
            f"In {_quoted(text)} either number could be the month.",
            "Put the year first, as in 2008-11-15.",
        )
    return datetime(int(third), _month(second), int(first))


def _month(word: str) -> int:
    for number, name in enumerate(_MONTHS, 1):
        if len(word) >= 3 and name.startswith(word.lower()):
            return number
    return int(word)
