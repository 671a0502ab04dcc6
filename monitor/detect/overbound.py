"""The Gaussian model that stands in for a channel's learned noise."""

import math

from monitor.detect.allowance import Demand
from monitor.detect.nominal import Nominal
from monitor.detect.own_sigma import OwnSigma
from monitor.detect.promise import Promise
from monitor.detect.threat import DEFAULT_SIGMAS, Threat
from monitor.detect.window import TINY
from monitor.samples import Parameters

# The model's sigma moves in steps, so that the announced one is always the one in use.
HEADROOM, SLACK = 1.02, 1.1
# A value that sits between two quantisation levels can spend a whole window on either.
SIGMAS_PER_QUANTUM = 0.6
# With many samples behind them, correlation and tails move slowly, and are looked at less often.
REVIEW_SHARE, LONGEST_REVIEW = 1 / 8, 96


class Overbound:
    """Wide enough for the false-alarm budget, and no wider."""

    __slots__ = (
        "_demand", "_factor", "_needed", "_review_at", "_sigma", "_threat", "inflation",
        "lean_limit", "model", "promise", "scatter_limit", "unit", "width", "wild",
    )  # fmt: skip

    model: Parameters
    promise: Promise
    inflation: float | None
    unit: float
    """The ceiling on the samples' own sigma that `model` is stated for; 1 without any."""
    width: float
    """The model's standard deviation, over `unit`."""
    lean_limit: float
    """A window whose mean residual is past this is not noise, alarm or no alarm."""
    wild: float
    """A residual past this is no outlier of any tail."""
    scatter_limit: float
    _demand: Demand

    def __init__(self, threat: Threat, nominal: Nominal, own: OwnSigma | None) -> None:
        self._threat, self._sigma = threat, 0.0
        self._review_at, self._factor, self._needed = 0.0, math.inf, 0.0
        self.follow(nominal, own)

    def follow(self, nominal: Nominal, own: OwnSigma | None) -> bool:
        """Catch up with the estimates. True if `model` has changed."""
        self.unit = own.ceiling if own else 1.0
        quantum = nominal.quantum if nominal.repeats > 0.2 else 0.0
        variance = nominal.variance_with_sigma if own else nominal.variance
        measured = max(TINY, math.sqrt(variance) * self.unit, quantum / 4)
        # Or a ramp would widen the noise, and with it the threat, without end.
        prompt = max(measured * nominal.prompt_share, quantum / 4)
        least = SIGMAS_PER_QUANTUM * quantum
        if nominal.count >= self._review_at or measured * self._factor > self._sigma:
            self._review(nominal, own is not None)

        needed = max(least, measured * self._factor)
        changed = False
        if needed > self._sigma or needed * SLACK < self._needed:
            sigma, promise = self._threat.fit(
                measured * HEADROOM, prompt * HEADROOM, least, self._demand
            )
            # With margin to spare, the fit often arrives at the model that is in use already.
            changed = sigma != self._sigma or promise is not self.promise
            self._sigma, self.promise = sigma, promise
            self._factor = self._demand.inflation(promise)
            self._needed = max(least, measured * self._factor)
        sigma, half_threat = self._sigma, (self._threat.size or DEFAULT_SIGMAS * prompt) / 2
        self.width = sigma / self.unit
        self.lean_limit = max(half_threat, measured * self._demand.reach, 1.5 * quantum) / sigma
        self.scatter_limit = self._demand.scatter * (measured / sigma) ** 2
        self.wild = self._demand.wild * measured / sigma
        if not changed and abs(nominal.mean - self.model.mu0) <= sigma / 4:
            return False
        mean, variance, standard = nominal.mean, sigma * sigma, self.promise.model
        threat_mean = mean + standard.mu1 * sigma
        self.model = Parameters(mean, variance, threat_mean, standard.var1 * variance)
        self.inflation = sigma / measured if measured > TINY else None
        return True

    def _review(self, nominal: Nominal, has_sigma: bool) -> None:
        self._demand = self._threat.allowance.demand(nominal, has_sigma)
        self._review_at = nominal.count + min(LONGEST_REVIEW, REVIEW_SHARE * nominal.count)
        if self._sigma:
            self._factor = self._demand.inflation(self.promise)
