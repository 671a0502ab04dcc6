"""The paper's test: one-sided, under a model that the user gives."""

import math

import numpy as np

from monitor.config.detector import Settings
from monitor.models.batch import Batch
from monitor.models.model import Model, Samples
from monitor.models.promise import Promise, given_promise
from monitor.models.rows import HUGE, Flags, Floats, Integers
from monitor.samples import Parameters

# Relative changes of model: the largest that the window outlives, the least that is announced.
SAME_WINDOW, SAME_BOUNDS = 0.25, 0.02
# A one-sided test can be blind to a wild value. Past this many sigmas, it is at least doubted.
WILD_SIGMAS = 1000.0


class Given(Model):
    """Each sample is standardised by the model of its time, and scored under the latest."""

    learned = False

    def __init__(self, settings: Settings) -> None:
        self.given = np.full(1, None, object)
        self._earlier = np.full(1, None, object)
        self._announced = np.full(1, None, object)
        self._wild = np.zeros(1)
        super().__init__(settings)

    def give(self, row: int, model: Parameters) -> bool:
        """Judge from now on under `model`. True if it is too far from the window's samples."""
        promise, old = given_promise(model, self._design), self.given[row]
        # As many models as the window can hold, so that small steps cannot add up unseen.
        earlier = [*(self._earlier[row] or ()), old or model][-max(1, self.settings.m - 1) :]
        is_far = max(_distance(model, earlier[0]), _distance(model, earlier[-1])) > SAME_WINDOW
        self._earlier[row] = None if is_far else earlier
        self.given[row], self.promise[row], self.terms[row] = model, promise, promise.terms
        self.mean[row], self.sigma[row] = model.mu0, math.sqrt(model.var0)
        widest = math.sqrt(max(1.0, promise.model.var1))
        self._wild[row] = abs(promise.model.mu1) + WILD_SIGMAS * widest
        if self._announced[row] is None or _is_news(model, promise, *self._announced[row]):
            self._announced[row], self.news[row] = (model, promise), True
        return is_far

    def observe(self, batch: Batch, values: Floats) -> Samples:
        z = (values - self.mean[batch.rows]) / self.sigma[batch.rows]
        return Samples(z.clip(-HUGE, HUGE), np.ones(len(z)))

    def residuals(
        self, rows: Integers, window: Samples, suspect: Flags, shares: Integers
    ) -> Floats:
        self.doubt[rows] = abs(window.values).max(axis=1) >= self._wild[rows]
        return window.values

    def parameters(self, row: int) -> Parameters:
        given: Parameters = self.given[row]
        return given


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
