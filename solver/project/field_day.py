"""Point after point: the field check of one occupation at a time, kept in the day's list."""

import contextlib
import itertools
import math
import os
import re
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

from solver.baseline import BaselineResult, FieldCall, field_call, waiting_call
from solver.core import (
    SECOND_NS,
    GpsbpError,
    OnProgress,
    Settings,
    StationSettings,
    silent,
    to_datetime,
    to_ns,
)
from solver.formats import SAME_PLACE_M
from solver.project.baseline_project import BaselineProject
from solver.project.baseline_state import Loaded
from solver.project.day_list import DayList, Visit
from solver.project.field_check import FieldCheck, Reception
from solver.project.project_file import SUFFIX, load_day_list, save_project
from solver.sources import Recorder, list_folder, now_ns

LIST_PREFIX = "points-"
# While a point's verdict stays the same, its row is written this often, and not at every check.
REWRITE_S = 10.0


@dataclass(frozen=True, eq=False)
class Check:
    """One solution of the running occupation, or the error that prevented it."""

    project: BaselineProject
    call: FieldCall
    visit: Visit | None  # None until the rover has two epochs
    solved: tuple[Loaded, BaselineResult] | None = None
    error: GpsbpError | None = None  # why it is not solved
    still_until: datetime | None = None  # if an antenna has moved, the last time before that

    def with_settings(self, settings: Settings) -> "Check":
        """The same check under other settings that choose the same data, such as with an end."""
        visit = self.visit
        visit = visit and replace(visit, baseline=replace(visit.baseline, settings=settings))
        return replace(self, project=replace(self.project, settings=settings), visit=visit)


class FieldDay:
    """A day's field check, one occupation after another.

    An occupation is the time between the settings' start and end. It is running while it has no
    end. `refresh`, `look` and `look_at_end` may run in threads. `take` then records what they
    found.
    """

    def __init__(
        self, project: BaselineProject, folder: Path | None, recorders: Iterable[Recorder] = ()
    ) -> None:
        """The list is kept in `folder`, or with None only in memory."""
        self.check = FieldCheck(project)
        self.recorders = list(recorders)
        self.path: Path | None = None
        self.day = DayList()
        if folder:
            self.path, self.day = find_day_list(folder, project)
        # A single check of another program's files leaves no list beside them.
        self.is_stored = bool(self.recorders) or self.continues_list
        self.storing_error: GpsbpError | None = None
        self._written: tuple[object, float] = None, 0.0  # the row's verdict, and when
        self._latest: Visit | None = None
        self._last_enough: BaselineResult | None = None
        self._placed = False  # whether a caster has been told where this occupation is

    @property
    def project(self) -> BaselineProject:
        return self.check.project

    @property
    def continues_list(self) -> bool:
        """Whether the rover's file holds a point of the list."""
        return any(map(self.day.holds, _absolute(self.project.rover)))

    @property
    def earlier(self) -> DayList:
        """The list without the occupation that is running."""
        running = self._latest if not self.between_points else None
        return DayList(tuple(v for v in self.day.visits if v.ended or v != running))

    @property
    def between_points(self) -> bool:
        return self.project.settings.end is not None

    def refresh(self) -> tuple[Reception, Reception]:
        """Read what is new, and give the rover's position to each caster that may have it.

        The position is not renewed during an occupation, because a virtual base would move.
        """
        receptions = self.check.refresh()
        if casters := [each for each in self.recorders if each.may_send_position]:
            untold = any(each.position_xyz_m is None for each in casters)
            due = untold or self.between_points or not self._placed
            if due and (xyz_m := self.check.rover_xyz_m()) is not None:
                self._placed = True
                for caster in casters:
                    caster.send_position(xyz_m)
        return receptions

    def look(self, progress: OnProgress = silent) -> Check:
        """Solve what has come so far."""
        if any(each.may_send_position for each in self.recorders):
            self._follow_base()
        return self._checked(None, progress)

    def look_at_end(self, progress: OnProgress = silent) -> Check:
        """Solves the occupation up to the rover's latest epoch, or up to when it left the mark."""
        self.check.refresh()
        start = self.project.settings.start
        epochs = self.check.coverage(self.project, "rover")
        if epochs is None:
            now = self.check.rover_time() or start or to_datetime(now_ns())
            return self._checked(_later(max(now, start or now), 1), progress)
        found = self._checked(epochs.end, progress)
        # Later data can hide an earlier move, so cut at each move that is found, and look again.
        while found.still_until and found.visit and found.still_until < found.visit.end:
            found = self._checked(max(found.still_until, _later(epochs.start, 1)), progress)
            if found.project.settings.end == _later(epochs.start, 1):
                break
        return found

    def take(self, found: Check) -> bool:
        """Puts a check in the list. Returns False if the occupation has changed since it began."""
        if found.project.settings != self.project.settings:
            return False
        if found.solved and found.call.enough:
            self._last_enough = found.solved[1]
        due = self.storing_error is not None
        if visit := found.visit:
            self.day, self._latest = self.day.with_visit(visit), visit
            verdict = visit.start, visit.verdict, visit.enough, visit.baseline
            if verdict != self._written[0] or time.monotonic() > self._written[1] + REWRITE_S:
                self._written, due = (verdict, time.monotonic()), True
        if due:
            self.store()
        return True

    def end_point(self, found: Check) -> None:
        """Close the occupation as `look_at_end` found it."""
        self.check.change_settings(found.project.settings)
        self.take(found)
        self.keep()

    def start_point(self, rover: StationSettings) -> None:
        """The antenna now stands on the next mark. Earlier data are no part of its occupation."""
        settings = self.project.settings
        times = [each for each in (self.check.rover_time(), settings.end) if each]
        start = _later(max(times), 1).replace(microsecond=0) if times else None
        self.check.change_settings(replace(settings, start=start, end=None, rover=rover))
        self._last_enough, self._placed = None, False

    def keep(self) -> None:
        """Store the list from now on."""
        self.is_stored = True
        self.store()

    def store(self) -> None:
        """Writes the list, merged with what another window has added.

        A failure is kept in `storing_error`, and does not stop the work.
        """
        if not (self.path and self.is_stored and self.day.visits):
            return
        with contextlib.suppress(GpsbpError):
            for visit in load_day_list(self.path).visits:
                if not any(visit.overlaps(own) for own in self.day.visits):
                    self.day = self.day.with_visit(visit)
        try:
            save_project(self.day, self.path)
            self.storing_error = None
        except GpsbpError as error:
            self.storing_error = error

    def next_name(self) -> str:
        """The next unused name after the last point's, such as P08 after P07.

        It is empty if that name does not end in a number.
        """
        last = self.day.visits[-1].name if self.day.visits else ""
        if not (found := re.fullmatch(r"(.*?)([0-9]{1,9})", last)):
            return ""
        names = (f"{found[1]}{n:0{len(found[2])}}" for n in itertools.count(int(found[2])))
        return next(name for name in names if all(name != each.name for each in self.day.visits))

    def _checked(self, end: datetime | None, progress: OnProgress) -> Check:
        project = self.check.snapshot(end)
        try:
            _, loaded, result = self.check.solve(progress, project)
        except GpsbpError as error:  # the first epochs often cannot be solved
            call = waiting_call(error)
            visit = self._visit(project, call, None)
            if project.settings.start and not visit:
                return Check(project, waiting_call(None), None)
            still_until = self.check.left_first_place_at(project) or self._left_at(project)
            return Check(project, call, visit, error=error, still_until=still_until)
        call, still_until = field_call(result), _before_move(result)
        if not (call.enough or still_until):
            still_until = self._left_at(project)
        visit = self._visit(project, call, result)
        return Check(project, call, visit, (loaded, result), still_until=still_until)

    def _left_at(self, project: BaselineProject) -> datetime | None:
        """The end of the last check that was enough, if the rover's code now puts it elsewhere.

        The phase does not show a move during which the receiver lost every satellite.
        """
        enough, end = self._last_enough, project.settings.end
        if enough and (xyz_m := self.check.rover_xyz_m(end, by_header=False)) is not None:
            left = math.dist(xyz_m, enough.rover.code_xyz_m) > SAME_PLACE_M
            return to_datetime(enough.end_ns) if left else None
        return None

    def _visit(
        self, project: BaselineProject, call: FieldCall, result: BaselineResult | None
    ) -> Visit | None:
        if (rover := self.check.coverage(project, "rover")) is None:
            return _empty_visit(project)
        typed, header = project.settings.rover, rover.station
        while_there = replace(project.settings, start=rover.start, end=rover.end)
        base = self.check.coverage(replace(project, settings=while_there), "base")
        logged_m = header.antenna_enu_m[2] if header.height_known else None
        name = typed.name or (result.rover.name if result else header.marker)
        return Visit(
            name=name or rover.files[0].stem,
            start=rover.start,
            end=rover.end,
            height_m=logged_m if typed.vertical_m is None else typed.vertical_m,
            verdict=result.verdict if result else "unsolved",
            enough=call.enough,
            why=call.why,
            base_name=result.base.name if result else "",
            base_files=_absolute(base.files if base else ()),
            rover_files=_absolute(rover.files),
            baseline=replace(
                project,
                base=_absolute(self.check.with_epochs(project.base)),
                rover=_absolute(self.check.with_epochs(project.rover)),
                orbits=_absolute(project.orbits),
                stops=None,
            ),
        )

    def _follow_base(self) -> None:
        """If the caster turns to another station, the occupation starts again with that one."""
        settings = self.project.settings
        if not self.between_points and (changed := self.check.base_changed_at()):
            self.check.change_settings(replace(settings, start=changed))


def find_day_list(folder: Path, project: BaselineProject) -> tuple[Path, DayList]:
    """The list in `folder` that has the rover's file, or else today's, which may be new.

    A file that cannot be read as a list is left alone, and the list takes another name.
    """
    lists = {}
    for path in list_folder(folder)[0]:
        if path.name.startswith(LIST_PREFIX) and path.suffix == SUFFIX:
            with contextlib.suppress(GpsbpError):
                lists[path] = load_day_list(path)
    for path, day in lists.items():
        if any(map(day.holds, _absolute(project.rover))):
            return path, day
    stem = f"{LIST_PREFIX}{date.today()}"
    paths = (folder / f"{stem}{f'-{n}' * (n > 1)}{SUFFIX}" for n in itertools.count(1))
    path = next(path for path in paths if path in lists or not os.path.lexists(path))
    return path, lists.get(path, DayList())


def day_list_with(folder: Path, project: BaselineProject) -> Path | None:
    """The list in `folder`, if the rover's file holds several of its points."""
    path, day = find_day_list(folder, project)
    rover = set(_absolute(project.rover))
    return path if sum(bool(rover & set(v.rover_files)) for v in day.visits) > 1 else None


def _empty_visit(project: BaselineProject) -> Visit | None:
    """A named point that was ended without data must be revisited too."""
    settings = project.settings
    if not (settings.rover.name and settings.end):
        return None
    return Visit(
        name=settings.rover.name,
        start=settings.start or settings.end,
        end=settings.end,
        height_m=settings.rover.vertical_m,
        why="The rover recorded nothing on this point.",
        baseline=project,
    )


def _before_move(result: BaselineResult) -> datetime | None:
    """The last time at which the antennas surely stood still; None if neither moved.

    A move is dated by the first epoch that shows it. It may have begun unnoticed one epoch earlier,
    so that epoch is left out too.
    """
    moves = [event.time_ns for event in result.events if event.kind == "movement"]
    return to_datetime(min(moves) - round(2 * result.interval_s * SECOND_NS)) if moves else None


def _later(moment: datetime, seconds: int) -> datetime:
    return to_datetime(to_ns(moment) + seconds * SECOND_NS)


def _absolute(paths: Iterable[Path]) -> tuple[Path, ...]:
    """The paths as they are read back from a stored list, so that the two compare equal."""
    return tuple(path.parent.resolve() / path.name for path in paths)
