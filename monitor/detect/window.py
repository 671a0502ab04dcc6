"""What a channel needs of its window, however the model was come by."""

from abc import ABC, abstractmethod
from collections import deque

import numpy as np
from numpy.typing import NDArray

from monitor.detect.promise import Promise
from monitor.messages import Reason
from monitor.samples import Parameters

Array = NDArray[np.float64]

# Magnitudes are held between these, so that no power or sum of them overflows.
TINY, HUGE = 1e-15, 1e15


class Window(ABC):
    """The last m standardised residuals, all judged under one model.

    The statistic is summed afresh for each sample. A running total would carry the rounding
    error of one absurd value for ever.
    """

    __slots__ = (
        "doubt", "gain", "inflation", "m", "mean", "missing", "model", "news", "promise",
        "residuals", "statistic", "suspect",
    )  # fmt: skip

    model: Parameters
    """The model behind `promise`, in the metric's units."""

    def __init__(self, m: int) -> None:
        self.m = m
        self.residuals: deque[float] = deque(maxlen=m)
        self.missing = m
        """Samples to go until the window is full."""
        self.statistic = 0.0
        """Meaningless until the window is full."""
        self.promise: Promise | None = None
        self.mean, self.gain = 0.0, 1.0
        """The latest residual was (value - mean) * gain."""
        self.inflation: float | None = None
        self.news = False
        """The bounds have changed materially since they were last announced."""
        self.doubt: Reason | None = None
        """Why a statistic below the threshold is not to be trusted."""
        self.suspect = False
        """A threat was seen, and the samples have not come back to nominal."""

    @abstractmethod
    def add(self, value: float, sigma: float | None) -> bool:
        """Take a sample. True means below the threshold, with nothing else to report."""

    def clear(self) -> None:
        """Start to fill again."""
        self.missing = self.m
