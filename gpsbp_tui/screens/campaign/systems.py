"""Coordinate systems in forms: named as they are typed, or found by a few words."""

from dataclasses import replace
from functools import cache
from typing import ClassVar, Generic, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Static

from gpsbp_tui.panels.listing import Listing, ListingColumn
from gpsbp_tui.panels.style import MUTED, text
from gpsbp_tui.screens.dialogs import Dialog
from gpsbp_tui.screens.form import Form
from gpsbp_tui.screens.reading import Reading
from gpsbp_tui.widgets.inputs import TextInput
from gpsbp_tui.widgets.table import RowTable
from solver.campaign import Plan
from solver.coordinates import Grid, SystemMatch, find_system, search_systems
from solver.core import GpsbpError

Answer = TypeVar("Answer")
SYSTEM_KEYS = ("control_crs", "crs", "frame")
MOST_MATCHES = 60


class SystemDialog(Dialog[str]):
    """Answers with a system's name and code. Those used at the job's place come first."""

    HINT = "↑↓ move · enter choose · esc cancel"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("down", "step(1)"), Binding("up", "step(-1)")]

    def __init__(self, words: str, plan: Plan) -> None:
        super().__init__("Find a coordinate system")
        self.words = words
        self.near_xyz_m = next((code.xyz_m for code in plan.code_positions.values()), None)
        self.matches: list[SystemMatch] = []
        self.reading = Reading(self)

    def holds_back(self, key: str) -> bool:
        return self.reading.pending and key in ("enter", "up", "down")

    def compose_body(self) -> ComposeResult:
        yield TextInput(self.words, "a name, a country or a code: Lambert-93")
        table = RowTable(headed=False)
        table.can_focus = False
        yield table
        yield Static(classes="remark")

    def on_input_changed(self, event: Input.Changed) -> None:
        words = self.words = event.value
        self.reading.start(lambda: search_systems(words, MOST_MATCHES, self.near_xyz_m), self._list)

    def _list(self, matches: list[SystemMatch]) -> None:
        self.matches = matches
        rows = [(match.code, match.name, text(match.kind, MUTED)) for match in self.matches]
        columns = [ListingColumn(""), ListingColumn("", flexible=True), ListingColumn("", spare=1)]
        empty = "No system fits these words." if self.words.strip() else ""
        self.query_one(RowTable).show(Listing(columns, rows, empty), 0)

    def on_row_table_highlighted(self, event: RowTable.Highlighted) -> None:
        area = self.matches[event.table.cursor].area if self.matches else ""
        self.query_one(".remark", Static).update(text(area, MUTED))

    def action_step(self, rows: int) -> None:
        self.query_one(RowTable).action_step(rows)

    def on_input_submitted(self) -> None:
        if self.matches:
            match = self.matches[self.query_one(RowTable).cursor]
            self.answer(f"{match.name} ({match.code})")


class SystemsForm(Form[Answer], Generic[Answer]):
    """A form with fields that name coordinate systems."""

    HINT = "↑↓ field · ctrl+f find a system · enter accept · esc cancel"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+f", "find", priority=True)]
    plan: Plan

    def system_field(self) -> Input:
        """The one with the cursor, or else the first."""
        key = self.focused.id if self.focused and self.focused.id in SYSTEM_KEYS else SYSTEM_KEYS[0]
        return self.inputs[key]

    def action_find(self) -> None:
        field = self.system_field()

        def chosen(name: str | None) -> None:
            field.value = name or field.value
            field.focus()

        self.app.push_screen(SystemDialog(field.value.partition("(EPSG")[0], self.plan), chosen)

    def echo(self, answer: Answer) -> Text:
        field = self.system_field()
        if field is not self.focused or not field.value.strip():
            return Text()
        try:
            return text(f"✓ {find_system(field.value).name}", "green")
        except GpsbpError:
            return text("That singles out no system yet. Ctrl+F lists those that fit.", "yellow")


@cache
def grid_headings(system: str) -> tuple[str, ...]:
    """Of a map projection's two axes, in its own order; none for any other text."""
    try:
        found = find_system(system) if system else None
    except GpsbpError:
        return ()
    return tuple(axis.name for axis in found.axes[:2]) if found and found.crs.is_projected else ()


def with_results_on_control(grid: Grid) -> Grid:
    """Whoever has control on a grid wants the results on it, unless they name another."""
    if grid.crs or not grid_headings(grid.control_crs or ""):
        return grid
    return replace(grid, crs=grid.control_crs)
