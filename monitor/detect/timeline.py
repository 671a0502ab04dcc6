"""A channel's timestamps: its sampling interval, and what a step in time means."""

from bisect import bisect_left, insort
from math import inf, isnan, nan
from typing import Final

from monitor.models.history import Ring
from monitor.models.plan import Plan

ASSUMED_INTERVAL: Final = 1.0
STEPS_KEPT: Final = 32
# In intervals: one lost sample is no silence, and two are.
PATIENCE: Final = 2.5
# A pause is a source's habit, as between bursts, if it is short and three are about as long.
LONGEST_PAUSE: Final = 10.0
ALIKE: Final = 1.25
# In intervals. Further back, a sample may be the start of a new clock rather than a late one.
LATEST_ARRIVAL: Final = 10.0
SAMPLES_TO_BELIEVE_A_CLOCK: Final = 3
# An interval that rests on fewer may come from an absurd timestamp.
STEPS_TO_SETTLE: Final = 3


def usual_step(steps: list[float]) -> float:
    """Of sorted steps."""
    return steps[(len(steps) - 1) // 2]


def habitual_pause(steps: list[float]) -> float:
    """Of sorted steps; 0 if there is none."""
    if len(steps) >= 3 and steps[-3] <= LONGEST_PAUSE and steps[-2] <= ALIKE * steps[-3]:
        return steps[-3]
    return 0.0


def patience_for(interval: float, pause: float) -> float:
    """The longest step that is no silence."""
    return max(PATIENCE * interval, ALIKE * pause)


class Timeline:
    """Follows a channel's clock."""

    def __init__(self, plan: Plan) -> None:
        self.last = nan
        self.interval = plan.interval or ASSUMED_INTERVAL
        self.patience = PATIENCE * self.interval
        self.gap = False
        """The last sample ended a silence, or a window that is spread too thin to vouch for."""
        self.long_gap = False
        """It came so much later that the window's older samples say nothing of it."""
        self.new_pass = False
        self._plan, self._pause = plan, 0.0
        self._times, self._steps = Ring(plan.m), Ring(STEPS_KEPT)
        self._sorted_steps: list[float] = []
        self._before_jump = nan
        """Set while `last` rests on one sample's word."""
        self._rival, self._rival_count = nan, 0

    @property
    def is_settled(self) -> bool:
        return len(self._sorted_steps) >= STEPS_TO_SETTLE

    def resume(self, last: float, interval: float) -> None:
        self.last, self.interval = last, self._plan.interval or interval
        self.patience = PATIENCE * self.interval

    def restart(self, t: float) -> bool:
        """Whether a sample that is not after the last starts a new clock."""
        latest = LATEST_ARRIVAL * (self.interval if self.is_settled else ASSUMED_INTERVAL)
        if self.last - t <= latest:
            return False
        follows = 0 < t - self._rival <= max(latest, self._plan.pass_gap)
        self._rival, self._rival_count = t, self._rival_count + 1 if follows else 1
        last_was_absurd = t > self._before_jump
        if not (last_was_absurd or self._rival_count >= SAMPLES_TO_BELIEVE_A_CLOCK):
            return False
        self.last, self._times, self._pause = nan, Ring(self._plan.m), 0.0
        self._steps, self._sorted_steps = Ring(STEPS_KEPT), []
        return True

    def advance(self, t: float) -> None:
        plan, last, step = self._plan, self.last, t - self._times.latest
        if not isnan(step) and (oldest := self._steps.push(step)) != step:
            self._replace_step(oldest, step)
        self._times.push(t)
        if not plan.interval:
            self.interval = min(self.interval, plan.pass_gap)
        self.patience = patience_for(self.interval, self._pause)
        widest = 2 * plan.m * self.interval + (plan.m - 1) * max(self._pause - self.interval, 0.0)
        silence, self.long_gap = t - last > self.patience, t - last > plan.pass_gap
        self.gap = silence or t - self._times.oldest > widest
        # A long gap starts a new pass only once a second sample bears it out. Otherwise one
        # absurd timestamp would wipe the model.
        self.new_pass = not self.long_gap and plan.pass_gap < last - self._before_jump < inf
        self._before_jump = -inf if isnan(last) else last if silence or self.long_gap else nan
        self.last, self._rival_count = t, 0

    def _replace_step(self, oldest: float, step: float) -> None:
        steps = self._sorted_steps
        if not isnan(oldest):
            steps.pop(bisect_left(steps, oldest))
        insort(steps, step)
        if not self._plan.interval:
            self.interval, self._pause = usual_step(steps), habitual_pause(steps)
