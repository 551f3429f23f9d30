"""Slow work in a thread, behind a live log and a bar."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.message import Message
from textual.widgets import Static
from textual.worker import get_current_worker

from gpsbp_tui.advice import worded
from gpsbp_tui.panels.style import MUTED, text
from gpsbp_tui.screens.dialogs import Dialog
from solver.core import Cancelled, OnProgress, Progress

Outcome = TypeVar("Outcome")

UNSEEN_S = 0.2  # work that ends sooner needs no dialog, which would only flash
LIVE_LOG_LINES = 200


def log_line(event: Progress) -> Text:
    sign = Text("! ", "bold yellow") if event.warning else Text("· ", MUTED)
    return Text.assemble(sign, text(worded(event.message), "yellow" if event.warning else ""))


class ProgressDialog(Dialog[tuple[Outcome] | Exception], Generic[Outcome]):
    """Answers with the outcome in a tuple, with what the work raised, or None if cancelled."""

    HINT = "esc cancel"
    INTERRUPTS = ("escape", *Dialog.INTERRUPTS)
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "close")]

    @dataclass
    class Stepped(Message):
        event: Progress

    class Ended(Message):
        pass

    def __init__(self, title: str, work: Callable[[OnProgress], Outcome]) -> None:
        super().__init__(title)
        self.work = work
        self.events: list[Progress] = []
        self.outcome: tuple[Outcome] | Exception | None = None
        self.add_class("-unseen")

    def holds_back(self, key: str) -> bool:
        """Keys typed ahead are meant for the screen that the work leads to."""
        return True

    def compose_body(self) -> ComposeResult:
        with VerticalScroll():
            yield Static(id="log")
        yield Static(id="bar")

    def on_mount(self) -> None:
        self.query_one(VerticalScroll).anchor()
        self.set_timer(UNSEEN_S, lambda: self.remove_class("-unseen"))
        self.run_worker(self._work, thread=True)  # cancelled when the dialog closes

    def _work(self) -> None:
        worker = get_current_worker()
        shown = None

        def report(event: Progress) -> None:
            nonlocal shown
            if worker.is_cancelled:
                raise Cancelled
            if event.message or shown != (event.stage, round(event.fraction, 2)):
                shown = event.stage, round(event.fraction, 2)
                self.post_message(self.Stepped(event))

        try:
            self.outcome = (self.work(report),)
        except Cancelled:
            pass
        except Exception as error:
            self.outcome = error
        self.post_message(self.Ended())

    def on_progress_dialog_stepped(self, message: Stepped) -> None:
        event = message.event
        if event.message:
            self.events.append(event)
            lines = map(log_line, self.events[-LIVE_LOG_LINES:])
            self.query_one("#log", Static).update(Text("\n").join(lines))
        bar = self.query_one("#bar", Static)
        cells = max(bar.size.width - 5, 10)
        filled = round(cells * event.fraction)
        bar.update(
            Text.assemble(
                text(event.stage, "bold"),
                ("\n" + "█" * filled, "blue"),
                ("░" * (cells - filled), MUTED),
                f" {event.fraction:4.0%}",
            )
        )

    def on_progress_dialog_ended(self) -> None:
        self.answer(self.outcome)  # if it is covered, it ends when it is uncovered

    def on_screen_resume(self) -> None:
        if self.outcome is not None:
            self.post_message(self.Ended())
