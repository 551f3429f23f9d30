"""A job being worked on: its files, its choices, its results, and undo.

A job has a pair (a base and a rover, solved as a baseline or as a track) and may have a campaign.
What is typed for the one reaches the other. Slow work is done by functions that change nothing,
and so are safe in a thread that may be cancelled; `record` takes the step that they return.

A new kind of result is a subclass of `Step`, and a function that makes one from a project.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from solver.campaign import CampaignProject, pinned
from solver.core import InputError, OnProgress, Settings
from solver.project.baseline_project import BaselineProject
from solver.project.baseline_state import BaselineState, Loaded
from solver.project.campaign_state import CampaignState, open_state
from solver.project.carrying import carry, with_files
from solver.project.drafts import Choices
from solver.project.history import History, Step, Taken
from solver.project.location_state import LocationState
from solver.project.overlap import Overlap
from solver.project.project_file import names_project
from solver.project.track_state import TrackState
from solver.project.typed import (
    DATA_EDITS,
    GENERAL,
    Typed,
    set_ups_in,
    typed_in,
    with_ends,
    with_typed,
)
from solver.sources import Recorder


@dataclass(frozen=True)
class OpenedCampaign:
    """A campaign that has just been read: its first steps, and what the pair added to it."""

    states: tuple[CampaignState, ...]
    carried: Typed  # the entries that the pair gave it
    refusals: tuple[InputError, ...] = ()  # why it did not take some of them


class Workspace:
    """One job's pair, its campaign, and the history of each kind of result.

    `on_settings` is called with the old and the new settings whenever the pair changes.
    """

    def __init__(
        self,
        pair: Choices[BaselineProject],
        on_settings: Callable[[Settings, Settings], object] = lambda old, new: None,
    ) -> None:
        self.pair, self.on_settings = pair, on_settings
        self.campaign = Choices(CampaignProject(inputs=()))
        self.edited = False  # whether the pair is the user's choice, and not just a proposal
        self.loaded: Loaded | None = None  # the pair's data, held for the next run
        self.asked: set[Path] = set()  # logs whose set-up the user was asked for
        self.recorders: list[Recorder] = []  # each records for as long as its file is at an end
        self._histories: dict[type, History[Any]] = defaultdict(History)
        self._earlier: Typed = {}  # also for stations that are not at an end now
        self._linked = False  # whether the campaign has the pair's files
        self._sent: Typed = {}  # the pair's entries when it was last in step with the campaign
        self._seen: Typed = {}  # the campaign's entries at that time

    # Results and undo, for every kind of result.

    def history(self, kind: type[Taken]) -> History[Taken]:
        return self._histories[kind]

    def latest(self, kind: type[Taken]) -> Taken:
        return self.history(kind).steps[-1]

    def record(self, step: Step[Any]) -> bool:
        """Adds a step. This, `undo` and `redo` return False if the draft could not be written."""
        stored, history = self._take(step), self._histories[type(step)]
        history.advance(step, in_place=bool(history.steps) and step.repeats(history.steps[-1]))
        return stored

    def undo(self, kind: type[Taken]) -> bool:
        self.history(kind).undo()
        return self._take(self.latest(kind))

    def redo(self, kind: type[Taken]) -> bool:
        self.history(kind).redo()
        return self._take(self.latest(kind))

    def _take(self, step: Step[Any]) -> bool:
        if isinstance(step, CampaignState):
            self._carry_back(step)
            return self.campaign.change(step.project)
        if isinstance(step, LocationState):
            self._earlier |= set_ups_in(step.project)
        step.keep()
        return self.change(step.choices(self.project))

    def save(self, choices: Choices[Any], path: Path, *, anyway: bool = False) -> None:
        """Writes the pair or the campaign to a project file.

        A campaign's folders are replaced by the files in them, unless its own project file named
        those folders.
        """
        if choices is self.pair:
            self.pair.save(self.project, path, anyway=anyway)
            return
        state, source, saved = self.latest(CampaignState), self.campaign.source, self.campaign.saved
        own = source and names_project(source) and saved and saved.inputs == state.project.inputs
        project = state.project if own else pinned(state.project, state.data)
        self.campaign.save(project, path, anyway=anyway)
        self.history(CampaignState).steps[-1] = replace(state, project=project)

    # The pair.

    @property
    def project(self) -> BaselineProject:
        return self.pair.project

    def change(self, project: BaselineProject) -> bool:
        """Takes a changed pair. A new base or rover clears the results so far."""
        before = self.project
        if project == before:
            return True
        if (project.base[:1], project.rover[:1]) != (before.base[:1], before.rover[:1]):
            self._histories.clear()
        self.edited = True
        self.stop_recording(keep=project.base + project.rover)
        self.on_settings(before.settings, project.settings)
        return self.pair.change(project)

    def record_run(self, loaded: Loaded, run: BaselineState) -> None:
        self.loaded = loaded
        self.record(run)

    def change_settings(self, settings: Settings) -> None:
        self.change(replace(self.project, settings=settings))

    @property
    def day_folder(self) -> Path | None:
        """Where the field check keeps the day's list. None for work that is not kept."""
        source = self.pair.source if self.pair.drafted else None
        return source if source is None or source.is_dir() else source.parent

    def change_occupation(self, project: BaselineProject) -> None:
        """Takes a pair whose rover is on another mark, which clears the results so far."""
        self._histories.clear()
        self.change(project)

    def change_ends(self, base: tuple[Path, ...], rover: tuple[Path, ...]) -> None:
        self._earlier |= typed_in(self.project)
        self.change(with_ends(self.project, base, rover, self._earlier))

    def start_recording(self, end: str, recorder: Recorder) -> None:
        """Put a stream's file at the base or the rover."""
        ends = {"base": self.project.base, "rover": self.project.rover, end: (recorder.path,)}
        self.recorders.append(recorder)
        self.change_ends(ends["base"], ends["rover"])

    def recorder_at(self, end: str) -> Recorder | None:
        return next((r for r in self.recorders if r.path in getattr(self.project, end)), None)

    def stop_recording(self, keep: tuple[Path, ...] = ()) -> None:
        for recorder in [r for r in self.recorders if r.path not in keep]:
            self.recorders.remove(recorder)
            recorder.stop()

    # One receiver alone.

    def alone(self, file: Path) -> BaselineProject:
        """A project whose only end, the rover, is that file's station, with its entries."""
        project = self.project
        files = next((end for end in (project.base, project.rover) if file in end), (file,))
        return with_ends(project, (), files, self._earlier)

    def note_set_up(self, alone: BaselineProject) -> None:
        """Keep the name, the antenna and the height of a receiver that is about to be located."""
        self._earlier |= typed_in(self.project) | set_ups_in(alone)
        self.change(with_typed(self.project, self._earlier))

    def begin_location(self, state: LocationState) -> None:
        self._histories.pop(LocationState, None)
        self.record(state)

    def make_base(self, located: LocationState) -> None:
        """The receiver becomes the base, at its own position. If it was the rover, they swap."""
        xyz_m, origin = located.as_base()
        files, base, rover = located.project.rover, self.project.base, self.project.rover
        history = self.history(LocationState)
        self.change_ends(files, base if files == rover else rover)
        self._histories[LocationState] = history
        self.change_settings(replace(self.project.settings, base_xyz_m=xyz_m, base_origin=origin))

    # The campaign.

    def turn_to_campaign(self, choices: Choices[CampaignProject]) -> None:
        """Starts work on a campaign. It is linked to the pair if its folder holds either end."""
        if choices.source != self.campaign.source:
            self.campaign, self._sent = choices, {}
        elif choices.drafted and not self.campaign.aside:  # else the draft is not this work's
            self.campaign = choices
        self.campaign.resume()
        self._histories.pop(CampaignState, None)
        source, ends = choices.source, self.project.base + self.project.rover
        self._linked = any(source in path.parents for path in ends)
        tracks = self._histories.pop(TrackState, History()).steps if self._linked else []
        if tracks and self.project.stops is None and len(tracks[-1].spans) > 1:
            self.change(replace(self.project, stops=tracks[-1].spans))

    def read_campaign(self, spare_antex: Path | None, progress: OnProgress) -> OpenedCampaign:
        """Reads the campaign's files and adds the pair's entries.

        Pass the result to `begin_campaign`.
        """
        project, pair, settings = self.campaign.project, self.project, self.project.settings
        fresh = project == self.campaign.saved
        if not fresh and project.antex and not project.antex.is_file():
            project = replace(project, antex=None)  # the draft's corrections are still good
        elif not fresh:
            spare_antex = None
        if not (self._linked and (self.edited or settings.base_xyz_m)):
            return OpenedCampaign((open_state(project, progress, spare_antex),), {})
        if fresh:  # reading may need the pair's files or its date
            general = {n: getattr(settings, n) for n in GENERAL if n not in DATA_EDITS}
            project = replace(project, settings=Settings(**general), antex=pair.antex)
            project = with_files(project, pair)
        state = open_state(project, progress, spare_antex)
        overlap, typed = Overlap(state, pair), typed_in(pair)
        there = overlap.typed()
        # An empty entry clears the campaign's only if it had a value when they were last in step.
        news = {
            key: value
            for key, value in (self._earlier | typed).items()
            if key in typed or key[0] in overlap.by_file
            if value != there.get(key) and (value not in (None, ()) or self._sent.get(key))
        }
        carried, refusals = carry(state, pair, news, progress)
        states = (carried,) if fresh or carried is state else (state, carried)
        return OpenedCampaign(states, news, tuple(refusals))

    def begin_campaign(self, opened: OpenedCampaign) -> bool:
        *before, state = opened.states
        for step in before:
            self.history(CampaignState).advance(step)
        if self.campaign.project == self.campaign.saved and not opened.carried:
            self.campaign.saved = state.project  # with the ANTEX file that was found
        there = Overlap(state, self.project).typed() if self._linked else {}
        self._seen = {key: there.get(key) for key in (*opened.carried, (None, "antex"))}
        return self.record(state)

    def _carry_back(self, state: CampaignState) -> None:
        """Copies to the pair the entries that have changed in the campaign."""
        if not self._linked:
            return
        there = Overlap(state, self.project).typed()
        news = {k: v for k, v in there.items() if k not in self._seen or v != self._seen[k]}
        self._earlier |= typed_in(self.project) | news
        self._seen, self._sent = self._seen | there, dict(self._earlier)
        if (project := with_typed(self.project, self._earlier)) != self.project:
            self.edited = True
            self.pair.change(project)
