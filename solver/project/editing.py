"""Changes to a project that refer to its plan. Each returns a new project."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from solver.adjustment import Control, TypedPoint, part_of
from solver.campaign import (
    CampaignProject,
    Correction,
    Edit,
    Occupation,
    Pair,
    Plan,
    plan_control,
    select_pairs,
)
from solver.core import (
    ENU_MASKS,
    SECOND_NS,
    Annotation,
    Cut,
    InputError,
    Settings,
    also_leaving_out,
    annotations_by_name,
    format_span,
    match_names,
    same_name,
    to_ns,
    with_annotations,
)
from solver.project.typed import GENERAL


def with_use(project: CampaignProject, plan: Plan, pair: Pair, use: bool | None) -> CampaignProject:
    """Keeps a baseline in the adjustment (True), leaves it out (False), or lets its verdict say."""
    left_out, kept = (
        [label for name in names for label in _labels(name, plan) if label != pair.label]
        for names in (project.left_out, project.kept)
    )
    if use is not None:
        (kept if use else left_out).append(pair.label)
    return replace(project, left_out=tuple(left_out), kept=tuple(kept))


def with_corrections(
    project: CampaignProject, plan: Plan, changed: Iterable[Correction]
) -> CampaignProject:
    """Replaces all earlier corrections of some occupations. `changed` names them by their keys.

    Every correction is rewritten to select one occupation, so that no other is affected.
    """
    by_key = {occupation.key: correction_of(occupation) for occupation in plan.occupations}
    by_key |= {correction.occupation: correction for correction in changed}
    made = [each for key, each in by_key.items() if each != Correction(key)]
    return replace(project, corrections=(*made, *plan.unmatched))


def correction_of(occupation: Occupation) -> Correction:
    """All that was corrected in an occupation."""
    corrected, slant = occupation.corrected, occupation.slant
    return Correction(
        occupation.key,
        name=occupation.station if "name" in corrected else None,
        antenna=occupation.antenna if "antenna" in corrected else None,
        height_m=occupation.height_m if "height" in corrected and not slant else None,
        slant=slant,
        skip=occupation.skipped,
        excluded=occupation.excluded,
        cuts=occupation.cuts,
    )


def cuts_within(typed: Mapping[Occupation, Sequence[Cut]]) -> dict[Occupation, tuple[Cut, ...]]:
    """For each occupation, those of the typed cuts that touch its time.

    `typed` has the same cuts for every occupation, each read with that one's date. A cut that
    touches none of them is refused, since it is probably in local time.
    """
    found: dict[Occupation, tuple[Cut, ...]] = {}
    for readings in zip(*typed.values(), strict=True):
        touching = {
            each: cut
            for each, cut in zip(typed, readings, strict=True)
            if to_ns(cut.start) <= each.end_ns + SECOND_NS
            and to_ns(cut.end) >= each.start_ns - SECOND_NS
        }
        if not touching:
            first, cut = next(iter(typed)), readings[0]
            raise InputError(
                "Nothing to cut",
                f"{first.label} observed {format_span(first.start_ns, first.end_ns)}, and not "
                f"from {cut.start} to {cut.end}.",
                "Give the span in GPS time.",
            )
        found |= {each: (*found.get(each, ()), cut) for each, cut in touching.items()}
    return found


def own_cuts(project: CampaignProject, plan: Plan, pair: Pair) -> Settings:
    """The satellites and the spans that are left out of this baseline alone."""
    changes = _changes(project, plan, pair)
    excluded = (
        name for name in changes.get("excluded", ()) if name not in project.settings.excluded
    )
    cuts = (cut for cut in changes.get("cuts", ()) if cut not in project.settings.cuts)
    return Settings(excluded=tuple(excluded), cuts=tuple(cuts))


def with_cuts_spread(
    project: CampaignProject, plan: Plan, pair: Pair, end: Occupation
) -> CampaignProject:
    """Moves one baseline's cuts and exclusions to one of its ends, and so to all baselines
    there."""
    own = own_cuts(project, plan, pair)
    after = also_leaving_out(correction_of(end), own.excluded, own.cuts)
    settings = replace(project.settings, **_changes(project, plan, pair))
    project = with_edit(project, plan, pair, _less(settings, own.excluded, own.cuts))
    reasons = project.job.reasons
    given = annotations_by_name(reasons, [pair.label, end.label])
    if pair.label in given and end.label not in given:  # the reason goes with the cuts
        spent = [] if _changes(project, plan, pair) else [Annotation(pair.label, "")]
        reasons = with_annotations(reasons, Annotation(end.label, given[pair.label]), *spent)
    project = replace(project, job=replace(project.job, reasons=reasons))
    return with_corrections(project, plan, [after])


def _changes(project: CampaignProject, plan: Plan, pair: Pair) -> dict[str, Any]:
    edits = (edit for edit in project.edits if pair.label in _labels(edit.baseline, plan))
    return {name: value for edit in edits for name, value in edit.changes.items()}


def _less(settings: Settings, excluded: Collection[str], cuts: Collection[Cut]) -> Settings:
    return replace(
        settings,
        excluded=tuple(name for name in settings.excluded if name not in excluded),
        cuts=tuple(cut for cut in settings.cuts if cut not in cuts),
    )


def with_edit(
    project: CampaignProject, plan: Plan, pair: Pair, settings: Settings
) -> CampaignProject:
    """One baseline with the general `settings` in place of the campaign's."""
    changes = {
        name: getattr(settings, name)
        for name in GENERAL
        if getattr(settings, name) != getattr(project.settings, name)
    }
    edits = [
        replace(edit, baseline=label)
        for edit in project.edits
        for label in _labels(edit.baseline, plan)
        if label != pair.label
    ]
    return replace(project, edits=(*edits, Edit(pair.label, changes)) if changes else tuple(edits))


def with_settings(
    project: CampaignProject, plan: Plan, pair: Pair, settings: Settings
) -> CampaignProject:
    """Gives one baseline these settings. A changed name, antenna or height corrects that end.

    Cuts that belong to an occupation stay with it, and are not copied to the baseline.
    """
    ends, common = (pair.base, pair.rover), project.settings
    excluded = {name for end in ends for name in end.excluded} - set(common.excluded)
    cuts = {cut for end in ends for cut in end.cuts} - set(common.cuts)
    project = with_edit(project, plan, pair, _less(settings, excluded, cuts))
    changed = []
    for occupation, end in ((pair.base, settings.base), (pair.rover, settings.rover)):
        before = correction_of(occupation)
        after = replace(before, antenna=end.antenna)
        if end.name != occupation.station:
            after = replace(after, name=end.name)
        if end.vertical_m != occupation.height_m:
            after = replace(after, height_m=end.height_m, slant=end.slant)
        if after != before:
            changed.append(after)
    return with_corrections(project, plan, changed) if changed else project


def with_hold(
    project: CampaignProject, control: Control, station: str, part: Literal["plan", "height"]
) -> CampaignProject:
    """Switches a known point's plan or height between being held and being a check."""
    held = {entry.station: ENU_MASKS[entry.held][1:] for entry in control.observed}
    plan, height = held[station]
    held[station] = (not plan, height) if part == "plan" else (plan, not height)
    parts = {name: part_of(*each) for name, each in held.items()}
    if not any(parts.values()):
        raise InputError(
            "Nothing would be held",
            f"{station} is the last control that is held.",
            "Tick another point first.",
        )
    partly = {e.station: parts[e.station] for e in control.observed if parts[e.station] != e.given}
    return replace(
        project,
        hold=() if all(parts.values()) else tuple(name for name in parts if parts[name]),
        hold_plan=tuple(name for name in partly if partly[name] == "plan"),
        hold_height=tuple(name for name in partly if partly[name] == "height"),
    )


def with_typed_point(
    project: CampaignProject, plan: Plan, name: str, point: TypedPoint | None
) -> CampaignProject:
    """Replaces the point typed for `name`, or for None removes it.

    Whatever the control then no longer gives is taken off the lists of what is held.
    """
    gone = (name, point.station) if point else (name,)
    typed = [p for p in project.typed_control if not any(same_name(p.station, n) for n in gone)]
    project = replace(project, typed_control=(*typed, *filter(None, [point])))
    given = {entry.station: entry.given for entry in plan_control(project, plan).observed}

    def still(names: tuple[str, ...], *parts: str) -> tuple[str, ...]:
        station_of = match_names(names, list(given))
        return tuple(n for n in names if n in station_of and given[station_of[n]] in parts)

    return replace(
        project,
        hold=still(project.hold, "3d", "plan", "height"),
        hold_plan=still(project.hold_plan, "3d", "plan"),
        hold_height=still(project.hold_height, "3d", "height"),
    )


def with_labels_updated(project: CampaignProject, before: Plan, after: Plan) -> CampaignProject:
    """The project with its baselines' labels changed from those of one plan to the next's.

    The descriptions of marks and the reasons for edits follow their subjects too.
    """
    project = _with_notes_following(project, before, after)
    successors = _successors(before, after)
    if [pair.label for pair in after.pairs] == list(successors.values()) == list(successors):
        return project

    def renamed(names: Iterable[str]) -> tuple[str, ...]:
        old = (label for name in names for label in _labels(name, before))
        return tuple(filter(None, (successors.get(label, label) for label in old)))

    edits = [replace(e, baseline=label) for e in project.edits for label in renamed([e.baseline])]
    return replace(
        project, left_out=renamed(project.left_out), kept=renamed(project.kept), edits=tuple(edits)
    )


def _successors(before: Plan, after: Plan) -> dict[str, str | None]:
    """Each baseline's label in the next plan; None if it is not in that."""
    labels = {frozenset((pair.base.key, pair.rover.key)): pair.label for pair in after.pairs}
    return {p.label: labels.get(frozenset((p.base.key, p.rover.key))) for p in before.pairs}


def _with_notes_following(project: CampaignProject, before: Plan, after: Plan) -> CampaignProject:
    """Moves descriptions and reasons to their subjects' new names.

    A description stays with the old name if any occupation still has that.
    """
    later = {each.key: each for each in after.occupations}
    twins = [(old, later[old.key]) for old in before.occupations if old.key in later]
    staying = {new.station for old, new in twins if old.station == new.station}
    stations = {old.station: new.station for old, new in twins if old.station not in staying}
    labels = {**_successors(before, after), **{old.label: new.label for old, new in twins}}

    def moved(notes: Iterable[Annotation], to: Mapping[str, str | None]) -> tuple[Annotation, ...]:
        return tuple(replace(note, subject=to.get(note.subject) or note.subject) for note in notes)

    job = project.job
    job = replace(
        job, descriptions=moved(job.descriptions, stations), reasons=moved(job.reasons, labels)
    )
    return project if job == project.job else replace(project, job=job)


def _labels(name: str, plan: Plan) -> list[str]:
    """The labels of the baselines that a name selects; the name itself if it selects none."""
    return [pair.label for pair in select_pairs(name, plan.pairs)] or [name]
