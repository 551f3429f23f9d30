"""Whether a track can be trusted as a whole. Each stop has a verdict of its own besides."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from solver.core import (
    SYSTEM_NAMES,
    Finding,
    format_length,
    geoid_findings_of_line,
    gravest_first,
    precision_95_m,
    precision_finding,
    tolerance_of,
)
from solver.formats import counted
from solver.stochastic import NOISY_PHASE_M
from solver.track.result import TABLE_IN_DOUBT, StopSpan, TrackResult

# A path is flagged unless this share of the rover's epochs is fixed.
WELL_FIXED = 0.95
NAMED_STOPS = 6  # in one finding


def judge_track(result: TrackResult) -> tuple[Finding, ...]:
    settled = result.stops and all(stop.span.height_m is not None for stop in result.stops)
    findings = [
        finding
        if not settled or finding in result.pole_findings or result.flight
        else replace(finding, level="note", advice="The stops have heights of their own.")
        for finding in result.set_up_findings
    ]
    findings += table_findings([stop.span for stop in result.stops])
    for check in (_path, _base, _stops, _events):
        findings += check(result)
    if result.flight:
        findings += [*result.flight.position_findings, *result.flight.matching_findings]
    return gravest_first(findings)


def _path(result: TrackResult) -> Iterator[Finding]:
    path, fixed = result.path, result.fixed_epochs
    advice = "Use more signals or a nearer base, and keep the sky clear for longer at a time."
    if result.settings.ambiguities == "float":
        yield Finding("flag", "float", "The ambiguities were left float, as you chose.")
    elif fixed < WELL_FIXED * len(path):
        text = f"{len(path) - fixed:,} of {len(path):,} positions are float."
        yield Finding("flag", "float", text, "Their error bars say what they are good for.")
    if not fixed:
        best = int(np.trace(path.covariance_m2, axis1=1, axis2=2).argmin())
        precision_m = precision_95_m(result.axes @ path.covariance_m2[best] @ result.axes.T)
        allowed_m = tolerance_of(result.settings).over(float(np.linalg.norm(path.dxyz_m[best])))
        if finding := precision_finding(precision_m, allowed_m, advice):
            yield replace(finding, text=f"No position is better than this. {finding.text}")
    else:
        farthest = int(np.where(path.fixed, np.linalg.norm(path.dxyz_m, axis=1), -1).argmax())
        _, vertical_m = precision_95_m(result.axes @ path.covariance_m2[farthest] @ result.axes.T)
        for finding in geoid_findings_of_line(result.settings, path.dxyz_m[farthest], vertical_m):
            yield replace(finding, text=f"The path goes far from the base. {finding.text}")
    if (missing := result.rover_epochs - len(path)) > (1 - WELL_FIXED) * result.rover_epochs:
        text = f"{missing:,} of the rover's {result.rover_epochs:,} epochs have no position."
        advice = "The base did not record then, or too few satellites were in view."
        yield Finding("flag", "gaps", text, advice)
    if unchecked := int(np.count_nonzero(~path.checked)):
        text = (
            f"Nothing checks {unchecked:,} of {len(path):,} positions: they have no satellite to "
            "spare, and no tie to an epoch that has."
        )
        advice = (
            "They can be much further off than their error bars say. The CSV and JSON mark them."
        )
        yield Finding(
            "flag" if unchecked > (1 - WELL_FIXED) * len(path) else "note",
            "unchecked",
            text,
            advice,
        )
    yield from noisy_phase(result.phase_rms_m)


def noisy_phase(rms_m: float) -> Iterator[Finding]:
    """Of a whole path, or of one stop."""
    if rms_m > NOISY_PHASE_M:
        text = f"The phase residuals are {format_length(rms_m)} RMS."
        yield Finding("flag", "noisy", text, "Look for obstructions, or a satellite to leave out.")


def _base(result: TrackResult) -> Iterator[Finding]:
    if lacks := [
        f"{SYSTEM_NAMES[system]} at {share:.0%}"
        for system, share in result.base_lacks
        if share > 1 - WELL_FIXED
    ]:
        text = (
            f"The base lacks {' and '.join(lacks)} of its epochs. Gaps of up to a minute were "
            "interpolated."
        )
        advice = "Its stream may have lost messages, or send its systems at different rates."
        yield Finding("note", "base-gaps", text, advice)


def table_findings(spans: Sequence[StopSpan]) -> list[Finding]:
    """What the reader of their table said. Doubts with the same remedy are given once."""
    alike: dict[str, dict[Finding, None]] = defaultdict(dict)
    for doubt in (doubt for span in spans for doubt in span.doubts):
        alike[doubt.advice][doubt] = None
    findings = []
    for first, *others in alike.values():
        more = f" Likewise {counted(len(others), 'other row')}." if others else ""
        findings.append(replace(first, text=first.text + more))
    notes = dict.fromkeys(note for span in spans for note in span.notes)
    return [*findings, *(Finding("note", TABLE_IN_DOUBT, note) for note in notes)]


def _stops(result: TrackResult) -> Iterator[Finding]:
    """A stop that was only found in the data may be a traffic light, so it fails no track.

    On a flight it is only a pause or a hover, and does not count at all.
    """
    doubtful = [
        stop
        for stop in result.stops
        if set(stop.findings).difference(result.set_up_findings, result.pole_findings)
        and not (result.flight and stop.found)
    ]
    if doubtful:
        names = ", ".join(stop.name for stop in doubtful[:NAMED_STOPS])
        names += ", …" * (len(doubtful) > NAMED_STOPS)
        text = f"Stops with a flag or a fail of their own: {len(doubtful)} of {len(result.stops)}"
        text += f" ({names})."
        failed = any(stop.verdict == "fail" and not stop.found for stop in doubtful)
        yield Finding("fail" if failed else "flag", "stops", text, "Each gives its reasons.")


def _events(result: TrackResult) -> Iterator[Finding]:
    if loose := sum(event.status != "fixed" for event in result.events):
        lost = sum(event.solution is None for event in result.events)
        text = f"{loose} of {len(result.events)} events are not fixed; {lost} have no position."
        yield Finding("flag", "events", text, "Log faster, and keep the sky clear.")
    pairs = [(a, b) for a, b in pairwise(result.events) if b.number > a.number + 1]
    if pairs and not (result.flight and result.flight.data.photographs):  # which tell of their own
        missing = sum(b.number - a.number - 1 for a, b in pairs)
        text = (
            f"The receiver counted {counted(missing, 'pulse')} whose time is missing from its log "
            f"(first: number {pairs[0][0].number + 1}). The other events keep their numbers."
        )
        yield Finding("flag", "events-lost", text, "Match the photographs by number, not by row.")
