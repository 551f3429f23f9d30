"""The day's list: each point that the field check followed, and the campaign that they make."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Literal

from solver.adjustment import TypedPoint
from solver.campaign import CampaignProject, Correction, Edit, WalkFile
from solver.coordinates import Grid, grid_of_base
from solver.core import FreeText, Settings, StationSettings, format_time, same_name, to_ns
from solver.project.baseline_project import BaselineProject
from solver.project.control_rows import control_cells
from solver.project.typed import DATA_EDITS, GENERAL
from solver.track import StopSpan


@dataclass(frozen=True, kw_only=True)
class Visit:
    """One occupation of a point by the rover, as the field check last saw it."""

    name: str
    start: datetime  # the rover's first epoch on the mark, in GPS time
    end: datetime  # and its last
    height_m: float | None = None  # of the antenna, typed or from the file; None if not known
    verdict: Literal["pass", "flag", "fail", "unsolved"] = "unsolved"
    enough: bool = False
    why: FreeText = ""  # what the field check said
    base_name: str = ""  # empty if it was not solved
    base_files: tuple[Path, ...] = ()  # those of the baseline's files that cover this time
    rover_files: tuple[Path, ...] = ()  # none if the rover recorded nothing there
    baseline: BaselineProject  # solves this visit again

    @property
    def ended(self) -> bool:
        return self.baseline.settings.end is not None

    @property
    def window(self) -> tuple[datetime | None, datetime | None]:
        """The start and the end that were chosen for it."""
        return self.baseline.settings.start, self.baseline.settings.end

    def overlaps(self, other: "Visit") -> bool:
        """Whether the two are checks of one occupation, or hold some of the same data."""
        if self.ended and (self.name, self.window) == (other.name, other.window):
            return True
        same_rover = set(self.rover_files) & set(other.rover_files)
        return bool(same_rover) and self.start < other.end and other.start < self.end


@dataclass(frozen=True)
class DayList:
    visits: tuple[Visit, ...] = ()  # in order of time

    def with_visit(self, visit: Visit) -> "DayList":
        """The list with this visit in place of earlier checks of the same data.

        A visit that has ended is replaced only by a check with the same start and end. So clearing
        the start in the settings cannot wipe out the day.
        """
        same = [each for each in self.visits if each.overlaps(visit)]
        if any(each.ended and each.window != visit.window for each in same):
            return self
        others = [each for each in self.visits if each not in same]
        return DayList(tuple(sorted([*others, visit], key=lambda each: each.start)))

    def holds(self, rover_file: Path) -> bool:
        return any(rover_file in visit.baseline.rover for visit in self.visits)

    def is_made_good(self, visit: Visit) -> bool:
        """Whether a visit fell short, but another visit to the same point was enough."""
        return not visit.enough and any(
            other.enough and same_name(other.name, visit.name) for other in self.visits
        )

    @property
    def to_revisit(self) -> list[str]:
        """The points at which no visit was enough."""
        short = (v.name for v in self.visits if not (v.enough or self.is_made_good(v)))
        return list(dict.fromkeys(short))


def campaign_of(day: DayList) -> CampaignProject:
    """The campaign in which each visit is an occupation, with all that was typed for it.

    The settings and the ANTEX files are those of the last visit, so the list must not be empty.
    """
    day = DayList(tuple(visit for visit in day.visits if visit.rover_files) or day.visits)
    last = day.visits[-1].baseline
    shared = (name for name in GENERAL if name not in DATA_EDITS)
    settings = Settings(**{name: getattr(last.settings, name) for name in shared})
    observed = [path for v in day.visits for path in (*v.base_files, *v.rover_files)]
    # A log from before a visit may hold the only copy of its ephemerides.
    logs = [path for v in day.visits for path in (*v.baseline.base, *v.baseline.rover)]
    spare = [path for path in dict.fromkeys(logs) if path not in observed]
    orbits = [path for visit in day.visits for path in visit.baseline.orbits]
    inputs = tuple(dict.fromkeys([*observed, *spare, *orbits, *last.more_antex]))
    corrections = [Correction(_selector(path, inputs), skip=True) for path in spare]
    edits = []
    for visit in day.visits:
        changes = _own_settings(visit, settings)
        corrections += _base_corrections(visit, inputs, named=bool(changes))
        corrections += _rover_corrections(visit, skip=day.is_made_good(visit))
        if changes and visit.base_name and not day.is_made_good(visit):
            edits.append(Edit(f"{visit.base_name}-{visit.name}@{_middle(visit)}", changes))
    grid, control = _base_positions(day)
    return CampaignProject(
        inputs=inputs,
        antex=last.antex,
        settings=settings,
        corrections=tuple(corrections),
        walks=_walks(day),
        edits=tuple(edits),
        grid=grid,
        typed_control=control,
    )


def _walks(day: DayList) -> tuple[WalkFile, ...]:
    spans: dict[Path, list[StopSpan]] = defaultdict(list)
    for visit in day.visits:
        height_m = visit.baseline.settings.rover.vertical_m
        for path in visit.rover_files:
            spans[path].append(StopSpan(visit.name, visit.start, visit.end, height_m))
    return tuple(WalkFile(path, spans=tuple(stops), static=True) for path, stops in spans.items())


def _own_settings(visit: Visit, shared: Settings) -> dict[str, object]:
    """The settings in which a visit differs from the campaign, other than its start and end."""
    own = {n: getattr(visit.baseline.settings, n) for n in GENERAL if n not in ("start", "end")}
    return {name: value for name, value in own.items() if value != getattr(shared, name)}


def _base_corrections(
    visit: Visit, inputs: tuple[Path, ...], *, named: bool
) -> Iterator[Correction]:
    """What was typed for a visit's base.

    With `named`, the base gets the name that the field check showed, even if none was typed.
    """
    settings = visit.baseline.settings
    typed = settings.base
    if named or settings.base_xyz_m:
        typed = replace(typed, name=visit.base_name)
    if visit.base_name and visit.base_files and typed != StationSettings():
        # By the time too, because one recording of a caster may hold several stations.
        occupation = f"{_selector(visit.base_files[-1], inputs)}@{_middle(visit)}"
        yield Correction(occupation, typed.name, typed.antenna, typed.height_m, typed.slant)


def _rover_corrections(visit: Visit, *, skip: bool) -> Iterator[Correction]:
    """The entries that a stop has no field for: the antenna, a slant height, and skipping."""
    typed = visit.baseline.settings.rover
    if typed.antenna or typed.slant or skip:
        occupation = f"{visit.name}@{format_time(to_ns(visit.start))}"
        yield Correction(occupation, antenna=typed.antenna, slant=typed.slant, skip=skip)


def _base_positions(day: DayList) -> tuple[Grid, tuple[TypedPoint, ...]]:
    """The positions typed for bases. Control has one system, which is that of the last one."""
    grid, points = Grid(), dict[str, TypedPoint]()
    for visit in day.visits:
        settings = visit.baseline.settings
        if settings.base_xyz_m and visit.base_name:
            if (system := grid_of_base(settings.base_origin)) != grid:
                grid, points = system, {}
            cells = control_cells(settings.base_xyz_m, grid.crs, grid.geoid)
            points[visit.base_name] = TypedPoint(visit.base_name, cells)
    return grid, tuple(points.values())


def _middle(visit: Visit) -> str:
    return format_time((to_ns(visit.start) + to_ns(visit.end)) // 2)


def _selector(path: Path, inputs: tuple[Path, ...]) -> str:
    """The file's name, with as many of its folders as tell it from the other inputs."""
    depth = 1
    while any(p != path and p.parts[-depth:] == path.parts[-depth:] for p in inputs):
        depth += 1
    return Path(*path.parts[-depth:]).as_posix()
