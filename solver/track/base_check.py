"""Whether the base stood still. Differences cannot show which end moved, and files get swapped."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from solver.core import SECOND_NS, Finding, Ints, format_length, format_time
from solver.observables import BaselineData, Break, SetUp, breaks_of_receiver, moves_under_lock

# An antenna that moves in this many steps of a few seconds is being carried, and was not knocked.
CARRIED_MOVES = 4
# A shorter break than this is mostly lost messages, and gets no note.
NOTED_BREAK_NS = 60 * SECOND_NS


def check_base_stood(ends: BaselineData, base: SetUp, path_ns: Ints) -> Iterator[Finding]:
    """From its own phase, while the rover has positions, which is at the times `path_ns`."""
    first, last = np.searchsorted(ends.base.time_ns, path_ns[[0, -1]])
    epochs = np.arange(max(first - 1, 0), min(last + 1, len(ends.base.time_ns)))
    examined = ends.base, epochs, base.code_xyz_m, ends.orbits
    advice = "Give an earlier time with --end. After the move, the base is off its mark."
    if moves := list(islice(moves_under_lock(*examined), CARRIED_MOVES)):
        when = format_time(moves[0][0], date=False)
        text = f"The base, {base.name}, moved by {format_length(moves[0][1])} at {when}."
        if len(moves) == CARRIED_MOVES:
            text = f"The base, {base.name}, moves too, from {when} on."
            advice = "Swap the files: the base is the receiver that stands on the known mark."
        yield Finding("fail", "base-moved", text, advice)
        return
    breaks = list(breaks_of_receiver(*examined))
    if moved := [each for each in breaks if each.moved]:
        text = (
            f"The base, {base.name}, seems to have moved during its break {_times(moved[0])}: "
            "its phases do not fit the same position afterwards."
        )
        yield Finding("fail", "base-moved", text, advice)
    elif unchecked := [each for each in breaks if not each.checked]:
        longest = max(unchecked, key=lambda each: each.end_ns - each.start_ns)
        if longest.end_ns - longest.start_ns <= NOTED_BREAK_NS:
            return
        text = f"The base has a break {_times(longest)}, across which a small move would not show."
        advice = "If its antenna was touched, compare a mark that you visited before and after."
        yield Finding("note", "base-break", text, advice)


def _times(gap: Break) -> str:
    return "from {} to {}".format(*(format_time(t, date=False) for t in (gap.start_ns, gap.end_ns)))
