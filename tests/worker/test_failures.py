"""Three servers and two workers under load, through each kind of failure."""

import random
import signal
import time
from collections import Counter
from contextlib import suppress
from itertools import groupby

import pytest

from monitor import Client, MonitorError, Publisher, read_alarms
from tests.harness import QUIET, THREAT, wait_for
from tests.worker.support import (
    SLOW,
    Cluster,
    Repeater,
    Stations,
    Valve,
    alarm_time,
    full_message,
    held,
    one_receiver_each,
    ready,
)

RECEIVERS = [f"station-{number}" for number in range(8)]
PARTITIONS = 4
SETTINGS = """
[[override]]
channel = "[qp]*"
metric = "sam"
mu0 = 0.1
var0 = 4e-4
mu1 = 0.2
var1 = 1.6e-3
"""
PULSE_EVERY, PULSE_FOR = 30, 8  # ticks
OLDEST_OK = 1.75 + 2.5 + 1.0
"""Seconds: the patience with these samples, valid_for, and the test's own delays."""


class Sky:
    """`quiet` stays so, and `pulse` has short threats. `learned` has one that never ends."""

    def __init__(self):
        self.onset, self._noise = 10**9, random.Random(1)

    def has_threat(self, receiver, channel, tick):
        if channel == "pulse":
            return tick >= 30 and (tick + 3 * RECEIVERS.index(receiver)) % PULSE_EVERY < PULSE_FOR
        return channel == "learned" and tick >= self.onset

    def __call__(self, receiver, channel, tick):
        if channel == "learned":
            return self._noise.gauss(QUIET + (tick >= self.onset), 0.02)
        return THREAT if self.has_threat(receiver, channel, tick) else QUIET


class Bulk:
    """Receivers that send only in bursts of the largest messages, each with an alarm of its own."""

    def __init__(self, bench, endpoint):
        self.publisher = Publisher(endpoint)
        bench.callback(self.publisher.close, flush=False)
        self.alarms, self._sent = set(), 0

    def send(self, messages):
        """So many for each partition."""
        for number in range(self._sent, self._sent + messages):
            for receiver in one_receiver_each(PARTITIONS):
                self.publisher.send(full_message(receiver, number))
                self.alarms.add((receiver, alarm_time(number)))
        self._sent += messages


def assert_runs_never_return(events):
    """Once a receiver's next worker has spoken, its last one is not heard again."""
    for receiver in {event["receiver"] for event in events if "receiver" in event}:
        runs = [
            run for run, _ in groupby(e["run"] for e in events if e.get("receiver") == receiver)
        ]
        assert len(runs) == len(set(runs)), receiver


@pytest.mark.slow
@pytest.mark.parametrize("backlog", [0, 18], ids=["live", "with 72 MB of backlog at each"])
def test_no_false_ok_and_no_lost_alarm_through_every_failure(bench, tmp_path, backlog):
    (tmp_path / "config.toml").write_text(SETTINGS)
    cluster, sky = Cluster(bench, tmp_path, 3), Sky()

    def start_worker():
        return cluster.worker("--config", tmp_path / "config.toml", model=[], partitions=PARTITIONS)

    def are_even(*workers):
        return sorted(len(held(worker)) for worker in workers) == [2, 2]

    def states(channel):
        return Counter(client.verdict(channel, receiver).state for receiver in RECEIVERS)

    def is_whole():
        return (states("quiet")["ok"], states("learned")["alarm"]) == (8, 8)

    def take_effect(action):
        """How long until some receivers were unmonitored, and until all were back."""
        began = time.monotonic()
        action()
        wait_for(lambda: states("quiet")["unmonitored"])
        noticed = time.monotonic() - began
        bulk.send(backlog)
        wait_for(is_whole, SLOW)
        print(f"unmonitored after {noticed:.1f} s, back after {time.monotonic() - began:.1f} s")
        return noticed

    first, second = map(ready, [start_worker(), start_worker()])
    wait_for(lambda: are_even(first, second), SLOW)
    client, peers = bench.enter_context(Client(cluster.endpoint)), {}
    for address in cluster.servers:
        peers[address] = cluster.peer(address=address)
    stations = Stations(bench, cluster.endpoint, RECEIVERS, ["quiet", "pulse", "learned"], sky)
    bulk, believed = Bulk(bench, cluster.endpoint), []
    Repeater(bench, 0.05, lambda: believed.append((time.time(), client.verdicts())))
    wait_for(lambda: states("learned")["ok"] == states("quiet")["ok"] == 8, SLOW)

    # A worker dies just after an alarm has risen, which no saved model knows of yet.
    sky.onset = stations.ticks + 2
    wait_for(is_whole)
    assert take_effect(lambda: first.stop(signal.SIGKILL)) < OLDEST_OK
    assert len(held(second)) == PARTITIONS

    third = start_worker()
    wait_for(lambda: are_even(second, third) and is_whole(), SLOW)
    assert "handed over" in second.log
    assert "lost" not in second.log + third.log

    assert take_effect(lambda: second.send(signal.SIGSTOP)) < OLDEST_OK
    second.send(signal.SIGCONT)
    second.wait_for_log("lost partition")
    wait_for(lambda: are_even(second, third) and is_whole(), SLOW)
    assert "lost" not in third.log

    # The server that leads the leases is the worst to lose.
    info = peers[cluster.address].request("$JS.API.STREAM.INFO.KV_SAM_LEASES")
    address = next(a for a, words in cluster.commands.items() if info["cluster"]["leader"] in words)
    cluster.servers[address].stop(signal.SIGKILL)
    began, killed = time.time(), stations.ticks
    del peers[address]
    bulk.send(backlog)

    def is_back():
        verdicts = [client.verdict("quiet", receiver) for receiver in RECEIVERS]
        return is_whole() and all(stations.tick_of(v.t) > killed + 60 for v in verdicts)

    wait_for(is_back, 2 * SLOW)
    print(f"back {time.time() - began:.1f} s after a server's death")
    stations.close()
    for publisher in stations.publisher, bulk.publisher:
        assert publisher.confirm()
        assert publisher.dropped == 0

    def is_threatened(receiver, channel, t):
        return sky.has_threat(receiver, channel, stations.tick_of(t))

    oks = [(at, v) for at, verdicts in believed for v in verdicts if v.usable]
    oks = [(at, verdict) for at, verdict in oks if verdict.receiver in RECEIVERS]
    assert len(oks) > 1000
    for at, verdict in oks:
        assert at - verdict.t < OLDEST_OK, verdict
        # A learned model caps each sample's weight, so it needs a few.
        lag = 0.6 * (verdict.channel == "learned")
        assert not is_threatened(verdict.receiver, verdict.channel, verdict.t - lag), verdict
    for peer in peers.values():
        assert_runs_never_return(peer.events())
        for event in peer.events("alarm", state="ok", channel="pulse"):
            assert not is_threatened(event["receiver"], "pulse", event["t"])

    onsets = {
        (receiver, tick)
        for receiver in RECEIVERS
        for tick in range(stations.ticks)
        if sky.has_threat(receiver, "pulse", tick) > sky.has_threat(receiver, "pulse", tick - 1)
    }

    def history():
        """With a server dead, a reading can time out, and says so."""
        with suppress(MonitorError):
            return list(read_alarms(cluster.endpoint))

    def alarms(channel):
        events = (each.event for each in wait_for(history, SLOW))
        return [
            e for e in events if e.kind == "alarm" and (e.state, e.channel) == ("alarm", channel)
        ]

    def kept():
        return Counter((e.receiver, stations.tick_of(e.t)) for e in alarms("pulse"))

    wait_for(lambda: time.sleep(0.2) or onsets <= kept().keys())
    assert max(kept().values()) == 1
    wait_for(lambda: time.sleep(0.2) or bulk.alarms <= {(e.receiver, e.t) for e in alarms("q0")})
    assert [peer.rejected() for peer in peers.values()] == [{}] * len(peers)


def test_what_a_cut_off_worker_had_sent_reaches_nobody_once_it_is_replaced(bench, tmp_path):
    cluster = Cluster(bench, tmp_path)
    valve, peer = Valve(bench, cluster.address), cluster.peer()
    old = ready(cluster.worker(endpoint=valve.endpoint, partitions=1))
    Stations(bench, cluster.endpoint, ["rover"], ["G01"], lambda *_: QUIET)
    run = peer.until("alarm", state="ok")["run"]

    valve.open.clear()
    cluster.worker(partitions=1)
    wait_for(lambda: {e["run"] for e in peer.events("status")} - {run}, SLOW)
    old.stop(signal.SIGKILL)
    valve.open.set()
    assert valve.has_drained.wait(SLOW)
    assert b'"state":"ok"' in valve.kept
    assert_runs_never_return(peer.events())
