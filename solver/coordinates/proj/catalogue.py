"""Finding a coordinate system by its name."""

import os
import re
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from solver.core import Floats, InputError, inner_record, to_geodetic
from solver.formats import heading_words

_KINDS = {
    "PROJECTED_CRS": "projected", "GEOGRAPHIC_2D_CRS": "geographic",
    "GEOGRAPHIC_3D_CRS": "geographic 3D", "GEOCENTRIC_CRS": "geocentric",
    "COMPOUND_CRS": "compound",
}  # fmt: skip
_OFFERED = 8  # in the error for a name that fits several


class UnknownSystem(InputError):
    """Words that name no system, or several."""


def unknown_system(text: str) -> UnknownSystem:
    return UnknownSystem(
        "Unknown system",
        f"'{text[:200]}' is not a coordinate system that PROJ knows.",
        "Give an EPSG code, such as EPSG:5186, or a name, such as Lambert-93.",
    )


@dataclass(frozen=True)
class SystemMatch:
    code: str  # `EPSG:2154`
    name: str  # `RGF93 v1 / Lambert-93`
    area: str  # where it is used
    kind: str  # `projected`, `geographic`, `geographic 3D`, `geocentric` or `compound`


@inner_record
class _Entry:
    match: SystemMatch
    names: tuple[str, ...]  # its own, then its aliases, each as words between blanks
    area: Any


def search_systems(
    text: str, limit: int = 20, near_xyz_m: Floats | None = None
) -> list[SystemMatch]:
    """EPSG's current systems whose code, name, alias or area has every word, the likeliest first.

    Those used at `near_xyz_m` come before all others.
    """
    place = None if near_xyz_m is None else to_geodetic(near_xyz_m)[:2]
    ranked = _ranked(text)
    ranked.sort(key=lambda pair: bool(place and not _covers(pair[1].area, *place)))
    return [entry.match for _, entry in ranked[:limit]]


def code_named(text: str) -> str:
    """The code of the system that a name singles out. Else InputError lists those that it fits."""
    ranked = _ranked(text)
    best = [entry for rank, entry in ranked if rank == ranked[0][0]]
    if best and ranked[0][0] <= 3:
        flat = [entry for entry in best if entry.match.kind != "compound"] or best
        # A datum's geographic and geocentric systems share its name, and the columns tell them
        # apart. Versions of a datum (`RGF93 v1`, `v2`) are one for a surveyor.
        if len({re.sub(r" v\d\w?(?= /)", "", entry.match.name) for entry in flat}) == 1:
            return flat[0].match.code
    if not ranked:
        raise unknown_system(text)
    offered = "; ".join(f"{e.match.code} {e.match.name}" for _, e in ranked[:_OFFERED])
    more = f"; and {len(ranked) - _OFFERED} more" if len(ranked) > _OFFERED else ""
    fault = "is not the name of a system" if len(ranked) == 1 else "does not single out a system"
    raise UnknownSystem(
        "Which system?",
        f"'{text}' {fault}. It fits: {offered}{more}.",
        "Give the code, or more of the name.",
    )


def named_systems() -> list[tuple[SystemMatch, list[str]]]:
    """Every system that is not compound, with its aliases.

    Areas of use are left out, which makes this ten times quicker to load than the whole catalogue.
    """
    query = "SELECT code, name, {} FROM {}_crs WHERE auth_name = 'EPSG' AND NOT deprecated"
    rows = _from_database(query.format("type", "geodetic"))
    rows += _from_database(query.format("'projected'", "projected"))
    matches = [SystemMatch(f"EPSG:{code}", name, "", kind) for code, name, kind in rows]
    matches = matches or [e.match for e in _entries() if e.match.kind != "compound"]
    aliases = _aliases()
    matches.sort(key=lambda match: int(match.code[5:]))
    return [(match, aliases.get(match.code[5:], [])) for match in matches]


def _ranked(text: str) -> list[tuple[int, _Entry]]:
    words = [word for word in _spaced(text).split() if word not in ("epsg", "zone")]
    found = [(rank, e) for e in _entries() if words and (rank := _rank(words, e)) is not None]
    kinds = list(_KINDS.values())
    found.sort(key=lambda pair: (pair[0], kinds.index(pair[1].match.kind), len(pair[1].names[0])))
    return found


def _rank(words: list[str], entry: _Entry) -> int | None:
    """How well the words fit a system; None if they do not. Lower is better.

    0  its code or its name                3  whole words of its name
    1  an alias, or its name and its kind  4  beginnings of words in its names
    2  its projection's name               5  beginnings of words in its names, area or kind
    """
    joined = "".join(words)
    bare = [name.replace(" zone ", "").replace(" ", "") for name in entry.names]
    if joined in (bare[0].replace("/", ""), entry.match.code[5:]):
        return 0
    kind = _spaced_kind(entry.match.kind)
    with_kind = bare[0] + kind.replace(" ", "")
    if joined in (name.replace("/", "") for name in (*bare, with_kind)):
        return 1
    if bare[0].endswith(f"/{joined}"):
        return 2
    if all(f" {word} " in entry.names[0] for word in words):
        return 3
    every_name = " ".join(entry.names)
    if all(_begins(word, every_name) for word in words):
        return 4
    area = entry.match.area.lower().replace("(", " ")
    with_area = f"{every_name} {area}{kind}"
    return 5 if all(_begins(word, with_area) for word in words) else None


def _begins(word: str, words: str) -> bool:
    return f" {word}{' ' if word.isdigit() else ''}" in words


def _spaced(name: str) -> str:
    """A name in lower case, with blanks around each word and number: `UTM32N` is ` utm 32 n `."""
    plain = name.lower() if name.isascii() else " ".join(heading_words(name))
    return f" {' '.join(re.findall(r'[a-z]+|[0-9]+|[^ -~]+', plain))} "


_spaced_kind = cache(_spaced)  # there are five kinds, and each search asks for every system's


def _covers(area: Any, latitude_deg: float, longitude_deg: float) -> bool:
    if area is None or not area.south <= latitude_deg <= area.north:
        return False
    return (longitude_deg - area.west) % 360 <= ((area.east - area.west) % 360 or 360)


@cache
def _entries() -> list[_Entry]:
    from pyproj.database import query_crs_info

    aliases = _aliases()
    entries: dict[str, _Entry] = {}
    for info in query_crs_info("EPSG", list(_KINDS)):  # type: ignore[arg-type]
        area = info.area_of_use
        match = SystemMatch(
            f"EPSG:{info.code}",
            info.name,
            (area.name or "") if area else "",
            _KINDS[info.type.name],
        )
        names = (info.name, *aliases.get(info.code, ()))
        spaced = tuple("/".join(map(_spaced, name.split(" / "))) for name in names)
        entries.setdefault(info.code, _Entry(match, spaced, area))
    return sorted(entries.values(), key=lambda entry: int(entry.match.code[5:]))


def _aliases() -> dict[str, list[str]]:
    """Other names by EPSG code, such as `LV95` and ESRI's names. pyproj does not list them."""
    aliases: dict[str, list[str]] = {}
    query = (
        "SELECT code, alt_name FROM alias_name WHERE auth_name = 'EPSG' AND table_name GLOB '*_crs'"
    )
    for code, alias in _from_database(query):
        aliases.setdefault(str(code), []).append(alias)
    return aliases


def _from_database(query: str) -> list[Any]:
    """Queries PROJ's own database. There are no rows if its layout has changed."""
    import sqlite3

    from pyproj.datadir import get_data_dir

    path = Path(get_data_dir().split(os.pathsep)[0], "proj.db")
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as db,
    ):
        return db.execute(query).fetchall()
    return []
