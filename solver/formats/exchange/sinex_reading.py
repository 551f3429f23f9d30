"""A SINEX solution as known points."""

import re

import numpy as np

from solver.core import Place, Remark
from solver.formats.exchange.vector_file import PointRecords
from solver.formats.products.sinex import SinexStation, other_motions, sinex_stations
from solver.formats.text import listed

_COVARIANCES = ("cxx", "cxy", "cxz", "cyy", "cyz", "czz")
# The IGS's frames are realisations of the ITRF of the same year.
_ITRF_YEARS = {"00": 2000, "05": 2005, "08": 2008, "14": 2014, "20": 2020}
_FRAME = re.compile(r"\b(?:ITRF ?(?:20)?|IG[Sbc])(00|05|08|14|20)\b(?!\S*\.atx|_)", re.IGNORECASE)
_OTHER_FRAME = re.compile(
    r"\b(?:ETRF|ETRS|GDA|NAD|SIRGAS|ITRF(?= ?(?:19)?[89]\d)) ?\d", re.IGNORECASE
)


def sinex_points(text: str, source: str, epoch: float | None) -> tuple[PointRecords, list[Remark]]:
    """Of a mark with several solutions, the one that held at the `epoch` of the survey."""
    if "%ENDSNX" not in text[-200:]:
        raise ValueError("it is cut short, with no %ENDSNX")
    if text.count("\n+SOLUTION/ESTIMATE") > 1:
        raise ValueError("it holds several solutions end to end")
    marks: dict[tuple[str, str], list[SinexStation]] = {}
    for station in sinex_stations(text):
        marks.setdefault((station.code, station.point), []).append(station)
    codes = [code for code, _ in marks]
    frame, remarks = _frame(text, source)
    for code, line in other_motions(text).items():
        said = f"the motion of {code} after an earthquake was not applied."
        remedy = "Give its coordinates at the epoch of the survey."
        remarks.append(Remark.doubt("unknown-record", Place(source, line), said, code, remedy))
    points: PointRecords = []
    undecided = []
    for (code, point), solutions in marks.items():
        chosen = solutions[-1]
        if epoch is not None and all(each.since for each in solutions[1:]):
            begun = [each for each in solutions[1:] if each.since and each.since <= epoch]
            chosen = max(begun, key=lambda each: each.since or 0.0, default=solutions[0])
        elif len(solutions) > 1:
            undecided.append(code)
        name = code if codes.count(code) == 1 else f"{code} {point}"
        points.append({"station": name, **_cells(chosen), **({"frame": frame} if frame else {})})
    if undecided:
        said = f"the last of several solutions was taken for {listed(undecided)}."
        remedy = "Give the year of the survey with --epoch, or remove the other solutions."
        remarks.append(Remark.doubt("several-solutions", Place(source), said, "solutions", remedy))
    said = "each station is weighted by its own covariance, without those between stations."
    return points, [*remarks, Remark.on_file("correlations", source, said)]


def sinex_comments(text: str) -> list[tuple[int, str]]:
    """The lines in which the file describes itself, with their numbers."""
    blocks = re.finditer(r"(?s)\n\+FILE/(?:REFERENCE|COMMENT)(.*?)\n-FILE/", text)
    return [
        numbered
        for block in blocks
        for numbered in enumerate(block[1].split("\n"), text.count("\n", 0, block.start()) + 2)
    ]


def frames_in_words(text: str) -> tuple[tuple[int, str], ...]:
    """The comments that name frames, if any is not a recent ITRF. They are taken as titles are."""
    comments = sinex_comments(text)
    others = [each for each in comments if _OTHER_FRAME.search(each[1])]
    return tuple(each for each in comments if others and (each in others or _FRAME.search(each[1])))


def _cells(station: SinexStation) -> dict[str, object]:
    cells: dict[str, object] = {
        **{axis: f"{value:.6f}" for axis, value in zip("xyz", station.xyz_m, strict=True)},
        **dict(zip(_COVARIANCES, station.covariance_m2[np.triu_indices(3)].tolist(), strict=True)),
        "epoch": f"{station.epoch:.4f}",
        "description": station.description,
        "line": station.line,
    }
    if station.velocity_m_a is not None:
        cells |= {f"v{a}": f"{v:.7f} m" for a, v in zip("xyz", station.velocity_m_a, strict=True)}
    return cells


def _frame(text: str, source: str) -> tuple[str, list[Remark]]:
    """SINEX has no field for it, so it is taken from the file's remarks if they name just one."""
    remarks = " ".join(words for _, words in sinex_comments(text))
    frames = {f"ITRF{_ITRF_YEARS[year]}" for year in _FRAME.findall(remarks)}
    if len(frames) == 1 and not _OTHER_FRAME.search(remarks):
        return frames.pop(), []
    said = "it does not single out its frame, so only the system of the control can name it."
    return "", [Remark.on_file("stated-system", source, said)]
