"""The models of the two metrics that ordinary receivers give: C/N0 and code-carrier divergence.

Both take what is normal from the receiver's open sky, so a new signal is judged from its first
window. docs/sky.md gives the figures.
"""

from math import hypot, isnan, nan, sqrt
from typing import Any, Final

from monitor.config.nominal import SavedNominal
from monitor.models import constants
from monitor.models.estimates import Repeats
from monitor.models.floats import CN0, FlatSample, clip, larger
from monitor.models.model import MetricModel, WindowBuffer, with_hysteresis
from monitor.models.plan import Plan
from monitor.models.sky import LARGEST_CN0, SignalQuality

LARGEST_ERROR: Final = 20.0
"""In dB. A sample that is further from an estimate moves it no more than one this far would."""
_STEP_IN_SIGMAS: Final = sqrt(12)  # of an error that is even over a step


class OwnPast:
    """What one channel's C/N0 has been: its level, and the noise of its dips."""

    def __init__(self, m: int) -> None:
        self.count = 0.0
        self.interval = 1.0
        self.level = self.trend = 0.0
        """The level follows a rise sooner than a fall. Errors count from the short mean `trend`."""
        self.variance = self.window_variance = 0.0
        """The variance of one sample's error, and that of the mean error of about m samples."""
        self._mean_error = 0.0
        self._m = float(m)

    def learn(self, cn0: float) -> None:
        if not self.count:
            self.level = self.trend = cn0
        self.count += 1
        seconds = constants.OWN_RISE_SECONDS if cn0 > self.level else constants.OWN_FALL_SECONDS
        memory = min(self.count, max(seconds / self.interval, self._m))
        self.level += clip(cn0 - self.level, -LARGEST_ERROR, LARGEST_ERROR) / memory
        error = clip(cn0 - self.trend, -LARGEST_ERROR, LARGEST_ERROR)
        self.trend += error / min(self.count, max(constants.TREND_SAMPLES, self._m))
        self._mean_error += (error - self._mean_error) * 2 / (self._m + 1)
        memory = min(self.count, constants.NOISE_SAMPLES)
        self.variance += (_power_of_dip(error) - self.variance) / memory
        self.window_variance += (_power_of_dip(self._mean_error) - self.window_variance) / memory


def _power_of_dip(error: float) -> float:
    """Count a dip twice and a rise not at all, so that the end of jamming is not taken as noise."""
    return 2 * (error * error) if error < 0 else 0.0


class Cn0Model(MetricModel):
    """Watches C/N0 for a drop, below the open sky or the channel's own past.

    Of those two, it takes whichever would raise the alarm at the higher C/N0.
    """

    def __init__(self, plan: Plan, quality: SignalQuality) -> None:
        super().__init__(plan, constants.SKY_CALM_FACTOR)
        self.default_shift = nan if plan.shift else constants.DEFAULT_DROP
        self._quality = quality
        self._past = OwnPast(plan.m)
        self._repeats = Repeats()
        self._last_divergence = self._elevation_loss = nan
        self._step = 0.0
        """The dB to which the C/N0 is rounded, if its samples state a sigma."""
        self._past_sigma = self._needed_sigma = nan
        """The sigma that covers the own past, and the one that the promise was fitted to."""
        self._least_sigma = nan
        """At this sigma the threat is just caught, so a narrower one would gain nothing."""
        self._alarm_sigmas = nan
        """A window's mean must fall by this many sigmas to raise an alarm."""
        self._margin_sigmas = nan
        """The lesser of that, and of how much further the threat falls."""

    def observe(self, sample: FlatSample, value: float, interval: float) -> float:
        cn0 = clip(value, 0.0, LARGEST_CN0)
        self._past.interval = interval
        if sample.best == CN0 and sample.sigma > 0:
            step = min(sample.sigma * _STEP_IN_SIGMAS, LARGEST_ERROR)
            self._step = with_hysteresis(self._step, step, constants.SIGMA_HEADROOM)
        self.mismatch = self._has_stuck(cn0, sample.divergence, interval)
        # A satellite goes on setting while it is in alarm, when nothing is learned. So the level
        # is lowered here by what the elevation has cost.
        earlier = self._elevation_loss
        loss = self._quality.elevation_loss
        if not isnan(earlier + loss):
            loss = clip(earlier, loss, loss + constants.ELEVATION_DEADBAND)
        self._elevation_loss = loss
        self._past.level -= larger(loss - earlier, 0.0)
        return cn0

    def _has_stuck(self, cn0: float, divergence: float, interval: float) -> bool:
        # Whole decibels can rest for very long, and a range that moves shows the source alive.
        is_alive = abs(divergence) > 0 and divergence != self._last_divergence
        self._last_divergence = divergence
        stuck = self._repeats.update(cn0, interval, smoothed=True)
        freeze = self._quality.kind.freeze
        freeze.add(self._repeats, is_alive)
        is_frozen = freeze.stands and self._repeats.run_length >= constants.SHORTEST_STUCK_RUN
        return (stuck or is_frozen) and not is_alive

    def learn(self, value: float, scale: float) -> None:
        self._past.learn(value)

    def prepare(self, window: WindowBuffer, suspect: bool, shares: int) -> None:
        past = self._past
        if self._level_range is not None and window.is_full:
            past.level = past.trend = window.mean_within(self._level_range)
            self._level_range = None
        for_fades = constants.WIDENING * constants.WIDENING * self.plan.m * past.window_variance
        # With the threat's noise inside the model, a drop is all that sets the threat apart.
        needed = max(sqrt(max(self.plan.variance_ratio * past.variance, for_fades)), 0.01)
        needed = with_hysteresis(self._past_sigma, needed, constants.SIGMA_HEADROOM)
        self._past_sigma = min(needed, constants.WIDEST_OWN_SIGMA)
        self.measured_sigma = sqrt(past.variance)
        self.forecast = past.level
        has_past = past.count >= self.plan.learning_samples
        if has_past or not isnan(self._quality.expected_cn0):
            self._choose_reference(has_past, shares)
        self._publish(self.forecast, self.base_sigma)

    def _choose_reference(self, has_past: bool, shares: int) -> None:
        """Take the own past or the sky, and bring the promise in line with it."""
        if shares != self._shares:
            threat = self.plan.threat("drop", shares)
            test = threat.promise.test
            self._least_sigma = (self.plan.shift or constants.DEFAULT_DROP) / threat.size
            self._alarm_sigmas = test.crossing(self.plan.m)
            margin = min(self._alarm_sigmas, threat.size - self._alarm_sigmas)
            self._margin_sigmas = max(margin, 0.1)
            self._shares = shares
            self._needed_sigma = nan
        # Rounding does not average out: a whole window can lie a step below or above its level.
        # So a step must fit into the margin on either side of the alarm, with room for the noise.
        for_step = constants.STEP_ROOM * self._step / self._margin_sigmas
        needed = max(self._past_sigma, self._least_sigma, for_step)
        sky_sigma = hypot(constants.SKY_SIGMA, for_step) if for_step else constants.SKY_SIGMA
        alarm_by_sky = self._quality.expected_cn0 - self._alarm_sigmas * sky_sigma
        if alarm_by_sky > self.forecast - self._alarm_sigmas * needed or not has_past:
            self.forecast = self._quality.expected_cn0
            needed = max(sky_sigma, self._least_sigma)
        if needed != self._needed_sigma:
            self._needed_sigma = needed
            self.base_sigma = self._fit("drop", shares, needed, self.plan.shift)

    def save(self) -> dict[str, Any] | None:
        past = self._past
        if past.count < self.plan.learning_samples:
            return None
        wander = self.plan.m * past.window_variance / past.variance if past.variance else 1.0
        fields = {"samples": int(past.count), "mean": past.level, "variance": past.variance}
        return fields | {"m": self.plan.m, "wander": wander} | self._repeats.save()

    def restore(self, saved: SavedNominal) -> None:
        past = self._past
        past.count = float(max(saved.samples, self.plan.learning_samples))
        past.level = past.trend = saved.mean
        past.variance = saved.variance * (saved.sigma or 1.0) * (saved.sigma or 1.0)
        past.window_variance = past.variance * saved.wander / self.plan.m
        self._repeats.restore(saved)
        self._level_range = saved.mean_range

    def take_over(self, old: MetricModel) -> bool:
        assert isinstance(old, Cn0Model)
        self._repeats = old._repeats
        self._elevation_loss = old._elevation_loss
        self._step = old._step
        if self.plan.m == old.plan.m:
            self._past = old._past
        return super().take_over(old)


class DivergenceModel(MetricModel):
    """Watches code-carrier divergence, which has zero mean, for a larger variance.

    The noise is the receiver's, so a channel has nothing of its own to learn.
    """

    def __init__(self, plan: Plan, quality: SignalQuality) -> None:
        super().__init__(plan, constants.SKY_CALM_FACTOR)
        self.forecast = 0.0
        self._quality = quality

    def prepare(self, window: WindowBuffer, suspect: bool, shares: int) -> None:
        needed = self._quality.divergence_sigma
        self.base_sigma = with_hysteresis(self.sigma, needed, constants.SIGMA_HEADROOM)
        if shares != self._shares:
            self._shares = shares
            self._fit("scatter", shares)
        self._publish(0.0, self.base_sigma)
