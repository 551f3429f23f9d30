"""The camera's position for each photograph, as programs for photogrammetry read it.

Accuracies are standard deviations in metres. No attitude is known: where a format needs angles
before its accuracies, they are zero.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.coordinates import Converted, find_system, transform_points
from solver.core import error_ellipse
from solver.export.csv_tables import cell_text, grid_headings, table_csv
from solver.export.provenance import provenance_remarks
from solver.export.writing import NothingToExport
from solver.formats import printable
from solver.report import Survey, SurveyPoint
from solver.track import TimeMark

_NO_ANGLES = ("0", "0", "0")


class _Shot(NamedTuple):
    name: str  # of the file
    point: SurveyPoint
    event: TimeMark

    @property
    def accuracies(self) -> list[str]:
        """One sigma in the worst horizontal direction, and one vertically."""
        local_m2 = self.point.delivered_enu_m2
        return [f"{error_ellipse(local_m2)[0]:.4f}", f"{np.sqrt(local_m2[2, 2]):.4f}"]


def odm_geo(survey: Survey) -> str:
    """OpenDroneMap takes east before north on any grid, and heights in metres as they stand."""
    shots = _shots(survey)
    for name in (shot.name for shot in shots):
        if len(name.split()) > 1 or name.startswith("#") or not name.isprintable():
            cause = f"OpenDroneMap cannot read the name '{printable(name)}' in geo.txt."
            raise NothingToExport("Cannot write geo.txt", cause, "Use names without blanks or #.")
    grid, system = _on_grid(survey, shots)
    east, north, height = *_plan_order(grid), grid.axes[2]
    remarks = [
        f"{grid.system}. Heights in metres above the {grid.height_reference}.",
        *grid.warnings,
        *provenance_remarks(survey),
        *(f"No position: {name}" for name, _ in _unplaced(survey)),
    ]
    lines = [_odm_system(system), *(f"# {printable(remark)}" for remark in remarks)]
    for shot in shots:
        values = grid.points[shot.name]
        place = [grid.axes[axis].format(values[axis]) for axis in (east, north)]
        place.append(f"{values[2] * height.unit_size:z.4f}")
        standing = shot.point.status, shot.point.verdict
        lines.append(" ".join([shot.name, *place, *_NO_ANGLES, *shot.accuracies, *standing]))
    return "\n".join(lines) + "\n"


def photos_csv(survey: Survey) -> str:
    """For Metashape, whose X is east. A photograph without a position is a comment, at the end."""
    shots = _shots(survey)
    grid = _on_grid(survey, shots)[0].in_one_unit()
    order, headings = (*_plan_order(grid), 2), grid_headings(grid)
    header = [
        "photograph", *(headings[axis].removeprefix("grid_") for axis in order),
        "sigma_east_m", "sigma_north_m", "sigma_up_m", "status", "verdict", "event", "gps_time",
        "grid_system", "height_reference",
    ]  # fmt: skip
    rows = [
        [
            cell_text(shot.name),
            *(grid.axes[axis].format(grid.points[shot.name][axis]) for axis in order),
            *(f"{sigma_m:.4f}" for sigma_m in shot.point.sigma_enu_m),
            shot.point.status,
            shot.point.verdict,
            str(shot.event.number),
            shot.event.time.isoformat(timespec="microseconds"),
            cell_text(grid.system),
            cell_text(grid.height_reference),
        ]
        for shot in shots
    ]
    rows += [
        [f"# {printable(name)}", *[""] * 6, status, "fail", *[""] * 4]
        for name, status in _unplaced(survey)
    ]
    return table_csv(header, rows)


def pix4d_csv(survey: Survey) -> str:
    """Pix4D takes exactly nine columns, no heading, and the axes in the system's own order."""
    shots = _shots(survey)
    grid = _on_grid(survey, shots)[0].in_one_unit()
    first, *others = (
        [
            cell_text(shot.name),
            *(axis.format(v) for axis, v in zip(grid.axes, grid.points[shot.name], strict=True)),
            *_NO_ANGLES,
            *shot.accuracies,
        ]
        for shot in shots
    )
    return table_csv(first, others).removeprefix("\ufeff")


def _shots(survey: Survey) -> list[_Shot]:
    shots = [
        _Shot(name, point, point.source)
        for point in survey.points
        if isinstance(point.source, TimeMark)
        for name in point.source.photographs
    ]
    if shots:
        return shots
    cause, remedy = "No photographs were given.", "Give their folder with --photos."
    if survey.track and (flight := survey.track.flight) and flight.data.photographs:
        cause, remedy = "None was taken during the path.", "Check the times of both receivers."
        if doubts := [each for each in flight.matching_findings if each.level != "note"]:
            cause, remedy = doubts[0].text, doubts[0].advice
    raise NothingToExport("No photograph has a position", cause, remedy)


def _unplaced(survey: Survey) -> list[tuple[str, str]]:
    """Each photograph without a position, and its status."""
    assert survey.track
    assert survey.track.flight
    lost = (name for e in survey.track.events if not e.solution for name in e.photographs)
    unmatched = survey.track.flight.unmatched
    return [*((name, "none") for name in lost), *((name, "unmatched") for name in unmatched)]


def _on_grid(survey: Survey, shots: Sequence[_Shot]) -> tuple[Converted, str]:
    """The photographs in the job's system, and that system's name.

    UTM is used instead if its axes do not point east and north.
    """
    xyz_m = {"the base": survey.points[0].xyz_m, **{s.name: s.point.xyz_m for s in shots}}
    grid = transform_points(xyz_m, survey.grid)
    if {axis.direction for axis in grid.axes[:2]} == {"east", "north"}:
        return grid, survey.grid.crs or grid.system
    grid = transform_points(xyz_m, replace(survey.grid, crs=None))
    return grid, grid.system


def _plan_order(grid: Converted) -> tuple[int, int]:
    """The indices of the east and the north axis."""
    return (0, 1) if grid.axes[0].direction == "east" else (1, 0)


def _odm_system(system: str) -> str:
    """An EPSG code of two dimensions, so that the heights are left alone; or else a PROJ string."""
    crs = find_system(system).crs.to_2d()
    if code := crs.to_epsg(min_confidence=100):
        return f"EPSG:{code}"
    with warnings.catch_warnings(action="ignore"):  # that a PROJ string says less than WKT
        return crs.to_proj4()
