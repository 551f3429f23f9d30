"""The settings of a run, checked as they are typed, beside the sky that they leave."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import ClassVar

import numpy as np
from rich.console import Group
from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import Input, Static

from gpsbp_tui.advice import worded
from gpsbp_tui.fields import FIELD_BY_KEY, FIELDS, GENERAL_FIELDS, read_fields
from gpsbp_tui.panels.listing import Listing, ListingColumn
from gpsbp_tui.panels.plots.sky import SkyPlot, is_switched_on
from gpsbp_tui.panels.style import CHOSEN, MUTED, satellite_style, text
from gpsbp_tui.screens import terms
from gpsbp_tui.screens.page import Page
from gpsbp_tui.screens.reading import Reading
from gpsbp_tui.slants import remember_rim, with_rim
from gpsbp_tui.widgets.bars import KeyBar, TitleBar
from gpsbp_tui.widgets.inputs import ChoiceInput, NameInput, TextInput
from gpsbp_tui.widgets.picture import Picture
from gpsbp_tui.widgets.table import RowTable
from solver.baseline import Sky, preview_sky
from solver.core import (
    SYSTEM_NAMES,
    GpsbpError,
    OnProgress,
    Settings,
    Slant,
    format_time,
    to_datetime,
    to_geodetic,
)
from solver.formats import printable, show_slant
from solver.models import antenna_names
from solver.observables import BaselineData
from solver.project import Loaded, Workspace, common_start, load_for_reruns
from solver.report import degrees, dms


class SettingsScreen(Page):
    """Calls `on_change` with each valid state, and `on_leave` with whether to solve.

    With `data` it also shows the stations' fields, and with `sky` the satellites.
    """

    TITLE = "Settings"
    TERMS = terms.SETTINGS
    AUTO_FOCUS = "#mask"
    INTERRUPTS = ()  # even to quit waits until what was typed is kept
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "solve", "Solve", tooltip="Solve with these settings", priority=True),
        Binding("escape", "back", "Back", tooltip="Keep the settings and go back"),
        Binding("space", "switch", "On/off", tooltip="Use this satellite, or leave it out"),
        Binding("down", "step(1)", "Field", key_display="↑↓", tooltip="Move on", priority=True),
        Binding("up", "step(-1)", show=False, priority=True),
        Binding("tab", "next_box", "Next box", tooltip="Processing, satellites, stations"),
        Binding("ctrl+r", "defaults", "Defaults", tooltip="Reset all but the stations' fields"),
    ]

    def __init__(
        self,
        settings: Settings,
        on_change: Callable[[Settings], object],
        on_leave: Callable[[bool], object] = lambda _: None,
        *,
        data: BaselineData | None = None,
        sky: Sky | None = None,
        day: datetime | None = None,
        stations: bool = True,
    ) -> None:
        super().__init__()
        self.opened_with = self.settings = settings
        self.report_change, self.report_leaving = on_change, on_leave
        self.data, self.sky = data, sky
        self.day = to_datetime(int(sky.time_ns[0])) if sky else day
        self.fields = FIELDS if stations else GENERAL_FIELDS
        self.problems: dict[str, GpsbpError] = {}
        self.inputs: dict[str, Input] = {}
        self.reading = Reading(self)
        self.set_class(sky is not None, "with-sky")

    def holds_back(self, key: str) -> bool:
        """Keys that leave the screen, or act on the settings, wait until those are read."""
        acting = key in ("enter", "escape", "ctrl+c", "ctrl+q")
        return self.reading.pending and (acting or not isinstance(self.focused, Input))

    def compose(self) -> ComposeResult:
        yield TitleBar()
        with Horizontal(id="upper"):
            with VerticalScroll(id="processing", classes="box", can_focus=False) as box:
                box.border_title = "Processing"
                for field in GENERAL_FIELDS:
                    yield Horizontal(*self._labelled(field.key, field.label), classes="field")
            if self.sky:
                table = RowTable(headed=False, id="satellites").add_class("box")
                table.border_title = "Satellites"
                yield table
                yield Picture(title="Sky", id="sky", classes="box")
        if self.fields is FIELDS:
            with Vertical(id="stations", classes="box") as box:
                box.border_title = "Stations"
                yield Horizontal(*self._labelled("base_xyz", "Base position"), classes="field")
                for end in ("base", "rover"):
                    yield Horizontal(
                        *self._labelled(f"{end}_height", f"{end.capitalize()} height, m"),
                        *self._labelled(f"{end}_antenna", "antenna"),
                        *self._labelled(f"{end}_name", "name"),
                        classes="field",
                    )
                yield Horizontal(
                    *self._labelled("base_slant", "Or slant: base"),
                    *self._labelled("rover_slant", "rover"),
                    classes="field",
                )
                for field in FIELDS:
                    if field.key not in self.inputs:  # it has no place of its own above
                        yield Horizontal(*self._labelled(field.key, field.label), classes="field")
        yield Static(id="hint")
        yield KeyBar()

    def _labelled(self, key: str, label: str) -> tuple[Static, Input]:
        field = FIELD_BY_KEY[key]
        value = printable(field.text(self.settings, self.day))
        faint = printable(self._own_values().get(key) or field.text(Settings()))
        if field.choices:
            self.inputs[key] = ChoiceInput(value, field.choices, id=key)
        elif field.declared.name == "antenna":
            names = partial(antenna_names, self.data.antennas if self.data else None)
            self.inputs[key] = NameInput(names, value, faint, id=key)
        else:
            self.inputs[key] = TextInput(value, faint, id=key)
        return Static(label, id=f"{key}-label"), self.inputs[key]

    def _own_values(self) -> dict[str, str]:
        """What an empty field stands for."""
        values = {field.key: field.declared.blank for field in self.fields}
        if self.data:
            times_ns = self.data.base.time_ns, self.data.rover.time_ns
            values["start"] = format_time(max(time_ns[0] for time_ns in times_ns), date=False)
            values["end"] = format_time(min(time_ns[-1] for time_ns in times_ns), date=False)
            for end, station in (
                ("base", self.data.base.station),
                ("rover", self.data.rover.station),
            ):
                height = f"{station.antenna_enu_m[2]:.4f}"
                values[f"{end}_height"] = height if station.height_known else "none"
                values[f"{end}_antenna"] = f"{station.antenna} {station.radome}".strip()
                values[f"{end}_name"] = station.marker
                if xyz_m := station.approximate_xyz_m:
                    header = " ".join(f"{value:.4f}" for value in xyz_m)
                    values[f"{end}_xyz"] = f"{header} (header)"
        return values

    def on_mount(self) -> None:
        self._show_sky()

    def on_input_changed(self) -> None:
        self.reading.start(self._read, self._show_reading)

    def _show_reading(self, reading: tuple[Settings, dict[str, GpsbpError]]) -> None:
        settings, self.problems = reading
        for field in self.fields:
            wrong = field.key in self.problems
            self.inputs[field.key].set_class(wrong, "-wrong")
            self.query_one(f"#{field.key}-label").set_class(wrong, "-wrong")
        if settings != self.settings:
            self.settings = settings
            self.report_change(settings)
            self._show_sky()
        self._show_hint()

    def _read(self) -> tuple[Settings, dict[str, GpsbpError]]:
        """A field that is wrong counts as it was on opening, not as some half-typed value."""
        settings, problems = self.opened_with, {}
        typed = {
            field.key: value
            for field in self.fields
            if (value := self.inputs[field.key].value) != printable(field.text(settings, self.day))
        }
        if {"start", "end"} <= typed.keys():  # each is checked against the other's new value
            settings = read_fields({"start": "", "end": ""}, settings, None)
        for key, value in sorted(typed.items(), key=lambda item: bool(item[1])):  # clear first
            try:
                end, _, kind = key.partition("_")
                whole = with_rim(value, self._antenna(end)) if kind == "slant" else value
                settings = read_fields({key: whole}, settings, self.day)
            except GpsbpError as error:
                problems[key] = error
        return settings, problems

    def _antenna(self, end: str) -> str:
        return self.inputs[f"{end}_antenna"].value or self._own_values().get(f"{end}_antenna", "")

    def on_descendant_focus(self, _: events.DescendantFocus) -> None:
        self._show_hint()
        self._draw_sky()

    def on_row_table_highlighted(self) -> None:
        self._draw_sky()

    def _show_hint(self) -> None:
        key = self.focused.id if self.focused else None
        hint = Text("The highest elevation of each. Space switches one on or off.", MUTED)
        if key not in self.problems and key == "base_xyz" and self.settings.base_xyz_m:
            latitude_deg, longitude_deg, height_m = to_geodetic(self.settings.base_xyz_m)
            hint = Text(
                f"✓ {dms(latitude_deg, 'NS')}  {dms(longitude_deg, 'EW')}  {height_m:.4f} m\n",
                "green",
            )
            hint.append(f"  {FIELD_BY_KEY[key].text(self.settings)}")
        elif not self.problems and (slant := self._slant_in(key)):
            hint = Text(f"✓ {slant.height_m:.4f} m vertical, from {show_slant(slant)}", "green")
        elif self.problems:
            key = key if key in self.problems else next(iter(self.problems))
            error = self.problems[key]
            words = worded(f"{error.cause} {error.remedy}")
            hint = text(f"✗ {FIELD_BY_KEY[key].label}: {words}", "bold red")
        elif isinstance(self.focused, NameInput) and (offer := self.focused.offer()):
            hint = text(offer, CHOSEN)
        elif key in FIELD_BY_KEY:
            field = FIELD_BY_KEY[key]
            change = " Space changes it." if field.choices else ""
            hint = Text(f"{field.label}: {field.declared.about}.{change}", MUTED)
        self.query_one("#hint", Static).update(Group(hint))

    def _slant_in(self, key: str | None) -> Slant | None:
        slants = {"base_slant": self.settings.base.slant, "rover_slant": self.settings.rover.slant}
        return slants.get(key or "")

    def _show_sky(self) -> None:
        if not self.sky:
            return
        rows = []
        for name, top_deg in zip(
            self.sky.satellites, np.fmax.reduce(self.sky.elevation_deg), strict=True
        ):
            on = is_switched_on(name, self.settings)
            style = satellite_style(name) if on and top_deg >= self.settings.mask_deg else MUTED
            switch = Text("● on", "green") if on else Text("○ off", MUTED)
            rows.append((Text(name, style), degrees(top_deg, 0), switch))
        self.query_one(RowTable).show(
            Listing([ListingColumn(""), ListingColumn("", True), ListingColumn("", cells=5)], rows)
        )
        self._draw_sky()

    def _draw_sky(self) -> None:
        if self.sky:
            table = self.query_one(RowTable)
            chosen = self.sky.satellites[table.cursor] if table.has_focus else ""
            self.query_one(Picture).show(SkyPlot(self.sky, self.settings, chosen))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        in_table = isinstance(self.focused, RowTable)
        return {"switch": in_table, "step": not in_table}.get(action, True)

    def action_switch(self) -> None:
        assert self.sky
        name = self.sky.satellites[self.query_one(RowTable).cursor]
        if name[0] not in self.settings.systems:
            self.notify(f"{SYSTEM_NAMES[name[0]]} is off. Add {name[0]} to Systems first.")
            return
        self.inputs["exclude"].value = ",".join(sorted({*self.settings.excluded} ^ {name}))

    def action_step(self, direction: int) -> None:
        (self.focus_next if direction > 0 else self.focus_previous)(Input)

    def action_next_box(self) -> None:
        general = self.focused and FIELD_BY_KEY.get(self.focused.id or "") in GENERAL_FIELDS
        if general and (self.sky or self.fields is FIELDS):
            self.query("#satellites, #base_xyz").first().focus()
        else:
            self.focus_next()

    def action_defaults(self) -> None:
        for field in GENERAL_FIELDS:
            self.inputs[field.key].value = field.text(Settings())

    def action_solve(self) -> None:
        if self.problems:
            self.inputs[next(iter(self.problems))].focus()
            self.app.bell()
        else:
            self._leave(solve=True)

    def action_back(self) -> None:
        if self.problems:
            labels = ", ".join(FIELD_BY_KEY[key].label for key in self.problems)
            self.notify(f"Not valid, so left as before: {labels}", severity="warning")
        self._leave(solve=False)

    def _leave(self, *, solve: bool) -> None:
        for end in ("base", "rover") if self.fields is FIELDS else ():
            remember_rim(self._antenna(end), self._slant_in(f"{end}_slant"))
        self.dismiss()
        self.report_leaving(solve)


def open_settings(page: Page, work: Workspace, on_leave: Callable[[bool], object]) -> None:
    """Read the baseline's files if need be, and open its settings on the satellites seen."""
    project = work.project

    def look(progress: OnProgress) -> tuple[Loaded, Sky] | GpsbpError:
        try:
            loaded = load_for_reruns(project, work.loaded, progress)
            return loaded, preview_sky(loaded.data)
        except GpsbpError as error:
            return error

    def show(outcome: tuple[Loaded, Sky] | GpsbpError) -> None:
        screen = partial(SettingsScreen, project.settings, work.change_settings, on_leave)
        if isinstance(outcome, GpsbpError):
            # The cure may be here: a start and an end choose one of several occupations.
            page.app.push_screen(screen(day=common_start(project)))
            page.show_error(outcome)
        else:
            work.loaded, sky = outcome
            page.app.push_screen(screen(data=work.loaded.data, sky=sky))

    page.run_job("Reading", look, show)
