"""The field check: solve again as the files grow, and say whether there is enough."""

import time
from collections.abc import Callable
from functools import partial
from typing import ClassVar

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Static
from textual.worker import get_current_worker

from gpsbp_tui.advice import worded
from gpsbp_tui.panels.answer import duration, line_name, precision_gauges
from gpsbp_tui.panels.baseline import history_listing
from gpsbp_tui.panels.plots.solution import Convergence
from gpsbp_tui.panels.sections import loosened_text
from gpsbp_tui.panels.style import LEVEL_COLOURS, LEVEL_SIGNS, MUTED, facts, panel, text
from gpsbp_tui.reception import position_question, reception_words
from gpsbp_tui.screens import terms
from gpsbp_tui.screens.day import DayScreen, NextPointForm
from gpsbp_tui.screens.dialogs import ConfirmDialog, explained
from gpsbp_tui.screens.page import Page
from gpsbp_tui.widgets.bars import KeyBar, TitleBar
from gpsbp_tui.widgets.picture import Picture
from gpsbp_tui.widgets.table import RowTable
from solver.baseline import BaselineResult, FieldCall, waiting_call
from solver.core import Cancelled, Progress, Settings, Station, format_time, to_ns
from solver.formats import printable
from solver.project import (
    POLL_S,
    BaselineState,
    Check,
    FieldDay,
    Loaded,
    Reception,
    Workspace,
)
from solver.report import day_summary, loosened_in, status_word
from solver.sources import Recorder, file_start

CHECKS_KEPT = 100


class WatchScreen(Page):
    """Leaving adds the last check to the baseline's runs."""

    TITLE = "Field check"
    TERMS = {**terms.WATCH, **terms.ANSWER}  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "next_point", "Next point", tooltip="End this occupation, start the next"),
        Binding("D", "day", "Day's list", tooltip="Each point's verdict, and what to revisit"),
        Binding("p", "position", "Send position", tooltip="Tell the caster where the rover is"),
        Binding("enter", "leave(True)", "Result", tooltip="Stop watching and open the result"),
        Binding("escape", "leave(False)", "Back", tooltip="Stop watching"),
    ]

    def __init__(self, work: Workspace, on_result: Callable[[], object] = lambda: None) -> None:
        super().__init__()
        self.work, self.open_result = work, on_result
        self.checks: list[BaselineResult] = []
        self.latest: tuple[Loaded, BaselineState] | None = None
        self.call: FieldCall | None = None
        self.day: FieldDay | None = None
        self.asked_for_position = False

    def compose(self) -> ComposeResult:
        yield TitleBar()
        yield Static(panel("Field check", Text("Reading the files…", MUTED)), id="call")
        yield Static(id="reception")
        with Horizontal():
            table = RowTable().add_class("box")
            table.border_title = "Checks"
            yield table
            yield Picture(title="Convergence", classes="box extra")
        yield KeyBar()

    def on_mount(self) -> None:
        self.guarded(self._start)

    def _start(self) -> None:
        """Both workers are cancelled when the screen closes."""
        self.day = day = FieldDay(self.work.project, self.work.day_folder, self.work.recorders)
        self.run_worker(partial(self._read, day), thread=True)
        self.run_worker(partial(self._solve, day), thread=True)
        self.refresh_bindings()

    def on_unmount(self) -> None:
        if self.day:
            self.day.store()

    def _read(self, day: FieldDay) -> None:
        worker = get_current_worker()
        while not worker.is_cancelled:
            try:
                self.call_later(self._received, day, day.refresh())
            except Exception as error:
                self.call_later(self._waiting, error)
            worker.cancelled_event.wait(POLL_S)

    def _solve(self, day: FieldDay) -> None:
        worker = get_current_worker()

        def stop_if_closed(_: Progress) -> None:
            if worker.is_cancelled:
                raise Cancelled

        while not worker.is_cancelled:
            started_s = time.monotonic()
            try:
                if day.check.unsolved:
                    self.call_later(self._checked, day, day.look(stop_if_closed))
            except Cancelled:
                return
            except Exception as error:
                self.call_later(self._waiting, error)
            # Resting for as long as the work took spares a laptop's battery.
            worker.cancelled_event.wait(max(time.monotonic() - started_s, POLL_S / 10))

    def _received(self, day: FieldDay, receptions: tuple[Reception, ...]) -> None:
        lines = []
        for each in receptions:
            recorder = self.work.recorder_at(each.end)
            trouble = each.stopped or (recorder and recorder.state != "receiving")
            words = reception_words(each, recorder)
            if recorder and recorder.failure:
                words = worded(f"{recorder.failure.cause} {recorder.failure.remedy}")
            lines.append((each.end.title(), text(words, "bold yellow" if trouble else "")))
        if error := day.storing_error:
            lines.append(("Day", text(f"The list is not saved. {error.cause}", "bold red")))
        elif day.earlier.visits:
            style = "bold yellow" if day.earlier.to_revisit else ""
            lines.append(("Day", text(day_summary(day.earlier), style)))
        self.query_one("#reception", Static).update(facts(lines))
        if self.is_active and self.work.recorders:
            self.refresh_bindings()
            caster = self._silent_caster
            if caster and caster.needs_position and not self.asked_for_position:
                self.action_position()

    def _checked(self, day: FieldDay, found: Check) -> None:
        if not day.take(found):
            return
        detail: RenderableType = text(worded(found.error.remedy) if found.error else "", MUTED)
        if found.solved:
            detail = self._show_solution(found, *found.solved)
        self._announce(_with_keys(found), detail)
        if isinstance(self.app.screen, DayScreen) and self.app.screen.is_mounted:
            self.app.screen.draw()

    def _show_solution(
        self, found: Check, loaded: Loaded, result: BaselineResult
    ) -> RenderableType:
        """Fills the table and the plot, and returns the lines that go under the call."""
        self.latest = loaded, BaselineState(found.project, result, loaded.stamps)
        if self.checks and self.checks[-1].end_ns == result.end_ns:
            self.checks.pop()
        self.checks = [*self.checks[1 - CHECKS_KEPT :], result]
        self.title = f"Field check: {line_name(result)}"
        labelled = [(format_time(check.end_ns, date=False), check) for check in self.checks]
        self.query_one(RowTable).show(history_listing(labelled, "Data up to"), 0)
        self.query_one(Picture).show(Convergence(result))
        self.refresh_bindings()
        observed = f"{duration(result)}, to {format_time(result.end_ns, date=False)} GPS time"
        solution = f"{status_word(result)}, {result.solution.length_m:.4f} m"
        rows = facts([("Observed", observed), ("Solution", solution), *precision_gauges(result)])
        return Group(*loosened_text(loosened_in(result)), rows)

    def _waiting(self, error: Exception) -> None:
        problem = explained(error)
        self._announce(waiting_call(problem), text(worded(problem.remedy), MUTED))

    def _announce(self, call: FieldCall, detail: RenderableType) -> None:
        if call.enough and not (self.call and self.call.enough):
            self.app.bell()
        self.call = call
        colour = LEVEL_COLOURS[call.level]
        words = Text(f"{LEVEL_SIGNS[call.level]} {call.word.upper()}", justify="center")
        banner = Padding(words, (1, 0), style=f"bold reverse {colour}")
        body = Group(banner, text(worded(call.why), "bold"), Text(), detail)
        self.query_one("#call", Static).update(panel("Field check", body, colour=colour))

    @property
    def _silent_caster(self) -> Recorder | None:
        """One that has sent nothing, and has not been allowed the rover's position."""
        casters = (each for each in self.work.recorders if each.address.is_caster)
        silent = (each for each in casters if not (each.size_bytes or each.failure))
        return next((each for each in silent if not each.may_send_position), None)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action in ("next_point", "day"):
            return self.day is not None
        if action == "position":
            return self._silent_caster is not None
        return parameters != (True,) or self.latest is not None

    def action_position(self) -> None:
        caster = self._silent_caster
        assert caster

        def agreed(_: bool) -> None:
            caster.may_send_position = True

        self.asked_for_position = True
        question = text(position_question(caster))
        self.ask(ConfirmDialog("Send your position?", question, "y", "send it"), agreed)

    def action_next_point(self) -> None:
        day = self.day
        assert day

        def ended(found: Check) -> None:
            day.end_point(found)
            self.work.change(day.project)
            self._checked(day, found)
            if found.visit and not found.call.enough:
                self._warn_of_shortfall(found)
            self._ask_next_point(day)

        if day.between_points:
            self._ask_next_point(day)
        else:
            self.run_job("Ending this occupation", day.look_at_end, ended)

    def _warn_of_shortfall(self, found: Check) -> None:
        assert found.visit
        words = printable(f"{found.visit.name} is not enough, and must be revisited.")
        self.notify(words, severity="warning", markup=False)

    def _ask_next_point(self, day: FieldDay) -> None:
        def start(settings: Settings) -> None:
            day.start_point(settings.rover)
            self.work.change_occupation(day.project)
            self.checks, self.latest = [], None
            self.title = printable(f"Field check: {settings.rover.name}")
            self.query_one(RowTable).show(history_listing([], "Data up to"))
            self.query_one(Picture).show(Text())
            self._announce(waiting_call(None), Text())
            self.refresh_bindings()

        logged = file_start(day.project.rover[-1])
        self.ask(NextPointForm(day, logged.station if logged else Station()), start)

    def action_day(self) -> None:
        from gpsbp_tui.screens.campaign.screen import CampaignScreen

        day = self.day
        assert day

        def open_campaign() -> None:
            assert day.path
            day.keep()
            if day.storing_error:
                raise day.storing_error
            self.app.push_screen(CampaignScreen(day.path, self.work))

        self.app.push_screen(DayScreen(day, open_campaign))

    def action_leave(self, to_result: bool) -> None:
        if self.latest:
            self.work.record_run(*self.latest)
        self.dismiss()
        if to_result:
            self.open_result()


def _with_keys(found: Check) -> FieldCall:
    """The call, with the key that leads on from it."""
    call = found.call
    if found.project.settings.end and call.enough:
        return FieldCall(call.level, "enough", f"Ended; n starts the next point. {call.why}")
    if found.project.settings.end:
        return FieldCall("fail", "not enough", "Ended; n starts the next point. Revisit this one.")
    if found.still_until:
        when = format_time(to_ns(found.still_until), date=False)
        why = f"If you are on the next point, press n. This one then ends at {when}."
        return FieldCall("flag", "an antenna moved", why)
    return call
