"""What samples say of themselves: their own noise, their quantum, and whether they have stuck."""

import math
from typing import Any

import numpy as np

from monitor.config.nominal import SavedNominal
from monitor.models import constants
from monitor.models.rows import HUGE, TINY, Flags, Floats, Integers, Rows, push


class OwnSigma(Rows):
    """Turns the sigmas that samples report into units: 1 is the channel's first typical sigma."""

    def __init__(self) -> None:
        self.reference = np.full(1, np.nan)
        self.unit = np.ones(1)
        self._latest = np.full((1, constants.TYPICAL_OF), np.nan)
        self._typical = np.full(1, np.nan)
        super().__init__()

    def take(self, rows: Integers, sigmas: Floats) -> Flags:
        """Follow these sigmas, of which a NaN keeps the unit. Returns which are absurd."""
        stated: Flags = ~np.isnan(sigmas)
        if not stated.any():
            return stated
        largest = np.fmin(HUGE, constants.LARGEST_SIGMA * self._typical[rows])
        believed: Flags = (sigmas > 0) & (sigmas <= largest)
        rows, sigmas = rows[believed], sigmas[believed].clip(TINY)
        latest = np.sort(push(self._latest, rows, sigmas)[:, 1:])
        middle = latest[:, constants.TYPICAL_OF // 2]
        self._typical[rows] = typical = np.where(np.isnan(latest[:, -1]), np.nan, middle)
        reference = self.reference[rows]
        self.reference[rows] = reference = np.where(np.isnan(reference), typical, reference)
        unit = np.fmax(sigmas, constants.SMALLEST_SIGMA * typical) / reference
        self.unit[rows] = np.where(np.isnan(unit), 1.0, unit)
        return stated & ~believed

    def restore(self, row: int, typical: float | None) -> None:
        self.reference[row] = self._typical[row] = self._latest[row] = typical or np.nan


class Repeats(Rows):
    """Runs of equal values: short ones show quantisation, and a long one a value that has stuck."""

    def __init__(self) -> None:
        self.step = np.full(1, np.inf)
        """The smallest seen between two values."""
        self._last = np.full(1, np.nan)
        self._run = np.zeros(1)
        # One run counts once, however long, so that sticking cannot pass for a habit.
        self._runs, self._repeated = np.full(1, 2.0), np.ones(1)
        super().__init__()

    def take(self, rows: Integers, values: Floats, interval: Floats, smoothed: bool) -> Flags:
        """Follow these values, and return which have stuck.

        A receiver's `smoothed` estimate can rest for minutes, however lively it was before.
        """
        step = abs(values - self._last[rows])
        same: Flags = step == 0
        self._last[rows] = values
        self._run[rows] = run = (self._run[rows] + 1) * same
        self._runs[rows] += ~same
        self._repeated[rows] += run == 1
        self.step[rows] = np.fmin(self.step[rows], np.where(same, np.inf, step))
        if not same.any():
            return same
        longest = np.maximum(constants.STUCK_SECONDS / interval, 30)
        if not smoothed:
            unlikely = math.log(constants.STUCK_CHANCE) / np.log(self.share(rows))
            longest = np.clip(unlikely, constants.SHORTEST_STUCK_RUN, longest)
        stuck: Flags = run >= longest
        return stuck

    def share(self, rows: Integers) -> Floats:
        """The chance that a new value is repeated."""
        share: Floats = self._repeated[rows] / self._runs[rows]
        return share

    def quantum(self, rows: Integers) -> Floats:
        """0 unless the quantisation is coarse enough to matter."""
        step = self.step[rows]
        return np.where((self.share(rows) > 0.2) & (step < np.inf), step, 0.0)

    def save(self, row: int) -> dict[str, Any]:
        rows = np.array([row])
        return {"repeats": self.share(rows)[0], "quantum": self.quantum(rows)[0]}

    def restore(self, row: int, saved: SavedNominal) -> None:
        self._runs[row], self._repeated[row] = saved.samples + 2, saved.repeats * saved.samples + 1
        self.step[row] = saved.quantum or np.inf
