"""A campaign's files, read once, then planned and solved as often as wanted."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from solver.campaign.planning.plan import InputFile
from solver.campaign.planning.scanning import (
    Scanned,
    checksum,
    find_files,
    reading_findings,
    scan_files,
)
from solver.campaign.planning.walks import WalkRecord, find_walks, is_brief, stops_of
from solver.campaign.project import CampaignProject
from solver.campaign.workers import completed
from solver.core import (
    AntennaCatalogue,
    Finding,
    Floats,
    GpsbpError,
    InputError,
    Observations,
    OnProgress,
    Progress,
    inner_record,
    merge_catalogues,
    name_key,
    portion,
    silent,
)
from solver.formats import (
    counted,
    join_parts,
    listed,
    read_antennas,
)
from solver.models import Orbits
from solver.observables import CodeFix, code_fix
from solver.sources import (
    Shelf,
    StopTable,
    at_each_place,
    gather_orbits,
    group_occupations,
    in_memory,
    in_the_era_of,
)
from solver.track import StopSpan


@inner_record
class LocatedObservations:
    """What one receiver recorded in one set-up, and where its code places the mark."""

    observations: Observations
    code: CodeFix | None  # of the mark
    problem: str = ""  # why there is no position
    walk: WalkRecord | None = None  # of which it is a stop

    @property
    def code_xyz_m(self) -> Floats | None:
        return self.code.xyz_m if self.code else None


@inner_record
class FieldData:
    """Everything that was read."""

    files: tuple[InputFile, ...]
    recordings: tuple[LocatedObservations, ...]  # in order of their start
    orbits: Orbits
    antennas: AntennaCatalogue | None
    antex: Path | None  # the file that `antennas` came from
    findings: tuple[Finding, ...]
    stop_tables: tuple[StopTable, ...] = ()

    def checksums_for(self, sources: Sequence[str]) -> list[tuple[str, str]]:
        """The path and checksum of each file that a result from these observations depends on."""
        return [
            (str(file.path), file.sha256)
            for file in self.files
            if set(file.kinds) - {"obs"} or any(s.startswith(str(file.path)) for s in sources)
        ]


def read_campaign(
    project: CampaignProject,
    executor: Executor,
    progress: OnProgress = silent,
    spare_antex: Path | None = None,
) -> FieldData:
    """Reads a project's files. `spare_antex` is used if the project has no ANTEX file."""
    progress(Progress("Finding files", 0))
    paths = find_files([*project.inputs, *([project.antex] if project.antex else [])])
    shelf = Shelf()
    scanned = scan_files(paths, project.settings, shelf, executor, portion(progress, 0, 0.8))
    problems = [each.file.problem for each in scanned if each.file.why_unused == "damaged"]
    _require_observations(project, scanned, problems)
    orbits = gather_orbits((each.contents for each in scanned), problems[:3])
    scanned = [replace(each, contents=in_the_era_of(orbits, each.contents)) for each in scanned]
    walks = find_walks([(each.file.path, each.contents) for each in scanned], project)
    parts = [part for each in scanned for part in each.contents.observations]
    parts = [part for part in parts if not any(w.takes(part) for w in walks)]
    scanned, antex, antennas = _choose_antex(scanned, project, spare_antex)
    recordings = _join(
        _locate(parts, orbits, executor, portion(progress, 0.8, 1)),
        project.settings.longest_break_min,
        shelf,
    )
    bases = [each.observations for each in recordings if each.code]
    visits: dict[str, list[LocatedObservations]] = defaultdict(list)
    set_ups: dict[StopSpan, list[LocatedObservations]] = defaultdict(list)
    doubts = []
    for walk in walks:
        own, lacking = stops_of(walk, bases, orbits, project.settings, portion(progress, 1, 1))
        doubts += lacking
        # In this process: sending a stop and the orbits to another costs more than placing it.
        with ThreadPoolExecutor(1) as here:
            located = _locate(own, orbits, here, silent)
        for span, each in zip(walk.set_ups, located, strict=False):
            set_ups[span].append(each)  # one set-up may run through several files
        for each in () if walk.set_ups else located:
            stop = replace(each, walk=walk) if is_brief(each.observations) else each
            visits[name_key(stop.observations.station.marker)].append(stop)
    # Each visit to a mark is an occupation, however soon it follows the one before.
    stops = (stop for to_mark in visits.values() for stop in _join(to_mark, 0, shelf))
    break_min = project.settings.longest_break_min
    static = (whole for pieces in set_ups.values() for whole in _join(pieces, break_min, shelf))
    recordings = _in_order([*recordings, *stops, *static])
    findings = [
        *reading_findings(scanned, lambda remark: any(walk.uses(remark) for walk in walks)),
        *doubts,
        *(Finding("note", "orbits", w) for w in orbits.warnings),
    ]
    return FieldData(
        tuple(each.file for each in scanned),
        recordings,
        orbits,
        antennas,
        antex,
        tuple(findings),
        tuple(walk.table for walk in walks if walk.table),
    )


def pinned(project: CampaignProject, data: FieldData) -> CampaignProject:
    """The project with its folders replaced by the files in them, so that it reruns the same."""
    used = [f.path for f in data.files if set(f.kinds) - {"antex"} or f.why_unused == "damaged"]
    merged = [f.path for f in data.files if f.kinds == ("antex",) and f.path != data.antex]
    used += [path for path in merged if path in project.inputs]
    return replace(project, inputs=tuple(used), antex=data.antex)


def _require_observations(
    project: CampaignProject, scanned: Sequence[Scanned], problems: Sequence[str]
) -> None:
    if any(each.contents.observations for each in scanned):
        return
    where = listed([str(path) for path in project.inputs], 3)
    raw = [each.file.problem for each in scanned if each.file.why_unused == "raw"]
    detail = "".join(f"\n{problem}" for problem in [*problems, *raw][:3])
    raise InputError(
        "No observations",
        f"Found no observations in {where} ({counted(len(scanned), 'file')}).{detail}",
        "Give the folder that holds the field files.",
    )


def _choose_antex(
    scanned: list[Scanned], project: CampaignProject, spare: Path | None
) -> tuple[list[Scanned], Path | None, AntennaCatalogue | None]:
    """The scanned files, the main ANTEX file, and the calibrations to use.

    ANTEX files that are named as inputs are merged with the main one, which prevails. Those that
    only lie in a folder are marked as unused.
    """
    named = project.antex
    found = [each for each in scanned if each.contents.antennas]
    if named is None and len(found) > 1:
        raise InputError(
            "Several calibration files",
            f"Found {listed([str(each.file.path) for each in found], 4)}.",
            "Name those to use with --antex, or move the others away.",
        )
    path = named or (found[0].file.path if found else spare)
    if path is None:
        return scanned, None, None
    digest = checksum(path)
    chosen = next((each for each in found if each.file.sha256 == digest), None)
    more = [e for e in found if named and e is not chosen and e.file.path in project.inputs]
    kept = [
        Scanned(
            InputFile(each.file.path, why_unused="other", problem="Another ANTEX file is used.")
        )
        if each.file.kinds == ("antex",) and not any(each is e for e in (chosen, *more))
        else each
        for each in scanned
    ]
    catalogues = [catalogue for each in more for catalogue in each.contents.antennas]
    if chosen:
        return kept, path, merge_catalogues([*catalogues, *chosen.contents.antennas])
    catalogue = merge_catalogues([*catalogues, read_antennas(path)])
    return [*kept, Scanned(InputFile(path, ("antex",), digest))], path, catalogue


def _locate(
    parts: Sequence[Observations], orbits: Orbits, executor: Executor, progress: OnProgress
) -> list[LocatedObservations]:
    """A header's position is often that of the last job, so each part is placed by its code."""
    located: dict[int, list[LocatedObservations]] = {}

    def report() -> None:
        progress(Progress("Placing the stations", len(located) / len(parts)))

    for index, found in completed(executor, _places, [(p, orbits) for p in parts], report):
        if isinstance(found, GpsbpError):
            located[index] = [LocatedObservations(parts[index], None, found.sentences)]
        else:
            located[index] = [LocatedObservations(at or parts[index], fix) for at, fix in found]
        report()
    return [each for index in range(len(parts)) for each in located[index]]


def _places(part: Observations, orbits: Orbits) -> list[tuple[Observations | None, CodeFix]]:
    """The epochs at each place, with their position. None stands for the whole part."""
    places = at_each_place(in_memory(part), orbits)
    return [(each if len(places) > 1 else None, code_fix(each, orbits)) for each in places]


def _join(
    parts: Sequence[LocatedObservations], longest_break_min: float, shelf: Shelf
) -> tuple[LocatedObservations, ...]:
    places = [part.code_xyz_m for part in parts]
    joined = []
    for group in group_occupations([p.observations for p in parts], places, longest_break_min):
        inside = [parts[index] for index in group]
        best = max(inside, key=lambda p: (not p.problem, len(p.observations.time_ns)))
        whole = shelf.put_observations(join_parts([part.observations for part in inside]))
        joined.append(replace(best, observations=whole))
    return _in_order(joined)


def _in_order(joined: Sequence[LocatedObservations]) -> tuple[LocatedObservations, ...]:
    # To the second, or drifting time tags would shuffle those that were switched on together.
    return tuple(
        sorted(
            joined, key=lambda each: (round(_start_ns(each), -9), each.observations.station.marker)
        )
    )


def _start_ns(recording: LocatedObservations) -> int:
    return int(recording.observations.time_ns[0])
