"""The plain floats that the code for every sample works on. NaN stands for what is not known.

Compiled code is fast on floats and small integers, and slow on general Python objects. So a sample
becomes a `FlatSample`, a promise becomes an `LlrTest`, and a metric is known by its number.
"""

from dataclasses import dataclass
from math import isinf, isnan, nan
from typing import Final

from mypy_extensions import i64, mypyc_attr

from monitor.samples import Fix, Key, Parameters, Readings

# Magnitudes are held between these, so that no power or sum of them overflows.
TINY: Final = 1e-15
HUGE: Final = 1e15


def clip(value: float, lowest: float, highest: float) -> float:
    """Hold a value within limits. NaN stays NaN."""
    return lowest if value < lowest else highest if value > highest else value


def larger(one: float, other: float) -> float:
    """Return the larger of two values, ignoring one that is NaN."""
    return other if other > one or isnan(one) else one


def smaller(one: float, other: float) -> float:
    """Return the smaller of two values, ignoring one that is NaN."""
    return other if other < one or isnan(one) else one


@mypyc_attr(serializable=True)
class Ring:
    """A ring buffer of the latest `size` numbers. It starts full of NaN."""

    def __init__(self, size: int) -> None:
        self.values = [nan] * size
        self.latest = nan
        self._next = 0
        self._unlike = size
        """How many of the oldest values may differ from the latest."""

    @property
    def oldest(self) -> float:
        return self.values[self._next]

    def push(self, value: float) -> float:
        """Put a value in place of the oldest, and return that."""
        if value != self.latest:
            self.latest = value
            self._unlike = len(self.values)
        if not self._unlike:
            # All values are equal, as time steps often are. This spares a read of cold memory.
            return value
        self._unlike -= 1
        oldest = self.values[self._next]
        self.values[self._next] = value
        self._next = 0 if self._next + 1 == len(self.values) else self._next + 1
        return oldest


@dataclass
class LlrTest:
    """The numbers of a `Promise`, in a form that compiled code reads quickly.

    The log-likelihood ratio (LLR) of a standardised residual z is A z^2 + B z + C, and counts for
    at most `cap`. A window raises an alarm when the sum of its LLRs reaches h.
    """

    A: float
    B: float
    C: float
    cap: float
    sides: int
    h: float
    pfa: float
    pmd: float
    available: bool

    def crossing(self, m: int) -> float:
        """Return the sigmas by which a window's mean must fall to reach h, in a test for a drop."""
        return (self.h / m - self.C) / -self.B


NO_TEST: Final = LlrTest(nan, nan, nan, nan, 1, nan, nan, nan, False)
"""Stands in until a model has a promise. No sum reaches its threshold."""


# A metric's number is its index in `TESTED`, so a better metric has a lower number. A set of
# metrics is a bit mask.
SAM: Final = 0
RATIO: Final = 1
CN0: Final = 2
DIVERGENCE: Final = 3
RESIDUAL: Final = 4
NO_METRIC: Final = DIVERGENCE
"""Stands for no best metric. Divergence and the residual are only ever tested beside one."""


@mypyc_attr(acyclic=True, free_list_len=1)
class FlatSample:
    """The fields of a `Sample`, or one row of a `Block`, with NaN for each that is absent."""

    def __init__(
        self,
        receiver: str,
        channel: str,
        t: float,
        sam: float,
        ratio: float,
        cn0: float,
        divergence: float,
        residual: float,
        residual_sigma: float,
        sigma: float,
        elevation: float,
        azimuth: float,
    ) -> None:
        self.receiver, self.channel, self.t = receiver, channel, t
        self.sam, self.ratio, self.divergence, self.sigma = sam, ratio, divergence, sigma
        self.residual, self.residual_sigma = residual, residual_sigma
        # Receivers write a C/N0 of 0 for a signal that they do not track.
        self.cn0 = nan if cn0 == 0 else cn0
        self.elevation = nan if isinf(elevation) else elevation
        self.azimuth = nan if isinf(azimuth) else azimuth
        self.carried = carried = (
            _bit(sam, SAM) | _bit(ratio, RATIO) | _bit(self.cn0, CN0) | _bit(divergence, DIVERGENCE)
        ) | _bit(residual, RESIDUAL)
        """The set of metrics that have a value."""
        self.best = best_of(carried)
        # A row of a block has none of the rest, which keep the defaults of a `Sample`.
        self.buffering = 0.0
        self.locked = True
        self.reset = False
        self.model: Parameters | None = None
        self.position: Fix | None = None
        self.readings: Readings | None = None

    @property
    def key(self) -> Key:
        return self.receiver, self.channel

    @property
    def is_readings_alone(self) -> bool:
        """Whether it is of the receiver as a whole, and of no channel."""
        return self.readings is not None and self.best == NO_METRIC and self.locked

    def value(self, metric: int) -> float:
        if metric == SAM:
            return self.sam
        if metric == RATIO:
            return self.ratio
        if metric == CN0:
            return self.cn0
        return self.divergence if metric == DIVERGENCE else self.residual


def has(metrics: i64, metric: i64) -> bool:
    """Whether a set of metrics holds this one."""
    return metrics >> metric & 1 == 1


def best_of(metrics: i64) -> int:
    """Return the best of a set of metrics, or NO_METRIC if it has none of sam, ratio and cn0."""
    for metric in range(NO_METRIC):
        if has(metrics, metric):
            return metric
    return NO_METRIC


def _bit(value: float, metric: i64) -> i64:
    return 0 if isnan(value) else 1 << metric
