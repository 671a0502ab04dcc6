"""The figures of one kind of signal on one receiver."""

import math
from collections.abc import Iterable
from typing import NamedTuple

ELEVATION_STEP, AZIMUTH_STEP = 5, 10
"""Degrees: the size of a cell of the sky."""


class Cell(NamedTuple):
    """The multipath from one direction."""

    row: int
    column: int
    """Steps of elevation and of azimuth, from 0."""
    observations: int
    squares: float
    """The sum, in square metres."""


class SignalQuality(NamedTuple):
    """Of the observations that were not below the mask."""

    observations: int
    slips: int | None
    """None if there was no carrier."""
    multipath: float | None
    """Metres, rms. None if no arc had a second band."""
    expected: int
    missing: int
    """The observations that the ephemerides called for, and how many of those are absent."""
    cells: tuple[Cell, ...] = ()

    @property
    def completeness(self) -> float | None:
        """None if the ephemerides called for nothing."""
        return completeness_of([self])


Quality = dict[str, SignalQuality]
"""One receiver's, by kind of signal, in the order in which the views list those."""


def completeness_of(signals: Iterable[SignalQuality]) -> float | None:
    """Of several kinds of signal together."""
    signals = list(signals)
    expected = sum(signal.expected for signal in signals)
    return 1 - sum(signal.missing for signal in signals) / expected if expected else None


def rms(squares: float, count: float) -> float:
    return math.sqrt(squares / count)
