"""Whether one receiver's antenna stayed where it was, from its own phase.

Less the computed range, each phase drifts slowly with the atmosphere and the satellite's clock.
A knock adds a step that one displacement explains. After a break, the phases of an antenna that
was not touched come back changed by that drift, the receiver's clock and whole cycles only.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from solver.core import (
    BANDS,
    HALF_CYCLE,
    LIGHT_SPEED_M_S,
    SECOND_NS,
    Floats,
    Ints,
    Observations,
    inner_record,
)
from solver.models import Orbits
from solver.observables.breaks import Break, all_gaps, examine_break, longest_gaps
from solver.observables.epoch_tables import EpochTables
from solver.observables.geometry import locate_satellites
from solver.observables.pairing import TAG_SLACK_NS
from solver.observables.receiver_model import model_receiver
from solver.observables.robust import MEDIAN_SIGMAS, low_median, solve_less_clocks

# Epochs are thinned to this step, within which a knock is over.
STEP_S = 5.0
# Lower satellites drift too unevenly.
LOWEST_SINE = 0.25
# A signal needs this many phases at a time, since its clock takes up one.
LEAST_PHASES = 4
# A step is no slip if it is under this, with the drift below added. Half a cycle is more.
SLIP_M = 0.05
# The ionosphere seldom changes a phase faster than this.
FASTEST_DRIFT_M_S = 0.004
# A phase's drift is its mean over this time on either side, or over the length of the break,
DRIFT_S = 60.0
# and over this many steps at least.
DRIFT_STEPS = 4

# A step over a longer gap than this drifts too much to show a move.
LONGEST_STEP_S = 60.0
# A shorter move than this is not believed,
LEAST_MOVE_M = 0.06
# nor one of fewer sigmas of its own fit,
MOVE_SIGMAS = 10.0
# nor one that changes most phases by less than this. A few slips do not change most of them.
UNREST_M = 0.015
# A step is never taken to be more precise than this.
STEP_NOISE_M = 0.003
# A displacement must be checked by this many satellites.
LEAST_SPARE_SATELLITES = 2

# The phase is compared within this time of a break. Over a longer one, its drift is too uneven.
SIDE_S = 15.0
# The control pairs lie within this many times the break's length of it,
CONTROL_REACH = 4
# or within this time.
CONTROL_REACH_S = 900.0


@inner_record
class _Lane:
    """One signal of one system, or the wide lane of two."""

    wavelength_m: float
    is_wide: bool
    left_m: Floats  # (epoch, satellite) phase less range, satellite's clock and troposphere
    direction: Floats  # (epoch, satellite, 3)


def moves_under_lock(
    observations: Observations, epochs: Ints, xyz_m: Floats, orbits: Orbits
) -> Iterator[tuple[int, float]]:
    """The end and the length of each step in which the antenna moved without a loss of lock."""
    epochs = _thinned(observations, epochs)
    time_ns, before = observations.time_ns[epochs], np.arange(len(epochs) - 1)
    lanes = [lane for lane in _lanes(observations, epochs, xyz_m, orbits) if not lane.is_wide]
    if not lanes or len(epochs) <= DRIFT_STEPS:
        return
    steps_m = [_jumps_m(lane, time_ns, before, before + 1, assume_no_drift=True) for lane in lanes]
    step_m = np.hstack([each - low_median(each)[:, None] for each in steps_m])
    unrest_m = np.nan_to_num(low_median(np.abs(step_m)))
    step_s = np.diff(time_ns) / SECOND_NS
    unrest_m[step_s > LONGEST_STEP_S + 1] = 0
    lane_of = np.repeat(np.arange(len(lanes)), [lane.left_m.shape[1] for lane in lanes])
    # Unrest that lasts is noise, unless it is more than the atmosphere can cause.
    most_noise_m = SLIP_M + FASTEST_DRIFT_M_S * step_s
    for at in np.flatnonzero(unrest_m > UNREST_M):
        seen = np.isfinite(step_m[at])
        design = -np.vstack([lane.direction[at] for lane in lanes])[seen]
        nearby = slice(max(at - 2 * DRIFT_STEPS, 0), at + 2 * DRIFT_STEPS + 1)
        usual_m = np.median(unrest_m[nearby] * np.sqrt(step_s[at] / step_s[nearby])) / MEDIAN_SIGMAS
        noise_m = float(np.clip(usual_m, STEP_NOISE_M, most_noise_m[at]))
        if length_m := _move_m(design, step_m[at, seen], lane_of[seen], noise_m):
            yield int(time_ns[at + 1]), length_m


def _move_m(design: Floats, step_m: Floats, lane: Ints, noise_m: float) -> float:
    """The length of the displacement that explains the phases' steps; 0 if none does."""
    # A satellite's second signal adds no check of the geometry, and shares most of its noise.
    satellites = len(np.unique(design, axis=0))
    spare, noise_m2 = satellites - 4, noise_m**2 * len(design) / satellites
    clock = np.unique(lane, return_inverse=True)[1]
    solved = solve_less_clocks(design, step_m, np.ones(len(step_m)), clock)
    if spare < LEAST_SPARE_SATELLITES or solved is None:
        return 0.0
    misfit_m = step_m - design @ solved[0]
    misfit_m -= (np.bincount(clock, misfit_m) / np.bincount(clock))[clock]
    sigma_m = np.sqrt(max(misfit_m @ misfit_m / spare, noise_m2) * solved[1].trace())
    length_m = float(np.linalg.norm(solved[0]))
    return length_m * bool(length_m > max(LEAST_MOVE_M, MOVE_SIGMAS * sigma_m))


def breaks_of_receiver(
    observations: Observations, epochs: Ints, xyz_m: Floats, orbits: Orbits
) -> Iterator[Break]:
    """The longest among some epochs, in order of time."""
    epochs = _thinned(observations, epochs)
    all_ns = observations.time_ns[epochs]
    gaps, side_s = all_gaps(all_ns), max(SIDE_S, 1.1 * observations.interval_s)
    for gap in longest_gaps(all_ns):
        start_ns, end_ns = all_ns[gap : gap + 2].tolist()
        reach_ns = max(CONTROL_REACH * (end_ns - start_ns), round(CONTROL_REACH_S * SECOND_NS))
        first, end = np.searchsorted(all_ns, [start_ns - reach_ns, end_ns + reach_ns])
        time_ns, near = all_ns[first:end], gaps[(gaps >= first) & (gaps < end - 1)]
        stretches, number = np.split(np.arange(end - first), near - first + 1), sum(near < gap)
        # A change of ephemeris would put a step into the computed ranges.
        lanes = list(_lanes(observations, epochs[first:end], xyz_m, orbits.as_of(start_ns)))
        # The wide lanes show a move of decimetres where the signals drift too much to show any.
        narrow, wide = (
            examine_break(
                time_ns, stretches, number, partial(_jumps_cycles, chosen, time_ns), side_s=side_s
            )
            for chosen in ([each for each in lanes if each.is_wide == w] for w in (False, True))
        )
        yield Break(start_ns, end_ns, narrow.moved or wide.moved, narrow.checked)


def _jumps_cycles(lanes: list[_Lane], time_ns: Ints, first: Ints, second: Ints) -> list[Floats]:
    return [_jumps_m(lane, time_ns, first, second) / lane.wavelength_m for lane in lanes]


def _jumps_m(
    lane: _Lane, time_ns: Ints, first: Ints, second: Ints, *, assume_no_drift: bool = False
) -> Floats:
    """(pair, satellite) each phase's change, less the drift that it shows on either side.

    A phase that shows no steady drift gives NaN, or with `assume_no_drift` its whole change.
    """
    time_s = (time_ns - time_ns[0]) / SECOND_NS
    lag_s = (time_s[second] - time_s[first])[:, None]
    step_s, steps_m = np.diff(time_s)[:, None], np.diff(lane.left_m, axis=0)
    steps_m -= low_median(steps_m)[:, None]
    smooth = np.abs(steps_m) < SLIP_M + FASTEST_DRIFT_M_S * step_s
    smooth[all_gaps(time_ns)] = False
    totals = np.cumsum(np.where(smooth, np.broadcast_arrays(steps_m, step_s), 0), axis=1)
    totals = np.pad(totals, [(0, 0), (1, 0), (0, 0)])  # (metres and seconds, epoch, satellite)
    side = max(
        round(max(DRIFT_S, lag_s.min() if len(lag_s) else 0) / np.median(step_s)), DRIFT_STEPS
    )
    sums = totals[:, first] - totals[:, (first - side).clip(0)]
    sums += totals[:, (second + side).clip(max=len(time_s) - 1)] - totals[:, second]
    drift_m_s = sums[0] / np.where(sums[1] > 0, sums[1], np.inf if assume_no_drift else np.nan)
    jumps_m = lane.left_m[second] - lane.left_m[first]
    jumps_m -= drift_m_s * lag_s
    jumps_m[np.isfinite(jumps_m).sum(axis=1) < LEAST_PHASES] = np.nan
    return jumps_m


def _lanes(
    observations: Observations, epochs: Ints, xyz_m: Floats, orbits: Orbits
) -> Iterator[_Lane]:
    """GLONASS is left out, because a clock step is another fraction of a cycle on each channel."""
    for system in (letter for letter in "GEC" if letter in observations.systems and len(epochs)):
        satellites = observations.systems[system].satellites
        tables = EpochTables(observations, system, epochs, satellites)
        code_m, by_band = tables.any_code_m(), dict[str, str]()
        for name in sorted(tables.named("L"), key=lambda name: -tables.present(name).sum()):
            if system + name[1] in BANDS:
                by_band.setdefault(system + name[1], name)
        passes = locate_satellites(
            orbits, satellites, observations.time_ns[epochs], np.isfinite(code_m)
        )
        if not (by_band and len(passes.epoch)):
            continue
        model = model_receiver(passes, xyz_m, code_m)
        high = np.sin(model.elevation_rad) > LOWEST_SINE
        computed_m = passes.table(np.where(high, model.range_m - passes.clock_m, np.nan))
        direction = passes.table(model.direction)
        signals = [
            (
                BANDS[band].centre_hz / LIGHT_SPEED_M_S,
                np.where(tables.flags(name) & HALF_CYCLE, np.nan, tables.values(name)),
            )
            for band, name in list(by_band.items())[:2]
        ]
        for per_m, cycles in signals:
            yield _Lane(1 / per_m, False, cycles / per_m - computed_m, direction)
        for (per_m, cycles), (other_per_m, other_cycles) in pairwise(signals):
            wide_m = 1 / (per_m - other_per_m)
            yield _Lane(abs(wide_m), True, (cycles - other_cycles) * wide_m - computed_m, direction)


def _thinned(observations: Observations, epochs: Ints) -> Ints:
    """Those with enough phases, about `STEP_S` apart."""
    phases = np.zeros(len(observations.time_ns))
    for records in observations.systems.values():
        tracked = np.zeros(len(records.epoch_index), bool)
        for name in (name for name in records.values if name[0] == "L"):
            tracked |= np.isfinite(records.values[name])
        phases += np.bincount(records.epoch_index[tracked], minlength=len(phases))
    epochs = epochs[phases[epochs] >= LEAST_PHASES]
    slot = (observations.time_ns[epochs] + TAG_SLACK_NS) // round(STEP_S * SECOND_NS)
    return epochs[np.diff(slot, prepend=-1) > 0]
