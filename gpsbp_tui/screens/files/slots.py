"""The baseline that is being put together, and what it still lacks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from gpsbp_tui import remembered
from gpsbp_tui.fields import describe_settings
from gpsbp_tui.panels.style import CHOSEN, MUTED, text
from solver.core import InputError, format_time
from solver.formats import KIND_NAMES, ORBIT_KINDS, sniff
from solver.project import BaselineProject, Workspace
from solver.sources import FileStart, file_start

SLOT_KINDS = {"base": ("obs",), "rover": ("obs",), "orbits": ORBIT_KINDS, "antex": ("antex",)}


def has_orbits(work: Workspace) -> bool:
    """A stream is expected to bring its own."""
    return bool(work.project.orbits or work.recorders or _orbits_inside(work.project))


def holds(path: Path, *kinds: str) -> bool:
    return any(found.kind in kinds for found in sniff(path))


def fitting_slot(project: BaselineProject, path: Path) -> str:
    if holds(path, "obs"):
        return "rover" if project.base else "base"
    return "antex" if holds(path, "antex") else "orbits"


def put(work: Workspace, slot: str, path: Path, *, adding: bool = False) -> None:
    """Put a file in a slot, or take it out if it is there. Orbits always add up."""
    require_fit(path, slot)
    project = work.project

    def toggled(paths: tuple[Path, ...]) -> tuple[Path, ...]:
        return tuple(p for p in paths if p != path) if path in paths else (*paths, path)

    if slot == "antex":
        antex = None if path == project.antex else path
        work.change(replace(project, antex=antex, more_antex=()))
        remembered.remember_antex(antex)
    elif slot == "orbits":
        work.change(replace(project, orbits=toggled(project.orbits)))
    else:
        ends = (project.base, project.rover)
        ours, other = ends if slot == "base" else ends[::-1]
        if path in other and not adding:
            ours, other = other, ours
        elif adding or path not in ours:
            ours, other = toggled(ours if adding else ()), tuple(p for p in other if p != path)
        work.change_ends(*((ours, other) if slot == "base" else (other, ours)))
    work.edited = True  # to confirm a proposal is to choose it


def require_fit(path: Path, slot: str) -> None:
    if holds(path, *SLOT_KINDS[slot]):
        return
    found = sniff(path)[0]
    if found.kind not in KIND_NAMES:
        raise found.refusal()
    keys = {"obs": "b for the base or r for the rover", "antex": "a for the antennas"}
    raise InputError(
        "File in the wrong slot",
        f"{path.name} holds {KIND_NAMES[found.kind]} data.",
        f"Press {keys.get(found.kind, 'n for the orbits')}.",
    )


def slots_table(work: Workspace) -> RenderableType:
    project = work.project
    base, rover = (file_start(p[0]) if p else None for p in (project.base, project.rover))
    length_m = base.distance_m(rover) if base and rover else None
    away = "" if length_m is None else f", {length_m / 1000:.1f} km away"
    if length_m is not None and length_m < 1000:
        away = f", {length_m:.0f} m away"
    inside = "from the stations' own files" if work.recorders or _orbits_inside(project) else "none"
    antex = project.antex_files
    table = Table.grid(padding=(0, 1))
    table.add_column(style=CHOSEN)
    table.add_column(style=MUTED, min_width=9)
    table.add_column(ratio=1, no_wrap=True, overflow="ellipsis")
    table.expand = True
    table.add_row("b", "Base", _live(work, "base") or _station(project.base, base, ""))
    table.add_row("r", "Rover", _live(work, "rover") or _station(project.rover, rover, away))
    table.add_row("n", "Orbits", _names(project.orbits, inside))
    table.add_row(
        "a", "Antennas", _names(antex, "") if antex else _without_antex(project, base, rover)
    )
    table.add_row("s", "Settings", text(describe_settings(project.settings)))
    return table


def _without_antex(
    project: BaselineProject, base: FileStart | None, rover: FileStart | None
) -> Text:
    ends = ((project.settings.base, base), (project.settings.rover, rover))
    models = {
        (typed.antenna or end.station.antenna).upper().partition(" ")[0]
        for typed, end in ends
        if end
    }
    if len(models) > 1:
        return text("none; the antennas differ: a names an ANTEX file, g fetches one", "yellow")
    return text("none; needed only for unlike antennas", MUTED)


def _orbits_inside(project: BaselineProject) -> bool:
    return any(holds(path, "nav", "sp3") for path in project.base[:1] + project.rover[:1])


def _names(paths: Sequence[Path], otherwise: str) -> Text:
    count = f"{len(paths)} files: " if len(paths) > 2 else ""
    return text(count + ", ".join(p.name for p in paths)) if paths else Text(otherwise, MUTED)


def _live(work: Workspace, end: str) -> Text | None:
    if not (recorder := work.recorder_at(end)):
        return None
    style = "green" if recorder.state == "receiving" else "yellow"
    return Text.assemble(
        text(f"● {recorder.state}", style),
        (f", {recorder.size_bytes / 1000:,.0f} kB  ", MUTED),
        text(str(recorder.address)),
    )


def _station(paths: Sequence[Path], first: FileStart | None, away: str) -> Text:
    if not first:
        return _names(paths, "none")
    count = f"{len(paths)} files: " if len(paths) > 1 else ""
    return Text.assemble(  # the name last, since a long one is cut short
        text(first.station.marker + "  " if first.station.marker else "", "bold"),
        (f"{format_time(first.start_ns)[:-3]}{away}  ", MUTED),
        text(count + paths[0].name),
    )
