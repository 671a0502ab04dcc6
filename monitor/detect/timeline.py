"""Each channel's timestamps: its sampling interval, and what a step in time means."""

from typing import NamedTuple

import numpy as np

from monitor.config.detector import Settings
from monitor.models.rows import Flags, Floats, Integers, Rows, push

ASSUMED_INTERVAL = 1.0
STEPS_KEPT = 32
# In intervals: one lost sample is no silence, and two are.
PATIENCE = 2.5
# A pause is a source's habit, as between bursts, if it is short and three are about as long.
LONGEST_PAUSE, ALIKE = 10.0, 1.25
# In intervals. Further back, a sample may be the start of a new clock rather than a late one.
LATEST_ARRIVAL = 10
SAMPLES_TO_BELIEVE_A_CLOCK = 3


class Pace(NamedTuple):
    """NaN and 0 while there is no step to tell by."""

    interval: Floats
    pause: Floats

    @classmethod
    def of(cls, times: Floats) -> "Pace":
        """From rows of times, of which the oldest may be NaN."""
        times = times[:, -STEPS_KEPT - 1 :]
        steps = times[:, 1:] - times[:, :-1]
        steps.sort()
        known, each = (steps == steps).sum(axis=1), np.arange(len(steps))
        second, third = steps[each, known - 2], steps[each, known - 3]
        habit = (third <= LONGEST_PAUSE) & (second <= ALIKE * third)
        return cls(steps[each, (known - 1) // 2], np.where(habit, third, 0.0))

    @property
    def patience(self) -> Floats:
        """The longest step that is no silence."""
        return np.maximum(PATIENCE * self.interval, ALIKE * self.pause)


class Steps(NamedTuple):
    """How each sample follows its channel's last."""

    gap: Flags
    """It ends a silence, or the window that it ends is spread too thin to vouch for."""
    long_gap: Flags
    """It comes so much later that the window's older samples say nothing of it."""
    new_pass: Flags


class Timeline(Rows):
    """Follows each channel's clock."""

    def __init__(self, settings: Settings) -> None:
        self.last = np.full(1, np.nan)
        self.interval = np.full(1, settings.interval or ASSUMED_INTERVAL)
        self.patience = PATIENCE * self.interval
        self._times = np.full((1, max(STEPS_KEPT + 1, settings.m)), np.nan)
        self._before_jump = np.full(1, np.nan)
        """Set while `last` rests on one sample's word."""
        self._rival, self._rival_count = np.full(1, np.nan), np.zeros(1, np.intp)
        super().__init__()
        self._settings = settings

    def is_settled(self, rows: Integers) -> Flags:
        """An interval that rests on a step or two may come from an absurd timestamp."""
        settled: Flags = ~np.isnan(self._times[rows, -4])
        return settled

    def resume(self, row: int, last: float, interval: float) -> None:
        self.last[row], self.interval[row] = last, self._settings.interval or interval
        self.patience[row] = PATIENCE * self.interval[row]

    def restart(self, rows: Integers, t: Floats) -> Flags:
        """Of samples that are not after their channel's last, which start a new clock."""
        settled, last = self.is_settled(rows), self.last[rows]
        latest = LATEST_ARRIVAL * np.where(settled, self.interval[rows], ASSUMED_INTERVAL)
        far, since = last - t > latest, t - self._rival[rows]
        follows = (since > 0) & (since <= np.maximum(latest, self._settings.pass_gap))
        count = self._rival_count[rows] * follows + 1
        self._rival[rows[far]], self._rival_count[rows[far]] = t[far], count[far]
        last_was_absurd = t > self._before_jump[rows]
        restarts: Flags = far & (last_was_absurd | (count >= SAMPLES_TO_BELIEVE_A_CLOCK))
        self._times[rows[restarts]] = self.last[rows[restarts]] = np.nan
        return restarts

    def advance(self, rows: Integers, t: Floats) -> Steps:
        settings, last = self._settings, self.last[rows]
        times = push(self._times, rows, t)[:, 1:]
        if settings.interval:
            pace = Pace(self.interval[rows], np.zeros(len(t)))
        else:
            interval, pause = Pace.of(times)
            interval = np.where(np.isnan(interval), self.interval[rows], interval)
            pace = Pace(np.minimum(interval, settings.pass_gap), pause)
        step, span, patience = t - last, t - times[:, -settings.m], pace.patience
        silence = step > patience
        spread = span > 2 * settings.m * pace.interval + (settings.m - 1) * (
            pace.pause - pace.interval
        ).clip(0)
        # A long gap starts a new pass only once a second sample bears it out. Otherwise one
        # absurd timestamp would wipe the model.
        jump = last - self._before_jump[rows]
        new_pass = (step <= settings.pass_gap) & (jump > settings.pass_gap) & (jump < np.inf)
        long_gap = step > settings.pass_gap
        before = np.where(silence | long_gap, last, np.nan)
        self._before_jump[rows] = np.where(np.isnan(last), -np.inf, before)
        self.last[rows], self.interval[rows], self.patience[rows] = t, pace.interval, patience
        self._rival_count[rows] = 0
        return Steps(silence | spread, long_gap, new_pass)
