"""The times in a table of stops, as GPS time."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta

from solver.core import IGNORE, InputError, Remark, meaning_of
from solver.formats import NAMED_ZONE, ZONE, TableRow, UserTable, is_zone, parse_time, zone_in
from solver.sources.stop_headings import seconds_in
from solver.track import StopSpan

TIME_ZONE = "time zone"  # the subject of the answer that gives the zone of a whole table
_OWN_ZONE = re.compile(
    rf"(?:{ZONE.pattern}|(?<=\d)Z"
    r"|:\d\d(?:[.,]\d+)?(?: ?[AP]\.?M\.?)? ?[+-]\d\d?(?::?\d\d)?)$",
    re.IGNORECASE,
)
_SLACK_S = 2.0  # a count of epochs, or a rounded duration, differs this much from the times
_HALF_A_DAY = timedelta(hours=12)
# A time of day that would fall this long after the observations begin belongs to the day before.
_LONGEST_WALK = timedelta(hours=18)


class StopClock:
    """A time is in the zone that it names, else in that of its row, its heading, the stop's other
    time, the user's answer or the title, in that order. If nothing names one, it is GPS time."""

    def __init__(self, table: UserTable, day: datetime | None) -> None:
        self._table, self._day = table, day
        self.remarks: list[Remark] = []
        self._zone = self._zone_of_table()
        # A spreadsheet adds `:00` to times that were typed without seconds.
        zeros = [re.search(r"\d:\d\d:00(?![.,]?\d)", row.cells["start"]) for row in table.rows]
        self._whole_minutes = len(zeros) > 1 and all(zeros)

    def times(self, row: TableRow, name: str) -> tuple[datetime, datetime]:
        table = self._table
        duration_s = self._duration_s(row)
        try:
            if not row.cells["start"]:
                raise InputError("Bad table", f"{name} has no start.", "Fill in its time.")
            if not 0 <= duration_s < 86_400:
                raise InputError(
                    "Bad table", f"{name} lasts {duration_s:g} s.", "Give it in seconds."
                )
            text = self._zoned(row, "start", "end")
            date = row.cells.get("date")
            start = parse_time(text, self._date(date)) if date else time_near(text, self._day)
            if row.cells.get("end"):
                return start, time_near(self._zoned(row, "end", "start"), start)
            return start, start + timedelta(seconds=duration_s)
        except InputError as error:
            raise table.error(row, error.cause, error.remedy) from None

    def conflicts(self, row: TableRow, span: StopSpan) -> Iterator[Remark]:
        """A duration beside an end, or a date beside a dated start, is not used but must agree."""
        table, lasted_s = self._table, (span.end - span.start).total_seconds()
        columns = []
        if row.cells.get("end") and row.cells.get("duration"):
            unit_s = seconds_in(table.headings["duration"])
            columns += ["duration"] * (abs(self._duration_s(row) - lasted_s) > _SLACK_S + unit_s)
        if date := row.cells.get("date"):
            dated = re.match(r"\d{4}-\d\d-\d\d", row.cells["start"])
            columns += ["date"] * bool(dated and dated[0] != f"{self._date(date):%Y-%m-%d}")
        for column in columns:
            heading = table.headings[column].text
            said = f"'{row.cells[column]}' under '{heading}' does not fit the times of {span.name}."
            yield table.doubt("two-times", said, heading, "Correct either.", row, column)

    def too_coarse(self, row: TableRow, span: StopSpan) -> Iterator[Remark]:
        """One time names the standstill around it, and a minute may hold several."""
        text = _OWN_ZONE.sub(
            lambda zone: zone[0][:3] * zone[0].startswith(":"), _cell(row, "start")
        )
        has_seconds = re.search(r"\d[:hH]\d\d[:mM]\d|\d{6}|\d \d\d? \d", text)
        if span.start == span.end and (self._whole_minutes or not has_seconds):
            said = f"the time of {span.name} has no seconds, and a minute may hold several stops."
            remedy = "Give the seconds, or the stop's start and end."
            yield self._table.doubt("no-seconds", said, "no seconds", remedy, row, "start")

    def meanings(self) -> dict[str, str]:
        headings = self._table.headings
        zones = [headings[c].zone for c in ("start", "end", "date") if c in headings]
        found = {"date": "the date", "zone": "the time zone"}
        for column in ("start", "end"):
            if column in headings:
                zone = headings[column].zone or next(filter(None, zones), self._zone) or "GPS"
                is_own = "zone" in headings or self._all_name_their_zone()
                found[column] = f"the {column}, in " + (
                    "its own zone" if is_own else f"{zone} time"
                )
        if "duration" in headings:
            unit = "seconds" if seconds_in(headings["duration"]) == 1 else "minutes"
            found["duration"] = f"the duration in {unit}, where there is no end"
        return found

    def _duration_s(self, row: TableRow) -> float:
        """A number in its heading's unit, `16 s`, `2 min` or `00:00:16`; 0 if the cell is empty."""
        table, text = self._table, _cell(row, "duration")
        if found := re.fullmatch(r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)", text):
            return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])
        if found := re.fullmatch(r"(\d+(?:\.\d+)?) ?(s|sec|min)", text):
            return float(found[1]) * (60 if found[2] == "min" else 1)
        return (
            table.number(row, "duration") * seconds_in(table.headings["duration"]) if text else 0.0
        )

    def _date(self, text: str) -> datetime:
        """A date such as `05/06/24` could be several. One that the observations are on is meant."""
        try:
            return parse_time(text)
        except InputError:
            days = [self._day + timedelta(days=n) for n in (-1, 0, 1)] if self._day else []
            parts = [part.lstrip("0") for part in re.findall(r"\d+|[a-z]{3}", text.lower())]
            if len(fitting := [day for day in days if parts in _spellings(day)]) != 1:
                raise
            return fitting[0].replace(hour=0, minute=0, second=0, microsecond=0)

    def _zoned(self, row: TableRow, column: str, other: str) -> str:
        text = _cell(row, column)
        if _OWN_ZONE.search(text):
            return text
        if (cell := row.cells.get("zone")) and not zone_in(cell):
            raise InputError(
                "Bad table",
                f"'{cell}' is not a time zone that gives its offset.",
                "Write GPS, UTC, or as in UTC+9.",
            )
        headings = self._table.headings
        beside = _OWN_ZONE.search(_cell(row, other))
        zones = (
            zone_in(row.cells.get("zone", "")),
            *(headings[c].zone for c in (column, other, "date") if c in headings),
            re.sub(r"^:.*?(?=[+-])", "", beside[0]) if beside else "",
            self._zone,
        )
        return f"{text} {next(filter(None, zones), '')}".strip()

    def _all_name_their_zone(self) -> bool:
        return all(_OWN_ZONE.search(_cell(row, "start")) for row in self._table.rows)

    def _zone_of_table(self) -> str:
        """As the user says, or as a title does. The zone of a date stamp in it says nothing."""
        table = self._table
        if answer := meaning_of(TIME_ZONE, table.place.source, table.read_as):
            if not zone_in(answer) and answer != IGNORE:
                raise InputError(
                    "Not a time zone",
                    f"'{answer}' gives no offset.",
                    "Write GPS, UTC, or as in UTC+9.",
                )
            return zone_in(answer)
        if table.has("zone") or table.headings["start"].zone or self._all_name_their_zone():
            return ""
        offsets: dict[str, int] = {}
        names: dict[str, int] = {}
        for line, text in table.asides:
            text = re.sub(r"\d:\d\d\s*[A-Za-z]\S*", "", text)
            is_of_times = r"(?i)GPS[ -]?(T\b|time|zeit)"
            for found in ZONE.finditer(text):
                if zone_in(found[0]) != "GPS" or re.search(is_of_times, text):
                    offsets[zone_in(found[0])] = line
            names |= {found[0]: line for found in NAMED_ZONE.finditer(text) if is_zone(found[0])}
        # `KST (UTC+9)` says one thing twice, but `local time, not UTC` does not.
        if len(offsets) == 1 and (not names or len(next(iter(offsets))) > len("UTC")):
            ((zone, line),) = offsets.items()
            self.remarks.append(
                table.note("time-zone", f"the times are {zone}, as line {line} says.")
            )
            return zone
        for words, line in [*(names | offsets).items()][:1]:
            said = f"this line speaks of '{words}', but the times were read as GPS time."
            place, remedy = (
                table.place._replace(line=line),
                "Say what they are: GPS, UTC, or as in UTC+9.",
            )
            self.remarks.append(
                Remark.doubt("time-zone", place, said, TIME_ZONE, remedy, ("UTC", "GPS"))
            )
        return ""


def time_near(text: str, day: datetime | None) -> datetime:
    """A time of day takes the date that puts it soon after `day`, or else shortly before it."""
    moment = parse_time(text, day)
    if day and not -_HALF_A_DAY <= moment - day <= _LONGEST_WALK:
        return parse_time(text, day + timedelta(days=1 if moment < day else -1))
    return moment


def _spellings(day: datetime) -> list[list[str]]:
    """The parts of a date, in each order in which people write them."""
    date = str(day.day)
    return [
        parts
        for year in (str(day.year), str(day.year % 100))
        for month in (str(day.month), day.ctime()[4:7].lower())
        for parts in ([date, month, year], [month, date, year], [year, month, date])
    ]


def _cell(row: TableRow, column: str) -> str:
    """`01.00.47` and `010047` are times of day too."""
    text = row.cells.get(column, "").replace(" (a time)", "")  # as a workbook's cell says of itself
    if column == "duration":
        return text
    return re.sub(r"^(\d\d?)\.(\d\d)\.(\d\d)$|^(\d\d)(\d\d)(\d\d)$", _with_colons, text)


def _with_colons(found: re.Match[str]) -> str:
    return ":".join(filter(None, found.groups()))
