"""A baseline's data in memory, and what an edit or a changed file makes stale."""

from dataclasses import dataclass, replace
from datetime import datetime

from solver.baseline import BaselineResult
from solver.core import (
    SOLVED_SYSTEMS,
    OnProgress,
    Settings,
    portion,
    to_ns,
)
from solver.observables import BaselineData
from solver.project.base_check import solve_and_confirm
from solver.project.baseline_project import BaselineProject
from solver.project.history import Step
from solver.sources import Stamp, load_baseline, stamp_of

READING_SHARE = 0.4  # of the progress bar

# For each slot of a project, its files.
Stamps = tuple[tuple[Stamp, ...], ...]


@dataclass(frozen=True)
class Loaded:
    """Data, with what it was read from."""

    data: BaselineData
    stamps: Stamps | None = None  # None for data that was handed over, which is never read again
    window: tuple[datetime | None, datetime | None] = (None, None)
    read_with: tuple[object, ...] = ()  # see `reading_choices`

    def serves(self, project: BaselineProject) -> bool:
        """Whether these data can be solved for the project without reading its files again."""
        if self.stamps is None:
            return True
        if self.read_with != reading_choices(project.settings):
            return False
        # The start and end choose the occupation. Only times inside it are sure to choose it again.
        window = start, end = project.settings.start, project.settings.end
        ends = (self.data.base.time_ns, self.data.rover.time_ns)
        times = [to_ns(moment) for moment in window if moment]
        within = times and all(t[0] <= time_ns <= t[-1] for t in ends for time_ns in times)
        narrower = (start or not self.window[0]) and (end or not self.window[1])
        return self.stamps == baseline_stamps(project) and bool(
            window == self.window or (within and narrower)
        )


@dataclass(frozen=True, eq=False)
class BaselineState(Step[BaselineProject]):
    """One solution of a baseline. It keeps no observations, which in a field check keep growing."""

    project: BaselineProject
    result: BaselineResult
    stamps: Stamps | None = None  # of the files when they were read

    def repeats(self, last: "BaselineState") -> bool:
        return (last.choices(self.project), last.stamps) == (self.project, self.stamps)

    def choices(self, present: BaselineProject) -> BaselineProject:
        """Stops are no part of a baseline, so its undo leaves them alone."""
        return replace(self.project, stops=present.stops)


def reading_choices(settings: Settings) -> tuple[object, ...]:
    """The settings that change what is made of a file."""
    return settings.longest_break_min, settings.date


def baseline_stamps(project: BaselineProject) -> Stamps:
    slots = (project.base, project.rover, project.orbits, project.antex_files)
    return tuple(tuple(map(stamp_of, paths)) for paths in slots)


def load_files(project: BaselineProject, progress: OnProgress) -> BaselineData:
    """Reads only those parts of the files that the project's settings use."""
    return load_baseline(
        project.base,
        project.rover,
        project.orbits,
        project.antex_files,
        settings=project.settings,
        progress=progress,
    )


def load_for_reruns(project: BaselineProject, held: Loaded | None, progress: OnProgress) -> Loaded:
    """Reads every satellite system, so that settings can change. `held` is reused if it can be."""
    if held and held.serves(project):
        return held
    before, settings = baseline_stamps(project), project.settings
    everything = replace(project, settings=replace(settings, systems=SOLVED_SYSTEMS))
    window = settings.start, settings.end
    return Loaded(load_files(everything, progress), before, window, reading_choices(settings))


def solve_again(
    project: BaselineProject, held: Loaded | None, progress: OnProgress
) -> tuple[Loaded, BaselineState]:
    loaded = load_for_reruns(project, held, portion(progress, 0, READING_SHARE))
    start = 0 if loaded is held else READING_SHARE
    result = solve_and_confirm(loaded.data, project.settings, portion(progress, start, 1))
    return loaded, BaselineState(project, result, loaded.stamps)
