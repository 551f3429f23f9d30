"""A position to hand over, with a status and a verdict of its own."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from solver.adjustment import (
    AdjustedStation,
    Adjustment,
    GivenTable,
    link,
    parents_from,
    why_unsound,
)
from solver.core import Finding, JobDetails, Vector, annotations_by_name, gravest

HELD = "held"  # the status of a point that the others were measured from
# The codes of findings on single vectors. Every other finding holds for the whole network.
_ON_VECTORS = ("baseline-", "not-used", "station-lost")


@dataclass(frozen=True, eq=False, kw_only=True)
class SurveyPoint(AdjustedStation):
    status: str  # `held`, `fixed`, `forced` or `float`; empty if that is not known
    verdict: str
    kind: str = "station"  # or a track's `base`, `stop` or `event`. An event is on no mark
    checked: bool = False  # it is a check point
    common: bool = False  # local heights or a site grid were fitted to it
    details: Mapping[str, str] = field(default_factory=dict)  # more for a map, such as its times
    source: object = None  # the result's own record of it

    @property
    def warning(self) -> str:
        """Its status and its verdict, where they call for care: `float FLAG`."""
        return self._words("")

    def above_geoid(self, variance_m2: float) -> "SurveyPoint":
        """With a geoid's error in the precision of its height. X, Y and Z keep their own."""
        local_m2 = self.delivered_enu_m2 + np.diag([0.0, 0.0, variance_m2])
        return replace(self, grid_covariance_enu_m2=local_m2)

    def standing(self, unanchored: bool = False) -> str:
        """Its role, then its warning: `fixed`, `weighted height`, `check`, `new float FLAG`."""
        role: str = "new" if self.role == "approximate" and self.on_site_grid else self.role
        if role == "new":
            role = "common" if self.common else "check" if self.checked else role
        if self.held in ("plan", "height"):
            role = f"{self.role} {self.held}"
        return self._words(role, "NO CONTROL" * unanchored)

    def label(self, description: str, unanchored: bool = False) -> str:
        """For a format with one field for both. The standing leads, since a display may cut it."""
        return ": ".join(filter(None, [self.standing(unanchored), description]))

    def _words(self, role: str, control: str = "") -> str:
        status = self.status if self.status in ("forced", "float") else ""
        verdict = "" if self.verdict == "pass" else self.verdict.upper()
        return " ".join(filter(None, [role, status, control, verdict]))


def adjusted_points(adjustment: Adjustment, findings: Iterable[Finding]) -> dict[str, SurveyPoint]:
    """`findings` are all the job's.

    A doubt about a side shot, which ties a new station to one other only, is that station's alone.
    Any other doubt may have moved the whole network, so every station shares it.
    """
    stations, vectors = adjustment.stations, adjustment.vectors
    held = [name for name, station in stations.items() if station.role != "new"]
    links = link((index, vector.base, vector.rover) for index, vector in enumerate(vectors))
    shared: list[str] = [each.level for each in findings if not each.code.startswith(_ON_VECTORS)]
    own = {name: ["pass"] for name, others in links.items() if len(others) == 1}
    for name in held:
        own.pop(name, None)
    for vector in vectors:
        own.get(vector.rover, own.get(vector.base, shared)).append(_verdict(vector))
    statuses, for_all = _statuses(vectors, held), gravest(shared)
    calibration = adjustment.calibration
    fitted_checks = calibration.checks if calibration else ()
    checked = {check.station for check in (*adjustment.checks, *fitted_checks)}
    return {
        name: SurveyPoint(
            name,
            station.role,
            station.xyz_m,
            station.covariance_m2,
            station.held,
            status=statuses.get(name, ""),
            verdict=gravest([for_all, *own.get(name, ())]),
            checked=name in checked,
            common=bool(calibration and name in calibration.fit.residuals_enu_m),
            grid_covariance_enu_m2=station.grid_covariance_enu_m2,
            on_site_grid=station.on_site_grid,
        )
        for name, station in stations.items()
    }


def mark_descriptions(
    names: Iterable[str], job: JobDetails, control: Iterable[GivenTable]
) -> dict[str, str]:
    """Of the stations that have one: what was typed for the job, or else the control's own."""
    names = list(names)
    given = {point.station: point.description for table in control for point in table.points}
    texts = given | annotations_by_name(job.descriptions, names)
    return {name: " ".join(texts[name].split()) for name in names if texts.get(name)}


def _verdict(vector: Vector) -> str:
    unfixed = vector.status == "forced" or why_unsound(vector.status, vector.verdict)
    levels = (finding.level for finding in vector.findings)
    return gravest([vector.verdict, *levels, "flag" if unfixed else "pass"])


def _statuses(vectors: Sequence[Vector], held: Sequence[str]) -> dict[str, str]:
    """For each station, the status of the weakest vector on its best route from a held one."""
    statuses = dict.fromkeys(held, HELD)
    usable: list[tuple[int, str, str]] = []
    for status in ("fixed", "", "forced", "float"):
        usable += [(0, each.base, each.rover) for each in vectors if each.status == status]
        links = link(usable)
        if roots := [name for name in held if name in links]:
            statuses = dict.fromkeys(parents_from(links, roots), status) | statuses
    return statuses
