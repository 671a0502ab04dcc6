"""Running estimates of what a channel's samples look like when all is well."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

from monitor.config.nominal import SavedNominal

# How long each estimate remembers, in blocks. Rare things need long memories.
RECENT_MEMORY, NOISE_MEMORY, TAIL_MEMORY = 6, 32, 256
LARGEST_LEAP = 3.0
SLOW_CORRELATION = 0.65
# A sigma measured inside an interval misses the slower part of the noise.
USUAL_VARIANCE_WITH_SIGMA, SAMPLES_IN_A_SIGMA = 1.4, 64


class Nominal:
    """Mean, variance, correlation, tails and quantisation, updated a block at a time.

    All but the mean describe prediction errors: a sample less the mean as it stood a while
    before, over the sample's own sigma (1 if it has none). They therefore take in the drift
    that the mean lags behind, just as the window's residuals do.
    """

    __slots__ = (
        "_block_power", "_covariance", "_earlier_mean", "_fourth", "_second", "block", "count",
        "mean", "mean_memory", "quantum", "recent_variance", "repeats", "settled_variance", "span",
    )  # fmt: skip

    def __init__(self, mean: float, block: int, mean_memory: int) -> None:
        self.block, self.mean_memory = block, mean_memory
        self.span: float = block
        """The samples that count as one block of memory."""
        self.count = 0
        self.mean = self._earlier_mean = mean
        self.recent_variance = self.settled_variance = 0.0
        self._covariance = self._block_power = self._second = self._fourth = 0.0
        self.repeats = 0.0
        """The share of samples that equal the one before."""
        self.quantum = 0.0
        """The smallest step between samples that repeat; 0 if none was seen."""

    @classmethod
    def trained(
        cls, values: Sequence[float], sigmas: Sequence[float], block: int, mean_memory: int
    ) -> Self:
        """The first estimates, from samples whose own mean stands in for a prediction."""
        # As one block, so that no memory is full yet and all samples weigh the same.
        nominal = cls(_mean(values, sigmas), len(values), mean_memory)
        nominal.learn(values, sigmas)
        nominal.block = nominal.span = block
        # Fitting the mean to the same samples hides some variance and some correlation.
        count, correlation = len(values), max(0.0, nominal.correlation)
        hidden = min(1.0, (1 + correlation) / (1.001 - correlation) / (count - 1))
        nominal._covariance += hidden * nominal.settled_variance
        nominal.recent_variance = nominal.settled_variance = nominal.settled_variance * (1 + hidden)
        nominal._block_power = nominal.settled_variance
        return nominal

    @classmethod
    def restored(cls, saved: SavedNominal, block: int, mean_memory: int) -> Self:
        nominal = cls(saved.mean, block, mean_memory)
        nominal.count, nominal.repeats = saved.samples, saved.repeats
        nominal.quantum = saved.quantum
        nominal.recent_variance = nominal.settled_variance = nominal._second = saved.variance
        nominal._covariance = saved.correlation * saved.variance
        nominal._block_power = saved.wander * saved.variance
        nominal._fourth = saved.kurtosis * saved.variance * saved.variance
        return nominal

    def saved_fields(self) -> dict[str, Any]:
        """This object's share of a SavedNominal."""
        names = ("mean", "variance", "correlation", "wander", "kurtosis", "repeats", "quantum")
        return {"samples": self.count} | {name: getattr(self, name) for name in names}

    @property
    def variance(self) -> float:
        """Quick to rise and slow to fall."""
        return max(self.recent_variance, self.settled_variance)

    @property
    def variance_with_sigma(self) -> float:
        """The same, but it takes many samples to show less noise than own sigmas suggest."""
        variance = self.variance
        doubted = variance * (1 + (SAMPLES_IN_A_SIGMA / self.count) ** 2)
        return max(variance, min(USUAL_VARIANCE_WITH_SIGMA, doubted))

    @property
    def correlation(self) -> float:
        """Between neighbouring samples."""
        if not self.settled_variance:
            return 0.0
        return max(-1.0, min(1.0, self._covariance / self.settled_variance))

    @property
    def is_slow(self) -> bool:
        """Large errors come in runs, and a sigma measured in one interval says little of them."""
        return self.correlation > SLOW_CORRELATION

    @property
    def prompt_share(self) -> float:
        """The share of the standard deviation that drift cannot explain. 1 up to a lag-1 of 0.6."""
        unexplained = self.settled_variance * (1.0001 - self.correlation)
        return min(1.0, 1.6 * math.sqrt(unexplained / self.variance)) if unexplained else 1.0

    @property
    def wander(self) -> float:
        """The variance of a block's sum, over what independent samples would give."""
        return self._block_power / self.settled_variance if self.settled_variance else 1.0

    @property
    def kurtosis(self) -> float:
        """3 for Gaussian noise."""
        squared = self._second * self._second
        return self._fourth / squared if squared else 3.0

    def learn(self, values: Sequence[float], sigmas: Sequence[float] | None) -> None:
        """Take in two or more consecutive samples, and their own sigmas if they have any."""
        # On average, the window that is judged lies half a block further from what was learned.
        predicted, size = (self.mean + self._earlier_mean) / 2, len(values)
        if sigmas:
            errors = [(x - predicted) / sigma for x, sigma in zip(values, sigmas, strict=True)]
        else:
            errors = [x - predicted for x in values]
        second = fourth = lagged = earlier = 0.0
        for error in errors:
            square = error * error
            second += square
            fourth += square * square
            lagged += error * earlier
            earlier = error
        second, total = second / size, sum(errors)
        repeats = self._learn_quantum(values) if len(set(values)) < size else 0.0

        # Each estimate is a plain average until its memory is full, and then fades.
        self.count += size
        blocks, seen = size / self.span, self.count / self.span
        weight = blocks / (seen if seen < self.mean_memory else self.mean_memory)
        self._earlier_mean = self.mean
        self.mean += weight * (_mean(values, sigmas) - self.mean)
        weight = blocks / (seen if seen < RECENT_MEMORY else RECENT_MEMORY)
        # The recent variance is there to follow a trend, not to leap at one outlier.
        leap = LARGEST_LEAP * self.recent_variance or second
        self.recent_variance += weight * (min(second, leap) - self.recent_variance)
        weight = blocks / (seen if seen < NOISE_MEMORY else NOISE_MEMORY)
        self.settled_variance += weight * (second - self.settled_variance)
        self._covariance += weight * (lagged / (size - 1) - self._covariance)
        self._block_power += weight * (total * total / size - self._block_power)
        self.repeats += weight * (repeats - self.repeats)
        weight = blocks / (seen if seen < TAIL_MEMORY else TAIL_MEMORY)
        self._second += weight * (second - self._second)
        self._fourth += weight * (fourth / size - self._fourth)

    def move_to(self, mean: float) -> None:
        self.mean = self._earlier_mean = mean

    def rescale(self, factor: float) -> None:
        """Express the errors in a unit that is `factor` times as large."""
        square = factor * factor
        self.recent_variance /= square
        self.settled_variance /= square
        self._covariance /= square
        self._block_power /= square
        self._second /= square
        self._fourth /= square * square

    def _learn_quantum(self, values: Sequence[float]) -> float:
        steps = [abs(b - a) for a, b in pairwise(values) if a != b]
        if steps:
            self.quantum = min(self.quantum or math.inf, *steps)
        return 1 - len(steps) / (len(values) - 1)


def _mean(values: Sequence[float], sigmas: Sequence[float] | None) -> float:
    if not sigmas:
        return sum(values) / len(values)
    weights = [1 / (sigma * sigma) for sigma in sigmas]
    return sum(w * value for w, value in zip(weights, values, strict=True)) / sum(weights)
