"""`gpsbp transform`: points from one coordinate system to another."""

import argparse
from dataclasses import asdict
from pathlib import Path

from gpsbp_tui.cli import shared
from gpsbp_tui.cli.network_options import add_read_as_option, read_as_answers
from solver.coordinates import Converted, search_systems, transform
from solver.core import InputError
from solver.export import transformation_json
from solver.formats import parse_number, write_atomically

MOST_SYSTEMS = 40
EXAMPLES = """\
examples:
  gpsbp transform points.csv --to EPSG:5186 --geoid KNGeoid18.gtx
  gpsbp transform old.csv --from 5174 --to 5186 --out new.csv
  gpsbp transform job.txt --columns PNEZD --from Lambert-93 --to 4171
  gpsbp transform itrf.csv --from 7789 --to 7842 --epoch 2024.5
  gpsbp transform --point "37.27551 127.05424 83.8" --to 5186
  gpsbp transform rtk.csv --fit shift --common true-base.csv
  gpsbp transform points.csv --fit helmert --common old.csv --to 5174
  gpsbp transform points.csv --fit site --common site.csv

A table has a station column and x,y,z, or latitude,longitude,height, or
easting,northing,height. A system is an EPSG code or a name; --find lists the
systems that some words fit. Nothing is fetched from the network."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.usage = "gpsbp transform (POINTS | --point TEXT | --find WORDS) [--to EPSG] [options]"
    given = parser.add_mutually_exclusive_group(required=True)
    given.add_argument("points", type=Path, nargs="?", metavar="POINTS", help="a table of points")
    given.add_argument(
        "--point",
        nargs="+",
        metavar="TEXT",
        help="one point; with --from, in that system's axis order",
    )
    given.add_argument("--find", nargs="+", metavar="WORD", help="list systems by name or place")
    add = parser.add_argument
    add("--from", dest="source", metavar="EPSG", help="the points' system (default: WGS 84)")
    add("--to", dest="target", metavar="EPSG", help="the system wanted (default: the UTM zone)")
    add("--epoch", metavar="YEAR", help="of the results, for velocities and shifts that vary")
    add(
        "--geoid", type=Path, metavar="FILE", help="give orthometric heights by this GeoTIFF or GTX"
    )
    add("--from-geoid", type=Path, metavar="FILE", help="the given heights are above this geoid")
    add("--from-epoch", metavar="YEAR", help="of the given points, if their table has no column")
    add("--columns", metavar="ORDER", help="of a file without a header: PNEZD, or name,lat,lon,h")
    add("--heights", metavar="KIND", help="what the given heights are: sea level, ellipsoidal, ft")
    add(
        "--fit",
        choices=("shift", "helmert", "site"),
        help="fit a plain shift, seven parameters, or a local site grid",
    )
    add("--common", type=Path, metavar="FILE", help="for --fit: some of the points, as wanted")
    add("--out", type=Path, metavar="FILE", help="also write the points as CSV")
    add_read_as_option(parser)
    shared.add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.find:
        return _find(" ".join(arguments.find), arguments.json)
    converted = transform(
        {"point": " ".join(arguments.point)} if arguments.point else arguments.points,
        arguments.target,
        source=arguments.source,
        epoch=_number(arguments, "epoch"),
        geoid=arguments.geoid,
        source_epoch=_number(arguments, "from-epoch"),
        source_geoid=arguments.from_geoid,
        columns=arguments.columns,
        heights=arguments.heights,
        fit=arguments.fit,
        common=arguments.common,
        read_as=read_as_answers(arguments),
    )
    if arguments.out:
        _write(converted, arguments)
    if arguments.json:
        shared.print_json(transformation_json(converted, converted.fit))
    else:
        from gpsbp_tui.panels.adjustment import transformation_panels

        shared.print_panels(*transformation_panels(converted, converted.fit))
    return 0


def _find(words: str, as_json: bool) -> int:
    matches = search_systems(words, MOST_SYSTEMS)
    if not matches:
        raise InputError("Unknown system", f"No system fits '{words}'.", "Try fewer words.")
    if as_json:
        shared.print_json({"systems": [asdict(match) for match in matches]})
    else:
        print("\n".join(f"{match.code:11} {match.name} [{match.kind}]" for match in matches))
    return 0


def _write(converted: Converted, arguments: argparse.Namespace) -> None:
    from solver.export import converted_csv

    inputs = (arguments.points, arguments.common, arguments.geoid, arguments.from_geoid)
    if any(path and path.resolve() == arguments.out.resolve() for path in inputs):
        raise InputError(
            "Would replace an input", f"{arguments.out} is an input.", "Choose another name."
        )
    write_atomically(arguments.out, converted_csv(converted))


def _number(arguments: argparse.Namespace, option: str) -> float | None:
    typed = getattr(arguments, option.replace("-", "_"))
    try:
        return None if typed is None else parse_number(typed)
    except InputError as error:
        raise InputError(error.title, f"--{option}: {error.cause}", error.remedy) from None
