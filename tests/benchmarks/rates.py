"""Promised against measured rates of the learned detector, on seeded simulated noise.

python -m tests.benchmarks.rates [--seed N] [--scale X] [--jobs N] [KIND...]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from monitor import Settings
from tests.detect.noise import KINDS, SLOW_KINDS, rates
from tests.detect.support import Crowd

NOISES = KINDS | SLOW_KINDS
SAMPLES = 2_400_000
LOOSE = Settings(pfa=1e-2, pmd=0.1)


def measure(name, seed, scale):
    rng, kind = np.random.default_rng(seed), NOISES[name]
    found = rates(kind, Settings(), rng, int(scale * SAMPLES))
    loose = rates(kind, LOOSE, rng, int(scale * SAMPLES / 4), shift=5)
    return [
        name,
        f"{found.false_alarms} / {found.allowed:.0f}",
        f"{found.ok:.0%}",
        f"{found.min_shift:.1f}",
        f"{found.missed} / {found.threats}",
        f"{loose.false_alarms} / {loose.allowed:.0f}",
        f"{1 - loose.missed / max(1, loose.threats):.0%}",
    ]


def by_age(name, seed, scale):
    rng, count = np.random.default_rng(seed), int(scale * 200)
    kinds = (replace(NOISES[name], length=age + 6) for age in (60, 150, 400, 1600))
    found = (rates(kind, Settings(), rng, count * kind.length) for kind in kinds)
    return [name, *(f"{each.min_shift:.1f}" for each in found)]


def ramp(name, seed, scale):
    """How far ramps of each slope have gone when 95% have alarmed."""
    cells, rng = [name], np.random.default_rng(seed)
    for seconds in (10, 30, 60, 100, 200):
        values, _, _ = replace(NOISES[name], length=1000 + 15 * seconds).passes(
            rng, int(scale * 200)
        )
        creep = np.maximum(np.arange(len(values)) - 1000, 0)[:, None] / seconds
        alarm = (Crowd().feed(sam=values + creep) == "alarm")[1000:]
        seen = np.flatnonzero(np.maximum.accumulate(alarm).mean(axis=1) >= 0.95)
        cells.append(f"{seen[0] / seconds:.1f}" if len(seen) else "over 15")
    return cells


def table(headings, rows):
    print("| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
    for cells in rows:
        print("| " + " | ".join(cells) + " |", flush=True)
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--scale", type=float, default=1.0, help="on the numbers of samples")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("kinds", nargs="*", metavar="KIND", default=list(NOISES))
    options = vars(parser.parse_args())
    kinds, few = options.pop("kinds"), ("white", "correlated, 0.2 to 0.6", "correlated, 0.9")
    with ProcessPoolExecutor(options.pop("jobs")) as pool:
        slopes = [f"1 sigma in {seconds} s" for seconds in (10, 30, 60, 100, 200)]
        table(["Noise", *slopes], pool.map(partial(ramp, **options), few))
        ages = ["after 60 samples", "150", "400", "1,600"]
        table(["Noise", *ages], pool.map(partial(by_age, **options), few))
        columns = ["False alarms", "`ok`", "`min_shift`", "Missed"]
        loose = ["pfa 0.01, pmd 0.1: false alarms", "5 sigma caught"]
        table(["Noise", *columns, *loose], pool.map(partial(measure, **options), kinds))


if __name__ == "__main__":
    main()
