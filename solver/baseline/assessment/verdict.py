"""Whether a result can be trusted, in a surveyor's words, and what to do if not."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from solver.baseline.assessment.convergence import Halves
from solver.baseline.assessment.fit import check_fit
from solver.baseline.assessment.more_time import more_time_words
from solver.baseline.result import BaselineResult, SatelliteUse, WhyUnused
from solver.core import (
    FAILING_PRECISION,
    NEW_SITE,
    SECOND_NS,
    STARTS_MOVING,
    SYSTEM_NAMES,
    Finding,
    Floats,
    format_length,
    format_span,
    format_time,
    geoid_findings_of_line,
    gravest_first,
    inner_record,
    precision_finding,
)
from solver.observables import BaselineData, Epochs, SetUp, check_inputs
from solver.stochastic import Obstruction

# Halves that differ by chance alone exceed this χ² (3 degrees of freedom) once in 10,000.
HALVES_CHI_SQUARED = 21.1
# With fewer, the position uses up the observations and none is left to check the others.
CHECKED_SATELLITES = 5
# An obstruction gets a note above this `Obstruction.share`, where 0 is open sky and 1 a forest.
NOTED_OBSTRUCTION = 0.5

# Findings that a moved antenna causes. They are dropped then, since their advice would mislead.
_FROM_MOVING = {"noisy", "halves", "float", "doubt", "precision", "poor-fit"}
# Faults that a longer session would only repeat.
_NOT_FOR_LACK_OF_TIME = {"moved", "kinematic", "noisy", "poor-fit", "time-tags", "same-data"}
_MENDED = {"time-system", "out-of-step", "phase-unit"}


@inner_record
class Evidence:
    """A result without findings yet, and what else they rest on."""

    result: BaselineResult
    data: BaselineData
    base: SetUp
    rover: SetUp
    halves: Halves | None
    in_doubt: bool
    epochs: Epochs
    tag_steps_s: Floats | None  # (epoch,) changes of the tags' error that the screening found
    range_rates_m_s: Floats  # on the axes of the result's sky
    obstruction: Obstruction | None
    more_times_s: Callable[[], tuple[float, float] | None]  # a forecast, made only if it is of use
    mended: tuple[Finding, ...] = ()


def judge(evidence: Evidence) -> BaselineResult:
    """The result with its findings. It advises more time only where time would help."""
    result = evidence.result
    faults = [
        *_movement(evidence),
        *check_fit(result, evidence.obstruction),
        *_halves(evidence),
        *evidence.mended,
    ]
    inputs = check_inputs(
        evidence.data, evidence.base, evidence.rover, result.settings, result.solution.length_m
    )
    if result.status == "float":  # a fault that was mended in the files may be the cause
        inputs = [replace(f, level="flag") if f.code in _MENDED else f for f in inputs]
    cause = next((f for f in (*faults, *inputs) if f.code in _NOT_FOR_LACK_OF_TIME), None)
    if not cause and (waits_s := evidence.more_times_s()):
        result = replace(result, likely_time_s=waits_s[0], more_time_s=waits_s[1])
    precision = _precision(result, evidence.in_doubt, explained=cause is not None)
    findings = [
        *faults,
        *precision,
        *_geometry(evidence),
        *_obstructed(evidence),
        *_brevity(result),
        *inputs,
    ]
    if any(finding.code == "moved" for finding in findings):
        sized = any(e.kind == "movement" and not np.isnan(e.size) for e in result.events)
        following = _FROM_MOVING if sized else _FROM_MOVING - {"halves"}  # which then tell how far
        findings = [finding for finding in findings if finding.code not in following]
    return replace(result, findings=gravest_first(findings))


def _movement(evidence: Evidence) -> Iterator[Finding]:
    result = evidence.result
    advice = (
        "If the rover was carried, use `gpsbp track`, or --walk in a campaign. If a tripod was "
        "knocked, solve the time before and the time after apart, with a start or an end time."
    )
    if moves := [event for event in result.events if event.kind == "movement"]:
        again = f", and {len(moves) - 1} more time(s) later" * (len(moves) > 1)
        when = format_time(moves[0].time_ns, date=False)
        if np.isnan(moves[0].size):
            text = (
                f"An antenna moved during the break that ends at {when}{again}: the phases before "
                "and after it do not fit one position."
            )
            advice = (
                "Solve the time before and the time after apart, with a start or an end time. In "
                "a campaign, --longest-break 0 keeps two files apart."
            )
        else:
            text = f"An antenna moved at {when} by {format_length(moves[0].size)}{again}."
        yield Finding("fail", "moved", text, advice)
    for end in (evidence.base, evidence.rover):
        # The reader drops epochs recorded on the move, unless the file has no others.
        states = [e for e in end.observations.events if e.flag in (STARTS_MOVING, NEW_SITE)]
        for event in states[-1:]:
            if event.flag == STARTS_MOVING and event.time_ns < result.end_ns:
                when = format_time(event.time_ns, date=False)
                text = f"The file of {end.name} says that its antenna began to move at {when}."
                yield Finding("flag", "kinematic", text, advice)


def _halves(evidence: Evidence) -> Iterator[Finding]:
    if (halves := evidence.halves) is None:
        return
    difference_m = halves.difference_enu_m
    apart_m = np.array([np.hypot(*difference_m[:2]), abs(difference_m[2])])
    excess = max(apart_m / evidence.result.tolerance_m)
    if halves.chi_squared > HALVES_CHI_SQUARED and excess > 1:
        yield Finding(
            "fail" if excess > FAILING_PRECISION else "flag",
            "halves",
            f"The two halves of the session disagree by {format_length(apart_m[0])} horizontally "
            f"and {format_length(apart_m[1])} vertically.",
            "Check that both antennas stood still, and look at the residuals.",
        )


def _precision(result: BaselineResult, in_doubt: bool, *, explained: bool) -> Iterator[Finding]:
    """These findings give no advice if another finding has `explained` the trouble."""
    advice = "More time is unlikely to help: use more signals, a nearer base or a clearer sky."
    if result.more_time_s:
        advice = f"Observe {more_time_words(result)}."
    advice *= not explained
    imprecise = precision_finding(result.precision_95_m, result.tolerance_m, advice)
    advice *= imprecise is None
    if result.status == "float":
        if result.settings.ambiguities == "float":
            yield Finding("flag", "float", "The ambiguities were left float, as you chose.")
        elif result.search is None:
            text = "No ambiguity can be fixed: the phase is half-cycle or too broken."
            yield Finding("flag", "float", text, advice)
        else:
            text = "The ambiguities could not be fixed with confidence."
            yield Finding("flag", "float", text, advice)
    if in_doubt and result.search:
        chance = f"1 in {round(1 / result.search.failure_rate, -1):.0f}"
        text = f"The integers are probable but not sure: about {chance} such fixes is wrong."
        yield Finding("flag", "doubt", text, advice)
    if imprecise:
        yield imprecise
    yield from geoid_findings_of_line(
        result.settings, result.solution.dxyz_m, result.precision_95_m[1]
    )


def _geometry(evidence: Evidence) -> Iterator[Finding]:
    used = [use.name for use in evidence.result.satellites if use.used]
    if used and len(used) - len({name[0] for name in used}) + 1 < CHECKED_SATELLITES:
        text = f"Too few satellites ({len(used)}) were used to check one another."
        yield Finding("flag", "satellites", text, "Lower the mask, or observe under a clearer sky.")
    for system in SYSTEM_NAMES:
        uses = [use for use in evidence.result.satellites if use.name[0] == system]
        if not any(use.used for use in uses):
            yield from _unused_system(system, uses, evidence.data)


def _obstructed(evidence: Evidence) -> Iterator[Finding]:
    if (found := evidence.obstruction) and found.share > NOTED_OBSTRUCTION:
        name = (evidence.base, evidence.rover)[found.end].name
        text = (
            f"The signals at {name} fade by {found.scatter_db:.1f} dB on average, as under trees. "
            "The error bars allow for that."
        )
        yield Finding("note", "obstructed", text, "Occupy the mark again at another time of day.")


def _unused_system(system: str, uses: list[SatelliteUse], data: BaselineData) -> Iterator[Finding]:
    """Why a system that both receivers tracked gave nothing, if another file would mend that."""
    name, coverage = SYSTEM_NAMES[system], data.orbits.coverage()
    lacking = [use.name for use in uses if use.why_unused == WhyUnused.NO_ORBIT]
    with_orbits = {use.name for use in uses if use.why_unused == WhyUnused.TOO_LITTLE_DATA}
    channels = {
        *data.orbits.glonass_channels,
        *data.base.glonass_channels,
        *data.rover.glonass_channels,
    }
    advice = "Add its navigation file to use it."
    if system == "R" and with_orbits - channels:
        text = f"{name} has orbits, but no file gives its satellites' frequency channel numbers."
    elif not lacking:
        return
    elif system not in coverage:
        covered = ", ".join(SYSTEM_NAMES[letter] for letter in coverage)
        text = f"{name} was tracked but has no orbits; the files hold {covered}."
    elif any(not np.isnan(use.highest_elevation_deg) for use in uses):
        text = f"{name} is not used: the files have no orbit of {', '.join(lacking)}."
        advice = "Add a navigation file with all its satellites to use it."
    else:
        text = (
            f"{name} was tracked but has no orbits of {', '.join(lacking)} at this time; the files "
            f"hold some from {format_span(*coverage[system])}."
        )
    yield Finding("note", "orbits", text, advice)


def _brevity(result: BaselineResult) -> Iterator[Finding]:
    if result.end_ns - result.start_ns < 15 * SECOND_NS and result.status == "fixed":
        text = f"The session has only {result.epochs} epoch(s), too short to show multipath."
        yield Finding("flag", "brief", text, "Observe for a minute at least.")
