"""From a folder of field files to adjusted coordinates."""

from concurrent.futures import Executor

from solver.campaign.adjusting import adjust_campaign
from solver.campaign.known import known_points
from solver.campaign.planning.field_data import FieldData
from solver.campaign.planning.planner import plan_campaign
from solver.campaign.project import CampaignProject
from solver.campaign.result import CampaignResult
from solver.campaign.solving.baselines import Cache, solve_campaign
from solver.campaign.solving.own_positions import locate_control
from solver.coordinates import check_grid
from solver.core import OnProgress, Progress, portion, silent


def process_campaign(
    data: FieldData,
    project: CampaignProject,
    executor: Executor,
    progress: OnProgress = silent,
    cache: Cache | None = None,
    plots: bool = True,
) -> CampaignResult:
    """Plans, solves and adjusts what was read. Bad control or a bad grid is refused first."""
    plan = plan_campaign(data, project)
    check_grid(project.grid)
    known = known_points(project, plan)
    solving = portion(progress, 0, 0.9)
    baselines = solve_campaign(
        data, plan, project, known.start_xyz_m, executor, solving, cache, plots
    )
    locating = portion(progress, 0.9, 0.97)
    located = locate_control(data, plan, known.control, project.settings, executor, locating, cache)
    progress(Progress("Adjusting", 0.97))
    result = adjust_campaign(plan, baselines, known, project, located)
    progress(Progress("Done", 1.0))
    return result
