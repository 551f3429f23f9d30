"""What every full screen shares: terms for the help, slow work, and errors."""

from collections.abc import Callable, Mapping
from typing import ClassVar, TypeVar

from textual.screen import Screen

from gpsbp_tui.advice import worded
from gpsbp_tui.key_queue import HoldsKeys
from gpsbp_tui.screens.dialogs import ErrorDialog
from gpsbp_tui.screens.progress import ProgressDialog
from solver.core import NoOrbits, OnProgress, Progress
from solver.formats import printable

Answer = TypeVar("Answer")
Outcome = TypeVar("Outcome")


class Page(HoldsKeys, Screen[None]):
    """A screen between a `TitleBar` and a `KeyBar`.

    Each binding with a description reaches the help and the palette, with its tooltip.
    """

    TERMS: ClassVar[Mapping[str, str]] = {}
    IS_CAMPAIGN: ClassVar[bool] = False  # advice then names the campaign's keys
    job_log: tuple[Progress, ...] = ()  # of the latest job

    def terms(self) -> Mapping[str, str]:
        """What the help explains now."""
        return self.TERMS

    def tell(self, words: str) -> None:
        """A passing notice, which may hold a user's text."""
        self.notify(printable(worded(words)), markup=False)

    def show_error(self, error: Exception) -> None:
        """An error that fetching may cure offers the screen's key for that."""
        fetch = getattr(self, "action_fetch", None)
        if fetch and isinstance(error, NoOrbits):
            self.ask(ErrorDialog(error).offering("g", "fetch them"), lambda _: fetch())
        else:
            self.app.push_screen(ErrorDialog(error))

    def guarded(self, step: Callable[..., object], *arguments: object) -> None:
        """For a dialog's callback: what a key's action raises is caught by the app, this is not."""
        try:
            step(*arguments)
        except Exception as error:
            self.show_error(error)

    def ask(self, dialog: Screen[Answer | None], then: Callable[[Answer], object]) -> None:
        """Give `then` the dialog's answer, unless it is cancelled."""
        self.app.push_screen(
            dialog, lambda answer: None if answer is None else self.guarded(then, answer)
        )

    def run_job(
        self,
        title: str,
        work: Callable[[OnProgress], Outcome],
        done: Callable[[Outcome], object],
        stopped: Callable[[], object] = lambda: None,
    ) -> None:
        """Run `work` in a thread behind a log and a bar, then give `done` what it returned.

        If it is cancelled, or raises, which shows a dialog, `stopped` is called instead. A
        cancelled thread runs on to its next report of progress, so `work` must change no state.
        """
        dialog = ProgressDialog(title, work)

        def finish(outcome: tuple[Outcome] | Exception | None) -> None:
            self.job_log = tuple(dialog.events)
            if isinstance(outcome, tuple):
                self.guarded(done, *outcome)
                return
            self.guarded(stopped)
            if outcome is not None:
                self.show_error(outcome)

        self.app.push_screen(dialog, finish)
