"""Choosing a stream for the base or the rover, and starting to record it."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from textual.app import ComposeResult
from textual.widgets import Static

from gpsbp_tui import remembered
from gpsbp_tui.panels.sections import table_listing
from gpsbp_tui.screens.dialogs import AskDialog, ChoiceDialog, PasswordDialog
from gpsbp_tui.screens.page import Page
from gpsbp_tui.widgets.table import RowTable
from solver.core import InputError, OnProgress
from solver.project import BaselineProject, Workspace, read_holdings
from solver.report import mount_point_table
from solver.sources import (
    STREAM_FORMS,
    USUAL_BAUD,
    MountPoint,
    Recorder,
    StreamAddress,
    by_distance,
    may_offer,
    parse_address,
    read_mount_points,
    serial_ports,
    stored_password,
)

ENDS = ("base", "rover")
STREAMS_KEPT = 5


class MountDialog(ChoiceDialog):
    def __init__(self, title: str, points: list[MountPoint]) -> None:
        super().__init__(title, [])
        self.listing = table_listing(mount_point_table(points))
        self.placed = any(each.distance_m is not None for each in points)

    def compose_body(self) -> ComposeResult:
        if not self.placed:
            yield Static("For distances, choose the rover first.", classes="prompt")
        yield RowTable(self.listing)


def choose_stream(page: Page, work: Workspace, folder: Path, then: Callable[[], object]) -> None:
    """The recording goes to a new file in `folder`. `then` is called once it has begun."""

    def ask_source(index: int) -> None:
        if index == len(ENDS):
            work.stop_recording()
            then()
            return
        other = work.recorder_at(ENDS[1 - index])
        offered = [each for each in _offered() if not (other and each[2] == str(other.address))]
        choices = [(name, about) for name, about, _ in offered]
        page.ask(
            ChoiceDialog(f"The {ENDS[index]}'s stream", choices),
            lambda chosen: ask_address(ENDS[index], offered[chosen][2]),
        )

    def ask_address(end: str, start: str) -> None:
        title, prompt = f"The {end}'s stream", f"{STREAM_FORMS}:"
        prompt += "\nLeave out /MOUNT to choose from a caster's list." * start.startswith("ntrip")
        parse = partial(parse_address, needs_mount=False)
        dialog = AskDialog(title, prompt, parse, start, select=False)
        page.ask(dialog, partial(ask_password, end))

    def ask_password(end: str, address: StreamAddress) -> None:
        if (password := stored_password(address)) is not None:
            record(end, address, password)
        else:
            prompt = f"The password of {address.user} at {address.host}. It is not stored."
            page.ask(PasswordDialog("Password", prompt, str), partial(record, end, address))

    def record(end: str, address: StreamAddress, password: str) -> None:
        if address.is_caster and not address.mount:
            listing = partial(_mount_points, address, password, work.project)
            page.run_job(f"Asking {address.host}", listing, partial(choose, end, address, password))
            return
        if earlier := work.recorder_at(end):
            earlier.stop()  # a port opens only once
        work.start_recording(end, Recorder(address, folder, end, password))
        remembered.remember(streams=[*dict.fromkeys([str(address), *_recent()])][:STREAMS_KEPT])
        then()

    def choose(end: str, caster: StreamAddress, password: str, points: list[MountPoint]) -> None:
        page.ask(
            MountDialog(f"Mount points of {caster.host}", points),
            lambda index: record(end, replace(caster, mount=points[index].name), password),
        )

    ends = [("Base", "the receiver on the known mark"), ("Rover", "the receiver on the new mark")]
    stop = [("Stop recording", "the files stay")] if work.recorders else []
    lacking = "rover" if work.project.base and not work.project.rover else "base"
    prompt = f"The stream is recorded in {folder}."
    page.ask(ChoiceDialog("Live", ends + stop, prompt, ENDS.index(lacking)), ask_source)


def _mount_points(
    caster: StreamAddress, password: str, project: BaselineProject, progress: OnProgress
) -> list[MountPoint]:
    """By their distance from the rover, if its file gives a position yet."""
    points, rover_xyz_m = read_mount_points(caster, password, progress), None
    with contextlib.suppress(InputError):
        rover_xyz_m = read_holdings([*project.rover[-1:], *project.orbits]).place_xyz_m()
    return by_distance(points, rover_xyz_m)


def _offered() -> list[tuple[str, str, str]]:
    """Each choice's name, a few words on it, and the address that it starts."""
    ports = [(port, about, f"serial://{port}:{USUAL_BAUD}") for port, about in serial_ports()]
    devices = [port for port, _, _ in ports]
    return [
        *((each, "used before", each) for each in _recent() if may_offer(each, devices)),
        *ports,
        ("TCP address", "a receiver or a server on the network", "tcp://"),
        ("NTRIP mount point", "a reference station on a caster", "ntrip://"),
        ("Another serial port", "" if ports else "none found on USB or Bluetooth", "serial://"),
    ]


def _recent() -> list[str]:
    stored = remembered.recall().get("streams")
    return [each for each in stored if isinstance(each, str)] if isinstance(stored, list) else []
