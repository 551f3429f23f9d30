"""The result's frame: the tabs, the line of the verdict, and the keys that edit and rerun."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import ClassVar

from textual.binding import Binding, BindingType

from gpsbp_tui.panels.answer import headline, line_name
from gpsbp_tui.panels.baseline import before_line
from gpsbp_tui.screens import handing_over, terms
from gpsbp_tui.screens.antennas import choose_antex
from gpsbp_tui.screens.page import Page
from gpsbp_tui.screens.result import panes
from gpsbp_tui.screens.result.residuals import ResidualPane
from gpsbp_tui.screens.settings import open_settings
from gpsbp_tui.screens.tabbed import TabbedPage
from gpsbp_tui.screens.watch import WatchScreen
from solver.baseline import BaselineResult
from solver.core import Settings
from solver.observables import BaselineData
from solver.project import (
    BaselineProject,
    BaselineState,
    Choices,
    Loaded,
    Workspace,
    solve_again,
)
from solver.report import loosened_in

PANES: tuple[type[panes.Pane], ...] = (
    panes.AnswerPane,
    panes.VectorPane,
    panes.SkyPane,
    panes.TrackingPane,
    ResidualPane,
    panes.ConvergencePane,
    panes.AmbiguityPane,
    panes.EventPane,
    panes.SetupPane,
)
# The findings for which a track is the remedy.
MOVING = ("moved", "kinematic", "halves")


def run_baseline(
    page: Page, work: Workspace, project: BaselineProject, title: str, then: Callable[[], object]
) -> None:
    def done(outcome: tuple[Loaded, BaselineState]) -> None:
        work.record_run(*outcome)
        then()

    page.run_job(title, partial(solve_again, project, work.loaded), done)


class ResultScreen(TabbedPage[panes.Pane]):
    """A workspace's latest run; or a lone result, which can be solved again only with its data."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("m", "track", "Track", tooltip="Follow the rover: its path and its stops"),
        Binding("x", "cut", "Cut", tooltip="Solve again without the marked span, or this arc"),
        Binding("d", "drop", "Drop", tooltip="Leave out this satellite and solve again"),
        Binding("d", "restore", "Restore", tooltip="Take this satellite back and solve again"),
        Binding("u", "undo", "Undo", tooltip="Go back to the run before"),
        Binding("U", "redo", "Redo", False, tooltip="Go forward to the run that was undone"),
        Binding("escape", "dismiss", "Back", tooltip="Go back to the screen before"),
        Binding("tab", "turn(1)", "Next tab", tooltip="Or press a tab's number"),
        Binding("shift+tab", "turn(-1)", show=False),
        Binding("e", "export", "Export", tooltip="Write a report or an exchange file"),
        Binding("s", "settings", "Settings", tooltip="Change the settings and solve again"),
        Binding("y", "copy", "Copy", tooltip="Copy coordinates to the clipboard, also over SSH"),
        Binding("l", "log", "Log", tooltip="What the solver reported on the way"),
        Binding("w", "watch", "Watch", tooltip="Solve again whenever the files grow"),
        Binding("a", "antennas", "Antennas", tooltip="Choose an ANTEX file and solve again"),
        Binding("g", "fetch", "Fetch", tooltip="Get the orbits or ANTEX that are missing"),
        Binding("ctrl+s", "save", "Save", tooltip="Keep the files and settings as a project"),
        *(
            Binding(str(index + 1), f"open({index})", pane.NAMES[0], False, tooltip=pane.ABOUT)
            for index, pane in enumerate(PANES)
        ),
    ]  # fmt: skip

    def __init__(self, shown: Workspace | BaselineResult, data: BaselineData | None = None) -> None:
        super().__init__([pane.NAMES for pane in PANES])
        if isinstance(shown, Workspace):
            self.work = shown
        else:
            self.work = Workspace(Choices(BaselineProject(settings=shown.settings)))
            self.work.loaded = Loaded(data) if data else None
            self.work.record(BaselineState(self.work.project, shown))
        self.stale: set[int] = set()

    @property
    def runs(self) -> list[BaselineState]:
        return self.work.history(BaselineState).steps

    @property
    def result(self) -> BaselineResult:
        return self.runs[-1].result

    def on_screen_resume(self) -> None:
        if self.panes:
            self.draw()

    async def on_mount(self) -> None:
        await self.action_open(0)

    def terms(self) -> Mapping[str, str]:
        return {**PANES[self.tab].TERMS, **terms.ANSWER}

    def make_pane(self, index: int) -> panes.Pane:
        return PANES[index](self.runs)

    def draw(self) -> None:
        runs, result = self.runs, self.result
        if self.tab in self.stale:
            self.stale.remove(self.tab)
            self.panes[self.tab].runs = runs
            self.panes[self.tab].draw()
        self.title = line_name(result)
        self.sub_title = f"run {len(runs)}: {panes.changes(runs)[-1]}" if len(runs) > 1 else ""
        if self.work.project != runs[-1].choices(self.work.project):
            self.sub_title = "the settings have changed since this run"
        self.show_headline(
            headline(result),
            *(before_line(result, r.result) for r in runs[-2:-1]),
            loosened=loosened_in(result),
        )

    def show_latest(self) -> None:
        self.stale = set(self.panes)
        self.draw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        work, pane = self.work, self.panes.get(self.tab)
        if action in ("drop", "restore"):
            name = pane.satellite() if pane and work.loaded else None
            return bool(name) and (name in self.result.settings.excluded) == (action == "restore")
        if action == "cut":
            return bool(work.loaded and pane and pane.cut())
        conditions = {
            "track": work.project.base and any(f.code in MOVING for f in self.result.findings),
            "undo": len(self.runs) > 1,
            "redo": work.history(BaselineState).undone,
            "settings": work.loaded,
            "watch": work.project.base,
            "antennas": work.project.base,
            "fetch": work.project.base,
            "save": work.project.base,
            "log": self.job_log,
        }
        return bool(conditions.get(action, True))

    def action_drop(self) -> None:
        settings, name = self.result.settings, self.panes[self.tab].satellite()
        assert name
        self.rerun(replace(settings, excluded=tuple(sorted({*settings.excluded} ^ {name}))))

    def action_restore(self) -> None:
        self.action_drop()

    def action_cut(self) -> None:
        settings, cut = self.result.settings, self.panes[self.tab].cut()
        assert cut
        self.rerun(replace(settings, cuts=(*settings.cuts, cut)))

    def rerun(self, settings: Settings) -> None:
        project = replace(self.work.project, settings=settings)
        run_baseline(self, self.work, project, "Solving again", self.show_latest)

    def action_undo(self) -> None:
        self.work.undo(BaselineState)
        self.show_latest()

    def action_redo(self) -> None:
        self.work.redo(BaselineState)
        self.show_latest()

    def action_settings(self) -> None:
        work = self.work

        def leave(_: bool) -> None:
            if work.project.settings != self.result.settings:
                self.rerun(work.project.settings)

        open_settings(self, work, leave)

    def action_antennas(self) -> None:
        work = self.work
        folder = work.project.base[0].parent
        choose_antex(self, work, folder, lambda: self.rerun(work.project.settings))

    def action_track(self) -> None:
        from gpsbp_tui.screens.track.screen import open_track

        open_track(self, self.work)

    def action_fetch(self) -> None:
        from gpsbp_tui.screens.fetching import fetch_for_baseline

        fetch_for_baseline(self, self.work, lambda: self.rerun(self.work.project.settings))

    def action_watch(self) -> None:
        self.app.push_screen(WatchScreen(self.work), lambda _: self.show_latest())

    def action_export(self) -> None:
        handing_over.export(self, self.result)

    def action_copy(self) -> None:
        handing_over.copy(self, self.result)

    def action_save(self) -> None:
        handing_over.save(self, self.work, self.work.pair, self.draw)
