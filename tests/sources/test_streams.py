"""Streams, from the address to "enough". Every server is on loopback."""

import csv
import json
import os
import random
import shutil
import subprocess
import sys
import time
from datetime import date, datetime
from types import SimpleNamespace

import numpy as np
import pytest

from gpsbp_tui import remembered
from gpsbp_tui.cli import COMMANDS, main, watching
from gpsbp_tui.screens import watch
from gpsbp_tui.screens.files.screen import FilesScreen
from solver.core import to_datetime
from solver.core.errors import InputError
from solver.core.user_folders import settings_folder
from solver.formats.files import read_file
from solver.project import field_check
from solver.project.baseline_project import BaselineProject
from solver.simulate import ObservingPeriod, Scenario, Site, simulate
from solver.sources.live import growing, recorder
from solver.sources.live.address import (
    names_stream,
    parse_address,
    refuse_password,
    stored_password,
)
from solver.sources.live.recorder import Recorder
from tests.keyboard import PATIENCE_S, at_the_keyboard
from tests.logs.encoders import rtcm_epochs, ubx_epochs
from tests.sources.servers import Server, serial_receiver

PASSWORD = "s3cr?t:@word"
needs_a_pseudo_terminal = pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")


@pytest.fixture(autouse=True)
def quick(monkeypatch, tmp_path):
    for module, name in ((recorder, "FIRST_PAUSE_S"), (watching, "POLL_S"), (watch, "POLL_S")):
        monkeypatch.setattr(module, name, 0.05)
    monkeypatch.delenv("GPSBP_NTRIP_PASSWORD", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def logs(sample):
    """Twenty minutes of the sample: the base as RTCM, and the rover as UBX with ephemerides."""
    (orbits,) = read_file(sample / "orbits.nav").navigation
    base, rover = (read_file(sample / f"{name}.obs").observations[0] for name in ("BASE", "FARM"))
    return rtcm_epochs(base)[:80], ubx_epochs(rover, orbits)[:80]


@pytest.fixture(scope="module")
def true_vector(sample):
    with (sample / "truth.csv").open() as table:
        xyz = {r["station"]: np.array([float(r[a]) for a in "xyz"]) for r in csv.DictReader(table)}
    return xyz["FARM"] - xyz["BASE"]


def dropped(epochs):
    """The connection drops within a message, and two epochs are lost."""
    return [b"".join(epochs[:3])[:-20], b"".join(epochs[5:])]


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("COM3", "serial://COM3:115200"),
        (" com12:9600 ", "serial://com12:9600"),
        ("/dev/ttyACM0", "serial:///dev/ttyACM0:115200"),
        ("serial:///dev/serial/by-path/usb-0:1.0:38400", None),
        ("TCP://Receiver.invalid:9001/", "tcp://receiver.invalid:9001"),
        ("tcp://[::1]:9001", None),
        ("ntrip://caster.invalid/Mark0", "ntrip://caster.invalid:2101/Mark0"),
        (
            "ntrips://me@example.org@caster.invalid/M",
            "ntrips://me%40example.org@caster.invalid:443/M",
        ),
    ],
)
def test_addresses(typed, meant):
    address = parse_address(typed)
    assert str(address) == (meant or typed) and parse_address(str(address)) == address


@pytest.mark.parametrize(
    "typed",
    [
        "ntrip://me:hunter2@caster.invalid/M",
        "ntrip://me:hunter2/x@caster.invalid/M",
        "http://me:hunter2@caster.invalid/M",
        "ntrip://me:hunter2",
        "tcp://caster.invalid",
        "tcp://caster.invalid:99999",
        "ntrip://caster.invalid:2101",
        "ntrip://caster.invalid/A B",
        "serial://",
    ],
)
def test_a_wrong_address_is_explained_and_not_repeated(typed):
    with pytest.raises(InputError) as caught:
        parse_address(typed)
    assert "hunter2" not in str(caught.value) and caught.value.remedy


def test_no_text_is_more_than_an_error_and_no_file_is_a_stream():
    choose = random.Random(4).choice
    for _ in range(2000):
        start = choose(["ntrip://", "tcp://", "serial://", "COM"])
        try:
            address = parse_address(start + "".join(choose("a1:@/[]%. \né") for _ in range(8)))
        except InputError:
            continue
        assert parse_address(str(address)) == address
    assert not any(map(names_stream, ["COM1.obs", "C://a.obs", "/dev/shm/a.ubx", "tcp.ubx"]))


def test_a_password_comes_from_the_environment_or_netrc(tmp_path, monkeypatch):
    address = parse_address("ntrip://me@caster.invalid/M")
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    assert stored_password(address) is None
    (tmp_path / ".netrc").write_text("machine caster.invalid login me password one\n")
    (tmp_path / ".netrc").chmod(0o600)
    assert stored_password(address) == "one"
    assert stored_password(parse_address("ntrip://you@caster.invalid/M")) is None
    monkeypatch.setenv("GPSBP_NTRIP_PASSWORD", "two")
    assert stored_password(address) == "two"


@pytest.mark.parametrize("revision", [None, 1, 2])
def test_every_byte_is_recorded_through_dropped_connections(tmp_path, revision):
    parts = [random.Random(seed).randbytes(20_000) for seed in range(3)]
    with Server(parts, revision, f"me:{PASSWORD}") as server:
        host = f"127.0.0.1:{server.port}"
        address = parse_address(f"ntrip://me@{host}/MARK0" if revision else f"tcp://{host}")
        recording = Recorder(address, tmp_path, "base", PASSWORD)
        until(lambda: recording.size_bytes >= 60_000)
        assert recording.path.read_bytes() == b"".join(parts)  # before it is closed
        recording.stop()
    assert server.heard == b""


def test_a_connection_that_falls_silent_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "LONGEST_SILENCE_S", 0.1)
    with Server([b"first"]) as server:
        recording = Recorder(parse_address(f"tcp://127.0.0.1:{server.port}"), tmp_path, "rover")
        until(lambda: recording.size_bytes and recording.state != "receiving")
        server.parts.append(b"second")
        until(lambda: recording.path.read_bytes() == b"firstsecond")
        recording.stop()


def test_a_port_that_is_not_there_yet_is_waited_for(tmp_path):
    recording = Recorder(parse_address(f"serial://{tmp_path}/port"), tmp_path, "rover")
    until(lambda: "trying again" in recording.state)
    recording.stop()
    assert not recording.failure and not list(tmp_path.iterdir())


@pytest.mark.parametrize("revision", [1, 2])
@pytest.mark.parametrize(("mount", "said"), [("MARK0", "refused the user me"), ("MARK", "MARK1")])
def test_a_refusal_ends_the_watch_with_its_cause(
    sample, capsys, monkeypatch, revision, mount, said
):
    monkeypatch.setenv("GPSBP_NTRIP_PASSWORD", PASSWORD)
    with Server([b"data"], revision, "me:other") as server:
        base = f"ntrip://me@127.0.0.1:{server.port}/{mount}"
        assert main(["solve", "--watch", "--base", base, "--rover", str(sample / "FARM.obs")]) == 2
    shown = capsys.readouterr().err
    assert said in shown and PASSWORD not in shown and len(server.requests) <= 6


def test_a_stream_needs_the_watch_and_a_password(sample, capsys):
    words = ["solve", "--rover", str(sample / "FARM.obs"), "--base", "ntrip://me@127.0.0.1:1/M"]
    assert main(words) == 2 and "Add --watch" in capsys.readouterr().err
    assert main([*words, "--watch"]) == 2 and "GPSBP_NTRIP_PASSWORD" in capsys.readouterr().err


@needs_a_pseudo_terminal
def test_a_caster_and_a_cable_give_enough_and_the_result_can_be_made_again(
    logs, true_vector, tmp_path, capsys, monkeypatch
):
    monkeypatch.setenv("GPSBP_NTRIP_PASSWORD", PASSWORD)
    with (
        Server(dropped(logs[0]), 1, f"me:{PASSWORD}") as caster,
        serial_receiver(b"".join(logs[1])) as (port, heard),
    ):
        ends = [
            "--base",
            f"ntrip://me@127.0.0.1:{caster.port}/MARK0",
            "--rover",
            f"serial://{port}",
        ]
        typed = ["--json", "--rover-height", "1.634"]
        assert main(["solve", "--watch", "--record", "day", "--out", "a.html", *ends, *typed]) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert err.splitlines()[-1].startswith("enough") and "base 15 satellites (E6 G9)" in err
    assert np.linalg.norm(result["dxyz_m"] - true_vector) < 0.03
    assert heard == [] and len(caster.requests) >= 2
    assert PASSWORD not in out + err + (tmp_path / "a.html").read_text("utf-8")

    base, rover = map(str, sorted((tmp_path / "day").iterdir()))
    main(["solve", "--base", base, "--rover", rover, "--end", result["end"], *typed])
    assert json.loads(capsys.readouterr().out)["dxyz_m"] == pytest.approx(
        result["dxyz_m"], abs=0.002
    )


async def test_no_built_in_port_is_offered(tmp_path, monkeypatch):
    def port(device, hwid="n/a", vid=None):
        return SimpleNamespace(device=device, description="n/a", hwid=hwid, vid=vid)

    built_in = [
        port("/dev/ttyS90", "PNP0501"),
        port("/dev/ttyAMA90", "fe201000.serial"),
        port("COM91", r"ACPI\PNP0501\1"),
        port("/dev/cu.Bluetooth-Incoming-Port"),
    ]
    plugged_in = [
        port("/dev/ttyACM90", "USB VID:PID=1546:01A9", 0x1546),
        port("/dev/rfcomm90"),
        port("COM95", r"BTHENUM\{00001101-0000-1000-8000-00805F9B34FB}"),
    ]
    listing = SimpleNamespace(comports=lambda: built_in + plugged_in)
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", listing)
    remembered.remember(streams=["serial:///dev/ttyS90:9600", "serial://COM95:9600", "nonsense"])
    async with at_the_keyboard(lambda: FilesScreen(tmp_path)) as user:
        await user.press("l", "enter")
        assert all(each.device in user.text for each in plugged_in)
        assert not any(each.device in user.text for each in built_in)
        assert user.text.count("used before") == 1 and "COM95:9600" in user.line("used before")


async def test_a_port_can_be_typed_where_none_can_be_listed(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", None)
    async with at_the_keyboard(lambda: FilesScreen(tmp_path)) as user:
        await user.press("l", "enter")
        assert "none found" in user.line("Another serial port")


async def test_two_streams_by_keys_alone(logs, true_vector, tmp_path, monkeypatch):
    monkeypatch.setattr("gpsbp_tui.screens.files.live.serial_ports", lambda: [("COM7", "u-blox")])
    with Server(dropped(logs[0]), 2, f"me:{PASSWORD}") as caster, Server(dropped(logs[1])) as rover:
        async with at_the_keyboard(lambda: FilesScreen(tmp_path)) as user:
            await user.press("l", "enter")
            assert "u-blox" in user.line("COM7")
            await user.press(
                "down", "down", "enter", [f"me@127.0.0.1:{caster.port}/MARK0"], "enter"
            )
            await user.press([PASSWORD])
            assert PASSWORD not in user.text
            await user.press("enter", "l", "enter")
            assert "The rover's stream" in user.text and "used before" not in user.text
            await user.press("down", "enter")
            await user.press([f"127.0.0.1:{rover.port}"], "enter")
            await user.until(lambda: user.text.count("● receiving") == 2)
            await user.press("w")
            assert "The rover" in user.text
            await user.press(["P7"], "enter", ["1,634"], "enter", "enter")
            await user.until(lambda: "ENOUGH" in user.text and "satellites" in user.line("Rover "))
            await user.press("enter")
            result = user.screen.result
            assert (result.verdict, result.rover.name) == ("pass", "P7")
            assert np.linalg.norm(result.solution.dxyz_m - true_vector) < 0.03
    kept = [path for path in settings_folder().rglob("*") if path.is_file()]
    assert len(list(tmp_path.glob("points-*.toml"))) == 1
    assert len(kept) == 2 and not any(b"s3cr" in path.read_bytes() for path in kept)


async def test_the_app_asks_for_the_week_of_rtcm(logs, sample, tmp_path):
    (tmp_path / "base.rtcm3").write_bytes(b"".join(logs[0]))
    rover = read_file(sample / "FARM.obs").observations[0]
    (tmp_path / "rover.rtcm3").write_bytes(b"".join(rtcm_epochs(rover)[:80]))
    shutil.copy(sample / "orbits.nav", tmp_path)
    later = ObservingPeriod((Site("A"),), datetime(2024, 5, 21, 1), 600)
    shutil.copy(simulate(Scenario((later,)), tmp_path / "later").navigation, tmp_path / "later.nav")
    async with at_the_keyboard(lambda: FilesScreen(tmp_path)) as user:
        await user.press("f5")
        assert user.on == "DateDialog" and "week" in user.text
        await user.press(["2024-05-14"], "enter")
        assert to_datetime(user.screen.result.start_ns).date() == date(2024, 5, 14)


def test_a_growing_log_is_decoded_once_and_an_end_that_stops_is_seen(logs, tmp_path, monkeypatch):
    paths = tmp_path / "base", tmp_path / "rover"
    check, fed, feed = None, [], growing.LogDecoder.feed
    monkeypatch.setattr(growing.LogDecoder, "feed", lambda s, b: fed.append(len(b)) or feed(s, b))
    for count in (40, 60, 80):
        for path, epochs in zip(paths, logs, strict=True):
            path.write_bytes(b"".join(epochs[:count]))
        check = check or field_check.FieldCheck(BaselineProject(base=paths[:1], rover=paths[1:]))
        assert not any(end.stopped for end in check.refresh())
        assert check.solve()[2].epochs == count
    assert sum(fed) == sum(path.stat().st_size for path in paths)

    later = time.time() + 100
    monkeypatch.setattr(time, "time", lambda: later)
    with paths[1].open("ab") as file:
        file.write(b"$GNGGA,no measurements*00\r\n")
    os.utime(paths[1], (later, later))
    assert all(end.stopped and len(end.satellites) > 10 for end in check.refresh())


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_no_command_repeats_a_password(command, capsys):
    for address in (
        "ntrip://me:hunter2@127.0.0.1:1/M",
        "NTRIPS://me:hunter2/#@x@127.0.0.1:1/M",
        "tcp:/me:hunter2@127.0.0.1:1",
        "me:hunter2@127.0.0.1:1/M",
    ):
        for words in ([address], ["--base", address, "--rover", "r"], [f"--nav={address}"]):
            assert main([*command.split(), *words]) == 2
            shown = "".join(capsys.readouterr())
            assert "hunter2" not in shown and "GPSBP_NTRIP_PASSWORD" in shown


def test_times_and_paths_are_not_taken_for_passwords():
    for word in (
        "G05@10:05..10:20;G06@10:05..10:20",
        "A:1@2024/05/14 04:40=B",
        "P1@10:30=1.6/0.17/0.04",
        "C:/jobs/me@work/base.obs",
        "ntrip://me@127.0.0.1:2101/M",
    ):
        assert refuse_password(word) is None


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_ends_a_recording_with_words_and_keeps_what_fitted(sample, logs, tmp_path):
    program = (
        "import resource, sys; from gpsbp_tui.cli import main; sys.dont_write_bytecode = True; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)); sys.exit(main())"
    )
    with Server([sent := b"".join(logs[1][:3])]) as rover:
        ends = ["--base", sample / "BASE.obs", "--rover", f"tcp://127.0.0.1:{rover.port}"]
        command = [sys.executable, "-c", program, "solve", "--watch", *ends]
        run = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert (run.returncode, "Cannot record" in run.stderr) == (2, True), run.stderr
    assert "Traceback" not in run.stderr
    assert [path.read_bytes() for path in tmp_path.glob("rover-*.log")] == [sent[:1000]]
