"""SINEX and DynAdjust's files, written here in their forms from a simulated truth."""

import gzip

import numpy as np
import pytest
from pyproj import Transformer

from solver.adjustment import adjust_files
from solver.coordinates import Grid, read_known_points
from solver.core import InputError, enu_axes, to_ecef, to_geodetic
from solver.formats import read_vector_file
from tests.coordinates.test_datums import write_geoid

MARKS = {
    "PEAK": to_ecef(-36.5, 146.25, 210.0),
    "FORD": to_ecef(-36.52, 146.27, 180.0),
    "MILL": to_ecef(-36.49, 146.28, 195.0),
}
OWN_M2 = 1e-6 * np.array([[9.0, -2.0, 3.0], [-2.0, 4.0, -1.0], [3.0, -1.0, 16.0]])
CROSS_M2 = 1e-7 * np.arange(1.0, 10.0).reshape(3, 3)


def sinex(solutions, matrix="L COVA"):
    """Each solution is a code, its number, the start of its data, and its position in 2020."""
    spans, estimates, rows = [], [], []
    sigmas = np.sqrt(np.diag(OWN_M2))
    values = OWN_M2 if "COVA" in matrix else OWN_M2 / np.outer(sigmas, sigmas) + np.diag(sigmas - 1)
    for code, number, start, xyz_m in solutions:
        spans.append(f" {code}  A {number:4} P {start} 00:000:00000 20:001:00000")
        first = len(estimates) + 1
        for kind, unit, numbers in (("STA", "m", xyz_m), ("VEL", "m/y", (-0.04, 0.01, 0.05))):
            for axis, value, sigma in zip("XYZ", numbers, sigmas, strict=True):
                estimates.append(
                    f" {len(estimates) + 1:5} {kind}{axis}   {code}  A {number:4} 20:001:00000 "
                    f"{unit:4} 2 {value:21.14E} {sigma:11.5E}"
                )
        for row in range(3):
            start_at, part = (
                (0, values[row, : row + 1]) if "L " in matrix else (row, values[row, row:])
            )
            rows.append(
                f" {first + row:5} {first + start_at:5}" + "".join(f" {v:21.14E}" for v in part)
            )
    blocks = {
        "FILE/COMMENT": [" Aligned to IGb14, with igs20.atx"],
        "SOLUTION/EPOCHS": spans,
        "SOLUTION/ESTIMATE": ["*INDEX TYPE__ CODE PT SOLN", *estimates],
        f"SOLUTION/MATRIX_ESTIMATE {matrix}": rows,
    }
    lines = [line for name, body in blocks.items() for line in (f"+{name}", *body, f"-{name}")]
    return "\n".join(["%=SNX 2.02 SIM 24:001:00000 SIM", *lines, "%ENDSNX", ""])


@pytest.mark.parametrize("matrix", ["L COVA", "U COVA", "L CORR"])
def test_sinex_gives_weighted_points_at_the_epoch_of_the_survey(tmp_path, matrix):
    text = sinex([(name, 1, "15:001:00000", xyz) for name, xyz in MARKS.items()], matrix)
    (path := tmp_path / "week.snx.gz").write_bytes(gzip.compress(text.encode()))
    known = read_known_points(path, stations=["FORD"], epoch=2022.0)
    point, axes = known.points["FORD"], enu_axes(MARKS["FORD"])
    assert point.xyz_m - MARKS["FORD"] == pytest.approx([-0.08, 0.02, 0.10], abs=1e-5)
    assert axes.T @ point.covariance_enu_m2 @ axes == pytest.approx(OWN_M2, abs=1e-10)
    assert (known.warnings, known.grid.frame_identity().name) == ((), "ITRF2014")


def test_sinex_gives_the_solution_that_held_at_the_time(tmp_path):
    before_m, after_m = MARKS["PEAK"], MARKS["PEAK"] + 0.3
    text = sinex([("PEAK", 1, "15:001:00000", before_m), ("PEAK", 2, "21:100:00000", after_m)])
    (path := tmp_path / "all.snx").write_text(text)
    for year, wanted_m in ((2020.0, before_m), (2022.0, after_m)):
        known = read_known_points(path, Grid(epoch=year))
        assert known.points["PEAK"].xyz_m == pytest.approx(wanted_m, abs=0.11)
        assert known.warnings == ()
    assert any("several solutions" in text for text in read_known_points(path).warnings)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("%ENDSNX", ""), (" m    2", " mm   2"), ("E+06", "E+0x"), ("STAY", "STA?"),
        ("STAY", "STAX"), ("VELZ", "VEL?"), ("STAY   PEAK", "STAY   PEAR"), ("\n     2", "     2"),
        ("STAZ   PEAK  A    1 20", "STAZ   PEAK  A    1 14"),
        ("%ENDSNX", "+SOLUTION/ESTIMATE\n-SOLUTION/ESTIMATE\n%ENDSNX"),
    ],
)  # fmt: skip
def test_a_damaged_sinex_is_refused(tmp_path, old, new):
    text = sinex([("PEAK", 1, "15:001:00000", MARKS["PEAK"])])
    (path := tmp_path / "bad.snx").write_text(text.replace(old, new, 1))
    with pytest.raises(InputError, match=r"bad\.snx"):
        read_known_points(path)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("Aligned to IGb14", "Transformed to GDA94", "GDA94"),
        ("-SOLUTION/EST", "     7 ALOG_E PEAK  A ---- 11:070:20783 m    2 0.3 0.1\n-SOLUTION/EST",
         "earthquake"),
    ],
)  # fmt: skip
def test_what_a_sinex_says_and_is_not_applied_is_in_doubt(tmp_path, old, new, said):
    text = sinex([("PEAK", 1, "15:001:00000", MARKS["PEAK"])])
    (path := tmp_path / "week.snx").write_text(text.replace(old, new))
    assert said in " ".join(read_known_points(path, Grid(control_crs="7789", epoch=2020)).warnings)


def dna_rows(values, later=0):
    rows = [
        f"{value:82.4f}" + "".join(f"{each:20.13e}" for each in OWN_M2[at, : at + 1])
        for at, value in enumerate(values)
    ]
    return rows + [" " * 82 + "".join(f"{each:20.13e}" for each in row) for row in CROSS_M2] * later


def dna_head(kind, first, second, total="", scales=(1, 1, 1, 1)):
    factors = "".join(f"{scale:10.2f}" for scale in scales)
    return f"{kind} {first:20}{second:20}{total:<20}{factors}{'GDA2020':>20}{'01.01.2020':>20}"


def dna_file(path, kind, lines):
    header = f"!#=DNA 3.01 {kind}    01.02.2024       GDA2020    01.01.2020{len(lines):10}"
    path.write_text("\n".join([header, "* Simulated", *lines, ""]))
    return path


@pytest.fixture
def measurements(tmp_path):
    peak, ford, mill = MARKS.values()
    lines = [
        dna_head("G", "FORD", "MILL", scales=(2, 4, 9, 25)),
        *dna_rows(mill - ford),
        dna_head("X", "PEAK", "FORD", 2, (3, 1, 1, 1)),
        *dna_rows(ford - peak, 1),
        f"X {'PEAK':20}MILL",
        *dna_rows(mill - peak),
    ]

    def write(*more):
        return dna_file(tmp_path / "net.msr", "MSR", [*lines, *more])

    return write


def station(name, constraints, kind, values, zone=""):
    return f"{name:20}{constraints} {kind}{''.join(f'{v:20.10f}' for v in values)}{zone:>3} a mark"


def test_variances_are_scaled_along_latitude_longitude_and_height(measurements, tmp_path):
    control = dna_file(tmp_path / "net.stn", "STN", [station("PEAK", "CCC", "XYZ", MARKS["PEAK"])])
    result = adjust_files([measurements()], control)
    network, axes = result.adjustment.network, enu_axes(MARKS["FORD"])
    variances_m2 = np.diag(axes @ network.vectors[0].covariance_m2 @ axes.T)
    assert variances_m2 / np.diag(axes @ OWN_M2 @ axes.T) == pytest.approx([18, 8, 50])
    assert network.vector_clusters[0].covariance_m2[:3, 3:] == pytest.approx(3 * CROSS_M2)
    assert result.adjustment.stations["MILL"].xyz_m == pytest.approx(MARKS["MILL"], abs=2e-4)
    assert result.verdict == "pass"


@pytest.mark.parametrize("kind", ["LLH", "UTM"])
def test_geodetic_stations_are_above_sea_level(measurements, tmp_path, kind):
    east, north = Transformer.from_crs(7844, 7855).transform(*to_geodetic(MARKS["PEAK"])[:2])
    values, zone = ((-36.30, 146.15, 200), "") if kind == "LLH" else ((east, north, 200), "55")
    lines = [station("PEAK", "CCC", kind, values, zone), station("FORD", "FFF", "XYZ", [1, 2, 3])]
    control = dna_file(tmp_path / "net.stn", "STN", lines)
    with pytest.raises(InputError, match="No geoid"):
        adjust_files([measurements()], control)
    geoid = write_geoid(tmp_path / "geoid.gtx", -38, 146, np.full((2, 2), 10.0))
    result = adjust_files([measurements()], control, grid=Grid(geoid=geoid))
    assert result.adjustment.stations["FORD"].xyz_m == pytest.approx(MARKS["FORD"], abs=3e-4)


def test_starting_values_do_not_displace_the_measured_control(measurements, tmp_path):
    rough = [station(name, "FFF", "XYZ", xyz + 2) for name, xyz in MARKS.items()]
    rough += [station("PEAK", "FFF", "LLH", (-36.30, 146.15, 200))]
    control = dna_file(tmp_path / "net.stn", "STN", rough)
    vectors = measurements(dna_head("Y", "PEAK", "XYZ", 1), *dna_rows(MARKS["PEAK"]))
    result = adjust_files([vectors], control)
    assert result.adjustment.stations["FORD"].xyz_m == pytest.approx(MARKS["FORD"], abs=3e-4)
    assert not [
        each for each in result.findings if each.level != "note" and each.code != "precision"
    ]


def test_other_measurements_are_in_doubt_and_a_cut_file_is_refused(measurements):
    path = measurements(f"L {'PEAK':20}{'FORD':20}{-30.0:34.4f}")
    assert [remark.in_doubt for remark in read_vector_file(path).remarks] == [True]
    whole = measurements().read_text()
    for cut in (5, 145):
        path.write_text(whole[:-cut])
        with pytest.raises(InputError, match=r"net\.msr"):
            read_vector_file(path)
