"""One-line fields."""

import os
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.widgets import Input

from solver.formats import printable

MOST_OFFERED = 6  # names, which fill two lines of a form


class TextInput(Input):
    """Does not blink, and leaves `?` to the help and Ctrl+C to the app."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "app.quit", show=False)]

    def __init__(self, value: str = "", placeholder: str = "", *, id: str | None = None) -> None:
        super().__init__(value, placeholder, id=id, compact=True)
        self.cursor_blink = False

    def check_consume_key(self, key: str, character: str | None) -> bool:
        return character != "?" and super().check_consume_key(key, character)


class ChoiceInput(TextInput):
    """One of a few words. Space and the arrows go round them, and a letter picks one."""

    def __init__(self, value: str, choices: tuple[str, ...], *, id: str | None = None) -> None:
        super().__init__(value, id=id)
        self.choices = choices

    def on_key(self, event: events.Key) -> None:
        step = {"space": 1, "right": 1, "left": -1}.get(event.key)
        if step or event.is_printable:
            at = self.choices.index(self.value) if self.value in self.choices else -1
            order = [*self.choices[at + 1 :], *self.choices[: at + 1]]
            if step:
                self.value = self.choices[(at + step) % len(self.choices)]
            else:
                self.value = next((c for c in order if c[0] == event.character), self.value)
            event.stop().prevent_default()


class NameInput(TextInput):
    """Offers the known names that hold what is typed. The right arrow takes the first.

    Tab does not, since one who only moves on must not get a name that was never chosen.
    """

    def __init__(
        self,
        names: Callable[[], Sequence[str]],
        value: str = "",
        placeholder: str = "",
        *,
        id: str | None = None,
    ) -> None:
        """`names` is called once, when the first is wanted."""
        super().__init__(value, placeholder, id=id)
        self._known = cache(names)

    def suggestions(self) -> list[str]:
        """Those that begin so come first. None once a whole name is typed."""
        typed = _squeezed(self.value)
        found = {name: _squeezed(name).find(typed) for name in (self._known() if typed else ())}
        if typed in map(_squeezed, found):
            return []
        return sorted((name for name in found if found[name] >= 0), key=lambda n: found[n] > 0)

    def offer(self) -> str:
        """The suggestions as a line; empty without any."""
        names = self.suggestions()
        more = f" and {len(names) - MOST_OFFERED} more" * (len(names) > MOST_OFFERED)
        return f"→ {', '.join(names[:MOST_OFFERED])}{more}" if names else ""

    def action_cursor_right(self, select: bool = False) -> None:
        if (
            not select
            and self.selection.is_empty
            and self.cursor_at_end
            and (names := self.suggestions())
        ):
            self.value = printable(names[0])
            self.cursor_position = len(self.value)
        else:
            super().action_cursor_right(select)


def _squeezed(name: str) -> str:
    return "".join(name.casefold().split())


class PathInput(TextInput):
    """Tab completes as a shell does. Relative paths start from `folder`.

    One that is not found there is looked for in the `job_folder`.
    """

    BINDINGS: ClassVar[list[BindingType]] = [Binding("tab", "complete", show=False)]

    def __init__(self, folder: Path, value: str = "", job_folder: Path | None = None) -> None:
        super().__init__(value)
        self.folders = (folder, job_folder) if job_folder else (folder,)
        self.select_on_focus = False
        self._names: dict[Path, list[str]] = {}

    def path_of(self, typed: str) -> Path:
        paths = self._paths_of(typed)
        return next(filter(os.path.exists, paths), paths[0])

    def _paths_of(self, typed: str) -> list[Path]:
        """File managers paste a path in quotes."""
        bare = os.path.expanduser(typed.strip().strip("'\""))  # noqa: PTH111 - never raises
        return [Path(os.path.normpath(folder / bare)) for folder in self.folders]

    def _names_in(self, folder: Path) -> list[str]:
        if folder not in self._names:
            try:
                with os.scandir(folder) as entries:
                    self._names[folder] = [e.name + os.sep * e.is_dir() for e in entries]
            except (OSError, ValueError):
                self._names[folder] = []
        return self._names[folder]

    def completions(self, typed: str) -> list[str]:
        """The names that the last part of a path may become; folders end in a separator."""
        parent, start = os.path.split(typed)
        found = {name for folder in self._paths_of(parent) for name in self._names_in(folder)}
        names = [name for name in sorted(found) if start or not name.startswith(".")]
        return [name for name in names if name.startswith(start)] or [
            name for name in names if name.lower().startswith(start.lower())
        ]

    def action_complete(self) -> None:
        start = os.path.split(self.value)[1]
        common = os.path.commonprefix(self.completions(self.value))  # noqa: RUF071 - by letter
        if len(common) >= len(start):
            self.value = self.value.removesuffix(start) + common
            self.cursor_position = len(self.value)
