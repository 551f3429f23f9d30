"""The epochs, satellites and signals that both receivers share."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import product

import numpy as np

from solver.core import (
    BANDS,
    HALF_CYCLE,
    LIGHT_SPEED_M_S,
    LOCK_LOST,
    SECOND_NS,
    Bools,
    Floats,
    InputError,
    Ints,
    Observations,
    Settings,
    band_label,
    format_span,
    inner_record,
    is_beidou_geo,
    to_ns,
)
from solver.observables.epoch_tables import (
    EpochTables,
    in_system_order,
    satellites_of,
    system_columns,
)

# Ranges are extrapolated from one receiver's tag to the other's by a parabola, good for this long.
LONGEST_TAG_GAP_S = 0.5
# A session of more epochs than this is thinned, since more would only cost time,
MOST_EPOCHS = 20_000
# but not to a longer interval than this.
THINNEST_S = 1.0
# Drifting time tags stay within this of the time that the user means.
TAG_SLACK_NS = 50_000_000
# Bits of `Signal.lock_lost`.
BASE_LOST = 1
ROVER_LOST = 2


@inner_record
class Epochs:
    """Matching epochs of the two files."""

    base: Ints
    rover: Ints
    time_ns: Ints  # the base's tags
    rover_lead_s: Floats  # the rover's tag minus the base's
    interval_s: float
    stride: int  # every stride-th common epoch was kept

    def at(self, chosen: Ints | slice) -> "Epochs":
        base, rover, time_ns = (each[chosen] for each in (self.base, self.rover, self.time_ns))
        return Epochs(base, rover, time_ns, self.rover_lead_s[chosen], self.interval_s, self.stride)


@inner_record
class Signal:
    """One carrier as both receivers tracked it. Tables are (epoch, satellite of its system)."""

    band: str
    label: str
    columns: slice  # of the pair's satellites
    wavelength_m: Floats  # (satellite,)
    phase_m: Floats  # rover minus base
    code_m: Floats  # rover minus base
    strength_db: Floats | None  # the sum of both receivers' carrier-to-noise densities
    strength_gap_db: Floats | None  # the rover's less the base's, if both report it
    lock_lost: Ints  # by whom: a sum of BASE_LOST and ROVER_LOST
    half_cycle: Bools
    like_codes: bool  # both measure the same code, so satellites' code biases cancel
    family: Ints  # (satellite,) ambiguities differ by integers only within a family; -1 never


@inner_record
class CommonData:
    """Everything that the two receivers have in common."""

    epochs: Epochs
    satellites: tuple[str, ...]
    signals: tuple[Signal, ...]
    timing_code_m: tuple[Floats, Floats]  # base, rover: (epoch, satellite), to find their clocks


@inner_record
class _Choice:
    """The observables that make one signal. Pairs of names are the base's and the rover's."""

    band: str
    label: str
    wavelength_m: Floats
    served: Bools  # (satellite,)
    phases: tuple[str, str]
    codes: tuple[str, str]
    strengths: tuple[str, str]  # empty unless it can be dB-Hz
    family: Ints


@inner_record
class Pairing:
    """The satellites and signals chosen for a session, to be differenced at any of its epochs."""

    base: Observations
    rover: Observations
    satellites: tuple[str, ...]
    choices: tuple[_Choice, ...]

    def at(self, epochs: Epochs) -> CommonData:
        timing = np.full((2, len(epochs.time_ns), len(self.satellites)), np.nan)
        signals: list[Signal] = []
        for system, columns in system_columns(self.satellites).items():
            ends = _tables(self.base, self.rover, system, epochs, self.satellites[columns])
            signals += [_signal(c, ends, columns) for c in self.choices if c.band[0] == system]
            timing[:, :, columns] = [tables.any_code_m() for tables in ends]
        return CommonData(epochs, self.satellites, tuple(signals), (timing[0], timing[1]))


def between(time_ns: Ints, start: datetime | None, end: datetime | None) -> Bools:
    """Which time tags lie from `start` to `end`, allowing for tags that are slightly off."""
    first_ns = to_ns(start) - TAG_SLACK_NS if start else time_ns[0]
    last_ns = to_ns(end) + TAG_SLACK_NS if end else time_ns[-1]
    return (time_ns >= first_ns) & (time_ns <= last_ns)


def common_epochs(base: Observations, rover: Observations, settings: Settings) -> Epochs:
    """Match each epoch of the slower receiver with the nearest of the faster."""
    swapped = rover.interval_s > base.interval_s
    slow, fast = (rover, base) if swapped else (base, rover)
    after = np.searchsorted(fast.time_ns, slow.time_ns).clip(0, len(fast.time_ns) - 1)
    before = (after - 1).clip(0)
    gaps = np.abs(fast.time_ns[[before, after]] - slow.time_ns)
    reach_s = min(LONGEST_TAG_GAP_S, fast.interval_s / 2 or LONGEST_TAG_GAP_S)
    of_slow = np.flatnonzero(gaps.min(axis=0) <= reach_s * SECOND_NS)
    of_fast, first = np.unique(
        np.where(gaps[0] <= gaps[1], before, after)[of_slow], return_index=True
    )
    of_base, of_rover = (of_fast, of_slow[first]) if swapped else (of_slow[first], of_fast)
    if not len(of_base):
        raise _no_common_time(base, rover)

    time_ns = base.time_ns[of_base]
    chosen = np.flatnonzero(between(time_ns, settings.start, settings.end))
    if not len(chosen):
        raise InputError(
            "No data between start and end",
            f"The receivers observed together from {format_span(time_ns[0], time_ns[-1])}.",
            "Give a start and an end within that span, in GPS time.",
        )
    steps = np.sort(np.diff(time_ns[chosen]))
    interval_s = steps[(len(steps) - 1) // 2] / SECOND_NS if len(steps) else slow.interval_s or 1.0
    stride = max(1, min(-(-len(chosen) // MOST_EPOCHS), round(THINNEST_S / interval_s)))
    of_base, of_rover = of_base[chosen[::stride]], of_rover[chosen[::stride]]
    time_ns = base.time_ns[of_base]
    lead_s = (rover.time_ns[of_rover] - time_ns) / SECOND_NS
    return Epochs(of_base, of_rover, time_ns, lead_s, round(float(interval_s * stride), 3), stride)


def pair_signals(
    base: Observations,
    rover: Observations,
    epochs: Epochs,
    channels: Mapping[str, int],
    settings: Settings,
) -> CommonData:
    """Single differences of every chosen band that both receivers tracked."""
    return choose_signals(base, rover, epochs, channels, settings).at(epochs)


def choose_signals(
    base: Observations,
    rover: Observations,
    epochs: Epochs,
    channels: Mapping[str, int],
    settings: Settings,
) -> Pairing:
    channels = {**channels, **base.glonass_channels, **rover.glonass_channels}
    common = satellites_of(base) & satellites_of(rover)
    satellites = in_system_order({name for name in common if name[0] in settings.systems})
    choices: list[_Choice] = []
    for system, columns in system_columns(satellites).items():
        ends = _tables(base, rover, system, epochs, satellites[columns])
        for band in BANDS:
            if band[0] == system and settings.uses_band(band):
                choices += _band_choices(band, ends, satellites[columns], channels)
    if not choices:
        raise _no_common_signal(base, rover, settings)
    return Pairing(base, rover, satellites, tuple(choices))


def _tables(
    base: Observations, rover: Observations, system: str, epochs: Epochs, names: tuple[str, ...]
) -> tuple[EpochTables, EpochTables]:
    return (
        EpochTables(base, system, epochs.base, names),
        EpochTables(rover, system, epochs.rover, names),
    )


def _signal(choice: _Choice, ends: tuple[EpochTables, EpochTables], columns: slice) -> Signal:
    (base, rover), phases, codes = ends, choice.phases, choice.codes
    phase_m = (rover.values(phases[1]) - base.values(phases[0])) * choice.wavelength_m
    phase_m[:, ~choice.served] = np.nan
    at_base, at_rover = base.flags(phases[0]), rover.flags(phases[1])
    strengths = [end.values(name) for end, name in zip(ends, choice.strengths, strict=True) if name]
    return Signal(
        band=choice.band,
        label=choice.label,
        columns=columns,
        wavelength_m=choice.wavelength_m,
        phase_m=phase_m,
        code_m=rover.values(codes[1]) - base.values(codes[0]),
        strength_db=np.sum(strengths, axis=0) if strengths else None,
        strength_gap_db=np.subtract(*strengths[::-1], dtype="f4") if len(strengths) > 1 else None,
        lock_lost=(at_base & LOCK_LOST) * BASE_LOST + (at_rover & LOCK_LOST) * ROVER_LOST,
        half_cycle=(at_base | at_rover) & HALF_CYCLE != 0,
        like_codes=codes[0] == codes[1],
        family=choice.family,
    )


def _band_choices(
    band: str,
    ends: tuple[EpochTables, EpochTables],
    names: tuple[str, ...],
    channels: Mapping[str, int],
) -> Iterator[_Choice]:
    """The best pair of tracking codes, then another for satellites that lack it (BeiDou-3 B2b).

    A pair is never mixed with another, so quarter-cycle offsets between codes cancel.
    """
    base, rover = ends
    if not base.named("L", band[1]):
        return
    carrier = BANDS[band]
    wavelength_m = LIGHT_SPEED_M_S / np.array(
        [carrier.frequency_hz(channels.get(name, 0)) for name in names]
    )
    unserved = np.array([not carrier.channel_step_hz or name in channels for name in names])
    for extra in (False, True):
        phases = _best_pair(ends, "L", band[1], unserved)
        if phases is None:
            return
        served = unserved & (base.present(phases[0]) & rover.present(phases[1])).any(axis=0)
        if served.sum() < 2:
            return
        unserved = unserved & ~served
        yield _Choice(
            band=band,
            label=band_label(band) + (f" ({phases[1][2:]})" if extra else ""),
            wavelength_m=wavelength_m,
            served=served,
            phases=phases,
            codes=_best_pair(ends, "CP", band[1], served) or ("", ""),
            strengths=(strength_observable(base, phases[0]), strength_observable(rover, phases[1])),
            family=_families(band, ends, phases, names),
        )


def _best_pair(
    ends: tuple[EpochTables, EpochTables], kinds: str, digit: str, wanted: Bools
) -> tuple[str, str] | None:
    """The base's and the rover's observables with the most in common; like ones win a near tie."""
    if not wanted.any() or not all(tables.named(kinds, digit) for tables in ends):
        return None
    base, rover = (
        {n: t.present(n)[:, wanted] for n in sorted(t.named(kinds, digit))} for t in ends
    )
    scores = {
        (first, second): np.count_nonzero(base[first] & rover[second])
        * (1.05 if first == second else 1)
        for first, second in product(base, rover)
    }
    best = max(scores, key=lambda names: scores[names], default=None)
    return best if best and scores[best] else None


def strength_observable(tables: EpochTables, phase: str) -> str:
    """The phase's signal strength, if that can be dB-Hz; RINEX 2 allows any unit."""
    reported = tables.records.values.get("S" + phase[1:])
    return "S" + phase[1:] if reported is not None and 30 < np.nanmax(reported) < 65 else ""


def _families(
    band: str,
    ends: tuple[EpochTables, EpochTables],
    phases: tuple[str, str],
    names: tuple[str, ...],
) -> Ints:
    if band[0] == "R":  # receivers delay each channel differently
        return np.full(len(names), -1)
    # Some makes of receiver disagree by half a cycle on BeiDou's geostationary satellites
    # (Nadarajah, Teunissen and Raziq 2013, Sensors 13).
    family = np.array([int(is_beidou_geo(name)) for name in names])
    # RINEX 2 has one L2 for two signals a quarter cycle apart. Without P2 it is the civil one.
    for bit, tables, phase in zip((2, 4), ends, phases, strict=True):
        if band == "G2" and phase == "L2":
            family += bit * (tables.present("C2").any(axis=0) & ~tables.present("P2").any(axis=0))
    return family


def _no_common_time(base: Observations, rover: Observations) -> InputError:
    spans = [
        f"{end.sources[0]} runs from {format_span(end.time_ns[0], end.time_ns[-1])}"
        for end in (base, rover)
    ]
    overlap = base.time_ns[0] < rover.time_ns[-1] and rover.time_ns[0] < base.time_ns[-1]
    return InputError(
        "No common time",
        f"{spans[0]}; {spans[1]}." + (" Their epochs never coincide." if overlap else ""),
        "Both receivers must record at the same moments: choose files of one session.",
    )


def _no_common_signal(base: Observations, rover: Observations, settings: Settings) -> InputError:
    held = []
    for end in (base, rover):
        bands = [
            band_label(band)
            for band in BANDS
            if band[0] in end.systems
            and any(name[:2] == "L" + band[1] for name in end.systems[band[0]].values)
        ]
        if not bands:
            return InputError(
                "No phase data",
                f"{end.sources[0]} has no carrier phase of systems {settings.systems}.",
                "Convert the receiver's file again with carrier phase on, or choose other systems.",
            )
        held.append(f"{end.sources[0]} has {', '.join(bands)}")
    return InputError(
        "No signal in common",
        f"{held[0]}; {held[1]}. Systems {settings.systems} and "
        f"{', '.join(settings.bands) or 'all bands'} were chosen.",
        "Choose systems and bands that both receivers tracked on the same satellites.",
    )
