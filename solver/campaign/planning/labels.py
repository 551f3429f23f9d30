"""Short names for occupations and baselines, and finding the ones that a user means by a name.

A name that several share is followed by `@` and a time: `0221@04:40`, `0221@2008-11-15 04:40`.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from solver.core import MINUTE_NS, SECOND_NS, InputError, format_time, to_datetime, to_ns
from solver.formats import parse_time


class Timed(Protocol):
    @property
    def label(self) -> str: ...
    @property
    def start_ns(self) -> int: ...
    @property
    def end_ns(self) -> int: ...


T = TypeVar("T", bound=Timed)


def make_labels(
    names: Sequence[str], groups: Sequence[object], starts_ns: Sequence[int]
) -> list[str]:
    """Each name, with as much of its start as tells it from the others of its group."""
    members: dict[object, list[int]] = defaultdict(list)
    for index, group in enumerate(groups):
        members[group].append(index)
    labels = list(names)
    for indices in members.values():
        if len(indices) > 1:
            times = [format_time(starts_ns[index]) for index in indices]
            if len({time[:10] for time in times}) == 1:
                times = [time[11:] for time in times]
            if len({time[:-3] for time in times}) == len(times):
                times = [time[:-3] for time in times]
            for number, (index, time) in enumerate(zip(indices, times, strict=True)):
                twin = f" #{times[:number].count(time) + 1}" if time in times[:number] else ""
                labels[index] = f"{names[index]}@{time}{twin}"
    return labels


def select(selector: str, items: Sequence[T], answers_to: Callable[[T, str], bool]) -> list[T]:
    """The items that a name picks, or a name with `@` and a time.

    `answers_to` tells whether an item has a name, which it gets in lower case.
    """
    wanted = selector.strip().casefold()
    if whole := [item for item in items if answers_to(item, wanted)]:
        return whole
    name, _, time = (part.strip() for part in wanted.rpartition("@"))
    named = [item for item in items if name and answers_to(item, name)]
    if exact := [item for item in named if item.label.casefold() == wanted]:
        return exact
    try:
        moments = [(item, ns) for item in named for ns in _moments_ns(time, item)]
    except InputError:
        return []
    # A time typed to the minute names whatever starts in that minute.
    for early_ns, late_ns in ((SECOND_NS // 2, SECOND_NS // 2), (SECOND_NS, MINUTE_NS - 1)):
        if starting := [item for item, ns in moments if -early_ns <= item.start_ns - ns <= late_ns]:
            return list(dict.fromkeys(starting))
    return list(dict.fromkeys(item for item, ns in moments if item.start_ns <= ns <= item.end_ns))


def _moments_ns(time: str, item: Timed) -> set[int]:
    """A bare time of day may fall on the day that the item starts or on the day that it ends."""
    return {to_ns(parse_time(time, to_datetime(ns))) for ns in (item.start_ns, item.end_ns)}
