"""`gpsbp fetch`: get the orbits, calibrations, grids and reference station that a job lacks."""

import argparse
import itertools
import math
from dataclasses import asdict, replace
from pathlib import Path

from gpsbp_tui.cli import shared
from solver.campaign import CampaignProject
from solver.coordinates import Grid
from solver.core import DAY_NS, InputError, to_ns
from solver.formats import parse_time, printable, write_atomically
from solver.project import (
    FARTHEST_STATION_M,
    NEAREST,
    Delivery,
    deliver,
    lacks,
    load_project,
    names_project,
    plan_delivery,
    read_holdings,
    with_lists,
)
from solver.report import delivery_findings
from solver.sources import Fetched, Fetcher, parse_station_code, read_archive_table

EXAMPLES = """\
examples:
  gpsbp fetch field/                    orbits and calibrations, into the folder
  gpsbp fetch field/ --station HERS     and a reference station's observations
  gpsbp fetch field/ --station nearest  those of the nearest station that has any
  gpsbp fetch --crs 27700+5701          before a trip: the ANTEX file and the grids

This is the only command that downloads. What it gets is kept, and serves later jobs offline.
Exit status: 0 the job has what it needs, 1 something did not come, 2 bad input."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    add = parser.add_argument
    add("paths", nargs="*", type=Path, metavar="PATH", help="folders, files or a project")
    add(
        "--station",
        action="append",
        default=[],
        metavar="CODE",
        help="a reference station (HERS or HERS00GBR), or `nearest` with data; may repeat",
    )
    far = f"take a station even if it is over {FARTHEST_STATION_M / 1000:.0f} km from the job"
    add("--allow-far", action="store_true", help=far)
    add(
        "--clocks",
        action="store_true",
        help="get precise clocks and biases, as for a lone receiver",
    )
    add("--nearest", action="store_true", help="list the nearest stations, as for a lone receiver")
    add(
        "--date",
        action="append",
        default=[],
        help="a day to serve without files, or that of an RTCM log",
    )
    add("--crs", help="the system of the results, for its geoid and datum grids")
    add("--control-crs", metavar="CRS", help="the system of the control, likewise")
    add(
        "--into",
        type=Path,
        metavar="DIR",
        help="where the job's copies go; by default its own folder",
    )
    add("--plan", action="store_true", help="say what would be fetched, and touch no network")
    add("--offline", action="store_true", help="use only what was fetched before")
    add(
        "--archives",
        type=Path,
        metavar="FILE",
        help="a table of archives, in place of the user's own",
    )
    shared.add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    paths, grid = _job(arguments)
    codes = [
        NEAREST if code.upper() == NEAREST else parse_station_code(code)
        for code in arguments.station
    ]
    reach_m = math.inf if arguments.allow_far else FARTHEST_STATION_M
    days_ns = [to_ns(parse_time(date)) // DAY_NS * DAY_NS for date in arguments.date]
    with shared.terminal_progress() as progress:
        holdings = read_holdings(
            paths, () if paths else days_ns, next(iter(days_ns), None), progress
        )
    if not holdings.spans_ns and (paths or codes):
        cause = f"{paths[0]} holds no observations." if paths else "A station needs a day."
        raise InputError("Nothing to fetch for", cause, "Give the field files, or a --date.")
    folder = arguments.into or next((p if p.is_dir() else p.parent for p in paths), None)

    with Fetcher(read_archive_table(arguments.archives), offline=arguments.offline) as fetcher:
        wants = lacks(holdings, codes, grid, clocks=arguments.clocks)
        offer = arguments.nearest or (holdings.lacks_base and not codes)
        wants = with_lists(wants, holdings, fetcher) if codes or offer else wants
        delivery = plan_delivery(wants, fetcher)
        if not arguments.plan:
            if not arguments.json and any(item.status == "planned" for item in delivery.items):
                _show(delivery, "To fetch")
            with shared.terminal_progress() as progress:
                delivery = deliver(wants, holdings, fetcher, folder, progress, reach_m=reach_m)
    control = _write_control(delivery, folder) if folder else None
    if arguments.json:
        shared.print_json(_as_json(delivery, control))
    else:
        _show(delivery, "To fetch" if arguments.plan else "Fetched", nearest=offer)
        _say_what_next(delivery, folder, control, offer)
    return 1 if delivery.failures else 0


def _job(arguments: argparse.Namespace) -> tuple[list[Path], Grid]:
    paths: list[Path] = []
    grid = Grid()
    for path in arguments.paths:
        if not names_project(path):
            paths.append(path)
        elif isinstance(project := load_project(path), CampaignProject):
            paths, grid = [*paths, *project.inputs, *filter(None, [project.antex])], project.grid
        else:
            paths += [*project.rover, *project.base, *project.orbits, *project.antex_files]
    crs, control_crs = arguments.crs or grid.crs, arguments.control_crs or grid.control_crs
    return paths, replace(grid, crs=crs, control_crs=control_crs)


def _write_control(delivery: Delivery, folder: Path) -> Path | None:
    """Writes the fetched stations' marks as a table for `--control`, under an unused name."""
    if not (marks := delivery.marks()):
        return None
    rows = [",".join([s.code, *(f"{value:.4f}" for value in xyz_m)]) for s, xyz_m in marks.items()]
    remarks = [f"# {printable(station.provenance)}" for station in marks]
    content = "\n".join([*remarks, "station,x,y,z", *rows, ""])
    stem = "-".join(station.code for station in marks)
    names = (folder / f"{stem}-control{f'-{n}' * (n > 1)}.csv" for n in itertools.count(1))
    path = next(p for p in names if not p.exists() or p.read_bytes() == content.encode())
    write_atomically(path, content)
    return path


def _show(delivery: Delivery, title: str, *, nearest: bool = False) -> None:
    from gpsbp_tui.panels.sections import findings_table, section_panel
    from solver.report import Section, delivery_table, reference_table

    panels = [section_panel(Section(title, [delivery_table(delivery)]))]
    if nearest and delivery.nearest:
        panels.append(
            section_panel(Section("Nearest stations", [reference_table(delivery.nearest)]))
        )
    shared.print_panels(*panels, findings_table(delivery_findings(delivery)))


def _say_what_next(
    delivery: Delivery, folder: Path | None, control: Path | None, offer: bool
) -> None:
    if paths := delivery.paths("broadcast", "precise", "antex", "observations"):
        shared.print_note("The files are in " + ", ".join({str(p.parent): 0 for p in paths}))
    for station, xyz_m in delivery.marks().items():
        shared.print_note(f"The mark of {station.provenance}:")
        shared.print_note(f"  --base-xyz {' '.join(f'{value:.4f}' for value in xyz_m)}")
    for code, distance_m in delivery.distances_m().items():
        shared.print_note(f"{code} is {distance_m / 1000:,.1f} km from the job.")
    if control:
        shared.print_note(f"Next: gpsbp campaign {folder} --control {control}")
    elif delivery.paths("observations"):
        shared.print_note("No list has that station's coordinates: get them from its operator.")
    elif delivery.nearest and (
        offer or any(i.want.kind == "observations" for i in delivery.failures)
    ):
        first = delivery.nearest[0].code
        shared.print_note(f"For a base, fetch again with --station {first}, or --station nearest.")


def _as_json(delivery: Delivery, control: Path | None) -> dict[str, object]:
    return {
        "format": "gpsbp-fetch",
        "format_version": 1,
        "items": [_item_json(item) for item in delivery.items],
        "nearest": [asdict(station) for station in delivery.nearest],
        "stations": [asdict(s) | {"mark_xyz_m": xyz_m} for s, xyz_m in delivery.marks().items()],
        "control": str(control) if control else None,
        "findings": [asdict(finding) for finding in delivery_findings(delivery)],
    }


def _item_json(item: Fetched) -> dict[str, object]:
    files = zip(item.files, item.paths, strict=True)
    return {
        "kind": item.want.kind,
        "wanted": item.want.title,
        "status": item.status,
        "product": item.series.title if item.series else None,
        "host": item.host or None,
        "size_bytes": item.size_bytes,
        "files": [{"path": str(path), "url": f.url, "sha256": f.sha256} for f, path in files],
    }
