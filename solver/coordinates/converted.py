"""Named points in a coordinate system, with the operation that brought them there."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from solver.coordinates.fitting import FittedTransformation
from solver.coordinates.proj.axis import Axes
from solver.coordinates.proj.factors import GridFactors
from solver.core import Floats


@dataclass(frozen=True, eq=False)
class Converted:
    """Points in a target system. `warnings` say why they may be worse than they look."""

    system: str
    axes: Axes
    points: Mapping[str, Floats]  # name -> (3,) in the order and the units of `axes`
    source: str  # the system that they came from
    operation: str
    accuracy_m: float | None  # of the operation, as EPSG states it; None if unknown
    epoch: float | None = None  # decimal year
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    code: str = ""  # of the system: `EPSG:5186`
    height_reference: str = ""  # what the heights are above; empty for X, Y and Z
    factors: Mapping[str, GridFactors] = field(default_factory=dict)  # on a projection
    fit: FittedTransformation | None = None  # if the operation was fitted to common points
    height_notes: tuple[str, ...] = field(default=(), repr=False)  # the `notes` on heights

    @property
    def accuracy(self) -> str:
        if self.accuracy_m is None:
            return "unknown"
        return f"{self.accuracy_m:g} m" if self.accuracy_m else "exact"

    def in_one_unit(self) -> "Converted":
        """The same points. If the grid is in feet, the heights are put in those feet too."""
        plan, height = self.axes[0], self.axes[2]
        if plan.short_unit not in ("ft", "ftUS"):
            return self
        scale = [1, 1, height.unit_size / plan.unit_size]
        return replace(
            self,
            axes=(*self.axes[:2], replace(height, unit=plan.unit, unit_size=plan.unit_size)),
            points={name: values * scale for name, values in self.points.items()},
        )
