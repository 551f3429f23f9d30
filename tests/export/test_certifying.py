"""The client's page, the parts that may be left out, and the surveyor's own words."""

import json
import re
from dataclasses import replace

import pytest
from pyproj import Transformer

from solver.adjustment import AdjustmentSettings
from solver.adjustment.control import read_control
from solver.adjustment.job import adjust_files
from solver.coordinates import Grid
from solver.core import (
    REPORT_PARTS,
    Accuracy,
    Annotation,
    Finding,
    InputError,
    JobDetails,
    Tolerance,
    enu_axes,
)
from solver.export import export_adjustment, export_campaign
from solver.export.pages.text import text
from solver.formats import notation_of
from solver.report import of_adjustment, of_baseline, of_campaign, report_sections
from solver.report.figures.plots import survey_map
from tests.adjustment.networks import marks, measure, write_vectors
from tests.export.test_sections import rows_of

BOLT = "Brass bolt, <b>; 30 cm deep"


@pytest.fixture
def adjust(tmp_path):
    """Simulated: a triangle on A, with B as a check point that is `off_m` out in X."""

    def adjust(off_m=0.0, **choices):
        truth = marks("ABC")
        vectors = write_vectors(tmp_path / "v.csv", measure(truth, ["AB", "BC", "CA"], noise=0.5))
        a, b = (",".join(map(str, xyz)) for xyz in (truth["A"], truth["B"] + [off_m, 0, 0]))
        (tmp_path / "c.csv").write_text(f'station,x,y,z,description\nA,{a},"{BOLT}"\nB,{b},\n')
        return adjust_files([vectors], tmp_path / "c.csv", hold=["A"], **choices)

    return adjust


def first_page(survey):
    return " ".join(text(survey).partition("Summary for the surveyor")[0].split())


def with_job(campaign, **details):
    return replace(campaign, project=replace(campaign.project, job=JobDetails(**details)))


def test_the_first_page_is_for_the_client(adjust):
    result = adjust(job=JobDetails(purpose="Control for a quay", remarks="C is on private land."))
    page = first_page(of_adjustment(result))
    northing = f"{result.coordinates.points['C'][1]:.4f}"
    for words in ("Control for a quay", "private land", "UTM zone 52N", northing, "Signature"):
        assert words in page
    assert "Tolerance met Yes" in page and "1 check point within it" in page
    assert not any(finding.text in page for finding in result.findings)


@pytest.mark.parametrize(
    ("choices", "said"),
    [
        ({"off_m": 0.1}, "Tolerance met No: not by the misfit at the check point B"),
        (
            {"tolerance": Tolerance(horizontal_m=0.002, ppm=0)},
            "No: not by the precision of B and C",
        ),
        (
            {"settings": AdjustmentSettings(accuracy_vertical=Accuracy(constant_m=0.005))},
            "5 mm + 0 ppm vertical, at 95% Accuracy met No: 3 of 3 pairs miss it",
        ),
    ],
)
def test_what_is_not_met_is_said_and_its_advice_comes_later(adjust, choices, said):
    survey = of_adjustment(adjust(**choices))
    page, whole = first_page(survey), " ".join(text(survey).split())
    assert said in page and "met Yes" not in page
    for finding in (each for each in survey.findings if each.level == "flag"):
        assert finding.text in page and finding.advice not in page and finding.advice in whole


def test_small_error_bars_do_not_certify_a_result_in_doubt(baseline, campaign):
    failed = replace(baseline, findings=(Finding("fail", "moved", "The antenna moved."),))
    assert "Tolerance met Not shown" in first_page(of_baseline(failed))
    assert "position is approximate" in first_page(of_baseline(baseline))
    for result in (of_baseline(baseline), of_campaign(campaign)):
        assert "met Yes" not in first_page(result)


def test_parts_are_left_out_but_never_a_flag_or_a_fail(adjust, campaign):
    sound = of_adjustment(adjust(job=JobDetails(omit=REPORT_PARTS)))
    titles = [section.title[:11] for section in report_sections(sound, pictures=True)]
    assert titles == ["", "Result", "Coordinates", "Signatures"]
    assert "Parts left out summary, system, geocentric" in first_page(sound)

    survey = of_campaign(with_job(campaign, omit=REPORT_PARTS))
    titles = {section.title for section in report_sections(survey, pictures=True)}
    assert {"Residuals", "Repeat baselines"} <= titles and "Inputs" not in titles
    doubts = [each.text for each in campaign.findings if each.level != "note"]
    assert doubts and all(doubt in first_page(survey) for doubt in doubts)
    with pytest.raises(InputError, match="no part 'verdict'"):
        JobDetails(omit=("verdict",))


def test_descriptions_reach_every_export_and_read_back(adjust, tmp_path):
    typed = notation_of(tuple[Annotation, ...]).parse("c = Iron pipe; bent; Q=Nail")
    result = adjust(off_m=0.1, job=JobDetails(descriptions=typed))
    paths = {path.name: path for path in export_adjustment(result, tmp_path / "out")}
    for name, path in paths.items():
        content = " ".join(path.read_text("utf-8").split())
        assert name == "vectors.csv" or ("Brass bolt" in content and "Iron pipe; bent" in content)
    assert "<b>;" not in paths["report.html"].read_text("utf-8")
    assert "not among the stations: Q" in paths["report.txt"].read_text("utf-8")
    stations = json.loads(paths["result.json"].read_text())["stations"]
    assert stations["A"]["description"] == BOLT
    for name in ("coordinates.csv", "pnezd.csv", "network.dxf", "network.geojson", "network.kml"):
        grid = Grid(control_crs="32652") if name in ("pnezd.csv", "network.dxf") else Grid()
        points = {e.point.name: e.point for e in read_control(paths[name], grid).entries}
        assert set(points) == set("ABC")
        if name.endswith(".csv"):
            assert [points[each].description for each in "ABC"] == [BOLT, "", "Iron pipe; bent"]
            assert {point.verdict for point in points.values()} == {"flag"}


def test_each_edit_is_listed_with_its_reason(campaign):
    label = campaign.baselines[0].pair.label
    reasons = (Annotation("BBBB@01:10", "Taped to the rim"), Annotation("ZZZZ", "Mistyped"))
    result = with_job(campaign, reasons=reasons)
    result = replace(result, project=replace(result.project, left_out=(label,)))
    assert rows_of(of_campaign(result), "Edits") == [
        ["BBBB@01:00", "height corrected", "Taped to the rim"],
        [label, "left out of the adjustment", "not given"],
        ["ZZZZ", "none", "Mistyped"],
    ]


def test_each_baseline_has_its_quality(campaign, tmp_path):
    rows = rows_of(of_campaign(campaign), "Quality")
    (path,) = export_campaign(campaign, tmp_path, ["json"])
    for row, each in zip(rows, json.loads(path.read_text())["baselines"], strict=True):
        label, satellites, pdop, rms, failure_rate, orbits = row
        assert (label, orbits) == (each["label"], "broadcast")
        assert int(satellites) == sum(satellite["used"] for satellite in each["satellites"])
        # No geometry of n satellites does better than 3 / √n.
        assert 3 / int(satellites) ** 0.5 < float(pdop) == round(each["pdop"], 1) < 4
        assert float(rms) == round(1000 * each["phase_rms_m"], 1)
        assert float(failure_rate.lstrip("< ")) < 1e-3


@pytest.mark.parametrize(
    ("latitude", "longitude", "frame", "crs"), [(37.3, 128.0, 4926, 5186), (-26, 28.5, 4940, 2053)]
)
def test_the_map_is_on_the_grid_with_north_up(network, latitude, longitude, frame, crs):
    """The second grid counts westward and southward. B lies north-east of C."""
    survey = of_adjustment(network(latitude, longitude, frame=str(frame), crs=str(crs)))
    svg = survey_map(survey).svg
    (b_x, b_y), (c_x, c_y) = (
        map(float, found) for found in re.findall(r'<circle cx="(.*?)" cy="(.*?)"', svg)
    )
    assert b_x > c_x and b_y < c_y
    ticks = re.findall(r'<text x="([\d.]+)" y="[\d.]+" text-anchor="middle" >(-?\d+)<', svg)
    (x0, value0), (x1, value1) = ((float(x), float(value)) for x, value in (ticks[0], ticks[-1]))
    to_grid = Transformer.from_crs(frame, crs, always_xy=True).transform
    expected = to_grid(*survey.stations["B"].xyz_m)[0]
    assert value0 + (b_x - x0) * (value1 - value0) / (x1 - x0) == pytest.approx(expected, abs=10)


def test_the_first_page_gives_the_misfit_of_control_that_is_all_held(tmp_path):
    truth = marks("AB")
    vectors = write_vectors(tmp_path / "v.csv", measure(truth, ["AB", "BA"], noise=0))
    raised = truth["B"] + 0.03 * enu_axes(truth["B"])[2]
    a, b = (",".join(map(str, xyz)) for xyz in (truth["A"], raised))
    (tmp_path / "c.csv").write_text(f"station,x,y,z\nA,{a}\nB,{b}\n")
    page = first_page(of_adjustment(adjust_files([vectors], tmp_path / "c.csv")))
    assert re.search(r"Control misfit at worst 0\.\d mm horizontal and 30\.0 mm vertical", page)
