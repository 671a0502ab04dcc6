"""Promised against measured rates of the learned detector, on seeded simulated noise.

python -m tests.benchmarks.rates [--seed N] [--scale X]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from monitor import Channel, Settings
from monitor.bounds import Design, Model, choose_threshold
from tests.detect.noise import KINDS, SLOW_KINDS, detections, false_alarms

# Budgets, and how many clean samples it takes to expect some tens of false alarms under each.
BUDGETS = {Settings(pfa=1e-2, pmd=0.1): 1_200_000, Settings(): 4_800_000}
NOISES = KINDS | SLOW_KINDS


def measure(name, seed, scale):
    cells = [name]
    for settings, samples in BUDGETS.items():
        rng = np.random.default_rng(seed)
        alarms, allowed, ok = false_alarms(NOISES[name], settings, rng, int(scale * samples))
        caught, _ = detections(NOISES[name], settings, rng, int(scale * 1000))
        cells += [f"{alarms} / {allowed:.0f}", f"{caught:.1%}", f"{ok:.1%}"]
    return cells


def shift_caught(alarms, rng, trials):
    """The shift that `alarms(threat)` catches 95% of the time, among rising shifts."""
    unit = 2 * rng.standard_normal((trials, 6))
    missed, caught = 0.0, 10.0
    while caught - missed > 0.02:
        middle = (missed + caught) / 2
        missed, caught = (missed, middle) if alarms(middle + unit) >= 0.95 else (middle, caught)
    return caught


def learned_shift(settings, age, seed, trials):
    rng = np.random.default_rng(seed)
    histories = rng.standard_normal((trials, age))

    def alarms(threats):
        caught = 0
        for series in np.hstack([histories, threats]).tolist():
            channel, raised = Channel(settings), False
            for t, value in enumerate(series):
                channel.update(t, value)
                raised |= t >= age and channel.state == "alarm"
            caught += raised
        return caught / trials

    return shift_caught(alarms, rng, trials)


def known_shift(settings, seed, trials):
    """The same for the paper's test with the true parameters and half of pfa for each side."""
    model = Model(0, 1, 5, 4)
    h = choose_threshold(model, Design(pfa=settings.pfa / 2, pmd=settings.pmd)).h
    rng, (a, b, c) = np.random.default_rng(seed), model.coefficients
    before = rng.standard_normal((trials, 5))

    def alarms(threats):
        z = np.hstack([before, threats])
        windows = np.lib.stride_tricks.sliding_window_view((a * z + b) * z + c, 6, axis=1)
        return np.mean((windows.sum(axis=2) >= h).any(axis=1))

    return shift_caught(alarms, rng, trials)


def sensitivity(settings, seed, scale):
    shifts = [learned_shift(settings, age, seed, int(scale * 1500)) for age in (40, 100, 300, 1000)]
    shifts.append(known_shift(settings, seed, 100_000))
    return [f"{settings.pfa:g}, {settings.pmd:g}", *(f"{shift:.1f}" for shift in shifts)]


def table(headings, rows):
    print("| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
    for cells in rows:
        print("| " + " | ".join(cells) + " |", flush=True)
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--scale", type=float, default=1.0, help="on the numbers of samples")
    options = vars(parser.parse_args())
    columns = ("false alarms / promised", "caught", "ok")
    with ProcessPoolExecutor() as pool:
        headings = [f"pfa {s.pfa:g}: {c}" if "/" in c else c for s in BUDGETS for c in columns]
        table(["Noise", *headings], pool.map(partial(measure, **options), NOISES))
        ages = ["after 40 samples", "100", "300", "1,000", "known parameters"]
        table(["pfa, pmd", *ages], pool.map(partial(sensitivity, **options), BUDGETS))


if __name__ == "__main__":
    main()
