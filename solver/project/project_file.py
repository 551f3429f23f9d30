"""Project files: TOML with a version, and paths that start from the file's own folder.

The layout follows the project's record, so a new field needs nothing here. A record is a section
under its field's name, and a list of records is a row of such sections. Files go under `[files]`.
"""

import os
import re
from collections.abc import Callable
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import tomli_w

from solver.adjustment import TypedPoint
from solver.campaign import CampaignProject, Correction, Edit
from solver.coordinates import Grid
from solver.core import Declaration, FreeText, InputError, Settings, Slant, declarations, item_kind
from solver.formats import (
    TomlTable,
    build_record,
    is_blank,
    open_shared,
    parse_toml,
    read_toml,
    read_value,
    read_values,
    record_table,
    toml_value,
    write_atomically,
)
from solver.project.baseline_project import BaselineProject
from solver.project.day_list import DayList, campaign_of

Project = CampaignProject | BaselineProject

FORMAT = "gpsbp-project"
# Each version adds keys to the one before, and changes the meaning of none.
VERSION = 3
SUFFIX = ".toml"

_KINDS: dict[str, type[Project | DayList]] = {
    "campaign": CampaignProject,
    "baseline": BaselineProject,
    "day": DayList,
}
_HEADING = "# A gpsbp project. Paths start from this file's folder; times are GPS time.\n"
_CANNOT_USE = "Cannot use the project file"
_CANNOT_SAVE = "Cannot save the project"
_CAMPAIGN_SETTINGS = [each for each in declarations(Settings) if not each.one_baseline]


def load_project(path: str | os.PathLike[str]) -> Project:
    """Read a project of either kind. The files that it names are not opened.

    A day's list from the field check is read as the campaign of its points.
    """
    stored = _read_project(read_toml(Path(path), _CANNOT_USE))
    return campaign_of(stored) if isinstance(stored, DayList) else stored


def load_day_list(path: Path) -> DayList:
    stored = _read_project(read_toml(path, _CANNOT_USE))
    if not isinstance(stored, DayList):
        raise InputError(_CANNOT_USE, f"{path} is not a day's list.", "Choose another file.")
    return stored


def is_day_list(path: Path) -> bool:
    try:
        return is_project(path) and _read_kind(read_toml(path, _CANNOT_USE)) is DayList
    except InputError:
        return False


def open_campaign(path: str | os.PathLike[str]) -> CampaignProject:
    """The campaign in a project file, or a new one for a folder or an archive."""
    if not names_project(path):
        return CampaignProject(inputs=(Path(path),))
    project = load_project(path)
    if not isinstance(project, CampaignProject):
        raise InputError(
            "Not a campaign",
            f"{path} is the project of a single baseline.",
            "Open it with `gpsbp PATH`, or give the folder of its files.",
        )
    return project


def names_project(path: str | os.PathLike[str]) -> bool:
    """Whether a path was meant as a project, even if the file is missing or damaged."""
    return is_project(path) or (Path(path).suffix.lower() == SUFFIX and not Path(path).is_dir())


def save_project(project: Project | DayList, path: str | os.PathLike[str]) -> None:
    """Write a project. A file that is not a project, such as an input, is never replaced."""
    target = Path(path)
    if target.is_file() and target.stat().st_size and not is_project(target):
        raise InputError(
            _CANNOT_SAVE,
            f"{target} exists and is not a gpsbp project.",
            "Choose another name.",
        )
    if not isinstance(project, DayList) and is_day_list(target):
        cause = f"{target} is a day's list, which is the record of the field work."
        raise InputError(_CANNOT_SAVE, cause, "Choose another name.")
    text = _HEADING + _as_toml(_project_table(project, target.resolve().parent))
    _read_project(parse_toml(text, target, _CANNOT_SAVE))  # never save what would be refused
    write_atomically(target, text)


def is_project(path: str | os.PathLike[str]) -> bool:
    """Whether a file starts like a project, in any encoding. Cheap, and never raises."""
    if not Path(path).is_file():
        return False
    try:
        with open_shared(path) as stream:
            return FORMAT.encode() in stream.read(8192).replace(b"\0", b"").lower()
    except OSError:
        return False


def _read_project(top: TomlTable) -> Project | DayList:
    kind = _read_kind(top)
    values: dict[str, Any] = {}
    for each in declarations(kind):
        if section := _section(each, kind):
            values |= read_values(top.table(section), [each])
        elif read_row := _ROW_READERS.get(item_kind(each.kind)):
            values[each.name] = tuple(map(read_row, top.tables(_key(each))))
        elif each.kind is Grid:
            values[each.name] = _read_grid(top.table(each.name), top.table("files"))
        elif each.kind is Settings and kind is CampaignProject:
            values[each.name] = _read_campaign_settings(top.table(each.name))
        else:
            values |= read_values(top, [each])
    top.refuse_unknown_keys()
    if kind is CampaignProject and not values.get("inputs"):
        remedy = 'List the field files or folders: inputs = ["."].'
        top.table("files").refuse("inputs", "is missing", remedy)
    if kind is DayList and not values.get("visits"):
        top.refuse("visits", "is missing", "A day's list needs at least one point.")
    return build_record(top, kind, values)


def _project_table(project: Project | DayList, folder: Path) -> dict[str, Any]:
    kind = next(name for name, record in _KINDS.items() if isinstance(project, record))
    top: dict[str, Any] = {"format": FORMAT, "version": VERSION, "kind": kind}
    if not isinstance(project, DayList):  # whose visits each have their own
        top["files"] = {}
    values = record_table(project, folder)
    for each in declarations(project):
        if (value := values.get(each.name)) is None:
            continue
        if write_row := _ROW_WRITERS.get(item_kind(each.kind)):
            value = [write_row(row, folder) for row in getattr(project, each.name)]
        elif each.kind is Grid and "geoid" in value:
            top["files"]["geoid"] = value.pop("geoid")
        elif each.kind is Settings and kind == "campaign":
            value = {s.name: value[s.name] for s in _CAMPAIGN_SETTINGS if s.name in value}
        section = _section(each, type(project))
        (top.setdefault(section, {}) if section else top)[_key(each)] = value
    return top


def _read_kind(top: TomlTable) -> type[Project | DayList]:
    """From the three lines that head every project."""
    if str(top.raw("format")).strip().lower() != FORMAT:
        raise InputError(
            _CANNOT_USE,
            f'{top.path} is not a gpsbp project: it has no line format = "{FORMAT}".',
            "Choose a project that gpsbp saved, or a folder of field files.",
        )
    version = read_value(top, "version", float, top.raw("version") or 0)
    if version > VERSION:
        raise InputError(
            _CANNOT_USE,
            f"{top.path} has format version {version:g}; this gpsbp reads up to {VERSION}.",
            "Upgrade gpsbp to open it.",
        )
    if version not in range(1, VERSION + 1):
        top.refuse("version", "is missing or wrong", f"Write version = {VERSION}.")
    if (kind := str(top.raw("kind")).strip().lower()) not in _KINDS:
        top.refuse("kind", "is missing or wrong", 'Write kind = "campaign" or "baseline".')
    return _KINDS[kind]


def _section(each: Declaration, project: type) -> str:
    """The section that holds a field of the project; empty if it stands at the top."""
    kind = item_kind(each.kind) or each.kind
    if kind is Path:
        return "files"
    return "network" if project is CampaignProject and not is_dataclass(kind) else ""


def _key(each: Declaration) -> str:
    return "control" if item_kind(each.kind) is TypedPoint else each.name


def _as_toml(top: dict[str, Any]) -> str:
    """Lists of records come last, as sections, so that more can be typed below them."""
    lists = {key: rows for key, rows in top.items() if rows and isinstance(rows, list)}
    lists = {key: rows for key, rows in lists.items() if all(isinstance(r, dict) for r in rows)}
    sections = [
        f"\n[[{key}]]\n" + re.sub(r"(?m)^\[+", rf"\g<0>{key}.", tomli_w.dumps(row))
        for key, rows in lists.items()
        for row in rows
    ]
    return tomli_w.dumps({key: top[key] for key in top if key not in lists}) + "".join(sections)


# The records below have a layout of their own, which is easier to type by hand.


def _read_campaign_settings(table: TomlTable) -> Settings:
    return build_record(table, Settings, read_values(table, _CAMPAIGN_SETTINGS))


def _read_grid(table: TomlTable, files: TomlTable) -> Grid:
    """Reads the grid, whose geoid is stored under `[files]`."""
    values: dict[str, Any] = {}
    for each in declarations(Grid):
        values |= read_values(files if each.name == "geoid" else table, [each])
    return build_record(table, Grid, values)


def _read_correction(table: TomlTable) -> Correction:
    """Reads a correction. The three values of a slant are keys of the same section."""
    values = read_values(table, (each for each in declarations(Correction) if each.name != "slant"))
    if slant := read_values(table, declarations(Slant)):
        values["slant"] = build_record(table, Slant, slant)
    return build_record(table, Correction, values)


def _correction_table(correction: Correction, folder: Path) -> dict[str, Any]:
    table = record_table(correction, folder)
    slant: dict[str, Any] = table.pop("slant", {})
    return table | slant


def _read_edit(table: TomlTable) -> Edit:
    """Reads an edit. A key with a blank value clears the campaign's setting for this baseline."""
    name = read_values(table, declarations(Edit)[:1])
    settings = _read_campaign_settings(table)
    changes = {key: value for key, value in vars(settings).items() if key in table}
    return build_record(table, Edit, name | {"changes": changes})


def _edit_table(edit: Edit, folder: Path) -> dict[str, Any]:
    kinds = {each.name: each.kind for each in declarations(Settings)}
    changes = {key: toml_value(kinds[key], value, folder) for key, value in edit.changes.items()}
    return {"baseline": toml_value(str, edit.baseline, folder), **changes}


def _read_typed_point(table: TomlTable) -> TypedPoint:
    """Reads a typed point. Its keys are headings of a control table, and are checked later."""
    name = read_values(table, declarations(TypedPoint)[:1])
    cells = tuple(
        (heading, "" if is_blank(cell) else read_value(table, heading, FreeText, cell))
        for heading, cell in table.as_written().items()
        if heading.strip().lower() != "station"
    )
    return build_record(table, TypedPoint, name | {"cells": cells})


def _typed_point_table(point: TypedPoint, folder: Path) -> dict[str, Any]:
    cells = {"station": point.station, **dict(point.cells)}
    return {heading: toml_value(str, cell, folder) for heading, cell in cells.items()}


_ROW_READERS: dict[type, Callable[[TomlTable], object]] = {
    Correction: _read_correction,
    Edit: _read_edit,
    TypedPoint: _read_typed_point,
}
_ROW_WRITERS: dict[type, Callable[[Any, Path], dict[str, Any]]] = {
    Correction: _correction_table,
    Edit: _edit_table,
    TypedPoint: _typed_point_table,
}
