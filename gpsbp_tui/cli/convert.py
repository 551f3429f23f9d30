"""`gpsbp convert`: receivers' logs and RINEX as new RINEX files."""

import argparse
from dataclasses import asdict
from pathlib import Path

from gpsbp_tui.cli import shared
from gpsbp_tui.cli.options import add_options, first_epoch
from gpsbp_tui.fields import FIELD_BY_KEY, read_fields
from solver.core import InputError, Settings
from solver.formats import counted, parse_number, printable, sniff
from solver.sources import Conversion, HeaderFields, convert_logs, list_folder

EXAMPLES = """\
examples:
  gpsbp convert rover.ubx --out rinex/
  gpsbp convert base-*.rtcm3 --out rinex/ --join --date 2024-05-14
  gpsbp convert log.sbf --out opus/ --name P101 --height 1.8 \\
      --antenna 'TRM57971.00 NONE' --interval 30
  gpsbp convert day.rnx --out cut/ --start 10:00 --end 12:00 --rinex 2.11

Each file gives NAME.obs, and NAME.nav if it holds ephemerides; in RINEX 2.11,
NAME.24o, NAME.24n and NAME.24g. `solve`, `track` and `campaign` take logs as
they are."""

_STATION_HELP = {
    "name": "the mark's name",
    "antenna": "the antenna's IGS name and radome, such as 'TRM29659.00 UNAV'",
    "height": "vertical height from the mark to the antenna reference point",
    "slant": "in place of the height: the slant, the rim's radius and its offset above that point",
}
_HEADER_HELP = {
    "observer": "who observed",
    "agency": "the observer's organisation",
    "marker_number": "the mark's number",
    "receiver": "the receiver's type",
    "receiver_serial": "the receiver's serial number",
    "antenna_serial": "the antenna's serial number",
}
_SETTINGS = ("date", "systems", "start", "end")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.add_argument(
        "logs",
        type=Path,
        nargs="+",
        metavar="LOG",
        help="UBX, RTCM 3, SBF or RINEX; or a folder, of which the logs are taken",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder to write to"
    )
    for key, words in _STATION_HELP.items():
        parser.add_argument(f"--{key}", metavar=FIELD_BY_KEY[f"rover_{key}"].metavar, help=words)
    for key, words in _HEADER_HELP.items():
        parser.add_argument(f"--{key.replace('_', '-')}", default="", metavar="TEXT", help=words)
    add_options(parser, Settings(), [FIELD_BY_KEY[key] for key in ("date", "start", "end")])
    parser.add_argument(
        "--rinex", metavar="VERSION", help="3.04 or 2.11 (default 3.04; RINEX 2 stays 2.11)"
    )
    parser.add_argument("--systems", metavar="LETTERS", help="keep only these, such as GE")
    parser.add_argument(
        "--interval",
        metavar="S",
        help="for a service: keep the epochs at multiples of so many seconds",
    )
    parser.add_argument(
        "--join", action="store_true", help="one file for each occupation, not each log"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace files of the same names")
    shared.add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    logs = [log for given in arguments.logs for log in _within(given)]
    settings = _settings(arguments, logs)
    with shared.terminal_progress() as progress:
        made = convert_logs(
            logs,
            arguments.out,
            station=settings.rover,
            date=settings.date,
            systems=settings.systems if arguments.systems else None,
            interval_s=None if arguments.interval is None else parse_number(arguments.interval),
            join=arguments.join,
            overwrite=arguments.overwrite,
            progress=progress,
            start=settings.start,
            end=settings.end,
            version=arguments.rinex,
            header=HeaderFields(**{key: getattr(arguments, key).strip() for key in _HEADER_HELP}),
        )
    if arguments.json:
        shared.print_json([_as_json(each) for each in made])
    else:
        _show(made)
    return 0


def _settings(arguments: argparse.Namespace, logs: list[Path]) -> Settings:
    """Reads the options as `solve` reads those of its rover: --name as --rover-name."""
    keys = {key: f"rover_{key}" for key in _STATION_HELP} | {key: key for key in _SETTINGS}
    typed = {key: text for option, key in keys.items() if (text := getattr(arguments, option))}
    try:
        dated = read_fields({key: typed[key] for key in typed.keys() & {"date"}}, Settings())
        day = (first_epoch(logs) or dated.date) if typed.keys() & {"start", "end"} else None
        return read_fields(typed, Settings(), day)
    except InputError as error:
        raise InputError(
            error.title.replace("--rover-", "--"), error.cause, error.remedy
        ) from error


def _within(path: Path) -> list[Path]:
    """The logs of a folder or, if it has none, its RINEX files; a file as it is."""
    if not path.is_dir():
        return [path]
    files, _ = list_folder(path)
    usable = {f: [k for k in sniff(f) if k.kind in ("obs", "nav") and not k.problem] for f in files}
    logs = [file for file, kinds in usable.items() if any(kind.is_log for kind in kinds)]
    logs = logs or [file for file, kinds in usable.items() if kinds]
    if not logs:
        raise InputError(
            "Nothing to convert", f"{path} holds no RINEX, and no log with raw data.",
            "Name the folder that has them.",
        )  # fmt: skip
    return logs


def _as_json(made: Conversion) -> dict[str, object]:
    return {key: str(v) if isinstance(v, Path) else v for key, v in asdict(made).items()}


def _show(made: tuple[Conversion, ...]) -> None:
    for each in made:
        if each.observation_file:
            print(printable(f"{each.observation_file}: {counted(each.epochs, 'epoch')}"))
        if paths := [str(p) for p in (each.navigation_file, each.glonass_navigation_file) if p]:
            count = counted(each.ephemerides, "ephemeris", "ephemerides")
            print(printable(f"{' and '.join(paths)}: {count}"))
    for warning in dict.fromkeys(warning for each in made for warning in each.warnings):
        shared.print_note(warning)
    if missing := dict.fromkeys(word for each in made for word in each.missing):
        options = ", ".join(f"--{word}" for word in missing)
        shared.print_note(f"Left blank, because the log does not say: {options}.")
