"""Each signal beside its receiver's sky: what to expect of it, and how good its range is."""

import numpy as np

from monitor.models import range_noise
from monitor.models import sky_constants as constants
from monitor.models.batch import CN0, DIVERGENCE, Batch
from monitor.models.rows import Flags, Floats, Integers, Rows, push
from monitor.models.sky import Sky, Traits, fall

LARGEST_CN0, LARGEST_DIVERGENCE = 200.0, 1e3


class Signals(Rows):
    """Follows every sample, whatever its verdict. What is not known is NaN."""

    def __init__(self, sky: Sky) -> None:
        self.elevation, self.azimuth = np.full(1, np.nan), np.full(1, np.nan)
        self.cn0 = np.full(1, np.nan)
        self.fall = np.full(1, np.nan)
        """The dB that its elevation costs it."""
        self.expected = np.full(1, np.nan)
        """Its C/N0 in open sky. With neither elevation nor ranges, a weak one may just be low."""
        self.divergence_sigma = np.full(1, np.nan)
        self.features = np.full((1, len(range_noise.WITH_RANGES)), np.nan)
        self.range_sigma = np.full(1, np.nan)
        self.weak = np.zeros(1, bool)
        self._recent, self._roughness = np.full((1, 3), np.nan), np.full(1, np.nan)
        self._ranges = np.zeros(1)
        super().__init__()
        self._sky = sky

    def update(self, batch: Batch, diverging: Flags) -> None:
        """The code of a signal that is suspected of `diverging` teaches the sky nothing."""
        for held, latest in ((self.elevation, batch.elevation), (self.azimuth, batch.azimuth)):
            known = ~np.isnan(latest)
            held[batch.rows[known]] = latest[known]
        has_strength = np.isfinite(batch.values[:, CN0])
        self.cn0[batch.rows] = np.where(has_strength, batch.values[:, CN0], np.nan)
        self.range_sigma[batch.rows] = np.nan
        if (has_range := np.isfinite(batch.values[:, DIVERGENCE])).any():
            self._take_divergence(batch.where(has_range), diverging[has_range])
        if has_strength.any():
            self._take_strength(batch.where(has_strength))

    def _take_divergence(self, batch: Batch, diverging: Flags) -> None:
        rows, sky, root = batch.rows, self._sky, np.sqrt(batch.interval.clip(1))
        sigma = self._code_sigma(batch.receiver)
        self.divergence_sigma[rows] = sigma * root
        size = abs(batch.values[:, DIVERGENCE]).clip(0, LARGEST_DIVERGENCE) / root
        self._ranges[rows] = count = np.minimum(self._ranges[rows] + 1, constants.ROUGHNESS_SAMPLES)
        roughness = np.where(count > 1, self._roughness[rows], 0)
        roughness += (np.log(size + constants.ROUGHNESS_FLOOR) - roughness) / count
        self._roughness[rows] = roughness
        strong = batch.values[:, CN0] > sky.level[batch.receiver, batch.kind] - constants.STRONG
        strong &= ~diverging
        sky.offer_divergence(batch.receiver[strong], np.minimum(size, 3 * sigma)[strong])

    def _take_strength(self, batch: Batch) -> None:
        rows, sky, cn0 = batch.rows, self._sky, batch.values[:, CN0].clip(0, LARGEST_CN0)
        credible = batch.locked & (cn0 <= constants.STRONGEST)
        # The middle of three, so that one absurd value cannot raise the level.
        recent = push(self._recent, rows, np.where(credible, cn0, np.nan))[:, 1:]
        sky.offer_strength(batch.receiver, batch.kind, np.sort(recent)[:, 1])
        sky.interval[batch.receiver] = batch.interval

        level, roughness = sky.level[batch.receiver, batch.kind], self._roughness[rows]
        steepness = Traits(*sky.traits[batch.receiver, batch.kind].T).steepness
        has_angle, has_range = ~np.isnan(self.elevation[rows]), ~np.isnan(roughness)
        elevation = np.where(has_angle, self.elevation[rows], constants.UNKNOWN_ELEVATION)
        drop = fall(elevation)
        self.fall[rows] = np.where(has_angle, drop * steepness, np.nan)
        lowest = level - steepness * np.where(has_angle, drop, constants.HORIZON_FALL)
        self.expected[rows] = np.where(has_angle | has_range, lowest, np.nan)

        deficit = (np.fmax(level, cn0) - cn0) / steepness
        self.features[rows] = features = range_noise.features(deficit, elevation, roughness)
        self.range_sigma[rows] = range_noise.range_sigma(features)
        usual = np.log(self._code_sigma(batch.receiver) / constants.DIVERGENCE_SIGMA)
        for_code = constants.DB_PER_ROUGHNESS * (roughness - usual)
        # Where there is no code to go by, the curve must do, and all of its fall is excused. But a
        # signal with neither, on a receiver that has ranges, has nothing to speak for it.
        ranging = has_range | (sky.code_noise[batch.receiver] > 0) & ~has_angle
        excused = np.where(ranging, constants.EXCUSED, 1) * drop
        shortfall = deficit - excused + np.where(has_range, for_code, 0)
        # With nothing else to go by, a signal that appears during a common fall is not just low.
        can_tell = has_angle | ranging | sky.degraded[batch.receiver]
        self.weak[rows] = (shortfall > constants.WEAK_DB) & can_tell

    def _code_sigma(self, receivers: Integers) -> Floats:
        pooled = constants.CODE_NOISE_SIGMAS * self._sky.code_noise[receivers]
        return np.maximum(constants.DIVERGENCE_SIGMA, pooled)
