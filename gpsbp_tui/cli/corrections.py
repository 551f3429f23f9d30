"""The options of `gpsbp campaign` that correct an occupation: --rename, --height and the like."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import replace

from gpsbp_tui.fields import fields_of
from gpsbp_tui.slants import remember_rim, with_rim
from solver.campaign import (
    CampaignProject,
    Correction,
    FieldData,
    Occupation,
    plan_occupations,
    select_occupations,
)
from solver.core import InputError, to_datetime
from solver.formats import listed, parse_length, parse_slant
from solver.project import (
    cuts_within,
)

CORRECTIONS = {field.key: field for field in fields_of(Correction)}


def typed_corrections(arguments: argparse.Namespace) -> list[Correction]:
    """The corrections that can be read without the data. Cuts and lone slants come later."""
    corrections = []
    for key, field in CORRECTIONS.items():
        for typed in () if field.notation.dated else getattr(arguments, key):
            which, text = (typed, "yes") if field.declared.kind is bool else _assignment(key, typed)
            if key != "slant" or "/" in text:  # a slant alone needs its rim: see `with_slants`
                corrections.append(Correction(which, **{field.declared.name: field.read(text)}))
    return corrections


def _assignment(option: str, typed: str) -> tuple[str, str]:
    which, _, value = (part.strip() for part in typed.rpartition("="))
    if option == "slant":
        value = re.sub(r"\s*[/;]\s*|\s+", "/", value)
    if not (which and value) or (option == "slant" and value.count("/") not in (0, 2)):
        field = CORRECTIONS[option]
        remedy = f"Write WHICH={field.metavar}."
        raise InputError("Invalid correction", f"{field.option} {typed}", remedy)
    return which, value


def with_slants(
    arguments: argparse.Namespace, project: CampaignProject, data: FieldData
) -> CampaignProject:
    """Adds the slants that were given without a rim.

    Each takes the rim of its antenna from this job, or else the remembered one. With --json nothing
    is recalled or remembered, so that a script depends only on its command line.
    """
    if not arguments.slant:
        return project
    occupations = plan_occupations(data, project)
    rims = {each.antenna: each.slant for each in occupations if each.slant and each.antenna}
    added = []
    for which, value in (_assignment("slant", typed) for typed in arguments.slant):
        chosen = select_occupations(which, occupations)
        if not chosen and "/" not in value:
            raise no_occupation(which, occupations)
        for each in chosen:
            if "/" in value:
                remember_rim(each.antenna, None if arguments.json else each.slant)
            elif each.antenna in rims:
                slant = replace(rims[each.antenna], slant_m=parse_length(value))
                added.append(Correction(each.key, slant=slant))
            else:
                slant = parse_slant(value if arguments.json else with_rim(value, each.antenna))
                added.append(Correction(each.key, slant=slant))
    return replace(project, corrections=(*project.corrections, *added))


def with_cuts(
    arguments: argparse.Namespace, project: CampaignProject, data: FieldData
) -> CampaignProject:
    """Adds the cuts. A time without a date is on the day of each occupation that is named."""
    occupations = plan_occupations(data, project) if arguments.cut_at else ()
    added = []
    for which, value in (_assignment("cut_at", typed) for typed in arguments.cut_at):
        if not (chosen := select_occupations(which, occupations)):
            raise no_occupation(which, occupations)
        cuts = {
            each: CORRECTIONS["cut_at"].read(value, to_datetime(each.start_ns)) for each in chosen
        }
        added += [Correction(each.key, cuts=within) for each, within in cuts_within(cuts).items()]
    return replace(project, corrections=(*project.corrections, *added))


def no_occupation(which: str, occupations: Sequence[Occupation]) -> InputError:
    return InputError(
        "No such occupation",
        f"'{which}' matches no occupation.",
        f"Name a file, or one of {listed([each.label for each in occupations], 20)}.",
    )
