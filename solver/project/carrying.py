"""Copies what was typed for one base and one rover into the campaign that has their files.

Each entry on the left becomes the one on the right. `overlap.py` reads them back.

a name, an antenna, a height       a correction of the file's occupation
the base position and its system   a typed known point, and the campaign's grid
stops and pole heights             the rover's walk
cuts, times, dropped satellites    an edit of the baselines between the two
other settings, ANTEX files        the campaign's own
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from solver.adjustment import TypedPoint
from solver.campaign import (
    CampaignProject,
    Correction,
    Occupation,
    WalkFile,
    plan_control,
)
from solver.coordinates import grid_of_base
from solver.core import BaseOrigin, InputError, OnProgress, same_name, to_ns
from solver.project.baseline_project import BaselineProject
from solver.project.campaign_state import CampaignState, change_state
from solver.project.control_rows import control_cells, in_frame_of, own_position_cells, shares_frame
from solver.project.editing import correction_of, with_corrections, with_edit, with_typed_point
from solver.project.overlap import SAME_POSITION_M, Overlap, is_visit
from solver.project.typed import DATA_EDITS, GENERAL, SET_UP, Typed, real_paths, typed_in
from solver.sources import file_start
from solver.track import StopSpan


def with_files(project: CampaignProject, pair: BaselineProject) -> CampaignProject:
    """The campaign, with the pair's files added unless its folders hold them already."""
    folders, files = real_paths(project.inputs), (*pair.base, *pair.rover, *pair.orbits)
    outside = (
        path
        for path, real in zip(files, real_paths(files), strict=True)
        if not any(map(real.is_relative_to, folders))
    )
    return replace(project, inputs=(*project.inputs, *outside))


def carry(
    state: CampaignState, pair: BaselineProject, typed: Typed, progress: OnProgress
) -> tuple[CampaignState, list[InputError]]:
    """The campaign with the `typed` entries, and an error for each kind that it could not take."""
    stages: dict[str, Callable[[Overlap, Typed], CampaignProject]] = {
        "files": _with_antex,
        "stops": _with_stops,
        "names, antennas and heights": _with_set_ups,
        "settings": _with_settings,
        "base position": _with_positions,
    }
    refusals = []
    for what, stage in stages.items():
        try:
            if (project := stage(Overlap(state, pair), typed)) != state.project:
                state = change_state(state, project, False, progress)
        except InputError as error:
            refusals.append(InputError(f"Not taken over: the {what}", error.cause, error.remedy))
    return state, refusals


def _with_antex(overlap: Overlap, typed: Typed) -> CampaignProject:
    project = with_files(overlap.project, overlap.pair)
    if (None, "antex") not in typed:
        return project
    *more, antex = typed[None, "antex"] or [None]
    inputs = (path for path in project.inputs if path not in overlap.more_antex())
    return replace(project, antex=antex, inputs=(*inputs, *more))


def _with_stops(overlap: Overlap, typed: Typed) -> CampaignProject:
    """Stops replace the rover's occupations, and with them their corrected names and heights."""
    walks, replaced = dict(overlap.walks), []
    for path in (p for p, what in typed if what == "stops" and p and p in overlap.by_file):
        pole_m = overlap.pair.settings.rover.vertical_m if path in overlap.rover else None
        spans = tuple(
            replace(span, height_m=pole_m if span.height_m is None else span.height_m)
            for span in typed[path, "stops"] or ()
            if path not in overlap.rover or _file_at(span, overlap.rover) == path
        )
        walks.pop(path, None)
        walks |= {path: WalkFile(path, spans=spans)} if spans else {}
        for old in overlap.by_file[path]:
            stays = path in overlap.walks and any(is_visit(old, span) for span in spans)
            replaced.append(Correction(old.key, skip=stays and correction_of(old).skip))
    project = replace(overlap.project, walks=tuple(walks.values()))
    return with_corrections(project, overlap.plan, replaced) if replaced else project


def _file_at(span: StopSpan, paths: Sequence[Path]) -> Path:
    """Of a rover's files, the last that began before the stop ended."""
    starts = sorted((start.start_ns, path) for path in paths if (start := file_start(path)))
    return [paths[0], *(path for start_ns, path in starts if start_ns < to_ns(span.end))][-1]


def _with_set_ups(overlap: Overlap, typed: Typed) -> CampaignProject:
    if any(what == "stops" for _, what in typed):  # new stops have no antenna yet
        typed = {k: v for k, v in typed_in(overlap.pair).items() if k[1] == "antenna" and v} | typed
    project = overlap.project
    changed: dict[Occupation, Correction] = {}
    for (path, what), value in typed.items():
        if not path or what not in SET_UP or (path in overlap.walks and what != "antenna"):
            continue
        for occupation in _required(overlap, path):
            if what == "name" and occupation.is_stop:
                continue
            before = changed.get(occupation, correction_of(occupation))
            height_m, slant = value if what == "height" and value else (None, None)
            entries = {"height_m": height_m, "slant": slant} if what == "height" else {what: value}
            changed[occupation] = replace(before, **entries)
            if what == "name":  # a typed position is of the mark, whatever that is called
                name = value or occupation.header.marker or occupation.station
                points = (
                    replace(point, station=name) if point.station == occupation.station else point
                    for point in project.typed_control
                )
                project = replace(project, typed_control=tuple(points))
    return with_corrections(project, overlap.plan, changed.values()) if changed else project


def _with_settings(overlap: Overlap, typed: Typed) -> CampaignProject:
    project, baselines = overlap.project, overlap.baselines
    changes = {what: value for (path, what), value in typed.items() if what in GENERAL}
    alone = set(overlap.by_file) <= set(real_paths(overlap.pair.base + overlap.pair.rover))
    own = {*overlap.changes(baselines), *(() if alone else DATA_EDITS)} & set(changes)
    if own and not baselines:
        cause = "The campaign has no baseline between these two files, for their cuts and times."
        raise InputError("No such baseline", cause, "Give the settings again with s.")
    for pair in baselines if own else ():
        edit = overlap.changes([pair]) | {name: changes[name] for name in own}
        project = with_edit(project, overlap.plan, pair, replace(project.settings, **edit))
    general = {name: value for name, value in changes.items() if name not in own}
    return replace(project, settings=replace(project.settings, **general))


def _with_positions(overlap: Overlap, typed: Typed) -> CampaignProject:
    project = overlap.project
    for path in (path for path, what in typed if what == "position" and path):
        station, position = _required(overlap, path)[0].station, typed[path, "position"]
        project = _with_position(overlap, project, station, *(position or (None, None)))
    return project


def _with_position(
    overlap: Overlap,
    project: CampaignProject,
    station: str,
    xyz_m: tuple[float, float, float] | None,
    origin: BaseOrigin | None,
) -> CampaignProject:
    plan, crs = overlap.plan, origin.crs if origin else None
    if xyz_m is None:
        return with_typed_point(project, plan, station, None)
    geoid = origin.geoid if origin else None
    remedy = "Type it on the Control tab, in the system of the other control."
    if project.control or any(not same_name(p.station, station) for p in project.typed_control):
        control = plan_control(project, plan)
        if control.grid.control_crs != crs or not shares_frame(control, origin):
            cause = f"The position of {station} is in another system than the campaign's control."
            raise InputError("Another system", cause, remedy)
    else:
        grid = project.grid
        results = crs if grid.crs in (None, grid.control_crs) else grid.crs
        grid = replace(grid, crs=results, control_crs=crs, geoid=geoid or grid.geoid)
        if (stated_m := grid_of_base(origin).geoid_sigma_m) is not None:
            grid = replace(grid, geoid_sigma_m=stated_m)
        project = replace(project, grid=in_frame_of(grid, project.typed_control, origin))
    point = TypedPoint(station, control_cells(xyz_m, crs, geoid) + own_position_cells(origin))
    project = with_typed_point(project, plan, station, point)
    read = next(e for e in plan_control(project, plan).entries if e.station == station).point.xyz_m
    if read is None or math.dist(read, xyz_m) > SAME_POSITION_M:
        cause = f"The campaign's frame or geoid would put {station} elsewhere."
        raise InputError("Another system", cause, remedy)
    return project


def _required(overlap: Overlap, path: Path) -> list[Occupation]:
    if not (found := overlap.set_ups(path)):
        cause = f"In the campaign, {path.name} is not one occupation."
        raise InputError("Which occupation?", cause, "Type it on the Occupations tab.")
    return found
