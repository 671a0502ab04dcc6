"""When samples came, on the caller's clock: which came too late, and which channels are silent."""

from typing import NamedTuple

import numpy as np

from monitor.config.detector import Settings
from monitor.detect.timeline import PATIENCE, STEPS_KEPT, Pace
from monitor.models.batch import Batch
from monitor.models.rows import Flags, Floats, Integers, Rows, push

# In seconds: below this, ordinary scheduling delays would pass for silence.
LEAST_PATIENCE = 0.25
# In seconds: the jitter and leap seconds that a judgement by arrivals alone must let pass.
LEAST_DELAY = PATIENCE
# `t` keeps to the caller's clock if it has gone as far, to within this share, over so many seconds.
SAME_RATE, SHORTEST_PROOF, STEPS_OF_PROOF = 0.1, 2.0, 8
CLOCK_DRIFT = 1e-3
ONE_CLOCK = 60.0
"""Channels of a receiver whose times are this close share a clock."""


class Moment(NamedTuple):
    """When samples reach the engine. The first two are on the caller's own clock."""

    now: float = 0.0
    age: float = 0.0
    """How long they may have waited."""
    earliest: float = -np.inf
    """On the samples' own scale: any from before this are too late to vouch for the present."""


class Clock(NamedTuple):
    """What is known of a channel's timestamps, for another row to carry on from."""

    last: float
    interval: float
    least_lag: float


class Arrivals(Rows):
    """A row for each channel. `patience` is always that which its timestamps suggest."""

    def __init__(self, settings: Settings) -> None:
        self.heard = np.zeros(1)
        self.buffering = np.full(1, settings.buffering)
        self._times = np.full((1, STEPS_KEPT + 1), np.nan)
        self._anchor = np.full((1, 3), np.nan)
        """The arrival and `t` from which their rates are compared, and the samples since."""
        self.least_lag = np.full(1, np.nan)
        """The least by which `t` has been behind, since it was seen to keep to the clock."""
        super().__init__()
        self._settings = settings

    def take(self, batch: Batch, patience: Floats, moment: Moment) -> Flags:
        """Note these samples, and return which came too late to make a channel ok."""
        rows, came = batch.rows, moment.now - moment.age
        self.buffering[rows] = buffering = np.maximum(batch.buffering, self._settings.buffering)
        patience = np.maximum(patience, LEAST_PATIENCE) + buffering
        waited = moment.age >= patience
        # A sample that has waited too long makes its channel stale at once, and only once.
        self.heard[rows] = np.where(waited, moment.now, came)
        before = push(self._times, rows, np.full(len(rows), came))[:, -2]
        lag = came - batch.t
        self.least_lag[rows] = least = np.minimum(
            self.least_lag[rows] + CLOCK_DRIFT * np.fmax(came - before, 0), lag
        )
        self._compare_rates(rows, came, batch.t)
        behind = lag - least > np.maximum(patience, LEAST_DELAY + buffering)
        late: Flags = waited | behind | (batch.t < moment.earliest)
        return late

    def overdue(self, rows: Integers, patience: Floats, now: float) -> Floats:
        """By how many seconds each verdict is out of date, if positive."""
        silence = now - self.heard[rows] - self.buffering[rows]
        patience = np.maximum(patience, LEAST_PATIENCE)
        if not self._settings.interval:
            # Timestamps in another unit, or a replay, promise more time than arrivals bear out.
            doubted = np.flatnonzero((silence > LEAST_DELAY) & (silence < patience))
            shown = Pace.of(self._times[rows[doubted]]).patience
            patience[doubted] = np.fmin(patience[doubted], np.maximum(shown, LEAST_DELAY))
        overdue: Floats = silence - patience
        return overdue

    def forget_clock(self, rows: Integers) -> None:
        self._anchor[rows] = self.least_lag[rows] = np.nan

    def _compare_rates(self, rows: Integers, came: float, t: Floats) -> None:
        self._anchor[rows, 2] += 1
        first_came, first_t, steps = self._anchor[rows].T
        passed = came - first_came
        due = np.isnan(passed) | ((passed >= SHORTEST_PROOF) & (steps >= STEPS_OF_PROOF))
        if due.any():
            keeps = due & (abs(t - first_t - passed) <= SAME_RATE * passed)
            self.least_lag[rows[keeps]] = np.fmin(self.least_lag[rows], came - t)[keeps]
            self._anchor[rows[due]] = np.column_stack(np.broadcast_arrays(came, t[due], 0))
