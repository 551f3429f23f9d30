"""The coordinate systems of a job, and the frame that follows from them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from solver.coordinates.proj.geoids import above_geoid
from solver.coordinates.proj.systems import WGS84_GEOCENTRIC, System, find_system
from solver.core import InputError, check_choices, setting
from solver.formats import parse_heights


@dataclass(frozen=True)
class FrameIdentity:
    """The frame that a job's X, Y and Z are in."""

    name: str  # `NAD83(2011)`
    code: str  # of its geocentric system, `EPSG:6317`; empty if it has none
    ellipsoid: str
    named: bool  # False if the user did not name it, so that it is only assumed

    @property
    def label(self) -> str:
        """Its name and code, in a form that `find_system` reads back."""
        return f"{self.name} ({self.code})" if self.code else self.name


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The coordinate systems of a job, each an EPSG code, a name, WKT or a PROJ string."""

    control_crs: str | None = setting(
        None,
        "  its system",
        "the system of the known points, if they are on a grid or a named datum",
        title="System of the control",
        metavar="EPSG",
        blank="X Y Z, or degrees",
    )
    control_columns: str | None = setting(
        None,
        "  its columns",
        "the order of the control's columns, if it has no header: PNEZD, or name,lat,lon,height",
        title="Columns of the control",
        metavar="ORDER",
        blank="by its header",
    )
    control_heights: str | None = setting(
        None,
        "  its heights",
        "the control's heights, if it does not say: ellipsoidal or sea level; m, ft or US ft",
        title="Heights of the control",
        metavar="KIND",
        blank="by its header",
    )
    control_epoch: float | None = setting(
        None,
        "  its epoch",
        "the year that known points with velocities are for, such as 2010.0",
        title="Epoch of the control",
        metavar="YEAR",
        blank="by its column",
    )
    crs: str | None = setting(
        None,
        "Grid",
        "the system of the results, by its name or its EPSG code: Lambert-93, 5186",
        title="System of the results",
        metavar="EPSG",
        blank="the UTM zone",
    )
    geoid: Path | None = setting(
        None,
        "  geoid file",
        "a GeoTIFF or GTX grid, for orthometric heights",
        title="Geoid",
        blank="none: ellipsoidal heights",
    )
    frame: str | None = setting(
        None,
        "  from frame",
        "the frame of the vectors and of the adjusted X, Y and Z",
        title="Frame",
        metavar="EPSG",
        blank="that of the control",
    )
    epoch: float | None = setting(
        None,
        "  at epoch",
        "the year of the survey, such as 2024.5, for transformations that need it",
        title="Epoch of the survey",
        metavar="YEAR",
        blank="none",
    )
    geoid_sigma_m: float | None = setting(
        None,
        "Geoid error, m",
        "one sigma of the geoid's heights, as its maker states it",
        title="Error of the geoid, 1σ",
        flag="geoid-error",
        blank="0.015; a global one 0.15",
    )
    height_fit: Literal["none", "shift", "plane"] = setting(
        "none",
        "Height fit",
        "fit heights to the benchmarks by a shift or an inclined plane, with or without a geoid",
        meanings={"none": "none", "shift": "a shift", "plane": "an inclined plane"},
    )
    site: Path | None = setting(
        None,
        "Site calibration",
        "a table of stations on a site's own grid; the results are fitted onto that grid",
        blank="none",
    )

    @property
    def fits_benchmarks(self) -> bool:
        """Whether the control's heights above sea level are fitted to, and not held."""
        return self.height_fit != "none" and not self.site

    @property
    def names_frame(self) -> bool:
        """Whether the user named the frame, by itself or as the system of the control."""
        return bool(self.frame or self.control_crs)

    @property
    def names_any_system(self) -> bool:
        return self.names_frame or bool(self.crs)

    def __post_init__(self) -> None:
        check_choices(self)
        if self.geoid_sigma_m is not None and not 0 <= self.geoid_sigma_m <= 10:
            raise InputError(
                "Invalid setting",
                f"The geoid's error is {self.geoid_sigma_m} m.",
                "Give it in metres, as in 0.03.",
            )
        for epoch in (self.epoch, self.control_epoch):
            if epoch is not None and not 1900 < epoch < 2200:
                raise InputError(
                    "Invalid epoch", f"The epoch is {epoch}.", "Give a year, such as 2024.5."
                )

    def frame_system(self) -> System:
        """The geocentric system in which the job is adjusted.

        It is the named `frame`. Without one, it is the datum of the control or of the results,
        whichever is first a GNSS frame, or else WGS 84. This order avoids needless datum shifts.
        """
        if not self.frame:
            systems = (find_system(text) for text in (self.control_crs, self.crs) if text)
            frame = next((system for system in systems if system.earth_centred), None)
            return (frame or find_system(WGS84_GEOCENTRIC)).geocentric()
        frame = find_system(self.frame)
        if not frame.earth_centred:
            raise InputError(
                "Not a GNSS frame",
                f"{frame.name} is on a local datum, whose axes and scale are not those of GNSS.",
                "Name it as the system of the control and the results instead.",
            )
        return frame.geocentric()

    def frame_identity(self) -> FrameIdentity:
        if not self.names_any_system:
            return FrameIdentity("WGS 84", WGS84_GEOCENTRIC, "WGS 84", False)
        frame = self.frame_system()
        ellipsoid = frame.crs.ellipsoid.name if frame.crs.ellipsoid else ""
        return FrameIdentity(frame.datum_name, frame.code, ellipsoid, self.names_frame)


def check_grid(grid: Grid) -> None:
    """Raises InputError for an unknown system or an unreadable geoid, before any long work."""
    parse_heights(grid.control_heights or "")
    if grid.frame:
        grid.frame_system()
    if grid.crs:
        system = find_system(grid.crs, grid.geoid)
        if grid.site:
            raise InputError(
                "Conflicting options",
                f"The results cannot be both on {system.name} and on the grid of {grid.site.name}.",
                "Leave out the system of the results, or the site calibration.",
            )
        if grid.fits_benchmarks and system.crs.is_geocentric:
            raise InputError(
                "No heights", f"{system.name} has no height to fit.", "Name a map projection."
            )
    if grid.control_crs:
        find_system(grid.control_crs)
    if grid.geoid:
        above_geoid(grid.geoid, np.empty((0, 3)))
