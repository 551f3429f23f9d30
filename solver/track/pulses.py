"""From the edges that a receiver marked to numbered pulses, such as a camera's exposures."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from solver.core import EXTERNAL_EVENT, FileEvent

# As the decoders of logs write a mark, and as it stands in the RINEX made from them.
_MARK = re.compile(
    r"time mark (?:(?P<count>\d{1,5})|on pin (?P<pin>\d+))(?P<clock>, receiver time)?, "
    r"(?P<edge>rising|falling) edge"
)
_COUNTER_CYCLE = 1 << 16
# A counter that gains more than this between two marks has been restarted.
_MOST_LOST = 10_000
# The two levels of a square wave last as long as each other, to within this share.
_SQUARE_SHARE = 0.1


class Pulse(NamedTuple):
    number: int
    event: FileEvent  # its leading edge
    in_receiver_time: bool


class _Edge(NamedTuple):
    event: FileEvent
    pin: str = ""
    kind: str = ""  # `rising` or `falling`, if the file says
    counted: int | None = None  # of the rising edges so far
    in_receiver_time: bool = False


def find_pulses(events: Sequence[FileEvent]) -> list[Pulse]:
    """In order of time. They keep any numbers that the receiver gave them, so lost ones show."""
    external = sorted((e for e in events if e.flag == EXTERNAL_EVENT), key=lambda e: e.time_ns)
    edges = [_edge(event) for event in dict.fromkeys(external)]
    leading = {
        pin: _leading_kind([edge for edge in edges if edge.pin == pin and edge.kind])
        for pin in {edge.pin for edge in edges if edge.kind}
    }
    edges = _counted_as_their_rise(edges)
    return list(_numbered([e for e in edges if not e.kind or e.kind == leading[e.pin]]))


def _edge(event: FileEvent) -> _Edge:
    if not (found := _MARK.search(event.text)):
        return _Edge(event)
    count = int(found["count"]) if found["count"] else None
    return _Edge(event, found["pin"] or "", found["edge"], count, bool(found["clock"]))


def _leading_kind(edges: Sequence[_Edge]) -> str:
    """A pulse is the shorter of a line's two levels. If neither is, the first edge began one."""
    lasts_ns: dict[str, list[int]] = {"rising": [], "falling": []}
    for edge, following in pairwise(edges):
        if edge.kind != following.kind:
            lasts_ns[edge.kind].append(following.event.time_ns - edge.event.time_ns)
    if not all(lasts_ns.values()):
        return edges[0].kind
    high_ns, low_ns = (sorted(times)[(len(times) - 1) // 2] for times in lasts_ns.values())
    if abs(high_ns - low_ns) < _SQUARE_SHARE * high_ns:
        return edges[0].kind
    return "rising" if high_ns < low_ns else "falling"


def _counted_as_their_rise(edges: Sequence[_Edge]) -> list[_Edge]:
    """Only rising edges are counted. A falling edge has the count of the rise that follows it
    if one message reports both, and one less if not."""
    gains = {
        edge: following.counted - edge.counted
        for edge, following in pairwise(edges)
        if (edge.kind, following.kind) == ("falling", "rising")
        and edge.counted is not None
        and following.counted is not None
        and following.counted - edge.counted in (0, 1)
    }
    usual = round(sum(gains.values()) / len(gains)) if gains else 1
    return [
        edge._replace(counted=edge.counted + gains.get(edge, usual))
        if edge.kind == "falling" and edge.counted is not None
        else edge
        for edge in edges
    ]


def _numbered(edges: Sequence[_Edge]) -> Iterator[Pulse]:
    number, last_count = 0, None
    for edge in edges:
        step = 1
        if edge.counted is not None:
            if last_count is not None:
                step = (edge.counted - last_count) % _COUNTER_CYCLE
                step = step if 0 < step <= _MOST_LOST else 1
            elif not number:
                step = max(edge.counted, 1)
            last_count = edge.counted
        number += step
        yield Pulse(number, edge.event, edge.in_receiver_time)
