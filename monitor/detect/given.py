"""The paper's test: one-sided, under a model that the user gives."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from monitor.bounds import Design
from monitor.detect.promise import Promise, given_promise
from monitor.detect.window import HUGE, Array, Window
from monitor.samples import Parameters

# Relative changes of model: the largest that the window outlives, the least that is announced.
SAME_WINDOW, SAME_BOUNDS = 0.25, 0.02
# A one-sided test can be blind to a wild value. Past this many sigmas, it is at least doubted.
WILD_SIGMAS = 1000.0


class GivenWindow(Window):
    """A window of LLRs under a given model."""

    __slots__ = (
        "_A", "_B", "_C", "_announced", "_design", "_earlier", "_h", "_terms", "_wild",
        "_wild_left",
    )  # fmt: skip

    def __init__(self, model: Parameters, design: Design) -> None:
        super().__init__(design.m)
        self._design = design
        self._terms: deque[float] = deque(maxlen=design.m)
        self._wild_left = 0
        self._earlier: deque[Parameters] = deque(maxlen=max(1, design.m - 1))
        self._announced: tuple[Parameters, Promise] | None = None
        self._adopt(model)

    def add(self, value: float, sigma: float | None) -> bool:
        z = (value - self.mean) * self.gain
        routine = not (self.missing or self.doubt) and abs(z) < self._wild
        if not routine:
            z = self._inspect(z)
        self.residuals.append(z)
        terms = self._terms
        terms.append((self._A * z + self._B) * z + self._C)
        self.statistic = statistic = sum(terms)
        return routine and statistic < self._h

    def quiet(self, values: Array) -> NDArray[np.bool_]:
        """Up to its first False: which of these next samples `add` is sure to find quiet."""
        z = (values - self.mean) * self.gain
        terms = np.concatenate([self._terms, (self._A * z + self._B) * z + self._C])[1:]
        # The margin covers any order of summing.
        sums = np.convolve(terms + 1e-9 * np.abs(terms), np.ones(self.m), "valid")
        quiet: NDArray[np.bool_] = (np.abs(z) < self._wild) & (sums < self._h)
        return quiet

    def change_model(self, model: Parameters) -> None:
        """Judge from now on under `model`.

        Each residual was standardised by the model of its own time, so after a small change
        the whole window can be scored anew. After a large one it fills again.
        """
        if model == self.model:
            return
        # As many models as the window can hold, so that small steps cannot add up unseen.
        self._earlier.append(self.model)
        if any(_distance(model, self._earlier[end]) > SAME_WINDOW for end in (0, -1)):
            self.clear()
            self._earlier.clear()
        self._adopt(model)

    def _adopt(self, model: Parameters) -> None:
        self.promise = promise = given_promise(model, self._design)
        self.model, self._h = model, promise.h
        self.mean, self.gain = model.mu0, 1 / math.sqrt(model.var0)
        self._A, self._B, self._C = A, B, C = promise.form
        self._terms.extend((A * z + B) * z + C for z in self.residuals)
        widest = math.sqrt(max(1.0, promise.model.var1))
        self._wild = abs(promise.model.mu1) + WILD_SIGMAS * widest
        if self._announced is None or _is_news(model, promise, *self._announced):
            self._announced, self.news = (model, promise), True

    def _inspect(self, z: float) -> float:
        self.missing = max(0, self.missing - 1)
        self._wild_left = self.m if abs(z) >= self._wild else max(0, self._wild_left - 1)
        self.doubt = "model_mismatch" if self._wild_left else None
        return min(max(z, -HUGE), HUGE)


def _is_news(model: Parameters, promise: Promise, announced: Parameters, promised: Promise) -> bool:
    """Whether the bounds last announced are no longer true, or no longer close."""
    return (
        max(promise.pfa / promised.pfa, promise.pmd / promised.pmd) > 1 + 1e-6
        or (promise.available, promise.guarded) != (promised.available, promised.guarded)
        or _distance(model, announced) > SAME_BOUNDS
    )


def _distance(one: Parameters, other: Parameters) -> float:
    """The largest relative change among the four parameters."""
    sigma = math.sqrt(other.var0)
    threat = other.mu1 - other.mu0
    return max(
        abs(one.mu0 - other.mu0) / sigma / 2,
        abs(one.mu1 - one.mu0 - threat) / max(abs(threat), sigma),
        abs(math.log(one.var0) - math.log(other.var0)),
        abs(math.log(one.var1) - math.log(other.var1)),
    )
