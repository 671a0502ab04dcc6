"""A receiver delays each kind of signal by an amount of its own.

That bias is learned against the main signals of the same satellites, and so needs no position.
"""

import math

import numpy as np

from monitor.gnss.arrays import Floats, Indices
from monitor.gnss.signals import kind_of
from monitor.models.constants import TYPICAL_SHARE
from monitor.position import constants


class BandBiases:
    """A robust running mean for each kind of signal. A system's main signal has no bias."""

    def __init__(self) -> None:
        self.metres = np.zeros(0)
        """By the numbers that `numbers` gives."""
        self._weight = np.zeros(0)
        self._kinds: dict[str, int] = {}

    def numbers(self, channels: list[str]) -> Indices:
        """A number for the kind of each channel."""
        found = [self._kinds.setdefault(kind_of(name), len(self._kinds)) for name in channels]
        added = np.zeros(len(self._kinds) - len(self.metres))
        self.metres = np.append(self.metres, added)
        self._weight = np.append(self._weight, added)
        return np.array(found, np.intp)

    def learn(self, kind: Indices, difference: Floats, noise: Floats, step: float) -> Floats:
        """Take in one epoch's ranges, each less its satellite's lead, after `step` seconds.

        `noise` is the variance of each difference.
        Returns the variance with which the other signals of its kind fix each one's bias. For a
        signal that is alone of its kind this is huge, as the bias simply follows it.
        """
        error = difference - self.metres[kind]
        weight = 1 / (noise + error * error)
        total = np.bincount(kind, weight, len(self.metres))
        self._weight = self._weight * math.exp(-step / constants.BAND_BIAS_SECONDS) + total
        self.metres += np.bincount(kind, weight * error, len(self.metres)) / (self._weight + 1e-30)
        of_kind = total[kind]
        unchecked: Floats = (TYPICAL_SHARE * weight / of_kind) ** 2 / (of_kind - weight + 1e-8)
        return unchecked
