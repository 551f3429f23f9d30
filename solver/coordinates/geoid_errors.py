"""The error of a geoid model, or of the ellipsoid where a job has no geoid."""

from dataclasses import replace
from typing import Any

import numpy as np

from solver.coordinates.grid import Grid
from solver.coordinates.proj.geoids import above_geoid
from solver.coordinates.proj.systems import find_system
from solver.core import REGIONAL_GEOID_M, BaseOrigin, GeoidError

# A model of the whole Earth, such as EGM2008, is good to a decimetre or two.
GLOBAL_GEOID_M = 0.15
# The correlation length of the geoid's own undulation.
_UNDULATION_LENGTH_M = 20_000.0
# One sigma of that undulation. The two give a deflection of the vertical of 6 seconds of arc, or 29
# ppm, in each direction. Mountains have several times more.
_UNDULATION_M = 1.0
# Latitude, longitude and height of places in three oceans, which only a global model covers.
_FAR_APART = np.array([[-30.0, -20.0, 0.0], [-30.0, 80.0, 0.0], [30.0, -150.0, 0.0]])


# Where the ellipsoid stands in for sea level, the whole geoid is the error.
WITHOUT_GEOID = GeoidError(_UNDULATION_M, _UNDULATION_LENGTH_M)


def geoid_error(grid: Grid, of_control: bool = False) -> GeoidError | None:
    """The error of the geoid behind the results' heights, or behind the control's.

    It is None if those heights are ellipsoidal.
    """
    crs = grid.control_crs if of_control else grid.crs
    vertical = find_system(crs).vertical if crs else None
    if grid.geoid:
        is_global = bool(np.isfinite(above_geoid(grid.geoid, _FAR_APART)).all())
    elif vertical:
        area = vertical.area_of_use
        is_global = bool(area and area.east - area.west == 360)
    else:
        return None
    usual_m = GLOBAL_GEOID_M if is_global else REGIONAL_GEOID_M
    sigma_m = usual_m if grid.geoid_sigma_m is None else grid.geoid_sigma_m
    return GeoidError(sigma_m)


def sea_level_of(grid: Grid) -> dict[str, Any]:
    """The fields of `BaseOrigin` for a base that is given in the system of a grid's control."""
    error = geoid_error(grid, of_control=True)
    return {"geoid": grid.geoid, "geoid_sigma_m": error and error.sigma_m}


def grid_of_base(origin: BaseOrigin | None) -> Grid:
    """The system that a base was given in. A geoid's usual error does not count as stated."""
    if not (origin and origin.crs):
        return Grid()
    grid = Grid(crs=origin.crs, control_crs=origin.crs, geoid=origin.geoid)
    if origin.geoid_sigma_m is None or origin.geoid_sigma_m == sea_level_of(grid)["geoid_sigma_m"]:
        return grid
    return replace(grid, geoid_sigma_m=origin.geoid_sigma_m)
