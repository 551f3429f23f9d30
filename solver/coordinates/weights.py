"""The uncertainty that a table gives a point, in east, north and up."""

import numpy as np

from solver.coordinates.table_systems import TableSystem
from solver.core import Floats, to_enu_m2
from solver.formats import (
    CORRELATION_COLUMNS,
    COVARIANCE_COLUMNS,
    XYZ_SIGMA_COLUMNS,
    TableRow,
    UserTable,
    enu_sigma_columns,
    read_sigma,
    xyz_covariance,
)


def point_covariance_enu_m2(
    table: UserTable, row: TableRow, found: TableSystem, xyz_m: Floats, has: tuple[bool, bool, bool]
) -> Floats | None:
    """A row's covariance; None if its sigmas are empty or all zero.

    `has` says which of east, north and up the point gives. The others need no sigma.
    """
    columns = _local_columns(table, found)
    if any(row.cells.get(column) for column in columns) and not _is_correlated(row):
        sigmas = [
            read_sigma(table, row, column) if needed or row.cells.get(column) else 0.0
            for column, needed in zip(columns, has, strict=True)
        ]
        covariance: Floats | None = np.diag(np.square(sigmas))
    elif (covariance := xyz_covariance(table, row)) is not None:
        if order := _grid_order(found):
            covariance = covariance[np.ix_(order, order)]
        elif has[0]:
            covariance = to_enu_m2(covariance, xyz_m)
        else:
            raise table.error(row, "a benchmark has geocentric sigmas.", "Give it a sigma_up.")
    return covariance if covariance is not None and covariance.any() else None


def weight_meanings(table: UserTable, plan: tuple[str, ...]) -> dict[str, str]:
    """Each column that weights the points -> what it is read as."""
    meanings: dict[str, str] = {}
    if any(map(table.has, (*XYZ_SIGMA_COLUMNS, *COVARIANCE_COLUMNS))):
        along = "the grid's" if len(plan) == 2 and "x" in plan else "geocentric"
        meanings |= {c: f"sigma of {along} {c[1].upper()}" for c in XYZ_SIGMA_COLUMNS}
        meanings |= dict.fromkeys(CORRELATION_COLUMNS, "correlation")
        meanings |= dict.fromkeys(COVARIANCE_COLUMNS, "covariance")
    columns = enu_sigma_columns(table)
    if "sigma_east" in columns and table.has("sigma_horizontal"):
        meanings["sigma_horizontal"] = "not needed beside east and north"
    for column in filter(table.has, columns):
        sides = [s for s, c in zip(("east", "north", "up"), columns, strict=True) if c == column]
        heading = table.headings[column]
        level = "one sigma" if heading.sigmas == 1 else f"{heading.sigmas:.3g} sigmas"
        meanings[column] = f"{level} {' and '.join(sides)}, in {heading.unit or 'm'}"
    return meanings


def _is_correlated(row: TableRow) -> bool:
    return any(map(row.cells.get, (*COVARIANCE_COLUMNS, *CORRELATION_COLUMNS)))


def _grid_order(found: TableSystem) -> list[int]:
    """The indices of east, north and up among x, y and z; empty unless those are grid axes."""
    if sorted(found.columns) != ["x", "y"]:
        return []
    is_north = found.system.axes[found.columns.index("x")].direction in ("north", "south")
    return [1, 0, 2] if is_north else [0, 1, 2]


def _local_columns(table: UserTable, found: TableSystem) -> tuple[str, ...]:
    if not table.has("sx", "sy"):
        return enu_sigma_columns(table)
    if order := _grid_order(found):
        up = next((c for c in ("sigma_up", "sigma_h") if table.has(c)), "sz")
        return tuple(("sx", "sy", up)[at] for at in order)
    return enu_sigma_columns(table)
