"""The model of C/N0, whose threat is a drop. docs/sky.md explains it."""

from math import isnan, nan, sqrt
from typing import Any, Final

from monitor.config.nominal import SavedNominal
from monitor.models import sky_constants as constants
from monitor.models.arithmetic import clip, larger
from monitor.models.history import Samples
from monitor.models.model import Model, envelope, placed
from monitor.models.plan import Plan
from monitor.models.reading import Reading
from monitor.models.screening import Repeats
from monitor.models.signals import LARGEST_CN0, Signal

# No sample moves an estimate by more than this many dB would.
LARGEST_ERROR: Final = 20.0


class OwnPast:
    """A level that follows a rise sooner than a fall, and the noise of the dips below a trend."""

    def __init__(self, m: int) -> None:
        self.count, self.interval = 0.0, 1.0
        self.level, self.trend = 0.0, 0.0
        self.variance, self.window = 0.0, 0.0
        """Of one sample's error, and of the mean error of about m."""
        self._mean_error, self._m = 0.0, float(m)

    def learn(self, cn0: float) -> None:
        if not self.count:
            self.level = self.trend = cn0
        self.count = count = self.count + 1
        seconds = constants.OWN_RISE_SECONDS if cn0 > self.level else constants.OWN_FALL_SECONDS
        memory = min(count, max(seconds / self.interval, self._m))
        self.level += clip(cn0 - self.level, -LARGEST_ERROR, LARGEST_ERROR) / memory
        error = clip(cn0 - self.trend, -LARGEST_ERROR, LARGEST_ERROR)
        self.trend += error / min(count, max(constants.TREND_SAMPLES, self._m))
        self._mean_error += (error - self._mean_error) * 2 / (self._m + 1)
        memory = min(count, constants.NOISE_SAMPLES)
        self.variance += (_power_of_dip(error) - self.variance) / memory
        self.window += (_power_of_dip(self._mean_error) - self.window) / memory


def _power_of_dip(error: float) -> float:
    """Only dips count, twice over: the end of jamming is no noise."""
    return 2 * (error * error) if error < 0 else 0.0


class Strength(Model):
    """The receiver's sky, or the channel's own past where that would alarm sooner."""

    def __init__(self, plan: Plan, signal: Signal) -> None:
        super().__init__(plan, constants.RELEASE)
        self.default = nan if plan.shift else constants.DEFAULT_DROP
        self._signal, self._own, self._repeats = signal, OwnPast(plan.m), Repeats()
        self._range: tuple[float, float] | None = None
        self._fall, self._own_sigma, self._needed = nan, nan, nan
        self._shares = 0
        self._least = nan
        """The narrowest model that is worth having, for the threat."""
        self._reach = nan
        """The sigmas by which a window's mean must fall to raise an alarm."""

    def observe(self, reading: Reading, value: float, interval: float) -> float:
        cn0, self._own.interval = clip(value, 0.0, LARGEST_CN0), interval
        stuck = self._repeats.take(cn0, interval, smoothed=True)
        # Whole decibels can rest for longer still, and a range that moves shows the source alive.
        self.doubt = stuck and not abs(reading.divergence) > 0
        # A satellite goes on setting while it is in alarm, and nothing is learned.
        fall, earlier = self._signal.fall, self._fall
        self._fall = (
            fall if isnan(earlier + fall) else clip(earlier, fall, fall + constants.ELEVATION_PLAY)
        )
        self._own.level -= larger(self._fall - earlier, 0.0)
        return cn0

    def learn(self, value: float, unit: float) -> None:
        self._own.learn(value)

    def prepare(self, window: Samples, suspect: bool, shares: int) -> None:
        own, plan = self._own, self.plan
        if self._range is not None and window.is_full:
            own.level = own.trend = placed(window, self._range)
            self._range = None
        of_means = constants.WIDENING * constants.WIDENING * plan.m * own.window
        # With the threat's noise inside the model, a drop is all that sets the threat apart.
        needed = max(sqrt(max(plan.variance_ratio * own.variance, of_means)), 0.01)
        needed = envelope(self._own_sigma, needed, constants.SIGMA_HEADROOM)
        self._own_sigma, self.measured = min(needed, constants.WIDEST_OWN_SIGMA), sqrt(own.variance)
        self.forecast = own.level
        knows_itself = own.count >= plan.learning_samples
        if knows_itself or not isnan(self._signal.expected):
            self._choose(knows_itself, shares)
        self._state(self.forecast, self.width)

    def _choose(self, knows_itself: bool, shares: int) -> None:
        """Take the own past or the sky, and bring the promise in line with it."""
        plan, expected = self.plan, self._signal.expected
        if shares != self._shares:
            threat = plan.threat("drop", shares)
            terms = threat.promise.terms
            self._least = (plan.shift or constants.DEFAULT_DROP) / threat.size
            self._reach = (terms.h / plan.m - terms.C) / -terms.B
            self._shares, self._needed = shares, nan
        needed, reach = max(self._own_sigma, self._least), self._reach
        sooner = expected - reach * constants.SKY_SIGMA > self.forecast - reach * needed
        if sooner or not knows_itself:
            self.forecast, needed = expected, max(constants.SKY_SIGMA, self._least)
        if needed != self._needed:
            self._needed = needed
            self.width, promise = plan.threat("drop", shares).fit(needed, plan.shift)
            self._keep(promise)

    def save(self) -> dict[str, Any] | None:
        own, m = self._own, self.plan.m
        if own.count < self.plan.learning_samples:
            return None
        wander = m * own.window / own.variance if own.variance else 1.0
        fields = {"samples": int(own.count), "mean": own.level, "variance": own.variance}
        return fields | {"m": m, "wander": wander} | self._repeats.save()

    def restore(self, saved: SavedNominal) -> None:
        own, unit = self._own, saved.sigma or 1.0
        own.count = float(max(saved.samples, self.plan.learning_samples))
        own.level = own.trend = saved.mean
        own.variance = saved.variance * unit * unit
        own.window = own.variance * saved.wander / self.plan.m
        self._repeats.restore(saved)
        self._range = saved.mean_range
