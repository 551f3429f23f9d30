"""One name on two marks, and two names on one."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from solver.campaign.planning.field_data import FieldData
from solver.campaign.planning.plan import Occupation
from solver.campaign.solving.placing import Placed
from solver.core import SECOND_NS, Finding, enu_axes, name_key
from solver.formats import SAME_PLACE_M, same_recording

# Two code positions of one mark usually agree within this.
NEAR_BY_CODE_M = 5.0
# No centring error is this large: the tripod stood over another mark.
OTHER_MARK_M = 0.30
# One file often ends on the epoch with which the next begins.
_TOUCHING_NS = 5 * SECOND_NS

_RENAME = "Give each its right name (--rename)."


def separate_marks(
    occupations: Sequence[Occupation], data: FieldData
) -> tuple[list[Occupation], list[Finding]]:
    """Spell each name one way, and set apart the occupations that cannot be on the same mark."""
    taken = {name_key(each.station) for each in occupations}
    marks: dict[str, list[list[Occupation]]] = {}
    renamed, findings = [], []
    for each in occupations:
        if not each.why_unused:
            known = marks.setdefault(name_key(each.station), [])
            conflicts = [_conflict(each, mark, data) for mark in known]
            if "" in conflicts:
                mark = known[conflicts.index("")]
                each = replace(each, station=mark[0].station)
            else:
                known.append(mark := [])
                if conflicts:
                    spares = (f"{each.station}~{number}" for number in itertools.count(2))
                    name = next(name for name in spares if name_key(name) not in taken)
                    taken.add(name_key(name))
                    text = f"One name on two marks: {conflicts[0]}. The second is called {name}."
                    findings.append(Finding("flag", "one-name-two-marks", text, _RENAME))
                    each = replace(each, station=name)
            mark.append(each)
        renamed.append(each)
    return renamed, findings


def near_by_code(occupations: Sequence[Occupation]) -> Iterator[Finding]:
    """Different names that may be one mark. Only the baselines can tell."""
    seen = set()
    for one, other in _neighbours(occupations, NEAR_BY_CODE_M):
        names = frozenset((one.station, other.station))
        if not _together(one, other) and names not in seen:
            distance_m = one.distance_m(other.code_xyz_m)
            seen.add(names)
            yield Finding(
                "note",
                "near-marks",
                f"{one.station} and {other.station} lie {distance_m:.1f} m apart by their code "
                "positions, so they may be one mark.",
                "If they are, give them one name.",
            )


def one_name_on_two_marks(
    occupations: Sequence[Occupation], placed: Mapping[int, Placed]
) -> Iterator[Finding]:
    """A flag for each name whose occupations the fixed baselines place on different marks."""
    seen = set()
    for one, other in itertools.combinations(occupations, 2):
        here, there = placed[one.index], placed[other.index]
        if one.station == other.station and here.piece == there.piece and one.station not in seen:
            apart_m = math.hypot(*enu_axes(here.xyz_m)[:2] @ (there.xyz_m - here.xyz_m))
            if apart_m > OTHER_MARK_M:
                seen.add(one.station)
                both = f"{one.label} and {other.label}"
                text = f"One name on two marks: {both} lie {apart_m:.2f} m apart."
                yield Finding("flag", "one-name-two-marks", text, _RENAME)


def copies_under_two_names(occupations: Sequence[Occupation], data: FieldData) -> Iterator[Finding]:
    """A flag for each file that was copied and renamed, and would seem to confirm the original."""
    for one, other in _neighbours(occupations, SAME_PLACE_M):
        overlap = one.start_ns <= other.end_ns and other.start_ns <= one.end_ns
        if overlap and not _one_header_name(one, other) and _same_recording(one, other, data):
            yield Finding(
                "flag",
                "two-names-one-mark",
                f"Two names on one mark: {one.label} and {other.label} hold the same measurements.",
                "Skip one of them.",
            )


def _neighbours(
    occupations: Sequence[Occupation], within_m: float
) -> Iterator[tuple[Occupation, Occupation]]:
    """Each two that have different names, and code positions this near to each other."""
    placed = [each for each in occupations if each.code_xyz_m is not None]
    xyz_m = np.array([each.code_xyz_m for each in placed])
    for index, one in enumerate(placed):
        near = np.linalg.norm(xyz_m[index:] - xyz_m[index], axis=1) < within_m
        others = itertools.compress(placed[index:], near)
        yield from ((one, other) for other in others if other.station != one.station)


def _conflict(occupation: Occupation, mark: Sequence[Occupation], data: FieldData) -> str:
    """Why an occupation is not on the mark of some others of its name; empty if it can be."""
    first = mark[0]
    if (distance_m := occupation.distance_m(first.code_xyz_m)) > SAME_PLACE_M:
        apart = f"{distance_m:.0f} m" if distance_m < 1000 else f"{distance_m / 1000:.1f} km"
        return f"{_both(first, occupation)} lie {apart} apart"
    for other in mark:
        if _together(occupation, other):
            if _same_recording(occupation, other, data):
                return f"{_both(other, occupation)} are one recording under two headers"
            return f"{_both(other, occupation)} were observed at the same time"
    return ""


def _both(one: Occupation, other: Occupation) -> str:
    files = (each.key.rpartition("@")[0] for each in (one, other))
    return f"{one.station} in " + " and in ".join(files)


def _one_header_name(one: Occupation, other: Occupation) -> bool:
    """Whether `separate_marks` has told them apart, and said so already."""
    return one.station.partition("~")[0] == other.station.partition("~")[0]


def _together(one: Occupation, other: Occupation) -> bool:
    return min(one.end_ns, other.end_ns) - max(one.start_ns, other.start_ns) > _TOUCHING_NS


def _same_recording(one: Occupation, other: Occupation, data: FieldData) -> bool:
    first, second = (data.recordings[each.index].observations for each in (one, other))
    return bool(same_recording(first, second))
