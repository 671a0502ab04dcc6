"""What a real daemon says of a receiver, and of samples that come late."""

import json
import time
import tomllib
import urllib.request

from tests.harness import QUIET, journal_lines, wait_for
from tests.support import free_port, run_command


def epoch(t, cn0):
    return [{"t": t, "channel": f"G0{n}-1C", "cn0": cn0 + n % 2, "elevation": 60} for n in range(6)]


def test_a_common_fall_and_a_blackout_reach_the_feed_the_journal_and_the_metrics(bench, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    daemon = bench.daemon("--journal", tmp_path, "--metrics", address, model=[])
    source, subscriber = bench.pair(daemon)
    levels = [45] * 20 + [20] * 20 + [45] * 20
    source.send([sample for t, cn0 in enumerate(levels) for sample in epoch(t, cn0)])
    heard = [subscriber.until("receiver") for _ in range(3)]
    conditions = ["degraded", "normal", "silent"]
    assert [(e["topic"], e["condition"]) for e in heard] == [
        ("receiver/default/", c) for c in conditions
    ]
    assert subscriber.until("status")["condition"] == "silent"

    page = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    line = b'sam_monitor_receivers{condition="silent"} 1.0'
    wait_for(lambda: line in page(f"http://{address}/metrics", timeout=10).read())
    assert daemon.stop() == 0
    journalled = [line["condition"] for line in journal_lines(tmp_path) if "condition" in line]
    assert journalled == conditions
    assert run_command("replay", tmp_path, "--json").stdout.count('"class":"receiver"') == 3


def test_a_diagnosis_reaches_the_journal_its_replay_and_the_metrics(bench, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    daemon = bench.daemon("--journal", tmp_path, "--metrics", address, model=[])
    source, subscriber = bench.pair(daemon)
    samples = [each | {"buffering": 60} for t in range(40) for each in epoch(t, 45)]
    source.send([each | {"readings": {"spoofing": each["t"] >= 20}} for each in samples])
    heard = subscriber.until("receiver", diagnosis="spoofing")

    page = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    lines = {
        b'sam_monitor_diagnosis{diagnosis="spoofing",receiver="default"} 1.0',
        b'sam_monitor_diagnosis{diagnosis="jamming",receiver="default"} 0.0',
        b'sam_monitor_diagnoses_total{diagnosis="spoofing",receiver="default"} 1.0',
        b'sam_monitor_evidence{evidence="spoofing_flag",receiver="default"} 1.0',
    }
    wait_for(lambda: lines <= {*page(f"http://{address}/metrics", timeout=10).read().splitlines()})
    assert daemon.stop() == 0
    replayed = map(json.loads, run_command("replay", tmp_path, "--json").stdout.splitlines())
    for events in (journal_lines(tmp_path), replayed):
        first = next(event for event in events if event["class"] == "receiver")
        said = first["t"], first["diagnosis"], first["evidence"]
        assert said == (heard["t"], "spoofing", ["spoofing_flag"])


def test_under_max_delay_only_samples_that_are_on_time_make_a_channel_ok(bench, tmp_path):
    daemon = bench.daemon("--max-delay", 60, "--journal", tmp_path)
    source, subscriber = bench.pair(daemon)
    now, names = time.time(), {"late": 120, "prompt": 0}
    fields = {"sam": QUIET, "buffering": 60}
    source.send(
        [{"t": now + n - names[c], "channel": c, **fields} for n in range(8) for c in names]
    )
    channels = subscriber.until("status", lambda event: event["channels"])["channels"]
    assert (channels["late"]["reason"], channels["prompt"]["state"]) == ("stale", "ok")
    assert daemon.stop() == 0
    assert run_command("replay", tmp_path, "--json").stdout.count('"state":"ok"') == 1


def test_a_profile_holds_the_sky_so_that_jamming_from_the_start_is_seen(tmp_path):
    def log(name, cn0):
        rows = (f"{t},G0{n}-1C,{cn0 + t % 3 / 4},60\n" for t in range(60) for n in range(6))
        (tmp_path / name).write_text("t,channel,cn0,elevation\n" + "".join(rows))
        return tmp_path / name

    profile = tmp_path / "site.toml"
    run_command("calibrate", log("clean.csv", 45), "--output", profile)
    (sky,) = tomllib.loads(profile.read_text())["sky"]
    assert 45 < sky["levels"]["G1C"] < 46
    # Other satellites than the profile knows, so only the sky can tell.
    jammed = log("jammed.csv", 22)
    jammed.write_text(jammed.read_text().replace("G0", "G1"))
    assert '"state":"ok"' in run_command("replay", jammed, "--json").stdout
    assert (
        '"state":"ok"' not in run_command("replay", jammed, "--json", "--profile", profile).stdout
    )
