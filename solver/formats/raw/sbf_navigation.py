"""SBF's navigation blocks: the satellites' own bits, and ephemerides that the receiver decoded."""

import math
import struct

from solver.core import (
    DAY_NS,
    ROLLOVER_NS,
    SECOND_NS,
    WEEK_NS,
)
from solver.formats.raw.broadcast.pages import Broadcasts, joined_words
from solver.formats.raw.broadcast.records import (
    FNAV,
    INAV,
    MOSCOW_NS,
    glonass_day,
    glonass_ephemeris,
    kepler_ephemeris,
    nearest,
)

# The first and last SVID of each range, its system, and the first satellite's number.
_RANGES = (
    (1, 37, "G", 1), (38, 61, "R", 1), (63, 68, "R", 25), (71, 106, "E", 1), (120, 140, "S", 20),
    (141, 180, "C", 1), (181, 190, "J", 1), (191, 197, "I", 1), (198, 215, "S", 41),
    (216, 222, "I", 8), (223, 245, "C", 41),
)  # fmt: skip
SATELLITES = {
    svid: (letter, number + svid - first)
    for first, last, letter, number in _RANGES
    for svid in range(first, last + 1)
}

# Fmt: skip.
_GPS_RAW = 4017
_FNAV_RAW = 4022
_INAV_RAW = 4023
_GLONASS_RAW = 4026
_BEIDOU_RAW = 4047
_QZSS_RAW = 4066
# Each block of bits has its system and its number of 32-bit words.
_RAW = {
    _GPS_RAW: ("G", 10), _QZSS_RAW: ("J", 10), _FNAV_RAW: ("E", 8), _INAV_RAW: ("E", 8),
    _BEIDOU_RAW: ("C", 10), _GLONASS_RAW: ("R", 3),
}  # fmt: skip
_GPS_ION = 5893

_ORBIT = (
    "toc:I clock_drift_rate:f clock_drift:f clock_bias:f crs:f delta_n:f m0:d cuc:f eccentricity:d "
    "cus:f sqrt_a:d toe:I cic:f omega0:d cis:f i0:d crc:f perigee:d omega_dot:f i_dot:f week:H"
)
_GPS = (
    ":3x l2_codes:B accuracy:B health:B l2_data:B clock_issue:H issue:B third_issue:B long_fit:B "
    f":x group_delay:f {_ORBIT}"
)
_BEIDOU = (
    f":3x accuracy:B health:B clock_issue:B issue:B :2x group_delay:f second_group_delay:f {_ORBIT}"
)
_GALILEO = (
    "source:B sqrt_a:d m0:d eccentricity:d i0:d perigee:d omega0:d omega_dot:f i_dot:f delta_n:f "
    "cuc:f cus:f crc:f crs:f cic:f cis:f toe:I toc:I clock_drift_rate:f clock_drift:f clock_bias:d "
    ":2x week:H issue:H states:H :x e5a_accuracy:B e5b_accuracy:B :x group_delay:f "
    "second_group_delay:f"
)
_GLONASS = (
    "channel:B x:d y:d z:d vx:f vy:f vz:f ax:f ay:f az:f gamma:f tau:f :4x toe:I week:H :2x age:B "
    "health:B tb:H"
)
# Each decoded block has its system, and its fields after the satellite's number.
_DECODED = {
    5891: ("G", _GPS), 4095: ("J", _GPS), 4081: ("C", _BEIDOU), 4002: ("E", _GALILEO),
    4004: ("R", _GLONASS),
}  # fmt: skip
NAVIGATION_BLOCKS = (*_RAW, *_DECODED, _GPS_ION)
_SEMICIRCLES = ("m0", "i0", "perigee", "omega0", "omega_dot", "i_dot", "delta_n")
_FNAV_SOURCE = 16
NO_VALUE = -2e10


def read_navigation(into: Broadcasts, block: int, content: bytes, time_ns: int | None) -> None:
    """Take one of `NAVIGATION_BLOCKS`."""
    letter, number = SATELLITES.get(content[6], ("", 0))
    if block == _GPS_ION and len(content) >= 40:
        into.add_klobuchar(struct.unpack_from("<8f", content, 8))
    elif block in _RAW and letter == _RAW[block][0]:
        count = _RAW[block][1]
        if content[7] and len(content) >= 12 + 4 * count:  # it passed the receiver's check
            words = struct.unpack_from(f"<{count}I", content, 12)
            _read_bits(into, block, number, content[10] - 8, words, time_ns)
    elif (
        block in _DECODED and letter == _DECODED[block][0] and time_ns and into.is_new(content[6:])
    ):
        names, codes = zip(*(field.split(":") for field in _DECODED[block][1].split()), strict=True)
        form = struct.Struct("<7x" + "".join(codes))
        if len(content) >= form.size:
            given = dict(zip(filter(None, names), form.unpack_from(content), strict=True))
            if letter == "R":
                _read_glonass(into, number, given, time_ns)
            else:
                _read_kepler(into, letter, number, given, time_ns)


def _read_bits(
    into: Broadcasts,
    block: int,
    number: int,
    channel: int,
    words: tuple[int, ...],
    time_ns: int | None,
) -> None:
    bits = joined_words(words, 32)
    if block in (_GPS_RAW, _QZSS_RAW):
        into.lnav(_RAW[block][0], number, [word >> 6 for word in words], time_ns)
    elif block == _INAV_RAW:
        into.inav(number, bits >> 142, bits >> 36 & (1 << 106) - 1, time_ns)
    elif block == _FNAV_RAW:
        into.fnav(number, bits >> 18, time_ns)
    elif block == _BEIDOU_RAW:
        into.beidou(number, [bits >> at & (1 << 30) - 1 for at in range(290, 0, -30)], time_ns)
    elif time_ns:
        string = bits >> 91 & 15  # they follow each other by two seconds
        frame_s = (time_ns + SECOND_NS // 2) // SECOND_NS - 2 * string
        into.glonass(number, channel, bits >> 11, frame_s, time_ns)


def _read_kepler(
    into: Broadcasts, letter: str, number: int, given: dict[str, float], time_ns: int
) -> None:
    for name in _SEMICIRCLES:
        given[name] *= math.pi
    for name in given.keys() & {"group_delay", "second_group_delay"}:
        given[name] *= given[name] != NO_VALUE
    if letter == "E":
        fnav, states = given["source"] == _FNAV_SOURCE, int(given["states"])
        given["data_source"] = FNAV if fnav else INAV
        given["accuracy"] = given["e5a_accuracy" if fnav else "e5b_accuracy"]
        for shift, signal in ((0, "e1"), (4, "e5b"), (8, "e5a")):
            state = (states >> shift & 15) * (
                states >> shift & 1
            )  # its lowest bit says it is known
            given[f"{signal}_invalid"], given[f"{signal}_health"] = state >> 1 & 1, state >> 2
        # Whether the week is counted from GPS's first or Galileo's, its last ten bits are the same.
        given["week"] = nearest(int(given["week"]), 1024, time_ns // WEEK_NS) - 1024
    elif letter != "C" and given["issue"] != given["third_issue"]:
        return
    into.add(kepler_ephemeris(letter, number, given, time_ns))


def _read_glonass(into: Broadcasts, number: int, given: dict[str, float], time_ns: int) -> None:
    toe_ns = int(given["week"]) * WEEK_NS + int(given["toe"]) * SECOND_NS % WEEK_NS
    given["tb"] *= 60
    # GPS time is within a minute of UTC, which is near enough to tell the day.
    moscow_ns = nearest(toe_ns, ROLLOVER_NS, time_ns) + MOSCOW_NS
    given["day"] = glonass_day(nearest(0, DAY_NS, moscow_ns - int(given["tb"]) * SECOND_NS))
    given["health"] = int(given["health"]) >> 2 & 1
    into.add(glonass_ephemeris(number, int(given["channel"]) - 8, given, time_ns))
