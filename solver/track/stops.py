"""Each stop's vector and verdict, from the path."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from typing import Literal

import numpy as np

from solver.core import (
    MILLISECOND_NS,
    Finding,
    Solution,
    enu_axes,
    format_length,
    format_span,
    format_time,
    geoid_findings_of_line,
    gravest_first,
    name_key,
    precision_95_m,
    precision_finding,
    same_name,
    to_datetime,
    to_ns,
    tolerance_of,
)
from solver.observables import TAG_SLACK_NS
from solver.quality import check_antenna_height
from solver.track.findings import judge_track, noisy_phase
from solver.track.result import Stop, StopSource, StopSpan, TrackResult
from solver.track.standing import (
    FEWEST_STOP_EPOCHS,
    STILL_SIGMAS,
    MeanPosition,
    find_stops,
    mean_position,
)

# A stop is flagged when the antenna was elsewhere for this share of its span,
AWAY_FLAG = 0.25
# and fails from this share on.
AWAY_FAIL = 0.5
# Two visits to one mark differ by chance alone by over this χ² (3 degrees of freedom) 1 in 1,000.
REPEAT_CHI_SQUARED = 16.3
# A time from a field book is noted this soon before the pole is set up, or after it is lifted.
NOTED_WITHIN = timedelta(seconds=3)


def with_stops(
    result: TrackResult, spans: Sequence[StopSpan] | None, source: StopSource = "table"
) -> TrackResult:
    """The same path with other stops, or (None) with those found in it. It takes no time."""
    unnamed = _unnamed(result, spans) if spans and source == "table" else set()
    if spans is None:
        time_ns, source = result.path.time_ns, "data"
        spans = [
            span_of(f"S{number:02d}", int(time_ns[first]), int(time_ns[last]))
            for number, (first, last) in enumerate(find_stops(result.path, result.axes), 1)
        ]
    elif any(span.start == span.end for span in spans):
        found = with_stops(result, None).stops
        spans = [_around(span, found) if span.start == span.end else span for span in spans]
    stops = [_solve_stop(result, span) for span in sorted(spans, key=lambda span: span.start)]
    stops = [replace(stop, found=source == "data" or stop.span in unnamed) for stop in stops]
    for first, second in _related(stops):
        for finding in _between(result, stops[first], stops[second]):
            for index in (first, second):
                findings = gravest_first([*stops[index].findings, finding])
                stops[index] = replace(stops[index], findings=findings)
    result = replace(result, stops=tuple(stops), stop_source=source)
    return replace(result, findings=judge_track(result))


def span_of(name: str, start_ns: int, end_ns: int) -> StopSpan:
    """To the millisecond."""
    start, end = (
        to_datetime((time_ns + MILLISECOND_NS // 2) // MILLISECOND_NS * MILLISECOND_NS)
        for time_ns in (start_ns, end_ns)
    )
    return StopSpan(name, start, end)


def _unnamed(result: TrackResult, spans: Sequence[StopSpan]) -> set[StopSpan]:
    """Those that still have the name and the times that they were found with.

    They come back among the given stops when another is edited, in the app or in an exported table.
    """
    numbered = [s for s in spans if re.fullmatch(r"S[0-9]{2,}", s.name) and s.start < s.end]
    found = [stop.span for stop in with_stops(result, None).stops] if numbered else []
    return {
        span
        for span in numbered
        if any(max(abs(f.start - span.start), abs(f.end - span.end)) <= NOTED_WITHIN for f in found)
    }


def _around(moment: StopSpan, found: Sequence[Stop]) -> StopSpan:
    """The standstill that holds the moment, or begins or ends within a few seconds of it."""

    def apart(stop: Stop) -> timedelta:
        return max(stop.span.start - moment.start, moment.start - stop.span.end)

    nearest = min(found, key=apart, default=None)
    if nearest is None or apart(nearest) > NOTED_WITHIN:
        return moment
    return replace(moment, start=nearest.span.start, end=nearest.span.end)


def _solve_stop(result: TrackResult, span: StopSpan) -> Stop:
    path = result.path
    slack_ns = min(TAG_SLACK_NS, int(path.interval_s * 4e8))
    limits_ns = to_ns(span.start) - slack_ns, to_ns(span.end) + slack_ns
    epochs = np.arange(*np.searchsorted(path.time_ns, limits_ns))
    if not len(epochs):
        finding = Finding(
            "fail",
            "no-data",
            f"There is no position from {format_span(to_ns(span.start), to_ns(span.end))}; the "
            f"path runs from {format_span(path.time_ns[0], path.time_ns[-1])}.",
            "Give the stop's times in GPS time, which is neither UTC nor local time.",
        )
        height_m = np.nan if span.height_m is None else span.height_m
        return Stop(span, 0, "none", None, height_m, (np.nan, np.nan), (finding,))

    middle = epochs[len(epochs) // 2]
    axes = enu_axes(result.base.mark_xyz_m + path.dxyz_m[middle])
    mean = mean_position(path, epochs, axes)
    height_m = float(path.height_m[middle]) if span.height_m is None else span.height_m
    pole_m = path.eccentricity_m[middle] + (height_m - path.height_m[middle]) * axes[2]
    solution = Solution(mean.antenna_m - pole_m, mean.covariance_m2)
    precision_m = precision_95_m(axes @ solution.covariance_m2 @ axes.T)
    allowed_m = tolerance_of(result.settings).over(solution.length_m)
    findings = list(_moved(mean, allowed_m))
    if not any(finding.level == "fail" for finding in findings):
        findings += _quality(mean, precision_m, allowed_m)
        findings += geoid_findings_of_line(result.settings, solution.dxyz_m, precision_m[1])
        findings += noisy_phase(path.phase_rms_m(mean.epochs))
    shared = result.set_up_findings if span.height_m is None else result.pole_findings
    findings += [finding for finding in shared if finding.level != "note"]
    findings += span.doubts
    if span.height_m is not None:
        findings += filter(None, [check_antenna_height(span.name, path.height_m[middle], height_m)])
    elif height_m != result.rover.antenna_enu_m[2]:
        findings += filter(None, [check_antenna_height(span.name, height_m, None)])
    status: Literal["fixed", "float"] = "fixed" if mean.fixed else "float"
    return Stop(
        span, len(mean.epochs), status, solution, height_m, precision_m, gravest_first(findings)
    )


def _moved(mean: MeanPosition, allowed_m: tuple[float, float]) -> Iterator[Finding]:
    advice = "Shorten the stop to the time on the mark, or split it."
    if mean.away > AWAY_FLAG:
        text = f"The antenna was elsewhere for {mean.away:.0%} of the stop."
        advice += " Its times must be GPS time, unless they are marked as UTC."
        yield Finding("fail" if mean.away >= AWAY_FAIL else "flag", "moved", text, advice)
    elif np.any((mean.drift_m > allowed_m) & (mean.drift_m > STILL_SIGMAS * mean.drift_noise_m)):
        across, up = map(format_length, mean.drift_m)
        text = f"The two halves of the stop disagree by {across} horizontally and {up} vertically."
        yield Finding("flag", "halves", text, advice)


def _quality(
    mean: MeanPosition, precision_m: tuple[float, float], allowed_m: tuple[float, float]
) -> Iterator[Finding]:
    advice = "Stay longer, and keep the sky clear on the way there."
    if not mean.fixed:
        yield Finding("flag", "float", "The ambiguities are not fixed during this stop.")
    elif len(mean.epochs) < FEWEST_STOP_EPOCHS:
        text = (
            f"The stop has only {len(mean.epochs)} epoch(s), too few to show that it stood still."
        )
        yield Finding("flag", "brief", text, "Stay for 15 seconds, and log every second.")
    if finding := precision_finding(precision_m, allowed_m, advice):
        yield finding


def _related(stops: Sequence[Stop]) -> list[tuple[int, int]]:
    """Of stops in order of time: neighbours, and each visit to a mark with the first and the last
    before it. So the work stays linear."""
    pairs, visits = set(pairwise(range(len(stops)))), defaultdict[str, list[int]](list)
    for index, stop in enumerate(stops):
        earlier = visits[name_key(stop.name)]
        pairs.update((each, index) for each in earlier[:1] + earlier[-1:])
        earlier.append(index)
    return sorted(pairs)


def _between(result: TrackResult, first: Stop, second: Stop) -> Iterator[Finding]:
    """What is wrong with two stops together: they overlap, or are one mark at two places."""
    if not (first.solution and second.solution):
        return
    if not same_name(first.name, second.name):
        if second.span.start < first.span.end:
            text = f"The stops {first.name} and {second.name} overlap in time."
            yield Finding("flag", "overlap", text, "Correct their times.")
        return
    apart_m = second.solution.dxyz_m - first.solution.dxyz_m
    covariance_m2 = first.solution.covariance_m2 + second.solution.covariance_m2
    east_m, north_m, up_m = result.axes @ apart_m
    sizes_m = np.array([np.hypot(east_m, north_m), abs(up_m)])
    allowed_m = np.sqrt(2) * np.array(tolerance_of(result.settings).over(first.solution.length_m))
    chi_squared = apart_m @ np.linalg.solve(covariance_m2, apart_m)
    if np.any(sizes_m > allowed_m) and chi_squared > REPEAT_CHI_SQUARED:
        times = (format_time(to_ns(stop.span.start), date=False) for stop in (first, second))
        text = (
            f"The visits to {first.name} at {' and '.join(times)} differ by "
            f"{format_length(sizes_m[0])} horizontally and {format_length(sizes_m[1])} vertically."
        )
        yield Finding("flag", "repeat", text, "Check their names and pole heights.")
