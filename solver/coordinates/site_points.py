"""A table of common points on a site's own grid."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

from solver.coordinates.point_account import as_it_bears_on, named_twice
from solver.coordinates.point_lists import (
    PointList,
    height_columns,
    held_rows,
    read_point_list,
    unreadable_holds,
)
from solver.coordinates.proj.axis import Axes, Axis
from solver.coordinates.table_systems import site_columns
from solver.core import Floats, Remark, inner_record, match_names, near_names
from solver.formats import (
    NAME_COLUMNS,
    SECOND_ANGLES,
    UNIT_SIZES_M,
    HeightsOption,
    TableReading,
    account_for,
    listed,
    point_verdict,
    read_point_table,
)

_UNIT_NAMES = {"usft": "US survey foot", "ift": "foot", "ft": "foot"}
_GLOBAL_COLUMNS = ("latitude", "longitude", *SECOND_ANGLES, "ellipsoidal_height", "geoid_height")


@inner_record
class SitePoints:
    axes: Axes  # easting, northing and height, in the table's unit
    values_m: Mapping[str, Floats]  # name -> (3,) NaN for what a point does not give
    checks: frozenset[str]  # those that the table says are not to be held
    account: TableReading

    @property
    def system(self) -> str:
        return f"the site grid of {PurePath(self.account.source).name}"


def read_site_points(
    path: str | os.PathLike[str], read_as: Sequence[str] = (), stations: Sequence[str] = ()
) -> SitePoints:
    """Reads a site's common points, whose heights may be of any kind.

    If the table says only `ft`, the fitted scale absorbs the difference between the two feet.
    `stations` are the points to be fitted. Rows that name none of them cast no doubt.
    """
    table = read_point_table(path, read_as=read_as)
    plan = site_columns(table, _axes(""))
    axes = _axes(table.headings[plan[0]].unit)
    heights = height_columns(table, HeightsOption(), False, plan)
    if len(heights.kinds) > 1:  # those above sea level are the site's own
        heights = replace(heights, kinds={"orthometric_height": True})
    listing = read_point_list(table, axes, plan, heights)
    held = held_rows(table, {name: point.row for name, point in listing.points.items()})
    meanings = {
        **listing.meanings,
        **dict.fromkeys(heights.kinds, "the site's height"),
        "held": "whether the point is fitted, or only a check",
    }
    common = match_names([*listing.points], stations) if stations else listing.points
    doubts = (
        *unreadable_holds(table),
        *named_twice(listing, stations),
        *_nearly_named(listing, stations),
        *_of_doubtful_origin(listing, [name for name in common if name in held]),
    )
    # A controller's calibration lists each point's global position too; ours is the measured one.
    spare = (*NAME_COLUMNS, "description", "system", *_GLOBAL_COLUMNS)
    reading = account_for(listing.table.remarking(*doubts), meanings, spare)
    return SitePoints(
        axes,
        {name: point.values(axes) * axes[0].unit_size for name, point in listing.points.items()},
        frozenset(listing.points) - held,
        as_it_bears_on(common, listing, reading),
    )


def _nearly_named(listing: PointList, stations: Sequence[str]) -> Iterator[Remark]:
    matched = match_names([*listing.points], stations)
    spare = [name for name in listing.points if name not in matched]
    free = [station for station in stations if station not in matched.values()]
    for name, station in near_names(spare, free).items():
        said = f"{name} was not used, but seems meant for the station {station}."
        remedy = "Use the same names in both. Spreadsheets drop leading zeros."
        yield listing.table.doubt("near-name", said, name, remedy, listing.points[name].row)


def _of_doubtful_origin(listing: PointList, fitted: Sequence[str]) -> Iterator[Remark]:
    table = listing.table
    if len(systems := table.distinct("system")) > 1:
        said = f"the points are in {listed(systems, 3)}, but were fitted as of one grid."
        heading = table.headings["system"].text
        yield table.doubt("stated-system", said, heading, "Keep those of one.", None, "system")
    for name in fitted:
        row = listing.points[name].row
        if (verdict := point_verdict(table, row)) in ("flag", "fail"):
            said = f"{name} comes from a job whose verdict was {verdict}."
            yield table.doubt("control-verdict", said, verdict, "Settle that job first.", row)


def _axes(unit: str) -> Axes:
    name, size_m = "metre", 1.0
    if unit in _UNIT_NAMES:
        name, size_m = _UNIT_NAMES[unit], UNIT_SIZES_M.get(unit, UNIT_SIZES_M["ift"])
    return (
        Axis("easting", "E", name, size_m),
        Axis("northing", "N", name, size_m),
        Axis("height", "H", name, size_m),
    )
