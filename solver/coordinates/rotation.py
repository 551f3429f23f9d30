"""Vectors from the frame that they were solved in to the frame of a job.

Frames that are fixed to a plate have turned against the orbits' by up to 0.3 ppm: 3 mm in 10 km.
"""

from dataclasses import replace

import numpy as np

from solver.coordinates.grid import Grid
from solver.coordinates.proj.operations import Operation
from solver.coordinates.proj.systems import System, find_system
from solver.core import ORBIT_FRAME, Floats, InputError, Network, Vector, VectorCluster, to_geodetic
from solver.formats import counted, listed

# ITRF2020, ITRF2014 and ITRF2008. The frames of broadcast and precise orbits agree with each to
# 0.01 ppm. They are tried in turn, because PROJ reaches some national frames only from an older
# one.
_ORBIT_FRAMES = ("EPSG:9988", "EPSG:7789", "EPSG:5332")
# The step for differentiating an operation numerically.
_ARM_M = 10_000.0
_UNNOTICED_M = 0.0005  # under the precision of any vector, so not worth a note


def rotate_network(
    network: Network, grid: Grid, at_xyz_m: Floats
) -> tuple[Network, tuple[str, ...]]:
    """The network with its vectors rotated into the job's frame, and notes on the rotation.

    `at_xyz_m` is any point nearby. A vector that names no frame is taken to be in the frame that
    the user named, or else in that of the orbits.
    """
    if not grid.names_any_system:  # the frame is whatever the control is in
        return network, ()
    frame, label = grid.frame_system(), grid.frame_identity().label
    matrices: dict[tuple[str, float | None], Floats] = {}
    notes: list[str] = []
    changes_m: list[float] = []

    def matrix(vector: Vector) -> Floats:
        source = vector.frame or (label if grid.frame else ORBIT_FRAME)
        epoch = grid.epoch if vector.epoch is None else round(vector.epoch, 2)
        if (source, epoch) not in matrices:
            try:
                matrices[source, epoch] = frame_rotation(source, frame, at_xyz_m, epoch)
            except InputError:
                matrices[source, epoch] = np.eye(3)
                notes.append(f"PROJ knows no frame '{source}', so its vectors were not rotated.")
        return matrices[source, epoch]

    def rotated(vector: Vector) -> Vector:
        turn = matrix(vector)
        dxyz_m, covariance_m2 = turn @ vector.dxyz_m, turn @ vector.covariance_m2 @ turn.T
        changes_m.append(float(np.linalg.norm(dxyz_m - vector.dxyz_m)))
        return replace(vector, dxyz_m=dxyz_m, covariance_m2=covariance_m2, frame=label)

    network = replace(
        network,
        vectors=tuple(map(rotated, network.vectors)),
        # A turn of 3e-7 changes no digit of a joint covariance that matters.
        vector_clusters=tuple(
            VectorCluster(tuple(map(rotated, cluster.vectors)), cluster.covariance_m2)
            for cluster in network.vector_clusters
        ),
    )
    if changed := sum(change > _UNNOTICED_M for change in changes_m):
        named = (source for source, _ in matrices if source != label)
        sources = [*dict.fromkeys("the orbits" if s == ORBIT_FRAME else s for s in named)]
        notes.append(
            f"Rotation from the frame of {listed(sources)} into {frame.datum_name} changed "
            f"{counted(changed, 'vector')}, by up to {1000 * max(changes_m):.1f} mm."
        )
    return network, tuple(dict.fromkeys(notes))


def frame_rotation(source: str, frame: System, at_xyz_m: Floats, epoch: float | None) -> Floats:
    """The (3, 3) rotation and scale from `source` to `frame`; the identity if PROJ has none."""
    places = np.array([to_geodetic(at_xyz_m)[:2]])
    starts = [] if source == ORBIT_FRAME else [find_system(source).geocentric()]
    if starts and starts[0].shares_datum(frame):
        return np.eye(3)
    if not starts or starts[0].datum_name.startswith("WGS 84"):  # whose own shifts are mostly null
        return _from_orbits(frame, at_xyz_m, places, epoch)
    back = np.linalg.inv(_from_orbits(starts[0], at_xyz_m, places, epoch))
    return _from_orbits(frame, at_xyz_m, places, epoch) @ back


def _from_orbits(frame: System, at_xyz_m: Floats, places: Floats, epoch: float | None) -> Floats:
    for code in () if frame.datum_name.startswith("WGS 84") else _ORBIT_FRAMES:
        operation = Operation(find_system(code), frame, places, epoch)
        if not operation.ballpark and operation.is_similarity:
            arms = _ARM_M * np.eye(3)
            matrix = (operation(at_xyz_m + arms) - operation(at_xyz_m - arms)).T / (2 * _ARM_M)
            if np.isfinite(matrix).all():
                return matrix
    return np.eye(3)
