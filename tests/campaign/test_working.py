"""Working on a simulated campaign: cuts at an occupation, finding problems, comparing runs."""

import json
import math
from datetime import datetime

import numpy as np
import pytest
from pyproj import Geod, Transformer

from gpsbp_tui.screens.campaign.screen import CampaignScreen
from solver.campaign import Correction
from solver.core import Accuracy, Annotation, Cut, to_ns
from solver.project import load_project
from solver.report import BASELINE_ORDERS, chosen_baselines
from tests.baseline.lines import antex_text
from tests.keyboard import at_the_keyboard

SPAN = Cut(datetime(2024, 5, 14, 1, 5), datetime(2024, 5, 14, 1, 10))


@pytest.fixture
def drive(gpsbp):
    return lambda path, size=(80, 24): at_the_keyboard(lambda: CampaignScreen(path), size)


def test_a_cut_at_an_occupation_holds_for_all_its_baselines_and_no_other(run, folder):
    result = run(folder, corrections=(Correction("C", excluded=("G05",), cuts=(SPAN,)),))
    for baseline in result.baselines:
        sky, residuals_m = baseline.result.sky, baseline.result.residuals_m["GPS L1"]
        within = (sky.time_ns >= to_ns(SPAN.start)) & (sky.time_ns <= to_ns(SPAN.end))
        unused = (residuals_m[within], residuals_m[:, sky.satellites.index("G05")])
        assert [np.isnan(each).all() for each in unused] == ["C" in baseline.pair.label] * 2


def test_a_bare_time_picks_the_occupation_that_it_touches(gpsbp, wrong_height, tmp_path):
    field = wrong_height.navigation.parent
    words = "--describe", "B=Bolt", "--accuracy-horizontal", "5mm+1ppm", "--save", "job.toml"
    gpsbp(field, "--plan", "--cut-at", "B=01:05..01:10", *words)
    gpsbp("job.toml", "--plan", "--describe", "C=Pipe", "--save", "job.toml")
    project = load_project(tmp_path / "job.toml")
    ((occupation, cuts),) = ((each.occupation, each.cuts) for each in project.corrections)
    assert occupation.endswith("01:00:00") and cuts == (SPAN,)
    assert project.job.descriptions == (Annotation("B", "Bolt"), Annotation("C", "Pipe"))
    assert project.adjustment.accuracy_horizontal == Accuracy(constant_m=0.005, ppm=1)
    late = gpsbp(field, "--plan", "--cut-at", "B=10:05..10:10")
    assert late.status == 2 and "GPS time" in " ".join(late.err.split())


def test_a_specification_may_be_typed_into_a_project_file(gpsbp, folder, tmp_path):
    (tmp_path / "job.toml").write_text(
        'format = "gpsbp-project"\nversion = 3\nkind = "campaign"\n[files]\ninputs = ["job"]\n'
        '[adjustment]\naccuracy_vertical = "1 mm"\n[job]\nomit = "Map, loops"\n'
    )
    answer = json.loads(gpsbp("job.toml", "--json").out)
    assert "relative-accuracy" in [finding["code"] for finding in answer["findings"]]
    pairs = answer["adjustment"]["relative_accuracy"]
    assert [(pair["passed"], pair["allowed_m"]["vertical"]) for pair in pairs] == [
        (False, 1e-3)
    ] * 3
    assert answer["project"]["job"]["omit"] == ["map", "loops"]


async def test_from_a_problem_to_its_correction_and_what_that_moved(drive, wrong_height):
    async with drive(wrong_height.navigation.parent) as user:
        await user.press("r")
        result = user.state.result
        for order in BASELINE_ORDERS:
            assert sorted(chosen_baselines(result, order, "")) == list(range(12))

        def under_cursor():
            return user.line("▸").split()[0].lstrip("│▸")

        await user.press("3")
        visited = [under_cursor()]
        for _ in range(3):
            await user.press("n")
            visited.append(under_cursor())
        assert all("C" in label for label in visited) and len(set(visited)) > 1
        await user.press("slash", ["d fix"], "enter", "S", *["down"] * 4, "enter")
        assert "6 of 12 fit 'd fix', by length" in user.text
        assert set(under_cursor()[:3]) == set("B-D")  # the longest line
        await user.press("slash", ["float"], "enter")
        assert "No baseline fits" in user.text
        await user.press("n")
        assert under_cursor() in visited

        wrong = next(o for o in user.state.plan.occupations if o.height_m == 1.72)
        await user.press("2", *["down"] * user.state.plan.occupations.index(wrong))
        await user.press("N", ["Pipe"], "down", ["Field book"], "enter")
        await user.press("enter", "down", "down", ["1.62"], "enter", "r")
        heights = [each.coordinates.points["C"][2] for each in (user.state.result, result)]
        assert all(user.line(f"│ {name} ") for name in "ABCD")  # above the notes
        assert "C has moved most" in user.text and "The verdict was" in user.text
        await user.press("5")
        assert f"{1000 * (heights[0] - heights[1]):+.1f}" in user.line("│ C ")
        assert user.state.project.job.reasons == (Annotation(wrong.label, "Field book"),)


async def test_the_inverse_and_notes_that_follow_a_renamed_station(drive, folder, triangle):
    async with drive(folder, (140, 45)) as user:
        await user.press("r", "2", "down", "N", ["Bolt"], "down", ["Misnamed"], "enter")
        await user.press("enter", ["BM7"], "enter", "r", "5")
        job = user.state.project.job
        assert [note.subject for note in (*job.descriptions, *job.reasons)] == ["BM7"] * 2
        assert "No station has moved" in user.text and "Bolt" in user.line("│ BM7 ")
        assert all(title in user.text for title in ("H 95%", "Ellipse a", "Relative accuracy"))

        await user.press("v", ["c"], "down", ["bm"])
        assert "→ BM7" in user.text
        await user.press("right")
        ends_m = [triangle.marks_xyz_m[name] for name in "CB"]
        places = [Transformer.from_crs(4978, 4979, always_xy=True).transform(*m) for m in ends_m]
        azimuth, _, length_m = Geod(ellps="WGS84").inv(*places[0][:2], *places[1][:2])

        def said(label):
            return user.line(f"  {label}  ").partition(f"  {label}  ")[2].split()

        assert float(said("Slope")[0]) == pytest.approx(math.dist(*ends_m), abs=0.01)
        assert float(said("Rise")[0]) == pytest.approx(places[1][2] - places[0][2], abs=0.01)
        assert float(said("Ellipsoid")[0]) == pytest.approx(length_m, abs=0.01)
        assert said("Ellipsoid")[3].startswith(f"{int(azimuth)}°{int(azimuth % 1 * 60):02d}′")


async def test_a_cut_in_a_zoomed_baseline_is_spread_to_its_occupation(drive, folder):
    async with drive(folder) as user:
        await user.press("r", "3", "N", ["Crane"], "enter", "enter")
        await user.until(lambda: "A → B" in user.text)
        await user.press("5", "plus", "plus")
        assert "zoomed 4×" in user.text and "01:15" in user.text and "01:05" not in user.text
        await user.press("space", "right", "right", "x", "minus", "minus")
        assert "zoomed" not in user.text
        await user.press("escape", "x", "down", "enter")
        project, result = user.state.project, user.state.result
        ((cut,),) = (each.cuts for each in project.corrections)
        assert datetime(2024, 5, 14, 1, 14) < cut.start < cut.end < datetime(2024, 5, 14, 1, 17)
        assert (project.edits, project.job.reasons) == ((), (Annotation("B", "Crane"),))
        for baseline in result.baselines:
            assert baseline.result.settings.cuts == (cut,) * ("B" in baseline.pair.label)
        await user.press("enter")
        await user.until(lambda: "A → B" in user.text)
        await user.press("escape")
        assert user.state.project == project


async def test_forms_suggest_antennas_and_refuse_in_their_own_terms(drive, folder):
    flat = dict.fromkeys(("G01", "G02"), ((0, 0, 0), (0, 0, 0)))
    names = (
        f"{model:16}{radome}"
        for model, radome in (("TRM1", "DOME"), ("TRM1", "NONE"), ("LEI", "NONE"))
    )
    (folder / "made.atx").write_bytes(antex_text(dict.fromkeys(names, flat)))
    (folder.parent / "known.csv").write_text("station,lat,lon,orthometric height\nA,37.3,127,9\n")
    async with drive(folder) as user:
        await user.press("2", "enter", "down", ["trm"])
        assert "→ TRM1 NONE, TRM1 DOME" in user.text
        await user.press("right")
        assert "Calibrated as TRM1 NONE" in user.text
        await user.press("escape", "c", ["known.csv"], "enter")
        said = " ".join(" ".join(line.split("┃")[1] for line in user.lines if "┃" in line).split())
        assert "the field ‘geoid file’" in said and said.endswith("the field ‘its heights’.")
        assert "--" not in said
