"""What a receiver's rounds need to remember of each channel."""

from math import isnan, nan
from typing import Final

from monitor.models.floats import HUGE, clip

DRIFT_ROUNDS: Final = 6.0
"""A code's drift from its carrier is averaged over about so many rounds."""


class Attendance:
    """When a channel, or the receiver's readings, last came."""

    def __init__(self) -> None:
        self.round = -1
        """The number of the last round with a sample of it."""
        self.first_t = nan
        """The time of its first sample in that round."""
        self.heard = nan
        """When the last round with a sample of it ended, on the receiver's count of seconds."""
        self.is_missed = False
        """The last round took it for lost."""


class CodeDrift:
    """How steadily one signal's code leaves its carrier."""

    def __init__(self) -> None:
        self._metres = self._seconds = 0.0
        """The divergence of the open round, and the time that it spans."""
        self._rate = self._jitter = 0.0
        self._last_rate = nan

    def add(self, divergence: float, interval: float) -> None:
        self._metres += clip(divergence, -HUGE, HUGE)
        self._seconds += interval

    def close_round(self, common: float) -> float:
        """Return the metres a second that are more than its jitter, or NaN with no divergence.

        `common` is the rate that the source took out of every signal, or NaN if it has no carriers.
        """
        rate = self._metres / self._seconds + common if self._seconds else nan
        step = abs(rate - self._last_rate)
        self._metres = self._seconds = 0.0
        self._last_rate = rate
        if isnan(step):
            return nan
        self._rate += (rate - self._rate) / DRIFT_ROUNDS
        self._jitter += (step - self._jitter) / DRIFT_ROUNDS
        return max(abs(self._rate) - 2 * self._jitter, 0.0)
