"""A session as one measurement: the joint covariance of vectors that were observed together.

Between n simultaneous occupations there are only n − 1 independent vectors, and they are
correlated. Where vectors close no loop, their correlations come from `propagation`.

Where they close loops, their own covariances tell the correlations, since the covariance of
A to C fixes that between A to B and B to C. The occupations get the joint covariance that gives
each vector its own back, so a dependent vector adds no precision. The loops' misclosures are
independent of that measurement, and are tested against the vectors' own covariances.
"""

from collections.abc import Sequence

import numpy as np

from solver.adjustment.graph import link, pieces, without_spurs
from solver.adjustment.matrices import diagonal_blocks, matrix_power, vector_covariances_m2
from solver.adjustment.propagation import UNSHARED, propagated_m2, simultaneous_groups
from solver.core import Floats, InputError, Ints, Vector, VectorCluster, inner_record
from solver.formats import listed

# A session is one dense matrix, of three times this many rows: a few seconds' work.
MOST_OCCUPATIONS = 600
# Variances are matched to this share, which is far finer than they are known.
_MATCHED = 0.02
# Two dozen passes usually match them.
_MOST_PASSES = 40
# Keeps the shared errors' covariance invertible in directions where nothing is shared.
_RIDGE = 1e-4
# Baselines that are solved one by one weigh the same data differently. Real loops within a session
# show that about this share of a vector's variance comes from that.
_PROCESSING_SHARE = 0.1


@inner_record
class SimultaneousVectors:
    """Correlated vectors, modelled by errors that they share and errors that each has alone.

    A vector's shared error is that of its second end minus that of its first. Error 0 is held at
    zero.
    """

    vectors: Ints  # (vector,) indices into the network's
    ends: Ints  # (vector, 2) its shared errors, counted within the session
    shared_m2: Floats  # (3 * (error - 1), 3 * (error - 1))
    own_m2: Floats  # (vector, 3, 3)
    sum_of_squares: float = 0.0  # of the session adjusted alone

    @property
    def dependent(self) -> int:
        """How many of its vectors follow from the others."""
        return len(self.vectors) - len(self.shared_m2) // 3

    @property
    def total_m2(self) -> Floats:
        """The covariance (vector, 3, 3) of each vector's own and shared errors together."""
        return self.own_m2 + _between(np.pad(self.shared_m2, (3, 0)), self.ends)


def find_sessions(vectors: Sequence[Vector], misclosure_m: Floats) -> list[SimultaneousVectors]:
    """Every group of correlated vectors.

    `misclosure_m` is each vector minus its value from any one set of approximate coordinates.
    """
    looped, loopless = _groups(vectors)
    return [
        *(_with_loops(vectors, members, misclosure_m[members]) for members in looped),
        *(_without_loops(vectors, members) for members in loopless),
    ]


def session_clusters(vectors: Sequence[Vector], most_vectors: int) -> list[VectorCluster]:
    """The sessions of up to `most_vectors`, with joint covariances for other programs.

    Each vector keeps its own covariance.
    """
    looped, loopless = _groups(vectors)
    clusters = []
    for groups, joint_m2 in ((looped, _looped_m2), (loopless, propagated_m2)):
        for members in (members for members in groups if len(members) <= most_vectors):
            chosen = tuple(vectors[index] for index in members)
            clusters.append(VectorCluster(chosen, joint_m2(chosen)))
    return clusters


def variance_factors(vectors: Sequence[Vector]) -> dict[Vector, float]:
    """Factors on the covariances of dependent vectors, for programs that ignore correlations.

    The factor is a session's number of vectors over its number of independent ones: n / 2 for all
    baselines of n receivers. Vectors that are in no loop get none.
    """
    factors: dict[Vector, float] = {}
    for members in _groups(vectors)[0]:
        chosen = [vectors[index] for index in members]
        factors |= dict.fromkeys(chosen, len(chosen) / int(_ends(chosen).max()))
    return factors


def _groups(vectors: Sequence[Vector]) -> tuple[list[list[int]], list[list[int]]]:
    """The indices of each group of vectors that close loops, and of each group of the others."""
    ends = {index: v.occupations for index, v in enumerate(vectors) if all(v.occupations)}
    links = without_spurs(link((index, *two) for index, two in ends.items()))
    looped = []
    for piece in pieces(links):
        if len(piece) > MOST_OCCUPATIONS:
            raise InputError(
                "Session too large",
                f"{len(piece)} occupations ({listed(piece, 3)}) form one session; "
                f"the limit is {MOST_OCCUPATIONS}.",
                "Give one session label only to vectors that were observed at the same time.",
            )
        looped.append(sorted({i for name in piece for each in links[name].values() for i in each}))
    spurs = sorted(ends.keys() - {index for members in looped for index in members})
    groups = simultaneous_groups([vectors[index] for index in spurs])
    # A larger group is no session, but points that were observed in turn under one label.
    return looped, [[spurs[at] for at in each] for each in groups if len(each) < MOST_OCCUPATIONS]


def _without_loops(vectors: Sequence[Vector], members: list[int]) -> SimultaneousVectors:
    """Each vector has one shared error, which holds nearly all of its variance."""
    chosen = [vectors[index] for index in members]
    own_m2 = UNSHARED / 2 * vector_covariances_m2(chosen)
    shared_m2 = propagated_m2(chosen)
    diagonal_blocks(shared_m2)[:] -= own_m2
    ends = np.outer(np.arange(1, len(members) + 1), (0, 1))
    return SimultaneousVectors(np.array(members), ends, shared_m2, own_m2)


def _with_loops(
    vectors: Sequence[Vector], members: list[int], misclosure_m: Floats
) -> SimultaneousVectors:
    """A session that closes loops.

    Each occupation gets a shared error, which holds the part of the joint covariance that would be
    lost by taking the vectors as independent.
    """
    chosen = [vectors[index] for index in members]
    ends, own_m2 = _ends(chosen), vector_covariances_m2(chosen)
    weight = np.linalg.inv(own_m2)
    if_independent = _cofactors(ends, weight)
    shared_m2 = _occupations_m2(ends, own_m2) - (1 - _RIDGE) * if_independent

    weighted = np.einsum("vij,vj->vi", weight, misclosure_m)
    right = np.zeros((len(if_independent) // 3, 3))
    np.add.at(right, ends[:, 1], weighted)
    np.subtract.at(right, ends[:, 0], weighted)
    shift = (if_independent @ right.ravel()).reshape(-1, 3)
    residual = shift[ends[:, 1]] - shift[ends[:, 0]] - misclosure_m
    sum_of_squares = float(np.einsum("vi,vij,vj->", residual, weight, residual))
    return SimultaneousVectors(np.array(members), ends, shared_m2[3:, 3:], own_m2, sum_of_squares)


def _looped_m2(vectors: Sequence[Vector]) -> Floats:
    """The joint covariance (3 * vector, 3 * vector) of vectors that close loops."""
    ends, own_m2 = _ends(vectors), vector_covariances_m2(vectors)
    occupations_m2 = _occupations_m2(ends, own_m2)
    whiten = matrix_power(own_m2, -0.5)
    excess = np.linalg.eigvalsh(whiten @ _between(occupations_m2, ends) @ whiten).max()
    identity = np.eye(len(occupations_m2) // 3)
    design = np.kron(identity[ends[:, 1]] - identity[ends[:, 0]], np.eye(3))
    joint_m2: Floats = (1 - _PROCESSING_SHARE) / excess * design @ occupations_m2 @ design.T
    diagonal_blocks(joint_m2)[:] = own_m2
    return joint_m2


def _occupations_m2(ends: Ints, own_m2: Floats) -> Floats:
    """The occupations' joint covariance (3 * occupation, 3 * occupation), with the first held.

    Adjusted as if independent, each vector would come out more precise than it went in. So its
    weight is lowered by the factor that it gained, until none gains. This is the covariance
    completion of greatest entropy (Dempster 1972, Biometrics 28). If a chain of better vectors is
    more precise than a direct one, that one ends with no weight.
    """
    whiten = matrix_power(own_m2, -0.5)
    share = np.tile(np.eye(3), (len(ends), 1, 1))  # of each vector's weight
    for _ in range(_MOST_PASSES):
        joint_m2 = _cofactors(ends, whiten @ share @ whiten)
        kept = matrix_power(whiten @ _between(joint_m2, ends) @ whiten, 0.5)
        before, share = share, kept @ share @ kept
        settled = np.abs(share - before).max() < _MATCHED * before.trace(0, 1, 2).mean() / 3
        if settled and np.linalg.eigvalsh(kept).max() ** 2 < 1 + _MATCHED:
            break
        values, axes = np.linalg.eigh(share)
        share = axes * np.minimum(values, 1)[:, None] @ axes.swapaxes(1, 2)
    return joint_m2


def _ends(vectors: Sequence[Vector]) -> Ints:
    """(vector, 2) the numbers of the base's and the rover's occupation."""
    number: dict[str, int] = {}
    return np.array([[number.setdefault(n, len(number)) for n in v.occupations] for v in vectors])


def _cofactors(ends: Ints, weight: Floats) -> Floats:
    """The occupations' cofactor matrix if the vectors were independent, with the first held."""
    count = int(ends.max()) + 1
    normal = np.zeros((count, count, 3, 3))
    np.subtract.at(normal, (ends[:, 0], ends[:, 1]), weight)
    normal += normal.swapaxes(0, 1)
    normal[range(count), range(count)] = -normal.sum(axis=1)
    cofactors = np.zeros((3 * count, 3 * count))
    cofactors[3:, 3:] = np.linalg.inv(normal.swapaxes(1, 2).reshape(3 * count, -1)[3:, 3:])
    return cofactors


def _between(cofactors: Floats, ends: Ints) -> Floats:
    """The covariance of each rover minus base: (vector, 3, 3)."""
    blocks = cofactors.reshape(len(cofactors) // 3, 3, -1, 3).swapaxes(1, 2)
    base, rover = ends.T
    return blocks[base, base] + blocks[rover, rover] - blocks[base, rover] - blocks[rover, base]
