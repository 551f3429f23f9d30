"""A first guess at a folder's base, rover and orbits, from the heads of its files."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cache
from itertools import combinations, product
from pathlib import Path

from solver.core import DAY_NS, SECOND_NS, WEEK_NS, GpsbpError, Observations, Station, to_datetime
from solver.formats import PHOTOGRAPH_SUFFIXES, sniff
from solver.project.baseline_project import BaselineProject
from solver.sources import FileStart, Sniff, file_start, flight_files, list_folder, read_station

MOST_FILES_READ = 200  # about a fifth of a second; a larger folder is an archive, not a job
MOST_SUBFOLDERS = 12  # one for each receiver of a crew
MOST_ORBIT_FILES = 16  # with more, only those named for the day are taken
SAME_SESSION_NS = 3600 * SECOND_NS  # crews start within the hour
LONGEST_JOB_NS = 31 * DAY_NS  # files further apart are a shelf of jobs
_USUAL_NAME = re.compile(
    r"\.(\d\d[odnglpqc]|rnx|crx|obs|nav|sp3|eph|atx|nc|zip|ubx|rtcm3?|sbf|\d\d_)(\.\w+)?$", re.I
)


def common_start(project: BaselineProject) -> datetime | None:
    """When both receivers had started, which dates a bare time of day."""
    starts_ns = [
        min((part.start_ns for path in paths if (part := file_start(path))), default=0)
        for paths in (project.base, project.rover)
    ]
    return to_datetime(max(starts_ns)) if max(starts_ns) else None


def antenna_at(project: BaselineProject, end: str) -> str:
    """The antenna of the `base` or the `rover`, as typed or as its first file names it."""
    paths, typed = getattr(project, end), getattr(project.settings, end).antenna
    start = file_start(paths[0]) if paths and typed is None else None
    return f"{start.station.antenna} {start.station.radome}".strip() if start else typed or ""


def undescribed_ends(project: BaselineProject) -> dict[str, Station]:
    """The ends that are logs or streams, whose antenna height nobody has typed or logged."""
    ends = {}
    for end in ("base", "rover"):
        paths = getattr(project, end)
        if paths and getattr(project.settings, end).vertical_m is None:
            found = sniff(paths[0])[0]
            station = found.station or Station(height_known=False)
            if (found.is_log or found.kind != "obs") and not station.height_known:
                ends[end] = station
    return ends


def count_stations(folder: Path, look: Sniff) -> int:
    """Those in the folder, or if it has none, in its subfolders.

    Files that are too far apart in time to be one job count as two stations at most.
    """
    stations, subfolders = _stations(_own_files(folder), look), list_folder(folder)[1]
    if not stations and len(subfolders) <= MOST_SUBFOLDERS:
        stations = _stations([path for each in subfolders for path in _own_files(each)], look)
    firsts = [parts[0] for parts in stations]
    if firsts and firsts[-1].start_ns - firsts[0].start_ns > LONGEST_JOB_NS:
        return min(len(firsts), 2)
    return len({first.station.marker.casefold() or first.path for first in firsts})


def propose_baseline(folder: Path, look: Sniff | None = None) -> BaselineProject:
    """Proposes the shortest line between two receivers that ran together. Slots may stay empty."""
    look = look or cache(sniff)
    files, subfolders = _own_files(folder), list_folder(folder)[1]
    stations = _stations(files, look)
    if len(stations) < 2 and len(subfolders) <= MOST_SUBFOLDERS:
        wider = files + [path for subfolder in subfolders for path in _own_files(subfolder)]
        found, flown = _stations(wider, look), _flown(wider, look)
        flights = {path.parent for path in flown}
        grounded = [parts for parts in found if parts[0].path not in flown]
        if len(grounded) + len(flights) == 2:  # base/ and rover/, not a shelf of jobs
            files, stations = wider, found
    pair = min(combinations(stations, 2), key=_unlikeliness, default=tuple(stations))
    base, rover = [*sorted(pair, key=_rover_likeness), [], []][:2]
    if flown := _flown(files, look):
        base, rover = _base_of_flight(stations, flown, look), []
    if base and rover and len(base + rover) > 2:
        base, rover = _one_occupation_each(base, rover)

    orbits = _holding(("nav", "sp3"), _likeliest(files), look)
    if base and (len(orbits) > MOST_ORBIT_FILES or len(files) > MOST_FILES_READ):
        dated = [path for path in files if _day_pattern(base[0].start_ns).search(path.name)]
        orbits = _holding(("nav", "sp3"), _likeliest(dated), look) or orbits
    corrections = _holding(("ionex", "blq"), _likeliest(files), look)
    if orbits and len(corrections) <= MOST_ORBIT_FILES:
        orbits += [path for path in corrections if path not in orbits]
    # A receiver that has only just been switched on has a header and no epoch.
    unstarted = (
        (p,)
        for p in _holding(("obs",), _likeliest(files), look)
        if not (file_start(p, look) or p in flown)
    )
    return BaselineProject(
        base=tuple(part.path for part in base) or next(unstarted, ()),
        rover=tuple(part.path for part in rover) or tuple(flown[:1]) or next(unstarted, ()),
        # An archive of observations brings its own orbits only when it is at one end.
        orbits=tuple(p for p in orbits if not (file_start(p, look) or p in flown[:1])),
        antex=next(iter(_holding(("antex",), _likeliest(files), look)), None),
    )


def _own_files(folder: Path) -> list[Path]:
    """Without the photographs, whose number would crowd out the receivers' files."""
    return [p for p in list_folder(folder)[0] if p.suffix.lower() not in PHOTOGRAPH_SUFFIXES]


def _flown(files: list[Path], look: Sniff) -> list[Path]:
    """The observations of DJI flights. Each may be there as a log and as RINEX, in that order."""
    return _holding(("obs",), flight_files(files), look)


def _base_of_flight(
    stations: list[list[FileStart]], flown: list[Path], look: Sniff
) -> list[FileStart]:
    """The station that best matches a flight. The aircraft's own files are never the base."""
    others = [parts for parts in stations if not any(part.path in flown for part in parts)]
    if start := next(filter(None, (file_start(path, look) for path in flown)), None):
        others.sort(key=lambda parts: _unlikeliness((parts, [start])))
    return others[0] if others else []


def products_beside(orbits: Sequence[Path]) -> list[Path]:
    """Clock, bias and ERP files beside precise orbits, of each kind that is not among them."""
    look, found = cache(sniff), []
    folders = dict.fromkeys(path.parent for path in _holding(("sp3",), list(orbits), look))
    files = _likeliest(path for folder in folders for path in list_folder(folder)[0])
    for kind in ("clock", "bias", "erp"):
        beside = [] if _holding((kind,), list(orbits), look) else _holding((kind,), files, look)
        found += beside if len(beside) <= MOST_ORBIT_FILES else []
    return found


def _one_occupation_each(
    base: list[FileStart], rover: list[FileStart]
) -> tuple[list[FileStart], list[FileStart]]:
    """The files of the two set-ups that ran together longest."""
    try:
        at_base, at_rover = (
            read_station([part.path for part in parts], "station").observations
            for parts in (base, rover)
        )
    except GpsbpError:  # which solving will explain
        return base, rover

    def files_of(occupation: Observations, parts: list[FileStart]) -> list[FileStart]:
        sources = [Path(source) for source in occupation.sources]
        return [p for p in parts if any(source.is_relative_to(p.path) for source in sources)]

    def shared_ns(pair: tuple[Observations, Observations]) -> int:
        return int(min(o.time_ns[-1] for o in pair) - max(o.time_ns[0] for o in pair))

    first, second = max(product(at_base, at_rover), key=shared_ns)
    return files_of(first, base), files_of(second, rover)


def _role_by_name(start: FileStart) -> int:
    """-1 if it is called a base, 1 if a rover. Its own name outranks its folder's."""
    for name in (
        f"{start.path.name} {start.station.marker}".lower(),
        start.path.parent.name.lower(),
    ):
        if hint := ("rover" in name) - ("base" in name or "master" in name):
            return hint
    return 0


def _likeliest(files: Iterable[Path]) -> list[Path]:
    return sorted(files, key=lambda path: not _USUAL_NAME.search(path.name))[:MOST_FILES_READ]


def _holding(kinds: tuple[str, ...], files: list[Path], look: Sniff) -> list[Path]:
    return [path for path in files if any(found.kind in kinds for found in look(path))]


def _stations(files: list[Path], look: Sniff) -> list[list[FileStart]]:
    """The files of each receiver, in order of time."""
    stations: list[list[FileStart]] = []
    found = filter(None, (file_start(path, look) for path in _likeliest(files)))
    for part in sorted(found, key=lambda part: part.start_ns):
        for parts in stations:
            if part.may_continue(parts[-1]):
                parts.append(part)
                break
        else:
            stations.append([part])
    return stations


def _unlikeliness(pair: tuple[list[FileStart], ...]) -> tuple[float, ...]:
    """A sort key for two stations as a baseline.

    It prefers, in order: the same day, different names, one being called a base, starts within the
    hour, and a short line.
    """
    one, other = pair[0][0], pair[1][0]
    apart_ns = abs(one.start_ns - other.start_ns)
    length_m = one.distance_m(other)
    return (
        apart_ns // DAY_NS,
        bool(one.station.marker) and one.station.marker == other.station.marker,
        min(_role_by_name(one), _role_by_name(other)) >= 0,
        apart_ns > SAME_SESSION_NS,
        math.inf if length_m is None else length_m,
    )


def _rover_likeness(parts: list[FileStart]) -> tuple[int, int]:
    """Unless the names tell, the base is the receiver that was set up first."""
    first = parts[0]
    return _role_by_name(first), first.start_ns // (60 * SECOND_NS)


def _day_pattern(time_ns: int) -> re.Pattern[str]:
    """How short RINEX names, long ones and the IGS's orbit names spell a day."""
    day = to_datetime(time_ns)
    week_day = f"{time_ns // WEEK_NS:04d}{time_ns % WEEK_NS // DAY_NS}"
    return re.compile(rf"{day:%j}\w\.{day:%y}|{day:%Y%j}|{week_day}\.")
