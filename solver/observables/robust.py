"""Small estimators for tables with gaps. numpy's own `nanmedian` is many times slower."""

import numpy as np

from solver.core import Floats, Ints

# The median absolute value of a normal variable, in sigmas.
MEDIAN_SIGMAS = 0.6745
# The median of fewer values is too easily that of a slip.
LEAST_IN_WINDOW = 7


def low_median(values: Floats, axis: int = -1) -> Floats:
    """The middle finite value along an axis, the lower of two; NaN where there is none.

    It is always one of the values, so whole cycles between the values stay whole.
    """
    ordered = np.sort(values, axis=axis)
    count = _finite_count(values, axis)
    return np.take_along_axis(ordered, np.maximum(count - 1, 0) // 2, axis).squeeze(axis)


def median(values: Floats) -> Floats:
    """Along the last axis. Unlike `low_median`, it only changes sign when the values do."""
    ordered, count = np.sort(values), _finite_count(values, -1)
    middles = np.concatenate([np.maximum(count - 1, 0) // 2, count // 2], axis=-1)
    return np.take_along_axis(ordered, middles, -1).mean(axis=-1)


def finite_mean(values: Floats, axis: int = -1) -> Floats:
    """The mean of the finite values along an axis; NaN where there is none."""
    known = ~np.isnan(values)
    count = known.sum(axis=axis)
    return np.where(known, values, 0).sum(axis=axis) / np.where(count, count, np.nan)


def rms(values: Floats) -> float:
    """The root mean square of the finite values; NaN if there are none."""
    return float(np.sqrt(finite_mean(values.ravel() ** 2)))


def central_mean(values: Floats, reach: float | Floats) -> Floats:
    """For each row, the mean of the values within `reach` of the row's median."""
    middle = low_median(values)[:, None]
    return finite_mean(np.where(np.abs(values - middle) <= reach, values, np.nan))


def sigma_of(values: Floats, default: float = 0.0) -> float:
    """A standard deviation about zero that a minority of wild values cannot inflate."""
    sizes = np.abs(values[~np.isnan(values)])
    if not sizes.size:
        return default
    return float(np.partition(sizes, sizes.size // 2)[sizes.size // 2]) / MEDIAN_SIGMAS


def local_sigma(values: Floats, window: int) -> Floats:
    """`sigma_of` for each column in windows of rows, in the shape of `values`."""
    rows, columns = values.shape
    window = -(-rows // max(rows // window, 1))
    padded = np.full((columns, -(-rows // window) * window), np.nan, np.float32)
    padded[:, :rows] = np.abs(values.T)
    windows = padded.reshape(columns, -1, window)
    enough = _finite_count(windows, -1)[..., 0] >= LEAST_IN_WINDOW
    sigma = np.where(enough, low_median(windows) / MEDIAN_SIGMAS, 0.0)
    return np.repeat(sigma.T, window, axis=0)[:rows]


def _finite_count(values: Floats, axis: int) -> Ints:
    return values.shape[axis] - np.isnan(values).sum(axis=axis, keepdims=True, dtype=np.int32)


def solve_less_clocks(
    design: Floats, residual: Floats, weight: Floats, clock: Ints
) -> tuple[Floats, Floats] | None:
    """Three unknowns and their cofactors, each clock eliminated; None if not determined."""
    totals = np.bincount(clock, weight)
    centred = np.column_stack(
        [column - (np.bincount(clock, weight * column) / totals)[clock] for column in design.T]
    )
    normal = centred.T @ (centred * weight[:, None])
    if not np.linalg.eigvalsh(normal)[0] > 1e-6:
        return None
    cofactors = np.linalg.inv(normal)
    return cofactors @ (centred.T @ (weight * residual)), cofactors
