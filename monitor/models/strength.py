"""The model of C/N0, whose threat is a drop. docs/sky.md explains it."""

from typing import Any

import numpy as np

from monitor.config.detector import Settings
from monitor.config.nominal import SavedNominal
from monitor.models import sky_constants as constants
from monitor.models.batch import DIVERGENCE, Batch
from monitor.models.model import Model, Placement, Samples, envelope
from monitor.models.rows import Flags, Floats, Integers, Rows
from monitor.models.screening import Repeats
from monitor.models.signals import LARGEST_CN0, Signals

# No sample moves an estimate by more than this many dB would.
LARGEST_ERROR = 20.0


class OwnPast(Rows):
    """A level that follows a rise sooner than a fall, and the noise of the dips below a trend."""

    def __init__(self, m: int) -> None:
        self.count, self.interval = np.zeros(1), np.ones(1)
        self.level, self.trend = np.zeros(1), np.zeros(1)
        self.variance, self.window = np.zeros(1), np.zeros(1)
        """Of one sample's error, and of the mean error of about m."""
        self._mean_error = np.zeros(1)
        super().__init__()
        self._m = m

    def learn(self, rows: Integers, cn0: Floats) -> None:
        self.count[rows] = count = self.count[rows] + 1
        level, trend = (np.where(count > 1, held[rows], cn0) for held in (self.level, self.trend))
        seconds = np.where(cn0 > level, constants.OWN_RISE_SECONDS, constants.OWN_FALL_SECONDS)
        memory = np.minimum(count, np.maximum(seconds / self.interval[rows], self._m))
        self.level[rows] = level + (cn0 - level).clip(-LARGEST_ERROR, LARGEST_ERROR) / memory
        error = (cn0 - trend).clip(-LARGEST_ERROR, LARGEST_ERROR)
        self.trend[rows] = trend + error / np.minimum(count, max(constants.TREND_SAMPLES, self._m))
        self._mean_error[rows] += (error - self._mean_error[rows]) * 2 / (self._m + 1)
        # Only dips count, twice over: the end of jamming is no noise.
        memory = np.minimum(count, constants.NOISE_SAMPLES)
        for held, latest in ((self.variance, error), (self.window, self._mean_error[rows])):
            held[rows] += (2 * latest.clip(max=0) ** 2 - held[rows]) / memory


class Strength(Model):
    """The receiver's sky, or the channel's own past where that would alarm sooner."""

    def __init__(self, settings: Settings, signals: Signals) -> None:
        self._own, self._repeats, self._placement = OwnPast(settings.m), Repeats(), Placement()
        self._fall = np.full(1, np.nan)
        self._own_sigma, self._needed = np.full(1, np.nan), np.full(1, np.nan)
        self._width, self._shares = np.full(1, np.nan), np.zeros(1, np.intp)
        super().__init__(settings, constants.RELEASE)
        self._signals = signals

    def observe(self, batch: Batch, values: Floats) -> Samples:
        rows, own, cn0 = batch.rows, self._own, values.clip(0, LARGEST_CN0)
        own.interval[rows] = batch.interval
        stuck = self._repeats.take(rows, cn0, batch.interval, smoothed=True)
        # Whole decibels can rest for longer still, and a range that moves shows the source alive.
        self.doubt[rows] = stuck & ~(abs(batch.values[:, DIVERGENCE]) > 0)
        # A satellite goes on setting while it is in alarm, and nothing is learned.
        fall, earlier = self._signals.fall[rows], self._fall[rows]
        fall = np.fmax(fall, np.minimum(earlier, fall + constants.ELEVATION_PLAY))
        own.level[rows] -= np.fmax(fall - earlier, 0)
        self._fall[rows] = fall
        return Samples(cn0, np.ones(len(rows)))

    def learn(self, rows: Integers, left: Samples) -> None:
        self._own.learn(rows, left.values)

    def residuals(
        self, rows: Integers, window: Samples, suspect: Flags, shares: Integers
    ) -> Floats:
        own, settings = self._own, self.settings
        placed, level = self._placement.place(rows, window.values)
        own.level[placed] = own.trend[placed] = level
        of_means = constants.WIDENING**2 * settings.m * own.window[rows]
        # With the threat's noise inside the model, a drop is all that sets the threat apart.
        needed = np.sqrt(np.maximum(settings.variance_ratio * own.variance[rows], of_means))
        needed = envelope(self._own_sigma[rows], needed.clip(0.01), constants.SIGMA_HEADROOM)
        self._own_sigma[rows] = needed = np.minimum(needed, constants.WIDEST_OWN_SIGMA)
        self.measured[rows] = np.sqrt(own.variance[rows])
        knows_itself = own.count[rows] >= settings.learning_samples
        mean, expected = own.level[rows], self._signals.expected[rows]
        for which, threat in self._threats("drop", shares, knows_itself | ~np.isnan(expected)):
            least = abs(settings.shift or constants.DEFAULT_DROP) / threat.size
            needed[which] = np.maximum(needed[which], least)
            # The sigmas by which a window's mean must fall to raise an alarm.
            _, B, C, _, _, h, *_ = threat.promise.terms
            reach = (h / settings.m - C) / -B
            sooner = expected - reach * constants.SKY_SIGMA > mean - reach * needed
            by_sky = which & (sooner | ~knows_itself) & ~np.isnan(expected)
            mean[by_sky], needed[by_sky] = expected[by_sky], max(constants.SKY_SIGMA, least)
            due = which & ((needed != self._needed[rows]) | (shares != self._shares[rows]))
            if due.any():
                some, size = rows[due], settings.shift and abs(settings.shift)
                self._needed[some], self._shares[some] = needed[due], shares[due]
                self._width[some] = self._promise(some, threat, needed[due], size)
                self.default[some] = np.nan if size else constants.DEFAULT_DROP
        width = self._width[rows]
        self._state(rows, mean, width)
        z: Floats = (window.values - mean[:, None]) / width[:, None]
        return z

    def save(self, row: int) -> dict[str, Any] | None:
        own, m = self._own, self.settings.m
        if own.count[row] < self.settings.learning_samples:
            return None
        variance = own.variance[row]
        wander = m * own.window[row] / variance if variance else 1.0
        fields = {"samples": int(own.count[row]), "mean": own.level[row], "variance": variance}
        return fields | {"m": m, "wander": wander} | self._repeats.save(row)

    def restore(self, row: int, saved: SavedNominal) -> None:
        own, variance = self._own, saved.variance * (saved.sigma or 1.0) ** 2
        own.count[row] = max(saved.samples, self.settings.learning_samples)
        own.level[row] = own.trend[row] = saved.mean
        own.variance[row], own.window[row] = variance, variance * saved.wander / self.settings.m
        self._repeats.restore(row, saved)
        self._placement.range[row] = saved.mean_range or np.nan
