"""Assembling the result from the finished adjustment."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.core import SECOND_NS, Floats, Ints, Settings, enu_axes, upward
from solver.estimation import FLOAT_WIDENING, is_centimetric
from solver.observables import GIVEN, between, check_inputs
from solver.stochastic import set_up_covariance_m2
from solver.track.base_check import check_base_stood
from solver.track.data import Stretch, TrackData
from solver.track.filtering.placing import EpochSolutions
from solver.track.preparation.moving_slips import PhaseArcs
from solver.track.preparation.session import MovingSession, no_positions
from solver.track.result import StopSpan, TrackResult, Trajectory
from solver.track.stops import span_of, with_stops
from solver.track.time_marks import place_events

# An epoch whose position is worse than this (three-dimensional RMS) has none.
WORST_POSITION_M = 50.0
# Further from the base than this, orbits and the atmosphere bend a path by more than its residuals
# show.
MODELLED_REACH_M = 20_000.0
# So these shares of the excess distance are added, east, north and up. Past about 100 km, that
# leaves nothing fixed.
UNMODELLED_PPM = np.array([0.35, 0.35, 0.7])


def build_track(session: MovingSession, arcs: PhaseArcs, solutions: EpochSolutions) -> TrackResult:
    """Everything but the stops and the findings."""
    data, settings, matched = session.data, session.settings, session.matched
    base, rover, line = session.base, session.rover, session.line
    own_m2 = solutions.white_m2 + solutions.correlated_m2
    kept = np.trace(own_m2, axis1=1, axis2=2) < WORST_POSITION_M**2
    if not kept.any():
        raise no_positions(settings)
    of_rover, axes = matched.epochs.rover[kept], enu_axes(rover.mark_xyz_m)
    antenna_m = rover.reference_point_xyz_m + solutions.offset_m[kept]
    enu_m = _antenna_enu_m(data.stretches, of_rover, settings)
    eccentricity_m = enu_m[:, :2] @ axes[:2] + enu_m[:, 2:] * upward(antenna_m)
    dxyz_m = antenna_m - eccentricity_m - base.mark_xyz_m

    unseen_m2 = set_up_covariance_m2(line, base)
    own_m2 = (own_m2[kept] + own_m2[kept].transpose(0, 2, 1)) / 2
    length_m = np.linalg.norm(dxyz_m, axis=1)
    beyond_m = (length_m - MODELLED_REACH_M).clip(0)
    own_m2 += beyond_m[:, None, None] ** 2 * ((axes.T * (1e-6 * UNMODELLED_PPM) ** 2) @ axes)
    fixed = solutions.on_integers[kept] & is_centimetric(
        axes @ (own_m2 + unseen_m2) @ axes.T, length_m
    )
    clock_ns = np.rint(session.differences.rover_clock_s[kept] * SECOND_NS).astype(np.int64)
    path = Trajectory(
        time_ns=data.ends.rover.time_ns[of_rover] - clock_ns,
        fixed=fixed,
        dxyz_m=dxyz_m,
        covariance_m2=own_m2 * np.where(fixed, 1, FLOAT_WIDENING)[:, None, None] + unseen_m2,
        satellites=solutions.satellites[kept],
        eccentricity_m=eccentricity_m,
        height_m=enu_m[:, 2],
        white_m2=solutions.white_m2[kept],
        unseen_m2=unseen_m2,
        interval_s=matched.epochs.interval_s,
        checked=solutions.checked[kept],
        phase_squares_m2=solutions.phase_squares_m2[kept],
        phases=solutions.phases[kept],
    )
    signals = session.differences.signals
    bands = list(dict.fromkeys(signal.band for signal in signals))
    farthest_m = float(length_m.max())
    base_moved = tuple(check_base_stood(data.ends, base, path.time_ns))
    # A stop that is given a pole height is judged as if the rover's height were confirmed.
    pole = replace(
        settings, rover=replace(settings.rover, height_m=rover.antenna_enu_m[2], slant=None)
    )
    on_pole = check_inputs(data.ends, base, replace(rover, height_source=GIVEN), pole, farthest_m)
    return TrackResult(
        base=base.trace(bands),
        rover=rover.trace(bands),
        path=path,
        stops=(),
        stop_source="data",
        events=tuple(place_events(data.ends.rover.events, path, axes, clock_ns)),
        findings=(),
        set_up_findings=(*base_moved, *check_inputs(data.ends, base, rover, settings, farthest_m)),
        pole_findings=(*base_moved, *on_pole),
        rover_epochs=int(between(data.ends.rover.time_ns, settings.start, settings.end).sum()),
        base_interval_s=data.ends.base.interval_s,
        signals=tuple(signal.label for signal in signals),
        arcs=len(arcs.channel),
        slips=arcs.slips,
        phase_rms_m=path.phase_rms_m(),
        settings=settings,
        orbit_files=data.ends.orbits.sources,
        antex_file=data.ends.antennas.source if data.ends.antennas else None,
        antex_files=data.ends.antennas.sources if data.ends.antennas else (),
        base_lacks=tuple(
            (system, share)
            for system, share in matched.lacking.items()
            if share and any(band[0] == system for band in bands)
        ),
    )


def with_chosen_stops(
    result: TrackResult, data: TrackData, given: Sequence[StopSpan] | None
) -> TrackResult:
    """Those that are given; or else those of the file's events; or else those in the path."""
    marked = _stops_in_file(data, result.settings) if given is None else []
    return with_stops(result, marked, "events") if marked else with_stops(result, given)


def _stops_in_file(data: TrackData, settings: Settings) -> list[StopSpan]:
    """Those that the file's events mark, within the chosen time."""
    time_ns, spans = data.ends.rover.time_ns, []
    for number, stretch in enumerate((each for each in data.stretches if each.at_site), 1):
        own_ns = time_ns[stretch.first : stretch.last + 1]
        if len(own_ns := own_ns[between(own_ns, settings.start, settings.end)]):
            name = stretch.station.marker.strip() or f"S{number:02d}"
            spans.append(span_of(name, int(own_ns[0]), int(own_ns[-1])))
    return spans


def _antenna_enu_m(stretches: Sequence[Stretch], epochs: Ints, settings: Settings) -> Floats:
    """(epoch, 3) as the header then in force has it, but for a height that the user gave."""
    stretch = np.searchsorted([each.first for each in stretches], epochs, side="right") - 1
    enu_m = np.array([each.station.antenna_enu_m for each in stretches], float)[stretch]
    if settings.rover.vertical_m is not None:
        enu_m[:, 2] = settings.rover.vertical_m
    return enu_m
