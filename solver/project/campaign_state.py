"""A campaign at one moment, and the least work that takes it to a changed project.

Nothing here changes anything, so all of it is safe in a thread that may be cancelled.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from solver.adjustment import Control
from solver.campaign import (
    TRIPODS,
    Cache,
    CampaignProject,
    CampaignResult,
    FieldData,
    Plan,
    adjust_campaign,
    known_points,
    plan_campaign,
    preview_control,
    process_campaign,
    read_campaign,
    user_folder,
    worker_pool,
)
from solver.coordinates import Grid, check_grid
from solver.core import Finding, JobDetails, OnProgress, Progress, gravest_first, portion
from solver.formats import TableReading
from solver.project.baseline_state import reading_choices
from solver.project.editing import with_labels_updated
from solver.project.history import Step
from solver.project.staleness import DiskState, disk_state

# Starting worker processes takes about as long as solving this many baselines in threads.
WORTH_PROCESSES = 10
# With more baselines than this, drawing a line of the log for each would slow the solving.
MOST_LOGGED = 100
# For such a campaign, the progress bar moves only this often.
REDRAW_S = 0.5


@dataclass(frozen=True, eq=False)
class CampaignState(Step[CampaignProject]):
    """`result` is None until the project, exactly as it stands, has been solved."""

    project: CampaignProject
    data: FieldData
    plan: Plan
    disk: DiskState  # as it was before the files were read
    result: CampaignResult | None = None

    @cached_property
    def preview(self) -> tuple[Control, tuple[Finding, ...]]:
        """The control as it is read, and its findings, without any baseline being solved."""
        return preview_control(self.project, self.plan)

    @property
    def checked_plan(self) -> Plan:
        """The plan, with the findings on the control added."""
        return replace(self.plan, findings=gravest_first((*self.preview[1], *self.plan.findings)))

    @property
    def readings(self) -> list[TableReading]:
        """How each table of control or of stops was read."""
        control = (table.account for table in self.preview[0].tables)
        return [*control, *(table.reading for table in self.data.stop_tables)]

    def changed_files(self) -> list[Path]:
        """The files that have changed, come or gone since this state was made from them."""
        return self.disk.changed_data(self.project, self.data) + self.disk.changed_control()


def run_before(steps: Sequence[CampaignState]) -> CampaignResult | None:
    """The latest result before the present one. Changes to the report's wording do not count."""
    present = replace(steps[-1].project, job=JobDetails())
    earlier = (s for s in reversed(steps) if replace(s.project, job=JobDetails()) != present)
    return next((step.result for step in earlier if step.result), None)


def open_state(
    project: CampaignProject, progress: OnProgress, spare_antex: Path | None = None
) -> CampaignState:
    disk = disk_state(project)
    with worker_pool() as pool:
        data = read_campaign(project, pool, progress, spare_antex)
    project = replace(project, antex=data.antex)
    return CampaignState(project, data, plan_campaign(data, project), disk.with_antex(project))


def change_state(
    state: CampaignState, project: CampaignProject, solve: bool, progress: OnProgress
) -> CampaignState:
    """The state for a changed project, with as little reading and solving as it needs.

    If the change cannot affect any baseline, the result is only adjusted again.
    """
    same_data = _for_reading(project) == _for_reading(state.project)
    same_data = same_data and not state.disk.changed_data(project, state.data)
    same_control = not state.disk.changed_control()
    same_choices = _for_solving(project) == _for_solving(state.project)
    if state.result and same_data and same_control and same_choices:
        progress(Progress("Adjusting", 0.5))
        check_grid(project.grid)
        known = known_points(project, state.plan)
        solved, located = state.result.baselines, state.result.located
        result = adjust_campaign(state.plan, solved, known, project, located)
        return replace(state, project=project, result=result)

    if same_data:
        plan = plan_campaign(state.data, project)
        new = CampaignState(project, state.data, plan, state.disk.with_control(project))
    else:
        new = open_state(project, portion(progress, 0, 0.2 if solve else 1))
        progress = portion(progress, 0.2, 1)
    project = with_labels_updated(new.project, state.plan, new.plan)
    if not solve:
        return replace(new, project=project)
    count = len(new.plan.to_solve(project))
    progress = _throttled(progress) if count > MOST_LOGGED else progress
    with worker_pool(spawn=count > WORTH_PROCESSES) as pool:
        result = process_campaign(new.data, project, pool, progress, Cache(user_folder()))
    return replace(new, project=project, plan=result.plan, result=result)


def _throttled(progress: OnProgress) -> OnProgress:
    """Passes on every warning, and otherwise only moves the bar now and then."""
    due_s = 0.0

    def forward(event: Progress) -> None:
        nonlocal due_s
        if event.warning or time.monotonic() > due_s:
            due_s = time.monotonic() + REDRAW_S
            progress(event if event.warning else replace(event, message=""))

    return forward


def _for_reading(project: CampaignProject) -> tuple[object, ...]:
    settings = project.settings
    walks = project.walks, settings.read_as if project.walks else ()
    return project.inputs, project.antex, walks, settings.systems, reading_choices(settings)


def _for_solving(project: CampaignProject) -> CampaignProject:
    """The project without the choices that only the adjustment uses.

    The control stays, because the bases' positions come from it.
    """
    grid = replace(project.grid, crs=None) if project.control or project.typed_control else Grid()
    return replace(project, left_out=(), kept=(), adjustment=TRIPODS, grid=grid, job=JobDetails())
