"""What one receiver recorded during one occupation of a mark."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from solver.core.findings import Finding
from solver.core.records import Floats, Ints
from solver.core.remarks import Accounted, Remark
from solver.core.time import SECOND_NS

# Bits of `SystemObservations.flags`. They mean the same whichever RINEX version was read.
LOCK_LOST = 1  # lock was lost, or power failed, since the previous epoch: a slip is possible
HALF_CYCLE = 2  # the ambiguity of this value may be a whole number of half cycles

# Flags of `FileEvent`, numbered as RINEX numbers its epoch flags.
STARTS_MOVING = 2
NEW_SITE = 3
EXTERNAL_EVENT = 5


@dataclass(frozen=True)
class Station:
    """What a file's header says of the mark and the equipment. Unknown text is empty."""

    marker: str = ""
    receiver: str = ""
    antenna: str = ""  # the IGS model name without its radome: `TRM29659.00`
    radome: str = ""
    antenna_serial: str = ""
    approximate_xyz_m: tuple[float, float, float] | None = None  # None if missing or zero
    antenna_enu_m: tuple[float, float, float] = (0.0, 0.0, 0.0)  # mark to reference point
    receiver_serial: str = ""
    receiver_firmware: str = ""
    height_known: bool = True  # False if the file gives no antenna height, not even zero
    # Who vouches for the position, if it is more than an approximation: `RTCM 1006, station 12`.
    # It is the mark's, so the reference point lies `antenna_enu_m` above it.
    position_source: str = ""
    antenna_azimuth_deg: float = 0.0  # of the antenna's north mark, clockwise from north
    virtual: bool = False  # a network computed the observations; no receiver stood there
    # Band (`G1`) and its mean phase centre from the reference point: north, east, up.
    phase_centres_m: tuple[tuple[str, tuple[float, float, float]], ...] = ()
    # A GLONASS code (`C1C`) and the receiver's bias between it and its phase. No solution uses it.
    glonass_biases_m: tuple[tuple[str, float], ...] = ()
    glonass_aligned: bool = False  # those biases are already taken out of the phase
    marker_number: str = ""
    observer: str = ""
    agency: str = ""


@dataclass(frozen=True, eq=False)
class SystemObservations:
    """One system's records: a row for each satellite at each epoch, in order of epoch.

    Observables keep their RINEX names (`L1C`; `L1`, `C1` and `P2` from RINEX 2), except that
    BeiDou B1I is always band 2. Code is in metres and phase in cycles, scale factors undone.
    A missing value is NaN, and an observable without any value is left out.
    """

    satellites: tuple[str, ...]  # sorted
    epoch_index: Ints  # (row,) into `Observations.time_ns`
    satellite_index: Ints  # (row,) into `satellites`
    values: Mapping[str, Floats]  # observable -> (row,)
    flags: Mapping[str, Ints]  # phase observable -> (row,) uint8 of LOCK_LOST | HALF_CYCLE

    def grid(self, observable: str, epochs: int) -> Floats:
        """One observable as (epoch, satellite)."""
        table = np.full((epochs, len(self.satellites)), np.nan)
        table[self.epoch_index, self.satellite_index] = self.values[observable]
        return table


@dataclass(frozen=True)
class FileEvent:
    """A RINEX event record: flag 2 starts moving, 3 a new site, 4 header lines, 5 external."""

    time_ns: int
    flag: int
    text: str = ""


@dataclass(frozen=True, eq=False)
class Observations(Accounted):
    """One occupation: the marker and the antenna set-up are the same throughout."""

    sources: tuple[str, ...]  # paths as given; a zip member is `archive.zip/member`
    version: str
    station: Station
    time_ns: Ints  # (epoch,) the receiver's tags in GPS time, strictly increasing
    systems: Mapping[str, SystemObservations]
    glonass_channels: Mapping[str, int] = field(default_factory=dict)
    events: tuple[FileEvent, ...] = ()
    remarks: tuple[Remark, ...] = ()  # what the reader skipped or mended
    # Findings on the set-up or the measurements, as against the file's form.
    # Giving the antenna's height settles those coded `height`, and its name those coded `antennas`.
    doubts: tuple[Finding, ...] = ()

    @property
    def interval_s(self) -> float:
        """The usual step between epochs, from the data; 0 for a single epoch."""
        if len(self.time_ns) < 2:
            return 0.0
        steps = np.sort(np.diff(self.time_ns))
        return float(steps[(len(steps) - 1) // 2]) / SECOND_NS
