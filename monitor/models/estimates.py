"""Running estimates of a channel's mean and noise.

There are two means. The *level* follows the samples over a dozen windows. The *baseline* follows
the level over ten minutes or more, so the distance between the two shows a slow ramp.

The noise is measured on the *errors*: each is a sample less the level before it, over the sample's
scale. So the noise includes whatever drift the level lags behind.

`OwnSigma` and `Repeats` look at each sample before it is trusted: at the sigma that it reports, and
at whether its value is quantised or has stuck. `Freeze` does the latter for a kind of signal.
"""

from math import inf, isnan, log, nan, pow, sqrt
from statistics import median, quantiles
from typing import Any, Final

from monitor.config.nominal import SavedNominal
from monitor.models import constants
from monitor.models.floats import HUGE, TINY, clip, smaller

LEAST_VARIANCE: Final = TINY * TINY


class ErrorMoments:
    """Running means of products of the errors."""

    def __init__(self, variance: float, m: int) -> None:
        self.variance = variance
        self.lagged = 0.0
        """The mean of an error times the one before it."""
        self.innovation = self.recent = variance
        """The variance of the part of an error that the one before it does not predict.

        `innovation` has the long memory of all these moments, and `recent` a short one.
        """
        self.window_variance = self.carried = 0.0
        """The mean of a window's mean error times itself, and times the error just before it."""
        self.burst = 0.0
        """The mean square of a window's innovation power. Gaussian noise gives `innovation`^2."""
        self.m = float(m)
        self.memory = max(constants.NOISE_MEMORY, 64 * self.m)

    @property
    def correlation(self) -> float:
        """The correlation of the errors at lag 1."""
        return clip(self.lagged / self.variance, -0.999, 0.999)

    @property
    def rise(self) -> float:
        """The factor by which the variance has lately grown, as far as chance cannot explain it."""
        return max(self.recent / self.innovation / constants.RECENT_MARGIN, 1.0)

    @property
    def kurtosis(self) -> float:
        """It is 3 for Gaussian noise. Outliers raise it, and so do spells of stronger noise."""
        return 3 * self.burst / (self.innovation * self.innovation)

    def learn(self, errors: list[float], count: float) -> None:
        """Learn from the last m + 1 errors, oldest first. The channel has had `count` in all."""
        m = self.m
        rho = self.correlation
        error = errors[0]
        total = squares = square = before = 0.0
        for index in range(1, len(errors)):
            before = error
            error = errors[index]
            innovation = error - rho * before
            square = innovation * innovation
            total += error
            squares += square
        mean = total / m

        # `error`, `before` and `square` are now the newest. The first spread counts as one sample.
        weight = 1 / min(count + 1, self.memory)
        self.variance = max(_toward(self.variance, error * error, weight), LEAST_VARIANCE)
        self.innovation = max(_toward(self.innovation, square, weight), LEAST_VARIANCE)
        self.lagged = _toward(self.lagged, error * before, weight)
        self.recent = _toward(self.recent, square, 1 / min(count + 1, constants.RECENT_MEMORY))
        # A window's moments begin once there has been a whole window, and a sample before it.
        weight = 1 / clip(count - m, 1.0, self.memory)
        self.window_variance = _toward(self.window_variance, mean * mean, weight)
        self.carried = _toward(self.carried, mean * errors[0], weight)
        # m (m + 2) is the mean square of a chi-square variable with m degrees of freedom.
        self.burst = _toward(self.burst, squares * squares / (m * (m + 2)), weight)


def autoregressive(variance: float, rho: float, m: float) -> tuple[float, float]:
    """Return the moments `window_variance` and `carried` of first-order autoregressive noise."""
    carried = rho * (1 - pow(rho, m)) / (1 - rho) / m
    return variance * (1 + rho - 2 * carried) / (1 - rho) / m, variance * carried


def _toward(average: float, latest: float, weight: float) -> float:
    return average + weight * (latest - average)


class Estimates:
    """The level, the baseline and the moments of one metric.

    They start from the median and spread of the first samples, and then learn one at a time.
    """

    def __init__(self, m: int, first_samples: int) -> None:
        self.count = 0.0
        """The number of samples learned. It is 0 until the first ones are complete."""
        self.level = self.baseline = nan
        self.moments = ErrorMoments(nan, m)
        self.errors = [0.0] * (m + 1)
        """The latest errors that were learned, oldest first."""
        self.drifted = False
        """The level is past the drift limit. Until it returns, nothing but the level learns."""
        self.least_sigma = 0.0
        """A floor on the sigma by which errors are clipped, for quantised values."""
        self.interval = 1.0
        self.first: list[tuple[float, float]] = []
        """The first values, with their scales. They wait here until there are enough."""
        self._precision = 1.0
        """The running mean of 1 / scale^2, which normalises the weights of the level."""
        self._m = m
        self._first_samples = first_samples

    def learn(self, value: float, scale: float) -> None:
        if self.count:
            self._update(value, scale)
            return
        self.first.append((value, scale))
        if len(self.first) == self._first_samples:
            self._begin()

    def save(self, reference: float) -> dict[str, Any]:
        """Return fields of a SavedNominal, whose variance is in units of `reference` squared."""
        moments = self.moments
        return {
            "samples": int(self.count),
            "mean": self.level,
            "baseline": self.baseline,
            "variance": moments.variance * moments.rise / (reference * reference),
            "correlation": moments.correlation,
            "kurtosis": moments.kurtosis,
            "m": self._m,
            "wander": self._m * moments.window_variance / moments.variance,
            "carry": moments.carried / moments.variance,
        }

    def restore(self, saved: SavedNominal, reference: float) -> None:
        """Reverse `save`. Moments that were measured for another m follow from the correlation."""
        variance = max(saved.variance * reference * reference, LEAST_VARIANCE)
        rho = clip(saved.correlation, -0.999, 0.999)
        self.moments = moments = ErrorMoments(variance, self._m)
        window_variance, moments.carried = autoregressive(variance, rho, moments.m)
        measured = variance * saved.wander / self._m
        if saved.m == self._m and saved.carry is not None:
            window_variance = measured
            moments.carried = variance * saved.carry
        moments.window_variance = max(window_variance, measured)
        moments.lagged = variance * rho
        moments.innovation = moments.recent = variance * (1 - rho * rho)
        moments.burst = moments.innovation * moments.innovation * saved.kurtosis / 3
        self.count = float(saved.samples)
        self.level = saved.mean
        self.baseline = saved.mean if saved.baseline is None else saved.baseline

    def _begin(self) -> None:
        values = [value for value, _ in self.first]
        if max(values) == min(values):  # equal values show no noise, so wait for one that differs
            del self.first[0]
            return
        self.level = self.baseline = median(values)
        # The 88th percentile is 1.55 sigma, and a few absurd values do not move it.
        distances = [abs(value - self.level) / scale for value, scale in self.first]
        percentile = quantiles(distances, n=25, method="inclusive")[21]
        spread = max(percentile / 1.55, self.least_sigma, TINY)
        self.moments = ErrorMoments(spread * spread, self._m)
        for value, scale in self.first:
            self._update(value, scale)
        self.first = []

    def _update(self, value: float, scale: float) -> None:
        self.count = count = self.count + 1
        limit = constants.CLIP * max(sqrt(self.moments.variance), self.least_sigma)
        error = clip((value - self.level) / scale, -limit, limit)
        self.errors.pop(0)
        self.errors.append(error)
        if not self.drifted:
            self.moments.learn(self.errors, count)

        # The first median weighs as much as its samples, and a noisy sample counts for less.
        if count < self._first_samples:
            count += self._first_samples
        weight = 1 / min(count, constants.LEVEL_MEMORY * max(self._m, 6))
        self._precision += weight * (1 / (scale * scale) - self._precision)
        self.level += weight * error / scale / self._precision
        if not self.drifted:
            full_memory = constants.BASELINE_MEMORY / min(self.interval, 1.0)
            memory = min(constants.BASELINE_CAUTION * count, full_memory)
            self.baseline += (self.level - self.baseline) / memory


class OwnSigma:
    """Turns the sigma that a sample reports of itself, its *own sigma*, into a scale.

    The scale is that sigma over `reference`, which is the channel's first typical sigma.
    """

    def __init__(self, typical: float = nan) -> None:
        self.reference = self._typical = typical
        self.scale = 1.0
        self._latest = [] if isnan(typical) else [typical] * constants.TYPICAL_OF

    def update(self, sigma: float) -> bool:
        """Follow this sigma, and return True if it is absurd. NaN leaves the scale as it was."""
        if isnan(sigma):
            return False
        if not 0 < sigma <= smaller(HUGE, constants.LARGEST_SIGMA * self._typical):
            return True
        sigma = max(sigma, TINY)
        self._latest = [*self._latest, sigma][-constants.TYPICAL_OF :]
        if len(self._latest) == constants.TYPICAL_OF:
            self._typical = sorted(self._latest)[constants.TYPICAL_OF // 2]
            if isnan(self.reference):
                self.reference = self._typical
            self.scale = max(sigma, constants.SMALLEST_SIGMA * self._typical) / self.reference
        return False


class Repeats:
    """Counts runs of equal values. Short runs show quantisation, and a long one a stuck value."""

    def __init__(self) -> None:
        self._smallest_step = inf
        self._last = nan
        self.run_length = 0.0
        # One run counts once, however long, so that sticking cannot pass for a habit. The counts
        # start from even odds.
        self._runs, self._repeated_runs = 2.0, 1.0
        self._repeats = 2.0
        """The repeated samples in all the runs that have ended."""

    def update(self, value: float, interval: float, smoothed: bool) -> bool:
        """Follow this value, and return True if it has stuck.

        A value that the receiver has `smoothed` can rest for minutes, however lively it was before.
        """
        step = abs(value - self._last)
        self._last = value
        if step != 0:
            self._repeats += self.run_length
            self.run_length = 0.0
            self._runs += 1
            self._smallest_step = smaller(self._smallest_step, step)
            return False
        self.run_length += 1
        if self.run_length == 1:
            self._repeated_runs += 1
        longest = max(constants.STUCK_SECONDS / interval, 30.0)
        if not smoothed and self.chance < 1:
            unlikely = log(constants.STUCK_CHANCE) / log(self.chance)
            longest = clip(unlikely, constants.SHORTEST_STUCK_RUN, longest)
        return self.run_length >= longest

    @property
    def is_lively(self) -> bool:
        """Whether the value has changed often enough to tell how long it usually rests."""
        return self._runs >= constants.FEWEST_CHANGES

    @property
    def is_resting(self) -> bool:
        """Whether it has rested for unusually long. Alone, that proves nothing."""
        if self.run_length < constants.SHORTEST_STUCK_RUN:
            return False
        share = self._repeats / (self._repeats + self._runs)
        return pow(share, self.run_length) < constants.RARE_REST

    @property
    def chance(self) -> float:
        """The chance that a new value is repeated."""
        return self._repeated_runs / self._runs

    @property
    def quantum(self) -> float:
        """The step of the quantisation, or 0 if it is too fine to matter."""
        return self._smallest_step if self.chance > 0.2 and self._smallest_step < inf else 0.0

    def save(self) -> dict[str, Any]:
        return {"repeats": self.chance, "quantum": self.quantum}

    def restore(self, saved: SavedNominal) -> None:
        self._runs = saved.samples + 2.0
        self._repeated_runs = saved.repeats * saved.samples + 1
        self._repeats = self._repeated_runs / max(1 - self.chance, TINY)
        self._smallest_step = saved.quantum or inf


class Freeze:
    """Finds that most signals of a kind have stopped moving together.

    A smoothed C/N0 can rest for minutes, but each signal rests by itself. So a share of them that
    rest for unusually long at once shows a source that repeats old values under new times.
    """

    def __init__(self) -> None:
        self.stands = False
        """It is as of the last epoch."""
        self._lively = self._resting = 0

    def add(self, repeats: Repeats, is_alive: bool) -> None:
        """Count a signal in the epoch that is open. One that `is_alive` has a range that moves."""
        if repeats.is_lively:
            self._lively += 1
            self._resting += not is_alive and repeats.is_resting

    def close_epoch(self) -> None:
        needed = max(constants.FEWEST_FROZEN, constants.FROZEN_SHARE * self._lively)
        self.stands = self._resting >= needed
        self._lively = self._resting = 0
