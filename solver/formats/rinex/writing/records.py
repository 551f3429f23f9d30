"""The records of RINEX 3.04 files. Observations are laid out a column at a time."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from solver.core import (
    GPS_MINUS_BEIDOU_NS,
    SECOND_NS,
    STARTS_MOVING,
    FileEvent,
    Floats,
    Ints,
    Kepler,
    Navigation,
    Observations,
    SystemObservations,
    leap_seconds,
    to_datetime,
)
from solver.formats.rinex.observation.fields import FIELD_WIDTH, VALUE_WIDTH
from solver.formats.rinex.writing.headers import (
    Authorship,
    calendar,
    header_line,
    logging_interval_s,
    navigation_header,
    rinex_header,
)

_BLANK = ord(" ")
_ZERO = ord("0")
BLOCK_EPOCHS = 600  # bounds the memory that the table of characters takes
GLONASS_VALUES = 15

_Characters = NDArray[np.uint8]


def observation_file(observations: Observations, authorship: Authorship) -> bytes:
    """A whole file, with its events between the epochs."""
    time_ns = observations.time_ns
    observables = {
        letter: sorted(system.values, key=lambda name: (name[1:], "CLDS".index(name[0])))
        for letter, system in observations.systems.items()
    }
    file = io.BytesIO()
    file.write(
        rinex_header(
            observations.station,
            observables,
            authorship,
            first_ns=int(time_ns[0]),
            last_ns=int(time_ns[-1]),
            interval_s=logging_interval_s(time_ns),
            glonass_channels=observations.glonass_channels,
        )
    )
    epochs = _epochs(time_ns, observations.systems, observables)
    file.writelines(with_events(epochs, observations.events, _event))
    return file.getvalue()


def with_events(
    epochs: Iterable[tuple[int, bytes]],
    events: Sequence[FileEvent],
    as_text: Callable[[FileEvent], bytes],
) -> Iterator[bytes]:
    """The texts of epochs and events, in order of time. A start of motion precedes its epoch."""
    waiting = list(events)[::-1]
    for tag_ns, text in epochs:
        while waiting and waiting[-1].time_ns < tag_ns + (waiting[-1].flag == STARTS_MOVING):
            yield as_text(waiting.pop())
        yield text
    yield from map(as_text, reversed(waiting))


def rinex_epochs(
    time_ns: Ints,
    systems: Mapping[str, SystemObservations],
    observables: Mapping[str, Sequence[str]],
) -> bytes:
    """Some epochs, to follow a header that lists these observables."""
    return b"".join(text for _, text in _epochs(time_ns, systems, observables))


def navigation_file(navigation: Navigation, authorship: Authorship) -> bytes:
    records = []
    for satellite, time_ns, values in zip(
        navigation.satellites.tolist(), navigation.time_ns.tolist(), navigation.values, strict=True
    ):
        epoch = to_datetime(time_ns - behind_gps_ns(satellite[0], time_ns))
        count = GLONASS_VALUES if satellite[0] == "R" else Kepler.SENT + 2
        fields = [f"{epoch:%Y %m %d %H %M %S}", *(f"{value:19.12E}" for value in values[:count])]
        for at in range(0, len(fields), 4):
            records.append(f"{'' if at else satellite:4}{''.join(fields[at : at + 4])}\n")
    return navigation_header(navigation, authorship) + "".join(records).encode()


def behind_gps_ns(system: str, time_ns: int) -> int:
    """GPS time less the time in which RINEX dates a system's ephemerides."""
    if system == "R":
        return leap_seconds(to_datetime(time_ns)) * SECOND_NS
    return GPS_MINUS_BEIDOU_NS if system == "C" else 0


def _epoch_line(time_ns: int, flag: int, count: int) -> bytes:
    (year, *rest), seconds = calendar(time_ns)
    return b"> %d %02d %02d %02d %02d%11.7f  %d%3d\n" % (year, *rest, seconds, flag, count)


def _event(event: FileEvent) -> bytes:
    comment = header_line(event.text, "COMMENT") if event.text else b""
    return _epoch_line(event.time_ns, event.flag, bool(comment)) + comment


def _epochs(
    time_ns: Ints,
    systems: Mapping[str, SystemObservations],
    observables: Mapping[str, Sequence[str]],
) -> Iterator[tuple[int, bytes]]:
    """Each epoch's time and text."""
    for first in range(0, len(time_ns), BLOCK_EPOCHS):
        tags_ns = time_ns[first : first + BLOCK_EPOCHS].tolist()
        counts, texts = np.zeros(len(tags_ns), int), []
        for letter, system in sorted(systems.items()):
            bounds = np.searchsorted(system.epoch_index, first + np.arange(len(tags_ns) + 1))
            text, ends = _lines(system, observables[letter], slice(bounds[0], bounds[-1]))
            counts += np.diff(bounds)
            texts.append((text, ends[bounds - bounds[0]].tolist()))
        for epoch, (tag_ns, count) in enumerate(zip(tags_ns, counts.tolist(), strict=True)):
            lines = (text[ends[epoch] : ends[epoch + 1]] for text, ends in texts)
            yield tag_ns, b"".join([_epoch_line(tag_ns, 0, count), *lines])


def _lines(system: SystemObservations, names: Sequence[str], rows: slice) -> tuple[bytes, Ints]:
    """The text of some records without trailing blanks, and where each begins and the last ends."""
    satellites = np.frombuffer("".join(system.satellites).encode(), np.uint8).reshape(-1, 3)
    table, length = field_table(system, names, rows, margin=3)
    table[:, :3] = satellites[system.satellite_index[rows]]
    table[np.arange(len(table)), length] = ord("\n")
    used = np.arange(table.shape[1], dtype=np.int16) <= length[:, None].astype(np.int16)
    return table[used].tobytes(), np.concatenate([[0], np.cumsum(length + 1)])


def field_table(
    system: SystemObservations, names: Sequence[str], rows: slice, margin: int
) -> tuple[_Characters, Ints]:
    """(row, column) characters, with a blank one to spare; and where each row's last value ends."""
    shape = rows.stop - rows.start, margin + len(names) * FIELD_WIDTH + 1
    table, length = np.full(shape, _BLANK, np.uint8), np.full(shape[0], margin)
    for place, name in enumerate(names):
        if name not in system.values:
            continue
        start, values = margin + place * FIELD_WIDTH, system.values[name][rows]
        known = np.isfinite(values)
        text = _fixed_point(np.where(known, values, 0.0))
        text[~known] = _BLANK
        table[:, start : start + VALUE_WIDTH] = text
        length[known] = start + VALUE_WIDTH
        if name in system.flags:  # our bits are those of RINEX's loss-of-lock digit
            flagged = np.flatnonzero(known & (system.flags[name][rows] > 0))
            table[flagged, start + VALUE_WIDTH] = _ZERO + system.flags[name][rows][flagged]
            length[flagged] += 1
    return table, length


def _fixed_point(values: Floats) -> _Characters:
    """(value, 14) characters in Fortran's F14.3, looked up four at a time."""
    groups, fractions = _digit_groups()
    thousandths = np.rint(np.abs(values) * 1000).astype(np.int64)
    whole = rest = thousandths // 1000
    cells = np.empty((len(values), 4), np.uint32)
    cells[:, 3] = fractions[thousandths - 1000 * whole]
    for column in (2, 1, 0):
        higher = rest // 10_000
        cells[:, column] = groups[rest - 10_000 * higher + 10_000 * (higher == 0)]
        rest = higher
    text = cells.view(np.uint8)[:, 2:]
    units = VALUE_WIDTH - 5
    text[whole == 0, units] = _ZERO
    negative = np.flatnonzero(values < 0)
    tens = np.searchsorted(10 ** np.arange(1, units), whole[negative], "right")
    text[negative, units - 1 - tens] = ord("-")
    return text


@cache
def _digit_groups() -> tuple[Ints, Ints]:
    """Four characters as one number: 0 to 9,999 with leading zeros, then without; and `.ddd`."""
    numbers, powers = np.arange(10_000)[:, None], np.array([1000, 100, 10, 1])
    padded = (numbers // powers % 10 + _ZERO).astype(np.uint8)
    leading = np.where(numbers >= powers, padded, np.uint8(_BLANK))
    fractions = np.where(powers < 1000, padded[:1000], np.uint8(ord(".")))
    return np.vstack([padded, leading]).view(np.uint32).ravel(), fractions.view(np.uint32).ravel()
