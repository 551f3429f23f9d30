"""Whether the antennas stood on the same marks before and after a break in the session.

New ambiguities absorb most of a move, so the adjustment itself may fit well. But if nothing
moved, every satellite's phase comes back changed by the clock and by whole cycles only.
The test is the same for two receivers' differences and for one receiver alone (`stillness.py`).
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from solver.core import SECOND_NS, Floats, Ints, inner_record
from solver.observables.differences import Differences
from solver.observables.epoch_tables import spread_evenly
from solver.observables.records import DataEvent

# Nobody takes an antenna to another mark in less time than this.
SHORTEST_MOVE_S = 15.0
# A gap is a step of more than this many intervals.
GAP_INTERVALS = 1.5
# Only this many breaks, the longest, are tested.
MOST_BREAKS = 12
# The phase is compared at this many pairs of epochs, one before and one after the break.
PAIRS = 8
# They are spread over this time on either side, since tracking is poor just after a start.
SIDE_S = 60.0
# This many control pairs, as far apart in time but with no break between them, show how much
# multipath and the atmosphere change the phase when nothing moves.
CONTROL_PAIRS = 40
# After a move of 4 cm, the median phase change misses whole cycles by about this much.
LEAST_MISFIT_CYCLES = 0.06
# The misfit must also be this many times the 90th percentile of the control pairs' misfits.
CONTRAST = 2.5
# A long move gives a misfit of about this much. A test with a higher limit would miss it.
RANDOM_MISFIT_CYCLES = 0.16
# A pair of epochs needs this many phases, beyond the one that each signal's clock takes up.
LEAST_SPARE_PHASES = 4

# From the first and the second epoch of some pairs, each signal's (pair, satellite) change of phase
# in cycles, less what the satellites' motion explains.
Jumps = Callable[[Ints, Ints], Iterable[Floats]]


@inner_record
class Break:
    """A time without phase."""

    start_ns: int
    end_ns: int
    moved: bool
    # Whether a move of a few centimetres would have shown.
    checked: bool


def moves_in_breaks(
    differences: Differences, shift_m: Floats, *, steady: bool
) -> Iterator[DataEvent]:
    """Each is dated by the end of its break, and has no size.

    `shift_m` takes the rover to its adjusted position.
    The errors of a `steady` line (short, and fixed) do not grow with time, so its control pairs
    may be closer together than the break is long.
    """
    phases = sum(np.isfinite(signal.phase_m).sum(axis=1) for signal in differences.signals)
    tracked = np.flatnonzero(np.asarray(phases) > LEAST_SPARE_PHASES)
    stretches = np.split(tracked, longest_gaps(differences.time_ns[tracked]) + 1)
    jumps = partial(_jumps_cycles, differences, shift_m)
    for number in range(len(stretches) - 1):
        found = examine_break(differences.time_ns, stretches, number, jumps, steady=steady)
        if found.moved:
            yield DataEvent("movement", found.end_ns, "", "", np.nan, "reported")


def all_gaps(time_ns: Ints) -> Ints:
    """The epochs that a break follows."""
    steps_s = np.diff(time_ns) / SECOND_NS
    usual_s = np.sort(steps_s)[len(steps_s) // 2] if len(steps_s) else 0.0
    return np.flatnonzero(steps_s >= max(SHORTEST_MOVE_S, GAP_INTERVALS * usual_s))


def longest_gaps(time_ns: Ints) -> Ints:
    """Those of `all_gaps` that are worth testing, in order of time."""
    gaps = all_gaps(time_ns)
    return np.sort(gaps[np.argsort(time_ns[gaps] - time_ns[gaps + 1], kind="stable")[:MOST_BREAKS]])


def examine_break(
    time_ns: Ints,
    stretches: Sequence[Ints],
    number: int,
    jumps: Jumps,
    *,
    steady: bool = False,
    side_s: float = SIDE_S,
) -> Break:
    """The one that follows `stretches[number]`. A stretch lists epochs with no break among them."""
    time_s = (time_ns - time_ns[0]) / SECOND_NS
    before, after = stretches[number : number + 2]
    span_ns = int(time_ns[before[-1]]), int(time_ns[after[0]])
    before = before[time_s[before] >= time_s[before[-1]] - side_s]
    after = after[time_s[after] <= time_s[after[0]] + side_s]
    first, second = (s[np.linspace(0, len(s) - 1, PAIRS).astype(int)] for s in (before, after))
    lag_s = float(np.mean(time_s[second] - time_s[first]))
    if steady:
        lag_s = min(lag_s, max(np.ptp(time_s[each]) for each in stretches) / 2)
    across = _misfits_cycles(jumps, first, second)
    control = _misfits_cycles(jumps, *_pairs_within(stretches, time_s, lag_s))
    if min(len(across), len(control)) < PAIRS / 2:
        return Break(*span_ns, moved=False, checked=False)
    limit = max(LEAST_MISFIT_CYCLES, CONTRAST * float(control[len(control) * 9 // 10]))
    return Break(*span_ns, bool(across[len(across) // 2] > limit), limit < RANDOM_MISFIT_CYCLES)


def _pairs_within(stretches: Sequence[Ints], time_s: Floats, lag_s: float) -> tuple[Ints, Ints]:
    """Epochs that lie `lag_s` apart, without a break between them."""
    firsts, seconds = [], []
    for epochs in stretches:
        later = np.searchsorted(time_s[epochs], time_s[epochs] + lag_s)
        firsts.append(epochs[later < len(epochs)])
        seconds.append(epochs[later[later < len(epochs)]])
    first, second = np.concatenate(firsts), np.concatenate(seconds)
    chosen = spread_evenly(len(first), CONTROL_PAIRS) if len(first) else first
    return first[chosen], second[chosen]


def _jumps_cycles(
    differences: Differences, shift_m: Floats, first: Ints, second: Ints
) -> Iterator[Floats]:
    """GLONASS is left out, because a clock step is another fraction of a cycle on each channel."""
    change_m = (differences.partials[second] - differences.partials[first]) @ shift_m
    for signal in (each for each in differences.signals if each.band[0] != "R"):
        jump_m = signal.phase_m[second] - signal.phase_m[first] - change_m[:, signal.columns]
        jump_m[signal.half_cycle[first] | signal.half_cycle[second]] = np.nan
        yield jump_m / signal.wavelength_m


def _misfits_cycles(jumps: Jumps, first: Ints, second: Ints) -> Floats:
    """For each pair that can tell, the median miss of the jumps from whole cycles. Sorted."""
    parts, spare = [np.full((len(first), 1), np.nan)], np.zeros(len(first), int)
    for jump_cycles in jumps(first, second):
        turns = np.exp(2j * np.pi * jump_cycles)
        count = np.isfinite(jump_cycles).sum(axis=1)
        less_clock = turns * np.conj(np.nansum(turns, axis=1, keepdims=True))
        parts.append(np.where(count[:, None] > 2, np.abs(np.angle(less_clock)), np.nan))
        spare += (count - 1) * (count > 2)
    cycles = np.sort(np.hstack(parts) / (2 * np.pi), axis=1)  # NaN comes last
    middle = cycles[np.arange(len(first)), np.isfinite(cycles).sum(axis=1) // 2]
    return np.sort(middle[spare >= LEAST_SPARE_PHASES])
