"""The lines at the top and the bottom of every screen."""

from collections.abc import Sequence
from typing import Any

from rich.cells import cell_len
from rich.style import Style
from rich.text import Text
from textual.binding import Binding
from textual.dom import DOMNode
from textual.screen import Screen
from textual.widget import Widget

from gpsbp_tui.panels.style import CHOSEN, HEADING, MUTED, text


def offered_bindings(screen: Screen[Any]) -> list[tuple[DOMNode, Binding]]:
    """The app's own commands that apply now, each once, the most particular first."""
    offered: dict[str, tuple[DOMNode, Binding]] = {}
    for node, binding, enabled, _ in screen.active_bindings.values():
        ours = binding.tooltip or binding.show  # Textual's editing keys have neither
        if enabled and binding.description and ours and not binding.action.endswith("focus_next"):
            offered.setdefault(binding.action, (node, binding))
    nodes = list(dict.fromkeys(node for node, _ in offered.values()))

    def place(item: tuple[DOMNode, Binding]) -> tuple[int, int]:
        """Textual lists an overridden key where the base class had it."""
        node, binding = item
        declared = [own.action for own in Binding.make_bindings(node.BINDINGS)]
        return nodes.index(node), [*declared, binding.action].index(binding.action)

    return sorted(offered.values(), key=place)


def cut_left(words: str, cells: int) -> str:
    """The end of a path that does not fit."""
    if cell_len(words) <= cells:
        return words
    while words and cell_len(words) >= cells:
        words = words[1:]
    return f"…{words}"


def _clickable(key: str) -> Style:
    return Style(meta={"@click": f"app.simulate_key({key!r})"})


class TitleBar(Widget):
    """The screen's `title`, and its `sub_title` on the right."""

    def on_mount(self) -> None:
        for name in ("title", "sub_title"):
            self.watch(self.screen, name, self._redraw)

    def _redraw(self) -> None:
        self.refresh()

    def render(self) -> Text:
        line = Text.assemble(("gpsbp  ", HEADING), text(self.screen.title or "", "bold"))
        room = self.size.width - line.cell_len
        right = cut_left(text(self.screen.sub_title or "").plain, room - 2)
        return line.append(" " * (room - cell_len(right)) + right, MUTED)


class KeyBar(Widget):
    """As many of the keys that apply as fit, and always the way out and the help."""

    leading_action = ""  # whose key comes first, if it applies

    def on_mount(self) -> None:
        self.auto_links = False
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.refresh())

    def render(self) -> Text:
        keys = {
            binding.action: Text.assemble(
                (self.app.get_key_display(binding), CHOSEN),
                f" {binding.description}",
                style=_clickable(binding.key),
            )
            for _, binding in offered_bindings(self.screen)
            if binding.show
        }
        # The way out is always in view: Escape where there is one, else Quit.
        escape = self.screen.active_bindings.get("escape")
        pinned = (escape.binding.action if escape else "quit", "help")
        last = Text("  ").join(keys.pop(action) for action in pinned if action in keys)
        line = Text()
        for _, key in sorted(keys.items(), key=lambda item: item[0] != self.leading_action):
            if line.cell_len + key.cell_len + 2 + last.cell_len > self.size.width:
                break
            line.append(key).append("  ")
        line.pad_right(self.size.width - line.cell_len - last.cell_len)
        return line.append(last)


class TabBar(Widget):
    """Numbered tabs. Each has a name, and a short one for when they do not all fit."""

    def __init__(self, names: Sequence[tuple[str, str]]) -> None:
        super().__init__()
        self.names = names
        self.active = 0
        self.auto_links = False

    def show(self, index: int) -> None:
        self.active = index
        self.refresh()

    def render(self) -> Text:
        for short, gap in ((0, "  "), (0, " "), (1, " "), (1, "")):
            line = Text()
            for index, names in enumerate(self.names):
                key, name = str(index + 1), names[short]
                tab = Text.assemble((f" {key} ", "yellow"), name, style=_clickable(key))
                if index == self.active:
                    tab = Text.assemble((f" {key} {name} ", f"{HEADING} reverse"))
                elif gap or index + 1 == self.active:
                    tab.append(" ")
                line.append(tab).append(gap[1:])
            if line.cell_len <= self.size.width:
                break
        return line
