"""`gpsbp solve`: one baseline, as panels or JSON."""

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
from gpsbp_tui.cli.title_block import job_details
from solver.baseline import BaselineResult
from solver.core import InputError, portion
from solver.export import baseline_json
from solver.project import READING_SHARE, BaselineProject, load_files, solve_and_confirm
from solver.sources import StreamAddress, names_stream, parse_address

EXAMPLES = """\
examples:
  gpsbp solve --base base.24o --rover rover.24o --nav brdc.24n
  gpsbp solve --base base.zip --rover rover.zip --antex igs20.atx --out report.html
  gpsbp solve line.toml --mask 20 --exclude G05 --json
  gpsbp solve field/ --watch
  gpsbp solve --watch --base ntrip://me@caster.example:2101/MOUNT --rover /dev/ttyACM0

Streams: serial://PORT:BAUD (or only the port), tcp://HOST:PORT, ntrip://USER@HOST:PORT/MOUNT.
A caster's password is asked for, or taken from GPSBP_NTRIP_PASSWORD or .netrc.

Exit status: 0 pass or flag, 1 fail, 2 bad input, 130 interrupted."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.usage = "gpsbp solve [PATH] [--base FILE] [--rover FILE] [--nav FILE] [options]"
    add_pair_options(
        parser,
        base="observations at the known mark; with --watch, also a stream",
        rover="observations at the new mark; with --watch, also a stream",
    )
    parser.add_argument(
        "--watch", action="store_true", help="solve again as the files grow, until there is enough"
    )
    parser.add_argument(
        "--record",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="the folder for recorded streams and the day's list; by default the present one",
    )
    parser.add_argument(
        "--add-point", action="store_true", help="with --watch: put this point in the day's list"
    )
    parser.add_argument(
        "--send-position",
        action="store_true",
        help="with --watch: let the caster have the rover's position, as VRS needs",
    )


def run(arguments: argparse.Namespace) -> int:
    shared.keep_freed_memory()
    if (arguments.add_point or arguments.send_position) and not arguments.watch:
        cause = "--add-point and --send-position belong to the field check."
        raise InputError("Not watching", cause, "Add --watch.")
    streams = _streams(arguments)
    project = choose_files(arguments, streams)
    settings = baseline_settings(arguments, project)
    with shared.chosen_antex(arguments, project.antex) as antex:
        project = replace(with_antex(arguments, project, antex), settings=settings)
        if arguments.watch:
            from gpsbp_tui.cli.watching import watch

            result = watch(
                project,
                streams,
                arguments.record,
                send_position=arguments.send_position,
                add_point=arguments.add_point,
            )
        else:
            result = _solve(project)
    if arguments.out:
        from solver.export import FORMATS, choose_formats, write_files
        from solver.report import of_baseline

        survey = of_baseline(result, job_details(arguments))
        write_files(survey, choose_formats(arguments.out, FORMATS))
    if arguments.json:
        print_with_inputs(baseline_json(result), result)
    else:
        from gpsbp_tui.panels.baseline import answer_panels, working_panels

        shared.print_panels(
            *([] if arguments.brief else working_panels(result)), *answer_panels(result)
        )
        for path in arguments.out:
            shared.print_note(f"Wrote {path}")
    return shared.exit_status(result.verdict)


def _streams(arguments: argparse.Namespace) -> dict[str, StreamAddress]:
    """Each end that was given as a stream, with its address."""
    streams = {}
    for end in ("base", "rover"):
        words = getattr(arguments, end) or []
        if addresses := [parse_address(word) for word in words if names_stream(word)]:
            if len(words) > 1 or not arguments.watch:
                raise InputError(
                    "A stream is for the field check",
                    f"The {end} is the stream {addresses[0]}.",
                    f"Add --watch, and give --{end} nothing else.",
                )
            streams[end] = addresses[0]
    return streams


def _solve(project: BaselineProject) -> BaselineResult:
    with shared.terminal_progress() as progress:
        data = load_files(project, portion(progress, 0, READING_SHARE))
        return solve_and_confirm(data, project.settings, portion(progress, READING_SHARE, 1))
