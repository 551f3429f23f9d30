"""The forms for what holds for a whole campaign: control and systems, and limits."""

from dataclasses import replace
from pathlib import Path

from gpsbp_tui.screens.campaign.systems import SystemsForm, grid_headings, with_results_on_control
from gpsbp_tui.screens.form import Entry, Form, entries_of, shown
from solver.adjustment import AdjustmentSettings
from solver.campaign import TRIPODS, CampaignProject, known_points
from solver.coordinates import Grid, check_grid
from solver.formats import read_antennas
from solver.project import CampaignState


class NetworkForm(SystemsForm[CampaignProject]):
    def __init__(self, state: CampaignState, job_folder: Path | None = None) -> None:
        self.state, self.plan, self.job_folder = state, state.plan, job_folder
        project = state.project
        entries = [
            Entry(
                "control", "Control file", shown(project.control), "none",
                "A table or a workbook of known points. Tab completes the path.", path=True,
            ),
            Entry(
                "hold", "  hold", ", ".join(project.hold), "all of them",
                "The stations to hold, with commas between. The other known points become checks. "
                "On the tab Control, plan and height are ticked apart.",
            ),
            *entries_of(project.grid, Grid()),
            Entry(
                "antex", "ANTEX file", shown(project.antex), "none",
                "Antenna calibrations. Tab completes the path.", path=True,
            ),
            Entry(
                "baselines", "Baselines", project.baselines, "",
                "All of them, whose loops check the processing, or only an independent set. Space "
                "changes it.", ("all", "independent"),
            ),
        ]  # fmt: skip
        super().__init__("Control and coordinate systems", entries)

    def read(self) -> CampaignProject:
        project = self.state.project
        if self.typed("control") != shown(project.control):  # its points may be others
            project = replace(project, hold_plan=(), hold_height=())
        grid = self.record(Grid())
        if grid.control_crs != project.grid.control_crs:
            grid = with_results_on_control(grid)
        return replace(
            project,
            control=self.file("control"),
            hold=tuple(filter(None, map(str.strip, self.typed("hold").split(",")))),
            antex=self.file("antex"),
            baselines="all" if self.typed("baselines") == "all" else "independent",
            grid=grid,
        )

    def adapt(self) -> None:
        system, faint = self.typed("control_crs"), self.entries["crs"].faint
        follows = system != self.state.project.grid.control_crs and grid_headings(system)
        self.inputs["crs"].placeholder = "that of the control" if follows else faint

    def check(self, answer: CampaignProject) -> None:
        check_grid(answer.grid)
        known_points(answer, self.state.plan)
        if answer.antex and answer.antex != self.state.project.antex:
            read_antennas(answer.antex)


class LimitsForm(Form[AdjustmentSettings]):
    def __init__(self, settings: AdjustmentSettings) -> None:
        super().__init__("Set-up errors, loop limits and accuracy", entries_of(settings, TRIPODS))

    def read(self) -> AdjustmentSettings:
        return self.record(TRIPODS)
