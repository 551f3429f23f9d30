"""A receiver's position from its own code observations, the header being a hint at most."""

from dataclasses import dataclass, replace

import numpy as np

from solver.core import (
    BANDS,
    HOUR_NS,
    L1_HZ,
    LIGHT_SPEED_M_S,
    SECOND_NS,
    SEMI_MAJOR_M,
    CodePosition,
    Floats,
    InputError,
    Ints,
    NoOrbits,
    Observations,
    enu_axes,
    format_span,
    inner_record,
    to_geodetic,
)
from solver.models import Orbits, klobuchar_delay_m, obliquity, zenith_delays_m
from solver.observables.epoch_tables import (
    EpochTables,
    in_system_order,
    satellites_of,
    spread_evenly,
    system_columns,
)
from solver.observables.geometry import Passes, Sightlines, locate_satellites, look
from solver.observables.robust import low_median, sigma_of, solve_less_clocks

# Code errors change over minutes, so more epochs than this would add time and no accuracy.
SAMPLED_EPOCHS = 24
# Below this the atmosphere is too poorly known; such satellites get almost no weight.
LOW_ELEVATION_RAD = np.radians(8)
# No receiver on the ground leaves code residuals like this unless its orbits or times are wrong.
HOPELESS_RESIDUAL_M = 300.0
# Orbits that are overdue but would still serve a line this long place a receiver well enough.
LENIENT_LINE_M = 1000.0
# Two carriers closer than this amplify the noise by more than the ionosphere they remove.
WIDE_PAIR_HZ = 250e6
# Residuals understate the errors when satellites are few, so none counts as smaller than this.
LEAST_RESIDUAL_M = 1.1
# From anywhere on the Earth the adjustment converges in 8 iterations. It is given up after these.
MOST_TURNS = 14
# It is also given up when a step is this long, for it is diverging.
LOST_STEP_M = 2e7
# Half the least distance to a satellite.
LEAST_RANGE_M = 1e7

# Tags 20 ms off leave residuals of this size, and little else does.
SUSPECT_RESIDUAL_M = 10.0
# Position and time take four ranges at each epoch, beside the clocks. One more checks them.
LEAST_RANGES_FOR_TIME = 5
# Nearly all local times differ from Greenwich by a multiple of half an hour.
ZONE_S = 1800.0
# They differ by at most 14 hours, which is this many half hours.
ZONES = 28

# The accuracy is checked against published positions (docs/figures.md).
# A satellite's error persists for about this long.
SKY_TURNS_H = 2.0
# Klobuchar's model misses up to this share of the ionosphere's delay.
KLOBUCHAR_MISS = 0.6
# Without that model, 25 TEC units are taken to be missed.
UNMODELLED_DELAY_M = 4.0
# The ionosphere's slope moves the position sideways by this share of what is missed.
GRADIENT_SHARE = 0.4
# East, north, up: the phase centre, the tide, and the frame of the broadcast orbits.
LEAST_SIGMAS_M = (0.4, 0.4, 0.6)


@dataclass(frozen=True, eq=False)
class CodeFix(CodePosition):
    """A position from code, with its real accuracy, and what the code says of the time tags."""

    clock_s: float = 0.0  # how far the receiver's clock is ahead, in the tags and the code alike
    tag_error_s: float = 0.0  # how far the tags alone are ahead, if code can show it

    @property
    def sigma_m(self) -> float:
        """In three dimensions."""
        return float(np.sqrt(2 * self.sigma_horizontal_m**2 + self.sigma_vertical_m**2))


@inner_record
class _Codes:
    """The sampled pseudoranges."""

    time_ns: Ints  # (epoch,)
    satellites: tuple[str, ...]
    code_m: Floats  # (epoch, satellite)
    ionosphere_factor: Floats  # (satellite,) its share of the delay on L1
    delay_factor: Floats  # (satellite,) and of the broadcast group delay


@inner_record
class _Fit:
    """The last step of an adjustment of code. Arrays are by row."""

    xyz_m: Floats
    tag_error_s: float
    clock_s: float
    residual_m: float  # their robust sigma
    view: Sightlines
    weight: Floats
    clock: Ints  # which clock each row has
    ionosphere_factor: Floats


def code_position(observations: Observations, orbits: Orbits) -> Floats:
    """The mark's ECEF position, good to a few metres."""
    return code_fix(observations, orbits).xyz_m


def code_fix(observations: Observations, orbits: Orbits) -> CodeFix:
    """The position of the mark, by the header's antenna height, from a whole occupation."""
    fix = antenna_position(observations, orbits, np.arange(len(observations.time_ns)))
    eccentricity_m = np.array(observations.station.antenna_enu_m) @ enu_axes(fix.xyz_m)
    return replace(fix, xyz_m=fix.xyz_m - eccentricity_m)


def antenna_position(observations: Observations, orbits: Orbits, epochs: Ints) -> CodeFix:
    """The antenna's position for the chosen epochs, with a clock for each epoch and system."""
    orbits = orbits.for_baseline(LENIENT_LINE_M)
    codes = _sample_codes(observations, epochs[spread_evenly(len(epochs), SAMPLED_EPOCHS)])
    fit = _adjust(codes, orbits, observations.station.approximate_xyz_m)
    if fit is None or fit.residual_m > SUSPECT_RESIDUAL_M:
        fit = _with_other_time(codes, orbits, fit)
    if fit is None:
        raise _no_position(observations, orbits, codes, observations.time_ns[epochs[[0, -1]]])
    return CodeFix(fit.xyz_m, *_accuracy_m(fit, codes, orbits), fit.clock_s, fit.tag_error_s)


def _adjust(
    codes: _Codes,
    orbits: Orbits,
    hint_xyz_m: tuple[float, float, float] | None = None,
    tag_error_s: float | None = None,
) -> _Fit | None:
    """Robust least squares. With a first `tag_error_s`, that is a fourth unknown."""
    free_time, tag_error_s = tag_error_s is not None, tag_error_s or 0.0
    step_m, settled = np.inf, 0
    for turn in range(MOST_TURNS):
        if free_time or not turn:
            time_ns = codes.time_ns - round(tag_error_s * SECOND_NS)
            passes = locate_satellites(orbits, codes.satellites, time_ns, ~np.isnan(codes.code_m))
            if not len(passes.epoch):
                return None
            observed_m, clock = _observed_m(codes, passes)
            factor = codes.ionosphere_factor[passes.satellite]
        if not turn:
            xyz_m, step_m = _first_position(passes, observed_m, hint_xyz_m)
        view = look(passes, xyz_m)
        clock_m = low_median(passes.table(observed_m - view.range_m()))[passes.epoch]
        residual_m = observed_m - view.range_m(-clock_m / LIGHT_SPEED_M_S) - clock_m
        weight: Floats = np.ones(len(residual_m))
        if step_m < 5e3:
            residual_m -= _atmosphere_m(orbits, xyz_m, time_ns[passes.epoch], view, factor)
            sine = np.sin(view.elevation_rad)
            weight = np.where(view.elevation_rad > LOW_ELEVATION_RAD, 2 / (1 + sine**-2), 1e-4)
        residual_m[:] = less_system_medians(passes, codes.satellites, residual_m)
        sigma_m = max(sigma_of(residual_m[residual_m != 0]), LEAST_RESIDUAL_M)
        weight /= 1 + (residual_m / (3 * sigma_m)) ** 2
        design = np.column_stack([view.direction, *[view.rate_m_s / 1e3] * free_time])
        solved = solve_less_clocks(-design, residual_m, weight, clock)
        if solved is None or not (step_m := float(np.linalg.norm(solved[0]))) < LOST_STEP_M:
            return None
        xyz_m = xyz_m + solved[0][:3]
        tag_error_s += float(solved[0][3:].sum()) / 1e3
        settled += step_m < 3
        if settled == 2:
            break
    if not (step_m < 100 and sigma_m < HOPELESS_RESIDUAL_M and abs(to_geodetic(xyz_m)[2]) < 2e4):
        return None
    clock_s = float(low_median(clock_m)) / LIGHT_SPEED_M_S
    return _Fit(xyz_m, tag_error_s, clock_s, sigma_m, view, weight, clock, factor)


def _with_other_time(codes: _Codes, orbits: Orbits, plain: _Fit | None) -> _Fit | None:
    """The fit that takes the tags to be off, if that explains the code far better.

    The adjustment converges from an error of seconds or minutes. Time zones are tried one by one.
    """
    zones = sorted(range(-ZONES, ZONES + 1), key=abs) if plain is None else [0]
    few = spread_evenly(len(codes.time_ns), 4)
    brief = replace(codes, time_ns=codes.time_ns[few], code_m=codes.code_m[few])
    for zone in zones:
        trial = _adjust(brief, orbits, tag_error_s=zone * ZONE_S)
        if trial is None or trial.residual_m > SUSPECT_RESIDUAL_M * (10 if plain is None else 1):
            continue
        if len(trial.clock) - trial.clock.max() - 1 < LEAST_RANGES_FOR_TIME * len(few):
            continue
        fit = _adjust(codes, orbits, tag_error_s=trial.tag_error_s)
        if fit and (plain is None or fit.residual_m < plain.residual_m / 3):
            return fit
    return plain


def _observed_m(codes: _Codes, passes: Passes) -> tuple[Floats, Ints]:
    """By row: the code less the satellite's clock, and the number of its receiver clock."""
    observed_m = codes.code_m[passes.epoch, passes.satellite] + passes.clock_m
    observed_m -= passes.group_delay_m * codes.delay_factor[passes.satellite]
    system = np.array([ord(name[0]) for name in codes.satellites])[passes.satellite]
    return observed_m, np.unique(passes.epoch * 256 + system, return_inverse=True)[1]


def _first_position(
    passes: Passes, observed_m: Floats, hint_xyz_m: tuple[float, float, float] | None
) -> tuple[Floats, float]:
    """Where to start, and how far off that may be. A good hint saves half the iterations."""
    if hint_xyz_m and _misfit_m(passes, observed_m, np.array(hint_xyz_m)) < HOPELESS_RESIDUAL_M:
        return np.array(hint_xyz_m), HOPELESS_RESIDUAL_M
    # The satellites in view stand, on average, above the receiver.
    above_m = passes.position_m[passes.epoch == np.bincount(passes.epoch).argmax()].mean(axis=0)
    return above_m * SEMI_MAJOR_M / np.linalg.norm(above_m), np.inf


def _accuracy_m(fit: _Fit, codes: _Codes, orbits: Orbits) -> tuple[float, float]:
    """Horizontal (each axis) and vertical sigmas.

    Errors of single satellites show in the residuals, and average out as the sky turns over. The
    ionospheric error on one frequency does not show in them, so it is propagated as a bias.
    """
    axes = enu_axes(fit.xyz_m)
    slant = fit.ionosphere_factor * obliquity(np.maximum(fit.view.elevation_rad, 0.02))
    solved = solve_less_clocks(-fit.view.direction @ axes.T, slant, fit.weight, fit.clock)
    assert solved is not None
    by_delay, cofactors = solved
    hours = float(codes.time_ns[-1] - codes.time_ns[0]) / HOUR_NS
    random_m2 = np.diag(cofactors) * len(codes.time_ns) * fit.residual_m**2
    random_m2 /= 1 + hours / SKY_TURNS_H
    delay_m = UNMODELLED_DELAY_M
    if orbits.klobuchar is not None:
        latitude, longitude, _ = to_geodetic(fit.xyz_m)
        north, zenith = np.zeros(len(codes.time_ns)), np.full(len(codes.time_ns), np.pi / 2)
        model_m = klobuchar_delay_m(
            orbits.klobuchar, latitude, longitude, codes.time_ns, north, zenith
        )
        delay_m = KLOBUCHAR_MISS * float(model_m.mean())
    share = float(np.average(fit.ionosphere_factor, weights=fit.weight))
    tilt_m = GRADIENT_SHARE * delay_m * share
    variance_m2 = random_m2 + (by_delay * delay_m) ** 2 + [tilt_m**2, tilt_m**2, 0]
    variance_m2 += np.square(LEAST_SIGMAS_M)
    return float(np.sqrt(variance_m2[:2].max())), float(np.sqrt(variance_m2[2]))


def _no_position(
    observations: Observations, orbits: Orbits, codes: _Codes, span_ns: Ints
) -> InputError:
    passes = locate_satellites(orbits, codes.satellites, codes.time_ns, ~np.isnan(codes.code_m))
    if not len(passes.epoch):
        return missing_orbits(observations, orbits, span_ns)
    typical_m = float(low_median(np.abs(codes.code_m).ravel()))
    if typical_m < LEAST_RANGE_M:
        return InputError(
            "Code in the wrong unit",
            f"The pseudoranges in {observations.sources[0]} are about {typical_m:,.0f}, where "
            "over 19,000,000 m are due: their unit or scale factor is wrong.",
            "Convert the receiver's file again.",
        )
    return InputError(
        "No position",
        f"The code observations in {observations.sources[0]} give no position: "
        f"{len(set(passes.satellite.tolist()))} of its satellites have orbits, and they are "
        "too few or do not agree.",
        "Check that the orbit files are for this day and place, and the file's dates and units.",
    )


def _misfit_m(passes: Passes, observed_m: Floats, xyz_m: Floats) -> float:
    residual_m = passes.table(observed_m - look(passes, xyz_m).range_m())
    return sigma_of(residual_m - low_median(residual_m)[:, None])


def missing_orbits(
    observations: Observations, orbits: Orbits, time_ns: Ints, systems: str = ""
) -> InputError:
    """The error for observations that no orbit serves."""
    covered = "; ".join(
        f"{system} {format_span(*span)}" for system, span in orbits.coverage().items()
    )
    span = format_span(time_ns[0], time_ns[-1])
    return NoOrbits(
        "No orbits for these observations",
        f"{observations.sources[0]} needs orbits of {systems or ''.join(observations.systems)} "
        f"from {span}. "
        f"The orbits ({', '.join(orbits.sources) or 'no file'}) cover {covered or 'nothing'}.",
        "Add a navigation or SP3 file for that day and those systems.",
    )


def _sample_codes(observations: Observations, epochs: Ints) -> _Codes:
    """Each system's best code: free of the ionosphere where two carriers allow it."""
    satellites = in_system_order(satellites_of(observations))
    code_m = np.full((len(epochs), len(satellites)), np.nan)
    factor, delay_factor = np.zeros(len(satellites)), np.ones(len(satellites))
    for system, columns in system_columns(satellites).items():
        tables = EpochTables(observations, system, epochs, satellites[columns])
        codes = [
            (BANDS[system + name[1]].centre_hz, tables.values(name))
            for name in tables.named("CP")
            if system + name[1] in BANDS
        ]
        if not codes:
            continue
        codes.sort(key=lambda code: -_count(code[1]) * (2 if code[0] > 1.5e9 else 1))
        first_hz, first = codes[0]
        code_m[:, columns], factor[columns] = first, (L1_HZ / first_hz) ** 2
        for second_hz, second in codes[1:]:
            if abs(first_hz - second_hz) > WIDE_PAIR_HZ and _count(second) > 0.7 * _count(first):
                gain = second_hz**2 / (first_hz**2 - second_hz**2)
                code_m[:, columns], factor[columns] = first + gain * (first - second), 0.0
                # BeiDou's clocks refer to B3I alone, the others' to such a combination.
                delay_factor[columns] = 1 + gain if system == "C" else 0
                break
    if np.isnan(code_m).all():
        raise InputError(
            "No code observations",
            f"{observations.sources[0]} has no pseudoranges of GPS, Galileo, BeiDou, QZSS or "
            "GLONASS.",
            "Convert the receiver's file again with code and carrier phase switched on.",
        )
    return _Codes(observations.time_ns[epochs], satellites, code_m, factor, delay_factor)


def _count(table: Floats) -> int:
    return int(np.count_nonzero(~np.isnan(table)))


def _atmosphere_m(
    orbits: Orbits, xyz_m: Floats, time_ns: Ints, view: Sightlines, ionosphere_factor: Floats
) -> Floats:
    latitude, longitude, height = to_geodetic(xyz_m)
    elevation = np.maximum(view.elevation_rad, 0.02)
    zenith_m = sum(zenith_delays_m(latitude, min(max(height, -500.0), 9000.0)))
    delay_m = zenith_m * 1.001 / np.sqrt(0.002001 + np.sin(elevation) ** 2)  # Black and Eisner
    if orbits.klobuchar is not None and ionosphere_factor.any():
        delay_m += ionosphere_factor * klobuchar_delay_m(
            orbits.klobuchar,
            latitude,
            longitude,
            time_ns,
            view.azimuth_rad,
            elevation,
        )
    return delay_m


def less_system_medians(passes: Passes, satellites: tuple[str, ...], rows: Floats) -> Floats:
    """Values by row, less each system's median at each epoch. That removes the clocks."""
    table = passes.table(rows)
    for columns in system_columns(satellites).values():
        table[:, columns] -= low_median(table[:, columns])[:, None]
    return table[passes.epoch, passes.satellite]
