"""A worker's counters: those of all its terms together."""

from collections import Counter

from monitor.daemon.metrics import Gauges
from monitor.messages import HeartbeatEvent
from monitor.wire import clock


class Tally:
    def __init__(self) -> None:
        self._past, self._past_alarms = HeartbeatEvent.total([]), 0

    def retire(self, last: Gauges | None) -> None:
        """Keep the counts of a term that has ended, since counters never fall."""
        if last:
            self._past = HeartbeatEvent.total([self._past, last.heartbeat])
            self._past.channels = 0
            self._past_alarms += last.alarms

    def reading(self, current: list[Gauges]) -> Gauges:
        return Gauges(
            at=min((each.at for each in current), default=clock.now()),
            heartbeat=HeartbeatEvent.total([self._past, *(each.heartbeat for each in current)]),
            states=sum((each.states for each in current), Counter()),
            conditions=sum((each.conditions for each in current), Counter()),
            alarms=self._past_alarms + sum(each.alarms for each in current),
            input_age=max((each.input_age for each in current), default=0.0),
            partitions=len(current),
        )
