"""Stops from a table of names and times, as a field book has them."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from solver.core import (
    IGNORE,
    Finding,
    InputError,
    Observations,
    Remark,
    Settings,
    format_length,
    inner_record,
    meaning_of,
    to_datetime,
)
from solver.formats import (
    REACH_MODELS,
    TableReading,
    TableRow,
    UserTable,
    account_for,
    doubted_numbers,
    doubted_units,
    feet_and_inches_m,
    gathered,
    is_flow,
    is_zone,
    open_table,
    parse_number,
    parse_table,
    reach_offsets_m,
    unit_named,
    zone_in,
)
from solver.sources.pole_heights import doubted_taping, doubts_on_pole
from solver.sources.stop_headings import BARE_HEIGHT, STOPS
from solver.sources.stop_times import StopClock, time_near
from solver.track import HEIGHT_IN_DOUBT, TABLE_IN_DOUBT, StopSpan

# A lean that puts the antenna this far beside the mark uses up most of the default tolerance.
_MOST_LEAN_M = 0.015
_USUAL_POLE_M = 2.0  # for the lean of a pole whose height the table does not give
_TALLEST_POLE_M = 5.0
_POLE_HEIGHT = r"[0-4][.,]\d{1,3}"
_RECEIVER = "receiver"  # the subject of the answer that names the receiver behind a Flow export
# Doubts of these kinds concern the stop on their line, and no other.
_OF_ONE_ROW = (
    "unreadable-cell",
    "slipped-cell",
    "tilt",
    "no-seconds",
    "flow-height",
    "earlier-doubt",
    "pole-remark",
    "pole-unit",
    "set-aside",
    "two-times",
)


@inner_record
class StopTable:
    spans: tuple[StopSpan, ...]
    reading: TableReading


def read_stops(
    path: str | os.PathLike[str],
    day: datetime | None = None,
    *,
    antenna: str = "",
    read_as: Sequence[str] = (),
) -> tuple[StopSpan, ...]:
    """The columns are `name`, `start`, and perhaps `end` or `duration`, `date` and `pole_height`.

    Times are GPS time unless the file says otherwise. A time of day takes the date of `day`, the
    start of the observations. A stop with one time only is the standstill around that time.
    Each stop carries the doubts that concern it, which `read_as` may settle. The rover's
    `antenna` tells what Emlid Flow has added to the pole.
    """
    return read_stop_table(path, day, antenna, None, read_as).spans


def stop_table_of(
    path: str | os.PathLike[str], rover: Observations, settings: Settings
) -> StopTable:
    """The stops of a rover, whose antenna and pole the settings may give."""
    station, given, read_as = rover.station, settings.rover, settings.read_as
    antenna = given.antenna or station.antenna or station.receiver
    pole_m = given.vertical_m or station.antenna_enu_m[2] or None
    return read_stop_table(path, to_datetime(rover.time_ns[0]), antenna, pole_m, read_as)


def read_stop_table(
    path: str | os.PathLike[str],
    day: datetime | None,
    antenna: str,
    pole_m: float | None,
    read_as: Sequence[str],
) -> StopTable:
    table = _with_telling_columns(parse_table(open_table(path, read_as), STOPS))
    clock, remarks, spans = StopClock(table, day), [], []
    for row in table.rows:
        height_m, on_height = _pole_height_m(table, row, antenna, pole_m)
        name = table.name(row, "name" if table.has("name") else "id")
        start, end = clock.times(row, name)
        try:
            spans.append(StopSpan(name, start, end, height_m))
        except InputError as error:
            raise table.error(row, error.cause, error.remedy) from None
        remarks += [
            *on_height,
            *doubts_on_pole(table, row, height_m),
            *_lean(table, row, spans[-1]),
        ]
        remarks += [*clock.too_coarse(row, spans[-1]), *clock.conflicts(row, spans[-1])]
    remarks += doubted_taping(table)
    units = {
        table.unit(row, "pole_height") or "m" for row in table.rows if table.has("pole_height")
    }
    remarks += doubted_units(table.asides, table.place, units) if units else ()
    if any(span.height_m is None for span in spans):
        remarks += doubted_numbers(table, _POLE_HEIGHT, "a pole height", "Give it in a column.")
    table = table.remarking(
        *remarks, *clock.remarks, *_height_of_the_point(table), *_earlier_doubts(table)
    )
    spare = ("id", "code", "description", "receiver", BARE_HEIGHT)
    reading = account_for(table, _meanings(table, clock), spare)
    return StopTable(
        _with_doubts(spans, table, reading),
        replace(reading, remarks=gathered(reading.remarks)),
    )


def _with_doubts(
    spans: Sequence[StopSpan], table: UserTable, reading: TableReading
) -> tuple[StopSpan, ...]:
    """Each stop gets the doubts about its row and the whole table. The first gets the notes too."""
    doubts: dict[int, list[Finding]] = defaultdict(list)  # by line; 0 for the whole table
    heights = {table.numbers.get(column) for column in ("pole_height", BARE_HEIGHT)}
    for remark in (remark for remark in reading.remarks if remark.in_doubt):
        of_height = remark.place.column in heights or remark.code == "pole-remark"
        code = HEIGHT_IN_DOUBT if of_height else TABLE_IN_DOUBT
        line = remark.place.line if remark.code in _OF_ONE_ROW else 0
        doubts[line].append(remark.finding(code, code))
    notes = tuple(remark.text for remark in gathered(reading.remarks) if not remark.in_doubt)
    return tuple(
        replace(span, doubts=(*doubts[row.line], *doubts[0]), notes=() if at else notes)
        for at, (span, row) in enumerate(zip(spans, table.rows, strict=True))
    )


def _with_telling_columns(table: UserTable) -> UserTable:
    """A column of time zones, or of units beside the pole height, needs no heading."""
    for unread in table.unread:
        cells, column = set(unread.cells.values()), ""
        if all(is_zone(cell) and zone_in(cell) for cell in cells):
            column = "zone"
        elif unread.follows == "pole_height" and all(map(unit_named, cells)):
            column = "unit"
        if column and not (table.has(column) or unread.heading.answer or unread.heading.idle):
            table = table.reading_as(unread, column)
    return table


def _pole_height_m(
    table: UserTable, row: TableRow, antenna: str, pole_m: float | None
) -> tuple[float | None, list[Remark]]:
    """Emlid Flow gives the height of the phase centre. Its offset is known from the receiver's
    name, or shows as the difference from the pole that the user gave."""
    if not row.cells.get("pole_height"):
        return None, []
    height_m, heading = _length_m(table, row), table.headings["pole_height"]
    if heading.answer or not is_flow([each.text for each in table.headings.values()]):
        return height_m, []
    told = meaning_of(_RECEIVER, table.place.source, table.read_as)
    if told == IGNORE:
        return height_m, []
    offsets_m = reach_offsets_m(f"{told} {row.cells.get('receiver', '')} {antenna}")
    if re.fullmatch(r"0[.,]\d+", told):
        offsets_m = [parse_number(told)]
    if len(offsets_m) > 1 and pole_m is not None:
        first = next(each for each in table.rows if each.cells["pole_height"])
        heights_m = (height_m, _length_m(table, first))
        offsets_m = [o for o in offsets_m if any(abs(h - o - pole_m) < 0.001 for h in heights_m)]
    if len(offsets_m) == 1:
        said = f"Emlid Flow's heights are to the phase centre, so {offsets_m[0]} m was taken off."
        return round(height_m - offsets_m[0], 6), [table.note("flow-offset", said)]
    said = (
        "Emlid Flow adds the receiver's offset to its phase centre, such as 0.134 m, to the pole. "
        "The receiver is not known, so nothing was taken off."
    )
    remedy = (
        "For another receiver, answer with its offset in metres. "
        "If the heights are the pole's alone, answer ignore."
    )
    meanings = (*REACH_MODELS, IGNORE)
    doubt = table.doubt("flow-height", said, _RECEIVER, remedy, row, "pole_height", meanings)
    return height_m, [doubt]


def _length_m(table: UserTable, row: TableRow) -> float:
    cell = row.cells["pole_height"]
    in_inches = re.search(
        r"(?i)[(\[_ ](?:in|inch|inches)[)\]]?$", table.headings["pole_height"].text
    )
    length_m = feet_and_inches_m(f"{cell} in" if in_inches and cell[-1].isdigit() else cell)
    return table.metres(row, "pole_height") if length_m is None else length_m


def _lean(table: UserTable, row: TableRow, span: StopSpan) -> Iterator[Remark]:
    if not row.cells.get("tilt"):
        return
    tilt_deg = table.parsed(row, "tilt", lambda text: parse_number(text.removesuffix("°")))
    lean_m = (span.height_m or _USUAL_POLE_M) * abs(math.sin(math.radians(tilt_deg)))
    if lean_m > _MOST_LEAN_M:
        said = (
            f"the pole was tilted by {tilt_deg:g}°, so {span.name} lies {format_length(lean_m)} "
            "from the point below the antenna, in a direction that is not known."
        )
        remedy = "Observe it again with the pole upright."
        yield table.doubt("tilt", said, table.headings["tilt"].text, remedy, row, "tilt")


def _height_of_the_point(table: UserTable) -> Iterator[Remark]:
    """Beside a position, a plain height is the point's. A low one could still be the pole's."""
    if not table.distinct(BARE_HEIGHT) or table.has("pole_height"):
        return
    rows = [row for row in table.rows if row.cells[BARE_HEIGHT]]
    if all(0 < table.metres(row, BARE_HEIGHT) < _TALLEST_POLE_M for row in rows):
        heading = table.headings[BARE_HEIGHT].text
        said = f"'{heading}' was taken for the point's height, but is low enough to be the pole's."
        meanings = ("pole height", IGNORE)
        yield table.doubt("which-height", said, heading, "", None, BARE_HEIGHT, meanings)


def _earlier_doubts(table: UserTable) -> Iterator[Remark]:
    """gpsbp's own table of stops lists their findings, so a doubt outlives the export."""
    for column in (each for each in table.unread if each.heading.text == "findings"):
        for line, codes in column.cells.items():
            if {TABLE_IN_DOUBT, HEIGHT_IN_DOUBT} & {*codes.split()}:
                said = "this stop was first read from a table that was in doubt."
                place = table.place._replace(line=line, column=column.number)
                remedy = "Check its times and its pole height, and empty this cell."
                yield Remark.doubt("earlier-doubt", place, said, "findings", remedy)


def _meanings(table: UserTable, clock: StopClock) -> dict[str, str]:
    unit = table.headings["pole_height"].unit if table.has("pole_height") else ""
    return {
        "name" if table.has("name") else "id": "the stop's name",
        **clock.meanings(),
        "pole_height": "pole height" + ("" if table.has("unit") else f" in {unit or 'm'}"),
        "unit": "the unit of the pole height",
        "tilt": "the pole's tilt in degrees",
    }


def parse_stop_times(text: str, span: StopSpan) -> StopSpan:
    """The span with the times of `10:05:00 to 10:05:20`, or of one moment."""
    first, *others = re.split(r"\.\.| to | - |(?<=:\d\d)-(?=\d\d?:\d\d:)", text.strip(), maxsplit=1)
    start = time_near(first, span.start)
    return replace(span, start=start, end=time_near(others[0], start) if others else start)


def split_span(span: StopSpan, at: datetime, taken: Sequence[str]) -> tuple[StopSpan, StopSpan]:
    """The part before a time, and under a name that is not `taken` the part from then on."""
    if not span.start < at <= span.end:
        raise InputError(
            "Not within the stop",
            f"{span.name} lasts from {span.start:%H:%M:%S} to {span.end:%H:%M:%S}.",
            "Give a time between those.",
        )
    names = (f"{span.name}-{number}" for number in range(2, len(taken) + 3))
    name = next(name for name in names if name not in taken)
    before = max(at - timedelta(milliseconds=100), span.start)
    return (
        replace(span, end=before),
        replace(span, name=name, start=at),
    )
