"""Running estimates of a channel's level and noise.

The noise is described by prediction errors, so it includes whatever drift the level lags behind.
"""

from math import nan, sqrt
from statistics import median, quantiles
from typing import Any

from monitor.config.nominal import SavedNominal
from monitor.models import constants
from monitor.models.arithmetic import TINY, clip
from monitor.models.moments import LEAST_VARIANCE, Moments, autoregressive


class Estimates:
    """Learned one sample at a time, starting from the median and spread of the first few."""

    def __init__(self, m: int, first_samples: int) -> None:
        self.count = 0.0
        self.level, self.baseline = nan, nan
        self.moments = Moments(nan, m)
        self.errors = [0.0] * (m + 1)
        """The latest that were learned."""
        self.strayed = False
        """The samples are further from the baseline than noise leads. Only the level follows."""
        self.least = 0.0
        """A floor on the standard deviation, where errors are clipped."""
        self.interval = 1.0
        self.first: list[tuple[float, float]] = []
        """Values and units that wait until there are enough to begin with."""
        self._precision = 1.0
        self._m, self._first_samples = m, first_samples

    def learn(self, value: float, unit: float) -> None:
        if self.count:
            self._update(value, unit)
            return
        self.first.append((value, unit))
        if len(self.first) == self._first_samples:
            self._begin()

    def save(self, unit: float) -> dict[str, Any]:
        """As fields of a SavedNominal, with errors in units that are `unit` times as large."""
        moments = self.moments
        return {
            "samples": int(self.count),
            "mean": self.level,
            "baseline": self.baseline,
            "variance": moments.variance * moments.rise / (unit * unit),
            "correlation": moments.correlation,
            "kurtosis": moments.kurtosis,
            "m": self._m,
            "wander": self._m * moments.window / moments.variance,
            "carry": moments.carried / moments.variance,
        }

    def restore(self, saved: SavedNominal, unit: float) -> None:
        """The reverse of `save`."""
        variance = max(saved.variance * unit * unit, LEAST_VARIANCE)
        rho = clip(saved.correlation, -0.999, 0.999)
        self.moments = moments = Moments(variance, self._m)
        window, carried = autoregressive(variance, rho, moments.m)
        measured = variance * saved.wander / self._m
        if saved.m == self._m and saved.carry is not None:
            window, carried = measured, variance * saved.carry
        moments.window, moments.carried = max(window, measured), carried
        moments.lagged = variance * rho
        moments.innovation = moments.recent = innovation = variance * (1 - rho * rho)
        moments.burst = innovation * innovation * saved.kurtosis / 3
        self.count, self.level = float(saved.samples), saved.mean
        self.baseline = saved.mean if saved.baseline is None else saved.baseline

    def _begin(self) -> None:
        values = [value for value, _ in self.first]
        if max(values) == min(values):
            del self.first[0]
            return
        self.level = self.baseline = level = median(values)
        # The 88th percentile is 1.55 sigma, and a few absurd values do not move it.
        distances = [abs(value - level) / unit for value, unit in self.first]
        spread = max(quantiles(distances, n=25, method="inclusive")[21] / 1.55, self.least, TINY)
        self.moments = Moments(spread * spread, self._m)
        for value, unit in self.first:
            self._update(value, unit)
        self.first = []

    def _update(self, value: float, unit: float) -> None:
        self.count = count = self.count + 1
        reach = constants.CLIP * max(sqrt(self.moments.variance), self.least)
        error = clip((value - self.level) / unit, -reach, reach)
        self.errors.pop(0)
        self.errors.append(error)
        if not self.strayed:
            self.moments.learn(self.errors, count)

        # The first median stands for its samples, and a noisy sample counts for less.
        if count < self._first_samples:
            count += self._first_samples
        weight = 1 / min(count, constants.LEVEL_MEMORY * max(self._m, 6))
        self._precision += weight * (1 / (unit * unit) - self._precision)
        self.level += weight * error / unit / self._precision
        if not self.strayed:
            slow = constants.BASELINE_MEMORY / min(self.interval, 1.0)
            memory = min(constants.BASELINE_CAUTION * count, slow)
            self.baseline += (self.level - self.baseline) / memory
