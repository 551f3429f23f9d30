"""Known points become control: matched to the stations, held or checked, in plan and in height."""

import csv
import io
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solver.adjustment.datum import HELD_M2, misspelling_hint
from solver.adjustment.result import GivenPoint, GivenTable
from solver.coordinates import (
    Converted,
    Grid,
    KnownPoint,
    KnownPoints,
    SitePoints,
    read_known_points,
    read_site_points,
    transform_points,
)
from solver.core import (
    ENU_MASKS,
    Components,
    ControlPoint,
    Floats,
    InputError,
    enu_axes,
    inner_record,
    match_names,
)
from solver.formats import listed

TYPED = "the typed control"

Part = Components | Literal[""]


@dataclass(frozen=True)
class TypedPoint:
    """A known point as it was typed: the headings and cells of a row in a table of control."""

    station: str
    cells: tuple[tuple[str, str], ...]


@inner_record
class Hold:
    """Which known points are held. Whatever is known and not held is a check."""

    stations: Sequence[str] = ()  # none stands for all
    plan: Sequence[str] = ()  # held, but in plan alone
    height: Sequence[str] = ()  # held, but in height alone


@inner_record
class ControlEntry:
    """A known point, and what the network does with it."""

    table: KnownPoints
    point: KnownPoint
    station: str  # as the network spells it; empty if it was not observed
    given: Part
    held: Part

    @property
    def levelled(self) -> bool:
        """Whether its only height is one that the job fits to."""
        return self.point.orthometric and bool(np.isfinite(self.point.levelled_m))

    @property
    def checked(self) -> Part:
        gives, holds = ENU_MASKS[self.given], ENU_MASKS[self.held]
        return part_of(gives[0] and not holds[0], gives[2] and not holds[2])

    def as_given(self) -> GivenPoint:
        point, sigma_m = self.point, None
        if point.covariance_enu_m2 is not None:
            east, north, up = np.sqrt(np.abs(np.diag(point.covariance_enu_m2))).tolist()
            sigma_m = east, north, up
        held = self.held if self.station else ""
        return GivenPoint(
            point.name,
            self.station,
            point.given,
            sigma_m,
            self.given,
            held,
            point.description,
            self.levelled,
        )

    def placed(self, components: Components, near_xyz_m: Floats | None) -> ControlPoint:
        """The point as control for those `components`.

        Its other components come from `near_xyz_m`, because a geoid or a datum shift depends on
        them.
        """
        xyz_m = self.point.xyz_m
        if components != "3d" and near_xyz_m is not None:
            plan, _, height = ENU_MASKS[components]
            xyz_m = self.table.place(self.point.name, near_xyz_m, plan=plan, height=height)
        assert xyz_m is not None
        covariance_m2 = _covariance_m2(self.point.covariance_enu_m2, components, xyz_m)
        return ControlPoint(self.station or self.point.name, xyz_m, covariance_m2, components)


@inner_record
class Control:
    """A job's known points. `warnings` say why they may be worse than they look."""

    grid: Grid  # the job's, with what the tables say of their own system
    tables: tuple[KnownPoints, ...] = ()  # the file, then what was typed
    entries: tuple[ControlEntry, ...] = ()
    site: SitePoints | None = None  # the common points of a site calibration

    @property
    def observed(self) -> tuple[ControlEntry, ...]:
        return tuple(entry for entry in self.entries if entry.station)

    @property
    def points(self) -> tuple[ControlPoint, ...]:
        """The known points that have a plan position, whether or not they are held."""
        located = (entry for entry in self.entries if entry.point.xyz_m is not None)
        return tuple(entry.placed(entry.given, None) for entry in located if entry.given)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for table in self.tables for note in table.notes))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(text for table in self.tables for text in table.warnings))

    def on_grid(self, xyz_m: Mapping[str, Floats]) -> Converted:
        """ECEF points in the system of the results. See `transform_points`."""
        return transform_points(xyz_m, self.grid, self.tables[0] if self.tables else None)

    def as_given(self) -> tuple[GivenTable, ...]:
        return tuple(
            GivenTable(
                table.source,
                table.system,
                tuple(axis.title for axis in table.axes),
                table.reading,
                tuple(entry.as_given() for entry in self.entries if entry.table is table),
            )
            for table in self.tables
        )


def read_control(
    path: str | os.PathLike[str] | None,
    grid: Grid | None = None,
    stations: Sequence[str] = (),
    typed: Sequence[TypedPoint] = (),
    epoch: float | None = None,
    read_as: Sequence[str] = (),
) -> Control:
    """Reads a table of known points and the typed ones, which replace those of the same name.

    All are held, except those that the table marks as checks. `epoch` is that of the observations,
    as a decimal year.
    """
    grid = grid or Grid()
    tables = [read_known_points(path, grid, stations, epoch=epoch, read_as=read_as)] if path else []
    grid = tables[0].grid if tables else grid
    plain = replace(grid, control_columns=None, control_heights=None)
    tables += [
        read_known_points(TYPED, plain, stations, epoch=epoch, text=text, read_as=read_as)
        for text in _as_tables(typed)
    ]
    found: dict[str, tuple[KnownPoints, KnownPoint]] = {}
    for table in tables:
        for replaced in match_names(list(table.points), list(found)).values():
            found.pop(replaced, None)
        found |= {name: (table, point) for name, point in table.points.items()}
    station_of = match_names(list(found), stations)
    entries = (
        ControlEntry(
            table,
            point,
            station_of.get(name, ""),
            part_of(*point.gives),
            part_of(*point.gives) if point.held else "",
        )
        for name, (table, point) in found.items()
    )
    site = read_site_points(grid.site, read_as, stations) if grid.site else None
    return Control(grid, tuple(tables), tuple(entries), site)


def holding(control: Control, hold: Hold, also: Sequence[str] = ()) -> Control:
    """The same control, with only those points held that `hold` names.

    `hold` may also name the stations in `also`, which are not among the known points.
    """
    given: dict[str, Part] = dict.fromkeys(also, "3d")
    given |= {entry.station: entry.given for entry in control.observed}
    whole = _chosen(hold.stations, given, "")
    plan, height = _chosen(hold.plan, given, "height"), _chosen(hold.height, given, "plan")

    def held(entry: ControlEntry) -> Part:
        if entry.station in plan | height:
            return part_of(entry.station in plan, entry.station in height)
        is_held = entry.station in whole if whole else entry.point.held
        return entry.given if is_held else ""

    return replace(control, entries=tuple(replace(e, held=held(e)) for e in control.entries))


def require_observed(control: Control, stations: Sequence[str], remedy: str) -> None:
    """Raises InputError if there is control but none of it was observed."""
    if control.tables and not control.observed:
        names = [entry.point.name for entry in control.entries]
        if hint := misspelling_hint(names, stations):
            remedy = f"{hint} {remedy}"
        raise InputError(
            "No control in the network",
            f"{control.tables[0].source} has {listed(names)}; the stations are {listed(stations)}.",
            remedy,
        )


def part_of(plan: bool, height: bool) -> Part:
    return "3d" if plan and height else "plan" if plan else "height" if height else ""


def _chosen(names: Sequence[str], given: Mapping[str, Part], lacking: Part) -> set[str]:
    """The stations that the names mean.

    Refuses one that is given only as `lacking`, or not at all.
    """
    chosen = {name: match_names([name], list(given)).get(name, "") for name in names}
    for name, station in chosen.items():
        if not station:
            raise InputError(
                "Cannot hold that station",
                f"{name} must be both in the control and in the network.",
                f"Choose from {listed(list(given), 12)}." if given else "Give control for it.",
            )
        if given[station] in (lacking, ""):
            wanted = {"height": "position in plan", "plan": "height"}.get(lacking, "coordinates")
            raise InputError(
                "Cannot hold that station",
                f"The control gives no {wanted} for {name}.",
                "Add that to the control, or hold what it does give.",
            )
    return set(chosen.values())


def _covariance_m2(enu_m2: Floats | None, components: Components, xyz_m: Floats) -> Floats | None:
    """The ECEF covariance of those components; None if their sigmas are empty or zero."""
    if enu_m2 is None:
        return None
    known = np.array(ENU_MASKS[components])
    enu_m2 = np.where(np.outer(known, known), enu_m2, 0.0)
    if np.abs(enu_m2).max() < HELD_M2 / 2:
        return None
    if abs(np.linalg.eigvalsh(enu_m2)[0]) < HELD_M2 / 2:
        enu_m2 = enu_m2 + HELD_M2 * np.eye(3)
    axes = enu_axes(xyz_m)
    return axes.T @ enu_m2 @ axes


def _as_tables(typed: Sequence[TypedPoint]) -> Iterator[str]:
    """One table for the points that share their headings."""
    groups: dict[tuple[str, ...], list[list[str]]] = {}
    for point in typed:
        headings = ("station", *(heading for heading, _ in point.cells))
        groups.setdefault(headings, []).append([point.station, *(cell for _, cell in point.cells)])
    for headings, rows in groups.items():
        text = io.StringIO()
        csv.writer(text, delimiter=";", lineterminator="\n").writerows([headings, *rows])
        yield text.getvalue()
