"""What each receiver gets in open sky, pooled over its channels."""

import re
from typing import NamedTuple

import numpy as np

from monitor.config.nominal import SavedSky
from monitor.models import sky_constants as constants
from monitor.models.rows import Floats, Integers, Rows

MOST_KINDS = 48
ANY_KIND = "any"
_NAME = re.compile(r"([A-Z])\d+-S?(\d[A-Z])")


class Traits(NamedTuple):
    main: bool
    """On L1, where receivers get every system about equally well."""
    steepness: float
    ranging: bool
    """SBAS satellites carry corrections, and some keep no code that follows their carrier."""


def kind_of(channel: str) -> str:
    """The system and signal, such as `G1C` for `G07-1C`."""
    match = _NAME.fullmatch(channel)
    return match[1] + match[2] if match else ANY_KIND


def traits_of(kind: str) -> Traits:
    codeless = kind[0] == "G" and kind[-1] in "DPWY"
    main = kind in (ANY_KIND, "C2I") or (kind[1:2] == "1" and not codeless)
    return Traits(main, constants.CODELESS if codeless else 1.0, kind[0] != "S")


def fall(elevation: Floats) -> Floats:
    """The dB by which a signal in open sky is weaker than at the zenith."""
    height = np.sin(np.radians(elevation.clip(0, 90)))
    drop: Floats = constants.HORIZON_FALL * (1 - height) ** constants.FALL_POWER
    return drop


class Sky(Rows):
    """A row for each receiver, and a column for each of its kinds of signal.

    Samples are offered as they come, and learned together when their epoch closes. So every
    sample is judged by earlier epochs alone, however the input is cut into messages.
    """

    def __init__(self) -> None:
        self.level = np.full((1, MOST_KINDS), np.nan)
        """dB-Hz at the zenith."""
        self.traits = np.zeros((1, MOST_KINDS, len(Traits._fields)))
        self.code_noise = np.zeros(1)
        """The mean |divergence| of strong signals, in metres."""
        self.degraded = np.zeros(1, bool)
        self.interval = np.ones(1)
        self._kinds = np.full(1, None, object)
        self._peak, self._strongest = np.full((1, MOST_KINDS), np.nan), self.level.copy()
        self._ceiling = self.level.copy()
        self._code = np.zeros((1, 3))
        """This epoch's sum and count of |divergence|, and the epochs that have had any."""
        super().__init__()

    def column(self, receiver: int, kind: str) -> int:
        """Kinds past the last column share it."""
        if self._kinds[receiver] is None:
            self._kinds[receiver] = {}
        kinds: dict[str, int] = self._kinds[receiver]
        if kind not in kinds and len(kinds) < MOST_KINDS:
            self.traits[receiver, len(kinds)] = traits_of(kind)
            kinds[kind] = len(kinds)
        return kinds.get(kind, MOST_KINDS - 1)

    def offer_strength(self, receivers: Integers, columns: Integers, cn0: Floats) -> None:
        np.fmax.at(self._strongest, (receivers, columns), cn0)

    def offer_divergence(self, receivers: Integers, size: Floats) -> None:
        np.add.at(self._code[:, 0], receivers, size)
        np.add.at(self._code[:, 1], receivers, 1)

    def close_epoch(self, receivers: Integers) -> None:
        """A level follows a rise soon, and a fall slowly. While degraded, it follows none."""
        normal = ~self.degraded[receivers]
        peak, strongest = self._peak[receivers], self._strongest[receivers]
        falling = normal * np.minimum(self.interval[receivers] / constants.FALL_SECONDS, 0.2)
        rate = np.where(strongest > peak, 1 / constants.RISE_EPOCHS, falling[:, None])
        followed = peak + rate * (strongest - peak)
        peak = np.where(np.isnan(followed), np.fmax(peak, strongest), followed)
        sunk = normal * self.interval[receivers] * constants.CEILING_FALL
        self._ceiling[receivers] = ceiling = np.fmax(self._ceiling[receivers] - sunk[:, None], peak)
        self._peak[receivers] = np.maximum(peak, ceiling - constants.SLACK_DB)
        self._strongest[receivers] = np.nan
        self._pool(receivers)

        total, count, epochs = self._code[receivers].T
        heard = (count > 0) & normal
        epochs = np.minimum(epochs + heard, constants.CODE_NOISE_EPOCHS)
        noise = self.code_noise[receivers]
        self.code_noise[receivers] += heard * (total / count.clip(1) - noise) / epochs.clip(1)
        self._code[receivers] = epochs[:, None] * [0, 0, 1]

    def forget(self, receivers: Integers) -> None:
        self.level[receivers] = self._peak[receivers] = self._ceiling[receivers] = np.nan

    def save(self, receiver: int, name: str, t: float | None) -> SavedSky | None:
        peaks = {
            kind: self._peak[receiver, at] for kind, at in (self._kinds[receiver] or {}).items()
        }
        if not (levels := {kind: peak for kind, peak in peaks.items() if not np.isnan(peak)}):
            return None
        noise, degraded = self.code_noise[receiver], bool(self.degraded[receiver])
        return SavedSky(receiver=name, levels=levels, code_noise=noise, degraded=degraded, t=t)

    def restore(self, receiver: int, saved: SavedSky) -> None:
        for kind, level in saved.levels.items():
            self._peak[receiver, self.column(receiver, kind)] = level
        self._ceiling[receiver] = self._peak[receiver]
        self._pool(np.array([receiver]))
        self.code_noise[receiver], self.degraded[receiver] = saved.code_noise, saved.degraded
        self._code[receiver, 2] = constants.CODE_NOISE_EPOCHS * (saved.code_noise > 0)

    def _pool(self, receivers: Integers) -> None:
        peak, main = self._peak[receivers], self.traits[receivers, :, 0] > 0
        best = np.fmax.reduce(np.where(main, peak, np.nan), axis=1)
        below = np.where(main, constants.BELOW_BEST_MAIN, constants.BELOW_BEST_OTHER)
        self.level[receivers] = np.fmax(peak, best[:, None] - below)
