"""The stopping time of the detector, simulated for many runs and thresholds at once."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from monitor.bounds import Model
from monitor.views.figures.curves import Array

Counts = NDArray[np.int64]

CONFIDENCE = 0.95
_SAMPLES_AT_ONCE = 500_000


class Rate(NamedTuple):
    """For each threshold, in how many runs something happened."""

    events: Counts
    runs: Counts

    @property
    def estimate(self) -> Array:
        return self.events / np.maximum(self.runs, 1)

    def interval(self, confidence: float = CONFIDENCE) -> tuple[Array, Array]:
        """The Clopper-Pearson confidence interval."""
        events, others, tail = self.events, self.runs - self.events, (1 - confidence) / 2
        low = special.betaincinv(np.maximum(events, 1), others + 1, tail)
        high = special.betaincinv(events + 1, np.maximum(others, 1), 1 - tail)
        return np.where(events > 0, low, 0.0), np.where(others > 0, high, 1.0)


def statistics(model: Model, m: int, samples: Array) -> Array:
    """S_n for n = m, m + 1, ... down each column of samples. A run stops once S_n >= h."""
    A, B, C = model.under_h0
    z = (samples - model.mu0) / math.sqrt(model.var0)
    terms = (A * z + B) * z + C
    windows: Array = np.lib.stride_tricks.sliding_window_view(terms, m, axis=0).sum(axis=-1)
    return windows


def false_alarms(
    model: Model, m: int, m_alpha: int, thresholds: Array, runs: int, random: np.random.Generator
) -> Rate:
    """Runs under H0 that stop within their first m_alpha windows, which is the worst stretch."""
    quiet = np.zeros(len(thresholds), dtype=np.int64)
    for sums in _batches(model, m, m + m_alpha - 1, 0, runs, random):
        quiet += _below(sums.max(axis=0), thresholds)
    return Rate(runs - quiet, np.full_like(quiet, runs))


def misses(
    model: Model, m: int, lead: int, thresholds: Array, runs: int, random: np.random.Generator
) -> Rate:
    """Runs that outlast a threat of m samples, of those that outlast `lead` nominal ones first."""
    missed, reached = np.zeros((2, len(thresholds)), dtype=np.int64)
    for sums in _batches(model, m, lead, m, runs, random):
        reached += _below(sums[:-m].max(axis=0, initial=-np.inf), thresholds)
        missed += _below(sums.max(axis=0), thresholds)
    return Rate(missed, reached)


def _batches(
    model: Model, m: int, nominal: int, threat: int, runs: int, random: np.random.Generator
) -> Iterator[Array]:
    """The statistics of runs that hold so many samples under H0, and then so many under H1."""
    means = np.repeat([model.mu0, model.mu1], [nominal, threat])[:, None]
    sigmas = np.sqrt(np.repeat([model.var0, model.var1], [nominal, threat]))[:, None]
    batch = max(1, _SAMPLES_AT_ONCE // len(means))
    for done in range(0, runs, batch):
        noise = random.standard_normal((len(means), min(batch, runs - done)))
        yield statistics(model, m, means + sigmas * noise)


def _below(peaks: Array, thresholds: Array) -> Counts:
    return np.searchsorted(np.sort(peaks), thresholds, side="left")
