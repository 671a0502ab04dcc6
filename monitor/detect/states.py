"""A channel's verdict: its state, and the reason if it is unmonitored. Every change is made here.

A channel is in `alarm` if a window has raised one, or if a suspicion of spoofing covers it. That
holds whatever else is wrong. It is `ok` if no reason stands against that, and `unmonitored` if one
does. Most reasons follow from the windows as they are now. Others come from one event, such as a
late sample, and *withhold* ok until the samples that it touched have left the window.
"""

from math import isnan
from typing import Final

from monitor.detect.metrics import MetricTests
from monitor.messages import Reason, State

# The reasons against `ok`. Where several apply, the first is given.
PRECEDENCE: Final[tuple[Reason, ...]] = (
    "conflict",
    "stale",
    "model_mismatch",
    "learning",
    "time_reset",
    "warming_up",
    "gap",
    "insensitive",
    "weak",
)


class ChannelVerdict:
    """The state machine of one channel."""

    def __init__(self) -> None:
        self.state: State = "unmonitored"
        self.reason: Reason | None = "warming_up"
        self.in_episode = False
        """An alarm stood at the last sample. This outlasts a `withdraw`, which `state` does not."""
        self._announced = False
        """An event has given the channel's state. Its first verdict always counts as a change."""
        self._withheld: dict[Reason, int] = {}
        """For each reason, the number of further samples to which it applies."""

    def withhold(self, reason: Reason, samples: int) -> None:
        """Keep the channel from being ok for its next `samples` samples."""
        if samples > self._withheld.get(reason, 0):
            self._withheld[reason] = samples

    def withholds(self, reason: Reason) -> bool:
        """Whether this reason kept the latest sample from being ok, or will the next."""
        return self.reason == reason or reason in self._withheld

    def withdraw(self, reason: Reason) -> None:
        """Make the channel unmonitored now, between two samples. The caller announces it."""
        self.state, self.reason = "unmonitored", reason
        self._announced = True

    def update(self, tests: MetricTests, gap: bool, weak: bool, is_accused: bool) -> bool:
        """Give the verdict of the latest sample, and return True if it has changed."""
        best = tests.deciding
        full = best is not None and not isnan(best.statistic)
        # A quiet window shows that a range has stopped moving, not that it has come back. So an
        # alarm lasts while the signal stays weak.
        self.in_episode = tests.alarm or (self.in_episode and weak and full)
        reason: Reason | None = None
        if tests.suspect or (tests.best is not None and tests.best.model.mismatch):
            reason = "model_mismatch"
        elif best is None or best.model.promise is None:
            reason = "learning"
        elif not full:
            reason = "warming_up"
        elif gap or tests.code_untested:
            reason = "gap"
        elif not best.model.test.available:
            reason = "insensitive"
        elif weak:
            reason = "weak"
        if self._withheld:
            reason = next(each for each in PRECEDENCE if each == reason or each in self._withheld)
            self._withheld = {each: left - 1 for each, left in self._withheld.items() if left > 1}

        state: State = "ok" if reason is None else "unmonitored"
        if self.in_episode or is_accused:
            state, reason = "alarm", None
        changed = not self._announced or state != self.state or reason != self.reason
        self.state, self.reason = state, reason
        self._announced = True
        return changed
