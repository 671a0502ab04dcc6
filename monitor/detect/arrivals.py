"""When a channel's samples came, on the caller's clock: which came too late, and its silence."""

from math import inf, isnan, nan
from typing import Final, NamedTuple

from monitor.detect.timeline import PATIENCE, STEPS_KEPT, habitual_pause, patience_for, usual_step
from monitor.models.arithmetic import larger, smaller
from monitor.models.history import Ring
from monitor.models.plan import Plan
from monitor.models.reading import Reading

# In seconds: below this, ordinary scheduling delays would pass for silence.
LEAST_PATIENCE: Final = 0.25
# In seconds: the jitter and leap seconds that a judgement by arrivals alone must let pass.
LEAST_DELAY: Final = PATIENCE
# `t` keeps to the caller's clock if it has gone as far, to within this share, over so many seconds.
SAME_RATE: Final = 0.1
SHORTEST_PROOF: Final = 2.0
STEPS_OF_PROOF: Final = 8
CLOCK_DRIFT: Final = 1e-3
ONE_CLOCK: Final = 60.0
"""Channels of a receiver whose times are this close share a clock."""


class Moment(NamedTuple):
    """When samples reach the engine. The first two are on the caller's own clock."""

    now: float = 0.0
    age: float = 0.0
    """How long they may have waited."""
    earliest: float = -inf
    """On the samples' own scale: any from before this are too late to vouch for the present."""


class Clock(NamedTuple):
    """What is known of a channel's timestamps, for another to carry on from."""

    last: float
    interval: float
    least_lag: float


class Arrivals:
    """`patience` is always that which the channel's timestamps suggest."""

    def __init__(self, plan: Plan) -> None:
        self.heard = 0.0
        self.least_lag = nan
        """The least by which `t` has been behind, since it was seen to keep to the clock."""
        self._plan, self._buffering = plan, plan.buffering
        self._came, self._steps = nan, Ring(STEPS_KEPT)
        self._first_now, self._first_t, self._since = nan, nan, 0
        """The caller's time and `t` from which their rates are compared, and the samples since."""

    def take(self, reading: Reading, patience: float, moment: Moment) -> bool:
        """Note this sample. True if it came too late to make the channel ok."""
        now, age, earliest = moment
        # The lag is that of now: `age` is only a limit, and would make a fresh sample seem early.
        came, lag = now - age, now - reading.t
        self._buffering = buffering = max(reading.buffering, self._plan.buffering)
        patience = max(patience, LEAST_PATIENCE) + buffering
        waited = age >= patience
        # A sample that has waited too long makes its channel stale at once, and only once.
        self.heard = now if waited else came
        step, self._came = came - self._came, came
        self._steps.push(step)
        self.least_lag = least = min(self.least_lag + CLOCK_DRIFT * larger(step, 0.0), lag)
        self._compare_rates(now, reading.t)
        behind = lag - least > max(patience, LEAST_DELAY + buffering)
        return waited or behind or reading.t < earliest

    def overdue(self, patience: float, now: float) -> float:
        """By how many seconds the verdict is out of date, if positive."""
        silence, patience = now - self.heard - self._buffering, max(patience, LEAST_PATIENCE)
        # Timestamps in another unit, or a replay, promise more time than arrivals bear out.
        doubted = LEAST_DELAY < silence < patience and not self._plan.interval
        if doubted and (steps := sorted([step for step in self._steps.values if not isnan(step)])):
            shown = patience_for(usual_step(steps), habitual_pause(steps))
            patience = min(patience, max(shown, LEAST_DELAY))
        return silence - patience

    def forget_clock(self) -> None:
        self._first_now = self._first_t = self.least_lag = nan

    def _compare_rates(self, now: float, t: float) -> None:
        self._since += 1
        passed = now - self._first_now
        if isnan(passed) or (passed >= SHORTEST_PROOF and self._since >= STEPS_OF_PROOF):
            if abs(t - self._first_t - passed) <= SAME_RATE * passed:
                self.least_lag = smaller(self.least_lag, now - t)
            self._first_now, self._first_t, self._since = now, t, 0
