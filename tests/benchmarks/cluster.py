"""A soak of a NATS cluster and its workers on loopback, or the times that failures take. Linux.

    python -m tests.benchmarks.cluster --stations 100 --seconds 300
    python -m tests.benchmarks.cluster --stations 32 --signals 10 --failures

The stations are simulated, at 1 Hz, and all else is at its default. The soak exits with 1 if a
sample or an alarm is lost, if a lease is lost, or if a worker's memory grows.
"""

import argparse
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from monitor import Client, Publisher, read_alarms
from monitor.cli.simulated.network import station_epoch
from tests.harness import Bench, wait_for
from tests.worker.support import SLOW, Cluster, Repeater, held, ready

PARTITIONS = 16
GROWTH = 1.1
TURNS = 20
"""Stations are spread over so many parts of each second."""


class Load:
    def __init__(self, bench, endpoint, stations, signals):
        self.sent, self.behind = 0, 0.0
        self._stations, self._signals, self._noise = stations, signals, random.Random(0)
        self.publisher = bench.enter_context(Publisher(endpoint))
        self._turn = round(time.time()) * TURNS
        self.close = Repeater(bench, 0.01, self._send).close

    def _send(self):
        while (late := time.time() - self._turn / TURNS) >= 0:
            self.behind = max(self.behind, late * bool(self.sent))
            t, part = divmod(self._turn, TURNS)
            for station in range(part, self._stations, TURNS):
                self.publisher.send(station_epoch(station, self._signals, float(t), self._noise))
                self.sent += self._signals
            self._turn += 1


def usage(process):
    """CPU seconds and resident megabytes."""
    fields = Path(f"/proc/{process.popen.pid}/stat").read_text().rpartition(")")[2].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def stored(peer):
    """Bytes and messages in one replica, by kind of stream."""
    sizes, counts = Counter(), Counter()
    for stream in peer.request("$JS.API.STREAM.LIST")["streams"]:
        kind = stream["config"]["name"].rstrip("_0123456789")
        sizes[kind] += stream["state"]["bytes"]
        counts[kind] += stream["state"]["messages"]
    return sizes, counts


def soak(bench, cluster, workers, options):
    # The whole feed would cost this process as much as the workers, so one station stands for all.
    one = cluster.peer("sam.events.station-0.>")
    inputs = cluster.peer("sam.samples.*.station-0")
    alarms, beats = cluster.peer("sam.events.*.alarm.*"), cluster.peer("sam.events.heartbeat")
    load = Load(bench, cluster.endpoint, options.stations, options.signals)
    processes = {f"worker {n}": each for n, each in enumerate(workers)}
    processes |= {f"server {n}": each for n, each in enumerate(cluster.servers.values())}
    half = options.seconds / 2
    time.sleep(half)
    began, history = time.time(), []
    while time.time() < began + half:
        history.append({name: usage(process) for name, process in processes.items()})
        span = time.time() - began
        time.sleep(1)
    ended = time.time()
    load.close()
    load.publisher.confirm()

    def accepted():
        return sum({e["run"]: e["accepted"] for e in beats.events("heartbeat")}.values())

    deadline = time.time() + 30
    while accepted() < load.sent and time.time() < deadline:
        time.sleep(0.5)
    time.sleep(1)

    def key(event):
        return event["receiver"], event["channel"], event["t"]

    heard = {key(event) for event in alarms.events("alarm", state="alarm")}
    events = (each.event.model_dump() for each in read_alarms(cluster.endpoint))
    kept = {key(event) for event in events if event.get("state") == "alarm"}
    lost = sum(worker.log.count("lost partition") for worker in workers)
    print(f"{options.stations} stations of {options.signals} signals, {options.seconds:g} s")
    print(f"samples: {load.sent:,} sent, {accepted():,} accepted; refused: {beats.rejected()}")
    print(f"alarms: {len(heard):,} heard, {len(kept):,} kept; leases lost: {lost}")
    print(f"the source fell up to {load.behind:.2f} s behind\n\nIn the second half:")
    recent = [m for m in one.messages if began <= m.at < ended]
    statuses = [m.json["channels"].values() for m in recent if m.json["class"] == "status"]
    states = Counter(each.get("reason", each["state"]) for status in statuses for each in status)
    stale = [m for m in alarms.messages if began <= m.at < ended and b'"stale"' in m.data]
    print(f"  one station's verdicts: {dict(states)}; turns to stale, of all: {len(stale)}")
    is_flat = True
    for name in processes:
        cpu = (history[-1][name][0] - history[0][name][0]) / span
        memory = [moment[name][1] for moment in history]
        print(f"  {name}: {cpu:.2f} of a core, {memory[0]:.0f} to {memory[-1]:.0f} MB")
        is_flat &= name.startswith("server") or max(memory) <= GROWTH * memory[0]
    taken = sum(len(m.data) for m in inputs.messages if began <= m.at < ended)
    given = sum(len(m.data) for m in recent)
    print(f"  a station's JSON: {taken / half:,.0f} B/s in, {given / half:,.0f} B/s out")
    sizes, counts = stored(beats)
    print("\nStored for a station, in each replica:")
    each = sizes["SAM_SAMPLES"] / options.stations
    print(f"  samples: {each:,.0f} B, of the last {min(options.seconds, 600):g} s")
    print(f"  models: {sizes['KV_SAM_MODELS'] / options.stations:,.0f} B")
    print(f"  alarm events: {sizes['SAM_ALARMS'] / max(counts['SAM_ALARMS'], 1):,.0f} B each")
    return load.sent == accepted() and heard == kept and not lost and is_flat and not stale


def failures(bench, cluster, workers, options):
    client = bench.enter_context(Client(cluster.endpoint))
    peers = [cluster.peer("sam.events.*.status", address) for address in cluster.servers]
    Load(bench, cluster.endpoint, options.stations, options.signals)
    names = [f"station-{number}" for number in range(options.stations)]

    def measure(what, action):
        wait_for(lambda: all(map(client.usable, names)) and is_even(workers), 2 * SLOW)
        time.sleep(20)  # so that there are two saves, and as much to read again as there can be
        before = {e["run"] for peer in peers for e in peer.events()}
        began, down, up = time.time(), {}, {}
        action()
        while time.time() - began < 25 or down.keys() - up.keys():
            assert time.time() - began < 4 * SLOW, "".join(worker.log for worker in workers)
            for name in names:
                if not client.usable(name):
                    down.setdefault(name, time.time() - began)
                    up.pop(name, None)
                elif name in down:
                    up.setdefault(name, time.time() - began)
            time.sleep(0.1)
        first = {}
        for message in sorted((m for p in peers for m in p.messages), key=lambda m: m.at):
            if message.subject.startswith("sam.") and message.json["run"] not in before:
                first.setdefault(message.json["receiver"], message.at - began)
        print(
            f"{what}: {len(down)} of {len(names)} stations unmonitored by "
            f"{max(down.values(), default=0):.1f} s, in a new run's status by "
            f"{max(first.values(), default=0):.1f} s, ok by {max(up.values(), default=0):.1f} s",
            flush=True,
        )

    def add():
        workers.append(cluster.worker(model=[], partitions=None))

    def kill_leader():
        leader = peers[0].request("$JS.API.STREAM.INFO.KV_SAM_LEASES")["cluster"]["leader"]
        address = next(a for a, words in cluster.commands.items() if leader in words)
        cluster.servers[address].stop(signal.SIGKILL)

    steps = {
        "kill": lambda: workers.pop(0).stop(signal.SIGKILL),
        "add": add,
        "freeze": lambda: workers.pop(0).send(signal.SIGSTOP),
        "stop": lambda: workers.pop(0).send(signal.SIGTERM),
        "server": kill_leader,
    }
    for what in options.failures or steps:
        if what != "add" and len(workers) < 2:
            add()
        measure(what, steps[what])
    return True


def is_even(workers):
    counts = [len(held(worker)) for worker in workers]
    return sum(counts) == PARTITIONS and max(counts) - min(counts) <= 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=100)
    parser.add_argument("--signals", type=int, default=100, help="Up to 128.")
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--servers", type=int, default=3, choices=[1, 3])
    parser.add_argument(
        "--failures", nargs="*", choices=["kill", "add", "freeze", "stop", "server"]
    )
    parser.add_argument("--logs", action="store_true", help="Print the workers' logs.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Bench() as bench:
        cluster = Cluster(bench, Path(folder), options.servers)
        workers = [cluster.worker(model=[], partitions=None) for _ in range(options.workers)]
        wait_for(lambda: all(map(ready, workers)) and is_even(workers), SLOW)
        passed = (soak if options.failures is None else failures)(bench, cluster, workers, options)
        if options.logs:
            print("\n".join(worker.log for worker in workers))
    print("passed" if passed else "FAILED")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
