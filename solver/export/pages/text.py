"""A report as plain text."""

import textwrap
import unicodedata

from solver.formats import printable
from solver.report import (
    Blanks,
    Block,
    Facts,
    Figure,
    Findings,
    Survey,
    Table,
    loosened_line,
    report_sections,
)

_WIDTH = 100
_BLANK = "_" * 40


def text(survey: Survey) -> str:
    """The whole report. Control characters are removed last, whatever their source."""
    lines = _heading(survey.title, "=")
    for section in report_sections(survey, pictures=False):
        lines += ["", *(_heading(section.title, "-") if section.title else ())]
        for block in section.blocks:
            lines += [*_block(block), ""]
    return "\n".join(printable(line).rstrip() for line in lines)


def _block(block: Block) -> list[str]:
    match block:
        case Table():
            return _table(block.on_page()) if block.rows else _block(block.empty)
        case Facts(rows):
            width = max((len(label) for label, _ in rows), default=0) + 2
            return [line for label, value in rows for line in _wrap(value, label.ljust(width))]
        case Blanks(rows):
            return _block(Facts([(label, value or _BLANK) for label, value in rows]))
        case Findings(verdict, remarks):
            wrapped = (_wrap(r.sentences, f"  {r.level}: ") for r in remarks)
            banner = [f"Verdict: {verdict.upper()}"] * bool(verdict)
            banner += _wrap(loosened_line(block.loosened), "") if block.loosened else []
            return [*banner, *(line for lines in wrapped for line in lines)]
        case Figure():
            return []
        case _:
            return _wrap(block, "")


def _table(table: Table) -> list[str]:
    heads = [line for line in zip(*table.headings(), strict=True) if any(line)]
    rows = [[printable(cell) for cell in row] for row in (*heads, *table.rows)]
    widths = [max(map(_cells, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        padding = [" " * (width - _cells(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = zip(row, padding, table.columns, strict=True)
        lines.append("  ".join(c + pad if col.unit is None else pad + c for c, pad, col in cells))
    return lines + _wrap(table.footnote, "")


def _heading(title: str, rule: str) -> list[str]:
    return [title, rule * _cells(title)]


def _wrap(words: str, label: str) -> list[str]:
    indent = " " * len(label)
    return textwrap.wrap(printable(words), _WIDTH, initial_indent=label, subsequent_indent=indent)


def _cells(words: str) -> int:
    """The width in a fixed font, where Korean and Chinese letters take two places."""
    return len(words) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in words)
