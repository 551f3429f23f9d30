"""What the first screen offers for each kind of folder."""

import shutil
from datetime import datetime

import pytest

from gpsbp_tui.screens.files.offer import next_offer
from gpsbp_tui.screens.files.opening import open_path
from solver.project.day_list import DayList, Visit
from solver.project.project_file import save_project

PAIR = {"BASE.obs": "BASE.obs", "FARM.obs": "FARM.obs"}
ORBITS = {"orbits.nav": "orbits.nav"}
FLIGHT = {"100_0004_Rinex.obs": "FARM.obs", "100_0004_Timestamp.MRK": "truth.csv"}


def offer_for(folder):
    return next_offer(*open_path(folder, demo=False))


@pytest.mark.parametrize(
    ("files", "action", "words"),
    [
        ({}, "go", "No observations"),
        ({"BASE.obs": "BASE.obs"}, "position", "One receiver"),
        (PAIR, "fetch", "No orbits"),
        (PAIR | ORBITS, "enter_solves", "Ready"),
        (PAIR | ORBITS | {"HILL.obs": "HILL.obs"}, "campaign", "3 stations"),
        (PAIR | ORBITS | {"copy.obs": "FARM.obs"}, "enter_solves", "Ready"),
        ({f"{n}/{n}.obs": f"{n}.obs" for n in ("BASE", "FARM", "HILL")}, "campaign", "3 stations"),
        (FLIGHT, "fetch", "flight"),
        (FLIGHT | ORBITS | {"BASE.obs": "BASE.obs"}, "track", "flight"),
    ],
)
def test_the_offer_suits_the_folder_and_fits_a_line(sample, tmp_path, files, action, words):
    (folder := tmp_path / "field").mkdir()
    for name, source in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(sample / source, folder / name)
    offer = offer_for(folder)
    assert (offer.action, words in offer.words) == (action, True)
    assert len(f"  {offer.words}  {offer.otherwise}") <= 80


def test_a_folder_with_a_days_list_offers_to_go_on(job):
    project = open_path(job, demo=False)[0].project
    start, end = datetime(2024, 5, 14, 10), datetime(2024, 5, 14, 11)
    visit = Visit(name="P1", start=start, end=end, baseline=project)
    save_project(DayList((visit,)), job / "points-2024-05-14.toml")
    assert offer_for(job)[:2] == ("watch", "1 point listed: w goes on")
