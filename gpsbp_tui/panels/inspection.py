"""What is in a file, and how good it is."""

import math
from pathlib import PurePath

from rich.console import Group, RenderableType
from rich.text import Text

from gpsbp_tui.advice import worded
from gpsbp_tui.panels.listing import Listing, ListingColumn
from gpsbp_tui.panels.style import MUTED, facts, panel, satellite_style, text
from solver.core import (
    SECOND_NS,
    SYSTEM_NAMES,
    Station,
    format_duration,
    format_span,
    format_time,
    to_geodetic,
)
from solver.formats import LOG_FORMATS, FileKind, counted
from solver.quality import FileReport, ObservationReport, OrbitReport, SatelliteReport
from solver.report import number

Rows = list[tuple[str, RenderableType]]

KINDS = {
    "obs": "RINEX {} observations",
    "nav": "RINEX {} navigation",
    "sp3": "SP3-{} precise orbits",
    "clock": "RINEX {} precise clocks",
    "bias": "Bias-SINEX {} signal biases",
    "erp": "IGS earth rotation parameters",
    "antex": "ANTEX {} calibrations",
    "ionex": "IONEX {} ionosphere maps",
    "blq": "BLQ ocean loading coefficients",
}
LISTED = 5  # gaps and events that are named; the rest are counted
PASS_CELLS = 16


def head_facts(found: FileKind) -> RenderableType:
    """What the first kilobytes tell."""
    if found.problem:
        problem = found.problem.replace(found.source, PurePath(found.source).name)
        return Group(text(problem), text(worded(found.remedy), MUTED))
    rows: Rows = [("Kind", _kind(found.kind, found.version))]
    if found.station:
        rows += _station_rows(found.station)
    if found.first_epoch_ns is not None:
        rows.append(("Start", format_time(found.first_epoch_ns)))
    return facts(rows)


def report_facts(report: FileReport) -> RenderableType:
    packing = f" ({', '.join(report.packing)})" if report.packing else ""
    rows: Rows = [("Kind", _kind(report.kind, report.version) + packing)]
    if report.observations:
        rows += _station_rows(report.observations.station)
    if report.start_ns is not None and report.end_ns is not None:
        length = format_duration((report.end_ns - report.start_ns) / SECOND_NS)
        rows.append(("Start", format_time(report.start_ns)))
        rows.append(("End", f"{format_time(report.end_ns)}, {length}"))
    if report.observations:
        rows += _observation_rows(report.observations)
    if report.orbits:
        rows += _orbit_rows(report.orbits)
    if antennas := report.antennas:
        relative = f"relative to {antennas.relative_to}" if antennas.relative_to else "absolute"
        rows += [
            ("Receivers", counted(len(antennas.receiver_antennas), "antenna")),
            ("Satellites", counted(antennas.satellite_antennas, "antenna")),
            ("Values", relative),
        ]
    return facts(
        [*rows, *(("! Warning", text(worded(words), "yellow")) for words in report.warnings)]
    )


def report_panel(report: FileReport) -> RenderableType:
    parts = [report_facts(report)]
    if report.observations:
        parts += [Text(), quality_listing(report)]
    return panel(PurePath(report.source).name, *parts)


def quality_listing(report: FileReport) -> Listing:
    satellites = report.observations.satellites if report.observations else ()
    return Listing(
        [
            ListingColumn("Sat"),
            ListingColumn("In view\nstart → end", cells=PASS_CELLS),
            *(ListingColumn(title, True) for title in ("Epochs", "Complete", "Gaps", "Slips")),
            ListingColumn("Multipath\nm", True),
            ListingColumn("Strength\ndB-Hz", True),
            ListingColumn("Signals", spare=1),
        ],
        [
            (
                Text(satellite.satellite, satellite_style(satellite.satellite)),
                _passes(satellite, report),
                str(satellite.epochs),
                _share(satellite.completeness),
                *(
                    Text(str(n), "yellow" if n else MUTED)
                    for n in (satellite.gaps, satellite.slips)
                ),
                _known(satellite.multipath_m, ".2f"),
                _known(satellite.strength_dbhz, ".1f"),
                " ".join(signal.name for signal in satellite.signals),
            )
            for satellite in satellites
        ],
    )


def _kind(kind: str, version: str) -> str:
    words = KINDS[kind].format(version)
    return words.removeprefix("RINEX ") if version in LOG_FORMATS else words


def _station_rows(station: Station) -> Rows:
    antenna = f"{station.antenna} {station.radome}".strip()
    position = "not stated"
    if station.approximate_xyz_m:
        position = "{:.5f}°, {:.5f}°, {:.0f} m".format(*to_geodetic(station.approximate_xyz_m))
        position += f" ({station.position_source})" * bool(station.position_source)
    return [
        ("Marker", text(station.marker or "not stated", "bold")),
        ("Receiver", station.receiver or "not stated"),
        ("Antenna", antenna or "not stated"),
        ("Height", f"{station.antenna_enu_m[2]:.4f} m" if station.height_known else "not stated"),
        ("Position", position),
    ]


def _observation_rows(report: ObservationReport) -> Rows:
    rate = f"{report.epochs:,} at {report.interval_s:g} s, {_share(report.completeness)} complete"
    gaps = [
        f"{format_time(gap.start_ns, date=False)} "
        f"({format_duration((gap.end_ns - gap.start_ns) / SECOND_NS)})"
        for gap in report.gaps
    ]
    rows: Rows = [("Epochs", rate), ("Gaps", _some(gaps)), ("Slips", f"{report.slips:,}")]
    for letter, observables in report.signals.items():
        count = sum(satellite.satellite[0] == letter for satellite in report.satellites)
        rows.append((f"{SYSTEM_NAMES.get(letter, letter)} ×{count}", " ".join(observables)))
    if len(report.occupations) > 1:
        rows += [
            (
                "Moving" if part.moving else "Occupation",
                f"{part.station.marker}, height {part.station.antenna_enu_m[2]:.4f} m, "
                f"{format_span(part.start_ns, part.end_ns)}",
            )
            for part in report.occupations
        ]
    if report.events:
        events = [f"{format_time(e.time_ns, date=False)} (flag {e.flag})" for e in report.events]
        rows.append(("Events", _some(events)))
    return rows


def _orbit_rows(report: OrbitReport) -> Rows:
    rows: Rows = [
        (
            f"{SYSTEM_NAMES.get(part.system, part.system)} ×{len(part.satellites)}",
            f"{counted(part.records, 'record')}, {format_span(part.start_ns, part.end_ns)}",
        )
        for part in report.systems
    ]
    if report.epochs is not None:
        rows += [
            ("Epochs", f"{report.epochs:,} at {report.interval_s or 0:g} s"),
            ("Frame", report.frame),
        ]
    else:
        rows.append(("Ionosphere", "has GPS's model" if report.has_ionosphere else "no model"))
    if report.unused:
        rows.append(("Not needed", ", ".join(f"{n:,} {kind}" for kind, n in report.unused.items())))
    return rows


def _passes(satellite: SatelliteReport, report: FileReport) -> Text:
    start_ns = report.start_ns or 0
    span_ns = (report.end_ns or 0) - start_ns + 1
    cells = [" "] * PASS_CELLS
    for ends_ns in satellite.passes:
        first, last = ((time_ns - start_ns) * PASS_CELLS // span_ns for time_ns in ends_ns)
        cells[first : last + 1] = "━" * (last + 1 - first)
    return Text("".join(cells), satellite_style(satellite.satellite))


def _some(items: list[str]) -> str:
    more = f" and {len(items) - LISTED:,} more" if len(items) > LISTED else ""
    return ", ".join(items[:LISTED]) + more or "none"


def _share(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{math.floor(1000 * share + 1e-9) / 10:g}%"


def _known(value: float | None, spec: str) -> str:
    return number(math.nan if value is None else value, spec)
