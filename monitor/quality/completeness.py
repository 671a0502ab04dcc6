"""Observations against those that the ephemerides call for.

A healthy satellite above the mask is expected in every epoch, those of a gap included. No broadcast
says which signals it sends, or which the receiver is set to track. So it is expected on the signals
that it was ever tracked on. One that was never tracked is expected on its system's commonest.
"""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from monitor.gnss.arrays import Flags, Floats
from monitor.gnss.signals import kind_of
from monitor.quality.almanac import Almanac
from monitor.quality.sheet import OVERLAP, OWN_STEPS, Sheet

LOOKS = 4096
"""The most times within a sheet's gaps at which the sky is looked at. Each may stand for many."""


class CompletenessCounts:
    """Takes one receiver's sheets in order."""

    def __init__(self, mask: float) -> None:
        self._mask = mask
        self._expected = Counter[str]()
        """By satellite."""
        self._found = Counter[str]()
        """By channel: of the epochs in which its satellite was expected."""
        self._channels: set[str] = set()

    def add(self, sheet: Sheet, almanac: Almanac) -> None:
        """`almanac` is for the sheet's own epochs."""
        is_due = self._is_due(almanac)
        self._expect(almanac, is_due.sum(axis=1))
        is_found = sheet.is_observed[..., OVERLAP:] & almanac.pick(is_due, sheet.satellites, False)
        self._found.update(sheet.by_channel(is_found))
        self._channels.update(sheet.channels[sheet.channels != ""].tolist())

    def add_gaps(self, sheet: Sheet, almanac_at: Callable[[Floats], Almanac]) -> None:
        """Expect the epochs that the sheet lacks altogether."""
        gaps = np.flatnonzero(sheet.skipped[OWN_STEPS]) + OWN_STEPS.start
        if not len(gaps):
            return
        # A leap from a time that no ephemeris covers is a cold receiver setting its clock.
        gaps = gaps[~np.isnan(almanac_at(sheet.t[gaps]).angles[0]).all(axis=0)]
        if not len(gaps):
            return
        skipped = sheet.skipped[gaps]
        looks = np.ceil(skipped * min(1.0, LOOKS / skipped.sum())).astype(np.intp)
        times = [
            np.linspace(sheet.t[gap], sheet.t[gap + 1], count + 2)[1:-1]
            for gap, count in zip(gaps.tolist(), looks.tolist(), strict=True)
        ]
        almanac = almanac_at(np.concatenate(times))
        self._expect(almanac, self._is_due(almanac) @ (skipped / looks).repeat(looks))

    def finish(self) -> tuple[Counter[str], Counter[str]]:
        """By kind of signal: the observations that were expected, and those that are missing."""
        expected, found = Counter[str](), Counter[str]()
        for channel in self._channels:
            expected[kind_of(channel)] += self._expected[channel[:3]]
            found[kind_of(channel)] += self._found[channel]
        senders = Counter(map(kind_of, self._channels))
        for satellite in self._expected.keys() - {channel[:3] for channel in self._channels}:
            for kind in _commonest((kind for kind in senders if kind[0] == satellite[0]), senders):
                expected[kind] += self._expected[satellite]
        return expected, expected - found

    def _is_due(self, almanac: Almanac) -> Flags:
        is_due: Flags = almanac.is_healthy & (almanac.angles[0] >= self._mask)
        return is_due

    def _expect(self, almanac: Almanac, epochs: Floats) -> None:
        counts = map(round, epochs.tolist())
        self._expected.update(dict(zip(almanac.satellites.tolist(), counts, strict=True)))


def _commonest(kinds: Iterable[str], senders: Counter[str]) -> list[str]:
    kinds = list(kinds)
    return [kind for kind in kinds if senders[kind] == max(map(senders.__getitem__, kinds))]
