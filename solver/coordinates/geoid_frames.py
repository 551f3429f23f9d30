"""The frame that a geoid is applied over, and whether that is the one that it was made for."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from solver.coordinates.proj.operations import Operation
from solver.coordinates.proj.systems import System, find_system
from solver.core import Floats, InputError
from solver.formats import read_geoid_metadata

# This stands in for WGS 84, because most of PROJ's shifts from WGS 84 are zero.
_ITRF = "EPSG:7912"
# A shift between two frames is applied to heights only if EPSG rates it at least this accurate.
_GOOD_SHIFT_M = 0.2
# A geoid fits two frames equally well if their ellipsoidal heights differ by less than this.
_SAME_HEIGHTS_M = 0.05


class GeoidFrame(NamedTuple):
    frame: System
    warnings: tuple[str, ...] = ()


def frame_of_geoid(
    system: System, frame: System, places: Floats, epoch: float | None
) -> GeoidFrame:
    """The frame whose ellipsoid the system's geoid is measured from.

    It is the one that the geoid's file names, if PROJ can shift to that from the points' `frame`.
    Otherwise it is `frame`, with a warning if the two may differ.
    """
    if not system.geoid:
        return GeoidFrame(frame)
    said = read_geoid_metadata(system.geoid)
    warnings = _height_datum_warnings(system, said.heights)
    own = None
    with suppress(InputError):
        own = find_system(said.frame) if said.frame else None
    if not own or _family(own) == _family(frame):
        return GeoidFrame(frame, warnings)
    is_vague = "WGS" in (_family(own), _family(frame))
    ends = [find_system(_ITRF) if _family(s) == "WGS" else s.geographic() for s in (frame, own)]
    shift = Operation(ends[0], ends[1], places, epoch)
    is_known = shift.accuracy_m is not None and shift.accuracy_m <= _GOOD_SHIFT_M
    if (
        is_known
        and np.abs(shift(np.c_[places, np.zeros(len(places))])[:, 2]).max() < _SAME_HEIGHTS_M
    ):
        return GeoidFrame(frame, warnings)
    if is_known and not is_vague:
        return GeoidFrame(own, (*warnings, *shift.warnings()))
    # Nearly every frame agrees with the ITRF in height. The North American ones do not.
    if not is_known and own.earth_centred and "NAD" not in (_family(own), _family(frame)):
        return GeoidFrame(frame, warnings)
    warning = (
        f"The geoid {system.geoid.name} says that it is for the frame {own.datum_name}, and was "
        f"applied over {frame.datum_name}: heights may be a metre or two off. Name the frame that "
        "the points are in, or give a geoid that is made for it."
    )
    return GeoidFrame(frame, (*warnings, warning))


def _family(system: System) -> str:
    """The name that frames with the same heights share: `NAD` for NAD83 and NAD83(2011)."""
    name = re.sub(r"\(.*| v\d.*", "", system.datum_name)
    return next((short for short in ("WGS", "NAD") if name.startswith(short)), name)


def _height_datum_warnings(system: System, code: str) -> tuple[str, ...]:
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    with suppress(ProjError):
        if code and system.geoid and system.vertical and CRS(code).datum != system.vertical.datum:
            return (
                f"The geoid {system.geoid.name} says that it gives {CRS(code).name}, but its "
                f"heights were taken as {system.vertical.name}.",
            )
    return ()
