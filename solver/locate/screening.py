"""Cycle slips, blunders and movement, from each satellite's change between epochs.

Undifferenced phase drifts with the atmosphere and the orbit's error, so a jump is what a step has
beyond the receiver's clock and beyond the satellite's own recent rate. No slip is repaired, since
the ambiguities stay float: each starts a new arc.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solver.core import SECOND_NS, Bools, Floats, Ints, inner_record
from solver.locate.ranges import Ranges
from solver.observables import (
    LONGEST_GAP_S,
    LOWEST_ELEVATION_RAD,
    SLIP_SIGMAS,
    DataEvent,
    EventKind,
    central_mean,
    code_blunders,
    less_system_medians,
    local_sigma,
    low_median,
    sigma_of,
    solve_less_clocks,
)

# A rate is the median over this many steps.
RATE_STEPS = 7
# The noise of the jumps is taken over this many epochs.
NOISE_EPOCHS = 20
# A jump is a slip beyond `SLIP_SIGMAS` sigmas, but that limit is kept between these two. The lower
# is what half a cycle on both bands gives, and the upper is less than a cycle on one band gives.
JUMP_LIMITS_M = (0.05, 0.25)
# The same with only one band, where the upper must stay below its wavelength.
SINGLE_BAND_LIMITS_M = (0.07, 0.14)
# The slips that hide in the ionosphere-free phase, such as 3 and 4 cycles or 7 and 9, move the
# geometry-free phase by more than this.
HIDDEN_SLIP_M = 0.25
# A cycle on both bands moves it by 5 cm. More than this, with a jump, is taken for such a slip.
EQUAL_SLIP_M = 0.035
# A flagged loss of lock is a false alarm if neither combination moved by this much.
STEADY_M = 0.025
# A move is looked for where the steps of the satellites disagree by this much.
UNREST_M = 0.02
# A shorter move than this is not believed.
LEAST_MOVE_M = 0.06
# A move must lower the chi-square of the steps by this much.
MOVE_CHI_SQUARE = 200.0
# Its residuals must be noise, or so small that slips would fit as well with at most this chance.
FAKED_MOVE = 1e-6
# A step's sigma is kept between these. A larger estimate would come from the movement itself.
STEP_SIGMAS_M = (0.007, 0.04)
# A move changes most ranges by at least this share of its length. A few slips do not.
SEEN_SHARE = 0.1
# With one band, the ionosphere can pass for a move up to this length.
SINGLE_BAND_MOVE_M = 0.3
# A move and the clock take four satellites. With this many, the others can check it.
LEAST_WITNESSES = 6


@inner_record
class Screened:
    """The rows of `Ranges` that are kept, less rough receiver clocks."""

    rows: Ints
    arc: Ints  # counting up from 0
    phase_m: Floats
    code_m: Floats  # NaN where it is missing or a blunder
    events: tuple[DataEvent, ...]


def screen_ranges(ranges: Ranges, interval_s: float, dual: bool) -> Screened:
    passes = ranges.passes
    steps = _Steps(ranges, ranges.phase_m, has_clock=True)
    dispersive = _Steps(ranges, ranges.geometry_free_m, has_clock=False)
    limit_m = np.clip(SLIP_SIGMAS * steps.sigma_m, *JUMP_LIMITS_M if dual else SINGLE_BAND_LIMITS_M)
    rows = np.flatnonzero(np.isfinite(ranges.phase_m))
    spikes = _spikes(steps.jumps_m(rows), limit_m[rows])
    removed, rows = rows[spikes], rows[~spikes]

    jump_m, free_m = steps.jumps_m(rows), np.abs(dispersive.jumps_m(rows))
    slipped = (np.abs(jump_m) > limit_m[rows]) | (free_m > HIDDEN_SLIP_M)
    equal = free_m > np.maximum(EQUAL_SLIP_M, SLIP_SIGMAS * dispersive.sigma_m[rows])
    slipped |= equal & (np.abs(jump_m) > JUMP_LIMITS_M[0])
    flagged = np.diff(np.cumsum(ranges.lock_lost)[rows], prepend=0) > 0
    slipped |= flagged & (np.maximum(np.abs(jump_m), free_m) > STEADY_M)
    epoch = passes.epoch[rows]
    gap_s = np.diff(passes.time_ns[epoch], prepend=0) / SECOND_NS
    linked = np.isfinite(jump_m) & (gap_s <= max(LONGEST_GAP_S, 1.5 * interval_s))
    linked &= np.diff(np.cumsum(steps.unlinked)[epoch], prepend=0) == 0
    linked &= np.diff(ranges.clock_file[rows], prepend=0) == 0
    code_m, blunders = _screen_code(ranges)

    def listed(kind: EventKind, at: Ints, sizes_m: Floats, action: str) -> list[DataEvent]:
        columns = passes.time_ns[passes.epoch[at]], passes.satellite[at], sizes_m
        return [
            DataEvent(kind, time_ns, ranges.sky.names[satellite], "", size, action)
            for time_ns, satellite, size in zip(*(c.tolist() for c in columns), strict=True)
        ]

    slips, first_blunders = rows[slipped & linked], np.flatnonzero(np.diff(blunders, prepend=0) > 0)
    return Screened(
        rows=rows,
        arc=np.cumsum(slipped | ~linked) - 1,
        phase_m=steps.level_m[rows],
        code_m=np.where(blunders, np.nan, code_m)[rows],
        events=(
            *listed("slip", slips, np.full(len(slips), np.nan), "new arc"),
            *listed("outlier", removed, np.full(len(removed), np.nan), "phase removed"),
            *listed("outlier", first_blunders, code_m[first_blunders], "code removed"),
            *_movements(ranges, steps, LEAST_MOVE_M if dual else SINGLE_BAND_MOVE_M),
        ),
    )


class _Steps:
    """A phase's change from epoch to epoch. Arrays are by row, unless they say otherwise."""

    def __init__(self, ranges: Ranges, phase_m: Floats, has_clock: bool) -> None:
        passes = ranges.passes
        self.passes, cells = passes, (passes.epoch, passes.satellite)
        self.time_s = (passes.time_ns - passes.time_ns[0]) / SECOND_NS
        span_s = np.diff(self.time_s, prepend=-1.0)[:, None]
        steps_m = np.diff(passes.table(phase_m), axis=0, prepend=np.nan)
        self.unlinked = np.isfinite(steps_m).sum(axis=1) < 2  # (epoch,) the clock is lost
        steps_m -= (clock_m := has_clock * np.nan_to_num(low_median(steps_m)))[:, None]
        self.table_m = steps_m  # (epoch, satellite) less the clock's
        rates = np.pad(steps_m / span_s, [(RATE_STEPS // 2,) * 2, (0, 0)], constant_values=np.nan)
        nearby = sliding_window_view(rates.astype(np.float32), RATE_STEPS, axis=0)[cells]
        # A median of one or two steps may be that of a slip.
        self.rate_m_s = np.where(np.isfinite(nearby).sum(axis=1) > 2, low_median(nearby), 0)
        jumps_m = steps_m - passes.table(self.rate_m_s) * span_s
        common_m = has_clock * np.nan_to_num(central_mean(jumps_m, JUMP_LIMITS_M[0]))
        self.level_m = phase_m - np.cumsum(clock_m + common_m)[passes.epoch]
        jumps_m -= common_m[:, None]
        # A few epochs may be quiet by chance, so the noise is at least that of the elevation.
        steadiness = np.sin(ranges.model.elevation_rad.clip(LOWEST_ELEVATION_RAD))
        usual_m = sigma_of((jumps_m[cells] * steadiness)[jumps_m[cells] != 0]) / steadiness
        self.sigma_m = np.maximum(local_sigma(jumps_m, NOISE_EPOCHS)[cells], usual_m)

    def jumps_m(self, rows: Ints) -> Floats:
        """Of each of some rows from the one before; NaN at a satellite's first."""
        gap_s = np.diff(self.time_s[self.passes.epoch[rows]], prepend=0)
        jump_m = np.diff(self.level_m[rows], prepend=0) - self.rate_m_s[rows] * gap_s
        return np.where(np.diff(self.passes.satellite[rows], prepend=-1) == 0, jump_m, np.nan)


def _spikes(jump_m: Floats, limit_m: Floats) -> Bools:
    """Single epochs at which the phase leaps and then comes back."""
    back_m = np.roll(jump_m, -1)
    return (np.minimum(abs(jump_m), abs(back_m)) > limit_m) & (abs(jump_m + back_m) < limit_m)


def _screen_code(ranges: Ranges) -> tuple[Floats, Bools]:
    """The code less its system's median at each epoch, and where it is a blunder."""
    code_m = less_system_medians(ranges.passes, ranges.sky.names, ranges.code_m)
    scaled_m = code_m * np.sqrt(np.abs(np.sin(ranges.model.elevation_rad)))
    return code_m, code_blunders(scaled_m)


def _movements(ranges: Ranges, steps: _Steps, least_m: float) -> Iterator[DataEvent]:
    """The epochs at which the satellites' steps disagree, and one displacement explains them."""
    passes, steps_m = ranges.passes, steps.table_m
    unrest_m = low_median(np.abs(steps_m))
    suspect = unrest_m > UNREST_M
    suspect &= np.isfinite(steps_m).sum(axis=1) >= LEAST_WITNESSES
    suspect &= np.diff(steps.time_s, prepend=0) <= LONGEST_GAP_S
    for epoch in np.flatnonzero(suspect):
        seen = np.isfinite(steps_m[epoch])
        step_m, rows = steps_m[epoch, seen], passes.row_of_cell[epoch, seen]
        design, weight = (
            -ranges.model.direction[rows],
            steps.sigma_m[rows].clip(*STEP_SIGMAS_M) ** -2,
        )
        solved = solve_less_clocks(design, step_m, weight, np.zeros(len(rows), int))
        length_m = float(np.linalg.norm(solved[0])) if solved else 0.0
        if solved is None or not least_m < length_m < unrest_m[epoch] / SEEN_SHARE:
            continue
        before, after = (
            weight @ (each_m - np.average(each_m, weights=weight)) ** 2
            for each_m in (step_m, step_m - design @ solved[0])
        )
        dof = len(rows) - 4
        explained = after < 2 * dof or (after / before) ** (dof / 2) < FAKED_MOVE
        if explained and before - after > MOVE_CHI_SQUARE:
            yield DataEvent("movement", int(passes.time_ns[epoch]), "", "", length_m, "reported")
