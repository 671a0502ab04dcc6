"""Telling noise from what no model fits: absurd values, and values that have stuck."""

import math
from collections.abc import Sequence
from itertools import groupby
from statistics import median

from monitor.detect.nominal import Nominal
from monitor.detect.window import HUGE

# A run of equal values is stuck once it is this unlikely, or has lasted this many seconds.
STUCK_CHANCE, STUCK_SECONDS = 1e-7, 300.0
SHORTEST_STUCK_RUN = 4


def fit_to_learn(values: Sequence[float]) -> list[bool]:
    """Which of a channel's first samples are neither absurd nor stuck."""
    centre = median(values)
    distances = sorted(abs(value - centre) for value in values)
    moved = [distance for distance in distances if distance]
    # The fourth largest distance is a fair scale even with three absurd values about. Coarsely
    # quantised samples may have moved only a few times.
    reach = 8 * max(distances[-4], moved[0] if len(moved) > 1 else 0.0)
    # The more levels the samples take, the shorter the runs that quantisation explains.
    levels = len(set(values))
    longest = max(SHORTEST_STUCK_RUN, 2.5 * len(values) / max(1, levels - 1))
    fit: list[bool] = []
    for value, run in groupby(values):
        length = len(list(run))
        fit += [
            length < longest and abs(value - centre) <= reach and abs(value) < HUGE / 1e3
        ] * length
    return fit


def stuck_after(nominal: Nominal, interval: float, smoothed: bool) -> float:
    """How many repeats mean that a value has stuck.

    A receiver's smoothed whole-dB C/N0 can rest for minutes, however lively it was before.
    """
    longest = max(STUCK_SECONDS / interval, 30)
    repeats = nominal.repeats + 2 / min(nominal.count, 100)
    if smoothed or repeats >= 1:
        return longest
    return min(longest, max(SHORTEST_STUCK_RUN, math.log(STUCK_CHANCE) / math.log(repeats)))
