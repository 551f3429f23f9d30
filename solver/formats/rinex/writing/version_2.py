"""RINEX 2.11 files, which some services and older programs still ask for."""

import io
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from solver.core import (
    DAY_NS,
    SECOND_NS,
    FileEvent,
    Glonass,
    Ints,
    Kepler,
    Navigation,
    Observations,
    SystemObservations,
    to_datetime,
)
from solver.formats.rinex.observation.epochs import NAMES_COLUMN, NAMES_PER_LINE
from solver.formats.rinex.observation.fields import FIELD_WIDTH
from solver.formats.rinex.writing.headers import (
    Authorship,
    calendar,
    header_line,
    navigation_header_2,
    rinex_header_2,
)
from solver.formats.rinex.writing.records import (
    BLOCK_EPOCHS,
    GLONASS_VALUES,
    behind_gps_ns,
    field_table,
    with_events,
)

_FIELDS_PER_LINE = 5


def observation_file_2(observations: Observations, authorship: Authorship) -> bytes:
    """A whole file. The observables must have RINEX 2's names."""
    names = {name for system in observations.systems.values() for name in system.values}
    types = sorted(names, key=lambda name: (name[1], "CPLDS".index(name[0])))
    file = io.BytesIO()
    file.write(rinex_header_2(observations, types, authorship))
    epochs = _epochs(observations.time_ns, observations.systems, types)
    file.writelines(with_events(epochs, observations.events, _event))
    return file.getvalue()


def navigation_file_2(navigation: Navigation, system: str, authorship: Authorship) -> bytes:
    """The ephemerides of GPS (`G`) or of GLONASS (`R`), which RINEX 2 keeps in separate files."""
    records = []
    for at in np.flatnonzero(np.char.startswith(navigation.satellites, system)).tolist():
        time_ns = int(navigation.time_ns[at])
        values = navigation.values[
            at, : GLONASS_VALUES if system == "R" else Kepler.SENT + 2
        ].copy()
        if system == "R":
            values[Glonass.SENT] %= DAY_NS // SECOND_NS  # of the day, not of the week
        epoch = to_datetime(time_ns - behind_gps_ns(system, time_ns))
        date = "".join(f"{part:3d}" for part in epoch.timetuple()[1:5])
        numbers = [f"{value:19.12E}".replace("E", "D") for value in values]
        fields = [f"{epoch:%y}{date}{epoch.second:5.1f}", *numbers]
        for first in range(0, len(fields), 4):
            lead = "" if first else int(navigation.satellites[at][1:])
            records.append(f"{lead:>2} {''.join(fields[first : first + 4])}\n")
    return navigation_header_2(navigation, system, authorship) + "".join(records).encode()


def _epoch_line(time_ns: int, flag: int, count: int) -> bytes:
    (year, *rest), seconds = calendar(time_ns)
    return b" %02d %2d %2d %2d %2d%11.7f  %d%3d" % (year % 100, *rest, seconds, flag, count)


def _event(event: FileEvent) -> bytes:
    comment = header_line(event.text, "COMMENT") if event.text else b""
    return _epoch_line(event.time_ns, event.flag, bool(comment)) + b"\n" + comment


def _epochs(
    time_ns: Ints, systems: Mapping[str, SystemObservations], types: Sequence[str]
) -> Iterator[tuple[int, bytes]]:
    """Each epoch's time and text."""
    for first in range(0, len(time_ns), BLOCK_EPOCHS):
        tags_ns = time_ns[first : first + BLOCK_EPOCHS].tolist()
        epochs: list[list[tuple[str, bytes]]] = [[] for _ in tags_ns]
        for system in systems.values():
            rows = slice(*np.searchsorted(system.epoch_index, [first, first + len(tags_ns)]))
            places = system.epoch_index[rows].tolist(), system.satellite_index[rows].tolist()
            for epoch, index, text in zip(*places, _records(system, types, rows), strict=True):
                if text.strip():
                    epochs[epoch - first].append((system.satellites[index], text))
        for tag_ns, records in zip(tags_ns, epochs, strict=True):
            names = "".join(name for name, _ in records).encode()
            width = 3 * NAMES_PER_LINE
            lines = (names[at : at + width] for at in range(0, len(names), width))
            head = _epoch_line(tag_ns, 0, len(records)) + (b"\n" + b" " * NAMES_COLUMN).join(lines)
            yield tag_ns, b"".join([head, b"\n", *(text for _, text in records)])


def _records(system: SystemObservations, types: Sequence[str], rows: slice) -> Iterator[bytes]:
    width = _FIELDS_PER_LINE * FIELD_WIDTH
    for row in field_table(system, types, rows, margin=0)[0]:
        text = row.tobytes()[: len(types) * FIELD_WIDTH]
        yield b"".join(text[at : at + width].rstrip() + b"\n" for at in range(0, len(text), width))
