"""The points of a GeoJSON file. Their properties are accounted for as a table's columns are."""

import re
from collections.abc import Iterator
from typing import Any

from solver.core import Place, Remark
from solver.formats.exchange.map_features import MapPoint, map_table
from solver.formats.tables.headings import Heading
from solver.formats.tables.layout import Vocabulary
from solver.formats.tables.point_headings import names_sea_level
from solver.formats.tables.table import UserTable
from solver.formats.text import counted

# Other members of the document describe it, as the titles of a table do.
_STRUCTURE = (
    "type", "features", "geometry", "properties", "id", "bbox", "crs", "coordRefSys", "frame",
)  # fmt: skip
_DEFAULT_SYSTEMS = ("CRS84", "CRS84h")  # RFC 7946's own, which files get whatever they are in


def geojson_points(document: Any, source: str, vocabulary: Vocabulary) -> UserTable:
    features = document.get("features", [document])
    kinds = [(feature["geometry"] or {}).get("type") for feature in features]
    points = [feature for feature, kind in zip(features, kinds, strict=True) if kind == "Point"]
    ours = "verdict" in document  # gpsbp's properties only repeat the position and describe it
    places = [point["geometry"]["coordinates"] for point in points]
    marks = [
        MapPoint(0, [*map(_text, place)], _record(point, document, ours))
        for point, place in zip(points, places, strict=True)
    ]
    axes = _axes(places, [key for mark in marks for key in mark.properties], vocabulary)
    members = {} if ours else {k: v for k, v in document.items() if k not in _STRUCTURE}
    asides = [(0, f"{key.replace('_', ' ')}: {text}") for key, text in _flat(members).items()]
    if any(names_sea_level(text) for _, text in asides):
        axes[2] = axes[2]._replace(text="height", column="height")
    table = map_table(source, marks, axes, vocabulary, asides)
    return table.remarking(*_other_features(kinds, source), *_unplaced(features, source))


def _flat(members: Any, prefix: str = "") -> dict[str, str]:
    """Nested objects as further keys: `survey antenna_height`."""
    found: dict[str, str] = {}
    for key, value in members.items():
        nested = isinstance(value, dict)
        found |= _flat(value, f"{prefix}{key} ") if nested else {prefix + key: _text(value)}
    return found


def _unplaced(features: list[Any], source: str) -> Iterator[Remark]:
    for number, feature in enumerate(features, 1):
        values = _flat(feature.get("properties") or {}).values()
        if not feature["geometry"] and sum(bool(re.match(r"-?\d+\.\d", v)) for v in values) > 1:
            said = f"feature {number} has no geometry, so the numbers in it were not read."
            yield Remark.doubt("lost-row", Place(source), said, "no geometry")


def _record(feature: Any, document: Any, ours: bool) -> dict[str, str]:
    properties = _flat(feature.get("properties") or {})
    if ours:
        kept = ("name", "verdict", "global_position")  # the last says if it is only approximate
        properties = {key: properties[key] for key in kept if key in properties}
    shared = {key: _text(document[key]) for key in ("verdict", "frame") if document.get(key)}
    holders = (feature["geometry"], feature, document)
    if system := _system(
        next(filter(None, (h.get("crs") or h.get("coordRefSys") for h in holders)), "")
    ):
        shared["system"] = system
    if feature.get("id") is not None:
        shared["id"] = _text(feature["id"])
    return shared | properties


def _system(crs: Any) -> str:
    """Of the `crs` member that GeoJSON had before RFC 7946, and that QGIS still writes."""
    if not crs:
        return ""
    said = crs if isinstance(crs, str) else crs["properties"]
    name = str(said if isinstance(said, str) else next(iter(said.values())))
    if codes := re.findall(r"EPSG(?:::|:[\d.]+:|/0/|:)(\d+)\b", name, re.IGNORECASE):
        return f"EPSG:{'+'.join(codes)}"
    return "" if name.endswith(_DEFAULT_SYSTEMS) else name


def _axes(places: list[Any], keys: list[str], vocabulary: Vocabulary) -> list[Heading]:
    """East comes before north, whatever the system's own order. Heights are in metres above the
    ellipsoid, unless the file names a system, a kind of height or a unit."""
    in_degrees = all(abs(float(place[0])) <= 360 and abs(float(place[1])) <= 90 for place in places)
    plan = ("longitude", "latitude") if in_degrees else ("easting", "northing")
    unit = "deg" if in_degrees else ""
    named = {heading.column for heading in vocabulary.understand([*dict.fromkeys(keys)])}
    kind = "height" if named & {"system", "height_reference"} else "ellipsoidal_height"
    height = Heading("h", kind, "m" if in_degrees and "unit" not in named else "")
    return [*(Heading(column, column, unit) for column in plan), height]


def _other_features(kinds: list[Any], source: str) -> tuple[Remark, ...]:
    remarks = []
    for kind in dict.fromkeys(kind for kind in kinds if kind and kind != "Point"):
        said = f"only points are read, and not {counted(kinds.count(kind), f'{kind} feature')}."
        if kind in ("MultiPoint", "GeometryCollection"):
            remedy = "Save them as single points."
            remarks.append(Remark.doubt("unknown-record", Place(source), said, kind, remedy))
        else:
            remarks.append(Remark.on_file("unknown-record", source, said))
    return tuple(remarks)


def _text(value: Any) -> str:
    return "" if value is None else str(value)
