"""A table of common points on a site's own grid."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

from solver.coordinates.point_lists import (
    height_columns,
    held_rows,
    read_point_list,
    unreadable_holds,
)
from solver.coordinates.proj.axis import Axes, Axis
from solver.coordinates.table_systems import site_columns
from solver.core import Floats, inner_record
from solver.formats import (
    NAME_COLUMNS,
    UNIT_SIZES_M,
    HeightsOption,
    TableReading,
    account_for,
    read_point_table,
)

_UNIT_NAMES = {"usft": "US survey foot", "ift": "foot", "ft": "foot"}


@inner_record
class SitePoints:
    axes: Axes  # easting, northing and height, in the table's unit
    values_m: Mapping[str, Floats]  # name -> (3,) NaN for what a point does not give
    checks: frozenset[str]  # those that the table says are not to be held
    account: TableReading

    @property
    def system(self) -> str:
        return f"the site grid of {PurePath(self.account.source).name}"


def read_site_points(path: str | os.PathLike[str], read_as: Sequence[str] = ()) -> SitePoints:
    """Reads a site's common points, whose heights may be of any kind.

    If the table says only `ft`, the fitted scale absorbs the difference between the two feet.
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
    return SitePoints(
        axes,
        {name: point.values(axes) * axes[0].unit_size for name, point in listing.points.items()},
        frozenset(listing.points) - held,
        account_for(
            listing.table.remarking(*unreadable_holds(table)),
            meanings,
            (*NAME_COLUMNS, "description", "system"),
        ),
    )


def _axes(unit: str) -> Axes:
    name, size_m = "metre", 1.0
    if unit in _UNIT_NAMES:
        name, size_m = _UNIT_NAMES[unit], UNIT_SIZES_M.get(unit, UNIT_SIZES_M["ift"])
    return (
        Axis("easting", "E", name, size_m),
        Axis("northing", "N", name, size_m),
        Axis("height", "H", name, size_m),
    )
