"""One shape for every result that has coordinates, so that each format has one writer."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from solver.adjustment import (
    ONLY_LOCAL,
    AdjustedFiles,
    Adjustment,
    GivenTable,
    RelativeAccuracy,
    relative_accuracies,
)
from solver.baseline import BaselineResult
from solver.coordinates import Converted, FrameIdentity, Grid, transform_points
from solver.core import (
    SECOND_NS,
    CodePosition,
    Finding,
    Floats,
    Ints,
    JobDetails,
    Judged,
    Tolerance,
    Vector,
    to_datetime,
)
from solver.report.choices import loosened, loosened_in
from solver.report.coordinates import UNANCHORED, geodetic_position, is_unanchored
from solver.report.document import Section
from solver.report.inputs import Input
from solver.report.points import SurveyPoint, mark_descriptions
from solver.track import LONGEST_GAP_INTERVALS, TrackResult, Trajectory

if TYPE_CHECKING:
    from solver.campaign import CampaignResult
    from solver.locate import LocationResult

_BEST_FIRST = ("pass", "flag", "fail")


@dataclass(frozen=True, eq=False)
class SurveyLine:
    """A vector, with its processing if that is known."""

    vector: Vector
    result: BaselineResult | None = None
    why_unused: str = ""  # empty if it is fit for an adjustment

    @property
    def verdict(self) -> str:
        return self.result.verdict if self.result else self.vector.verdict

    @property
    def summary(self) -> str:
        """`A to B, fixed, pass`."""
        unused = self.why_unused and f"not used: {self.why_unused}"
        return ", ".join(
            filter(None, [self.vector.label, self.vector.status, self.verdict, unused])
        )


@dataclass(frozen=True, eq=False)
class SurveyPath:
    """A position for each epoch of a receiver that moved."""

    epochs: Trajectory
    xyz_m: Floats  # (epoch, 3) in the survey's frame
    delivered_enu_m2: Floats  # (epoch, 3, 3) with the errors of the base and of any geoid
    verdict_of: Callable[[str], str]  # an epoch's status -> its verdict

    def pieces(self) -> Iterator[tuple[str, Ints]]:
        """The status and the epochs of each unbroken run that is all fixed or all float."""
        path = self.epochs
        gaps = np.diff(path.time_ns) > LONGEST_GAP_INTERVALS * path.interval_s * SECOND_NS
        starts = np.flatnonzero(gaps | np.diff(path.fixed)) + 1
        for piece in np.split(np.arange(len(path)), starts):
            yield "fixed" if path.fixed[piece[0]] else "float", piece


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey(Judged):
    """What an adapter makes of a result. The fields without a default are enough for a point."""

    subject: str  # `Baseline A to B`
    job: JobDetails
    findings: tuple[Finding, ...]
    points: tuple[SurveyPoint, ...]  # a mark that was visited again may have several
    grid: Grid  # its frame and epoch are those of the points
    inputs: tuple[Input, ...]
    choices: object  # every setting: a record, or a mapping by name
    tolerance: Tolerance | None = None  # what its points were judged by
    observed_ns: Sequence[int] = ()  # GPS times, the first and the last observation among them
    lines: tuple[SurveyLine, ...] = ()
    path: SurveyPath | None = None
    summary: Sequence[tuple[str, str]] = ()  # the facts that head the report
    working: Callable[[bool], list[Section]] | None = None  # its own sections; True with pictures
    # A network has its checks, and comes to the grid by the way that its control came from it.
    adjustment: Adjustment | None = None
    adjusted_coordinates: Converted | None = None
    control: tuple[GivenTable, ...] = ()
    # The result itself, if it is of a kind that has a JSON form of its own.
    baseline: BaselineResult | None = None
    track: TrackResult | None = None
    location: "LocationResult | None" = None
    campaign: "CampaignResult | None" = None
    adjusted_files: AdjustedFiles | None = None

    @property
    def title(self) -> str:
        return self.job.title or self.subject

    @property
    def loosened(self) -> tuple[str, ...]:
        """The choices that made a pass easier to get than the defaults do."""
        return loosened_in(self.adjusted_files) if self.adjusted_files else loosened(self.choices)

    @cached_property
    def stations(self) -> Mapping[str, SurveyPoint]:
        """Each mark once. Of several visits, the most precise among those of the best verdict."""

        def rank(point: SurveyPoint) -> tuple[int, float]:
            return _BEST_FIRST.index(point.verdict), point.covariance_m2.trace()

        best: dict[str, SurveyPoint] = {}
        for point in self.points:
            if point.kind != "event":
                best[point.name] = min(best.get(point.name, point), point, key=rank)
        return best

    @cached_property
    def descriptions(self) -> Mapping[str, str]:
        """Of the stations that have one."""
        return mark_descriptions(self.stations, self.job, self.control)

    @cached_property
    def relative(self) -> Sequence[RelativeAccuracy]:
        """Between the stations of a network, the worst first."""
        return relative_accuracies(self.adjustment) if self.adjustment else ()

    @cached_property
    def coordinates(self) -> Converted | None:
        """The stations on the grid that was named, or else on their UTM zone."""
        if not (grid := self._all_on_grid):
            return None
        return replace(
            grid,
            points={name: grid.points[name] for name in self.stations},
            factors={name: at for name, at in grid.factors.items() if name in self.stations},
        )

    def on_grid(self, point: SurveyPoint) -> Floats:
        """Any point, on the axes of `coordinates`."""
        assert self._all_on_grid
        return self._all_on_grid.points[self._keys[point]]

    def geodetic(self, point: SurveyPoint) -> list[float]:
        """Latitude, longitude and ellipsoidal height in the frame."""
        return geodetic_position(point.xyz_m, self._all_on_grid, self._keys[point])

    @cached_property
    def _keys(self) -> dict[SurveyPoint, str]:
        """A distinct name for each point. The stations keep theirs."""
        named = dict(self.stations)
        for point in self.points:
            key = point.name
            while named.setdefault(key, point) is not point:
                key += "'"
        return {point: key for key, point in named.items()}

    @cached_property
    def _all_on_grid(self) -> Converted | None:
        if self.adjustment or not self.points:
            return self.adjusted_coordinates
        return transform_points({key: point.xyz_m for point, key in self._keys.items()}, self.grid)

    @property
    def observed(self) -> list[tuple[Vector, BaselineResult]]:
        """The vectors in use whose processing is known."""
        return [(n.vector, n.result) for n in self.lines if n.result and not n.why_unused]

    @property
    def span_ns(self) -> tuple[int, int] | None:
        """Of the observations, to the whole second: time tags drift off it."""
        times_ns = [round(int(time_ns), -9) for time_ns in self.observed_ns]
        return (min(times_ns), max(times_ns)) if times_ns else None

    @property
    def epoch(self) -> datetime | None:
        """Of the coordinates: as the user gave it, else the middle of the observations."""
        if self.grid.epoch is not None:
            new_year = datetime(int(self.grid.epoch), 1, 1)
            year = new_year.replace(year=new_year.year + 1) - new_year
            return new_year + self.grid.epoch % 1 * year + timedelta(milliseconds=1)
        return to_datetime(sum(self.span_ns) // 2) if self.span_ns else None

    def code_positions(self, line: SurveyLine) -> list[CodePosition | None]:
        """Of a line's two ends, by which `gpsbp adjust` checks known positions."""
        if line.result:
            ends = line.result.base, line.result.rover
            return [CodePosition(end.code_xyz_m, *end.code_sigma_m) for end in ends]
        known = self.adjustment.network.code_positions if self.adjustment else {}
        return [known.get(line.vector.base), known.get(line.vector.rover)]

    @cached_property
    def frame(self) -> FrameIdentity:
        return self.grid.frame_identity()

    @property
    def frame_code(self) -> int | None:
        """EPSG's number for the frame's geocentric system."""
        authority, _, code = self.frame.code.partition(":")
        return int(code) if authority == "EPSG" else None

    @property
    def only_local(self) -> bool:
        """Whether only the grid coordinates are to be relied on, and not X, Y and Z."""
        return bool(self.adjustment and self.adjustment.only_local)

    @property
    def global_verdict(self) -> str:
        """For a file of geocentric or geodetic coordinates, whose reader looks for these words."""
        return f"Verdict: {self.verdict}." + " Datum: approximate." * self.only_local

    @property
    def doubts(self) -> list[str]:
        """What whoever takes the coordinates must know."""
        doubts = [finding.text for finding in self.findings if finding.level != "note"]
        doubts += [ONLY_LOCAL] * self.only_local
        return doubts + [UNANCHORED] * is_unanchored(self.stations)
