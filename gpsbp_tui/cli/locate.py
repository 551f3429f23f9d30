"""`gpsbp locate`: one receiver's position, as panels or JSON."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gpsbp_tui.cli import shared
from gpsbp_tui.cli.options import add_options, first_epoch, has_times, with_options
from gpsbp_tui.cli.title_block import add_job_options, job_details
from gpsbp_tui.fields import GENERAL_FIELDS
from solver.core import (
    BETWEEN_RECEIVERS,
    GPS_EPOCH,
    Settings,
    StationSettings,
    portion,
)
from solver.export import FORMATS, choose_formats, located_survey_json, location_json, write_files
from solver.formats import ORBIT_KINDS, sniff
from solver.locate import LocationResult, solve_location
from solver.report import location_inputs
from solver.sources import load_location

if TYPE_CHECKING:
    from solver.report import Survey

EXAMPLES = """\
examples:
  gpsbp locate mark.24o --nav orbits.sp3 clocks.clk biases.bia --antex igs20.atx
  gpsbp locate mark.ubx --height 1.8 --antenna 'TRM57971.00 NONE' --antex igs20.atx
  gpsbp locate mark.24o --nav orbits.sp3 --crs 25832 --out report.html

Precise orbits and clocks give centimetres in some hours; broadcast orbits give decimetres.
The position is in the frame of the orbits, at the epoch of the observations.
Exit status: 0 pass or flag, 1 fail, 2 bad input, 130 interrupted."""
READING_SHARE = 0.5  # of the progress bar
FIELDS = tuple(field for field in GENERAL_FIELDS if field.declared.name not in BETWEEN_RECEIVERS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.usage = "gpsbp locate FILE... [--nav FILE]... [--antex FILE] [options]"
    about = "the observations of one receiver on one mark"
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help=about)
    about = "navigation, SP3, clock, bias, ERP, IONEX or BLQ files, told by content; may repeat"
    parser.add_argument(
        "--nav",
        "--ionex",
        "--blq",
        action="extend",
        nargs="+",
        default=[],
        metavar="FILE",
        help=about,
    )
    shared.add_output_options(parser)
    shared.add_settings_options(parser, only=FIELDS)
    add_options(parser.add_argument_group("corrections to the file's header"), StationSettings())
    grid = parser.add_argument_group("the grid")
    about = "the system of the results, by its name or its EPSG code (default: the UTM zone)"
    grid.add_argument("--crs", metavar="EPSG", help=about)
    shared.add_geoid_options(grid, "a GeoTIFF or GTX grid, for heights above sea level")
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> int:
    shared.keep_freed_memory()
    files_out = choose_formats(arguments.out, FORMATS)
    arguments.files, arguments.nav = _by_content(arguments.files, [*map(Path, arguments.nav)])
    # If no file has an epoch, any day will do: reading them then explains the trouble.
    day = (first_epoch(arguments.files) or GPS_EPOCH) if has_times(arguments, FIELDS) else None
    settings = with_options(arguments, Settings(), day)
    settings = replace(settings, rover=with_options(arguments, StationSettings()))
    with shared.chosen_antex(arguments) as antex, shared.terminal_progress() as bar:
        calibrations = [*arguments.more_antex, antex] if antex else None
        reading, solving = portion(bar, 0, READING_SHARE), portion(bar, READING_SHARE, 1)
        files = arguments.files, arguments.nav, calibrations
        data = load_location(*files, settings=settings, progress=reading)
        result = solve_location(data, settings, solving)
    on_grid = arguments.crs or arguments.geoid or arguments.geoid_error
    if arguments.json and not (files_out or on_grid):
        shared.print_json(location_json(result) | shared.inputs_json(location_inputs(result)))
        return shared.exit_status(result.verdict)
    survey = _survey(result, arguments)
    write_files(survey, files_out)
    if arguments.json:
        shared.print_json(located_survey_json(survey) | shared.inputs_json(survey.inputs))
    else:
        from gpsbp_tui.panels.sections import section_panel
        from solver.report import location_sections

        shared.print_panels(*map(section_panel, location_sections(survey, brief=arguments.brief)))
        for path in arguments.out:
            shared.print_note(f"Wrote {path}")
    return shared.exit_status(survey.verdict)


def _by_content(files: list[Path], orbits: list[Path]) -> tuple[list[Path], list[Path]]:
    """Sorts the files into observations and orbits by their content.

    The user may have left out --nav, or put it before all the files.
    """

    def holds_orbits(path: Path) -> bool:  # a pipe can be read only once
        return path.is_file() and all(found.kind in ORBIT_KINDS for found in sniff(path))

    unsorted, orbits = (files, orbits) if files else (orbits, [])
    more = [path for path in unsorted if holds_orbits(path)]
    return [path for path in unsorted if path not in more], orbits + more


def _survey(result: LocationResult, arguments: argparse.Namespace) -> "Survey":
    from solver.report import of_location

    return of_location(result, job_details(arguments), shared.given_grid(arguments, arguments.crs))
