"""Our vectors beside another program's, or beside the differences of known coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.adjustment.control import Control
from solver.coordinates import rotate_network
from solver.core import Floats, InputError, Network, Vector, match_names, station_names
from solver.formats import VectorEntry, listed


@dataclass(frozen=True, eq=False)
class Difference:
    """One solution of one baseline, minus the reference."""

    base: str
    rover: str
    solution: str  # `fixed`, `float`, or `given` where the file does not say
    reference_length_m: float
    dxyz_m: Floats  # (3,)
    length_m: float


@dataclass(frozen=True, eq=False)
class Comparison:
    differences: tuple[Difference, ...]  # the shortest baseline first; float before fixed
    notes: tuple[str, ...]

    def rms_m(self) -> dict[str, Floats]:
        """Solution -> the root mean square of ΔX, ΔY, ΔZ and length."""
        rows: dict[str, list[list[float]]] = {}
        for difference in self.differences:
            rows.setdefault(difference.solution, []).append(
                [*difference.dxyz_m, difference.length_m]
            )
        return {name: np.sqrt(np.mean(np.square(values), axis=0)) for name, values in rows.items()}


def compare_with_vectors(ours: Sequence[VectorEntry], theirs: Sequence[Vector]) -> Comparison:
    """Compares each of our vectors with theirs between the same marks, in either direction.

    If they have several, the mean of those in the same session is taken, or else the mean of all.
    """
    name_of = match_names(station_names([entry.vector for entry in ours]), station_names(theirs))
    measured: dict[tuple[str, str], list[tuple[str, Floats]]] = {}
    for vector in theirs:
        measured.setdefault((vector.base, vector.rover), []).append((vector.session, vector.dxyz_m))
        measured.setdefault((vector.rover, vector.base), []).append(
            (vector.session, -vector.dxyz_m)
        )
    references: list[Floats | None] = []
    averaged, met = [], set()
    for vector in (entry.vector for entry in ours):
        ends = name_of.get(vector.base, ""), name_of.get(vector.rover, "")
        found = measured.get(ends, [])
        same_session = [dxyz for session, dxyz in found if session and session == vector.session]
        chosen = same_session or [dxyz for _, dxyz in found]
        references.append(np.mean(chosen, axis=0) if chosen else None)
        met.add(frozenset(ends))
        if len(chosen) > 1:
            averaged.append(vector.label)
    notes = [f"Compared with the mean of several: {listed(averaged, 4)}."] if averaged else []
    if spare := [v.label for v in theirs if frozenset((v.base, v.rover)) not in met]:
        notes.append(f"Only in the reference: {listed(spare, 4)}.")
    return _compare(ours, references, notes)


def compare_with_control(ours: Sequence[VectorEntry], control: Control) -> Comparison:
    """Compares our vectors with differences of known points, in the control's frame.

    Only points with both a plan position and a height are used.
    """
    xyz_m = {p.station: p.xyz_m for p in control.points if p.components == "3d"}
    notes = [*control.warnings, *control.notes]
    if partial := [entry.station for entry in control.observed if entry.given != "3d"]:
        notes.append(f"Known only in plan or in height, and not compared: {listed(partial)}.")
    if xyz_m:
        solved = Network(tuple(entry.vector for entry in ours))
        network, turned = rotate_network(solved, control.grid, next(iter(xyz_m.values())))
        ours = [_turned(*pair) for pair in zip(ours, network.vectors, strict=True)]
        notes += turned
    comparison = compare_with_points(ours, xyz_m)
    return replace(comparison, notes=(*comparison.notes, *notes))


def _turned(entry: VectorEntry, vector: Vector) -> VectorEntry:
    change_m, float_m = vector.dxyz_m - entry.vector.dxyz_m, entry.float_dxyz_m
    return VectorEntry(vector, entry.where, None if float_m is None else float_m + change_m)


def compare_with_points(ours: Sequence[VectorEntry], xyz_m: Mapping[str, Floats]) -> Comparison:
    name_of = match_names(station_names([entry.vector for entry in ours]), list(xyz_m))
    references = [
        xyz_m[name_of[vector.rover]] - xyz_m[name_of[vector.base]]
        if vector.base in name_of and vector.rover in name_of
        else None
        for vector in (entry.vector for entry in ours)
    ]
    return _compare(ours, references, [])


def _compare(
    ours: Sequence[VectorEntry], references: Sequence[Floats | None], notes: list[str]
) -> Comparison:
    differences, alone = [], []
    for entry, reference in zip(ours, references, strict=True):
        vector = entry.vector
        if reference is None:
            alone.append(vector.label)
            continue
        length_m = float(np.linalg.norm(reference))
        for solution, dxyz_m in (
            ("float", entry.float_dxyz_m),
            (vector.status or "given", vector.dxyz_m),
        ):
            if dxyz_m is not None:
                longer_m = float(np.linalg.norm(dxyz_m)) - length_m
                differences.append(
                    Difference(
                        vector.base, vector.rover, solution, length_m, dxyz_m - reference, longer_m
                    )
                )
    if not differences:
        raise InputError(
            "Nothing to compare",
            f"The reference has both ends of none of the vectors ({listed(alone, 3)}).",
            "Check that the station names agree, leading zeros included.",
        )
    if alone:
        notes.append(f"Not in the reference: {listed(alone, 4)}.")
    differences.sort(key=lambda difference: difference.reference_length_m)
    return Comparison(tuple(differences), tuple(notes))
