"""What a receiver gets in open sky, pooled over its channels."""

from math import isnan, nan, pi, pow, sin
from typing import Final

from monitor.config.nominal import SavedSky
from monitor.gnss.signals import ANY_KIND
from monitor.models import sky_constants as constants
from monitor.models.arithmetic import clip, larger

MOST_KINDS: Final = 48


def lowness(elevation: float) -> float:
    """0 at the zenith, and 1 at the horizon."""
    return 1 - sin(clip(elevation, 0.0, 90.0) * (pi / 180))


def fall(elevation: float) -> float:
    """The dB by which a signal in open sky is weaker than at the zenith."""
    return constants.HORIZON_FALL * pow(lowness(elevation), constants.FALL_POWER)


class Kind:
    """One kind of signal on one receiver."""

    def __init__(self, name: str) -> None:
        codeless = name[0] == "G" and name[-1] in "DPWY"
        self.main = name in (ANY_KIND, "C2I") or (name[1:2] == "1" and not codeless)
        """On L1, where receivers get every system about equally well."""
        self.steepness = constants.CODELESS if codeless else 1.0
        self.ranging = name[0] != "S"
        """SBAS satellites carry corrections, and some keep no code that follows their carrier."""
        self.peak, self.ceiling = nan, nan
        self._strongest = nan

    def offer(self, cn0: float) -> None:
        self._strongest = larger(self._strongest, cn0)

    def close_epoch(self, seconds: float) -> None:
        """The peak follows a rise soon, and a fall by as much as so many seconds allow."""
        peak, strongest = self.peak, self._strongest
        if isnan(peak + strongest):
            peak = larger(peak, strongest)
        elif strongest > peak:
            peak += (strongest - peak) / constants.RISE_EPOCHS
        else:
            peak += (strongest - peak) * min(seconds / constants.FALL_SECONDS, 0.2)
        self.ceiling = larger(self.ceiling - seconds * constants.CEILING_FALL, peak)
        self.peak, self._strongest = max(peak, self.ceiling - constants.SLACK_DB), nan


class Sky:
    """Samples are offered as they come, and learned together when their epoch closes.

    So every sample is judged by earlier epochs alone, whatever its place in its own.
    """

    def __init__(self) -> None:
        self.code_noise = 0.0
        """The mean |divergence| of strong signals, in metres."""
        self.degraded = False
        self.interval = 1.0
        self._kinds: dict[str, Kind] = {}
        self._best = nan
        """The highest peak of the main kinds."""
        self._code_total, self._code_count, self._code_epochs = 0.0, 0, 0.0

    def kind(self, name: str) -> Kind:
        """Kinds past the last that there is room for share it."""
        if name not in self._kinds and len(self._kinds) < MOST_KINDS:
            self._kinds[name] = Kind(name)
        return self._kinds.get(name) or list(self._kinds.values())[-1]

    def level(self, kind: Kind) -> float:
        """dB-Hz at the zenith."""
        below = constants.BELOW_BEST_MAIN if kind.main else constants.BELOW_BEST_OTHER
        return larger(kind.peak, self._best - below)

    def offer_divergence(self, size: float) -> None:
        self._code_total += size
        self._code_count += 1

    def close_epoch(self) -> None:
        """While it is degraded, it follows no fall and learns no noise."""
        for kind in self._kinds.values():
            kind.close_epoch(0.0 if self.degraded else self.interval)
        self._pool()
        if self._code_count and not self.degraded:
            self._code_epochs = min(self._code_epochs + 1, constants.CODE_NOISE_EPOCHS)
            mean = self._code_total / self._code_count
            self.code_noise += (mean - self.code_noise) / self._code_epochs
        self._code_total, self._code_count = 0.0, 0

    def forget(self) -> None:
        for kind in self._kinds.values():
            kind.peak = kind.ceiling = nan
        self._pool()

    def save(self, receiver: str, t: float) -> SavedSky | None:
        levels = {name: kind.peak for name, kind in self._kinds.items() if not isnan(kind.peak)}
        if not levels:
            return None
        noise, degraded = self.code_noise, self.degraded
        return SavedSky(receiver=receiver, levels=levels, code_noise=noise, degraded=degraded, t=t)

    def restore(self, saved: SavedSky) -> None:
        for name, level in saved.levels.items():
            kind = self.kind(name)
            kind.peak = kind.ceiling = level
        self._pool()
        self.code_noise, self.degraded = saved.code_noise, saved.degraded
        self._code_epochs = constants.CODE_NOISE_EPOCHS if saved.code_noise else 0.0

    def _pool(self) -> None:
        self._best = nan
        for kind in self._kinds.values():
            if kind.main:
                self._best = larger(self._best, kind.peak)
