"""A soak of the real daemon: is anything lost, and does its memory stay flat?

    python -m tests.benchmarks.soak [--seconds 600] [--stations 150]

Simulated stations of 100 signals at 1 Hz, with C/N0, divergence and angles, are monitored,
disturbed and replaced by new names, with the journal, the state file and a client on. Linux only.
"""

import argparse
import os
import random
import re
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from monitor import Client, Publisher
from monitor.cli.simulated.network import station_epoch
from tests.harness import Bench, journal_lines, wait_for

SIGNALS = 100
LIFETIME = 240
"""Seconds after which a receiver and its channels give way to new names."""
FORGET_AFTER = 20
CONFIG = f"""pass_gap = {FORGET_AFTER}.0
[daemon]
journal_megabytes = 20000
max_silent_receivers = 50
"""


def resident_megabytes(pid):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1000


def cpu_seconds(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def epoch(slot, second, noise):
    samples = station_epoch(slot, SIGNALS, second, noise)
    name = f"site{slot}-{(second + 7 * slot) // LIFETIME}"
    for sample in samples:
        sample.receiver = name
    return samples


def send(endpoint, seconds, slots):
    """(samples sent, seconds taken)."""
    noise, sent = random.Random(1), 0
    with Publisher(endpoint) as publisher:
        start = time.monotonic()
        for second in range(seconds):
            for slot in range(slots):
                time.sleep(max(0, start + second + slot / slots - time.monotonic()))
                publisher.send(epoch(slot, second, noise))
                sent += SIGNALS
        return sent, time.monotonic() - start


def soak(bench, folder, seconds, stations):
    journal, config = folder / "journal", folder / "soak.toml"
    config.write_text(CONFIG)
    files = ["--config", config, "--journal", journal, "--state", folder / "state.json"]
    daemon = bench.daemon(*files, model=[])
    client = bench.enter_context(Client(daemon.output))
    wait_for(lambda: client.feeds()[0].alive)
    heard, memory, stale, wrongly_stale = Counter(), [], set(), set()

    def listen(timeout=0):
        for event in client.events(timeout):
            if event.kind == "alarm":
                heard[event.state if event.run else "from the client"] += 1
                # A name that has ended never returns.
                if event.reason == "stale":
                    stale.add((event.receiver, event.channel))
                elif (event.receiver, event.channel) in stale:
                    wrongly_stale.add((event.receiver, event.channel))

    print("second  channels      ok  missed  daemon MB  client MB  daemon CPU s  load")
    # Apart from the client, or a send that has to wait would hold up the reading too.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        source, start = pool.submit(send, daemon.listen, seconds, stations), time.monotonic()
        while not source.done():
            listen(1)
            memory.append(resident_megabytes(daemon.popen.pid))
            if len(memory) % 60 == 0:
                verdicts = client.verdicts()
                usable = sum(verdict.usable for verdict in verdicts)
                row = f"{time.monotonic() - start:6.0f}  {len(verdicts):8}  {usable:6}"
                row += f"  {client.missed:6}  {memory[-1]:9.1f}"
                row += f"  {resident_megabytes('self'):9.1f}  {cpu_seconds(daemon.popen.pid):12.1f}"
                print(f"{row}  {os.getloadavg()[0]:4.1f}", flush=True)
        sent, took = source.result()
    last = client.feeds()[0].heartbeat.seq
    wait_for(lambda: listen() or client.feeds()[0].heartbeat.seq > last + 1)
    beat = client.feeds()[0].heartbeat
    status = daemon.stop()
    wait_for(lambda: listen() or not client.feeds()[0].alive)
    listen()

    published = heard.total() - heard["from the client"]
    recorded = Counter()
    for record in journal_lines(journal):
        recorded[record["class"]] += len(record.get("samples", "1"))
    settled = memory[len(memory) // 2 :]
    print(f"samples: {sent} sent in {took:.0f} s, {beat.accepted} accepted, ", end="")
    print(f"{recorded['samples']} in the journal; refused: {beat.rejected or 'none'}")
    print(f"alarm events: {published} heard, {recorded['alarm']} in the journal: {dict(heard)}")
    print(f"events missed by the client: {client.missed}")
    print(f"live channels that were ever stale: {len(wrongly_stale)}")
    print(f"state: {(folder / 'state.json').stat().st_size / 1e6:.1f} MB")
    print(f"daemon memory in the second half: {min(settled):.1f} to {max(settled):.1f} MB")
    print(f"journal: {sum(path.stat().st_size for path in journal.iterdir()) / 1e6:.0f} MB")
    print(daemon.log, end="")
    is_whole = sent == beat.accepted == recorded["samples"] and published == recorded["alarm"]
    is_prompt = not (client.missed or wrongly_stale)
    return status == 0 and is_whole and is_prompt and max(settled) < 1.1 * min(settled)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--stations", type=int, default=150)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Bench() as bench:
        passed = soak(bench, Path(folder), options.seconds, options.stations)
    print("passed" if passed else "FAILED")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
