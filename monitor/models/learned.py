"""The model that a channel learns of its own `sam` or `ratio`. docs/learning.md explains it."""

from math import inf, isnan, nan, sqrt
from typing import Any

from monitor.config.nominal import SavedNominal
from monitor.models import constants
from monitor.models.arithmetic import HUGE, clip, larger, smaller
from monitor.models.estimates import Estimates
from monitor.models.history import Samples
from monitor.models.model import Model, envelope, placed
from monitor.models.overbound import Overbound
from monitor.models.plan import Plan
from monitor.models.reading import Reading
from monitor.models.screening import OwnSigma, Repeats


class Learned(Model):
    """Each window is held against a forecast made before it, under a Gaussian overbound."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan, patience=constants.PATIENCE)
        self._estimates = Estimates(plan.m, plan.learning_samples)
        self._own_sigma, self._repeats = OwnSigma(), Repeats()
        self._range: tuple[float, float] | None = None
        self._carry, self._leash = 0.0, inf
        self._needed = nan
        """The overbound's standard deviation, for a sample whose unit is 1."""
        self._ceiling = 1.0
        """The largest unit that the published sigma covers."""
        self._reviewed, self._shares = -inf, 0
        self._too_slow = False
        self._unfit = 0
        """Samples to go until the last that was stuck or absurd has left the window."""

    def observe(self, reading: Reading, value: float, interval: float) -> float:
        value, self._estimates.interval = clip(value, -HUGE, HUGE), interval
        stuck = self._repeats.take(value, interval, smoothed=False)
        if self._own_sigma.take(reading.sigma) or stuck:
            self._unfit = self.plan.m + 1
            self._estimates.first.clear()  # they are learned together, so none may be unfit
        elif self._unfit:
            self._unfit -= 1
        self.unit = self._own_sigma.unit
        return value

    def learn(self, value: float, unit: float) -> None:
        if not self._unfit:
            self._estimates.least = self._repeats.quantum / 4
            self._estimates.learn(value, unit)

    def prepare(self, window: Samples, suspect: bool, shares: int) -> None:
        estimates, held, highest = self._estimates, self._ceiling, nan
        if self._range is not None and window.is_full:
            estimates.level = estimates.baseline = placed(window, self._range)
            self._range = None
        for slot in window.slots:
            highest = larger(highest, slot.unit)
        self._ceiling = envelope(held, highest, constants.OWN_SIGMA_HEADROOM)
        due = estimates.count >= self._reviewed + constants.REVIEW
        if estimates.count and (due or shares != self._shares or self._ceiling != held):
            self._review(shares)
        self._state(estimates.level, self.width * self._ceiling)
        self.forecast = self._foresee(suspect)
        self.doubt = self._unfit > 1 or self._too_slow

    def _foresee(self, suspect: bool) -> float:
        """The level, and what carries over from before the window, on a leash from the baseline."""
        estimates = self._estimates
        # Under suspicion the past may be the threat. So nothing carries over, and a level that
        # had strayed goes back.
        if suspect and estimates.strayed:
            estimates.level = estimates.baseline
        carried = 0.0 if suspect else self._carry * estimates.errors[-1] * self.unit
        away, leash = estimates.level - estimates.baseline + carried, self._leash * self.unit
        estimates.strayed = abs(away) > leash
        # Noise that is too slow would alarm by its own wandering.
        return estimates.baseline + (away if self._too_slow else clip(away, -leash, leash))

    def _review(self, shares: int) -> None:
        """Bring the overbound, and the promise that rests on it, in line with the estimates."""
        plan, moments, count = self.plan, self._estimates.moments, self._estimates.count
        learned = min(count - self._reviewed, constants.REVIEW)
        growth = 1 + constants.LEASH_GROWTH * learned / min(count, constants.BASELINE_MEMORY)
        self._reviewed, self._shares = count, shares
        has_sigma = not isnan(self._own_sigma.reference)
        bound = Overbound(moments, count, has_sigma, plan.pfa_a_window / shares / 2)
        needed = max(bound.sigma, constants.SIGMAS_PER_QUANTUM * self._repeats.quantum)
        # A young model that learns how slow its noise is must not fall back on its old promise.
        has_lapsed = isnan(needed) and not isnan(self.width)
        self._too_slow = moments.correlation > constants.SLOWEST or has_lapsed
        self._needed = needed = envelope(self._needed, needed, constants.HEADROOM)
        self._carry, self.release = bound.carry, constants.RELEASE * bound.fear
        spread = sqrt(moments.variance)
        self.measured = spread * self._ceiling
        # A ramp looks like slow noise, and would pay out its own leash if that could grow fast.
        leash = constants.LEASH * needed + constants.LEASH_FOR_WANDER * bound.carry * spread
        self._leash = smaller(leash, self._leash * growth)
        if not plan.shift:
            self.default = constants.DEFAULT_SIGMAS * self.measured
        if not isnan(needed):
            threat = plan.threat("shift_with_sigma" if has_sigma else "shift", shares)
            sigma, promise = threat.fit(needed * self._ceiling, plan.shift)
            self.width = sigma / self._ceiling
            self._keep(promise)

    def has_strayed(self) -> bool:
        return self._estimates.strayed

    def save(self) -> dict[str, Any] | None:
        if not self._estimates.count:
            return None
        sigma = None if isnan(self._own_sigma.reference) else self._own_sigma.reference
        return self._estimates.save(sigma or 1.0) | self._repeats.save() | {"sigma": sigma}

    def restore(self, saved: SavedNominal) -> None:
        self._estimates.restore(saved, saved.sigma or 1.0)
        self._own_sigma, self._range = OwnSigma(saved.sigma or nan), saved.mean_range
        self._repeats.restore(saved)
