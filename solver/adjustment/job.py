"""An adjustment from files of vectors and control to coordinates on a grid."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean

from solver.adjustment.checks.control import reading_remarks
from solver.adjustment.control import Control, Hold, holding, read_control
from solver.adjustment.file_frames import (
    with_own_control,
    with_stated_frame,
    without_starting_values,
)
from solver.adjustment.on_control import adjust_on_control
from solver.adjustment.on_grid import grid_coordinates
from solver.adjustment.result import Adjustment, GivenTable
from solver.adjustment.selection import (
    LEFT_OUT,
    choose_vectors,
    lost_stations,
    vector_findings,
    why_unsound,
)
from solver.adjustment.settings import AdjustmentSettings
from solver.coordinates import Converted, Grid, check_grid
from solver.core import (
    Finding,
    Floats,
    InputError,
    JobDetails,
    Judged,
    Network,
    Tolerance,
    gravest_first,
    match_names,
    station_names,
)
from solver.formats import joined_network, read_vector_file


@dataclass(frozen=True, eq=False)
class AdjustedFiles(Judged):
    """An adjustment, its coordinates on the grid, and what it was made from."""

    adjustment: Adjustment
    coordinates: Converted | None  # None if the network is not on the ground
    grid: Grid
    vector_files: tuple[Path, ...]
    control_file: Path | None
    hold: tuple[str, ...]
    findings: tuple[Finding, ...] = ()  # the adjustment's, with those on files and transformations
    job: JobDetails = field(default_factory=JobDetails)
    tolerance: Tolerance = field(default_factory=Tolerance)
    control_tables: tuple[GivenTable, ...] = ()
    read_as: tuple[str, ...] = ()  # the user's answers to doubts about the files


def adjust_files(
    vector_files: Sequence[str | os.PathLike[str]],
    control_file: str | os.PathLike[str] | None = None,
    *,
    hold: Sequence[str] = (),
    hold_plan: Sequence[str] = (),
    hold_height: Sequence[str] = (),
    grid: Grid | None = None,
    settings: AdjustmentSettings | None = None,
    tolerance: Tolerance | None = None,
    job: JobDetails | None = None,
    read_as: Sequence[str] = (),
) -> AdjustedFiles:
    """Reads vectors and control, adjusts them, and puts the result on a grid.

    With `hold`, only those stations are held; those of `hold_plan` and `hold_height` are held in
    that alone. Whatever is known and not held is a check. `read_as` settles doubts about the files.
    """
    grid = grid or Grid()
    check_grid(grid)
    files = [with_stated_frame(read_vector_file(path, read_as), read_as) for path in vector_files]
    listed_network, notes = joined_network(files)
    network, on_vectors = _chosen(listed_network)
    stations = station_names(network.all_vectors)
    epochs = [vector.epoch for vector in network.all_vectors if vector.epoch]
    epoch = fmean(epochs) if epochs else None
    control = read_control(control_file, grid, stations, epoch=epoch, read_as=read_as)
    if listed_network.all_control and not (hold or hold_plan or hold_height):
        control, passed_over = without_starting_values(control, grid)
        notes = (*notes, *passed_over)
    control, on_own_control = with_own_control(control, files, control_file, read_as)
    network, control = _held(network, control, Hold(hold, hold_plan, hold_height), stations)
    adjustment = adjust_on_control(
        network, control, _approximate(network, control), settings, tolerance
    )

    aloft = any(finding.code == "off-ground" for finding in adjustment.findings)
    coordinates = None if aloft and not grid.crs else grid_coordinates(adjustment, control)
    on_files = [*(remark for file in files for remark in file.remarks), *on_own_control]
    on_control = reading_remarks(control, network.code_positions)
    warnings = coordinates.warnings if coordinates else ()
    findings = gravest_first(
        [
            *on_vectors,
            *adjustment.findings,
            *(remark.finding("input", "input") for remark in on_files),
            *(remark.finding("input", "transformation") for remark in on_control),
            *(Finding("flag", "transformation", t) for t in warnings if t not in control.warnings),
            *(Finding("note", "input", text) for text in notes),
        ]
    )
    return AdjustedFiles(
        replace(adjustment, findings=findings),
        coordinates,
        control.grid,
        tuple(map(Path, vector_files)),
        Path(control_file) if control_file else None,
        tuple(hold),
        findings,
        job or JobDetails(),
        tolerance or Tolerance(),
        control.as_given(),
        tuple(read_as),
    )


def _chosen(network: Network) -> tuple[Network, list[Finding]]:
    """The network without the vectors that are not to be used, and what there is to say of them."""
    vectors = network.vectors
    # A file cannot show whether the user dismissed a failed vector, so it still counts as failed.
    why_unused = [
        (why_unsound(vector.status, vector.verdict) or why) if why == LEFT_OUT else why
        for vector, why in zip(vectors, choose_vectors(vectors), strict=True)
    ]
    findings = list(vector_findings(vectors, why_unused, [vector.label for vector in vectors]))
    used = tuple(vector for vector, why in zip(vectors, why_unused, strict=True) if not why)
    chosen = replace(network, vectors=used)
    if vectors and not chosen.all_vectors:
        raise InputError("Nothing to adjust", findings[0].text, findings[0].advice)
    tried = set(station_names(vectors))
    return chosen, [*lost_stations(tried, chosen.all_vectors), *findings]


def _held(
    network: Network, control: Control, hold: Hold, stations: Sequence[str]
) -> tuple[Network, Control]:
    """Applies `hold` to the control, and to the fixed points that a JSON file may bring."""
    own = match_names([point.station for point in network.control], stations)
    control = holding(control, hold, also=list(own.values()))
    wanted = match_names(hold.stations, stations).values()
    checks = [p for p in network.control if wanted and own.get(p.station) not in wanted]
    return replace(
        network,
        control=tuple(point for point in network.control if point not in checks),
        check_points=tuple(replace(p, station=own.get(p.station, p.station)) for p in checks),
    ), control


def _approximate(network: Network, control: Control) -> dict[str, Floats]:
    """Rough positions for what the held points lack: by code, or else from their table."""
    rough = {}
    for entry in (entry for entry in control.observed if entry.held):
        point = entry.point
        if entry.station in network.code_positions:
            rough[entry.station] = network.code_positions[entry.station].xyz_m
        elif point.has_plan and point.has_height and point.xyz_m is not None:
            rough[entry.station] = point.xyz_m
        elif entry.levelled and (
            placed := [e.point.xyz_m for e in control.observed if e.point.has_plan]
        ):
            assert placed[0] is not None
            rough[entry.station] = entry.placed("height", placed[0]).xyz_m
    if control.site:  # which needs no control
        rough |= {name: code.xyz_m for name, code in network.code_positions.items()}
    return rough
