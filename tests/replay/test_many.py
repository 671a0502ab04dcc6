"""`replay` of many receivers, on several processes."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from monitor.sources.files.finding import find_recordings, groups_of
from monitor.sources.formats.options import SourceOptions
from monitor.sources.tally import Tally
from tests.detect.support import noise
from tests.sources.formats.rinex.simulated import navigation, observations
from tests.support import COMMAND, PAPER_FLAGS, run_command

NOON = 1_741_780_800
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")


def write_log(path, hour=0, receivers=(None,), rows=60):
    """With a duplicate, a bad row and an alarm."""
    lines = ["t,channel,sam,receiver"]
    for t, value in enumerate(noise(rows, hour).tolist()):
        for name in receivers:
            lines.append(f"{NOON + rows * hour + t},G07,{value + (50 < t < 55):.4f},{name or ''}")
    path.write_text("\n".join([*lines, lines[-1], f"{NOON},G07,?,"]) + "\n")
    return path


def groups(*paths):
    recordings = find_recordings(paths, SourceOptions(), Tally())
    return [[recordings[place].path.stem for place in group] for group in groups_of(recordings)]


def test_files_that_share_a_receiver_stay_together(tmp_path):
    files = {"a": "AB", "b": "C", "c": "D", "d": "DB", "e": "C", "f": "E"}
    paths = [write_log(tmp_path / name, receivers=own) for name, own in files.items()]
    assert groups(*paths) == [["a", "c", "d"], ["b", "e"], ["f"]]
    assert groups(*paths, "-") == [[*files, "-"]]


def test_a_receiver_that_is_called_default_is_not_taken_for_an_unnamed_one(tmp_path):
    paths = [write_log(tmp_path / name, receivers=["default"]) for name in ("roof", "mast")]
    assert groups(*paths) == [["roof", "mast"]]


def test_a_log_does_not_take_the_name_of_a_station(tmp_path):
    for marker in ("ROOF", "MAST"):
        (tmp_path / f"{marker}.rnx").write_text(observations(marker=marker))
    write_log(tmp_path / "ROOF.csv"), write_log(tmp_path / "VAN.csv")
    assert len(groups(tmp_path)) == 4


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """Two stations, and the hourly logs of two receivers, which a folder puts in turns."""
    root = tmp_path_factory.mktemp("network")
    (folder := root / "in").mkdir()
    for marker in ("ZULU", "ALFA"):
        text = observations(range(40), marker=marker).replace("G30", "G31")
        (folder / f"{marker[::-1]}.rnx").write_text(text)
    for hour in (0, 1):
        write_log(folder / f"roof_{hour}.csv", hour), write_log(folder / f"mast_{hour}.csv", hour)
    (folder / "README").write_text("Hello\n")
    (root / "nav").write_text(navigation() + "G01 damaged\n")
    return folder, "--nav", root / "nav"


def results(folder, *arguments, **options):
    files = {name: folder / name for name in ("trace", "episodes", "report")}
    flags = [part for name, path in files.items() for part in (f"--{name}", path)]
    done = run_command("replay", *arguments, *flags, **options)
    return {"out": done.stdout, "err": done.stderr} | {n: p.read_text() for n, p in files.items()}


def test_the_number_of_jobs_changes_nothing(network, tmp_path):
    one, three = (results(tmp_path, *network, "--jobs", jobs) for jobs in (1, 3))
    assert one == three
    assert all(name in one["out"] for name in ("ALFA", "ZULU", "roof", "mast"))
    # What all stations lack alike is counted once.
    assert "Skipped 1: damaged ephemeris" in one["out"]
    assert "no ephemeris within 6 hours (G31)" in one["out"]
    assert "Skipped 4: unreadable value (mast_0.csv line 63, roof_0.csv line 63, m" in one["out"]
    assert "Rejected 4 samples: duplicate" in one["out"]


def test_output_is_that_of_one_engine_over_the_files_in_turn(network, tmp_path):
    apart = results(tmp_path, *network, "--json", "--jobs", 2)
    # Standard input makes all one group.
    whole = results(tmp_path, *network, "-", "--json", input="t,channel,sam\n0,GGGGG,1\n")
    for name in ("out", "trace", "episodes"):
        expected = [line for line in whole[name].splitlines() if "GGGGG" not in line]
        assert apart[name].splitlines() == expected
    turns = [line.split(",")[1] for line in apart["trace"].splitlines()[1:]]
    changes = [name for name, before in zip(turns, ["", *turns], strict=False) if name != before]
    assert changes == ["ALFA", "ZULU", "mast", "roof", "mast", "roof"]


def test_each_group_has_max_channels_and_an_engine_warns_once(tmp_path):
    paths = [write_log(tmp_path / name, receivers=name) for name in "ABC"]
    (config := tmp_path / "config.toml").write_text("max_channels = 1\n")
    flags = ["--config", config, "--json", "--jobs", 2, *PAPER_FLAGS[:-1], "1e-4"]
    done = run_command("replay", *paths, *flags)
    assert {json.loads(line)["receiver"] for line in done.stdout.splitlines()} == set("ABC")
    assert done.stderr.count("var1 below var0") == 1


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_file_that_fails_costs_only_its_own_receiver(tmp_path, jobs):
    texts = {"A": observations(marker="A"), "B": observations([], marker="B")}
    texts["C"] = observations(marker="C")
    for name, text in texts.items():
        (tmp_path / f"{name}.rnx").write_text(text)
    done = run_command("replay", tmp_path, "--jobs", jobs, status=2)
    assert "B.rnx: no usable sample" in done.stderr
    assert done.stderr.splitlines()[-1].startswith("Error: there is no verdict on B,")
    assert [f"Verdict on {name}" in done.stdout for name in texts] == [True, False, True]
    assert "left out, as its file cannot be read (B)" in done.stdout


@on_linux
def test_a_terminal_gets_a_bar_for_all_files(tmp_path):
    paths = [write_log(tmp_path / name, receivers=name) for name in "AB"]
    ours, theirs = os.openpty()
    command, shown = [*COMMAND, "replay", *paths, "--jobs", "2"], b""
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as run:
        os.close(theirs)
        with suppress(OSError):
            while piece := os.read(ours, 1 << 16):
                shown += piece
        assert b"Reading" not in run.stdout.read()
    os.close(ours)
    assert b"100%" in shown.rpartition(b"Reading")[2]


def descendants(pid):
    return list(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))


def is_starting_one(pid):
    ignored = Path(f"/proc/{pid}/status").read_text().split("SigIgn:")[1].split()[0]
    return int(ignored, 16) >> (signal.SIGINT - 1) & 1


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


@on_linux
@pytest.mark.parametrize(
    ("whom", "number", "status", "words"),
    [
        ("all", signal.SIGINT, 1, "Aborted"),
        ("parent", signal.SIGTERM, 143, ""),
        ("parent", signal.SIGKILL, -9, ""),
        ("child", signal.SIGKILL, 1, ".rnx was killed by signal 9"),
    ],
)
def test_an_end_by_signal_leaves_no_process(tmp_path, whom, number, status, words):
    for marker in "AB":
        (tmp_path / f"{marker}.rnx").write_text(observations(marker=marker))
    command = [*COMMAND, "replay", *tmp_path.iterdir(), "--jobs", "2"]
    (spool := tmp_path / "spool").mkdir()
    environment = os.environ | {"TMPDIR": str(spool)}
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        env=environment,
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and would pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        # The third tracks the others' resources. All import for far longer than this takes.
        while len(children := descendants(run.pid)) < 3 or is_starting_one(run.pid):
            assert run.poll() is None
            time.sleep(0.01)
        os.kill({"all": -run.pid, "parent": run.pid, "child": children[-1]}[whom], number)
        errors = run.communicate(timeout=60)[1]  # which waits for all that share the pipe
    assert (run.returncode, words in errors, "Traceback" in errors) == (status, True, False)
    time.sleep(0.2)
    assert not any(map(is_running, children))
    assert status < 0 or not list(spool.iterdir())
