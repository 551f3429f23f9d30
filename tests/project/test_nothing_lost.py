"""Two apps on one job, the neighbours of a project, and a demo that leaves no trace."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from gpsbp_tui import remembered
from gpsbp_tui.cli.demo import sample_folder, walk_folder
from gpsbp_tui.screens.campaign.screen import CampaignScreen
from gpsbp_tui.screens.files.opening import open_path
from gpsbp_tui.screens.files.screen import FilesScreen
from solver.campaign import CampaignProject, Correction
from solver.core import Settings, settings_folder
from solver.project import (
    ChangedOnDisk,
    Choices,
    files_added,
    load_project,
    propose_baseline,
    save_project,
)
from tests.keyboard import at_the_keyboard
from tests.project.test_carrying import fill_in, write_antex

RENAME = ("2", "enter", ["MINE"], "enter")
THEIRS = (Correction("HILL", name="THEIRS"),)


@pytest.fixture
def line(field, tmp_path):
    save_project(propose_baseline(field), tmp_path / "line.toml")
    return tmp_path / "line.toml"


def names(project):
    return [correction.name for correction in project.corrections]


@pytest.mark.parametrize("replacing", [False, True])
async def test_saving_asks_if_another_app_has_saved_since(field, tmp_path, replacing):
    save_project(project := CampaignProject(inputs=(field,)), path := tmp_path / "job.toml")
    async with at_the_keyboard(lambda: CampaignScreen(path)) as user:
        save_project(replace(project, corrections=THEIRS), path)
        await user.press(*RENAME, "ctrl+s")
        assert "Changed on disk" in user.text
        await user.press("escape")
        assert names(load_project(path)) == ["THEIRS"]
        await user.press("ctrl+s", "down" if replacing else "enter", "enter")
        await user.press("ctrl+s")  # its own saving is no reason to ask
        assert user.on == "CampaignScreen"
    saved = [names(load_project(each)) for each in sorted(tmp_path.glob("job*.toml"))]
    assert saved == ([["MINE"]] if replacing else [["MINE"], ["THEIRS"]])
    assert not list(settings_folder().glob("drafts/*"))


def masks(work):
    return [p.settings.mask_deg for p in (work.project, *(d.read() for d in work.pair.others()))]


@pytest.mark.parametrize("edits_first", [False, True])
def test_unsaved_work_outlives_another_apps_saving(line, edits_first):
    one, other = open_path(line, demo=False)[0], open_path(line, demo=False)[0]
    if edits_first:
        one.change_settings(Settings(mask_deg=11))
        for draft in settings_folder().glob("drafts/*"):
            os.utime(draft, (1, 1))
    other.change_settings(Settings(mask_deg=22))
    other.save(other.pair, line)
    one.change_settings(Settings(mask_deg=11))
    assert masks(open_path(line, demo=False)[0]) == [22, 11]
    with pytest.raises(ChangedOnDisk):
        one.save(one.pair, line)


async def test_two_apps_keep_a_draft_each_and_the_next_one_offers_both(field):
    one, other = open_path(field, demo=False)[0], open_path(field, demo=False)[0]
    for mask_deg in (10, 11):
        one.change_settings(Settings(mask_deg=mask_deg))
        other.change_settings(Settings(mask_deg=2 * mask_deg))
    for keys, expected in (([], [11, 22]), (["down"], [22, 11]), (["down", "down"], [22])):
        async with at_the_keyboard(lambda: FilesScreen(field)) as user:
            assert "Other unsaved work" in user.text
            await user.press(*keys, "enter")
            assert masks(user.screen.work) == expected


async def test_a_campaign_offers_another_apps_draft(field):
    project = CampaignProject(inputs=(field,))
    other = Choices(project, field, project)
    async with at_the_keyboard(lambda: CampaignScreen(field)) as user:
        await user.press(*RENAME)
        other.change(replace(project, corrections=THEIRS))
    async with at_the_keyboard(lambda: CampaignScreen(field)) as user:
        await user.press("down", "enter")
        assert names(user.state.project) == ["THEIRS"]
        assert [names(draft.read()) for draft in user.screen.work.campaign.others()] == [["MINE"]]


@pytest.mark.parametrize("home", [".", "field"])
def test_only_new_files_beside_a_projects_own_are_offered(field, sample, tmp_path, home):
    project = CampaignProject(inputs=tuple(field.iterdir()))
    save_project(project, path := tmp_path / home / "job.toml")
    os.utime(path, (1, 1))
    for folder in (field, field / "other job", tmp_path / "next door"):
        folder.mkdir(exist_ok=True)
        shutil.copy(sample / "PIER.obs", folder)
    assert files_added(path, project) == [field / "PIER.obs"]


@pytest.mark.parametrize("sample_of", [sample_folder, walk_folder])
async def test_the_demo_neither_stores_nor_recalls(sample_of, tmp_path):
    folder = sample_of()
    remembered.remember(settings={"mask": "30"})
    antex = write_antex(tmp_path / "own.atx", "SIMULATED")

    def stored():
        files = (path for path in settings_folder().rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in files}

    before = stored()
    async with at_the_keyboard(lambda: FilesScreen(folder, demo=True)) as user:
        await fill_in(user, tolerance_horizontal="0.5")
        await user.press("escape", "a", [str(antex)], "enter", "t")
        if sample_of is walk_folder:
            await user.press("m", "4", "n", ["X"], "enter", "escape")
        await user.press("c", *RENAME, "escape", "c")
        assert user.state.project.settings == Settings(tolerance_horizontal_m=0.5)
        assert "MINE" in user.state.plan.stations  # within one sitting, nothing is lost
        await user.press("ctrl+s", "ctrl+u", ["tried.toml"], "enter")
    assert (stored(), Path("tried.toml").is_file()) == (before, True)
    remembered.remember(theme="light")
    assert remembered.recall()["theme"] == "light"
