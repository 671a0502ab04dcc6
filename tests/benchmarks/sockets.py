"""The daemon and a bare forwarder, each between the same sender and subscriber on loopback.

The sender waits whenever the queues are full, so a burst runs at the highest rate that loses
nothing. Each run checks that nothing was lost.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import zmq

from tests.detect.support import noise
from tests.support import COMMAND, PAPER_FLAGS, free_endpoint

FORWARDER = """
import sys, zmq
context = zmq.Context()
source, feed = context.socket(zmq.SUB), context.socket(zmq.PUB)
source.subscribe(b"")
source.bind(sys.argv[2])
feed.sndhwm = 0
feed.bind(sys.argv[4])
while True:
    feed.send(source.recv())
"""
# Takes all topics. At each marker it prints the time and how many frames it has had.
SUBSCRIBER = """
import sys, time, zmq
feed = zmq.Context().socket(zmq.SUB)
feed.subscribe(b"")
feed.connect(sys.argv[1])
count = 0
while True:
    frame = feed.recv()
    count += 1
    if frame.startswith((b'{"channel": "marker', b"alarm/default/marker")):
        print(time.monotonic(), count, frame.decode(), flush=True)
"""
BARE = [sys.executable, "-c", FORWARDER]
DAEMON = [*COMMAND, "run"]
# So long that no channel goes stale while the next burst is being encoded.
INTERVAL = 100


@contextmanager
def child(*command, **options):
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        process.terminate()
        process.communicate()


@contextmanager
def serving(command, *flags):
    """(sender, subscriber socket, feed endpoint) of a running daemon or forwarder."""
    listen, output = free_endpoint(), free_endpoint()
    with (
        child(*command, "--listen", listen, "--output", output, *flags),
        zmq.Context() as context,
        context.socket(zmq.XPUB) as sender,
        context.socket(zmq.SUB) as feed,
    ):
        sender.linger, sender.rcvtimeo, feed.rcvtimeo = 0, 60_000, 60_000
        sender.set(zmq.XPUB_NODROP, 1)
        sender.connect(listen)
        sender.recv()
        feed.connect(output)
        yield sender, feed, output


def timed_bursts(command, bursts):
    """Seconds that each burst took, the frames that came out, and the daemon's counters."""
    with (
        serving(command) as (sender, feed, output),
        child(sys.executable, "-c", SUBSCRIBER, output, stdout=subprocess.PIPE) as subscriber,
    ):
        time.sleep(1)
        seconds = []
        for number, burst in enumerate(bursts):
            start = time.monotonic()
            for message in burst:
                sender.send(message)
            sender.send_string(json.dumps({"channel": f"marker{number}", "t": 0, "sam": 0.1}))
            # An earlier marker comes again when its channel goes stale.
            line = next(line for line in subscriber.stdout if b"marker%d" % number in line)
            end, frames = line.split()[:2]
            seconds.append(float(end) - start)
        if command is BARE:
            return seconds, int(frames)
        feed.subscribe(b"heartbeat/")
        return seconds, json.loads(feed.recv_multipart()[1])["accepted"]


def epochs(receivers, start, stop):
    """For each second and receiver, its 32 samples."""
    for t in range(start, stop):
        for receiver, values in enumerate(noise(32 * receivers, t).reshape(-1, 32).tolist()):
            head = {"t": INTERVAL * t, "receiver": f"station{receiver:03}"}
            yield [head | {"channel": f"G{n:02}", "sam": round(x, 6)} for n, x in enumerate(values)]


def _one_by_one(command):
    parts = ((0, 500), (500, 10_000))
    bursts = [[json.dumps(s).encode() for e in epochs(1, *part) for s in e] for part in parts]
    seconds, delivered = timed_bursts(command, bursts)
    assert delivered == sum(len(burst) + 1 for burst in bursts)
    return len(bursts[-1]) / seconds[-1]


def forwarder_rate():
    return _one_by_one(BARE)


def single_rate(*flags):
    return _one_by_one([*DAEMON, *flags])


def network_rate(receivers=313):
    parts = ((0, 300), (300, 396))  # the first lets every channel learn and settle
    bursts = [[json.dumps(e).encode() for e in epochs(receivers, *part)] for part in parts]
    with tempfile.TemporaryDirectory() as folder:
        # Without it, epochs that come sooner than `t` says make channels stale in any queue.
        config = Path(folder, "config.toml")
        config.write_text(f"interval = {INTERVAL}.0")
        seconds, delivered = timed_bursts([*DAEMON, "--config", config], bursts)
    assert delivered == sum(32 * len(burst) + 1 for burst in bursts)
    return 32 * len(bursts[-1]) / seconds[-1]


def _latency(command, topic, *flags):
    """The 99th percentile, at 1,000 messages a second of which each changes a state."""
    with serving(command, *flags) as (sender, feed, _):
        feed.subscribe(topic)
        time.sleep(1)
        delays, start = [], time.perf_counter()
        for step in range(5000):
            message = json.dumps({"t": step, "channel": "G01", "sam": step % 2}).encode()
            time.sleep(max(0, start + step / 1000 - time.perf_counter()))
            sent = time.perf_counter()
            sender.send(message)
            feed.recv_multipart()
            delays.append(time.perf_counter() - sent)
    return float(np.quantile(delays[100:], 0.99))


def daemon_latency():
    return _latency(DAEMON, b"alarm/", *PAPER_FLAGS, "--m", "1", "--hold", "0")


def forwarder_latency():
    return _latency(BARE, b"")
