"""From a learned noise level to the model and threshold that watch for the threat."""

import logging
import math
from bisect import bisect_left
from dataclasses import replace
from functools import cache, lru_cache

from monitor.bounds import Design
from monitor.detect.allowance import Allowance, Demand
from monitor.detect.promise import Promise, Sides, learned_promise
from monitor.samples import Metric

DEFAULT_SIGMAS = 5.0
DEFAULT_CN0_DROP = 8.0
# Standardised shifts come from a ladder, so that a few cached thresholds serve every channel.
RUNG_RATIO = 1.04
RUNGS = range(-120, 121)
# Past this inflation the default threat is not widened to fit: the channel is insensitive.
LARGEST_INFLATION = 4.0
LONGEST_REFERENCE = 32


class Threat:
    """What learned channels with the same settings watch for."""

    def __init__(
        self, metric: Metric, shift: float | None, variance_ratio: float, design: Design
    ) -> None:
        drops_only = metric == "cn0"
        self.sides: Sides = 1 if drops_only else 2
        self.direction = -1.0 if drops_only else 1.0
        self.size = abs(shift) if shift else DEFAULT_CN0_DROP if drops_only else None
        """In the metric's units; None for so many sigmas."""
        self._variance_ratio, self._design = variance_ratio, design
        self._exact = replace(design, method="exact")
        self._promises: dict[int, Promise] = {}
        # The guard falls back on the exact threshold, which is much quicker to find than `tight`.
        last_resort = self._exact if design.guard else design
        self._lowest_available = RUNGS[0] + bisect_left(
            RUNGS[:-1], True, key=lambda rung: self._on(rung, last_resort).available
        )
        self._highest = max(
            self._lowest_available, RUNGS[0] + bisect_left(RUNGS[:-1], True, key=self._half_alarms)
        )
        # Tails matter less as the window grows, so a short one errs on the safe side.
        short = replace(self._exact, m=min(design.m, LONGEST_REFERENCE))
        self.allowance = Allowance(design.m, self._on(min(0, self._lowest_available), short))

    def fit(
        self, measured: float, prompt: float, least: float, demand: Demand
    ) -> tuple[float, Promise]:
        """A standard deviation of `least` or more that meets the demand, with its promise.

        The default threat is sized by `prompt`, the part of `measured` that is not drift.
        The threat keeps its size, so the wider the model, the lower the rung.
        """
        if self.size is None:
            size, top = DEFAULT_SIGMAS * prompt, 0
            if self._lowest_available > 0:
                _warn_of_small_threat(round(_shift_on(self._lowest_available), 1))
        else:
            # A threat that dwarfs the noise leaves detection margin to spare. It is spent on
            # a wider model, up to where half of the threat just alarms.
            size, top = self.size, self._highest
        guess = max(least, measured * demand.inflation(self._promise(top)))
        # Thresholds differ a little from rung to rung, so the search starts above the guess.
        for rung in range(min(top, _rung_below(size / guess) + 3), RUNGS[0] - 1, -1):
            promise = self._promise(rung)
            needed = max(least, measured * demand.inflation(promise))
            if needed * _shift_on(rung) <= size:
                break
        if self.size is None and rung < self._lowest_available <= 0:
            # No size was asked for, so the threat grows until it can be promised.
            widened = self._promise(self._lowest_available)
            sigma = max(least, measured * demand.inflation(widened), size / widened.model.mu1)
            if sigma <= LARGEST_INFLATION * prompt:
                return sigma, widened
        return max(needed, size / _shift_on(rung)), promise

    def _promise(self, rung: int) -> Promise:
        if rung not in self._promises:
            self._promises[rung] = self._on(rung, self._design)
        return self._promises[rung]

    def _on(self, rung: int, design: Design) -> Promise:
        shift = self.direction * _shift_on(rung)
        return learned_promise(shift, self._variance_ratio, self.sides, design)

    def _half_alarms(self, rung: int) -> bool:
        promise = self._on(rung, self._exact)
        return self._design.m * promise.model.under(promise.model.mu1 / 2, 1.0).C >= promise.h


shared_threat = lru_cache(maxsize=256)(Threat)


@cache
def _warn_of_small_threat(needed: float) -> None:
    logging.getLogger(__name__).warning(
        "these settings can promise %g sigma at best, so with the default threat of 5 sigma a "
        "learned channel stays insensitive: raise m or a budget, or state a shift",
        needed,
    )


def _shift_on(rung: int) -> float:
    return DEFAULT_SIGMAS * RUNG_RATIO**rung


def _rung_below(shift: float) -> int:
    shift = min(max(shift, _shift_on(RUNGS[0])), _shift_on(RUNGS[-1]))
    return math.floor(math.log(shift / DEFAULT_SIGMAS, RUNG_RATIO))
