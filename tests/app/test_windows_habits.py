"""What cmd, PowerShell and Windows leave to the program. These run on every system."""

import argparse
import errno
import io
import itertools
import json
import os
import sys
from contextlib import contextmanager, nullcontext
from pathlib import Path
from unittest import mock

import pytest

from gpsbp_tui.cli import main, solve
from gpsbp_tui.cli.wildcards import expand_wildcards
from solver.core import InputError
from solver.formats import open_shared, write_atomically
from solver.formats.reading import read_documents
from solver.sources import GrowingFile


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("--base a?.o --rover b*", "--base a1.o a2.o --rover b[1].o"),
        ("--nav=a*.o --json", "--nav a1.o a2.o --json"),
        ("--rover b[1].*", "--rover b[1].o"),
        ("--antex a* --json", "--antex a1.o --antex a2.o --json"),
        ("--json b*", "--json b[1].o"),
        ("--rover-name a* --out a* --out=b* --nav none*", None),
        ("--base ntrip://127.0.0.1/A?", None),
    ],
)
def test_wildcards_are_expanded_where_files_are_read(tmp_path, typed, meant):
    for name in ("a2.o", "a1.o", "b[1].o"):
        (tmp_path / name).touch()
    solve.add_arguments(parser := argparse.ArgumentParser())
    assert expand_wildcards(parser, typed.split()) == (meant or typed).split()
    with pytest.raises(InputError, match="takes one"):
        expand_wildcards(parser, ["--geoid", "a*"])


def test_a_command_takes_a_pattern(job, capsys):
    assert (
        main(
            ["solve", "--base", "job/B*", "--rover", "j*/F???.obs", "--nav", "job/*.nav", "--json"]
        )
        == 0
    )
    assert json.loads(capsys.readouterr().out)["verdict"] != "fail"


def test_redirected_output_keeps_names_in_any_script(job, monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(file := io.BytesIO(), "cp1252"))
    assert main(["solve", str(job), "--brief", "--rover-name", "수원"]) == 0
    assert "수원" in file.getvalue().decode()


@pytest.mark.parametrize("name", ["log", "Müller 수원"])
def test_a_logger_may_add_to_rename_and_delete_a_file_that_is_being_read(tmp_path, name):
    (log := tmp_path / name).write_bytes(b"one\r\n\x1a")
    with open_shared(log) as reading:
        with log.open("ab") as logger:
            logger.write(b"two")
        log.rename(tmp_path / "old").unlink()
        assert reading.read() == b"one\r\n\x1atwo"


def test_a_logger_may_replace_a_file_that_is_being_parsed(job):
    rover, steps = job / "FARM.obs", []

    def log(step):
        steps.append(step)
        (job / "new").write_text("another file")
        (job / "new").replace(rover)

    os.utime(rover)
    (part,) = read_documents(rover, progress=log)[0].record.occupations
    assert steps and len(part.time_ns) == 240


@contextmanager
def locked(path):
    """Only Windows lets a program forbid reading. Elsewhere its refusal is imitated."""
    if os.name == "nt":
        import _winapi

        lock = _winapi.CreateFile(
            str(path), _winapi.GENERIC_WRITE, 0, 0, _winapi.OPEN_EXISTING, 0, 0
        )
        try:
            yield
        finally:
            _winapi.CloseHandle(lock)
    else:
        refusal = PermissionError(errno.EACCES, "another program has locked it", str(path))
        with mock.patch("solver.formats.shared_reading._open_descriptor", side_effect=refusal):
            yield


def test_a_locked_file_is_called_that_and_is_read_once_it_is_free(job):
    file = GrowingFile(job / "FARM.obs")
    with locked(file.path):
        assert file.refresh() and not file.refresh()
        with pytest.raises(InputError, match="another program has locked it"):
            file.contents()
    assert file.refresh() and len(file.contents().observations[0].time_ns) == 240


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_another_program_reads_is_replaced_once_it_is_free(
    tmp_path, monkeypatch, refusals
):
    path, move, tries = tmp_path / "points.toml", Path.replace, itertools.count()
    path.write_text("old")
    in_use = PermissionError(errno.EACCES, "Access denied")
    in_use.winerror = 5

    def replace(source, destination):
        if next(tries) < refusals:
            raise in_use
        return move(source, destination)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(InputError, match="Access denied") if refusals > 2 else nullcontext():
        write_atomically(path, "new")
    assert path.read_text() == ("old" if refusals > 2 else "new")
    assert not list(tmp_path.glob(".gpsbp-*"))
