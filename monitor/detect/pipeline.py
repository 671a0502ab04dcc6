"""What the engine does with samples and with the passing of time, over all its channels.

`Pipeline._judge_one` is the way of one sample. `ChannelRegistry` finds the detector for it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from math import inf, isnan, nan

from monitor.config.config import Config
from monitor.config.detector import Settings
from monitor.config.nominal import Saved, SavedNominal, SavedSky
from monitor.detect import reports
from monitor.detect.detector import Detector
from monitor.detect.intake import RefusedSamples, flatten, is_usable
from monitor.detect.memory import ChannelRecord, Memory, outlasts_silence
from monitor.detect.position import PositionVerdict
from monitor.detect.receiver import Receiver
from monitor.detect.timing import SAME_CLOCK, Moment
from monitor.detect.trace import Point
from monitor.errors import SettingError
from monitor.messages import EngineEvent
from monitor.models.floats import CN0, NO_METRIC, SAM, FlatSample, has
from monitor.models.plan import Plan
from monitor.models.promise import given_promise
from monitor.samples import METRICS, Block, Fix, Key, Sample, is_valid_name


def check_settings(config: Config) -> dict[Settings, Plan]:
    """Return a plan for all settings. Raise SettingError if no threshold can be found for some."""
    return {settings: Plan(settings) for settings in config.all_settings()}


class ChannelRegistry:
    """Opens, reconfigures and closes channels. `memory` has what is known of those not open."""

    def __init__(self, config: Config, refused: RefusedSamples) -> None:
        self._plans = check_settings(config)
        self.config = config
        self.memory = Memory(config)
        self.receivers: dict[str, Receiver] = {}
        self.size = 0
        self._refused = refused

    def get(self, receiver: str, channel: str) -> Detector | None:
        found = self.receivers.get(receiver)
        return None if found is None else found.channels.get(channel)

    def detectors(self) -> list[Detector]:
        return [each for receiver in self.receivers.values() for each in receiver.channels.values()]

    def open(self, sample: FlatSample) -> Detector | None:
        """Open the channel of this sample. If it may not, refuse the sample and return None."""
        if not self._may_open(sample):
            return None
        plan = _plan(self.config, sample.key, self._plans)
        saved = self.memory.take_valid(sample.key, sample.t, plan.pass_gap)
        # A better metric that was saved must not be replaced by a worse one while it is suspected.
        offered = METRICS[sample.best :] if plan.metric is None else METRICS
        lacking = [each for each in saved if each.metric not in offered]
        if any(map(outlasts_silence, lacking)):
            self.memory.keep(sample.key, saved)
            self._refused.add("no_metric", sample.key, f"the sample has no {lacking[0].metric}")
            return None
        clock = self.memory.take_clock(sample.receiver)
        if receiver := self.receivers.get(sample.receiver):
            clock = next(iter(receiver.channels.values())).clock()
        else:
            whole = _plan(self.config, (sample.receiver, ""), self._plans)
            receiver = self.receivers[sample.receiver] = Receiver(sample.receiver, whole)
            if sky := self.memory.take_sky(sample.receiver):
                receiver.restore_sky(sky)
        saved = [each for each in saved if each not in lacking]
        detector = self._add(sample.key, plan, saved, is_learned=not (plan.model or sample.model))
        # A new channel of a source that has fallen behind is as late as the others.
        if clock and abs(sample.t - clock.last) < SAME_CLOCK:
            detector.arrivals.least_lag = clock.least_lag
        self.size += 1
        return detector

    def close(self, detector: Detector) -> None:
        """Close a channel, and its receiver if that has no other. Memory keeps what must last."""
        self.memory.keep(detector.key, [*self.memory.take(detector.key), *detector.save()])
        receiver = self.receivers[detector.receiver]
        del receiver.channels[detector.channel]
        self.size -= 1
        if not receiver.channels:
            self.memory.keep_receiver(receiver.name, receiver.save_sky(), detector.clock())
            del self.receivers[receiver.name]

    def reconfigure(self, config: Config) -> list[tuple[Detector, Detector]]:
        """Replace the detector of each channel that has new settings. Return the old and new."""
        # Every plan is made first, so that settings which raise change nothing.
        plans = check_settings(config)
        wanted = [(old, _plan(config, old.key, plans)) for old in self.detectors()]
        wholes = [(each, _plan(config, (name, ""), plans)) for name, each in self.receivers.items()]
        self.config = config
        self._plans = plans
        for receiver, plan in wholes:
            if plan.settings != receiver.evidence.plan.settings:
                receiver.evidence.replan(plan)
        self.memory.load_profiles(config)
        replaced = []
        for old, plan in wanted:
            if plan.settings != old.plan.settings:
                saved = [*self.memory.take(old.key), *old.save()]
                new = self._add(old.key, plan, saved, is_learned=False)
                new.take_over(old)
                replaced.append((old, new))
        return replaced

    def adopt(self, saved: Iterable[Saved]) -> None:
        """Give each open channel the suspicions that another engine saved of it."""
        found: dict[Key, list[ChannelRecord]] = defaultdict(list)
        for each in saved:
            if not isinstance(each, SavedSky) and outlasts_silence(each):
                found[each.receiver, each.channel].append(each)
        for key, lasting in found.items():
            # A channel that is not open has had no samples, and is still as it was saved.
            if (detector := self.get(*key)) is not None:
                detector.tests.adopt(lasting, detector.metric)

    def export(self) -> Iterator[Saved]:
        """Yield the state of all channels and receivers, open or not.

        The engine may take samples between two records, so a channel can come twice. Its later
        record then replaces the earlier.
        """
        yield from self.memory.export()
        for key in [each.key for each in self.detectors()]:
            detector = self.get(*key)
            yield from self.memory.peek(key) if detector is None else detector.save()
        yield from filter(None, [receiver.save_sky() for receiver in self.receivers.values()])

    def _add(self, key: Key, plan: Plan, saved: list[ChannelRecord], is_learned: bool) -> Detector:
        """Make a detector. What its settings have no use for waits in memory for other settings."""
        used = [each for each in saved if plan.wants(METRICS.index(each.metric))]
        unused = [each for each in saved if each not in used]
        if plan.model:
            unused += [each for each in used if isinstance(each, SavedNominal)]
        self.memory.keep(key, unused)
        receiver = self.receivers[key[0]]
        detector = Detector(key, plan, receiver.sky, self.memory.profile(key, is_learned))
        detector.restore(used)
        receiver.add(detector)
        return detector

    def _may_open(self, sample: FlatSample) -> bool:
        """Return whether this sample may open a channel, or else refuse it."""
        key = sample.key
        if self.size >= (limit := self.config.max_channels):
            return self._refused.add("too_many_channels", key, f"max_channels is {limit}")
        if not all(map(is_valid_name, key)):
            return self._refused.add("bad_name", key, "a name is empty, too long or not printable")
        try:
            _plan(self.config, (sample.receiver, ""), self._plans)
            plan = _plan(self.config, key, self._plans)
            if sample.model:
                given_promise(sample.model, plan.design)
        except SettingError as error:  # from the sample's model, or from overrides that clash
            return self._refused.add("bad_model", key, str(error))
        best = SAM if sample.best == NO_METRIC else sample.best
        metric = best if plan.metric is None else plan.metric
        if not has(sample.carried, metric):
            return self._refused.add("no_metric", key, f"the sample has no {METRICS[metric]}")
        return True


def _plan(config: Config, key: Key, plans: dict[Settings, Plan]) -> Plan:
    """Return a channel's plan from `plans`, and add it there if it is new."""
    settings = config.settings_for(*key)
    return plans.get(settings) or plans.setdefault(settings, Plan(settings))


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
                    detector = self.registry.open(sample)
                elif in_conflict and detector in in_conflict:
                    detector.verdict.withhold("conflict", detector.plan.m)
                if detector is not None:
                    self._judge_one(detector, sample, moment, events)
        return events

    def expire(self, now: float) -> list[EngineEvent]:
        """Turn silent channels stale, and close those that have stayed so for `pass_gap`."""
        is_full = self.registry.size >= self.registry.config.max_channels
        events: list[EngineEvent] = []
        for receiver in list(self.registry.receivers.values()):
            if receiver.position is not None and (lapse := receiver.position.expire(now)):
                events.append(lapse)
            events_before = len(events)
            for detector in list(receiver.channels.values()):
                overdue = detector.arrivals.overdue(detector.timeline.timeout, now)
                # Names that came once and never again must not keep real channels out for long.
                in_the_way = is_full and not detector.timeline.is_settled
                if overdue > 0 and not detector.is_stale:
                    events.append(reports.turn_stale(detector))
                elif overdue > (0.0 if in_the_way else detector.plan.pass_gap):
                    self.registry.close(detector)
            # Until its interval is known, a slow receiver turns stale between any two epochs.
            if len(events) > events_before and receiver.has_interval:
                channels = receiver.channels.values()
                if all(each.is_stale for each in channels):
                    receiver.fall_silent(max(each.timeline.last for each in channels), events)
        if isnan(self._memory_expires_at):
            self._memory_expires_at = now + self.registry.config.detector.pass_gap
        elif now > self._memory_expires_at:
            self.registry.memory.drop_expired()
            self._memory_expires_at = inf
        return events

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
