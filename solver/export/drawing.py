"""The stations on their grid, for CAD and data collectors: a plain point list, and DXF."""

import io
import re
from typing import TYPE_CHECKING

import numpy as np

from solver.coordinates import Converted
from solver.export.csv_tables import cell_text, table_csv
from solver.export.provenance import provenance_remarks
from solver.export.writing import NothingToExport
from solver.formats import printable
from solver.report import Survey, east_north, is_unanchored, plane_axes

if TYPE_CHECKING:
    from ezdxf.layouts.layout import Modelspace

# A layer's name -> its AutoCAD colour index.
_LAYERS = {
    "GNSS_CONTROL": 1,
    "GNSS_POINTS": 7,
    "GNSS_NAMES": 7,
    "GNSS_HEIGHTS": 3,
    "GNSS_WARNINGS": 1,
    "GNSS_DESCRIPTIONS": 4,
    "GNSS_BASELINES": 8,
    "GNSS_BASELINES_UNUSED": 30,
    "GNSS_NOTES": 5,
}
_INSUNITS = {"m": 6, "ft": 2, "ftUS": 21}  # any other unit is drawn as "unitless"
_LETTERS_ACROSS = 80  # the network's width over the height of its lettering
_LONGEST_STRING = 250  # of a group's value


def point_list(survey: Survey) -> str:
    """Point, northing, easting, height and description (PNEZD).

    A data collector shows only the description, so any warning is put there.
    """
    grid, (across, along) = _on_plane(survey, "A point list")
    order = (along, across, 2)
    heads = [f"{grid.axes[i].name.capitalize()} ({grid.axes[i].short_unit})" for i in order]
    unanchored = is_unanchored(survey.stations)
    rows = (
        [
            cell_text(name),
            *(grid.axes[i].format(grid.points[name][i]) for i in order),
            cell_text(point.label(survey.descriptions.get(name, ""), unanchored)),
        ]
        for name, point in sorted(survey.stations.items())
    )
    return table_csv(["Point", *heads, "Description"], rows)


def dxf(survey: Survey) -> str:
    """An AutoCAD 2010 drawing. X is east, Y is north, and all three axes share one unit."""
    from ezdxf.filemanagement import new

    grid, (across, _) = _on_plane(survey, "A drawing")
    unit, height = grid.axes[across], grid.axes[2]
    places = {
        name: (*east_north(grid, name), grid.points[name][2] * height.unit_size / unit.unit_size)
        for name in survey.stations
    }
    corners = np.array(list(places.values()))[:, :2]
    size = max(float(np.ptp(corners, axis=0).max()), 1.0)
    letter = size / _LETTERS_ACROSS

    drawing = new("R2010", units=_INSUNITS.get(unit.short_unit, 0))
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = 34, letter  # a cross in a circle
    for number, remark in enumerate(provenance_remarks(survey), 1):
        drawing.header.custom_vars.append(f"gpsbp {number}", _literal(remark))
    for layer, colour in _LAYERS.items():
        drawing.layers.add(layer, color=colour)
    space = drawing.modelspace()
    for name, (x, y, z) in places.items():
        known = survey.stations[name].role in ("fixed", "weighted")
        layer = "GNSS_CONTROL" if known else "GNSS_POINTS"
        space.add_point(np.round((x, y, z), 4).tolist(), dxfattribs={"layer": layer})
        _write(space, name, "GNSS_NAMES", (x + letter, y + letter / 2), letter)
        _write(
            space, height.format(z), "GNSS_HEIGHTS", (x + letter, y - 1.2 * letter), 0.7 * letter
        )
        if warning := survey.stations[name].warning:
            _write(space, warning, "GNSS_WARNINGS", (x + letter, y - 2.4 * letter), 0.7 * letter)
        if words := survey.descriptions.get(name):
            _write(space, words, "GNSS_DESCRIPTIONS", (x + letter, y - 3.6 * letter), 0.7 * letter)
    for line in survey.lines:
        if {line.vector.base, line.vector.rover} <= places.keys():
            start, end = np.round([places[line.vector.base], places[line.vector.rover]], 4).tolist()
            layer = "GNSS_BASELINES_UNUSED" if line.why_unused else "GNSS_BASELINES"
            space.add_line(start, end, dxfattribs={"layer": layer})
    left, bottom = corners.min(axis=0)
    for row, note in enumerate(_notes(survey, grid, unit.unit), 3):
        _write(space, note, "GNSS_NOTES", (left, bottom - 2 * row * letter), letter)
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    drawing.set_modelspace_vport(1.5 * size, middle.tolist())
    stream = io.StringIO()
    drawing.write(stream)
    return stream.getvalue()


def _on_plane(survey: Survey, what: str) -> tuple[Converted, tuple[int, int]]:
    grid = survey.coordinates if survey.stations else None
    if not (grid and (axes := plane_axes(grid))):
        raise NothingToExport(
            "No grid coordinates",
            f"{what} needs stations on a map projection.",
            "Name a projected system for the results (--crs), or choose another format.",
        )
    return grid.in_one_unit(), axes


def _notes(survey: Survey, grid: Converted, unit: str) -> list[str]:
    negated = [f"the {axis.name}" for axis in grid.axes if axis.direction in ("west", "south")]
    return [
        f"{survey.title}. Verdict: {survey.verdict}.",
        f"{grid.system}. Unit: {unit}. Z is the {grid.axes[2].name}.",
        *[f"So that north is up, {' and '.join(negated)} have a minus sign."] * bool(negated),
        *survey.doubts,
    ]


def _write(
    space: "Modelspace", words: str, layer: str, at: tuple[float, float], height: float
) -> None:
    space.add_text(_literal(words), height=height, dxfattribs={"layer": layer, "insert": at})


def _literal(words: str) -> str:
    """Escapes what CAD would interpret: `%%d` (a degree sign), `^J` and `\\U+00B0`."""
    words = re.sub("%%+", lambda run: "%%%" * len(run[0]), printable(words))
    return re.sub(r"\\(?=[UM]\+)", r"\\U+005C", words)[:_LONGEST_STRING].replace("^", "^ ")
