"""Planning a day: the satellites of each hour, and how long to observe a line that starts then."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from solver.baseline.dilution import median_pdop
from solver.baseline.forecast import Caution, Planned, Prospect, forecast, time_needed_s
from solver.baseline.result import Sky
from solver.core import (
    BANDS,
    HOUR_NS,
    LIGHT_SPEED_M_S,
    Day,
    Floats,
    InputError,
    NoOrbits,
    Observations,
    OnProgress,
    Position,
    Progress,
    Settings,
    Station,
    StationSettings,
    band_label,
    enu_axes,
    format_span,
    is_beidou_geo,
    precision_95_m,
    setting,
    silent,
    to_ns,
    tolerance_of,
)
from solver.models import Orbits
from solver.observables import (
    CodeFix,
    SetUp,
    Signal,
    describe_line,
    hold_base,
    locate_satellites,
    look,
    set_up,
    system_columns,
)
from solver.stochastic import set_up_covariance_m2

# The settings that a plan depends on.
PLANNED_SETTINGS = (
    "mask_deg",
    "systems",
    "bands",
    "excluded",
    "obstructions",
    "tolerance_horizontal_m",
    "tolerance_vertical_m",
    "tolerance_ppm",
)
# What most survey receivers track, if no bands are chosen.
USUAL_BANDS = ("G1", "G2", "E1", "E5", "C2", "C6", "J1", "J2")
# No system numbers its satellites higher.
HIGHEST_NUMBER = 63
# The sky is looked at so many times an hour.
SAMPLES_PER_HOUR = 6
# The logging interval that is assumed.
INTERVAL_S = 15.0
# Sessions of these lengths are forecast, as far as is needed, and others interpolated.
FORECAST_SPANS_S = (120.0, 900.0, 3600.0, 4 * 3600.0)
# The lengths that may be advised.
ADVISED_S = 60.0 * np.r_[2:10, 10:60:5, 60:481:15]
# Nothing is known of the site or the day, so a plan is more careful than advice during a session.
LIKELY_IN_PLAN = Caution(1.2, 0.9)
SAFE_IN_PLAN = Caution(3.0, 1.3)
# The model of a baseline has been tried up to this length.
LONGEST_LINE_KM = 1000.0


@dataclass(frozen=True, kw_only=True)
class Outing:
    """Where and when to observe."""

    at: Position | None = setting(
        None, "Place", "latitude, longitude and height, or X Y Z; a few kilometres off will do"
    )
    day: Day | None = setting(None, "Day", "the day to plan, as 2026-05-14", blank="today")
    length_km: float = setting(5.0, "Line, km", "the length of the baseline, in km", flag="length")
    zone_h: float = setting(
        0.0, "Time zone, h", "hours that your clock is ahead of UTC, as 9 or -5", flag="zone"
    )

    def __post_init__(self) -> None:
        Settings(base_xyz_m=self.at)  # which refuses a place that is not on the ground
        if not 0 < self.length_km <= LONGEST_LINE_KM:
            cause = f"The line is {self.length_km:g} km long."
            raise InputError("Invalid setting", cause, "Give its length in kilometres.")
        if not -12 <= self.zone_h <= 14:
            cause = f"No time zone is {self.zone_h:g} h from UTC."
            raise InputError("Invalid setting", cause, "Give -12 to 14.")


@dataclass(frozen=True)
class PlannedHour:
    start: datetime  # on the user's clock
    satellites: tuple[str, ...]  # at the moment of the hour that has the fewest
    pdop: float | None  # its median; None with too few satellites for a position
    likely_s: float | None  # for a session that starts at this hour; None if no time will do
    safe_s: float | None


@dataclass(frozen=True, eq=False)
class DayPlan:
    outing: Outing
    settings: Settings
    signals: tuple[str, ...]
    sky: Sky
    hours: tuple[PlannedHour, ...]
    orbit_files: tuple[str, ...]
    orbits_age_days: float  # how far the middle of the day lies outside their time


def plan_day(
    orbits: Orbits, outing: Outing, settings: Settings, progress: OnProgress = silent
) -> DayPlan:
    if outing.at is None:
        raise InputError(
            "No place", "A plan needs a place.", "Give its latitude, longitude and height (--at)."
        )
    day = (outing.day or datetime.now()).replace(hour=0, minute=0, second=0, microsecond=0)
    outing, start_ns = replace(outing, day=day), to_ns(day - timedelta(hours=outing.zone_h))
    settings = Settings(**{name: getattr(settings, name) for name in PLANNED_SETTINGS})
    plan = plan_line(orbits.as_almanac(), outing, settings, start_ns)
    sky = _sky(plan)
    kept = settings.keeps(sky.azimuth_deg, sky.elevation_deg)
    kept[:, [name in settings.excluded for name in sky.satellites]] = False
    hours = []
    for hour in range(24):
        progress(Progress("Planning", hour / 24))
        inside = (np.arange(len(kept)) // SAMPLES_PER_HOUR == hour)[:, None]
        counts = np.where(inside[:, 0], kept.sum(axis=1), len(sky.satellites) + 1)
        fewest = tuple(np.array(sky.satellites)[kept[counts.argmin()]].tolist())
        own = replace(
            sky,
            time_ns=sky.time_ns[inside[:, 0]],
            azimuth_deg=sky.azimuth_deg[inside[:, 0]],
            elevation_deg=sky.elevation_deg[inside[:, 0]],
        )
        pdop = median_pdop(own, [np.where(kept[inside[:, 0]], 0.0, np.nan)])
        times_s = session_lengths_s(replace(plan, start_ns=start_ns + hour * HOUR_NS))
        hours.append(PlannedHour(day + timedelta(hours=hour), fewest, pdop, *times_s))
    noon_ns, spans = start_ns + 12 * HOUR_NS, orbits.coverage().values()
    age_ns = min(max(first - noon_ns, noon_ns - last, 0) for first, last in spans)
    labels = tuple(signal.label for signal in plan.signals)
    return DayPlan(
        outing, settings, labels, sky, tuple(hours), orbits.sources, age_ns / HOUR_NS / 24
    )


def plan_line(orbits: Orbits, outing: Outing, settings: Settings, start_ns: int) -> Planned:
    """Like receivers and antennas on a level line, with every satellite that has an orbit.

    GLONASS is left out. Its orbits hold for an hour, and it adds little to the search.
    """
    bands = [
        b
        for b in (BANDS if settings.bands else USUAL_BANDS)
        if b[0] != "R" and settings.uses_band(b)
    ]
    bands = list({(band[0], BANDS[band].family): band for band in reversed(bands)}.values())[::-1]
    systems = dict.fromkeys(band[0] for band in bands)
    names = [f"{system}{n:02d}" for system in systems for n in range(1, HIGHEST_NUMBER + 1)]
    times_ns = start_ns + np.arange(25) * HOUR_NS
    passes = locate_satellites(orbits, names, times_ns, np.ones((25, len(names)), bool))
    satellites = tuple(names[index] for index in np.unique(passes.satellite))
    if not satellites:
        covered = "; ".join(f"{s} {format_span(*span)}" for s, span in orbits.coverage().items())
        raise NoOrbits(
            "No orbits for that day",
            f"The orbits cover {covered or 'nothing'}. Navigation files serve a month either way, "
            "and SP3 files only their own time.",
            "Give a navigation file from nearer that day, or plan another day."
            if bands
            else "Choose another system too, since a plan leaves GLONASS out.",
        )
    signals, nothing = [], np.empty((0, 0))
    for band in bands:
        if columns := system_columns(satellites).get(band[0]):
            family = np.array([int(is_beidou_geo(name)) for name in satellites[columns]])
            wavelength_m = np.full(len(family), LIGHT_SPEED_M_S / BANDS[band].centre_hz)
            signals.append(
                Signal(
                    band,
                    band_label(band),
                    columns,
                    wavelength_m,
                    nothing,
                    nothing,
                    None,
                    None,
                    family[:0],
                    family[:0] > 0,
                    True,
                    family,
                )
            )
    tracked = {signal.label: np.ones(len(signal.family), bool) for signal in signals}
    base_m = np.array(outing.at)
    rover_m = base_m + 1e3 * outing.length_km * np.array([0.6, 0.8, 0]) @ enu_axes(base_m)
    rover_m *= np.linalg.norm(base_m) / np.linalg.norm(rover_m)
    ends = _receiver_at(base_m), _receiver_at(rover_m)
    return Planned(
        ends, orbits, settings, start_ns, INTERVAL_S, satellites, tuple(signals), tracked
    )


def session_lengths_s(plan: Planned) -> tuple[float | None, float | None]:
    """The likely and the safe time for a sure fix within the tolerance."""
    line = describe_line(*plan.ends, plan.orbits, np.array([plan.start_ns]))
    floor_m = precision_95_m(line.axes @ set_up_covariance_m2(line, plan.ends[0]) @ line.axes.T)
    allowed_m2 = np.square(tolerance_of(plan.settings).over(1e3 * line.length_km)) - np.square(
        floor_m
    )
    curve: dict[float, Prospect] = {}
    likely_s = safe_s = None
    for span_s in FORECAST_SPANS_S:
        if found := forecast(plan, span_s):
            curve[span_s] = found
            spans_s = ADVISED_S[min(curve) <= ADVISED_S]
            likely_s, safe_s = (
                time_needed_s(curve, spans_s, allowed_m2, each)
                for each in (LIKELY_IN_PLAN, SAFE_IN_PLAN)
            )
            if safe_s and safe_s <= span_s:
                break
    return likely_s, safe_s


def _receiver_at(xyz_m: Floats) -> SetUp:
    station = Station(marker="planned", receiver="planned", antenna="PLANNED")
    nothing = Observations(("planned",), "", station, np.empty(0, np.int64), {})
    x, y, z = xyz_m.tolist()
    return hold_base(set_up(nothing, StationSettings(), CodeFix(xyz_m, 0.0, 0.0), None), (x, y, z))


def _sky(plan: Planned) -> Sky:
    time_ns = plan.start_ns + np.arange(24 * SAMPLES_PER_HOUR) * (HOUR_NS // SAMPLES_PER_HOUR)
    every = np.ones((len(time_ns), len(plan.satellites)), bool)
    passes = locate_satellites(plan.orbits, plan.satellites, time_ns, every)
    view = look(passes, plan.ends[0].mark_xyz_m)
    azimuth_deg, elevation_deg = (
        passes.table(np.where(view.elevation_rad > 0, np.degrees(angle_rad), np.nan))
        for angle_rad in (view.azimuth_rad, view.elevation_rad)
    )
    risen = ~np.isnan(elevation_deg)
    return Sky(time_ns, plan.satellites, azimuth_deg, elevation_deg, risen, risen)
