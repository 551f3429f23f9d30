"""Known points, as their table gives them and in a job's frame."""

import math
from collections.abc import Mapping

import numpy as np

from solver.coordinates.conversion import CoordinateConversion
from solver.coordinates.grid import Grid
from solver.coordinates.proj.axis import Axes
from solver.coordinates.velocities import Motion
from solver.core import Floats, inner_record
from solver.formats import TableReading

# Files mark an unknown height or plan position by a huge sigma. Such a sigma is at least this.
_UNKNOWN_SIGMA_M = 10.0
# It is also at least this many times the point's other sigmas. Otherwise the point is only rough.
_UNKNOWN_RATIO = 100.0


@inner_record
class KnownPoint:
    """One row of a table of known points, as it was written and in the job's frame."""

    name: str
    line: int
    has_plan: bool
    has_height: bool
    values: Floats  # (3,) in the table's system; NaN where a cell is empty
    xyz_m: Floats | None  # in the frame, at a height of 0 if it has none; None without a plan
    covariance_enu_m2: Floats | None  # None if its sigmas are empty or all zero
    given: tuple[str, str, str]  # the cells as written
    orthometric: bool  # its height is above sea level
    description: str
    verdict: str  # of the job that it came from, if gpsbp wrote the table
    held: bool = True  # False if the table says that it is only a check
    levelled_m: float = math.nan  # its height above sea level, in a job that fits heights to those

    @property
    def gives(self) -> tuple[bool, bool]:
        """Whether it gives a plan, and a height. A huge sigma, as in `0,0,100`, disowns one."""
        if not (self.has_plan and self.has_height) or self.covariance_enu_m2 is None:
            return self.has_plan, self.has_height
        east_m, north_m, up_m = np.sqrt(np.abs(np.diag(self.covariance_enu_m2))) + 1e-6
        return (
            bool(min(east_m, north_m) < max(_UNKNOWN_SIGMA_M, _UNKNOWN_RATIO * up_m)),
            bool(up_m < max(_UNKNOWN_SIGMA_M, _UNKNOWN_RATIO * max(east_m, north_m))),
        )


@inner_record
class KnownPoints:
    """A table of points in a job's frame, with the account of its reading."""

    source: str
    grid: Grid  # with the system that the table names, if the user named none
    points: Mapping[str, KnownPoint]
    account: TableReading
    motion: Motion
    # From the table's system to the frame: True for orthometric heights, False for ellipsoidal.
    conversions: Mapping[bool, CoordinateConversion]

    @property
    def reading(self) -> tuple[tuple[str, str], ...]:
        """Each heading, and what it was read as."""
        return self.account.columns

    @property
    def notes(self) -> tuple[str, ...]:
        return self.account.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the points may be worse than they look."""
        return self.account.warnings

    @property
    def conversion(self) -> CoordinateConversion:
        """The conversion for the first kind of height that the table has."""
        return next(iter(self.conversions.values()))

    @property
    def system(self) -> str:
        return self.conversion.source.name

    @property
    def axes(self) -> Axes:
        return self.conversion.source.axes

    @property
    def epoch(self) -> float | None:
        """The epoch of the coordinates; None if neither the table nor the user gives one."""
        return self.motion.epoch

    def from_frame(self, xyz_m: Mapping[str, Floats]) -> dict[str, Floats]:
        """Takes ECEF positions of the table's points back to its own system and epoch."""
        return {
            name: self._conversion(name).reverse(np.array([xyz - self.motion.step_m(name, xyz)]))[0]
            for name, xyz in xyz_m.items()
        }

    def height_unit_m(self, name: str) -> float:
        """The size of the unit of a point's height."""
        return self._conversion(name).source.axes[2].unit_size

    def present_values(self, name: str) -> Floats:
        """A point's `values` after its velocity has moved it."""
        point = self.points[name]
        if point.xyz_m is None or name not in self.motion.steps_m:
            return point.values
        moved = self._conversion(name).reverse(point.xyz_m[None])[0]
        return np.where(np.isnan(point.values), np.nan, moved)

    def place(
        self, name: str, near_xyz_m: Floats, plan: bool = True, height: bool = True
    ) -> Floats:
        """A point's ECEF position.

        Its plan position or its height comes from `near_xyz_m` if the point lacks it, or if `plan`
        or `height` is False.
        """
        point, conversion = self.points[name], self._conversion(name)
        plan, height = plan and point.has_plan, height and point.has_height
        if point.xyz_m is not None and plan and height:
            return point.xyz_m
        given, still_m = point.values, near_xyz_m - self.motion.step_m(name, near_xyz_m)
        if conversion.source.crs.is_geocentric:  # whose axes are neither plan nor height
            geographic = conversion.source.geographic()
            given = CoordinateConversion(conversion.source, geographic, conversion.places)(
                given[None]
            )[0]
            conversion = CoordinateConversion(
                geographic, conversion.target, conversion.places, self.epoch
            )
        values = np.where([plan, plan, height], given, conversion.reverse(still_m[None])[0])
        if not np.isfinite(xyz_m := conversion(values[None])[0]).all():
            raise conversion.failure({name: np.nan_to_num(values)})
        return xyz_m + near_xyz_m - still_m

    def _conversion(self, name: str) -> CoordinateConversion:
        point = self.points.get(name)
        return (
            self.conversions[point.orthometric] if point and point.has_height else self.conversion
        )
