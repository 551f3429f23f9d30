"""The app's shell: themes, help, the command palette, errors and leaving."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, cast

from rich.console import RenderableType
from textual import events
from textual._compositor import CompositorUpdate
from textual.actions import ActionParseResult, SkipAction
from textual.app import App
from textual.binding import Binding, BindingType
from textual.dom import DOMNode
from textual.driver import Driver
from textual.filter import LineFilter
from textual.screen import Screen

from gpsbp_tui import remembered
from gpsbp_tui.advice import word_for_app
from gpsbp_tui.changed_cells import ChangedCells, ShownCells
from gpsbp_tui.key_queue import KeyQueue, Typed
from gpsbp_tui.panels.ascii import plain_encoding
from gpsbp_tui.screens.dialogs import ErrorDialog
from gpsbp_tui.screens.page import Page
from gpsbp_tui.theme import DARK_PALETTE, LIGHT_PALETTE, THEMES, ContrastFilter, PlainFilter
from gpsbp_tui.widgets.bars import offered_bindings
from solver.formats import printable

READING_S = 30  # for a notice of several sentences


def _end_after_exports(number: int, _: object) -> None:
    """An export runs in a thread, and must not be cut off halfway."""
    from solver.formats import WRITING_TOGETHER

    with WRITING_TOGETHER:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)


class GpsbpApp(App[None]):
    """`first_screen` makes the screen to open on."""

    TITLE = "gpsbp"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False  # Textual's blinks and spins while idle
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (140, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (36, "-tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("question_mark,f1", "help", "Help", tooltip="Explain this screen", priority=True),
        Binding("ctrl+p", "palette", "Commands", tooltip="Find any command by its name"),
        Binding("t", "switch_theme", "Theme", False, tooltip="Dark, or light for sunlight"),
        Binding("q", "quit", "Quit", tooltip="Leave; your work is kept for next time"),
        Binding("ctrl+l", "redraw", show=False, priority=True),
        Binding("ctrl+c", "quit", show=False),
        Binding("ctrl+q", "quit", show=False, priority=True),
    ]

    def __init__(self, first_screen: Callable[[], Screen[Any]]) -> None:
        # With the terminal's own colours, NO_COLOR leaves none; otherwise it would paint in grey.
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None)
        self.first_screen = first_screen
        self.keys = KeyQueue(self)
        self.shown_cells = ShownCells()
        self.animation_level = "none"  # every frame costs bytes on a slow line
        self.ansi_theme_dark, self.ansi_theme_light = DARK_PALETTE, LIGHT_PALETTE
        encoding = plain_encoding(sys.__stderr__)  # where Textual draws
        self.plain_filters = [PlainFilter(encoding)] if encoding else []
        for theme in THEMES:
            self.register_theme(theme)
        self._use_theme(light=remembered.recall().get("theme") == "light")

    def get_line_filters(self) -> Sequence[LineFilter]:
        contrast = [self.contrast_filter] if self.contrast_filter else []
        return [*contrast, *super().get_line_filters(), *self.plain_filters]

    def _display(self, screen: Screen[Any], renderable: RenderableType | None) -> None:
        """Every frame passes through here. Textual has no public hook for it."""
        if isinstance(renderable, CompositorUpdate):
            changed = ChangedCells(renderable, screen.outer_size, self.shown_cells)
            renderable = cast(RenderableType, changed)
        elif renderable is not None:
            self.shown_cells.forget()
        super()._display(screen, renderable)

    def action_redraw(self) -> None:
        self.shown_cells.forget()
        for screen in self.screen_stack[-1:]:
            screen.refresh()

    async def on_event(self, event: events.Event) -> None:
        # A window that shrinks and grows back loses text, though its size ends up the same.
        if isinstance(event, events.Resize | Driver.SignalResume):
            self.action_redraw()
        if not isinstance(event, Typed) or event.is_forwarded or self.keys.admits(event):
            await super().on_event(event)

    def on_mount(self) -> None:
        word_for_app(lambda: any(isinstance(s, Page) and s.IS_CAMPAIGN for s in self.screen_stack))
        self.set_class(bool(self.plain_filters), "-plain")
        self.push_screen(self.first_screen())
        if damage := remembered.set_aside_damage():
            self.notify(printable(damage), severity="warning", timeout=READING_S, markup=False)
        if not self.is_headless and threading.current_thread() is threading.main_thread():
            # Work is stored as it changes, so all that is left to do is to restore the terminal.
            signal.signal(signal.SIGTERM, lambda *_: self._leave_from_signal())
            if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
                signal.signal(signal.SIGHUP, _end_after_exports)

    def on_unmount(self) -> None:
        word_for_app(None)

    def _leave_from_signal(self) -> None:
        if self._loop:
            self._loop.call_soon_threadsafe(self.exit)

    async def run_action(
        self,
        action: "str | ActionParseResult",
        default_namespace: DOMNode | None = None,
        namespaces: Mapping[str, DOMNode] | None = None,
    ) -> bool:
        """Whatever a key's action raises becomes a dialog."""
        try:
            return await super().run_action(action, default_namespace, namespaces)
        except Exception as error:
            self.push_screen(ErrorDialog(error))
            return True

    def action_palette(self) -> None:
        from gpsbp_tui.screens.palette import PaletteDialog

        offered = [pair for pair in offered_bindings(self.screen) if pair[1].action != "palette"]

        async def run(index: int | None) -> None:
            if index is not None:
                node, binding = offered[index]
                await self.run_action(binding.action, node)

        self.push_screen(PaletteDialog([binding for _, binding in offered]), run)

    def get_key_display(self, binding: Binding) -> str:
        """Not every font has the sign for Enter."""
        plain = binding.key == "enter" and not binding.key_display
        return "enter" if plain else super().get_key_display(binding)

    def action_help(self) -> None:
        from gpsbp_tui.screens.help import HelpDialog

        if self.screen.is_modal:
            raise SkipAction
        terms = self.screen.terms() if isinstance(self.screen, Page) else {}
        self.push_screen(HelpDialog(self.screen, terms))

    def action_switch_theme(self) -> None:
        light = self.current_theme.dark
        self._use_theme(light=light)
        remembered.remember(theme="light" if light else "dark")

    def _use_theme(self, *, light: bool) -> None:
        few_colours = self.no_color or self.console.color_system not in ("256", "truecolor")
        self.contrast_filter = ContrastFilter(light=light) if few_colours else None
        self.theme = ("light" if light else "dark") + ("-16" if few_colours else "")
