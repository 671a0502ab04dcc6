"""What the engine does with samples, and with the passing of time."""

from collections.abc import Callable, Iterable
from math import inf, isnan, nan

from monitor.config.config import Config
from monitor.detect import intake, reports
from monitor.detect.arrivals import Moment
from monitor.detect.detector import Detector
from monitor.detect.refusal import Key, Refusals
from monitor.detect.roster import Roster
from monitor.detect.trace import Point
from monitor.messages import AlarmEvent, EngineEvent
from monitor.models.reading import CN0, Reading
from monitor.samples import Block, Sample


class Judge:
    """The loops behind `Engine`, which is left to the interpreter for its callers' sake."""

    def __init__(self, config: Config, trace: Callable[[Point], None] | None) -> None:
        self.refusals = refusals = Refusals()
        self.roster, self.accepted = Roster(config, refusals), 0
        self._trace, self._let_go_at = trace, nan

    def take(
        self, samples: Iterable[Sample] | Block, moment: Moment, disputed: Iterable[Key]
    ) -> list[EngineEvent]:
        events: list[EngineEvent] = []
        claimed: set[Detector] = set()
        for receiver, channel in disputed:
            if (detector := self.roster.get(receiver, channel)) is not None:
                claimed.add(detector)
                detector.verdict.withhold("conflict", detector.plan.m - 1)
                if detector.verdict.state == "ok":
                    detector.verdict.withdraw("conflict")
                    events.append(reports.alarm_event(detector))
        for reading in intake.readings(samples, self.refusals):
            if intake.is_usable(reading, self.refusals):
                detector = self.roster.get(reading.receiver, reading.channel)
                if detector is None:
                    detector = self.roster.open(reading)
                elif claimed and detector in claimed:
                    detector.verdict.withhold("conflict", detector.plan.m)
                if detector is not None:
                    self._step(detector, reading, moment, events)
        return events

    def tend(self, now: float) -> list[EngineEvent]:
        roster = self.roster
        is_full = roster.size >= roster.config.max_channels
        events: list[EngineEvent] = []
        for receiver in list(roster.receivers.values()):
            before = len(events)
            for detector in list(receiver.channels.values()):
                overdue = detector.arrivals.overdue(detector.timeline.patience, now)
                # Names that came once and never again must not keep real channels out for long.
                in_the_way = is_full and not detector.timeline.is_settled
                if overdue > 0 and detector.verdict.reason != "stale":
                    events.append(turn_stale(detector))
                elif overdue > (0.0 if in_the_way else detector.plan.pass_gap):
                    roster.forget(detector)
            # Until its interval is known, a slow receiver turns stale between any two epochs.
            if len(events) > before and receiver.paced:
                channels = receiver.channels.values()
                if all(each.verdict.reason == "stale" for each in channels):
                    receiver.fall_silent(max(each.timeline.last for each in channels), events)
        if isnan(self._let_go_at):
            self._let_go_at = now + roster.config.detector.pass_gap
        elif now > self._let_go_at:
            roster.memory.let_go()
            self._let_go_at = inf
        return events

    def _step(
        self, detector: Detector, reading: Reading, moment: Moment, events: list[EngineEvent]
    ) -> None:
        receiver, pooled = self.roster.receivers[reading.receiver], reading.carries(CN0)
        if pooled:
            receiver.expect(detector, reading.t, events)
        if not detector.admits(reading, self.refusals):
            return
        changed = detector.step(reading, moment)
        self.accepted += 1
        receiver.hear(detector, reading.t, events)
        if pooled:
            receiver.count(detector)
        if detector.windows.take_news() and (bounds := reports.bounds_event(detector)):
            events.append(bounds)
        if changed:
            events.append(reports.alarm_event(detector))
        if self._trace is not None:
            self._trace(reports.point(detector, reading))


def turn_stale(detector: Detector) -> AlarmEvent:
    """It stays so until its window is all new."""
    detector.verdict.withdraw("stale")
    detector.verdict.withhold("stale", detector.plan.m - 1)
    return reports.alarm_event(detector)
