"""A channel's time, on two clocks.

`Timeline` follows the samples' own timestamps `t`. It estimates the sampling interval, and tells a
gap, a new pass of the satellite and a clock that has been reset.

`Arrivals` follows the caller's clock, `now`, which matters only in live use. It tells a sample that
came too late to vouch for the present, and a channel that has fallen silent. The two clocks need
share neither an origin nor, in a replay, a rate.

On either clock, the *timeout* is the longest step between two samples that is not a silence.
"""

from bisect import bisect_left, insort
from math import inf, isnan, nan
from typing import Final, NamedTuple

from monitor.models.floats import FlatSample, Ring, larger, smaller
from monitor.models.plan import Plan

ASSUMED_INTERVAL: Final = 1.0
STEPS_KEPT: Final = 32
TIMEOUT_INTERVALS: Final = 2.5
"""The timeout is this many intervals: one lost sample is no silence, and two are."""
# A pause is a source's habit, as between bursts, if it lasts at most so many seconds and three
# pauses are alike to within this ratio.
LONGEST_PAUSE: Final = 10.0
ALIKE: Final = 1.25
LATEST_ARRIVAL: Final = 10.0
"""In intervals. A sample from further back may be the start of a new clock, and not a late one."""
SAMPLES_TO_BELIEVE_A_CLOCK: Final = 3
STEPS_TO_SETTLE: Final = 3
"""An interval that rests on fewer steps may come from an absurd timestamp."""

LEAST_TIMEOUT: Final = 0.25
"""In seconds. Below this, ordinary scheduling delays would pass for silence."""
LEAST_DELAY: Final = TIMEOUT_INTERVALS
"""In seconds. A judgement by arrivals alone must let this much jitter pass, and leap seconds."""
# `t` keeps pace with the caller's clock if it has gone as far, to within this share, over at least
# so many seconds and so many samples.
SAME_RATE: Final = 0.1
RATE_SECONDS: Final = 2.0
RATE_SAMPLES: Final = 8
CLOCK_DRIFT: Final = 1e-3
"""The two clocks may drift apart by this many seconds a second, and no sample seem late for it."""
SAME_CLOCK: Final = 60.0
"""Times within this many seconds are on one clock: two channels' `t`, or `t` and Unix time."""


class Moment(NamedTuple):
    """When samples reach the engine."""

    now: float = 0.0
    """The time on the caller's own clock."""
    age: float = 0.0
    """The most seconds that the samples may have waited by then."""
    earliest: float = -inf
    latest: float = inf
    """A sample whose `t` is outside these two does not vouch for the present."""
    unix_time: float = nan
    """The wall clock, if the caller has one."""


class Timeline:
    """Follows a channel's timestamps."""

    def __init__(self, plan: Plan) -> None:
        self.interval = plan.interval or ASSUMED_INTERVAL
        self.timeout = TIMEOUT_INTERVALS * self.interval
        self.gap = False
        """The last sample ended a silence, or a window that is spread too thin to vouch for."""
        self.long_gap = False
        """The last sample came after more than `pass_gap`, so older ones say nothing of it."""
        self.new_pass = False
        """The last sample has confirmed a long gap before the previous one."""
        self._plan = plan
        self._before_jump = nan
        """If the last sample jumped ahead, the time before it; -inf if it was the first."""
        self._new_clock_t, self._new_clock_count = nan, 0
        """The latest of a run of timestamps from far in the past, and the length of that run."""
        self._start_history()

    def _start_history(self) -> None:
        self.last = nan
        """The timestamp of the last sample."""
        self._pause = 0.0
        self._times = Ring(self._plan.m)
        self._steps = Ring(STEPS_KEPT)
        self._sorted_steps: list[float] = []

    @property
    def is_settled(self) -> bool:
        """Whether there have been enough steps to trust the interval."""
        return len(self._sorted_steps) >= STEPS_TO_SETTLE

    def replan(self, plan: Plan) -> None:
        """Go on under other settings."""
        self._plan = plan
        times = sorted([t for t in self._times.values if not isnan(t)])
        self._times = Ring(plan.m)
        for t in times:
            self._times.push(t)
        self.interval = plan.interval or self.interval
        self._pause = 0.0 if plan.interval else self._pause
        self.timeout = _timeout(self.interval, self._pause)

    def try_restart(self, t: float) -> bool:
        """Take a timestamp from before the last. If it starts a new clock, restart and say so."""
        latest = LATEST_ARRIVAL * (self.interval if self.is_settled else ASSUMED_INTERVAL)
        if self.last - t <= latest:
            return False
        follows = 0 < t - self._new_clock_t <= max(latest, self._plan.pass_gap)
        self._new_clock_t = t
        self._new_clock_count = self._new_clock_count + 1 if follows else 1
        last_was_absurd = t > self._before_jump
        if not (last_was_absurd or self._new_clock_count >= SAMPLES_TO_BELIEVE_A_CLOCK):
            return False
        self._start_history()
        return True

    def advance(self, t: float) -> None:
        """Take the next timestamp, and set `gap`, `long_gap` and `new_pass` for it."""
        plan = self._plan
        step = t - self._times.latest
        if not isnan(step) and (oldest := self._steps.push(step)) != step:
            self._replace_step(oldest, step)
        self._times.push(t)
        if not plan.interval:
            self.interval = min(self.interval, plan.pass_gap)
        self.timeout = _timeout(self.interval, self._pause)

        last = self.last
        silence = t - last > self.timeout
        # A window may span twice its usual time, and any habitual pauses as well.
        widest = 2 * plan.m * self.interval + (plan.m - 1) * max(self._pause - self.interval, 0.0)
        self.gap = silence or t - self._times.oldest > widest
        self.long_gap = t - last > plan.pass_gap
        # A long gap starts a new pass only once a second sample bears it out. Otherwise one
        # absurd timestamp would wipe the model.
        self.new_pass = not self.long_gap and plan.pass_gap < last - self._before_jump < inf
        self._before_jump = -inf if isnan(last) else last if silence or self.long_gap else nan
        self.last = t
        self._new_clock_count = 0

    def _replace_step(self, oldest: float, step: float) -> None:
        if not isnan(oldest):
            self._sorted_steps.pop(bisect_left(self._sorted_steps, oldest))
        insort(self._sorted_steps, step)
        if not self._plan.interval:
            self.interval = _median_step(self._sorted_steps)
            self._pause = _habitual_pause(self._sorted_steps)


class Arrivals:
    """Follows when a channel's samples come, on the caller's clock.

    A sample's *lag* is `now` less its `t`. The least lag is the offset between the two clocks, so
    any more is delay. The `timeout` that the methods take is that of the channel's `Timeline`.
    """

    def __init__(self, plan: Plan) -> None:
        self.silent_since = 0.0
        """Silence counts from this time, which is when the last sample came."""
        self.least_lag = nan
        """It is NaN until `t` has shown the wall clock's time, or kept pace with `now`."""
        self.last_arrival = nan
        self._plan = plan
        self._buffering = plan.buffering
        self._steps = Ring(STEPS_KEPT)
        self._start_now = self._start_t = nan
        """The readings of the two clocks from which their rates are being compared."""
        self._samples_since_start = 0

    def update(self, sample: FlatSample, timeout: float, moment: Moment) -> bool:
        """Note a sample, and return True if it came too late to make the channel ok."""
        now, age, earliest, latest, unix_time = moment
        self._buffering = max(sample.buffering, self._plan.buffering)
        timeout = max(timeout, LEAST_TIMEOUT) + self._buffering
        waited_too_long = age >= timeout
        arrival = now - age
        # A sample that has waited too long makes its channel stale at once, and only once.
        self.silent_since = now if waited_too_long else arrival
        step = arrival - self.last_arrival
        self.last_arrival = arrival
        self._steps.push(step)
        # The lag is that of now: `age` is only a limit, and would make a fresh sample seem early.
        lag = now - sample.t
        if isnan(self.least_lag) and abs(sample.t - unix_time) < SAME_CLOCK:
            self.least_lag = lag  # this is no recording, so it may not choose its pace
        self.least_lag = min(self.least_lag + CLOCK_DRIFT * larger(step, 0.0), lag)
        delayed = lag - self.least_lag > max(timeout, LEAST_DELAY + self._buffering)
        self._compare_rates(now, sample.t)
        return waited_too_long or delayed or not earliest <= sample.t <= latest

    def overdue(self, timeout: float, now: float) -> float:
        """Return the seconds by which the next sample is overdue, or less than 0 if it is not."""
        # A sample from the future was saved on another clock, and vouches for nothing on this one.
        silence = abs(now - self.silent_since) - self._buffering
        timeout = max(timeout, LEAST_TIMEOUT)
        # Timestamps in another unit, or a replay, promise more time than arrivals bear out.
        doubted = LEAST_DELAY < silence < timeout and not self._plan.interval
        if doubted and (steps := sorted([step for step in self._steps.values if not isnan(step)])):
            by_arrivals = _timeout(_median_step(steps), _habitual_pause(steps))
            timeout = min(timeout, max(by_arrivals, LEAST_DELAY))
        return silence - timeout

    def replan(self, plan: Plan) -> None:
        """Go on under other settings."""
        self._plan = plan

    def forget_clock(self) -> None:
        self._start_now = self._start_t = self.least_lag = nan

    def _compare_rates(self, now: float, t: float) -> None:
        """Start to measure the lag, once `t` is seen to keep pace with the caller's clock."""
        self._samples_since_start += 1
        passed = now - self._start_now
        if isnan(passed) or (passed >= RATE_SECONDS and self._samples_since_start >= RATE_SAMPLES):
            if abs(t - self._start_t - passed) <= SAME_RATE * passed:
                self.least_lag = smaller(self.least_lag, now - t)
            self._start_now, self._start_t = now, t
            self._samples_since_start = 0


def _median_step(steps: list[float]) -> float:
    """Return the lower median of these sorted steps."""
    return steps[(len(steps) - 1) // 2]


def _habitual_pause(steps: list[float]) -> float:
    """Return the pause that recurs among these sorted steps, or 0 if none does."""
    if len(steps) >= 3 and steps[-3] <= LONGEST_PAUSE and steps[-2] <= ALIKE * steps[-3]:
        return steps[-3]
    return 0.0


def _timeout(interval: float, pause: float) -> float:
    return max(TIMEOUT_INTERVALS * interval, ALIKE * pause)
