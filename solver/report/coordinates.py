"""The sections on where the stations are, and how well that is known."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from solver.core import Floats, to_geodetic
from solver.report.document import OFF_PAGE, Block, Column, Facts, Section, Table, Toned, columns
from solver.report.rounding import NOTHING, dms, metres, millimetres

if TYPE_CHECKING:
    from solver.adjustment import AdjustedStation
    from solver.coordinates import Converted
    from solver.report.points import SurveyPoint

Stations = Mapping[str, "AdjustedStation"]
UNANCHORED = "Without a known point, these coordinates may be metres off."
_EXACT_M = 1e-6  # a smaller error is only rounding
# An axis and its unit -> its place in a geodetic position, and 0.2 mm in that unit.
_SAME_VALUE = {
    ("geodetic latitude", "deg"): (0, 2e-9),
    ("geodetic longitude", "deg"): (1, 2e-9),
    ("ellipsoidal height", "m"): (2, 2e-4),
}


def is_unanchored(stations: Stations) -> bool:
    return any(
        station.role == "approximate" and not station.on_site_grid for station in stations.values()
    )


def geodetic_position(xyz_m: Floats, converted: "Converted | None", name: str) -> list[float]:
    """Latitude, longitude and ellipsoidal height, each the grid's own where it has that value.

    The ellipsoids of WGS 84 and GRS 80 differ by 0.1 mm, which would give one height two roundings.
    """
    position = list(to_geodetic(xyz_m))
    values = zip(converted.axes, converted.points[name], strict=True) if converted else ()
    for axis, value in values:
        index, limit = _SAME_VALUE.get((axis.name, axis.short_unit), (0, 0.0))
        if abs(value - position[index]) < limit:
            position[index] = float(value)
    return position


def geodetic_cells(position: Sequence[float]) -> list[str]:
    latitude_deg, longitude_deg, height_m = position
    return [dms(latitude_deg, "NS"), dms(longitude_deg, "EW"), *metres([height_m])]


def points_table(converted: "Converted") -> Table:
    """Latitude and longitude are in degrees, minutes and seconds."""

    def cells(values: Floats) -> list[str]:
        return [
            dms(value, "NS" if axis.direction == "north" else "EW")
            if axis.short_unit == "deg"
            else axis.format(value)
            for axis, value in zip(converted.axes, values, strict=True)
        ]

    heads = [Column(a.title, "" if a.short_unit == "deg" else a.short_unit) for a in converted.axes]
    rows = [[name, *cells(values)] for name, values in converted.points.items()]
    return Table([Column("Station"), *heads], rows)


def stations_section(
    converted: "Converted",
    stations: Mapping[str, "SurveyPoint"],
    descriptions: Mapping[str, str] | None = None,
) -> Section:
    """The coordinates to carry away, with their precision and any warning."""
    points = points_table(converted.in_one_unit())
    heads = [
        *points.columns,
        *columns("mm", "H 95%", "V 95%", spare=1),
        *columns("mm", "Ellipse a", "Ellipse b", spare=OFF_PAGE),
        Column("Angle of a", "deg", spare=OFF_PAGE),
        Column("Role"),
    ]
    rows = [
        [*row, *_precision_cells(stations[row[0]])[3:], _standing(stations[row[0]])]
        for row in sorted(points.rows, key=lambda row: row[0])
    ]
    if descriptions:
        heads.append(Column("Description", spare=2, flexible=True))
        rows = [[*row, descriptions.get(row[0], "")] for row in rows]
    warning = [Toned(UNANCHORED, "flag")] if is_unanchored(stations) else []
    return Section(f"Coordinates: {converted.system}", [Table(heads, rows), *warning])


def _standing(point: "SurveyPoint") -> str:
    words = point.standing()
    return (
        words
        if point.verdict == "pass"
        else Toned(words, "fail" if point.verdict == "fail" else "flag")
    )


def system_section(converted: "Converted") -> Section:
    """Warnings are left to the verdict."""
    facts = [
        ("System", converted.system),
        *([("Heights above", converted.height_reference)] * bool(converted.height_reference)),
        ("From", converted.source),
        ("Operation", converted.operation),
        ("Its accuracy", converted.accuracy),
        *([("Epoch", f"{converted.epoch:.3f}")] if converted.epoch else []),
    ]
    return Section("Coordinate system", [Facts(facts), *converted.notes])


def geocentric_section(stations: Stations, converted: "Converted | None") -> Section:
    names = sorted(stations)
    geodetic = Table(
        [Column("Station"), *columns("", "Latitude", "Longitude"), Column("Ell. height", "m")],
        [
            [name, *geodetic_cells(geodetic_position(stations[name].xyz_m, converted, name))]
            for name in names
        ],
    )
    geocentric = Table(
        [Column("Station"), *columns("m", "X", "Y", "Z")],
        [[name, *metres(stations[name].xyz_m)] for name in names],
    )
    title = "Geodetic and geocentric coordinates"
    return Section(f"{title}: {converted.source}" if converted else title, [geodetic, geocentric])


def precision_section(stations: Stations) -> Section:
    heads = [
        Column("Station"),
        *columns("1σ mm", "East", "North", "Up"),
        *columns("95% mm", "H", "V", "Ellipse a", "Ellipse b"),
        Column("Angle of a", "deg"),
    ]
    rows = [
        [name, *_precision_cells(stations[name])]
        for name in sorted(stations)
        if stations[name].delivered_enu_m2.any()
    ]
    words = (
        "The error ellipse has the semi-axes a and b, and a lies at that angle clockwise from "
        "true north. Fixed control counts as exact, except for any misfit that the vectors show."
    )
    if any(station.grid_covariance_enu_m2 is not None for station in stations.values()):
        words += " These are of the grid coordinates, with the error of any geoid and any fit."
    blocks: list[Block] = [Table(heads, rows), words] if rows else ["Every station is held fixed."]
    return Section("Precision", blocks)


def _precision_cells(station: "AdjustedStation") -> list[str]:
    """Three sigmas, H and V at 95%, and the ellipse. What is held fixed has none."""
    major_m, minor_m, azimuth_deg = station.ellipse_95
    sizes = millimetres((*station.sigma_enu_m, *station.precision_95_m, major_m, minor_m))
    plan, height = np.less(station.precision_95_m, _EXACT_M)
    exact = (plan, plan, height, plan, height, plan, plan, plan)
    cells = (*sizes, f"{azimuth_deg:.0f}")
    return [NOTHING if held else cell for cell, held in zip(cells, exact, strict=True)]
