"""The real program between pipes whose other end has gone."""

import json
import os
import signal
import subprocess
import sys

import pytest

PATIENCE_S = 60  # only so that a hang ends
LAUNCH = (
    "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
    "runpy.run_module('gpsbp_tui', run_name='__main__')"
)
GPSBP = [sys.executable, "-c", LAUNCH]


@pytest.fixture
def unheard(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("words", ["solve job --json", "inspect job/orbits.nav", "--help"])
def test_a_closed_output_ends_quietly(job, unheard, words):
    done = subprocess.run([*GPSBP, *words.split()], stdout=unheard, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (141, b"")


def test_bad_input_keeps_its_status_when_nobody_hears_the_message(unheard):
    assert subprocess.run([*GPSBP, "solve", "lost"], stderr=unheard).returncode == 2


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
def test_messages_never_stray_into_the_json_when_standard_error_is_closed(job):
    words = ["sh", "-c", '"$@" 2>&-', "sh", *GPSBP, "inspect", "job/orbits.nav", "lost", "--json"]
    done = subprocess.run(words, stdout=subprocess.PIPE)
    assert (done.returncode, len(json.loads(done.stdout))) == (2, 1)


@pytest.mark.skipif(os.name != "posix", reason="needs to send SIGINT to one process")
def test_an_interrupt_that_also_ends_the_reader_is_still_an_interrupt(job, growing, unheard):
    growing(1)
    words = [*GPSBP, "solve", "job", "--watch", "--json"]
    with subprocess.Popen(words, stdout=unheard, stderr=subprocess.PIPE) as process:
        try:
            assert process.stderr.readline().startswith(b"keep observing")
            process.stderr.close()
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE_S) == 130
        finally:
            process.kill()
