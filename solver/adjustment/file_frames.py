"""What a file of vectors says of its own frame, and of the control that it brings."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from solver.adjustment.control import Control
from solver.coordinates import Grid, find_system, statements_in, systems_stated
from solver.core import InputError, Place, Remark, settled
from solver.formats import VectorFile, gathered


def with_stated_frame(file: VectorFile, read_as: Sequence[str]) -> VectorFile:
    """Vectors that name no frame are in the one that their file's title names."""
    if all(entry.vector.frame for entry in file.entries):
        return file
    stated = systems_stated(statements_in(file.asides, Place(file.source), read_as))
    if (
        not stated
        or not (system := find_system(stated[-1])).earth_centred
        or system.crs.is_projected
    ):
        return file
    entries = (
        replace(e, vector=replace(e.vector, frame=e.vector.frame or stated[-1]))
        for e in file.entries
    )
    note = Remark.on_file(
        "stated-system", file.source, f"its vectors are in {system.datum_name}, as it says."
    )
    return replace(file, entries=tuple(entries), remarks=(*file.remarks, note))


def with_own_control(
    control: Control,
    files: Sequence[VectorFile],
    control_file: str | os.PathLike[str] | None,
    read_as: Sequence[str],
) -> tuple[Control, tuple[Remark, ...]]:
    """Reconciles the job's frame with that of control which the vector files bring.

    If nothing else names a frame, theirs becomes the job's. Control in another frame is not
    shifted, and gets a doubt.
    """
    grid, doubts = control.grid, []
    for file in files:
        for line, name in file.control_frames:
            said = f"its known points are in '{name}', which PROJ does not single out."
            with suppress(InputError):
                system = find_system(name)
                if not (grid.names_frame or control.tables) and system.earth_centred:
                    grid = replace(grid, control_crs=system.code or name)
                if system.shares_datum(frame := grid.frame_system()):
                    continue
                said = f"its known points are in {name}, but were taken as {frame.datum_name}."
            remedy = "Name their frame with --frame, and give all the control in it."
            doubts.append(
                Remark.doubt("stated-system", Place(file.source, line), said, name, remedy)
            )
        is_control = control_file and os.path.realpath(control_file) == os.path.realpath(
            file.source
        )
        if file.fixed_stations and not is_control:
            doubts.append(file.fixed_stations)
    return replace(control, grid=grid), gathered(settled(doubts, read_as))


def without_starting_values(control: Control, grid: Grid) -> tuple[Control, list[str]]:
    """Drops a DynAdjust file whose stations are all free, and returns a note on that.

    If the vectors bring their own control, such a file holds only starting values.
    """
    for table in control.tables:
        if any((r.code, r.subject) == ("free-stations", "FFF") for r in table.account.remarks):
            note = f"{table.source}: every station is free (FFF), so none of them was held."
            return Control(grid, site=control.site), [note]
    return control, []
