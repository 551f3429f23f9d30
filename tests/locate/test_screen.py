"""From one simulated receiver's file to its position, and on to a base or control, by keys."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from gpsbp_tui.screens.files.screen import FilesScreen
from solver.adjustment import TypedPoint
from solver.coordinates import Grid
from solver.core import InputError
from solver.project import BaselineState, LocationState, load_project, save_project
from solver.project.control_rows import in_frame_of
from solver.report import of_baseline
from tests.keyboard import at_the_keyboard


@pytest.fixture
def folder(pair, tmp_path):
    (field := tmp_path / "field").mkdir()
    for path in (*map(pair.truth.file, "AB"), pair.sp3, pair.antex):
        shutil.copy(path, field)
    return field


def at(file):
    return at_the_keyboard(lambda: FilesScreen(file))


async def test_one_key_gives_the_position_to_copy_and_to_export(pair, folder):
    (folder / "B.obs").unlink()
    (folder / "clocks.clk").write_text(pair.products.clocks())
    true_m = pair.truth.marks_xyz_m["A"]
    async with at(folder / "A.obs") as user:
        await user.press("p")
        assert "Position of A" in user.lines[0]
        assert "ITRF2020" in user.line("Frame") and "every 30 s" in user.line("Orbits")
        assert user.screen.state.result.verdict.upper() in user.text
        await user.press("y", "enter")
        copied_m = [float(word) for word in user.app.clipboard.split()]
        assert copied_m == pytest.approx(true_m, abs=0.04)
        await user.press("e", "enter", "ctrl+u", [str(folder / "mark.json")], "enter")
        assert '"itrf": "ITRF2020"' in (folder / "mark.json").read_text()

        before_m = user.screen.state.result.xyz_m
        await user.press("h", "down", ["1.7"], "down", "down", "enter")
        lowered_m = np.linalg.norm(before_m) - np.linalg.norm(user.screen.state.result.xyz_m)
        assert lowered_m == pytest.approx(0.2, abs=0.002)
        assert user.screen.work.project.settings.base.height_m == 1.7
        await user.press("u")
        assert user.screen.work.project.settings.base.height_m is None


async def test_one_more_key_makes_it_the_base_with_its_frame_and_covariance(pair, folder):
    async with at(folder) as user:
        work = user.screen.work
        rover, name = work.project.rover, work.project.base[0].stem
        await user.go_to(rover[0])
        await user.press("p", "b")
        located = work.latest(LocationState).result
        assert (user.on, work.project.base) == ("FilesScreen", rover)
        await user.press("f5")
        survey = of_baseline(work.latest(BaselineState).result)
        assert (survey.frame.name, survey.grid.epoch) == ("ITRF2020", located.epoch)
        point = survey.stations[name]
        assert point.xyz_m == pytest.approx(pair.truth.marks_xyz_m[name], abs=0.05)
        assert point.covariance_m2.trace() > located.covariance_m2.trace()
        save_project(work.project, folder / "line.toml")
        assert load_project(folder / "line.toml").settings == work.project.settings
        origin = work.project.settings.base_origin
        with pytest.raises(InputError, match="three rows of three"):
            replace(origin, covariance_m2=origin.covariance_m2[:2])

        await user.press("s")
        user.screen.query_one("#base_height").focus()
        await user.press(["2"], "enter")
        assert any("which is now 2.000 m" in r for r in work.latest(BaselineState).result.reasons)


async def test_or_weighted_control(pair, folder):
    async with at(folder / "A.obs") as user:
        work = user.screen.work
        await user.go_to(folder / "A.obs")
        await user.press("p", "c")
        located = work.latest(LocationState).result
        await user.press("r")
        result = user.state.result
        assert (result.grid.frame, result.grid.epoch) == ("ITRF2020", located.epoch)
        station = result.adjustment.stations["A"]
        assert station.role == "weighted"
        assert station.covariance_m2 == pytest.approx(located.covariance_m2, rel=0.01)
        assert "cannot confirm itself" in result.confirmations[0].remark
        assert not {"control-file", "transformation"} & {
            f.code for f in result.findings if f.level != "note"
        }


def test_a_frame_leaves_with_the_position_that_brought_it():
    grid = Grid(frame="ITRF2020", epoch=2024.37)
    assert in_frame_of(grid, [TypedPoint("A", (("epoch", "2024.37"),))], None) == Grid()
    assert in_frame_of(grid, [TypedPoint("A", ())], None) == grid
