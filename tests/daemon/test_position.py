"""The position, through a real daemon: its feed, settings, journal and metrics."""

import json
import math
import signal
import time
from dataclasses import replace
from urllib.request import ProxyHandler, build_opener

import pytest

from monitor import Fix, Publisher, Sample
from tests.harness import journal_lines, wait_for
from tests.positions import as_row, epoch, fix, lasting, read_csv, without_repeats, write_log
from tests.support import free_port, run_command


def start(bench, *flags):
    daemon = bench.daemon(*flags, model=[])
    return daemon, *bench.pair(daemon)


def test_each_state_is_published_repeated_and_given_to_a_late_subscriber(bench):
    daemon, source, feed = start(bench)
    for t, position in enumerate([{}, fix(None), fix(60.0), fix()]):
        source.send(lasting(t, position, receiver="a/b"))
    last = feed.until("position", t=3)
    rows = without_repeats([as_row(event) for event in feed.seen("position")])
    assert [row["reason"] or row["state"] for row in rows] == ["no_fix", "unchecked", "alarm", "ok"]
    wanted = {"topic": "position/a%2Fb/", "v": 1, "alert_limit": 50, "valid_for": 2.5}
    assert last.items() >= (fix() | wanted).items()
    repeat = feed.until("position")
    assert (as_row(repeat), repeat["seq"]) == (as_row(last), last["seq"] + 1)
    assert as_row(bench.subscriber(daemon, "position/a%2Fb/").until("position")) == as_row(last)


@pytest.mark.parametrize("goes_on", [False, True])
def test_it_is_taken_back_when_no_more_come_whether_or_not_samples_do(bench, goes_on):
    _, source, feed = start(bench)
    source.send(epoch(0, fix()))
    feed.until("position", state="ok")
    if goes_on:
        source.send(lasting(1, None))
    lapse = feed.until("position", state="unmonitored", reason="stale", t=0)
    assert not lapse.keys() & {"latitude", "longitude", "protection_level"}
    assert (feed.until("status")["channels"]["G01-1C"]["reason"] != "stale") == goes_on


def test_a_daemon_that_stops_takes_it_back(bench):
    daemon, source, feed = start(bench)
    source.send(lasting(0, fix()))
    feed.until("position", state="ok")
    assert daemon.stop() == 0
    feed.until("position", state="unmonitored", reason="stale")


def test_the_limit_is_each_receiver_s_and_a_reload_ends_an_ok_at_once(bench, tmp_path):
    config, journal = tmp_path / "config.toml", tmp_path / "journal"
    config.write_text("alert_limit = 20\n[[override]]\nreceiver = 'crane'\nalert_limit = 5\n")
    daemon, source, feed = start(bench, "--config", config, "--journal", journal)
    source.send(lasting(0, fix(), receiver="crane") + lasting(0, fix(), receiver="van"))
    feed.until("position", receiver="crane", state="alarm", alert_limit=5)
    feed.until("position", receiver="van", state="ok", alert_limit=20)

    config.write_text("alert_limit = 5\n")
    daemon.send(signal.SIGHUP)
    feed.until("alarm", receiver="van", reason="warming_up", seq=2)
    assert feed.until("position", receiver="van")["state"] == "unmonitored"
    source.send(lasting(1, fix(), receiver="van"))
    feed.until("position", receiver="van", state="alarm", alert_limit=5)
    daemon.stop()
    run_command("replay", journal, "--track", track := tmp_path / "track.csv")
    states = [row["state"] for row in read_csv(track) if row["receiver"] == "van"]
    assert states == ["ok", "unmonitored", "alarm", "unmonitored"]


def test_with_no_position_the_daemon_ignores_positions_and_residuals(bench):
    _, source, feed = start(bench, "--no-position")
    source.send([sample for t in range(40) for sample in lasting(t, fix(), residual=500.0)])
    feed.until("heartbeat", accepted=80)
    assert not feed.seen("position")
    assert not any("residual" in event or event["state"] == "alarm" for event in feed.seen("alarm"))


def test_under_max_delay_an_old_position_is_not_ok(bench):
    _, source, feed = start(bench, "--max-delay", 60)
    source.send(lasting(time.time() - 120, fix(), receiver="late") + lasting(time.time(), fix()))
    assert feed.until("position", receiver="late")["reason"] == "stale"
    assert feed.until("position", receiver="default")["state"] == "ok"


def test_what_waited_for_a_frozen_daemon_is_not_ok(bench):
    daemon, source, feed = start(bench)
    source.send(epoch(0, fix()))
    feed.until("position", state="ok")
    daemon.send(signal.SIGSTOP)
    while feed.read(3.0):  # until it has been silent for longer than a position may wait
        pass
    source.send(epoch(1, fix()))
    daemon.send(signal.SIGCONT)
    assert feed.until("position", t=1)["reason"] == "stale"


@pytest.mark.parametrize("channels", [["G01-1C"], ["E11-1X"]])
def test_two_sources_of_one_receiver_s_position_are_in_conflict(bench, channels):
    daemon, first, feed = start(bench)
    second = bench.source(daemon)
    for t in range(12):
        source, own = (second, channels) if t % 2 else (first, ["G01-1C"])
        source.send(lasting(t, fix(), channels=own))
        reason = feed.until("position", t=t).get("reason")
        assert t < 3 or reason == "conflict"
    daemon.wait_for_log("conflict: two sources")


def test_bad_values_on_the_wire_are_counted_and_give_no_position(bench):
    _, source, feed = start(bench)
    bad = [
        *(fix(level) for level in (0, -1, "10", True, math.nan, math.inf)),
        *(fix(latitude=91), fix(longitude=-181), fix(height=math.nan), fix(satellites=1.5)),
        *([35.5, 139.25], "here", 7),
    ]
    sent = [epoch(0, each)[0] for each in bad]
    sent += [epoch(0, fix(), residual=value)[0] for value in (math.nan, "1", [1])]
    sent += [epoch(0, fix(), residual_sigma=value)[0] for value in (-1, math.inf)]
    source.send([*sent, *epoch(0, None, ["G09-1C"])])
    assert feed.until("heartbeat", accepted=1)["rejected"] == {"invalid_sample": len(sent)}
    assert not feed.seen("position")


def test_huge_values_raise_an_alarm_and_break_nothing(bench):
    _, source, feed = start(bench)
    huge = {"residual": -1.7e308, "residual_sigma": 0}
    source.send([s for t in range(8) for s in lasting(t, fix(1.7e308, height=1.7e308), **huge)])
    assert feed.until("alarm", state="alarm")["evidence"] == ["residual"]
    assert feed.until("position", t=7)["state"] == "alarm"
    assert feed.until("status")["channels"]["G01-1C"]["state"] == "alarm"


def test_a_publisher_does_not_turn_nan_into_an_absent_value(bench):
    daemon, _, feed = start(bench)
    good = Sample(0, "G01-1C", cn0=45, residual=0.5, position=Fix(**fix()))
    sent = [
        replace(good, residual_sigma=math.nan),
        replace(good, residual=math.inf),
        replace(good, position=Fix(**fix(height=math.nan))),
    ]
    with Publisher(daemon.listen) as publisher:
        publisher.send([*sent, replace(good, t=1)])
    assert feed.until("heartbeat", accepted=1)["rejected"] == {"invalid_sample": 3}
    assert {event["t"] for event in feed.seen("position")} == {1}


def test_the_journal_holds_the_positions_and_replays_to_the_same_track(bench, tmp_path):
    journal, track = tmp_path / "journal", tmp_path / "track.csv"
    daemon, source, feed = start(bench, "--journal", journal)
    for t, position in enumerate([{}, fix(None), fix(60.0), fix(20.0), fix()]):
        source.send(lasting(t, position))
    feed.until("position", t=4)
    daemon.stop()
    feed.until("position", reason="stale")
    published = without_repeats([as_row(event) for event in feed.seen("position")])
    lines = list(journal_lines(journal))
    assert (lines[0]["v"], len(published)) == (3, 6)
    assert [as_row(line) for line in lines if line["class"] == "position"] == published
    done = run_command("replay", journal, "--track", track)
    assert read_csv(track) == published
    assert "Skipped" not in done.stdout + done.stderr

    run_command("replay", journal, "--track", track, "--alert-limit", 15)
    assert [row["state"] for row in read_csv(track)[2:5]] == ["alarm", "alarm", "ok"]
    events = run_command("replay", journal, "--json", "--no-position").stdout
    assert '"class":"position"' not in events
    assert '"residual"' not in events


def test_the_metrics_count_states_and_give_no_level_without_a_promise(bench):
    pytest.importorskip("prometheus_client")
    address = f"127.0.0.1:{free_port()}"
    _, source, _ = start(bench, "--metrics", address, "--max-delay", 60)
    source.send(lasting(time.time(), fix(), receiver='a"b'))
    source.send(lasting(time.time(), fix(70.0), receiver="wide"))
    source.send(lasting(0, fix(), receiver="late"))
    wanted = {
        *(f'sam_monitor_positions{{state="{s}"}} 1.0' for s in ("ok", "alarm", "unmonitored")),
        r'sam_monitor_protection_level_meters{receiver="a\"b"} 10.0',
        'sam_monitor_protection_level_meters{receiver="wide"} 70.0',
        'sam_monitor_protection_level_meters{receiver="late"} +Inf',
    }

    def lines():
        with build_opener(ProxyHandler({})).open(f"http://{address}/metrics") as response:
            return set(response.read().decode().splitlines())

    wait_for(lambda: wanted <= lines())


@pytest.mark.parametrize("flags", [[], ["--no-position"]])
@pytest.mark.parametrize("command", ["replay", "attach"])
def test_a_source_with_no_position_sends_neither_it_nor_residuals(bench, tmp_path, command, flags):
    daemon = bench.daemon("--journal", tmp_path / "journal", model=[])
    log = write_log(tmp_path / "log.jsonl", [epoch(t, fix(), residual_sigma=1) for t in range(3)])
    if command == "replay":
        run_command("replay", log, "--speed", 0, "--publish", daemon.listen, *flags)
    else:
        run_command("attach", "-", "--publish", daemon.listen, *flags, input=log.read_text())
    daemon.stop()
    batches = [line for line in journal_lines(tmp_path / "journal") if line["class"] == "samples"]
    sent = [json.dumps(sample) for batch in batches for sample in batch["samples"]]
    counts = [sum(word in sample for sample in sent) for word in ("cn0", "residual", "position")]
    assert counts == ([6, 0, 0] if flags else [6, 6, 3])
