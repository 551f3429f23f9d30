"""Changes to a project that must follow its baselines and occupations about."""

from dataclasses import replace

from solver.campaign.project import CampaignProject, Correction, Edit
from solver.core.settings import Settings, StationSettings
from solver.project import editing


def test_a_choice_follows_its_baseline_when_a_new_day_repeats_it(wrong_height, plan, said, run):
    first_day = (wrong_height.file("A"), wrong_height.file("B"), wrong_height.navigation)
    before, after = plan(*first_day), plan(wrong_height.navigation.parent)
    edits = (Edit("A-B", {"mask_deg": 20.0}),)
    project = CampaignProject(inputs=first_day, left_out=("b-a", "A-Q"), edits=edits)
    followed = editing.with_labels_updated(project, before, after)
    assert followed.left_out == ("A-B@01:00", "A-Q")
    assert [edit.baseline for edit in followed.edits] == ["A-B@01:00"]
    assert "'A-Q'" in said(run(*first_day, left_out=("A-Q",)), "left-out", "flag")


def test_one_of_several_can_be_taken_back_or_corrected_alone(wrong_height, plan):
    corrections = (Correction("A", height_m=2.0),)
    project = CampaignProject(inputs=(), corrections=corrections, left_out=("A-B",))
    found = plan(wrong_height.navigation.parent, corrections=corrections)
    pair = found.pairs[0]
    assert editing.with_use(project, found, pair, None).left_out == ("A-B@04:00",)

    ends = {"base": StationSettings(name="A", height_m=1.9), "rover": StationSettings(name="B")}
    edited = editing.with_settings(project, found, pair, replace(Settings(), **ends))
    again = plan(wrong_height.navigation.parent, corrections=edited.corrections)
    assert [each.height_m for each in again.occupations if each.station == "A"] == [1.9, 2.0, 2.0]
    assert not edited.edits
