"""Real receivers, against published coordinates and RTKLIB's vectors."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from solver import Settings, load_baseline, solve_baseline
from solver.core.time import to_datetime
from tests.baseline.lines import GPS_L1, codes, real

SUWON = ["0001-0291", "0228-0230", "0001-0221", "0231-0291", "0230-0291", "0221-0231"]


def load(data, folder, *patterns):
    return load_baseline(*(sorted((data / folder).glob(pattern)) for pattern in patterns))


@pytest.mark.parametrize("name", ["gsi-3040-0759", "smne-mlvl", *(f"suwon-{n}" for n in SUWON)])
def test_l1_alone_is_within_fifteen_millimetres(data, name):
    line = real(data, name)
    result = line.solve(**GPS_L1)
    assert result.status == "fixed"
    assert np.abs(result.solution.dxyz_m - line.true_m).max() < 0.015


@pytest.mark.parametrize("name", ["hers-hert", "wtzr-wtzz", "wsra-eijs", "ebre-bell", "scoa-madr"])
def test_published_vectors(data, name):
    line = real(data, name)
    result = line.solve()
    east_m, north_m, up_m = line.error_enu_m(result)
    assert (result.status, result.verdict) == ("fixed", "pass")
    assert np.hypot(east_m, north_m) < 0.015
    assert abs(up_m) < 0.025


@pytest.mark.parametrize("name", ["gsi-3040-0759", "glw1-m8p", "suwon-0221-0231", "ebre-bell"])
def test_swapping_the_ends_gives_the_opposite_vector(data, name):
    line = real(data, name)
    forward = line.solve()
    swapped = replace(line, data=replace(line.data, base=line.data.rover, rover=line.data.base))
    backward = swapped.solve(base_xyz_m=tuple(forward.rover.mark_xyz_m))
    assert np.linalg.norm(forward.solution.dxyz_m + backward.solution.dxyz_m) < 0.001


def test_a_moving_rover_fails(data):
    result = solve_baseline(load(data, "moving-rover", "*master.obs", "*rover.obs", "*.nav"))
    assert (result.status, codes(result)["moved"]) == ("float", "fail")


def test_one_receiver_in_two_formats_gives_zero(data):
    result = solve_baseline(load(data, "tlse-zero-same-receiver", "*.crx.gz", "*.23o", "BRDC*"))
    assert result.status == "fixed"
    assert result.solution.length_m < 0.0001


@pytest.mark.parametrize(
    "files",
    [
        ("bds-only-420m", "base*.gz", "rover*.gz", "*.nav"),
        ("rosalia-canopy", "ROSR*", "ROSA*", "*.25p"),
    ],
)
def test_under_obstructions_the_halves_agree_within_their_error_bars(data, files):
    loaded = load(data, *files)
    whole = solve_baseline(loaded)
    middle = to_datetime((whole.start_ns + whole.end_ns) // 2)
    first, second = (
        solve_baseline(loaded, s) for s in (Settings(end=middle), Settings(start=middle))
    )
    for one, other in ((first, second), (first, whole), (second, whole)):
        apart_m = one.solution.dxyz_m - other.solution.dxyz_m
        covariance_m2 = one.solution.covariance_m2 + other.solution.covariance_m2
        assert apart_m @ np.linalg.solve(covariance_m2, apart_m) < 11.3
        assert "float" in (one.status, other.status) or np.linalg.norm(apart_m) < 0.05


def test_under_trees_the_advised_time_is_mostly_enough(data):
    line, enough = real(data, "rosalia-am"), []
    for hour in range(1, 10, 2):
        start = datetime(2025, 1, 1, hour)
        brief = line.solve(start=start, end=start + timedelta(minutes=2))
        if brief.more_time_s:
            end = start + timedelta(minutes=2, seconds=brief.more_time_s)
            longer = line.solve(start=start, end=end)
            enough.append(longer.status == "fixed" and not longer.more_time_s)
    assert sum(enough) >= max(len(enough) - 1, 3)


def test_after_an_equatorial_sunset_no_wrong_fix_passes(data):
    """For some minutes, integers 0.18 m from JPL's vector fit better than the true ones."""
    line, start = real(data, "poli-spc1-007"), datetime(2023, 1, 7, 23, 30)
    for minutes in (17, 19, 20):
        result = line.solve(start=start, end=start + timedelta(minutes=minutes))
        assert result.verdict != "pass" or np.linalg.norm(line.error_enu_m(result)) < 0.06


def test_low_latitude_scintillation_is_no_movement(data):
    loaded = load(data, "rbmc-sp-2023", "spbp*.zip", "sps1*.zip")
    result = solve_baseline(loaded, Settings(systems="G"))
    assert result.status == "fixed"
    assert not {"moved", "noisy", "halves"} & set(codes(result))


def test_one_satellite_astray_among_six_is_no_movement(data):
    loaded = load(data, "korea-suwon-2008", "suwn*", "7230*o", "*.08n")
    assert "moved" not in codes(solve_baseline(loaded))
