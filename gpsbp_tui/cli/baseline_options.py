"""The files and the settings of one base and one rover, from a command line."""

import argparse
from collections.abc import Container
from copy import copy
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from gpsbp_tui.cli import shared
from gpsbp_tui.cli.options import has_times, with_options
from gpsbp_tui.fields import FIELDS, base_on_grid
from solver.core import GPS_EPOCH, InputError, Settings
from solver.formats import sniff
from solver.project import BaselineProject

# Options for files that go with the orbits.
CORRECTION_FILES = {
    "ionex": "ionosphere maps, which are never needed",
    "blq": "ocean loading coefficients of both marks",
}


def choose_files(arguments: argparse.Namespace, streams: Container[str]) -> BaselineProject:
    paths = arguments.paths
    if len(paths) > 1 or (paths and paths[0].is_file() and sniff(paths[0])[0].kind != "unknown"):
        raise InputError(
            "Which file is which?",
            f"{paths[-1]} has no option before it. Only one folder or project may stand alone.",
            "Name each file with --base, --rover or --nav, or give their folder.",
        )
    project = _open(paths[0]) if paths else BaselineProject()
    corrections = [path for name in CORRECTION_FILES for path in vars(arguments).get(name) or ()]
    project = replace(
        project,
        base=() if "base" in streams else tuple(map(Path, arguments.base or project.base)),
        rover=() if "rover" in streams else tuple(map(Path, arguments.rover or project.rover)),
        orbits=tuple(map(Path, [*(arguments.nav or project.orbits), *corrections])),
    )
    for slot, files in (("base", project.base), ("rover", project.rover)):
        if not files and slot not in streams:
            where = f"{paths[0]} gives" if paths else "The command names"
            raise InputError(
                f"No {slot} file",
                f"{where} no observations for the {slot}.",
                f"Name them with --{slot}; `gpsbp solve --help` has examples.",
            )
    named = streams or (arguments.base and arguments.rover)
    if paths and paths[0].is_dir() and not (arguments.json or named):
        shared.print_note(
            f"Taking {project.base[0].name} as the base and {project.rover[0].name} as the rover. "
            "`gpsbp campaign` solves every pair."
        )
    return project


def with_antex(
    arguments: argparse.Namespace, project: BaselineProject, antex: Path | None
) -> BaselineProject:
    """ANTEX files that the command names take the place of all the project's."""
    more = arguments.more_antex if arguments.antex else project.more_antex
    return replace(project, antex=antex, more_antex=more)


def _open(path: Path) -> BaselineProject:
    if path.is_dir():
        from solver.project import propose_baseline

        return propose_baseline(path)
    from solver.project import load_project

    project = load_project(path)
    if not isinstance(project, BaselineProject):
        raise InputError(
            "Not a baseline", f"{path} is a campaign's project.", "Run it with `gpsbp campaign`."
        )
    return project


def baseline_settings(arguments: argparse.Namespace, project: BaselineProject) -> Settings:
    """The project's settings, changed by the options.

    With --json an antenna's rim is neither recalled nor remembered, as with the ANTEX file.
    """
    start, typed = project.settings, copy(arguments)
    if arguments.base_crs or arguments.geoid or arguments.geoid_error:
        if not (arguments.base_crs and arguments.base_xyz):
            raise InputError(
                "Incomplete base position",
                "--base-crs needs --base-xyz, and a geoid needs both.",
                "Write --base-xyz N 519591.018 E 204810.513 83.8 --base-crs 5186.",
            )
        position, typed.base_xyz = " ".join(arguments.base_xyz), None
        start = replace(
            start, **base_on_grid(position, shared.given_grid(arguments, arguments.base_crs))
        )
    antennas = {}
    for end in ("base", "rover"):
        if (slant := getattr(arguments, f"{end}_slant")) and not arguments.json:
            from gpsbp_tui import slants  # it reads TOML, which a script need not wait for
            from solver.project import antenna_at

            antennas[end] = getattr(arguments, f"{end}_antenna") or antenna_at(project, end)
            setattr(typed, f"{end}_slant", whole := slants.with_rim(slant, antennas[end]))
            if whole != slant:
                shared.print_note(f"With the remembered rim of {antennas[end]}: {whole}.")
    settings = with_options(typed, start, _day(arguments, project))
    for end, antenna in antennas.items():
        slants.remember_rim(antenna, getattr(settings, end).slant)
    return settings


def _day(arguments: argparse.Namespace, project: BaselineProject) -> datetime | None:
    """The date for times that were typed without one; None if no time was typed."""
    if not has_times(arguments, FIELDS):
        return None
    from solver.project import common_start

    # If the files have no epochs yet, a single run goes on, and reading them explains the trouble.
    # A watch must not guess the day, or it would wait for ever.
    return common_start(project) or (None if arguments.watch else GPS_EPOCH)
