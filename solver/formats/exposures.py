"""A DJI aircraft's `.MRK` file: the time and the lever arm of each exposure."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from solver.core import SECOND_NS, WEEK_NS, Accounted, InputError, Place, Remark
from solver.formats.encodings import decode_text
from solver.formats.shared_reading import open_briefly
from solver.formats.text import counted

MRK_SUFFIX = ".mrk"
# No DJI aircraft carries its camera further from its antenna.
LONGEST_LEVER_ARM_M = 2.0
# Nor nearer. A lever arm that is written in metres comes out shorter than this.
SHORTEST_LEVER_ARM_M = 0.005
# A spreadsheet may save times with fewer decimals. At 10 m/s, the third is worth 10 mm.
_FEWEST_DECIMALS = 3

_NUMBER = r"([-+]?\d{1,9}(?:\.\d+)?)"
_LINE = re.compile(
    rf"(?:^|(?<=Q))\s*(\d{{1,9}})\s+{_NUMBER}\s+\[\s*(-?\d{{1,4}})\s*\]"
    rf"\s+{_NUMBER},\s*N\s+{_NUMBER},\s*E\s+{_NUMBER},\s*V\b"
    rf"(?:\s+{_NUMBER},\s*Lat\s+{_NUMBER},\s*Lon)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Exposure:
    number: int  # which the photograph has in its name
    time_ns: int  # GPS time
    lever_arm_enu_m: tuple[float, float, float]  # from the antenna's phase centre to the sensor
    place_deg: tuple[float, float] | None  # latitude and longitude, by the aircraft's own fix


@dataclass(frozen=True)
class ExposureLog(Accounted):
    path: Path
    exposures: tuple[Exposure, ...]  # in order of time
    remarks: tuple[Remark, ...]


def read_exposures(path: Path) -> ExposureLog:
    """The file has the lever arm in millimetres north, east and down."""
    try:
        with open_briefly(path) as stream:
            lines = decode_text(stream.read()).splitlines()
    except OSError as error:
        cause = f"{path}: {error.strerror}."
        raise InputError("Cannot read the exposures", cause, "Give a DJI .MRK file.") from error
    exposures: dict[Exposure, int] = {}
    unread: dict[int, str] = {}
    decimals = 0  # the most that a time has
    for line_number, line in enumerate(lines, 1):
        records = [*_LINE.finditer(line.replace('"', ""))]  # a spreadsheet adds quotation marks
        for exposure in filter(None, map(_exposure, records)):
            exposures.setdefault(exposure, line_number)
        decimals = max([decimals, *(len(found[2].partition(".")[2]) for found in records)])
        if not any(map(_exposure, records)) and line.strip("\0\x1a \t"):
            unread[line_number] = "" if records else line
    if not exposures:
        raise InputError(
            "No exposures",
            f"No line of {path} has an exposure's number, GPS time and lever arm.",
            "Give the .MRK file as the aircraft wrote it.",
        )
    if len({exposure.number for exposure in exposures}) < len(exposures):
        cause = f"{path} gives one number to two exposures."
        raise InputError("Two flights in one file", cause, "Give each flight's own .MRK file.")
    in_order = sorted(exposures, key=lambda exposure: exposure.time_ns)
    source = str(path)
    remarks = (
        *_unread(source, unread),
        *_odd_arms(source, exposures),
        *_odd_times(source, exposures, decimals),
    )
    return ExposureLog(path, tuple(in_order), remarks)


def _unread(source: str, lines: Mapping[int, str]) -> Iterator[Remark]:
    """A heading is harmless, and so is a line from before the receiver knew the time."""
    damaged = [number for number, line in lines.items() if re.search(r"\d", line)]
    if others := [number for number in lines if number not in damaged]:
        place = Place(source, others[0])
        text = f"{place}: Left out {counted(len(others), 'line')} without a time and a lever arm."
        yield Remark("exposure-unread", place, text)
    if damaged:
        said = f"{counted(len(damaged), 'line')} cannot be read as an exposure."
        remedy = "Copy the file from the aircraft again."
        yield Remark.doubt(
            "exposure-unread", Place(source, damaged[0]), said, "damaged exposures", remedy
        )


def _odd_arms(source: str, lines: Mapping[Exposure, int]) -> Iterator[Remark]:
    odd = [
        line
        for exposure, line in lines.items()
        if not SHORTEST_LEVER_ARM_M < max(map(abs, exposure.lever_arm_enu_m)) < LONGEST_LEVER_ARM_M
        or exposure.lever_arm_enu_m[2] > math.hypot(*exposure.lever_arm_enu_m[:2])
    ]
    if odd:
        said = (
            f"The lever arm of {counted(len(odd), 'exposure')} is next to zero, over "
            f"{LONGEST_LEVER_ARM_M:g} m or upward, so it does not lead to the camera."
        )
        remedy = "Check the heights against ground control."
        yield Remark.doubt("lever-arm", Place(source, odd[0]), said, "lever arm", remedy)


def _odd_times(source: str, lines: Mapping[Exposure, int], decimals: int) -> Iterator[Remark]:
    """The aircraft numbers its exposures in order of time, and times them to the microsecond."""
    numbered = sorted(lines, key=lambda exposure: exposure.number)
    remedy = "Give the .MRK file as the aircraft wrote it."
    if decimals < _FEWEST_DECIMALS:
        said = "the times are rounded, which moves each camera along the path."
        yield Remark.doubt(
            "exposure-time", Place(source, lines[numbered[0]]), said, "rounding", remedy
        )
    for before, after in pairwise(numbered):
        if after.time_ns <= before.time_ns:
            said = f"exposure {after.number} is timed no later than exposure {before.number}."
            yield Remark.doubt("exposure-time", Place(source, lines[after]), said, "order", remedy)
            break


def _exposure(found: re.Match[str]) -> Exposure | None:
    """None for a line that was written before the receiver knew the time."""
    number, seconds, week, north_mm, east_mm, down_mm, latitude, longitude = found.groups()
    of_week_ns = round(float(seconds) * SECOND_NS)
    if int(week) <= 0 or not 0 <= of_week_ns <= WEEK_NS:
        return None
    lever_arm_m = float(east_mm) / 1e3, float(north_mm) / 1e3, -float(down_mm) / 1e3
    place_deg = (float(latitude), float(longitude)) if latitude else (0.0, 0.0)
    time_ns = int(week) * WEEK_NS + of_week_ns
    return Exposure(int(number), time_ns, lever_arm_m, place_deg if any(place_deg) else None)
