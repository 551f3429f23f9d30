"""Whether one receiver's position can be vouched for."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from solver.core import (
    SYSTEM_NAMES,
    CodeBiases,
    Finding,
    format_duration,
    format_length,
    format_span,
    format_time,
    gravest_first,
    precision_finding,
    tolerance_of,
)
from solver.formats import counted, listed
from solver.locate.fitting import Fit
from solver.locate.products import centre_of, orbits_for_code
from solver.locate.ranges import Ranges
from solver.locate.result import LocationResult
from solver.locate.session import Session
from solver.observables import breaks_of_receiver, check_site

# A position that misses the tolerance is flagged. It fails only if its 95% precision, in plan or
# in height, is no better than that of code alone.
USELESS_M = (2.0, 4.0)
# A step in the position with this chi-square comes by chance once in 10,000 times,
STEP_CHI_SQUARE = 21.0
# and one of this length is not the tides' or the weather's doing.
LEAST_STEP_M = 0.05
# Errors this many times the usual variance show that something is not modelled.
MISFIT_FACTOR = 16.0
# So does this share of outliers among the normal points.
OUTLIER_SHARE = 0.1
# Time without orbits or clocks is mentioned from this length on.
UNCOVERED_S = 900.0


def judge(result: LocationResult, session: Session, ranges: Ranges, fit: Fit) -> LocationResult:
    findings = [
        *_movement(result, session, fit),
        *_misfit(fit),
        *_precision(result, session),
        *session.products.findings,
        *check_site(session.data, session.site, session.settings.rover),
        *_satellite_antennas(ranges, fit),
        *_code_biases(session, ranges),
        *_left_out(result, session, ranges),
        _frame(result),
    ]
    return replace(result, findings=gravest_first(findings))


def _movement(result: LocationResult, session: Session, fit: Fit) -> Iterator[Finding]:
    advice = "Keep to a time in which it stood still, with --start or --end."
    if moves := [event for event in result.events if event.kind == "movement"]:
        more = f", and at {counted(len(moves) - 1, 'later epoch')}" * (len(moves) > 1)
        when = format_time(moves[0].time_ns)
        text = f"The antenna moved by {format_length(moves[0].size)} at {when}{more}."
        yield Finding("fail", "moved", text, advice)
        return
    observations = session.data.observations
    first, last = np.searchsorted(observations.time_ns, session.time_ns[[0, -1]])
    epochs = np.arange(first, last + 1)
    breaks = breaks_of_receiver(
        observations, epochs, fit.xyz_m, orbits_for_code(session.data.orbits)
    )
    if gap := next((each for each in breaks if each.moved), None):
        text = (
            f"The antenna seems to have moved in the break from "
            f"{format_span(gap.start_ns, gap.end_ns)}: the phases do not fit one position."
        )
        yield Finding("fail", "moved", text, advice)
        return
    time_ns, step_m, chi_square = max(fit.adjusted.steps, key=lambda step: step[2])
    if chi_square > STEP_CHI_SQUARE and (length_m := np.linalg.norm(step_m)) > LEAST_STEP_M:
        when = format_time(time_ns)
        text = (
            f"The data before and after {when} give positions {format_length(float(length_m))} "
            "apart, which is more than their precision allows. The antenna may have moved."
        )
        yield Finding("flag", "inconsistent", text, advice)


def _misfit(fit: Fit) -> Iterator[Finding]:
    squares, redundancy = fit.adjusted.squares * fit.weights.factors, fit.adjusted.redundancy
    factor = squares.sum() / max(redundancy.sum(), 1.0)
    outliers = float(np.mean(fit.weights.doubt > 2))
    if factor > MISFIT_FACTOR or outliers > OUTLIER_SHARE:
        trouble = f"their errors are {np.sqrt(factor):.1f} times the usual"
        trouble = trouble if factor > MISFIT_FACTOR else f"{outliers:.0%} of them are outliers"
        text = f"The observations fit badly: {trouble}. The precision may be too hopeful."
        advice = "Check for obstructions, and that the antenna stood still."
        yield Finding("flag", "residuals", text, advice)


def _precision(result: LocationResult, session: Session) -> Iterator[Finding]:
    if not session.signals.dual:
        advice = "One frequency gives decimetres at best. Use two, or measure a baseline."
    elif not result.precise:
        advice = "Broadcast orbits give decimetres. Add the day's SP3 and clock files."
    else:
        advice = "Observe longer: four hours usually give two centimetres in plan."
    precision_m = result.precision_95_m
    if finding := precision_finding(precision_m, tolerance_of(result.settings).over(0), advice):
        useless = max(np.divide(precision_m, USELESS_M)) > 1
        yield finding if useless else replace(finding, level="flag")


def _satellite_antennas(ranges: Ranges, fit: Fit) -> Iterator[Finding]:
    used = np.unique(fit.model.satellite)
    if lacking := [ranges.sky.names[at] for at in used if not ranges.sky.calibrated[at]]:
        text = f"The antennas of {listed(lacking)} have no calibration, so they count for less."
        advice = "Give the IGS's current ANTEX file, which has every satellite."
        most = 2 * len(lacking) > len(used)
        yield Finding("flag" if most else "note", "satellite-antennas", text, advice)


def _code_biases(session: Session, ranges: Ranges) -> Iterator[Finding]:
    """They move a float position by little, so no trouble with them is more than a note."""
    files = [file for file in session.data.orbits.corrections if isinstance(file, CodeBiases)]
    clocks = session.products.clocks
    if files and not ranges.sky.biases_published.any():
        why = "has no biases for these codes on this day" if clocks else "needs precise clocks"
        text = f"{PurePath(files[0].source).name} {why}, and is not used."
        yield Finding("note", "biases", text)
    elif files and clocks and centre_of(files[0]) != centre_of(clocks.files[0]):
        text = (
            f"The biases are from {files[0].agency} and the clocks from {clocks.files[0].agency}. "
            "Only the code biases are used, on which the centres agree well enough."
        )
        yield Finding("note", "biases", text)


def _left_out(result: LocationResult, session: Session, ranges: Ranges) -> Iterator[Finding]:
    kind = "precise orbits and clocks" if result.precise else "broadcast orbits"
    tracked = dict.fromkeys(each.signal.band[0] for each in session.signals.bands)
    served = {ranges.sky.names[at][0] for at in np.unique(ranges.passes.satellite)}
    if unserved := [SYSTEM_NAMES[system] for system in tracked if system not in served]:
        text = f"There are no {kind} for {listed(unserved)}, whose data are not used."
        yield Finding("note", "no-orbits", text)
    glonass = "R" in session.settings.systems and "R" in session.data.observations.systems
    if glonass and not any(name[0] == "R" for name in ranges.sky.names):
        text = "No file gives the channels of the GLONASS satellites, whose data are not used."
        yield Finding("note", "no-orbits", text, "Add a GLONASS navigation file.")
    lost_s = (len(session.time_ns) - result.epochs) * session.interval_s
    if lost_s > UNCOVERED_S and not session.settings.cuts:
        text = f"For {format_duration(lost_s)} there are no {kind}, so that time is not used."
        yield Finding("note", "orbit-gap", text, "Add the files of the adjoining day.")
    if yawing := [ranges.sky.names[at] for at in np.unique(ranges.passes.satellite[ranges.yawing])]:
        text = f"Left out while turning at noon or midnight, or in shadow: {listed(yawing)}."
        yield Finding("note", "eclipse", text)


def _frame(result: LocationResult) -> Finding:
    realised = f" ({result.itrf})" * bool(result.itrf)
    text = f"The position is in {result.frame}{realised} at epoch {result.epoch:.3f}."
    advice = "A national datum may lie a metre or more from it: convert before you use it there."
    return Finding("note", "frame", text, advice)
