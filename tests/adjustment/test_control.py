"""Control in plan and in height, check points, and every check on known coordinates."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer

from solver.adjustment import adjust_files, compare_with_control, read_control
from solver.coordinates import Grid
from solver.core import InputError, Vector, enu_axes, to_ecef, to_geodetic
from solver.core.tolerance import Tolerance
from solver.export import export_adjustment
from solver.formats import read_vector_file
from solver.quality.antenna_heights import check_antenna_height
from tests.adjustment.networks import COVARIANCE, marks, measure, write_points, write_vectors
from tests.coordinates.test_datums import write_geoid

TRUTH = marks("ABCD")
PAIRS = ["AB", "BC", "CD", "DA", "AC", "BD"]
GRID = Grid(crs="5186", control_crs="5186")
ON_GRID = {
    name: np.array(Transformer.from_crs(4926, 5186).transform(*xyz)) for name, xyz in TRUTH.items()
}


def row(name, plan=True, height=True, north=0.0, east=0.0, up=0.0, called=None):
    cells = [f"{value:.5f}" for value in ON_GRID[name] + [north, east, up]]
    return ",".join([called or name, *(c * k for c, k in zip(cells, (plan, plan, height)))])  # noqa: B905


def with_columns(path, **columns):
    """Each is a function of a row's two stations."""
    head, *lines = path.read_text().splitlines()
    rows = [",".join([n, *(f(*n.split(",")[:2]) for f in columns.values())]) for n in lines]
    path.write_text("\n".join([",".join([head, *columns]), *rows]))


@pytest.fixture
def adjust(tmp_path):
    """With `code`, the vectors bring the true positions as their code positions."""

    def adjust(*rows, header="P,N,E,h", grid=GRID, code=False, columns=None, **options):
        vectors = write_vectors(tmp_path / "v.csv", measure(TRUTH, PAIRS))
        codes = {
            f"from_code_{axis}": lambda base, _, at=at: str(TRUTH[base][at])
            for at, axis in enumerate("xyz" * code)
        }
        with_columns(vectors, **codes, **columns or {})
        (tmp_path / "c.csv").write_text("\n".join([header, *rows]))
        return adjust_files([vectors], tmp_path / "c.csv", grid=grid, **options)

    return adjust


def said(result, code):
    return " ".join(f"{f.level}: {f.text} {f.advice}" for f in result.findings if f.code == code)


def dense(held):
    """Least squares with exact conditions, by Lagrange's multipliers: name -> X, Y, Z."""
    at = {name: slice(3 * i, 3 * i + 3) for i, name in enumerate(TRUTH)}
    normal, right = np.zeros((12, 12)), np.zeros(12)
    for vector in measure(TRUTH, PAIRS):
        design = np.zeros((3, 12))
        design[:, at[vector.rover]], design[:, at[vector.base]] = np.eye(3), -np.eye(3)
        weighted = design.T @ np.linalg.inv(COVARIANCE)
        normal += weighted @ design
        right += weighted @ (vector.dxyz_m - TRUTH[vector.rover] + TRUTH[vector.base])
    conditions = np.zeros((len(held), 12))
    for condition, (name, axis) in zip(conditions, held, strict=True):
        condition[at[name]] = 1e5 * enu_axes(TRUTH[name])["ENU".index(axis)]
    bordered = np.block([[normal, conditions.T], [conditions, np.zeros((len(held),) * 2)]])
    steps = np.linalg.solve(bordered, np.r_[right, np.zeros(len(held))])
    return {name: TRUTH[name] + steps[at[name]] for name in TRUTH}


@pytest.mark.parametrize(
    ("rows", "options", "held"),
    [
        ((row("A"), row("B", height=False)), {}, "AE AN AU BE BN"),
        ((row("A"), row("C", plan=False)), {}, "AE AN AU CU"),
        ((row("A", height=False), row("B", plan=False)), {}, "AE AN BU"),
        (map(row, "ABC"), {"hold_plan": ["B"], "hold_height": ["C"]}, "AE AN AU BE BN CU"),
        (map(row, "ABC"), {"hold": ["A"], "hold_height": ["C"]}, "AE AN AU CU"),
    ],
)
def test_each_component_held_is_one_condition(adjust, rows, options, held):
    result = adjust(*rows, **options)
    assert result.verdict == "pass"
    assert result.adjustment.degrees_of_freedom == 18 - 12 + len(held.split())
    for name, xyz_m in dense(held.split()).items():
        assert result.adjustment.stations[name].xyz_m == pytest.approx(xyz_m, abs=1e-4)


def test_a_benchmark_takes_the_geoid_where_the_vectors_put_it(adjust, tmp_path):
    """The simulated geoid rises 2 m for each degree to the north, and 1 m to the east."""
    geoid = write_geoid(tmp_path / "tilted.gtx", 36, 126, [[20, 22], [24, 26]])
    places = {name: to_geodetic(TRUTH[name]) for name in "AC"}
    a_m, c_m = (20 + 2 * (lat - 36) + lon - 126 for lat, lon, _ in places.values())
    rows = row("A", up=-a_m), row("C", plan=False, up=-c_m)
    result = adjust(*rows, header="P,N,E,Elevation", grid=replace(GRID, geoid=geoid))
    assert abs(a_m - c_m) > 0.02 and result.verdict == "pass"
    assert result.coordinates.points["C"][2] == pytest.approx(ON_GRID["C"][2] - c_m, abs=1e-4)


@pytest.mark.parametrize("stand_in", ["0", "25.5"])
def test_a_large_sigma_disowns_a_stand_in_height(adjust, stand_in):
    rows = row("A") + ",0,0,0", f"{row('B').rpartition(',')[0]},{stand_in},0,0,100"
    result = adjust(*rows, header="P,N,E,h,sigma_east,sigma_north,sigma_up")
    assert (result.verdict, result.adjustment.stations["B"].held) == ("pass", "plan")
    assert result.coordinates.points["B"] == pytest.approx(ON_GRID["B"], abs=0.01)


@pytest.mark.parametrize(
    ("error", "passed"),
    [({}, True), ({"east": 0.05}, False), ({"north": -0.05}, False), ({"up": 0.03}, True),
     ({"up": -0.08}, False)],
)  # fmt: skip
def test_a_check_point_is_tested_in_plan_and_in_height(adjust, error, passed):
    result = adjust(row("A"), row("B", **error), hold=["A"])
    (check,) = result.adjustment.checks
    wanted_m = [-error.get(side, 0) for side in ("east", "north", "up")]
    assert check.misfit_enu_m == pytest.approx(wanted_m, abs=0.008)
    assert (check.passed, result.verdict) == (passed, "pass" if passed else "flag")
    assert not said(result, "lone-control")


def test_the_height_of_a_point_held_in_plan_is_a_check(adjust):
    result = adjust(row("A"), row("B", up=0.2), hold_plan=["B"])
    assert "B misses its known coordinates by -" in said(result, "check-point")
    assert "horizontally" not in said(result, "check-point")


def test_what_nothing_checks_is_said(adjust):
    assert "position and height rests on A alone. Nothing" in said(adjust(row("A")), "lone-control")
    result = adjust(row("A"), row("B", height=False), code=True)
    assert "station's height rests on A alone. Only its code" in said(result, "lone-control")
    one_session = {"session": lambda *_: "1"}
    result = adjust(row("A"), row("B"), hold=["A"], columns=one_session)
    assert "that of C in session 1 and D in session 1." in said(result, "heights")


NORTH, EAST, HEIGHT = ON_GRID["A"]


@pytest.mark.parametrize(
    ("values", "level", "cause"),
    [
        ((NORTH + 3, EAST, HEIGHT + 6), "", ""),
        ((NORTH + 20, EAST, HEIGHT), "flag", "20 m from"),
        ((NORTH, EAST, HEIGHT - 24), "flag", "above sea level"),
        ((NORTH + 300, EAST, HEIGHT), "fail", "another datum"),
        ((EAST, NORTH, HEIGHT), "fail", "are swapped"),
        ((NORTH, -EAST, HEIGHT), "fail", "sign of the easting"),
        ((NORTH / 0.3048, EAST / 0.3048, HEIGHT), "fail", "in feet"),
        ((NORTH, EAST, HEIGHT / 0.3048), "fail", "is in feet"),
    ],
)
def test_the_code_position_refutes_control_and_names_the_cause(adjust, values, level, cause):
    found = said(adjust("A,{},{},{}".format(*values), code=True), "control-position")
    assert (found.partition(":")[0], cause in found) == (level, True)


@pytest.mark.parametrize(("called", "error_m"), [("B.", 0.0), ("b ", 0.0), ("Pillar 7", 0.3)])
def test_control_under_another_name_is_not_dropped_in_silence(adjust, called, error_m):
    result = adjust(
        row("A"), row("B", north=error_m, called=called), row("C", north=5e3, called="Z")
    )
    assert (result.adjustment.stations["B"].role == "fixed") != (
        " for B" in said(result, "near-name")
    )
    assert "not used: Z." in said(result, "unused-control")


def test_the_verdict_looks_at_the_precision(adjust):
    header = "P,N,E,h,sigma_east,sigma_north,sigma_up"
    assert said(adjust(row("A") + ",0.05,0.05,0.01", header=header), "precision")
    assert said(adjust(row("A") + ",0.001,0.001,0.05", header=header), "precision")
    roomy = Tolerance(horizontal_m=0.2)
    assert adjust(row("A") + ",0.05,0.05,0.01", header=header, tolerance=roomy).verdict == "pass"


@pytest.mark.parametrize(
    ("column", "word", "used", "code"),
    [
        ("status", "float", 5, "not-used"),
        ("status", "forced", 6, "baseline-forced"),
        ("verdict", "fail", 5, "not-used"),
        ("verdict", "flag", 6, "baseline-verdict"),
    ],
)
def test_a_vector_keeps_its_standing(adjust, column, word, used, code):
    result = adjust(row("A"), columns={column: lambda *ends: word * (ends == ("A", "B"))})
    assert (result.verdict, len(result.adjustment.vectors)) == ("flag", used)
    assert "A to B" in said(result, code)


def test_control_from_a_failed_job_fails(adjust):
    assert adjust(row("A") + ",fail", header="P,N,E,h,verdict").verdict == "fail"


def test_control_moves_to_the_epoch_of_the_vectors(adjust):
    rows, header = [row("A", north=-0.2) + ",0,0.02,2010"], "P,N,E,h,ve,vn,epoch"
    result = adjust(*rows, header=header, columns={"epoch": lambda *_: "2020.0"})
    assert result.coordinates.points["A"] == pytest.approx(ON_GRID["A"], abs=0.001)


def test_a_zone_column_is_held_against_the_system(adjust):
    east, north, height = Transformer.from_crs(4978, 32652).transform(*TRUTH["A"])
    rows = [f"A,{east},{north},{height},52N"]
    for code, verdict in (("32652", "pass"), ("32651", "flag")):
        result = adjust(*rows, header="P,E,N,h,Zone", grid=Grid(control_crs=code))
        assert ("it is in zone 52" in said(result, "transformation")) == (verdict == "flag")


IN_FEET = "+proj=tmerc +lat_0=37 +lon_0=127 +ellps=GRS80 +towgs84=0,0,0 +units=us-ft"


@pytest.mark.parametrize(
    ("code", "unit_m", "verdict"),
    [(True, 1200 / 3937, "pass"), (False, 1200 / 3937, "flag"), (True, 1.0, "flag")],
)
def test_the_code_position_settles_heights_that_name_no_unit(adjust, code, unit_m, verdict):
    east, north, _ = Transformer.from_crs(4978, IN_FEET).transform(*TRUTH["A"])
    grid = Grid(crs=IN_FEET, control_crs=IN_FEET)
    result = adjust(f"A,{north},{east},{HEIGHT / unit_m}", grid=grid, code=code)
    assert ("taken as feet" in said(result, "transformation")) == (verdict == "flag")
    assert (result.verdict == "pass") == (verdict == "pass")


def test_heights_given_in_feet_are_handed_over_in_feet(adjust, tmp_path):
    east, north, _ = Transformer.from_crs(4978, IN_FEET).transform(*TRUTH["A"])
    grid = Grid(crs=IN_FEET, control_crs=IN_FEET)
    result = adjust(f"A,{north},{east},345.6789", header="P,N,E,h (US ft)", grid=grid)
    report, points = export_adjustment(result, tmp_path / "out", ["text", "pnezd"])
    assert f"A,{north:.4f},{east:.4f},345.6789,fixed" in points.read_text()
    assert "345.6789" in report.read_text("utf-8").partition("Coordinate system")[0]


def test_the_report_shows_the_control_as_it_was_given(adjust, tmp_path):
    rows = row("A") + ",3,3,5,x", row("B", height=False) + ",,,,y"
    result = adjust(*rows, header="P,N,E,h,sN (mm),sE (mm),sU (mm),Owner", hold=["A"])
    (report,) = export_adjustment(result, tmp_path / "out", ["text"])
    words = " ".join(report.read_text("utf-8").partition("as given: c.csv")[2].split())
    assert f"A {row('A')[2:].replace(',', ' ')} 3.0 3.0 5.0 weighted weighted" in words
    assert "– – – – check –" in words and "‘Owner’ is not understood" in words


def test_what_is_not_known_cannot_be_held(adjust):
    with pytest.raises(InputError, match="no height for B"):
        adjust(row("A"), row("B", height=False), hold_height=["B"])
    with pytest.raises(InputError, match="holds no position in plan"):
        adjust(row("A", plan=False))


@pytest.mark.parametrize(
    ("header_m", "given_m", "words"),
    [
        (1.49, 1.55, ""), (1.49, 4.89, "in feet"), (1.544, 0.154, "decimal point"),
        (1.5, -1.5, "wrong sign"), (15.4, None, "unlike any"), (15.4, 15.4, ""), (0.0, None, ""),
    ],
)  # fmt: skip
def test_implausible_antenna_heights(header_m, given_m, words):
    finding = check_antenna_height("A", header_m, given_m)
    assert words in finding.text if words else finding is None


@pytest.fixture
def in_gda2020(tmp_path):
    """A line of 100 km from the orbits' frame in 2050, and the same line in GDA2020.

    The rates are those of the frame's technical manual.
    """
    start_m = to_ecef(-36, 146, 100)
    line_m = to_ecef(-36, 147.1, 100) - start_m
    solved_m = line_m + 30 * np.cross(np.radians([1.50379, 1.18346, 1.20716]) / 3.6e6, line_m)
    vectors = write_vectors(tmp_path / "v.csv", [Vector("A", "B", solved_m, COVARIANCE)])
    with_columns(vectors, epoch=lambda *_: "2050.0")
    return vectors, write_points(tmp_path / "c.csv", {"A": start_m, "B": start_m + line_m})


def test_vectors_are_rotated_into_the_control_s_frame_once(in_gda2020, tmp_path):
    vectors, control = in_gda2020
    options = {"grid": Grid(control_crs="7842"), "hold": ["A"]}
    result = adjust_files([vectors], control, **options)
    assert result.adjustment.checks[0].misfit_enu_m == pytest.approx([0, 0, 0], abs=2e-4)
    assert "from the frame of the orbits into GDA2020" in said(result, "rotation")
    for path in export_adjustment(result, tmp_path / "out", ["csv", "json", "dynadjust"]):
        again = adjust_files([path], control, **options)
        assert again.adjustment.checks[0].misfit_enu_m == pytest.approx([0, 0, 0], abs=2e-4), path


def test_a_comparison_is_in_the_control_s_frame_and_takes_only_whole_points(in_gda2020, tmp_path):
    vectors, control = in_gda2020
    (entry,) = read_vector_file(vectors).entries
    known = read_control(control, Grid(control_crs="7842"), "AB")
    (difference,) = compare_with_control([entry], known).differences
    assert difference.dxyz_m == pytest.approx([0, 0, 0], abs=2e-4)
    a, b = (to_geodetic(point.xyz_m) for point in known.points)
    control.write_text("name,lat,lon,h\nA,{},{},{}\nB,{},{},{}\nC,{},{},".format(*a, *b, *b[:2]))
    to_c = replace(entry, vector=replace(entry.vector, rover="C"))
    comparison = compare_with_control([entry, to_c], read_control(control, None, "ABC"))
    assert [each.rover for each in comparison.differences] == ["B"]
    assert "not compared: C" in " ".join(comparison.notes)
