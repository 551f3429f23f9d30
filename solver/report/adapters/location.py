"""One receiver's mark, in the frame of the orbits and on the grid that was asked for."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from solver.adjustment import geoid_note
from solver.coordinates import (
    NEAREST_ITRF,
    WGS84_GEOCENTRIC,
    Grid,
    find_system,
    geoid_error,
    transform_points,
)
from solver.core import (
    Finding,
    Floats,
    JobDetails,
    format_length,
    geoid_findings,
    gravest,
    gravest_first,
    tolerance_of,
)
from solver.locate import LocationResult
from solver.report.inputs import location_inputs
from solver.report.location import location_summary, location_working
from solver.report.points import SurveyPoint
from solver.report.survey import Survey

# An operation whose accuracy PROJ does not know is taken to be this good.
UNKNOWN_ACCURACY_M = 2.0


def of_location(
    result: LocationResult, job: JobDetails | None = None, grid: Grid | None = None
) -> Survey:
    """Of `grid`, only the system of the results, the geoid and its error count."""
    given = grid or Grid()
    frame = result.itrf or NEAREST_ITRF
    grid = Grid(crs=given.crs, geoid=given.geoid, frame=frame, epoch=result.epoch)
    grid = replace(grid, geoid_sigma_m=given.geoid_sigma_m)
    findings, covariance_m2 = list(result.findings), result.covariance_m2
    if grid.crs or grid.geoid:
        moved = transform_points({result.name: result.xyz_m}, grid)
        findings += [Finding("flag", "grid", warning) for warning in moved.warnings]
        if grid.crs and _is_other_datum(grid.crs, frame):
            accuracy_m = UNKNOWN_ACCURACY_M if moved.accuracy_m is None else moved.accuracy_m
            covariance_m2 = covariance_m2 + accuracy_m**2 * np.eye(3)
            findings = [each for each in findings if (each.code, each.level) != ("frame", "note")]
            findings += _datum_findings(result, grid, accuracy_m, covariance_m2)
    point = SurveyPoint(result.name, "new", result.xyz_m, covariance_m2, status="", verdict="")
    if geoid := geoid_error(grid):
        allowed_m = tolerance_of(result.settings).over(0)[1]
        advice = "More time cannot help. For a better height, tie the mark to a benchmark."
        findings += geoid_findings(geoid.sigma_m**2, point.precision_95_m[1], allowed_m, advice)
        findings.append(geoid_note(geoid, grid.geoid_sigma_m is not None))
        point = point.above_geoid(geoid.sigma_m**2)
    point = replace(point, verdict=gravest(finding.level for finding in findings))
    return Survey(
        subject=f"Position of {result.name}",
        job=job or JobDetails(),
        findings=gravest_first(findings),
        points=(point,),
        grid=grid,
        observed_ns=(result.start_ns, result.end_ns),
        inputs=location_inputs(result, grid.geoid),
        choices=result.settings,
        summary=location_summary(result),
        working=partial(location_working, result),
        location=result,
    )


def _is_other_datum(crs: str, frame: str) -> bool:
    """A position in any ITRF is one in WGS 84 too, which EPSG defines only to 2 m."""
    system = find_system(crs)
    return not any(system.shares_datum(find_system(own)) for own in (frame, WGS84_GEOCENTRIC))


def _datum_findings(
    result: LocationResult, grid: Grid, accuracy_m: float, covariance_m2: Floats
) -> Iterator[Finding]:
    assert grid.crs
    datum = find_system(grid.crs).datum_name
    text = (
        f"The position went from {grid.frame} at epoch {result.epoch:.3f} to {datum} by an "
        f"operation good to {format_length(accuracy_m)}, which the precision includes."
    )
    on_datum = replace(result, covariance_m2=covariance_m2).precision_95_m
    if accuracy_m and max(np.divide(on_datum, tolerance_of(result.settings).over(0))) > 1:
        advice = "For better coordinates on that datum, tie the mark to control on it."
        yield Finding("flag", "datum", text, advice)
    else:
        yield Finding("note", "datum", text)
    text = (
        f"No velocity of the mark is known, so its coordinates are for {result.epoch:.3f}. If "
        f"those of {datum} are for another epoch, they differ by what the mark has moved on that "
        "datum since: millimetres a year on a stable plate, and centimetres elsewhere."
    )
    yield Finding("note", "velocity", text, "`gpsbp transform` moves points that have velocities.")
