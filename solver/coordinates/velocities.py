"""Points that move: their velocities, and the epoch that their coordinates are for."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solver.coordinates.statements import epoch_stated
from solver.core import Floats, InputError, Remark, as_remarks, enu_axes, inner_record
from solver.formats import TableRow, UserTable, listed, parse_epoch

_GEOCENTRIC = ("vx", "vy", "vz")
_LOCAL = ("velocity_east", "velocity_north", "velocity_up")
# The fastest plates move 0.1 m a year. A larger velocity without a unit is probably in millimetres.
_FASTEST_BARE_M_YR = 0.12
# Even with its unit, no velocity is this large. Tonga, the fastest place, moves 0.24 m a year.
_FASTEST_M_YR = 1.0
# At a plate's speed, epochs that differ by less than this agree to a centimetre or two.
_SAME_EPOCH_YR = 0.25


@inner_record
class Motion:
    """The displacements that bring a table's points to `epoch`."""

    epoch: float | None
    steps_m: Mapping[str, Floats]  # name -> (3,)
    is_local: bool  # the steps are east, north and up, not X, Y and Z
    meanings: Mapping[str, str]  # each column that was used -> what it was read as
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def remarks(self, table: UserTable) -> list[Remark]:
        return [*as_remarks("epoch", table.place, self.notes, self.warnings)]

    def step_m(self, name: str, at_xyz_m: Floats) -> Floats:
        """A point's displacement in ECEF; zero if it has no velocity."""
        step = self.steps_m.get(name, np.zeros(3))
        return step @ enu_axes(at_xyz_m) if self.is_local and step.any() else step


def read_motion(
    table: UserTable,
    rows: Mapping[str, TableRow],
    given_epoch: float | None,  # of the coordinates of rows that state none
    wanted_epoch: float | None,
    observed_epoch: float | None,  # serves as the wanted one, but only for points with velocities
    is_dynamic: bool,
) -> Motion:
    """Moves the points that have velocities to the wanted epoch.

    If the user gives no epoch for the coordinates, one that the file's title states is used.
    """
    if stated := epoch_stated(table.asides):
        line, year = stated
        if given_epoch is not None and abs(given_epoch - year) > _SAME_EPOCH_YR:
            text = f"{table.source}, line {line}: the file names the epoch {year:.2f}, "
            text += f"but was read as of {given_epoch:.2f}."
            untitled = replace(table, asides=())
            motion = read_motion(
                untitled, rows, given_epoch, wanted_epoch, observed_epoch, is_dynamic
            )
            return replace(motion, warnings=(text, *motion.warnings))
        given_epoch = given_epoch or year
    epochs = {
        name: table.parsed(row, "epoch", parse_epoch) if row.cells.get("epoch") else given_epoch
        for name, row in rows.items()
    }
    meanings = {"epoch": "the epoch of the coordinates"} if table.has("epoch") else {}
    columns = _GEOCENTRIC if any(map(table.distinct, _GEOCENTRIC)) else _LOCAL
    moving = {name: row for name, row in rows.items() if any(map(row.cells.get, columns))}
    if not moving:
        return _at_rest(table, epochs, wanted_epoch, is_dynamic, meanings)
    epoch = observed_epoch if wanted_epoch is None else wanted_epoch
    if epoch is None:
        warning = (
            f"{table.source} has velocities, and no epoch was given to move its points to, so they "
            "stay at their own. Give --epoch."
        )
        rest = _at_rest(
            table, epochs, None, is_dynamic, meanings | dict.fromkeys(columns, "not used")
        )
        return Motion(rest.epoch, {}, False, rest.meanings, (), (warning, *rest.warnings))
    steps_m = {}
    for name, row in moving.items():
        if (since := epochs[name]) is None:
            raise InputError(
                "No epoch",
                f"{table.source} gives {name} a velocity, but not the epoch of its coordinates.",
                "Add a column 'epoch', or give --control-epoch (--from-epoch for transform).",
            )
        steps_m[name] = _velocity_m_yr(table, row, columns) * (epoch - since)
    largest_m = max(float(np.linalg.norm(step)) for step in steps_m.values())
    note = f"{table.source}: moved by their velocities to {epoch:.2f}, by up to {largest_m:.3f} m."
    left = [n for n in rows if n not in moving and abs((epochs[n] or 0) - epoch) > _SAME_EPOCH_YR]
    warning = f"{table.source}: {listed(left)} did not move with the rest, for want of a velocity."
    meanings |= {column: "velocity" for column in columns if table.has(column)}
    return Motion(epoch, steps_m, columns is _LOCAL, meanings, (note,), (warning,) if left else ())


def _at_rest(
    table: UserTable,
    epochs: Mapping[str, float | None],
    wanted: float | None,
    is_dynamic: bool,
    meanings: Mapping[str, str],
) -> Motion:
    stated = [epoch for epoch in epochs.values() if epoch is not None]
    if not stated:
        return Motion(wanted, {}, False, meanings)
    epoch = float(np.median(stated))
    text = ""
    if np.ptp(stated) > _SAME_EPOCH_YR:
        text = (
            f"{table.source} has coordinates for epochs from {min(stated):.2f} to {max(stated):.2f}"
        )
    elif wanted is not None and abs(wanted - epoch) > _SAME_EPOCH_YR:
        text = f"{table.source}, and so the results, are for {epoch:.2f} and not {wanted:.2f}"
    said = (f"{text}, with no velocities to move them.",) if text else ()
    return Motion(
        epoch, {}, False, meanings, () if is_dynamic else said, said if is_dynamic else ()
    )


def _velocity_m_yr(table: UserTable, row: TableRow, columns: tuple[str, ...]) -> Floats:
    """A row's (3,) velocity. An empty upward velocity counts as zero."""
    needed = columns if columns is _GEOCENTRIC or row.cells.get(columns[2]) else columns[:2]
    table.require(row, needed)
    velocity = np.array(
        [table.metres(row, column) if column in needed else 0.0 for column in columns]
    )
    has_unit = all(table.unit(row, column) for column in needed)
    if np.abs(velocity).max() > (_FASTEST_M_YR if has_unit else _FASTEST_BARE_M_YR):
        raise table.error(
            row,
            f"a velocity of {np.abs(velocity).max():g} m a year is faster than the plates.",
            "Give the unit in its heading, such as 'vx (mm/yr)'.",
        )
    return velocity
