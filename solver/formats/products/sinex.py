"""The station coordinates of a SINEX solution, with their velocities and covariances."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from solver.core import Floats, decimal_year, inner_record

# SOLUTION/ESTIMATE: index, type, code, point, solution, epoch, unit, constraint, value, sigma.
_ESTIMATE = re.compile(
    r" *(\d+) +(STA|VEL)([XYZ]) +(\S+) +(\S+) +(\S+) +(\d+:\d+:\d+) +(\S+) +\d +(\S+)(?: +(\S+))?"
)
_UNITS = {"STA": "m", "VEL": "m/y"}
_NO_DATE = "00:000:00000"

_Key = tuple[str, str, str]  # the site's code, the point's code and the number of the solution


@inner_record
class SinexStation:
    """One solution of a mark. A jump, as in an earthquake, starts another."""

    code: str
    point: str  # tells the marks of one site apart
    line: int
    xyz_m: Floats  # (3,)
    covariance_m2: Floats  # (3, 3)
    epoch: float  # of the coordinates, as a decimal year
    velocity_m_a: Floats | None  # (3,) a year
    since: float | None  # the start of its data, if the file says
    description: str


def is_sinex(text: str) -> bool:
    return text[:100].lstrip().startswith("%=SNX")


def sinex_stations(text: str) -> list[SinexStation]:
    """In the file's order. Raises ValueError for an estimate that cannot be read."""
    found: dict[_Key, dict[str, tuple[int, float, float]]] = {}
    firsts: dict[_Key, tuple[int, str]] = {}
    for line, row in _block(text, "SOLUTION/ESTIMATE")[1]:
        if not re.match(r" *\d+ +(STA|VEL)[XYZ] ", row):
            continue
        if not (fields := _ESTIMATE.fullmatch(row.rstrip())) or fields[8] != _UNITS[fields[2]]:
            raise ValueError(f"line {line} is no estimate in metres")
        index, kind, axis, code, point, solution, epoch, _, value, sigma = fields.groups()
        key = code.upper(), point, solution
        if kind + axis in found.setdefault(key, {}):
            raise ValueError(f"line {line} gives the {kind}{axis} of {code} a second time")
        found[key][kind + axis] = int(index), _number(value), _number(sigma or "0")
        if kind == "STA" and firsts.setdefault(key, (line, epoch))[1] != epoch:
            raise ValueError(f"line {line} is for another epoch than the rest of {code}")
    for key, values in found.items():
        kinds = ("STA", "VEL") if any(name[0] == "V" for name in values) else ("STA",)
        if lacking := [k + axis for k in kinds for axis in "XYZ" if k + axis not in values]:
            raise ValueError(f"it has no {lacking[0]} for {key[0]}")
    starts = {
        (words[0].upper(), words[1], words[2]): _year(words[4])
        for _, row in _block(text, "SOLUTION/EPOCHS")[1]
        if len(words := row.split()) > 4 and words[4] != _NO_DATE
    }
    names = {row[1:5].strip().upper(): row[21:43].strip() for _, row in _block(text, "SITE/ID")[1]}
    covariances = _covariances(text, [[v[f"STA{a}"] for a in "XYZ"] for v in found.values()])
    return [
        SinexStation(
            key[0],
            key[1],
            firsts[key][0],
            np.array([values[f"STA{axis}"][1] for axis in "XYZ"]),
            covariance_m2,
            _year(firsts[key][1]),
            np.array([values[f"VEL{axis}"][1] for axis in "XYZ"]) if "VELX" in values else None,
            starts.get(key),
            names.get(key[0], ""),
        )
        for (key, values), covariance_m2 in zip(found.items(), covariances, strict=True)
    ]


def other_motions(text: str) -> dict[str, int]:
    """The sites that have terms of motion after an earthquake, each with the line of the first."""
    rows = _block(text, "SOLUTION/ESTIMATE")[1]
    terms = ((line, re.match(r" *\d+ +[AT](?:LOG|EXP)_[ENUH] +(\S+)", row)) for line, row in rows)
    return {found[1].upper(): line for line, found in [*terms][::-1] if found}


def _covariances(text: str, stations: list[list[tuple[int, float, float]]]) -> Floats:
    """(station, 3, 3) from each coordinate's index, value and sigma, and from the matrix if that
    holds covariances or correlations. Only the rows near its diagonal are read."""
    sigmas_m = np.array([[sigma for *_, sigma in each] for each in stations]).reshape(-1, 3)
    matrices = np.tile(np.eye(3), (len(stations), 1, 1))
    title, rows = _block(text, "SOLUTION/MATRIX_ESTIMATE")
    is_covariance = "COVA" in title
    places = {
        index: (station, axis)
        for station, each in enumerate(stations)
        for axis, (index, *_) in enumerate(each)
    }
    if is_covariance:
        matrices *= sigmas_m[:, None] ** 2
    for _, row in rows if is_covariance or "CORR" in title else ():
        first, second, *values = row.split()
        if not (one := places.get(int(first))):
            continue
        for index, value in enumerate(values, int(second)):
            other = places.get(index)
            # A matrix of correlations has the sigmas on its diagonal.
            if other and other[0] == one[0] and (is_covariance or other != one):
                matrices[*one, other[1]] = matrices[*other, one[1]] = _number(value)
    return matrices if is_covariance else matrices * sigmas_m[:, None] * sigmas_m[:, :, None]


def _block(text: str, name: str) -> tuple[str, Iterator[tuple[int, str]]]:
    """The rest of its first line, and its rows of data with their line numbers."""
    before, _, after = text.partition(f"\n+{name}")
    title, *rows = after.partition(f"\n-{name}")[0].split("\n")
    numbered = enumerate(rows, before.count("\n") + 3)
    return title, ((line, row) for line, row in numbered if row.strip() and row[0] != "*")


def _number(text: str) -> float:
    if not np.isfinite(value := float(text.upper().replace("D", "E"))):
        raise ValueError(f"'{text}' is not a number")
    return value


def _year(date: str) -> float:
    """From `YY:DDD:SSSSS`."""
    year, day, seconds = map(int, date.split(":"))
    year += 0 if year > 99 else 2000 if year <= 50 else 1900
    return decimal_year(datetime(year, 1, 1) + timedelta(day - 1, seconds))
