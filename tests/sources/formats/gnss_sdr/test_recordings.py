"""Dumps that a real GNSS-SDR wrote, through the reader and through the engine."""

import csv
import json
from functools import cache

import pytest

from monitor.detect.engine import Engine
from tests.sources.formats.gnss_sdr.support import GPS_FLAGS, ends, read
from tests.support import SAMPLES, run_command, shared


@cache
def recording(name):
    folder = shared(f"data/gnss-sdr/{name}")
    return read(folder, options=None if (folder / "receiver.conf").exists() else GPS_FLAGS)


def satellites(name):
    truth = json.loads(shared(f"data/gnss-sdr/{name}/truth.json").read_text())
    return {f"{s['system']}{s['prn']:02}": s for s in truth["satellites"]}


def changes(samples):
    events = Engine().update_many(samples)
    return [(e.channel[:3], e.state, e.t) for e in events if e.kind == "alarm"]


def test_the_sample_alarms_on_its_echo_with_no_flags():
    done = run_command("replay", SAMPLES / "gnss-sdr", "--json")
    events = [e for e in map(json.loads, done.stdout.splitlines()) if e["class"] == "alarm"]
    [alarm] = [event for event in events if event["state"] == "alarm"]
    assert (alarm["channel"], alarm["metric"]) == ("G05-1C", "ratio")
    assert 48 < alarm["t"] <= 54
    assert {e["channel"]: e["state"] for e in events} == {"G01-1C": "ok", "G05-1C": "ok"}
    assert "WARNING" not in done.stderr


def test_flags_stand_in_for_the_conf(tmp_path):
    dump = tmp_path / "channel.xz"
    dump.write_bytes((SAMPLES / "gnss-sdr" / "trk_ch1.dat.xz").read_bytes())
    assert "--sampling-rate" in run_command("replay", dump, status=2).stderr
    flags = ["--sampling-rate", "2.5e6", "--signal", "1c", "--spacing", "0.5"]
    assert '"state":"alarm"' in run_command("replay", dump, "--json", *flags).stdout


def test_the_metrics_match_the_reference():
    values = {(s.channel[:3], s.t): s.sam or s.ratio for s in recording("scenario-a")}
    compared = 0
    for path in shared("data/gnss-sdr/scenario-a-metrics").glob("*.csv"):
        for row in csv.DictReader(path.read_text().splitlines()):
            value = values.get((row["sat"], float(row["t_start_s"]) + 1))
            if value and row["n_records"] in ("50", "250"):  # It has parts of seconds too.
                assert value == pytest.approx(float(row.get("sam") or row["ratio"]), abs=1e-6)
                compared += 1
    assert compared > 2250


@pytest.mark.parametrize(("name", "share"), [("scenario-a", 0.9), ("extras/static_echo", 1)])
def test_echoes_alarm_and_only_outages_are_doubted(name, share):
    samples, truth = recording(name), satellites(name)
    onsets = [(channel, t) for channel, state, t in changes(samples) if state == "alarm"]
    episodes = [(n, e["start_s"], e["end_s"]) for n, s in truth.items() for e in s["episodes"]]
    caught = [any(c == n and start < t < start + 7 for c, t in onsets) for n, start, _ in episodes]
    assert sum(caught) >= share * len(episodes)
    for channel, t in onsets:
        assert any(channel == n and start < t < end + 12 for n, start, end in episodes)
    for sample in samples:
        outages = truth[sample.channel[:3]]["outages"]
        assert sample.locked != any(start < sample.t <= end for start, end in outages)


def test_a_false_lock_under_a_real_sky_is_never_ok():
    samples = recording("live-sky")
    false_lock = [sample for sample in samples if sample.channel == "G01-1C"]
    assert false_lock
    assert not ends(false_lock)
    assert {name for name, state, _ in changes(samples) if state == "ok"} == {"G05", "G14", "G23"}


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("gps_default_taps", {"G13-1C"}),
        ("killed_mid_record", {"G27-1C"}),
        ("mat_sample", {"E16-1B"}),
        ("prn_reassignment", {"G03-1C", "G07-1C"}),
        ("record_104_bytes", {"G24-1C"}),
    ],
)
def test_the_awkward_recordings_replay(name, channels):
    assert {sample.channel for sample in recording(f"extras/{name}")} == channels


def test_a_forks_mat_equals_the_start_of_its_dat():
    mat = read(shared("data/gnss-sdr/extras/record_104_bytes/tracking_ch24.mat"), options=GPS_FLAGS)
    assert len(mat) > 35
    assert mat == recording("extras/record_104_bytes")[: len(mat)]
