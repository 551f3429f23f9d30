"""How well one adjusted station is known from another."""

from collections.abc import Mapping, Sequence

import numpy as np

from solver.adjustment.estimation.sparse import SparseNormals
from solver.core import Floats, Ints, inner_record


@inner_record
class JointCovariance:
    """The covariance of all stations together, kept as its sparse inverse: the normal matrix."""

    nodes: Mapping[str, int]  # by station
    count: int  # of all nodes, with the errors of set-ups and sessions
    keys: Ints  # (entry,) each block's row node times `count`, plus its column node
    blocks: Floats  # (entry, 3, 3)
    loose: Floats  # (station, 3, 3) projections onto the directions that are not fixed
    scale: float  # the variance factor that the stations' covariances carry

    def of_differences(self, pairs: Sequence[tuple[str, str]]) -> Floats:
        """The ECEF covariance (pair, 3, 3) of one station minus the other: Qaa + Qbb − Qab − Qba.

        The sparse inverse is formed only where the normal matrix has a block, so a block of zeros
        is added for each pair. That costs one factorisation, however many pairs there are.
        """
        ends = np.array([[self.nodes[name] for name in pair] for pair in pairs], int).reshape(-1, 2)
        rows, columns = ends[:, [0, 1, 0, 1]], ends[:, [0, 1, 1, 0]]
        wanted = rows * self.count + columns
        keys = np.union1d(self.keys, wanted)
        blocks = np.zeros((len(keys), 3, 3))
        blocks[np.searchsorted(keys, self.keys)] = self.blocks
        normals = SparseNormals(self.count, keys // self.count, keys % self.count, blocks)
        inverse = normals.inverse_blocks()[np.searchsorted(keys, wanted)]
        terms = self.loose[rows] @ inverse @ self.loose[columns]
        return self.scale * (terms[:, :2].sum(axis=1) - terms[:, 2:].sum(axis=1))
