"""Declared settings as typed text, for the command line and the forms alike."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from solver.core import BaseOrigin, Declaration, InputError, Settings, declarations, inner_record
from solver.formats import Notation, notation_for, parse_length, parse_position

if TYPE_CHECKING:
    from solver.coordinates import Grid

Record = TypeVar("Record")


@inner_record
class SettingField:
    """One setting that can be typed. Empty text stands for its default."""

    declared: Declaration
    notation: Notation
    key: str  # its flag, with _ for -
    label: str
    part: str = ""  # the field of the record that holds it, if that is `base` or `rover`

    @property
    def option(self) -> str:
        return f"--{self.key.replace('_', '-')}"

    @property
    def metavar(self) -> str:
        unit = self.declared.name.rpartition("_")[2].upper() if self.declared.unit else ""
        return self.declared.metavar or unit or self.notation.metavar

    @property
    def choices(self) -> tuple[str, ...]:
        return ("no", "yes") if self.declared.kind is bool else self.declared.choices

    def read(self, text: str, day: datetime | None = None) -> Any:
        """The field's own unit may follow a number, and a length may name another."""
        if not (text := text.strip()):
            return self.declared.default
        text = text if self.declared.unit == "m" else text.removesuffix(self.declared.unit)
        return self.notation.parse(text, day) if self.notation.dated else self.notation.parse(text)

    def text(self, record: object, day: datetime | None = None) -> str:
        """What `read` takes back. Times on `day` go without their date."""
        value = getattr(getattr(record, self.part) if self.part else record, self.declared.name)
        shown = "" if value is None else self.notation.show(value)
        return shown.replace(f"{day:%Y-%m-%d} ", "") if day and self.notation.dated else shown


def fields_of(record: object) -> tuple[SettingField, ...]:
    """A record's settings, and those of the records within it: `--base-height`."""
    found = []
    for each in declarations(record):
        if each.about:
            key = each.flag.replace("-", "_")
            found.append(SettingField(each, notation_for(each), key, each.label))
        elif each.label:
            found += [
                replace(
                    f, key=f"{each.name}_{f.key}", label=f"{each.label} {f.label}", part=each.name
                )
                for f in fields_of(each.kind)
            ]
    return tuple(found)


FIELDS = fields_of(Settings)
FIELD_BY_KEY = {field.key: field for field in FIELDS}
# Those that a campaign has too.
GENERAL_FIELDS = tuple(field for field in FIELDS if not (field.part or field.declared.one_baseline))


def read_fields(typed: Mapping[str, str], start: Record, day: datetime | None = None) -> Record:
    """`start` with the typed fields changed, by key. `day` dates a bare time of day."""
    record: Any = start
    by_key = {field.key: field for field in fields_of(record)}
    changes: dict[str, Any] = {}
    for key, text in typed.items():
        field = by_key[key]
        try:
            if key == "base_xyz":
                changes |= _typed_base(text)
                continue
            change = {field.declared.name: field.read(text, day)}
        except InputError as error:
            title = f"{error.title} ({field.option})"
            raise InputError(title, error.cause, error.remedy) from error
        if part := field.part:
            change = {part: replace(changes.get(part, getattr(start, part)), **change)}
        changes |= change
    return replace(record, **changes)


def _typed_base(text: str) -> dict[str, Any]:
    """Geocentric or geographic; or `POSITION in SYSTEM`, as `typed_grid` reads a system."""
    position, _, system = text.strip().partition(" in ")
    if not system:
        return {"base_xyz_m": parse_position(position) if position else None, "base_origin": None}
    return base_on_grid(position, typed_grid(system))


def typed_grid(text: str) -> "Grid":
    """`SYSTEM`, then `with GEOID` for heights above sea level, then its sigma as `error 0.03`."""
    from solver.coordinates import Grid

    found = re.fullmatch(
        r"(.*?)(?:(?:^| )with (.+?))?(?: error ([\d.,]+ ?[a-z]*))?", text.strip(), re.DOTALL
    )
    assert found
    crs, geoid, sigma = (part and part.strip() for part in found.groups())
    sigma_m = parse_length(sigma) if sigma else None
    return Grid(
        crs=crs or None, geoid=Path(geoid).absolute() if geoid else None, geoid_sigma_m=sigma_m
    )


def grid_text(grid: "Grid") -> str:
    """What `typed_grid` takes back."""
    parts = {"": grid.crs, "with ": grid.geoid, "error ": grid.geoid_sigma_m}
    return " ".join(f"{word}{value}" for word, value in parts.items() if value is not None)


def base_on_grid(position: str, grid: "Grid") -> dict[str, Any]:
    """The fields of `Settings` for a base whose position is given in a grid's system."""
    from solver.coordinates import find_system, position_on_grid, sea_level_of

    crs, geoid = grid.crs or "", grid.geoid and grid.geoid.absolute()
    xyz_m, notes, warnings = position_on_grid(position, crs, geoid)
    words = " ".join([f"{position} in {find_system(crs, geoid).name}.", *notes])
    sea_level = sea_level_of(replace(grid, control_crs=crs, geoid=geoid))
    origin = BaseOrigin(text=words, doubt=" ".join(warnings), crs=crs, **sea_level)
    return {"base_xyz_m": xyz_m, "base_origin": origin}


def describe_settings(settings: Settings) -> str:
    """What differs from the defaults, in a few words."""
    return describe_change(settings, Settings()) or "the defaults"


def describe_change(settings: Settings, before: Settings) -> str:
    day = next((cut.start for cut in settings.cuts), None)
    return "; ".join(
        f"{field.option[2:]} {field.text(settings, day) or 'cleared'}"
        for field in FIELDS
        if field.text(settings) != field.text(before)
    )
