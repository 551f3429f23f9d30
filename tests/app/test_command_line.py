"""`gpsbp solve`, `gpsbp inspect` and what all commands share."""

import contextlib
import errno
import io
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gpsbp_tui import remembered
from gpsbp_tui.cli import COMMANDS
from gpsbp_tui.fields import FIELDS
from solver import InputError
from solver.core.version import __version__
from tests.coordinates.test_datums import write_geoid


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, check=True
    )
    return done.stdout


def test_json_is_all_that_is_printed(gpsbp, job, truth):
    files = ("--base", job / "BASE.obs", "--rover", job / "FARM.obs", "--nav", job / "orbits.nav")
    commas = [f"{value:.4f}".replace(".", ",") for value in truth["BASE"]]
    for xyz in (truth["BASE"], commas):
        done = gpsbp(
            "solve", "--json", "--base-xyz", *xyz, *files, "--systems", "G", "--bands", "L1"
        )
        result = json.loads(done.out)
        assert (done.status, done.err, result["signals"]) == (0, "", ["GPS L1"])
        assert result["dxyz_m"] == pytest.approx(truth["FARM"] - truth["BASE"], abs=0.015)
        assert result["settings"]["base_xyz_m"] == pytest.approx(truth["BASE"], abs=1e-4)


def test_options_reach_the_solver_and_a_fail_is_status_1(gpsbp, job):
    options = "--start 1:10 --end 01:40 --exclude g5 --exclude 12 --cut 1:20..1:25 --mask 12,5"
    done = gpsbp("solve", job, "--json", "--tolerance-vertical", "0.0001", *options.split(),
                 "--tolerance-ppm", "0", "--rover-name", "0001")  # fmt: skip
    result = json.loads(done.out)
    assert (done.status, result["verdict"], result["to"]) == (1, "fail", "0001")
    assert (result["start"], result["end"]) == ("2024-05-14T01:10:00", "2024-05-14T01:40:00")
    assert (result["settings"]["excluded"], result["settings"]["mask_deg"]) == (
        ["G05", "G12"],
        12.5,
    )


def test_panels_end_with_the_verdict_and_a_report_is_written(gpsbp, job, tmp_path):
    done = gpsbp("solve", job, "--out", "line.html")
    titles = ("Base BASE", "★ reference", "(a)", "Candidates", "Float against fixed", "PASS")
    places = [done.out.index(title) for title in titles]
    assert places == sorted(places)
    assert "FARM" in (tmp_path / "line.html").read_text("utf-8")


def test_antex_is_remembered_for_people_and_never_for_scripts(gpsbp, job, antex):
    def up_m(*options):
        out = gpsbp("solve", job, "--brief", "--rover-antenna", "TALL", *options).out
        if "--json" in options:
            return json.loads(out)["enu_m"][2]
        return float(out.split(" Up ")[1].split()[0])

    bare_m = up_m("--json")
    assert up_m("--json", "--antex", antex) == pytest.approx(bare_m - 0.1, abs=0.003)
    assert remembered.antex() is None
    calibrated_m = up_m("--antex", antex)
    assert up_m() == calibrated_m == pytest.approx(bare_m - 0.1, abs=0.003)
    assert up_m("--json") == bare_m == pytest.approx(up_m("--no-antex"), abs=1e-4)
    antex.unlink()
    assert up_m() == pytest.approx(bare_m, abs=1e-4)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("solve", "--base"),
        ("solve job --rover lost.obs", "lost.obs"),
        ("solve job --rover lost.obs --watch", "lost.obs"),
        ("solve job --base job/orbits.nav", "wrong slot"),
        ("solve job --mask high", "--mask"),
        ("solve job --base-xyz 1 2", "--base-xyz"),
        ("solve job --colour", "--colour"),
        ("solve job --out line.docx", "docx"),
        ("solve job --out job/BASE.obs", "BASE.obs"),
        ("solve job/BASE.obs job/FARM.obs", "--rover"),
        ("solve job/BASE.obs", "--base"),
        ("inspect lost.obs", "lost.obs"),
        ("slove", "gpsbp solve"),
        ("job", "needs a terminal"),
    ],
)
def test_bad_input_is_status_2_and_a_message(gpsbp, job, words, said):
    done = gpsbp(*words.split())
    assert (done.status, done.out) == (2, "")
    assert said in done.err


def test_a_folder_says_which_pair_was_taken_and_what_was_written(gpsbp, sample):
    done = gpsbp("solve", sample, "--brief", "--out", "line.csv")
    assert "BASE.obs as the base and FARM.obs as the rover" in done.err
    assert "Wrote line.csv" in done.err


def test_watch_reports_until_there_is_enough(gpsbp, job, growing, monkeypatch):
    growing(1)
    steps = iter([lambda: None, lambda: growing(3), growing])
    monkeypatch.setattr(time, "sleep", lambda _: next(steps)())
    done = gpsbp("solve", job, "--watch", "--json", "--systems", "G", "--bands", "L1")
    calls = [line.split(":")[0] for line in done.err.splitlines()]
    assert calls == ["keep observing", "keep observing", "enough"]
    assert (done.status, json.loads(done.out)["epochs"]) == (0, 240)


def test_inspect_goes_on_past_a_bad_file(gpsbp, job, antex):
    done = gpsbp("inspect", job, "lost.obs", antex, "--json")
    reports = json.loads(done.out)
    assert [report["kind"] for report in reports] == ["obs", "obs", "nav", "antex"]
    assert (done.status, reports[0]["epochs"], "lost.obs" in done.err) == (2, 240, True)
    panels = gpsbp("inspect", job, antex).out
    assert all(words in panels for words in ("Multipath", "1.6340 m", "Galileo ×", "2 antennas"))


def test_inspect_shows_every_real_format(gpsbp, data):
    done = gpsbp("inspect", data / "formats")
    assert done.status == 0
    panels = done.out.count("╭") + done.out.count("┌")  # square on an old console of Windows
    assert panels >= len(list((data / "formats").iterdir())) - 1
    assert max([len(line) for line in done.out.splitlines()]) <= 80


def test_help_and_version(gpsbp):
    assert gpsbp("--version").out == f"gpsbp {__version__}\n"
    for command in (), *((name,) for name in COMMANDS if name != "demo"):
        done = gpsbp(*command, "--help")
        assert (done.status, "examples" in done.out.lower()) == (0, True), command


def test_a_script_loads_no_terminal_library_and_the_first_frame_no_solver(job):
    loaded = "import sys; print(sorted({'rich', 'textual', 'scipy', 'numpy'} & set(sys.modules)))"
    solve = "from gpsbp_tui.cli import main; main(['solve', 'job', '--json']); "
    assert python(solve + loaded).splitlines()[-1] == b"['numpy']"
    app = "import gpsbp_tui.cli.demo, gpsbp_tui.app, gpsbp_tui.screens.files; "
    assert python(app + loaded).strip() == b"['rich', 'textual']"


def test_panels_survive_a_narrow_code_page(job):
    solve = "from gpsbp_tui.cli import main; main(['solve', 'job'])"
    assert "PASS" in python(solve, PYTHONIOENCODING="ascii").decode("ascii")


@pytest.mark.parametrize(("number", "status"), [(errno.EPIPE, 141), (errno.ENOSPC, 2)])
def test_output_that_cannot_be_written_is_not_taken_for_a_verdict(gpsbp, job, number, status):
    class Refusing(io.StringIO):
        def write(self, _):
            raise OSError(number, os.strerror(number))

    with contextlib.redirect_stdout(Refusing()):
        done = gpsbp("solve", job, "--brief")
    assert (done.status, "Traceback" in done.err) == (status, False)


def test_a_height_may_carry_any_unit_of_length():
    (height,) = (field for field in FIELDS if field.key == "rover_height")
    assert height.read("1,5 m") == 1.5
    assert height.read("150mm") == 0.15
    with pytest.raises(InputError):
        height.read("150 deg")


def test_a_slant_height_is_reduced_and_its_rim_remembered(gpsbp, job):
    def height_m(*words):
        done = gpsbp("solve", job, "--systems", "G", "--out", "line.json", "--brief", *words)
        assert done.status == 0, done.err
        return json.loads(Path("line.json").read_text())["rover"]["antenna_enu_m"][2]

    assert "none is remembered" in gpsbp("solve", job, "--rover-slant", "1.3").err
    assert height_m("--rover-slant", "1.3/0.5/0.04") == pytest.approx(1.2 - 0.04)
    assert height_m("--rover-slant", "0,625") == pytest.approx(0.375 - 0.04)
    for other in (["--json"], ["--rover-antenna", "OTHER"], ["--rover-height", "1"]):
        assert gpsbp("solve", job, "--rover-slant", "1.3", *other).status == 2


def test_a_base_on_a_grid_with_a_height_above_sea_level(gpsbp, job, truth, tmp_path):
    from pyproj import Transformer

    on_grid = Transformer.from_crs(4978, "EPSG:32652").transform
    (east, north, up), rover = (on_grid(*truth[name]) for name in ("BASE", "FARM"))
    geoid = write_geoid(tmp_path / "level.gtx", 35, 126, [[25, 25], [25, 25]])
    place = [f"N{north:.4f}", f"E{east:.4f}", f"{up - 25:.4f}", "--base-crs", "32652"]
    found = json.loads(gpsbp("solve", job, "--json", "--base-xyz", *place, "--geoid", geoid).out)
    assert found["verdict"] == "pass"
    assert found["base"]["mark_xyz_m"] == pytest.approx(truth["BASE"], abs=0.001)
    assert found["grid"]["rover"] == pytest.approx([*rover[:2], rover[2] - 25], abs=0.01)
    found = json.loads(gpsbp("solve", job, "--json", "--base-xyz", *place).out)
    assert found["verdict"] != "pass" and "sea level" in str(found["findings"])
