"""A report's sections as panels, so that the terminal and the files say the same."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from rich.console import RenderableType
from rich.table import Table as Grid
from rich.text import Text

from gpsbp_tui.advice import names_a_way, worded
from gpsbp_tui.panels.listing import Cell, Listing, ListingColumn
from gpsbp_tui.panels.style import (
    CHOSEN,
    FRAME,
    LEVEL_COLOURS,
    LEVEL_SIGNS,
    MUTED,
    badge,
    facts,
    panel,
    text,
    toned,
)
from solver.core import Finding
from solver.report import Block, Facts, Findings, Section, Table, Toned, loosened_line


def section_panel(
    section: Section, keys: Mapping[str, str] | None = None, *, compact: bool = False
) -> RenderableType:
    """`keys` are as for `findings_table`. `compact` leaves no empty line between the blocks."""
    parts: list[RenderableType] = []
    colour = FRAME
    for block in section.blocks:
        if parts and not (compact or isinstance(block, str)):
            parts.append(Text())
        parts += _block(block, keys)
        if isinstance(block, Findings):
            colour = LEVEL_COLOURS[block.verdict]
    return panel(section.title, *parts, colour=colour)


def loosened_text(said: Sequence[str]) -> list[Text]:
    """The line that follows a verdict, if any choice made it easier to get."""
    return [text(loosened_line(said), f"bold {LEVEL_COLOURS['flag']}")] * bool(said)


def table_listing(table: Table) -> Listing:
    headed = zip(table.columns, table.headings(), strict=True)
    columns = [
        ListingColumn(
            f"{upper}\n{lower}" if lower else upper,
            right=column.unit is not None,
            flexible=column.flexible or (index == 0 and column.unit is None),
            spare=column.spare,
        )
        for index, (column, (upper, lower)) in enumerate(headed)
    ]
    marked = set(table.marked)
    rows: list[list[Cell]] = [
        [text(cell, LEVEL_COLOURS["fail"]) for cell in row]
        if index in marked
        else [toned(cell) if isinstance(cell, Toned) else cell for cell in row]
        for index, row in enumerate(table.rows)
    ]
    return Listing(columns, rows, table.empty)


def findings_table(findings: Iterable[Finding], keys: Mapping[str, str] | None = None) -> Grid:
    """`keys` has, by a finding's code, the key or the option that leads to its remedy."""
    table = Grid.grid(padding=(0, 1))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for finding in findings:
        level, note = finding.level, finding.level == "note"
        advice = worded(finding.advice)
        words = text(worded(finding.text)) + " " + text(advice, MUTED if note else "bold")
        way = (keys or {}).get(finding.code)
        if way and advice and not names_a_way(finding.advice):
            words.append(worded(f" Use {way}.") if names_a_way(way) else f" Press {way}.", CHOSEN)
        table.add_row(Text(f"{LEVEL_SIGNS[level]} {level}", f"bold {LEVEL_COLOURS[level]}"), words)
    return table


def _worded(words: str) -> str:
    """Words that name no option keep their tone."""
    return worded(words) if names_a_way(words) else words


def _block(block: Block, keys: Mapping[str, str] | None) -> Iterator[RenderableType]:
    match block:
        case Table():
            yield table_listing(block)
            if block.footnote:
                yield text(block.footnote, MUTED)
        case Facts(rows):
            yield facts((label, _worded(value)) for label, value in rows)
        case Findings(verdict, remarks):
            yield badge(verdict)
            yield from loosened_text(block.loosened)
            yield findings_table(remarks, keys)
        case str():
            yield toned(_worded(block), MUTED)
