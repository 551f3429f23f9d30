"""A campaign's control: typed, ticked, shown before solving, and watched on disk."""

import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer

from gpsbp_tui.screens.campaign.screen import CampaignScreen
from solver.adjustment import TypedPoint
from solver.campaign import CampaignProject, preview_control
from solver.coordinates import Grid
from solver.core import InputError, Settings, silent, to_geodetic
from solver.project import (
    change_state,
    load_project,
    open_state,
    with_hold,
    with_typed_point,
)
from tests.coordinates.test_datums import write_geoid
from tests.keyboard import at_the_keyboard

GRID = Grid(crs="5186", control_crs="5186")


@pytest.fixture(scope="module")
def on_grid(triangle):
    to_grid = Transformer.from_crs(4926, 5186).transform
    return {name: [f"{v:.4f}" for v in to_grid(*m)] for name, m in triangle.marks_xyz_m.items()}


@pytest.fixture
def control(on_grid, tmp_path):
    """`control(names, north_m)` writes the file, each time with a later stamp."""
    path = tmp_path / "known.csv"

    def write(names, north_m=0.0):
        before_ns = path.stat().st_mtime_ns if path.exists() else 0
        rows = [[n, f"{float(on_grid[n][0]) + north_m:.4f}", *on_grid[n][1:]] for n in names]
        path.write_text("\n".join(map(",".join, [["P", "N", "E", "Z"], *rows])))
        os.utime(path, ns=(before_ns + 10**9,) * 2)
        return path

    return write


def held(project, plan):
    return {entry.station: entry.held for entry in preview_control(project, plan)[0].observed}


def test_ticks_hold_plan_and_height_apart(plan, folder, control):
    project, found = (
        CampaignProject(inputs=(folder,), control=control("AB"), grid=GRID),
        plan(folder),
    )

    def tick(station, part):
        return with_hold(project, preview_control(project, found)[0], station, part)

    first = project
    for station, part, expected in (
        ("B", "height", {"A": "3d", "B": "plan"}),
        ("A", "plan", {"A": "height", "B": "plan"}),
        ("B", "plan", {"A": "height", "B": ""}),
    ):
        project = tick(station, part)
        assert held(project, found) == expected
    with pytest.raises(InputError, match="last control"):
        tick("A", "height")
    for station, part in (("B", "height"), ("A", "plan"), ("B", "plan")):
        project = tick(station, part)
    assert project == first


def test_a_typed_point_replaces_the_file_s_and_gives_it_back(plan, folder, control):
    project = CampaignProject(inputs=(folder,), control=control("AB"), grid=GRID, hold_plan=("B",))
    found, benchmark = plan(folder), TypedPoint("b", (("ellipsoidal height", "90"),))
    typed = with_typed_point(project, found, "B", benchmark)
    assert held(typed, found) == {"A": "3d", "B": "height"}
    assert held(with_typed_point(typed, found, "B", None), found) == {"A": "3d", "B": "3d"}


def test_changed_files_are_noticed_and_read_again(folder, control, wrong_height, on_grid):
    project = CampaignProject(inputs=(folder,), control=control("A"), grid=GRID)
    state = change_state(open_state(project, silent), project, True, silent)
    (folder / "notes.txt").write_text("No field file.")
    assert state.changed_files() == []
    assert [control("A", north_m=0.5)] == state.changed_files()
    after = change_state(state, replace(project, left_out=("B-C",)), True, silent)
    assert after.result.coordinates.points["A"][0] == pytest.approx(float(on_grid["A"][0]) + 0.5)
    assert after.changed_files() == []
    shutil.copy(wrong_height.file("D"), folder / "D.obs")
    assert after.changed_files() == [folder / "D.obs"]
    assert "D" in change_state(after, after.project, False, silent).plan.stations


def test_the_job_s_tolerance_and_epoch_reach_the_adjustment(run, folder, control):
    settings = Settings(tolerance_horizontal_m=0.5)
    moved = control("B", north_m=0.1).read_text().split()[1]
    path = control("A")
    path.write_text(f"{path.read_text()}\n{moved}")
    result = run(folder, control=path, grid=GRID, hold=("A",), settings=settings)
    (check,) = result.adjustment.checks
    assert check.horizontal_m == pytest.approx(0.1, abs=0.01) and check.passed
    for vector in result.adjustment.vectors:
        assert vector.frame == "KGD2002 (EPSG:4926)"
        assert vector.epoch == pytest.approx(2024 + 134.05 / 366, abs=1e-4)


async def test_a_height_typed_above_sea_level_follows_the_geoid(gpsbp, folder, control):
    geoid = write_geoid(folder.parent / "flat.gtx", 35, 126, np.full((2, 2), 24))
    options = ("--control-crs", "5186", "--control-heights", "ellipsoidal", "--geoid", geoid)
    gpsbp(folder, "--control", control("A"), *options, "--plan", "--save", "p.toml")
    async with at_the_keyboard(lambda: CampaignScreen(folder.parent / "p.toml")) as user:
        await user.press("7", "enter", "down", "down", ["66"], "down", "s", "enter")

        def height_m():
            return to_geodetic(user.state.preview[0].points[0].xyz_m)[2]

        assert height_m() == pytest.approx(90, abs=1e-3)
        write_geoid(geoid, 35, 126, np.full((3, 2), 24))
        assert user.state.changed_files() == [geoid]


def test_the_command_shows_what_was_read_and_what_is_new(gpsbp, folder, control, wrong_height):
    options = ("--control", control("AB"), "--control-crs", "5186", "--hold-plan", "B")
    shown = gpsbp(folder, *options, "--plan", "--save", folder / "p.toml").out
    assert "‘N’ as northing in metres" in shown and "New in" not in shown
    assert next(n for n in shown.splitlines() if "check" in n).split()[-3:-1] == ["fixed", "check"]
    os.utime(folder / "p.toml", (1, 1))
    shutil.copy(wrong_height.file("D"), folder / "D.obs")
    for more in ((), ("--plan",)):
        found = json.loads(gpsbp(folder / "p.toml", "--json", *more).out)
        (note,) = (f["text"] for f in found["findings"] if f["code"] == "new-files")
        assert note.endswith("not used: D.obs.")
        assert [point["held"] for point in found["control"][0]["points"]] == ["3d", "plan"]


async def test_control_is_typed_on_a_grid_found_by_name(gpsbp, folder, on_grid):
    north, east, height = on_grid["A"]
    async with at_the_keyboard(lambda: CampaignScreen(folder)) as user:
        await user.press("7", "enter", "ctrl+f", ["belt 2010"])
        assert "EPSG:5186" in user.line("▸EPSG")
        await user.press("enter", "down", "down", [north], "down", [east], "down", ["-9"], "enter")
        assert "probably above sea level" in user.text and "1 to check" in user.text
        await user.press("enter", "down", "down", [height], "enter")
        assert "to check" not in user.text
        await user.press("down", "enter", "down", "down", [on_grid["B"][2]], "enter", "h")
        assert "[ ] check" in user.line("▸B")
        await user.press("i", "down", ["Harbour"], "enter", "r", "ctrl+s", "enter")
        result = user.state.result
    assert result.verdict == "pass" and list(result.checks_enu_m) == ["B"]
    assert result.coordinates.points["A"] == pytest.approx(list(map(float, on_grid["A"])), abs=1e-5)
    saved = load_project("job.toml")
    assert (saved.typed_control, saved.job.client) == (result.project.typed_control, "Harbour")


async def test_the_app_offers_a_new_file_and_exports_no_stale_control(
    gpsbp, folder, control, on_grid
):
    late = shutil.move(folder / "C.obs", folder.parent)
    options = ("--control", control("A"), "--control-crs", "5186", "--crs", "5186")
    gpsbp(folder, *options, "--plan", "--save", folder / "p.toml")
    os.utime(folder / "p.toml", (1, 1))
    shutil.move(late, folder)
    async with at_the_keyboard(lambda: CampaignScreen(folder / "p.toml")) as user:
        assert "New since the project was saved: C.obs" in user.text
        await user.press("down", "enter", "r")
        assert user.state.plan.stations == ("A", "B", "C")
        control("A", north_m=0.5)
        await user.press("y")
        copied = user.app.clipboard.splitlines()[1].split("\t")
    assert float(copied[1]) == pytest.approx(float(on_grid["A"][0]) + 0.5, abs=1e-4)


async def test_a_file_without_a_header_is_read_once_its_order_is_named(gpsbp, folder, control):
    path = control("AB")
    path.write_text(path.read_text().partition("\n")[2])
    async with at_the_keyboard(lambda: CampaignScreen(folder)) as user:
        await user.press("c", [path.name], "down", "down", ["5186"], "enter")
        assert "no line that names the columns" in " ".join(user.text.replace("┃", "").split())
        await user.press("down", ["PNEZ"], "enter", "t", ["0.004"], "enter", "7", "p")
        assert "[ ] check  [x] fixed  file" in user.line("▸A")
        await user.press("enter", "down", "down", ["91"], "enter")
        assert "91  [ ] check  [x] fixed  typed" in user.line("▸A")
        await user.press("d")
        project = user.state.project
    assert (project.typed_control, project.hold_height) == ((), ("A",))
    assert project.adjustment.centring_sigma_m == 0.004


async def test_results_follow_the_grid_of_the_control_until_that_is_cleared(folder, control):
    async with at_the_keyboard(lambda: CampaignScreen(folder)) as user:
        shutil.move(control("A"), folder)  # which is not the folder that gpsbp was started in
        await user.press("c", ["kno"], "tab", "down", "down", ["5186"])
        assert "that of the control" in user.line(" Grid ")
        await user.press("enter")
        assert user.state.project.grid == GRID
        await user.press("c", *["down"] * 6, "end", "ctrl+u", "enter")
        assert user.state.project.grid == Grid(control_crs="5186")
