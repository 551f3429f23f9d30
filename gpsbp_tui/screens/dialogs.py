"""Dialogs: read, choose, type, and errors. Escape closes each of them with None."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import ClassVar, Generic, TypeVar

from rich.console import Group, RenderableType
from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Input, Static

from gpsbp_tui.advice import worded
from gpsbp_tui.key_queue import HoldsKeys
from gpsbp_tui.panels.listing import Cell, Listing, ListingColumn
from gpsbp_tui.panels.style import MUTED, text
from gpsbp_tui.widgets.inputs import PathInput, TextInput
from gpsbp_tui.widgets.table import RowTable
from solver.core import GpsbpError
from solver.formats import printable

Answer = TypeVar("Answer")


def explained(error: Exception) -> GpsbpError:
    """Any error in the three parts that a dialog shows."""
    if isinstance(error, GpsbpError):
        return error
    if isinstance(error, OSError):
        cause = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        return GpsbpError("Cannot use that", cause, "Check the path and its permissions.")
    import traceback

    frames = traceback.extract_tb(error.__traceback__)[-1:]
    where = "".join(f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in frames)
    return GpsbpError(
        "A fault in gpsbp",
        f"{type(error).__name__}: {error}{where}",
        "Your files are untouched. Please report this, with the files if you can.",
    )


class Dialog(HoldsKeys, ModalScreen[Answer | None], Generic[Answer]):
    """A titled box over the screen, with the keys that apply in its lower edge."""

    HINT = "esc close"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "close"),
        Binding("ctrl+c", "app.quit"),
    ]

    def __init__(self, title: str) -> None:
        super().__init__()
        self.heading = title

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as box:
            box.border_title = Content(printable(self.heading))
            box.border_subtitle = Content(self.HINT)
            yield from self.compose_body()

    def compose_body(self) -> ComposeResult:
        yield from ()

    def answer(self, value: Answer | None) -> None:
        """Once only: a key that repeats would otherwise close the screen beneath as well."""
        if self.is_active:
            self.dismiss(value)

    def action_close(self) -> None:
        self.answer(None)


class ReadDialog(Dialog[None]):
    """Something to read, which scrolls."""

    HINT = "↑↓ scroll · esc close"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter,q,question_mark,f1", "close")]

    def __init__(self, title: str, body: RenderableType) -> None:
        super().__init__(title)
        self.body = body

    def compose_body(self) -> ComposeResult:
        with VerticalScroll():
            yield Static(Group(self.body))


class ErrorDialog(ReadDialog):
    HINT = "enter close"

    def __init__(self, error: Exception) -> None:
        self.error = explained(error)
        lines = [text(line) for line in worded(self.error.cause).splitlines()]
        if self.error.remedy:
            lines += [
                Text(),
                *(text(line, "bold") for line in worded(self.error.remedy).splitlines()),
            ]
        super().__init__(f"✗ {worded(self.error.title)}", Group(*lines))

    def offering(self, key: str, does: str) -> "ConfirmDialog":
        """The same words, with a key for the remedy."""
        return ConfirmDialog(self.heading, self.body, key, does)


class ConfirmDialog(Dialog[bool]):
    """Something to read, and one key that goes on from it."""

    def __init__(self, title: str, body: RenderableType, key: str, does: str) -> None:
        super().__init__(title)
        self.body, self.key = body, key
        self.HINT = f"{key} {does} · esc close"

    def compose_body(self) -> ComposeResult:
        with VerticalScroll():
            yield Static(Group(self.body))

    def on_key(self, event: events.Key) -> None:
        if event.key in (self.key, "enter"):
            event.stop()
            self.answer(event.key == self.key or None)


class ChoiceDialog(Dialog[int]):
    """Answers with the index of one choice. Each is a name and a few words about it."""

    HINT = "↑↓ move · enter choose · esc cancel"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "choose")]

    def __init__(
        self, title: str, choices: Sequence[tuple[Cell, str]], prompt: str = "", cursor: int = 0
    ) -> None:
        super().__init__(title)
        self.prompt, self.cursor = prompt, cursor
        self.listing = Listing(
            [ListingColumn("", flexible=True), ListingColumn("", flexible=True)],
            [(name, text(about, MUTED)) for name, about in choices],
        )

    def compose_body(self) -> ComposeResult:
        if self.prompt:
            yield Static(text(self.prompt), classes="prompt")
        table = RowTable(self.listing, headed=False)
        table.cursor = self.cursor
        yield table

    def action_choose(self) -> None:
        self.answer(self.query_one(RowTable).cursor)


class AskDialog(Dialog[Answer], Generic[Answer]):
    """One typed value. `parse` raises a `GpsbpError` for text that will not do, at each key."""

    HINT = "enter accept · esc cancel"

    def __init__(
        self,
        title: str,
        prompt: str,
        parse: Callable[[str], Answer],
        value: str = "",
        *,
        select: bool = True,
    ) -> None:
        """With `select`, typing replaces `value`; without, it goes on from there."""
        super().__init__(title)
        self.prompt, self.parse, self.value, self.select = prompt, parse, value, select

    def make_input(self) -> Input:
        field = TextInput(self.value)
        field.select_on_focus = self.select
        return field

    def compose_body(self) -> ComposeResult:
        yield Static(text(self.prompt), classes="prompt")
        yield self.make_input()
        yield Static(classes="remark")

    def remark(self, typed: str) -> Text:
        try:
            self.parse(typed)
        except GpsbpError as error:
            return text(worded(f"✗ {error.cause} {error.remedy}"), "red")
        return Text()

    def on_input_changed(self, event: Input.Changed) -> None:
        self.query_one(".remark", Static).update(self.remark(event.value))

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            self.answer(self.parse(event.value))
        except GpsbpError:
            self.query_one(".remark", Static).update(AskDialog.remark(self, event.value))


class PasswordDialog(AskDialog[str]):
    """What is typed is not shown, and may hold a question mark."""

    def make_input(self) -> Input:
        field = Input(password=True, compact=True)
        field.cursor_blink = False
        return field


class DateDialog(AskDialog[datetime]):
    """For a log that does not tell its week."""

    def __init__(self, error: GpsbpError) -> None:
        from solver.formats import parse_time

        prompt = f"{error.cause} On what day was it recorded? Write it as 2024-05-14."
        super().__init__(error.title, prompt, parse_time)


class PathDialog(AskDialog[Path]):
    """A typed path, completed by Tab. Relative paths start from `folder`."""

    HINT = "tab complete · enter accept · esc cancel"

    def __init__(
        self, title: str, prompt: str, folder: Path, value: str = "", *, must_exist: bool = True
    ) -> None:
        super().__init__(title, prompt, self._parse, value)
        self.input = PathInput(folder, value)
        self.must_exist = must_exist

    def make_input(self) -> Input:
        return self.input

    def _parse(self, typed: str) -> Path:
        path = self.input.path_of(typed)
        if not typed.strip():
            raise GpsbpError("No path", "Type a path.")
        if self.must_exist and not _exists(path):
            raise GpsbpError("Not found", "There is no such file or folder.")
        return path

    def remark(self, typed: str) -> Text:
        if not self.must_exist and _exists(path := self.input.path_of(typed)) and path.is_file():
            return text("! That file exists.", "yellow")
        if names := self.input.completions(typed):
            return text("  ".join(names[:40]), MUTED)
        return super().remark(typed)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):  # a name too long, or a folder closed to us
        return False
