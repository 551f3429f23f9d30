"""The correlations between vectors that share occupations and close no loop.

The errors of an occupation enter each of its vectors, so they cancel along a chain: A to B plus B
to C is about as good as A to C would have been. A vector's variance is split into three parts, and
each is propagated to the other vectors for the time that they have in common:

    the errors of its two occupations    antenna, multipath and noise
    the atmosphere over its two ends     alike at ends that are close together
    the ionosphere's gradient            alike on all short vectors that point the same way

The sizes of the parts are fitted to the vectors' own variances, in height and in plan. Those
variances stay as they are.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from solver.adjustment.graph import link, offsets_from_roots_m, pieces
from solver.adjustment.matrices import matrix_power, vector_covariances_m2
from solver.core import SECOND_NS, Floats, Ints, Vector

# The atmosphere's correlation falls to 1/e over this distance.
ATMOSPHERE_M = 6000.0
# The exponent p in that correlation, exp(−(distance / ATMOSPHERE_M)^p).
ATMOSPHERE_SMOOTHNESS = 1.5
# The length scale of an ionospheric gradient's effect. It fades on longer baselines, which estimate
# the ionosphere.
GRADIENT_M = 4000.0
# A gradient lasts about this long, and a longer observation averages it out.
GRADIENT_S = 3600.0
# The fit starts with this variance for an occupation, as a share of a long line's atmosphere.
OCCUPATION_SHARE = 0.075
# This share of an occupation's variance comes from its antenna, and so does not change with time.
CONSTANT_SHARE = 0.5
# There are more sizes than vectors, so the fit stops early, before it follows their scatter.
FIT_PASSES = 30
# This share of a vector's variance is its alone, which keeps the joint covariance invertible.
UNSHARED = 0.005
# Vectors whose times overlap by less than this share are not worth correlating.
LEAST_OVERLAP = 0.25


def simultaneous_groups(vectors: Sequence[Vector]) -> list[list[int]]:
    """The indices of vectors that are joined by occupations in use at the same time."""
    spans_s = _spans_s(vectors)
    at_occupation = defaultdict(list)
    for index in np.argsort(spans_s[:, 0] - spans_s[:, 1], kind="stable").tolist():
        for name in vectors[index].occupations:
            at_occupation[name].append(index)
    edges = []
    for longest_first in at_occupation.values():
        own_s = spans_s[longest_first]
        for at in range(1, len(own_s)):
            overlap = _overlap(own_s[at : at + 1], own_s[:at])[0]
            if overlap.max() >= LEAST_OVERLAP:
                edges.append((0, longest_first[at], longest_first[overlap.argmax()]))
    return [sorted(piece) for piece in pieces(link(edges))]


def propagated_m2(vectors: Sequence[Vector]) -> Floats:
    """The joint covariance (3 * vector, 3 * vector) of one of `simultaneous_groups`."""
    own_m2 = vector_covariances_m2(vectors)
    spans_s = _spans_s(vectors)
    signs, xyz_m = _occupations(vectors)
    durations_s = np.diff(spans_s)[:, 0]
    sky = _atmosphere(signs, xyz_m) + _gradient(signs @ xyz_m, durations_s)
    parts = np.column_stack([np.abs(signs), sky.diagonal()])
    overlap = _overlap(spans_s, spans_s)
    time_correlation = CONSTANT_SHARE + (1 - CONSTANT_SHARE) * overlap
    roots = matrix_power(own_m2, 0.5).reshape(-1, 3)
    joint_m2 = np.zeros((len(roots), len(roots)))
    for projection in _height_and_plan(own_m2):
        sizes = _fit_sizes(parts, (own_m2 @ projection).trace(0, 1, 2))
        shared = time_correlation * (signs * sizes[:-1] @ signs.T) + overlap * sizes[-1] * sky
        correlation = (
            (1 - UNSHARED) * shared / np.sqrt(np.outer(shared.diagonal(), shared.diagonal()))
        )
        np.fill_diagonal(correlation, 1.0)
        joint_m2 += np.kron(correlation, np.ones((3, 3))) * (roots @ projection @ roots.T)
    return joint_m2


def _height_and_plan(own_m2: Floats) -> tuple[Floats, Floats]:
    """Projections onto the vectors' weakest direction, which is up, and onto the other two."""
    up = np.linalg.eigh(own_m2.sum(axis=0))[1][:, -1]
    return np.outer(up, up), np.eye(3) - np.outer(up, up)


def _spans_s(vectors: Sequence[Vector]) -> Floats:
    """Each vector's start and end, (vector, 2), to the second.

    A vector without times gets a made-up second before all real times. Those of one session share
    it.
    """
    stand_ins: dict[str | int, int] = {}
    spans_s = np.empty((len(vectors), 2))
    for index, vector in enumerate(vectors):
        if vector.span_ns:
            start_s, end_s = (round(time_ns / SECOND_NS) for time_ns in vector.span_ns)
        else:
            start_s = end_s = -1 - stand_ins.setdefault(vector.session or index, len(stand_ins))
        spans_s[index] = start_s, max(end_s, start_s + 1)
    return spans_s


def _overlap(one_s: Floats, other_s: Floats) -> Floats:
    """The correlation between means of white noise over each two spans: (one, other)."""
    start_s = np.maximum.outer(one_s[:, 0], other_s[:, 0])
    end_s = np.minimum.outer(one_s[:, 1], other_s[:, 1])
    return np.maximum(end_s - start_s, 0) / np.sqrt(np.diff(one_s) * np.diff(other_s).T)


def _occupations(vectors: Sequence[Vector]) -> tuple[Ints, Floats]:
    """The design matrix (vector, occupation), and each occupation's offset from the first.

    The matrix has −1 at a vector's base and 1 at its rover.
    """
    links = link((index, *vector.occupations) for index, vector in enumerate(vectors))
    number = {name: index for index, name in enumerate(links)}
    signs = np.zeros((len(vectors), len(links)), dtype=np.int64)
    for row, vector in zip(signs, vectors, strict=True):
        row[[number[name] for name in vector.occupations]] = -1, 1
    steps = [(vector.occupations[1], vector.dxyz_m) for vector in vectors]
    offsets_m = offsets_from_roots_m(links, [next(iter(links))], steps)
    return signs, np.array([offsets_m[name] for name in links])


def _atmosphere(signs: Ints, xyz_m: Floats) -> Floats:
    """(vector, vector) covariances, which are 1 for a long line with itself."""
    apart_m = np.linalg.norm(xyz_m[:, None] - xyz_m, axis=2)
    alike = np.expm1(-((apart_m / ATMOSPHERE_M) ** ATMOSPHERE_SMOOTHNESS))
    return signs @ alike @ signs.T / 2


def _gradient(dxyz_m: Floats, durations_s: Floats) -> Floats:
    """(vector, vector) covariances, in the unit of `_atmosphere`."""
    reach = dxyz_m / GRADIENT_M
    left = np.exp(-(reach**2).sum(axis=1)) * np.minimum(GRADIENT_S / durations_s, 1)
    effect = reach * np.sqrt(left)[:, None]
    return effect @ effect.T


def _fit_sizes(parts: Floats, variances_m2: Floats) -> Floats:
    """Positive variance components x such that `parts` @ x nearly gives the variances.

    Each pass multiplies a component by the weighted mean, over its vectors, of observed / modelled
    variance. So an occupation whose vectors are all poor is found to be their cause.
    """
    sizes = np.append(np.full(parts.shape[1] - 1, OCCUPATION_SHARE), 1.0)
    parts = np.maximum(parts, np.finfo(float).eps)  # on zero baselines there is no atmosphere
    for _ in range(FIT_PASSES):
        modelled = parts @ sizes
        sizes *= (variances_m2 / modelled**2) @ parts / ((1 / modelled) @ parts)
    return sizes
