"""A signal beside its receiver's sky: what to expect of it, and how good its range is."""

from math import isinf, isnan, log, nan, sqrt
from typing import Final

from monitor.models import sky_constants as constants
from monitor.models.arithmetic import HUGE, clip, larger, smaller
from monitor.models.range_noise import range_sigma
from monitor.models.reading import Reading
from monitor.models.sky import Kind, Sky, fall, lowness

LARGEST_CN0: Final = 200.0
LARGEST_DIVERGENCE: Final = 1e3


class Signal:
    """Follows every sample, whatever its verdict. What is not known is NaN."""

    def __init__(self, sky: Sky, kind: Kind) -> None:
        self.sky, self.kind = sky, kind
        self.elevation, self.azimuth, self.cn0 = nan, nan, nan
        self.fall = nan
        """The dB that its elevation costs it."""
        self.expected = nan
        """Its C/N0 in open sky. With neither elevation nor ranges, a weak one may just be low."""
        self.divergence_sigma, self.range_sigma = nan, nan
        self.deficit, self.lowness, self.roughness = nan, nan, nan
        """What `range_sigma` is made from."""
        self.weak = False
        self._before, self._earlier = nan, nan
        """The C/N0 of the last two samples, where credible."""
        self._ranges = 0.0

    def update(self, reading: Reading, interval: float, diverging: bool) -> None:
        """The code of a signal that is suspected of `diverging` teaches the sky nothing."""
        if not isnan(reading.elevation):
            self.elevation = reading.elevation
        if not isnan(reading.azimuth):
            self.azimuth = reading.azimuth
        self.cn0, self.range_sigma = nan if isinf(reading.cn0) else reading.cn0, nan
        if not (isnan(reading.divergence) or isinf(reading.divergence)):
            self._take_divergence(reading, interval, diverging)
        if not isnan(self.cn0):
            cn0, self.sky.interval = clip(self.cn0, 0.0, LARGEST_CN0), interval
            self._offer(cn0 if reading.locked and cn0 <= constants.STRONGEST else nan)
            self._compare(cn0)

    def _take_divergence(self, reading: Reading, interval: float, diverging: bool) -> None:
        root, sigma = sqrt(clip(interval, 1.0, HUGE)), self._code_sigma()
        self.divergence_sigma = sigma * root
        size = min(abs(reading.divergence), LARGEST_DIVERGENCE) / root
        self._ranges = min(self._ranges + 1, constants.ROUGHNESS_SAMPLES)
        before = 0.0 if isnan(self.roughness) else self.roughness
        self.roughness = before + (log(size + constants.ROUGHNESS_FLOOR) - before) / self._ranges
        if reading.cn0 > self.sky.level(self.kind) - constants.STRONG and not diverging:
            self.sky.offer_divergence(min(size, 3 * sigma))

    def _offer(self, cn0: float) -> None:
        """The middle of three, so that one absurd value cannot raise the level."""
        self.kind.offer(_middle(cn0, self._before, self._earlier))
        self._before, self._earlier = cn0, self._before

    def _compare(self, cn0: float) -> None:
        sky, steepness, level = self.sky, self.kind.steepness, self.sky.level(self.kind)
        has_angle, has_range = not isnan(self.elevation), not isnan(self.roughness)
        elevation = self.elevation if has_angle else constants.UNKNOWN_ELEVATION
        drop = fall(elevation)
        self.fall = drop * steepness if has_angle else nan
        if has_angle:
            self.expected = level - self.fall
        else:
            self.expected = level - steepness * constants.HORIZON_FALL if has_range else nan

        self.deficit, self.lowness = (larger(level, cn0) - cn0) / steepness, lowness(elevation)
        self.range_sigma = range_sigma(self.deficit, self.lowness, self.roughness)
        # Where there is no code to go by, the curve must do, and all of its fall is excused. But a
        # signal with neither, on a receiver that has ranges, has nothing to speak for it.
        ranging = has_range or (sky.code_noise > 0 and not has_angle)
        shortfall = self.deficit - (constants.EXCUSED if ranging else 1.0) * drop
        if has_range:
            usual = log(self._code_sigma() / constants.DIVERGENCE_SIGMA)
            shortfall += constants.DB_PER_ROUGHNESS * (self.roughness - usual)
        # With nothing else to go by, a signal that appears during a common fall is not just low.
        self.weak = shortfall > constants.WEAK_DB and (has_angle or ranging or sky.degraded)

    def _code_sigma(self) -> float:
        return max(constants.DIVERGENCE_SIGMA, constants.CODE_NOISE_SIGMAS * self.sky.code_noise)


def _middle(a: float, b: float, c: float) -> float:
    """The second smallest of those that are known."""
    return smaller(smaller(_pair(a, b), _pair(a, c)), _pair(b, c))


def _pair(one: float, other: float) -> float:
    return nan if isnan(one + other) else max(one, other)
