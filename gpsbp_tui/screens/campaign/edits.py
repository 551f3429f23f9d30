"""The changes that a user can make to a campaign, each from its question to the new project."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from gpsbp_tui import remembered
from gpsbp_tui.screens.campaign.baseline import BaselineScreen, StopDialog
from gpsbp_tui.screens.campaign.history import HistoryPage
from gpsbp_tui.screens.campaign.network_form import LimitsForm, NetworkForm
from gpsbp_tui.screens.campaign.notes_form import NotesForm
from gpsbp_tui.screens.campaign.occupation_form import OccupationForm
from gpsbp_tui.screens.campaign.point_form import PointForm
from gpsbp_tui.screens.dialogs import ChoiceDialog, PathDialog
from gpsbp_tui.screens.handing_over import JobForm
from gpsbp_tui.screens.settings import SettingsScreen
from gpsbp_tui.screens.tables import GO_ON, TablesDialog
from solver.adjustment import ControlEntry
from solver.campaign import (
    CampaignBaseline,
    CampaignProject,
    Correction,
    Occupation,
    Pair,
    StopVector,
    baseline_data,
    is_sound,
)
from solver.core import Settings, to_datetime
from solver.formats import counted, listed
from solver.project import (
    correction_of,
    own_cuts,
    with_corrections,
    with_cuts_spread,
    with_hold,
    with_settings,
    with_typed_point,
    with_use,
)
from solver.report import data_left_out


def correct(page: HistoryPage, occupation: Occupation) -> None:
    page.ask(OccupationForm(occupation, page.state), partial(_correct, page))


def skip_or_use(page: HistoryPage, occupation: Occupation) -> None:
    correction = correction_of(occupation)
    _correct(page, replace(correction, skip=not correction.skip))


def _correct(page: HistoryPage, correction: Correction) -> None:
    """Several usually follow each other, so nothing is solved until asked."""
    state = page.state
    if correction not in map(correction_of, state.plan.occupations):
        page.change(with_corrections(state.project, state.plan, [correction]))


def leave_out_or_take_in(page: HistoryPage, baseline: CampaignBaseline) -> None:
    state = page.state
    # A sound baseline needs no order to be used, and so drops out again if it ever fails.
    use = False if baseline.used else None if is_sound(baseline) else True
    page.change(with_use(state.project, state.plan, baseline.pair, use))


def open_baseline(page: HistoryPage, baseline: CampaignBaseline) -> None:
    state = page.state
    assert baseline.result
    if isinstance(baseline.result, StopVector):
        page.app.push_screen(StopDialog(baseline.result))
        return
    project, latest = state.project, baseline.result.settings

    def edited(settings: Settings) -> None:
        nonlocal project, latest
        latest = settings
        project = with_settings(state.project, state.plan, baseline.pair, settings)
        page.work.campaign.change(project)

    def closed(_: object) -> None:
        pair = baseline.pair
        for end in (pair.base, pair.rover):
            if {*end.excluded, *end.cuts} - {*latest.excluded, *latest.cuts}:
                page.tell(f"What is cut at {end.label} stays cut. Change that on tab 2.")
        if project != state.project:
            spread = own_cuts(project, state.plan, pair) != Settings()
            more = " x makes the cuts at one of its ends, for all baselines there." * spread
            page.tell(f"Your changes to {pair.label} are taken over. u undoes them.{more}")
            page.change(project, solve=True)

    data = baseline_data(state.data, baseline.pair)
    page.app.push_screen(BaselineScreen(baseline.result, data, edited), closed)


def spread_cuts(page: HistoryPage, pair: Pair) -> None:
    state, ends = page.state, (pair.base, pair.rover)
    cut = data_left_out(own_cuts(state.project, state.plan, pair))
    pairs = state.plan.to_solve(state.project)
    counts = (sum(end in (each.base, each.rover) for each in pairs) for end in ends)
    choices = [(e.label, counted(n, "baseline")) for e, n in zip(ends, counts, strict=True)]
    page.ask(
        ChoiceDialog(
            "Cut at one occupation", choices, f"{pair.label} has {cut}. Where is the fault?"
        ),
        lambda index: _apply(page, with_cuts_spread(state.project, state.plan, pair, ends[index])),
    )


def write_notes(page: HistoryPage, label: str, station: str = "") -> None:
    project = page.state.project
    form = NotesForm(project.job, label, station)
    page.ask(form, lambda job: _apply(page, replace(project, job=job)))


def set_network(page: HistoryPage) -> None:
    def chosen(project: CampaignProject) -> None:
        if project.antex and project.antex != page.state.project.antex:
            remembered.remember_antex(project.antex)
        if project.typed_control and project.control not in (None, page.state.project.control):
            names = listed([point.station for point in project.typed_control], 3)
            page.tell(f"What was typed for {names} prevails over the file. d on tab 7 drops it.")
        _apply(page, project)

    page.ask(NetworkForm(page.state, page.folder), chosen)


def set_limits(page: HistoryPage) -> None:
    project = page.state.project
    form = LimitsForm(project.adjustment)
    page.ask(form, lambda limits: _apply(page, replace(project, adjustment=limits)))


def set_job(page: HistoryPage) -> None:
    project = page.state.project
    page.ask(JobForm(project.job), lambda job: _apply(page, replace(project, job=job)))


def show_tables(page: HistoryPage) -> None:
    """After each answer the tables are read again, and shown again."""

    def settle(answer: str) -> None:
        if answer != GO_ON:
            project = page.state.project
            settings = replace(project.settings, read_as=(*project.settings.read_as, answer))
            page.change(replace(project, settings=settings), then=partial(show_tables, page))

    stops = [span for table in page.state.data.stop_tables for span in table.spans]
    if readings := page.state.readings:  # an answer may have made the control unreadable
        page.ask(TablesDialog(readings, stops), settle)


def type_point(page: HistoryPage, name: str, entry: ControlEntry | None) -> None:
    page.ask(PointForm(page.state, name, entry), partial(_apply, page))


def delete_point(page: HistoryPage, name: str) -> None:
    _apply(page, with_typed_point(page.state.project, page.state.plan, name, None))


def tick(page: HistoryPage, station: str, part: Literal["plan", "height"]) -> None:
    _apply(page, with_hold(page.state.project, page.state.preview[0], station, part))


def _apply(page: HistoryPage, project: CampaignProject) -> None:
    """A result that is there is brought up to date."""
    if project != page.state.project:
        page.change(project, solve=page.state.result is not None)


def set_settings(page: HistoryPage) -> None:
    before = page.state.project

    def leave(solve: bool) -> None:
        project = replace(before, settings=screen.settings)
        if project != before or (solve and not page.state.result):
            page.change(project, solve=solve)

    screen = SettingsScreen(
        before.settings,
        lambda settings: page.work.campaign.change(replace(before, settings=settings)),
        leave,
        day=to_datetime(page.state.plan.occupations[0].start_ns),
        stations=False,
    )
    page.app.push_screen(screen)


def add_files(page: HistoryPage) -> None:
    project = page.state.project
    dialog = PathDialog("Add files", f"A folder or a file, from {Path.cwd()}:", Path.cwd())
    page.ask(dialog, lambda path: page.change(replace(project, inputs=(*project.inputs, path))))
