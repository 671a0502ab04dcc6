"""What is measured of a channel's noise."""

from math import pow
from typing import Final

from monitor.models import constants
from monitor.models.arithmetic import TINY, clip

LEAST_VARIANCE: Final = TINY * TINY


class Moments:
    """Averages over the errors e, each a sample less the level, over the sample's unit."""

    def __init__(self, variance: float, m: int) -> None:
        self.variance = variance
        self.lagged = 0.0
        """Of e times the e before it."""
        self.innovation = variance
        """Of the square of the part of e that the e before it does not predict."""
        self.recent = variance
        """`innovation`, with a short memory."""
        self.window = 0.0
        """Of the square of a window's mean e."""
        self.carried = 0.0
        """Of a window's mean e times the e just before that window."""
        self.burst = 0.0
        """Of the square of a window's mean `innovation`, over what Gaussian noise would add."""
        self.m = float(m)
        self.memory = max(constants.NOISE_MEMORY, 64 * self.m)

    @property
    def correlation(self) -> float:
        return clip(self.lagged / self.variance, -0.999, 0.999)

    @property
    def rise(self) -> float:
        """The factor by which the variance has lately grown, as far as chance cannot explain it."""
        return max(self.recent / self.innovation / constants.RECENT_MARGIN, 1.0)

    @property
    def kurtosis(self) -> float:
        """3 for Gaussian noise. Outliers raise it, and so do spells of stronger noise."""
        return 3 * self.burst / (self.innovation * self.innovation)

    def learn(self, errors: list[float], count: float) -> None:
        """From a window of errors and the one before it. The last is the channel's `count`th."""
        m, rho, error = self.m, self.correlation, errors[0]
        total = squares = square = before = 0.0
        for place in range(1, len(errors)):
            before, error = error, errors[place]
            surprise = error - rho * before
            square = surprise * surprise
            total, squares = total + error, squares + square
        mean = total / m

        # The first spread counts as one sample.
        weight = 1 / min(count + 1, self.memory)
        self.variance = max(_toward(self.variance, error * error, weight), LEAST_VARIANCE)
        self.innovation = max(_toward(self.innovation, square, weight), LEAST_VARIANCE)
        self.lagged = _toward(self.lagged, error * before, weight)
        self.recent = _toward(self.recent, square, 1 / min(count + 1, constants.RECENT_MEMORY))
        # A window's moments begin once there has been a whole window, and a sample before it.
        weight = 1 / clip(count - m, 1.0, self.memory)
        self.window = _toward(self.window, mean * mean, weight)
        self.carried = _toward(self.carried, mean * errors[0], weight)
        self.burst = _toward(self.burst, squares * squares / (m * (m + 2)), weight)


def autoregressive(variance: float, rho: float, m: float) -> tuple[float, float]:
    """`Moments.window` and `Moments.carried` of first-order autoregressive noise."""
    carried = rho * (1 - pow(rho, m)) / (1 - rho) / m
    return variance * (1 + rho - 2 * carried) / (1 - rho) / m, variance * carried


def _toward(average: float, latest: float, weight: float) -> float:
    return average + weight * (latest - average)
