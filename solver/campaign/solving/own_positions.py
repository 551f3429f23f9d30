"""Each known point's own position, from its receiver alone, where that can check it better."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from solver.adjustment import Control, worth_locating
from solver.campaign.planning.field_data import FieldData
from solver.campaign.planning.plan import Occupation, Plan
from solver.campaign.solving import store
from solver.campaign.solving.baselines import Cache, corrections_of
from solver.campaign.solving.tasks import calibrations_for
from solver.campaign.workers import completed, unless_stopped
from solver.core import SECOND_NS, GpsbpError, OnProgress, Progress, Settings, middle_year
from solver.observables import LocationData
from solver.quality import SHORTEST_LOCATED_S, OwnPosition
from solver.sources import in_memory

# The codes of findings that the error bars of `locate` do not cover. They make a position unusable,
# as does any fail except for precision.
_DISTRUSTED = ("inconsistent", "residuals", "frame")
# The code of findings that leave a mark's height in doubt, but not its plan position.
_ON_THE_HEIGHT = "height"


def locate_control(
    data: FieldData,
    plan: Plan,
    control: Control,
    settings: Settings,
    executor: Executor,
    progress: OnProgress,
    cache: Cache | None,
) -> Mapping[str, OwnPosition]:
    """The own positions of the known points, by station. Stored ones are reused."""
    found: dict[str, OwnPosition] = {}
    queued: list[tuple[str, tuple[LocationData, Settings, Path | None]]] = []
    for occupation in _worth_locating(plan, control):
        chosen = replace(
            settings,
            rover=corrections_of(occupation),
            excluded=(*settings.excluded, *occupation.excluded),
            cuts=(*settings.cuts, *occupation.cuts),
        )
        path = cache.folder / _key(data, occupation, chosen) if cache else None
        if path and cache and not cache.fresh and (kept := store.recall(path, OwnPosition)):
            found[occupation.station] = kept
            continue
        observations = data.recordings[occupation.index].observations
        antennas = calibrations_for(data, [occupation], satellites=True)
        task = LocationData(observations, data.orbits, antennas), chosen, path
        queued.append((occupation.station, task))
    wanted = len(found) + len(queued)

    def report() -> None:
        progress(Progress(f"Checking the control: {len(found)} of {wanted}", len(found) / wanted))

    for index, outcome in completed(executor, _locate_task, [task for _, task in queued], report):
        found[queued[index][0]] = _unusable(outcome) if isinstance(outcome, GpsbpError) else outcome
        report()
    return found


def own_position(data: LocationData, settings: Settings, progress: OnProgress) -> OwnPosition:
    """One receiver's position for checking the control, or the reason why it is unusable."""
    from solver.locate import solve_location

    try:
        result = solve_location(data, settings, progress)
    except GpsbpError as error:
        return _unusable(error)
    doubts = [each for each in result.findings if each.level != "note" and each.code != "precision"]
    grave = [each.text for each in doubts if each.level == "fail" or each.code in _DISTRUSTED]
    if grave:
        return OwnPosition(problem=grave[0])
    return OwnPosition(
        result.xyz_m,
        result.covariance_m2,
        result.itrf,
        result.epoch,
        result.precise,
        has_height=not any(each.code == _ON_THE_HEIGHT for each in doubts),
    )


def _unusable(error: GpsbpError) -> OwnPosition:
    return OwnPosition(problem=error.cause)


def _worth_locating(plan: Plan, control: Control) -> Iterator[Occupation]:
    """The longest occupation of each known point that its own position checks better than code."""
    by_length = sorted(plan.occupations, key=lambda each: each.end_ns - each.start_ns)
    longest = {each.station: each for each in by_length if not (each.why_unused or each.is_stop)}
    for entry in control.observed:
        each = longest.get(entry.station)
        if each is None or each.code_xyz_m is None:
            continue
        long_enough = each.end_ns - each.start_ns >= SHORTEST_LOCATED_S * SECOND_NS
        epoch = middle_year(each.start_ns, each.end_ns)
        if long_enough and worth_locating(entry, each.code_xyz_m, epoch):
            yield each


def _key(data: FieldData, occupation: Occupation, settings: Settings) -> str:
    span = occupation.files, occupation.start_ns, occupation.end_ns
    return store.key_of("own position", data.checksums_for(occupation.files), span, settings)


def _locate_task(data: LocationData, settings: Settings, path: Path | None) -> OwnPosition:
    data = replace(data, observations=in_memory(data.observations))
    position = own_position(data, settings, unless_stopped)
    if path:
        store.keep(path, position)
    return position
