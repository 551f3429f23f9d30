"""A base and a rover solved as a track, with the stops that the user edited."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Self

from solver.core import GpsbpError, Observations, OnProgress, to_datetime
from solver.project.baseline_project import BaselineProject
from solver.project.drafts import Draft, draft_of
from solver.project.history import Step
from solver.project.track_steps import load_project_track, solve_project_track
from solver.sources import StopTable, load_flight, read_stop_table
from solver.track import StopSpan, TrackResult, with_flight, with_stops


@dataclass(frozen=True, eq=False)
class TrackState(Step[BaselineProject]):
    project: BaselineProject
    result: TrackResult
    # Stops have a draft of their own, so that they outlast the choice of another rover.
    draft: Draft[BaselineProject] | None

    @property
    def spans(self) -> tuple[StopSpan, ...]:
        return tuple(stop.span for stop in self.result.stops)

    def with_stops(self, spans: Sequence[StopSpan] | None, project: BaselineProject) -> Self:
        """The state with these stops, or for None with those that the path shows.

        `project` has the choices as they are now.
        """
        state = replace(self, result=with_stops(self.result, spans))
        return replace(
            state, project=replace(project, stops=None if spans is None else state.spans)
        )

    def with_camera(self, project: BaselineProject, progress: OnProgress) -> Self:
        """The state with the photographs of the project's camera. The path is not solved again."""
        flight = load_flight(self.result, project.camera, progress)
        return replace(self, project=project, result=with_flight(self.result, flight))

    def read_table(self, path: Path, read_as: Sequence[str]) -> StopTable:
        rover, start = self.result.rover, to_datetime(self.result.path.time_ns[0])
        antenna, pole_m = rover.antenna or rover.receiver, rover.antenna_enu_m[2] or None
        return read_stop_table(path, start, antenna, pole_m, read_as)

    def with_table(
        self, table: StopTable, read_as: Sequence[str], project: BaselineProject
    ) -> Self:
        """The state with the table's stops, and with the answers that were given to its doubts."""
        answers = tuple(read_as)
        result = replace(self.result, settings=replace(self.result.settings, read_as=answers))
        project = replace(project, settings=replace(project.settings, read_as=answers))
        return replace(self, result=result).with_stops(table.spans, project)

    def repeats(self, last: "TrackState") -> bool:
        return super().repeats(last) and self.spans == last.spans

    def keep(self) -> None:
        if self.draft:
            Draft(self.draft.path.with_suffix(".json"), BaselineProject).keep(None)
            self.draft.keep(None if self.project.stops is None else self.project)


def follow_rover(project: BaselineProject, drafted: bool, progress: OnProgress) -> TrackState:
    """Solves a project as a track.

    If `drafted`, a project without stops takes those that were last edited for its rover.
    """
    data = load_project_track(project, progress)
    if drafted and project.stops is None:
        project = replace(project, stops=edited_stops(data.ends.rover))
    result = solve_project_track(data, project, progress)
    return TrackState(project, result, _draft(data.ends.rover) if drafted else None)


def edited_stops(rover: Observations) -> tuple[StopSpan, ...] | None:
    """The stops as they were last edited in this recording's track, if they ever were."""
    if project := _draft(rover).read():
        return project.stops
    try:  # the release before kept them as JSON
        stored = json.loads(_draft(rover).path.with_suffix(".json").read_bytes())
        spans = tuple(
            StopSpan(name, datetime.fromisoformat(start), datetime.fromisoformat(end), height_m)
            for name, start, end, height_m in stored["stops"]
        )
        return spans if stored["format_version"] == 1 else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError, GpsbpError):
        return None


def _draft(rover: Observations) -> Draft[BaselineProject]:
    recording = f"{os.path.realpath(rover.sources[0])} {rover.time_ns[0]}"
    return draft_of(recording, BaselineProject, "stops")
