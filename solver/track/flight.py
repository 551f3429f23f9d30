"""From the path of an aircraft's antenna to the position of its camera for each photograph."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from solver.core import (
    SECOND_NS,
    Finding,
    Floats,
    Solution,
    enu_axes,
    format_length,
    precision_95_m,
    settled,
    to_geodetic,
)
from solver.formats import ExposureLog
from solver.track.camera import FlightData
from solver.track.photo_matching import apart_m, clock_ahead_s, match_photographs
from solver.track.result import Flight, TimeMark, TrackResult
from solver.track.stops import with_stops
from solver.track.time_marks import place_event

# Assumed for each part of a logged lever arm: a degree or two of attitude on an arm of 0.2 m.
LEVER_ARM_SIGMA_M = 0.005
# An aircraft's own fix, even from code alone, lies within this of its true place.
OWN_FIX_M = 15.0


def with_flight(result: TrackResult, data: FlightData | None) -> TrackResult:
    """The same path, whose events are now the camera's exposures. None takes the camera away."""
    if was := result.flight:
        result = replace(
            result, events=was.antenna_events, set_up_findings=was.antenna_findings, flight=None
        )
    if data:
        result = _with_cameras(result, data)
    spans = None if result.stop_source == "data" else [stop.span for stop in result.stops]
    return with_stops(result, spans, result.stop_source)  # they share the findings on the set-ups


def tilt_covariance_m2(below_m: float, tilt_deg: float) -> Floats:
    """East, north and up, of a camera that is taken to hang straight below the antenna.

    With pitch and roll each of RMS t, it swings by d·t along each horizontal axis, and rises by
    d·(pitch² + roll²)/2, whose mean square is 2·d²·t⁴.
    """
    tilt = math.radians(tilt_deg)
    return below_m**2 * np.diag([tilt**2, tilt**2, 2 * tilt**4])


def _with_cameras(result: TrackResult, data: FlightData) -> TrackResult:
    if data.log:
        events, findings = _logged_exposures(result, data, data.log)
    else:
        events, findings = _marked_exposures(result, data)
    matching = match_photographs(data, events)
    names = defaultdict(list)
    for photograph, event in matching.pairs.items():
        names[event].append(photograph.name)
    aheads_s = [clock_ahead_s(*pair) for pair in matching.pairs.items()]
    flight = Flight(
        data=data,
        unmatched=tuple(each.name for each in data.photographs if each not in matching.pairs),
        method=matching.method,
        clock_ahead_s=float(np.median(aheads_s)) if aheads_s else None,
        position_findings=tuple(findings),
        matching_findings=matching.findings,
        antenna_events=result.events,
        antenna_findings=result.set_up_findings,
    )
    return replace(
        result,
        events=tuple(replace(event, photographs=tuple(names[event])) for event in events),
        set_up_findings=_set_up_findings(result, data),
        flight=flight,
    )


def _logged_exposures(
    result: TrackResult, data: FlightData, log: ExposureLog
) -> tuple[list[TimeMark], list[Finding]]:
    spread_m2 = LEVER_ARM_SIGMA_M**2 * np.eye(3)
    events = [
        _camera(result, data, each.number, each.time_ns, "", each.lever_arm_enu_m, spread_m2)
        for each in log.exposures
    ]
    findings = [remark.finding("file") for remark in settled(log.remarks, result.settings.read_as)]
    findings += _own_fixes(result, log, events)
    if data.camera.camera_below_m is not None:
        text = f"The lever arms of {log.path.name} are used, not the offset that you gave."
        findings.append(Finding("note", "camera-offset", text))
    if not data.photographs:
        text = f"No photographs lie beside {log.path.name}, so its exposures have only numbers."
        findings.append(Finding("note", "no-photos", text, "Give their folder with --photos."))
    return events, findings


def _marked_exposures(
    result: TrackResult, data: FlightData
) -> tuple[list[TimeMark], list[Finding]]:
    """The rover's antenna height serves as the camera's offset, if only that was given."""
    camera = data.camera
    below_m = camera.camera_below_m
    if below_m is None:
        below_m = result.settings.rover.vertical_m
    spread_m2 = tilt_covariance_m2(below_m or 0.0, camera.tilt_deg)
    arm_m = 0.0, 0.0, -(below_m or 0.0)
    events = [
        _camera(result, data, each.number, each.time_ns, each.text, arm_m, spread_m2)
        for each in result.events
    ]
    if below_m is None:
        text = "The camera's offset is not known, so the positions are the antenna's."
        advice = "Give it with --camera-below, even if it is zero."
        return events, [Finding("flag", "camera-offset", text, advice)]
    across, up = map(format_length, precision_95_m(spread_m2))
    text = (
        f"The attitude is not known. A tilt of {camera.tilt_deg:g}° RMS moves a camera "
        f"{below_m:.3f} m below the antenna by {across} horizontally and {up} vertically, at 95%. "
        "The error bars include that, but no offset to the front or the side."
    )
    return events, [Finding("note", "attitude", text)]


def _camera(
    result: TrackResult,
    data: FlightData,
    number: int,
    time_ns: int,
    text: str,
    arm_enu_m: Sequence[float],
    spread_enu_m2: Floats,
) -> TimeMark:
    """The status stays the antenna's; the lever arm's uncertainty goes into the covariance."""
    time_ns += round(data.camera.shutter_delay_s * SECOND_NS)
    event = place_event(number, time_ns, text, result.path, result.axes, of_antenna=True)
    if not (antenna := event.solution):
        return event
    axes = enu_axes(result.base.mark_xyz_m + antenna.dxyz_m)
    dxyz_m = antenna.dxyz_m + np.array(arm_enu_m) @ axes
    covariance_m2 = antenna.covariance_m2 + axes.T @ spread_enu_m2 @ axes
    return replace(event, solution=Solution(dxyz_m, covariance_m2))


def _own_fixes(
    result: TrackResult, log: ExposureLog, events: Sequence[TimeMark]
) -> Iterator[Finding]:
    """The aircraft's own positions show a log of another flight, or a base that is far off."""
    distances_m = [
        apart_m(exposure.place_deg, to_geodetic(result.base.mark_xyz_m + event.solution.dxyz_m))
        for exposure, event in zip(log.exposures, events, strict=True)
        if exposure.place_deg and event.solution
    ]
    if distances_m and (usual_m := float(np.median(distances_m))) > OWN_FIX_M:
        text = f"The positions in {log.path.name} lie {format_length(usual_m)} from the path."
        advice = "Check that it is this aircraft's file, and check the base's position."
        yield Finding("flag", "exposures-elsewhere", text, advice)


def _set_up_findings(result: TrackResult, data: FlightData) -> tuple[Finding, ...]:
    """An aircraft stands on no mark, so it needs no antenna height.

    DJI's lever arm starts at the phase centre. That is where the path of an antenna without a
    calibration runs, provided that the base's antenna has one.
    """
    findings = result.set_up_findings if result.path.height_m.any() else result.pole_findings
    if not data.log:
        return findings
    findings = tuple(each for each in findings if each.code != "antennas")
    if result.rover.phase_centres:
        text = "DJI's lever arm starts at the phase centre, but the rover's antenna is calibrated."
        advice = "Leave the rover's antenna unnamed, or the cameras come out too low."
    elif not result.base.phase_centres:
        text = "The base's antenna has no calibration: the cameras may be a decimetre too low."
        advice = "Give its name, and an ANTEX file that lists it."
    else:
        return findings
    return (*findings, Finding("flag", "antennas", text, advice))
