"""The tabs of a track. Those with a list of stops share one chosen stop."""

from dataclasses import replace
from typing import ClassVar

from rich.cells import cell_len
from rich.console import Group
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import Static

from gpsbp_tui.panels.plots.moving import height_profile, path_plan
from gpsbp_tui.panels.sections import section_panel, table_listing
from gpsbp_tui.widgets.picture import Picture
from gpsbp_tui.widgets.table import RowTable
from solver.report import (
    Section,
    stop_facts,
    stops_table,
    stops_title,
    time_marks_table,
    track_answer,
    track_processing,
)
from solver.track import Stop, TrackResult

LIST_WIDTH = 16  # cells that the list beside a plot takes, apart from the names
LONGEST_NAME = 12  # cells for a name at most, so that the plot keeps its room
# By a finding's code, the key that leads to its remedy.
REMEDY_KEYS = {
    **dict.fromkeys(("height", "names", "base-position", "header-position", "rough-base"), "s"),
    "antennas": "s for the names, or a on the first screen for an ANTEX file",
    "stops": "4",
}


class TrackView(Vertical):
    NAMES: ClassVar[tuple[str, str]]  # in full, and short
    ABOUT: ClassVar[str]

    def show(self, result: TrackResult, chosen: int, zoom: float) -> None:
        raise NotImplementedError


class SummaryView(TrackView):
    NAMES = ("Answer", "Answer")
    ABOUT = "The verdict, and how the path was made"

    def compose(self) -> ComposeResult:
        with Horizontal():
            with VerticalScroll(classes="reading"):
                yield Static()
            yield Picture(title="Plan", classes="box extra")

    def show(self, result: TrackResult, chosen: int, zoom: float) -> None:
        answer = section_panel(track_answer(result), REMEDY_KEYS)
        self.query_one(Static).update(Group(answer, section_panel(track_processing(result))))
        self.query_one(Picture).show(path_plan(result))


class StopListView(TrackView):
    """Lists the stops, and says more of the one under the cursor."""

    COLUMNS: ClassVar[tuple[int, ...] | None] = (0, -1)  # of the table of stops; None is all
    DEFAULT_CSS = "StopListView Horizontal RowTable.-empty { display: none; }"
    _listed: TrackResult | None = None

    def compose(self) -> ComposeResult:
        with Horizontal():
            yield RowTable().add_class("box")
            yield Picture(classes="box")

    def show(self, result: TrackResult, chosen: int, zoom: float) -> None:
        rows = self.query_one(RowTable)
        if result is not self._listed:
            self._listed, table = result, stops_table(result)
            if kept := self.COLUMNS:
                cells = [[row[index] for index in kept] for row in table.rows]
                table = replace(table, columns=[table.columns[index] for index in kept], rows=cells)
                longest = max((cell_len(stop.name) for stop in result.stops), default=0)
                rows.styles.width = LIST_WIDTH + min(max(longest, 4), LONGEST_NAME)
            rows.border_title = "Stops" if kept else stops_title(result)
            rows.set_class(not result.stops, "-empty")
            rows.show(table_listing(table), chosen)
        elif rows.cursor != chosen:
            rows.move_to(chosen)
        self.show_stop(result, result.stops[chosen] if result.stops else None, zoom)

    def show_stop(self, result: TrackResult, stop: Stop | None, zoom: float) -> None:
        raise NotImplementedError


class PlanView(StopListView):
    NAMES = ("Plan", "Plan")
    ABOUT = "The path from above"

    def show_stop(self, result: TrackResult, stop: Stop | None, zoom: float) -> None:
        self.query_one(Picture).show(path_plan(result, stop, zoom))


class HeightView(StopListView):
    NAMES = ("Height", "Height")
    ABOUT = "The height against time"

    def show_stop(self, result: TrackResult, stop: Stop | None, zoom: float) -> None:
        self.query_one(Picture).show(height_profile(result, stop))


class StopsView(StopListView):
    NAMES = ("Stops", "Stops")
    ABOUT = "Each stop's coordinates and verdict"
    COLUMNS = None
    DEFAULT_CSS = "StopsView VerticalScroll { height: auto; max-height: 55%; }"

    def compose(self) -> ComposeResult:
        yield RowTable().add_class("box")
        with VerticalScroll():
            yield Static()

    def show_stop(self, result: TrackResult, stop: Stop | None, zoom: float) -> None:
        shown = section_panel(Section(stop.name, stop_facts(result, stop))) if stop else ""
        self.query_one(Static).update(shown)


class EventsView(TrackView):
    NAMES = ("Events", "Events")
    ABOUT = "Where the rover was at each time mark, such as a camera's"

    def compose(self) -> ComposeResult:
        yield RowTable().add_class("box")

    def show(self, result: TrackResult, chosen: int, zoom: float) -> None:
        self.query_one(RowTable).show(table_listing(time_marks_table(result)))
