"""A report as one HTML file, with no script and nothing to fetch, for the screen and for paper."""

from collections.abc import Iterable
from importlib.resources import files

from solver.core import __version__
from solver.formats import printable
from solver.report import (
    Blanks,
    Block,
    Facts,
    Figure,
    Findings,
    Section,
    Survey,
    Table,
    Toned,
    escaped,
    loosened_line,
    report_sections,
)

_MEANINGS = {
    "pass": "Every check that the data allow passes.",
    "flag": "Read the flags below before you use these results.",
    "fail": "Do not use these results.",
}
# A section with fewer rows than this is kept on one page.
_SHORT_ROWS = 24


def html(survey: Survey) -> str:
    """The whole report. In print, the foot of every page repeats the title and the verdict."""
    title = survey.title
    style = files("solver.export.pages").joinpath("report.css").read_text("utf-8")
    foot = _css_string(f"{title}; verdict: {survey.verdict}")
    style += f"@page {{ @bottom-left {{ content: {foot}; font: 8pt sans-serif; }} }}\n"
    body = "\n".join(map(_section, report_sections(survey, pictures=True)))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="gpsbp {__version__}">
<title>{escaped(title)}</title>
<style>
{style}</style>
</head>
<body>
<header><h1>{escaped(title)}</h1><p>gpsbp {__version__}</p></header>
{body}
</body>
</html>
"""


def _section(section: Section) -> str:
    rows = sum(len(block.rows) for block in section.blocks if isinstance(block, Table | Facts))
    pictures = sum(isinstance(block, Figure) for block in section.blocks)
    kinds = ["short"] * (rows < _SHORT_ROWS and pictures < 2) + ["new-page"] * section.new_page
    kind = f' class="{" ".join(kinds)}"' if kinds else ""
    blocks = "\n".join(map(_block, section.blocks))
    heading = f"<h2>{escaped(section.title)}</h2>\n" if section.title else ""
    return f"<section{kind}>\n{heading}{blocks}\n</section>"


def _block(block: Block) -> str:
    match block:
        case Table():
            return _table(block.on_page()) if block.rows else _block(block.empty)
        case Facts(rows):
            return f"<dl>{_pairs(rows)}</dl>"
        case Blanks(rows):
            return f'<dl class="blanks">{_pairs(rows)}</dl>'
        case Findings(verdict, remarks):
            items = "".join(
                f'<li><b class="{remark.level}">{remark.level}</b>'
                f"<span>{escaped(remark.text)} <i>{escaped(remark.advice)}</i></span></li>"
                for remark in remarks
            )
            banner = verdict and (
                f'<p class="verdict {verdict}"><b>{verdict}</b> {_MEANINGS[verdict]}</p>'
            )
            if block.loosened:
                banner += (
                    f'<p><span class="flag">{escaped(loosened_line(block.loosened))}</span></p>'
                )
            return f'{banner}<ul class="findings">{items}</ul>'
        case Figure(svg, caption):
            return f"<figure>{svg}<figcaption>{escaped(caption)}</figcaption></figure>"
        case _:
            return f'<p class="aside">{_toned(block)}</p>'


def _pairs(rows: Iterable[tuple[str, str]]) -> str:
    return "".join(f"<div><dt>{escaped(k)}</dt><dd>{_toned(v)}</dd></div>" for k, v in rows)


def _toned(words: str) -> str:
    if isinstance(words, Toned) and words.tone in ("flag", "fail", "muted", "chosen"):
        return f'<span class="{words.tone}">{escaped(words)}</span>'
    return escaped(words)


def _css_string(words: str) -> str:
    """A CSS string with all but letters and digits escaped, so that no text can end it early."""
    letters = (c if c.isascii() and c.isalnum() else f"\\{ord(c):06x}" for c in printable(words))
    return f'"{"".join(letters)}"'


def _table(table: Table) -> str:
    kinds = [
        ' class="hash"' if column.is_checksum else "" if column.unit is None else ' class="n"'
        for column in table.columns
    ]
    heads = "".join(
        f"<th{kind}>{escaped(column.title)}<small>{escaped(column.unit or '')}</small></th>"
        for column, kind in zip(table.columns, kinds, strict=True)
    )
    rows, marked = [], set(table.marked)
    for index, row in enumerate(table.rows):
        cells = "".join(f"<td{k}>{_toned(cell)}</td>" for cell, k in zip(row, kinds, strict=True))
        rows.append(f'<tr class="marked">{cells}</tr>' if index in marked else f"<tr>{cells}</tr>")
    body = "\n".join(rows)
    footnote = _block(table.footnote) if table.footnote else ""
    return (
        f'<div class="wide"><table><thead><tr>{heads}</tr></thead>\n'
        f"<tbody>{body}</tbody></table></div>{footnote}"
    )
