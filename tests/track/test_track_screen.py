"""A track in the app, by keys alone at 80×24."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console

from gpsbp_tui.cli.demo import walk_folder
from gpsbp_tui.panels.plots.moving import height_profile, path_plan
from gpsbp_tui.screens.campaign.screen import CampaignScreen
from gpsbp_tui.screens.files.screen import FilesScreen
from solver.export import TRACK_FORMATS
from solver.sources.stop_table import read_stops
from tests.keyboard import at_the_keyboard
from tests.track.flights import write_dji_flight, write_photograph
from tests.track.walks import SHUTTER_S, at, with_phase_change

pytestmark = pytest.mark.usefixtures("gpsbp")


def names(user):
    return [stop.name for stop in user.screen.state.result.stops]


async def answer(user, key, words):
    await user.press(key, "ctrl+u", [words], "enter")


async def test_the_demo_from_a_failed_baseline_to_named_stops():
    folder = walk_folder()
    async with at_the_keyboard(lambda: FilesScreen(folder, demo=True)) as user:
        await user.press("enter")
        assert "FAIL" in user.text
        await user.press("m")
        assert "246 of 246 fixed" in user.text
        await user.press("i", ["stops.csv"], "enter")
        assert "nothing is in doubt" in user.line("stops.csv")
        await user.press("enter", "2")
        assert names(user) == ["GATE", "WELL", "OAK", "BARN", "POND", "GATE"]
        assert "○OAK" in user.text
        await user.press("3")
        assert "x float  ○ stop" in user.line("Ellipsoidal height")
        await user.press("5")
        assert "fixed" in user.line("01:00:32.400")


async def test_stops_are_edited_exported_and_kept(walk):
    folder = walk.truth.navigation.parent
    async with at_the_keyboard(lambda: FilesScreen(folder)) as user:
        await user.press("m", "4", "down")
        before_m = user.screen.state.result.stops[1].solution.dxyz_m
        await answer(user, "n", "[b]")
        await answer(user, "h", "1,5")
        after_m = user.screen.state.result.stops[1].solution.dxyz_m
        assert np.linalg.norm(after_m - before_m) == pytest.approx(0.5)
        assert "1.500" in user.line("▸[b]")
        await user.press("x", "enter", "up", "d")
        assert names(user) == ["[b]", "[b]-2", "S03", "S04"]
        await user.press("d", "u", "e", "enter", "enter")
    (written,) = Path().glob("*.stops.csv")
    assert [(s.name, s.height_m) for s in read_stops(written)[1:3]] == [("[b]-2", 1.5), ("S03", 2)]
    async with at_the_keyboard(lambda: FilesScreen(folder)) as user:
        await user.press("m")
        assert names(user) == ["[b]", "[b]-2", "S03", "S04"]


async def test_a_doubt_about_the_stops_is_settled_by_a_key_or_else_kept(walk):
    folder = Path(shutil.copytree(walk.truth.navigation.parent, "field"))
    (folder / "b.csv").write_text("name,time,Stab\nA,01:00:05,1.85\nB,01:00:45,1.9\n")
    async with at_the_keyboard(lambda: FilesScreen(folder)) as user:
        await user.press("m", "i", ["b.csv"], "enter")
        assert "line 1, column 3: 'Stab'" in user.text
        await user.press("enter")
    async with at_the_keyboard(lambda: FilesScreen(folder)) as user:
        await user.press("m")
        assert [stop.verdict for stop in user.screen.state.result.stops] == ["flag", "flag"]
        await user.press("i", ["b.csv"], "enter", "1", "enter")
        state = user.screen.state
        assert [(s.height_m, s.verdict) for s in state.result.stops] == [
            (1.85, "pass"),
            (1.9, "pass"),
        ]
        assert state.project.settings.read_as == ("b.csv:Stab=pole height",)


async def test_a_campaign_shows_its_tables_and_settles_a_doubt(walk):
    folder = Path(shutil.copytree(walk.truth.navigation.parent, "field"))
    (folder / "b.csv").write_text("name,time,Stab\nA,01:00:05,1.85\nB,01:00:45,1.9\n")
    async with at_the_keyboard(lambda: CampaignScreen(folder)) as user:
        await user.press("2", "down", "m", "down", "enter", ["b.csv"], "enter", "escape")
        assert "stop-table" in {f.code for f in user.state.plan.findings if f.level == "flag"}
        await user.press("r")
        assert {each.result.verdict for each in user.state.result.baselines} == {"flag"}
        await user.press("T", "1")
        assert "nothing is in doubt" in user.line("b.csv")
        await user.press("enter")
        assert {each.station: each.height_m for each in user.state.plan.occupations}["A"] == 1.85
        assert "stop-table" not in {f.code for f in user.state.plan.findings if f.level == "flag"}


async def test_the_report_takes_the_title_block(walk):
    async with at_the_keyboard(lambda: FilesScreen(walk.truth.navigation.parent)) as user:
        await user.press("m", "e", "end", "enter", "down", ["Harbour"], "enter")
        await user.press(*["down"] * list(TRACK_FORMATS).index("text"), "enter", "enter")
    assert re.search("Client +Harbour", Path("POLE.txt").read_text("utf-8"))


async def test_a_campaign_is_told_that_a_rover_was_carried(walk):
    folder = Path(shutil.copytree(walk.truth.navigation.parent, "field"))
    (folder / "b.csv").write_text("name,time\nA,01:00:05\nB,01:00:45\n")
    async with at_the_keyboard(lambda: CampaignScreen(folder)) as user:
        await user.press("2", "down", "m", "down", "enter", ["b.csv"], "enter", "enter")
        assert sorted(each.station for each in user.state.plan.occupations) == ["A", "B", "BASE"]
        await user.press("u")
        assert len(user.state.plan.occupations) == 2


@pytest.mark.parametrize("plot", [path_plan, height_profile])
def test_float_epochs_stand_out_without_colour(walk, plot):
    def crosses(result):
        console = Console(width=70, no_color=True)
        with console.capture() as printed:
            console.print(plot(result))
        return "".join(printed.get().splitlines()[1:]).count("x")

    data = with_phase_change(walk.data, lambda _, s, __: np.where(abs(s - 27) < 4, np.nan, 0))
    assert crosses(walk.result) == 0
    assert crosses(walk.solve(data, end=at(60))) >= 3


async def test_photographs_are_placed_by_one_key(walk):
    Path("pictures").mkdir()
    for number, seconds in enumerate(SHUTTER_S, 7):
        write_photograph(Path(f"pictures/IMG_{number}.JPG"), seconds)
    async with at_the_keyboard(lambda: FilesScreen(walk.truth.navigation.parent)) as user:
        await user.press("m", "P", ["pictures"], "down", "down", "down", ["0.2"], "enter")
        assert "3 of 3 placed" in user.line("Photographs")
        await user.press("5")
        assert "fixed" in user.line("IMG_8.JPG")
        await user.press("e", "enter", "enter", "u")
        assert "IMG_8.JPG" not in user.text
    assert Path("POLE.geo.txt").read_text().splitlines()[-1].startswith("IMG_9.JPG ")


async def test_a_flight_offers_its_photographs_first_under_any_title_block(walk):
    folder = Path(shutil.copytree(walk.truth.navigation.parent, "field"))
    (folder / "POLE.obs").unlink()
    cameras_m = write_dji_flight(walk, folder / "100_0001", (3.1, 5.9, 9.2), [(20, -30, 190)] * 3)
    async with at_the_keyboard(lambda: FilesScreen(folder)) as user:
        await user.press("m", "e", "end", "enter", ["Quarry"], "up", ["settings"], "enter", "end")
        assert "Quarry" in user.line("title block")
        await user.press("home", "enter", "enter")
    (written,) = Path().glob("*.geo.txt")
    assert [line.split()[0] for line in written.read_text().splitlines()[-3:]] == list(cameras_m)
