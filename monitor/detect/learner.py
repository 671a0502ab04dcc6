"""Which of a channel's samples are learned, and when."""

import math
from itertools import compress
from statistics import fmean, median
from typing import Any

from monitor.config.detector import Settings
from monitor.config.nominal import SavedNominal
from monitor.detect.nominal import Nominal
from monitor.detect.own_sigma import OwnSigma
from monitor.detect.screening import fit_to_learn
from monitor.detect.window import HUGE, TINY
from monitor.samples import Metric

SMALLEST_BLOCK = 8
# In blocks. C/N0 follows elevation and ground reflections, so its mean must be nimbler.
MEAN_MEMORY: dict[Metric, int] = {"sam": 8, "ratio": 8, "cn0": 2}
QUARANTINE_BLOCKS = 4
BURST_SIGMAS, MOST_BURSTS = 3.5, 3
SHORTEST_INTERVAL = 0.05
MATURE, LONGEST_TRAINING = 200, 1000  # samples


class Learner:
    """Holds samples until they have left the window without trouble, then learns them.

    The window appends to `values` and `sigmas`, and calls `train` or `learn` when `due` of them
    are waiting. A sample without a sigma of its own has the last one given, or 1.
    """

    __slots__ = (
        "_block", "_bursts", "_first_sigmas", "_least", "_m", "_metric", "_tainted", "due",
        "nominal", "own", "sigma", "sigmas", "values",
    )  # fmt: skip

    def __init__(self, metric: Metric, settings: Settings, saved: SavedNominal | None) -> None:
        self._metric, self._m, self._block = metric, settings.m, max(SMALLEST_BLOCK, settings.m)
        self.values: list[float] = []
        self.sigmas: list[float] = []
        self.due, self._tainted = settings.learning_samples, 0
        self.nominal: Nominal | None = None
        self._bursts, self._least = 0, settings.learning_samples
        self._first_sigmas: list[float] = []
        self.own = OwnSigma(saved.sigma) if saved and saved.sigma else None
        self.sigma = self.own.typical if self.own else 1.0
        if saved:
            self._begin(Nominal.restored(saved, self._block, MEAN_MEMORY[metric]))

    def saved_fields(self) -> dict[str, Any] | None:
        """The estimates' share of a SavedNominal, once there are any."""
        if self.nominal is None:
            return None
        return self.nominal.saved_fields() | {"sigma": self.own and self.own.typical}

    def train(self) -> None:
        """Make the first estimates, if enough of the samples are fit for it."""
        fit = fit_to_learn(self.values)
        values, sigmas = list(compress(self.values, fit)), list(compress(self.sigmas, fit))
        # A whole-dB C/N0 may well rest for this long. Any other metric is stuck.
        if self._metric != "cn0" and values and max(values) - min(values) < TINY:
            values, sigmas = [], []
        if len(values) < 0.75 * self.due:
            self.values[:], self.sigmas[:] = values, sigmas
            return
        if self.own:
            self.own = own = OwnSigma(median(sigmas))
            sigmas = [own.typical if own.is_absurd(s) else max(s, own.floor) for s in sigmas]
            self.sigma = sigmas[-1]
            own.raise_ceiling(max(sigmas[-self._block :]))
        nominal = Nominal.trained(values, sigmas, self._block, MEAN_MEMORY[self._metric])
        # Slow noise has not shown its range yet. C/N0 is always slow, but has a floor in dB.
        too_slow = len(values) * (1 - nominal.correlation) < self._least / 3
        if too_slow and self._metric != "cn0" and self.due < LONGEST_TRAINING:
            self.due += self.due // 4
        else:
            self._begin(nominal)

    def learn(self, nominal: Nominal, interval: float) -> None:
        """Learn the samples that are older than the window."""
        # Fast samples must not shorten the memories, or the mean would follow a real threat.
        nominal.span = max(self._block, SMALLEST_BLOCK / max(interval, SHORTEST_INTERVAL))
        values, sigmas, stop = self.values, self.sigmas, len(self.values) - self._m
        # Bursts that keep coming mean that the model is too narrow.
        self._bursts = self._bursts + 1 if self._holds_burst(nominal) else 0
        if not 0 < self._bursts <= MOST_BURSTS:
            for start in range(self._tainted, stop - 1, self._block):
                end = min(stop, start + self._block)
                nominal.learn(values[start:end], sigmas[start:end] if self.own else None)
        if self.own:
            self.own.learn(sigmas[self._tainted : stop], sigmas[stop:])
        del values[:stop], sigmas[:stop]
        # A mature model gains little from each block, so it takes several at a time.
        blocks = 1 + min(2, nominal.count // MATURE) if self._metric != "cn0" else 1
        self.due, self._tainted = self._m + blocks * self._block, 0

    @property
    def room(self) -> int:
        """How many more samples can wait before any are due."""
        return max(0, self.due - len(self.values))

    @property
    def highest_mean(self) -> float:
        """Of the window, and of each block that waits to be learned."""
        starts = range(self._tainted, len(self.values) - self._m, self._block)
        stretches = [self.values[start : start + self._block] for start in starts]
        return max(sum(part) / len(part) for part in (*stretches, self.values[-self._m :]))

    @property
    def has_spare(self) -> bool:
        """Enough trusted samples are older than the window to be worth learning early."""
        in_quarantine = self.due > self._m + QUARANTINE_BLOCKS * self._block
        return not in_quarantine and len(self.values) >= self._m + 2

    def quarantine(self) -> None:
        """Learn nothing seen so far, and what follows only if the quiet lasts."""
        del self.values[: -self._m], self.sigmas[: -self._m]
        self._tainted = len(self.values)
        self.due = 2 * self._m + QUARANTINE_BLOCKS * self._block

    def drop_waiting(self) -> None:
        del self.values[:], self.sigmas[:]
        # Or a channel with frequent gaps would never leave quarantine.
        self.due, self._tainted = max(self._m + self._block, self.due - self._block), 0

    def drop_latest(self) -> None:
        del self.values[-1], self.sigmas[-1]

    def anchor(self, nominal: Nominal, lowest: float, highest: float) -> None:
        """A profile knows where the mean can lie; the first window says where it is now."""
        nominal.move_to(min(max(median(self.values[-self._m :]), lowest), highest))

    def take_sigma(self, sigma: float) -> bool:
        """Set `sigma` for the next sample. False if the one given cannot be believed."""
        own = self.own
        if own is None or self.nominal is None:
            if not TINY <= sigma <= HUGE:
                return False
            if own is None and self.nominal:
                # A model that was learned without sigmas is not rescaled on the word of one.
                self._first_sigmas.append(sigma)
                if len(self._first_sigmas) < SMALLEST_BLOCK:
                    return True
                sigma = median(self._first_sigmas)
                self.nominal.rescale(sigma)
            if own is None:
                # The samples so far are taken to have had this sigma too.
                self.own, self.sigmas[:] = OwnSigma(sigma), [sigma] * len(self.sigmas)
            self.sigma = sigma
        elif own.is_absurd(sigma):
            self.sigma = min(sigma, HUGE) if sigma > 0 else own.typical
            return False
        else:
            self.sigma = max(sigma, own.floor)
            if sigma > own.ceiling:
                own.raise_ceiling(sigma)
        return True

    def _holds_burst(self, nominal: Nominal) -> bool:
        """Outliers that come together are more like a weak threat than like a heavy tail."""
        # C/N0's mean has to keep up with the ground. Coarse or slow noise bursts by nature.
        if self._metric == "cn0" or nominal.repeats > 0.6 or nominal.is_slow:
            return False
        variance = nominal.variance_with_sigma if self.own else nominal.variance
        mean, limit = nominal.mean, BURST_SIGMAS * math.sqrt(variance)
        if not self.own and mean - limit < min(self.values) and max(self.values) < mean + limit:
            return False
        waiting = zip(self.values[self._tainted :], self.sigmas[self._tainted :], strict=True)
        errors = [abs(value - mean) / sigma for value, sigma in waiting]
        if sum(error > limit for error in errors) >= 2 + len(errors) // 32:
            return True
        if not self.own:
            return False
        # Own sigmas account for changes in the noise, so any other rise in it is suspect.
        standard_error = math.sqrt(2 * max(1.0, nominal.wander) / len(errors))
        power = fmean(min(error, limit) ** 2 for error in errors)
        return power > variance * (1 + BURST_SIGMAS * standard_error)

    def _begin(self, nominal: Nominal) -> None:
        self.nominal, self.due = nominal, self._m + self._block
        del self.values[:], self.sigmas[:]
