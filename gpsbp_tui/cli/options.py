"""The flags of a record's declared settings, and the record that they make."""

import argparse
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from gpsbp_tui.fields import Record, SettingField, fields_of, read_fields
from solver.core import Position, item_kind, to_datetime
from solver.formats import sniff


def add_options(
    group: argparse._ActionsContainer, usual: object, only: Iterable[SettingField] = ()
) -> None:
    """A flag for each setting of the record `usual`, which holds their defaults."""
    for field in only or fields_of(usual):
        default = field.declared.blank or field.text(usual)
        about = f"{field.part}: " * bool(field.part) + field.declared.about
        if default and not default.startswith("none"):
            about += f" (default: {default})"
        group.add_argument(
            field.option,
            action="append" if item_kind(field.declared.kind) else "store",
            nargs="+" if field.declared.kind == Position else None,
            choices=field.choices or None,
            metavar=None if field.choices else field.metavar,
            help=about.replace("%", "%%"),
        )


def with_options(
    arguments: argparse.Namespace, start: Record, day: datetime | None = None
) -> Record:
    """`start`, changed by the flags given. `day` dates a bare time of day."""
    typed = {}
    for field in fields_of(start):
        if (given := getattr(arguments, field.key, None)) is not None:
            given = [field.text(start), *given] if field.declared.adds else given
            joint = " " if field.declared.kind == Position else ";"
            typed[field.key] = joint.join(given) if isinstance(given, list) else str(given)
    return read_fields(typed, start, day)


def has_times(arguments: argparse.Namespace, fields: Iterable[SettingField]) -> bool:
    """Whether any of the flags that take a time was given."""
    return any(field.notation.dated and getattr(arguments, field.key) for field in fields)


def first_epoch(paths: Iterable[Path]) -> datetime | None:
    """The earliest epoch in the files. It gives the date of a time that was typed without one."""
    starts_ns = [found.first_epoch_ns for path in paths for found in sniff(path)]
    known_ns = [start_ns for start_ns in starts_ns if start_ns is not None]
    return to_datetime(min(known_ns)) if known_ns else None
