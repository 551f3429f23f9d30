"""Lengths with their units, and other values that a form, a flag and a project file share."""

import pytest
from pyproj import Transformer

from gpsbp_tui.fields import fields_of
from solver.core import InputError, Sector, Settings, Slant
from solver.formats import parse_length, parse_position, parse_slant
from solver.project import load_project

SLANT = Slant(slant_m=1.687, radius_m=0.1698, offset_m=0.0444)


@pytest.mark.parametrize(
    ("text", "length_m"),
    [
        ("1,634", 1.634), ("1.634m", 1.634), ("163.4 cm", 1.634), ("20mm", 0.02), ("5 ft", 1.524),
        ("5' 4\"", 1.6256), ("5ft 4in", 1.6256), ("64 in", 1.6256), ("-5 cm", -0.05),
    ],
)  # fmt: skip
def test_lengths(text, length_m):
    assert parse_length(text) == pytest.approx(length_m, abs=1e-9)


@pytest.mark.parametrize("text", ["", "ft", "5 deg", "1.5+0.3", "5' 4", "1m80", "1,2,3 ft"])
def test_not_lengths(text):
    with pytest.raises(InputError):
        parse_length(text)


def test_a_field_in_metres_takes_other_units():
    (field,) = (each for each in fields_of(Settings) if each.key == "tolerance_horizontal")
    assert (field.read("15mm"), field.read("0.015 m")) == (0.015, 0.015)
    assert parse_slant("1.687m/169.8mm/44.4mm") == SLANT
    wanted = Transformer.from_crs(4979, 4978).transform(36.35, 127.4, 91.44)
    assert parse_position("36.35 127.4 300 ft") == pytest.approx(wanted, abs=1e-4)


def test_a_project_file_takes_values_as_they_are_typed(tmp_path):
    (path := tmp_path / "job.toml").write_text(
        'format = "gpsbp-project"\nversion = 3\nkind = "baseline"\n[settings]\n'
        'base_xyz_m = [36.35, 127.4, 90]\nobstructions = ["N..NE@8"]\n'
        '[settings.base]\nslant = "1.687/0.1698/0.0444"\n[settings.rover]\nheight_m = "5 ft"\n'
    )
    settings = load_project(path).settings
    wanted = Transformer.from_crs(4979, 4978).transform(36.35, 127.4, 90)
    assert settings.base_xyz_m == pytest.approx(wanted, abs=1e-4)
    assert (settings.base.slant, settings.rover.height_m) == (SLANT, 1.524)
    assert settings.obstructions == (Sector(0, 45, 8),)
