"""A typed base position as a row of a campaign's control."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from solver.adjustment import Control, TypedPoint
from solver.coordinates import Grid, convert, find_system
from solver.core import BaseOrigin
from solver.formats import COVARIANCE_COLUMNS

# In this time no plate moves by more than a centimetre.
_SAME_EPOCH_YR = 0.1


def control_cells(
    xyz_m: tuple[float, float, float], crs: str | None, geoid: Path | None
) -> tuple[tuple[str, str], ...]:
    """A position as a row of control, in the system that it was typed in."""
    system = find_system(crs, geoid) if crs else None
    if system is None or not system.axes[0].direction:
        return tuple((axis, f"{value:.4f}") for axis, value in zip("xyz", xyz_m, strict=True))
    frame = Grid(control_crs=crs).frame_system()
    values = convert({"base": np.array(xyz_m)}, frame, system).points["base"]
    plan = [
        (axis.column, f"{value:.{10 if axis.is_angle else 4}f}")
        for axis, value in zip(system.axes[:2], values, strict=False)
    ]
    height = "orthometric" if geoid or system.vertical else "ellipsoidal"
    return *plan, (f"{height} height (m)", f"{values[2] * system.axes[2].unit_size:.4f}")


def own_position_cells(origin: BaseOrigin | None) -> tuple[tuple[str, str], ...]:
    """The extra cells of a base that located itself: its covariance, epoch and verdict."""
    if not (origin and origin.covariance_m2):
        return ()
    upper_m2 = np.array(origin.covariance_m2)[np.triu_indices(3)]
    return (
        *zip(COVARIANCE_COLUMNS, (f"{value:.6e}" for value in upper_m2), strict=True),
        ("epoch", str(origin.epoch)),
        ("verdict", "flag" if origin.doubt else "pass"),
    )


def in_frame_of(grid: Grid, replaced: Sequence[TypedPoint], origin: BaseOrigin | None) -> Grid:
    """The grid of a campaign whose only control is now this base.

    A base that located itself brings its frame and epoch. Those that a `replaced` base brought are
    cleared.
    """
    if origin and origin.covariance_m2:
        return replace(grid, frame=origin.frame, epoch=origin.epoch, control_epoch=None)
    if any(("epoch", str(grid.epoch)) in point.cells for point in replaced):
        return replace(grid, frame=None, epoch=None)
    return grid


def shares_frame(control: Control, origin: BaseOrigin | None) -> bool:
    """Whether a base that located itself is in this control's frame and at its epoch.

    It is True for any other base.
    """
    if not (origin and origin.covariance_m2):
        return True
    if not (origin.frame and origin.epoch and control.grid.frame):
        return False
    epochs = (table.epoch or 0.0 for table in control.tables)
    return control.grid.frame_system().shares_datum(find_system(origin.frame)) and all(
        abs(epoch - origin.epoch) < _SAME_EPOCH_YR for epoch in epochs
    )
