"""Header records that move the antenna, files that were joined, and Compact RINEX's variants."""

import re

import hatanaka
import pytest

from solver.formats.files import read_file
from solver.formats.packing import compact, decompressors
from tests.formats.rinex_writer import (
    body,
    event,
    header,
    height_line,
    line,
    mentions,
    plain,
    read,
    save,
    seconds_of,
    table,
)


def with_record(folder, content, label):
    return read(folder, plain(3, extra=line(content, label)))


@pytest.mark.parametrize(
    ("content", "label", "field", "value"),
    [
        ("      -90.0000", "ANTENNA: ZERODIR AZI", "antenna_azimuth_deg", 270),
        (
            "        0.0000        1.0000        0.0000",
            "ANTENNA: ZERODIR XYZ",
            "antenna_azimuth_deg",
            90,
        ),
        (
            "G L2W   0.0010       -0.0020        0.1200",
            "ANTENNA: PHASECENTER",
            "phase_centres_m",
            (("G2", (0.001, -0.002, 0.12)),),
        ),
        ("NON_PHYSICAL", "MARKER TYPE", "virtual", True),
        ("Virtual RINEX from the network", "COMMENT", "virtual", True),
        ("position checked by VRS", "COMMENT", "virtual", False),
        (
            "POSITION FROM RTCM 1006, station 7",
            "COMMENT",
            "position_source",
            "RTCM 1006, station 7",
        ),
        ("POSITION FROM THE RECEIVER", "COMMENT", "position_source", ""),
        (
            "        0.0000        0.0000        0.0000",
            "ANTENNA: DELTA X/Y/Z",
            "height_known",
            True,
        ),
        (
            "        0.0000        0.0000        1.0000",
            "ANTENNA: B.SIGHT XYZ",
            "height_known",
            True,
        ),
        ("G", "SYS / PCVS APPLIED", "height_known", True),
    ],
)
def test_records_that_are_applied_or_change_nothing(tmp_path, content, label, field, value):
    observations = with_record(tmp_path, content, label)
    assert (getattr(observations.station, field), observations.doubts) == (value, ())


@pytest.mark.parametrize(
    ("content", "label", "code"),
    [
        ("        0.0000        0.0000        1.2000", "ANTENNA: DELTA X/Y/Z", "height"),
        ("        0.5000        0.0000        0.8660", "ANTENNA: B.SIGHT XYZ", "tilt"),
        ("G PAGES              igs20.atx", "SYS / PCVS APPLIED", "antennas"),
        ("         south", "ANTENNA: ZERODIR AZI", "header"),
        ("G L1C   1.0000       -2.0000      120.0000", "ANTENNA: PHASECENTER", "header"),
    ],
)
def test_records_that_cannot_be_applied_are_doubts(tmp_path, content, label, code):
    (doubt,) = with_record(tmp_path, content, label).doubts
    assert (doubt.level, doubt.code, label in doubt.text) == ("flag", code, True)


@pytest.mark.parametrize("version", [2, 3])
def test_a_set_up_described_after_its_last_epoch_is_doubted(tmp_path, version):
    antenna = line(f"{'':20}LEIAR25.R3      LEIT", "ANT # / TYPE")
    late = read(tmp_path, plain(version) + event(version, 4, height_line(1.723) + antenna))
    assert [doubt.code for doubt in late.doubts] == ["height", "antennas"]
    assert "1.723 m" in late.doubts[0].text
    for harmless in (
        event(version, 4, height_line(1.5)),
        event(version, 3, line("NEXT", "MARKER NAME") + height_line(2.0)),
        event(version, 2) + event(version, 4, height_line(2.0)),
    ):
        assert read(tmp_path, plain(version) + harmless).doubts == ()


def test_a_height_entered_during_the_session_puts_the_zero_before_it_in_doubt(tmp_path):
    zero = plain(3).replace(height_line(1.5), line(f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"))
    text = zero + event(3, 4, height_line(1.7)) + body(3, [120, 150])
    first, second = read_file(save(tmp_path, text)).observations
    assert ([doubt.code for doubt in first.doubts], second.doubts) == (["height"], ())


def test_an_antenna_turned_during_the_session_starts_an_occupation(tmp_path):
    text = plain(3) + event(3, 4, line("180.0", "ANTENNA: ZERODIR AZI")) + body(3, [120, 150])
    parts = read_file(save(tmp_path, text)).observations
    assert [part.station.antenna_azimuth_deg for part in parts] == [0, 180]


def packed(text):
    return hatanaka.rnx2crx(text.encode()).replace(b"\r\n", b"\n")  # the same on Windows


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("first_form", "second_form", "step"),
    [
        (str.encode, str.encode, 7),
        (packed, packed, 41),
        (packed, str.encode, 83),
        (str.encode, packed, 131),
    ],
)
def test_files_joined_after_any_cut_give_no_wrong_value(
    tmp_path, version, first_form, second_form, step
):
    first, second = first_form(plain(version, [0, 30])), second_form(plain(version, [60, 90]))
    whole = table(read(tmp_path, plain(version)))
    later = table(read(tmp_path, second))
    for cut in range(len(first), first.index(b"MARKER NAME"), -step):
        found = table(read(tmp_path, first[:cut] + second))
        assert later.items() <= found.items() <= whole.items(), cut
        assert cut < len(first) or found == whole


def test_a_join_is_found_across_pieces_and_said(tmp_path, monkeypatch):
    monkeypatch.setattr(decompressors, "HEAD_BYTES", 97)
    monkeypatch.setattr(decompressors, "PIECE_BYTES", 97)
    first = plain(3, range(0, 3000, 30))
    for lost in (5, 40, 70):
        joined = read(tmp_path, first[:-lost] + plain(3, [3000]))
        assert seconds_of(joined) == list(range(0, 3001, 30))
        assert mentions(joined, "cut in mid-line")


def test_compact_rinex_3_1_with_picoseconds(tmp_path):
    clocked = re.sub(r"(?m)^(> 2021.*)$", r"\1      -0.000123456789", body(4, [60, 90]))
    text = header(4) + body(4, [0, 30]) + event(4, 4, line("a b", "COMMENT")) + clocked
    lines = packed(text).replace(b"3.0 ", b"3.1 ", 1).split(b"\n")
    start = next(at for at, each in enumerate(lines) if b"END OF HEADER" in each) + 1
    for clock_line in (1, 6, 13, 18):
        assert re.fullmatch(rb"(3&)?-?\d*", lines[start + clock_line])
        lines[start + clock_line] += b" 12345"
    assert table(read(tmp_path, b"\n".join(lines))) == table(read(tmp_path, text))


@pytest.mark.parametrize("version", [2, 3])
def test_crx2rnx_may_end_its_lines_as_on_windows(tmp_path, monkeypatch, version):
    def with_returns(stream):
        return (piece.replace(b"\n", b"\r\n") for piece in decompressors.pieces_of(stream))

    monkeypatch.setattr(compact, "pieces_of", with_returns)
    text = plain(version) + event(version, 4, height_line(3.0)) + body(version, [120, 150])
    parts = read_file(save(tmp_path, packed(text))).observations
    assert [part.station.antenna_enu_m[2] for part in parts] == [1.5, 3.0]
