"""Advice names a key in the app, and an option on the command line."""

import ast
import re
from pathlib import Path

import pytest

import solver
from gpsbp_tui.advice import in_app_terms
from gpsbp_tui.screens.campaign.screen import CampaignScreen
from gpsbp_tui.screens.files.screen import FilesScreen

OPTION = re.compile(r"(?<![\w-])--[a-z][a-z-]*|gpsbp (?:solve|fetch|campaign|track|inspect)\b")
# The app has no key for these. Most belong to `gpsbp transform` and `gpsbp convert`.
ONLY_ON_THE_COMMAND_LINE = {
    *("--allow-far", "--common", "--fit", "--from", "--from-geoid", "--heights", "--jobs"),
    *("--overwrite", "--record", "--to"),
}


def solver_texts():
    """Every string in the solver, but for the docstrings and the simulator's own command."""
    for path in Path(solver.__file__).parent.rglob("*.py"):
        nodes = [] if path.stem == "__main__" else list(ast.walk(ast.parse(path.read_bytes())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and node not in docstrings:
                yield str(node.value)


def test_the_solver_names_no_key_and_no_option_that_the_app_cannot_place():
    texts = list(solver_texts())
    assert [words for words in texts if re.search(r"in the app\b|\b[Pp]ress \w\b", words)] == []
    for campaign in (False, True):
        shown = (in_app_terms(words, campaign=campaign, fields={}) for words in texts)
        left = {option for words in shown for option in OPTION.findall(words)}
        assert left <= ONLY_ON_THE_COMMAND_LINE


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("Give one (--antex).", "Give one (‘ANTEX file’ under key c)."),
        ("Give --control-epoch (--from-epoch for transform).", "Give the field ‘when’."),
        ("Try --longest-break 0.", "Try 0 in ‘Break, min’ under key s."),
        (
            'Give --read-as "a=b" or --read-as "a=c".',
            'Give "a=b" or "a=c" in ‘Read as’ under key s.',
        ),
        ("Get them with `gpsbp fetch`.", "Get them with key g."),
        ("site--antex.obs is empty.", "site--antex.obs is empty."),
    ],
)
def test_an_option_becomes_its_place_in_the_app(written, shown):
    assert in_app_terms(written, campaign=True, fields={"--control-epoch": "when"}) == shown


async def test_one_finding_in_the_app_and_then_on_the_command_line(drive, job, gpsbp):
    rover = job / "FARM.obs"
    rover.write_bytes(rover.read_bytes().replace(b" SIMULATED  ", b" TALL       "))
    async with drive(lambda: CampaignScreen(job), size=(140, 45)) as user:
        assert "under key c" in user.text
        assert "--antex" not in user.text
    assert "(--antex)" in gpsbp("campaign", job, "--plan").out


@pytest.mark.parametrize(("key", "remedy"), [("m", "Press s."), ("p", "Press h.")])
async def test_a_track_and_a_position_name_the_key_for_a_missing_height(drive, job, key, remedy):
    for file in job.glob("*.obs"):
        lines = file.read_bytes().splitlines(keepends=True)
        file.write_bytes(b"".join(line for line in lines if b"ANTENNA: DELTA" not in line))
    async with drive(lambda: FilesScreen(job), size=(100, 45)) as user:
        await user.press(key)
        assert re.search(rf"zero was taken\.[^.]*\.\W*{remedy}", user.text)
