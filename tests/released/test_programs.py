"""Programs written from the manual of the release print what they printed."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released.support import (
    HERE,
    Daemon,
)
from tests.support import PAPER_FLAGS, run_command


def assert_prints_as_before(name, *arguments):
    program = HERE / "programs" / f"{name}.py"
    done = subprocess.run(
        [sys.executable, program, *arguments], capture_output=True, encoding="utf-8", timeout=90
    )
    assert done.returncode == 0, done.stderr
    expected = program.with_suffix(".txt").read_text("utf-8").splitlines()
    assert done.stdout.splitlines()[: len(expected)] == expected


@pytest.mark.parametrize("name", ["use_engine", "use_bounds"])
def test_a_program_that_uses_the_library(name):
    assert_prints_as_before(name)


def test_a_program_that_uses_the_daemon(bench):
    daemon = bench.daemon(model=[])
    assert_prints_as_before("use_client", daemon.listen, daemon.output)


def test_an_old_recording_in_unix_time_is_judged(bench):
    rows = (
        {"t": 1766210400 + n, "channel": "G07", "sam": 0.1 + 0.15 * (n > 30)} for n in range(40)
    )
    Path("old.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    daemon = Daemon(bench, *PAPER_FLAGS)
    run_command("replay", "old.jsonl", "--publish", daemon.process.listen, "--speed", 20)
    daemon.stop()
    assert not ({"ok", "alarm"} - {event["state"] for event in daemon.events("alarm")})
