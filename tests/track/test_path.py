"""The path of a simulated rover against its truth."""

from dataclasses import replace

import numpy as np
import pytest

from solver import InputError, Settings, StationSettings, load_track, solve_track
from solver.core import Slant, to_ns
from solver.simulate import Errors, Halt, Move, Slip, place
from tests.track.walks import (
    AXES,
    BASE,
    HALTS,
    START,
    at,
    codes,
    inside_95,
    make_job,
    with_phase_change,
    without,
)

L1_M = 0.190294


def test_every_epoch_is_fixed_and_within_its_error_bars(walk):
    result, path = walk.result, walk.result.path
    assert (result.verdict, result.fixed_epochs, result.slips) == ("pass", 136, 0)
    assert walk.worst_fixed_m(result) < 0.015
    assert inside_95(walk.errors_m(path), path.covariance_m2).mean() > 0.9
    assert np.sqrt(np.trace(path.covariance_m2, axis1=1, axis2=2)).max() < 0.01
    np.testing.assert_allclose((path.antenna_m - path.dxyz_m) @ AXES[2], 2.0, atol=1e-4)


@pytest.mark.parametrize("clock", ["tags", "jumps"])
def test_a_drone_far_from_its_base_with_a_drifting_clock(tmp_path, clock):
    """At 60 m/s a millisecond is 6 cm, and 400 m of height are 12 cm of troposphere."""
    halts = Halt("A", place(4000, 0), 0, 0), Halt("B", place(4000, 1500, 400), 50, 50)
    rover = {"clock": clock, "clock_drift": 3e-5}
    job = make_job(tmp_path, halts, rover=rover, duration_s=50, interval_s=0.5)
    assert job.result.fixed_epochs == 100
    assert job.worst_fixed_m(job.result) < 0.03
    assert not job.result.stops


def test_slips_that_no_receiver_flags_are_found_on_the_move(tmp_path, walk):
    first, second, third = walk.data.ends.rover.systems["G"].satellites[:3]
    slips = (
        Slip(at(25), first, {"G1": 1}),
        Slip(at(68), second, {"G1": 9, "G2": 7}),  # hidden from the geometry-free phase
        Slip(at(104), third, {"G1": -1, "G2": -1}),
    )
    job = make_job(tmp_path, rover={"slips": slips})
    assert (job.result.slips, job.result.fixed_epochs) == (5, 136)
    np.testing.assert_allclose(job.result.path.dxyz_m, walk.result.path.dxyz_m, atol=0.002)


def test_a_fix_won_late_serves_the_start(tmp_path):
    job = make_job(tmp_path, bands=("G1",), duration_s=900, interval_s=5.0)
    assert job.solve(end=at(15)).fixed_epochs == 0
    assert job.result.path.fixed.all()
    assert job.worst_fixed_m(job.result) < 0.03


def test_what_cannot_be_fixed_is_float_and_says_how_good_it_is(walk):
    result = walk.solve(systems="G", bands=("L1",), end=at(20))
    assert (result.fixed_epochs, codes(result)["float"]) == (0, "flag")
    assert codes(result)["precision"] == "fail"
    assert inside_95(walk.errors_m(result.path), result.path.covariance_m2).all()
    assert [stop.status for stop in result.stops] == ["float"]


def test_float_by_choice(walk):
    result = walk.solve(ambiguities="float")
    assert result.fixed_epochs == 0
    assert any("as you chose" in reason for reason in result.reasons)


def test_integers_are_found_again_after_a_bridge(walk):
    def change_m(satellite, seconds, wavelength_m):
        cycles = np.array([int(name[1:]) % 7 for name in satellite])
        return np.where(
            (seconds > 59.5) & (seconds < 69.5), np.nan, cycles * wavelength_m * (seconds > 65)
        )

    result = walk.solve(with_phase_change(walk.data, change_m))
    assert np.flatnonzero(~result.path.fixed).tolist() == list(range(60, 70))
    assert walk.worst_fixed_m(result) < 0.015
    assert inside_95(walk.errors_m(result.path), result.path.covariance_m2)[60:70].mean() >= 0.8
    assert codes(result) == {"float": "flag"}


def test_half_a_cycle_on_one_satellite_is_left_out_of_the_fix(walk):
    victim = walk.data.ends.rover.systems["G"].satellites[0]
    data = with_phase_change(walk.data, lambda name, _, wave_m: (name == victim) * wave_m / 2)
    result = walk.solve(data)
    assert result.fixed_epochs == 136
    assert walk.worst_fixed_m(result) < 0.015


def test_phase_that_holds_no_integers_is_never_fixed_wrongly(walk):
    random = np.random.default_rng(3)

    def change_m(satellite, _, wavelength_m):
        return random.random(40)[[int(name[1:]) for name in satellite]] * wavelength_m

    result = walk.solve(with_phase_change(walk.data, change_m))
    assert result.fixed_epochs == 0


def test_noisy_phase_is_flagged(walk):
    def change_m(satellite, seconds, wavelength_m):
        number = np.array([int(name[1:]) for name in satellite])
        return 0.06 * np.sin(seconds / 9 + number * wavelength_m * 100)

    result = walk.solve(with_phase_change(walk.data, change_m))
    assert (codes(result)["noisy"], result.fixed_epochs) == ("flag", 0)


def test_an_ionospheric_irregularity_on_one_satellite_stays_out_of_the_path(tmp_path):
    halts = (Halt("A", place(3000, 0), 0, 10), Halt("B", place(3000, 300), 1190, 1200))
    job = make_job(tmp_path, halts, bands=("G1", "G2"), duration_s=1200, interval_s=10, mask_deg=12)
    for victim in job.data.ends.rover.systems["G"].satellites[:4]:

        def change_m(name, seconds, wavelength_m, victim=victim):
            delay_m = 0.07 * np.exp(-(((seconds - 600) / 250) ** 2))
            return -delay_m * (wavelength_m / L1_M) ** 2 * (name == victim)

        result = job.solve(with_phase_change(job.data, change_m))
        assert result.fixed_epochs > 110
        assert job.worst_fixed_m(result) < 0.033


def test_four_satellites_give_a_position_that_nothing_checks(walk):
    kept = walk.data.ends.rover.systems["G"].satellites[1:5]
    result = walk.solve(
        with_phase_change(
            walk.data,
            lambda name, s, _: np.where((abs(s - 64.5) < 5) & ~np.isin(name, kept), np.nan, 0),
        )
    )
    assert np.trace(result.path.covariance_m2[64]) < 0.03**2
    assert not result.path.fixed[60:70].any()


def test_a_poor_sky_is_not_called_fixed_although_its_integers_are_known(tmp_path):
    errors = Errors(phase_noise_m=0.009, code_noise_m=0.1, code_multipath_m=0.05)
    job = make_job(tmp_path, errors=errors, mask_deg=35)
    sigma_m = np.sqrt(np.trace(job.result.path.covariance_m2, axis1=1, axis2=2))
    assert np.median(sigma_m) < 0.12  # which code and float ambiguities cannot give
    assert job.result.fixed_epochs < 20


def test_a_slow_base_is_interpolated_with_error_bars_to_match(tmp_path):
    job = make_job(tmp_path, base=replace(BASE, interval_s=30.0), duration_s=140)
    path = job.result.path
    assert (job.result.fixed_epochs, job.result.base_interval_s) == (121, 30)
    assert job.worst_fixed_m(job.result) < 0.02
    assert inside_95(job.errors_m(path), path.covariance_m2).mean() > 0.9
    white_m2 = np.trace(path.white_m2, axis1=1, axis2=2)
    assert white_m2[45] > 1.3 * white_m2[30]
    assert codes(job.result) == {"gaps": "flag"}  # the rover logs on after the base's last epoch


def test_a_slip_at_a_slow_base_does_not_leak_into_the_path(tmp_path, walk):
    victim = walk.data.ends.base.systems["G"].satellites[1]
    base = replace(BASE, interval_s=15.0, slips=(Slip(at(70), victim, {"G1": 1, "G2": 1}),))
    job = make_job(tmp_path, base=base, duration_s=151)
    assert job.result.path.fixed.all()
    assert job.worst_fixed_m(job.result) < 0.02


@pytest.mark.parametrize("break_s", [0, 20])
@pytest.mark.parametrize("move_m", [0.0, 0.15])
def test_a_base_that_was_knocked_or_set_up_again_fails(tmp_path, move_m, break_s):
    job = make_job(tmp_path, base=replace(BASE, move=Move(at(90), (move_m, 0, 0))), duration_s=180)
    data = without(job.data, "base", lambda _, s: (s >= 90) & (s < 90 + break_s))
    if break_s:  # the receiver starts again, with other whole cycles
        restart = {"end": "base", "change_m": lambda n, s, cycle_m: (s >= 90) * cycle_m * cycles(n)}
        data = with_phase_change(data, **restart)
    result = job.solve(data)
    assert ("base-moved" in codes(result)) == bool(move_m)
    if move_m:
        said = next(each.text for each in result.findings if each.code == "base-moved")
        assert ("break from 01:01:25 to 01:01:50" if break_s else "at 01:01:30") in said
        assert {stop.verdict for stop in result.stops} == {"fail"}
        assert "base-moved" not in codes(job.solve(data, end=at(80)))


def cycles(satellites):
    return np.array([int(name[1:]) ** 2 for name in satellites])


def test_a_long_break_of_the_base_is_noted(walk):
    result = walk.solve(without(walk.data, "base", lambda _, s: (s > 30) & (s < 110)))
    assert [f.level for f in result.findings if f.code in ("base-break", "base-moved")] == ["note"]


def test_swapped_files_fail(walk):
    base, rover, orbits = walk.files
    result = solve_track(load_track(rover, base, orbits))
    assert codes(result)["base-moved"] == "fail"
    assert any("Swap the files" in each.advice for each in result.findings)


@pytest.mark.parametrize(
    ("rover", "height_m"),
    [
        (StationSettings(height_m=1.25), 1.25),
        (StationSettings(slant=Slant(slant_m=1.3, radius_m=0.5, offset_m=0)), 1.2),
    ],
)
def test_the_rover_s_height_moves_path_and_stops(walk, rover, height_m):
    result = walk.solve(rover=rover, end=at(30))
    change_m = (result.path.dxyz_m - walk.result.path.dxyz_m[:31]) @ AXES[2]
    np.testing.assert_allclose(change_m, 2 - height_m, atol=0.004)
    assert walk.stop_error_m(result.stops[0], "A")[2] == pytest.approx(2 - height_m, abs=0.01)


def test_antennas_without_a_name_widen_the_error_bars(walk):
    ends = walk.data.ends
    base, rover = (
        replace(e, station=replace(e.station, antenna="")) for e in (ends.base, ends.rover)
    )
    result = walk.solve(replace(walk.data, ends=replace(ends, base=base, rover=rover)), end=at(30))
    assert np.trace(result.path.unseen_m2) > 4 * np.trace(walk.result.path.unseen_m2)


def test_start_and_end_choose_the_epochs(walk):
    path = walk.solve(start=at(40), end=at(99)).path
    assert np.rint((path.time_ns[[0, -1]] - to_ns(START)) / 1e9).tolist() == [40, 99]


@pytest.mark.parametrize(
    ("settings", "title"),
    [(Settings(mask_deg=80), "Too few satellites"), (Settings(start=at(900)), "No data between")],
)
def test_nothing_to_solve_is_explained(walk, settings, title):
    with pytest.raises(InputError, match=title):
        solve_track(walk.data, settings)


def test_two_rovers_are_refused(tmp_path, walk):
    other = make_job(tmp_path, HALTS[1:], duration_s=30)
    base, rover, orbits = walk.files
    with pytest.raises(InputError, match="Two rovers"):
        load_track(base, [*rover, *other.files[1]], orbits)


def test_far_from_the_base_the_error_bars_grow(tmp_path):
    halts = (Halt("A", place(130_000, 0), 0, 0), Halt("B", place(130_200, 0), 1800, 1800))
    job = make_job(
        tmp_path,
        halts,
        duration_s=1800,
        interval_s=30,
        errors=Errors(ionosphere_ppm=0.1, orbit_m=0.1),
    )
    path = job.result.path
    assert not path.fixed.any()
    assert (AXES[0] @ path.covariance_m2 @ AXES[0]).min() > (0.35e-6 * 110_000) ** 2
    assert inside_95(job.errors_m(path), path.covariance_m2).all()


def test_on_one_frequency_the_error_bars_allow_for_an_irregularity(tmp_path):
    halts = (Halt("A", place(3000, 0), 0, 10), Halt("B", place(3000, 300), 1790, 1800))
    job = make_job(tmp_path, halts, bands=("G1",), duration_s=1800, interval_s=10, mask_deg=15)
    inside = []
    for victim in job.data.ends.rover.systems["G"].satellites:

        def change_m(name, seconds, _, victim=victim):
            return -0.03 * np.exp(-(((seconds - 900) / 250) ** 2)) * (name == victim)

        path = job.solve(with_phase_change(job.data, change_m)).path
        inside.append(inside_95(job.errors_m(path), path.covariance_m2)[70:110].mean())
    assert np.mean(inside) > 0.85  # the satellite that no other checks still escapes
