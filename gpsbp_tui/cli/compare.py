"""`gpsbp compare`: our vectors beside another program's, or beside known coordinates."""

import argparse
from dataclasses import replace
from pathlib import Path

from gpsbp_tui.cli import shared
from gpsbp_tui.cli.network_options import add_control_options, add_read_as_option, read_as_answers
from gpsbp_tui.cli.options import with_options
from solver.adjustment import compare_with_control, compare_with_vectors, read_control
from solver.coordinates import Grid
from solver.export import comparison_json
from solver.formats import read_vector_file

EXAMPLES = """\
examples:
  gpsbp compare report/result.json --vectors other-program.csv
  gpsbp compare report/vectors.csv --known published.csv
  gpsbp compare baseline.json --known grid.csv --control-crs 5186

The other program's table needs only the columns from,to,dx,dy,dz."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.usage = "gpsbp compare OURS... (--vectors FILE | --known FILE) [options]"
    parser.add_argument(
        "ours",
        type=Path,
        nargs="+",
        metavar="OURS",
        help="JSON or CSV from gpsbp solve or campaign, or any table of vectors",
    )
    reference = parser.add_mutually_exclusive_group(required=True)
    reference.add_argument("--vectors", type=Path, metavar="FILE", help="another program's vectors")
    reference.add_argument("--known", type=Path, metavar="FILE", help="a table of known points")
    add_read_as_option(parser)
    shared.add_json_option(parser)
    add_control_options(parser.add_argument_group("coordinate systems"))


def run(arguments: argparse.Namespace) -> int:
    read_as = read_as_answers(arguments)
    files = [read_vector_file(path, read_as) for path in arguments.ours]
    ours = [entry for file in files for entry in file.all_entries]
    notes = [note for file in files for note in file.notes]
    if arguments.vectors:
        theirs = read_vector_file(arguments.vectors, read_as)
        comparison = compare_with_vectors(ours, [entry.vector for entry in theirs.all_entries])
        notes += theirs.notes
    else:
        stations = [name for entry in ours for name in (entry.vector.base, entry.vector.rover)]
        known = read_control(
            arguments.known, with_options(arguments, Grid()), stations, read_as=read_as
        )
        comparison = compare_with_control(ours, known)
    comparison = replace(comparison, notes=(*comparison.notes, *notes))
    if arguments.json:
        shared.print_json(comparison_json(comparison))
    else:
        from gpsbp_tui.panels.comparison import comparison_panels

        shared.print_panels(*comparison_panels(comparison))
    return 0
