"""The tabs of a result. Each draws a run, and says what its cursor is on."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from types import MappingProxyType
from typing import ClassVar

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.renderables.digits import Digits
from textual.widgets import Static

from gpsbp_tui.fields import describe_change
from gpsbp_tui.panels.answer import answer_panel
from gpsbp_tui.panels.baseline import (
    coordinates_panel,
    ends_panels,
    float_fixed_panel,
    history_listing,
    processing_panel,
    vector_panel,
)
from gpsbp_tui.panels.plots import tracking as plot_tracking
from gpsbp_tui.panels.plots.residuals import ResidualPlot
from gpsbp_tui.panels.plots.sky import SkyPlot
from gpsbp_tui.panels.plots.solution import Convergence, ellipse_plot, fixed_since
from gpsbp_tui.panels.sections import findings_table, section_panel, table_listing
from gpsbp_tui.panels.style import MUTED, facts, panel, text
from gpsbp_tui.screens import terms
from gpsbp_tui.screens.dialogs import ReadDialog
from gpsbp_tui.screens.page import Page
from gpsbp_tui.widgets.picture import Picture
from gpsbp_tui.widgets.table import RowTable
from solver.baseline import BaselineResult
from solver.core import SECOND_NS, Cut, by_file_names, to_datetime
from solver.observables import DataEvent
from solver.project import BaselineState
from solver.report import (
    ambiguity_detail,
    ambiguity_table,
    candidate_table,
    event_counts,
    event_table,
    events_by_kind,
    satellite_detail,
    satellite_table,
    search_facts,
    two_runs_section,
)

LARGE_FIGURES_CELLS = 78  # in less, they would crowd out the verdict
# By a finding's code: the key that leads to its remedy, and that key's action.
REMEDIES = {
    "antennas": ("a for an ANTEX file, g to fetch one, or s for the names", "antennas"),
    "orbits": ("g", "fetch"),
    "base-position": ("s", "settings"),
    "header-position": ("s", "settings"),
    "rough-base": ("s", "settings"),
    "height": ("s", "settings"),
    "moved": ("m", "track"),
    "kinematic": ("m", "track"),
    "noisy": ("5", "open"),
}


def boxed_table(title: str) -> RowTable:
    table = RowTable().add_class("box")
    table.border_title = title
    return table


def cut_between(start_ns: int, end_ns: int, satellite: str | None) -> Cut:
    """Widened to whole seconds, which also takes in time tags that drift off the second."""
    first_s, last_s = (start_ns - SECOND_NS // 20) // SECOND_NS, -(-end_ns // SECOND_NS)
    return Cut(to_datetime(first_s * SECOND_NS), to_datetime(last_s * SECOND_NS), satellite)


def changes(runs: Sequence[BaselineState]) -> list[str]:
    """How each run differs from the one before, in a few words."""
    words = ["first run"]
    for old, new in pairwise(run.project for run in runs):
        antex = f"with {new.antex.name}" if new.antex else "without ANTEX"
        files = antex if new.antex != old.antex else "files changed"
        words.append(describe_change(new.settings, old.settings) or files)
    return words


class Pane(Vertical):
    NAMES: ClassVar[tuple[str, str]]  # in full, and short
    TERMS: ClassVar[Mapping[str, str]]
    ABOUT: ClassVar[str]

    def __init__(self, runs: Sequence[BaselineState]) -> None:
        super().__init__()
        self.runs = runs

    @property
    def result(self) -> BaselineResult:
        return self.runs[-1].result

    def on_mount(self) -> None:
        assert isinstance(self.screen, Page)
        self.screen.guarded(self.draw)

    def draw(self) -> None:
        raise NotImplementedError

    def satellite(self) -> str | None:
        """The one under the cursor."""
        return None

    def cut(self) -> Cut | None:
        """The span that is marked."""
        return None

    def write(self, selector: str, *parts: RenderableType) -> None:
        self.query_one(selector, Static).update(Group(*parts))


class AnswerPane(Pane):
    NAMES = ("Answer", "Answer")
    TERMS = terms.ANSWER
    ABOUT = "The verdict, and what to do next"

    def compose(self) -> ComposeResult:
        with Horizontal():
            with VerticalScroll(classes="reading"):
                yield Static(id="words")
                yield Picture(title="Convergence", id="convergence", classes="box extra")
            with Vertical(classes="extra"):
                with Horizontal():
                    yield Picture(title="Sky", id="sky", classes="box")
                    yield Picture(title="Float and fixed, 95%", id="ellipses", classes="box")
                yield Picture(title="Phase residuals", id="residuals", classes="box")

    def draw(self) -> None:
        result = self.result
        keys = {code: k for code, (k, act) in REMEDIES.items() if self.screen.check_action(act, ())}
        project = self.runs[-1].project
        found = by_file_names(result.findings, project.base + project.rover + project.orbits)
        reasons = findings_table((f for f in found if f.level != "note"), keys)
        notes = findings_table((f for f in found if f.level == "note"), keys)
        parts = [answer_panel(result, self._large_length(), reasons)]
        if len(self.runs) > 1:
            runs = two_runs_section(result, self.runs[-2].result, changes(self.runs)[-1])
            parts.append(section_panel(runs))
        parts.append(vector_panel(result))
        if notes.row_count:  # after the vector, which they would push off a small screen
            parts.append(panel("Notes", notes))
        parts.append(coordinates_panel(result))
        if len(self.runs) > 1:
            labelled = zip(changes(self.runs), (run.result for run in self.runs), strict=True)
            parts.append(panel("Runs", history_listing(list(labelled))))
        self.write("#words", *parts)
        self.query_one(VerticalScroll).scroll_home(animate=False)  # to the new verdict
        self.query_one("#sky", Picture).show(SkyPlot(result.sky, result.settings))
        self.query_one("#convergence", Picture).show(Convergence(result))
        self.query_one("#ellipses", Picture).show(ellipse_plot(result))
        self.query_one("#residuals", Picture).show(ResidualPlot(result))

    def _large_length(self) -> Table | None:
        """A length that must not be used is not put on show."""
        fits = self.app.size.width >= LARGE_FIGURES_CELLS and not self.app.has_class("-plain")
        if self.result.verdict == "fail" or not fits:
            return None
        figures = f"{self.result.solution.length_m:.4f}"
        large = Table.grid(padding=(0, 1))
        large.add_row(Digits(figures, "bold"), Text("\n\nm", "bold"))
        large.columns[0].width = Digits.get_width(figures)
        return large


class VectorPane(Pane):
    NAMES = ("Float/fixed", "Fix")
    TERMS = terms.VECTOR
    ABOUT = "Float against fixed, with their error ellipses"

    def compose(self) -> ComposeResult:
        with VerticalScroll(id="stacked"):
            yield Vertical(Static(id="words"), Static(id="more", classes="extra"))
            yield Picture(title="Float and fixed, 95%", classes="box")

    def draw(self) -> None:
        self.write("#words", float_fixed_panel(self.result))
        candidates = panel("Candidates", table_listing(candidate_table(self.result.search)))
        self.write("#more", candidates, vector_panel(self.result), coordinates_panel(self.result))
        self.query_one(Picture).show(ellipse_plot(self.result))


class SatellitePane(Pane):
    """A pane whose table has a row for each satellite."""

    def satellite(self) -> str | None:
        return self.result.satellites[self._row()].name

    def _row(self) -> int:
        return min(self.query_one(RowTable).cursor, len(self.result.satellites) - 1)


class SkyPane(SatellitePane):
    NAMES = ("Sky", "Sky")
    TERMS = terms.SKY
    ABOUT = "The sky plot, and what became of each satellite"

    def compose(self) -> ComposeResult:
        with Horizontal():
            yield boxed_table("Satellites")
            yield Picture(title="Sky", classes="box")
        yield Static(classes="detail")

    def draw(self) -> None:
        self.query_one(RowTable).show(table_listing(satellite_table(self.result)))

    def on_row_table_highlighted(self) -> None:
        result, chosen = self.result, self.result.satellites[self._row()]
        self.query_one(Picture).show(SkyPlot(result.sky, result.settings, chosen.name))
        self.write(".detail", text(satellite_detail(chosen)))


class TrackingPane(SatellitePane):
    NAMES = ("Satellite lock", "Lock")
    TERMS = terms.TRACKING
    ABOUT = "When each receiver held each satellite"

    def compose(self) -> ComposeResult:
        with Vertical(classes="box") as box:
            box.border_title = "Carrier phase; an x or o on both bars may be at either end"
            box.border_subtitle = plot_tracking.LEGEND
            yield RowTable()
            yield Static(id="axes")

    def on_resize(self) -> None:
        self.draw()

    def draw(self) -> None:
        width = self.app.size.width - 4  # less the frame, the pointer and the scrollbar
        self.query_one(RowTable).show(plot_tracking.tracking_listing(self.result, width))
        self.write("#axes", plot_tracking.tracking_axes(self.result, width))


class ConvergencePane(Pane, can_focus=True):
    NAMES = ("Convergence", "Converge")
    TERMS = terms.CONVERGENCE
    ABOUT = "How east, north and up settled over time"

    def compose(self) -> ComposeResult:
        yield Picture(title="Convergence", classes="box")

    def draw(self) -> None:
        picture = self.query_one(Picture)
        picture.border_subtitle = fixed_since(self.result)
        picture.show(Convergence(self.result))


class AmbiguityPane(Pane):
    NAMES = ("Ambiguities", "Ambig")
    TERMS = terms.AMBIGUITIES
    ABOUT = "The integer search and its ranked candidates"

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c", "candidates", "Candidates", tooltip="The ranked sets of integers")
    ]

    def compose(self) -> ComposeResult:
        yield boxed_table("Ambiguity search, cycles")
        yield Static(id="tests")
        yield Static(id="candidates")

    def draw(self) -> None:
        search = self.result.search
        self.query_one(RowTable).show(table_listing(ambiguity_table(search)))
        self.write("#tests", facts(search_facts(search).rows) if search else "")
        self.write("#candidates", panel("Candidates", table_listing(candidate_table(search))))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "candidates" or self.result.search is not None

    def action_candidates(self) -> None:
        listing = table_listing(candidate_table(self.result.search))
        self.app.push_screen(ReadDialog("Candidates", listing))

    def on_row_table_highlighted(self) -> None:
        table, search = self.query_one(RowTable), self.result.search
        rows = search.rows if search else ()
        table.border_subtitle = text(ambiguity_detail(rows[table.cursor])) if rows else ""

    def satellite(self) -> str | None:
        cut = self.cut()
        return cut.satellite if cut else None

    def cut(self) -> Cut | None:
        if not (self.result.search and self.result.search.rows):
            return None
        row = self.result.search.rows[self.query_one(RowTable).cursor]
        return cut_between(row.start_ns, row.end_ns, row.satellite)


class EventPane(Pane):
    NAMES = ("Events", "Events")
    TERMS = terms.EVENTS
    ABOUT = "Slips, outliers, clock jumps and movement"

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("slash,f", "filter", "Filter", tooltip="Show one kind of event after another")
    ]

    kind: str | None = None  # None for all
    shown: Sequence[DataEvent] = ()
    by_kind: Mapping[str, Sequence[DataEvent]] = MappingProxyType({})

    def compose(self) -> ComposeResult:
        yield boxed_table("Found in the data")

    def draw(self, cursor: int | None = None) -> None:
        self.by_kind = events_by_kind(self.result.events)
        self.kind = self.kind if self.kind in self.by_kind else None
        self.shown = self.by_kind[self.kind] if self.kind else self.result.events
        table = self.query_one(RowTable)
        table.border_title = "Found in the data" + f": only {self.kind}s" * bool(self.kind)
        table.border_subtitle = Text(event_counts(self.result.events), MUTED)
        table.show(table_listing(event_table(self.shown)), cursor)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "filter" or len(self.by_kind) > 1

    def action_filter(self) -> None:
        kinds = [None, *self.by_kind, None]
        self.kind = kinds[kinds.index(self.kind) + 1]
        self.draw(0)

    def satellite(self) -> str | None:
        return (
            (self.shown[self.query_one(RowTable).cursor].satellite or None) if self.shown else None
        )


class SetupPane(Pane):
    NAMES = ("Set-up", "Set-up")
    TERMS = terms.SETUP
    ABOUT = "From each mark to its phase centres; models and inputs"

    def compose(self) -> ComposeResult:
        with VerticalScroll(id="stacked"):
            yield Static(id="words")
            yield Static(id="processing")

    def draw(self) -> None:
        self.write("#words", ends_panels(self.result))
        self.write("#processing", processing_panel(self.result))
