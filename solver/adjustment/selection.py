"""Which vectors enter an adjustment, and what their own verdicts mean for it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from solver.adjustment.graph import link, pieces
from solver.core import Finding, Vector, station_names
from solver.formats import counted, listed

# Why a vector is not in the adjustment. The JSON has these values, so they must not change.
NO_SOLUTION = "no solution"  # its baseline could not be solved
LEFT_OUT = "left out"  # it is marked as not to be used
FAILED = "failed"  # its verdict is a fail
FLOAT = "float"  # it is not fixed, and does not pass

# The findings of a vector whose file gives a status but no reasons.
_BY_STATUS = {
    "float": Finding("flag", "float", "Its ambiguities are not fixed.", "Observe it again."),
    "forced": Finding(
        "flag", "forced", "Its integers were not validated.", "Confirm it with another session."
    ),
}
_SEE_ITS_OWN = "See the report of the baseline."


def why_unsound(status: str, verdict: str) -> str:
    """Why a vector does not enter on its own merits; empty if it does."""
    if verdict == "fail":
        return FAILED
    return FLOAT if status == "float" and verdict != "pass" else ""


def choose_vectors(vectors: Sequence[Vector]) -> list[str]:
    """For each vector, why it is not used; empty if it is.

    Unless the user says otherwise, sound vectors are used and failed ones are not. A float vector
    is used only if it reaches a station that the sound ones do not.
    """
    merits = [why_unsound(vector.status, vector.verdict) for vector in vectors]
    sound = [v for v, why in zip(vectors, merits, strict=True) if not why and v.use is not False]
    joined = pieces(link((0, v.base, v.rover) for v in sound)) if FLOAT in merits else []
    piece_of = {name: index for index, piece in enumerate(joined) for name in piece}

    def why_unused(vector: Vector, merit: str) -> str:
        if vector.use is not None:
            return "" if vector.use else LEFT_OUT
        needed = piece_of.get(vector.base, -1) != piece_of.get(vector.rover, -2)
        return "" if merit == FLOAT and needed else merit

    return list(map(why_unused, vectors, merits))


def vector_findings(
    vectors: Sequence[Vector], why_unused: Sequence[str], labels: Sequence[str]
) -> Iterator[Finding]:
    """Findings on the vectors that were left out, and the flags of those that are used."""
    groups: dict[str, list[tuple[str, Vector]]] = defaultdict(list)
    for vector, why, label in zip(vectors, why_unused, labels, strict=True):
        groups[why].append((label, vector))
    for why, words in ((FAILED, "failed"), (FLOAT, "stayed float")):
        if group := groups[why]:
            reason = _flags_and_fails(group[0][1])[0].sentences
            yield not_used([label for label, _ in group], words, reason)
    if group := groups[LEFT_OUT]:
        names = listed([label for label, _ in group], 4)
        yield Finding("note", "left-out", f"Left out, as asked: {names}.")
    yield from _doubtful(groups[""])


def not_used(labels: Sequence[str], words: str, reason: str) -> Finding:
    """A flag on baselines that share one fate. `reason` is that of the first of them."""
    return Finding(
        "flag",
        "not-used",
        f"Not in the adjustment: {counted(len(labels), 'baseline')} that {words} "
        f"({listed(labels, 4)}).",
        f"{labels[0]}: {reason}" if len(labels) > 1 else reason,
    )


def lost_stations(tried: set[str], used: Sequence[Vector]) -> Iterator[Finding]:
    if lost := sorted(tried.difference(station_names(used))):
        yield Finding(
            "flag",
            "station-lost",
            f"No coordinates for {listed(lost)}: no usable baseline reaches there.",
            "Look at why they failed, or observe again.",
        )


def _flags_and_fails(vector: Vector) -> list[Finding]:
    """A vector's findings other than notes, made from its status or verdict if it has none."""
    found = [finding for finding in vector.findings if finding.level != "note"]
    unfixed = vector.status == "forced" or why_unsound(vector.status, vector.verdict) == FLOAT
    if unfixed and not found:
        found.append(_BY_STATUS[vector.status])
    if vector.verdict == "fail" and all(finding.level != "fail" for finding in found):
        return [Finding("fail", "verdict", "Its verdict is fail.", _SEE_ITS_OWN), *found]
    if vector.verdict == "flag" and not found:
        return [Finding("flag", "verdict", "Its verdict is flag.", _SEE_ITS_OWN)]
    return found


def _doubtful(used: Sequence[tuple[str, Vector]]) -> Iterator[Finding]:
    groups: dict[tuple[str, str], list[tuple[str, Finding]]] = defaultdict(list)
    for label, vector in used:
        for finding in _flags_and_fails(vector):
            groups[finding.level, finding.code].append((label, finding))
    for (first, finding), *rest in groups.values():
        others = list(dict.fromkeys(label for label, _ in rest if label != first))
        likewise = f" Likewise {listed(others, 4)}." if others else ""
        text = f"{first} is in the adjustment. {finding.text}{likewise}"
        yield Finding(finding.level, f"baseline-{finding.code}", text, finding.advice)
