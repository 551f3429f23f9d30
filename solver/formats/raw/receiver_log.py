"""What the messages of one format have said so far."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.core import (
    EXTERNAL_EVENT,
    GLONASS_CHANNELS,
    SECOND_NS,
    SYSTEM_NAMES,
    WEEK_NS,
    Bools,
    FileEvent,
    Floats,
    Ints,
    Station,
    enu_axes,
    inner_record,
    is_placeholder,
)
from solver.formats.encodings import decode_text
from solver.formats.epoch_blocks import MAX_NUMBER
from solver.formats.raw.broadcast.pages import Broadcasts
from solver.formats.raw.epoch_store import Epochs, EpochStore
from solver.formats.raw.frames import Frames
from solver.formats.raw.measurements import (
    UNKNOWN_SIGNAL,
    Measurements,
    of_system,
    signal_name,
)
from solver.formats.tally import Tally
from solver.formats.text import printable

# A receiver that has yet to learn the time gives week 0 or 65,535.
KNOWN_WEEKS = range(1, 8192)
MOST_EVENTS = 200_000  # a camera at two frames a second, for a whole day
MOST_SETUPS = 3_000  # a new one every half minute, for a whole day
# A receiver's own positions scatter less than this while its antenna stands still.
_STANDING_M = 30.0
_EARTH_RADII_M = (6.3e6, 6.4e6)
MALFORMED = "with a sound checksum but impossible content skipped"


@dataclass(frozen=True)
class LatestEpoch:
    """The last epoch of a log. Its time is None while its week is not known."""

    time_ns: int | None
    satellites: tuple[str, ...]


@inner_record
class LoggedEpochs:
    """Epochs in GPS time, and the set-ups, each with the time from which it held."""

    runs: list[Epochs]  # another begins wherever the log's time runs back
    setups: list[tuple[int, Station]]
    station_number: int = 0  # RTCM's


class ReceiverLog(ABC):
    """The part of a log that is in one format."""

    measurements_advice = ""  # how to make the receiver log raw measurements
    ephemerides_advice = ""

    def __init__(self, systems: str | None, doppler: bool) -> None:
        self.systems = systems or "".join(SYSTEM_NAMES)
        self.doppler = doppler
        self.broadcasts = Broadcasts()
        self.channels: dict[str, int] = {}
        self.events: list[FileEvent] = []
        self.skipped: Counter[tuple[str, str, str]] = Counter()  # as `Tally.count` takes them
        self.clock_ns: int | None = None  # the time of the last message that had one
        self.has_navigation = False  # messages, though they may not yet make an ephemeris
        self.has_measurements = False  # of any system, asked for or not

    @abstractmethod
    def take(self, frames: Frames) -> None:
        """Decode the messages that follow."""

    @abstractmethod
    def flush(self) -> None:
        """Wait for nothing more."""

    def _usable(self, new: Measurements) -> Measurements:
        """Those of known signals and satellites, and of the systems asked for."""
        known = (new.signal != UNKNOWN_SIGNAL) & (new.number >= 1) & (new.number <= MAX_NUMBER)
        treatment = "of an unknown signal or satellite skipped"
        self.skipped["unknown-signal", "measurement", treatment] += int((~known).sum())
        self.has_measurements |= bool(known.any())
        for letter in SYSTEM_NAMES.keys() - set(self.systems):
            known &= ~of_system(new.signal, letter)
        return new if known.all() else new.take(known)

    def _note_channels(self, number: Ints, channel: Ints) -> None:
        for slot, value in dict(zip(number.tolist(), channel.tolist(), strict=True)).items():
            if value in GLONASS_CHANNELS and 1 <= slot <= MAX_NUMBER:
                self.channels[f"R{slot:02d}"] = value

    def _note_event(self, time_ns: int, text: str) -> None:
        if len(self.events) < MOST_EVENTS:
            self.events.append(FileEvent(time_ns, EXTERNAL_EVENT, text))
        else:
            self.skipped[
                "too-many-marks", "time mark", f"beyond the first {MOST_EVENTS:,} skipped"
            ] += 1

    def _whole(self, frames: Frames, sound: Bools) -> Frames:
        """The messages that are `sound`. The others are counted."""
        self.skipped["malformed", "message", MALFORMED] += int((~sound).sum())
        return frames.where(sound)

    def _times_of(self, frames: Frames, timed_start: Ints, time_ns: Ints) -> list[int | None]:
        """For each message, the time of the last before it among some that have one."""
        times: list[int | None] = [self.clock_ns, *time_ns.tolist()]
        return [times[index] for index in np.searchsorted(timed_start, frames.start).tolist()]


class DatedLog(ReceiverLog):
    """A maker's own format, which holds one receiver's measurements with their week."""

    def __init__(self, systems: str | None, doppler: bool) -> None:
        super().__init__(systems, doppler)
        self.latest: LatestEpoch | None = None
        self._store = EpochStore(doppler=doppler)
        self._setups = [(0, Station(height_known=False))]
        self._positions_m: list[Floats] = []

    def flush(self) -> None:
        self._store.flush()

    def epochs(self, tally: Tally) -> LoggedEpochs:
        self._positions_m = [np.concatenate([np.zeros((0, 3)), *self._positions_m])]
        xyz_m = usual_position(self._positions_m)
        in_order = sorted(self._setups, key=lambda setup: setup[0])
        setups = [(time_ns, above_mark(station, xyz_m)) for time_ns, station in in_order]
        return LoggedEpochs(self._store.runs(tally), setups)

    def _note_setup(self, time_ns: int, station: Station) -> None:
        """The first description holds from the start of the log."""
        if self._setups[0][1] == Station(height_known=False):
            self._setups = [(time_ns, station)]
        elif station != self._setups[-1][1] and len(self._setups) < MOST_SETUPS:
            self._setups.append((time_ns, station))

    def _add(self, new: Measurements) -> None:
        glonass = of_system(new.signal, "R")
        self._note_channels(new.number[glonass], new.channel[glonass])
        self._store.add(self._usable(new))
        if (known := new.signal != UNKNOWN_SIGNAL).any():
            self.latest = last_epoch(new, known)

    def _dated(self, frames: Frames, week: Ints, into_week_ns: Ints) -> tuple[Frames, Ints]:
        """The measurement messages that have a time, and that time."""
        timed = (week >= KNOWN_WEEKS.start) & (week < KNOWN_WEEKS.stop)
        timed &= (into_week_ns >= 0) & (into_week_ns <= WEEK_NS + SECOND_NS)
        treatment = "from before the receiver knew the time skipped"
        self.skipped["no-time", "epoch", treatment] += int((~timed).sum())
        return frames.where(timed), week[timed].astype(np.int64) * WEEK_NS + into_week_ns[timed]


def last_epoch(new: Measurements, chosen: Bools) -> LatestEpoch:
    """That of some measurements of known signals."""
    time_ns = int(new.time_ns[chosen][-1])
    last = chosen & (new.time_ns == time_ns) & (new.code_m > 0)
    pairs = zip(new.signal[last].tolist(), new.number[last].tolist(), strict=True)
    names = {f"{signal_name(signal)[0]}{number:02d}" for signal, number in pairs}
    return LatestEpoch(time_ns, tuple(sorted(names)))


def on_earth(xyz_m: Floats) -> Bools:
    """Whether each of (..., 3) is a position at all."""
    radius_m = np.linalg.norm(np.clip(xyz_m, -1e8, 1e8), axis=-1)
    return (radius_m > _EARTH_RADII_M[0]) & (radius_m < _EARTH_RADII_M[1])


def usual_position(positions_m: Sequence[Floats]) -> Floats | None:
    """The median of a receiver's own positions, each (fix, 3). None if it travelled."""
    xyz_m = np.concatenate([np.zeros((0, 3)), *positions_m])
    xyz_m = np.sort(xyz_m[on_earth(xyz_m)], axis=0)
    if not len(xyz_m):
        return None
    low, middle, high = (xyz_m[len(xyz_m) * tenths // 10] for tenths in (1, 5, 9))
    return middle if np.linalg.norm(high - low) < _STANDING_M else None


def above_mark(station: Station, antenna_xyz_m: Floats | None) -> Station:
    """A station with the position of its mark, from that of its antenna."""
    if antenna_xyz_m is None:
        return station
    x, y, z = (antenna_xyz_m - station.antenna_enu_m @ enu_axes(antenna_xyz_m)).tolist()
    return replace(station, approximate_xyz_m=(x, y, z))


def logged_text(field: bytes) -> str:
    """A name from a log; empty where the receiver has only a placeholder."""
    text = printable(decode_text(field.partition(b"\0")[0])).strip()
    return "" if is_placeholder(text) else text


def logged_antenna(field: bytes) -> tuple[str, str]:
    """The model and the radome in an IGS antenna name."""
    model, _, radome = logged_text(field).rpartition(" ")
    if not model or len(radome) != 4:
        return logged_text(field), ""
    return ("", "") if is_placeholder(model) else (model.strip(), radome)
