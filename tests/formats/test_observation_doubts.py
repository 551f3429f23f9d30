"""What a RINEX file says, and the reader cannot apply, is in doubt if a coordinate rests on it."""

import pytest

from solver.formats import read_file
from tests.formats.rinex_writer import body, event, header, height_line, line, save


def doubts(folder, text):
    parts = read_file(save(folder, text)).observations
    found = [doubt for part in parts for doubt in part.doubts]
    return {each.code: each.text for each in (*found, *(r for r in parts[0].remarks if r.in_doubt))}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("extra", "codes"),
    [
        (line("        1.6200        0.0000        0.0000", "ANTENNA DELTA H/E/N"), {"height"}),
        (line("                    TRM57971.00     NONE", "ANT #/TYPE"), {"antennas"}),
        (line("1,655 m", "ALTURA INCLINADA"), {"height"}),
        (height_line(1.62), {"height"}),
        (height_line(1.5), set()),
        (
            height_line(1.5).replace("     ANTENNA", "SLANTANTENNA"),
            {"height"},
        ),
        (line("ANOTHER", "MARKER NAME"), {"header"}),
        (line("True antenna height 1.734 m", "COMMENT"), {"height"}),
        (line("HI = 1,62", "COMMENT"), {"height"}),
        (line("Antenna height is slant", "COMMENT"), {"height"}),
        (line("Slant height 1.500", "COMMENT"), {"height"}),
        (line("Antenna height from mark to PHASE CENTER", "COMMENT"), {"height"}),
        (line("Antenna height 1.500 m", "COMMENT"), set()),
        (line("Slant height 1.553 m, reduced to the vertical", "COMMENT"), set()),
        (line("  1.0530      (antenna height)", "COMMENT"), set()),
        (line("Offset from BOTTOM OF ANTENNA to PHASE CENTER is 46.0 mm", "COMMENT"), set()),
        (line("converter 1.25", "COMENT"), set()),
        (line("firmware 4.85.1 of 12.03.2020", "VENDOR"), set()),
    ],
)
def test_header_lines(tmp_path, version, extra, codes):
    text = header(version, extra=extra) + body(version, range(0, 120, 30))
    found = doubts(tmp_path, text)
    assert set(found) == codes
    number = text[: text.rindex(extra)].count("\n") + 1
    assert all(f"line {number}:" in sentence for sentence in found.values())


def test_a_height_in_the_field_for_north(tmp_path):
    swapped = line("        0.0000        0.0000        1.5000", "ANTENNA: DELTA H/E/N")
    text = header(3).replace(height_line(1.5), swapped) + body(3, [0, 30])
    assert "wrong field" in doubts(tmp_path, text)["header"]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(("height_m", "codes"), [(1.9, {"stray-set-up"}), (1.5, set())])
def test_a_height_whose_event_line_is_lost(tmp_path, version, height_m, codes):
    text = (
        header(version) + body(version, [0, 30]) + height_line(height_m) + body(version, [60, 90])
    )
    assert set(doubts(tmp_path, text)) == codes


@pytest.mark.parametrize(
    ("flag", "lines"),
    [
        (3, line(" -3061641.5 4058613.6 3838748.7", "APPROX POSITION XYZ")),
        (4, line(f"{'999':20}ANOTHER RECEIVER", "REC # / TYPE / VERS")),
    ],
)  # fmt: skip
def test_a_new_site_or_receiver_under_the_old_name_is_another_occupation(tmp_path, flag, lines):
    first = line(" -3060698.4 4057489.1 3840703.4", "APPROX POSITION XYZ")
    first += line(f"{'123':20}ONE RECEIVER", "REC # / TYPE / VERS")
    text = (
        header(3, extra=first) + body(3, [0, 30]) + event(3, flag, lines) + body(3, [60, 90, 120])
    )
    assert [len(part.time_ns) for part in read_file(save(tmp_path, text)).observations] == [2, 3]
