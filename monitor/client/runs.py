"""Which of the many runs on a NATS feed to believe, and how old their events are.

No socket and no clock. A run is believed once its worker has answered a greeting. That answer
held after the question was put, which ties the run's `uptime` to this clock from the safe side.
So no delay, and no copy of an old event, can make a status look fresh.
"""

from collections import deque
from dataclasses import dataclass

from monitor.client.subscription import DRIFT, QUEUED_EVENTS, Dated
from monitor.messages import VALID_FOR, Event
from monitor.wire.nats.subjects import Greeting

DOUBTFUL_AGE = 0.5
"""Seconds. An event that seems older may be dated by a slow answer, or by one long ago."""


@dataclass(slots=True)
class _Run:
    partition: int
    started: float
    """No later than it truly did."""
    measured: float
    sequence: int = 0

    def start(self, now: float) -> float:
        return self.started - DRIFT * (now - self.measured)


class Runs:
    def __init__(self) -> None:
        self.wants_greeting = False
        self._runs: dict[str, _Run] = {}
        self._current: dict[int, str] = {}
        self._strangers: deque[tuple[Event, int, float]] = deque(maxlen=QUEUED_EVENTS)

    def greet(self, greeting: Greeting, asked: float, now: float) -> list[Dated]:
        """Take in an answer. Returns the events that were waiting for it."""
        for answer in greeting.runs:
            new = _Run(answer.partition, asked - answer.uptime, asked)
            name = self._current.get(answer.partition, "")
            if (known := self._runs.get(name)) and name == answer.run:
                known.started, known.measured = max(known.start(asked), new.started), asked
            elif known is None or new.started > known.start(asked):
                self._runs.pop(name, None)
                self._runs[answer.run], self._current[answer.partition] = new, answer.run
        waiting = [each for each in self._strangers if now - each[2] < VALID_FOR]
        self._strangers.clear()
        return [dated for event, number, at in waiting for dated in self.date(event, number, at)]

    def date(self, event: Event, sequence: int, now: float) -> list[Dated]:
        """`sequence` is the server's count of the run's messages."""
        if event.uptime is None:
            return []
        if (run := self._runs.get(event.run or "")) is None:
            self.wants_greeting = True
            self._strangers.append((event, sequence, now))
            return []
        if event.kind != "heartbeat":  # those may overtake, and carry no verdict
            if sequence <= run.sequence:
                return []
            run.sequence = sequence
        born = min(run.start(now) + event.uptime, now)
        self.wants_greeting |= now - born > DOUBTFUL_AGE
        return [(run.partition, event, born)]
