"""One round's statistics of a receiver's signals, by kind, by band and by system.

A statistic is NaN where too few signals stand behind it.
"""

from math import isnan, nan, sqrt
from typing import Final

from monitor.detect.detector import Detector
from monitor.gnss.signals import ANY_KIND, carrier_frequency
from monitor.models import constants
from monitor.models.floats import CN0, RATIO, SAM, larger, smaller

ALL: Final = "*"
"""The name of the group of all signals."""
FEWEST: Final = 4
"""Fewer signals say nothing about a kind as a whole."""
ENOUGH_FOR_SPREAD: Final = 9
"""Fewer signals are often alike by chance, so their spread counts as that much wider."""
FEWEST_BENT: Final = 5
"""The share of bent peaks is taken of at least so many, as three echoes can come together."""


class Group:
    """Some of a receiver's signals, as they are in one round."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.clear()

    def clear(self) -> None:
        self.tracked = self.unfallen = 0
        """The number of signals, and of those whose C/N0 is not suspected of a drop."""

    def count(self, has_fallen: bool) -> None:
        self.tracked += 1
        self.unfallen += not has_fallen


class Kind:
    """The signals of one kind, such as `G1C`, as they are in one round."""

    def __init__(self, name: str, groups: list[Group]) -> None:
        self.name = name
        self.groups = groups
        """The wider groups that it belongs to: that of all signals, then its system and band."""
        self.is_main = self.is_codeless = False
        self.clear()

    def clear(self) -> None:
        self._cn0: list[float] = []
        self._drifts: list[float] = []
        self._rounding = 0.0
        self._peaks = self._bent = 0
        self.lowest = nan
        """The lowest elevation, in degrees."""

    def add(self, detector: Detector, drift: float) -> None:
        """Count a signal that is tracked. `drift` is that of its code, if known."""
        quality, tests = detector.quality, detector.tests
        has_fallen = tests.suspects(CN0)
        self.is_main, self.is_codeless = quality.kind.main, quality.kind.steepness != 1.0
        # P(Y) falls twice as far as the others under any cover, and is the last to come back.
        for group in self.groups[:1] if self.is_codeless else self.groups:
            group.count(has_fallen)
        if quality.cn0 <= constants.STRONGEST:
            self._cn0.append(quality.cn0)
            self._rounding = larger(self._rounding, detector.cn0_sigma)
            self.lowest = smaller(self.lowest, quality.elevation)
        if not isnan(drift):
            self._drifts.append(drift)
        if detector.metrics.best < CN0:
            self._peaks += 1
            # Jamming makes every peak noisy, and shows in the C/N0.
            self._bent += (tests.alarms(SAM) or tests.alarms(RATIO)) and not has_fallen

    @property
    def signals(self) -> int:
        """The number that have a credible C/N0."""
        return len(self._cn0)

    @property
    def level(self) -> float:
        """The mean C/N0, in dB-Hz."""
        return sum(self._cn0, 0.0) / self.signals if self.signals >= FEWEST else nan

    @property
    def spread(self) -> float:
        """The standard deviation of the C/N0, in dB, with what coarse rounding may hide."""
        if isnan(level := self.level):
            return nan
        squares = sum([(cn0 - level) * (cn0 - level) for cn0 in self._cn0], 0.0)
        variance = squares / (self.signals - 1)
        widening = max(ENOUGH_FOR_SPREAD / self.signals, 1.0)
        return sqrt(variance + self._rounding * self._rounding) * widening

    @property
    def best(self) -> float:
        """The mean C/N0 of the three strongest, in dB-Hz."""
        if self.signals < FEWEST:
            return nan
        return sum(sorted(self._cn0)[-3:], 0.0) / 3

    @property
    def drift(self) -> float:
        """The metres a second by which most codes steadily leave their carriers."""
        drifts = self._drifts
        return sorted(drifts)[(len(drifts) - 1) // 2] if len(drifts) >= FEWEST else nan

    @property
    def bent(self) -> float:
        """The share of the correlation peaks on which SAM or the ratio is in alarm."""
        return self._bent / max(self._peaks, FEWEST_BENT) if self._peaks >= FEWEST else nan


class Survey:
    """All the groups of one receiver. A group stays when its signals are lost."""

    def __init__(self) -> None:
        self.all = Group(ALL)
        self.kinds: dict[str, Kind] = {}
        self.bands: dict[str, Group] = {}
        """By carrier frequency, which is what a jammer is tuned to."""
        self.systems: dict[str, Group] = {}

    def clear(self) -> None:
        for kind in self.kinds.values():
            kind.clear()
            for group in kind.groups:
                group.clear()

    def kind(self, name: str) -> Kind:
        if (kind := self.kinds.get(name)) is None:
            groups = [self.all]
            if name != ANY_KIND:
                system, band = name[0], f"{carrier_frequency(name[0], name[1]) / 1e6:.0f} MHz"
                groups.append(self.systems.setdefault(system, Group(system)))
                groups.append(self.bands.setdefault(band, Group(band)))
            kind = self.kinds[name] = Kind(name, groups)
        return kind
