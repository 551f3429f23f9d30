"""What a job's files lack, as wants of the archives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from solver.campaign import find_files
from solver.coordinates import Grid, missing_grid_files
from solver.core import (
    DAY_NS,
    SOLVED_SYSTEMS,
    Floats,
    InputError,
    Observations,
    OnProgress,
    Progress,
    silent,
)
from solver.formats import KIND_NAMES, Contents, JobHints, read_file, sniff
from solver.models import Orbits, find_calibration, names_an_antenna
from solver.observables import code_position
from solver.sources import Rank, Want, group_occupations, sets_among, systems_served

# Nothing is fetched for a day that has no more data than this.
_STRAY_NS = 1_000_000_000


@dataclass(frozen=True)
class Holdings:
    """The records that a job has, and the days for which it needs orbits."""

    contents: Contents
    days_ns: tuple[
        int, ...
    ] = ()  # the starts of further days to fetch for, such as a coming trip's

    @property
    def spans_ns(self) -> list[tuple[int, int]]:
        """For each day, the first and the last time that needs orbits."""
        spans = {day_ns: (day_ns, day_ns + DAY_NS - 1) for day_ns in self.days_ns}
        for part in self.contents.observations:
            days_ns = part.time_ns // DAY_NS * DAY_NS
            for day_ns in np.unique(days_ns).tolist():
                times_ns = part.time_ns[days_ns == day_ns].tolist()
                first_ns, last_ns = spans.get(day_ns, (times_ns[0], times_ns[-1]))
                spans[day_ns] = min(first_ns, times_ns[0]), max(last_ns, times_ns[-1])
        spans_ns = sorted(spans.values())
        # A day's file may end with an epoch at midnight, or a moment before its own day starts.
        return [span for span in spans_ns if span[1] - span[0] > _STRAY_NS] or spans_ns

    @property
    def lacks_base(self) -> bool:
        """Whether no two receivers ran together."""
        parts = self.contents.observations
        groups = [[parts[index] for index in group] for group in group_occupations(parts)]
        spans = [(g[0].time_ns[0], max(part.time_ns[-1] for part in g)) for g in groups]
        return bool(spans) and all(a[1] <= b[0] for a, b in pairwise(spans))

    def place_xyz_m(self) -> Floats | None:
        """Where the job is: by code if there are orbits, since a header is often out of date."""
        for part in self.contents.observations[:1]:
            try:
                return code_position(part, Orbits(self.contents.navigation, self.contents.precise))
            except InputError:
                header = part.station.approximate_xyz_m
                return np.array(header) if header else None
        return None


def read_holdings(
    paths: Sequence[Path],
    days_ns: Iterable[int] = (),
    date_ns: int | None = None,
    progress: OnProgress = silent,
) -> Holdings:
    """Reads a job's files. Other files in a folder are skipped, but a named one must be usable."""
    files, parts = find_files(paths), []
    hints = JobHints(files, date_ns)
    for done, path in enumerate(files):
        progress(Progress("Reading", done / len(files)))
        if path in paths or any(found.kind in KIND_NAMES for found in sniff(path)):
            parts.append(read_file(path, hints=hints))
    return Holdings(Contents.of_all(parts), tuple(days_ns))


def lacks(
    holdings: Holdings,
    stations: Sequence[str] = (),
    grid: Grid | None = None,
    *,
    clocks: bool = False,
) -> list[Want]:
    """Orbits, calibrations, the reference `stations` asked for, and the files that `grid` needs.

    Precise orbits are wanted with their clocks and biases if `clocks` is set, if the job has some
    already, or if one receiver is to be positioned alone.
    """
    clocks = clocks or bool(holdings.contents.clocks) or (holdings.lacks_base and not stations)
    contents, spans_ns = holdings.contents, holdings.spans_ns
    observed = {letter for part in contents.observations for letter in part.systems}
    broadcast, precise = Orbits(contents.navigation, ()), Orbits((), contents.precise)
    wants = []
    for span in spans_ns:
        served = systems_served(broadcast, *span)
        wanted = (letter for letter in SOLVED_SYSTEMS if letter in observed or not observed)
        if systems := "".join(letter for letter in wanted if letter not in served):
            wants.append(
                Want("broadcast", *span, systems=systems, spare=bool(observed & set(served)))
            )
        if not systems_served(precise, *span):
            wants.append(Want("precise", *span, with_clocks=clocks))
        elif better := _better_products(contents, span, observed, clocks=clocks):
            wants.append(better)
    if _lacks_calibrations(holdings, bool(stations)):
        first_ns = spans_ns[0][0] if spans_ns else 0  # which tells the frame of the job's products
        wants.append(Want("antex", first_ns, first_ns))
    wants += [Want("observations", *span, code) for code in stations for span in spans_ns]
    if grid and grid != Grid():
        files = missing_grid_files(grid, holdings.place_xyz_m())
        wants += [Want("grid", name=file.name) for file in files if file.url]
    return wants


def _better_products(
    contents: Contents, span_ns: tuple[int, int], observed: set[str], *, clocks: bool
) -> Want | None:
    """A want for better precise products; None if the job's are the best or of unknown rank."""
    sets = [each for each in sets_among(contents) if each.covers(np.array(span_ns)).all()]
    best = next((s for s in sets if not any(o.rank.improves_on(s.rank) for o in sets)), None)
    if best is None or not Rank("final", clocks, clocks).improves_on(best.rank):
        return None
    # The IGS's combined orbits are of GPS alone, so only a whole set replaces multi-GNSS ones.
    whole_set = any(name[0] in observed - {"G"} for name in best.orbits.satellites)
    return Want(
        "precise",
        *span_ns,
        with_clocks=clocks or whole_set,
        held=best.rank,
        only_multi_gnss=whole_set,
    )


def _lacks_calibrations(holdings: Holdings, more_antennas: bool) -> bool:
    contents = holdings.contents

    def is_calibrated(part: Observations) -> bool:
        station = part.station
        return not names_an_antenna(station.antenna) or any(
            find_calibration(each, station.antenna, station.radome) for each in contents.antennas
        )

    if not contents.antennas and (
        more_antennas or holdings.lacks_base or not contents.observations
    ):
        return True
    return not all(map(is_calibrated, contents.observations))
