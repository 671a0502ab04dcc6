"""The noise level that a channel's samples report for themselves."""

from collections.abc import Sequence
from statistics import fmean

from monitor.detect.window import HUGE, TINY

# Against the typical sigma. A far smaller one would magnify the error in the learned mean, and
# a far larger one would hide any threat.
SMALLEST, LARGEST = 0.6, 30.0
HEADROOM = 1.25
MEMORY = 8  # blocks


class OwnSigma:
    """Follows the typical sigma, and a ceiling for which the bounds are stated."""

    __slots__ = ("ceiling", "floor", "typical")

    def __init__(self, typical: float) -> None:
        self.typical = typical
        self.floor = max(TINY, SMALLEST * typical)
        self.ceiling = HEADROOM * typical

    def is_absurd(self, sigma: float) -> bool:
        return not 0 < sigma <= min(HUGE, LARGEST * self.typical)

    def raise_ceiling(self, sigma: float) -> None:
        self.ceiling = HEADROOM * sigma

    def learn(self, older: Sequence[float], window: Sequence[float]) -> None:
        self.typical += (fmean(older) - self.typical) / MEMORY
        self.floor = max(TINY, SMALLEST * self.typical)
        if (highest := max(*older, *window)) * HEADROOM**2 < self.ceiling:
            self.raise_ceiling(highest)
