"""A promise: a threshold, with the bounds on false alarm and missed detection that hold at it.

All is in units of the nominal standard deviation. A test that is standardised like this depends on
few numbers, so promises are cached and channels share them.
"""

import logging
import math
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Literal

from monitor.bounds import Design, Model, approximations, capped, choose_threshold
from monitor.config.detector import Settings
from monitor.errors import SettingError
from monitor.messages import Approximations, BoundsEvent
from monitor.models.floats import LlrTest
from monitor.samples import DEFAULT_RECEIVER, Metric, Parameters

Sides = Literal[1, 2]

_BISECTIONS = 10
_LARGEST_SHIFT = 1e6


@dataclass(frozen=True, eq=False)
class Promise:
    """What a window of standardised residuals is held against, and what that guarantees."""

    model: Model
    design: Design
    """The design of one side, which has its part of the false-alarm budget."""
    sides: Sides
    h: float
    pfa: float
    pmd: float
    guarded: bool
    """The method's own threshold broke a budget, so the exact one was taken."""
    threat_variances: tuple[float, ...]
    """The miss bound is the worst over these variances of the threat."""
    cap: float = math.inf
    """The most that one LLR adds to the statistic."""

    @property
    def available(self) -> bool:
        """Whether the miss budget is met. If it is not, the channel is never ok."""
        return self.pmd <= self.design.pmd

    @cached_property
    def test(self) -> LlrTest:
        numbers = *self.model.under_h0, self.cap, self.sides, self.h, self.pfa, self.pmd
        return LlrTest(*numbers, available=bool(self.available))

    def miss(self, shift: float) -> float:
        """Bound the chance of missing a threat of this size, on the threat's side."""
        mean = math.copysign(shift, self.model.mu1)
        forms = (self.model.under(mean, variance) for variance in self.threat_variances)
        return max(capped.cdf(form, self.design.m, self.h, self.cap) for form in forms)

    @cached_property
    def min_shift(self) -> float | None:
        """The smallest shift that is caught within the miss budget, rounded up."""
        A, B, _ = self.model.under_h0
        # With A < 0 the LLR peaks, and larger shifts are caught less often.
        limit = abs(B / (2 * A)) if A < 0 else _LARGEST_SHIFT
        if self.miss(0.0) <= self.design.pmd:
            return 0.0
        # Double the shift until it is caught, and then bisect.
        missed = 0.0
        caught = min(abs(self.model.mu1) or 1.0, limit)
        while self.miss(caught) > self.design.pmd:
            if caught == limit:
                return None
            missed = caught
            caught = min(2 * caught, limit)
        for _ in range(_BISECTIONS):
            middle = (missed + caught) / 2
            if self.miss(middle) <= self.design.pmd:
                caught = middle
            else:
                missed = middle
        return caught

    @cached_property
    def approximations(self) -> Approximations:
        """The paper's own approximate figures, for all sides together."""
        figures = approximations(self.model, self.design, self.h)
        for name in ("alpha_evt", "alpha_edgeworth"):
            if (alpha := figures.get(name)) is not None:
                figures[name] = min(1.0, self.sides * alpha)
        return Approximations.model_validate(figures)

    def figures(self, model: Parameters) -> dict[str, object]:
        """Return the fields that the bounds of every window have, in its metric's units."""
        return {
            "model": model,
            "sides": self.sides,
            "cap": None if self.cap == math.inf else self.cap,
            "threshold": self.h,
            "pfa": self.pfa,
            "pmd": self.pmd,
            "available": self.available,
            "min_shift": None if self.min_shift is None else self.min_shift * math.sqrt(model.var0),
        }

    def event(
        self, t: float, receiver: str, channel: str, metric: Metric, fields: dict[str, object]
    ) -> BoundsEvent:
        """Announce this promise for one channel. `fields` are its `figures`, and any more."""
        head = {"t": t, "receiver": receiver, "channel": channel, "metric": metric}
        test = {"m": self.design.m, "m_alpha": self.design.m_alpha, "method": self.design.method}
        rest = {"guarded": self.guarded, "approximations": self.approximations}
        return BoundsEvent.model_validate(head | test | rest | fields)


def design_of(settings: Settings) -> Design:
    return Design(
        settings.m, settings.m_alpha, settings.pfa, settings.pmd, settings.method, settings.guard
    )


def given_promise(parameters: Parameters, design: Design) -> Promise:
    """Return the promise of the paper's one-sided test, for a model that is taken as true."""
    model = Model(parameters.mu0, parameters.var0, parameters.mu1, parameters.var1)
    if model.var1 < model.var0:
        _warn_of_narrow_threat()
    shift = (model.mu1 - model.mu0) / math.sqrt(model.var0)
    return standard_promise(shift, model.var1 / model.var0, design)


def given_bounds(settings: Settings) -> BoundsEvent:
    """Return the bounds event for settings that give a model."""
    if settings.model is None:
        raise SettingError("bounds need a model: give mu0, var0, mu1 and var1")
    promise = given_promise(settings.model, design_of(settings))
    figures = promise.figures(settings.model)
    return promise.event(0.0, DEFAULT_RECEIVER, "any", settings.metric or "sam", figures)


@lru_cache(maxsize=4096)
def capped_promise(
    shift: float, variance_ratio: float, sides: Sides, outliers: float, design: Design
) -> Promise:
    """Return the promise for a Gaussian that stands in for real noise.

    Real noise has outliers, so each LLR is capped such that an alarm takes `outliers` of them.
    """
    promise = standard_promise(shift, variance_ratio, replace(design, pfa=design.pfa / sides))
    # `enough` samples at the cap raise an alarm, even if the rest lean a little the other way.
    enough = min(outliers, (design.m + 1) // 2)
    _, B, C = promise.model.under_h0
    rest = design.m - enough
    cap = (promise.h - rest * C + abs(B) * math.sqrt(rest) / 2) / enough
    if enough == 1 or cap <= 0:
        cap = math.inf
    # The Gaussian is sized for the budget, so a smaller figure would not be true of the noise.
    pfa = min(1.0, max(design.pfa, sides * promise.pfa))
    # A real shift comes with less noise than a widened var1, which can make it harder to catch.
    variances = tuple(variance_ratio / part for part in ((1, 2, 4, 10) if shift else (1,)))
    promise = replace(promise, sides=sides, pfa=pfa, threat_variances=variances, cap=cap)
    promise = replace(promise, pmd=max(promise.pmd, promise.miss(shift)))
    if design.guard and not promise.available and design.method not in ("exact", "tight"):
        exact = replace(design, method="exact")
        fallback = capped_promise(shift, variance_ratio, sides, outliers, exact)
        return replace(fallback, design=promise.design, guarded=True)
    return promise


@lru_cache(maxsize=4096)
def standard_promise(shift: float, variance_ratio: float, design: Design) -> Promise:
    """Return the promise of the one-sided test, with no cap, for standard normal noise."""
    model = Model(0.0, 1.0, shift, variance_ratio)
    found = choose_threshold(model, design)
    return Promise(
        model, design, 1, found.h, found.pfa, found.pmd, found.guarded, (variance_ratio,)
    )


@cache  # so that it warns once
def _warn_of_narrow_threat() -> None:
    logging.getLogger(__name__).warning(
        "a model has var1 below var0: a deviation far beyond mu1 lowers its statistic, "
        "and raises no alarm"
    )
