"""A geoid's error in the heights of a baseline, a track, photographs and a lone receiver."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer

import solver
from gpsbp_tui.cli import main
from gpsbp_tui.fields import grid_text, read_fields, typed_grid
from solver.baseline import field_call
from solver.coordinates import Grid, grid_of_base
from solver.core import Settings
from solver.report import of_baseline
from solver.simulate import place
from tests.coordinates.test_datums import write_geoid
from tests.locate.conftest import SITES, Job
from tests.track.flights import write_dji_flight
from tests.track.walks import BASE, make_job

ON_GRID = "{:.4f} {:.4f} {:.4f}".format(
    *Transformer.from_crs(4978, 5186).transform(*BASE.xyz_m)[:2],
    Transformer.from_crs(4978, 4979).transform(*BASE.xyz_m)[2] - 24,
)


@pytest.fixture
def geoid(tmp_path):
    return write_geoid(tmp_path / "a flat.gtx", 35, 126, np.full((4, 4), 24))


def slope_m(sigma_m, distance_m):
    """The manual's 0.9 mm in a kilometre for a geoid of 15 mm, which holds near the base."""
    return 0.000866 * sigma_m / 0.015 * distance_m / 1000


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(("sigma_m", "verdict"), [(0.015, "pass"), (3.0, "flag")])
def test_a_baseline_carries_the_change_from_its_base(tmp_path, geoid, sigma_m, verdict):
    job = Job(tmp_path, (BASE, replace(BASE, name="NEW", xyz_m=place(300, 400, 0))))
    settings = read_fields(
        {"base_xyz": f"{ON_GRID} in 5186 with {geoid} error {sigma_m}"}, Settings()
    )
    data = solver.load_baseline(
        [job.truth.file("BASE")], [job.truth.file("NEW")], [job.truth.navigation]
    )
    result = solver.solve_baseline(data, settings)
    base, rover = of_baseline(result).points
    added_m2 = rover.sigma_enu_m**2 - rover.covariance_enu_m2.diagonal()
    assert added_m2 == pytest.approx([0, 0, slope_m(sigma_m, 500) ** 2], rel=0.01, abs=1e-12)
    assert not base.sigma_enu_m.any()
    assert result.verdict == verdict and field_call(result).enough
    assert grid_of_base(settings.base_origin).geoid_sigma_m == (None if verdict == "pass" else 3)


def test_every_table_of_a_track_carries_it(tmp_path, geoid):
    job = make_job(tmp_path, duration_s=60)
    write_dji_flight(job, tmp_path / "flight", [22.4, 30.1, 47.5], [(0, 0, 190)] * 3)
    (base,), _, (orbits,) = job.files
    found = []
    for sigma_m in (0, 3):
        out = [tmp_path / f"{sigma_m}{end}" for end in (".csv", ".stops.csv", ".photos.csv")]
        words = [
            "track", tmp_path / "flight", "--base", base, "--nav", orbits, "--json",
            "--base-xyz", *ON_GRID.split(), "--base-crs", 5186, "--geoid", geoid,
            "--geoid-error", sigma_m, *(word for path in out for word in ("--out", path)),
        ]  # fmt: skip
        assert main(list(map(str, words))) == 0
        epoch, stop, photograph = (rows(path)[0] for path in out)
        sigmas_m = [float(row["vertical_95_m"]) / 1.96 for row in (epoch, stop)]
        found.append(np.array([*sigmas_m, float(photograph["sigma_up_m"])]))
    assert np.sqrt(found[1] ** 2 - found[0] ** 2) == pytest.approx(slope_m(3, 505), rel=0.03)
    assert "geoid" in stop["findings"] and stop["verdict"] == "flag"


def test_a_lone_receiver_carries_all_of_it(tmp_path, geoid, capsys):
    job = Job(tmp_path, SITES[:1])
    words = ["locate", job.truth.file("MARK"), "--nav", job.sp3, "--antex", job.antex, "--json"]
    assert main([*map(str, words), "--geoid", str(geoid), "--geoid-error", "0,1"]) == 0
    found = json.loads(capsys.readouterr().out)
    station = found["stations"]["MARK"]
    assert station["sigma_enu_m"][2] == pytest.approx(np.hypot(found["sigma_enu_m"][2], 0.1))
    assert ("flag", "geoid") in {(each["level"], each["code"]) for each in found["findings"]}
    assert main([*map(str, words), "--geoid-error", "0.1"]) == 2


def test_a_grid_is_typed_with_its_geoid(geoid):
    for grid in (Grid(), Grid(crs="Lambert-93"), Grid(geoid=geoid, geoid_sigma_m=0.0)):
        assert typed_grid(grid_text(grid)) == grid
    for sigma in ("0,03 m", "3,0 cm"):
        assert typed_grid(f"5186 with {geoid} error {sigma}") == Grid(
            crs="5186", geoid=geoid, geoid_sigma_m=0.03
        )
