"""The `gpsbp` command. Each subcommand is a module here, imported only when it is named."""

import argparse
import contextlib
import errno
import gc
import importlib
import io
import os
import stat
import sys
from collections.abc import Sequence
from types import ModuleType

from solver.core import Cancelled, GpsbpError, __version__

COMMANDS = {
    "demo": "open the app on a simulated sample",
    "solve": "solve one baseline",
    "track": "follow a rover that moves: its path, stops and events",
    "locate": "position one receiver alone, by precise point positioning",
    "inspect": "show what is in RINEX files, receivers' logs, SP3 and ANTEX files",
    "convert": "write logs as RINEX; cut or thin RINEX for a service",
    "fetch": "get the orbits, calibrations, grids and base station that a job lacks",
    "plan": "show a day's satellites, and how long to observe a line",
    "mounts": "list an NTRIP caster's mount points, the nearest first",
    "campaign": "solve and adjust a whole folder",
    "adjust": "adjust a network of vectors",
    "transform": "move coordinates to another system",
    "compare": "compare with another program's vectors, or with known points",
}
EXAMPLES = """\
examples:
  gpsbp demo                 try it: press Enter to solve
  gpsbp field/               the app, on a folder or a saved project
  gpsbp solve --base base.24o --rover rover.24o --nav brdc.24n
  gpsbp campaign field/ --control control.csv --out report/

Each command has its own --help.
Exit status: 0 pass or flag, 1 fail, 2 bad input, 130 interrupted."""

BAD_INPUT = 2
FAULT = 70  # EX_SOFTWARE of sysexits.h
INTERRUPTED = 130  # 128 + SIGINT, as shells report it
PIPE_CLOSED = 141  # 128 + SIGPIPE

# The matrices are small, so BLAS threads cost more to start than they save, and they would fight
# a campaign's worker processes.
BLAS_THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command line, by default `sys.argv`, and return its exit status."""
    for variable in BLAS_THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the shell, as with `2>&-`
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
        _widen_redirected(getattr(sys, name))
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except (Exception, KeyboardInterrupt) as error:
        status = _status_of(error)
        # Ctrl+C also ends the reader of a pipe. That nobody listens must not change the status.
        with contextlib.suppress(OSError, KeyboardInterrupt):
            _explain(error, status)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # which Python would report again at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return status


def _widen_redirected(stream: object) -> None:
    """A file or a pipe gets UTF-8, unless the user has named an encoding in PYTHONIOENCODING.

    Windows would give it the local code page, in which a name in another script becomes `???`.
    """
    if os.environ.get("PYTHONIOENCODING", "").partition(":")[0]:
        return
    narrow = not str(getattr(stream, "encoding", "")).lower().startswith("utf")
    if narrow and isinstance(stream, io.TextIOWrapper) and not stream.isatty():
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def _status_of(error: BaseException) -> int:
    """Python's own status would be 1, which a script would take for a verdict."""
    if isinstance(error, KeyboardInterrupt | Cancelled):
        return INTERRUPTED
    if _is_closed_pipe(error):
        return PIPE_CLOSED
    return BAD_INPUT if isinstance(error, GpsbpError | OSError) else FAULT


def _is_closed_pipe(error: BaseException) -> bool:
    """Windows reports a write to a closed pipe as an invalid argument."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        with contextlib.suppress(OSError):
            return not error.filename and stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)


def _explain(error: BaseException, status: int) -> None:
    if status == INTERRUPTED:
        print("Interrupted.", file=sys.stderr)
    elif isinstance(error, GpsbpError):
        from gpsbp_tui.cli.shared import print_error

        print_error(error)
    elif status == BAD_INPUT:  # such as a full disk
        print(f"gpsbp: {error}", file=sys.stderr)
    elif status == FAULT:
        import traceback

        traceback.print_exception(error)
        print("gpsbp: this is a fault in gpsbp. Please report it.", file=sys.stderr)


def _run(words: list[str]) -> int:
    for word in (word for word in words if "@" in word):  # before any message can repeat it
        from solver.sources import refuse_password

        refuse_password(word)
    if words and words[0] in COMMANDS:
        name, *words = words
        parser = _Parser(prog=f"gpsbp {name}", description=COMMANDS[name].capitalize() + ".")
    else:
        name = "start"
        commands = "\n".join(f"  {name:<11}{summary}" for name, summary in COMMANDS.items())
        parser = _Parser(
            prog="gpsbp",
            usage="gpsbp [PATH]\n       gpsbp COMMAND [options]",
            description=f"A GNSS baseline processor for the terminal.\n\ncommands:\n{commands}",
            epilog=EXAMPLES,
        )
        parser.add_argument("--version", action="version", version=f"gpsbp {__version__}")
    command = import_quickly(f"{__name__}.{name}")
    command.add_arguments(parser)
    if any("*" in word or "?" in word for word in words):
        from gpsbp_tui.cli.wildcards import expand_wildcards

        words = expand_wildcards(parser, words)
    try:
        arguments = parser.parse_args(words)
    except SystemExit as stop:
        return int(stop.code or 0)
    return int(command.run(arguments))


def import_quickly(name: str) -> ModuleType:
    """Imports with the garbage collector off, which saves a tenth of a short run."""
    if name in sys.modules or not gc.isenabled():
        return importlib.import_module(name)
    gc.disable()
    try:
        return importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()


class _Parser(argparse.ArgumentParser):
    """Keeps the layout of examples, and takes every spelling of a negative number as a value."""

    def __init__(self, prog: str, description: str, usage: str | None = None, epilog: str = ""):
        super().__init__(
            prog,
            usage,
            description,
            epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def _parse_optional(self, arg_string: str):  # type: ignore[no-untyped-def]
        # argparse alone reads `-3062023,5` and `-3.06e6` as unknown options.
        if arg_string[:1] == "-" and arg_string[1:].lstrip(".,")[:1].isdigit():
            return None
        return super()._parse_optional(arg_string)
