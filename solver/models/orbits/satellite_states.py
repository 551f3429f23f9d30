"""Where the satellites are, and what their clocks read."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.core import (
    BANDS,
    LIGHT_SPEED_M_S,
    AntennaCatalogue,
    Bools,
    CodeBiases,
    Floats,
    Ints,
    Names,
    Navigation,
    PolarMotion,
    PreciseClocks,
    PreciseOrbits,
    inner_record,
)
from solver.models.ionosphere_map import IonosphereMaps
from solver.models.ocean_loading import OceanLoading
from solver.models.orbits.broadcast import BroadcastOrbits
from solver.models.orbits.clocks import ClockTable
from solver.models.orbits.pieces import Pieces, rates_at_nodes
from solver.models.orbits.precise import PreciseTable
from solver.models.orbits.satellite_antennas import antenna_offsets_m
from solver.models.orbits.timeline import NONE

# BeiDou's broadcast clock is that of B3I, and a precise one that of B1I and B3I combined.
_BEIDOU_PRECISE_DELAY_FACTOR = 1 / (1 - (BANDS["C2"].centre_hz / BANDS["C6"].centre_hz) ** 2)

# The optional files that are given with the orbits.
CorrectionFile = IonosphereMaps | OceanLoading | PreciseClocks | CodeBiases | PolarMotion


@inner_record
class States:
    """A row for each satellite and time asked for; NaN without a valid, healthy orbit."""

    position_m: Floats  # (row, 3) ECEF at that instant
    velocity_m_s: Floats  # (row, 3) in the turning frame
    clock_s: Floats  # (row,) ahead of system time, with relativity
    group_delay_s: Floats  # (row,) to subtract from the clock for first-band code
    precise: Bools  # (row,) from an SP3 file
    unhealthy: Bools  # (row,) the satellite's own message says not to use it
    overdue: Bools  # (row,) from an ephemeris outside its validity: see `Orbits.for_baseline`


class Orbits:
    """Precise orbits where there are any, and broadcast ones elsewhere.

    `warnings` holds what is found here; those of reading stay with each file's record.
    """

    def __init__(
        self,
        navigation: Sequence[Navigation] = (),
        precise: Sequence[PreciseOrbits] = (),
        corrections: Sequence[CorrectionFile] = (),
    ) -> None:
        self.corrections = tuple(corrections)
        self.precise_files = tuple(precise)
        self._broadcast = BroadcastOrbits(navigation)
        self._precise = PreciseTable(precise)
        names = [file.source for file in navigation] + [file.source for file in precise]
        names += [file.source for file in corrections]
        self.sources: tuple[str, ...] = tuple(dict.fromkeys(names))
        self.warnings: tuple[str, ...] = (*self._broadcast.warnings, *self._precise.warnings)
        self.glonass_channels: Mapping[str, int] = self._broadcast.glonass_channels()
        self.klobuchar = next((file.klobuchar for file in navigation if file.klobuchar), None)
        self._baseline_m = math.inf
        self._almanac = False
        self._held_ns: int | None = None
        self._antennas: AntennaCatalogue | None = None
        self._clocks: ClockTable | None = None

    def for_baseline(self, length_m: float, antennas: AntennaCatalogue | None = None) -> "Orbits":
        """The same orbits, suited to one baseline.

        On a short line, gaps are filled from ephemerides outside their validity, for as long as
        their error stays harmless. With `antennas`, precise positions are those of the satellites'
        antennas, which matters to millimetres from some 100 km on.
        """
        suited = copy.copy(self)
        suited._baseline_m, suited._antennas = length_m, antennas
        return suited

    def as_almanac(self) -> "Orbits":
        """For planning alone: broadcast ephemerides serve for weeks outside their validity."""
        suited = copy.copy(self)
        suited._almanac = True
        return suited

    def as_of(self, time_ns: int) -> "Orbits":
        """With the ephemerides of one moment at all times, so that no change of them shows."""
        suited = copy.copy(self)
        suited._held_ns = time_ns
        return suited

    def for_site(self, clocks: ClockTable | None) -> "Orbits":
        """For one receiver alone, where no error cancels and so nothing may be mixed.

        With `clocks`, a satellite has a state only where its precise orbit and clock are both
        tabulated, and its position is that of its centre of mass. Without, all are broadcast.
        """
        suited = self.for_baseline(math.inf)
        suited._clocks = clocks
        if clocks is None:
            suited._precise = PreciseTable(())
        return suited

    def states(self, satellites: Sequence[str], satellite_index: Ints, time_ns: Ints) -> States:
        """The state of `satellites[satellite_index[row]]` at GPS time `time_ns[row]`."""
        time_ns = np.asarray(time_ns, np.int64)
        pieces = Pieces.covering(len(satellites), np.asarray(satellite_index, np.int64), time_ns)
        names = np.array(satellites, "U3")[pieces.satellite_index]
        at_nodes, *of_piece = self._at_nodes(names, pieces)
        values, rates = pieces.follow(at_nodes, time_ns)
        of_row = (each.take(pieces.of_row) for each in of_piece)
        if self._clocks:
            of_rows = names[pieces.of_row]
            values[:, 3] += self._clocks.read(of_rows, time_ns).clock_s
            values[~self._precise.spanned(of_rows, time_ns)] = np.nan
        return States(values[:, :3], rates[:, :3], values[:, 3], *of_row)

    def coverage(self) -> Mapping[str, tuple[int, int]]:
        """The first and last time for which each system has any orbit. There may be gaps."""
        spans: dict[str, tuple[int, int]] = {}
        for system, start_ns, end_ns in (*self._broadcast.spans(), *self._precise.spans()):
            known = spans.get(system, (start_ns, end_ns))
            spans[system] = min(known[0], start_ns), max(known[1], end_ns)
        return spans

    def _at_nodes(self, names: Names, pieces: Pieces) -> tuple[NDArray[Any], ...]:
        """Position and clock (4, node, piece), then the other fields of `States` for each piece."""
        nodes_ns = pieces.nodes_ns
        states = np.full((4, *nodes_ns.shape), np.nan)
        delay_s, unhealthy = np.zeros(len(names)), np.zeros(len(names), bool)

        held_ns = self._held_ns
        when_ns = pieces.middle_ns if held_ns is None else np.full_like(pieces.middle_ns, held_ns)
        record, overdue = self._broadcast.select(names, when_ns, self._baseline_m, self._almanac)
        heard = record != NONE
        unhealthy[heard] = self._broadcast.unhealthy[record[heard]]
        sound = heard & ~unhealthy
        delay_s[sound] = self._broadcast.group_delay_s[record[sound]]

        window = self._precise.select(names, pieces.middle_ns)
        unhealthy &= ~overdue | (window == NONE)
        precise = (window != NONE) & ~unhealthy
        if self._clocks:  # which are added row by row, since they follow no polynomial
            states[3][:, precise] = 0.0
        elif precise.any():
            states[3][:, precise] = self._precise.clocks_s(names[precise], nodes_ns[:, precise])
        has_clock = np.isfinite(states[3, 0])
        delay_s[has_clock & (names.astype("U1") == "C")] *= _BEIDOU_PRECISE_DELAY_FACTOR

        # On a baseline, where clocks cancel, an SP3 position may go with the broadcast clock.
        broadcast = sound & ~has_clock & (self._clocks is None)
        states[..., broadcast] = self._broadcast.table.states(
            record[broadcast], nodes_ns[:, broadcast]
        )
        precise &= has_clock | broadcast
        if precise.any():
            position_m = self._precise.positions_m(window[precise], nodes_ns[:, precise])
            relativity_s = (
                -2 * (position_m * rates_at_nodes(position_m)).sum(0) / LIGHT_SPEED_M_S**2
            )
            if self._antennas:
                position_m += antenna_offsets_m(
                    self._antennas, names[precise], nodes_ns[:, precise], position_m
                )
            states[:3, :, precise] = position_m
            states[3][:, precise] += relativity_s * has_clock[precise]
        delay_s[~precise & ~broadcast] = np.nan
        return states, delay_s, precise, unhealthy, overdue & broadcast & ~precise
