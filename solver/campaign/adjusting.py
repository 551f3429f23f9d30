"""Choosing the baselines to trust, and adjusting them. Quick enough to redo at a key press."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from solver.adjustment import (
    NO_SOLUTION,
    Adjustment,
    adjust_on_control,
    choose_vectors,
    confirmed_control,
    grid_coordinates,
    vector_findings,
)
from solver.campaign.assess import assess
from solver.campaign.known import Known
from solver.campaign.planning.plan import Plan
from solver.campaign.planning.planner import LARGE_SESSION, select_pairs
from solver.campaign.project import CampaignProject
from solver.campaign.result import CampaignBaseline, CampaignResult
from solver.coordinates import Converted
from solver.core import (
    Finding,
    Floats,
    InputError,
    Network,
    Vector,
    by_file_names,
    gravest_first,
    match_names,
    tolerance_of,
)
from solver.quality import OwnPosition, control_position_findings, refuted_by_own

# The plan's note that an independent set is quicker stays in the result from this many baselines
# on.
_SLOW_BASELINES = 60


def adjust_campaign(
    plan: Plan,
    solved: Sequence[CampaignBaseline],
    known: Known,
    project: CampaignProject,
    located: Mapping[str, OwnPosition],
) -> CampaignResult:
    """The result of solved baselines under the project's choices. Nothing is solved again."""
    vectors = _vectors(solved, plan, project)
    why_unused = dict(zip(vectors, choose_vectors(list(vectors.values())), strict=True))
    baselines = tuple(replace(b, why_unused=why_unused.get(b, NO_SOLUTION)) for b in solved)
    used = {baseline: vector for baseline, vector in vectors.items() if not why_unused[baseline]}
    labels = [baseline.pair.label for baseline in vectors]
    findings = [
        *vector_findings(list(vectors.values()), list(why_unused.values()), labels),
        *(f for f in plan.findings if f.code != LARGE_SESSION or len(solved) >= _SLOW_BASELINES),
        *known.on_files,
    ]
    adjustment: Adjustment | None = None
    coordinates: Converted | None = None
    try:
        if used:
            network = Network(tuple(used.values()), code_positions=known.code_positions)
            rough = _rough_positions(used, project)
            adjustment = adjust_on_control(
                network, known.control, rough, project.adjustment, tolerance_of(project.settings)
            )
            findings += adjustment.findings
            coordinates = grid_coordinates(adjustment, known.control)
            warnings = (text for text in coordinates.warnings if text not in known.control.warnings)
            findings += [Finding("flag", "grid", warning) for warning in warnings]
    except InputError as error:  # the baselines are still worth having
        findings.append(
            Finding("fail", "adjustment", f"{error.title}: {error.cause}", error.remedy)
        )
    findings += () if adjustment else known.on_points
    confirmations = confirmed_control(known.control, known.code_positions, located)
    refuted = (refuted_by_own(each) for each in confirmations if each.station not in known.refuted)
    findings += control_position_findings([each for each in refuted if each])
    checks_enu_m = {c.station: c.misfit_enu_m for c in adjustment.checks} if adjustment else {}
    inputs = (*(file for file in plan.files if file.kinds), *known.files)
    result = CampaignResult(
        project,
        plan,
        inputs,
        baselines,
        adjustment,
        coordinates,
        checks_enu_m,
        (),
        known.control.grid,
        known.control.as_given(),
        located,
        tuple(confirmations),
    )
    findings = by_file_names([*assess(result), *findings], (file.path for file in inputs))
    return replace(result, findings=gravest_first(dict.fromkeys(findings)))


def _vectors(
    solved: Sequence[CampaignBaseline], plan: Plan, project: CampaignProject
) -> dict[CampaignBaseline, Vector]:
    """The vector of each baseline that has a solution, with the user's choice to use it or not."""
    use = {
        pair: wanted
        for names, wanted in ((project.kept, True), (project.left_out, False))
        for name in names
        for pair in select_pairs(name, plan.pairs)
    }
    # What the plan says of an occupation needs no repeating for each of its baselines.
    said = {finding.code for finding in plan.findings if finding.level != "note"}
    vectors = {}
    for baseline in solved:
        if result := baseline.result:
            pair = baseline.pair
            known = (
                said if pair.base.height_known and pair.rover.height_known else {*said, "height"}
            )
            own = [f for f in result.findings if f.level == "fail" or f.code not in known]
            explained = result.verdict == "flag" and all(f.level == "note" for f in own)
            vectors[baseline] = replace(
                baseline.vector,
                verdict="" if explained else result.verdict,
                findings=tuple(own),
                use=use.get(pair),
            )
    return vectors


def _rough_positions(
    used: dict[CampaignBaseline, Vector], project: CampaignProject
) -> dict[str, Floats]:
    """Approximate positions, of which the first is held if there is no control.

    The stations that the user asked to hold come first, then those with the most precise vectors.
    """
    rough: dict[str, Floats] = {}
    ties: dict[str, float] = {}
    for baseline, vector in used.items():
        assert baseline.result
        rough[vector.base] = baseline.result.base.mark_xyz_m
        rough.setdefault(vector.rover, baseline.result.rover.mark_xyz_m)
        for station in (vector.base, vector.rover):
            ties[station] = ties.get(station, 0.0) + 1 / float(vector.covariance_m2.trace())
    asked = set(match_names(project.hold, list(rough)).values())
    order = sorted(rough, key=lambda name: (name not in asked, -ties[name]))
    return {name: rough[name] for name in order}
