"""One channel's timestamps: its sampling interval, and what a step in time means."""

import math
from collections import deque
from statistics import median_low
from typing import Literal

from monitor.detect.refusal import SampleRefusedError

Step = Literal["next", "gap", "time_reset", "new_pass"]

# In intervals. With timestamps that jitter by 0.15, a lost sample still shows as a gap.
SHORTEST_STEP, LONGEST_STEP = 0.6, 1.7
# Further back than this, a sample may be the start of a new clock rather than a late one.
LATEST_ARRIVAL = 10
SAMPLES_TO_BELIEVE_A_CLOCK = 3
STEPS_TO_SETTLE = 15
ASSUMED_INTERVAL = 1.0


class Timeline:
    """Follows a channel's clock.

    A step strictly between `shortest` and `longest` is routine: the caller may set `last`
    itself. Any other goes to `advance`.
    """

    __slots__ = (
        "_before_jump", "_given", "_m", "_pass_gap", "_rival", "_rival_count", "_steps",
        "_unsettled", "interval", "last", "longest", "pass_ended", "shortest",
    )  # fmt: skip

    def __init__(self, m: int, pass_gap: float, interval: float | None = None) -> None:
        self._m, self._pass_gap, self._given = m, pass_gap, interval
        self.interval = interval or ASSUMED_INTERVAL
        self.last = self.pass_ended = -math.inf
        self.shortest = self.longest = 0.0
        self._steps: deque[float] = deque(maxlen=STEPS_TO_SETTLE)
        self._unsettled = STEPS_TO_SETTLE
        self._before_jump: float | None = None  # set while `last` rests on one sample's word
        self._rival, self._rival_count = 0.0, 0

    def advance(self, t: float) -> Step:
        """Accept `t` and say how it follows the last time, or refuse it."""
        if not math.isfinite(t):
            raise SampleRefusedError("not_finite", f"t is {t}")
        if t == self.last:
            raise SampleRefusedError("duplicate", f"t = {t} came twice")
        # Whatever is decided now, the next steps get a close look too.
        self.shortest = self.longest = 0.0
        step = self._forward(t) if t > self.last else self._backward(t)
        self.last, self._rival_count = t, 0
        if step != "next":
            self._unsettled = STEPS_TO_SETTLE
        elif self._unsettled:
            self._unsettled -= 1
        else:
            self.shortest = SHORTEST_STEP * self.interval
            self.longest = LONGEST_STEP * self.interval
        return step

    def _forward(self, t: float) -> Step:
        if self.last == -math.inf:
            self._before_jump = self.last
            return "next"
        step, earlier_interval = t - self.last, self.interval
        self._steps.append(step)
        self.interval = self._given or min(median_low(self._steps), self._pass_gap)
        longest = LONGEST_STEP * self.interval
        before, self._before_jump = self._before_jump, self.last if step > longest else None
        # A long gap starts a new pass only once a second sample bears it out. Otherwise one
        # absurd timestamp would wipe the model, and a standing threat be learned as normal.
        if before is not None and step <= self._pass_gap < self.last - before < math.inf:
            self.pass_ended = before
            return "new_pass"
        if step > longest:
            return "gap"
        if step <= SHORTEST_STEP * self.interval:
            self._unsettled = STEPS_TO_SETTLE
        if self.interval < earlier_interval:
            # A step that is still inside the window may be a gap by the shorter interval.
            in_window = list(self._steps)[::-1][: self._m - 1]
            if any(longest < old <= LONGEST_STEP * earlier_interval for old in in_window):
                return "gap"
        return "next"

    def _backward(self, t: float) -> Step:
        # An interval that rests on a step or two may itself come from an absurd timestamp.
        latest = LATEST_ARRIVAL * (self.interval if len(self._steps) > 2 else ASSUMED_INTERVAL)
        if self.last - t > latest:
            follows_rival = 0 < t - self._rival <= max(latest, self._pass_gap)
            self._rival, self._rival_count = t, self._rival_count + 1 if follows_rival else 1
            last_was_absurd = self._before_jump is not None and t > self._before_jump
            if last_was_absurd or self._rival_count >= SAMPLES_TO_BELIEVE_A_CLOCK:
                self._before_jump = None
                self._steps.clear()  # they may hold the absurd step, or another clock's rate
                return "time_reset"
        raise SampleRefusedError("late", f"t = {t} came after t = {self.last}")
