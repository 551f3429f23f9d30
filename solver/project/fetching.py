"""Downloads what a job lacks: orbits, calibrations, grids and a reference station."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from solver.campaign import CampaignProject
from solver.core import (
    BaseOrigin,
    GpsbpError,
    OnProgress,
    Progress,
    Station,
    StationSettings,
    portion,
    silent,
)
from solver.formats import Contents, read_file
from solver.project.baseline_project import BaselineProject
from solver.project.holdings import Holdings
from solver.sources import (
    SAME_STATION_M,
    Fetched,
    Fetcher,
    ReferenceStation,
    Want,
    copy_into,
    file_start,
    list_wants,
    now_ns,
    reference_stations,
    station_of,
)

NEAREST_OFFERED = 8
NEAREST = "NEAREST"  # in place of a station's code: the nearest one that has data
# A station farther than this from the job is more likely a namesake than the one that was meant.
FARTHEST_STATION_M = 1_000_000.0


@dataclass(frozen=True)
class Delivery:
    """What was fetched for a job, or would be."""

    items: tuple[Fetched, ...]
    stations: tuple[ReferenceStation, ...] = ()  # every one that is listed, nearest first
    place_xyz_m: tuple[float, ...] | None = None  # of the job, if it is known

    @property
    def failures(self) -> list[Fetched]:
        """The items that the job needs and that could not be fetched."""
        met = ("fetched", "kept", "planned")
        return [each for each in self.items if each.status not in met and not each.want.is_optional]

    @property
    def nearest(self) -> tuple[ReferenceStation, ...]:
        """The nearest stations that are in service."""
        usable = (s for s in self.stations if s.operating and s.distance_m is not None)
        return tuple(usable)[:NEAREST_OFFERED]

    def paths(self, *kinds: str) -> tuple[Path, ...]:
        return tuple(p for each in self.items if each.want.kind in kinds for p in each.paths)

    def marks(self) -> dict[ReferenceStation, tuple[float, float, float]]:
        """Each listed station whose observations came, with the position of its mark."""
        return {
            station: station.mark_xyz_m(header)
            for code, header in self._headers().items()
            if (station := station_of(self.stations, code, header))
        }

    def distances_m(self) -> dict[str, float]:
        """The distance from the job to each fetched station, where both places are known."""
        places = {}
        for code, header in self._headers().items():
            station = station_of(self.stations, code, header)
            places[code] = station.mark_xyz_m(header) if station else header.approximate_xyz_m
        job_m = self.place_xyz_m
        return {code: math.dist(xyz_m, job_m) for code, xyz_m in places.items() if xyz_m and job_m}

    def _headers(self) -> dict[str, Station]:
        came = (each for each in self.items if each.want.kind == "observations" and each.paths)
        return {e.want.name: start.station for e in came if (start := file_start(e.paths[0]))}


def with_lists(wants: Sequence[Want], holdings: Holdings, fetcher: Fetcher) -> list[Want]:
    """The wants, plus the lists of reference stations for the job's time, or else for today."""
    time_ns = min([start_ns for start_ns, _ in holdings.spans_ns] + [now_ns()])
    return [*wants, *list_wants(fetcher.table, time_ns)]


def plan_delivery(wants: Sequence[Want], fetcher: Fetcher) -> Delivery:
    """What would be fetched. Nothing is downloaded."""
    return Delivery(tuple(map(fetcher.plan, wants)))


def deliver(
    wants: Sequence[Want],
    holdings: Holdings,
    fetcher: Fetcher,
    folder: Path | None,
    progress: OnProgress = silent,
    *,
    reach_m: float = FARTHEST_STATION_M,
) -> Delivery:
    """Fetches each want, copies the files into the job's `folder`, and finds stations near it.

    Reference stations come last, because the job's position needs the orbits.
    """
    queue = [want for want in wants if want.kind != "observations"]
    codes = list(dict.fromkeys(want.name for want in wants if want.kind == "observations"))
    items = []
    for done, want in enumerate(queue):
        steps = len(queue) + len(codes)
        item = _get(fetcher, want, portion(progress, done / steps, (done + 1) / steps))
        items.append(_placed(item, folder))
        # A file of one system leaves the others to the next in the table.
        if item.series and want.kind == "broadcast":
            rest = "".join(letter for letter in want.systems if letter not in item.series.systems)
            queue += [replace(want, systems=rest, spare=True)] * bool(rest)
    delivery = Delivery(tuple(items))
    lists = [item for item in items if item.want.kind == "stations" and item.files]
    if not (codes or any(want.kind == "stations" for want in wants)):
        return delivery
    orbits = [read_file(path) for path in delivery.paths("broadcast")]
    place_m = Holdings(Contents.of_all([holdings.contents, *orbits])).place_xyz_m()
    stations = tuple(reference_stations(lists, place_m))
    delivery = Delivery(
        delivery.items, stations, None if place_m is None else tuple(place_m.tolist())
    )
    progress = portion(progress, len(queue) / (len(queue) + len(codes)), 1)
    for code in codes:
        delivery = add_station(delivery, code, holdings, fetcher, folder, progress, reach_m=reach_m)
    return delivery


def add_station(
    delivery: Delivery,
    station: str | ReferenceStation,
    holdings: Holdings,
    fetcher: Fetcher,
    folder: Path | None,
    progress: OnProgress = silent,
    *,
    reach_m: float = FARTHEST_STATION_M,
) -> Delivery:
    """The delivery with a reference station's observations added.

    A station that is named by its code is the only one tried. If one of the `nearest` has no data,
    the next is tried.
    """
    if isinstance(station, str) and station != NEAREST:
        choices = [(station, delivery.place_xyz_m, reach_m)]
    else:
        offered = delivery.nearest
        if isinstance(station, ReferenceStation):
            offered = offered[offered.index(station) :]
        # The user saw the distance of the one they picked, so it may be beyond reach.
        within = (s for s in offered if s == station or (s.distance_m or 0) <= reach_m)
        choices = [(each.code, each.xyz_m, SAME_STATION_M) for each in within]
    tried: list[Fetched] = []
    for code, near_xyz_m, within_m in choices:
        wants = (
            Want("observations", *span, code, near_xyz_m=near_xyz_m, reach_m=within_m)
            for span in holdings.spans_ns
        )
        days = [_get(fetcher, want, progress) for want in wants]
        if all(day.files for day in days) or len(choices) == 1:
            passed_by = (replace(item, want=replace(item.want, spare=True)) for item in tried)
            tried = [*passed_by, *(_placed(day, folder) for day in days)]
            break
        tried += [day for day in days if not day.files]
    return replace(delivery, items=(*delivery.items, *(tried or [_no_station(reach_m)])))


def _get(fetcher: Fetcher, want: Want, progress: OnProgress) -> Fetched:
    item = fetcher.get(want, progress)
    progress(Progress("Fetching", 1, f"{want.title}: {item.status}", not item.files))
    return item


def _no_station(reach_m: float) -> Fetched:
    within = f" within {reach_m / 1000:,.0f} km" * math.isfinite(reach_m)
    cause = f"The lists give no station{within}, or the job's files give no position."
    want = Want("base station")
    return Fetched(want, "not found", cause=cause, remedy="Name a station by its code.")


def with_delivery(project: BaselineProject, delivery: Delivery) -> BaselineProject:
    """The baseline with the fetched files. A reference station becomes its base.

    The base's position is then the published one.
    """
    orbits = tuple(dict.fromkeys(project.orbits + delivery.paths("broadcast", "precise")))
    antex_files = _after_fetched(delivery, project.antex_files)
    project = replace(project, orbits=orbits).with_antex(antex_files)
    if not (base := delivery.paths("observations")):
        return project
    settings = project.settings
    if not project.rover:
        settings, project = (
            replace(settings, rover=settings.base),
            replace(project, rover=project.base),
        )
    settings = replace(settings, base=StationSettings(), base_xyz_m=None, base_origin=None)
    for station, mark_xyz_m in delivery.marks().items():
        origin = BaseOrigin(text=station.provenance)
        settings = replace(settings, base_xyz_m=mark_xyz_m, base_origin=origin)
    return replace(project, base=base, settings=settings)


def campaign_with_delivery(project: CampaignProject, delivery: Delivery) -> CampaignProject:
    """The campaign with the fetched files added, unless its folders hold them already."""
    came = delivery.paths("broadcast", "precise", "observations")
    outside = (p for p in came if not any(p.is_relative_to(folder) for folder in project.inputs))
    antex = _after_fetched(delivery, [project.antex] if project.antex else [])
    inputs = dict.fromkeys((*project.inputs, *outside, *antex[:-1]))
    return replace(project, inputs=tuple(inputs), antex=antex[-1] if antex else None)


def _after_fetched(delivery: Delivery, own: Sequence[Path]) -> list[Path]:
    """ANTEX files in the order of merging, in which the user's own come last and prevail."""
    return [*(path for path in delivery.paths("antex") if path not in own), *own]


def _placed(item: Fetched, folder: Path | None) -> Fetched:
    """Copies an item's files into the job's folder.

    If that fails, the downloads are used in place.
    """
    if folder and item.want.kind in ("broadcast", "precise", "antex", "observations"):
        with contextlib.suppress(GpsbpError, OSError):
            return replace(item, paths=tuple(copy_into(folder, file) for file in item.files))
    return item
