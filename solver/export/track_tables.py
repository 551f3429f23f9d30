"""The tables that only a track fills: its path, its stops and its events.

Where the base was given on a grid, each row ends with its coordinates there.
"""

from collections.abc import Sequence

import numpy as np

from solver.coordinates import Axis, transform_points
from solver.core import Floats, __version__, precision_95_m, to_geodetic
from solver.export.csv_tables import cell_text, grid_headings, table_csv
from solver.export.json_forms.values import iso_times
from solver.formats import printable
from solver.report import Survey, geodetic_position, iso_time
from solver.track import Stop

_PLACE = (
    "latitude_deg", "longitude_deg", "ellipsoidal_height_m", "x", "y", "z",
    "horizontal_95_m", "vertical_95_m",
)  # fmt: skip

# A row of a table: the cells before its place, the place, and the cells after it. A place is X, Y
# and Z, with the horizontal and the vertical precision.
_Row = tuple[list[str], tuple[Floats, tuple[float, float]] | None, list[str]]


def path_csv(survey: Survey) -> str:
    assert survey.path
    path, xyz_m = survey.path.epochs, survey.path.xyz_m
    times, local_m2 = iso_times(path.time_ns), survey.path.delivered_enu_m2
    rows: list[_Row] = []
    for status, piece in survey.path.pieces():
        verdict = survey.path.verdict_of(status)
        for i in piece:
            place = xyz_m[i], precision_95_m(local_m2[i])
            after = [str(path.satellites[i]), verdict, "yes" if path.checked[i] else "no"]
            rows.append(([times[i], status], place, after))
    return _table(survey, ["gps_time", "status", *_PLACE, "satellites", "verdict", "checked"], rows)


def stops_csv(survey: Survey) -> str:
    """One row for each stop. The file reads back as a table of stops."""
    assert survey.track
    places = _places(survey)
    rows: list[_Row] = [
        (
            [cell_text(stop.name), iso_time(stop.span.start), iso_time(stop.span.end), _pole(stop)],
            places.get(stop),
            [stop.status, stop.verdict, " ".join(finding.code for finding in stop.findings)],
        )
        for stop in survey.track.stops
    ]
    header = ["name", "start", "end", "pole_height_m", *_PLACE, "status", "verdict", "findings"]
    return _table(survey, header, rows)


def events_csv(survey: Survey) -> str:
    """An event without a position keeps its row, so that the rows still match the photographs."""
    assert survey.track
    places, flown = _places(survey), bool(survey.track.flight)
    rows: list[_Row] = [
        (
            [str(event.number), event.time.isoformat(timespec="microseconds"), event.status],
            places.get(event),
            [cell_text(event.text), survey.track.event_verdict(event)]
            + [cell_text(" ".join(event.photographs))] * flown,
        )
        for event in survey.track.events
    ]
    header = ["event", "gps_time", "status", *_PLACE, "text", "verdict", *["photographs"] * flown]
    return _table(survey, header, rows)


def rtklib_pos(survey: Survey) -> str:
    """Latitude, longitude and height, as `rnx2rtkp -t` writes them. Age and ratio are zero."""
    assert survey.path
    path, base = survey.path.epochs, survey.points[0]
    lines = [
        f"% program   : gpsbp {__version__}",
        f"% verdict   : {survey.verdict}",
        *(f"% finding   : {printable(reason)}" for reason in survey.reasons),
        "% ref pos   :{:13.9f} {:14.9f} {:10.4f}".format(*to_geodetic(base.xyz_m)),
        "%",
        "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,ns=# of satellites)",
        "%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)"
        "   sdu(m)  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio",
    ]
    terms_m2 = _local_covariances_m2(survey)[:, [1, 0, 2, 0, 0, 2], [1, 0, 2, 1, 2, 1]]
    roots_m = np.sign(terms_m2) * np.sqrt(np.abs(terms_m2))
    columns = survey.path.xyz_m, 2 - path.fixed, path.satellites, roots_m
    for time, xyz_m, quality, count, sigmas_m in zip(
        iso_times(path.time_ns), *(column.tolist() for column in columns), strict=True
    ):
        latitude, longitude, height_m = to_geodetic(xyz_m)
        lines.append(
            f"{time.replace('-', '/').replace('T', ' ')} {latitude:14.9f} {longitude:14.9f} "
            f"{height_m:10.4f} {quality:3d} {count:3d} "
            f"{' '.join(f'{sigma_m:8.4f}' for sigma_m in sigmas_m)}   0.00    0.0"
        )
    return "\n".join(lines) + "\n"


def _pole(stop: Stop) -> str:
    """A stop's pole height. An assumed zero stays blank, or it would read back as confirmed."""
    given = stop.span.height_m is not None
    return f"{stop.height_m:.4f}" if given or (stop.solution and stop.height_m) else ""


def _local_covariances_m2(survey: Survey) -> Floats:
    """(epoch, 3, 3) east, north and up at the middle of the path."""
    assert survey.track
    return survey.track.axes @ survey.track.path.covariance_m2 @ survey.track.axes.T


def _places(survey: Survey) -> dict[object, tuple[Floats, tuple[float, float]]]:
    """The position and the 95% precision of each stop and event."""
    return {point.source: (point.xyz_m, point.precision_95_m) for point in survey.points}


def _table(survey: Survey, header: list[str], rows: Sequence[_Row]) -> str:
    keys = [f"row {number}" for number in range(1, len(rows) + 1)]
    grid, system = None, []
    if survey.grid.crs:
        xyz_m = {key: place[0] for key, (_, place, _) in zip(keys, rows, strict=True) if place}
        grid = transform_points({"the base": survey.points[0].xyz_m, **xyz_m}, survey.grid)
        header = [*header, *grid_headings(grid), "grid_system", "height_reference"]
        system = [cell_text(grid.system), cell_text(grid.height_reference)]
    lines = []
    for key, (before, place, after) in zip(keys, rows, strict=True):
        cells, on_grid = [""] * len(_PLACE), [""] * 3 if grid else []
        if place:
            latitude, longitude, height_m = geodetic_position(place[0], grid, key)
            cells = [f"{latitude:z.9f}", f"{longitude:z.9f}"]
            cells += [f"{value:z.4f}" for value in (height_m, *place[0].tolist(), *place[1])]
            on_grid = [*map(Axis.format, grid.axes, grid.points[key])] if grid else []
        lines.append([*before, *cells, *after, *on_grid, *system])
    return table_csv(header, lines)
