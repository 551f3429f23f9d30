"""Where one base and one rover stand in a campaign, and what is typed for them there."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from solver.adjustment import TYPED
from solver.campaign import (
    Correction,
    Occupation,
    Pair,
    select_pairs,
)
from solver.coordinates import sea_level_of
from solver.core import BaseOrigin, to_ns
from solver.project.baseline_project import BaselineProject
from solver.project.campaign_state import CampaignState
from solver.project.editing import correction_of
from solver.project.typed import GENERAL, SET_UP, Typed, real_paths
from solver.track import StopSpan, span_of

SAME_POSITION_M = 0.0005  # typed coordinates are rounded to a fifth of this


class Overlap:
    """A campaign's state, and the place in it of one base and one rover."""

    def __init__(self, state: CampaignState, pair: BaselineProject) -> None:
        self.state, self.project, self.plan, self.pair = state, state.project, state.plan, pair
        self.rover = real_paths(pair.rover)
        self.by_file: dict[Path, list[Occupation]] = defaultdict(list)
        files = set(real_paths(tuple(file.path for file in state.data.files)))
        for occupation in self.plan.occupations:
            sources = real_paths(tuple(map(Path, occupation.files)))
            # The name of an archive's member begins with the archive's.
            for path in files & {path for source in sources for path in (source, *source.parents)}:
                self.by_file[path].append(occupation)
        self.walks = {real_paths((walk.rover,))[0]: walk for walk in self.project.walks}
        self.baselines = self._baselines()

    def _baselines(self) -> list[Pair]:
        base, rover = (
            {each for path in real_paths(paths) for each in self.by_file.get(path, ())}
            for paths in (self.pair.base, self.pair.rover)
        )
        start, end = self.pair.settings.start, self.pair.settings.end
        return [
            pair
            for pair in self.plan.pairs
            if {pair.base, pair.rover} & base and {pair.base, pair.rover} & rover
            if not (start and pair.end_ns <= to_ns(start))
            if not (end and pair.start_ns >= to_ns(end))
        ]

    def set_ups(self, path: Path) -> list[Occupation]:
        """The occupations to which an entry for this file applies.

        They are all its stops, or else the one occupation that the pair's baseline uses. There are
        none if that is ambiguous.
        """
        found = self.by_file.get(path, [])
        if len(found) < 2 or path in self.walks or any(each.is_stop for each in found):
            return found
        meant = {end for pair in self.baselines for end in (pair.base, pair.rover)} & {*found}
        return list(meant) if len(meant) == 1 else []

    def typed(self) -> Typed:
        """The campaign's entries, in the pair's terms. One that is ambiguous there is left out."""
        project = self.project
        settings = replace(project.settings, **self.changes(self.baselines[:1]))
        typed: Typed = {(None, name): getattr(settings, name) for name in GENERAL}
        typed[None, "antex"] = (*self.more_antex(), project.antex) if project.antex else ()
        for path in self.by_file:
            set_ups = self.set_ups(path)
            for what in ("antenna",) if path in self.walks else SET_UP:
                if len(values := {_entries(correction_of(o))[what] for o in set_ups}) == 1:
                    typed[path, what] = values.pop()
            if len(set_ups) == 1:
                typed |= self._position(path, set_ups[0].station)
            if path not in self.walks or not self.walks[path].stops:
                together = self.rover if path in self.rover else [path]
                typed[path, "stops"] = tuple(s for p in together for s in self._stops(p)) or None
        return typed

    def changes(self, baselines: Sequence[Pair]) -> dict[str, Any]:
        """The settings in which those baselines differ from the campaign."""
        edits = (e for e in self.project.edits if select_pairs(e.baseline, baselines))
        return {name: value for edit in edits for name, value in edit.changes.items()}

    def more_antex(self) -> list[Path]:
        files, project = self.state.data.files, self.project
        merged = {file.path for file in files if file.kinds == ("antex",)} - {project.antex}
        return [path for path in project.inputs if path in merged]

    def _position(self, path: Path, station: str) -> Typed:
        """The position that was typed for a station.

        A point from a control file is left out, because a copy of it would go stale when the file
        is corrected.
        """
        if not self.project.typed_control:
            return {(path, "position"): None}
        control, settings = self.state.preview[0], self.pair.settings
        typed = [entry for entry in control.entries if entry.table.source == TYPED]
        entry = next((e for e in typed if e.station == station and e.given == "3d"), None)
        if entry is None or entry.point.xyz_m is None or control.grid.frame:
            all_read = typed and all(e.station for e in typed) and entry is None
            return {(path, "position"): None} if all_read else {}
        x, y, z = entry.point.xyz_m.tolist()
        crs, origin = control.grid.control_crs, settings.base_origin
        same = settings.base_xyz_m and math.dist(settings.base_xyz_m, (x, y, z)) < SAME_POSITION_M
        if same and crs == (origin and origin.crs):
            return {(path, "position"): (settings.base_xyz_m, origin)}
        origin = BaseOrigin(
            text=f"{' '.join(entry.point.given)} in {entry.table.system}.",
            doubt=" ".join(entry.table.warnings),
            crs=crs,
            **sea_level_of(control.grid),
        )
        return {(path, "position"): ((x, y, z), origin if crs else None)}

    def _stops(self, path: Path) -> list[StopSpan]:
        """A walk's stops, with the names and the heights that were corrected in the campaign."""
        if path not in self.walks:
            return []
        visits, stops = self.by_file.get(path, []), []
        found = (span_of(each.station, each.start_ns, each.end_ns) for each in visits)
        for span in self.walks[path].spans or found:
            name, height_m = span.name, span.height_m
            at = bisect_right(visits, _middle_ns(span), key=lambda visit: visit.start_ns)
            for visit in (each for each in visits[at - 1 : at] if is_visit(each, span)):
                name = visit.station if "name" in visit.corrected else name
                height_m = visit.height_m if "height" in visit.corrected else height_m
            span = span if height_m == span.height_m else span.with_height(height_m)
            usual = height_m == self.pair.settings.rover.vertical_m
            stops.append(replace(span, name=name, height_m=None if usual else height_m))
        return stops


def _middle_ns(span: StopSpan) -> int:
    return to_ns(span.start + (span.end - span.start) / 2)


def is_visit(occupation: Occupation, span: StopSpan) -> bool:
    """Whether an occupation is the one that a stop's span describes."""
    return occupation.start_ns <= _middle_ns(span) <= occupation.end_ns


def _entries(correction: Correction) -> dict[str, Any]:
    height = correction.height_m, correction.slant
    entries = {"name": correction.name, "antenna": correction.antenna}
    return entries | {"height": None if height == (None, None) else height}
