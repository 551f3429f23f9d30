"""Files of vectors: tables and exchange files, one or several."""

import math
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.core import (
    IGNORE,
    CodePosition,
    Floats,
    InputError,
    Network,
    Place,
    Remark,
    Vector,
    name_key,
    settled,
)
from solver.formats.exchange.documents import exchanged_vectors
from solver.formats.exchange.vector_file import VectorEntry, VectorFile, solution_status, span_from
from solver.formats.tables.account import account_for, doubted_units, gathered
from solver.formats.tables.exports import with_idle_columns
from solver.formats.tables.headings import UNIT_SIZES_M, alias_index, plain_heading
from solver.formats.tables.layout import Vocabulary
from solver.formats.tables.parsing import parse_table
from solver.formats.tables.table import TableRow, UserTable
from solver.formats.tables.table_file import open_table
from solver.formats.tables.uncertainty import (
    CORRELATION_COLUMNS,
    COVARIANCE_COLUMNS,
    UNCERTAINTY_ALIASES,
    XYZ_SIGMA_COLUMNS,
    xyz_covariance,
)
from solver.formats.tables.words import TAPED_OTHERWISE
from solver.formats.text import listed
from solver.formats.typed import parse_epoch

_DELTAS = ("dx", "dy", "dz")
_CODE_PARTS = ("x", "y", "z", "sigma_h", "sigma_v")
_TEXTS = {
    "from": "base fromstation frompoint fromname fromid frompointid station1 start startpoint von",
    "to": "rover tostation topoint toname toid topointid station2 end endpoint nach",
    "session": "sessionid sessionname",
    "from_occupation": "baseoccupation",
    "to_occupation": "roveroccupation",
    "status": "solution solutiontype",
    "verdict": "",
    "used": "use enabled",
    "frame": "referenceframe",
    "epoch": "",
    "start_gpst": "",
    "end_gpst": "",
    "unit": "units",
    "description": "remark remarks comment comments note notes",
}
_KNOWN = alias_index(
    {
        **_TEXTS,
        **{f"d{axis}": f"delta{axis} ecefd{axis} d{axis}ecef" for axis in "xyz"},
        **{f"float_d{axis}": "" for axis in "xyz"},
        **{f"{end}_code_{part}": "" for end in ("from", "to") for part in _CODE_PARTS},
        **UNCERTAINTY_ALIASES,
        "length": "distance slopedistance baselinelength",
        "ratio": "",
        "id": "no nr number vector vectorid",
    }
)
_SPARE = ("length", "ratio", "id", "description")  # which follow from a vector, or describe it
_VECTORS = Vocabulary(
    "a table of vectors",
    lambda texts: with_idle_columns([plain_heading(text, _KNOWN) for text in texts]),
    names=(*_TEXTS, *_SPARE),
    is_header=lambda columns: {"from", "to", *_DELTAS} <= set(columns),
    remedy="Put a header above the rows, such as: from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz",
    identifiers=("from", "to"),
    lengths=_DELTAS,
    meanings=(
        "session",
        "status",
        "epoch",
        "used",
        "unit",
        *XYZ_SIGMA_COLUMNS,
        *CORRELATION_COLUMNS,
    ),
)
_USES = {
    "": None,
    **dict.fromkeys(("yes", "y", "true", "1"), True),
    **dict.fromkeys(("no", "n", "false", "0"), False),
}


def read_vector_file(path: str | os.PathLike[str], read_as: Sequence[str] = ()) -> VectorFile:
    """Recognised by its content."""
    file = open_table(path, read_as)
    found = exchanged_vectors(file.text, file.source)
    if found is None:
        found, units = _tabled(parse_table(file, _VECTORS))
    else:
        names = [name for e in found.all_entries for name in (e.vector.base, e.vector.rover)]
        remarks = (*found.remarks, *file.remarks, *file.on_encoding(names))
        found, units = replace(found, remarks=remarks), {"m"}
    remarks = (*found.remarks, *doubted_units(found.asides, Place(file.source), units))
    return replace(found, remarks=gathered(settled(remarks, read_as)))


def _tabled(table: UserTable) -> tuple[VectorFile, set[str]]:
    """With the units that its lengths were read in."""
    entries = tuple(_entry(table, row) for row in table.rows)
    spare = [*_SPARE]
    if table.has(*COVARIANCE_COLUMNS) and all(row.cells["cxx"] for row in table.rows):
        spare += [*XYZ_SIGMA_COLUMNS, *CORRELATION_COLUMNS]
    used = {column: column for column in table.headings if column not in spare}
    for row, entry in zip(table.rows, entries, strict=True):
        if (status := row.cells.get("status")) and not entry.vector.status:
            said = f"the status '{status}' is not understood, so the vector may not be fixed."
            doubt = table.doubt(
                "unreadable-cell", said, status, "Write fixed or float.", row, "status"
            )
            table = table.remarking(doubt)
    doubts = (*_unnamed_sessions(table), *_other_lengths(table, entries), *_said_in_words(table))
    remarks = account_for(table.remarking(*doubts), used, spare).remarks
    network = Network(code_positions=_code_positions(table))
    units = {table.unit(table.rows[0], column) or "m" for column in _DELTAS}
    units |= {heading.unit for heading in table.headings.values()}
    return VectorFile(entries, network, remarks, table.place.source, table.asides), units


def _other_lengths(table: UserTable, entries: Sequence[VectorEntry]) -> Iterator[Remark]:
    """A length may be a grid's or the ellipsoid's, but it does show feet taken for metres."""
    for row, entry in zip(table.rows, entries, strict=True) if table.has("length") else ():
        with suppress(InputError):
            ratio = table.metres(row, "length") / max(math.hypot(*entry.vector.dxyz_m), 1e-9)
            if any(math.isclose(ratio, UNIT_SIZES_M["ift"] ** n, rel_tol=0.01) for n in (1, -1)):
                said = "the vector and its length differ as feet and metres do."
                heading, remedy = table.headings["length"].text, "Give the unit in each heading."
                yield table.doubt("stated-unit", said, heading, remedy, row, "length")


def _said_in_words(table: UserTable) -> Iterator[Remark]:
    """Titles and remarks which say that a vector is not fixed, or not from mark to mark."""
    for row in table.rows:
        if not row.cells.get("status") and row.cells.get("description", "").lower() == "float":
            said = "the remark says 'float', but the vector was taken as fixed."
            remedy = "Put that in a column 'status'."
            yield table.doubt("unreadable-status", said, "float", remedy, row, "description")
    for line, text in table.asides:
        if found := TAPED_OTHERWISE.search(text):
            said = f"the file speaks of '{found[0]}', but vectors are taken to be mark to mark."
            yield Remark.doubt("stated-height", table.place._replace(line=line), said, found[0])


def _unnamed_sessions(table: UserTable) -> Iterator[Remark]:
    """Words are remarks, unless they group vectors that close a loop, as a session's label does."""
    for column in () if table.distinct("session") else table.unread:
        groups: dict[str, list[TableRow]] = defaultdict(list)
        for row in table.rows:
            groups[column.cells.get(row.line, "")].append(row)
        sizes = [
            (len(rows), len({row.cells[end] for row in rows for end in ("from", "to")}))
            for rows in groups.values()
        ]
        has_loop = any(vectors >= stations for vectors, stations in sizes)
        is_label = (
            len(groups) > 1 and "" not in groups and not (column.heading.idle or column.numeric)
        )
        if is_label and has_loop:
            said = f"{column.label} is not understood, and groups the vectors as sessions would."
            place = table.place._replace(line=table.header_line, column=column.number)
            yield Remark.doubt(
                "unknown-column", place, said, column.subject, "", ("session", IGNORE)
            )


def read_network(
    paths: Sequence[str | os.PathLike[str]], read_as: Sequence[str] = ()
) -> tuple[Network, tuple[str, ...]]:
    """The files as one network, with a sentence on each thing that was skipped or merged."""
    files = [read_vector_file(path, read_as) for path in paths]
    network, notes = joined_network(files)
    return network, (*(note for file in files for note in file.notes), *notes)


def joined_network(files: Sequence[VectorFile]) -> tuple[Network, tuple[str, ...]]:
    """With notes on what was merged. Vectors that failed or are marked as not used are in it, and
    say so."""
    notes = []
    spelling: dict[str, str] = {}
    respelt: dict[str, None] = {}
    distinct: dict[object, Vector] = {}
    repeated = []
    for entry in (entry for file in files for entry in file.entries):
        vector = entry.vector
        if np.isnan(vector.covariance_m2).any():
            if vector.use is False:
                notes.append(f"Marked as not used, and left out: {vector.label}.")
                continue
            raise InputError(
                "No covariance",
                f"{entry.where}: the vector {vector.label} has no covariance to weight it by.",
                "Add the columns cxx,cxy,cxz,cyy,cyz,czz (square metres) or sx,sy,sz (metres).",
            )
        ends = (vector.base, vector.rover)
        base, rover = (spelling.setdefault(name_key(name), name) for name in ends)
        respelt.update((name, None) for name in ends if spelling[name_key(name)] != name)
        vector = replace(vector, base=base, rover=rover)
        digits = (*vector.dxyz_m, *vector.covariance_m2.ravel())
        key = (vector.label, vector.occupations, vector.use is False, *digits)
        if distinct.setdefault(key, vector) is not vector:
            repeated.append(vector.label)
    if respelt:
        notes.append(
            f"Taken as the stations named so but for width or letter case: {listed([*respelt])}."
        )
    if repeated:
        notes.append(f"Listed again with the same digits, and used once: {listed(repeated, 4)}.")
    rests = [file.rest for file in files]
    codes = [pair for rest in rests for pair in rest.code_positions.items()]
    network = Network(
        tuple(distinct.values()),
        tuple(point for rest in rests for point in rest.control),
        tuple(cluster for rest in rests for cluster in rest.vector_clusters),
        tuple(cluster for rest in rests for cluster in rest.control_clusters),
        code_positions={
            spelling.get(name_key(name), name): code
            for name, code in sorted(codes, key=lambda pair: -pair[1].sigma_vertical_m)
        },
    )
    return network, tuple(notes)


def _entry(table: UserTable, row: TableRow) -> VectorEntry:
    cells, covariance = row.cells, xyz_covariance(table, row)
    if (used := cells.get("used", "").lower()) not in _USES:
        raise table.error(row, f"'{used}' does not say whether it is used.", "Write yes or no.")
    if (verdict := cells.get("verdict", "").lower()) not in ("", "pass", "flag", "fail"):
        raise table.error(row, f"'{verdict}' is not a verdict.", "Write pass, flag or fail.")
    vector = Vector(
        table.name(row, "from"),
        table.name(row, "to"),
        _deltas(table, row, _DELTAS),
        np.full((3, 3), np.nan) if covariance is None else covariance,
        session=cells.get("session", ""),
        base_occupation=cells.get("from_occupation", ""),
        rover_occupation=cells.get("to_occupation", ""),
        status=solution_status(cells.get("status", "")),
        verdict=verdict,
        use=_USES[used],
        frame=cells.get("frame", ""),
        epoch=table.parsed(row, "epoch", parse_epoch) if cells.get("epoch") else None,
        span_ns=_span_ns(table, row),
    )
    floats = [f"float_{column}" for column in _DELTAS]
    has_float = all(cells.get(column) for column in floats)
    float_dxyz_m = _deltas(table, row, floats) if has_float else None
    return VectorEntry(vector, f"{table.source}, line {row.line}", float_dxyz_m)


def _span_ns(table: UserTable, row: TableRow) -> tuple[int, int] | None:
    start, end = row.cells.get("start_gpst"), row.cells.get("end_gpst")
    try:
        return span_from(start, end)
    except ValueError:
        cause = f"'{start}' to '{end}' is not a span of time."
        raise table.error(row, cause, "Write both like 2024-05-14T01:30:00, or neither.") from None


def _deltas(table: UserTable, row: TableRow, columns: Sequence[str]) -> Floats:
    if any(table.unit(row, column) == "ft" for column in columns):
        raise table.error(
            row,
            "the vector is in feet, and the two feet differ by 2 mm in a kilometre.",
            "Head the columns with 'US ft' or 'int ft'.",
        )
    return np.array([table.metres(row, column) for column in columns])


def _code_positions(table: UserTable) -> dict[str, CodePosition]:
    found = {}
    for row in table.rows:
        for end in ("from", "to"):
            columns = [f"{end}_code_{part}" for part in _CODE_PARTS]
            given = [column for column in columns if row.cells.get(column)]
            if given in (columns[:3], columns):
                values = [table.metres(row, column) for column in given]
                found[row.cells[end]] = CodePosition(np.array(values[:3]), *values[3:])
    return found
