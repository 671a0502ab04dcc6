"""Measure the product and its peers in one run, and print the ratios.

    python -m tests.benchmarks.speed [PART...]

The parts are update, threshold, daemon, replay and start; all of them by default.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from monitor import Engine, Sample
from monitor.bounds import Design, Model, choose_threshold
from monitor.detect.engine import IS_COMPILED
from tests.benchmarks import sockets
from tests.detect.support import noise
from tests.support import COMMAND, PAPER_FLAGS

ROUNDS = 5


def row(work, ours, peer="", ratio=None):
    shown = "" if ratio is None else f"{ratio:.2f}x"
    print(f"| {work} | {ours} | {peer} | {shown} |", flush=True)


def medians(*jobs, rounds=ROUNDS):
    """Each job's median result. They take turns, so that a busy spell hits all alike."""
    results = [[job() for job in jobs] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*results, strict=True)]


def update():
    def network(channels, epochs=120):
        engine, names, spent = Engine(), [f"C{n:05}" for n in range(channels)], 0.0
        for t in range(epochs):
            epoch = zip(names, noise(channels, t).tolist(), strict=True)
            samples = [Sample(float(t), name, sam=value) for name, value in epoch]
            start = time.perf_counter()
            engine.update_many(samples)
            spent += time.perf_counter() - start
        return engine, spent

    (alone,) = medians(lambda: network(1, 20_000)[1] / 20_000)
    row("A call with one sample, learned", f"{alone * 1e6:.1f} µs")
    few, many = medians(lambda: network(1000)[1], lambda: network(10_000)[1], rounds=3)
    row("10,000 learned channels", f"{many:.2f} s", f"1,000: {few:.2f} s", many / few)
    tracemalloc.start()
    engine, _ = network(1000)
    size = tracemalloc.get_traced_memory()[0] / len(engine)
    tracemalloc.stop()
    row("Memory of a learned channel", f"{size / 1e3:.1f} kB")


def threshold():
    from scipy import stats

    variances = np.random.default_rng(0).uniform(1.5e-3, 1.7e-3, 500).tolist()
    design = Design(m_alpha=900)  # where the guard has to replace EVT's threshold

    def ours():
        start = time.perf_counter()
        found = [choose_threshold(Model(0.1, 4e-4, 0.2, var1), design) for var1 in variances]
        assert all(threshold.guarded for threshold in found)
        return (time.perf_counter() - start) / len(variances)

    def ncx2():
        start = time.perf_counter()
        for var1 in variances:
            stats.ncx2.isf(1e-6, 6, 1e4 * var1)
        return (time.perf_counter() - start) / len(variances)

    own, peer = medians(ours, ncx2)
    peer_text = f"ncx2.isf {peer * 1e6:.0f} µs"
    row("A new guarded threshold", f"{own * 1e6:.0f} µs", peer_text, own / peer)


def daemon():
    forwarded, fixed, single, batched = medians(
        sockets.forwarder_rate,
        lambda: sockets.single_rate(*PAPER_FLAGS),
        sockets.single_rate,
        sockets.network_rate,
        rounds=3,
    )
    peer = f"forwarder {forwarded / 1e3:.0f} k/s"
    work = "Daemon, one sample a message, given"
    row(work, f"{fixed / 1e3:.0f} k/s", peer, fixed / forwarded)
    row("The same, learned", f"{single / 1e3:.0f} k/s", peer, single / forwarded)
    work = "Daemon, 32 a message, 10,000 learned channels"
    row(work, f"{batched / 1e3:.0f} k/s", peer, batched / forwarded)
    own, bare = medians(sockets.daemon_latency, sockets.forwarder_latency, rounds=3)
    peer = f"forwarder {bare * 1e3:.2f} ms"
    row("Sample in to alarm out, p99", f"{own * 1e3:.2f} ms", peer, own / bare)


def process(*command):
    """(seconds, peak megabytes) of a whole process."""
    # Through a small parent, as a child's peak memory starts from its parent's.
    measure = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    output = subprocess.check_output([sys.executable, "-c", measure, *map(str, command)])
    seconds, kilobytes = map(float, output.split())
    return seconds, kilobytes / 1e3


def write_log(path, rows):
    import pandas as pd

    index = np.arange(rows)
    names = np.array([f"G{n + 1:02}" for n in range(32)])[index % 32]
    frame = pd.DataFrame({"t": index // 32, "channel": names, "sam": noise(rows)})
    frame.round(6).to_csv(path, index=False)


def replay():
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.csv"), Path(folder, "long.csv")
        write_log(short, 200_000)
        write_log(long, 2_000_000)
        read_csv = "import pandas, sys; pandas.read_csv(sys.argv[1])"
        memory = {}

        def seconds(log, *flags):
            taken, memory[log, flags] = process(*COMMAND, "replay", log, *flags)
            return taken

        fixed, learned, tenth, peer = medians(
            lambda: seconds(long, *PAPER_FLAGS),
            lambda: seconds(long),
            lambda: seconds(short),
            lambda: process(sys.executable, "-c", read_csv, long)[0],
        )
        small, large = memory[short, ()], memory[long, ()]
        peer_text = f"read_csv {peer:.2f} s"
        row("`replay`, 2 M rows, given", f"{fixed:.2f} s", peer_text, fixed / peer)
        row("The same, learned", f"{learned:.2f} s", peer_text, learned / peer)
        row("The same", f"{learned:.1f} s", f"0.2 M rows: {tenth:.1f} s", learned / tenth)
        row("Its memory, 0.2 M and 2 M rows", f"{small:.0f}, {large:.0f} MB")


def start():
    (seconds,) = medians(lambda: process(*COMMAND, "--help")[0])
    row("`--help`", f"{seconds:.2f} s")


PARTS = {part.__name__: part for part in (update, threshold, daemon, replay, start)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    # An installed package has its bytecode, as the peers do.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"The engine is {'compiled' if IS_COMPILED else 'interpreted'}.\n")
    print("| Work | sam-monitor | Peer | Ratio |\n|---|---|---|---|")
    for name in chosen:
        PARTS[name]()


if __name__ == "__main__":
    main()
