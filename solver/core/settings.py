"""What a user may choose for a baseline. The defaults need no tuning."""

import math
import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from solver.core.answers import check_answers
from solver.core.declaring import check_choices, limit, setting
from solver.core.errors import InputError
from solver.core.geodesy import to_geodetic
from solver.core.records import Bools, Floats
from solver.core.remarks import IGNORE
from solver.core.signals import BANDS, SOLVED_SYSTEMS, SYSTEM_NAMES

AmbiguityMode = Literal["auto", "float", "force"]
ModelMode = Literal["auto", "off"]
# Types that are typed and shown in a notation of their own.
Systems = Annotated[str, "letters of systems"]
Bands = Annotated[tuple[str, ...], "families or carriers"]
Satellite = Annotated[str, "a satellite"]
Satellites = Annotated[tuple[str, ...], "satellites"]
Day = Annotated[datetime, "a date"]
Position = tuple[float, float, float]

# Marks lie between the Dead Sea shore and the highest summits, with room for a rough position.
MARK_HEIGHT_RANGE_M = (-1_500.0, 10_000.0)
# Files this close continue one set-up, as after a change of battery. After a longer break the
# tripod may have been set up again, with a height of its own, whatever the header says.
LONGEST_BREAK_MIN = 10.0
# No tripod, pole or mast is taller; a larger figure is in centimetres or millimetres.
MAX_HEIGHT_M = 100.0
# No satellite's signal arrives stronger than this.
STRONGEST_DBHZ = 60.0

# The settings that mean nothing for one receiver alone.
BETWEEN_RECEIVERS = ("tolerance_ppm", "ambiguities", "ionosphere", "troposphere")

_ESTIMATED = "estimated where the baseline needs it"


@dataclass(frozen=True, kw_only=True)
class Slant:
    """A height taped from the mark to the antenna's rim."""

    slant_m: float
    radius_m: float  # from the antenna's axis to where the tape was read
    offset_m: float  # how far that place lies above the antenna reference point

    def __post_init__(self) -> None:
        if not (0 <= self.radius_m < self.slant_m < MAX_HEIGHT_M and abs(self.offset_m) < 1):
            raise InputError(
                "Invalid slant height",
                f"A slant of {self.slant_m} m to a radius of {self.radius_m} m, "
                f"{self.offset_m} m above the reference point, fits no tripod.",
                "Give all three in metres; the slant is longer than the radius.",
            )

    @property
    def height_m(self) -> float:
        """Vertical, from the mark to the antenna reference point."""
        return math.sqrt(self.slant_m**2 - self.radius_m**2) - self.offset_m


@dataclass(frozen=True, kw_only=True)
class StationSettings:
    """Corrections to what an observation file's header says. None keeps the header's value."""

    height_m: float | None = setting(
        None, "height, m", "the vertical height from the mark to the antenna reference point"
    )
    slant: Slant | None = setting(
        None,
        "slant",
        "the slant, the rim's radius and its offset above the reference point, in place of the "
        "height. The last two are remembered for the antenna",
    )
    antenna: str | None = setting(
        None, "antenna", "the antenna's IGS name and radome: 'TRM29659.00 UNAV'", metavar="TYPE"
    )
    name: str | None = setting(None, "name", "the name of the mark", metavar="NAME")

    @property
    def vertical_m(self) -> float | None:
        """The antenna height, however it was taped."""
        return self.slant.height_m if self.slant else self.height_m


@dataclass(frozen=True, kw_only=True)
class BaseOrigin:
    """Where a base position came from: a station list, or coordinates on a grid."""

    text: str  # with the frame and the epoch
    doubt: str = ""  # why it may be worse than it looks
    crs: str | None = None  # the system that it was given in, which the results take too
    geoid: Path | None = None  # the grid that its height was reduced by
    geoid_sigma_m: float | None = None  # that geoid's error, stated or assumed
    frame: str | None = None  # of X, Y and Z that were not given in a system: `ITRF2020`
    epoch: float | None = None  # that the position is for, as a decimal year
    covariance_m2: tuple[tuple[float, ...], ...] = ()  # rows, in ECEF; none if it is taken as exact
    antenna_height_m: float | None = None  # that `locate` used, if it gave the position

    def __post_init__(self) -> None:
        _require(
            [len(row) for row in self.covariance_m2] in ([], [3, 3, 3]),
            "The base's covariance is not three rows of three numbers.",
            "Locate the base again, or delete covariance_m2.",
        )


@dataclass(frozen=True)
class Cut:
    """A span of GPS time to leave out, for one satellite or (None) for all."""

    start: datetime
    end: datetime
    satellite: Satellite | None = None


@dataclass(frozen=True)
class Sector:
    """A part of the sky to leave out: clockwise between two azimuths, up to an elevation."""

    start_deg: float
    end_deg: float
    elevation_deg: float

    def __post_init__(self) -> None:
        _require(
            0 <= self.start_deg <= 360
            and 0 <= self.end_deg <= 360
            and self.start_deg != self.end_deg
            and 0 < self.elevation_deg <= 90,
            f"From {self.start_deg:g}° to {self.end_deg:g}°, up to {self.elevation_deg:g}°, is no "
            "part of the sky.",
            "Give two azimuths from 0 to 360, clockwise, and an elevation up to 90.",
        )

    @property
    def width_deg(self) -> float:
        return (self.end_deg - self.start_deg) % 360 or 360

    def hides(self, azimuth_deg: Floats, elevation_deg: Floats) -> Bools:
        return ((azimuth_deg - self.start_deg) % 360 <= self.width_deg) & (
            elevation_deg < self.elevation_deg
        )


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices for one run of `solve_baseline`."""

    mask_deg: float = setting(
        7.0,  # low satellites are weighted down rather than left out
        "Mask, degrees",
        "the lowest elevation to use",
        title="Elevation mask",
        stated="always",
    )
    systems: Systems = setting(
        SOLVED_SYSTEMS,
        "Systems",
        "G GPS, E Galileo, C BeiDou, J QZSS, R GLONASS",
        title="Systems allowed",
        stated="always",
    )
    bands: Bands = setting(
        (), "Bands", "families (L1, L2, L5) or carriers (E5a)", blank="all", stated="always"
    )
    excluded: Satellites = setting(
        (),
        "Excluded",
        "satellites to leave out",
        title="Satellites left out",
        flag="exclude",
        blank="none",
    )
    start: datetime | None = setting(
        None,
        "Start",
        "first epoch to use, in GPS time: 10:30 or '2024-05-03 10:30'",
        title="Data from",
    )
    end: datetime | None = setting(None, "End", "last epoch to use", title="Data up to")
    cuts: tuple[Cut, ...] = setting(
        (),
        "Cuts",
        "time to leave out: 10:05..10:20, or G05@10:05..10:20",
        title="Time left out",
        flag="cut",
        blank="none",
    )
    base_xyz_m: Position | None = setting(
        None,
        "Base position",
        "the base mark: X Y Z in metres; latitude, longitude and ellipsoidal height; or on a "
        "grid, as N 519591.018 E 204810.513 83.8 in EPSG:5186",
        title="Base mark",
        flag="base-xyz",
        one_baseline=True,
    )
    # Where `base_xyz_m` came from, if it was not typed as X, Y and Z.
    base_origin: BaseOrigin | None = setting(None, stated="apart", one_baseline=True)
    base: StationSettings = setting(StationSettings(), "Base", stated="apart", one_baseline=True)
    rover: StationSettings = setting(StationSettings(), "Rover", stated="apart", one_baseline=True)
    tolerance_horizontal_m: float = limit(
        0.020,
        "Tolerance H, m",
        "the 95% horizontal precision needed to pass",
        "Horizontal tolerance",
    )
    tolerance_vertical_m: float = limit(
        0.040, "Tolerance V, m", "the 95% vertical precision needed to pass", "Vertical tolerance"
    )
    tolerance_ppm: float = limit(
        1.0,
        "Tolerance, ppm",
        "added to both tolerances, in millimetres per kilometre",
        "Tolerance by length",
    )
    ambiguities: AmbiguityMode = setting(
        "auto",
        "Ambiguities",
        "auto fixes what passes validation; force skips validation and cannot pass",
        meanings={
            "auto": "fixed where the integers pass validation",
            "float": "left float",
            "force": "forced to the best integers, without validation",
        },
        stated="always",
        loosens=lambda mode, _: mode == "force",
    )
    ionosphere: ModelMode = setting(
        "auto",
        "Ionosphere",
        "off assumes that it cancels between the receivers",
        meanings={"auto": _ESTIMATED, "off": "assumed to cancel between the receivers"},
        stated="always",
        loosens=operator.ne,
    )
    troposphere: ModelMode = setting(
        "auto",
        "Troposphere",
        "off trusts the standard atmosphere",
        meanings={"auto": _ESTIMATED, "off": "the standard atmosphere, not estimated"},
        stated="always",
        loosens=operator.ne,
    )
    weakest_dbhz: float | None = setting(
        None,  # weak signals are weighted down rather than left out
        "Weakest, dB-Hz",
        "leave out a signal while it is weaker than this at either receiver",
        title="Signal-strength mask",
        blank="none",
    )
    obstructions: tuple[Sector, ...] = setting(
        (),
        "Obstructions",
        "sky to leave out: 120..200@35 is from azimuth 120° clockwise to 200°, up to 35° high",
        title="Sky left out",
        flag="obstruction",
        blank="none",
    )
    longest_break_min: float = setting(
        LONGEST_BREAK_MIN,
        "Break, min",
        "the longest break across which two files count as one set-up",
        title="Longest break in a set-up",
        loosens=operator.gt,
    )
    date: Day | None = setting(
        None,
        "Date",
        "the day of the observations, for an RTCM log that does not tell its week",
        title="Date of the logs",
    )
    read_as: tuple[str, ...] = setting(
        (),
        "Read as",
        "settle a doubt about a file, as its flag suggests: 'Stab=pole height', 'PDOP=ignore'",
        title="Doubts settled by hand",
        metavar="WHAT=MEANING",
        loosens=lambda answers, _: any(answer.endswith(IGNORE) for answer in answers),
        adds=True,
    )
    confirm_base: str | None = setting(
        None,
        "Confirm base",
        "compare the base with its own position: the frame and epoch of its coordinates, as "
        "ITRF2020@2024.5, or yes if they are known already",
        title="Base checked by its own position",
        metavar="FRAME@YEAR",
        blank="no",
        one_baseline=True,
    )

    def __post_init__(self) -> None:
        _require(
            0 <= self.longest_break_min < math.inf,
            f"The longest break is {self.longest_break_min} min.",
            "Give the minutes for which a receiver may be off within one set-up.",
        )
        _require(
            self.weakest_dbhz is None or 0 <= self.weakest_dbhz <= STRONGEST_DBHZ,
            f"The signal-strength mask is {self.weakest_dbhz} dB-Hz.",
            "Clear signals have 40 to 50 dB-Hz; 30 or 35 is a usual mask.",
        )
        _require(0 <= self.mask_deg < 90, f"The mask is {self.mask_deg}°.", "Give 0 to 89.")
        _require(
            bool(self.systems) and set(self.systems) <= set(SOLVED_SYSTEMS),
            f"The systems are '{self.systems}'.",
            "Use G (GPS), E (Galileo), C (BeiDou), J (QZSS) and R (GLONASS).",
        )
        known = {
            name: None
            for key, band in BANDS.items()
            if key[0] in SOLVED_SYSTEMS
            for name in (band.family, band.name)
        }
        for band in self.bands:
            _require(
                band.upper() in map(str.upper, known),
                f"There is no band '{band}'.",
                f"Use {', '.join(known)}.",
            )
        for name in (*self.excluded, *(cut.satellite for cut in self.cuts if cut.satellite)):
            named = re.fullmatch(f"[{''.join(SYSTEM_NAMES)}][0-9]{{2}}", name)
            _require(bool(named), f"There is no satellite '{name}'.", "Name it as G05.")
        for cut in self.cuts:
            _require(cut.start <= cut.end, "A cut ends before it starts.", "Swap its times.")
        if self.start and self.end:
            _require(self.start < self.end, "The end is not after the start.", "Swap them.")
        _require(
            0 < self.tolerance_horizontal_m < math.inf
            and 0 < self.tolerance_vertical_m < math.inf
            and 0 <= self.tolerance_ppm < math.inf,
            "A tolerance is not a positive number.",
            "Give the 95% precision that the job needs, such as 0.02 m.",
        )
        _ = self.base_to_confirm  # which refuses what is no epoch
        check_choices(self)
        check_answers(self.read_as)
        check_height("the base", self.base.height_m, self.base.slant)
        check_height("the rover", self.rover.height_m, self.rover.slant)
        if self.base_xyz_m is not None:
            height_m = to_geodetic(self.base_xyz_m)[2]
            _require(
                MARK_HEIGHT_RANGE_M[0] < height_m < MARK_HEIGHT_RANGE_M[1],
                f"The base coordinates lie {height_m / 1000:.1f} km from the ellipsoid.",
                "Give the mark's geocentric X, Y and Z in metres, and check for a lost digit.",
            )

    @property
    def base_to_confirm(self) -> tuple[str, float | None] | None:
        """The frame and the epoch that `confirm_base` names, if it does. None if it is off."""
        words = (self.confirm_base or "no").strip()
        if words.lower() in ("no", "yes"):
            return ("", None) if words.lower() == "yes" else None
        frame, at, year = words.rpartition("@")
        if re.fullmatch(r"(19|20|21)\d\d([.,]\d*)?", year.strip()):
            return frame.strip(), float(year.replace(",", "."))
        _require(not at, f"'{year}' is no epoch.", "Give a year, as in ITRF2020@2024.5.")
        return words, None

    def keeps(self, azimuth_deg: Floats, elevation_deg: Floats) -> Bools:
        """Where a direction lies above the mask, and outside the obstructions."""
        kept = elevation_deg >= self.mask_deg
        for sector in self.obstructions:
            kept &= ~sector.hides(azimuth_deg, elevation_deg)
        return kept

    def uses_band(self, band: str) -> bool:
        """Whether a band (`G1`) is among those chosen."""
        names = {BANDS[band].family, BANDS[band].name.upper()}
        return band[0] in self.systems and (
            not self.bands or any(chosen.upper() in names for chosen in self.bands)
        )


_Edited = TypeVar("_Edited")


def also_leaving_out(record: _Edited, excluded: Iterable[str], cuts: Iterable[Cut]) -> _Edited:
    """A record that has `excluded` satellites and `cuts`, with more of each added."""
    old: Any = record
    more: _Edited = replace(
        old,
        excluded=tuple(sorted({*old.excluded, *excluded})),
        cuts=tuple(dict.fromkeys((*old.cuts, *cuts))),
    )
    return more


def check_height(whose: str, height_m: float | None, slant: Slant | None) -> None:
    if height_m is not None and slant:
        cause = f"The antenna of {whose} has both a vertical and a slant height."
        raise InputError("Invalid height", cause, "Keep the one that was measured.")
    if height_m is not None and not abs(height_m) < MAX_HEIGHT_M:
        cause = f"The antenna height of {whose} is {height_m} m."
        raise InputError("Invalid height", cause, "Give it in metres.")


def _require(holds: bool, cause: str, remedy: str) -> None:
    if not holds:
        raise InputError("Invalid setting", cause, remedy)
