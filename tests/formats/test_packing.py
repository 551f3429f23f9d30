"""Compressed files and archives: whole, cut, damaged and too large."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import threading
import tracemalloc
import zipfile

import hatanaka
import ncompress
import pytest

from solver.core.errors import Cancelled, InputError
from solver.core.time import to_datetime
from solver.formats.files import read_file
from solver.formats.first_look import sniff
from solver.formats.packing import unpacking as packing
from solver.formats.rinex.observation import occupations
from solver.sources.occupations import read_station
from tests.formats.rinex_writer import (
    START,
    body,
    event,
    header,
    line,
    mentions,
    plain,
    read,
    save,
    table,
)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        entry = tarfile.TarInfo("a")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def compact(data):
    """Hatanaka's form, less the time of packing, which would move every cut in a stream."""
    packed = hatanaka.rnx2crx(data).replace(b"\r\n", b"\n")  # the same on Windows
    return re.sub(rb"\d\d-\w{3}-\d\d \d\d:\d\d", b"01-Jan-20 00:00", packed, count=1)


STREAMS = {
    "gzip": gzip.compress,
    "compress": lambda data: ncompress.compress(data),
    "xz": lambda data: lzma.compress(data, preset=0),
    "Hatanaka": compact,
    "Hatanaka, gzip": lambda data: gzip.compress(compact(data)),
    "Hatanaka, compress": lambda data: ncompress.compress(compact(data)),
    "compress, gzip": lambda data: gzip.compress(ncompress.compress(data)),
}
PACKINGS = STREAMS | {
    "bzip2": bz2.compress,
    "gzip in two parts": lambda data: gzip.compress(data[:999]) + gzip.compress(data[999:]),
    "gzip with a tail": lambda data: gzip.compress(data) + b"\r\nok",
    "Hatanaka from Windows": lambda data: compact(data).replace(b"\n", b"\r\n") + b"\x1a",
    "tar, gzip": lambda data: gzip.compress(tarred(data)),
    "zip in zip": lambda data: zipped({"a.zip": zipped({"b.gz": gzip.compress(data)})}),
}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("form", PACKINGS)
def test_packing_is_told_by_content(tmp_path, version, form):
    text = plain(version, range(100)).encode()
    expected, found = read(tmp_path, text), read(tmp_path, PACKINGS[form](text))
    assert (table(found), found.warnings) == (table(expected), ())
    (kind,) = sniff(tmp_path / "file")
    assert (kind.kind, kind.version, kind.station) == ("obs", expected.version, expected.station)
    assert to_datetime(kind.first_epoch_ns) == START


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("form", STREAMS)
def test_a_cut_stream_gives_its_whole_epochs(tmp_path, version, form):
    text = plain(version, [n * n / 7 for n in range(200)]).encode()
    expected, packed = table(read(tmp_path, text)), STREAMS[form](text)
    for percent in (70, 84, 97):
        found = read(tmp_path, packed[: len(packed) * percent // 100])
        whole = {key: value for key, value in expected.items() if key[0] <= found.time_ns[-1]}
        if not mentions(found, "no last line end"):  # which a test below looks into
            assert table(found) == whole and mentions(found, "cut short")
        assert len(found.time_ns) > 50


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("ending", ["", "event"])
@pytest.mark.parametrize("blanks", [b"\n", b"\n\n", b"\r\n \r\n"])
def test_blank_lines_after_a_hatanaka_file_change_nothing(tmp_path, version, ending, blanks):
    last = event(version, 4, line("the end", "COMMENT")) if ending else ""
    text = (plain(version) + last).encode()
    found = read(tmp_path, compact(text) + blanks)
    assert (table(found), found.warnings) == (table(read(tmp_path, text)), ())


@pytest.mark.parametrize("version", [2, 3])
def test_a_hatanaka_file_cut_anywhere_gives_no_wrong_value(tmp_path, version):
    text = plain(version, [n * n / 7 for n in range(9)]).encode()
    expected, packed = table(read(tmp_path, text)), compact(text)
    assert len(table(read(tmp_path, packed[:-1]))) == len(expected) - 1
    assert mentions(read(tmp_path, packed[: packed.rindex(b"\n\n") + 2]), "cut short")
    for size in range(len(packed) - 120, len(packed)):
        found = read(tmp_path, packed[:size])
        assert table(found).items() <= expected.items()
        assert found.warnings or packed[:size].endswith(b"\n")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda data: zipped({"a": data})])
def test_damage_that_a_checksum_shows_is_refused(tmp_path, pack):
    packed = bytearray(pack(plain(3, range(300)).encode()))
    packed[len(packed) // 2] ^= 0x10
    with pytest.raises(InputError, match="amaged"):
        read(tmp_path, packed)


def test_a_cut_zip_is_explained(tmp_path):
    with pytest.raises(InputError, match="cut short or damaged"):
        read(tmp_path, zipped({"a": plain(3)})[:-30])


def test_members_that_cannot_be_used_are_named(tmp_path):
    members = {"a.21o": plain(2), "notes.txt": "hello", "b.21o": header(2), "__MACOSX/._a.21o": "x"}
    contents = read_file(save(tmp_path, zipped(members), "day.zip"))
    assert contents.observations[0].sources == (f"{tmp_path / 'day.zip'}/a.21o",)
    assert ["notes.txt" in contents.warnings[0], "b.21o" in contents.warnings[1]] == [True, True]
    assert len(contents.warnings) == 2


def test_nesting_is_limited(tmp_path):
    packed = plain(2).encode()
    for _ in range(packing.MAX_LAYERS):
        packed = gzip.compress(packed)
    assert len(read(tmp_path, packed).time_ns) == 4
    with pytest.raises(InputError, match="layers deep"):
        read(tmp_path, gzip.compress(packed))


@pytest.mark.parametrize("filler", [b"\0", b" ", b"\n", b"1"])
def test_a_file_that_unpacks_without_end_is_refused_in_little_memory(tmp_path, filler):
    block = gzip.compress(filler * (1 << 22))
    path = save(tmp_path, gzip.compress(gzip.compress(plain(3).encode()) + block * 2500))  # 10 GB
    tracemalloc.start()
    with pytest.raises(InputError, match=r"times its size|no readable epoch"):
        read_file(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


@pytest.mark.parametrize(
    ("limit", "words"), [("MAX_MEMBERS", "more than 2 files"), ("MAX_UNPACKED_BYTES", "GiB")]
)
def test_archive_limits(tmp_path, monkeypatch, limit, words):
    monkeypatch.setattr(packing, limit, 2)
    with pytest.raises(InputError, match=words):
        read(tmp_path, zipped(dict.fromkeys("abc", plain(2))))


@pytest.mark.parametrize("form", ["compress", "Hatanaka, compress"])
def test_stopping_early_leaves_no_thread(tmp_path, form):
    text = plain(3, range(3000), height_m=999).encode()
    before = threading.active_count()
    with pytest.raises(InputError, match="ANTENNA: DELTA"):
        read(tmp_path, STREAMS[form](text))
    assert sniff(tmp_path / "file")[0].problem and threading.active_count() == before


def test_reading_reports_progress_and_can_be_cancelled(tmp_path):
    def cancel(_):
        raise Cancelled

    path = save(tmp_path, compact(plain(3, range(3000)).encode()))
    events, before = [], threading.active_count()
    read_station([path], "base", progress=events.append)
    assert events[-1].fraction == 1
    with pytest.raises(Cancelled):
        read_station([path], "base", progress=cancel)
    assert threading.active_count() == before


@pytest.mark.parametrize("limit", ["MAX_EVENTS", "MAX_STRETCHES"])
def test_events_are_limited(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(occupations, limit, 3)
    with pytest.raises(InputError, match="changes of site"):
        read(tmp_path, plain(3) + (event(3, 2) + body(3, [200]) + event(3, 3) + body(3, [300])) * 3)
