"""ANTEX 1.3 and 1.4 antenna calibrations. The file is indexed; an antenna is read on demand."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from solver.core import (
    CUT_SHORT,
    AntennaCatalogue,
    AntennaRecord,
    Floats,
    FrequencyCalibration,
    InputError,
    to_ns,
)
from solver.formats.products.sp3 import antenna_model
from solver.formats.tally import Tally
from solver.formats.text import counted

_NAME_LABEL = b"TYPE / SERIAL NO"
_LABEL_COLUMN = 58  # 60 by the standard; a label further left is a comment's text
_DEFAULT_REFERENCE = "AOAD/M_T"  # of a relative file that names none (ANTEX 1.4)
# No antenna's phase centre lies this far from its reference point, even on a satellite.
_LARGEST_VALUE_MM = 10_000.0
_REMEDY = "Download the ANTEX file again."


def parse_antex(text: bytes, source: str) -> AntennaCatalogue:
    """The antennas in a file's text."""
    opening = re.match(rb"\s*(\d\.\d+)\s.*ANTEX VERSION", text[:1000])
    if not opening:
        raise InputError("Not an ANTEX file", f"{source} has no ANTEX header.", _REMEDY)
    version = opening[1].decode()
    if not version.startswith("1."):
        raise InputError(
            "Unsupported version", f"{source} is ANTEX {version}.", "Use an ANTEX 1.4 file."
        )
    starts = _name_lines(text)
    indexed, lost = [], []
    for start, limit in zip(starts, [*starts[1:], len(text)], strict=False):
        end = _labelled_at(text, b"END OF ANTENNA", start, limit)
        if end >= 0 and (record := _index_record(text[start:end], source)):
            indexed.append((start, record))
        else:
            lost.append(text[start : start + 16].decode("latin-1").upper().strip())
    if not (records := tuple(record for _, record in indexed)):
        raise InputError("No calibrations", f"{source} holds no complete antenna.", _REMEDY)
    lost += [""] * (_count(text, b"START OF ANTENNA") - len(starts))  # their names are lost too
    tally = Tally(source)
    if lost:
        tally.note("records-skipped", f"skipped {counted(len(lost), 'damaged antenna')}.")
    if b"END OF ANTENNA" not in text[starts[-1] :]:
        tally.note(CUT_SHORT, "the file is cut short.")
        lost.append("")
    kind = _labelled(text[: starts[0]], b"PCV TYPE / REFANT").decode("latin-1").upper()
    reference = (kind[20:40].strip() or _DEFAULT_REFERENCE) if kind.startswith("R") else ""
    if reference:
        sentence = f"the calibrations are relative to {reference}, which suits short lines only."
        tally.note("relative-calibrations", sentence)
    first = next((at for at, record in indexed if record.is_satellite), None)
    code = b"" if first is None else _labelled(text[first : first + 2000], b"SINEX CODE")
    model = antenna_model([code])
    remarks = tally.remarks()
    return AntennaCatalogue(source, version, records, reference, remarks, (), model, tuple(lost))


def _count(text: bytes, label: bytes) -> int:
    """The lines with this label, comments aside."""
    return len(re.findall(label + rb" *\r?$", text, re.MULTILINE))


def _name_lines(text: bytes) -> list[int]:
    """Where each antenna's first line starts."""
    starts = []
    at = max(text.find(b"END OF HEADER"), 0)
    while (at := text.find(_NAME_LABEL, at + 1)) >= 0:
        start = text.rfind(b"\n", max(at - 100, 0), at) + 1 or at
        if at - start >= _LABEL_COLUMN:
            starts.append(start)
    return starts


def _labelled_at(text: bytes, label: bytes, start: int, limit: int) -> int:
    """Where the first such label stands within a span, comments aside; -1 if none does."""
    at = start
    while (at := text.find(label, at + 1, limit)) >= 0:
        if not text[at : at + 80].partition(b"\n")[0].rstrip().endswith(b"COMMENT"):
            return at
    return -1


def _labelled(text: bytes, label: bytes) -> bytes:
    """What precedes the first such label on its line, comments aside; empty if there is none."""
    at = -1
    while (at := text.find(label, at + 1)) >= 0:
        line = text[max(at - 100, 0) : at].rpartition(b"\n")[2]
        if len(line) >= _LABEL_COLUMN:
            return line
    return b""


def _index_record(text: bytes, source: str) -> AntennaRecord | None:
    line = text[:60].decode("latin-1").upper()
    serial = line[20:40].strip()
    is_satellite = bool(re.fullmatch(r"[A-Z]\d\d", serial) and line[40:].strip())
    model, radome = line[:16].strip(), line[16:20].strip()
    if is_satellite or (line[15:16].strip() and len(line[:20].rstrip()) < 20):
        model, radome = line[:20].strip(), ""
    preamble = text[: text.find(b"START OF FREQUENCY")]
    try:
        valid_ns = _read_date(preamble, b"VALID FROM"), _read_date(preamble, b"VALID UNTIL")
    except (ValueError, OverflowError):
        return None
    reader = _BandReader(text, " ".join(line[:20].split()), source)
    return AntennaRecord(model, radome or "NONE", serial, is_satellite, reader, valid_ns, source)


def _read_date(preamble: bytes, label: bytes) -> int | None:
    words = _labelled(preamble, label).split()
    if not words:
        return None
    year, month, day, hour, minute = map(int, words[:5])
    return to_ns(datetime(year, month, day, hour, minute))


@dataclass(frozen=True, repr=False)
class _BandReader:
    """Reads one antenna's numbers when called. Unlike a closure, it can go to another process."""

    text: bytes
    name: str
    source: str

    def __call__(self) -> dict[str, FrequencyCalibration]:
        try:
            return _read_bands(self.text)
        except (ValueError, ArithmeticError) as error:
            cause = f"{self.source}: the record of {self.name} cannot be read."
            raise InputError("Damaged calibration", cause, _REMEDY) from error


def _read_bands(text: bytes) -> dict[str, FrequencyCalibration]:
    azimuth_step = float(_labelled(text, b"DAZI"))
    first, last, step = map(float, _labelled(text, b"ZEN1 / ZEN2 / DZEN").split())
    zeniths = round((last - first) / step) + 1
    azimuths = round(360 / azimuth_step) + 1 if azimuth_step else 0
    bands = {}
    lines = [line for line in text.split(b"\n") if line.strip() and b"COMMENT" not in line[55:]]
    for at, line in enumerate(lines):
        if b"START OF FREQUENCY" not in line:
            continue
        offset, mean, *rows, end = lines[at + 1 : at + 4 + azimuths]
        north, east, up = map(float, offset[:30].split())
        variation = _read_rows(rows or [mean])
        if (
            b"END OF FREQUENCY" not in end
            or variation.shape[1] != zeniths
            or not step > 0 < zeniths - 1
            or not np.abs(np.append(variation, [north, east, up])).max() < _LARGEST_VALUE_MM
        ):
            raise ValueError("the grid is not the one announced")
        band = f"{line[3:4].decode().strip() or 'G'}{int(line[4:6])}"
        if band in bands:  # the lines between two antennas are lost
            raise ValueError("a frequency comes twice")
        bands[band] = FrequencyCalibration(
            (north / 1e3, east / 1e3, up / 1e3), np.linspace(first, last, zeniths), variation / 1e3
        )
    if not bands or len(bands) < _count(text, b"END OF FREQUENCY"):
        raise ValueError("a frequency is lost")
    return bands


def _read_rows(lines: list[bytes]) -> Floats:
    """The values after each row's azimuth or `NOAZI`. Large ones run together at their signs."""
    text = b"\n".join(lines).replace(b"NOAZI", b"0").replace(b"-", b" -").decode("latin-1")
    return np.loadtxt(text.split("\n"), ndmin=2, comments=None)[:, 1:]
