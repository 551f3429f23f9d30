"""Heights above sea level: by a geoid grid, or by the official grid of a system of heights."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from solver.coordinates.proj.operations import (
    GridFile,
    chosen_by_proj,
    how_to_install,
    lacking_grids,
)
from solver.coordinates.proj.running import offline, run_transformer, through_pipeline
from solver.coordinates.proj.systems import System
from solver.core import Floats, InputError
from solver.formats import listed, read_geoid_metadata

if TYPE_CHECKING:
    from pyproj import CRS

_HIGHEST_GEOID_M = 120.0  # the Earth's lies between -107 and 86 m
# A point, and four others about a metre from it.
_STEPS_DEG = 1e-5 * np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
# The most that a real geoid changes over such a step. The steepest mountains give half of this.
_STEEPEST_M = 0.001


def orthometric_heights_m(system: System, frame: System, geographic: Floats) -> Floats:
    """Heights above sea level in `system`; NaN beyond its geoid grid.

    `geographic` is (point, 3): latitude, longitude and ellipsoidal height in the GNSS `frame`.
    """
    if system.geoid:
        return above_geoid(system.geoid, geographic)
    if not system.vertical:
        raise InputError(
            "No geoid",
            "The heights are above sea level, and GNSS measures from the ellipsoid, tens of metres "
            "away.",
            "Give a geoid grid, or a system with its heights, such as EPSG:5186+5193.",
        )
    from pyproj import Transformer

    placed = geographic[np.isfinite(geographic).all(axis=1)]
    if not len(placed):
        return geographic[:, 2]
    with offline():
        every = Transformer.from_crs(frame.geographic().crs, _compound(system, frame))
        chosen = chosen_by_proj(every, placed, placed[:, :2])
        if "ballpark vertical" in chosen.description.lower():
            raise _no_grid(system, geoid_grids(system, frame, placed[:, :2]))
        heights = run_transformer(chosen, geographic)[:, 2]
    return heights * system.vertical.axis_info[0].unit_conversion_factor


def geoid_grids(system: System, frame: System, places: Floats) -> list[GridFile]:
    """The missing files of the best geoid for a system of heights."""
    return lacking_grids(frame.geographic().crs, _compound(system, frame), places)


def above_geoid(grid: Path, geographic: Floats) -> Floats:
    """Orthometric heights (m) from (point, 3) latitude, longitude and ellipsoidal height.

    A height is NaN beyond the grid, and where the grid is too high or too steep to be a geoid. Some
    grids are silently filled with 9999 or 0 beyond a border, and this catches their edge.
    """
    read_geoid_metadata(grid)
    around = (geographic[:, None] * [1, 1, 0] + _STEPS_DEG).reshape(-1, 3)
    geoid_m = -_through_grid(grid, around).reshape(-1, len(_STEPS_DEG))  # (point, step)
    is_steep = (np.abs(geoid_m - geoid_m[:, :1]) > _STEEPEST_M).any(axis=1)
    is_wrong = is_steep | (np.abs(geoid_m[:, 0]) > _HIGHEST_GEOID_M)
    return np.where(is_wrong, np.nan, geographic[:, 2] - geoid_m[:, 0])


def _through_grid(grid: Path, geographic: Floats) -> Floats:
    path = str(grid.resolve()).replace('"', '""')
    try:
        return through_pipeline(
            "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
            f'+step +proj=vgridshift +grids="{path}" +multiplier=-1',
            geographic[:, [1, 0, 2]],
        )[:, 2]
    except InputError:
        raise InputError(
            "Cannot read the geoid",
            f"{grid} is {'not a grid that PROJ reads' if grid.exists() else 'not there'}.",
            "Give a GeoTIFF or GTX file of geoid heights, with no comma in its path.",
        ) from None


def _compound(system: System, frame: System) -> "CRS":
    from pyproj import CRS

    assert system.vertical
    parts = [frame.geographic().crs.to_2d().to_json_dict(), system.vertical.to_json_dict()]
    name = " + ".join(part["name"] for part in parts)
    return CRS.from_json_dict({"type": "CompoundCRS", "name": name, "components": parts})


def _no_grid(system: System, grids: list[GridFile]) -> InputError:
    names = f" ({listed([grid.name for grid in grids])})" if grids else ""
    return InputError(
        "Missing geoid grid",
        f"The heights of {system.name} need a grid that is not installed{names}. Without it they "
        "would be tens of metres off.",
        f"{how_to_install(grids)} Or give a geoid grid." if grids else "Give a geoid grid.",
    )
