"""For how long a receiver's position was protected, and to how many metres.

A position stands until the next epoch. If that epoch is missing, it stands for one interval, and
the rest of the gap is unprotected. The interval is the median step in a batch of positions, so a
gap at the very start is not taken for the rate.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import median_low

from monitor.detect.timing import ASSUMED_INTERVAL, STEPS_TO_SETTLE
from monitor.messages import PositionEvent
from monitor.views.record.course import Course, Stay
from monitor.views.record.track import SILENT
from monitor.views.text import rounded_up

BATCH = 32
LONGEST_STEP = 1.75
"""In intervals. Jitter stays below this, and a missing epoch does not."""


@dataclass(frozen=True, slots=True)
class Protection:
    """Of a whole recording."""

    shares: dict[str, float]
    """Of the time, the largest first: `ok`, `alarm`, a reason for being unmonitored, or SILENT."""
    typical_level: float | None
    worst_level: float | None
    """The median over the time that was ok, and the largest in it. None if there was none."""
    alert_limit: float | None
    """The latest."""

    @property
    def share(self) -> float:
        return self.shares.get("ok", 0.0)


class PositionRecorder:
    """Takes one receiver's positions. Without a course, its size does not follow their number."""

    def __init__(self, drawn: bool) -> None:
        self.course = Course() if drawn else None
        self._pending: list[PositionEvent] = []
        self._interval = ASSUMED_INTERVAL
        self._seconds: dict[str, float] = defaultdict(float)
        """By condition."""
        self._seconds_at_level: dict[float, float] = defaultdict(float)
        """While ok. The levels have three digits, so there are few."""
        self._alert_limit: float | None = None
        self._had_fix = False

    def add(self, event: PositionEvent) -> None:
        pending = self._pending
        if pending and event.t == pending[-1].t:
            return  # a journal's lapse, which shows as the gap that follows
        if len(pending) > 1 and pending[-2].t < event.t < pending[-1].t:
            pending.pop()  # a stray timestamp
        pending.append(event)
        if len(pending) > BATCH:
            self._revise_interval()
            # Two stay behind, as the later may yet prove a stray.
            for each, following in pairwise(pending[:-1]):
                self._take(each, following.t)
            del pending[:-2]

    def finish(self, length: float) -> Protection | None:
        """End a recording of so many seconds. None if there never was a position."""
        self._revise_interval()
        for each, following in pairwise([*self._pending, None]):
            if each:
                self._take(each, following.t if following else each.t)
        self._pending.clear()
        covered = sum(self._seconds.values())
        if not (self._had_fix and covered):
            return None
        seconds = dict(self._seconds)
        # The channels and the position each estimate how long their last epoch lasted.
        if length - covered > self._interval / 2:
            seconds[SILENT] = length - covered
        total = sum(seconds.values())
        longest_first = sorted(seconds, key=lambda condition: -seconds[condition])
        shares = {condition: seconds[condition] / total for condition in longest_first}
        worst = max(self._seconds_at_level, default=None)
        return Protection(
            shares, weighted_quantile(self._seconds_at_level, 0.5), worst, self._alert_limit
        )

    def _revise_interval(self) -> None:
        steps = [b.t - a.t for a, b in pairwise(self._pending) if b.t > a.t]
        if len(steps) >= STEPS_TO_SETTLE:
            self._interval = median_low(steps)
        else:  # these few may all be gaps
            self._interval = min([self._interval, *steps])

    def _take(self, event: PositionEvent, following: float) -> None:
        in_step = 0 < following - event.t <= LONGEST_STEP * self._interval
        stay = Stay.of(event, event.t, following if in_step else event.t + self._interval)
        length = stay.end - stay.start
        self._seconds[stay.condition] += length
        if stay.state == "ok" and stay.level is not None:
            self._seconds_at_level[rounded_up(stay.level)] += length
        self._alert_limit = event.alert_limit or self._alert_limit
        self._had_fix |= stay.place is not None
        if self.course:
            self.course.add(stay)


def weighted_quantile(weights: dict[float, float], share: float) -> float | None:
    """The least value that has this share of the weight at or below it. None of no values."""
    values = sorted(weights)
    below = list(accumulate(weights[value] for value in values))
    return next(
        (v for v, sum_ in zip(values, below, strict=True) if sum_ >= share * below[-1]), None
    )
