"""Single differences, observed minus computed, and how they depend on the unknowns."""

from dataclasses import replace

import numpy as np

from solver.core import (
    Bools,
    Floats,
    Ints,
    Settings,
    inner_record,
)
from solver.models import Orbits
from solver.observables.ends import SetUp
from solver.observables.epoch_tables import spread_evenly
from solver.observables.geometry import Passes, locate_satellites
from solver.observables.line import Line
from solver.observables.occupation_model import OccupationModel, models_from_occupations
from solver.observables.pairing import CommonData, Signal, between
from solver.observables.receiver_model import LOWEST_ELEVATION_RAD, ReceiverModel, model_receiver
from solver.observables.records import DataEvent
from solver.observables.reduction import reduce_receiver
from solver.observables.robust import low_median, sigma_of, solve_less_clocks

# Receivers step their clocks by whole milliseconds; none drifts a tenth of that unevenly.
CLOCK_JUMP_S = 1e-4
# The broadcast ionosphere never falls below 1.5 m, several times a quiet night's delay. So only its
# excess over this is applied,
CONTENT_EXCESS_M = 1.2
# and only this share of the excess. The rest is estimated.
CONTENT_SHARE = 0.7


@inner_record
class Differences:
    """The usable observations. Tables are (epoch, satellite), NaN where there is no orbit."""

    time_ns: Ints
    interval_s: float
    satellites: tuple[str, ...]
    signals: tuple[Signal, ...]  # phase and code are now observed minus computed
    rover_xyz_m: Floats  # the mark for which they were computed
    partials: Floats  # (epoch, satellite, 3) of a difference by the rover's position
    elevation_rad: Floats  # the mean of both ends
    base_elevation_rad: Floats
    azimuth_rad: Floats  # at the base
    range_rate_m_s: Floats  # at the rover
    wet_mapping: Floats  # (epoch, satellite, end) base, rover
    obliquity: Floats  # (epoch, satellite, end) of the ionosphere
    precise: Bools  # (satellite,) has a precise orbit throughout
    unhealthy: frozenset[str]
    rover_clock_s: Floats  # (epoch,) its tag less GPS time
    clock_jumps: tuple[DataEvent, ...]

    def moved_by(self, shift_m: Floats) -> "Differences":
        """The differences for a rover some metres from where it was assumed."""
        change_m = self.partials @ shift_m
        signals = tuple(
            replace(
                signal,
                phase_m=signal.phase_m - change_m[:, signal.columns],
                code_m=signal.code_m - change_m[:, signal.columns],
            )
            for signal in self.signals
        )
        return replace(self, signals=signals, rover_xyz_m=self.rover_xyz_m + shift_m)


def form_differences(
    pair: CommonData,
    base: SetUp,
    rover: SetUp,
    line: Line,
    orbits: Orbits,
    settings: Settings,
    *,
    known: tuple[OccupationModel, OccupationModel] | None = None,
    path_m: Floats | None = None,
    coded: Bools | None = None,
) -> Differences:
    """Reduce each receiver by the models, take the difference, and blank what is left out.

    A rover that moves has its antenna along `path_m`, (epoch, 3). A satellite without phase is left
    out, except at the epochs that are `coded`.
    """
    time_ns, lead_s, corrections = pair.epochs.time_ns, pair.epochs.rover_lead_s, line.corrections
    passes, at_base, at_rover = _model_ends(pair, base, rover, line, orbits, known, path_m, coded)
    # The ends see a satellite at different elevations, so even a uniform ionosphere is left over.
    uniform_m = CONTENT_SHARE * (line.vertical_delay_m - CONTENT_EXCESS_M)
    vertical_m = uniform_m if settings.ionosphere == "auto" else None
    sites = corrections.loading or (None, None)
    of_base, of_rover = (
        reduce_receiver(end, model, passes, pair.signals, corrections, site, vertical_m, own_lead_s)
        for end, model, site, own_lead_s in zip(
            (base, rover), (at_base, at_rover), sites, (0 * lead_s, lead_s), strict=True
        )
    )
    used = ~left_out(time_ns, pair.satellites, settings)[passes.epoch, passes.satellite]
    used &= above_masks(at_base, settings) & above_masks(at_rover, settings)
    strong = [without_weak(signal, settings.weakest_dbhz) for signal in pair.signals]
    signals = of_rover.less(of_base).applied_to(strong, used)
    return Differences(
        time_ns=time_ns,
        interval_s=pair.epochs.interval_s,
        satellites=pair.satellites,
        signals=tuple(signals),
        rover_xyz_m=rover.mark_xyz_m,
        partials=passes.table(at_rover.partials(rover.mark_xyz_m)),
        elevation_rad=passes.table((at_base.elevation_rad + at_rover.elevation_rad) / 2),
        base_elevation_rad=passes.table(at_base.elevation_rad),
        azimuth_rad=passes.table(at_base.azimuth_rad),
        range_rate_m_s=passes.table(at_rover.range_rate_m_s),
        wet_mapping=passes.table(np.column_stack([at_base.wet_mapping, at_rover.wet_mapping])),
        obliquity=passes.table(np.column_stack([at_base.obliquity, at_rover.obliquity])),
        precise=np.bincount(passes.satellite, ~passes.precise, len(pair.satellites)) == 0,
        unhealthy=passes.unhealthy,
        rover_clock_s=at_rover.clock_s,
        clock_jumps=(
            *_clock_jumps(base.name, time_ns, at_base.clock_s),
            *_clock_jumps(rover.name, time_ns, at_rover.clock_s),
        ),
    )


def code_shift_m(differences: Differences) -> Floats:
    """The rover's correction from differenced code, good to about a metre."""
    epochs = spread_evenly(len(differences.time_ns), 60)
    shift_m = np.zeros(3)
    for _ in range(3):
        rows = []
        for index, signal in enumerate(differences.signals):
            partials = differences.partials[epochs, signal.columns]
            residual_m = signal.code_m[epochs] - partials @ shift_m
            residual_m -= low_median(residual_m)[:, None]
            known = ~np.isnan(residual_m)
            sine = np.sin(differences.elevation_rad[epochs, signal.columns][known])
            clock = np.nonzero(known)[0] + index * len(epochs)
            rows.append((partials[known], residual_m[known], sine**2, clock))
        design, residual_m, weight, clock = map(np.concatenate, zip(*rows, strict=True))
        if not len(clock):
            break
        weight /= 1 + (residual_m / (3 * max(sigma_of(residual_m), 0.5))) ** 2
        solved = solve_less_clocks(
            design, residual_m, weight, np.unique(clock, return_inverse=True)[1]
        )
        if solved is None:
            break
        shift_m = shift_m + solved[0]
    return shift_m


def _model_ends(
    pair: CommonData,
    base: SetUp,
    rover: SetUp,
    line: Line,
    orbits: Orbits,
    known: tuple[OccupationModel, OccupationModel] | None,
    path_m: Floats | None,
    coded: Bools | None,
) -> tuple[Passes, ReceiverModel, ReceiverModel]:
    """Taken from the occupations' models where those serve."""
    epochs, places_m = pair.epochs, (base.reference_point_xyz_m, rover.reference_point_xyz_m)
    tracked = np.zeros((len(epochs.time_ns), len(pair.satellites)), bool)
    for signal in pair.signals:
        tracked[:, signal.columns] |= ~np.isnan(signal.phase_m)
        if coded is not None:
            tracked[coded, signal.columns] |= ~np.isnan(signal.code_m[coded])
    own = epochs.base, epochs.rover
    if known and (found := models_from_occupations(known, own, places_m, pair.satellites, tracked)):
        return found
    passes = locate_satellites(orbits, pair.satellites, epochs.time_ns, tracked)
    at_base, at_rover = (
        model_receiver(
            passes,
            places_m[index],
            pair.timing_code_m[index],
            path_m=(None, path_m)[index],
            code_offset_m=end.code_xyz_m - end.mark_xyz_m,
            lead_s=(None, epochs.rover_lead_s)[index],
            tides=line.corrections.tides,
            windup=line.corrections.windup,
        )
        for index, end in enumerate((base, rover))
    )
    return passes, at_base, at_rover


def above_masks(model: ReceiverModel, settings: Settings) -> Bools:
    """(row,) above the elevation mask, and outside the obstructions."""
    kept = settings.keeps(np.degrees(model.azimuth_rad), np.degrees(model.elevation_rad))
    return kept & (model.elevation_rad >= LOWEST_ELEVATION_RAD)


def without_weak(signal: Signal, weakest_dbhz: float | None) -> Signal:
    """Blank where either receiver reports less. One that reports no strengths masks nothing."""
    if weakest_dbhz is None or (weaker_db := signal.strength_db) is None:
        return signal
    if signal.strength_gap_db is not None:
        weaker_db = (weaker_db - np.abs(signal.strength_gap_db)) / 2
    blank = np.where(weaker_db < weakest_dbhz, np.nan, 0)
    return replace(signal, phase_m=signal.phase_m + blank, code_m=signal.code_m + blank)


def left_out(time_ns: Ints, satellites: tuple[str, ...], settings: Settings) -> Bools:
    table = np.zeros((len(time_ns), len(satellites)), bool)
    table[:, [name in settings.excluded for name in satellites]] = True
    for cut in settings.cuts:
        named = np.array([cut.satellite in (None, name) for name in satellites])
        table |= between(time_ns, cut.start, cut.end)[:, None] & named
    return table


def _clock_jumps(name: str, time_ns: Ints, clock_s: Floats) -> list[DataEvent]:
    known = ~np.isnan(clock_s)
    time_ns, steps_s = time_ns[known], np.diff(clock_s[known])
    if len(steps_s) < 3:
        return []
    spans = np.diff(time_ns)
    jumps_s = steps_s - low_median(steps_s / spans) * spans
    jumped = (np.abs(jumps_s) > CLOCK_JUMP_S) & (spans < 3 * spans.min())
    return [
        DataEvent("clock jump", int(time), "", "", float(jump * 1e3), f"allowed for at {name}")
        for time, jump in zip(time_ns[1:][jumped], jumps_s[jumped], strict=True)
    ]
