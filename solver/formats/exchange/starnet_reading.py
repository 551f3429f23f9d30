"""Star*Net's GPS vectors: G0 describes one, G1 gives it, G2 and G3 weight it."""

import re
from collections.abc import Sequence

import numpy as np

from solver.core import Floats, Network, Place, Remark, Vector
from solver.formats.exchange.vector_file import (
    SET_UPS,
    VectorEntry,
    VectorFile,
    remarked,
    with_set_ups,
)
from solver.formats.text import shortened

# Inline options that bear only on angles, distances and coordinates, which are in doubt themselves.
_OF_OTHER_RECORDS = (
    "2D", "3D", "ORDER", "DELTA", "LONGITUDE", "REFRACTION", "INSTRUMENT", "EDM", "CURVE",
    "MAPMODE", "ECHO", "LWEIGHT", "ELEVATION", "RELATIVE", "PTOLERANCE",
)  # fmt: skip
_NO_LENGTHS = ("METERS", "METRES", "DMS", "GONS")  # after `.UNITS`, these leave a vector as it is


class _Options:
    """The inline options that are in force. Each may be abbreviated."""

    def __init__(self) -> None:
        self.data_on = True
        self.weighting = ""  # whether G2 and G3 are (co)variances, or sigmas and correlations
        self.separator = "-"

    def take(self, name: str, values: Sequence[str]) -> bool:
        """Whether the option is understood."""
        first = values[0] if values else ""
        if _means(name, "DATA") and first in ("", "ON", "OFF"):
            self.data_on = first == "ON" if first else not self.data_on
        elif not self.data_on:
            pass
        elif name == "GPS" and _means(first, "WEIGHT") and len(values) == 2:
            self.weighting = values[1]
        elif _means(name, "SEPARATOR") and len(first) <= 1:
            self.separator = first or "-"
        elif _means(name, "UNITS"):
            return all(_means(value, *_NO_LENGTHS) for value in values)
        else:
            return _means(name, *_OF_OTHER_RECORDS)
        return True


def starnet_vectors(text: str, source: str) -> VectorFile:
    true_names = dict(re.findall(r"^# (\S+) stands for (.+)$", text, re.MULTILINE))
    frame = re.search(r"^# .*\bin the frame (.+)\.$", text, re.MULTILINE)
    entries, remarks, comments, switched_off = [], [], [], []
    options, about = _Options(), ""
    ends: list[str] = []
    records: list[Floats] = []  # the numbers of G1, G2 and G3, as far as they have come
    for number, line in enumerate(text.split("\n"), 1):
        data, _, comment = line.partition("#")
        comments += [(number, comment)] * bool(comment)
        code, *fields = data.replace(",", " ").split() or [""]
        code, place = code.upper(), Place(source, number)
        if code.startswith("."):
            if not options.take(code[1:], [field.upper() for field in fields]):
                said = f"the option '{shortened(data.strip())}' was not applied."
                remarks.append(Remark.doubt("unknown-directive", place, said, data))
        elif code and not options.data_on:
            switched_off.append(number)
        elif code == "G0":
            about = line
        elif line.startswith(f"# {SET_UPS} "):
            about += f". {comment.strip()}"
        elif code in ("G1", "G2", "G3"):
            if len(records) != int(code[1]) - 1:
                raise ValueError(f"{code} on line {number} is out of order")
            if code == "G1":
                ends = _ends(fields.pop(0) if fields else "", options.separator, number)
            records.append(_three(fields, number))
            if len(fields) > 3 and re.fullmatch(r"[!*&]+|[\d.]+/[\d.]+", fields[3]):
                said = f"'{fields[3]}' after the numbers may weight or reduce them; not applied."
                remarks.append(Remark.doubt("unknown-directive", place, said, f"{code} endings"))
        elif code and not code.startswith("'"):
            said = f"the record '{shortened(data.strip())}' is no GPS vector, and was not used."
            remedy = "Give known points as control (--control)."
            remarks.append(Remark.doubt("unknown-record", place, said, f"{code} records", remedy))
        if len(records) == 3:
            base, rover = (true_names.get(name, name) for name in ends)
            session, status, verdict = remarked(about)
            vector = Vector(
                base,
                rover,
                records[0],
                _covariance(records[1], records[2], options.weighting),
                session,
                status=status,
                verdict=verdict,
                frame=frame[1] if frame else "",
            )
            entries.append(VectorEntry(with_set_ups(vector, about), str(place)))
            records, about = [], ""
    if records:
        raise ValueError("its last vector has no G2 or G3")
    if switched_off:
        said = f"the records after .DATA OFF were not used, from line {switched_off[0]} on."
        remarks.append(Remark.on_file("switched-off", source, said))
    asides = () if frame else tuple(comments)  # gpsbp's own comments list the job's settings
    return VectorFile(tuple(entries), Network(), tuple(remarks), source, asides)


def _means(word: str, *names: str) -> bool:
    """A single letter could begin several options, but only one of those that set units."""
    return any(name.startswith(word) and len(word) >= 2 - (name[0] in "UMW") for name in names)


def _ends(field: str, separator: str, line: int) -> list[str]:
    names = field.split(separator)
    if len(names) != 2 or not all(names):
        raise ValueError(f"on line {line}, '{field}' is not two names with '{separator}' between")
    return names


def _three(fields: Sequence[str], line: int) -> Floats:
    """A description may follow them, but not a further number."""
    numbers = []
    for field in fields:
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", field):
            break
        numbers.append(float(field.upper().replace("D", "E")))
    if len(numbers) != 3 or not np.isfinite(numbers).all():
        raise ValueError(f"line {line} has {len(numbers)} numbers before any description, not 3")
    return np.array(numbers)


def _covariance(diagonal: Floats, cross: Floats, weighting: str) -> Floats:
    xy, xz, yz = cross
    others = np.array([[0, xy, xz], [xy, 0, yz], [xz, yz, 0]])
    if weighting.startswith("CO"):
        return np.diag(diagonal) + others
    if weighting.startswith("ST"):
        return np.outer(diagonal, diagonal) * (np.eye(3) + others)
    raise ValueError("no line '.GPS WEIGHT COVARIANCE' says what G2 and G3 hold")
