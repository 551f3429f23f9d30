"""What is in a campaign's files, and what will be solved. Times are GPS nanoseconds."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from solver.campaign.project import CampaignProject, Correction
from solver.core import CodePosition, Cut, Finding, Floats, Slant, Station


@dataclass(frozen=True)
class InputFile:
    """A file that was found. One without `kinds` is not used, and `problem` says why."""

    path: Path
    kinds: tuple[str, ...] = ()  # `obs`, `nav`, `sp3`, `antex`, `control`, `geoid`
    sha256: str = ""
    why_unused: Literal["", "damaged", "raw", "copy", "other"] = ""  # `raw`: a receiver's own file
    problem: str = ""


@dataclass(frozen=True, eq=False)
class Occupation:
    """One set-up of an antenna over a mark, after the user's corrections."""

    label: str  # the station, with `@` and the start if it was occupied again
    key: str  # file and start: selects it whatever it is renamed to
    index: int  # into `FieldData.recordings`
    station: str
    antenna: str  # model and radome; empty if unknown
    height_m: float  # vertical, from the mark to the antenna reference point
    slant: Slant | None  # what `height_m` was reduced from
    corrected: tuple[str, ...]  # which of `name`, `antenna` and `height` are not the header's
    header: Station
    calibrated: bool
    files: tuple[str, ...]
    start_ns: int
    end_ns: int
    epochs: int
    interval_s: float
    systems: str
    code_xyz_m: Floats | None  # (3,) the mark from code alone; None if that failed
    why_unused: str  # in words, for showing; empty if it takes part
    code_sigma_m: tuple[float, float]  # of `code_xyz_m`: east and north alike, and up
    is_stop: bool = False  # of a rover that was carried, and kept lock
    skipped: bool = False  # the user left it out
    excluded: tuple[str, ...] = ()  # satellites that are left out of all its baselines
    cuts: tuple[Cut, ...] = ()  # and likewise spans of time

    @property
    def height_known(self) -> bool:
        """False if `height_m` only stands in for a height that nobody gave."""
        return self.header.height_known or "height" in self.corrected

    def distance_m(self, xyz_m: Floats | None) -> float:
        """From its code position to a point; infinite if either is unknown."""
        if self.code_xyz_m is None or xyz_m is None:
            return math.inf
        return math.dist(self.code_xyz_m, xyz_m)


@dataclass(frozen=True)
class Session:
    """Occupations that all observed at one time. A long one belongs to several sessions."""

    number: int  # from 1, in order of time
    start_ns: int
    end_ns: int
    occupations: tuple[Occupation, ...]


@dataclass(frozen=True, eq=False)
class Pair:
    """Two occupations with enough common time for a baseline."""

    label: str  # `BASE-ROVER`, with `@` and the start if the two stations are paired again
    base: Occupation
    rover: Occupation
    start_ns: int
    end_ns: int
    session: int
    length_m: float  # between the code positions

    @property
    def duration_s(self) -> float:
        return (self.end_ns - self.start_ns) / 1e9


@dataclass(frozen=True, eq=False)
class Plan:
    """The campaign before any baseline is solved."""

    files: tuple[InputFile, ...]
    occupations: tuple[Occupation, ...]  # in order of their start
    sessions: tuple[Session, ...]
    pairs: tuple[Pair, ...]  # all that could be solved
    independent: tuple[Pair, ...]  # the best set of them that closes no loop within a session
    unmatched: tuple[Correction, ...]  # corrections that select nothing
    findings: tuple[Finding, ...]

    @property
    def stations(self) -> tuple[str, ...]:
        return tuple(sorted({o.station for o in self.occupations if not o.why_unused}))

    @property
    def code_positions(self) -> dict[str, CodePosition]:
        """Each station's code position, from the occupation that places it best."""
        ranked = sorted(self.occupations, key=lambda each: -math.hypot(*each.code_sigma_m))
        return {
            each.station: CodePosition(each.code_xyz_m, *each.code_sigma_m)
            for each in ranked
            if not each.why_unused and each.code_xyz_m is not None
        }

    def to_solve(self, project: CampaignProject) -> tuple[Pair, ...]:
        """All pairs, or the independent set. There, one that does not fix is replaced later."""
        if project.baselines == "all":
            return self.pairs
        return tuple(pair for pair in self.pairs if pair in self.independent)
