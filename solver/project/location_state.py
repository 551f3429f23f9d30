"""One receiver of a job located by itself, and that position as a base."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from solver.coordinates import NEAREST_ITRF, Grid
from solver.core import (
    BaseOrigin,
    InputError,
    OnProgress,
    Position,
    format_length,
    portion,
)
from solver.project.baseline_project import BaselineProject
from solver.project.baseline_state import READING_SHARE
from solver.project.history import Step
from solver.project.proposal import products_beside
from solver.project.typed import set_ups_in, typed_in, with_typed
from solver.sources import load_location

if TYPE_CHECKING:
    from solver.locate import LocationResult


@dataclass(frozen=True, eq=False)
class LocationState(Step[BaselineProject]):
    """The receiver is the rover of `project`, which has no base."""

    project: BaselineProject
    result: "LocationResult"
    grid: Grid = field(default_factory=Grid)  # that it is shown on

    def choices(self, present: BaselineProject) -> BaselineProject:
        """Copies only the name, antenna and height back.

        A position's tolerance suits no baseline.
        """
        return with_typed(present, typed_in(present) | set_ups_in(self.project))

    def repeats(self, last: "LocationState") -> bool:
        return super().repeats(last) and self.grid == last.grid

    def as_base(self) -> tuple[Position, BaseOrigin]:
        """The position with its frame, its epoch, its covariance and whatever was flagged."""
        result = self.result
        if result.verdict == "fail":
            cause = f"The position of {result.name} has failed: {result.reasons[0]}"
            raise InputError("Not fit to build on", cause, "Settle that, and locate it again.")
        plan, height = map(format_length, result.precision_95_m)
        frame = result.itrf or (None if result.precise else NEAREST_ITRF)
        doubt = f"The base's own position was flagged. {' '.join(result.reasons)}"
        origin = BaseOrigin(
            text=f"its own position, good to {plan} in plan and {height} in height (95%), in "
            f"{frame or result.frame} at epoch {result.epoch:.3f}",
            doubt=doubt if result.verdict == "flag" else "",
            frame=frame,
            epoch=result.epoch,
            covariance_m2=tuple((x, y, z) for x, y, z in result.covariance_m2.tolist()),
            antenna_height_m=float(result.site.antenna_enu_m[2]),
        )
        x, y, z = result.xyz_m.round(4).tolist()
        return (x, y, z), origin


def locate_receiver(project: BaselineProject, grid: Grid, progress: OnProgress) -> LocationState:
    """Locates the project's rover, with any clock, bias and ERP files beside its precise orbits."""
    from solver.locate import solve_location

    orbits = (*project.orbits, *products_beside(project.orbits))
    reading, solving = portion(progress, 0, READING_SHARE), portion(progress, READING_SHARE, 1)
    settings = project.settings
    data = load_location(
        project.rover, orbits, project.antex_files, settings=settings, progress=reading
    )
    return LocationState(project, solve_location(data, settings, solving), grid)
