"""Checks on the control itself: its place, its own verdict, and its names."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from solver.adjustment.control import Control, ControlEntry
from solver.coordinates import FEET_GUESSED, from_orbit_frame, table_allowance_m
from solver.core import (
    ENU_MASKS,
    SEMI_MAJOR_M,
    CodePosition,
    Finding,
    Floats,
    Remark,
    enu_axes,
    near_names,
)
from solver.formats import UNIT_SIZES_M, listed
from solver.quality import (
    AsWritten,
    Confirmation,
    Discrepancy,
    OwnPosition,
    compare_with_code,
    confirm,
    gains_on_code,
)

# A known point this close in plan to an adjusted station is that mark, whatever it is called.
_ON_THE_MARK_M = 1.0
# One this far from the station that it is named like is another mark, even on another datum.
_ELSEWHERE_M = 2000.0
_FOOT_M = UNIT_SIZES_M["ift"]


def refuted_control(control: Control, codes: Mapping[str, CodePosition]) -> list[Discrepancy]:
    """The known points, held or not, that lie too far from their code positions."""
    found = []
    for entry in control.observed:
        if entry.given and (code := codes.get(entry.station)):
            point = entry.placed(entry.given, code.xyz_m)
            if compare_with_code(point, code):  # looking for the cause is slow, so test first
                found.append(compare_with_code(point, code, _written(entry, code)))
    return [each for each in found if each]


def worth_locating(entry: ControlEntry, near_xyz_m: Floats, epoch: float) -> bool:
    """Whether its own position at `epoch` could check a point much better than the code does."""
    return bool(gains_on_code(_allowance_m(entry, near_xyz_m, epoch)).any())


def confirmed_control(
    control: Control, codes: Mapping[str, CodePosition], located: Mapping[str, OwnPosition]
) -> list[Confirmation]:
    """How well each known point, held or not, agrees with where its receiver alone puts it."""
    found = []
    for entry in control.observed:
        if entry.given and (code := codes.get(entry.station)):
            own, near_m, allowance_m = located.get(entry.station), code.xyz_m, np.full(2, np.inf)
            if own and own.xyz_m is not None:
                allowance_m = _allowance_m(entry, own.xyz_m, own.epoch)
                frame = control.grid.frame_system()
                near_m = from_orbit_frame(own.xyz_m, own.itrf, own.epoch, frame)
                own = replace(own, xyz_m=near_m)
            found.append(confirm(entry.placed(entry.given, near_m), code, own, allowance_m))
    return found


def _allowance_m(entry: ControlEntry, near_xyz_m: Floats, epoch: float) -> Floats:
    """How far the point's frame lets it lie from its own position, in plan and in height.

    It is infinite for a component that the point lacks, and for an orthometric height, because the
    geoid's error is not known.
    """
    has_plan, _, has_height = ENU_MASKS[entry.given]
    gives = [has_plan, has_height and not entry.point.orthometric]
    return np.where(gives, table_allowance_m(entry.table, near_xyz_m, epoch), np.inf)


def reading_remarks(control: Control, codes: Mapping[str, CodePosition]) -> list[Remark]:
    """The remarks on reading the control's tables.

    A doubt whether heights are in feet is settled if the code positions confirm it.
    """
    remarks = []
    for table in control.tables:
        entries = [e for e in control.observed if e.table is table and e.station in codes]
        entries = [entry for entry in entries if not entry.levelled]
        tests = [
            _fit_as_feet_and_metres(e, codes[e.station]) for e in entries if e.point.has_height
        ]
        as_feet, as_metres = (all(test[at] for test in tests) for at in (0, 1))
        for remark in table.account.remarks:
            if remark.code == FEET_GUESSED and as_feet and not as_metres:
                text = f"{table.source}: the heights are in feet, as the code positions confirm."
                remark = Remark(remark.code, remark.place, text)
            remarks.append(remark)
    return [*dict.fromkeys(remarks), *(control.site.account.remarks if control.site else ())]


def _fit_as_feet_and_metres(entry: ControlEntry, code: CodePosition) -> tuple[bool, bool]:
    """Whether a height that was read as feet fits the code position: as feet, and as metres."""
    point = entry.placed("height", code.xyz_m)
    read_m = entry.point.values[2] * entry.table.height_unit_m(entry.point.name)
    higher_m = read_m * (1 / _FOOT_M - 1) * enu_axes(point.xyz_m)[2]
    as_metres = replace(point, xyz_m=point.xyz_m + higher_m)
    return not compare_with_code(point, code), not compare_with_code(as_metres, code)


def doubted_control(control: Control) -> Iterator[Finding]:
    """Coordinates from an earlier job are no better than that job's verdict."""
    for level in ("fail", "flag"):
        if names := [e.station for e in control.observed if e.held and e.point.verdict == level]:
            yield Finding(
                level,
                "control-verdict",
                f"The control of {listed(names, 4)} comes from a job whose verdict was {level}"
                + (", or whose datum was approximate." if level == "flag" else "."),
                "Settle that job first. To vouch for the points yourself, delete the verdict.",
            )


def unobserved_control(
    control: Control, stations: Sequence[str], xyz_m: Mapping[str, Floats]
) -> Iterator[Finding]:
    """Findings on known points that match no station. `xyz_m` has the stations' positions."""
    spare = {entry.point.name: entry.point.xyz_m for entry in control.entries if not entry.station}
    taken = {entry.station for entry in control.observed}
    free = [station for station in stations if station not in taken]
    meant = {
        name: station
        for name, station in near_names(list(spare), free).items()
        if (known_m := spare[name]) is None
        or station not in xyz_m
        or _across_m(known_m[None], xyz_m[station])[0] < _ELSEWHERE_M
    }
    if located := {name: known_m for name, known_m in spare.items() if known_m is not None}:
        names, known_m = list(located), np.array(list(located.values()))
        for station in (station for station in free if station in xyz_m):
            across_m = _across_m(known_m, xyz_m[station])
            if across_m.min() < _ON_THE_MARK_M:
                meant.setdefault(names[across_m.argmin()], station)
    if meant:
        pairs = [f"{name} for {station}" for name, station in meant.items()]
        yield Finding(
            "flag",
            "near-name",
            f"Control was not used that seems meant for observed stations: {listed(pairs, 4)}.",
            "Use the same names in both. Spreadsheets drop leading zeros.",
        )
    if others := [name for name in spare if name not in meant]:
        text = f"Control that was not observed is not used: {listed(others, 4)}."
        yield Finding("note", "unused-control", text)


def _across_m(points_m: Floats, station_m: Floats) -> Floats:
    """Horizontal distances of (point, 3) from a station; infinite on the far side of the Earth."""
    east_m, north_m, up_m = enu_axes(station_m) @ (points_m - station_m).T
    return np.where(up_m > -SEMI_MAJOR_M / 2, np.hypot(east_m, north_m), np.inf)


def _written(entry: ControlEntry, code: CodePosition) -> AsWritten:
    """A point's values beside its code position in the same system, to look for a typing error."""
    axes, name = entry.table.axes, entry.point.name
    first, second, third = (axis.letter if axis.is_geocentric else axis.column for axis in axes)
    unit_m = [axis.unit_size * (SEMI_MAJOR_M if axis.is_angle else 1.0) for axis in axes]
    observed = entry.table.from_frame({name: code.xyz_m})[name]
    if "longitude" in (first, second):
        at = (first, second).index("longitude")
        unit_m[at] *= math.cos(observed[1 - at] * axes[1 - at].unit_size)
    return AsWritten((first, second, third), entry.point.values, observed, np.array(unit_m))
