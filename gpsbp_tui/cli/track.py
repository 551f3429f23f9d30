"""`gpsbp track`: a rover that moves, as panels or JSON."""

import argparse
from dataclasses import replace
from pathlib import Path

from gpsbp_tui.cli import shared
from gpsbp_tui.cli.base_and_rover import add_pair_options, print_with_inputs
from gpsbp_tui.cli.baseline_options import (
    baseline_settings,
    choose_files,
    with_antex,
)
from gpsbp_tui.cli.options import add_options, with_options
from gpsbp_tui.cli.title_block import job_details
from solver.core import InputError
from solver.export import NO_ROWS, TRACK_FORMATS, choose_formats, track_json, write_files
from solver.project import load_project_track, solve_project_track
from solver.sources import stop_table_of
from solver.track import Camera

EXAMPLES = """\
examples:
  gpsbp track --base base.ubx --rover walk.ubx --rover-height 2 --out stops.csv
  gpsbp track --base base.24o --rover walk.24o --nav brdc.24n --stops field-book.csv
  gpsbp track --base base.24o --rover drone.24o --nav brdc.24n --out path.pos --out events.csv
  gpsbp track 100_0004/ --base base.24o --out geo.txt
  gpsbp track --base base.ubx --rover wing.ubx --photos DCIM --camera-below 0.12 --out photos.csv

--out takes .csv (every epoch), stops.csv, events.csv, vectors.csv, .pos, .geojson, .kml,
.html, .txt, .json, and as `solve` does .points.csv, .pnezd.csv, .dxf, .gvx, .gps and .xml.
For photographs it takes geo.txt (OpenDroneMap), photos.csv (Metashape) and pix4d.csv.
Exit status: 0 pass or flag, 1 fail, 2 bad input, 130 interrupted."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.usage = "gpsbp track [PATH] [--base FILE] [--rover FILE] [--nav FILE] [options]"
    add_pair_options(
        parser,
        base="observations of the receiver that stands on the known mark",
        rover="observations of the receiver that moves",
    )
    about = "a table of name, start, end and pole_height; else the file's events, or the data, tell"
    parser.add_argument("--stops", type=Path, metavar="FILE", help=about)
    add_options(parser.add_argument_group("an aircraft's photographs"), Camera())
    # The field check's options are known, so that they can be refused with a reason.
    parser.add_argument("--watch", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--record", help=argparse.SUPPRESS)


def run(arguments: argparse.Namespace) -> int:
    shared.keep_freed_memory()
    if arguments.watch or arguments.record:
        raise InputError(
            "The field check is for a baseline",
            "--watch and --record wait until one mark has enough data, which a track never has.",
            "Run `gpsbp track` on the files as they are; they may still be growing.",
        )
    files_out = choose_formats(arguments.out, TRACK_FORMATS)
    project = choose_files(arguments, ())
    settings = baseline_settings(arguments, project)
    camera = with_options(arguments, Camera() if arguments.rover else project.camera)
    with shared.chosen_antex(arguments, project.antex) as antex, shared.terminal_progress() as bar:
        project = with_antex(arguments, project, antex)
        stops = None if arguments.rover else project.stops
        project = replace(project, settings=settings, stops=stops, camera=camera)
        data = load_project_track(project, bar)
        if arguments.stops:
            table = stop_table_of(arguments.stops, data.ends.rover, settings)
            project = replace(project, stops=table.spans)
        result = solve_project_track(data, project, bar)
    empty = []
    if files_out:
        from solver.report import of_track

        empty = write_files(of_track(result, job_details(arguments), arguments.stops), files_out)
    if arguments.json:
        print_with_inputs(track_json(result), result)
    else:
        from gpsbp_tui.panels.answer import REMEDY_OPTIONS
        from gpsbp_tui.panels.plots.moving import path_plan
        from gpsbp_tui.panels.sections import section_panel
        from gpsbp_tui.panels.style import panel
        from solver.report import track_sections

        sections = (
            section_panel(section, REMEDY_OPTIONS)
            for section in track_sections(result, brief=arguments.brief)
        )
        shared.print_panels(
            *([] if arguments.brief else [panel("Plan", path_plan(result))]), *sections
        )
    for path in arguments.out:
        if path in empty:
            shared.print_note(f"Wrote {path}{NO_ROWS}")
        elif not arguments.json:
            shared.print_note(f"Wrote {path}")
    return shared.exit_status(result.verdict)
