"""What a solved campaign holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from solver.adjustment import Adjustment, GivenTable, Loop
from solver.baseline import BaselineResult
from solver.campaign.planning.plan import InputFile, Pair, Plan
from solver.campaign.project import CampaignProject
from solver.campaign.vectors import solved_vector
from solver.coordinates import Converted, Grid
from solver.core import Finding, Floats, GpsbpError, Judged, Vector
from solver.quality import Confirmation, OwnPosition


@dataclass(frozen=True, eq=False)
class CampaignBaseline:
    """One pair's solution, or why it has none, and whether the adjustment uses it."""

    pair: Pair
    result: BaselineResult | None  # a `StopVector` if the rover is a stop of a walk
    error: str = ""  # why there is no result
    why_unused: str = ""  # one of the reasons in `adjustment/selection.py`; empty if it is used
    reused: bool = False  # taken from an earlier run with the same files and settings

    @classmethod
    def unsolved(cls, pair: Pair, error: GpsbpError) -> "CampaignBaseline":
        return cls(pair, None, error.sentences)

    @property
    def vector(self) -> Vector:
        """The solution as a vector of the network, with its session and occupations."""
        assert self.result
        base, rover = self.pair.base, self.pair.rover
        return replace(
            solved_vector(self.result, base.station, rover.station),
            session=str(self.pair.session),
            base_occupation=base.label,
            rover_occupation=rover.label,
        )

    @property
    def used(self) -> bool:
        return not self.why_unused


@dataclass(frozen=True, eq=False)
class CampaignResult(Judged):
    """Baselines, adjustment and grid coordinates, with one verdict over all of them."""

    project: CampaignProject
    plan: Plan
    inputs: tuple[InputFile, ...]  # every file that was used, control and geoid included
    baselines: tuple[CampaignBaseline, ...]
    adjustment: Adjustment | None  # its vectors are those of `used`; None if there are none
    coordinates: Converted | None  # the adjusted stations on the grid
    checks_enu_m: Mapping[str, Floats]  # station -> adjusted minus known, for control not held
    findings: tuple[Finding, ...]  # the gravest first; the plan's and the adjustment's are included
    grid: Grid = field(default_factory=Grid)  # the project's, with what the control says itself
    control_tables: tuple[GivenTable, ...] = ()
    # By station: the own positions of the known points that could gain from one.
    located: Mapping[str, OwnPosition] = field(default_factory=dict)
    confirmations: tuple[Confirmation, ...] = ()  # of each known point that was observed

    @property
    def used(self) -> tuple[CampaignBaseline, ...]:
        """The baselines in the adjustment, in the order of its vectors and residuals."""
        return tuple(baseline for baseline in self.baselines if baseline.used)

    @property
    def loops(self) -> tuple[Loop, ...]:
        return self.adjustment.loops if self.adjustment else ()

    @property
    def repeats(self) -> tuple[Loop, ...]:
        return self.adjustment.repeats if self.adjustment else ()
