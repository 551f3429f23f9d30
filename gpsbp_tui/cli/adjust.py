"""`gpsbp adjust`: vectors and control to coordinates."""

import argparse
from pathlib import Path

from gpsbp_tui.cli import shared
from gpsbp_tui.cli.network_options import (
    add_hold_options,
    add_network_options,
    add_read_as_option,
    hold_options,
    note_written,
    read_as_answers,
    split_names,
)
from gpsbp_tui.cli.options import add_options, with_options
from gpsbp_tui.cli.title_block import add_job_options, job_details
from gpsbp_tui.fields import FIELDS
from solver.adjustment import AdjustmentSettings, adjust_files
from solver.coordinates import Grid
from solver.core import InputError, Settings, tolerance_of
from solver.export import FORMATS, adjusted_files_json, export_adjustment

EXAMPLES = """\
examples:
  gpsbp adjust vectors.csv --control control.csv
  gpsbp adjust vectors.csv --control grid.csv --control-crs 5186 --crs 5186
  gpsbp adjust vectors.csv --control benchmarks.csv --height-fit plane
  gpsbp adjust vectors.csv --site site.csv
  gpsbp adjust day1.json day2.json --control control.csv --out report/

The plainest tables, in metres and square metres:
  vectors  from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz
  control  station,x,y,z
A session column marks vectors observed together. Control with the columns
sx,sy,sz is weighted; without them it is held fixed. An empty height makes a
point plan-only, and a height alone makes it a benchmark."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.usage = "gpsbp adjust VECTORS... --control FILE [options]"
    parser.add_argument(
        "vectors",
        type=Path,
        nargs="+",
        metavar="VECTORS",
        help="a table of vectors, GVX, DynaML, Star*Net, or JSON from gpsbp solve or campaign",
    )
    parser.add_argument("--control", type=Path, metavar="FILE", help="a table of known points")
    add_hold_options(parser)
    add_read_as_option(parser)
    shared.add_json_option(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="write reports and exchange files")
    parser.add_argument(
        "--formats",
        metavar="LIST",
        help=f"only these: {', '.join(f for f in FORMATS if f != 'gvx')}",
    )
    group = add_network_options(parser, AdjustmentSettings())
    add_options(group, Settings(), [f for f in FIELDS if f.key.startswith("tolerance")])
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.formats and not arguments.out:
        raise InputError("Incomplete options", "--formats has nowhere to write.", "Add --out DIR.")
    result = adjust_files(
        arguments.vectors,
        arguments.control,
        settings=with_options(arguments, AdjustmentSettings()),
        grid=with_options(arguments, Grid()),
        tolerance=tolerance_of(with_options(arguments, Settings())),
        job=job_details(arguments),
        read_as=read_as_answers(arguments),
        **hold_options(arguments),
    )
    formats = split_names([arguments.formats]) if arguments.formats else None
    written = export_adjustment(result, arguments.out, formats) if arguments.out else None
    if arguments.json:
        shared.print_json(adjusted_files_json(result))
    else:
        from gpsbp_tui.panels.adjustment import adjustment_panels
        from solver.report import loosened_in

        panels = adjustment_panels(
            result.adjustment,
            result.coordinates,
            result.control_tables,
            loosened=loosened_in(result),
        )
        shared.print_panels(*panels)
    if written:
        note_written(arguments.out, written)
    return shared.exit_status(result.verdict)
