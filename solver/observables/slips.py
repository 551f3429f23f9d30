"""Cycle slips and blunders, from each signal's change between epochs.

With the geometry removed, the phase of every satellite changes by the same clock step. Any further
change of one satellite is its jump. This needs only one frequency. It also finds equal slips on two
bands, and pairs such as 9 and 7 cycles, which cancel in the geometry-free combination.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from solver.core import SECOND_NS, Bools, Floats, Ints, inner_record, ionosphere_share
from solver.observables.differences import Differences
from solver.observables.ionosphere_rate import IonosphereSteps, ionosphere_steps
from solver.observables.pairing import BASE_LOST, ROVER_LOST, Signal
from solver.observables.records import DataEvent, EventKind
from solver.observables.robust import central_mean, local_sigma, median, sigma_of

# A slip is half a cycle at least, so a jump under half of that is noise, however quiet the data.
LEAST_SLIP_CYCLES = 0.25
# A larger jump than this is nearer to one cycle than to none: a slip, however noisy the data.
SURE_SLIP_CYCLES = 0.55
# Between those two, a jump is a slip if it exceeds this many sigmas.
SLIP_SIGMAS = 5.0
# A slip is repaired when it is this near a whole number, and its noise is so small that half a
# cycle lies over four sigmas away.
REPAIR_MISS_CYCLES = 0.15
REPAIR_SIGMA_CYCLES = 0.08
# Across a gap with more noise than this, a slip of one cycle could pass unseen.
BLIND_SIGMA_CYCLES = 0.12
# The atmosphere's change over a longer gap cannot be bounded from the epochs around it.
LONGEST_GAP_S = 300.0
# The sigma of a jump is never taken as smaller than this, however quiet the data seem.
LEAST_SIGMA_M = 0.002
# A smaller spike does too little harm to be worth removing.
LEAST_SPIKE_M = 0.02
# Code is a blunder only beyond this many sigmas at its elevation.
CODE_SIGMAS = 6.0
# It must also be off by this many metres.
LEAST_CODE_BLUNDER_M = 5.0

_ENDS: dict[int, Literal["base", "rover"]] = {BASE_LOST: "base", ROVER_LOST: "rover"}


@inner_record
class ScreenedSignal:
    """A screened signal, less the receiver clocks. Rows are in order of satellite, then time."""

    signal: Signal
    epoch: Ints  # (row,)
    satellite: Ints  # (row,) among those of its system
    phase_m: Floats  # (row,) slips repaired
    code_m: Floats  # (row,) NaN where missing or removed
    arc: Ints  # (row,) counting up from 0
    clock_m: Floats  # (row,) the summed clock steps, which were subtracted from the phase
    whole: Bools  # (arc,) its ambiguity is a whole number of cycles
    jump_m: Floats  # (row,) since the epoch before, before repair; NaN after a gap or a flag
    jump_sigma_m: Floats  # (row,)
    events: tuple[DataEvent, ...]

    def table(self, rows: Floats) -> Floats:
        """Values by row as (epoch, satellite of its system), NaN elsewhere."""
        spread = np.full(self.signal.phase_m.shape, np.nan)
        spread[self.epoch, self.satellite] = rows
        return spread


@inner_record
class _Jumps:
    """Each row against the row before it."""

    epoch: Ints
    satellite: Ints
    level_m: Floats  # the phase less the summed clock steps
    linked: Bools  # the same satellite, soon enough, and with the clock followed all the way
    size_m: Floats  # NaN where not linked
    sigma_m: Floats  # infinite where most satellites jumped, and not by whole cycles
    after_gap: Bools

    def pick(self, table: NDArray[Any]) -> NDArray[Any]:
        return table.take(self.epoch * table.shape[1] + self.satellite)

    def without(self, spikes: Bools) -> "_Jumps":
        """The jumps taken across some rows, no two of which are neighbours."""
        kept = ~spikes
        size_m = self.size_m + np.where(_before(spikes), _before(self.size_m), 0)
        columns: dict[str, Any] = vars(self) | {"size_m": size_m}
        return _Jumps(**{name: rows[kept] for name, rows in columns.items()})


def screen_signals(differences: Differences) -> list[ScreenedSignal]:
    systems = {signal.band[0]: signal.columns for signal in differences.signals}
    steps = {system: ionosphere_steps(differences, columns) for system, columns in systems.items()}
    return [_screen(signal, differences, steps[signal.band[0]]) for signal in differences.signals]


def _screen(
    signal: Signal, differences: Differences, steps: IonosphereSteps | None
) -> ScreenedSignal:
    """Remove spikes, repair the slips that are certain, and start a new arc at the others."""
    raw = _jumps(signal, differences, steps)
    spikes = _spikes(raw)
    jumps = raw.without(spikes)

    wavelength_m = signal.wavelength_m[jumps.satellite]
    cycles, sigma = jumps.size_m / wavelength_m, jumps.sigma_m / wavelength_m
    miss = np.abs(cycles - np.rint(cycles))
    first = np.diff(jumps.satellite, prepend=-1) != 0
    lost = _lock_lost(signal, jumps)
    flagged = (lost > 0) & ~first
    slipped = np.abs(cycles) > np.clip(SLIP_SIGMAS * sigma, LEAST_SLIP_CYCLES, SURE_SLIP_CYCLES)
    if steps:
        slipped |= jumps.pick(steps.slipped)
    unseen = ~jumps.linked | jumps.after_gap & (sigma > BLIND_SIGMA_CYCLES) | np.isinf(sigma)
    certain = (miss < REPAIR_MISS_CYCLES) & (sigma < REPAIR_SIGMA_CYCLES)
    half = jumps.pick(signal.half_cycle)
    half_changed = half != _before(half)
    starts = (slipped | flagged) & ~certain | unseen | half_changed
    repairs = np.where(slipped & ~starts, np.rint(cycles), 0.0)

    arc = np.cumsum(starts) - 1
    repaired = np.cumsum(repairs)
    repaired -= repaired[starts][arc]
    fractional = starts & (miss > LEAST_SLIP_CYCLES) & (sigma < REPAIR_SIGMA_CYCLES) & ~half_changed
    code_m, blunders = _screen_code(signal, jumps, differences)

    def listed(
        kind: EventKind, rows: Bools, sizes: Floats, action: str, source: _Jumps = jumps
    ) -> list[DataEvent]:
        names = differences.satellites[signal.columns]
        ends = np.zeros(rows.sum(), int) if kind == "outlier" else lost[rows]
        columns = (
            differences.time_ns[source.epoch[rows]],
            source.satellite[rows],
            sizes[rows],
            ends,
        )
        return [
            DataEvent(kind, time_ns, names[satellite], signal.label, size, action, _ENDS.get(end))
            for time_ns, satellite, size, end in zip(*(c.tolist() for c in columns), strict=True)
        ]

    return ScreenedSignal(
        signal=signal,
        epoch=jumps.epoch,
        satellite=jumps.satellite,
        phase_m=jumps.level_m - repaired * wavelength_m,
        code_m=np.where(blunders, np.nan, code_m),
        arc=arc,
        clock_m=jumps.pick(signal.phase_m) - jumps.level_m,
        whole=_whole_arcs(arc, half, fractional),
        jump_m=np.where(jumps.after_gap | flagged, np.nan, jumps.size_m),
        jump_sigma_m=jumps.sigma_m,
        events=(
            *listed("slip", repairs != 0, repairs, "repaired"),
            *listed(
                "slip", starts & (slipped | flagged | np.isinf(sigma)) & ~first, cycles, "new arc"
            ),
            *listed(
                "false alarm", flagged & ~starts & (repairs == 0), repairs, "flagged, none found"
            ),
            *listed("outlier", spikes, raw.size_m, "phase removed", raw),
            *listed("outlier", blunders & ~_before(blunders), code_m, "code removed"),
        ),
    )


def _jumps(signal: Signal, differences: Differences, steps: IonosphereSteps | None) -> _Jumps:
    share = ionosphere_share(signal.wavelength_m)
    calm_m = signal.phase_m + share * steps.delay_m if steps else signal.phase_m
    present = ~np.isnan(calm_m)
    shared = np.count_nonzero(present, axis=1) > 1
    clock_m, unlinked, disrupted = _clock(calm_m, shared, signal.wavelength_m)
    satellite, epoch = np.nonzero(present.T & shared)
    cells = epoch * present.shape[1] + satellite

    gap_s, interval_s = (
        np.diff(differences.time_ns[epoch], prepend=0) / SECOND_NS,
        differences.interval_s,
    )
    linked = (np.diff(satellite, prepend=-1) == 0) & (gap_s <= max(LONGEST_GAP_S, 1.5 * interval_s))
    linked &= np.diff(np.cumsum(unlinked)[epoch], prepend=0) == 0
    size_m = np.where(linked, np.diff(calm_m.take(cells) - clock_m[epoch], prepend=0), np.nan)
    after_gap = linked & (gap_s > 1.5 * interval_s)

    regular_m = np.full(present.shape, np.nan)
    regular_m.reshape(-1)[cells] = np.where(after_gap, np.nan, size_m)
    steadiness = _steadiness(differences, signal, epoch, satellite)
    typical_m = sigma_of(regular_m.take(cells) * steadiness, default=4 * LEAST_SIGMA_M)
    sigma_m = np.maximum(
        max(typical_m, LEAST_SIGMA_M) / steadiness, local_sigma(regular_m, 20).take(cells)
    )
    if steps:
        sigma_m = np.maximum(sigma_m, (share * steps.unknown_m).take(cells))
    # Noise is mostly white over seconds, and wanders over minutes.
    sigma_m[after_gap] *= ((gap_s[after_gap] + 10) / (interval_s + 10)) ** 0.7
    sigma_m[linked & (np.diff(np.cumsum(disrupted)[epoch], prepend=0) > 0)] = np.inf
    level_m = signal.phase_m.take(cells) - clock_m[epoch]
    return _Jumps(epoch, satellite, level_m, linked, size_m, sigma_m, after_gap)


def _clock(phase_m: Floats, shared: Bools, wavelength_m: Floats) -> tuple[Floats, Bools, Bools]:
    """For each epoch: the summed clock steps; whether no two satellites link it to the epoch
    before; and whether most of those that do disagree about the step by part of a cycle."""
    epochs = np.flatnonzero(shared)
    steps_m = np.diff(phase_m[epochs], axis=0)
    clock_steps_m = central_mean(steps_m, LEAST_SLIP_CYCLES * wavelength_m)
    cycles = (steps_m - clock_steps_m[:, None]) / wavelength_m
    agreeing = np.count_nonzero(np.abs(cycles - np.rint(cycles)) < LEAST_SLIP_CYCLES, axis=1)
    compared = np.count_nonzero(~np.isnan(cycles), axis=1)
    clock_m = np.zeros(len(shared))
    clock_m[epochs[1:]] = np.cumsum(np.nan_to_num(clock_steps_m))
    unlinked, disrupted = np.zeros((2, len(shared)), bool)
    unlinked[epochs[1:]] = compared < 2
    disrupted[epochs[1:]] = 2 * agreeing <= compared
    return clock_m, unlinked, disrupted


def _spikes(jumps: _Jumps) -> Bools:
    """Single epochs at which the phase leaps and then comes back."""
    limit_m = np.maximum(SLIP_SIGMAS * jumps.sigma_m, LEAST_SPIKE_M)
    back_m = np.append(jumps.size_m[1:], np.nan)[: len(limit_m)]
    smaller_m = np.minimum(np.abs(jumps.size_m), np.abs(back_m))
    spikes = (smaller_m > limit_m) & (np.abs(jumps.size_m + back_m) < 0.7 * limit_m)
    return spikes & ~_before(spikes)


def _lock_lost(signal: Signal, jumps: _Jumps) -> Ints:
    """Who lost lock since the row before, also at epochs that are not used."""
    lost = np.zeros(len(jumps.epoch), int)
    for end in (BASE_LOST, ROVER_LOST):
        if (flags := signal.lock_lost & end).any():
            lost += end * (np.diff(jumps.pick(np.cumsum(flags, axis=0)), prepend=0) > 0)
    return lost


def _whole_arcs(arc: Ints, never: Bools, fractional: Bools) -> Bools:
    """Two arcs a fraction of a cycle apart cannot both be whole; the shorter is doubted."""
    lengths = np.bincount(arc)
    whole = lengths >= min(lengths.max(initial=0), 2)  # nothing vouches for a lone epoch
    whole[arc[never]] = False
    later = arc[fractional]
    whole[np.where(lengths[later] < lengths[later - 1], later, later - 1)] = False
    return whole


def _screen_code(signal: Signal, jumps: _Jumps, differences: Differences) -> tuple[Floats, Bools]:
    """Code less each epoch's median, and where it is a blunder."""
    code_m = jumps.pick(signal.code_m) - median(signal.code_m)[jumps.epoch]
    scaled_m = code_m * _steadiness(differences, signal, jumps.epoch, jumps.satellite)
    return code_m, code_blunders(scaled_m)


def code_blunders(scaled_m: Floats) -> Bools:
    """Which code residuals are blunders, once they are scaled to their size at the zenith."""
    limit_m = max(CODE_SIGMAS * sigma_of(scaled_m[scaled_m != 0]), LEAST_CODE_BLUNDER_M)
    return np.abs(scaled_m) > limit_m


def _steadiness(differences: Differences, signal: Signal, epoch: Ints, satellite: Ints) -> Floats:
    """Epoch-to-epoch noise grows toward the horizon as the inverse of this."""
    elevation_rad = differences.elevation_rad[epoch, satellite + signal.columns.start]
    return np.sin(elevation_rad.astype(np.float32)) ** 0.8


def _before(rows: NDArray[Any]) -> NDArray[Any]:
    """Each row's predecessor; zero or false for the first."""
    return np.concatenate([np.zeros_like(rows[:1]), rows[:-1]])
