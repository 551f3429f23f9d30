"""NGS's GNSS Vector Exchange format, version 1.0. Times are GPS time."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from itertools import combinations
from pathlib import PurePath
from xml.etree.ElementTree import Element

import numpy as np

from solver.baseline import BaselineResult
from solver.core import (
    Floats,
    Vector,
    VectorCluster,
    __version__,
    decimal_year,
    leap_seconds,
    to_datetime,
)
from solver.export.exchange.correlations import correlated_sessions, dependent_factors
from solver.export.exchange.frames import ISO_NUMBERS, realisation
from solver.export.provenance import provenance_remarks
from solver.export.writing import NothingToExport
from solver.export.xml_tree import document, element
from solver.formats import PROPAGATED, set_ups_remark
from solver.observables import End
from solver.report import Survey, metres, satellites_used

_UNKNOWN = "Unknown"  # for text that the schema demands and the files do not give
_RADOME_LETTERS = 4
_SYSTEM_TAGS = {"G": "GPS", "R": "GLONASS", "E": "GALILEO", "J": "QZSS", "C": "BEIDOU"}


def gvx(survey: Survey) -> str:
    """The vectors in use. A POINT carries an antenna and its height, so each occupation is one."""
    if not (survey.observed and survey.span_ns and survey.epoch):
        raise NothingToExport(
            "Nothing for GVX",
            "GVX needs a baseline that did not fail, with its times and its equipment.",
            "Export a solved baseline, a campaign or a track with stops, or choose another format.",
        )
    system = _reference_system(survey, survey.epoch)
    placed = {
        "REFERENCE_SYSTEM_ID": str(system.findtext("ID")),
        "EPOCH": f"{decimal_year(survey.epoch):.4f}",
    }
    numbers: dict[tuple[str, str], int] = {}
    equipment, points = [], []
    vectors: list[Element] = []
    for vector, result in survey.observed:
        keys = list(zip((vector.base, vector.rover), vector.occupations, strict=True))
        for key, end in zip(keys, (result.base, result.rover), strict=True):
            if key not in numbers:
                numbers[key] = len(numbers) + 1
                equipment.append(_equipment(numbers[key], end))
                points.append(_point(numbers[key], key[0], end, survey, placed))
        vectors.append(
            _vector(len(vectors) + 1, numbers[keys[0]], numbers[keys[1]], vector, result)
        )
    remarks = provenance_remarks(survey)
    used = (line for line in survey.lines if line.result and not line.why_unused)
    for number, line in enumerate(used, 1):
        remarks.append(f"V{number}: {line.summary}. {set_ups_remark(line.vector)}")
    for (name, _), number in numbers.items():
        station = survey.stations[name]
        said = name, station.status, station.verdict, survey.descriptions.get(name)
        remarks.append(f"P{number}: {', '.join(filter(None, said))}")
    sessions = correlated_sessions(survey)
    identifiers = {vector: f"V{number}" for number, (vector, _) in enumerate(survey.observed, 1)}
    remarks += [f"S{number}: {PROPAGATED}" for number in range(1, len(sessions) + 1)]
    if dependent_factors(survey).keys() - {v for session in sessions for v in session.vectors}:
        remarks.append("Vectors that close a loop on the same points are not independent.")
    root = element(
        "GVX",
        *_heading(survey, survey.span_ns),
        system,
        *equipment,
        _setup(survey),
        *points,
        *vectors,
        *(_session(number, session, identifiers) for number, session in enumerate(sessions, 1)),
    )
    for remark in remarks:
        root.extend(element("", REMARK=remark))
    return document(root, VERSION="1.0")


def _heading(survey: Survey, span_ns: tuple[int, int]) -> list[Element]:
    now = _time(datetime.now(UTC).replace(tzinfo=None))
    return [
        element(
            "SOURCE_DATA",
            element("APPLICATION", NAME="gpsbp", VERSION=__version__),
            element("CONVERTED_BY", SOFTWARE_NAME="gpsbp", VERSION=__version__, CONVERTED_DATE=now),
            NAME=survey.title,
            CREATED_DATE=now,
        ),
        element(
            "PROJECT_INFORMATION",
            TITLE=survey.title,
            PARTY_CHIEF=survey.job.surveyor or _UNKNOWN,
            AGENCY=survey.job.organisation or _UNKNOWN,
            START_DATE=_time(to_datetime(span_ns[0])),
            END_DATE=_time(to_datetime(span_ns[1])),
        ),
    ]


def _reference_system(survey: Survey, epoch: datetime) -> Element:
    """The REFERENCE_SYSTEM element, whose ID is the datum's number in the ISO Geodetic Register.

    The register has no datum ensembles, so one realisation stands in for an ensemble.
    """
    code, name = realisation(survey.frame_code, survey.frame.name, epoch)
    number = ISO_NUMBERS.get(code or 0)
    ensemble = survey.frame.name
    remark = f"{name} stands for the datum ensemble {ensemble}." * (name != ensemble)
    if number is None:
        remark = f"{remark} The number of {name} in the ISO Geodetic Register is not known.".strip()
    return element(
        "REFERENCE_SYSTEM",
        element("LINEAR_UNIT", NAME="meters"),
        element("ANGULAR_UNIT", NAME="decimal degrees"),
        ID=number or "UNREGISTERED",
        **({"CODE": f"EPSG:{code}"} if code else {}),
        NAME=name,
        **({"REMARK": remark} if remark else {}),
    )


def _setup(survey: Survey) -> Element:
    return element(
        "SURVEY_SETUP",
        element("PROCESSING_SOFTWARE", NAME="gpsbp", VERSION=__version__),
        ID="STATIC",
        SOLUTION_TYPE="Post-processed",
        OPERATOR=survey.job.surveyor or _UNKNOWN,
    )


def _equipment(number: int, end: End) -> Element:
    header = end.header
    return element(
        "EQUIPMENT",
        element(
            "RECEIVER",
            TYPE=end.receiver or _UNKNOWN,
            SERIAL_NUMBER=header.receiver_serial or _UNKNOWN,
            FIRMWARE_VERSION=header.receiver_firmware or _UNKNOWN,
        ),
        element(
            "ANTENNA",
            TYPE=_igs_antenna(end.antenna),
            SERIAL_NUMBER=header.antenna_serial or _UNKNOWN,
        ),
        ID=f"E{number}",
    )


def _igs_antenna(name: str) -> str:
    """In 20 columns: the model in the first 15, and the radome in the last four."""
    words = name.upper().split()
    radome = words.pop() if len(words) > 1 and len(words[-1]) == _RADOME_LETTERS else "NONE"
    return f"{' '.join(words):<15} {radome}" if words else _UNKNOWN


def _point(number: int, name: str, end: End, survey: Survey, placed: dict[str, str]) -> Element:
    station = survey.stations[name]
    kinds = {"fixed": "Keyed-in", "approximate": "Code"}
    role = "" if station.held in ("plan", "height") else station.role
    solved = "Float" if station.status == "float" else "Fixed"
    kind = kinds.get(role, "Adjusted" if survey.adjustment else solved)
    latitude, longitude, height = map(format, survey.geodetic(station), ("z.10f", "z.10f", "z.4f"))
    coordinates = element(
        "COORDINATES",
        element(
            "GEODETIC_COORDINATES",
            LATITUDE=latitude,
            LONGITUDE=longitude,
            ELLIPSOIDAL_HEIGHT=height,
        ),
        element("GEOCENTRIC_COORDINATES", **dict(zip("XYZ", metres(station.xyz_m), strict=True))),
        *([_correlations(station.covariance_m2)] if station.covariance_m2.any() else []),
        **placed,
    )
    return element(
        "POINT",
        coordinates,
        ID=f"P{number}",
        NAME=name,
        EQUIPMENT_ID=f"E{number}",
        ARP_HEIGHT=f"{end.antenna_enu_m[2]:z.4f}",
        POINT_TYPE=kind,
    )


def _vector(number: int, base: int, rover: int, vector: Vector, result: BaselineResult) -> Element:
    start, end = to_datetime(result.start_ns), to_datetime(result.end_ns)
    used = [satellite.name[0] for satellite in result.satellites if satellite.used]
    counts = {tag: used.count(letter) for letter, tag in _SYSTEM_TAGS.items() if used}
    quality = element(
        "QUALITY_CONTROL",
        element("MASK", ELEVATION=result.settings.mask_deg),
        element("SATELLITE_USED", TOTAL=satellites_used(result), **counts),
        _orbit(result),
        EPOCHS_USED=result.epochs,
        **({"RMS": f"{result.phase_rms_m:.6f}"} if np.isfinite(result.phase_rms_m) else {}),
    )
    return element(
        "GNSS_VECTOR",
        element(
            "OBSERVATION_TIME", START=_time(start), END=_time(end), LEAP_SECONDS=leap_seconds(start)
        ),
        quality,
        element(
            "ECEF_DELTAS",
            **{
                f"D{axis}": f"{value:z.5f}"
                for axis, value in zip("XYZ", vector.dxyz_m, strict=True)
            },
        ),
        _correlations(vector.covariance_m2),
        ID=f"V{number}",
        INITIAL_POINT_ID=f"P{base}",
        TERMINAL_POINT_ID=f"P{rover}",
        SURVEY_SETUP_ID="STATIC",
    )


def _session(number: int, session: VectorCluster, identifiers: Mapping[Vector, str]) -> Element:
    """The correlations between each two of its vectors, row by row."""
    count, sigmas_m = len(session.vectors), np.sqrt(session.covariance_m2.diagonal())
    rho = (session.covariance_m2 / np.outer(sigmas_m, sigmas_m)).reshape(count, 3, count, 3)
    matrix = Element("CROSS_CORRELATION_MATRIX", ORDER="XYZ")
    for (row, one), (column, other) in combinations(enumerate(session.vectors), 2):
        values = ",".join(f"{value:z.9f}" for value in rho[row, :, column].flat)
        block = element("CCM_BLOCK", CORRELATIONS=values)
        block.attrib.update(VECTOR_ID_ROW=identifiers[one], VECTOR_ID_COL=identifiers[other])
        matrix.append(block)
    times = [to_datetime(time_ns) for v in session.vectors for time_ns in v.span_ns or ()]
    span = element("SESSION_TIME", START=_time(min(times)), END=_time(max(times)))
    node = element("SESSION", span, matrix)
    node.attrib.update(ID=f"S{number}", TOTAL_VECTORS=str(count))
    return node


def _orbit(result: BaselineResult) -> Element:
    """The ORBIT element. Only an IGS file name tells the kind of a precise product."""
    names = [PurePath(source).name for source in result.orbit_files]
    precise = [name for name in names if re.search(r"\.(sp3|eph)", name, re.IGNORECASE)]
    if not precise:
        return element("ORBIT", TYPE="Broadcast", SOURCE="Broadcast")
    kinds = {"^igu|ULT_": "Ultra-rapid predicted half", "^igr|RAP_": "Rapid"}
    kind = next((k for sign, k in kinds.items() if re.search(sign, precise[0], re.I)), "Final")
    return element("ORBIT", TYPE=kind, SOURCE=", ".join(precise))


def _correlations(covariance_m2: Floats) -> Element:
    sigmas = np.sqrt(np.maximum(np.diag(covariance_m2), 0))
    rho = covariance_m2 / np.maximum(np.outer(sigmas, sigmas), np.finfo(float).tiny)
    return element(
        "CORRELATION_MATRIX",
        **{f"SD{axis}": f"{sigma:.9f}" for axis, sigma in zip("XYZ", sigmas, strict=True)},
        **{f"P{'XYZ'[i]}{'XYZ'[j]}": f"{rho[i, j]:z.9f}" for i, j in ((0, 1), (0, 2), (1, 2))},
    )


def _time(moment: datetime) -> str:
    """To the nearest hundredth of a second."""
    return (moment + timedelta(milliseconds=5)).isoformat(timespec="milliseconds")[:-1]
