"""The real program in a real pseudo-terminal."""

import base64
import contextlib
import os
import signal

import pytest

from gpsbp_tui.screens.files.opening import open_path
from tests.terminal import PATIENCE_S, Terminal

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX pseudo-terminal")


def test_the_demo_solves_copies_idles_and_restores_the_terminal(truth):
    with contextlib.closing(Terminal("demo")) as terminal:
        terminal.shows("Baseline")
        terminal.send(b"\r")  # possibly before the files have been looked at
        terminal.shows("PASS")
        terminal.send(b"y")
        terminal.shows("Rover X Y Z")
        terminal.send(b"\r")
        copied = base64.b64decode(terminal.expect(rb"\x1b\]52;c;([\w+/=]+)\x07")[1])
        assert [float(v) for v in copied.split()] == pytest.approx(truth["FARM"], abs=0.015)
        terminal.send(b"s")
        terminal.shows("Tolerance")
        assert terminal.falls_silent()
        terminal.send(b"\x03")
        terminal.expect(rb"\x1b\[\?1049l")  # back from the alternate screen
        assert terminal.process.wait(PATIENCE_S) == 0


def test_a_dropped_line_loses_nothing(job):
    with contextlib.closing(Terminal(str(job))) as terminal:
        terminal.shows("Ready")
        terminal.send(b"s")
        terminal.shows("Tolerance")
        terminal.send(b"23")
        terminal.shows("mask 23")
        terminal.hang_up()
        assert terminal.process.wait(PATIENCE_S) == -signal.SIGHUP
    assert open_path(job, demo=False)[0].project.settings.mask_deg == 23


def test_progress_on_a_terminal_and_a_clean_interrupt(job, growing):
    with contextlib.closing(Terminal("solve", str(job))) as terminal:
        terminal.expect(rb"(?s)% Reading.*PASS")
    growing(1)
    with contextlib.closing(Terminal("solve", str(job), "--watch")) as terminal:
        terminal.expect(rb"keep observing")
        terminal.send(b"\x03")
        terminal.expect(b"Interrupted")
        assert terminal.process.wait(PATIENCE_S) == 130
        assert b"Traceback" not in terminal.seen
