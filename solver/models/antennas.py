"""Receiver antenna calibrations: finding the right one, and what it adds to a range."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from solver.core import (
    BANDS,
    AntennaCatalogue,
    AntennaRecord,
    Floats,
    FrequencyCalibration,
    band_label,
    inner_record,
    is_placeholder,
)

NO_RADOME = "NONE"
AMBIGUOUS_NULL_ANTENNA = "ADVNULLANTENNA"
_RADOME_LENGTH = 4


@inner_record
class Pattern:
    """An antenna on one band. `source` says where the values come from, with any fall-back."""

    centre: FrequencyCalibration
    source: str
    turn_rad: float = 0.0  # the azimuth of the antenna's north mark

    @property
    def offset_enu_m(self) -> tuple[float, float, float]:
        """From the antenna reference point to the mean phase centre."""
        ahead, right, up = self.centre.offset_m
        sine, cosine = math.sin(self.turn_rad), math.cos(self.turn_rad)
        return ahead * sine + right * cosine, ahead * cosine - right * sine, up

    def range_correction_m(self, azimuth_rad: Floats, elevation_rad: Floats) -> Floats:
        """What offset and variation add to the range to the reference point (ANTEX 1.4)."""
        east, north, up = self.offset_enu_m
        # Single precision is good to nanometres here, and its sines are many times quicker.
        azimuth, elevation = (np.asarray(a, np.float32) for a in (azimuth_rad, elevation_rad))
        level = east * np.sin(azimuth) + north * np.cos(azimuth)
        toward_satellite = level * np.cos(elevation) + up * np.sin(elevation)
        return self._variation_m(azimuth_rad - self.turn_rad, elevation_rad) - toward_satellite

    def _variation_m(self, azimuth_rad: Floats, elevation_rad: Floats) -> Floats:
        """Bilinear in the grid; below the lowest calibrated elevation, the value there."""
        grid, zeniths = self.centre.variation_m, self.centre.zenith_deg
        zenith_deg = 90 - np.degrees(elevation_rad)
        if len(grid) == 1:
            return np.interp(zenith_deg, zeniths, grid[0])
        rows, columns = grid.shape
        turns = np.asarray(azimuth_rad) / (2 * np.pi)
        across = np.clip((zenith_deg - zeniths[0]) / (zeniths[1] - zeniths[0]), 0, columns - 1)
        around = (turns - np.floor(turns)) * (rows - 1)
        # fmin turns a NaN into a valid index; the weights carry the NaN on.
        column, row = (
            np.fmin(across, columns - 2).astype(int),
            np.fmin(around, rows - 2).astype(int),
        )
        across, around, corner = across - column, around - row, row * columns + column
        near, far = (
            grid.take(at) * (1 - across) + grid.take(at + 1) * across
            for at in (corner, corner + columns)
        )
        return near + around * (far - near)


@inner_record
class Calibration:
    """The calibration chosen for an antenna. It is `exact` unless radome `NONE` stands in."""

    name: str  # model and radome, as calibrated
    source: str
    exact: bool
    bands: Mapping[str, FrequencyCalibration]
    turn_rad: float = 0.0  # the azimuth of the antenna's north mark
    offsets_only: bool = False  # from a RINEX header, which has no variations
    doubt: str = ""  # why it may not be the calibration that was meant

    def pattern(self, band: str) -> Pattern:
        """The pattern for a band (`E5`), or that of the nearest calibrated frequency."""
        if band in self.bands:
            return Pattern(self.bands[band], self.source, self.turn_rad)
        nearest = nearest_band(self.bands, band)
        note = f"{band_label(nearest)} values stand in for {band_label(band)}"
        return Pattern(self.bands[nearest], f"{self.source}; {note}", self.turn_rad)


def nearest_band(calibrated: Iterable[str], band: str) -> str:
    """The band itself if it is calibrated, else the nearest in frequency, GPS's by preference."""
    wanted_hz = BANDS[band].centre_hz
    return min(
        (key for key in calibrated if key in BANDS),
        key=lambda key: (abs(BANDS[key].centre_hz - wanted_hz), key != band, key[0] != "G"),
    )


def names_an_antenna(model: str) -> bool:
    """Converters write the null antenna when nobody told them the real one."""
    return not is_placeholder(model) and model.upper() != AMBIGUOUS_NULL_ANTENNA


def antenna_names(catalogue: AntennaCatalogue | None) -> list[str]:
    """Each receiver antenna with its radome, by model, and the bare antenna before its radomes."""
    records = catalogue.records if catalogue else ()
    found = {(each.model, each.radome or "NONE") for each in records if not each.is_satellite}
    return [" ".join(each) for each in sorted(found, key=lambda e: (e[0], e[1] != "NONE", e[1]))]


def is_null_antenna(model: str) -> bool:
    """A network names a null antenna when it has already applied the antenna's calibration."""
    return "NULLANTENNA" in _squeeze(model.upper())


def null_calibration(model: str) -> Calibration:
    """A point antenna at the reference point, on every band."""
    bands = dict.fromkeys(BANDS, _flat((0.0, 0.0, 0.0)))
    return Calibration(model, "null antenna: no offsets or variations", True, bands)


def header_calibration(
    model: str, centres_m: Iterable[tuple[str, tuple[float, float, float]]]
) -> Calibration | None:
    """The mean phase centres (north, east, up) that a RINEX header gives, if any."""
    bands = {band: _flat(offset_m) for band, offset_m in centres_m if band in BANDS}
    source = "phase centres from the header, without variations"
    return Calibration(model, source, True, bands, offsets_only=True) if bands else None


def _flat(offset_m: tuple[float, float, float]) -> FrequencyCalibration:
    return FrequencyCalibration(offset_m, np.array([0.0, 90.0]), np.zeros((1, 2)))


def find_calibration(
    catalogue: AntennaCatalogue, antenna: str, radome: str, serial: str = ""
) -> Calibration | None:
    """The best calibration of an antenna, or None if its model is not in the catalogue.

    The right radome is preferred to `NONE`, the IGS's stand-in for an uncalibrated one. Then the
    calibration of this serial number is preferred to the type's mean. That of another radome, or of
    another serial number, is never used.
    """
    serial = serial.strip().upper()
    for model, cover in _readings(antenna, radome):
        matches = [
            record
            for record in catalogue.records
            if not record.is_satellite
            and _squeeze(record.model) == model
            and record.radome in (cover, NO_RADOME)
            and (not record.serial or record.serial.lstrip("0") == serial.lstrip("0") != "")
        ]
        for record in sorted(matches, key=lambda match: (match.radome != cover, not match.serial)):
            bands = {key: centre for key, centre in record.read_bands().items() if key in BANDS}
            if bands:
                name = f"{record.model} {record.radome}"
                source = _describe(catalogue, record, cover)
                exact = record.radome == cover
                doubt = _doubt_on(record, exact, matches, catalogue)
                return Calibration(name, source, exact, bands, doubt=doubt)
    return None


def _doubt_on(
    record: AntennaRecord,
    exact: bool,
    matches: Iterable[AntennaRecord],
    catalogue: AntennaCatalogue,
) -> str:
    """A better record may have been lost to damage, or an equally good one may differ."""
    lost = {_squeeze(model) for model in catalogue.lost}
    if _squeeze(record.model) in lost or ("" in lost and not exact):
        return "a damaged record of the ANTEX file may have been the right one"
    twins = (
        each for each in matches if (each.radome, each.serial) == (record.radome, record.serial)
    )
    offsets_m = [{band: c.offset_m for band, c in each.read_bands().items()} for each in twins]
    if any(each != offsets_m[0] for each in offsets_m):
        return "this antenna is calibrated twice, with different offsets"
    return ""


def _readings(antenna: str, radome: str) -> list[tuple[str, str]]:
    """The (model, radome) that a name may mean: the radome may be typed after the model."""
    words, radome = antenna.upper().split(), radome.strip().upper()
    readings = [("".join(words), radome or NO_RADOME)]
    if len(words) > 1 and len(words[-1]) == _RADOME_LENGTH and radome in ("", NO_RADOME, words[-1]):
        readings.append(("".join(words[:-1]), words[-1]))
    return readings if words else []


def _squeeze(name: str) -> str:
    return name.replace(" ", "")


def _describe(catalogue: AntennaCatalogue, record: AntennaRecord, radome: str) -> str:
    file_name = (record.source or catalogue.source).replace("\\", "/").rpartition("/")[2]
    notes = [f"{record.model} {record.radome} in {file_name}"]
    if record.serial:
        notes.append(f"individual calibration of number {record.serial}")
    if record.radome != radome:
        notes.append(f"radome {radome} is not calibrated, so the bare antenna stands in")
    if catalogue.relative_to:
        notes.append(f"relative to {catalogue.relative_to}")
    return "; ".join(notes)
