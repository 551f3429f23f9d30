"""What the subcommands share: output, progress, and the options that make `Settings`."""

import argparse
import contextlib
import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from gpsbp_tui.fields import read_fields
from solver.core import GpsbpError, InputError, OnProgress, Progress, silent
from solver.formats import printable

if TYPE_CHECKING:
    from rich.console import RenderableType

    from gpsbp_tui.fields import SettingField
    from solver.coordinates import Grid
    from solver.report import Input

PROGRESS_BAR_CELLS = 20
WIDEST_PANEL_CELLS = 110  # wider rows are hard to follow across


def keep_freed_memory() -> None:
    """Stops glibc from returning each large array's memory to the system.

    Getting it back costs a tenth of a short run. Once glibc has seen one larger block freed, it
    keeps smaller ones. That block is never touched, so it costs nothing.
    """
    import numpy as np

    np.empty(30_000_000, np.uint8)


def print_json(value: object) -> None:
    """One JSON value on standard output, in ASCII, which every console and code page carries."""
    indent = 2 if sys.stdout.isatty() else None  # indenting is slow, and only people need it
    sys.stdout.write(json.dumps(value, indent=indent, allow_nan=False) + "\n")


def print_panels(*panels: "RenderableType") -> None:
    """Rich renderables on standard output, in plain characters where it lacks Unicode."""
    from rich.console import Console

    from gpsbp_tui.panels.ascii import Plain, plain_encoding

    class Output(Console):
        def on_broken_pipe(self) -> None:
            raise BrokenPipeError  # Rich would exit with 1, the status of a failed result

    console = Output(highlight=False, markup=False, emoji=False)
    console.width = min(console.width, WIDEST_PANEL_CELLS)
    encoding = plain_encoding(sys.stdout)
    for panel in panels:
        console.print(Plain(panel, encoding) if encoding else panel)


def print_note(text: str) -> None:
    """A line for the person at the terminal, on standard error."""
    print(printable(text), file=sys.stderr)


def print_error(error: GpsbpError) -> None:
    print_note(f"gpsbp: {error.title}")
    for line in (*error.cause.splitlines(), *error.remedy.splitlines()):
        print_note(f"  {line}")


def exit_status(verdict: str) -> int:
    return 1 if verdict == "fail" else 0


@contextlib.contextmanager
def terminal_progress() -> Iterator[OnProgress]:
    """A callback that draws a bar on standard error if that is a terminal, and wipes it after."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield silent
        return
    width = shutil.get_terminal_size().columns - 1
    shown = ""

    def draw(event: Progress) -> None:
        nonlocal shown
        filled = "#" * round(PROGRESS_BAR_CELLS * event.fraction)
        line = f"[{filled:-<{PROGRESS_BAR_CELLS}}] {event.fraction:4.0%} {printable(event.stage)}"
        if line[:width] != shown:
            sys.stderr.write(f"\r{line[:width]:<{len(shown)}}")
            sys.stderr.flush()
            shown = line[:width]

    try:
        yield draw
    finally:
        sys.stderr.write(f"\r{'':<{width}}\r")
        sys.stderr.flush()


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON value and nothing else")


def add_output_options(parser: argparse.ArgumentParser) -> None:
    add_json_option(parser)
    parser.add_argument("--brief", action="store_true", help="print the answer without the working")
    about = "also write a report or an exchange file, chosen by its ending; may repeat"
    parser.add_argument("--out", type=Path, action="append", default=[], metavar="FILE", help=about)


def inputs_json(inputs: "Iterable[Input]") -> dict[str, object]:
    files = [{"path": str(f.path), "role": f.role, "sha256": f.sha256 or None} for f in inputs]
    return {"inputs": files}


class _Antex(argparse.Action):
    """Keeps the last file as `antex`, and those before it as `more_antex`."""

    def __call__(
        self, parser: object, namespace: argparse.Namespace, value: object, option: object = None
    ) -> None:
        if namespace.antex:
            namespace.more_antex += (namespace.antex,)
        namespace.antex = value


def add_settings_options(
    parser: argparse.ArgumentParser, *, stations: bool = False, only: "Iterable[SettingField]" = ()
) -> None:
    """The ANTEX and `Settings` options; with `stations`, also those of one base and one rover."""
    from gpsbp_tui.cli.options import add_options
    from gpsbp_tui.fields import FIELDS, GENERAL_FIELDS
    from solver.core import Settings

    group = parser.add_argument_group("settings")
    antex = group.add_mutually_exclusive_group()
    antex.add_argument(
        "--antex",
        type=Path,
        action=_Antex,
        metavar="FILE",
        help="antenna calibrations; may repeat, the later prevailing; the last is remembered for "
        "later runs, except with --json",
    )
    parser.set_defaults(more_antex=())
    antex.add_argument("--no-antex", action="store_true", help="go without the remembered file")
    add_options(group, Settings(), only or (FIELDS if stations else GENERAL_FIELDS))
    if stations:
        group.add_argument(
            "--base-crs", metavar="CRS", help="the system of --base-xyz, by its code or its name"
        )
        about = "with --base-crs: the base's height is above this geoid"
        add_geoid_options(group, about)


def add_geoid_options(group: "argparse._ArgumentGroup", about: str) -> None:
    group.add_argument("--geoid", type=Path, metavar="FILE", help=about)
    about = "one sigma of the geoid's heights (default: 0.015; for a global geoid 0.15)"
    group.add_argument("--geoid-error", metavar="M", help=about)


def given_grid(arguments: argparse.Namespace, crs: str | None) -> "Grid":
    """The system `crs`, with the options of `add_geoid_options`."""
    from solver.coordinates import Grid, geoid_error

    grid = Grid(crs=crs, geoid=arguments.geoid)
    if arguments.geoid_error and not geoid_error(grid):
        cause = "--geoid-error is given, but the heights are above the ellipsoid."
        raise InputError("No geoid", cause, "Give the geoid's file with --geoid.")
    return read_fields({"geoid_error": arguments.geoid_error or ""}, grid)


def note_damaged_memory() -> None:
    from gpsbp_tui import remembered

    if damage := remembered.set_aside_damage():
        print_note(damage)


@contextlib.contextmanager
def chosen_antex(arguments: argparse.Namespace, own: Path | None = None) -> Iterator[Path | None]:
    """The ANTEX file named, else the project's `own`, else the remembered one.

    One that was named is remembered if the block succeeds.
    A `--json` run neither uses nor changes what is remembered, so that a script's result depends
    on its command line alone.
    """
    if arguments.no_antex or arguments.json or (own and not arguments.antex):
        yield None if arguments.no_antex else arguments.antex or own
        return
    from gpsbp_tui import remembered

    note_damaged_memory()
    if arguments.antex:
        yield arguments.antex
        remembered.remember_antex(arguments.antex)
        return
    if path := remembered.antex():
        print_note(f"Using the remembered ANTEX file {path} (--no-antex goes without).")
    yield path
