"""Solving a plan's baselines, each from a base position that agrees with the others'."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from solver.adjustment import why_unsound
from solver.baseline import BaselineResult, Prepared
from solver.campaign.planning.field_data import FieldData
from solver.campaign.planning.plan import Occupation, Pair, Plan
from solver.campaign.planning.planner import independent_set, select_pairs
from solver.campaign.project import CampaignProject
from solver.campaign.result import CampaignBaseline
from solver.campaign.solving import store
from solver.campaign.solving.placing import Link, Placed, place
from solver.campaign.solving.tasks import (
    calibrations_for,
    prepare_task,
    shelved_data,
    solve_task,
    without_plots,
)
from solver.campaign.solving.walk_stops import NEGLIGIBLE_M, may_do_better_alone, solve_stops
from solver.campaign.workers import completed
from solver.core import (
    Floats,
    GpsbpError,
    OnProgress,
    Progress,
    Settings,
    StationSettings,
    also_leaving_out,
    inner_record,
    silent,
)
from solver.observables import SATELLITE_RANGE_M, End
from solver.sources import Shelf, Shelved

# Each round tries other pairs for those that did not fix. If three do not help, no pair will.
MOST_ROUNDS = 3
# A float baseline worse than this places its rover no better than code does.
_CARRIES_M = 1.0


@inner_record
class Cache:
    """Where finished baselines are kept. With `fresh` they are stored, but none is reused."""

    folder: Path
    fresh: bool = False


def solve_campaign(
    data: FieldData,
    plan: Plan,
    project: CampaignProject,
    control: Mapping[str, Floats],
    executor: Executor,
    progress: OnProgress = silent,
    cache: Cache | None = None,
    plots: bool = True,
) -> tuple[CampaignBaseline, ...]:
    """Solves all the pairs, or an independent set. `control` is station -> ECEF metres.

    If `plots` is False, the results come without their sky and residuals.
    """
    everything = project.baselines == "all"
    wanted = len(plan.to_solve(project))
    work = _Work(data, _pair_settings(plan, project), executor, progress, cache, plots, wanted)
    occupations = [each for each in plan.occupations if not each.why_unused]

    placed = place(occupations, (), control)
    for _ in range(MOST_ROUNDS):
        hopeful = [p for p in plan.pairs if p not in work.solved or is_sound(work.solved[p])]
        work.solve([p for p in independent_set(hopeful) if p not in work.solved], placed)
        placed = place(occupations, links(work.solved.values()), control)

    pairs = plan.pairs if everything else [pair for pair in plan.pairs if pair in work.solved]
    work.solve(
        [p for p in pairs if p not in work.solved or _base_too_far_off(work.solved[p], placed)],
        placed,
    )
    if cache:
        store.prune(cache.folder)
    return tuple(_moved_to(work.solved[pair], placed[pair.base.index]) for pair in pairs)


def is_sound(baseline: CampaignBaseline) -> bool:
    """Whether it may enter the adjustment on its own merits."""
    result = baseline.result
    return result is not None and not why_unsound(result.status, result.verdict)


def links(baselines: Iterable[CampaignBaseline]) -> list[Link]:
    """The vectors that can carry coordinates, the sound and precise ones first."""
    ranked = [
        (not is_sound(each), max(result.precision_95_m), each.pair.label, each.pair, result)
        for each in baselines
        if (result := each.result) and (result.verdict != "fail" or result.status == "float")
    ]
    return [
        (pair.base.index, pair.rover.index, result.solution.dxyz_m)
        for _, precision_m, _, pair, result in sorted(ranked, key=lambda entry: entry[:3])
        if precision_m < _CARRIES_M
    ]


@dataclass
class _Work:
    """The baselines solved so far, and the means to solve more."""

    data: FieldData
    settings: Mapping[Pair, Settings]
    executor: Executor
    progress: OnProgress
    cache: Cache | None
    plots: bool
    wanted: int
    solved: dict[Pair, CampaignBaseline] = field(default_factory=dict)
    shelf: Shelf = field(default_factory=Shelf)
    prepared: dict[Occupation, Shelved[Prepared | None]] = field(default_factory=dict)

    def solve(self, pairs: Sequence[Pair], placed: Mapping[int, Placed]) -> None:
        self.wanted = max(self.wanted, len({*self.solved, *pairs}))
        for pair in pairs:
            self.solved.pop(pair, None)
        settings = {pair: self._settings(pair, placed[pair.base.index]) for pair in pairs}
        of_stops = {pair: settings.pop(pair) for pair in pairs if pair.rover.is_stop}
        for stop in solve_stops(self.data, of_stops, lambda _: self._report()):
            self._record(stop)
        for baseline in self._static(settings):
            self._record(baseline)
        unfixed = {p: s for p, s in of_stops.items() if may_do_better_alone(self.solved[p])}
        for alone in self._static(unfixed):
            if alone.result and alone.result.verdict == "pass":
                self._record(alone)

    def _static(self, chosen: Mapping[Pair, Settings]) -> Iterator[CampaignBaseline]:
        """Each pair's static solution, from an earlier run or from a worker."""
        queued = []
        # The longest go first, so that no worker is left with one of them at the end.
        for pair, settings in sorted(chosen.items(), key=lambda item: -item[0].duration_s):
            path = self.cache.folder / self._key(pair, settings) if self.cache else None
            reused = self.cache and not self.cache.fresh
            if path and reused and (found := store.recall(path, BaselineResult)):
                found = found if self.plots else without_plots(found)
                yield CampaignBaseline(pair, found, reused=True)
            else:
                queued.append((pair, settings, path))
        self._prepare({end: None for pair, *_ in queued for end in (pair.base, pair.rover)})
        tasks = []
        for pair, settings, path in queued:
            shared = self.prepared[pair.base], self.prepared[pair.rover]
            tasks.append((shelved_data(self.data, pair), shared, settings, path, self.plots))
        for index, outcome in completed(self.executor, solve_task, tasks, self._report):
            if isinstance(outcome, GpsbpError):
                yield CampaignBaseline.unsolved(queued[index][0], outcome)
            else:
                yield CampaignBaseline(queued[index][0], outcome)

    def _prepare(self, occupations: Iterable[Occupation]) -> None:
        """Work out each occupation's geometry and models, once for all its baselines."""
        data, new = self.data, [each for each in occupations if each not in self.prepared]
        satellites = calibrations_for(data, ())
        tasks = [(data.recordings[each.index], data.orbits, satellites) for each in new]
        for index, outcome in completed(self.executor, prepare_task, tasks, self._report):
            # What is wrong with it, each of its baselines will say.
            found = None if isinstance(outcome, GpsbpError) else outcome
            self.prepared[new[index]] = self.shelf.put(found)

    def _settings(self, pair: Pair, base: Placed) -> Settings:
        # Rounded as coarsely as the length allows, so that a small change elsewhere in the
        # network leaves this baseline's stored result good.
        allowed_m = NEGLIGIBLE_M * SATELLITE_RANGE_M / max(pair.length_m, 1.0)
        step_m = 2.0 ** math.floor(math.log2(min(allowed_m / 2, 0.5)))
        x, y, z = (np.round(base.xyz_m / step_m) * step_m).tolist()
        return replace(
            self.settings[pair],
            base_xyz_m=(x, y, z),
            base=corrections_of(pair.base),
            rover=corrections_of(pair.rover),
        )

    def _key(self, pair: Pair, settings: Settings) -> str:
        files = self.data.checksums_for(pair.base.files + pair.rover.files)
        ends = [(end.files, end.start_ns, end.end_ns) for end in (pair.base, pair.rover)]
        return store.key_of(files, ends, settings)

    def _record(self, baseline: CampaignBaseline) -> None:
        self.solved[baseline.pair] = baseline
        outcome = baseline.error
        if result := baseline.result:
            outcome = f"{result.status}, {result.solution.length_m:.4f} m, {result.verdict}"
        earlier = " (from an earlier run)" if baseline.reused else ""
        self._report(f"{baseline.pair.label}: {outcome}{earlier}", not is_sound(baseline))

    def _report(self, message: str = "", warning: bool = False) -> None:
        stage = f"Solving baselines: {len(self.solved)} of {self.wanted}"
        self.progress(Progress(stage, len(self.solved) / max(self.wanted, 1), message, warning))


def _pair_settings(plan: Plan, project: CampaignProject) -> dict[Pair, Settings]:
    settings = dict.fromkeys(plan.pairs, project.settings)
    for edit in project.edits:
        for pair in select_pairs(edit.baseline, plan.pairs):
            settings[pair] = replace(settings[pair], **edit.changes)
    for pair in plan.pairs:
        for end in (pair.base, pair.rover):
            if end.excluded or end.cuts:
                settings[pair] = also_leaving_out(settings[pair], end.excluded, end.cuts)
    return settings


def corrections_of(occupation: Occupation) -> StationSettings:
    return StationSettings(
        name=occupation.station,
        antenna=occupation.antenna if "antenna" in occupation.corrected else None,
        height_m=occupation.height_m if "height" in occupation.corrected else None,
    )


def _base_too_far_off(baseline: CampaignBaseline, placed: Mapping[int, Placed]) -> bool:
    """Whether a baseline was solved from a base position that is too far from the final one.

    The vector's error is about the base's error times its length over the satellites' range.
    """
    if baseline.result is None:
        return False
    error_m = math.dist(baseline.result.base.mark_xyz_m, placed[baseline.pair.base.index].xyz_m)
    return error_m * baseline.pair.length_m / SATELLITE_RANGE_M > NEGLIGIBLE_M


def _moved_to(baseline: CampaignBaseline, base: Placed) -> CampaignBaseline:
    """The same vector from the base's final position, which changes it negligibly."""
    if (result := baseline.result) is None:
        return baseline
    shift_m = base.xyz_m - result.base.mark_xyz_m

    def moved(end: End, source: str) -> End:
        return replace(
            end,
            mark_xyz_m=end.mark_xyz_m + shift_m,
            reference_point_xyz_m=end.reference_point_xyz_m + shift_m,
            mark_source=source,
        )

    x, y, z = base.xyz_m.tolist()
    result = replace(
        result,
        base=moved(result.base, base.source),
        rover=moved(result.rover, result.rover.mark_source),
        settings=replace(result.settings, base_xyz_m=(x, y, z)),
    )
    return replace(baseline, result=result)
