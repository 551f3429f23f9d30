"""What an adjusted network holds. A residual is the adjusted value minus the observed one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from solver.adjustment.estimation.differences import JointCovariance
from solver.adjustment.settings import AdjustmentSettings
from solver.coordinates import FittedTransformation
from solver.core import (
    Components,
    Finding,
    Floats,
    Judged,
    Network,
    Vector,
    error_ellipse,
    precision_95_m,
    to_enu_m2,
)

# The square root of the 95% point of χ² with two degrees of freedom.
ELLIPSE_95 = 2.447747

Role = Literal["fixed", "weighted", "approximate", "new"]


@dataclass(frozen=True, eq=False)
class AdjustedStation:
    """A mark after adjustment. An `approximate` one was held for want of control."""

    name: str
    role: Role
    xyz_m: Floats  # (3,)
    covariance_m2: Floats  # (3, 3)
    held: Components | Literal[""] = ""  # what the control gives of a fixed or weighted station
    # (3, 3) with the error of a geoid or a fit added; None if there is no such error.
    grid_covariance_enu_m2: Floats | None = field(default=None, kw_only=True)
    on_site_grid: bool = field(default=False, kw_only=True)  # fitted in plan and in height

    @cached_property
    def covariance_enu_m2(self) -> Floats:
        return to_enu_m2(self.covariance_m2, self.xyz_m)

    @property
    def delivered_enu_m2(self) -> Floats:
        """The covariance of its grid coordinates and its height."""
        local_m2 = self.grid_covariance_enu_m2
        return self.covariance_enu_m2 if local_m2 is None else local_m2

    @property
    def sigma_enu_m(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.delivered_enu_m2), 0.0))

    @property
    def ellipse_95(self) -> tuple[float, float, float]:
        """Semi-major axis (m), semi-minor axis (m) and the major axis's azimuth (deg)."""
        major, minor, azimuth = error_ellipse(self.delivered_enu_m2)
        return ELLIPSE_95 * major, ELLIPSE_95 * minor, azimuth

    @property
    def precision_95_m(self) -> tuple[float, float]:
        """Horizontal and vertical."""
        return precision_95_m(self.delivered_enu_m2)


@dataclass(frozen=True, eq=False)
class Residual:
    """The fit of one vector or control point. Every array is (3,).

    A standardised residual is the residual over its own standard deviation; it is NaN where
    nothing checks the observation. A redundancy number is the share of an error that would show.
    """

    label: str
    xyz_m: Floats
    enu_m: Floats
    standardised_xyz: Floats
    standardised_enu: Floats
    redundancy_xyz: Floats

    @property
    def redundancy(self) -> float:
        """The mean of the three components, from 0 (unchecked) to 1."""
        return float(self.redundancy_xyz.mean())

    @property
    def largest_standardised(self) -> float:
        """The largest size among east, north and up; 0 where nothing checks the observation."""
        return max(
            (abs(value) for value in self.standardised_enu.tolist() if value == value), default=0.0
        )


@dataclass(frozen=True)
class ChiSquareTest:
    """Whether the residuals are as large as the covariances say, at 95%, two-sided."""

    sum_of_squares: float
    degrees_of_freedom: int
    lower: float  # limits for the reference variance
    upper: float

    @property
    def reference_variance(self) -> float:
        return self.sum_of_squares / self.degrees_of_freedom

    @property
    def outcome(self) -> Literal["low", "pass", "high"]:
        variance = self.reference_variance
        return "high" if variance > self.upper else "low" if variance < self.lower else "pass"


@dataclass(frozen=True, eq=False)
class AdjustmentStage:
    """One least-squares solution: minimally constrained, or on all the control."""

    stations: Mapping[str, AdjustedStation]
    residuals: tuple[Residual, ...]  # in the order of `Adjustment.vectors`
    control_residuals: tuple[Residual, ...]  # of weighted control, labelled by station
    test: ChiSquareTest | None  # None without redundancy
    # The same test without the loops inside sessions, since those close even if the real errors are
    # large. None if the network has no loops inside sessions, or only such loops.
    independent_test: ChiSquareTest | None
    # What the stations' covariances were multiplied by: 1, or the reference variance where a test
    # finds it too high. They are never scaled down.
    covariance_scale: float
    joint: JointCovariance = field(repr=False)  # for the precision of one station from another
    # (station, 3, error) how far one sigma of each of the control's own errors moves the stations.
    control_shifts_m: Floats | None = field(default=None, repr=False)

    @property
    def degrees_of_freedom(self) -> int:
        return self.test.degrees_of_freedom if self.test else 0

    @property
    def reference_variance(self) -> float | None:
        return self.test.reference_variance if self.test else None

    @property
    def fits(self) -> bool:
        """Whether no test finds the residuals too large."""
        return all(not t or t.outcome != "high" for t in (self.test, self.independent_test))


@dataclass(frozen=True)
class Suspect:
    """A single mistake that would explain the misfit.

    `error_enu_m` is what the mistake added: to the vector, to the mark as that occupation places
    it, or to the control coordinates. An antenna height entered 0.1 m too large lowers the mark,
    so its up error is -0.1 m.
    """

    kind: Literal["vector", "height", "centring", "control"]
    name: str  # the vector's label, the occupation or the control station
    station: str  # empty for a vector
    vectors: tuple[int, ...]  # those affected, as indices into `Adjustment.vectors`
    error_enu_m: tuple[float, float, float]
    sigmas: float  # the estimated error over its standard deviation
    alternatives: tuple["Suspect", ...] = ()  # others that explain the misfit as well

    @property
    def text(self) -> str:
        """The mistake in a surveyor's words, without the alternatives."""
        east, north, up = (1000 * value for value in self.error_enu_m)
        if self.kind == "height":
            sense = "small" if up > 0 else "large"
            return f"the antenna height of {self.name} is {abs(up):.0f} mm too {sense}"
        subject = {
            "vector": f"the vector {self.name} is",
            "centring": f"the set-up of {self.name} is",
            "control": f"the control coordinates of {self.name} are",
        }[self.kind]
        if not (east or north):
            return f"{subject} off by {up:+.0f} mm in height"
        plan = f"{subject} off by {east:+.0f} mm east, {north:+.0f} north"
        return f"{plan}, {up:+.0f} up" if up else plan


@dataclass(frozen=True)
class Loop:
    """A closed figure of vectors. One of two legs is a baseline measured twice."""

    stations: tuple[str, ...]  # in order; the last leg returns to the first
    vectors: tuple[int, ...]  # the legs, as indices into `Adjustment.vectors`
    length_m: float
    misclosure_enu_m: tuple[float, float, float]
    tolerance_m: tuple[float, float]  # horizontal and vertical
    # Each station is entered and left on one set-up, whose height and centring errors cancel.
    one_session: bool
    culprit: str = ""  # the likely cause, where it fails and one stands out

    @property
    def horizontal_m(self) -> float:
        east, north, _ = self.misclosure_enu_m
        return float((east**2 + north**2) ** 0.5)

    @property
    def vertical_m(self) -> float:
        return self.misclosure_enu_m[2]

    @property
    def misclosure_m(self) -> float:
        return float((self.horizontal_m**2 + self.vertical_m**2) ** 0.5)

    @property
    def ppm(self) -> float:
        return 1e6 * self.misclosure_m / self.length_m if self.length_m else 0.0

    @property
    def passed(self) -> bool:
        horizontal, vertical = self.tolerance_m
        return self.horizontal_m <= horizontal and abs(self.vertical_m) <= vertical


@dataclass(frozen=True)
class GivenPoint:
    """A known point as its table has it, and what the network does with it."""

    name: str
    station: str  # as the network spells it; empty if it was not observed
    cells: tuple[str, str, str]  # as written, in the order of the table's `axes`
    sigma_enu_m: tuple[float, float, float] | None
    given: Components | Literal[""]
    held: Components | Literal[""]  # the rest of what is given is a check
    description: str = ""
    levelled: bool = False  # its height is fitted to, and not held fixed


@dataclass(frozen=True)
class GivenTable:
    """A table of control, and how it was read."""

    source: str
    system: str
    axes: tuple[str, ...]  # their titles
    reading: tuple[tuple[str, str], ...]  # each heading, and what it was read as
    points: tuple[GivenPoint, ...]


@dataclass(frozen=True, eq=False)
class CheckPoint:
    """Known coordinates that were not held, against the adjusted ones."""

    station: str
    misfit_enu_m: Floats  # (3,) adjusted minus known; NaN for what is held or not known
    tolerance_m: tuple[float, float]  # horizontal and vertical

    @property
    def horizontal_m(self) -> float:
        return float(np.hypot(*self.misfit_enu_m[:2]))

    @property
    def vertical_m(self) -> float:
        return float(self.misfit_enu_m[2])

    @property
    def is_blank(self) -> bool:
        return bool(np.isnan(self.misfit_enu_m).all())

    @property
    def passed(self) -> bool:
        horizontal, vertical = self.tolerance_m
        return not (self.horizontal_m > horizontal or abs(self.vertical_m) > vertical)


@dataclass(frozen=True, eq=False)
class ControlError:
    """The error of the control itself, as its misfit shows it. It is within the tolerance."""

    sigma_plan_m: float  # of one point, east and north alike
    sigma_height_m: float
    misfits: tuple[CheckPoint, ...]  # of each point, if it alone were released


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration(Judged):
    """The adjusted stations fitted to benchmarks, or to the common points of a site grid."""

    source: str  # the table of those points
    fit: FittedTransformation  # over a geoid it has no pipeline
    surface: Literal["shift", "plane", ""]  # of the heights; empty if they were not fitted
    over_geoid: bool
    points_m: Mapping[str, Floats]  # station -> easting, northing, height; NaN if not fitted
    misfits: tuple[CheckPoint, ...]  # of each known point, from a fit to the others
    checks: tuple[CheckPoint, ...]  # known points that were not fitted to
    findings: tuple[Finding, ...] = ()

    @property
    def in_plan(self) -> list[str]:
        """The stations that were fitted to in plan."""
        return [name for name, enu_m in self.fit.residuals_enu_m.items() if np.isfinite(enu_m[0])]

    @property
    def in_height(self) -> list[str]:
        return [name for name, enu_m in self.fit.residuals_enu_m.items() if np.isfinite(enu_m[2])]

    @property
    def surface_in_words(self) -> str:
        words = "an inclined plane" if self.surface == "plane" else "a height shift"
        return words + " over the geoid" * self.over_geoid

    def parameter(self, name: str) -> float:
        """The value of a fitted parameter; zero if it was not fitted."""
        return next((each.value for each in self.fit.parameters if each.name == name), 0.0)


@dataclass(frozen=True, eq=False)
class Adjustment(Judged):
    """An adjusted network with its checks and its verdict."""

    network: Network  # as adjusted: only the control that it reaches
    vectors: tuple[Vector, ...]  # its single vectors, then those of its clusters
    loops: tuple[Loop, ...]  # of three legs or more; the worst against its tolerance first
    repeats: tuple[Loop, ...]  # baselines measured twice, in the same order
    free: AdjustmentStage  # minimally constrained: one station held in each piece
    constrained: AdjustmentStage  # the answer
    # Station -> east, north, up of the minimally constrained position minus the control; NaN for
    # a component that the control does not hold.
    control_misfits_m: Mapping[str, Floats]
    suspects: tuple[Suspect, ...]  # the clearest first; none is left out of the solution
    pieces: tuple[tuple[str, ...], ...]  # stations that vectors join
    findings: tuple[Finding, ...]  # the gravest first
    settings: AdjustmentSettings
    checks: tuple[CheckPoint, ...] = ()
    control_error: ControlError | None = None  # None if the control fits, or misses by too much
    calibration: Calibration | None = None
    # The network rests on an approximate position, and the calibration corrects only its grid
    # coordinates. X, Y, Z and the geodetic coordinates may be metres off.
    only_local: bool = False

    @property
    def stations(self) -> Mapping[str, AdjustedStation]:
        return self.constrained.stations

    @property
    def residuals(self) -> tuple[Residual, ...]:
        return self.constrained.residuals

    @property
    def reference_variance(self) -> float | None:
        return self.constrained.reference_variance

    @property
    def degrees_of_freedom(self) -> int:
        return self.constrained.degrees_of_freedom
