"""What the commands on vectors and known points share: their options, and a note on exports."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpsbp_tui.cli import shared
from gpsbp_tui.cli.options import add_options
from gpsbp_tui.fields import FIELD_BY_KEY, fields_of
from solver.adjustment import AdjustmentSettings
from solver.coordinates import Grid
from solver.core import Settings
from solver.export import Written

_HOLD_OPTIONS = {
    "hold": "hold only these known points, as A,B; the rest are checks",
    "hold_plan": "hold these in plan alone",
    "hold_height": "hold these in height alone",
}
_OF_RESULTS = ("crs", "geoid_sigma_m", "height_fit", "site")


def add_read_as_option(parser: argparse.ArgumentParser) -> None:
    add_options(parser, Settings(), [FIELD_BY_KEY["read_as"]])


def read_as_answers(arguments: argparse.Namespace) -> tuple[str, ...]:
    return tuple(FIELD_BY_KEY["read_as"].read(";".join(arguments.read_as or ())))


def add_hold_options(parser: argparse.ArgumentParser) -> None:
    for field, about in _HOLD_OPTIONS.items():
        option = f"--{field.replace('_', '-')}"
        parser.add_argument(option, action="append", default=[], metavar="NAMES", help=about)


def hold_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The names that each of the hold options gives, by the field that it sets."""
    return {field: tuple(split_names(getattr(arguments, field))) for field in _HOLD_OPTIONS}


def add_network_options(
    parser: argparse.ArgumentParser, usual: AdjustmentSettings
) -> argparse._ArgumentGroup:
    """Adds the options of the adjustment and of the coordinate systems. Returns the first group."""
    add_options(group := parser.add_argument_group("adjustment"), usual)
    add_options(parser.add_argument_group("coordinate systems, by EPSG code or by name"), Grid())
    return group


def add_control_options(group: argparse._ActionsContainer) -> None:
    """Adds only those options of `Grid` that are needed to read known points."""
    add_options(group, Grid(), [field for field in fields_of(Grid) if field.key not in _OF_RESULTS])


def note_written(folder: Path, written: Written) -> None:
    shared.print_note(f"Wrote to {folder}: {', '.join(path.name for path in written)}")
    if written.remark:
        shared.print_note(written.remark)


def split_names(typed: Sequence[str] | None) -> list[str]:
    """All the names from an option that may be repeated, each time with a list."""
    return [name.strip() for name in re.split("[,;]", ",".join(typed or ())) if name.strip()]
