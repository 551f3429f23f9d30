"""The field check: follow a baseline's files as they grow, and solve what has come so far."""

import contextlib
import math
import threading
import time
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from solver.baseline import BaselineResult, solve_baseline
from solver.core import (
    SECOND_NS,
    AntennaCatalogue,
    Floats,
    InputError,
    Ints,
    Observations,
    OnProgress,
    Settings,
    Station,
    silent,
    to_datetime,
    to_ns,
)
from solver.formats import Contents, read_antennas, sniff
from solver.observables import antenna_position, between
from solver.project.baseline_project import BaselineProject
from solver.project.baseline_state import Loaded, Stamps, baseline_stamps, reading_choices
from solver.sources import (
    GrowingFile,
    GrowingHints,
    Stamp,
    as_occupations,
    assemble_baseline,
    at_each_place,
    file_start,
    gather_orbits,
    group_occupations,
    list_folder,
    stamp_of,
)

POLL_S = 1.0  # a receiver writes once a second at most
# Stations log at least every 30 s, and some loggers write only once a minute.
STOPPED_S = 90.0
PLACING_EPOCHS = 5  # the latest epochs, whose code says where the rover is now


@dataclass(frozen=True)
class Reception:
    """What has last come from one end."""

    end: str  # base or rover
    satellites: tuple[str, ...] = ()  # of the latest epoch; none before the first
    age_s: float = 0.0  # since the latest epoch was written

    @property
    def stopped(self) -> bool:
        return self.age_s > STOPPED_S


@dataclass(frozen=True)
class Coverage:
    """What one end observed between the settings' start and end."""

    start: datetime  # its first epoch, in GPS time
    end: datetime
    files: tuple[Path, ...]
    station: Station  # as the last of those files describes it


class FieldCheck:
    """Reads a base's and a rover's files as they grow, and any new files that continue them.

    One thread may `refresh` while another is in `solve`.
    """

    def __init__(self, project: BaselineProject) -> None:
        _require_files(project)
        self.project = project
        self._lock = threading.Lock()
        self._files: dict[Path, GrowingFile] = {}
        self._held: dict[Path, Contents] = {}
        self._seen = set(self._neighbours())
        self._unclear: dict[Path, Stamp] = {}  # new files whose header is not yet complete
        self._stamps: Stamps = ()  # from before the last reading
        self._solved: tuple[Stamps, Settings] | None = None
        self._antennas: tuple[object, AntennaCatalogue | None] = (), None

    @property
    def unsolved(self) -> bool:
        """Whether something has been read or changed since the last `solve`."""
        return bool(self._stamps) and (self._stamps, self.project.settings) != self._solved

    def change_settings(self, settings: Settings) -> None:
        with self._lock:
            self.project = replace(self.project, settings=settings)

    def snapshot(self, end: datetime | None = None) -> BaselineProject:
        """The project with the files that have been read; with `end`, up to that time."""
        with self._lock:
            project = self.project
        return replace(project, settings=replace(project.settings, end=end)) if end else project

    def refresh(self) -> tuple[Reception, Reception]:
        """Read what is new."""
        with self._lock:
            for path in self._neighbours():
                if path not in self._seen and self._unclear.get(path) != (stamp := stamp_of(path)):
                    self._unclear[path] = stamp
                    self._adopt(path)
            project, stamps = self.project, baseline_stamps(self.project)
            for path in project.base + project.rover + project.orbits:
                if self._files.setdefault(path, GrowingFile(path)).refresh():
                    self._held.clear()  # what one file holds may date another
            self._stamps = stamps
            return self._reception("base", project.base), self._reception("rover", project.rover)

    def solve(
        self, progress: OnProgress = silent, project: BaselineProject | None = None
    ) -> tuple[BaselineProject, Loaded, BaselineResult]:
        """Solves what has been read, and returns the project, its data and its result.

        With only the first epochs it often raises an error. `project` is a `snapshot`, by default
        the present one.
        """
        with self._lock:
            project, stamps = project or self.project, self._stamps
            self._solved = stamps, project.settings
            base, rover, others = (
                Contents.of_all([self._contents(path) for path in paths])
                for paths in (project.base, project.rover, project.orbits)
            )
        settings = project.settings
        base, rover = (
            as_occupations(_observed(contents, end), None, settings.longest_break_min)
            for contents, end in ((base, "base"), (rover, "rover"))
        )
        if self._antennas[0] != stamps[-1]:
            self._antennas = (
                stamps[-1],
                read_antennas(project.antex_files) if project.antex else None,
            )
        data = replace(assemble_baseline(base, rover, others, settings), antennas=self._antennas[1])
        loaded = Loaded(data, stamps, (settings.start, settings.end), reading_choices(settings))
        return project, loaded, solve_baseline(data, settings, progress)

    def coverage(self, project: BaselineProject, end: str) -> Coverage | None:
        """What the `base` or the `rover` observed; None if no file has two epochs in that time."""
        found = []
        for path, part in self._parts(getattr(project, end)):
            if len(times_ns := part.time_ns[_within(part, project.settings)]) > 1:
                found.append((int(times_ns[0]), int(times_ns[-1]), path, part.station))
        if not found:
            return None
        found.sort(key=lambda each: each[:2])
        first_ns, last_ns = found[0][0], max(each[1] for each in found)
        files = tuple(dict.fromkeys(each[2] for each in found))
        return Coverage(to_datetime(first_ns), to_datetime(last_ns), files, found[-1][3])

    def with_epochs(self, paths: tuple[Path, ...]) -> tuple[Path, ...]:
        """Those of the files that hold observations."""
        return tuple(dict.fromkeys(path for path, _ in self._parts(paths)))

    def rover_time(self) -> datetime | None:
        """GPS time now: that of the rover's latest epoch, plus the time since it was written."""
        rover = self.project.rover
        if not (ends_ns := [int(part.time_ns[-1]) for _, part in self._parts(rover)]):
            return None
        with self._lock:
            age_s = self._reception("rover", rover).age_s
        return to_datetime(max(ends_ns) + round(age_s * SECOND_NS))

    def rover_xyz_m(self, end: datetime | None = None, *, by_header: bool = True) -> Floats | None:
        """The rover's code position from its last epochs before `end`.

        If there are no orbits yet and `by_header` is set, it is the position in the file's header.
        """
        project, until = self.project, Settings(end=end)
        parts = [part for _, part in self._parts(project.rover) if len(_within(part, until))]
        if not parts:
            return None
        part = max(parts, key=lambda each: int(each.time_ns[-1]))
        try:
            orbits = gather_orbits(
                self._readable(project.base + project.rover + project.orbits).values()
            )
            return antenna_position(part, orbits, _within(part, until)[-PLACING_EPOCHS:]).xyz_m
        except InputError:
            header = part.station.approximate_xyz_m
            return np.array(header) if header and by_header else None

    def left_first_place_at(self, project: BaselineProject) -> datetime | None:
        """If the rover was set up more than once in the project's time, when the first ended."""
        files = self._readable(project.base + project.rover + project.orbits)
        try:
            orbits = gather_orbits(files.values())
            rover = Contents.of_all([files[path] for path in project.rover if path in files])
            joined = as_occupations(rover, None, project.settings.longest_break_min).observations
        except InputError:
            return None
        places = (place for part in joined for place in at_each_place(part, orbits))
        ends_ns = [int(p.time_ns[-1]) for p in places if len(_within(p, project.settings)) > 1]
        return to_datetime(min(ends_ns)) if len(ends_ns) > 1 else None

    def base_changed_at(self) -> datetime | None:
        """When another station began to come from the base, if that was after the start."""
        project = self.project
        parts = tuple(part for _, part in self._parts(project.base))
        groups = group_occupations(parts, longest_break_min=math.inf)
        within = [g for g in groups if any(len(_within(parts[i], project.settings)) for i in g)]
        starts_ns = [int(parts[group[0]].time_ns[0]) for group in within]
        return to_datetime(max(starts_ns)) if len(starts_ns) > 1 else None

    def _contents(self, path: Path) -> Contents:
        """A file's records. They are cached until it grows, because a day's log is long."""
        if path not in self._held:
            date = self.project.settings.date
            hints = GrowingHints(self._files.values(), to_ns(date) if date else None)
            self._held[path] = self._files[path].contents(hints)
        return self._held[path]

    def _readable(self, paths: tuple[Path, ...]) -> dict[Path, Contents]:
        """Files that cannot be read yet are passed by. `solve` says what is wrong with them."""
        found = {}
        with self._lock:
            for path in (path for path in paths if path in self._files):
                with contextlib.suppress(InputError):
                    found[path] = self._contents(path)
        return found

    def _parts(self, paths: tuple[Path, ...]) -> list[tuple[Path, Observations]]:
        files = self._readable(paths).items()
        return [(path, part) for path, contents in files for part in contents.observations]

    def _reception(self, end: str, paths: tuple[Path, ...]) -> Reception:
        files = [self._files[path] for path in paths]
        file = max(files, key=lambda each: (bool(each.latest), each.latest_written_s))
        if file.latest is None:
            return Reception(end)
        age_s = max(time.time() - file.latest_written_s, 0.0)
        return Reception(end, file.latest.satellites, age_s)

    def _neighbours(self) -> list[Path]:
        project = self.project
        folders = dict.fromkeys(p.parent for p in project.base + project.rover + project.orbits)
        return [path for folder in folders for path in list_folder(folder)[0]]

    def _adopt(self, path: Path) -> None:
        project = self.project
        if path in project.base + project.rover + project.orbits:
            return
        if part := file_start(path):
            self._seen.add(path)
            base, rover = (
                (*paths, path)
                if (last := file_start(paths[-1])) and part.may_continue(last)
                else paths
                for paths in (project.base, project.rover)
            )
            settings, last = project.settings, file_start(project.rover[-1])
            # After the first point of a day, the rover may start a file on each new mark.
            roving = (settings.start or settings.end) and path not in base + rover
            if roving and last and part.may_follow(last):
                rover += (path,)
            self.project = replace(project, base=base, rover=rover)
        elif {found.kind for found in sniff(path)} in ({"nav"}, {"sp3"}):
            self._seen.add(path)
            self.project = replace(project, orbits=(*project.orbits, path))


def _within(part: Observations, settings: Settings) -> Ints:
    """The indices of its epochs between the start and the end."""
    return np.flatnonzero(between(part.time_ns, settings.start, settings.end))


def _observed(contents: Contents, end: str) -> Contents:
    if not contents.observations:
        raise InputError(
            "No observations",
            f"No measurements have come from the {end}.",
            "Check that it tracks satellites, and that it is set to put out raw data.",
        )
    return contents


def _require_files(project: BaselineProject) -> None:
    """A file may still be empty, but one that is not there is more likely mistyped than late."""
    for path, size, _ in (stamp for slot in baseline_stamps(project) for stamp in slot):
        if size < 0:
            raise InputError(
                "File not found",
                f"{path} does not exist.",
                "Check the name, or start the receiver's logging first.",
            )
