"""The points of a KML file. Its heights are above sea level, and count only if `absolute`."""

import re
from xml.etree.ElementTree import Element

from solver.core import Place, Remark
from solver.formats.exchange.map_features import MapPoint, map_table
from solver.formats.exchange.vector_file import job_verdict
from solver.formats.exchange.xml_values import line_of
from solver.formats.tables.headings import Heading
from solver.formats.tables.layout import Vocabulary
from solver.formats.tables.table import UserTable

_AXES = (
    Heading("longitude", "longitude"),
    Heading("latitude", "latitude"),
    Heading("altitude", "orthometric_height", "m"),
)


def kml_points(root: Element, source: str, vocabulary: Vocabulary) -> UserTable:
    verdict = job_verdict(root.findtext("Document/description", ""))
    points, remarks = [], []
    for mark in root.iter("Placemark"):
        if not (places := mark.findall(".//Point/coordinates")):
            continue
        line = line_of(mark)
        geometry = [value.strip() for value in (places[0].text or "").split(",")]
        if len(places) > 1 or len(geometry) not in (2, 3):
            raise ValueError(f"the <Placemark> on line {line} is not one point of 2 or 3 numbers")
        if (
            geometry[2:]
            and mark.findtext(".//Point/altitudeMode") != "absolute"
            and float(geometry.pop())
        ):
            said = "altitudes that are not 'absolute' are no heights, and were not read."
            remarks.append(Remark.doubt("kml-altitude", Place(source), said, "altitudes"))
        properties = {"name": mark.findtext("name", "")}
        properties |= {"verdict": verdict} if verdict else _extended_data(mark)
        points.append(MapPoint(line, geometry, properties))
    titles = [
        (line_of(node), re.sub(r"<[^>]*>", " ", node.text or ""))
        for parent in (*root.iter("Document"), *root.iter("Folder"))
        for node in parent
        if node.tag in ("name", "description") and not verdict
    ]
    return map_table(source, points, _AXES, vocabulary, titles).remarking(*dict.fromkeys(remarks))


def _extended_data(mark: Element) -> dict[str, str]:
    """Without the fields that only style a placemark, which GDAL's programs add."""
    fields = {node.get("name", ""): node.findtext("value", "") for node in mark.iter("Data")}
    fields |= {node.get("name", ""): node.text or "" for node in mark.iter("SimpleData")}
    styles = ("tessellate", "extrude", "visibility", "draworder", "name")
    return {key: text.strip() for key, text in fields.items() if key.lower() not in styles}
