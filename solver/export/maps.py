"""GeoJSON (RFC 7946) and KML 2.2. Both put longitude before latitude.

Positions are in the survey's frame, which a map cannot tell from WGS 84.
"""

import html
import json
from collections.abc import Iterator, Sequence
from typing import Any

from solver.coordinates import transform_points
from solver.core import Floats, inner_record, precision_95_m, to_geodetic
from solver.export.json_forms.values import iso_times
from solver.export.provenance import provenance_json, provenance_remarks
from solver.export.xml_tree import comment, document, element
from solver.report import Survey, SurveyPath, SurveyPoint

# A line's colour, as opacity, blue, green and red; and its width.
_LINE_STYLES = {
    "used": ("ffa05a1f", 2),
    "unused": ("ff2828c6", 2),
    "fixed": ("ff32a028", 4),
    "float": ("ff0a8cf0", 1),
}
# KML has a folder for each kind of feature. Those that are not here are named as their kind.
_FOLDERS = {"station": "Stations", "baseline": "Baselines", "epoch": "Epochs"}


@inner_record
class _Feature:
    kind: str  # a point's, `baseline`, `path` or `epoch`
    name: str
    places: list[Sequence[float]]  # latitude, longitude and ellipsoidal height; one for a point
    properties: dict[str, Any]
    style: str = ""  # of a line
    above_sea_m: Sequence[float] = ()  # for each place of a track, if its job has such heights


def geojson(survey: Survey) -> str:
    def geometry(places: list[Sequence[float]]) -> dict[str, Any]:
        rounded = [[round(lon, 9), round(lat, 9), round(h, 4)] for lat, lon, h in places]
        if len(rounded) == 1:
            return {"type": "Point", "coordinates": rounded[0]}
        return {"type": "LineString", "coordinates": rounded}

    features = [
        {
            "type": "Feature",
            "geometry": geometry(feature.places),
            "properties": {"kind": feature.kind, **feature.properties},
        }
        for feature in _features(survey)
    ]
    collection = {
        "type": "FeatureCollection",
        "name": survey.title,
        "verdict": survey.verdict,
        "reasons": survey.reasons,
        "provenance": provenance_json(survey),
        "features": features,
    }
    return json.dumps(collection, indent=None if survey.path else 1, allow_nan=False) + "\n"


def kml(survey: Survey) -> str:
    """KML's heights are above sea level. Only a track that has such heights is drawn in the air.

    A description is shown as HTML, so it is escaped once more than the XML around it.
    """
    features = list(_features(survey))
    styles = []
    for name, (colour, width) in _LINE_STYLES.items():
        styles.append(element("Style", element("LineStyle", color=colour, width=width)))
        styles[-1].set("id", name)
    kinds = dict.fromkeys(feature.kind for feature in features)
    folders = {kind: element("Folder", name=_FOLDERS.get(kind, kind.title())) for kind in kinds}
    if "epoch" in folders:  # thousands of pins would hide the path
        folders["epoch"] = element("Folder", name=_FOLDERS["epoch"], visibility=0)
    for feature in features:
        places = _kml_places(feature, with_heights=bool(survey.path))
        facts = (html.escape(f"{key}: {value}") for key, value in feature.properties.items())
        leaves = {"name": feature.name, **({"visibility": "0"} if feature.kind == "epoch" else {})}
        leaves["description"] = "<br>".join(facts)
        geometry = element("Point", **places)
        if len(feature.places) > 1:
            geometry = element("LineString", tessellate=1, **places)
            leaves["styleUrl"] = f"#{feature.style}"
        folders[feature.kind].append(element("Placemark", geometry, **leaves))
    words = [survey.global_verdict, *survey.reasons]
    if survey.path and not features[0].above_sea_m:
        words.append("The heights are ellipsoidal, so the track is drawn on the ground.")
    content = element(
        "Document",
        *map(comment, provenance_remarks(survey)),
        *styles,
        *folders.values(),
        name=survey.title,
        description=html.escape(" ".join(words)),
    )
    return document(element("kml", content), xmlns="http://www.opengis.net/kml/2.2")


def _kml_places(feature: _Feature, with_heights: bool) -> dict[str, str]:
    places = [f"{lon:.9f},{lat:.9f}" for lat, lon, _ in feature.places]
    if with_heights:
        heights_m = feature.above_sea_m or [place[2] for place in feature.places]
        places = [f"{at},{height_m:.4f}" for at, height_m in zip(places, heights_m, strict=True)]
    mode = {"altitudeMode": "absolute"} if feature.above_sea_m else {}
    return {**mode, "coordinates": " ".join(places)}


def _properties(survey: Survey, point: SurveyPoint) -> dict[str, Any]:
    horizontal_m, vertical_m = point.precision_95_m
    properties: dict[str, Any] = {
        "name": point.name,
        **point.details,
        "role": point.role,
        "status": point.status or None,
        "verdict": point.verdict,
        "horizontal_95_m": round(horizontal_m, 4),
        "vertical_95_m": round(vertical_m, 4),
    }
    if point.kind != "event" and point.name in survey.descriptions:
        properties["description"] = survey.descriptions[point.name]
    if survey.only_local:
        properties["global_position"] = "approximate"
    if grid := survey.coordinates:
        properties["grid_system"] = grid.system
        for axis, value in zip(grid.axes, survey.on_grid(point), strict=True):
            properties[axis.name.replace(" ", "_")] = float(axis.format(value))
    return properties


def _features(survey: Survey) -> Iterator[_Feature]:
    """The points, and then the path or else the vectors. Vectors would hide a path."""
    count = len(survey.points)
    above_sea_m = _above_sea_m(survey, survey.path) if survey.path else []
    for index, point in enumerate(survey.points):
        place, properties = survey.geodetic(point), _properties(survey, point)
        yield _Feature(
            point.kind, point.name, [place], properties, "", above_sea_m[index : index + 1]
        )
    if survey.path:
        yield from _path(survey.path, above_sea_m[count:])
        yield from _epochs(survey.path, above_sea_m[count:])
    else:
        yield from _baselines(survey)


def _above_sea_m(survey: Survey, path: SurveyPath) -> list[float]:
    """The orthometric heights of the points, then of the epochs; empty if the job has none."""
    if not survey.coordinates or not survey.coordinates.axes[2].is_orthometric:
        return []
    places_m: list[Floats] = [*(point.xyz_m for point in survey.points), *path.xyz_m]
    named = {f"position {number}": xyz_m for number, xyz_m in enumerate(places_m, 1)}
    grid = transform_points(named, survey.grid)
    return [float(grid.points[name][2]) * grid.axes[2].unit_size for name in named]


def _baselines(survey: Survey) -> Iterator[_Feature]:
    """A line for each vector, even an unused one that ends on a mark without coordinates."""
    places: dict[str, Sequence[float]] = {
        name: survey.geodetic(point) for name, point in survey.stations.items()
    }
    for line in survey.lines:
        vector = line.vector
        if line.result:
            places.setdefault(vector.base, to_geodetic(line.result.base.mark_xyz_m))
            places.setdefault(vector.rover, to_geodetic(line.result.rover.mark_xyz_m))
        properties = {
            "from": vector.base,
            "to": vector.rover,
            "length_m": round(vector.length_m, 4),
            **({"status": vector.status, "verdict": line.verdict} if vector.status else {}),
            "used": not line.why_unused,
        }
        ends, style = (
            [places[vector.base], places[vector.rover]],
            "unused" if line.why_unused else "used",
        )
        yield _Feature("baseline", vector.label, ends, properties, style)


def _path(path: SurveyPath, above_sea_m: Sequence[float]) -> Iterator[_Feature]:
    times = iso_times(path.epochs.time_ns)
    for status, piece in path.pieces():
        properties = {"name": status, "status": status, "verdict": path.verdict_of(status)}
        properties |= {"start": times[piece[0]], "end": times[piece[-1]]}
        places: list[Sequence[float]] = [*map(to_geodetic, path.xyz_m[piece])]
        heights_m = above_sea_m[piece[0] : piece[-1] + 1]
        yield _Feature("path", status, places, properties, status, heights_m)


def _epochs(path: SurveyPath, above_sea_m: Sequence[float]) -> Iterator[_Feature]:
    times, local_m2 = iso_times(path.epochs.time_ns), path.delivered_enu_m2
    for status, piece in path.pieces():
        verdict = path.verdict_of(status)
        for index in piece.tolist():
            horizontal_m, vertical_m = precision_95_m(local_m2[index])
            properties = {
                "time": times[index],
                "status": status,
                "verdict": verdict,
                "horizontal_95_m": round(horizontal_m, 4),
                "vertical_95_m": round(vertical_m, 4),
                "satellites": int(path.epochs.satellites[index]),
                "checked": bool(path.epochs.checked[index]),
            }
            place, height_m = to_geodetic(path.xyz_m[index]), above_sea_m[index : index + 1]
            yield _Feature("epoch", times[index][11:], [place], properties, "", height_m)
