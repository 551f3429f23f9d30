"""CSV tables. They read back as input to `gpsbp adjust`, `compare` and `transform`."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from solver.coordinates import Axis, Converted
from solver.core import CodePosition
from solver.export.json_forms.adjustment import frame_label
from solver.formats import COVARIANCE_COLUMNS, printable, span_texts
from solver.report import Survey, metres, number

_CODE_PARTS = ("x", "y", "z", "sigma_h", "sigma_v")


def vectors_csv(survey: Survey) -> str:
    """One row for each vector.

    A track's file has its status columns before the occupations. Scripts may count columns, so that
    order must stay.
    """
    occupations, standing = ["from_occupation", "to_occupation"], ["status", "verdict"]
    header = [
        "from", "to", "dx", "dy", "dz", *COVARIANCE_COLUMNS, "session",
        *(standing + occupations if survey.track else occupations + standing),
        "used", "float_dx", "float_dy", "float_dz",
        *(f"{end}_code_{part}" for end in ("from", "to") for part in _CODE_PARTS), "frame", "epoch",
        "start_gpst", "end_gpst",
    ]  # fmt: skip
    rows = []
    for line in survey.lines:
        vector, result = line.vector, line.result
        has_both = result and result.float_solution is not result.solution
        floats = result.float_solution.dxyz_m if result and has_both else ()
        set_ups = [cell_text(vector.base_occupation), cell_text(vector.rover_occupation)]
        judged = [vector.status, line.verdict]
        rows.append(
            [
                *map(cell_text, (vector.base, vector.rover)),
                *(f"{value:z.5f}" for value in vector.dxyz_m),
                *(f"{value:.9e}" for value in vector.covariance_m2[np.triu_indices(3)]),
                cell_text(vector.session),
                *(judged + set_ups if survey.track else set_ups + judged),
                "no" if line.why_unused else "yes",
                *([f"{value:z.5f}" for value in floats] or ["", "", ""]),
                *(cell for code in survey.code_positions(line) for cell in _code_cells(code)),
                cell_text(vector.frame),
                f"{vector.epoch:.4f}" if vector.epoch else "",
                *span_texts(vector),
            ]
        )
    return table_csv(header, rows)


def _code_cells(code: CodePosition | None) -> list[str]:
    if code is None:
        return [""] * len(_CODE_PARTS)
    return metres((*code.xyz_m, code.sigma_horizontal_m, code.sigma_vertical_m))


def points_csv(survey: Survey) -> str:
    """One row for each station.

    The precision has headings that are not read as weights. So, used as control, these points are
    held fixed.
    """
    grid = survey.coordinates
    header = [
        "station", "x", "y", "z", "latitude_deg", "longitude_deg", "ellipsoidal_height_m",
        *(grid_headings(grid) if grid else ()),
        "grid_system", "horizontal_95_m", "vertical_95_m", "role", "verdict", "frame",
        "height_reference", "status", "description", *["global_position"] * survey.only_local,
    ]  # fmt: skip
    frame = cell_text(frame_label(survey.grid))
    rows = [
        [
            cell_text(name),
            *metres(station.xyz_m),
            *map(number, survey.geodetic(station), (".9f", ".9f", ".4f")),
            *(map(Axis.format, grid.axes, grid.points[name]) if grid else ()),
            cell_text(grid.system if grid else ""),
            *(f"{value:.4f}" for value in station.precision_95_m),
            station.role,
            station.verdict,
            frame,
            cell_text(grid.height_reference if grid else ""),
            station.status,
            cell_text(survey.descriptions.get(name, "")),
            *["approximate"] * survey.only_local,
        ]
        for name, station in survey.stations.items()
    ]
    return table_csv(header, rows)


def grid_headings(grid: Converted) -> list[str]:
    """The headings of the grid's axes, distinct from those of the frame's geodetic coordinates."""
    is_plane = not (grid.axes[0].is_angle or grid.axes[0].is_geocentric)
    axes = (replace(a, name="elevation") if a.name == "height" else a for a in grid.axes)
    return [
        ("" if is_plane and not axis.is_ellipsoidal else "grid_") + _heading(axis) for axis in axes
    ]


def converted_csv(converted: Converted) -> str:
    system = [cell_text(converted.system), cell_text(converted.height_reference)]
    rows = (
        [cell_text(name), *map(Axis.format, converted.axes, values), *system]
        for name, values in converted.points.items()
    )
    return table_csv(
        ["station", *map(_heading, converted.axes), "system", "height_reference"], rows
    )


def _heading(axis: Axis) -> str:
    name = axis.name.removeprefix("geodetic ").removeprefix("geocentric ")
    return f"{name} {axis.short_unit}".replace(" ", "_")


def cell_text(words: str) -> str:
    """Text for a CSV cell, quoted if a spreadsheet would run it or a reader take it as a
    comment."""
    words = printable(words)
    return (
        f"'{words}"
        if words.lstrip().startswith(("=", "+", "-", "@", "'", "#", "%", "//"))
        else words
    )


def table_csv(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    stream = io.StringIO()
    csv.writer(stream).writerows([header, *rows])
    # Excel takes UTF-8 without a byte-order mark for the local code page.
    return stream.getvalue() if stream.getvalue().isascii() else "\ufeff" + stream.getvalue()
