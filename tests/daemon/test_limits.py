"""Bad input, against a real daemon."""

import signal
import sys

import zmq

from monitor.wire.protocol import MAX_FRAME_BYTES, MAX_MESSAGE_BYTES, MAX_SAMPLES
from tests.harness import QUIET, Source, healthy, samples, wait_for
from tests.support import free_endpoint


def test_each_refusal_is_counted_and_logged_sparingly(bench):
    daemon = bench.daemon()
    source, subscriber = bench.pair(daemon)
    for _ in range(2000):
        source.send(b"\xff\x1b[2J garbage")
    source.send(b" " * (MAX_MESSAGE_BYTES + 1))
    source.send(samples("G01", [QUIET] * (MAX_SAMPLES + 1)))
    source.socket.send_multipart([b"{}"] * 50_000)
    source.send(samples("G" * 129, [QUIET]))
    source.send(samples("G01", [QUIET], taps=[1.0] * 257))
    source.send(b'{"t":1,"channel":"G01","sam":NaN}')
    source.send(samples("G01\nINFO: forged\x1b[2J", [QUIET]))
    source.send(samples("G01", ["\nINFO: forged\x1b[2J"]))
    source.send(healthy("G01"))
    assert subscriber.until("heartbeat", accepted=8)["rejected"] == {
        "not_json": 2000,
        "too_large": 1,
        "too_many_samples": 1,
        "too_many_frames": 1,
        "name_too_long": 1,
        "too_many_taps": 1,
        "invalid_sample": 2,
        "bad_name": 1,
    }
    daemon.wait_for_log("forged")
    lines = daemon.log.splitlines()
    assert len(lines) < 20
    assert all(line.isprintable() and not line.startswith("INFO: forged") for line in lines)


def test_a_name_cannot_forge_a_topic(bench):
    daemon = bench.daemon()
    source, subscriber = bench.pair(daemon)
    source.send(healthy("G01/x", receiver="rover") + healthy("x", receiver="rover/G01"))
    topics = {subscriber.until("alarm", state="ok")["topic"] for _ in range(2)}
    assert topics == {"alarm/rover/G01%2Fx/", "alarm/rover%2FG01/x/"}


def test_sources_are_heard_again_after_an_oversized_frame(bench):
    binding = Source(bench.socket(zmq.XPUB))
    binding.socket.bind(endpoint := free_endpoint())
    daemon = bench.daemon("--input", endpoint)
    connecting, subscriber = bench.pair(daemon)
    for number, source in enumerate([binding.await_daemon(), connecting]):
        before = subscriber.until("heartbeat")["uptime"]
        source.send(bytes(MAX_FRAME_BYTES + 1))
        source.await_daemon().send(healthy(f"G{number}"))
        assert subscriber.until("alarm", channel=f"G{number}")["uptime"] - before < 3
    subscriber.until("heartbeat", disconnects=2, rejected={"connection_cut": 1})


def test_a_flood_of_names_cannot_push_out_a_live_channel(bench, tmp_path):
    (config := tmp_path / "config.toml").write_text("max_channels = 50")
    source, subscriber = bench.pair(bench.daemon("--config", config))
    source.send(healthy("G01"))
    source.send([{"t": 0, "channel": f"X{number}", "sam": QUIET} for number in range(5000)])
    subscriber.until_rejected("too_many_channels", 5000 - 49)
    channels = subscriber.until("status")["channels"]
    assert channels["G01"]["state"] == "ok"
    assert len(channels) <= 50


def test_timers_and_signals_are_served_under_a_flood(bench):
    daemon = bench.daemon()
    subscriber = bench.subscriber(daemon, "heartbeat/")
    flood = bench.socket(zmq.PUB, sndhwm=10)
    flood.connect(daemon.listen)
    message = b"[" + b",".join([b'{"t":0,"channel":"G01","sam":0.1}'] * 2000) + b"]"

    def flooding(condition):
        for _ in range(20):
            flood.send(message)
        return condition()

    def beats_under_load():
        subscriber.read(0)
        return sum(bool(beat["rejected"]) for beat in subscriber.events) >= 2

    wait_for(lambda: flooding(beats_under_load))
    daemon.send(signal.SIGTERM)
    wait_for(lambda: flooding(lambda: daemon.popen.poll() == 0))


def test_a_source_that_dies_behind_a_full_queue_does_not_abort_the_process(bench):
    # With ZMTP heartbeats on the inlet's socket, libzmq 4.3.5 would.
    code = """
import time, zmq
from monitor.daemon.inlet import QUEUED_MESSAGES, Inlet
from monitor.wire.refusals import RefusedInput

inlet, source = Inlet(zmq.Context(), None, RefusedInput()), zmq.Context().socket(zmq.XPUB)
source.sndhwm = 0
source.connect(inlet.bind("tcp://127.0.0.1:*"))
while not source.poll(10):
    inlet.socket.poll(0)
for _ in range(QUEUED_MESSAGES + 200):
    source.send(bytes(100))
source.context.destroy(linger=5000)
time.sleep(2.5)
inlet.close()
"""
    assert bench.process(sys.executable, "-c", code).popen.wait(30) == 0
