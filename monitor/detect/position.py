"""The state of a receiver's position. The source finds the position, and here it is judged.

It is `ok` if its protection level is within the alert limit, and `alarm` if the level is beyond.
With no level it is `unmonitored`, and so it is when it is late, disputed or no longer renewed.
"""

from monitor.detect.detector import Detector
from monitor.detect.timing import Arrivals, Moment, Timeline
from monitor.messages import PositionEvent, State
from monitor.models.floats import FlatSample
from monitor.models.plan import Plan
from monitor.samples import Fix


class PositionVerdict:
    """It keeps time for itself, since each position may come with another channel's sample."""

    def __init__(self, receiver: str, plan: Plan) -> None:
        self.latest: PositionEvent | None = None
        self._receiver = receiver
        self._timeline = Timeline(plan)
        self._arrivals = Arrivals(plan)

    def update(
        self, fix: Fix, sample: FlatSample, carrier: Detector, moment: Moment
    ) -> PositionEvent | None:
        """Judge the fix that a sample has brought to its channel. One out of order gives None."""
        if sample.t <= self._timeline.last:
            if not self._timeline.try_restart(sample.t):
                return None
            self._arrivals.forget_clock()
        self._timeline.advance(sample.t)
        came_late = self._arrivals.update(sample, self._timeline.timeout, moment)
        state: State = "unmonitored"
        reason = None
        if fix.latitude is None or fix.longitude is None:
            reason = "no_fix"
        elif fix.protection_level is None or not fix.protection_level > 0:
            reason = "unchecked"
        elif fix.protection_level > carrier.plan.alert_limit:
            state = "alarm"
        elif carrier.verdict.withholds("conflict"):
            reason = "conflict"
        elif came_late or carrier.came_late:
            reason = "stale"
        else:
            state = "ok"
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

    def expire(self, now: float) -> PositionEvent | None:
        """Return the event that takes the position back, if the next one is overdue."""
        latest = self.latest
        if latest is None or (latest.reason == "stale" and latest.latitude is None):
            return None
        if self._arrivals.overdue(self._timeline.timeout, now) <= 0:
            return None
        self.latest = latest.lapsed()
        return self.latest
