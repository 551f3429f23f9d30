"""A job's adjusted points on the grid of its results, and the grid files that this takes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solver.coordinates.conversion import CoordinateConversion, places_of
from solver.coordinates.converted import Converted
from solver.coordinates.grid import Grid
from solver.coordinates.known import KnownPoints
from solver.coordinates.proj.geoids import geoid_grids
from solver.coordinates.proj.operations import GridFile, Operation
from solver.coordinates.proj.systems import WGS84_GEOCENTRIC, System, find_system, utm_system
from solver.core import Floats, to_geodetic

# A datum shift below this changes nothing that a surveyor would notice.
_NO_SHIFT_M = 0.005


def transform_points(
    xyz_m: Mapping[str, Floats], grid: Grid | None = None, known: KnownPoints | None = None
) -> Converted:
    """Transforms ECEF points from the job's frame to the system of its results.

    If that system has the datum of the `known` points, the operation that brought those into the
    frame is reversed, so that its error cancels.
    """
    grid = grid or Grid()
    if known:
        grid = replace(grid, control_crs=known.grid.control_crs)
    frame = grid.frame_system()
    if grid.crs:
        target = find_system(grid.crs, grid.geoid)
    else:
        target = utm_system(frame, np.mean(list(xyz_m.values()), axis=0), grid.geoid)
    came = known.conversion if known else None
    control = came.source if came else find_system(grid.control_crs) if grid.control_crs else None
    returns = bool(control and control.shares_datum(target))
    places = came.places if came and returns else places_of(xyz_m, frame)
    above_sea = known.conversions.get(True) if known else None
    conversion = CoordinateConversion(
        frame,
        target,
        places,
        known.epoch if known else grid.epoch,
        above_sea.geoid_frame(above_sea.source) if above_sea else None,
    )
    moved = conversion.converted(xyz_m, check_area=bool(grid.crs))
    if returns and not conversion.operation.same_datum and not conversion.operation.ballpark:
        # The control's own warnings are the same, and are given once.
        repeated = conversion.operation.warnings() if known else []
        return replace(
            moved,
            operation=f"{moved.operation}, by which the control came, so that its error cancels",
            accuracy_m=0.0,
            warnings=tuple(text for text in moved.warnings if text not in repeated),
        )
    if grid.crs and not grid.names_frame:
        return _with_assumed_datum(moved, target, xyz_m, places)
    return moved


def missing_grid_files(grid: Grid, near_xyz_m: Floats | None = None) -> list[GridFile]:
    """The datum and geoid grids that a job's systems need and that are not installed.

    They are chosen for `near_xyz_m`, or without it for the middle of each system's area.
    """
    frame, missing = grid.frame_system(), []
    for text in filter(None, (grid.control_crs, grid.crs)):
        system = find_system(text)
        places = system.centre() if near_xyz_m is None else np.array([to_geodetic(near_xyz_m)[:2]])
        missing += Operation(frame, system, places, grid.epoch).missing_grids
        if system.vertical and not grid.geoid:
            missing += geoid_grids(system, system if system.earth_centred else frame, places)
    return list({file.name: file for file in missing}.values())


def _with_assumed_datum(
    moved: Converted, target: System, xyz_m: Mapping[str, Floats], places: Floats
) -> Converted:
    """Adds a note or a warning on which datum was assumed for control that names none."""
    wgs84, point = find_system(WGS84_GEOCENTRIC), np.array([next(iter(xyz_m.values()))])
    remedy = "Name its system (--control-crs) or the frame (--frame)."
    if not target.earth_centred:
        warning = (
            f"The control names no datum. It was taken as WGS 84 and shifted to "
            f"{target.datum_name}, which is wrong if it is on that datum already. {remedy}"
        )
        return replace(moved, warnings=(*moved.warnings, warning))
    if target.shares_datum(wgs84):
        return moved
    said = f"The control names no datum, and was taken to be in {target.datum_name}, unshifted."
    shift_m = np.linalg.norm(Operation(wgs84, target.geocentric(), places, None)(point) - point)
    if shift_m > _NO_SHIFT_M:
        warning = f"{said} If it is in WGS 84, the results are {shift_m:.2f} m off. {remedy}"
        return replace(moved, warnings=(*moved.warnings, warning))
    return replace(moved, notes=(*moved.notes, said))
