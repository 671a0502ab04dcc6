"""A channel's state. Every change of state is decided here."""

from math import isnan
from typing import Final

from monitor.detect.windows import Windows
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


class Verdict:
    """`ok` only when no reason stands against it."""

    def __init__(self) -> None:
        self.state: State = "unmonitored"
        self.reason: Reason | None = "warming_up"
        self.in_episode = False
        self._is_new = True
        self._withheld: dict[Reason, int] = {}
        """For each reason, the further samples to which it applies."""

    def withhold(self, reason: Reason, samples: int) -> None:
        """The channel cannot be ok on any of its next so many samples."""
        if samples > self._withheld.get(reason, 0):
            self._withheld[reason] = samples

    def withdraw(self, reason: Reason) -> None:
        """Take the verdict back, between two samples."""
        self.state, self.reason, self._is_new = "unmonitored", reason, False

    def step(self, windows: Windows, gap: bool, weak: bool) -> bool:
        """Give the verdict of the latest sample. True if it has changed."""
        best = windows.best
        full = best is not None and not isnan(best.statistic)
        # A quiet window shows that a range has stopped moving, not that it has come back. So an
        # alarm lasts while the signal stays weak.
        self.in_episode = windows.alarm or (self.in_episode and weak and full)
        reason: Reason | None = None
        if windows.suspect or (best is not None and best.model.doubt):
            reason = "model_mismatch"
        elif best is None or best.model.promise is None:
            reason = "learning"
        elif not full:
            reason = "warming_up"
        elif gap:
            reason = "gap"
        elif not best.model.terms.available:
            reason = "insensitive"
        elif weak:
            reason = "weak"
        if self._withheld:
            reason = next(each for each in PRECEDENCE if each == reason or each in self._withheld)
            self._withheld = {each: left - 1 for each, left in self._withheld.items() if left > 1}

        state: State = "ok" if reason is None else "unmonitored"
        if self.in_episode:
            state, reason = "alarm", None
        changed = self._is_new or state != self.state or reason != self.reason
        self.state, self.reason, self._is_new = state, reason, False
        return changed
