"""How closely a position in today's ITRF can be compared with coordinates of another epoch.

Each pair of lengths or speeds here is horizontal, then vertical.
"""

import numpy as np

from solver.coordinates.conversion import CoordinateConversion, convert, places_of
from solver.coordinates.known import KnownPoints
from solver.coordinates.proj.systems import System, find_system
from solver.core import Floats, InputError

# This stands in for WGS 84, the frame of broadcast orbits. The two have agreed within some
# centimetres since 1994, and the ITRF's transformations are far better defined.
NEAREST_ITRF = "ITRF2020"

# Seasonal motion and centring may put a mark this far from its true coordinates on any one day.
SAME_FRAME_M = (0.05, 0.08)
# In the ITRF, the fastest plates and the fastest land uplift move a mark by this much a year.
ON_EARTH_M_YR = (0.10, 0.012)
# On a datum that follows its plate, a mark near the plate's edge still moves this fast.
ON_PLATE_M_YR = (0.05, 0.012)
# If coordinates on such a datum state no epoch, that of the oldest such datum, ETRS89, is assumed.
OLDEST_EPOCH = 1989.0
# EPSG's accuracy of an operation is about one sigma.
OPERATION_SIGMAS = 2.0

UNKNOWN_M = (np.inf, np.inf)


def from_orbit_frame(xyz_m: Floats, itrf: str, epoch: float, frame: System) -> Floats:
    """Transforms a position from the orbits' frame, `itrf`, to `frame`.

    `itrf` is empty for broadcast orbits.
    """
    source = find_system(itrf or NEAREST_ITRF).geocentric()
    return convert({"mark": xyz_m}, source, frame, epoch, check_area=False).points["mark"]


def frame_allowance_m(
    system: System, xyz_m: Floats, epoch: float | None, observed_epoch: float
) -> Floats:
    """How far true coordinates of `epoch` may lie from where the mark near `xyz_m` was observed.

    The result is horizontal, then vertical. It is infinite if the system or the epoch is too vague
    to set a limit.
    """
    if not system.earth_centred:
        return np.array(UNKNOWN_M)
    source = find_system(NEAREST_ITRF).geocentric()
    try:
        places = places_of({"mark": xyz_m}, source)
        tie = CoordinateConversion(source, system.geocentric(), places, observed_epoch).operation
    except InputError:
        return np.array(UNKNOWN_M)
    follows_plate = tie.depends_on_time and not system.is_dynamic
    # Other datums that are fixed to a plate have drifted from the ITRF by an unknown amount.
    if tie.accuracy_m is None or not (follows_plate or (system.is_dynamic and epoch)):
        return np.array(UNKNOWN_M)
    years = abs(observed_epoch - (epoch or OLDEST_EPOCH))
    motion_m = years * np.array(ON_PLATE_M_YR if follows_plate else ON_EARTH_M_YR)
    return np.add(SAME_FRAME_M, motion_m + OPERATION_SIGMAS * tie.accuracy_m)


def table_allowance_m(table: KnownPoints, xyz_m: Floats, observed_epoch: float) -> Floats:
    """`frame_allowance_m` for a table's points, once they are in the job's frame."""
    grid, conversion = table.grid, table.conversion
    if not grid.names_frame:
        return np.array(UNKNOWN_M)
    # The survey's epoch may stand in for that of ITRF coordinates, but not of plate-fixed ones.
    stated = bool(grid.control_epoch or table.motion.steps_m) or table.epoch != grid.epoch

    def allowance_m(system: System) -> Floats:
        epoch = table.epoch if stated or system.is_dynamic else None
        return frame_allowance_m(system, xyz_m, epoch, observed_epoch)

    if conversion.operation.same_datum:
        return allowance_m(conversion.target)
    if (accuracy_m := conversion.operation.accuracy_m) is None:
        return np.array(UNKNOWN_M)
    worst_m = np.maximum(allowance_m(conversion.source), allowance_m(conversion.target))
    return np.add(worst_m, OPERATION_SIGMAS * accuracy_m)
