"""The graph whose edges are vectors: its pieces, trees and loops.

Importing `scipy.sparse.csgraph` for these would take a sixth of a small campaign's time.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from solver.core import Floats

T = TypeVar("T")
Node = TypeVar("Node", str, int)  # a station's name, or an index

# Node -> neighbour -> the indices of the edges between them.
Links = dict[Node, dict[Node, list[int]]]


def link(edges: Iterable[tuple[int, Node, Node]]) -> Links[Node]:
    """The graph of (index, node, node) edges, its nodes in order of first appearance."""
    links: Links[Node] = {}
    for index, one, other in edges:
        between = links.setdefault(one, {}).setdefault(other, [])
        between.append(index)
        links.setdefault(other, {})[one] = between
    return links


def pieces(links: Links[Node]) -> list[list[Node]]:
    """The groups of nodes that edges join, in the order of `links`."""
    first_of: dict[Node, Node] = {}
    found: dict[Node, list[Node]] = {}
    for node in links:
        if node not in first_of:
            first_of[node] = node
            first_of |= dict.fromkeys(parents_from(links, [node]), node)
        found.setdefault(first_of[node], []).append(node)
    return list(found.values())


def parents_from(links: Links[Node], roots: Sequence[Node]) -> dict[Node, Node]:
    """Breadth-first search: each node that the roots reach -> the node it is reached from."""
    parents: dict[Node, Node] = {}
    queue, starts = list(roots), set(roots)
    for node in queue:
        for neighbour in links.get(node, {}):
            if neighbour not in parents and neighbour not in starts:
                parents[neighbour] = node
                queue.append(neighbour)
    return parents


def offsets_from_roots_m(
    links: Links[Node], roots: Sequence[Node], steps: Sequence[tuple[Node, Floats]]
) -> dict[Node, Floats]:
    """Each node's position relative to the root that reaches it, summed along the edges.

    `steps` has, for each edge's index, the node that the edge points to and its vector.
    """
    offsets_m: dict[Node, Floats] = {root: np.zeros(3) for root in roots}
    for node, parent in parents_from(links, roots).items():
        head, dxyz_m = steps[links[parent][node][0]]
        offsets_m[node] = offsets_m[parent] + (1.0 if head == node else -1.0) * np.asarray(dxyz_m)
    return offsets_m


def spanning_forest(edges: Iterable[T], ends: Callable[[T], tuple[Hashable, Hashable]]) -> list[T]:
    """Each edge, in the order given, that closes no loop with those before it (Kruskal)."""
    tree_of: dict[Hashable, list[Hashable]] = {}
    forest = []
    for edge in edges:
        smaller, larger = sorted((tree_of.setdefault(end, [end]) for end in ends(edge)), key=len)
        if smaller is not larger:
            larger += smaller
            tree_of |= dict.fromkeys(smaller, larger)
            forest.append(edge)
    return forest


def without_spurs(links: Links[str]) -> Links[str]:
    """What is left when nodes on a single edge are stripped, again and again."""
    core = {node: dict(neighbours) for node, neighbours in links.items()}
    queue = list(core)
    for node in queue:
        neighbours = core.get(node)
        if (
            neighbours is not None
            and len(neighbours) < 2
            and sum(map(len, neighbours.values())) < 2
        ):
            for neighbour in core.pop(node):
                del core[neighbour][node]
                queue.append(neighbour)
    return core


def detour(links: Links[str], start: str, end: str) -> list[str]:
    """A short path from `start` to `end` without their direct edges; empty if there is none.

    It is a breadth-first search from both ends.
    """
    parents = ({start: start}, {end: end})
    rims = [[start], [end]]
    while rims[0] and rims[1]:
        work = [sum(len(links[node]) for node in rim) for rim in rims]
        side = int((work[1], len(parents[1])) < (work[0], len(parents[0])))
        near, far = parents[side], parents[1 - side]
        rim, rims[side] = rims[side], []
        for node in rim:
            for neighbour in links[node]:
                if neighbour in near or {node, neighbour} == {start, end}:
                    continue
                # Looking one step ahead spares a walk over all the neighbours of a busy base.
                met = far.keys() & links[neighbour].keys()
                if met or neighbour in far:
                    far.setdefault(neighbour, min(met, default=neighbour))
                    rest = _to_root(far, neighbour)
                    path = _to_root(near, node)[::-1] + rest
                    return path[::-1] if side else path
                near[neighbour] = node
                rims[side].append(neighbour)
    return []


def _to_root(parents: dict[str, str], node: str) -> list[str]:
    path = [node]
    while parents[path[-1]] != path[-1]:
        path.append(parents[path[-1]])
    return path
