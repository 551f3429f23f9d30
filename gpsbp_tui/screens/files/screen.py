"""The first screen's keys: filling the baseline's slots, and setting off with them."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Static

from gpsbp_tui import remembered
from gpsbp_tui.panels.style import MUTED, text
from gpsbp_tui.screens import terms
from gpsbp_tui.screens.files.browsing import BrowsingPage
from gpsbp_tui.screens.files.preview import Preview
from gpsbp_tui.widgets.bars import KeyBar, TitleBar

if TYPE_CHECKING:
    from gpsbp_tui.screens.files.offer import Offer

NEED_A_BASELINE = ("solve", "settings", "watch", "track", "enter_solves")
NEED_A_FILE = ("put", "inspect", "position")
REDRAW_LIVE_S = 1.0


class FilesScreen(BrowsingPage):
    TITLE = "Files"
    TERMS = terms.FILES
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "enter_opens", "Open", tooltip="Open this folder or project"),
        Binding("enter", "enter_uses", "Use", tooltip="Put this file in the slot that it fits"),
        Binding("enter", "enter_solves", "Solve", tooltip="Solve the baseline shown at the top"),
        Binding("c", "campaign", "Campaign", tooltip="Solve and adjust this whole folder"),
        Binding("m", "track", "Track", tooltip="Follow a rover that moves: its path and stops"),
        Binding("i", "inspect", "Inspect", tooltip="The quality of this file, by satellite"),
        Binding("w", "watch", "Watch", tooltip="The field check: solve as the files grow"),
        Binding("l", "live", "Live", tooltip="Record a serial port, TCP address or NTRIP stream"),
        Binding("p", "position", "Position", tooltip="Where this receiver stood, with no base"),
        Binding("g", "fetch", "Fetch", tooltip="Get the orbits, ANTEX or base station that lack"),
        Binding("D", "plan", "Plan", tooltip="A day's satellites, and how long to observe"),
        Binding("slash", "go", "Path", tooltip="Type the path of a folder, file or project"),
        Binding("o", "recent", "Recent", tooltip="Open a recent folder or project"),
        Binding("b", "put('base')", "Base", False, tooltip="Make this file the base"),
        Binding("r", "put('rover')", "Rover", False, tooltip="Make this file the rover"),
        Binding("n", "put('orbits')", "Orbits", False, tooltip="Add these orbits, or drop them"),
        Binding("a", "antennas", "Antennas", False, tooltip="Choose an ANTEX file, or go without"),
        Binding("s", "settings", "Settings", False, tooltip="Mask, satellites, heights, base"),
        Binding("B", "put('base', True)", "Add to base", False, tooltip="One more of its files"),
        Binding("R", "put('rover', True)", "Add to rover", False, tooltip="One more of its files"),
        Binding("x", "swap", "Swap", False, tooltip="Swap the base and the rover"),
        Binding("f5", "solve", "Solve now", False, tooltip="Wherever the cursor is"),
        Binding("f", "afresh", "Start afresh", False, tooltip="Propose the files again"),
        Binding("ctrl+s", "save", "Save", False, tooltip="Save files and settings as a project"),
        Binding("backspace,left", "parent", "Up", False, tooltip="Go to the folder above"),
    ]  # fmt: skip

    complete = False  # whether the baseline has both ends and its orbits
    offer: "Offer | None" = None
    _after_date: Callable[[], object] | None = None  # the run to repeat, if it was not a baseline

    def compose(self) -> ComposeResult:
        yield TitleBar()
        slots = Static(Text("Looking at the files…", MUTED), id="slots", classes="box")
        slots.border_title = "Baseline"
        yield slots
        yield Static(id="status")
        with Horizontal():
            yield self.browser
            yield Preview(classes="box")
        yield KeyBar()

    def on_mount(self) -> None:
        self.set_interval(REDRAW_LIVE_S, self._draw_recording)

    def _draw_recording(self) -> None:
        if self.is_active and self.opened and self.opened.recorders:
            self.draw()

    def on_screen_resume(self) -> None:
        self.draw()

    def on_row_table_highlighted(self) -> None:
        if not self.opening:
            self.query_one(Preview).follow(self.browser)
            self._draw_status()

    def draw(self) -> None:
        if self.opened is None:
            return
        from gpsbp_tui.screens.files.offer import next_offer
        from gpsbp_tui.screens.files.slots import has_orbits, slots_table
        from solver.project import Outlook

        project = self.opened.project
        self.complete = bool(project.base and project.rover and has_orbits(self.opened))
        outlook = self.outlook if self.browser.folder == self.looked_over else None
        sample = self.browser.folder == self.demo_folder
        self.offer = next_offer(self.opened, outlook or Outlook(), sample=sample)
        self.query_one("#slots", Static).update(slots_table(self.opened))
        slots = {"orbits": project.orbits, "rover": project.rover, "base": project.base}
        roles = {path: role for role, paths in slots.items() for path in paths}
        self.browser.roles = roles | ({project.antex: "antex"} if project.antex else {})
        self.browser.refresh()
        self._draw_status()

    def _draw_status(self) -> None:
        status = Text()
        recorders = self.opened.recorders if self.opened else []
        if failure := next((each.failure for each in recorders if each.failure), None):
            status = text(f"{failure.title}: {failure.cause}", "bold red")
        elif offer := self.offer:
            key = "Enter" if self._enter_action() == "enter_solves" else "F5"
            words, otherwise = (s.replace("{solve}", key) for s in (offer.words, offer.otherwise))
            status = text(f" {words} ", f"bold reverse {'green' if offer.ready else 'yellow'}")
            status += text(f" {otherwise}", MUTED)
            self.query_one(KeyBar).leading_action = offer.action
        self.query_one("#status", Static).update(status)
        self.refresh_bindings()

    def _enter_action(self) -> str:
        file = self.browser.file
        if file is None or file in self.browser.projects:
            return "enter_opens"
        return "enter_solves" if file in self.browser.roles else "enter_uses"

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action.startswith("enter_") and action != self._enter_action():
            return False
        if action == "fetch":
            return bool(self.opened and self.opened.project.base + self.opened.project.rover)
        if action in NEED_A_BASELINE:
            return self.complete
        return action not in NEED_A_FILE or self.browser.file is not None

    def action_enter_uses(self) -> None:
        from gpsbp_tui.screens.files.slots import fitting_slot
        from solver.project import is_project

        assert self.browser.file
        if is_project(self.browser.file):
            self.open(self.browser.file)
        else:
            self.action_put(fitting_slot(self.work.project, self.browser.file))

    def action_put(self, slot: str, adding: bool = False) -> None:
        from gpsbp_tui.screens.files.slots import put

        assert self.browser.file
        put(self.work, slot, self.browser.file, adding=adding)
        self.draw()

    def action_antennas(self) -> None:
        from gpsbp_tui.screens.antennas import choose_antex
        from gpsbp_tui.screens.files.slots import holds

        if self.browser.file and holds(self.browser.file, "antex"):
            self.action_put("antex")
        else:
            choose_antex(self, self.work, self.browser.folder, self.draw)

    def action_swap(self) -> None:
        self.work.change_ends(self.work.project.rover, self.work.project.base)
        self.draw()

    def action_enter_solves(self) -> None:
        self.action_solve()

    def action_solve(self) -> None:
        from gpsbp_tui.screens.files.set_ups import ask_set_ups

        ask_set_ups(self, self.work, self._solve)

    def show_error(self, error: Exception) -> None:
        from gpsbp_tui.screens.dialogs import DateDialog
        from solver.formats import WeekUnknown

        def dated(date: datetime) -> None:
            self.work.change_settings(replace(self.work.project.settings, date=date))
            (self._after_date or self._solve)()

        if isinstance(error, WeekUnknown):
            self.ask(DateDialog(error), dated)
        else:
            super().show_error(error)

    def _solve(self) -> None:
        from gpsbp_tui.screens.result.screen import run_baseline

        self._after_date = None
        run_baseline(self, self.work, self.work.project, "Solving", self._show_result)

    def _show_result(self) -> None:
        from gpsbp_tui.screens.result.screen import ResultScreen

        screen = ResultScreen(self.work)
        screen.job_log = self.job_log
        self.app.push_screen(screen)
        if self.work.pair.source:
            remembered.remember_recent(self.work.pair.source)

    def action_settings(self) -> None:
        from gpsbp_tui.screens.settings import open_settings

        open_settings(self, self.work, lambda solve: self.action_solve() if solve else None)

    def action_watch(self) -> None:
        from gpsbp_tui.screens.files.set_ups import ask_set_ups
        from gpsbp_tui.screens.watch import WatchScreen

        screen = WatchScreen(self.work, self._show_result)
        ask_set_ups(self, self.work, lambda: self.app.push_screen(screen))

    def action_fetch(self) -> None:
        from gpsbp_tui.screens.fetching import fetch_for_baseline

        def fetched() -> None:
            self.browser.open(self.browser.folder)
            self.browser.go_to(next(iter(self.work.project.base), None))
            self.draw()

        fetch_for_baseline(self, self.work, fetched)

    def action_track(self) -> None:
        from gpsbp_tui.screens.track.screen import open_track

        open_track(self, self.work)

    def action_position(self) -> None:
        from gpsbp_tui.screens.files.slots import require_fit
        from gpsbp_tui.screens.position import open_position

        file, folder = self.browser.file, self.browser.folder
        assert file
        require_fit(file, "rover")
        self._after_date = self.action_position
        open_position(self, self.work, file, lambda: self._open_campaign(folder))

    def action_live(self) -> None:
        from gpsbp_tui.screens.files.live import choose_stream

        choose_stream(self, self.work, self.browser.folder, self.draw)

    def action_plan(self) -> None:
        from gpsbp_tui.screens.day_plan import open_plan

        open_plan(self, self.work.project, self.browser.folder)

    def action_inspect(self) -> None:
        from gpsbp_tui.screens.inspect import InspectScreen
        from solver.quality import inspect_file

        file = self.browser.file
        assert file
        self.run_job(
            f"Reading {file.name}",
            lambda _: inspect_file(file),
            lambda reports: self.app.push_screen(InspectScreen(reports)),
        )

    def action_save(self) -> None:
        from gpsbp_tui.screens import handing_over

        handing_over.save(self, self.work, self.work.pair, self.draw)
