"""A solved campaign: its verdict, baselines, loops and stations."""

from collections.abc import Mapping, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from gpsbp_tui.advice import worded
from gpsbp_tui.panels.adjustment import MOST_PAIRS, MOST_RESIDUALS, adjustment_panels
from gpsbp_tui.panels.campaign.plan import occupations_panel
from gpsbp_tui.panels.listing import Listing
from gpsbp_tui.panels.sections import findings_table, loosened_text, section_panel, table_listing
from gpsbp_tui.panels.style import CHOSEN, LEVEL_COLOURS, MUTED, badge, facts, panel, text, toned
from solver.adjustment import Loop, relative_accuracies
from solver.campaign import CampaignBaseline, CampaignResult
from solver.formats import counted
from solver.report import (
    adjusted_points,
    baseline_table,
    calibration_sections,
    campaign_summary,
    check_sections,
    confirmation_sections,
    geocentric_section,
    last_run_line,
    last_run_sections,
    loop_advice,
    loop_table,
    loosened_in,
    mark_descriptions,
    observed_fact,
    quality_line,
    relative_sections,
    residuals_section,
    stations_section,
    statistics_section,
    system_section,
    worst_precision,
)

# A finding's code -> the option that leads to its remedy.
REMEDY_OPTIONS = {"baseline-antennas": "--antex", "datum": "--control"}
_NEXT = {
    "pass": "Use these coordinates.",
    "flag": "Check what is flagged below before you rely on the result.",
    "fail": "Do not use these coordinates. The reasons are below.",
}


def campaign_panels(result: CampaignResult) -> list[RenderableType]:
    """For the command line: the working, and last, where the eye lands, the verdict."""
    panels = [occupations_panel(result.plan), panel("Baselines", baselines_listing(result))]
    if result.adjustment:
        panels += adjustment_panels(
            result.adjustment,
            result.coordinates,
            result.control_tables,
            job_findings=result.findings,
        )
    panels += map(section_panel, confirmation_sections(result.confirmations))
    return [*panels, verdict_panel(result)]


def campaign_headline(result: CampaignResult) -> Text:
    """The answer in one line."""
    stations = len(result.adjustment.stations) if result.adjustment else 0
    used = f"{len(result.used)} of {counted(len(result.baselines), 'baseline')}"
    line = Text.assemble(
        badge(result.verdict),
        (f" {counted(stations, 'station')} from {used}", "bold"),
    )
    if worst := result.adjustment and worst_precision(result.adjustment):
        line.append("  95%: ", MUTED).append("H {}, V {}".format(*worst))
    return line


def verdict_panel(result: CampaignResult) -> RenderableType:
    rows = facts([*_figures(result), ("Next", _next_step(result))])
    found: list[RenderableType] = (
        [Text(), findings_table(result.findings, REMEDY_OPTIONS)] if result.findings else []
    )
    colour = LEVEL_COLOURS[result.verdict]
    return panel("Campaign", *_judged(result), Text(), rows, *found, colour=colour)


def summary_panels(
    result: CampaignResult, before: CampaignResult | None, keys: Mapping[str, str]
) -> list[RenderableType]:
    """For the app: the verdict with its flags and fails, the coordinates, and then the notes."""
    notes = [each for each in result.findings if each.level == "note"]
    doubts = [each for each in result.findings if each.level != "note"]
    verdict: list[RenderableType] = [*_judged(result), _next_step(result)]
    verdict += [findings_table(doubts, keys)] * bool(doubts)
    if moved := before and last_run_line(result, before):
        verdict.append(text(moved) + Text(" Press 5.", CHOSEN))
    rest: list[RenderableType] = [facts(_figures(result))]
    rest += [Text(), findings_table(notes, keys)] if notes else []
    return [
        panel("Campaign", *verdict, colour=LEVEL_COLOURS[result.verdict]),
        stations_panel(result),
        panel("Figures and notes", *rest),
    ]


def _judged(result: CampaignResult) -> list[Text]:
    return [campaign_headline(result), *loosened_text(loosened_in(result))]


def _figures(result: CampaignResult) -> list[tuple[str, str]]:
    summary = dict(campaign_summary(result))
    summary.pop("Precision, 95%", None)  # the headline has it
    if reused := sum(baseline.reused for baseline in result.baselines):
        summary["Baselines"] += f"; {reused} taken from an earlier run"
    return [observed_fact(result.plan), *summary.items()]


def _next_step(result: CampaignResult) -> Text:
    return Text(_NEXT[result.verdict], f"bold {LEVEL_COLOURS[result.verdict]}")


def baselines_listing(result: CampaignResult) -> Listing:
    return table_listing(baseline_table(result))


def baseline_remark(baseline: CampaignBaseline) -> Text:
    """Its quality, whether it is adjusted, and the first thing that is said against it."""
    solved = baseline.result
    reason = (solved.reasons[0] if solved.reasons else "") if solved else baseline.error
    use = (
        "In the adjustment." if baseline.used else f"Not in the adjustment: {baseline.why_unused}."
    )
    quality = text(quality_line(solved), MUTED) + "\n" if solved else Text()
    return Text.assemble(
        quality, text(use, MUTED if baseline.used else "bold yellow"), " ", text(worded(reason))
    )


def loops_listing(loops: Sequence[Loop]) -> Listing:
    return table_listing(loop_table(loops))


def loop_remark(loop: Loop) -> Text:
    return toned(loop_advice(loop))


def stations_panel(result: CampaignResult) -> RenderableType:
    if not (result.coordinates and result.adjustment):
        return panel("Stations", text("There are no coordinates. The summary says why.", MUTED))
    stations = adjusted_points(result.adjustment, result.findings)
    descriptions = mark_descriptions(stations, result.project.job, result.control_tables)
    return section_panel(stations_section(result.coordinates, stations, descriptions))


def adjustment_report(result: CampaignResult, before: CampaignResult | None) -> RenderableType:
    """What has moved, the coordinates, then the tests and the coordinate system."""
    if not (adjustment := result.adjustment):
        return stations_panel(result)
    grid = result.coordinates
    sections = [
        *calibration_sections(adjustment.calibration),
        *check_sections(adjustment),
        *confirmation_sections(result.confirmations),
        statistics_section(adjustment),
        *relative_sections(adjustment, relative_accuracies(adjustment), MOST_PAIRS),
        *([system_section(grid)] if grid else []),
        residuals_section(adjustment, MOST_RESIDUALS),
        geocentric_section(adjustment.stations, grid),
    ]
    moved = last_run_sections(result, before) if before else []
    return Group(*map(section_panel, moved), stations_panel(result), *map(section_panel, sections))
