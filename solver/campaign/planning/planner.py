"""From what was read to what will be solved."""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from solver.adjustment import spanning_forest
from solver.campaign.planning import naming
from solver.campaign.planning.field_data import FieldData
from solver.campaign.planning.labels import make_labels, select
from solver.campaign.planning.occupations import (
    apply_corrections,
    from_headers,
    labelled,
    with_calibration,
)
from solver.campaign.planning.plan import Occupation, Pair, Plan, Session
from solver.campaign.project import CampaignProject, Correction
from solver.core import (
    HOUR_NS,
    SECOND_NS,
    Finding,
    Settings,
    by_file_names,
    format_span,
    gravest_first,
    same_name,
    to_ns,
)
from solver.formats import counted, listed
from solver.quality import check_antenna_height

# Less common time than this is an accident of switching on and off, unless it is most of what
# one of the two observed.
LEAST_OVERLAP_NS = 300 * SECOND_NS
# A baseline's error is about a constant plus a share of its length; the two are equal here.
_EVEN_LENGTH_M = 5_000.0
# The independent set is suggested if all pairs are this many times as many: from eight receivers
# on.
_LARGE_SESSION_TIMES = 4
LARGE_SESSION = "large-session"

_PASSED_OVER = {
    "raw": ("raw receiver file", "", "Convert to RINEX any that is not there as RINEX too."),
    "copy": ("copy of another file", "copies of other files", ""),
    "other": ("other file", "", ""),
}

Span = tuple[int, int]


def plan_campaign(data: FieldData, project: CampaignProject) -> Plan:
    """Occupations, sessions and pairs, with whatever about them needs a second look."""
    occupations, unmatched, clashes = _corrected(data, project)
    spans = {each: _span(each, project.settings) for each in occupations if not each.why_unused}
    spans = {each: span for each, span in spans.items() if span[0] < span[1]}
    sessions = _sessions(spans)
    pairs = _pairs(spans, sessions)
    independent = tuple(independent_set(pairs))
    findings = [
        *_unmatched(unmatched, occupations),
        *clashes,
        *naming.copies_under_two_names(list(spans), data),
        *_idle(occupations, spans, pairs),
        *naming.near_by_code(list(spans)),
        *_equipment(list(spans), data),
        *_passed_over(data, project),
        *_large_sessions(pairs, independent, project),
        *data.findings,
    ]
    return Plan(
        data.files,
        tuple(occupations),
        sessions,
        pairs,
        independent,
        tuple(unmatched),
        gravest_first(dict.fromkeys(by_file_names(findings, (file.path for file in data.files)))),
    )


def plan_occupations(data: FieldData, project: CampaignProject) -> tuple[Occupation, ...]:
    """The occupations of `plan_campaign`, without the work of pairing and checking them."""
    return tuple(_corrected(data, project)[0])


def _corrected(
    data: FieldData, project: CampaignProject
) -> tuple[list[Occupation], Sequence[Correction], Sequence[Finding]]:
    """The occupations, the corrections that match none, and findings on one name for two marks."""
    occupations, unmatched = apply_corrections(from_headers(data), project.corrections, data)
    occupations, clashes = naming.separate_marks(occupations, data)
    occupations = [with_calibration(each, data.antennas) for each in labelled(occupations)]
    return occupations, unmatched, clashes


def independent_set(pairs: Iterable[Pair]) -> list[Pair]:
    """The short, long-observed pairs that join the occupations without using any data twice."""
    ranked = sorted(pairs, key=lambda p: (p.length_m + _EVEN_LENGTH_M) / p.duration_s**0.5)
    return spanning_forest(ranked, lambda pair: (pair.base.index, pair.rover.index))


def select_pairs(selector: str, pairs: Sequence[Pair]) -> list[Pair]:
    """The pairs that `A-B` or `A-B@04:40` names, in either direction."""

    def answers_to(pair: Pair, name: str) -> bool:
        ends = (pair.base.station, pair.rover.station)
        splits = ((name[:at], name[at + 1 :]) for at, sign in enumerate(name) if sign == "-")
        return any(all(map(same_name, two, way)) for two in splits for way in (ends, ends[::-1]))

    return select(selector, pairs, answers_to)


def _span(occupation: Occupation, settings: Settings) -> Span:
    start_ns, end_ns = occupation.start_ns, occupation.end_ns
    return (
        max(start_ns, to_ns(settings.start)) if settings.start else start_ns,
        min(end_ns, to_ns(settings.end)) if settings.end else end_ns,
    )


def _common(one: Span, other: Span) -> Span | None:
    start_ns, end_ns = max(one[0], other[0]), min(one[1], other[1])
    shorter_ns = min(one[1] - one[0], other[1] - other[0])
    return (
        (start_ns, end_ns) if end_ns - start_ns >= min(LEAST_OVERLAP_NS, shorter_ns / 2) else None
    )


def _sessions(spans: dict[Occupation, Span]) -> tuple[Session, ...]:
    """A session ends when a receiver starts after one of the others has stopped."""
    groups: list[list[Occupation]] = [[]]
    for each in spans:
        still_there = [other for other in groups[-1] if _common(spans[each], spans[other])]
        if len(still_there) < len(groups[-1]):
            groups.append(still_there)
        groups[-1].append(each)
    sessions: list[Session] = []
    for group in (group for group in groups if len(group) > 1):
        start_ns, end_ns = max(spans[e][0] for e in group), min(spans[e][1] for e in group)
        sessions.append(Session(len(sessions) + 1, start_ns, end_ns, tuple(group)))
    return tuple(sessions)


def _pairs(spans: dict[Occupation, Span], sessions: Sequence[Session]) -> tuple[Pair, ...]:
    """Every two occupations with enough common time.

    The base is the one that stayed longer, to the nearest hour. A stop is never a base.
    """
    ranked = sorted(
        spans, key=lambda e: (e.is_stop, -round((e.end_ns - e.start_ns) / HOUR_NS), e.station)
    )
    pairs = []
    for base, rover in itertools.combinations(ranked, 2):
        common = _common(spans[base], spans[rover])
        if common and base.station != rover.station and not base.is_stop:
            shared = (s for s in sessions if base in s.occupations and rover in s.occupations)
            session = next(shared, None) or min(sessions, key=lambda s: abs(s.start_ns - common[0]))
            name, length_m = f"{base.station}-{rover.station}", base.distance_m(rover.code_xyz_m)
            pairs.append(Pair(name, base, rover, *common, session.number, length_m))
    pairs.sort(key=lambda pair: (pair.session, pair.base.station, pair.rover.station))
    labels = make_labels(
        [pair.label for pair in pairs],
        [frozenset((pair.base.station, pair.rover.station)) for pair in pairs],
        [pair.start_ns for pair in pairs],
    )
    return tuple(replace(pair, label=label) for pair, label in zip(pairs, labels, strict=True))


def _unmatched(
    corrections: Sequence[Correction], occupations: Sequence[Occupation]
) -> Iterator[Finding]:
    for correction in corrections:
        yield Finding(
            "fail",
            "correction",
            f"The correction for '{correction.occupation}' matches no occupation.",
            f"Name a file, or one of {listed([each.label for each in occupations], 12)}.",
        )


def _passed_over(data: FieldData, project: CampaignProject) -> Iterator[Finding]:
    """Findings that account for every file that is not used."""
    tables = (
        project.control,
        project.grid.geoid,
        project.grid.site,
        *(walk.stops for walk in project.walks),
    )
    own = {os.path.realpath(path) for path in tables if path}
    unused = [f for f in data.files if f.why_unused and os.path.realpath(f.path) not in own]
    for file in unused:
        if file.why_unused == "damaged":
            yield Finding("flag", "file", f"Not used: {file.problem}")
    for why, (singular, plural, advice) in _PASSED_OVER.items():
        if names := [file.path.name for file in unused if file.why_unused == why]:
            text = f"Passed over {counted(len(names), singular, plural)}: {listed(names, 4)}."
            yield Finding("note", f"{why}-files", text, advice)


def _large_sessions(
    pairs: Sequence[Pair], independent: Sequence[Pair], project: CampaignProject
) -> Iterator[Finding]:
    if project.baselines == "all" and len(pairs) >= _LARGE_SESSION_TIMES * len(independent) > 0:
        yield Finding(
            "note",
            LARGE_SESSION,
            f"{len(independent)} independent baselines would give the coordinates sooner than all "
            f"{len(pairs)}, but with no loops to check the processing.",
            "To solve only those, give --baselines independent.",
        )


def _idle(
    occupations: Sequence[Occupation], spans: dict[Occupation, Span], pairs: Sequence[Pair]
) -> Iterator[Finding]:
    paired = {end for pair in pairs for end in (pair.base, pair.rover)}
    for each in occupations:
        if each.skipped:
            yield Finding("note", "skipped", f"{each.label} is skipped, as asked.")
        elif each.why_unused:
            yield Finding("flag", "occupation", f"{each.label} is not used: {each.why_unused}")
        elif each not in spans and each.start_ns < each.end_ns:
            yield Finding("note", "skipped", f"{each.label} lies outside the time chosen.")
        elif each not in paired:
            yield Finding(
                "flag",
                "alone",
                f"No other receiver observed with {each.label} "
                f"({format_span(each.start_ns, each.end_ns)}).",
                "Add a reference station's file for that time.",
            )


def _equipment(occupations: Sequence[Occupation], data: FieldData) -> Iterator[Finding]:
    if data.antennas and (bare := [each for each in occupations if not each.calibrated]):
        names = [f"{each.label} ({each.antenna or 'unnamed'})" for each in bare]
        text = f"The ANTEX file has no calibration for {listed(names, 4)}."
        yield Finding("note", "calibration", text, "Check the antenna's IGS name.")
    elif not data.antennas and len({each.antenna for each in occupations}) > 1:
        text = "The antennas are unlike and there is no ANTEX file: heights may be centimetres off."
        yield Finding("note", "calibration", text, "Give one (--antex).")
    if missing := [each.label for each in occupations if not each.height_known]:
        text = f"No antenna height is given for {listed(missing, 4)}; zero stands in."
        advice = "Give it, even if it is zero (--height)."
        yield Finding("flag", "no-height", text, advice)
    for each in occupations:
        header_m = each.header.antenna_enu_m[2] if each.header.height_known else None
        given_m = each.height_m if "height" in each.corrected else None
        if odd := check_antenna_height(each.label, header_m, given_m):
            yield odd
    as_written = [e for e in occupations if e.height_known and "height" not in e.corrected]
    if zero := [each.label for each in as_written if each.height_m == 0]:
        text = f"The antenna height is zero for {listed(zero, 4)}."
        yield Finding("note", "zero-height", text, "That suits a pillar; a tripod needs its own.")
