"""Reading ANTEX files, and choosing and applying a calibration."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver.core.errors import InputError
from solver.formats.products.antex import parse_antex
from solver.models.antennas import find_calibration


def line(text, label):
    return f"{text:60}{label}\n"


def antenna(model, radome, up_mm, serial="", azimuths=False):
    """Its variation is 0, -4 and 8 mm at 0°, 45° and 90° from the zenith, doubled to the east."""

    def row(lead, factor):
        return f"{lead:>8}" + "".join(f"{factor * value:8.2f}" for value in (0, -4, 8)) + "\n"

    text = line("", "START OF ANTENNA") + line(f"{model:16}{radome:4}{serial}", "TYPE / SERIAL NO")
    text += line(f"{90 * azimuths:8.1f}", "DAZI") + line(
        "     0.0  90.0  45.0", "ZEN1 / ZEN2 / DZEN"
    )
    text += line("see TYPE / SERIAL NO and DAZI", "COMMENT")
    for band, extra_mm in ("G01", 0), ("G02", 20):
        text += line(f"   {band}", "START OF FREQUENCY")
        text += line(f"{1:10.2f}{2:10.2f}{up_mm + extra_mm:10.2f}", "NORTH / EAST / UP")
        text += row("NOAZI", 1)
        for azimuth in range(0, 361 * azimuths, 90):
            text += row(f"{azimuth:.1f}", 2 if azimuth == 90 else 1)
        text += line(f"   {band}", "END OF FREQUENCY")
    return text + line("", "END OF ANTENNA")


TEXT = (
    line("     1.4            M", "ANTEX VERSION / SYST")
    + line("A", "PCV TYPE / REFANT")
    + line("", "END OF HEADER")
    + antenna("DISH 1", "NONE", 100)
    + antenna("DISH 1", "DOME", 110)
    + antenna("DISH 1", "DOME", 111, serial="0042")
    + antenna("CONE", "CAPS", 50)
    + antenna("RING", "", 60, azimuths=True)
).encode()


@pytest.fixture(scope="module")
def catalogue():
    return pickle.loads(pickle.dumps(parse_antex(TEXT, "folder/test.atx")))


@pytest.mark.parametrize(
    ("name", "up_mm", "exact", "note"),
    [
        (("DISH 1", ""), 100, True, "DISH 1 NONE in test.atx"),
        ((" dish1 ", "dome"), 110, True, "DISH 1 DOME"),
        (("dish  1   dome", ""), 110, True, "DISH 1 DOME"),
        (("DISH 1", "DOME", "42"), 111, True, "individual"),
        (("DISH 1", "DOME", "43"), 110, True, "DISH 1 DOME"),
        (("DISH 1", "SNOW"), 100, False, "radome SNOW is not calibrated"),
    ],
)
def test_the_best_calibration_is_chosen_and_named(catalogue, name, up_mm, exact, note):
    found = find_calibration(catalogue, *name)
    assert found.pattern("G1").offset_enu_m == pytest.approx((0.002, 0.001, up_mm / 1000))
    assert found.exact == exact
    assert note in found.source


@pytest.mark.parametrize("name", [("DISH", ""), ("", ""), ("CONE", ""), ("CONE", "DOME")])
def test_another_antenna_or_radome_never_stands_in(catalogue, name):
    assert find_calibration(catalogue, *name) is None


@pytest.mark.parametrize(
    ("band", "up_m", "stand_in"),
    [
        ("E1", 0.1, "L1"),
        ("C2", 0.1, "L1"),
        ("R1", 0.1, "L1"),
        ("E5", 0.12, "L2"),
        ("C6", 0.12, "L2"),
    ],
)
def test_the_nearest_frequency_stands_in(catalogue, band, up_m, stand_in):
    pattern = find_calibration(catalogue, "DISH 1", "").pattern(band)
    assert pattern.offset_enu_m[2] == pytest.approx(up_m)
    assert f"GPS {stand_in} values stand in" in pattern.source


@pytest.mark.parametrize(
    ("model", "azimuth_deg", "elevation_deg", "expected_mm"),
    [
        ("DISH 1", 0, 90, -100),
        ("DISH 1", 0, 0, 8 - 1),
        ("DISH 1", 90, 0, 8 - 2),
        ("RING", 90, 0, 16 - 2),
        ("RING", -270, 0, 16 - 2),
        ("RING", 360, 0, 8 - 1),
        ("RING", 45, 0, 12 - 3 * np.sqrt(0.5)),
        ("RING", 180, 30, 0 + np.sqrt(0.75) - 30),
    ],
)
def test_range_corrections_worked_by_geometry(
    catalogue, model, azimuth_deg, elevation_deg, expected_mm
):
    pattern = find_calibration(catalogue, model, "").pattern("G1")
    found = pattern.range_correction_m(
        *np.radians([[azimuth_deg, np.nan], [elevation_deg, np.nan]])
    )
    assert found[0] * 1000 == pytest.approx(expected_mm)
    assert np.isnan(found[1])


def test_a_relative_file_says_so():
    relative = parse_antex(TEXT.replace(b"\nA ", b"\nR "), "a")
    assert "relative to AOAD/M_T" in relative.warnings[0]
    assert "relative to AOAD/M_T" in find_calibration(relative, "RING", "").source


def test_damage_is_reported():
    cut = parse_antex(TEXT[:-200], "a")
    assert cut.warnings == ("a: skipped 1 damaged antenna.", "a: the file is cut short.")
    assert find_calibration(cut, "RING", "") is None
    with pytest.raises(InputError, match="DISH 1 NONE"):
        find_calibration(parse_antex(TEXT.replace(b"   -4.00", b"", 1), "a"), "DISH 1", "")
    for bad in (b"", TEXT[:300], TEXT.replace(b"1.4", b"2.0", 1)):
        with pytest.raises(InputError, match=r"a\.atx"):
            parse_antex(bad, "a.atx")


DOME = antenna("RING", "DOME", 70)


@pytest.mark.parametrize(
    ("more", "doubt"),
    [
        (DOME, ""),
        (DOME + DOME, ""),
        (DOME + antenna("OTHER", "NONE", 1)[:-90], ""),
        (DOME[:-90], "damaged"),
        (DOME[:90], "damaged"),
        (DOME.replace("TYPE / SERIAL NO\n", "TYPE / SER\n"), "damaged"),
        (DOME + antenna("RING", "DOME", 90), "twice"),
    ],
    ids=range(7),
)
def test_damage_is_in_doubt_only_if_it_may_change_the_calibration(more, doubt):
    found = find_calibration(parse_antex(TEXT + more.encode(), "a"), "RING", "DOME")
    assert doubt in found.doubt and bool(found.doubt) == bool(doubt)
    assert doubt or found.pattern("G1").offset_enu_m[2] == pytest.approx(0.07)


def test_a_frequency_whose_first_line_is_garbled_is_not_passed_over():
    text = TEXT + DOME.replace("START OF FREQUENCY", "START OF FREQ", 1).encode()
    with pytest.raises(InputError, match="RING DOME"):
        find_calibration(parse_antex(text, "a"), "RING", "DOME")


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.integers(0, len(TEXT)), st.integers(0, 70), st.text("0123456789 -.eG\n\0é", max_size=4))
def test_a_mutated_file_gives_numbers_or_our_error(at, lost, gained):
    try:
        catalogue = parse_antex(TEXT[:at] + gained.encode() + TEXT[at + lost :], "a")
        found = [find_calibration(catalogue, model, "DOME") for model in ("RING", "DISH 1")]
    except InputError as error:
        assert error.remedy
        return
    angles = np.linspace(0, 1.57, 9)
    for calibration in filter(None, found):
        assert np.abs(calibration.pattern("E5").range_correction_m(4 * angles, angles)).max() < 30


def test_the_real_catalogue(real):
    catalogue = parse_antex(real("antex/receivers.atx.gz"), "a")
    assert sum(not record.is_satellite for record in catalogue.records) == 219
    assert all("G1" in record.read_bands() for record in catalogue.records)
    pattern = find_calibration(catalogue, "TRM29659.00", "NONE").pattern("G1")
    assert pattern.offset_enu_m == pytest.approx((-0.00091, -0.00006, 0.09195))
    level_mm = pattern.range_correction_m(np.zeros(1), np.zeros(1)) * 1000
    assert level_mm == pytest.approx(14.80 + 0.06)


def test_an_antenna_whose_name_is_lost_does_not_replace_the_one_before():
    second = antenna("OTHER", "NONE", 500).replace("TYPE / SERIAL NO\n", "\n", 1)
    text = line("     1.4            M", "ANTEX VERSION / SYST") + line("", "END OF HEADER")
    catalogue = parse_antex((text + antenna("FIRST", "NONE", 60) + second).encode(), "made.atx")
    (record,) = catalogue.records
    assert record.read_bands()["G1"].offset_m[2] == pytest.approx(0.06)
