"""A track: its base, stops, events and path, in the system that its base was given in."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from solver.adjustment import choose_vectors
from solver.campaign import solved_vector, vector_to_stop
from solver.core import JobDetails, format_time, gravest, name_key, tolerance_of
from solver.report.adapters.from_base import BaseFrame
from solver.report.baseline.setup import end_corrections, end_sections
from solver.report.document import Section, in_part
from solver.report.inputs import checksummed, pair_inputs
from solver.report.points import SurveyPoint
from solver.report.rounding import iso_time
from solver.report.survey import Survey, SurveyLine, SurveyPath
from solver.report.track import stop_and_event_sections, track_processing, track_summary
from solver.track import Stop, TimeMark, TrackResult, by_standstill


def of_track(
    result: TrackResult, job: JobDetails | None = None, stops_file: Path | None = None
) -> Survey:
    """`stops_file` is the table that the stops were read from, if any."""
    path = result.path
    span_ns = int(path.time_ns[0]), int(path.time_ns[-1])
    frame = BaseFrame(result.base, result.settings, *span_ns)
    lines = _stop_lines(result, frame)
    of_base = gravest(each.level for each in result.findings if each in result.set_up_findings)
    stops = (
        _point(frame, stop, line.vector.rover, line.vector.status, stop.verdict)
        for stop, line in lines.items()
    )
    events = (
        _point(frame, event, str(event.number), event.status, result.event_verdict(event))
        for event in result.events
        if event.solution
    )
    delivered_m2 = result.axes @ (path.covariance_m2 + frame.covariance_m2) @ result.axes.T
    delivered_m2[:, 2, 2] += frame.geoid_m2(path.dxyz_m)
    return Survey(
        subject=result.title,
        job=job or JobDetails(),
        findings=result.findings,
        points=(frame.base_point(of_base, "base"), *stops, *events),
        lines=tuple(lines.values()),
        path=SurveyPath(path, frame.xyz_m(path.dxyz_m), delivered_m2, result.verdict_of),
        grid=frame.grid,
        observed_ns=span_ns,
        inputs=(*pair_inputs(result, "antennas"), *checksummed([("stops", stops_file)])),
        choices=result.settings,
        tolerance=tolerance_of(result.settings),
        summary=track_summary(result),
        working=lambda _: _working(result),
        track=result,
    )


def _stop_lines(result: TrackResult, frame: BaseFrame) -> dict[Stop, SurveyLine]:
    """Each stop is a session of its own, and all share the one set-up of the base. Of the stops of
    one standstill only the best is to be adjusted, since the others are no repeats."""
    base = result.base.name
    set_up = f"{base}@{format_time(result.path.time_ns[0])}"
    spellings: dict[str, str] = {}
    solved = {stop: vector_to_stop(result, stop) for stop in result.stops if stop.solution}
    vectors = []
    for stop, each in solved.items():
        name = spellings.setdefault(name_key(stop.name), frame.rover_name(stop.name))
        vector = frame.rotated(solved_vector(each, base, name))
        vectors.append(replace(vector, session=iso_time(stop.span.start), base_occupation=set_up))
    again = _listed_again(result, list(solved))
    vectors = [
        replace(v, use=False) if stop in again else v
        for stop, v in zip(solved, vectors, strict=True)
    ]
    lines = map(SurveyLine, vectors, solved.values(), choose_vectors(vectors))
    return dict(zip(solved, lines, strict=True))


def _listed_again(result: TrackResult, stops: Sequence[Stop]) -> set[Stop]:
    stop_of = {id(stop.span): stop for stop in stops}  # two rows may be equal
    kept = {
        min((stop_of[id(span)] for span in group), key=lambda s: (s.verdict != "pass", -s.epochs))
        for group in by_standstill([stop.span for stop in stops], lambda: result)
    }
    return set(stops) - kept


def _point(
    frame: BaseFrame, place: Stop | TimeMark, name: str, status: str, verdict: str
) -> SurveyPoint:
    assert place.solution
    files = {}
    if isinstance(place, Stop):
        kind, times = "stop", {"start": place.span.start, "end": place.span.end}
    else:
        kind, times = "event", {"time": place.time}
        files = {"photographs": " ".join(place.photographs)} if place.photographs else {}
    return frame.measured(
        name,
        place.solution,
        status=status,
        verdict=verdict,
        kind=kind,
        details={key: iso_time(time) for key, time in times.items()} | files,
        source=place,
    )


def _working(result: TrackResult) -> list[Section]:
    base, _ = end_sections(result)
    return [
        *stop_and_event_sections(result),
        *in_part("baselines", track_processing(result)),
        *in_part("occupations", base, *end_corrections(result)),
    ]
