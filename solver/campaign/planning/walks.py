"""A rover that was carried from mark to mark: each of its stops is an occupation."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.campaign.project import CampaignProject, WalkFile
from solver.core import (
    ON_THE_MOVE,
    SECOND_NS,
    Finding,
    InputError,
    Observations,
    OnProgress,
    Remark,
    Settings,
    SystemObservations,
    inner_record,
    to_ns,
)
from solver.formats import Contents
from solver.models import Orbits
from solver.observables import TAG_SLACK_NS, BaselineData
from solver.sources import StopTable, in_memory, join_rover, stop_table_of
from solver.track import (
    StopSpan,
    Stretch,
    TrackData,
    TrackResult,
    by_standstill,
    joined_span,
    solve_track,
    span_of,
    standstill_notes,
    table_findings,
)

# A longer stop is a static occupation: it fixes on its own, and averages better that way.
LONGEST_STOP_NS = 600 * SECOND_NS


@inner_record
class WalkRecord:
    """All that one carried rover recorded."""

    whole: Observations
    stretches: tuple[Stretch, ...]
    marked: tuple[Observations, ...]  # the occupations that its file gives
    named: WalkFile | None  # the project's entry for it, which decides its stops
    solved: dict[object, TrackResult]  # by base and settings
    table: StopTable | None = None  # of its stops, if it is named with one

    @property
    def set_ups(self) -> tuple[StopSpan, ...]:
        """Its stops, if they are static occupations and the path between them is of no use."""
        return self.named.spans if self.named and self.named.static else ()

    def takes(self, part: Observations) -> bool:
        """Whether one of a file's occupations is replaced by this walk's stops."""
        return part.sources[0] in self.whole.sources and bool(self.named or is_brief(part))

    def uses(self, remark: Remark) -> bool:
        """Whether a reader's remark is on skipped moving epochs, which this walk does use."""
        return remark.code == ON_THE_MOVE and remark.place.source in self.whole.sources


def is_brief(part: Observations) -> bool:
    return bool(part.time_ns[-1] - part.time_ns[0] < LONGEST_STOP_NS)


def find_walks(
    files: Sequence[tuple[os.PathLike[str], Contents]], project: CampaignProject
) -> list[WalkRecord]:
    """The files that the project names as walks, and those whose events say that they move."""
    named = {os.path.realpath(walk.rover): walk for walk in project.walks}
    walks = []
    for path, contents in files:
        parts = contents.observations
        asked = named.pop(os.path.realpath(path), None) if parts else None
        one_rover = len({(part.sources, part.station.antenna) for part in parts}) == 1
        if asked or (contents.moving and one_rover and any(map(is_brief, parts))):
            marked = tuple(map(in_memory, parts))
            whole, stretches = join_rover(marked, contents.moving)
            book = asked.stops if asked else None
            table = stop_table_of(book, whole, project.settings) if book else None
            walks.append(WalkRecord(whole, stretches, marked, asked, {}, table))
    for walk in named.values():
        raise InputError(
            "Not a rover's file",
            f"{walk.rover} is named as a walk, but gave the campaign no observations.",
            "Name a receiver's file that lies among the campaign's inputs.",
        )
    return walks


def stops_of(
    walk: WalkRecord,
    bases: Sequence[Observations],
    orbits: Orbits,
    settings: Settings,
    progress: OnProgress,
) -> tuple[list[Observations], list[Finding]]:
    """The observations of each stop, under its name and pole height; and findings on the stops."""

    def track(spans: Sequence[StopSpan] | None = ()) -> TrackResult:
        base = in_memory(_longest_with(walk.whole, bases))
        data = TrackData(BaselineData(base, walk.whole, orbits), walk.stretches)
        return solve_track(data, replace(settings, start=None, end=None), progress, stops=spans)

    if not walk.named:
        marked = {_span_of(part): part for part in filter(is_brief, walk.marked)}
        groups = by_standstill(list(marked), track)
        records = [
            _record_of(walk, joined_span(group)) if len(group) > 1 else marked[group[0]]
            for group in groups
        ]
        return records, standstill_notes(groups)
    if walk.set_ups:
        return [_record_of(walk, span) for span in walk.set_ups], []
    whole, table = walk.whole, walk.table
    _longest_with(whole, bases)  # which refuses a walk without a base
    spans = table.spans if table else walk.named.spans or None
    findings = table_findings(spans or ())
    if spans and all(span.start < span.end for span in spans):  # no need to look for standstills
        return _records(walk, by_standstill(spans, track), findings)
    result = track(spans)
    if not result.stops:
        remedy = "Give a table of its stops, or leave the file out."
        raise InputError("No stops", f"The rover of {whole.sources[0]} never stands still.", remedy)
    found = result.stop_source == "data"
    prefix = f"{result.rover.name}_" * found
    if found and any(finding.code == "gaps" for finding in result.findings):
        text = f"{whole.sources[0]} has positions for only a part of its time, so stops may lack."
        findings.append(Finding("flag", "gaps", text, "Give a table of its stops."))
    named = [replace(stop.span, name=prefix + stop.name) for stop in result.stops]
    return _records(walk, by_standstill(named, lambda: result), findings)


def _records(
    walk: WalkRecord, standstills: Sequence[Sequence[StopSpan]], findings: Sequence[Finding]
) -> tuple[list[Observations], list[Finding]]:
    records = [_record_of(walk, joined_span(group)) for group in standstills]
    return records, [*findings, *standstill_notes(standstills)]


def _span_of(part: Observations) -> StopSpan:
    station = part.station
    span = span_of(station.marker or "unnamed", int(part.time_ns[0]), int(part.time_ns[-1]))
    return replace(span, height_m=station.antenna_enu_m[2] if station.height_known else None)


def _longest_with(rover: Observations, bases: Sequence[Observations]) -> Observations:
    def common_ns(base: Observations) -> int:
        ends_ns = np.array([base.time_ns[[0, -1]], rover.time_ns[[0, -1]]])
        return int(ends_ns[:, 1].min() - ends_ns[:, 0].max())

    if (base := max(bases, key=common_ns, default=None)) is None or common_ns(base) <= 0:
        raise InputError(
            "No base for the walk",
            f"No other receiver observed while {rover.sources[0]} did.",
            "Add a reference station's file for that time.",
        )
    return base


def _record_of(walk: WalkRecord, span: StopSpan) -> Observations:
    """The observations of one stop. Without a pole height, it has that of the header in force."""
    whole = walk.whole
    limits_ns = to_ns(span.start) - TAG_SLACK_NS, to_ns(span.end) + TAG_SLACK_NS
    first, end = np.searchsorted(whole.time_ns, limits_ns)
    if end - first < 2:
        raise InputError(
            "A stop without observations",
            f"{whole.sources[0]} shows no stop for {span.name} at {span.start:%H:%M:%S}.",
            "Correct its times in the table, which are GPS time, or remove it.",
        )
    systems = {}
    for letter, records in whole.systems.items():
        rows = slice(*np.searchsorted(records.epoch_index, [first, end]))
        values = {n: v[rows] for n, v in records.values.items() if not np.isnan(v[rows]).all()}
        if values:
            flags = {n: each[rows] for n, each in records.flags.items() if n in values}
            indices = records.epoch_index[rows] - first, records.satellite_index[rows]
            systems[letter] = SystemObservations(records.satellites, *indices, values, flags)
    begun = [each for each in walk.stretches if each.first <= (first + end) // 2]
    east_m, north_m, header_m = begun[-1].station.antenna_enu_m
    station = replace(
        whole.station,
        marker=span.name,
        antenna_enu_m=(east_m, north_m, header_m if span.height_m is None else span.height_m),
        height_known=whole.station.height_known or span.height_m is not None,
    )
    return replace(
        whole,
        station=station,
        time_ns=whole.time_ns[first:end],
        systems=systems,
        events=(),
        doubts=(*whole.doubts, *span.doubts),
    )
