"""Septentrio's SBF: measurements, the receiver's set-up and position, and external events."""

import math
import struct

import numpy as np

from solver.core import (
    LIGHT_SPEED_M_S,
    MILLISECOND_NS,
    SECOND_NS,
    WEEK_NS,
    Bools,
    Floats,
    Ints,
    Station,
    to_ecef,
)
from solver.formats.raw.frames import Columns, Frames, spread
from solver.formats.raw.measurements import (
    UNKNOWN_SIGNAL,
    Measurements,
    carrier_hz,
    of_system,
    signal_key,
    signal_table,
)
from solver.formats.raw.receiver_log import (
    KNOWN_WEEKS,
    DatedLog,
    logged_antenna,
    logged_text,
)
from solver.formats.raw.sbf_navigation import (
    NAVIGATION_BLOCKS,
    NO_VALUE,
    SATELLITES,
    read_navigation,
)

# Block numbers.
_MEAS_EPOCH = 4027
_MEAS3_RANGES = 4109
_PVT_CARTESIAN = 4006
_PVT_GEODETIC = 4007
_RECEIVER_SETUP = 5902
_EXT_EVENT = 5924

_SIGNAL_NAMES = (  # by signal number; a dash is reserved, or no ranging signal
    "G1C G1W G2W G2L G5Q G1L J1C J2L R1C R1P R2P R2C R3Q C1P C5P I5A - E1C - E6C E5Q E7Q E8Q - "
    "S1C S5I J5Q J6L C2I C7I C6I - J1L J1Z C7D - I9A I1P J1E J5P"
)
_SIGNALS = signal_table({n: s for n, s in enumerate(_SIGNAL_NAMES.split()) if s != "-"}, 64)
_NUMBERS = np.array([SATELLITES.get(svid, ("", 0))[1] for svid in range(256)])
_UNKNOWN_SLOT = 62  # of a GLONASS satellite that has yet to name itself
# Bits of CommonFlags.
_E6B_USED = 0x40
_SCRAMBLED = 0x80
_HALF_CYCLE = 4  # bit of ObsInfo
_FULL_LOCK_S = 254  # where the shorter of the two counters stops
_DEFAULT_MARKER = "SEPT"

# A satellite's first signal, and each further one as differences from it.
_FIRST = np.dtype([
    ("", "u1"), ("type", "u1"), ("svid", "u1"), ("code_high", "u1"), ("code", "<u4"),
    ("doppler", "<i4"), ("phase", "<u2"), ("phase_high", "i1"), ("strength", "u1"),
    ("lock", "<u2"), ("info", "u1"), ("further", "u1"),
])  # fmt: skip
_FURTHER = np.dtype([
    ("type", "u1"), ("lock", "u1"), ("strength", "u1"), ("high", "i1"), ("phase_high", "i1"),
    ("info", "u1"), ("code", "<u2"), ("phase", "<u2"), ("doppler", "<u2"),
])  # fmt: skip


class SbfLog(DatedLog):
    measurements_advice = "the MeasEpoch block (group Measurements) with RawNavBits"
    ephemerides_advice = "RawNavBits, or GPSNav, GALNav, BDSNav, QZSNav and GLONav"
    has_meas3 = False

    def take(self, frames: Frames) -> None:
        self._measurements(frames.of(_MEAS_EPOCH, least_bytes=12))
        self.has_meas3 |= len(frames.of(_MEAS3_RANGES)) > 0
        others = frames.of(*NAVIGATION_BLOCKS, _RECEIVER_SETUP, _EXT_EVENT, least_bytes=12)
        for number, content in others.each():
            milliseconds, week = struct.unpack_from("<IH", content)
            time_ns = None
            if week in KNOWN_WEEKS and milliseconds * MILLISECOND_NS <= WEEK_NS:
                time_ns = self.clock_ns = week * WEEK_NS + milliseconds * MILLISECOND_NS
            if number == _RECEIVER_SETUP:
                self._setup(content, time_ns or 0)
            elif number != _EXT_EVENT:
                self.has_navigation = True
                read_navigation(self.broadcasts, number, content, time_ns)
            elif time_ns and len(content) >= 20:
                self._event(content, time_ns)
        self._note_positions(frames)

    def _measurements(self, frames: Frames) -> None:
        scrambled = frames.read("u1", frames.start + 9) & _SCRAMBLED > 0
        treatment = "scrambled by a receiver without the licence for raw data skipped"
        self.skipped["scrambled", "epoch", treatment] += int(scrambled.sum())
        frames = frames.where(~scrambled & (frames.read("u1", frames.start + 6) > 0))
        into_week_ns = frames.read("<u4", frames.start).astype(np.int64) * MILLISECOND_NS
        frames, time_ns = self._dated(frames, frames.read("<u2", frames.start + 4), into_week_ns)
        if not len(frames):
            return
        self.clock_ns = int(time_ns[-1])
        epoch, at, sound = _find_satellites(frames)
        self._whole(frames, sound)
        first = frames.read(_FIRST, at)
        first_bytes, further_bytes = (frames.read("u1", frames.start + n)[epoch] for n in (7, 8))
        owner, place = spread(first["further"].astype(np.int64))
        further = frames.read(_FURTHER, (at + first_bytes)[owner] + place * further_bytes[owner])
        new = _decode(first, further, owner, time_ns[epoch])
        epoch = np.concatenate([epoch, epoch[owner]])
        data_e6 = frames.read("u1", frames.start + 9)[epoch] & _E6B_USED > 0
        new.signal[data_e6 & (new.signal == signal_key("E6C"))] = signal_key("E6B")
        main = np.concatenate([first["type"], further["type"]]) >> 5 == 0
        treatment = "of an auxiliary antenna skipped"
        self.skipped["other-antenna", "measurement", treatment] += int((~main).sum())
        named = np.concatenate([first["svid"], first["svid"][owner]]) != _UNKNOWN_SLOT
        order = np.argsort(epoch, kind="stable")
        self._add(new.take(order[(main & named)[order]]))

    def _setup(self, content: bytes, time_ns: int) -> None:
        if len(content) < 260:
            return
        marker, serial, name, version, antenna_serial, antenna, *offsets_m = struct.unpack_from(
            "<8x60s80x20s20s20s20s20s3f", content
        )
        up, east, north = (round(m, 4) if abs(m) < 1e4 else 0.0 for m in offsets_m)
        model, radome = logged_antenna(antenna)
        station = Station(
            marker="" if logged_text(marker) == _DEFAULT_MARKER else logged_text(marker),
            receiver=logged_text(content[320:360])
            or logged_text(name),  # the product, or its board
            antenna=model,
            radome=radome,
            antenna_serial=logged_text(antenna_serial),
            antenna_enu_m=(east, north, up),
            receiver_serial=logged_text(serial),
            receiver_firmware=logged_text(version),
            marker_number=logged_text(content[68:88]),
            observer=logged_text(content[88:108]),
            agency=logged_text(content[108:148]),
            height_known=bool(up or model),  # zero is the default, unless somebody set it up
        )
        self._note_setup(time_ns, station)

    def _event(self, content: bytes, time_ns: int) -> None:
        pin, falling, offset_s, clock_s = struct.unpack_from("<BBfd", content, 6)
        offset_s -= clock_s if clock_s != NO_VALUE else 0.0
        if abs(offset_s) < 1:
            text = f"time mark on pin {pin}, {'falling' if falling else 'rising'} edge"
            self._note_event(time_ns + round(offset_s * SECOND_NS), text)

    def _note_positions(self, frames: Frames) -> None:
        at = frames.of(_PVT_CARTESIAN, least_bytes=32).start
        self._positions_m.append(frames.read("<f8", at[:, None] + np.array([8, 16, 24])))
        at = frames.of(_PVT_GEODETIC, least_bytes=32).start[::10]  # a sample will do
        for north, east, up_m in frames.read("<f8", at[:, None] + np.array([8, 16, 24])).tolist():
            if abs(north) < 2 and abs(east) < 7 and abs(up_m) < 1e5:
                xyz_m = to_ecef(math.degrees(north), math.degrees(east), up_m)
                self._positions_m.append(xyz_m[None])


def _find_satellites(frames: Frames) -> tuple[Ints, Ints, Bools]:
    """The block and the place of each satellite's first sub-block, and which blocks are sound.

    Where one ends the next begins, so all blocks are walked in step.
    """
    count, first_bytes, further_bytes = (
        frames.read("u1", frames.start + n).astype(np.int64) for n in (6, 7, 8)
    )
    sound = (first_bytes >= _FIRST.itemsize) & (further_bytes >= _FURTHER.itemsize)
    block = np.flatnonzero(sound)
    at = frames.start[block] + 12
    blocks, places = [block[:0]], [at[:0]]
    while len(block):
        blocks.append(block)
        places.append(at)
        at = at + first_bytes[block] + frames.data[at + 19] * further_bytes[block]
        sound[block] = at <= frames.end[block]
        more = sound[block] & (count[block] >= len(blocks))
        block, at = block[more], at[more]
    block, at = np.concatenate(blocks), np.concatenate(places)
    return block[sound[block]], at[sound[block]], sound


def _decode(first: Columns, further: Columns, owner: Ints, time_ns: Ints) -> Measurements:
    """The first signals, then the further ones. `owner` is the first signal of each of those."""

    def both(name: str) -> Ints:
        return np.concatenate([first[name], further[name]]).astype(np.int64)

    parent = np.concatenate([np.arange(len(first)), owner])
    index, info = both("type") & 31, both("info")
    index = np.where(index == 31, 32 + (info >> 3), index)
    signal, channel = _SIGNALS[index], (info[parent] >> 3) - 8
    fdma = of_system(signal, "R") & (index != 12)
    channel = np.where(fdma[parent], channel, np.iinfo(np.int8).min)
    signal[fdma & ~fdma[parent]] = UNKNOWN_SIGNAL  # nothing gives its channel
    frequency_hz = carrier_hz(signal, channel)

    code_m = _scaled((first["code_high"] & 15).astype(np.int64) << 32 | first["code"], 0, 1e-3)
    offset_mm = (further["high"] << 5 >> 5).astype(np.int64) << 16 | further["code"]
    code_m = np.concatenate([code_m, code_m[owner] + _scaled(offset_mm, -4 << 16, 1e-3)])
    doppler_hz = _scaled(first["doppler"], -(1 << 31), 1e-4)[parent]
    doppler_hz *= frequency_hz / frequency_hz[parent]
    offset = (further["high"] >> 3).astype(np.int64) << 16 | further["doppler"]
    doppler_hz[len(first) :] += _scaled(offset, -16 << 16, 1e-4)
    phase_cycles = _scaled(both("phase_high") << 16 | both("phase"), -128 << 16, 1e-3)
    phase_cycles += code_m * frequency_hz / LIGHT_SPEED_M_S
    phase_cycles[np.concatenate([first["lock"] == 0xFFFF, further["lock"] == 0xFF])] = np.nan
    lock_s = np.minimum(both("lock"), _FULL_LOCK_S).astype(float)
    return Measurements(
        time_ns[parent],
        signal,
        _NUMBERS[first["svid"]][parent],
        channel,
        code_m,
        phase_cycles,
        doppler_hz,
        strength_dbhz=_scaled(both("strength"), 255, 0.25) + 10 * ((index != 1) & (index != 2)),
        lock_from_s=lock_s,
        lock_below_s=np.where(lock_s < _FULL_LOCK_S, lock_s + 1, np.inf),
        half_cycle=info & _HALF_CYCLE > 0,
        half_subtracted=np.zeros(len(parent), bool),
    )


def _scaled(counts: Ints, missing: int, unit: float) -> Floats:
    return np.where(counts == missing, np.nan, counts * unit)
