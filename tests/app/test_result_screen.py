"""The editing loop, handing a result over, and the field check."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from gpsbp_tui.screens.result.screen import ResultScreen
from solver.baseline import solve_baseline
from solver.core.findings import Finding
from solver.core.settings import Settings, StationSettings
from solver.core.time import to_datetime, to_ns
from solver.observables.records import DataEvent
from solver.project import baseline_state
from solver.report.baseline.satellites import some_events
from solver.sources.loading import load_baseline


@pytest.fixture(scope="module")
def line(sample):
    return load_baseline([sample / "BASE.obs"], [sample / "FARM.obs"], [sample / "orbits.nav"])


@pytest.fixture(scope="module")
def result(line):
    return solve_baseline(line)


async def test_drop_cut_compare_and_undo_without_rereading(drive, job, monkeypatch):
    async with drive(job) as user:
        await user.press("enter")
        first = user.screen.result
        monkeypatch.delattr(baseline_state, "load_baseline")

        await user.press("5", "down", "d")
        assert user.screen.result.settings.excluded == ("G01",)
        assert "excluded" in user.line("▸G01")
        assert f"{first.solution.length_m:.4f}" in user.line("was pass")
        assert "d Restore" in user.lines[-1]

        await user.press("down", "right", "right", "space", "right", "right", "x")
        result = user.screen.result
        (cut,) = result.settings.cuts
        within = (result.sky.time_ns >= to_ns(cut.start)) & (result.sky.time_ns <= to_ns(cut.end))
        residuals_m = result.residuals_m["GPS L1"][:, result.sky.satellites.index("G05")]
        assert (cut.satellite, within.sum()) == ("G05", 13)
        before_m = first.residuals_m["GPS L1"][:, first.sky.satellites.index("G05")]
        assert not np.isnan(before_m[within]).any() and np.isnan(residuals_m[within]).all()
        assert not np.isnan(residuals_m[~within]).all()

        await user.press("1")
        assert "This run beside the last" in user.text
        await user.press("u", "u")
        assert user.screen.result is first
        assert user.screen.work.project.settings == Settings()
        await user.press("U")
        assert user.screen.result.settings == Settings(excluded=("G01",))


async def test_an_ambiguity_row_drops_its_satellite_or_its_arc(drive, result, line):
    async with drive(lambda: ResultScreen(result, line)) as user:
        await user.press("7", "down")
        _, _, a, b, c, _, _, f, held, *_ = user.line("▸").strip("│▸ ").split()
        assert (int(b), float(c)) == (int(float(a)), pytest.approx(float(a) - int(b)))
        assert (int(f), held) == (round(float(a)), "yes")
        satellite = result.search.rows[1].satellite
        for key in "dx":
            await user.press(key)
            assert satellite not in {row.satellite for row in user.screen.result.search.rows}
            await user.press("u")
        await user.press("c")
        assert f"{result.search.candidates[1].squared_norm:.3f}" in user.text


async def test_a_rerun_that_fails_leaves_the_last_result(drive, result, line):
    async with drive(lambda: ResultScreen(result, line)) as user:
        await user.press("s")
        await user.type("88")
        await user.press("enter")
        assert user.on == "ErrorDialog"
        await user.press("escape")
        assert user.screen.result is result
        assert "settings have changed" in user.lines[0]
        await user.press("s")
        assert user.screen.settings.mask_deg == 88  # there to be corrected


async def test_thousands_of_arcs_scroll_and_a_bare_result_is_read_only(drive, result):
    rows = tuple(replace(result.search.rows[0], integer=-count) for count in range(3000))
    crowded = replace(result, search=replace(result.search, rows=rows))
    async with drive(lambda: ResultScreen(crowded)) as user:
        await user.press("7", "end", "d", "s")
        assert "-2999" in user.line("▸")
        assert user.screen.result is crowded


@pytest.mark.parametrize("size", [(80, 24), (200, 50), (30, 8)])
async def test_every_tab_draws_a_thin_float_result(drive, line, size):
    start = line.base.time_ns[0]
    settings = Settings(end=to_datetime(start + 31 * 10**9), ambiguities="float")
    result = solve_baseline(line, settings)
    async with drive(lambda: ResultScreen(result), size) as user:
        assert "FAIL" in user.text
        for tab in range(1, 9):
            await user.press("tab")
            assert user.screen.tab == tab


async def test_a_missing_calibration_is_foretold_and_put_right_from_the_answer(drive, job, antex):
    rover = job / "FARM.obs"
    named = rb"SIMULATED( +(NONE +)?ANT # / TYPE)"
    rover.write_bytes(re.sub(named, rb"TALL     \1", rover.read_bytes()))
    async with drive(job) as user:
        assert "the antennas differ" in user.line("Antennas")
        await user.press("enter")
        first = user.screen.result
        assert first.verdict == "flag"
        assert "Press a for an ANTEX file" in re.sub(r"[│▁-█\s]+", " ", user.text)
        await user.press("a")
        await user.type(str(antex))
        await user.press("enter")
        assert user.screen.result.verdict == "pass"
        assert user.screen.result.enu_m[2] - first.enu_m[2] == pytest.approx(-0.1, abs=0.005)
        assert "with two.atx" in user.lines[0]
        await user.press("u")
        assert user.screen.work.project.antex is None


async def test_notes_leave_the_vector_in_view_and_a_failed_length_is_not_on_show(drive, result):
    notes = (Finding("note", "rough-base", "Words. " * 20, "Advice."),) * 5
    async with drive(lambda: ResultScreen(replace(result, findings=notes))) as user:
        assert "ΔZ" in user.text and "┏━" in user.text
        assert "Advice." in user.text and "Press s" not in user.text  # it is read only
    failed = replace(result, findings=(Finding("fail", "moved", "It moved."),))
    async with drive(lambda: ResultScreen(failed)) as user:
        assert "It moved." in user.text and "┏━" not in user.text


async def test_one_movement_is_found_among_thousands_of_slips(drive, result):
    slip = DataEvent("slip", result.start_ns, "G05", "GPS L1", np.nan, "new arc")
    movement = DataEvent("movement", result.end_ns, "", "", 0.05, "reported")
    events = (*[slip] * 3000, movement)
    assert some_events(events, 50) == [*[slip] * 49, movement]
    async with drive(lambda: ResultScreen(replace(result, events=events))) as user:
        await user.press("8", "end", "f")
        assert "movement" in user.line("▸") and "new arc" not in user.text
        assert "1 movement, 3,000 slips" in user.text
        await user.press("f", "f", "end")
        assert "movement" in user.line("▸") and "new arc" in user.text


async def test_a_receivers_flag_without_a_slip_is_not_shown_as_a_slip(drive, job):
    header, *epochs = (job / "FARM.obs").read_bytes().split(b"\n>")
    epochs[100] = re.sub(rb"(\nG05.{30}).", rb"\g<1>1", epochs[100])  # loss of lock on L1
    (job / "FARM.obs").write_bytes(b"\n>".join([header, *epochs]))
    async with drive(job) as user:
        await user.press("enter", "4")
        kinds = [e.kind for e in user.screen.result.events if e.satellite == "G05"]
        assert "false alarm" in kinds and "slip" not in kinds
        assert "x" not in user.line("G05")


async def test_one_wild_residual_does_not_flatten_the_rest(drive, result):
    residuals_m = {signal: values.copy() for signal, values in result.residuals_m.items()}
    residuals_m["GPS L1"][50, result.sky.satellites.index("G01")] = -0.5
    wild = replace(result, residuals_m=residuals_m, phase_rms_m=np.nan)
    async with drive(lambda: ResultScreen(wild)) as user:
        await user.press("5")
        assert " 10┤" in user.text and "↓" in user.text and "nan" not in user.text
        await user.press("down")
        assert "-500┤" in user.text and "↓" not in user.text
        await user.press("9", "end")
        assert "nan" not in user.line("Phase RMS")


async def test_a_partial_fix_says_whose_ratio_it_shows(drive, result):
    count = len(result.search.rows)
    search = replace(result.search, fixed_count=5, ratio=1.0, failure_rate=0.002)
    async with drive(lambda: ResultScreen(replace(result, search=search))) as user:
        await user.press("7")
        assert f"5 of {count}, failure rate 2.0e-03" in user.text
        assert f"all {count}: ratio 1.00" in user.text
        await user.press("2")
        assert f"5 of {count}" in user.line("Partly fixed")


async def test_plots_follow_the_size_of_the_terminal(drive, result):
    async with drive(lambda: ResultScreen(result)) as user:
        await user.press("4")
        assert user.line("G05").count("━") < 70
        await user.pilot.resize_terminal(200, 50)
        await user.settle()
        assert user.line("G05").count("━") > 170


async def test_copy_and_export(drive, result, tmp_path):
    async with drive(lambda: ResultScreen(result)) as user:
        await user.press("y")
        assert "No base position" in user.text
        await user.press("enter")
        copied = [float(value) for value in user.app.clipboard.split()]
        assert copied == pytest.approx(result.rover.mark_xyz_m, abs=1e-4)

        await user.press("e", "enter", "enter")
        report = tmp_path / "BASE-FARM.html"
        assert f"{result.solution.length_m:.4f}" in report.read_text("utf-8")
        report.write_text("mine")
        await user.press("e", "enter", "enter", "enter")
        assert report.read_text() == "mine"

        await user.press("e", "enter", "ctrl+u")
        await user.type("line.json")  # the ending says what the user wants
        await user.press("enter")
        assert json.loads((tmp_path / "line.json").read_text())["to"] == "FARM"


async def test_help_and_the_palette_know_the_tab(drive, result, line):
    async with drive(lambda: ResultScreen(result, line)) as user:
        await user.press("7", "question_mark")
        assert "cut toward zero" in user.text
        await user.press("escape", "ctrl+p")
        await user.type("drop")
        assert re.search(r"▸Drop +d ", user.text)
        await user.press("enter")
        assert user.screen.result.settings.excluded == (result.search.rows[0].satellite,)


async def test_the_field_check_waits_for_enough(drive, job, growing):
    growing(0)
    async with drive(job) as user:
        await user.press("w")
        await user.until(lambda: "No solution yet" in user.text)
        growing(2)
        await user.until(lambda: "Observed" in user.text)
        assert "KEEP OBSERVING" in user.text
        growing()
        await user.until(lambda: "ENOUGH" in user.text)
        await user.press("enter")
        assert (user.on, user.screen.result.epochs) == ("ResultScreen", 240)


async def test_a_result_is_never_older_than_its_files(drive, job, growing):
    growing(101)
    async with drive(job) as user:
        await user.press("enter", "escape")
        growing()
        await user.press("s", "enter")
        assert [run.result.epochs for run in user.screen.runs] == [100, 240]


async def test_a_new_run_logs_the_typed_set_up_and_shows_its_verdict(drive, job):
    (job / "FARM.obs").write_bytes((job / "FARM.obs").read_bytes()[:-30])
    async with drive(job) as user:
        typed = Settings(rover=StationSettings(name="P9", height_m=1.234))
        user.screen.work.change_settings(typed)
        await user.press("enter")
        rover = next(e.message for e in user.screen.job_log if e.message.startswith("Rover"))
        assert rover.startswith("Rover: P9 in") and rover.endswith("height 1.234 m")
        await user.press("pagedown")
        assert "FARM.obs" in user.text and job.parent.name not in "".join(user.lines[1:])
        await user.press("5", "down", "d", "1")
        assert "Fixed, " in user.text
