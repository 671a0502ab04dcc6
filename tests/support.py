"""Helpers that tests of every part share."""

import signal
import socket
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryFile

import pytest

from monitor.sources.files.finding import find_recordings
from tests.forked import CAN_FORK, ForkedCommand

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "samples"
COMMAND = [sys.executable, "-m", "monitor"]
TIMEOUT = 300
PAPER_FLAGS = ["--mu0", "0.1", "--var0", "4e-4", "--mu1", "0.2", "--var1", "1.6e-3"]


def shared(relative):
    """A path in the reference material beside the project; skips the test without it."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"the reference data ../shared/{relative} is absent")
    return path


def run_command(*arguments, status=0, **options):
    """Run sam-monitor as a process, and check how it ends.

    With any option of `subprocess.run`, the process is a new interpreter and not a fork.
    """
    if CAN_FORK and not options:
        done = _run_forked(arguments)
    else:
        command = [*COMMAND, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def _run_forked(arguments):
    with TemporaryFile("w+") as stdout, TemporaryFile("w+") as stderr:
        child = ForkedCommand(arguments, stdout, stderr)
        try:
            status = child.wait(TIMEOUT)
        finally:
            child.send_signal(signal.SIGKILL)
        stdout.seek(0)
        stderr.seek(0)
        return subprocess.CompletedProcess(child.args, status, stdout.read(), stderr.read())


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def free_endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


def read_recordings(paths, options, tally):
    """The samples and blocks of each recording in turn."""
    for recording in find_recordings(paths, options, tally):
        yield from recording.items(tally)
