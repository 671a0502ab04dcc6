"""What a real daemon carries across a restart, and what it says of a station that is dead."""

import json
import signal
import socket
import time
import urllib.request

import pytest

from monitor import Client
from monitor.views.feeds import standings
from monitor.views.record.recent import RecentPositions
from tests.harness import QUIET, THREAT, samples, verdicts, wait_for
from tests.support import run_command


def test_a_dead_station_and_one_that_never_came_are_in_trouble_until_dropped(bench, tmp_path):
    pytest.importorskip("prometheus_client")
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    config = tmp_path / "config.toml"
    config.write_text('pass_gap = 0.2\n[daemon]\nexpected_receivers = ["mast"]\n')
    flags = "--config", config, "--state", tmp_path / "state.json", "--metrics", address

    def in_trouble():
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        page = direct.open(f"http://{address}/metrics").read().decode()
        lines = [line for line in page.splitlines() if line.startswith("sam_monitor_receiver_tr")]
        return {line.split('"')[3] for line in lines if 'condition="silent"' in line}

    source, subscriber = bench.pair(daemon := bench.daemon(*flags))
    source.send(samples("G01", [QUIET] * 8, step=0.1, receiver="roof"))
    subscriber.until("status", receiver="roof", channels={}, silent_since=7 * 0.1)
    assert daemon.stop() == 0

    daemon = bench.daemon(*flags)
    wait_for(lambda: in_trouble() == {"roof", "mast"})
    client = bench.enter_context(Client(daemon.output))
    wait_for(lambda: [each.condition for each in client.receivers()] == ["silent"] * 2)
    shown = standings(client, client.verdicts(), RecentPositions(client))
    assert [(each.name, each.word) for each in shown] == [("mast", "silent"), ("roof", "silent")]
    config.write_text('[daemon]\nexpected_receivers = ["mast"]\ndropped_receivers = ["roof"]\n')
    daemon.send(signal.SIGHUP)
    wait_for(lambda: in_trouble() == {"mast"})
    assert "takes a restart" not in daemon.log


def test_a_journal_replays_a_run_that_started_from_saved_windows(bench, tmp_path):
    faint = samples("G01", [QUIET] * 10 + [0.16] * 6 + [QUIET] * 20, step=100.0, buffering=60.0)
    for run, part in enumerate([faint[:13], faint[13:]]):
        daemon = bench.daemon("--state", tmp_path / "state.json", "--journal", tmp_path / str(run))
        source, subscriber = bench.pair(daemon)
        source.send(part)
        subscriber.until("heartbeat", accepted=len(part))
        assert daemon.stop() == 0
        subscriber.until("status", channels={})
    replayed = run_command("replay", tmp_path / "1", "--json").stdout
    told = verdicts(subscriber.events)
    assert verdicts(map(json.loads, replayed.splitlines())) == told
    assert next(each["t"] for each in told if each["state"] == "alarm") < faint[16]["t"]
    assert run_command("replay", tmp_path / "1", "--m", "4").returncode == 0


@pytest.mark.parametrize("stamp", [lambda t: t + 3 * 86_400, lambda t: 1000 * (t - 120)])
def test_under_max_delay_a_time_far_ahead_alarms_but_is_never_ok(bench, stamp):
    source, subscriber = bench.pair(bench.daemon("--max-delay", 10))
    now = time.time()
    values = [QUIET] * 10 + [THREAT]
    source.send([{"t": stamp(now) + n, "channel": "G01", "sam": x} for n, x in enumerate(values)])
    subscriber.until("alarm", state="alarm")
    assert "ok" not in {each["state"] for each in subscriber.seen("alarm")}
