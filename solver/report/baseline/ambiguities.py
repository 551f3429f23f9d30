"""The working of the integer search."""

from solver.baseline import AmbiguityRow, AmbiguitySearch, Candidate
from solver.core import format_time
from solver.formats import counted
from solver.report.document import Column, Facts, Table, Toned
from solver.report.rounding import number

LEAST_CHANCE = 1e-9  # no model of the noise is good for smaller figures
NO_SEARCH = "No integers were searched for. The verdict says why."


def ambiguity_table(search: AmbiguitySearch | None) -> Table:
    return Table(
        [
            Column("Band"),
            Column("Pair ref–sat"),
            Column("(a)", "float"),
            Column("(b)", "whole"),
            Column("(c)", "frac."),
            Column("(d)", "Z float"),
            Column("(e)", "Z int"),
            Column("(f)", "integer"),
            Column("Held"),
            Column("Arc", "from", spare=1),
            Column("", "to", spare=2),
            Column("σ", "cycles", spare=2),
            Column("Conditional variance", "before → after", spare=3),
        ],
        [
            (
                _band(row),
                f"{row.reference}–{row.satellite}",
                f"{row.float_cycles:z.3f}",
                str(row.whole),
                f"{row.fraction:z.3f}",
                f"{row.transformed:z.3f}",
                str(row.transformed_integer),
                Toned(str(row.integer), "strong" if row.fixed else "muted"),
                Toned("yes", "pass") if row.fixed else Toned("no", "flag"),
                *(format_time(t, date=False)[:5] for t in (row.start_ns, row.end_ns)),
                number(row.sigma_cycles, ".3f"),
                f"{row.variance_before:.2e} → {row.variance_after:.2e}",
            )
            for row in (search.rows if search else ())
        ],
        empty=NO_SEARCH,
    )


def ambiguity_detail(row: AmbiguityRow) -> str:
    """What a narrow table leaves out of a row."""
    arc = "–".join(format_time(t, date=False) for t in (row.start_ns, row.end_ns))
    return (
        f"{row.signal} {arc}  σ {number(row.sigma_cycles, '.3f')}  "
        f"variance {row.variance_before:.2e} → {row.variance_after:.2e}"
    )


def search_facts(search: AmbiguitySearch) -> Facts:
    """The failure rate is that of what was fixed, and the other figures are the whole search's."""
    never = f"; {counted(search.float_arcs, 'arc')} never searched" if search.float_arcs else ""
    whose = "" if search.fixed_count else "the best set's "
    return Facts(
        [
            (
                "Fixed",
                f"{search.fixed_count} of {len(search.rows)}, "
                f"{whose}failure rate {chance(search.failure_rate)}{never}",
            ),
            (
                "Search",
                f"{searched_together(search)}: ratio {number(search.ratio, '.2f')}, "
                f"success rate {number(search.success_rate, '.2%')}, "
                f"χ² {number(search.chi_squared, '.1f')}",
            ),
        ]
    )


def searched_together(search: AmbiguitySearch) -> str:
    """The rows that the candidates and their ratio are of."""
    count = len(search.candidates[0].integers) if search.candidates else len(search.rows)
    return f"{'all' if count == len(search.rows) else 'the first'} {count}"


def candidate_table(search: AmbiguitySearch | None) -> Table:
    if search is None:
        return Table((), (), empty=NO_SEARCH)
    return Table(
        [
            Column("Rank", ""),
            Column("Squared norm", ""),
            Column("Integers", flexible=True),
        ],
        [
            (str(rank), f"{candidate.squared_norm:.3f}", _against_best(candidate, search))
            for rank, candidate in enumerate(search.candidates, 1)
        ],
        empty="No candidates.",
    )


def _against_best(candidate: Candidate, search: AmbiguitySearch) -> str:
    best = search.candidates[0]
    if candidate is best:
        return " ".join(map(str, best.integers))
    changes = (
        f"{_arc_name(row, search)} {theirs - ours:+d}"
        for row, ours, theirs in zip(search.rows, best.integers, candidate.integers, strict=False)
        if ours != theirs
    )
    return f"as the best, but {', '.join(changes)}"


def _arc_name(row: AmbiguityRow, search: AmbiguitySearch) -> str:
    """With its start, if the satellite has other arcs on that signal."""
    name = f"{row.satellite} {_band(row)}"
    arcs = sum((each.satellite, each.signal) == (row.satellite, row.signal) for each in search.rows)
    return name if arcs == 1 else f"{name} from {format_time(row.start_ns, date=False)[:5]}"


def chance(share: float) -> str:
    return f"< {LEAST_CHANCE:.0e}" if share < LEAST_CHANCE else number(share, ".1e")


def _band(row: AmbiguityRow) -> str:
    """The satellite's letter already names the system."""
    return row.signal.split(" ", 1)[-1]
