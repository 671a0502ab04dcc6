"""What a plain subscriber sees of a real daemon."""

import json
import signal
import socket
import threading
import time
from collections import defaultdict
from contextlib import suppress

import jsonschema
import zmq

from monitor.wire.schemas import schemas
from tests.harness import PATIENCE, QUIET, THREAT, Source, healthy, samples
from tests.support import ROOT, free_endpoint


def test_the_published_schemas_are_current():
    folder = ROOT / "docs/schemas"
    published = {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}
    del published["summary"]  # which is no message
    assert published == schemas(), "run: python -m monitor.wire.schemas docs/schemas"


def test_events_fit_their_schemas_and_count_within_their_topics(bench):
    source, subscriber = bench.pair(bench.daemon())
    message = healthy("G1") + samples("G10", [QUIET] * 6 + [THREAT], step=100.0)
    jsonschema.validate(message, schemas()["samples"])
    source.send(message)
    subscriber.until("heartbeat", accepted=len(message))
    numbers = defaultdict(list)
    for event in subscriber.events:
        jsonschema.validate(event, schemas()[event["class"]])
        numbers[event["topic"]].append(event["seq"])
    assert numbers["alarm/default/G1/"] == [1, 2]
    assert numbers["alarm/default/G10/"] == [1, 2, 3]
    assert {"status/default/", "bounds/default/G1/", "heartbeat/"} < numbers.keys()
    assert len({event["run"] for event in subscriber.events}) == 1


def test_each_late_subscriber_gets_a_snapshot(bench):
    daemon = bench.daemon()
    source, first = bench.pair(daemon)
    source.send([sample for number in range(250) for sample in healthy(f"G{number}")])
    first.until("heartbeat", accepted=2000)

    second = bench.subscriber(daemon)
    assert len(second.until("status")["channels"]) == 250
    second.until("bounds", lambda _: len({e["channel"] for e in second.seen("bounds")}) == 250)
    assert bench.subscriber(daemon, "bounds/default/G1/").until("bounds")["channel"] == "G1"


def test_a_silent_channel_turns_stale_and_is_then_forgotten(bench, tmp_path):
    (config := tmp_path / "config.toml").write_text("pass_gap = 1.0")
    source, subscriber = bench.pair(bench.daemon("--config", config))
    source.send(samples("G01", [QUIET] * 8, step=0.6))
    ok = subscriber.until("alarm", state="ok")
    stale = subscriber.until("alarm", state="unmonitored", reason="stale")
    assert 2 * 0.6 < stale["uptime"] - ok["uptime"] <= 3 * 0.6
    subscriber.until("status", channels={})
    subscriber.until("heartbeat", channels=0)

    source.send(healthy("G01"))
    assert subscriber.until("receiver")["condition"] == "normal"
    assert subscriber.until("alarm")["seq"] == 1, "the count of a forgotten topic was kept"


def test_samples_that_waited_for_a_stopped_daemon_are_not_fresh(bench):
    daemon = bench.daemon()
    source, subscriber = bench.pair(daemon)
    source.send(samples("G01", [QUIET] * 8, step=0.3))
    subscriber.until("alarm", state="ok")
    daemon.send(signal.SIGSTOP)
    for channel in ("G01", "G02"):
        for sample in samples(channel, [QUIET] * 20, start=8, step=0.3):
            source.send(sample)
    source.send(samples("G03", [THREAT] * 8, step=0.3))
    time.sleep(3)
    while subscriber.read(0):
        pass
    subscriber.events.clear()
    daemon.send(signal.SIGCONT)
    subscriber.until("heartbeat", accepted=56)
    states = {(event["channel"], event["state"]) for event in subscriber.seen("alarm")}
    for status in subscriber.seen("status"):
        states |= {(name, channel["state"]) for name, channel in status["channels"].items()}
    assert ("G03", "alarm") in states
    assert "ok" not in {state for _, state in states}

    bench.ticker(daemon, {"G04": QUIET})
    subscriber.until("alarm", channel="G04", state="ok")


def test_a_stalled_subscriber_slows_nobody_and_can_tell_what_it_missed(bench):
    daemon = bench.daemon("--m", 1, "--hold", 0, "--pmd", 0.9)
    stalled = bench.subscriber(daemon, rcvhwm=1, rcvbuf=4096)
    stalled.until("heartbeat")
    source, prompt = bench.pair(daemon)
    names, count = [f"{number:G>128}" for number in range(20)], 0

    def send(values):
        for name in names:
            source.send(samples(name, values, start=count, step=100.0, buffering=60))

    for _ in range(40):
        send([QUIET, THREAT] * 25)
        count += 50
        prompt.until("alarm", channel=names[-1], t=(count - 1) * 100.0)
    for name in names:
        numbers = [event["seq"] for event in prompt.seen("alarm") if event["channel"] == name]
        assert numbers == list(range(1, count + 1))

    channel = names[-1]
    stalled.until("status", lambda event: event["channels"][channel]["t"] == (count - 1) * 100.0)
    assert stalled.events[-1]["channels"][channel]["state"] == "alarm"
    send([QUIET])
    latest = stalled.until("alarm", channel=channel)
    seen = [event for event in stalled.seen("alarm") if event["channel"] == channel]
    assert latest["seq"] == count + 1 > len(seen)


class Relay:
    """A TCP relay whose open connections can be made to go dead, without closing."""

    def __init__(self, target):
        self._target = ("127.0.0.1", int(target.rsplit(":", 1)[1]))
        self._server = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"
        self._open, self._dead = [], set()
        self.has_seen_ping = threading.Event()
        threading.Thread(target=self._accept, daemon=True).start()

    def go_dead(self):
        self._dead.update(self._open)

    def close(self):
        for each in (self._server, *self._open):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = self._server.accept()[0], socket.create_connection(self._target)
                self._open += ends
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._copy, args=pair, daemon=True).start()

    def _copy(self, source, target):
        with suppress(OSError):
            while (data := source.recv(65536)) and source not in self._dead:
                target.sendall(data)
                if b"\x04PING" in data:  # ZMTP's heartbeat command
                    self.has_seen_ping.set()


def test_a_dead_link_to_a_source_is_noticed_and_made_anew(bench):
    source = Source(bench.socket(zmq.XPUB, xpub_verbose=True))
    source.socket.bind(endpoint := free_endpoint())
    relay = Relay(endpoint)
    bench.callback(relay.close)
    subscriber = bench.subscriber(bench.daemon("--input", relay.endpoint))
    source.await_daemon()
    subscriber.until("heartbeat")
    # The daemon watches the link by a second connection, which must be up before the link dies.
    assert relay.has_seen_ping.wait(PATIENCE)
    relay.go_dead()
    source.await_daemon().send(healthy("G01"))
    subscriber.until("alarm", state="ok")
