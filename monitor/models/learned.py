"""The model that a channel learns of its own `sam` or `ratio`.

Each window is compared with a forecast made before it: the level, plus the part of the last error
that correlated noise carries over into the window. Real noise is neither independent nor Gaussian,
so the test is sized for an *overbound*, a Gaussian wide enough to keep the false-alarm budget.

A level that follows the samples would also follow a threat that creeps. So the forecast may leave
the slower baseline by no more than the *drift limit*. Past that limit the channel is under
suspicion, and a ramp that goes on shows in the residuals. docs/learning.md gives the figures.
"""

from math import exp, inf, isnan, log, nan, sqrt
from typing import Any, Final

from scipy.special.cython_special import ndtri, stdtrit

from monitor.config.nominal import SavedNominal
from monitor.models import constants
from monitor.models.estimates import ErrorMoments, Estimates, OwnSigma, Repeats, autoregressive
from monitor.models.floats import HUGE, FlatSample, clip, larger, smaller
from monitor.models.model import MetricModel, WindowBuffer, with_hysteresis
from monitor.models.plan import Plan, ThreatKind

_LARGEST_EXPONENT: Final = 100.0


class LearnedModel(MetricModel):
    """Tests each window on both sides of its forecast, under a Gaussian overbound."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.hold_per_crossing = constants.HOLD_PER_CROSSING
        self._estimates = Estimates(plan.m, plan.learning_samples)
        self._own_sigma = OwnSigma()
        self._repeats = Repeats()
        self._carry = 0.0
        self._drift_limit = inf
        self._needed_sigma = nan
        """The overbound's standard deviation, for a sample whose scale is 1."""
        self._largest_scale = 1.0
        """The published sigma covers samples up to this scale."""
        self._reviewed_count = -inf
        self._too_correlated = False
        self._unfit_for = 0
        """The samples to go until the last that was stuck or absurd has left the window."""

    def observe(self, sample: FlatSample, value: float, interval: float) -> float:
        value = clip(value, -HUGE, HUGE)
        self._estimates.interval = interval
        stuck = self._repeats.update(value, interval, smoothed=False)
        absurd = self._own_sigma.update(sample.sigma)
        if stuck or absurd:
            self._unfit_for = self.plan.m + 1
            self._estimates.first.clear()  # they are learned together, so none may be unfit
        elif self._unfit_for:
            self._unfit_for -= 1
        self.scale = self._own_sigma.scale
        return value

    def learn(self, value: float, scale: float) -> None:
        if not self._unfit_for:
            self._estimates.least_sigma = self._repeats.quantum / 4
            self._estimates.learn(value, scale)

    def prepare(self, window: WindowBuffer, suspect: bool, shares: int) -> None:
        estimates = self._estimates
        if self._level_range is not None and window.is_full:
            estimates.level = estimates.baseline = window.mean_within(self._level_range)
            self._level_range = None
        largest = nan
        for slot in window.slots:
            largest = larger(largest, slot.scale)
        held = self._largest_scale
        self._largest_scale = with_hysteresis(held, largest, constants.OWN_SIGMA_HEADROOM)
        due = estimates.count >= self._reviewed_count + constants.REVIEW_SAMPLES
        if estimates.count and (due or shares != self._shares or self._largest_scale != held):
            self._review(shares)
        self._publish(estimates.level, self.base_sigma * self._largest_scale)
        self._update_forecast(suspect)
        self.mismatch = self._unfit_for > 1 or self._too_correlated

    def _update_forecast(self, suspect: bool) -> None:
        """Forecast the level plus what carries over, and note if that is past the drift limit."""
        estimates = self._estimates
        # Under suspicion the past may be the threat. So nothing carries over, and a level that
        # had drifted goes back.
        if suspect and estimates.drifted:
            estimates.level = estimates.baseline
        carried = 0.0 if suspect else self._carry * estimates.errors[-1] * self.scale
        drift = estimates.level - estimates.baseline + carried
        limit = self._drift_limit * self.scale
        self.drifted = estimates.drifted = abs(drift) > limit
        # Noise that is too correlated would alarm by its own wandering, if the limit held it.
        allowed = drift if self._too_correlated else clip(drift, -limit, limit)
        self.forecast = estimates.baseline + allowed

    def _review(self, shares: int) -> None:
        """Bring the overbound, the drift limit and the promise in line with the estimates."""
        moments = self._estimates.moments
        count = self._estimates.count
        learned = min(count - self._reviewed_count, constants.REVIEW_SAMPLES)
        self._reviewed_count = count
        self._shares = shares

        has_sigma = not isnan(self._own_sigma.reference)
        bound = Overbound(moments, count, has_sigma, self.plan.pfa_a_window / shares / 2)
        needed = max(bound.sigma, constants.SIGMAS_PER_QUANTUM * self._repeats.quantum)
        # A young model that learns how correlated its noise is must not keep its old promise.
        has_lapsed = isnan(needed) and not isnan(self.base_sigma)
        self._too_correlated = moments.correlation > constants.LARGEST_CORRELATION or has_lapsed
        self._needed_sigma = with_hysteresis(self._needed_sigma, needed, constants.HEADROOM)
        self._carry = bound.carry
        self.calm_factor = constants.LEARNED_CALM_FACTOR * bound.for_unseen_tails
        spread = sqrt(moments.variance)
        self.measured_sigma = spread * self._largest_scale

        # A ramp looks like correlated noise, and would widen its own limit if that could grow fast.
        growth = 1 + constants.DRIFT_LIMIT_GROWTH * learned / min(count, constants.BASELINE_MEMORY)
        for_carry = constants.DRIFT_LIMIT_FOR_CARRY * bound.carry * spread
        limit = constants.DRIFT_LIMIT * self._needed_sigma + for_carry
        self._drift_limit = smaller(limit, self._drift_limit * growth)

        if not self.plan.shift:
            self.default_shift = constants.DEFAULT_SIGMAS * self.measured_sigma
        if not isnan(self._needed_sigma):
            kind: ThreatKind = "shift_with_sigma" if has_sigma else "shift"
            sigma = self._fit(
                kind, shares, self._needed_sigma * self._largest_scale, self.plan.shift
            )
            self.base_sigma = sigma / self._largest_scale

    def save(self) -> dict[str, Any] | None:
        if not self._estimates.count:
            return None
        sigma = None if isnan(self._own_sigma.reference) else self._own_sigma.reference
        return self._estimates.save(sigma or 1.0) | self._repeats.save() | {"sigma": sigma}

    def restore(self, saved: SavedNominal) -> None:
        self._estimates.restore(saved, saved.sigma or 1.0)
        self._own_sigma = OwnSigma(saved.sigma or nan)
        self._level_range = saved.mean_range
        self._repeats.restore(saved)

    def take_over(self, old: MetricModel) -> bool:
        assert isinstance(old, LearnedModel)
        self._own_sigma = old._own_sigma
        self._repeats = old._repeats
        self._unfit_for = self.plan.m + 1 if old._unfit_for else 0
        self.drifted = old.drifted
        if (self.plan.m, self.plan.learning_samples) == (old.plan.m, old.plan.learning_samples):
            self._estimates = old._estimates
        if self.plan.design == old.plan.design:
            self._drift_limit = old._drift_limit
        return super().take_over(old)


class Overbound:
    """The Gaussian that is wide enough for a channel's real noise to keep the false-alarm budget.

    It starts as the independent noise whose window means scatter as the measured ones do. It is
    then widened for the uncertainty of the estimates, for the tails that were seen, and for tails
    that `count` samples are too few to show. `chance` is the budget of one window, on one side.
    """

    def __init__(self, moments: ErrorMoments, count: float, has_sigma: bool, chance: float) -> None:
        self.carry = clip(moments.carried / moments.variance, 0.0, 1.0)
        """The share of the error just before a window that is expected in that window's mean."""

        rho = max(moments.correlation, 0.0)
        samples = min(count, 2 * moments.memory)
        degrees = samples / (constants.SAMPLES_PER_DEGREE * moments.m + rho / (1 - rho))
        quantile: float = ndtri(chance)
        for_estimates: float = stdtrit(degrees, chance) / quantile
        for_seen = for_estimates * _for_tails(moments.kurtosis, quantile)

        # An own sigma takes spells of strong noise out, so half the excess kurtosis is assumed.
        prior_weight = exp(-count / constants.PRIOR_MEMORY) * (0.5 if has_sigma else 1.0)
        prior_kurtosis = 3 + prior_weight * (constants.PRIOR_KURTOSIS - 3)
        self.for_unseen_tails = max(1.0, _for_tails(prior_kurtosis, quantile) / for_seen)
        """The factor in `sigma` that is for tails which have not been seen."""
        self.sigma = nan
        """It stays NaN while too little is known."""
        if degrees >= constants.FEWEST_DEGREES:
            self.sigma = sqrt(_whitened(moments, self.carry)) * for_seen * self.for_unseen_tails


def _whitened(moments: ErrorMoments, carry: float) -> float:
    """Return the variance of white noise whose window means scatter as the forecast's errors do.

    The measured figure needs no model of the correlation, and the modelled one needs fewer
    samples. The larger of the two is taken.
    """
    window_variance, carried = autoregressive(moments.variance, moments.correlation, moments.m)
    explained = carry * moments.variance
    measured = moments.window_variance - carry * (2 * moments.carried - explained)
    modelled = window_variance - carry * (2 * carried - explained)
    return max(moments.m * max(measured, modelled), moments.innovation) * moments.rise


def _for_tails(kurtosis: float, quantile: float) -> float:
    """Return the factor by which sigma must grow to cover such tails out to this quantile."""
    power = constants.TAIL_POWER * quantile * quantile
    return exp(min(power * log(max(kurtosis / 3, 1.0)), _LARGEST_EXPONENT))
