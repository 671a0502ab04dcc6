"""A Doppler that has frozen is the rate of a moment ago.

At first such rates agree with each other on the old velocity, so the filter could not tell.
"""

import numpy as np

from monitor.gnss.arrays import Flags, Floats, Indices


class FrozenDoppler:
    """Remembers each channel's last Doppler. One that repeats by chance is no great loss."""

    def __init__(self) -> None:
        self._last: dict[str, float] = {}

    def repeats(self, channels: list[str], channel: Indices, doppler: Floats) -> Flags:
        """Whether each is exactly its channel's last. `channel` is a place in `channels`."""
        last = [self._last.get(name, np.nan) for name in channels]
        number = np.append(np.arange(len(channels)), channel)
        order = np.argsort(number, kind="stable")
        values = np.append(last, doppler)[order]
        ends = np.cumsum(np.bincount(number)) - 1
        self._last.update(zip(channels, values[ends].tolist(), strict=True))
        is_repeat = np.zeros(len(order), bool)
        is_repeat[order[1:]] = values[1:] == values[:-1]
        return is_repeat[len(channels) :]
