"""Running estimates of a channel's level and noise.

The noise is described by prediction errors, so it includes whatever drift the level lags behind.
"""

from typing import Any, NamedTuple

import numpy as np

from monitor.config.nominal import SavedNominal
from monitor.models import constants
from monitor.models.model import Samples
from monitor.models.rows import TINY, Floats, Integers, Rows, push


class Moments(NamedTuple):
    """Averages over the errors e, each a sample less the level, over the sample's unit."""

    variance: Floats
    lagged: Floats
    """Of e times the e before it."""
    innovation: Floats
    """Of the square of the part of e that the e before it does not predict."""
    recent: Floats
    """`innovation`, with a short memory."""
    window: Floats
    """Of the square of a window's mean e."""
    carried: Floats
    """Of a window's mean e times the e just before that window."""
    burst: Floats
    """Of the square of a window's mean `innovation`, over what Gaussian noise would add to it."""

    @property
    def correlation(self) -> Floats:
        return (self.lagged / self.variance).clip(-0.999, 0.999)

    @property
    def rise(self) -> Floats:
        """The factor by which the variance has lately grown, as far as chance cannot explain it."""
        return np.maximum(1, self.recent / self.innovation / constants.RECENT_MARGIN)

    @property
    def kurtosis(self) -> Floats:
        """3 for Gaussian noise. Outliers raise it, and so do spells of stronger noise."""
        return 3 * self.burst / self.innovation**2


def autoregressive(variance: Floats, rho: Floats, m: int) -> tuple[Floats, Floats]:
    """`Moments.window` and `Moments.carried` of first-order autoregressive noise."""
    carried = rho * (1 - rho**m) / (1 - rho) / m
    return variance * (1 + rho - 2 * carried) / (1 - rho) / m, variance * carried


def noise_memory(m: int) -> int:
    return max(constants.NOISE_MEMORY, 64 * m)


class Estimates(Rows):
    """Learned one sample at a time, starting from the median and spread of the first few."""

    def __init__(self, m: int, first_samples: int) -> None:
        self.count = np.zeros(1)
        self.level, self.baseline = np.full(1, np.nan), np.full(1, np.nan)
        self.moments = np.full((1, len(Moments._fields)), np.nan)
        self.errors = np.zeros((1, m))
        """The latest that were learned."""
        self.strayed = np.zeros(1, bool)
        """The samples are further from the baseline than noise leads. Only the level follows."""
        self.least = np.zeros(1)
        """A floor on the standard deviation, where errors are clipped."""
        self.interval = np.ones(1)
        self._precision = np.ones(1)
        self._first = np.full((1, first_samples), np.nan)
        self._first_units = np.ones((1, first_samples))
        self._m = m
        names = np.array(Moments._fields)
        memory = np.where(names == "recent", constants.RECENT_MEMORY, noise_memory(m))
        # A window's moments begin once there has been a whole window, and a sample before it.
        self._limits = memory, m * np.isin(names, ["window", "carried", "burst"])
        super().__init__()

    def of(self, rows: Integers) -> Moments:
        return Moments(*self.moments[rows].T)

    def learn(self, rows: Integers, samples: Samples) -> None:
        young = np.isnan(self.level[rows])
        if young.any():
            self._begin(rows[young], samples.values[young], samples.units[young])
            rows, samples = rows[~young], Samples(samples.values[~young], samples.units[~young])
        self._update(rows, *samples)

    def save(self, row: int, unit: float) -> dict[str, Any]:
        """As fields of a SavedNominal, with errors in units that are `unit` times as large."""
        moments = Moments(*self.moments[row])
        return {
            "samples": int(self.count[row]),
            "mean": self.level[row],
            "baseline": self.baseline[row],
            "variance": moments.variance * moments.rise / unit**2,
            "correlation": moments.correlation,
            "kurtosis": moments.kurtosis,
            "m": self._m,
            "wander": self._m * moments.window / moments.variance,
            "carry": moments.carried / moments.variance,
        }

    def restore(self, row: int, saved: SavedNominal) -> None:
        variance = np.array(max(saved.variance, TINY**2))
        rho = np.array(saved.correlation).clip(-0.999, 0.999)
        window, carried = autoregressive(variance, rho, self._m)
        measured = variance * saved.wander / self._m
        if saved.m == self._m and saved.carry is not None:
            window, carried = measured, variance * saved.carry
        innovation = variance * (1 - rho * rho)
        self.moments[row] = Moments(
            variance, variance * rho, innovation, innovation, np.maximum(window, measured), carried,
            burst=innovation**2 * saved.kurtosis / 3,
        )  # fmt: skip
        self.count[row], self.level[row] = saved.samples, saved.mean
        self.baseline[row] = saved.mean if saved.baseline is None else saved.baseline

    def _begin(self, rows: Integers, values: Floats, units: Floats) -> None:
        values = push(self._first, rows, values)[:, 1:]
        units = push(self._first_units, rows, units)[:, 1:]
        ready = values.max(axis=1) > values.min(axis=1)
        if not ready.any():
            return
        rows, values, units = rows[ready], values[ready], units[ready]
        level = np.median(values, axis=1)
        # The 88th percentile is 1.55 sigma, and a few absurd values do not move it.
        spread = np.quantile(abs(values - level[:, None]) / units, 0.88, axis=1) / 1.55
        variance = np.maximum(spread, self.least[rows]).clip(TINY) ** 2
        self.level[rows] = self.baseline[rows] = level
        self.moments[rows] = variance[:, None] * np.array([1, 0, 1, 1, 0, 0, 0])
        for column in range(values.shape[1]):
            self._update(rows, values[:, column], units[:, column])

    def _update(self, rows: Integers, values: Floats, units: Floats) -> None:
        m, level, old = self._m, self.level[rows], self.moments[rows]
        self.count[rows] = count = self.count[rows] + 1
        moments = Moments(*old.T)
        reach = constants.CLIP * np.maximum(np.sqrt(moments.variance), self.least[rows])
        error = ((values - level) / units).clip(-reach, reach)

        errors = push(self.errors, rows, error)
        mean = errors[:, 1:].sum(axis=1) / m
        squares = (errors[:, 1:] - moments.correlation[:, None] * errors[:, :-1]) ** 2
        new = Moments(
            variance=error**2,
            lagged=error * errors[:, -2],
            innovation=squares[:, -1],
            recent=squares[:, -1],
            window=mean**2,
            carried=mean * errors[:, 0],
            burst=squares.sum(axis=1) ** 2 / (m * (m + 2)),
        )
        memory, delay = self._limits
        # The first spread counts as one sample, which keeps every variance above 0.
        seen = np.where(delay, count[:, None] - delay, count[:, None] + 1)
        within = ~self.strayed[rows]
        weights = within[:, None] / seen.clip(1, memory)
        self.moments[rows] = old + weights * (np.array(new).T - old)

        # The first median stands for its samples, and a noisy sample counts for less.
        count = count + self._first.shape[1] * (count < self._first.shape[1])
        weight = 1 / np.minimum(count, constants.LEVEL_MEMORY * max(m, 6))
        precision = self._precision[rows]
        self._precision[rows] = precision = precision + weight * (units**-2 - precision)
        self.level[rows] = level = level + weight * error / units / precision
        slow = constants.BASELINE_MEMORY / np.minimum(self.interval[rows], 1)
        memory = np.minimum(constants.BASELINE_CAUTION * count, slow)
        self.baseline[rows] += within * (level - self.baseline[rows]) / memory
