"""The vectors to a walk's stops. The walk is solved once for each base."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from solver.campaign.planning.field_data import FieldData
from solver.campaign.planning.plan import Pair
from solver.campaign.result import CampaignBaseline
from solver.campaign.solving.tasks import baseline_data
from solver.campaign.stop_vector import vector_to_stop
from solver.core import GpsbpError, OnProgress, Settings, StationSettings
from solver.observables import SATELLITE_RANGE_M
from solver.track import (
    HEIGHT_IN_DOUBT,
    TABLE_IN_DOUBT,
    Stop,
    StopSpan,
    TrackData,
    TrackResult,
    solve_track,
    span_of,
    with_stops,
)

# A baseline is solved again if a better base position would move it by more than this.
NEGLIGIBLE_M = 0.0003
# A walk is also solved again if its base has moved this far, since the check of that position
# against the code may then differ.
SAME_BASE_M = 5.0
# A static solution of a shorter stop is not tried: it has too little data to do better.
SHORTEST_STATIC_S = 60.0
# The codes of findings on two stops together. A campaign compares its vectors by adjusting them.
_BETWEEN_STOPS = ("repeat", "overlap")
# The codes of findings that the antenna did not stand still.
_MOVED = ("moved", "halves")


def solve_stops(
    data: FieldData, settings: Mapping[Pair, Settings], progress: OnProgress
) -> Iterator[CampaignBaseline]:
    """Solves pairs whose rover is a stop. One solution serves each walk, base and settings."""
    groups: dict[tuple[object, ...], list[Pair]] = defaultdict(list)
    for pair, chosen in settings.items():
        walk = data.recordings[pair.rover.index].walk
        groups[id(walk), pair.base.index, _for_the_walk(chosen)].append(pair)
    for pairs in groups.values():
        farthest = max(pairs, key=lambda pair: pair.length_m)
        try:
            track = _solve_walk(data, farthest, settings[farthest], progress)
        except GpsbpError as error:
            yield from (CampaignBaseline.unsolved(pair, error) for pair in pairs)
            continue
        spans = {pair: _span(pair, data) for pair in pairs}
        stops = {stop.span: stop for stop in with_stops(track, list(spans.values())).stops}
        for pair, span in spans.items():
            yield _baseline(pair, track, stops[span], settings[pair])


def may_do_better_alone(stop: CampaignBaseline) -> bool:
    """Whether the walk left a stop unfixed that a static solution of its own epochs might fix."""
    result = stop.result
    moved = result and any(finding.code in _MOVED for finding in result.findings)
    fixed = result and result.status == "fixed"
    return stop.pair.duration_s >= SHORTEST_STATIC_S and not (fixed or moved)


def _for_the_walk(settings: Settings) -> Settings:
    """The settings without what differs between stops: name, pole and rounded base position."""
    return replace(settings, rover=StationSettings(antenna=settings.rover.antenna), base_xyz_m=None)


def _solve_walk(
    data: FieldData, farthest: Pair, settings: Settings, progress: OnProgress
) -> TrackResult:
    """The walk keeps its solutions, so that correcting a stop's name or pole solves nothing."""
    walk, base_xyz_m = data.recordings[farthest.rover.index].walk, settings.base_xyz_m
    assert walk and base_xyz_m
    shared = _for_the_walk(settings)
    key = farthest.base.index, shared
    reach_m = min(NEGLIGIBLE_M * SATELLITE_RANGE_M / max(farthest.length_m, 1.0), SAME_BASE_M)
    if key not in walk.solved or math.dist(walk.solved[key].base.mark_xyz_m, base_xyz_m) > reach_m:
        whole = TrackData(replace(baseline_data(data, farthest), rover=walk.whole), walk.stretches)
        held = replace(shared, base_xyz_m=base_xyz_m)
        walk.solved[key] = solve_track(whole, held, progress, stops=())
    return walk.solved[key]


def _span(pair: Pair, data: FieldData) -> StopSpan:
    stop = pair.rover
    doubts = data.recordings[stop.index].observations.doubts
    of_table = tuple(each for each in doubts if each.code in (TABLE_IN_DOUBT, HEIGHT_IN_DOUBT))
    span = replace(span_of(stop.station, stop.start_ns, stop.end_ns), doubts=of_table)
    return replace(span, height_m=stop.height_m) if stop.height_known else span


def _baseline(pair: Pair, track: TrackResult, stop: Stop, settings: Settings) -> CampaignBaseline:
    if stop.solution is None:
        return CampaignBaseline(pair, None, stop.reasons[0])
    own = tuple(finding for finding in stop.findings if finding.code not in _BETWEEN_STOPS)
    vector = vector_to_stop(track, replace(stop, findings=own))
    rover = replace(vector.rover, header=pair.rover.header)
    if (code_xyz_m := pair.rover.code_xyz_m) is not None:
        rover = replace(rover, code_xyz_m=code_xyz_m, code_sigma_m=pair.rover.code_sigma_m)
    if pair.rover.height_known and "height" not in pair.rover.corrected:
        rover = replace(rover, height_source="header")
    return CampaignBaseline(pair, replace(vector, rover=rover, settings=settings))
