import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from gpsbp_tui.cli import main
from tests.adjustment.networks import (
    SESSIONS,
    marks,
    observe,
    published,
    write_points,
    write_vectors,
)


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def command(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in words and out else out + err

    return command


@pytest.fixture
def job(tmp_path):
    """A simulated campaign with one wrong antenna height: the truth, and its two tables."""
    truth = marks("ABCDEF")
    vectors = observe(truth, SESSIONS, setup_errors={("E", 3): np.array([0, 0, 0.1])})
    control = write_points(tmp_path / "known.csv", {name: truth[name] for name in "AB"})
    return truth, write_vectors(tmp_path / "vectors.csv", vectors), control


def test_ghilani_from_the_plainest_tables(run, data, tmp_path):
    case, network = published(data / "adjust" / "ghilani-17-8.json")
    vectors = write_vectors(tmp_path / "v.csv", network.vectors)
    control = write_points(tmp_path / "c.csv", {p.station: p.xyz_m for p in network.control})
    status, result = run("adjust", vectors, "--control", control, "--json")
    assert (status, result["degrees_of_freedom"]) == (0, 27)
    assert result["reference_variance"] == pytest.approx(0.5005, abs=5e-5)
    for name, station in case["published"]["krumm"]["stations"].items():
        assert result["stations"][name]["xyz_m"] == pytest.approx(station["xyz"], abs=1e-4)


def test_clusters_from_json(run, data):
    status, result = run("adjust", data / "adjust" / "dynadjust-gnss-network.json", "--json")
    assert status == 0
    assert result["chi_square"]["sum_of_squares"] == pytest.approx(336.7, abs=0.1)


def test_adjust_names_the_culprit_and_fits_80_columns(run, job):
    _, vectors, control = job
    status, screen = run("adjust", vectors, "--control", control, "--crs", 5186)
    assert status == 1
    assert "antenna height of E in session 3" in screen and "(X), m" in screen
    widths = (79, 80) if sys.platform == "win32" else (80,)  # an old console gets one less
    assert max(map(len, screen.splitlines())) in widths and "…" not in screen


def test_options_reach_the_adjustment(run, job):
    _, vectors, control = job
    options = ("--hold", "b", "--height-error", "0,1", "--loop-vertical", "0.2", "--json")
    status, result = run("adjust", vectors, "--control", control, *options)
    assert (status, result["verdict"], result["suspects"]) == (0, "flag", [])
    assert "95% precision" in result["reasons"][0]  # of heights that are good to 0.1 m
    assert [result["stations"][name]["role"] for name in "AB"] == ["new", "fixed"]
    assert result["stations"]["C"]["sigma_enu_m"][2] > 0.05


def test_bad_input_is_explained(run, job):
    _, vectors, control = job
    for words, cause in (
        ((), "No datum"),
        (("--formats", "html"), "Add --out"),
        (("--control", control, "--hold", "Z"), "Choose from A and B"),
        (("--control", control, "--centring-error", "x"), "Not a number (--centring-error)"),
        (("--control", control, "--out", vectors.parent), "vectors.csv is one of the inputs"),
    ):
        status, screen = run("adjust", vectors, *words)
        assert status == 2 and cause in screen
    assert not (vectors.parent / "report.html").exists()


def test_a_small_network_needs_no_heavy_import():
    script = (
        "import sys, solver.export, solver.adjustment.job\n"
        "print([name for name in ('scipy', 'pyproj') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_compare_float_and_fixed(run, tmp_path):
    ours = tmp_path / "ours.json"
    ours.write_text(
        json.dumps(
            [
                {"from": "A", "to": "B", "status": "fixed", "dxyz_m": [3000.003, 4000.004, 0],
                 "float": {"dxyz_m": [3000, 4000, 0.05]}},
                {"from": "A", "to": "C", "status": "float", "dxyz_m": [1, 2, 3]},
            ]
        )
    )  # fmt: skip
    theirs, known = tmp_path / "theirs.txt", tmp_path / "known.csv"
    theirs.write_text("From To dX dY dZ\nb a -3000 -4000 0\n")
    write_points(known, {"A": [6378137, 0, 0], "B": [6381137, 4000, 0]})
    for reference in (("--vectors", theirs), ("--known", known)):
        _, result = run("compare", ours, *reference, "--json")
        floating, fixed = result["differences"]
        assert (floating["solution"], floating["dxyz_m"]) == ("float", [0, 0, 0.05])
        assert [*fixed["dxyz_m"], fixed["length_m"]] == pytest.approx([0.003, 0.004, 0, 0.005])
        assert result["notes"] == ["Not in the reference: A to C."]
    status, screen = run("compare", ours, "--vectors", theirs)
    assert status == 0 and "+50.0" in screen and "o float  x fixed" in screen


def test_compare_takes_the_same_session_of_a_repeat(run, tmp_path):
    first, second = observe(marks("AB"), ["AB", "AB"])
    theirs = write_vectors(tmp_path / "theirs.csv", [first, second])
    ours = write_vectors(tmp_path / "ours.csv", [second, replace(first, session="9")])
    same, other = sorted(
        run("compare", ours, "--vectors", theirs, "--json")[1]["differences"],
        key=lambda difference: abs(difference["length_m"]),
    )
    assert same["dxyz_m"] == [0, 0, 0]
    assert other["dxyz_m"] == pytest.approx((first.dxyz_m - second.dxyz_m) / 2)


def test_transform_there_and_back_and_by_fits(run, tmp_path):
    truth = marks("ABCDEF")
    points, old = write_points(tmp_path / "points.csv", truth), tmp_path / "old.csv"
    status, screen = run("transform", points, "--to", "EPSG:5174", "--out", old)
    assert status == 0 and "Korean 1985 to WGS 84" in screen
    back = run("transform", old, "--from", 5174, "--to", 4978, "--json")[1]["points"]
    assert back["F"] == pytest.approx(truth["F"], abs=2e-4)
    *kept, last = old.read_text().splitlines()
    old.write_text("\n".join(kept))
    north, east, height = map(float, last.split(",")[1:4])
    fitted = run("transform", points, "--fit", "helmert", "--common", old, "--to", 5174, "--json")[
        1
    ]
    assert fitted["points"]["F"] == pytest.approx([north, east, height], abs=0.005)
    site = run("transform", points, "--fit", "site", "--common", old, "--json")[1]
    assert site["points"]["F"] == pytest.approx([east, north, height], abs=0.005)
    assert (
        "Residuals at the common points"
        in run("transform", points, "--fit", "site", "--common", old)[1]
    )


def test_transform_a_typed_point(run):
    result = run("transform", "--point", "38°N", "127°E", "10", "--to", 5186, "--json")[1]
    assert result["points"]["point"] == pytest.approx([600_000, 200_000, 10], abs=1e-3)
    assert [axis["name"] for axis in result["axes"]][:2] == ["northing", "easting"]
