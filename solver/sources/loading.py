"""The files of a baseline or of one receiver, read once and then solved with any settings."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePath

import numpy as np

from solver.core import (
    MINUTE_NS,
    Accounted,
    InputError,
    Observations,
    OnProgress,
    Progress,
    Settings,
    StationSettings,
    format_length,
    format_span,
    format_time,
    portion,
    silent,
    to_ns,
)
from solver.formats import (
    SAME_PLACE_M,
    Contents,
    JobHints,
    Source,
    read_antennas,
    read_orbits,
    same_equipment,
    same_recording,
    same_setup,
)
from solver.models import Orbits
from solver.observables import BaselineData, LocationData
from solver.sources.occupations import read_station
from solver.sources.orbits import gather_orbits, in_the_era_of
from solver.sources.places import ANOTHER_PLACE, at_each_place, whatever_they_state

_MOST_LISTED = 8  # set-ups in one message
_BREAK_ADVICE = (
    " If the antenna stood untouched through a break, allow for that with --longest-break."
)


def load_baseline(
    base: Sequence[Source],
    rover: Sequence[Source],
    orbits: Sequence[Source] = (),
    antex: Source | Sequence[Source] | None = None,
    *,
    settings: Settings | None = None,
    progress: OnProgress = silent,
) -> BaselineData:
    """Read the files. Orbits inside the base's or the rover's archives are used too.

    With `settings`, only their systems are read, and their start and end choose among occupations.
    """
    settings = settings or Settings()
    hints = JobHints([*base, *rover, *orbits], to_ns(settings.date) if settings.date else None)
    stations = []
    for fraction, slot, sources in ((0.0, "base", base), (0.4, "rover", rover)):
        reading = portion(progress, fraction, fraction + 0.4)
        station = read_station(
            sources,
            slot,
            systems=settings.systems,
            longest_break_min=settings.longest_break_min,
            progress=reading,
            hints=hints,
        )
        stations.append(station)
        for occupation in station.observations:
            words = f"{slot.title()}: {_summary(occupation, getattr(settings, slot))}"
            progress(Progress("Reading", fraction + 0.4, words))
    others = read_orbits(orbits, systems=settings.systems, hints=hints) if orbits else Contents()
    progress(Progress("Reading", 0.9))
    data = assemble_baseline(stations[0], stations[1], others, settings)
    return replace(data, antennas=read_antennas(antex)) if antex else data


def assemble_baseline(
    base: Contents, rover: Contents, others: Contents, settings: Settings, *, moving: bool = False
) -> BaselineData:
    """A baseline from each end's occupations, and the orbits in those and in `others`.

    A rover that is `moving` stays whole, wherever its ranges place it.
    """
    contents = [base, rover, others]
    orbits = gather_orbits(contents)
    base, rover = in_the_era_of(orbits, base), in_the_era_of(orbits, rover)
    base = _set_ups(base, orbits, stated=settings.base_xyz_m is None)
    rover = rover if moving else _set_ups(rover, orbits, stated=False)
    at_base, at_rover = _choose_occupations(base, rover, settings)
    if set(map(os.path.realpath, at_base.sources)) & set(map(os.path.realpath, at_rover.sources)):
        raise InputError(
            "The same file at both ends",
            f"{at_base.sources[0]} is given as the base and as the rover.",
            "A baseline needs the files of two receivers.",
        )
    return BaselineData(at_base, at_rover, orbits, warnings=_warnings(contents))


def load_location(
    files: Sequence[Source],
    orbits: Sequence[Source] = (),
    antex: Source | Sequence[Source] | None = None,
    *,
    settings: Settings | None = None,
    progress: OnProgress = silent,
) -> LocationData:
    """As `load_baseline`, for one receiver. Clock, bias and ERP files go among the `orbits`."""
    settings = settings or Settings()
    hints = JobHints([*files, *orbits], to_ns(settings.date) if settings.date else None)
    station = read_station(
        files,
        "receiver",
        systems=settings.systems,
        longest_break_min=settings.longest_break_min,
        progress=portion(progress, 0.0, 0.6),
        hints=hints,
    )
    others = read_orbits(orbits, systems=settings.systems, hints=hints) if orbits else Contents()
    progress(Progress("Reading", 0.9))
    gathered = gather_orbits([station, others])
    station = _set_ups(in_the_era_of(gathered, station), gathered, stated=False)
    occupation, _ = _choose_occupations(station, station, settings)
    progress(Progress("Reading", 0.9, _summary(occupation, settings.rover)))
    antennas = read_antennas(antex) if antex else None
    return LocationData(occupation, gathered, antennas, _warnings([station, others]))


def _warnings(contents: Sequence[Contents]) -> tuple[str, ...]:
    read: list[Accounted] = [*contents]
    for part in contents:
        read += [*part.navigation, *part.precise, *part.corrections]
    return tuple(warning for part in read for warning in part.warnings)


def _set_ups(station: Contents, orbits: Orbits, *, stated: bool) -> Contents:
    """One for each place. If the `stated` position is to be used, a change of it begins another."""
    parts = station.observations if stated else whatever_they_state(station.observations)
    return replace(
        station, observations=tuple(at for part in parts for at in at_each_place(part, orbits))
    )


def _choose_occupations(
    base: Contents, rover: Contents, settings: Settings
) -> tuple[Observations, Observations]:
    """The one pair of occupations that overlap within the chosen time."""
    start = to_ns(settings.start) if settings.start else -np.inf
    end = to_ns(settings.end) if settings.end else np.inf
    overlapping = [
        (first, second)
        for first in base.observations
        for second in rover.observations
        if max(first.time_ns[0], second.time_ns[0], start)
        <= min(first.time_ns[-1], second.time_ns[-1], end)
    ]
    if len(overlapping) > 1:
        involved = list(dict.fromkeys(occupation for pair in overlapping for occupation in pair))
        listed = "; ".join(_summary(each, StationSettings()) for each in involved[:_MOST_LISTED])
        listed += "; …" * (len(involved) > _MOST_LISTED)
        changes = [
            pair
            for end in (base, rover)
            for pair in pairwise(part for part in end.observations if part in involved)
        ]
        has_break = any(a.sources != b.sources or _breaks_off(a, b, settings) for a, b in changes)
        raise InputError(
            "Several occupations",
            f"These files hold several set-ups: {listed}. "
            + " ".join(
                dict.fromkeys(_why_apart(*pair, settings) for pair in changes[:_MOST_LISTED])
            ),
            "Choose one with a start and an end time, or solve them all with `gpsbp campaign`, or "
            "the stops of a carried rover with `gpsbp track`." + _BREAK_ADVICE * has_break,
        )
    return overlapping[0] if overlapping else (base.observations[0], rover.observations[0])


def _breaks_off(earlier: Observations, later: Observations, settings: Settings) -> bool:
    return int(later.time_ns[0] - earlier.time_ns[-1]) > settings.longest_break_min * MINUTE_NS


def _why_apart(earlier: Observations, later: Observations, settings: Settings) -> str:
    first, second = earlier.station, later.station
    here, there = first.approximate_xyz_m, second.approximate_xyz_m
    when = format_time(later.time_ns[0], date=False)
    if moved := [r for r in later.remarks if r.code == ANOTHER_PLACE and r not in earlier.remarks]:
        return moved[0].text
    if later.time_ns[0] <= earlier.time_ns[-1] and not same_recording(earlier, later):
        return f"From {when} two receivers or stations record at once."
    if not same_setup(first, second):
        return f"At {when} the marker or the antenna set-up changes."
    if not same_equipment(first, second):
        return f"At {when} the receiver or the antenna changes."
    if _breaks_off(earlier, later, settings):
        return f"Before {when} they break off for over {settings.longest_break_min:g} min."
    if here and there and here != there:
        distance_m = math.dist(here, there)
        cure = "; if the antenna stayed, give the base coordinates"
        cure *= bool(first.position_source) and distance_m < SAME_PLACE_M
        return f"At {when} the stated position changes by {format_length(distance_m)}{cure}."
    return f"At {when} the file begins a new site, or the station number changes."


def _summary(occupation: Observations, typed: StationSettings) -> str:
    """With the name and the height that will be used."""
    span = format_span(occupation.time_ns[0], occupation.time_ns[-1])
    station = occupation.station
    name = typed.name or station.marker or "unnamed"
    height_m = typed.vertical_m
    if height_m is None and station.height_known:
        height_m = station.antenna_enu_m[2]
    height = "not known" if height_m is None else f"{height_m:.3f} m"
    return (
        f"{name} in {PurePath(occupation.sources[0]).name}, {span}, "
        f"{len(occupation.time_ns)} epochs, antenna height {height}"
    )
