"""What no residual can show: the base's position, the antennas, their heights and the names."""

import math
from collections.abc import Iterator

import numpy as np

from solver.core import (
    BaseOrigin,
    Finding,
    InputError,
    Settings,
    StationSettings,
    format_length,
    geoid_error_of_base,
    same_name,
)
from solver.models import is_null_antenna
from solver.observables.baseline_data import BaselineData, LocationData
from solver.observables.ends import ASSUMED, FROM_HEADER, GIVEN, SetUp
from solver.quality import check_antenna_height, check_base_position, unconfirmed_base

# On a shorter line the atmosphere cancels to a millimetre or two.
SAME_AIR_M = 2000.0
# From a base this far off, the sky is another one and no vector can be formed.
HOPELESS_BASE_M = 50e3
# Like antennas turned this far against each other no longer cancel to the millimetre.
TURNED_DEG = 15.0
# Antenna heights are taped to the millimetre.
SAME_HEIGHT_M = 0.0005


def check_inputs(
    data: BaselineData, base: SetUp, rover: SetUp, settings: Settings, length_m: float
) -> list[Finding]:
    """The findings on both ends, the user's overrides and the files: all that needs no solution."""
    return [
        *_base_position(base),
        *_base_origin(settings.base_origin),
        *_geoid(settings.base_origin, length_m),
        *_own_position(base, settings),
        *_antennas(base, rover),
        *_missing_heights(base, rover),
        *_one_end(base, settings.base),
        *_one_end(rover, settings.rover),
        *_names((base, settings.base), (rover, settings.rover)),
        *_overrides(settings, length_m),
        *_files(data, base, rover),
    ]


def check_site(data: LocationData, site: SetUp, chosen: StationSettings) -> list[Finding]:
    """As `check_inputs`, for one receiver alone, whose antenna cancels against no other."""
    antennas = _offsets_only(site) if site.calibration else [_lone_uncalibrated(site)]
    return [*antennas, *_missing_heights(site), *_one_end(site, chosen), *_files(data, site)]


def _files(data: BaselineData | LocationData, *ends: SetUp) -> Iterator[Finding]:
    remarks = [remark for end in ends for remark in end.observations.remarks]
    warnings = (*data.warnings, *data.orbits.warnings)
    warnings += data.antennas.warnings if data.antennas else ()
    yield from (remark.finding("file") for remark in dict.fromkeys(remarks))
    yield from (Finding("note", "file", warning) for warning in dict.fromkeys(warnings))


def require_base_nearby(base: SetUp) -> None:
    """Refuse base coordinates from which solving would only give some other, misleading error."""
    if math.dist(base.mark_xyz_m, base.code_xyz_m) > HOPELESS_BASE_M and (
        finding := check_base_position(base.name, base.mark_xyz_m, base.code)
    ):
        raise InputError("Wrong base position", finding.text, finding.advice)


def _base_position(base: SetUp) -> Iterator[Finding]:
    station = base.observations.station
    if base.mark_source == GIVEN:
        if finding := check_base_position(base.name, base.mark_xyz_m, base.code):
            yield finding
    elif base.is_surveyed:
        text = (
            f"The base is held where its stream places it ({base.mark_source}), in no named datum."
        )
        advice = "Ask its operator for the datum, or give the base coordinates."
        yield Finding("note", "streamed-base", text, advice)
    else:
        source = "its header's approximation" if base.mark_source == FROM_HEADER else "from code"
        text = f"The base position is only {source}, so the coordinates are good to metres."
        yield Finding("note", "rough-base", text, "Give the base coordinates for exact ones.")
        if station.approximate_xyz_m and base.mark_source != FROM_HEADER:
            off = format_length(math.dist(base.code_xyz_m, station.approximate_xyz_m))
            text = f"lies {off} from the code position; not used."
            if station.position_source:
                text = f"The base position in {station.position_source} {text}"
                yield Finding("flag", "header-position", text, "Give the base coordinates.")
            else:
                yield Finding("note", "header-position", f"The base's header position {text}")


def _base_origin(origin: BaseOrigin | None) -> Iterator[Finding]:
    if origin and origin.doubt:
        advice = "Check the base's system and what its height is measured from."
        yield Finding("flag", "base-position", origin.doubt, advice)
    elif origin and not origin.crs:
        text = f"The base is {origin.text}, and the rover's coordinates share that frame."
        advice = "A national datum may lie a metre from it: convert before you use them there."
        yield Finding("note", "base-frame", text, advice)


def _geoid(origin: BaseOrigin | None, length_m: float) -> Iterator[Finding]:
    if error := geoid_error_of_base(origin):
        added_m = np.sqrt(error.from_benchmark_m2(np.array([[length_m, 0, 0]]))[0])
        text = (
            f"The geoid is taken to be good to {format_length(error.sigma_m)} (one sigma). "
            f"{format_length(length_m)} from the base, that adds {format_length(added_m)} to a "
            "height above sea level. Reports and tables of coordinates include it."
        )
        yield Finding(
            "note", "geoid", text, "If its maker states another error, give --geoid-error."
        )


def _own_position(base: SetUp, settings: Settings) -> Iterator[Finding]:
    if settings.base_to_confirm:  # whoever makes the comparison replaces this finding
        yield unconfirmed_base("its own position was not worked out in this run.")
    used_m = settings.base_origin.antenna_height_m if settings.base_origin else None
    now_m = settings.base.vertical_m
    now_m = base.observations.station.antenna_enu_m[2] if now_m is None else now_m
    if used_m is not None and abs(used_m - now_m) > SAME_HEIGHT_M:
        text = (
            f"The base was located with an antenna height of {used_m:.3f} m, which is now "
            f"{now_m:.3f} m. Its height is off by the difference."
        )
        yield Finding("flag", "base-position", text, "Locate it again.")


def _antennas(base: SetUp, rover: SetUp) -> Iterator[Finding]:
    ends = (base, rover)
    lacking = [end for end in ends if end.calibration is None]
    names = [f"{end.antenna or 'unknown'} at {end.name}" for end in lacking]
    if len(lacking) == 1:
        yield _lone_uncalibrated(lacking[0])
    elif lacking:
        advice = "Give an ANTEX file that lists them, and check the antenna names."
        stations = [end.observations.station for end in ends]
        turn_deg = abs(
            math.remainder(stations[0].antenna_azimuth_deg - stations[1].antenna_azimuth_deg, 360)
        )
        unnamed_virtual = not base.antenna and stations[0].virtual != stations[1].virtual
        if base.antenna.split()[:1] != rover.antenna.split()[:1] or unnamed_virtual:
            text = f"Unlike antennas ({', '.join(names)}) have no calibration"
            yield Finding("flag", "antennas", f"{text}: the height may be centimetres off.", advice)
        elif turn_deg > TURNED_DEG:
            text = (
                f"The headers turn the antennas {turn_deg:.0f}° against each other (ZERODIR), so "
                "their horizontal offsets do not cancel, and they have no calibration."
            )
            yield Finding("flag", "antennas", text, advice)
        elif not base.antenna:
            text = "Neither file names its antenna. The height holds only if they are of one model."
            yield Finding("note", "antennas", text, "If they are not, name both.")
    elif len(rough := [finding for end in ends for finding in _offsets_only(end)]) == 1:
        yield rough[0]


def _offsets_only(end: SetUp) -> Iterator[Finding]:
    if end.calibration and end.calibration.offsets_only:
        text = (
            f"For the antenna at {end.name} there are only its header's phase centres, "
            "without variations: the height may be centimetres off."
        )
        yield Finding("flag", "antennas", text, "Give an ANTEX file that lists it.")


def _lone_uncalibrated(end: SetUp) -> Finding:
    consequence = "the height may be off by a decimetre."
    if end.antenna:
        text = f"The antenna {end.antenna} at {end.name} has no calibration: {consequence}"
        return Finding(
            "flag", "antennas", text, "Correct its name, or give an ANTEX file that lists it."
        )
    advice = "Give its name, and an ANTEX file that lists it."
    if is_null_antenna(written := end.observations.station.antenna):
        advice += f" If it is a virtual station, give {written} as its name to confirm that."
    return Finding(
        "flag", "antennas", f"The antenna at {end.name} is not named: {consequence}", advice
    )


def _missing_heights(*ends: SetUp) -> Iterator[Finding]:
    names = [end.name for end in ends if end.height_source == ASSUMED]
    if len(names) == 1:
        text = f"The file of {names[0]} gives no antenna height; zero was taken."
        yield Finding("flag", "height", text, "Give the height, even if it is zero.")
    elif names:
        text = f"The files of {' and '.join(names)} give no antenna heights; zero was taken."
        yield Finding("flag", "height", text, "Give both heights, even if they are zero.")


def _one_end(end: SetUp, chosen: StationSettings) -> Iterator[Finding]:
    station = end.observations.station
    header_m = station.antenna_enu_m[2] if station.height_known else None
    if finding := check_antenna_height(end.name, header_m, chosen.vertical_m):
        yield finding
    settled = {"height": chosen.vertical_m is not None, "antennas": chosen.antenna is not None}
    yield from (doubt for doubt in end.observations.doubts if not settled.get(doubt.code))
    if end.calibration and end.calibration.doubt:
        text = f"{end.name}: {end.calibration.source}, but {end.calibration.doubt}."
        advice = "Give an ANTEX file that is whole, and holds the antenna once."
        yield Finding("flag", "calibration", text, advice)
    elif end.calibration and not end.calibration.exact:
        text = f"{end.name}: {end.calibration.source}."
        yield Finding("note", "calibration", text, "Check the radome's name.")
    if end.calibration and station.phase_centres_m and not end.calibration.offsets_only:
        text = f"{end.name}: the antenna's calibration is used, not its header's phase centres."
        yield Finding("note", "calibration", text, "Go without the ANTEX file to use those.")


def _names(*ends: tuple[SetUp, StationSettings]) -> Iterator[Finding]:
    (base, _), (rover, _) = ends
    unnamed = [e.name for e, chosen in ends if not (chosen.name or e.observations.station.marker)]
    if same_name(base.name, rover.name):
        text = f"Both ends are named {base.name}, so exported files cannot tell them apart."
        yield Finding("note", "names", text, "Give each mark its name.")
    elif unnamed:
        text = f"No marker name is recorded for {' and '.join(unnamed)}; the file's name stands in."
        yield Finding("note", "names", text, "Give the marks' names before you export.")


def _overrides(settings: Settings, length_m: float) -> Iterator[Finding]:
    if settings.ambiguities == "force":
        text = "The best integers were taken without validation, as you chose."
        yield Finding("flag", "forced", text, "Confirm the vector with another session.")
    for name in ("ionosphere", "troposphere"):
        if getattr(settings, name) == "off":
            text = f"The {name} was not estimated, as you chose; the precision leaves it out."
            yield Finding("flag" if length_m > SAME_AIR_M else "note", "model-off", text)
