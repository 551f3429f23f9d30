"""Latitudes and longitudes as tables hold them: in one cell, in several, or packed."""

import re
from collections.abc import Mapping

from solver.core import InputError
from solver.formats.tables.table import TableRow, UserTable
from solver.formats.typed import parse_angle, parse_number

_LETTERS = {"latitude": "NS", "longitude": "EW"}
_ONE_NUMBER = re.compile(r"([NSEW]?) ?([+\-−]?)(\d+)(?:[.,](\d*))? ?([NSEW]?)", re.IGNORECASE)
# Decimal degrees are suspected of being packed if chance would make them look so this seldom.
_PACKED_BY_CHANCE = 0.002


def angle_columns(table: UserTable, column: str) -> list[str]:
    """The columns that together give the `latitude` or the `longitude`."""
    parts = (column, f"{column}_min", f"{column}_sec", f"{column}_hemisphere")
    return [part for part in parts if table.has(part)]


def read_angle(table: UserTable, row: TableRow, column: str, in_grads: bool = False) -> float:
    """Degrees, north and east positive. `in_grads` is for a heading that names no unit."""
    heading, kind = table.headings[column], column.rpartition("_")[2]
    text, letters = row.cells[column], _LETTERS[kind]
    if heading.unit not in ("", "deg", "dms", "dm", "grad"):
        raise table.error(row, f"'{heading.text}' is in {heading.unit}.", "Give it in degrees.")
    _require_parts_named(table, row, column)
    try:
        is_plain = _ONE_NUMBER.fullmatch(text) and not table.has(f"{column}_min")
        if heading.unit == "grad" or (in_grads and not heading.unit and is_plain):
            found = re.fullmatch(r"([NSEW]?)(.*?)([NSEW]?)", text)
            assert found
            text = f"{found[1]}{parse_number(found[2]) * 0.9:.13f}{found[3]}"
        elif table.has(f"{column}_min"):
            text = _joined(row, column)
        elif heading.unit in ("dms", "dm"):
            text = _unpacked(table, text, heading.unit)
        text = _with_hemisphere(table, row, column, text)
        degrees = parse_angle(text, letters)
    except InputError as error:
        remedy = error.remedy
        if not heading.unit and re.fullmatch(r"[+-]?\d{4,7}([.,]\d*)?", text):
            remedy = f"If it is packed, head the column '{kind} (DDMMSS)' or '{kind} (DDMM)'."
        raise table.error(row, f"under '{heading.text}', {error.cause}", remedy) from None
    if heading.hemisphere and not re.search("[NSEW]", text.upper().replace("DEG", "")):
        if degrees < 0 and heading.hemisphere[0] != "+":
            raise table.error(
                row,
                f"'{text}' under '{heading.text}' may lie either way.",
                f"Head the column '{kind}', and give each value its sign or its letter.",
            )
        degrees = -degrees
    return (degrees + 180) % 360 - 180 if abs(degrees) > 180 else degrees


def angle_step_deg(table: UserTable, cells: Mapping[str, str], column: str) -> float:
    """What the last digit of an angle is worth."""
    parts = [cells[c] for c in angle_columns(table, column) if not c.endswith("hemisphere")]
    numbers = re.findall(r"(\d+)(?:\"?[.,](\d+))?", " ".join(parts))
    (whole, fraction), unit = numbers[-1], table.headings[column].unit
    places, decimals = len(numbers) - 1, len(fraction)
    if not places and (unit in ("dms", "dm") or len(whole) > 3):
        places = 1 if unit == "dm" else 2
        decimals -= 4 * (unit == "dms" and len(whole) < 4)  # DD.MMSS has its seconds there
    return 10.0**-decimals / 60.0**places


def look_packed(table: UserTable) -> bool:
    """Whether so many decimal degrees read as DD.MMSS too that they probably are."""
    chances = set()
    for column in _LETTERS:
        if table.headings[column].unit:
            return False
        for text in table.distinct(column):
            found = re.fullmatch(r"[+-]?(\d+)[.,](\d{6,})", text)
            if not found or max(found[2][0], found[2][2]) > "5":
                return False
            if found[2][4:].strip("0"):
                chances |= {(column, found[1], found[2][:1]), (column, found[1], found[2][:3])}
    return 0.6 ** len(chances) < _PACKED_BY_CHANCE


def _require_parts_named(table: UserTable, row: TableRow, column: str) -> None:
    """Degrees must not be read without the minutes, the seconds or the letter beside them."""
    last = [part for part in angle_columns(table, column) if not part.endswith("hemisphere")][-1]
    beside = next((other for other in table.unread if other.follows == last), None)
    if beside is None:
        return
    whole = re.fullmatch(r"[+-]?\d+", row.cells[last]) and not last.endswith("sec")
    if (
        beside.numeric
        and whole
        and all(text.lstrip("+-").isdigit() for text in table.distinct(last))
    ):
        missing = "minutes and seconds"
    elif beside.lettered:
        missing = "hemisphere"
    else:
        return
    raise table.error(
        row,
        f"column {beside.number} may hold the {missing} of the {column}.",
        f"Head such columns '{column} min', '{column} sec' and '{column} hemisphere'.",
    )


def _joined(row: TableRow, column: str) -> str:
    """The sign may stand on the first part that is not zero, or on every part."""
    parts = [row.cells.get(column + part, "0") for part in ("", "_min", "_sec")]
    if not all(parts):
        raise InputError("", "the minutes or the seconds are missing.", "Fill them in.")
    parts = parts if f"{column}_sec" in row.cells else parts[:2]
    signed = [part.startswith(("-", "−")) for part in parts]
    bare = [part.lstrip("-−") for part in parts]
    first = signed.index(True) if any(signed) else 0
    if any(re.search("[1-9]", part) for part in bare[:first]):
        return " ".join(parts)  # which is refused
    return "-" * any(signed) + " ".join(bare)


def _unpacked(table: UserTable, text: str, packing: str) -> str:
    """`37.163185` or `371631.85` as `37 16 31.85`, and `3716.5309` as `37 16.5309`."""
    if not (found := _ONE_NUMBER.fullmatch(text)):
        return text
    before, sign, whole, fraction, after = found.groups("")
    if packing == "dm":
        whole = whole.zfill(3)
        parts = f"{whole[:-2]} {whole[-2:]}.{fraction}0"
    elif _has_no_point_after_degrees(table):
        whole = whole.zfill(5)
        parts = f"{whole[:-4]} {whole[-4:-2]} {whole[-2:]}.{fraction}0"
    else:
        fraction = fraction.ljust(5, "0")
        parts = f"{whole} {fraction[:2]} {fraction[2:4]}.{fraction[4:]}"
    return f"{before} {sign}{parts} {after}".strip()


def _has_no_point_after_degrees(table: UserTable) -> bool:
    """DDMMSS.ss, not DD.MMSSss. Only within minutes of 0°N 0°E would the first row not tell."""
    row = next(row for row in table.rows if row.cells.get("latitude"))
    return any(re.search(r"(?<![\d.,])\d{4}", row.cells.get(column, "")) for column in _LETTERS)


def _with_hemisphere(table: UserTable, row: TableRow, column: str, text: str) -> str:
    if not table.has(f"{column}_hemisphere"):
        return text
    if not (letter := row.cells[f"{column}_hemisphere"]):
        raise InputError("", "the hemisphere is missing.", "Fill in its letter.")
    # A minus beside S or W says the same thing twice.
    return f"{text.lstrip('-−') if letter[0].upper() in 'SW' else text} {letter}"
