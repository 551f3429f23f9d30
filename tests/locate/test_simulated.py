"""One receiver's position against the simulator's truth, and the verdict on it."""

import csv
import json
import re

import numpy as np
import pytest

import solver
from gpsbp_tui.cli import main
from solver.simulate import Outlier, Scenario, Site, Slip, visible_satellites
from solver.simulate.scenario import ObservingPeriod
from tests.locate.conftest import Job
from tests.locate.products import START, at


def codes(result, *levels):
    return {each.code for each in result.findings if each.level in (levels or ("flag", "fail"))}


def test_precise_products_give_the_mark_to_a_centimetre(job, located):
    assert np.abs(job.error_enu_m(located)).max() < 0.012
    assert job.holds_truth(located) and codes(located) <= {"precision"}
    assert (located.frame, located.itrf, located.precise) == ("IGS20", "ITRF2020", True)
    assert located.epoch == pytest.approx(2024 + (134 + 2 / 24) / 366, abs=1e-4)
    assert [use.signals for use in located.systems] == [("L1 + L2",), ("E1 + E5a",)]
    assert not located.events


def test_the_tolerance_decides_the_verdict(job):
    assert job.locate(tolerance_horizontal_m=0.05, tolerance_vertical_m=0.08).verdict == "pass"
    brief = job.locate(end=at(15))
    assert codes(brief) == {"precision"} and brief.verdict == "flag" and job.holds_truth(brief)
    assert (
        job.locate(orbits=[job.truth.navigation], end=at(0.5), systems="G", bands=("L1",)).verdict
        == "fail"
    )


def test_a_typed_height_moves_the_mark(job, located):
    higher = job.locate(rover=solver.StationSettings(height_m=2.0))
    moved_m = job.error_enu_m(higher) - job.error_enu_m(located)
    np.testing.assert_allclose(moved_m, [0, 0, -0.5], atol=5e-4)


def test_a_receiver_whose_code_alone_jumps(job):
    assert np.abs(job.error_enu_m(job.locate("JUMPS"))).max() < 0.015


def test_broadcast_orbits_give_decimetres_and_say_so(tmp_path):
    job = Job(tmp_path, (Site("MARK"),), orbit_m=0.5)
    result = job.locate(orbits=[job.truth.navigation])
    assert np.linalg.norm(job.error_enu_m(result)) < 0.4 and job.holds_truth(result)
    assert (result.frame, result.verdict, codes(result)) == ("WGS 84", "flag", {"precision"})


def test_one_frequency_gives_what_it_can(job):
    result = job.locate(orbits=[job.sp3, job.truth.navigation], bands=("L1",))
    assert np.linalg.norm(job.error_enu_m(result)) < 0.5 and job.holds_truth(result)
    assert codes(result) == {"precision"}


def test_slips_and_blunders_are_found(tmp_path):
    seen = visible_satellites(Scenario((ObservingPeriod((Site("A"),), START, 7200),)))
    cycles = (1, 1), (9, 7), (4, 5), (-1, 0)
    slips = [
        Slip(at(20 + 20 * n), seen[n], {"G1": first, "G2": second})
        for n, (first, second) in enumerate(cycles)
    ]
    outliers = (
        Outlier(at(30), seen[1], "G1", phase_cycles=3),
        Outlier(at(50), seen[0], "G2", code_m=40),
    )
    job = Job(tmp_path, (Site("MARK", slips=tuple(slips), outliers=outliers),))
    result = job.locate()
    assert [each.satellite for each in result.events if each.kind == "slip"] == list(seen[:4])
    assert [e.action for e in result.events if e.kind == "outlier"] == [
        "phase removed",
        "code removed",
    ]
    assert np.abs(job.error_enu_m(result)).max() < 0.015


def test_an_antenna_that_moved_fails(job):
    result = job.locate("BUMPED")
    (move,) = (each for each in result.events if each.kind == "movement")
    assert move.size == pytest.approx(0.13, abs=0.02) and codes(result, "fail") == {"moved"}
    assert "moved" not in codes(job.locate("BUMPED", end=at(69)))


@pytest.mark.parametrize(("name", "moved"), [("MARK", False), ("BUMPED", True)])
def test_a_move_while_the_receiver_was_off_fails(job, name, moved):
    def restarted(row):  # with other whole cycles on its first phase
        return f"{row[:19]}{float(row[19:33]) + int(row[1:3]) ** 2:14.3f}{row[33:]}"

    header, *epochs = job.truth.file(name).read_text().split("\n>")
    later = [re.sub(r"(?m)^[GE]\d\d.*", lambda row: restarted(row[0]), e) for e in epochs[141:]]
    broken = job.write(f"{name}-broken.obs", "\n>".join([header, *epochs[:139], *later]))
    result = solver.solve_location(solver.load_location([broken], [job.sp3], job.antex))
    assert codes(result, "fail") == ({"moved"} if moved else set())
    assert any("in the break from" in each.text for each in result.findings) == moved


def test_a_move_during_a_gap_is_flagged(job):
    assert "inconsistent" in codes(job.locate("BUMPED", cuts=(solver.Cut(at(58), at(72)),)))


def test_a_missing_precise_clock_is_not_replaced_by_a_broadcast_one(job, located):
    lost = located.systems[0].satellites[0]
    sp3 = job.write("clockless.sp3", job.products.sp3(clockless=[lost]))
    result = job.locate(orbits=[sp3, job.truth.navigation])
    assert result.systems[0].satellites == located.systems[0].satellites[1:]


@pytest.mark.parametrize("options", [{"minutes": range(-30, 30, 5)}, {"flags": "P   P"}])
def test_products_of_another_time_and_forecasts_give_way_with_a_flag(job, options):
    sp3 = job.write("other.sp3", job.products.sp3(**options))
    result = job.locate(orbits=[sp3, job.truth.navigation])
    assert not result.precise and "products-unused" in codes(result)


def test_a_clock_file_serves_and_must_belong_to_the_orbits(job):
    own = job.locate(orbits=[job.sp3, job.write("own.clk", job.products.clocks())])
    assert "30 s" in own.models["Orbits"] and codes(own) <= {"precision"}
    assert np.abs(job.error_enu_m(own)).max() < 0.012
    other = job.write("other.clk", job.products.clocks(range(0, 125, 5), error_s=2e-10))
    assert "products" in codes(job.locate(orbits=[job.sp3, other]))


def test_orbits_without_clocks_take_those_of_the_clock_file(job):
    sp3 = job.write("bare.sp3", job.products.sp3(clockless=job.products.satellites))
    result = job.locate(
        orbits=[sp3, job.write("sparse.clk", job.products.clocks(range(0, 125, 5)))]
    )
    assert result.precise and job.holds_truth(result) and codes(result) <= {"precision"}


def test_calibrations_that_are_missing_or_of_another_frame_are_flagged(job):
    older = job.write("igs14.atx", job.products.antex("IGS14_2200"))
    assert "antex-frame" in codes(job.locate(antex=older))
    bare = job.locate(antex=())
    assert {"antennas", "satellite-antennas"} <= codes(bare) and job.holds_truth(bare)
    unknown = job.write("local.sp3", job.products.sp3(frame="LOCAL"))
    assert "frame" in codes(job.locate(orbits=[unknown]))


def test_the_pole_tide_is_taken_off_the_mark(job, located):
    """A pole 0.3″ from its mean toward the mark's meridian lowers it by 33 mm/″ · sin 2φ."""
    longitude = np.radians(127.40)
    x, y = 0.0959 + 0.3 * np.cos(longitude), 0.4048 - 0.3 * np.sin(longitude)
    erp = job.write(
        "pole.erp", f"version 2\n  MJD  Xpole  Ypole\n60444.50 {x * 1e6:.0f} {y * 1e6:.0f} 0\n"
    )
    moved_m = job.error_enu_m(job.locate(orbits=[job.sp3, erp])) - job.error_enu_m(located)
    np.testing.assert_allclose(moved_m, [0, 0.0008, 0.0094], atol=3e-4)


@pytest.mark.parametrize(
    ("settings", "title"),
    [
        ({"mask_deg": 75}, "No position"),
        ({"start": at(500)}, "Too few epochs"),
        ({"systems": "C"}, "No phase data"),
    ],
)
def test_too_little_data_is_explained(job, settings, title):
    with pytest.raises(solver.InputError) as refusal:
        job.locate(**settings)
    assert refusal.value.title == title


def test_the_command_tells_files_by_their_content(job, located, capsys):
    mark, sp3, antex = map(str, (job.truth.file("MARK"), job.sp3, job.antex))
    for words in [mark, "--nav", sp3], ["--nav", sp3, mark], [sp3, mark]:
        assert main(["locate", *words, "--antex", antex, "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        np.testing.assert_allclose(found["xyz_m"], located.xyz_m, rtol=0, atol=1e-6)
    assert {"covariance_m2", "frame", "epoch", "verdict", "findings", "inputs"} <= found.keys()
    assert main(["locate", mark, "--nav", sp3, "--end", "01:30", "--name", "[b]P1"]) == 0
    assert "Position of [b]P1" in capsys.readouterr().out
    assert main(["locate", mark]) == main(["locate", "--nav", sp3]) == 2


def test_a_national_datum_brings_its_accuracy(located, tmp_path):
    def point(name, crs):
        path = solver.export_location(located, tmp_path / name, grid=solver.Grid(crs=crs))
        return next(csv.DictReader(path.read_text("utf-8-sig").splitlines()))

    own, korean = point("a.points.csv", None), point("b.points.csv", "5186")
    assert "ITRF2020" in own["frame"] and float(own["horizontal_95_m"]) < 0.05
    assert float(korean["horizontal_95_m"]) > 1 and korean["verdict"] == "flag"
    assert point("u.points.csv", "32652")["horizontal_95_m"] == own["horizontal_95_m"]
    report = solver.export_location(located, tmp_path / "c.txt", grid=solver.Grid(crs="5186"))
    assert "No velocity" in report.read_text("utf-8")


def test_an_hour_at_zimmerwald_meets_its_published_position(data):
    folder = data.parent / "absolute"
    (station,) = (
        s for s in json.loads((folder / "stations.json").read_text()) if s["id"] == "zim2"
    )
    products = [*(folder / name for name in station["precise"]), *folder.glob("zim2-2026/*BIA*")]
    files = [folder / station["observations"]], products, folder / "antex/igs20-cut.atx.gz"
    result = solver.solve_location(solver.load_location(*files))
    assert np.linalg.norm(result.xyz_m - station["xyz_m"]) < 0.05
    assert codes(result) == {"precision"} and "biases" in codes(result, "note")
