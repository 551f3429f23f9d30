"""Coordinates for every occupation, carried along the baselines that are solved so far.

A base that is 10 m off bends its baseline by about 0.5 ppm, and bases that disagree with each
other open the loops. So all of them are placed in one frame before most baselines are solved.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from solver.adjustment import link, offsets_from_roots_m, spanning_forest
from solver.campaign.planning.plan import Occupation
from solver.core import Floats, inner_record
from solver.formats import SAME_PLACE_M
from solver.observables import median

# A vector that carries coordinates: the indices of its two occupations, and its (3,) value.
Link = tuple[int, int, Floats]


@inner_record
class Placed:
    """Where a mark is taken to be. Those of one `piece` agree with each other."""

    xyz_m: Floats  # (3,)
    source: str
    piece: Hashable


def place(
    occupations: Sequence[Occupation], links: Iterable[Link], control: Mapping[str, Floats]
) -> dict[int, Placed]:
    """Each occupation's position, by its index.

    Of links that close a loop, the earlier ones count.
    """
    by_index = {each.index: each for each in occupations}
    first_visits: dict[str, int] = {}
    revisits = [
        (first_visits.setdefault(e.station, e.index), e.index, np.zeros(3)) for e in occupations
    ]
    forest = spanning_forest([*links, *revisits], lambda edge: edge[:2])
    graph = link((index, base, rover) for index, (base, rover, _) in enumerate(forest))
    steps = [(rover, dxyz_m) for _, rover, dxyz_m in forest]

    placed: dict[int, Placed] = {}
    for root in by_index:
        if root not in placed:
            shape = offsets_from_roots_m(graph, [root], steps)
            origin_m, source = _origin({by_index[i]: xyz for i, xyz in shape.items()}, control)
            placed |= {index: Placed(origin_m + xyz, source, root) for index, xyz in shape.items()}
    return placed


def _origin(
    shape: Mapping[Occupation, Floats], control: Mapping[str, Floats]
) -> tuple[Floats, str]:
    """Where a piece lies: on its control, else where all its code positions put it."""
    held = [e for e in shape if e.distance_m(control.get(e.station)) < SAME_PLACE_M]
    if held:
        origins = [control[each.station] - shape[each] for each in held]
        return median(np.transpose(origins)), "control, carried through the network"
    origins = [each.code_xyz_m - xyz for each, xyz in shape.items() if each.code_xyz_m is not None]
    source = "code positions, averaged over the network" if len(shape) > 1 else "code position"
    return median(np.transpose(origins)), source
