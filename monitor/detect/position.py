"""The state of a receiver's position. The source finds the position, and here it is judged.

It is `ok` if its protection level is within the alert limit, and `alarm` if the level is beyond,
or if any of the receiver's signals is suspected of spoofing.
With no level it is `unmonitored`, and so it is when it is late, disputed or no longer renewed.
"""

from typing import Final

from monitor.detect.detector import Detector
from monitor.detect.timing import ASSUMED_INTERVAL, TIMEOUT_INTERVALS, Arrivals, Moment, Timeline
from monitor.messages import PositionEvent, State
from monitor.models.floats import FlatSample
from monitor.models.plan import Plan
from monitor.samples import Fix

POSITION: Final = ""
"""Stands for the position where a channel's name is expected. No channel can have this name."""
_FIRST_TIMEOUT: Final = TIMEOUT_INTERVALS * ASSUMED_INTERVAL


class PositionVerdict:
    """It keeps time for itself, since each position may come with another channel's sample.

    That channel is the position's *carrier*.
    """

    def __init__(self, receiver: str, plan: Plan) -> None:
        self.latest: PositionEvent | None = None
        self._receiver = receiver
        self.plan = plan
        self._timeline = Timeline(plan)
        self._arrivals = Arrivals(plan)
        self._timeout = _FIRST_TIMEOUT
        self._disputed_positions = 0
        """How many more positions are withheld for a conflict."""

    def update(
        self, fix: Fix, sample: FlatSample, carrier: Detector, moment: Moment, is_spoofed: bool
    ) -> PositionEvent | None:
        """Judge the fix that a sample has brought to its channel. One out of order gives None."""
        is_reset = carrier.verdict.withholds("time_reset")
        if sample.t <= self._timeline.last:
            if is_reset and sample.t < self._timeline.last:  # the carrier has seen enough of it
                self._timeline = Timeline(self.plan)
            elif not self._timeline.try_restart(sample.t):
                return None
            self._arrivals.forget_clock()
            is_reset = True
        self._timeline.advance(sample.t)
        self._timeout = self._find_timeout(carrier.timeline)
        came_late = self._arrivals.update(sample, self._timeout, moment)
        state: State = "unmonitored"
        reason = None
        if fix.latitude is None or fix.longitude is None:
            reason = "no_fix"
        elif is_spoofed:  # false ranges agree with each other, so the level is no guide
            state, reason = "alarm", "spoofing"
        elif fix.protection_level is None:
            reason = "unchecked"
        elif fix.protection_level > carrier.plan.alert_limit:
            state = "alarm"
        elif self._disputed_positions:
            reason = "conflict"
        elif came_late or carrier.came_late:
            reason = "stale"
        elif is_reset:
            reason = "time_reset"
        else:
            state = "ok"
        self._disputed_positions = max(self._disputed_positions - 1, 0)
        self.latest = PositionEvent(
            t=sample.t,
            receiver=self._receiver,
            latitude=fix.latitude,
            longitude=fix.longitude,
            height=fix.height,
            protection_level=fix.protection_level,
            state=state,
            reason=reason,
            alert_limit=carrier.plan.alert_limit,
            satellites=fix.satellites,
        )
        return self.latest

    def replan(self, plan: Plan) -> None:
        """Go on under other settings. The caller withdraws what the old ones have judged."""
        self.plan = plan
        self._timeline.replan(plan)
        self._arrivals.replan(plan)

    def dispute(self) -> PositionEvent | None:
        """Withhold ok for a window, as two sources claim the receiver. Return any change."""
        self._disputed_positions = self.plan.m
        if self.latest is None or self.latest.state != "ok":
            return None
        self.latest = self.latest.model_copy(update={"state": "unmonitored", "reason": "conflict"})
        return self.latest

    def expire(self, now: float) -> PositionEvent | None:
        """Return the event that takes the position back, if the next one is overdue."""
        return self.withdraw() if self._arrivals.overdue(self._timeout, now) > 0 else None

    def withdraw(self) -> PositionEvent | None:
        """Return the event that takes the position back, unless that has been done."""
        latest = self.latest
        if latest is None or (latest.reason == "stale" and latest.latitude is None):
            return None
        self.latest = latest.lapsed()
        return self.latest

    def _find_timeout(self, carrier: Timeline) -> float:
        """Return the longest silence for which the latest position stands.

        A position has no window to fill, so it can be ok before its interval is known, when one
        long step would pass for the interval. Nor may it outlast the samples that bring it.
        """
        timeout = self._timeline.timeout
        if not (self._timeline.is_settled or self.plan.interval):
            timeout = min(timeout, _FIRST_TIMEOUT)
        return min(timeout, carrier.timeout) if carrier.is_settled else timeout
