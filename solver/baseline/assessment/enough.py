"""Whether there is enough data to leave the site."""

from dataclasses import dataclass
from typing import Literal

from solver.baseline.assessment.more_time import more_time_words
from solver.baseline.result import BaselineResult
from solver.core import GpsbpError, NoOrbits

# Findings that are put right by a setting, with the data already in hand.
OFFICE_FLAGS = ("antennas", "base-position", "geoid", "height", "model-off")


@dataclass(frozen=True)
class FieldCall:
    """What to do at the tripod."""

    level: Literal["pass", "flag", "fail", "note"]
    word: str
    why: str

    @property
    def enough(self) -> bool:
        return self.word == "enough"


def field_call(result: BaselineResult) -> FieldCall:
    """Enough is a pass, or a result flagged only for what more data would not change.

    Each repeated check is another chance to accept wrong integers, so the fix must be surer than
    for a pass.
    """
    doubts = [finding for finding in result.findings if finding.level != "note"]
    sound = all(finding.code in OFFICE_FLAGS and finding.level == "flag" for finding in doubts)
    if sound and result.search and not result.search.conclusive:
        return FieldCall("note", "keep observing", "Fixed, but not yet surely enough to leave.")
    if not doubts:
        return FieldCall(
            "pass", "enough", f"{result.status.capitalize()}, and within the tolerance."
        )
    if sound:
        return FieldCall(
            "flag", "enough", f"But check before you leave: {' '.join(result.reasons)}"
        )
    if result.more_time_s:
        return FieldCall("note", "keep observing", f"Stay {more_time_words(result)}.")
    gravest = next((f for f in doubts if f.code not in OFFICE_FLAGS), doubts[0])
    level: Literal["fail", "note"] = "fail" if result.verdict == "fail" else "note"
    return FieldCall(level, "keep observing", f"{gravest.text} {gravest.advice}".strip())


def waiting_call(error: GpsbpError | None) -> FieldCall:
    """For files that cannot be solved yet; with None, for an occupation that has just begun."""
    if error is None:
        return FieldCall("note", "keep observing", "Waiting for the first epochs on this point.")
    if isinstance(error, NoOrbits):
        why = "No orbits yet. A receiver sends them within a minute or two, if it is set to."
        return FieldCall("note", "keep observing", why)
    return FieldCall("note", "keep observing", f"No solution yet. {error.title}: {error.cause}")
