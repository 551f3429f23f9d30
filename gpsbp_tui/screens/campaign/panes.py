"""The tabs of a campaign. Each draws a state, and says what its cursor is on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from rich.console import Group, RenderableType
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.widgets import Static

from gpsbp_tui.panels.campaign import plan as campaign_plan
from gpsbp_tui.panels.campaign import result as campaign_result
from gpsbp_tui.panels.campaign.control import KnownRow, control_listing, control_remarks, known_rows
from gpsbp_tui.panels.campaign.map import network_map
from gpsbp_tui.panels.listing import Listing, ListingColumn
from gpsbp_tui.panels.style import MUTED, panel, text
from gpsbp_tui.screens.campaign import terms
from gpsbp_tui.screens.page import Page
from gpsbp_tui.widgets.picture import Picture
from gpsbp_tui.widgets.table import RowTable
from solver.adjustment import Loop
from solver.campaign import CampaignBaseline, CampaignResult, Occupation, Pair
from solver.formats import printable
from solver.project import CampaignState, History, run_before
from solver.report import BASELINE_ORDERS, chosen_baselines, problem_baselines

UNSOLVED = "Not solved yet. Press r."
# Fifty stations close twenty thousand loops; they are sorted worst first.
MOST_LOOPS = 1000
WIDE_TIMELINE_CELLS = 36
WIDE_CELLS = 190
# A finding's code -> the key that leads to its remedy.
REMEDY_KEYS = {
    **dict.fromkeys(("baseline-antennas", "datum", "control-file", "grid"), "c"),
    **dict.fromkeys(("control-position", "check-point", "near-name"), "7"),
    **dict.fromkeys(("odd-height", "two-names-one-mark"), "2"),
    "not-used": "3",
    "loops": "4",
    "relative-accuracy": "5",
}


class CampaignPane(Vertical):
    NAMES: ClassVar[tuple[str, str]]  # in full, and short
    TERMS: ClassVar[Mapping[str, str]]
    ABOUT: ClassVar[str]

    def __init__(self, state: CampaignState, history: History[CampaignState]) -> None:
        super().__init__()
        self.state, self.history = state, history

    @property
    def last_run(self) -> CampaignResult | None:
        return run_before(self.history.steps)

    @property
    def table(self) -> RowTable:
        return self.query_one(RowTable)

    def on_mount(self) -> None:
        assert isinstance(self.screen, Page)
        self.screen.guarded(self.draw)

    def on_row_table_highlighted(self) -> None:
        assert isinstance(self.screen, Page)
        self.screen.guarded(self.follow_cursor)

    def draw(self) -> None:
        raise NotImplementedError

    def follow_cursor(self) -> None:
        """Draw what depends on the row under the cursor."""

    def occupation(self) -> Occupation | None:
        return None

    def baseline(self) -> CampaignBaseline | None:
        return None

    def known_point(self) -> KnownRow | None:
        return None

    def legs(self) -> list[CampaignBaseline]:
        """Of the loop under the cursor."""
        return []

    def show_map(self, pairs: list[Pair], stations: list[str]) -> None:
        drawing = network_map(self.state.plan, self.state.result, pairs, stations)
        self.query_one("#map", Picture).show(drawing)

    def show_detail(self, content: RenderableType) -> None:
        self.query_one(".remarks", Static).update(Group(content))


class SummaryPane(CampaignPane):
    NAMES = ("Summary", "Summary")
    TERMS = terms.SUMMARY
    ABOUT = "The verdict and its reasons, or the plan"

    def compose(self) -> ComposeResult:
        with Horizontal():
            with VerticalScroll(classes="reading"):
                yield Static()
            yield _side_map()

    def draw(self) -> None:
        state, result = self.state, self.state.result
        if result:
            parts = campaign_result.summary_panels(result, self.last_run, REMEDY_KEYS)
        else:
            control = state.preview[0].as_given()
            step = "Enter solves. First check the names and heights on tab 2, and "
            step += "the control on tab 7." if control else "press c to name the control."
            parts = campaign_plan.plan_panels(state.checked_plan, state.project, control, step)
            parts = [parts[-1], *parts[:-1]]
        self.query_one(Static).update(Group(*parts))
        self.query_one(VerticalScroll).scroll_home(animate=False)  # to the new verdict
        self.show_map([], [])


class OccupationsPane(CampaignPane):
    NAMES = ("Occupations", "Occup.")
    TERMS = terms.OCCUPATIONS
    ABOUT = "Names, antennas and heights, to check and correct"

    def compose(self) -> ComposeResult:
        yield _table("Occupations")
        yield Static(classes="remarks")
        with Horizontal(id="below", classes="extra"):
            yield Picture(title="Sessions", id="sessions", classes="box")
            yield Picture(title="Map", id="map", classes="box")

    def on_resize(self) -> None:
        self.draw()

    def draw(self) -> None:
        plan, wide = self.state.plan, self.app.size.width >= WIDE_CELLS
        cells = WIDE_TIMELINE_CELLS if wide else campaign_plan.TIMELINE_CELLS
        self.table.show(campaign_plan.occupations_listing(plan, cells))
        self.query_one("#sessions", Picture).show(campaign_plan.sessions_listing(plan))

    def follow_cursor(self) -> None:
        occupation = self.occupation()
        self.show_detail(campaign_plan.occupation_facts(occupation))
        self.show_map([], [occupation.station])

    def occupation(self) -> Occupation:
        occupations = self.state.plan.occupations
        return occupations[min(self.table.cursor, len(occupations) - 1)]


class BaselinesPane(CampaignPane):
    NAMES = ("Baselines", "Lines")
    TERMS = terms.BASELINES
    ABOUT = "Each baseline, to open or to leave out"

    order, words = next(iter(BASELINE_ORDERS)), ""  # the words are a filter
    shown: Sequence[CampaignBaseline] = ()

    def compose(self) -> ComposeResult:
        with Horizontal():
            yield _table("Baselines")
            yield _side_map()
        yield Static(classes="remarks")

    def draw(self) -> None:
        """The cursor stays on its baseline, wherever that now stands."""
        if not (result := self.state.result):
            self.shown = ()
            self.table.border_title = "Baselines"
            self.table.show(_unsolved())
            return
        before, chosen = self.baseline(), chosen_baselines(result, self.order, self.words)
        self.shown = [result.baselines[index] for index in chosen]
        rows = {each.pair.label: row for row, each in enumerate(self.shown)}
        whole = self.listing(result)
        empty = "No baseline fits the filter. / changes it." if self.words else whole.empty
        listing = replace(whole, rows=[whole.rows[index] for index in chosen], empty=empty)
        self.table.show(listing, rows.get(before.pair.label) if before else None)
        self.table.border_title = Content(self._title(result))

    def listing(self, result: CampaignResult) -> Listing:
        """A row for each of the result's baselines."""
        return campaign_result.baselines_listing(result)

    def _title(self, result: CampaignResult) -> str:
        problems = len(problem_baselines(result))
        said = [
            f"{len(self.shown)} of {len(result.baselines)} fit '{self.words}'" * bool(self.words),
            f"by {self.order}" * (self.order != BaselinesPane.order),
            f"{problems} with a problem" * bool(problems),
        ]
        return printable(
            f"Baselines: {', '.join(filter(None, said))}" if any(said) else "Baselines"
        )

    def sort_and_filter(self, order: str, words: str) -> None:
        self.order, self.words = order, words
        self.draw()
        self.table.move_to(0)

    def go_to(self, baseline: CampaignBaseline) -> None:
        """A filter that hides it is dropped."""
        if baseline not in self.shown:
            self.sort_and_filter(self.order, "")
        self.table.move_to(self.shown.index(baseline))

    def go_to_problem(self, *, stay: bool) -> None:
        """The next after the cursor, round the end of the list. With `stay`, its own row counts."""
        result, start = self.state.result, self.table.cursor + (not stay)
        problems = problem_baselines(result) if result else set()
        ahead = (*self.shown[start:], *self.shown[:start], *(result.baselines if result else ()))
        if found := next((each for each in ahead if each in problems), None):
            self.go_to(found)

    def follow_cursor(self) -> None:
        baseline = self.baseline()
        self.show_detail(campaign_result.baseline_remark(baseline) if baseline else Text())
        self.show_map([baseline.pair] if baseline else [], [])

    def baseline(self) -> CampaignBaseline | None:
        return self.shown[self.table.cursor] if self.table.cursor < len(self.shown) else None


class LoopsPane(CampaignPane):
    NAMES = ("Loops", "Loops")
    TERMS = terms.LOOPS
    ABOUT = "Loop closures and repeat baselines, the worst first"

    loops: tuple[Loop, ...] = ()

    def compose(self) -> ComposeResult:
        with Horizontal():
            yield _table("Loops")
            yield _side_map()
        yield Static(classes="remarks")

    def draw(self) -> None:
        result = self.state.result
        every = (*result.repeats, *result.loops) if result else ()
        self.loops = tuple(sorted(every, key=lambda loop: loop.passed)[:MOST_LOOPS])
        passed = f"{sum(loop.passed for loop in every):,} of {len(every):,} in tolerance"
        worst = f"; the worst {MOST_LOOPS:,}" if len(every) > MOST_LOOPS else ""
        self.table.border_title = f"Loops: {passed}{worst}" if every else "Loops"
        self.table.show(campaign_result.loops_listing(self.loops) if result else _unsolved())

    def follow_cursor(self) -> None:
        loop = self._loop()
        self.show_detail(campaign_result.loop_remark(loop) if loop else Text())
        self.show_map([leg.pair for leg in self.legs()], [])

    def legs(self) -> list[CampaignBaseline]:
        loop, result = self._loop(), self.state.result
        return [result.used[index] for index in loop.vectors] if loop and result else []

    def _loop(self) -> Loop | None:
        return self.loops[self.table.cursor] if self.table.cursor < len(self.loops) else None


class AdjustmentPane(CampaignPane):
    NAMES = ("Adjustment", "Adjust")
    TERMS = terms.ADJUSTMENT
    ABOUT = "Coordinates, their precision, and the tests"

    def compose(self) -> ComposeResult:
        with Horizontal():
            with VerticalScroll():
                yield Static()
            yield _side_map()

    def on_resize(self) -> None:
        """The tables come first: the map is shown only where it takes no column from them."""
        self.query_one("#map").display = self.app.size.width >= WIDE_CELLS

    def draw(self) -> None:
        result = self.state.result
        report = (
            campaign_result.adjustment_report(result, self.last_run)
            if result
            else panel("Adjustment", _unsolved())
        )
        self.query_one(Static).update(Group(report))
        self.show_map([], [])


class MapPane(BaselinesPane):
    NAMES = ("Map", "Map")
    TERMS = terms.MAP
    ABOUT = "The network and its error ellipses"

    def compose(self) -> ComposeResult:
        with Horizontal():
            table = RowTable(headed=False).add_class("box")
            table.border_title = "Baselines"
            yield table
            yield Picture(title="Map", id="map", classes="box")

    def listing(self, result: CampaignResult) -> Listing:
        rows = [
            [
                text(each.pair.label, "" if each.used else f"{MUTED} strike"),
                "" if each.used else Text("✗", "red"),
            ]
            for each in result.baselines
        ]
        return Listing([ListingColumn("", flexible=True), ListingColumn("", cells=1)], rows)

    def show_detail(self, content: RenderableType) -> None:
        """The map takes all the room."""


class ControlPane(CampaignPane):
    NAMES = ("Control", "Control")
    TERMS = terms.CONTROL
    ABOUT = "The known points as they were read, to type, and to hold or check"

    rows: Sequence[KnownRow] = ()

    def compose(self) -> ComposeResult:
        yield _table("Control")
        yield Static(classes="remarks")

    def draw(self) -> None:
        self.rows = known_rows(self.state.preview[0], self.state.plan.stations)
        self.table.show(control_listing(self.rows))

    def follow_cursor(self) -> None:
        self.show_detail(control_remarks(self.known_point(), self.state.preview[1]))

    def known_point(self) -> KnownRow | None:
        return self.rows[self.table.cursor] if self.table.cursor < len(self.rows) else None


PANES: tuple[type[CampaignPane], ...] = (
    SummaryPane,
    OccupationsPane,
    BaselinesPane,
    LoopsPane,
    AdjustmentPane,
    MapPane,
    ControlPane,
)


def _table(title: str) -> RowTable:
    table = RowTable().add_class("box")
    table.border_title = title
    return table


def _side_map() -> Picture:
    return Picture(title="Map", id="map", classes="box extra")


def _unsolved() -> Listing:
    return Listing((), (), UNSOLVED)
