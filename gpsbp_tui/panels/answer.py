"""The answer: verdict, fixed or float, length, precision, and what to do next."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from gpsbp_tui.panels.sections import findings_table, loosened_text
from gpsbp_tui.panels.style import (
    LEVEL_COLOURS,
    MUTED,
    badge,
    facts,
    panel,
    text,
)
from solver.baseline import BaselineResult, more_time_words
from solver.core import format_span
from solver.report import data_used, loosened_in, observed_for, precision, status_word

duration = observed_for
GAUGE_CELLS = 16
# A finding's code -> the option that leads to its remedy.
REMEDY_OPTIONS = {
    "antennas": "--antex",
    "header-position": "--base-xyz",
    "rough-base": "--base-xyz",
}


def line_name(result: BaselineResult) -> str:
    return f"{result.base.name} → {result.rover.name}"


def headline(result: BaselineResult) -> Text:
    """The answer in one line."""
    horizontal_m, vertical_m = result.precision_95_m
    return Text.assemble(
        badge(result.verdict),
        (f" {status_word(result)}  {result.solution.length_m:.4f} m", "bold"),
        ("  95%: ", MUTED),
        f"H {precision(horizontal_m)}, V {precision(vertical_m)}",
    )


def next_step(result: BaselineResult) -> str:
    if result.verdict == "pass":
        return "Use this vector. There is no need to observe longer."
    if result.more_time_s:
        unfit = "Do not use this vector. " * (result.verdict == "fail")
        return f"{unfit}Observe {more_time_words(result)}."
    if result.verdict == "flag":
        return "Check what is flagged below before you rely on this vector."
    return "Do not use this vector. The reasons are below."


def answer_panel(
    result: BaselineResult,
    large_length: RenderableType | None = None,
    findings: Table | None = None,
) -> RenderableType:
    """`large_length` is the length in large figures, where the app can draw them.

    `findings` takes the place of the table of them all.
    """
    colour = LEVEL_COLOURS[result.verdict]
    top = Table.grid(expand=True, padding=(0, 1))
    top.add_column(ratio=1)
    summary = Group(
        Text.assemble(
            badge(result.verdict),
            (f" {status_word(result).capitalize()}, {result.solution.length_m:.4f} m", "bold"),
        ),
        text(format_span(result.start_ns, result.end_ns), MUTED),
        text(data_used(result), MUTED),
    )
    top.add_row(summary, *([large_length] if large_length else []))
    rows = [*precision_gauges(result), ("Next", Text(next_step(result), f"bold {colour}"))]
    parts: list[RenderableType] = [top, *loosened_text(loosened_in(result)), Text(), facts(rows)]
    findings = findings or findings_table(result.findings, REMEDY_OPTIONS)
    if findings.row_count:
        parts += [Text(), findings]
    return panel(line_name(result), *parts, colour=colour)


def precision_gauges(result: BaselineResult) -> list[tuple[str, Text]]:
    gauges = zip(("Horizontal", "Vertical"), result.precision_95_m, result.tolerance_m, strict=True)
    return [(f"{name} 95%", _gauge(value_m, limit_m)) for name, value_m, limit_m in gauges]


def _gauge(value_m: float, limit_m: float) -> Text:
    within = value_m <= limit_m
    filled = max(round(GAUGE_CELLS * min(value_m / limit_m, 1)), 1)
    return Text.assemble(
        (f"{precision(value_m):>8}  ", "bold"),
        ("■" * filled, "green" if within else "red"),
        ("·" * (GAUGE_CELLS - filled), MUTED),
        f"  {'within' if within else 'OVER'} the {precision(limit_m)} allowed",
    )
