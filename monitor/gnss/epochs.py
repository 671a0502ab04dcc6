"""What a receiver measured, in terms that no format owns."""

from collections.abc import Iterable
from math import nan
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.gnss.arrays import Indices, Names
from monitor.gnss.signals import wavelength


class Observation(NamedTuple):
    """One signal at one epoch. NaN stands for what is absent, or what the receiver doubts."""

    t: float
    """Unix time in UTC. The signals of an epoch have the very same value."""
    channel: str
    """Such as G07-1C; see `signals.channel_code`."""
    cn0: float = nan
    pseudorange: float = nan
    """Metres."""
    carrier: float = nan
    """Cycles, growing with the range."""
    doppler: float = nan
    """Hertz, positive on approach."""
    lock_time: float = nan
    """Seconds for which the carrier has been tracked. A format that flags slips gives 0 there."""
    half_cycle: bool = False
    """The carrier may be off by half a cycle."""
    frequency_number: float = nan
    """Of a GLONASS satellite, from -7 to 6."""
    elevation: float = nan
    azimuth: float = nan
    """Degrees, where the receiver states them."""
    cn0_sigma: float = nan
    """The standard deviation of the C/N0's rounding, where that is coarse."""
    unread: bool = False
    """Damage was skipped in this epoch, or since the last one."""

    @classmethod
    def in_metres(
        cls,
        t: float,
        channel: str,
        *,
        cn0: float,
        pseudorange: float,
        phase_range: float,
        range_rate: float = nan,
        lock_time: float,
        half_cycle: bool = False,
    ) -> "Observation":
        """For a format that gives the carrier in metres, and its rate in metres a second.

        Divergence turns the cycles back into metres, so GLONASS needs no true frequency number:
        they are those of number 0.
        """
        length = wavelength(channel, 0)
        carrier, doppler = phase_range / length, -range_rate / length
        return cls(t, channel, cn0, pseudorange, carrier, doppler, lock_time, half_cycle, 0)


Epochs = NDArray[np.void]
"""Whole epochs in time order: a row for each `Observation`, and a column for each field."""

CHANNEL = np.dtype("U10")
_KINDS = {"channel": CHANNEL, "half_cycle": "?", "unread": "?"}
_ROW = np.dtype([(name, _KINDS.get(name, "f8")) for name in Observation._fields], align=True)
_WEIGHTS = np.frombuffer(Random(0).randbytes(2 * CHANNEL.itemsize), np.uint64)


def epochs_of(observations: Iterable[Observation]) -> Epochs:
    """Observations as columns."""
    return np.array(list(observations), dtype=_ROW)


def blank_epochs(rows: int) -> Epochs:
    """Rows with nothing observed, for a decoder that fills whole columns."""
    return epochs_of([Observation(nan, "")]).repeat(rows)


def concatenated(parts: Iterable[Epochs]) -> Epochs:
    """As bytes, since numpy would copy them field by field."""
    return np.concatenate([part.view(f"V{_ROW.itemsize}") for part in parts]).view(_ROW)


def distinct(channels: Names) -> tuple[Names, Indices]:
    """The channels in order, and each row's place among them."""
    # Numbers sort several times as fast as text. Two names have the same once in 2**43 at most.
    letters = np.ascontiguousarray(channels, CHANNEL).view(np.uint32).reshape(-1, len(_WEIGHTS))
    numbers, places = np.unique(letters @ _WEIGHTS, return_inverse=True)
    examples = np.empty(len(numbers), np.intp)
    examples[places] = np.arange(len(places))
    names, order = np.unique(channels[examples], return_inverse=True)
    return names, order[places]
