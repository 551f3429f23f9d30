"""Points to transform: from a file, typed, or as numbers."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from solver.coordinates.conversion import CoordinateConversion, convert, places_of
from solver.coordinates.converted import Converted
from solver.coordinates.grid import Grid
from solver.coordinates.point_account import account_of_points, doubted_kind_of_height
from solver.coordinates.point_lists import height_columns, off_the_ground, read_point_list
from solver.coordinates.proj.axis import ELLIPSOIDAL_HEIGHT, Axes
from solver.coordinates.proj.systems import System, find_system
from solver.coordinates.table_systems import find_table_system, with_file_heights
from solver.coordinates.velocities import Motion, read_motion
from solver.core import Floats, InputError, inner_record
from solver.formats import (
    UserTable,
    listed,
    made_table,
    parse_heights,
    parse_position,
    read_point_table,
    split_position,
)


@inner_record
class Reading:
    """What the user says about the points to transform: their system, heights and epoch."""

    crs: str | None = None
    geoid: Path | None = None  # which their heights are above
    columns: str | None = None
    heights: str | None = None
    given_epoch: float | None = None
    wanted_epoch: float | None = None
    read_as: Sequence[str] = ()
    to_geoid: bool = False  # the results are wanted above a geoid, so the kind of height matters


@inner_record
class PointSet:
    """Named points in their own system."""

    system: System
    values: Mapping[str, Floats]  # name -> (3,) in the order and the units of its axes
    is_named: bool  # the system is not just taken to be WGS 84
    epoch: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def fitting_system(self) -> System:
        """The system to fit from.

        Orthometric heights without a geoid are treated as ellipsoidal, because the fit's shifts and
        tilts absorb the difference.
        """
        system = self.system
        if system.is_orthometric and not system.geoid:
            height = replace(system.axes[2], name=ELLIPSOIDAL_HEIGHT)
            return replace(system.ellipsoidal(), axes=(*system.axes[:2], height))
        return system

    def geocentric(self) -> Converted:
        """The points as X, Y and Z on their own datum."""
        return convert(self.values, self.fitting_system, self.system.geocentric())


def load_points(
    points: str | os.PathLike[str] | Mapping[str, Sequence[float] | str], reading: Reading
) -> PointSet:
    """Reads a file of points, or a mapping from names to typed or numeric positions.

    Numbers are in the axis order of the system.
    """
    if not isinstance(points, Mapping):
        table = read_point_table(
            points, reading.columns, None, reading.read_as, reading.wanted_epoch
        )
        return _point_set(table, reading)
    if not points:
        raise InputError("No points", "There is nothing to transform.", "Give a point or more.")
    texts = {
        n: v if isinstance(v, str) else "; ".join(f"{x:.12f}" for x in v) for n, v in points.items()
    }
    if not (reading.crs or reading.geoid or reading.heights):
        xyz_m = {name: np.array(parse_position(text)) for name, text in texts.items()}
        return PointSet(Grid().frame_system(), xyz_m, False, reading.wanted_epoch)
    axes = find_system(reading.crs or "4979").axes
    records = [{"station": name, **_typed_cells(text, axes)} for name, text in texts.items()]
    found = _point_set(made_table("the typed point", records), reading)
    order = ", ".join(axis.title for axis in found.system.axes)
    return replace(found, notes=(f"The point was read as {order}.", *found.notes))


def position_on_grid(
    text: str, crs: str, geoid: Path | None = None
) -> tuple[tuple[float, float, float], tuple[str, ...], tuple[str, ...]]:
    """The ECEF position in metres, with notes and warnings, of a position typed in `crs`.

    The text is in the system's axis order, or has letters: `N 519591.018 E 204810.513 83.8`. With a
    `geoid`, its height is above sea level. The result is in the frame that a job would have with
    its control in this system.
    """
    points = load_points({"the position": text}, Reading(crs, geoid))
    if len(split_position(text)) < 3:
        raise InputError("No height", f"'{text}' has no height.", "Give all three coordinates.")
    moved = convert(points.values, points.system, Grid(control_crs=crs).frame_system())
    x, y, z = moved.points["the position"].tolist()
    shifted = (f"It was shifted by {moved.operation}; accuracy {moved.accuracy}.",)
    notes = (*points.notes, *moved.notes, *(shifted if moved.accuracy_m != 0 else ()))
    return (x, y, z), notes, (*points.warnings, *moved.warnings)


def _typed_cells(text: str, axes: Axes) -> dict[str, object]:
    values = split_position(text)
    columns = [axis.column for axis in axes]
    if len(values) not in (2, 3):
        order = ", ".join(axis.title for axis in axes)
        raise InputError("Not a position", f"'{text}' is not three values.", f"Give {order}.")
    labels = [axis.letter.upper()[:1] for axis in axes]
    labelled = {v[0].upper(): v[2:] for v in values if re.match(r"(?i)[XY][=:]", v)}
    if sorted(labelled) == sorted(labels[:2]):  # by the system's own letters
        values[:2] = (labelled[label] for label in labels[:2])
    letters = [
        found[0].upper() if (found := re.search(r"(?i)^[NSEW]|[NSEW]$", v)) else ""
        for v in values[:2]
    ]
    if all(letters) and axes[0].direction:
        if (letters[0] in "EW") != (axes[0].direction in ("east", "west")):
            values[:2] = values[1::-1]
        if not axes[0].is_angle:
            values[:2] = (re.sub(r"(?i)^[NSEW][\s=:]*|\s*m?[NSEW]$", "", v) for v in values[:2])
    return dict(zip(columns, values, strict=False))


def _point_set(table: UserTable, reading: Reading) -> PointSet:
    found = find_table_system(table, reading.crs, Grid().frame_system)
    table, system = with_file_heights(table, found)
    above_sea = bool(reading.geoid or system.vertical)
    option = parse_heights(reading.heights or "")
    if (
        above_sea
        and option.orthometric is None
        and table.has("orthometric_height", "ellipsoidal_height")
    ):
        option = option._replace(orthometric=True)
    heights = height_columns(table, option, above_sea, found.columns)
    heights = replace(heights, kinds=dict([*heights.kinds.items()][:1]))
    orthometric = any(heights.kinds.values()) or (above_sea and not heights.kinds)
    if reading.geoid and not orthometric:
        raise InputError(
            "Wrong kind of height",
            f"{table.source} gives the ellipsoidal height, which needs no geoid.",
            "Leave out the geoid of the given heights.",
        )
    if orthometric and not above_sea and table.distinct("geoid_height"):
        heights, orthometric = replace(heights, geoid_heights=True), False
    table = table.remarking(*doubted_kind_of_height(table, heights, reading.to_geoid))
    listing = read_point_list(table, system.axes, found.columns, heights)
    system = system.orthometric(reading.geoid) if orthometric else system.ellipsoidal()
    values, warnings = _whole_points(
        table, {n: p.values(system.axes) for n, p in listing.points.items()}
    )
    if system.crs.is_geocentric and (aloft := off_the_ground(values)):
        raise InputError(
            "Not on the ground",
            f"Read as geocentric X, Y and Z, {listed(aloft)} of {table.source} cannot be marks.",
            "If these are grid coordinates, name their system.",
        )
    rows = {name: listing.points[name].row for name in values}
    motion = read_motion(
        table, rows, reading.given_epoch, reading.wanted_epoch, None, system.is_dynamic
    )
    weights = {c: "" for c in table.headings if re.match(r"sigma|[scr][xyz]{1,2}$", c)}
    meanings = {**listing.meanings, **motion.meanings, **weights, "held": ""}
    account = account_of_points(listing, found, meanings, listing.points, *motion.remarks(table))
    notes = [f"{table.source}: the sigmas are not carried over."] if weights else []
    return PointSet(
        system,
        _moved_by_velocities(values, system, motion),
        found.named_as is not None,
        motion.epoch,
        (*account.notes, *notes),
        (*account.warnings, *warnings),
    )


def _whole_points(
    table: UserTable, values: Mapping[str, Floats]
) -> tuple[dict[str, Floats], list[str]]:
    """The points that have a plan position, with 0 for a missing height; and warnings."""
    placed = {name: point for name, point in values.items() if not np.isnan(point[0])}
    if not placed:
        raise InputError("No positions", f"{table.source} has only heights.", "Add the positions.")
    warnings = []
    if flat := [name for name, point in placed.items() if np.isnan(point[2])]:
        which = f" for {listed(flat)}" if len(flat) < len(placed) else ""
        warnings.append(
            f"No heights were given in {table.source}{which}, so they were taken as zero."
        )
    if unplaced := [name for name in values if name not in placed]:
        warnings.append(f"Left out for want of a position: {listed(unplaced)}.")
    return {name: np.nan_to_num(point) for name, point in placed.items()}, warnings


def _moved_by_velocities(
    values: Mapping[str, Floats], system: System, motion: Motion
) -> Mapping[str, Floats]:
    if not motion.steps_m:
        return values
    flat = PointSet(system, values, True).fitting_system
    conversion = CoordinateConversion(flat, system.geocentric(), places_of(values, system))
    xyz_m = conversion(np.array([*values.values()]))
    steps_m = [motion.step_m(name, xyz) for name, xyz in zip(values, xyz_m, strict=True)]
    return dict(zip(values, conversion.reverse(xyz_m + steps_m), strict=True))
