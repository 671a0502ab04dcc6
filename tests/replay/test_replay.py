"""`replay` and `calibrate` as commands."""

import csv
import json
import tomllib

import numpy as np
import pytest

import monitor
from tests.detect.noise import KINDS
from tests.detect.support import noise
from tests.support import PAPER_FLAGS, ROOT, SAMPLES, run_command, shared


def write_log(path, metric="sam", **channels):
    rows = [f"{t},{name},{x}" for name, values in channels.items() for t, x in enumerate(values)]
    path.write_text("\n".join([f"t,channel,{metric}", *rows]) + "\n")
    return path


def trace_of(tmp_path, *arguments):
    run_command("replay", *arguments, "--trace", tmp_path / "trace.csv")
    with (tmp_path / "trace.csv").open() as file:
        return list(csv.DictReader(file))


def test_json_has_only_events_and_losses_go_to_stderr(tmp_path):
    log = write_log(tmp_path / "log.csv", G01=[0.1] * 10 + [0.3] * 3)
    log.write_text(log.read_text() + "12,G01,0.3\n")
    done = run_command("replay", log, "--json", *PAPER_FLAGS)
    events = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(e["class"], e.get("state")) for e in events] == [
        ("bounds", None),
        ("alarm", "unmonitored"),
        ("alarm", "ok"),
        ("alarm", "alarm"),
    ]
    assert events[0]["threshold"] == pytest.approx(2.34158493855)
    assert "duplicate" in done.stderr


def test_the_trace_has_a_row_for_each_accepted_sample(tmp_path):
    rows = trace_of(tmp_path, write_log(tmp_path / "log.csv", G01=noise(50)))
    assert ",".join(rows[0]).startswith(
        "t,receiver,channel,value,statistic,threshold,state,reason,"
    )
    assert (len(rows), rows[0]["reason"], rows[-1]["state"]) == (50, "learning", "ok")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--trace", "LOG"], "would be overwritten"),
        (["--report", "no/such/out.html"], "there is no folder"),
        (["--speed", "2"], "--speed goes with --publish"),
        (["--publish", "tcp://127.0.0.1:1", "--m", "3"], "--m does nothing with --publish"),
        (["--pfa", "1e-300"], "pfa"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_touched(tmp_path, flags, message):
    log = write_log(tmp_path / "log.csv", G01=noise(10))
    before = log.read_text()
    flags = [log if flag == "LOG" else flag for flag in flags]
    assert message in run_command("replay", log, *flags, status=2).stderr
    assert log.read_text() == before


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("calibrated"), np.random.default_rng(0)
    log = write_log(
        folder / "clean.csv",
        white=noise(2000),
        slow=KINDS["correlated, 0.8"].unit(rng, 2000),
        heavy=KINDS["Student t, 3"].unit(rng, 2000),
        coarse=np.round(noise(2000, sigma=0.7)),
        short=noise(5),
    )
    account = run_command("calibrate", log, "--output", folder / "profile.toml").stdout
    return folder / "profile.toml", account


def test_the_account_names_each_departure(calibrated):
    profile, account = calibrated
    for line in ("Correlation: on slow.", "Heavy tails: on heavy.", "Quantisation: on coarse."):
        assert line in account
    assert "nothing learned: short" in account
    assert "0 seen" in account
    models = {n["channel"]: n for n in tomllib.loads(profile.read_text())["nominal"]}
    assert models["white"]["mean"] == pytest.approx(0.1, abs=0.002)
    assert models["slow"]["correlation"] == pytest.approx(0.8, abs=0.1)


@pytest.mark.parametrize("flag", ["--profile", "--config"])
@pytest.mark.parametrize(("mean", "state"), [(0.1, "ok"), (0.22, "alarm")])
def test_a_profile_monitors_from_the_first_full_window(calibrated, tmp_path, flag, mean, state):
    log = write_log(tmp_path / "log.csv", white=noise(100, 1, mean))
    rows = trace_of(tmp_path, log, flag, calibrated[0])
    assert [row["state"] for row in rows] == ["unmonitored"] * 5 + [state] * 95


def test_a_profile_that_lacks_a_channel_says_so_once(calibrated, tmp_path):
    log = write_log(tmp_path / "log.csv", white=noise(50), WHITE=noise(50), other=noise(50))
    (warning,) = run_command("replay", log, "--profile", calibrated[0]).stderr.splitlines()
    assert "no model for receiver 'default', channel 'WHITE'" in warning


def test_calibrate_says_when_a_recording_breaks_the_promise():
    done = run_command("calibrate", SAMPLES / "multipath.csv")
    assert "too many for chance" in done.stderr
    assert tomllib.loads(done.stdout)["version"] == 2


def test_calibrate_refuses_a_recording_that_is_too_short(tmp_path):
    log = write_log(tmp_path / "log.csv", G01=noise(10))
    assert "nothing to learn from" in run_command("calibrate", log, status=2).stderr


def test_a_profile_of_format_1_loads(tmp_path):
    log = write_log(tmp_path / "log.csv", G01=noise(6))
    rows = trace_of(tmp_path, log, "--profile", ROOT / "tests/sources/formats/profile-1.toml")
    assert rows[-1]["state"] == "ok"


@pytest.mark.parametrize("name", ["gras-clean", "ublox-clean"])
def test_clean_real_cn0_keeps_the_promise(tmp_path, name):
    rows = trace_of(tmp_path, shared(f"data/cn0/{name}.csv.gz"), "--pfa", "0.01", "--pmd", "0.1")
    ok = sum(row["state"] == "ok" for row in rows)
    alarmed = {(r["channel"], float(r["t"]) // 60) for r in rows if r["state"] == "alarm"}
    assert ok > 0.8 * len(rows)
    assert len(alarmed) <= 0.01 * ok / 60


def test_a_real_collapse_takes_every_signal_out_of_ok(tmp_path):
    rows = trace_of(tmp_path, shared("data/cn0/ublox-collapse.csv.gz"))
    assert len({r["channel"] for r in rows if r["state"] == "ok" and float(r["t"]) < 1113}) > 15
    assert [r for r in rows if r["state"] == "ok" and float(r["t"]) > 1113] == []


def test_every_public_name_can_be_imported():
    assert [getattr(monitor, name).__name__ for name in monitor.__all__] == monitor.__all__
