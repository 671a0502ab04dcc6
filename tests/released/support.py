"""What the tests of the release share."""

import csv
import json
import time
from collections import defaultdict
from pathlib import Path

from tests.harness import PATIENCE

HERE = Path(__file__).resolve().parent
STORED = HERE / "stored"
SURFACE = json.loads((HERE / "surface.json").read_text("utf-8"))
MODEL = {"mu0": 0.1, "var0": 4e-4, "mu1": 0.2, "var1": 1.6e-3}


class Daemon:
    """`sam-monitor run`, with one source and one subscriber."""

    def __init__(self, bench, *flags):
        self.process = bench.daemon(*flags, model=[])
        self.source, self.subscriber = bench.pair(self.process, rcvhwm=0)

    def play(self, samples):
        """Send one epoch a message, at 20 times real time as the README does."""
        epochs = defaultdict(list)
        for sample in samples:
            epochs[sample["t"]].append(sample)
        for epoch in epochs.values():
            self.source.send(epoch)
            time.sleep(0.05)

    def stop(self):
        """Stop it once it has read all that was sent, and hear it out."""
        self.catch_up()
        assert self.process.stop() == 0
        while self.subscriber.read(0.2):
            pass

    def catch_up(self):
        socket = self.source.socket
        socket.send_multipart([b"receipt/all", b"[]"])
        while True:
            assert socket.poll(PATIENCE * 1000), "no receipt came"
            if socket.recv() == b"\x01receipt/all":
                return

    def events(self, kind):
        return self.subscriber.seen(kind)


def read_lines(path):
    return [json.loads(line) for line in Path(path).read_text("utf-8").splitlines()]


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def name_of(item):
    return item["receiver"], item["channel"]


def first_times(events, state):
    """For each channel, the `t` at which it first entered this state."""
    return {name_of(e): float(e["t"]) for e in reversed(events) if e.get("state") == state}
