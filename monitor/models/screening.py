"""What samples say of themselves: their own noise, their quantum, and whether they have stuck."""

from math import inf, isnan, log, nan
from typing import Any

from monitor.config.nominal import SavedNominal
from monitor.models import constants
from monitor.models.arithmetic import HUGE, TINY, clip, smaller


class OwnSigma:
    """Turns the sigmas that samples report into units: 1 is the channel's first typical sigma."""

    def __init__(self, typical: float = nan) -> None:
        self.reference, self._typical = typical, typical
        self.unit = 1.0
        self._latest = [] if isnan(typical) else [typical] * constants.TYPICAL_OF

    def take(self, sigma: float) -> bool:
        """Follow this sigma; NaN keeps the unit. True if it is absurd."""
        if isnan(sigma):
            return False
        if not 0 < sigma <= smaller(HUGE, constants.LARGEST_SIGMA * self._typical):
            return True
        sigma = max(sigma, TINY)
        self._latest = [*self._latest, sigma][-constants.TYPICAL_OF :]
        if len(self._latest) == constants.TYPICAL_OF:
            self._typical = sorted(self._latest)[constants.TYPICAL_OF // 2]
            if isnan(self.reference):
                self.reference = self._typical
            self.unit = max(sigma, constants.SMALLEST_SIGMA * self._typical) / self.reference
        return False


class Repeats:
    """Runs of equal values: short ones show quantisation, and a long one a value that has stuck."""

    def __init__(self) -> None:
        self._step = inf
        """The smallest seen between two values."""
        self._last, self._run = nan, 0.0
        # One run counts once, however long, so that sticking cannot pass for a habit.
        self._runs, self._repeated = 2.0, 1.0

    def take(self, value: float, interval: float, smoothed: bool) -> bool:
        """Follow this value. True if it has stuck.

        A receiver's `smoothed` estimate can rest for minutes, however lively it was before.
        """
        step, self._last = abs(value - self._last), value
        if step != 0:
            self._run, self._runs, self._step = 0.0, self._runs + 1, smaller(self._step, step)
            return False
        self._run += 1
        if self._run == 1:
            self._repeated += 1
        longest = max(constants.STUCK_SECONDS / interval, 30.0)
        if not smoothed and self.share < 1:
            unlikely = log(constants.STUCK_CHANCE) / log(self.share)
            longest = clip(unlikely, constants.SHORTEST_STUCK_RUN, longest)
        return self._run >= longest

    @property
    def share(self) -> float:
        """The chance that a new value is repeated."""
        return self._repeated / self._runs

    @property
    def quantum(self) -> float:
        """0 unless the quantisation is coarse enough to matter."""
        return self._step if self.share > 0.2 and self._step < inf else 0.0

    def save(self) -> dict[str, Any]:
        return {"repeats": self.share, "quantum": self.quantum}

    def restore(self, saved: SavedNominal) -> None:
        self._runs, self._repeated = saved.samples + 2.0, saved.repeats * saved.samples + 1
        self._step = saved.quantum or inf
