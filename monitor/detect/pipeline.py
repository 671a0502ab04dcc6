"""What the engine does with samples and with the passing of time, over all its channels.

`Pipeline._judge_one` is the way of one sample. `ChannelRegistry` finds the detector for it.
"""

from collections.abc import Callable, Iterable
from math import inf, isnan, nan

from monitor.config.config import Config
from monitor.detect import reports
from monitor.detect.detector import Detector
from monitor.detect.intake import RefusedSamples, flatten, is_usable
from monitor.detect.position import PositionVerdict
from monitor.detect.receiver import Receiver
from monitor.detect.registry import ChannelRegistry
from monitor.detect.timing import Moment
from monitor.detect.trace import Point
from monitor.messages import EngineEvent
from monitor.models.floats import CN0, FlatSample, has
from monitor.samples import Block, Fix, Key, Sample


class Pipeline:
    """The loops behind `Engine`.

    They stand apart so that they can be compiled. `Engine` is left to the interpreter, because
    programs may inspect or extend it.
    """

    def __init__(self, config: Config, trace: Callable[[Point], None] | None) -> None:
        self.refused = RefusedSamples()
        self.registry = ChannelRegistry(config, self.refused)
        self.accepted = 0
        self._trace = trace
        self._memory_expires_at = nan
        """When saved models are dropped if their channels have not returned. It happens once."""
        self._disputed_receivers: set[str] = set()
        """Those that have a name in conflict, among the samples that are being judged."""

    def judge(
        self, samples: Iterable[Sample] | Block, moment: Moment, disputed: Iterable[Key]
    ) -> list[EngineEvent]:
        """Judge these samples in order, as `Engine.judge` describes."""
        events: list[EngineEvent] = []
        in_conflict: set[Detector] = set()
        self._disputed_receivers = set()
        for name, channel in disputed:
            self._dispute_position(name, events)
            if (detector := self.registry.get(name, channel)) is not None:
                in_conflict.add(detector)
                detector.verdict.withhold("conflict", detector.plan.m - 1)
                if detector.verdict.state == "ok":
                    events.append(reports.withdraw(detector, "conflict"))
        for sample in flatten(samples, self.refused):
            if not is_usable(sample, self.refused):
                continue
            if sample.is_readings_alone:
                self.accepted += 1
                if receiver := self.registry.receivers.get(sample.receiver):
                    receiver.take_readings(sample, events)
            else:
                detector = self.registry.get(sample.receiver, sample.channel)
                if detector is None:
                    detector = self.registry.open(sample, moment.now)
                elif in_conflict and detector in in_conflict:
                    detector.verdict.withhold("conflict", detector.plan.m)
                if detector is not None:
                    self._judge_one(detector, sample, moment, events)
        return events

    def expire(self, now: float) -> list[EngineEvent]:
        """Turn silent channels stale, and close those that have stayed so for `pass_gap`."""
        registry = self.registry
        size = registry.size
        events: list[EngineEvent] = []
        for name in registry.config.daemon.expected_receivers:
            if name not in registry.receivers:
                registry.open_receiver(name).fall_silent(0.0, events)
        for receiver in list(registry.receivers.values()):
            receiver.announce(events)
            self._expire_receiver(receiver, now, size >= registry.config.max_channels, events)
            if receiver.silent and receiver.is_unwanted:
                registry.drop(receiver)
        if registry.size < size:
            registry.limit_vacant()
        if isnan(self._memory_expires_at):
            self._memory_expires_at = now + self.registry.config.detector.pass_gap
        elif now > self._memory_expires_at:
            self.registry.memory.drop_expired()
            self._memory_expires_at = inf
        return events

    def resume(self, now: float, max_age: float) -> None:
        """Take up a restored state, as `Engine.resume` describes."""
        for receiver in list(self.registry.receivers.values()):
            for detector in list(receiver.channels.values()):
                if not abs(now - detector.arrivals.last_arrival) <= max_age:
                    self.registry.close(detector)
            if not receiver.channels:
                receiver.fall_silent(receiver.last_t, [])
            receiver.resume(now)
        self.registry.limit_vacant()

    def _expire_receiver(
        self, receiver: Receiver, now: float, is_full: bool, events: list[EngineEvent]
    ) -> None:
        if receiver.position is not None and (lapse := receiver.position.expire(now)):
            events.append(lapse)
        are_all_overdue = bool(receiver.channels)
        for detector in list(receiver.channels.values()):
            overdue = detector.arrivals.overdue(detector.timeline.timeout, now)
            are_all_overdue = are_all_overdue and overdue > 0
            # Names that came once and never again must not keep real channels out for long.
            in_the_way = is_full and not detector.timeline.is_settled
            if overdue > 0 and not detector.is_stale:
                events.append(reports.turn_stale(detector))
            elif overdue > (0.0 if in_the_way else detector.plan.pass_gap):
                self.registry.close(detector)
        # Until its interval is known, a slow receiver turns stale between any two epochs.
        is_known = receiver.has_interval or not receiver.channels
        expected = self.registry.config.daemon.expected_receivers
        if are_all_overdue and (is_known or receiver.name in expected):
            receiver.fall_silent(receiver.last_t, events)

    def _judge_one(
        self, detector: Detector, sample: FlatSample, moment: Moment, events: list[EngineEvent]
    ) -> None:
        receiver = self.registry.receivers[sample.receiver]
        if has(sample.carried, CN0):
            receiver.assign_epoch(detector, sample, events)
        if not detector.admit(sample, self.refused):
            return
        receiver.assign_round(detector, sample, events)
        changed = detector.update(sample, moment)
        self.accepted += 1
        receiver.count(detector, sample, events)
        if detector.tests.take_bounds_changed() and (bounds := reports.bounds_event(detector)):
            events.append(bounds)
        if changed:
            events.append(reports.alarm_event(detector))
        if sample.position is not None and not detector.plan.no_position:
            self._judge_position(sample.position, sample, detector, moment, events)
        if self._trace is not None:
            self._trace(reports.point(detector, sample))

    def _judge_position(
        self,
        fix: Fix,
        sample: FlatSample,
        carrier: Detector,
        moment: Moment,
        events: list[EngineEvent],
    ) -> None:
        receiver = self.registry.receivers[sample.receiver]
        if receiver.position is None:
            receiver.position = PositionVerdict(receiver.name, carrier.plan)
        if receiver.name in self._disputed_receivers:
            self._dispute_position(receiver.name, events)
        is_spoofed = bool(receiver.finding.accusations)
        if event := receiver.position.update(fix, sample, carrier, moment, is_spoofed):
            events.append(event)

    def _dispute_position(self, name: str, events: list[EngineEvent]) -> None:
        """Whichever of its names is in conflict, a receiver's position may be the other's."""
        self._disputed_receivers.add(name)
        receiver = self.registry.receivers.get(name)
        if receiver and receiver.position and (event := receiver.position.dispute()):
            events.append(event)
