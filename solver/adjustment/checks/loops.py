"""Loop closures and repeat baselines: checks that need no weights and no control."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice, pairwise, product

from solver.adjustment.estimation.model import Model
from solver.adjustment.graph import Links, detour, without_spurs
from solver.adjustment.result import Loop, Suspect
from solver.adjustment.settings import AdjustmentSettings

# At most this many triangles are closed on each side. That is all of them for a dozen stations, and
# is enough to single out a bad vector. Their full number grows with the cube of the stations.
_TRIANGLES_PER_SIDE = 10
# A baseline measured more often than this is compared only with its next measurement.
_ALL_PAIRS_UP_TO = 6

_Figure = tuple[tuple[str, ...], tuple[int, ...]]  # stations, and the vector leaving each


def close_loops(
    model: Model, links: Links[str], suspects: Sequence[Suspect], settings: AdjustmentSettings
) -> tuple[tuple[Loop, ...], tuple[Loop, ...]]:
    """The loops and the repeat baselines, the worst of each first.

    Loops are the triangles, and a short loop through each side that is in none.
    """
    links = without_spurs(links)
    ends = [
        dict(zip((vector.base, vector.rover), vector.occupations, strict=True))
        for vector in model.vectors
    ]
    figures = [
        (ring, legs) for ring in _rings(links) for legs in _choices_of_legs(ring, links, ends)
    ] + list(_repeats(links))
    closures = _Closures(model, ends, settings)
    loops = _with_culprits([closures.close(*figure) for figure in figures], model, suspects)
    loops.sort(key=_share_of_tolerance, reverse=True)
    return (
        tuple(loop for loop in loops if len(loop.vectors) > 2),
        tuple(loop for loop in loops if len(loop.vectors) == 2),
    )


def _sides(links: Links[str]) -> Iterator[tuple[str, str]]:
    return ((one, other) for one in links for other in links[one] if one < other)


def _rings(links: Links[str]) -> Iterator[tuple[str, ...]]:
    triangles: dict[tuple[str, ...], None] = {}
    bare = []
    for one, other in _sides(links):
        fewer, more = sorted((links[one], links[other]), key=len)
        thirds = list(islice((name for name in fewer if name in more), _TRIANGLES_PER_SIDE))
        triangles.update((tuple(sorted((one, other, third))), None) for third in thirds)
        if not thirds:
            bare.append((one, other))
    yield from triangles
    covered: set[frozenset[str]] = set()
    for side in bare:
        if frozenset(side) not in covered and (ring := detour(links, *side)):
            covered.update(map(frozenset, pairwise([*ring, ring[0]])))
            yield tuple(ring)


def _choices_of_legs(
    ring: tuple[str, ...], links: Links[str], ends: Sequence[dict[str, str]]
) -> list[tuple[int, ...]]:
    """Which vectors close a ring whose sides were measured more than once.

    The ring is closed within each session that holds all of it, and across sessions often enough
    to use every vector once.
    """
    sides = [links[one][other] for one, other in pairwise([*ring, ring[0]])]
    most = max(map(len, sides))
    chosen = []
    if most > 1:
        for first in sides[0]:
            legs = [first]
            for station, side in zip(ring[1:], sides[1:], strict=True):
                setup = ends[legs[-1]][station]
                legs.append(next((i for i in side if ends[i][station] == setup), side[0]))
            if _one_session(ring, legs, ends):
                chosen.append(tuple(legs))
    used = {index for legs in chosen for index in legs}
    unused = [[index for index in side if index not in used] for side in sides]
    pools = [fresh or side for fresh, side in zip(unused, sides, strict=True)]
    turns = range(max(map(len, unused)))
    return chosen + [tuple(pool[turn % len(pool)] for pool in pools) for turn in turns]


def _repeats(links: Links[str]) -> Iterator[_Figure]:
    for side in _sides(links):
        measured = links[side[0]][side[1]]
        few = len(measured) <= _ALL_PAIRS_UP_TO
        yield from product([side], combinations(measured, 2) if few else pairwise(measured))


def _set_up_changes(
    ring: Sequence[str], legs: Sequence[int], ends: Sequence[dict[str, str]]
) -> list[str]:
    """The stations that the loop enters on one set-up and leaves on another."""
    return [
        station
        for place, station in enumerate(ring)
        if not ends[legs[place]][station]
        or ends[legs[place]][station] != ends[legs[place - 1]][station]
    ]


def _one_session(ring: Sequence[str], legs: Sequence[int], ends: Sequence[dict[str, str]]) -> bool:
    return not _set_up_changes(ring, legs, ends)


class _Closures:
    """Sums legs. Plain floats, because numpy is slow on three numbers at a time."""

    def __init__(
        self, model: Model, ends: Sequence[dict[str, str]], settings: AdjustmentSettings
    ) -> None:
        self._model, self._ends, self._settings = model, ends, settings
        self._dxyz_m = [[float(value) for value in vector.dxyz_m] for vector in model.vectors]
        self._axes = dict(zip(model.stations, model.axes.tolist(), strict=True))

    def close(self, ring: tuple[str, ...], legs: tuple[int, ...]) -> Loop:
        x = y = z = 0.0
        for station, index in zip(ring, legs, strict=True):
            dx, dy, dz = self._dxyz_m[index]
            sign = 1.0 if self._model.vectors[index].base == station else -1.0
            x, y, z = x + sign * dx, y + sign * dy, z + sign * dz
        east, north, up = (a * x + b * y + c * z for a, b, c in self._axes[ring[0]])
        lengths_m = [math.hypot(*self._dxyz_m[index]) for index in legs]
        settings = self._settings
        horizontal, vertical = (
            math.hypot(*(constant + 1e-6 * settings.loop_ppm * length for length in lengths_m))
            for constant in (settings.loop_horizontal_m, settings.loop_vertical_m)
        )
        one_session = _one_session(ring, legs, self._ends)
        return Loop(
            ring, legs, sum(lengths_m), (east, north, up), (horizontal, vertical), one_session
        )


def _share_of_tolerance(loop: Loop) -> float:
    """The misclosure as a share of its tolerance."""
    horizontal, vertical = (max(limit, 1e-9) for limit in loop.tolerance_m)
    return max(loop.horizontal_m / horizontal, abs(loop.vertical_m) / vertical)


def _with_culprits(loops: list[Loop], model: Model, suspects: Sequence[Suspect]) -> list[Loop]:
    """Names the suspect that lies on each failed loop, or else the leg most often at fault."""
    failures = Counter(index for loop in loops if not loop.passed for index in loop.vectors)
    passes = Counter(index for loop in loops if loop.passed for index in loop.vectors)
    affected = [
        [(option, set(option.vectors)) for option in (suspect, *suspect.alternatives)]
        for suspect in suspects
    ]
    words = {"vector": "vector", "height": "antenna height of", "centring": "set-up of"}

    def culprit(loop: Loop) -> str:
        for options in affected:
            # A set-up's error cancels in a loop that arrives and leaves on it.
            names = [
                f"{words[option.kind]} {option.name}"
                for option, vectors in options
                if len(vectors.intersection(loop.vectors)) == 1
            ]
            if names:
                return " or ".join(names) if len(names) <= 3 else ""
        blame = Counter({index: failures[index] - passes[index] for index in loop.vectors})
        (worst, most), (_, second) = blame.most_common(2)
        return f"vector {model.vectors[worst].label}" if most > max(second, 0) else ""

    return [loop if loop.passed else replace(loop, culprit=culprit(loop)) for loop in loops]
