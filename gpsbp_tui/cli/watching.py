"""`gpsbp solve --watch`: the field check, as lines on standard error."""

import contextlib
import getpass
import sys
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from gpsbp_tui.cli import shared
from gpsbp_tui.reception import position_question, reception_words
from solver.baseline import BaselineResult
from solver.core import InputError, format_time, to_ns
from solver.project import POLL_S, BaselineProject, Check, FieldDay
from solver.report import loosened, loosened_line
from solver.sources import PASSWORD_VARIABLE, Recorder, StreamAddress, stored_password


def watch(
    project: BaselineProject,
    streams: Mapping[str, StreamAddress],
    folder: Path,
    *,
    send_position: bool = False,
    add_point: bool = False,
) -> BaselineResult:
    """Record the streams in `folder`, and check until there is enough.

    With `add_point`, the occupation goes into the day's list in `folder`, enough or not.
    """
    passwords = {end: caster_password(address) for end, address in streams.items()}
    recorders = {}
    with contextlib.ExitStack() as stack:
        for end, address in streams.items():
            recorders[end] = recorder = Recorder(address, folder, end, passwords[end])
            recorder.may_send_position = send_position and address.is_caster
            stack.callback(recorder.stop)
            shared.print_note(f"Recording {address} in {recorder.path}")
        files = {end: (recorder.path,) for end, recorder in recorders.items()}
        base, rover = files.get("base", project.base), files.get("rover", project.rover)
        project = replace(project, base=base, rover=rover)
        day = FieldDay(project, folder if add_point else None, recorders.values())
        if add_point:
            _begin_point(day)
            stack.callback(_say_day, day)
        found = _until_enough(day, recorders)
        if add_point and found.visit:
            settings = replace(found.project.settings, end=found.visit.end)
            day.end_point(found.with_settings(settings))
        assert found.solved
        return found.solved[1]


def _begin_point(day: FieldDay) -> None:
    """In a file that already holds a point of the list, the next one starts now."""
    settings = day.project.settings
    if day.continues_list and not settings.start:
        if not settings.rover.name or settings.rover.vertical_m is None:
            raise InputError(
                "Which point?",
                f"The rover's file already holds a point of {day.path}.",
                "Give this one's --rover-name, and its --rover-height or --rover-slant.",
            )
        day.refresh()
        day.start_point(settings.rover)
    day.keep()


def _say_day(day: FieldDay) -> None:
    from solver.report import day_summary

    day.store()
    if day.storing_error:
        shared.print_error(day.storing_error)
    elif day.day.visits:
        shared.print_note(f"The day's list has {day_summary(day.day)}.")
        shared.print_note(f"For all its points: gpsbp campaign {day.path}")


def _until_enough(day: FieldDay, recorders: Mapping[str, Recorder]) -> Check:
    """Checks until there are enough data. Prints a line whenever the advice or an end changes."""
    said: object = None
    while True:
        for recorder in recorders.values():
            if recorder.failure:
                raise recorder.failure
            if recorder.needs_position and not (recorder.may_send_position or recorder.size_bytes):
                _ask_for_consent(recorder)
        receptions = day.refresh()
        if day.check.unsolved:
            day.take(found := day.look())
        figures = _figures(found.solved[1]) if found.solved else ""
        states = [r.state for r in recorders.values()], [r.stopped for r in receptions]
        if said != (found.call, figures, states):
            said = found.call, figures, states
            ends = "; ".join(
                f"{each.end} {reception_words(each, recorders.get(each.end))}"
                for each in receptions
            )
            shared.print_note(f"{found.call.word}: {_why(found)} [{figures}{ends}]")
        if found.call.enough:
            return found
        time.sleep(POLL_S)


def _why(found: Check) -> str:
    if not found.still_until:
        return f"{found.call.why} {loosened_line(loosened(found.project.settings))}".strip()
    when = format_time(to_ns(found.still_until), date=False)
    return (
        f"An antenna moved after {when}. Press Ctrl+C, and run again with --end {when} for the "
        "point before, or with a --start for the point after."
    )


def _ask_for_consent(caster: Recorder) -> None:
    question = position_question(caster)
    if sys.stdin and sys.stdin.isatty():
        shared.print_note(f"{question} Send it? [y/N]")
        caster.may_send_position = sys.stdin.readline().strip().lower() in ("y", "yes")
    if not caster.may_send_position:
        remedy = "Agree with --send-position, or choose a single station: see `gpsbp mounts`."
        raise InputError("The caster needs a position", question, remedy)


def _figures(result: BaselineResult) -> str:
    horizontal_m, vertical_m = result.precision_95_m
    return (
        f"{format_time(result.end_ns, date=False)} {result.status}, "
        f"H {1000 * horizontal_m:.0f} mm, V {1000 * vertical_m:.0f} mm; "
    )


def caster_password(address: StreamAddress) -> str:
    if (password := stored_password(address)) is not None:
        return password
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(
            "No password",
            f"{address} needs a password, and there is no terminal to ask at.",
            f"Put it in {PASSWORD_VARIABLE}, or in your .netrc.",
        )
    return getpass.getpass(f"Password of {address.user} at {address.host}: ")
