"""What a receiver gets in open sky, and how each of its signals compares with that.

A moving receiver gives no signal time to learn its own noise, and a signal that is blocked from its
first sample would teach the threat as normal. So what is normal comes from the receiver as a whole.
For each kind of signal, such as GPS L1 C/A, the strongest satellite sets a *level*: the C/N0 at the
zenith. A fixed curve gives the loss at lower elevations.

A quiet window shows that a signal is steady, and a reflection can be steady too. So `SignalQuality`
judges two more things, from the signal's C/N0 below the level and the *roughness* of its code
against its carrier: a sigma for its pseudorange, and whether it is too `weak` to be called ok. Both
are calibrated on real drives, and neither is a bound. docs/sky.md gives the figures.
"""

from math import exp, isinf, isnan, log, nan, pi, pow, sin, sqrt
from typing import Final

from monitor.config.nominal import SavedSky
from monitor.gnss.signals import ANY_KIND
from monitor.models import constants
from monitor.models.estimates import Freeze
from monitor.models.floats import HUGE, FlatSample, clip, larger, smaller

MOST_KINDS: Final = 48
# Inputs are held to these, in dB-Hz and metres, so that an absurd one does bounded harm.
LARGEST_CN0: Final = 200.0
LARGEST_DIVERGENCE: Final = 1e3


def lowness(elevation: float) -> float:
    """Return 1 - sin(elevation), which is 0 at the zenith and 1 at the horizon."""
    return 1 - sin(clip(elevation, 0.0, 90.0) * (pi / 180))


def elevation_loss(elevation: float) -> float:
    """Return the dB by which a signal in open sky is weaker than at the zenith."""
    return constants.HORIZON_LOSS * pow(lowness(elevation), constants.LOSS_POWER)


class CodeNoise:
    """The usual |divergence| of some strong signals, in metres. It is 0 until it is known.

    It is the mean of each epoch's median, so that one reflected signal cannot pass for the noise.
    """

    def __init__(self, fewest: int) -> None:
        """An epoch with under the `fewest` signals teaches nothing."""
        self._fewest = fewest
        self.metres = 0.0
        self._epochs = 0.0
        self._sizes: list[float] = []
        """Those of the epoch that is open."""

    def add(self, size: float) -> None:
        self._sizes.append(size)

    def close_epoch(self) -> None:
        sizes = self._sizes
        if len(sizes) >= self._fewest:
            sizes.sort()
            median = (sizes[(len(sizes) - 1) // 2] + sizes[len(sizes) // 2]) / 2
            self._epochs = min(self._epochs + 1, constants.CODE_NOISE_EPOCHS)
            self.metres += (median - self.metres) / self._epochs
        self.discard_epoch()

    def discard_epoch(self) -> None:
        self._sizes.clear()

    def restore(self, metres: float) -> None:
        self.metres = metres
        self._epochs = constants.CODE_NOISE_EPOCHS if metres else 0.0


class SignalKind:
    """One kind of signal on one receiver. Its name is the system and RINEX code, such as `G1C`."""

    def __init__(self, name: str) -> None:
        codeless = name[0] == "G" and name[-1] in "DPWY"
        self.main = name in (ANY_KIND, "C2I") or (name[1:2] == "1" and not codeless)
        """It is on L1, where receivers get every system about equally well."""
        self.steepness = constants.CODELESS if codeless else 1.0
        """The dB that it loses for each dB that a signal tracked by its code loses."""
        self.ranging = name[0] != "S"
        """False for SBAS, where some satellites keep no code that follows their carrier."""
        self.freeze = Freeze()
        self.peak = self.ceiling = nan
        """The smoothed C/N0 of its strongest signal, and the highest that this has lately been."""
        self.code_noise = CodeNoise(constants.FEWEST_SIGNALS)
        self._strongest = nan

    def add_cn0(self, cn0: float) -> None:
        """Note a C/N0 of the epoch that is open."""
        self._strongest = larger(self._strongest, cn0)

    def close_epoch(self, seconds: float) -> None:
        """Let the peak follow a rise soon, and a fall by as much as these seconds allow."""
        if isnan(self.peak + self._strongest):
            self.peak = larger(self.peak, self._strongest)
        elif self._strongest > self.peak:
            self.peak += (self._strongest - self.peak) / constants.RISE_EPOCHS
        else:
            self.peak += (self._strongest - self.peak) * min(seconds / constants.FALL_SECONDS, 0.2)
        self.ceiling = larger(self.ceiling - seconds * constants.CEILING_FALL, self.peak)
        self.peak = max(self.peak, self.ceiling - constants.SLACK_DB)
        self._strongest = nan

    def discard_epoch(self) -> None:
        self._strongest = nan
        self.code_noise.discard_epoch()


class OpenSky:
    """The C/N0 levels and the code noise of one receiver.

    Samples are added as they come, and learned together when their epoch closes. So every sample
    is judged by earlier epochs alone, wherever it comes in its own.
    """

    def __init__(self) -> None:
        self.code_noise = CodeNoise(1)
        """That of all kinds together. It serves a kind that has none of its own."""
        self.degraded = False
        """Most of the receiver's signals have fallen together, as under jamming or in a tunnel."""
        self.interval = 1.0
        self.kinds: dict[str, SignalKind] = {}
        self._best_peak = nan
        """The highest peak of the main kinds."""

    def kind(self, name: str) -> SignalKind:
        """Return the kind of this name. Once there is no room for more, new ones share the last."""
        if name not in self.kinds and len(self.kinds) < MOST_KINDS:
            self.kinds[name] = SignalKind(name)
        return self.kinds.get(name) or list(self.kinds.values())[-1]

    def level(self, kind: SignalKind) -> float:
        """Return the C/N0 that is expected of this kind at the zenith, in dB-Hz."""
        below = constants.BELOW_BEST_MAIN if kind.main else constants.BELOW_BEST_OTHER
        return larger(kind.peak, self._best_peak - below)

    def add_divergence(self, kind: SignalKind, size: float) -> None:
        """Note the |divergence| of a strong signal in the epoch that is open."""
        if not self.degraded:
            kind.code_noise.add(size)
            self.code_noise.add(size)

    def close_epoch(self) -> None:
        """Learn from the epoch. A degraded receiver follows no fall, and learns no noise."""
        for kind in self.kinds.values():
            kind.close_epoch(0.0 if self.degraded else self.interval)
            kind.code_noise.close_epoch()
        self._find_best_peak()
        self.code_noise.close_epoch()

    def discard_epoch(self) -> None:
        """Close the epoch and learn nothing from it, as its signals may be false."""
        for kind in self.kinds.values():
            kind.discard_epoch()
        self.code_noise.discard_epoch()

    def forget_levels(self) -> None:
        for kind in self.kinds.values():
            kind.peak = kind.ceiling = nan
        self._best_peak = nan

    def save(self, receiver: str, t: float) -> SavedSky | None:
        levels = {name: kind.peak for name, kind in self.kinds.items() if not isnan(kind.peak)}
        if not levels:
            return None
        noises = {name: kind.code_noise.metres for name, kind in self.kinds.items()}
        return SavedSky(
            receiver=receiver,
            levels=levels,
            code_noise=self.code_noise.metres,
            code_noises={name: metres for name, metres in noises.items() if metres} or None,
            degraded=self.degraded,
            t=t,
        )

    def restore(self, saved: SavedSky) -> None:
        for name, level in saved.levels.items():
            kind = self.kind(name)
            kind.peak = kind.ceiling = level
        self._find_best_peak()
        self.code_noise.restore(saved.code_noise)
        noises = saved.code_noises or dict.fromkeys(saved.levels, saved.code_noise)
        for name, metres in noises.items():
            self.kind(name).code_noise.restore(metres)
        self.degraded = saved.degraded

    def _find_best_peak(self) -> None:
        self._best_peak = nan
        for kind in self.kinds.values():
            if kind.main:
                self._best_peak = larger(self._best_peak, kind.peak)


class SignalQuality:
    """Follows every sample of one channel, whatever its verdict, and passes it on to the sky."""

    def __init__(self, sky: OpenSky, kind: SignalKind) -> None:
        self.sky = sky
        self.kind = kind
        self.elevation = self.azimuth = self.cn0 = nan
        self.elevation_loss = nan
        """The dB that this signal loses by its elevation."""
        self.expected_cn0 = nan
        """Its C/N0 in open sky. With neither an elevation nor ranges, nothing is expected."""
        self.divergence_sigma = self.range_sigma = nan
        """The standard deviations of its divergence and of its pseudorange, in metres."""
        self.deficit = self.lowness = self.roughness = nan
        """The arguments of the function `range_sigma`."""
        self.weak = False
        self._last_cn0 = self._cn0_before_last = nan
        """The C/N0 of the last two samples, where it was credible."""
        self._roughness_count = 0.0

    def update(self, sample: FlatSample, interval: float, diverging: bool) -> None:
        """Follow a sample. The code of a signal suspected of `diverging` is kept from the sky."""
        if not isnan(sample.elevation):
            self.elevation = sample.elevation
        if not isnan(sample.azimuth):
            self.azimuth = sample.azimuth
        self.cn0 = nan if isinf(sample.cn0) else sample.cn0
        self.range_sigma = nan
        if not (isnan(sample.divergence) or isinf(sample.divergence)):
            self._add_divergence(sample, interval, diverging)
        if not isnan(self.cn0):
            self.sky.interval = interval
            cn0 = clip(self.cn0, 0.0, LARGEST_CN0)
            self._add_cn0(cn0 if sample.locked and cn0 <= constants.STRONGEST else nan)
            self._compare_with_sky(cn0)

    def _add_divergence(self, sample: FlatSample, interval: float, diverging: bool) -> None:
        # Divergence grows with the root of a step over one second. `size` is that of one second.
        growth = sqrt(clip(interval, 1.0, HUGE))
        size = min(abs(sample.divergence), LARGEST_DIVERGENCE) / growth
        sigma = self._code_sigma()
        self.divergence_sigma = sigma * growth
        self._roughness_count = count = min(self._roughness_count + 1, constants.ROUGHNESS_SAMPLES)
        before = 0.0 if isnan(self.roughness) else self.roughness
        self.roughness = before + (log(size + constants.ROUGHNESS_FLOOR) - before) / count
        if sample.cn0 > self.sky.level(self.kind) - constants.STRONG_DB and not diverging:
            self.sky.add_divergence(self.kind, min(size, 3 * sigma))

    def _add_cn0(self, cn0: float) -> None:
        """Give the sky the median of three, so that one absurd value cannot raise its level."""
        self.kind.add_cn0(_second_smallest(cn0, self._last_cn0, self._cn0_before_last))
        self._cn0_before_last = self._last_cn0
        self._last_cn0 = cn0

    def _compare_with_sky(self, cn0: float) -> None:
        level = self.sky.level(self.kind)
        steepness = self.kind.steepness
        has_angle = not isnan(self.elevation)
        has_range = not isnan(self.roughness)
        elevation = self.elevation if has_angle else constants.UNKNOWN_ELEVATION
        loss = elevation_loss(elevation)
        self.elevation_loss = loss * steepness if has_angle else nan
        if has_angle:
            self.expected_cn0 = level - self.elevation_loss
        else:
            self.expected_cn0 = level - steepness * constants.HORIZON_LOSS if has_range else nan

        self.deficit = (larger(level, cn0) - cn0) / steepness
        self.lowness = lowness(elevation)
        self.range_sigma = range_sigma(self.deficit, self.lowness, self.roughness)
        # A signal with no range is judged by the curve alone, and all of its loss is excused. But
        # one that lacks an elevation too, on a receiver that has ranges, gets no such benefit.
        strict = has_range or (self.sky.code_noise.metres > 0 and not has_angle)
        shortfall = self.deficit - (constants.EXCUSED if strict else 1.0) * loss
        if has_range:
            usual = log(self._code_sigma() / constants.DIVERGENCE_SIGMA)
            shortfall += constants.DB_PER_ROUGHNESS * (self.roughness - usual)
        # With only C/N0 to go by, a faint signal may just be low, unless all have fallen together.
        self.weak = shortfall > constants.WEAK_DB and (has_angle or strict or self.sky.degraded)

    def _code_sigma(self) -> float:
        """Return the standard deviation of one second's divergence on this kind of signal."""
        noise = self.kind.code_noise.metres or self.sky.code_noise.metres
        return max(constants.DIVERGENCE_SIGMA, constants.CODE_NOISE_SIGMAS * noise)


def range_sigma(deficit: float, lowness: float, roughness: float) -> float:
    """Return the standard deviation to give a pseudorange, in metres.

    `deficit` is the signal's dB below the level at the zenith. `roughness` is NaN without ranges.
    """
    if isnan(roughness):
        constant, by_deficit, by_lowness = constants.WITHOUT_RANGES
    else:
        constant, by_deficit, by_lowness, by_roughness = constants.WITH_RANGES
        constant += by_roughness * roughness
    sigma = exp(constant + by_deficit * deficit + by_lowness * lowness)
    return clip(sigma, constants.SMALLEST_RANGE_SIGMA, constants.LARGEST_RANGE_SIGMA)


def _second_smallest(a: float, b: float, c: float) -> float:
    """Return the second smallest of the values that are known, or NaN if fewer than two are."""
    return smaller(smaller(_max_or_nan(a, b), _max_or_nan(a, c)), _max_or_nan(b, c))


def _max_or_nan(one: float, other: float) -> float:
    return nan if isnan(one + other) else max(one, other)
