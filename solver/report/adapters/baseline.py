"""A lone baseline: its two marks, in the system that its base was given in."""

from functools import partial

from solver.adjustment import FAILED
from solver.baseline import BaselineResult
from solver.campaign import solved_vector
from solver.core import JobDetails, tolerance_of
from solver.report.adapters.from_base import BaseFrame
from solver.report.baseline.ambiguities import search_facts
from solver.report.baseline.answer import baseline_summary, float_fixed_section, vector_section
from solver.report.baseline.satellites import events_section, satellite_table
from solver.report.baseline.setup import end_corrections, end_sections, processing_section
from solver.report.document import Section, in_part
from solver.report.figures.plots import baseline_plots
from solver.report.inputs import pair_inputs
from solver.report.survey import Survey, SurveyLine


def of_baseline(result: BaselineResult, job: JobDetails | None = None) -> Survey:
    frame = BaseFrame(result.base, result.settings, result.start_ns, result.end_ns)
    name, solution = frame.rover_name(result.rover.name), result.solution
    vector = frame.rotated(solved_vector(result, result.base.name, name))
    why_unused = FAILED if result.verdict == "fail" else ""
    rover = frame.measured(name, solution, status=vector.status, verdict=result.verdict)
    return Survey(
        subject=f"Baseline {result.base.name} to {result.rover.name}",
        job=job or JobDetails(),
        findings=result.findings,
        points=(frame.base_point(result.verdict), rover),
        lines=(SurveyLine(vector, result, why_unused),),
        grid=frame.grid,
        observed_ns=(result.start_ns, result.end_ns),
        inputs=pair_inputs(result),
        choices=result.settings,
        tolerance=tolerance_of(result.settings),
        summary=baseline_summary(result),
        working=partial(_working, result),
        baseline=result,
    )


def _working(result: BaselineResult, pictures: bool) -> list[Section]:
    vector = vector_section(result)
    horizon = "Local values, the azimuth and the horizontal distance are in the base's horizon."
    answer = Section(vector.title, [*vector.blocks, horizon], "baselines")
    ends = in_part("occupations", *end_sections(result), *end_corrections(result))
    if not result.satellites:  # a walk's stop, which has no working of its own
        return [answer, *ends, *in_part("baselines", processing_section(result))]
    search = [Section("Integer search", [search_facts(result.search)])] if result.search else []
    plots = [Section("Residuals and convergence", baseline_plots(result))] if pictures else []
    satellites = Section("Satellites", [satellite_table(result)])
    return [
        answer,
        *in_part("baselines", float_fixed_section(result), *search),
        *ends,
        *in_part("residuals", *plots),
        *in_part(
            "baselines", processing_section(result), satellites, events_section(result.events)
        ),
    ]
