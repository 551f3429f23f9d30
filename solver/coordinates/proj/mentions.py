"""The coordinate systems that a line of free text names, in whatever language it is written."""

import re
from collections import defaultdict
from functools import cache
from typing import NamedTuple

from solver.coordinates.proj.catalogue import SystemMatch, named_systems

_CODE = re.compile(
    r"\b(EPSG|ESRI|SRID)\W{0,3}(\d{4,6})(?:\s*\+\s*(?:EPSG\W*)?(\d{4,5}))?", re.IGNORECASE
)
_DEFINITION = re.compile(r"\+proj=.*|\b(?:PROJ|GEOG|COMPD_|GEOC)CR?S\[.*")
_UTM_ZONE = re.compile(r"\bUTM\W{0,2}(?:[^\W\d]+\W+)?(\d\d?) ?([NS]\b)?", re.IGNORECASE)
_EPOCH = re.compile(
    r"(?:\b[eé]po\w*|эпох\w*|元期|历元|@)[\W_]{0,3}((?:19|20)\d\d(?:[.,]\d+)?)(?![\d-])",
    re.IGNORECASE,
)
# A label such as `Datum:` with the words after it, or a well-known name in another script.
_ANNOUNCED = re.compile(
    r"(?:\b(?:datum|crs|srs|(?:koordinaten|bezugs)system|(?:coordinate|reference) (?:system|frame)"
    r"|proje[ck]tion|(?:système|sistema) de \w+|система координат)|좌표계|坐标系|座標系)"
    r"\s*[:：=]\s*([^\W\d][^,;\t]*)|(\b[МM]?СК[- ]?\d\d|\w*測地系|北京54|西安80)",
    re.IGNORECASE,
)
_LONGEST_NAME_WORDS = 9


class Mention(NamedTuple):
    """Words that name a system, or several that share a datum or a projection."""

    words: str
    definition: str = ""  # as `find_system` takes it; empty if the words fit several
    names: tuple[str, ...] = ()  # of the systems that they fit; none if PROJ knows of none


def systems_mentioned(text: str) -> list[Mention]:
    """The systems that a text names: by definition, or else by code, or else by EPSG name."""
    if found := _DEFINITION.search(text):
        return [Mention(found[0][:30], found[0].strip().strip('",;'))]
    if codes := [*_CODE.finditer(text)]:
        return [
            Mention(
                c[0],
                f"{c[1].upper().replace('SRID', 'EPSG')}:{c[2]}" + (f"+{c[3]}" if c[3] else ""),
            )
            for c in codes
        ]
    if len(re.findall(r"[^\W\d]", text)) < 2 or not re.search(r"\d|[A-Z]{3}|\S \S|[:：=]|系", text):
        return []  # without loading the catalogue
    return _by_name(text) or _announced(text)


def _announced(text: str) -> list[Mention]:
    """The system named after a label such as `Datum:`.

    There, even a town's name or an unknown name counts as a statement of the system.
    """
    if not (found := _ANNOUNCED.search(text[:1000])):
        return []
    words = (found[1] or found[2]).strip(' ."')
    if re.search(r"\d[./-]\d|\d{1,2}\b.* (19|20)\d\d$", words):  # in German, `Datum` is a date
        return []
    return [_mention(words, _index().get(compact(words), []) if words.isascii() else [])]


def _mention(words: str, matches: list[SystemMatch]) -> Mention:
    names = tuple(dict.fromkeys(match.name for match in matches))
    is_one = len({_unversioned(name) for name in names}) == 1
    return Mention(words, matches[0].code if is_one else "", names)


def _by_name(text: str) -> list[Mention]:
    text = _UTM_ZONE.sub(lambda zone: f"UTM zone {zone[1]}{zone[2] or ''}", text[:1000])
    words = [*re.finditer(r"[A-Za-z]+|\d+|(?<=\d)\+", text)]
    mentions, at = [], 0
    while at < len(words):
        for end in range(min(at + _LONGEST_NAME_WORDS, len(words)), at, -1):
            written = text[words[at].start() : words[end - 1].end()]
            if _is_distinct(written) and (matches := _index().get(compact(written))):
                written += ")" * (written.count("(") > written.count(")"))
                mentions.append(_mention(written, matches))
                at = end - 1
                break
        at += 1
    return mentions


def epoch_mentioned(text: str) -> float | None:
    found = _EPOCH.search(text)
    return float(found[1].replace(",", ".")) if found else None


def compact(name: str) -> str:
    """`NAD83(2011) / UTM zone 10N` as `nad832011utm10n`."""
    return re.sub(r"zone|[^a-z\d+]", "", _unversioned(name).lower())


def _unversioned(name: str) -> str:
    return re.sub(r" v\d\w?\b", "", name)


def _is_distinct(written: str) -> bool:
    """Whether words look like a system's name. Many datums share theirs with a town."""
    has_letters = len(re.findall("[A-Za-z]", written)) > 1
    return has_letters and (
        bool(re.search(r"\d\d", written))
        or written in ("DHDN", "MGI", "NTF", "OSGB", "S-JTSK")
        or len(written.split()) > 2
        or "/" in written
    )


@cache
def _index() -> dict[str, list[SystemMatch]]:
    """Each name and alias, and the name of each projection without its datum's."""
    index: dict[str, list[SystemMatch]] = defaultdict(list)
    parts: dict[str, list[SystemMatch]] = defaultdict(list)
    for match, names in named_systems():
        index[compact(match.name)].append(match)
        if " / " in match.name:
            projection = compact(match.name.partition(" / ")[2])
            parts[projection].append(match)
            if re.fullmatch(r"utm\d+[ns]", projection):
                parts[projection[:-1]].append(match)
        for alias in names:
            parts[compact(alias)].append(match)
    return parts | index
