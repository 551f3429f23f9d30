"""Antenna calibrations as an ANTEX file gives them."""

from collections.abc import Callable, Mapping, Sequence

from solver.core.errors import InputError
from solver.core.records import Floats, inner_record
from solver.core.remarks import Accounted, Remark


@inner_record
class FrequencyCalibration:
    """One antenna on one frequency."""

    offset_m: tuple[float, float, float]  # north, east, up; x, y, z for a satellite
    zenith_deg: Floats  # (zenith,) evenly spaced
    variation_m: Floats  # (azimuth, zenith) evenly from 0° to 360°; one row if it has no azimuths


@inner_record
class AntennaRecord:
    """One calibration, its numbers not yet read: a file holds hundreds and a baseline needs two."""

    model: str  # upper case
    radome: str  # `NONE` if blank
    serial: str  # empty for the mean of a type; `G05` for a satellite
    is_satellite: bool
    read_bands: Callable[[], Mapping[str, FrequencyCalibration]]  # by band; may raise InputError
    valid_ns: tuple[int | None, int | None] = (None, None)  # GPS time; None is open-ended
    source: str = ""  # its file


@inner_record
class AntennaCatalogue(Accounted):
    """The calibrations of one file, or of several."""

    source: str  # of several, the one that prevails
    version: str
    records: tuple[AntennaRecord, ...]
    relative_to: str = ""  # the reference antenna of a relative file; empty if absolute
    remarks: tuple[Remark, ...] = ()
    merged_from: tuple[str, ...] = ()
    satellite_model: str = ""  # the IGS's series that its satellites belong to: `IGS20`
    lost: tuple[str, ...] = ()  # the model of each record that was skipped; empty if unknown

    @property
    def sources(self) -> tuple[str, ...]:
        return self.merged_from or (self.source,)


def merge_catalogues(catalogues: Sequence[AntennaCatalogue]) -> AntennaCatalogue:
    """Several files as one. Of two records for one antenna, the later file's prevails."""
    last = catalogues[-1]
    if len(catalogues) == 1:
        return last
    if unlike := [each for each in catalogues if each.relative_to != last.relative_to]:
        kinds = [
            f"{each.source} is "
            + (f"relative to {each.relative_to}" if each.relative_to else "absolute")
            for each in (unlike[0], last)
        ]
        raise InputError(
            "Calibrations that do not mix",
            f"{kinds[0]} and {kinds[1]}. Together they would put heights off by centimetres.",
            "Use absolute calibrations alone.",
        )
    records: list[AntennaRecord] = []
    for catalogue in catalogues:
        superseded = set(map(_identity, catalogue.records))
        records = [each for each in records if _identity(each) not in superseded]
        records += catalogue.records
    return AntennaCatalogue(
        last.source,
        last.version,
        tuple(records),
        last.relative_to,
        tuple(remark for each in catalogues for remark in each.remarks),
        tuple(source for each in catalogues for source in each.sources),
        next((each.satellite_model for each in catalogues[::-1] if each.satellite_model), ""),
        tuple(model for each in catalogues for model in each.lost),
    )


def _identity(record: AntennaRecord) -> tuple[object, ...]:
    return record.model, record.radome, record.serial, record.valid_ns[0]
