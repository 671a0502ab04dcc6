"""Which receivers and channels the engine holds, and how each begins and ends.

A channel is opened by its first sample, and closed after a long silence. `memory.py` then keeps
what must last of it. A receiver outlasts its channels, with its sky and its evidence. It is then
*vacant*, and stays `silent` until it returns or the settings drop it.
"""

import logging
from collections.abc import Iterator
from fnmatch import fnmatchcase

from monitor.config.config import Config
from monitor.config.detector import Settings
from monitor.config.nominal import Saved, SavedNominal, Summary
from monitor.detect import reports
from monitor.detect.detector import Detector
from monitor.detect.intake import RefusedSamples
from monitor.detect.memory import ChannelRecord, Memory, outlasts_silence
from monitor.detect.receiver import Receiver
from monitor.detect.saving.receivers import load_receiver, save_receiver
from monitor.errors import SettingError
from monitor.messages import EngineEvent
from monitor.models.floats import NO_METRIC, SAM, FlatSample, has
from monitor.models.plan import Plan
from monitor.models.promise import given_promise
from monitor.samples import METRICS, Key, is_valid_name


def check_settings(config: Config) -> dict[Settings, Plan]:
    """Return a plan for all settings. Raise SettingError if no threshold can be found for some."""
    expected = [config.settings_for(name, "") for name in config.daemon.expected_receivers]
    return {each: Plan(each) for each in dict.fromkeys([*config.all_settings(), *expected])}


class ChannelRegistry:
    """Opens, reconfigures and closes channels. `memory` has what is known of those not open."""

    def __init__(self, config: Config, refused: RefusedSamples) -> None:
        self._plans = check_settings(config)
        self.config = config.without_state()
        self.memory = Memory(config)
        self.receivers: dict[str, Receiver] = {}
        """Of the vacant ones, the first has been so for longest."""
        self._refused = refused
        for saved in config.saved:
            self.receivers[saved.receiver] = load_receiver(saved, self.memory, self._plans)
        self.size = len(self.detectors())
        if config.saved:  # each has been restored under the settings that it was saved with
            self._close_clashing()
            self.reconfigure(self.config)

    def get(self, receiver: str, channel: str) -> Detector | None:
        found = self.receivers.get(receiver)
        return None if found is None else found.channels.get(channel)

    def detectors(self) -> list[Detector]:
        return [each for receiver in self.receivers.values() for each in receiver.channels.values()]

    def open(self, sample: FlatSample, now: float) -> Detector | None:
        """Open the channel of this sample. If it may not, refuse the sample and return None."""
        if not self._may_open(sample):
            return None
        key = sample.key
        plan = _plan(self.config, key, self._plans)
        saved = self.memory.take_valid(key, sample.t, plan.pass_gap)
        # A better metric that was saved must not be replaced by a worse one while it is suspected.
        offered = METRICS[sample.best :] if plan.metric is None else METRICS
        lacking = [each for each in saved if each.metric not in offered]
        if any(map(outlasts_silence, lacking)):
            self.memory.keep(key, saved)
            self._refused.add("no_metric", key, f"the sample has no {lacking[0].metric}")
            return None
        receiver = self.receivers.get(sample.receiver) or self.open_receiver(sample.receiver)
        profile = self.memory.profile(key, is_learned=not (plan.model or sample.model))
        detector = Detector(key, plan, receiver.sky, profile)
        detector.restore(self._usable(key, plan, [each for each in saved if each not in lacking]))
        receiver.add(detector)
        receiver.share_clock(detector, sample.t, now)
        self.size += 1
        return detector

    def open_receiver(self, name: str) -> Receiver:
        receiver = Receiver(name, _plan(self.config, (name, ""), self._plans))
        receiver.is_unwanted = self._is_unwanted(name)
        if sky := self.memory.take_sky(name):
            receiver.restore_sky(sky)
        self.receivers[name] = receiver
        return receiver

    def close(self, detector: Detector) -> None:
        """Close a channel. Memory keeps what must last."""
        detector.tests.end_pass()
        self.memory.keep(detector.key, [*self.memory.take(detector.key), *detector.summarise()])
        receiver = self.receivers[detector.receiver]
        del receiver.channels[detector.channel]
        self.size -= 1
        if not receiver.channels:
            receiver.evidence.note_long_silence()
            self.receivers[receiver.name] = self.receivers.pop(receiver.name)

    def drop(self, receiver: Receiver) -> None:
        """Forget a receiver, with all that was learned or suspected of it."""
        self.size -= len(receiver.channels)
        self.memory.drop_receiver(receiver.name)
        del self.receivers[receiver.name]

    def limit_vacant(self) -> None:
        """Forget the vacant receivers that never settled, and any beyond the limit.

        Those with a diagnosis go last, and an expected one never does.
        """
        expected = set(self.config.daemon.expected_receivers)
        vacant = [r for r in self.receivers.values() if not (r.channels or r.name in expected)]
        strays = [each for each in vacant if not (each.has_interval or each.finding.diagnosis)]
        awaited = [each for each in vacant if each.has_interval and not each.finding.diagnosis]
        awaited += [each for each in vacant if each.finding.diagnosis]
        surplus = awaited[: max(len(awaited) - self.config.daemon.max_silent_receivers, 0)]
        if surplus:
            logging.getLogger(__name__).warning(
                "max_silent_receivers is reached: forgetting %d, such as %r",
                len(surplus),
                surplus[0].name,
            )
        for receiver in strays + surplus:
            if sky := receiver.save_sky():
                self.memory.keep_sky(sky)
            del self.receivers[receiver.name]

    def reconfigure(self, config: Config) -> list[EngineEvent]:
        """Go on under new settings, and take back the verdicts that the old ones gave."""
        # Every plan is made first, so that settings which raise change nothing.
        plans = check_settings(config)
        wanted = [(each, _plan(config, each.key, plans)) for each in self.detectors()]
        wholes = [(each, _plan(config, (name, ""), plans)) for name, each in self.receivers.items()]
        self.config = config.without_state()
        self._plans = plans
        self.memory.load_profiles(config)
        for receiver, plan in wholes:
            receiver.is_unwanted = self._is_unwanted(receiver.name)
            if plan.settings != receiver.evidence.plan.settings:
                receiver.evidence.replan(plan)
        events: list[EngineEvent] = []
        for detector, plan in wanted:
            if plan is not detector.plan and plan.settings != detector.plan.settings:
                self._replan(detector, plan, events)
        self.limit_vacant()
        return events

    def save(self) -> Iterator[Saved]:
        """Yield the whole state. The engine may take samples between two receivers."""
        opened = {name: list(receiver.channels) for name, receiver in self.receivers.items()}
        yield from self.memory.export()
        for name, channels in opened.items():
            if (receiver := self.receivers.get(name)) is not None:
                closed = [each for each in channels if each not in receiver.channels]
                summaries = [saved for each in closed for saved in self.memory.peek((name, each))]
                yield save_receiver(receiver, self.memory)
                yield from summaries

    def summarise(self) -> Iterator[Summary]:
        """Yield what is learned or suspected of each open channel, and each receiver's sky."""
        for detector in self.detectors():
            yield from detector.summarise()
        yield from filter(None, [receiver.save_sky() for receiver in self.receivers.values()])

    def outline(self) -> list[Saved]:
        """Return a far smaller state than `save`, in which each channel has only its summary."""
        wholes = [save_receiver(each, None) for each in self.receivers.values()]
        return [*self.memory.export(), *self.summarise(), *wholes]

    def _replan(self, detector: Detector, plan: Plan, events: list[EngineEvent]) -> None:
        key = detector.key
        summary = self._usable(key, plan, [*self.memory.take(key), *detector.summarise()])
        detector.replan(plan, self.memory.profile(key, is_learned=False), summary)
        if detector.is_stale:
            events.append(reports.turn_stale(detector))
        else:
            events.append(reports.withdraw(detector, "warming_up"))
        receiver = self.receivers[detector.receiver]
        if (position := receiver.position) is not None:
            position.replan(plan)
            if lapse := position.withdraw():
                events.append(lapse)
            if plan.no_position:
                receiver.position = None

    def _usable(self, key: Key, plan: Plan, saved: list[ChannelRecord]) -> list[ChannelRecord]:
        """Return what these settings have a use for. The rest waits in memory for others."""
        used = [each for each in saved if plan.wants(METRICS.index(each.metric))]
        unused = [each for each in saved if each not in used]
        if plan.model:
            unused += [each for each in used if isinstance(each, SavedNominal)]
        self.memory.keep(key, unused)
        return used

    def _close_clashing(self) -> None:
        """Close each restored channel on which overrides now clash. Its samples are refused."""
        for detector in self.detectors():
            try:
                _plan(self.config, detector.key, self._plans)
            except SettingError:
                self.close(detector)

    def _is_unwanted(self, name: str) -> bool:
        daemon = self.config.daemon
        is_listed = any(fnmatchcase(name, pattern) for pattern in daemon.dropped_receivers)
        return is_listed and name not in daemon.expected_receivers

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
