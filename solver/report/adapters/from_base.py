"""What the adapters of results that are measured from one base share."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from solver.coordinates import Grid, geoid_error, grid_of_base, rotate_network
from solver.core import (
    ORBIT_FRAME,
    Floats,
    Network,
    Settings,
    Solution,
    Vector,
    middle_year,
    same_name,
)
from solver.observables import End
from solver.report.points import HELD, SurveyPoint


class BaseFrame:
    """The system that a base was given in, which its results take too.

    Vectors are solved in the frame of the orbits. They are rotated into the base's frame as it
    stood in the middle of the observations.
    """

    def __init__(self, base: End, settings: Settings, start_ns: int, end_ns: int) -> None:
        origin = settings.base_origin
        self.base, self.grid = base, grid_of_base(origin)
        if origin and origin.frame and not origin.crs:
            self.grid = Grid(frame=origin.frame, epoch=origin.epoch)
        # Of a base that located itself. Every point that is measured from it shares this.
        self.covariance_m2 = np.array((origin and origin.covariance_m2) or np.zeros((3, 3)))
        self._geoid = geoid_error(self.grid)
        epoch = middle_year(start_ns, end_ns)
        axes = (Vector("", "", x, np.eye(3), frame=ORBIT_FRAME, epoch=epoch) for x in np.eye(3))
        turned = rotate_network(Network(tuple(axes)), self.grid, base.mark_xyz_m)[0].vectors
        self._rotation = np.column_stack([axis.dxyz_m for axis in turned])
        self._label = turned[0].frame

    def rotated(self, vector: Vector) -> Vector:
        turn = self._rotation
        dxyz_m, covariance_m2 = turn @ vector.dxyz_m, turn @ vector.covariance_m2 @ turn.T
        return replace(vector, dxyz_m=dxyz_m, covariance_m2=covariance_m2, frame=self._label)

    def xyz_m(self, dxyz_m: Floats) -> Floats:
        """(..., 3) where vectors end that are still in the frame of the orbits."""
        return self.base.mark_xyz_m + dxyz_m @ self._rotation.T

    def geoid_m2(self, dxyz_m: Floats) -> Floats:
        """(point,) what the geoid adds to the variance of heights, from none at the base."""
        return self._geoid.from_benchmark_m2(dxyz_m) if self._geoid else np.zeros(len(dxyz_m))

    def measured(self, name: str, solution: Solution, **standing: Any) -> SurveyPoint:
        """The point at the end of a vector from the base."""
        covariance_m2 = solution.covariance_m2 + self.covariance_m2
        point = SurveyPoint(name, "new", self.xyz_m(solution.dxyz_m), covariance_m2, **standing)
        return point.above_geoid(self.geoid_m2(solution.dxyz_m[None])[0]) if self._geoid else point

    def base_point(self, verdict: str, kind: str = "station") -> SurveyPoint:
        base = self.base
        role: Literal["weighted", "fixed"] = "weighted" if self.covariance_m2.any() else "fixed"
        return SurveyPoint(
            base.name,
            role if base.is_surveyed else "approximate",
            base.mark_xyz_m,
            self.covariance_m2,
            status=HELD,
            verdict=verdict,
            kind=kind,
        )

    def rover_name(self, name: str) -> str:
        """Exports know a mark by its name, so no other may have the base's."""
        return f"{name} rover" if same_name(name, self.base.name) else name
