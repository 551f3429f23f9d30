"""Recordings become occupations: named, corrected from the field book, and labelled."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from pathlib import PurePath
from typing import Any

from solver.campaign.planning.field_data import FieldData, LocatedObservations
from solver.campaign.planning.labels import make_labels, select
from solver.campaign.planning.naming import separate_marks
from solver.campaign.planning.plan import Occupation
from solver.campaign.project import Correction
from solver.core import (
    AntennaCatalogue,
    InputError,
    also_leaving_out,
    enu_axes,
    format_time,
    name_key,
    same_name,
)
from solver.models import find_calibration, names_an_antenna

# RINEX file names begin with the station: `delf0010.21o`, `DELF00NLD_R_2021…`.
_RINEX_NAME = re.compile(
    r"(\w{4})\d{3}\w(?:\d\d)?\.\d\d[od]|(\w{4}\d\d[a-z]{3})_[rsu]_\d{11}", re.I
)


def from_headers(data: FieldData) -> list[Occupation]:
    """An occupation for each recording, as its header describes it."""
    paths = [_path(each.observations.sources[0]) for each in data.recordings]
    return [
        _from_header(index, recording, _shortest_tail(paths[index], paths))
        for index, recording in enumerate(data.recordings)
    ]


def apply_corrections(
    occupations: Sequence[Occupation], corrections: Sequence[Correction], data: FieldData
) -> tuple[list[Occupation], list[Correction]]:
    """The corrected occupations, and the corrections that selected nothing.

    A later correction overrides an earlier one. A renaming selects by the names before any
    correction, so that two can be swapped. Every other correction selects by the names after
    renaming.
    """
    current = list(occupations)
    original = labelled(separate_marks(current, data)[0])
    chosen: dict[int, list[Occupation]] = {}
    for number, correction in enumerate(corrections):
        if correction.name:
            chosen[number] = select(correction.occupation, original, _answers_to)
            for each in chosen[number]:
                current[each.index] = _changed(current[each.index], "name", station=correction.name)
    renamed = labelled(separate_marks(current, data)[0])
    unmatched = []
    for number, correction in enumerate(corrections):
        if number not in chosen:
            chosen[number] = select(correction.occupation, renamed, _answers_to) or select(
                correction.occupation, original, _answers_to
            )
        if not chosen[number]:
            unmatched.append(correction)
        for each in chosen[number]:
            current[each.index] = _corrected(current[each.index], correction)
    return current, unmatched


def select_occupations(selector: str, occupations: Sequence[Occupation]) -> list[Occupation]:
    """The occupations that a station's or a file's name picks, with or without `@` and a time."""
    return select(selector, occupations, _answers_to)


def labelled(occupations: Sequence[Occupation]) -> list[Occupation]:
    names = [each.station for each in occupations]
    groups = [name_key(name) for name in names]
    labels = make_labels(names, groups, [each.start_ns for each in occupations])
    return [replace(each, label=label) for each, label in zip(occupations, labels, strict=True)]


def with_calibration(occupation: Occupation, catalogue: AntennaCatalogue | None) -> Occupation:
    serial = "" if "antenna" in occupation.corrected else occupation.header.antenna_serial
    try:
        found = catalogue and find_calibration(catalogue, occupation.antenna, "", serial)
    except InputError:  # a damaged record: each of its baselines will say so
        found = None
    return replace(occupation, calibrated=bool(found))


def _from_header(index: int, recording: LocatedObservations, file: str) -> Occupation:
    observations = recording.observations
    header, start_ns = observations.station, int(observations.time_ns[0])
    code = recording.code
    name = header.marker or _name_in(file)
    known_antenna = names_an_antenna(header.antenna)
    has_phase = any(system.flags for system in observations.systems.values())
    no_phase = f"{observations.sources[0]} has no carrier phase of the systems chosen."
    return Occupation(
        label=name,
        key=f"{file}@{format_time(start_ns)}",
        index=index,
        station=name,
        antenna=f"{header.antenna} {header.radome or 'NONE'}" if known_antenna else "",
        height_m=header.antenna_enu_m[2],
        slant=None,
        corrected=(),
        header=header,
        calibrated=False,
        files=observations.sources,
        start_ns=start_ns,
        end_ns=int(observations.time_ns[-1]),
        epochs=len(observations.time_ns),
        interval_s=observations.interval_s,
        systems="".join(observations.systems),
        code_xyz_m=recording.code_xyz_m,
        why_unused=recording.problem if has_phase else no_phase,
        code_sigma_m=(code.sigma_horizontal_m, code.sigma_vertical_m) if code else (inf, inf),
        is_stop=recording.walk is not None,
    )


def _corrected(occupation: Occupation, correction: Correction) -> Occupation:
    if correction.antenna:
        antenna = " ".join(correction.antenna.upper().split())
        occupation = _changed(occupation, "antenna", antenna=antenna)
    height_m = correction.slant.height_m if correction.slant else correction.height_m
    if height_m is not None:
        mark_m = occupation.code_xyz_m
        if mark_m is not None:
            mark_m = mark_m - (height_m - occupation.height_m) * enu_axes(mark_m)[2]
        occupation = _changed(
            occupation, "height", height_m=height_m, slant=correction.slant, code_xyz_m=mark_m
        )
    if correction.excluded or correction.cuts:  # these add to those of earlier corrections
        occupation = also_leaving_out(occupation, correction.excluded, correction.cuts)
    if correction.skip:
        return replace(occupation, why_unused="skipped, as asked", skipped=True)
    return occupation


def _changed(occupation: Occupation, what: str, **values: Any) -> Occupation:
    return replace(occupation, corrected=tuple(sorted({*occupation.corrected, what})), **values)


def _answers_to(occupation: Occupation, name: str) -> bool:
    """Whether the name is its station's, or ends the path of one of its files or their archive."""
    tail = _path(name).removeprefix("/./").casefold().lstrip("/")
    return same_name(occupation.station, name) or any(
        path.endswith(f"/{tail}") or (tail.endswith(".zip") and f"/{tail}/" in path)
        for path in (_path(file).casefold() for file in occupation.files)
    )


def _path(source: str) -> str:
    return "/" + source.replace("\\", "/").lstrip("/")


def _shortest_tail(path: str, paths: Sequence[str]) -> str:
    """The file's name, with as many of its folders as tell it from other files."""
    parts = path.split("/")
    others = [other.casefold() for other in paths if other != path]
    tails = ("/".join(parts[-depth:]) for depth in range(1, len(parts)))
    unique = (t for t in tails if not any(other.endswith(f"/{t}".casefold()) for other in others))
    return next(unique, path[1:])


def _name_in(file: str) -> str:
    name = PurePath(file).name
    found = _RINEX_NAME.match(name)
    return (found[1] or found[2]).upper() if found else name.split(".")[0]
