"""From a folder to a result, by keys."""

import re
import shutil
import threading

import numpy as np
import pytest
from rich.cells import cell_len

from gpsbp_tui import remembered
from solver.core.errors import Cancelled
from solver.core.progress import Progress
from solver.formats import first_look as sniffing
from solver.project import base_check, baseline_state


def numbers(line):
    return [float(found) for found in re.findall(r"-?\d+\.\d+", line)]


async def test_from_the_browser_to_the_true_vector_on_the_screen(drive, sample, truth):
    async with drive(sample) as user:
        await user.press("down", "down", "r")
        assert "HILL.obs" in user.line("r Rover")
        assert "6.5 km" in user.line("r Rover")
        assert "1.3870 m" in user.line("Height")  # of the highlighted file
        await user.press("enter")

        vector_m = truth["HILL"] - truth["BASE"]
        assert "BASE → HILL" in user.lines[0]
        assert "Fixed" in user.line("PASS")
        assert numbers(user.line("PASS"))[0] == pytest.approx(np.linalg.norm(vector_m), abs=0.01)
        await user.press("2")
        for axis, true_m in zip("XYZ", vector_m, strict=True):
            float_m, _, fixed_m, _, difference_mm = numbers(user.line(f"Δ{axis} "))
            assert fixed_m == pytest.approx(true_m, abs=0.015)
            assert difference_mm == pytest.approx(1000 * (fixed_m - float_m), abs=0.16)


async def test_the_demo_is_one_key_from_the_true_coordinates(drive, sample, truth):
    async with drive(sample, demo=True) as user:
        await user.press("enter")
        assert numbers(user.line("Rover FARM")) == pytest.approx(truth["FARM"], abs=0.015)


async def test_files_are_gathered_from_several_folders(drive, job, tmp_path):
    empty, card = tmp_path / "empty", tmp_path / "card"
    empty.mkdir()
    card.mkdir()
    shutil.move(job / "BASE.obs", card)
    async with drive(empty) as user:
        assert "No observations: /" in user.text
        await user.press("slash")
        await user.type("../ca")
        await user.press("tab", "tab", "enter", "enter")
        assert "press r" in user.text
        await user.press("left", "down", "down", "enter")  # up, and into job
        assert "press r" in user.text  # a choice is not replaced by a proposal
        await user.press("r", "down", "enter")
        project = user.screen.work.project
        assert (project.base, project.rover) == ((card / "BASE.obs",), (job / "FARM.obs",))
        assert project.orbits == (job / "orbits.nav",)
        assert "Ready" in user.text


async def test_mistakes_are_dialogs_that_leave_the_app_usable(drive, job):
    (job / "saved.gz").write_text("<html><body>404</body></html>")
    orbits = (job / "orbits.nav").read_bytes()
    async with drive(job) as user:
        await user.press("end", "r")
        assert (user.on, "web page" in user.text) == ("ErrorDialog", True)
        await user.press("enter", "up", "b")
        assert "Press n for the orbits" in user.text
        (job / "orbits.nav").unlink()
        await user.press("escape", "f5")
        assert (user.on, "orbits.nav" in user.screen.error.cause) == ("ErrorDialog", True)
        (job / "orbits.nav").write_bytes(orbits)
        await user.press("escape", "f5")
        assert user.on == "ResultScreen"


@pytest.mark.parametrize("place", ["base_check.solve_baseline", "workspace.with_ends"])
async def test_a_fault_of_our_own_is_a_dialog_too(drive, job, monkeypatch, place):
    monkeypatch.setattr(f"solver.project.{place}", lambda *_: 1 / 0)
    async with drive(job) as user:
        await user.pilot.press("enter" if "solve" in place else "x")
        await user.until(lambda: "ZeroDivisionError" in user.text)
        await user.press("escape")
        assert user.on == "FilesScreen"


async def test_a_run_shows_its_log_and_can_be_cancelled(drive, job, monkeypatch):
    stopped = threading.Event()

    def endless(data, settings, progress):
        progress(Progress("Searching", 0.5, "a [bold]note[/]"))
        try:
            while not stopped.wait(0.01):
                progress(Progress("Searching", 0.5))
        except Cancelled:
            stopped.set()
            raise

    monkeypatch.setattr(base_check, "solve_baseline", endless)
    async with drive(job) as user:
        await user.pilot.press("enter")
        await user.until(lambda: "a [bold]note[/]" in user.text and "70%" in user.text)
        await user.interrupt("escape")
        await user.until(stopped.is_set)
        await user.settle()
        assert (user.on, user.screen.work.history(baseline_state.BaselineState).steps) == (
            "FilesScreen",
            [],
        )


async def test_odd_names_stay_text_and_line_up(drive, job):
    (job / "BASE.obs").rename(job / "[red]기준점[link=x].obs")
    rover = job / "FARM.obs"
    rover.write_bytes(rover.read_bytes().replace(b"FARM       ", "[/b]수원\x1b".encode(), 1))
    async with drive(job) as user:
        assert "[red]기준점[link=x].obs" in user.line("b Base")
        assert {cell_len(line) for line in user.lines[8 + 1 : -1]} == {80}
        await user.press("enter")
        for key in "149":
            await user.press(key)
            assert "[/b]수원" in user.lines[0]
            assert "\x1b" not in user.text
            assert max(map(cell_len, user.lines)) <= 80


async def test_a_huge_folder_opens_few_files(drive, job, monkeypatch):
    for index in range(10_000):
        (job / f"{index:05}.jpg").touch()
    opened, members = set(), sniffing.members
    monkeypatch.setattr(sniffing, "members", lambda path: opened.add(path) or members(path))
    async with drive(job) as user:
        assert "10,003 files" in user.text
        assert "Ready" in user.text
        await user.press("home", "pagedown")
        assert len(opened) < 400


async def test_an_antex_file_is_remembered_until_the_user_goes_without(drive, job, antex, sample):
    async with drive(job) as user:
        await user.press("a")
        await user.type("../two.atx")
        await user.press("enter")
        assert "two.atx" in user.line("a Antennas")
    async with drive(sample) as user:
        assert user.screen.work.project.antex == antex
        await user.press("a", "down", "enter")
        assert "none" in user.line("a Antennas")
        assert remembered.antex() is None


async def test_a_project_is_saved_and_opened_from_the_recent_list(drive, job, tmp_path, gpsbp):
    async with drive(job) as user:
        await user.press("x", "ctrl+s", "enter")
    (tmp_path / "empty").mkdir()
    async with drive(tmp_path / "empty") as user:
        await user.press("o", "enter")
        assert "FARM.obs" in user.line("b Base")
    assert "FARM → BASE" in gpsbp("solve", "FARM-BASE.toml", "--brief").out


async def test_a_damaged_project_is_explained(drive, tmp_path):
    (tmp_path / "line.toml").write_text('format = "gpsbp-project"\nversion = 99\n')
    async with drive(tmp_path / "line.toml") as user:
        assert "Upgrade" in user.text
        await user.press("escape")
        assert "line.toml" in user.text


async def test_inspect_shows_each_satellite(drive, job):
    async with drive(job) as user:
        await user.press("i")
        assert "240 at 15 s" in user.line("Epochs")
        await user.press("end")
        assert "240" in user.line("E01")
        await user.press("escape")
        assert user.on == "FilesScreen"


async def test_keys_that_outrun_the_screen_close_only_their_dialog(drive, job):
    async with drive(job) as user:
        await user.press("slash")
        await user.type("FARM.obs")
        field = user.app.focused
        for _ in range(3):
            await field.action_submit()
        await user.settle()
        assert user.screen.browser.highlighted == job / "FARM.obs"
