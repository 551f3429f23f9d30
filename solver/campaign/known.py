"""A project's control, matched to the stations of its plan."""

from collections.abc import Mapping

from solver.adjustment import (
    Control,
    Hold,
    common_points,
    doubted_control,
    holding,
    read_control,
    reading_remarks,
    refuted_control,
    require_observed,
    unobserved_control,
    without_fitted_heights,
)
from solver.campaign.planning.plan import InputFile, Plan
from solver.campaign.planning.scanning import checksum
from solver.campaign.project import CampaignProject
from solver.core import (
    CodePosition,
    Finding,
    Floats,
    InputError,
    by_file_names,
    gravest_first,
    inner_record,
    middle_year,
)
from solver.quality import control_position_findings


@inner_record
class Known:
    """What is known of a plan's stations before any baseline is solved."""

    control: Control
    code_positions: Mapping[str, CodePosition]  # by station
    start_xyz_m: Mapping[str, Floats]  # the held stations that the bases may be placed from
    files: tuple[InputFile, ...]
    on_files: tuple[Finding, ...]  # how the tables were read
    on_points: tuple[Finding, ...]  # preliminary: the adjustment's own findings replace them
    refuted: frozenset[str]  # the stations whose control the code positions refute

    @property
    def findings(self) -> tuple[Finding, ...]:
        return gravest_first(
            by_file_names((*self.on_points, *self.on_files), (file.path for file in self.files))
        )


def known_points(project: CampaignProject, plan: Plan) -> Known:
    """Reads and checks the control. Raises InputError if it has no station to hold."""
    return _checked(plan_control(project, plan), project, plan)


def _checked(control: Control, project: CampaignProject, plan: Plan) -> Known:
    remedy = "Use the same names in both; --rename corrects those in the field files."
    require_observed(control, plan.stations, remedy)
    # Without control, `hold` names the station whose approximate position is held.
    control = holding(control, hold_of(project), also=() if control.tables else plan.stations)
    codes = plan.code_positions
    common_points(control, list(plan.stations))  # which refuses too few, before the long work
    ties = without_fitted_heights(control, codes)
    refuted = refuted_control(ties, codes)
    named = (
        (project.control, "control"),
        (project.grid.geoid, "geoid"),
        (project.grid.site, "site"),
    )
    return Known(
        control,
        codes,
        _starting_positions(ties, codes, {each.station for each in refuted}),
        tuple(InputFile(path, (kind,), checksum(path)) for path, kind in named if path),
        tuple(r.finding("control-file", "control-file") for r in reading_remarks(control, codes)),
        (
            *control_position_findings(refuted),
            *doubted_control(control),
            *unobserved_control(control, plan.stations, {n: c.xyz_m for n, c in codes.items()}),
        ),
        frozenset(each.station for each in refuted),
    )


def preview_control(project: CampaignProject, plan: Plan) -> tuple[Control, tuple[Finding, ...]]:
    """As much of the control as can be read, with its findings. An error becomes a finding."""
    control = Control(project.grid)
    try:
        control = plan_control(project, plan)
        known = _checked(control, project, plan)
    except InputError as error:
        return control, (Finding("fail", "control-file", error.cause, error.remedy),)
    return known.control, known.findings


def plan_control(project: CampaignProject, plan: Plan) -> Control:
    """The known points as they are read, before any is chosen to be held."""
    return read_control(
        project.control,
        project.grid,
        plan.stations,
        project.typed_control,
        plan_epoch(plan),
        project.settings.read_as,
    )


def plan_epoch(plan: Plan) -> float:
    """The middle of the observations, as a decimal year."""
    end_ns = max(each.end_ns for each in plan.occupations)
    return middle_year(plan.occupations[0].start_ns, end_ns)


def hold_of(project: CampaignProject) -> Hold:
    return Hold(project.hold, project.hold_plan, project.hold_height)


def _starting_positions(
    control: Control, codes: Mapping[str, CodePosition], refuted: set[str]
) -> dict[str, Floats]:
    """The held control that the bases are placed from.

    Points that their code positions refute are left out. They would distort every baseline, and
    each would fail for its base position.
    """
    held = [e for e in control.observed if e.station not in refuted and e.station in codes]
    for part in ("3d", "plan"):
        if entries := [entry for entry in held if entry.held == part]:
            return {e.station: e.placed(part, codes[e.station].xyz_m).xyz_m for e in entries}
    return {}
