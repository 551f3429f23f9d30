"""One receiver's position, and the keys that hand it over or build on it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.console import Group
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from gpsbp_tui.fields import grid_text, typed_grid
from gpsbp_tui.panels.sections import section_panel
from gpsbp_tui.panels.style import badge, text
from gpsbp_tui.screens import handing_over
from gpsbp_tui.screens.antennas import choose_antex
from gpsbp_tui.screens.dialogs import AskDialog
from gpsbp_tui.screens.files.set_ups import SetUpForm
from gpsbp_tui.screens.page import Page
from gpsbp_tui.screens.settings import SettingsScreen
from gpsbp_tui.screens.tabbed import TabbedPage
from solver.coordinates import Grid, check_grid
from solver.core import JobDetails, Settings, Station, format_length, to_datetime
from solver.export import FORMATS
from solver.project import (
    BaselineProject,
    LocationState,
    Workspace,
    locate_receiver,
    undescribed_ends,
)
from solver.report import Survey, location_answer, location_working, of_location
from solver.sources import file_start

TABS = (("Position", "Position"), ("Working", "Working"))
# By a finding's code, the key that leads to its remedy.
REMEDY_KEYS = {
    "antennas": "a for an ANTEX file, or h for the name",
    "antex-frame": "a",
    "satellite-antennas": "a",
    "height": "h",
}


def open_position(
    page: Page, work: Workspace, file: Path, open_campaign: Callable[[], object]
) -> None:
    """Locate the receiver that wrote a file, and show it. A log's set-up is asked for first."""
    project = work.alone(file)

    def show(state: LocationState) -> None:
        work.begin_location(state)
        screen = PositionScreen(work, open_campaign)
        screen.job_log = page.job_log
        page.app.push_screen(screen)

    def locate(settings: Settings | None) -> None:
        chosen = replace(project, settings=settings or project.settings)
        work.note_set_up(chosen)
        page.run_job("Locating", partial(locate_receiver, chosen, Grid()), show)

    if undescribed_ends(project) and project.rover[0] not in work.asked:
        work.asked.add(project.rover[0])
        page.app.push_screen(_set_up_form(project), partial(page.guarded, locate))
    else:
        locate(None)


def _set_up_form(project: BaselineProject) -> SetUpForm:
    file = project.rover[0]
    start = file_start(file)
    logged = start.station if start else Station(height_known=False)
    return SetUpForm("rover", file.name, logged, project.settings, project.antex, "receiver")


def _survey(state: LocationState, job: JobDetails | None = None) -> Survey:
    return of_location(state.result, job, state.grid)


class PositionScreen(TabbedPage[VerticalScroll]):
    TERMS: ClassVar[dict[str, str]] = {
        "frame": "That of the orbits. A national datum may lie a metre or more from it.",
        "epoch": "When the mark stood there, as a decimal year. Plates move centimetres a year.",
        "precise orbits": "An SP3 file, best with its clock file. They give centimetres.",
        "broadcast orbits": "Those that the satellites send. They give decimetres.",
        "weighted control": "A known point that the adjustment may move within its covariance.",
    }
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("b", "base", "Base", tooltip="Make this receiver the base, at this position"),
        Binding("c", "control", "Control", tooltip="Make it the campaign's weighted control"),
        Binding("y", "copy", "Copy", tooltip="Copy coordinates to the clipboard, also over SSH"),
        Binding("e", "export", "Export", tooltip="Write a report or an exchange file"),
        Binding("h", "set_up", "Height", tooltip="Correct the antenna, its height or the name"),
        Binding("escape", "dismiss", "Back", tooltip="Go back to the files"),
        Binding("G", "grid", "Grid", tooltip="Give the position in another coordinate system"),
        Binding("a", "antennas", "Antennas", tooltip="Choose an ANTEX file and locate again"),
        Binding("s", "settings", "Settings", tooltip="Change the settings and locate again"),
        Binding("u", "undo", "Undo", tooltip="Go back to the run before"),
        Binding("U", "redo", "Redo", False, tooltip="Go forward to the run that was undone"),
        Binding("tab", "turn(1)", "Next tab", tooltip="Or press a tab's number"),
        Binding("shift+tab", "turn(-1)", show=False),
        Binding("l", "log", "Log", False, tooltip="What the solver reported on the way"),
        Binding("1", "open(0)", "Position", False, tooltip="The verdict and the coordinates"),
        Binding("2", "open(1)", "Working", False, tooltip="The antenna, the models and the events"),
    ]  # fmt: skip

    def __init__(self, work: Workspace, open_campaign: Callable[[], object]) -> None:
        super().__init__(TABS)
        self.work, self.open_campaign = work, open_campaign

    @property
    def state(self) -> LocationState:
        return self.work.latest(LocationState)

    async def on_mount(self) -> None:
        await self.action_open(0)

    def make_pane(self, index: int) -> VerticalScroll:
        return VerticalScroll(Static())

    def draw(self) -> None:
        survey, result = _survey(self.state), self.state.result
        *answer, verdict = location_answer(survey)
        answer = [*answer, verdict] if survey.verdict == "pass" else [verdict, *answer]
        sections = location_working(result) if self.tab else answer
        panels = (section_panel(section, REMEDY_KEYS, compact=True) for section in sections)
        self.panes[self.tab].query_one(Static).update(Group(*panels))
        self.title, self.sub_title = survey.subject, "↑↓ scroll"
        plan, height = map(format_length, result.precision_95_m)
        words = text(f"  In {result.frame}, to {plan} in plan and {height} in height (95%)")
        self.query_one("#headline", Static).update(badge(survey.verdict) + words)
        self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        history = self.work.history(LocationState)
        conditions = {"undo": history.steps[1:], "redo": history.undone, "log": self.job_log}
        return bool(conditions.get(action, True))

    def action_base(self) -> None:
        result = self.state.result
        self.work.make_base(self.state)
        self.tell(f"{result.name} is the base, at its own position in {result.frame}.")
        self.dismiss()

    def action_control(self) -> None:
        """A base's position is the campaign's control too, and this one has a covariance."""
        self.work.make_base(self.state)
        self.dismiss()
        self.app.call_later(self.open_campaign)

    def action_copy(self) -> None:
        handing_over.copy_position(self, _survey(self.state))

    def action_export(self) -> None:
        stem = handing_over.file_stem(self.state.result.name)
        handing_over.export_survey(self, FORMATS, partial(_survey, self.state), stem)

    def action_set_up(self) -> None:
        self.ask(_set_up_form(self.state.project), self._with_settings)

    def action_settings(self) -> None:
        typed = [self.state.project.settings]
        day = to_datetime(self.state.result.start_ns)
        self.app.push_screen(
            SettingsScreen(
                typed[0],
                typed.append,
                lambda _: self._with_settings(typed[-1]),
                day=day,
                stations=False,
            )
        )

    def action_antennas(self) -> None:
        def chosen() -> None:
            self._locate(self.state.project.with_antex(self.work.project.antex_files))

        choose_antex(self, self.work, self.state.project.rover[0].parent, chosen)

    def action_grid(self) -> None:
        def parse(words: str) -> Grid:
            check_grid(grid := typed_grid(words))
            return grid

        def chosen(grid: Grid) -> None:
            _survey(state := replace(self.state, grid=grid))  # which may find no place for it
            self._take(state)

        prompt = (
            "The system, by its name or its EPSG code; empty for the UTM zone. For heights above "
            "sea level, add a geoid and its error in metres: 5186 with geoid.gtx error 0.03"
        )
        self.ask(AskDialog("Grid", prompt, parse, grid_text(self.state.grid)), chosen)

    def action_undo(self) -> None:
        self.work.undo(LocationState)
        self.draw()

    def action_redo(self) -> None:
        self.work.redo(LocationState)
        self.draw()

    def _with_settings(self, settings: Settings) -> None:
        self._locate(replace(self.state.project, settings=settings))

    def _locate(self, project: BaselineProject) -> None:
        if project != self.state.project:
            again = partial(locate_receiver, project, self.state.grid)
            self.run_job("Locating again", again, self._take)

    def _take(self, state: LocationState) -> None:
        self.work.record(state)
        self.draw()
