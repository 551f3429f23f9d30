"""A dialog of labelled fields that are read at each key."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Input, Static

from gpsbp_tui.advice import worded
from gpsbp_tui.fields import Record, fields_of
from gpsbp_tui.panels.style import CHOSEN, MUTED, text
from gpsbp_tui.screens.dialogs import Dialog
from gpsbp_tui.screens.reading import Reading
from gpsbp_tui.widgets.inputs import ChoiceInput, NameInput, PathInput, TextInput
from solver.core import GpsbpError, InputError
from solver.formats import parse_number, printable

Answer = TypeVar("Answer")
REFUSED = "✗"


@dataclass(frozen=True)
class Entry:
    """One line of a form. `faint` is shown while it is empty: what that stands for."""

    key: str
    label: str
    value: str
    faint: str
    about: str
    choices: tuple[str, ...] = ()
    path: bool = False
    names: Callable[[], Sequence[str]] | None = None  # to suggest as it is typed


def entries_of(record: object, usual: object, day: datetime | None = None) -> list[Entry]:
    """A line for each declared setting of a record. An empty one stands for that of `usual`."""
    return [
        Entry(
            field.key,
            field.label,
            field.text(record, day),
            field.declared.blank or field.text(usual),
            f"{field.declared.about[:1].upper()}{field.declared.about[1:]}.",
            field.choices,
            path=field.declared.kind is Path,
        )
        for field in fields_of(record)
    ]


class Form(Dialog[Answer], Generic[Answer]):
    """Fields that are read at each key. Enter accepts them only if they can be used.

    `read`, `echo`, `completed` and `check` run in a thread, and must change no widget.
    """

    HINT = "↑↓ field · enter accept · esc cancel"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "app.focus_next"),
        Binding("up", "app.focus_previous"),
    ]

    day: datetime | None = None  # of a time that is typed without its date
    job_folder: Path | None = None  # where a file may be that is typed without its folder

    def __init__(self, title: str, entries: Sequence[Entry]) -> None:
        super().__init__(title)
        self.entries = {entry.key: entry for entry in entries}
        self.inputs: dict[str, Input] = {}
        self.reading = Reading(self)
        self.accepting = False

    def holds_back(self, key: str) -> bool:
        return self.accepting or (self.reading.pending and key == "enter")

    def read(self) -> Answer:
        """The answer as the fields stand; raises a `GpsbpError` if there is none."""
        raise NotImplementedError

    def check(self, answer: Answer) -> None:
        """What is too slow, or too early, to check at each key."""

    def completed(self, answer: Answer) -> Answer:
        """With what is too slow to read at each key."""
        return answer

    def echo(self, answer: Answer) -> Text:
        """How the fields were understood."""
        return Text()

    def adapt(self) -> None:
        """Make labels and fields follow what has just been read."""

    def compose_body(self) -> ComposeResult:
        for entry in self.entries.values():
            field: Input = TextInput(printable(entry.value))
            if entry.choices:
                field = ChoiceInput(entry.value, entry.choices)
            elif entry.path:
                field = PathInput(Path.cwd(), entry.value, self.job_folder)
            elif entry.names:
                field = NameInput(entry.names, printable(entry.value))
            field.id, field.placeholder = entry.key, printable(entry.faint)
            self.inputs[entry.key] = field
            yield Horizontal(Static(entry.label), field, classes="entry")
        yield Static(classes="remark")

    def typed(self, key: str) -> str:
        return self.inputs[key].value.strip()

    def record(self, usual: Record) -> Record:
        """`usual`, changed by what is typed in the lines that `entries_of` gave for it."""
        record: Any = usual
        values = {}
        for field in fields_of(record):
            if field.key in self.entries and (typed := self.typed(field.key)):
                with self._naming(field.key):
                    values[field.declared.name] = self.file(field.key) or field.read(
                        typed, self.day
                    )
        return replace(record, **values)

    def number(self, key: str) -> float | None:
        with self._naming(key):
            return parse_number(self.typed(key)) if self.typed(key) else None

    @contextmanager
    def _naming(self, key: str) -> Iterator[None]:
        """An error within says which line it is about."""
        try:
            yield
        except InputError as error:
            cause = f"{self.entries[key].label.strip()}: {error.cause}"
            raise InputError(error.title, cause, error.remedy) from None

    def file(self, key: str) -> Path | None:
        field, typed = self.inputs[key], self.typed(key)
        return field.path_of(typed) if typed and isinstance(field, PathInput) else None

    def on_descendant_focus(self) -> None:
        self.on_input_changed()

    def on_input_changed(self) -> None:
        if isinstance(field := self.focused, Input) and not self.accepting:
            self.reading.start(lambda: self._remark_on(field), self._show_remark)

    def on_input_submitted(self) -> None:
        self.accepting = True
        self.query_one(".remark", Static).update(text("Checking…", MUTED))
        self.reading.start(self._checked, self._accept)

    def on_screen_resume(self) -> None:
        self.accepting = False  # after the dialog of an unforeseen error

    def _remark_on(self, field: Input) -> Text:
        about = self.entries[str(field.id)].about
        if isinstance(field, PathInput) and field.value:
            about = "  ".join(field.completions(field.value)[:30]) or "There is no such file."
        offer = text(field.offer() if isinstance(field, NameInput) else "", CHOSEN)
        try:
            echo = self.echo(self.read())
        except GpsbpError as error:
            return offer or self._refusal(error)
        return Text("\n").join(line for line in (echo, offer or text(about, MUTED)) if line)

    def _show_remark(self, remark: Text) -> None:
        place = self.query_one(".remark", Static)
        place.update(remark)
        place.set_class(remark.plain.startswith(REFUSED), "-whole")
        self.adapt()

    def _checked(self) -> Answer | GpsbpError:
        try:
            answer = self.completed(self.read())
            self.check(answer)
        except GpsbpError as error:
            return error
        return answer

    def _accept(self, answer: Answer | GpsbpError) -> None:
        self.accepting = False
        if isinstance(answer, GpsbpError):
            self._show_remark(self._refusal(answer))
        else:
            self.answer(answer)

    def _refusal(self, error: GpsbpError) -> Text:
        """In the form's own terms: a typed file by its name, and a flag by its field."""
        cause = error.cause
        for path in filter(None, map(self.file, self.entries)):
            cause = cause.replace(str(path), path.name or str(path))
        labels = {key: entry.label.strip() for key, entry in self.entries.items()}
        return text(f"{REFUSED} {worded(f'{cause} {error.remedy}', labels)}", "red")


def shown(value: object) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
