"""The base's observations at every epoch of the rover, interpolated where it logged none."""

from dataclasses import replace

import numpy as np

from solver.core import (
    SECOND_NS,
    SOLVED_SYSTEMS,
    Bools,
    Floats,
    InputError,
    Ints,
    Observations,
    Settings,
    format_span,
    inner_record,
)
from solver.models import Orbits
from solver.observables import (
    Epochs,
    between,
)
from solver.track.preparation.interpolation import BaseSystem, bracket

# Tags this close are one epoch: low-cost receivers let their clocks run 25 ms off the second.
SAME_EPOCH_S = 0.03


@inner_record
class MatchedBase:
    """A base that has an epoch for each of the rover's."""

    observations: Observations
    epochs: Epochs
    wander_m2: dict[str, Floats]  # by satellite: (epoch,) the variance of its interpolation
    lacking: dict[str, float]  # by system: the share of the base's epochs that are without it


def match_base(
    base: Observations, rover: Observations, base_xyz_m: Floats, orbits: Orbits, settings: Settings
) -> MatchedBase:
    """Raises `InputError` unless the base covers some of the rover's chosen time."""
    intervals_s = [each.interval_s / 3 for each in (base, rover) if each.interval_s]
    slack_ns = round(min([SAME_EPOCH_S, *intervals_s]) * SECOND_NS)
    covered = bracket(base.time_ns, rover.time_ns, slack_ns).covered
    chosen = _chosen_epochs(base, rover, covered, settings)
    common = bracket(base.time_ns, rover.time_ns[chosen], slack_ns)
    time_ns = np.where(common.gap_s > 0, rover.time_ns[chosen], base.time_ns[common.before])
    lead_s = (rover.time_ns[chosen] - time_ns) / SECOND_NS
    epochs = Epochs(common.before, chosen, time_ns, lead_s, round(rover.interval_s, 3) or 1.0, 1)

    letters = filter(base.systems.__contains__, SOLVED_SYSTEMS)
    systems = {letter: BaseSystem(base, letter, time_ns, common) for letter in letters}
    lacking = {letter: system.lacking for letter, system in systems.items()}
    if not any(system.has_gaps for system in systems.values()):
        return MatchedBase(base, epochs, {}, lacking)
    channels = {**orbits.glonass_channels, **rover.glonass_channels, **base.glonass_channels}
    records, wander_m2 = {}, dict[str, Floats]()
    for letter, system in systems.items():
        records[letter], variance_m2 = system.resampled(base_xyz_m, orbits, channels)
        wander_m2 |= zip(records[letter].satellites, variance_m2.T, strict=True)
    resampled = replace(base, time_ns=time_ns, systems=records)
    return MatchedBase(resampled, replace(epochs, base=np.arange(len(chosen))), wander_m2, lacking)


def _chosen_epochs(
    base: Observations, rover: Observations, covered: Bools, settings: Settings
) -> Ints:
    chosen = np.flatnonzero(covered & between(rover.time_ns, settings.start, settings.end))
    if not len(chosen):
        spans = [
            f"{end.sources[0]} runs from {format_span(end.time_ns[0], end.time_ns[-1])}"
            for end in (base, rover)
        ]
        if covered.any():
            title, remedy = "No data between start and end", "Give times within both, in GPS time."
        else:
            title = "No common time"
            remedy = "The base must record while the rover does, at least once a minute."
        raise InputError(title, f"{spans[0]}; {spans[1]}.", remedy)
    return chosen
