"""`sam-monitor filter` as a process."""

import csv
import gzip
import os
import select
import signal
import subprocess
import zipfile

import pytest

from tests.filters.support import BAD, GOOD, INSTANT, body
from tests.filters.test_ubx import E11, G07, rawx
from tests.harness import PATIENCE, wait_for
from tests.sources.formats.rinex.simulated import header, read
from tests.support import COMMAND, SAMPLES, run_command

RINEX = SAMPLES / "reflection.rnx"
INSTANT_FLAGS = [f"--{k}={v}" for k, v in INSTANT.model_dump(exclude_defaults=True).items()]
PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)


@pytest.mark.parametrize(("keep", "states"), [("not-alarm", "ok unmonitored"), ("ok", "ok")])
def test_what_stays_is_what_replay_gives_those_states(tmp_path, keep, states):
    nav, output = f"--nav={SAMPLES / 'reflection.nav'}", tmp_path / "clean.rnx.gz"
    run_command("replay", RINEX, nav, "--trace", tmp_path / "trace.csv")
    with (tmp_path / "trace.csv").open() as file:
        rows = list(csv.DictReader(file))
    expected = [(float(r["t"]), r["channel"]) for r in rows if r["state"] in states.split()]
    done = run_command("filter", RINEX, nav, "--keep", keep, "--output", output)
    kept = read(tmp_path, gzip.decompress(output.read_bytes()))
    assert [(sample.t, sample.channel) for sample in kept] == expected
    assert f"Removed {len(rows) - len(kept)} of 1,440 observations" in done.stdout
    assert "G07-1C" in done.stdout
    assert ("too few satellites" in done.stderr) == (keep == "ok")


def test_pipes_and_a_zip_give_the_same_and_the_summary_keeps_out_of_the_data(tmp_path):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        archive.write(SAMPLES / "reflection.nav", "day.nav")
        archive.write(RINEX, "day.rnx")
    run_command("filter", tmp_path / "day.zip", "-o", tmp_path / "clean.rnx")
    piped = run_command("filter", "-", "-o", "-", input=RINEX.read_text())
    assert piped.stdout == (tmp_path / "clean.rnx").read_text()
    assert len(body(piped.stdout)) < len(body(RINEX.read_text()))
    assert "Removed" in piped.stderr


def test_the_input_is_never_overwritten(tmp_path):
    path, link = tmp_path / "rover.rnx", tmp_path / "link.rnx"
    path.write_text(RINEX.read_text())
    os.link(path, link)
    assert "overwritten" in run_command("filter", path, "-o", link, status=2).stderr
    with path.open() as file:
        assert "overwritten" in run_command("filter", "-", "-o", path, stdin=file, status=2).stderr
    with path.open("a") as file:
        assert subprocess.run([*COMMAND, "filter", path, "-o", "-"], stdout=file).returncode == 2
    assert path.read_text() == RINEX.read_text()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (header().encode(), "no signal could be judged"),
        (RINEX.read_bytes() + header(types="G    9 C1C").encode(), "OBS TYPES cannot be read"),
        ((SAMPLES / "cn0-drop.nmea").read_bytes(), "no UBX RXM-RAWX"),
        ((SAMPLES / "multipath.csv").read_bytes(), "takes RINEX observations or UBX"),
    ],
    ids=["empty", "header", "late fault", "NMEA", "log"],
)
def test_a_failure_names_its_cause_and_leaves_the_old_output(tmp_path, content, cause):
    (tmp_path / "in").write_bytes(content)
    (tmp_path / "out").write_text("old")
    assert cause in run_command("filter", tmp_path / "in", "-o", tmp_path / "out", status=2).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]
    assert (tmp_path / "out").read_text() == "old"


def test_an_interrupted_file_never_appears(tmp_path):
    with subprocess.Popen([*COMMAND, "filter", "-", "-o", tmp_path / "out"], **PIPES) as process:
        process.stdin.write(RINEX.read_bytes()[:20_000])
        process.stdin.flush()
        wait_for(lambda: any(path.stat().st_size for path in tmp_path.iterdir()))
        process.terminate()
        assert process.wait(PATIENCE) != 0
    assert not list(tmp_path.iterdir())


def test_a_live_stream_gets_each_epoch_back_before_it_sends_the_next():
    healthy = {(0, number, 0): GOOD for number in (1, 2, 3)} | {E11: GOOD}
    command = [*COMMAND, "filter", "-", "-o", "-", *INSTANT_FLAGS]
    with subprocess.Popen(command, bufsize=0, **PIPES) as process:
        for t, cn0 in enumerate((GOOD, BAD, GOOD)):
            process.stdin.write(rawx(t, healthy | {G07: cn0}))
            assert select.select([process.stdout], [], [], PATIENCE)[0]
            expected = rawx(t, healthy if cn0 == BAD else healthy | {G07: cn0})
            assert process.stdout.read(4096) == expected
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
        log = process.stderr.read().decode()
    assert "epoch 2 is left with too few satellites" in log
    assert "Removed 1 of 15 observations in 3 epochs" in log
