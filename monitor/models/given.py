"""The paper's test: one-sided, under a model that the user gives."""

import math
from typing import Final

from monitor.models.arithmetic import HUGE, clip
from monitor.models.history import Samples
from monitor.models.model import Model
from monitor.models.plan import Plan
from monitor.models.promise import Promise, given_promise
from monitor.models.reading import Reading
from monitor.samples import Parameters

# Relative changes of model: the largest that the window outlives, the least that is announced.
SAME_WINDOW: Final = 0.25
SAME_BOUNDS: Final = 0.02
# A one-sided test can be blind to a wild value. Past this many sigmas, it is at least doubted.
WILD_SIGMAS: Final = 1000.0


class Given(Model):
    """Each sample is standardised by the model of its time, and scored under the latest."""

    def __init__(self, plan: Plan, model: Parameters) -> None:
        super().__init__(plan)
        self.forecast, self.width = 0.0, 1.0
        self.given = model
        self._earlier: list[Parameters] = []
        self._announced: tuple[Parameters, Promise] | None = None
        self._wild = 0.0
        self.give(model)

    def give(self, model: Parameters) -> bool:
        """Judge from now on under `model`. True if it is too far from the window's samples."""
        promise = given_promise(model, self.plan.design)
        # As many models as the window can hold, so that small steps cannot add up unseen.
        earlier = [*self._earlier, self.given][-max(1, self.plan.m - 1) :]
        is_far = max(_distance(model, earlier[0]), _distance(model, earlier[-1])) > SAME_WINDOW
        self._earlier = [] if is_far else earlier
        self.given, self.promise, self.terms = model, promise, promise.terms
        self.mean, self.sigma = model.mu0, math.sqrt(model.var0)
        widest = math.sqrt(max(1.0, promise.model.var1))
        self._wild = abs(promise.model.mu1) + WILD_SIGMAS * widest
        if self._announced is None or _is_news(model, promise, *self._announced):
            self._announced, self.news = (model, promise), True
        return is_far

    def observe(self, reading: Reading, value: float, interval: float) -> float:
        return clip((value - self.mean) / self.sigma, -HUGE, HUGE)

    def prepare(self, window: Samples, suspect: bool, shares: int) -> None:
        self.doubt = any(abs(slot.value) >= self._wild for slot in window.slots) and window.is_full

    def parameters(self, promise: Promise) -> Parameters:
        return self.given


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
