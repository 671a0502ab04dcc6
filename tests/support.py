"""Helpers that tests of every part share."""

import socket
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "samples"
COMMAND = [sys.executable, "-m", "monitor"]
PAPER_FLAGS = ["--mu0", "0.1", "--var0", "4e-4", "--mu1", "0.2", "--var1", "1.6e-3"]


def shared(relative):
    """A path in the reference material beside the project; skips the test without it."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"the reference data ../shared/{relative} is absent")
    return path


def run_command(*arguments, status=0, **options):
    """Run sam-monitor as a process, and check how it ends."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def free_endpoint():
    return f"tcp://127.0.0.1:{free_port()}"
