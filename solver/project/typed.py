"""What was typed for a base and a rover, entry by entry, so that it can follow its station."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from solver.core import Settings, StationSettings, declarations
from solver.project.baseline_project import BaselineProject

# The key is a station's file and the entry's name. For a choice of the whole job, the file is None.
Typed = dict[tuple[Path | None, str], Any]

# The settings that a campaign has too.
GENERAL = tuple(each.name for each in declarations(Settings) if not each.one_baseline)
# The general settings that leave data out. They belong to one pair of files.
DATA_EDITS = ("excluded", "cuts", "start", "end")
# What is typed of a receiver on its mark.
SET_UP = ("name", "antenna", "height")


def real_paths(paths: tuple[Path, ...]) -> list[Path]:
    return [Path(os.path.realpath(path)) for path in paths]


def typed_in(project: BaselineProject) -> Typed:
    """Every entry of a project. One is None where nothing was typed."""
    settings = project.settings
    typed: Typed = {(None, name): getattr(settings, name) for name in GENERAL}
    typed[None, "antex"] = project.antex_files
    for paths, end in ((project.base, settings.base), (project.rover, settings.rover)):
        for path in real_paths(paths):
            typed[path, "name"], typed[path, "antenna"] = end.name, end.antenna
            typed[path, "height"] = None if end.vertical_m is None else (end.height_m, end.slant)
    for path in real_paths(project.base):
        typed[path, "confirm"] = settings.confirm_base
        typed[path, "position"] = settings.base_xyz_m and (
            settings.base_xyz_m,
            settings.base_origin,
        )
    return typed | {(path, "stops"): project.stops for path in real_paths(project.rover)}


def set_ups_in(project: BaselineProject) -> Typed:
    return {key: value for key, value in typed_in(project).items() if key[1] in SET_UP}


def with_typed(project: BaselineProject, typed: Typed) -> BaselineProject:
    """The same base, rover and orbits, with all other choices from `typed`."""

    def entry(paths: tuple[Path, ...], what: str) -> Any:
        return next((typed[p, what] for p in real_paths(paths) if (p, what) in typed), None)

    def station(paths: tuple[Path, ...]) -> StationSettings:
        height_m, slant = entry(paths, "height") or (None, None)
        name, antenna = entry(paths, "name"), entry(paths, "antenna")
        return StationSettings(name=name, antenna=antenna, height_m=height_m, slant=slant)

    xyz_m, origin = entry(project.base, "position") or (None, None)
    settings = Settings(
        **{name: typed[None, name] for name in GENERAL},
        base=station(project.base),
        rover=station(project.rover),
        base_xyz_m=xyz_m,
        base_origin=origin,
        confirm_base=entry(project.base, "confirm"),
    )
    stops = entry(project.rover, "stops")
    return replace(project, settings=settings, stops=stops).with_antex(typed[None, "antex"])


def with_ends(
    project: BaselineProject, base: tuple[Path, ...], rover: tuple[Path, ...], earlier: Typed
) -> BaselineProject:
    """The project with other files at its ends.

    Each keeps what was typed for it, now or `earlier`.
    """
    typed = earlier | typed_in(project)
    if {*project.base[:1], *project.rover[:1]} != {*base[:1], *rover[:1]}:
        typed |= {(None, name): getattr(Settings(), name) for name in DATA_EDITS}
    camera = project.camera
    if rover[:1] != project.rover[:1]:  # another flight has other photographs
        camera = replace(camera, photos=None, exposures=None, photo_event=None)
    return with_typed(replace(project, base=base, rover=rover, camera=camera), typed)
