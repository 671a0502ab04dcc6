"""Channels coming and going: their settings, and what is remembered of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import isnan

from monitor.config.config import Config
from monitor.config.detector import Settings
from monitor.config.nominal import Saved, SavedNominal, SavedSky
from monitor.detect.detector import Detector
from monitor.detect.memory import Memory, OfChannel, lasts
from monitor.detect.receiver import Receiver
from monitor.detect.refusal import Key, Refusals
from monitor.errors import SettingError
from monitor.models.plan import Plan
from monitor.models.promise import given_promise
from monitor.models.reading import DIVERGENCE, Reading
from monitor.samples import METRICS, is_valid_name


def check_settings(config: Config) -> dict[Settings, Plan]:
    """Raise SettingError now for settings that no threshold can be found for."""
    return {settings: Plan(settings) for settings in config.all_settings()}


class Roster:
    """Opens, moves and forgets channels."""

    def __init__(self, config: Config, refusals: Refusals) -> None:
        self._plans = check_settings(config)
        self.config, self.memory = config, Memory(config)
        self.receivers: dict[str, Receiver] = {}
        self.size = 0
        self._refusals = refusals

    def get(self, receiver: str, channel: str) -> Detector | None:
        found = self.receivers.get(receiver)
        return None if found is None else found.channels.get(channel)

    def detectors(self) -> list[Detector]:
        return [each for receiver in self.receivers.values() for each in receiver.channels.values()]

    def open(self, reading: Reading) -> Detector | None:
        """None, with a refusal, if this sample may not open its channel."""
        key, name = reading.key, reading.receiver
        if (plan := self._plan_for(reading)) is None:
            return None
        # A better metric that was saved must not be replaced by a worse one while it is suspected.
        offered = METRICS[reading.best :] if plan.metric is None else METRICS
        saved = self.memory.recall(key, reading.t, plan.pass_gap)
        lacking = [each for each in saved if each.metric not in offered]
        if any(map(lasts, lacking)):
            self.memory.keep(key, saved)
            self._refusals.add("no_metric", key, f"the sample has no {lacking[0].metric}")
            return None
        clock = self.memory.recall_clock(name)
        if receiver := self.receivers.get(name):
            clock = next(iter(receiver.channels.values())).clock()
        else:
            receiver = self.receivers[name] = Receiver(name)
            if sky := self.memory.recall_sky(name):
                receiver.sky.restore(sky)
        saved = [each for each in saved if each not in lacking]
        detector = self._add(key, plan, saved, is_learned=not (plan.model or reading.model))
        if clock:
            detector.follow(clock, reading.t)
        self.size += 1
        return detector

    def forget(self, detector: Detector) -> None:
        key, receiver = detector.key, self.receivers[detector.receiver]
        self.memory.keep(key, [*self.memory.take(key), *detector.save()])
        del receiver.channels[detector.channel]
        self.size -= 1
        if not receiver.channels:
            self.memory.keep_receiver(receiver.name, _sky_of(receiver), detector.clock())
            del self.receivers[receiver.name]

    def reconfigure(self, config: Config) -> list[tuple[Detector, Detector]]:
        """Returns the old and the new detector of each channel that has new settings."""
        plans = check_settings(config)
        wanted = [(old, _plan(config, old.key, plans)) for old in self.detectors()]
        self.config, self._plans = config, plans
        self.memory.take_profiles(config)
        moved = []
        for old, plan in wanted:
            if plan.settings != old.plan.settings:
                saved = [*self.memory.take(old.key), *old.save()]
                new = self._add(old.key, plan, saved, is_learned=False)
                new.carry_on(old)
                moved.append((old, new))
        return moved

    def adopt(self, saved: Iterable[Saved]) -> None:
        found: dict[Key, list[OfChannel]] = defaultdict(list)
        for each in saved:
            if not isinstance(each, SavedSky) and lasts(each):
                found[each.receiver, each.channel].append(each)
        for key, lasting in found.items():
            # A channel that has not been heard is still as it was saved.
            if (detector := self.get(*key)) is not None:
                detector.windows.adopt(lasting, detector.metric)

    def export(self) -> Iterator[Saved]:
        """Samples may be taken between two of these; a later one replaces an earlier one."""
        yield from self.memory.saved()
        for key in [each.key for each in self.detectors()]:
            detector = self.get(*key)
            yield from self.memory.of(key) if detector is None else detector.save()
        yield from filter(None, [_sky_of(receiver) for receiver in self.receivers.values()])

    def _add(self, key: Key, plan: Plan, saved: list[OfChannel], is_learned: bool) -> Detector:
        """What these settings have no use for waits in memory, in case they change again."""
        used = [each for each in saved if plan.wants(METRICS.index(each.metric))]
        unused = [each for each in saved if each not in used]
        if plan.model:
            unused += [each for each in used if isinstance(each, SavedNominal)]
        self.memory.keep(key, unused)
        receiver = self.receivers[key[0]]
        detector = Detector(key, plan, receiver.sky, self.memory.profile(key, is_learned))
        detector.restore(used)
        receiver.channels[key[1]] = detector
        return detector

    def _plan_for(self, reading: Reading) -> Plan | None:
        key, refuse = reading.key, self._refusals.add
        if self.size >= self.config.max_channels:
            refuse("too_many_channels", key, f"max_channels is {self.config.max_channels}")
            return None
        if not all(map(is_valid_name, key)):
            refuse("bad_name", key, "a name is empty, too long or not printable")
            return None
        try:
            plan = _plan(self.config, key, self._plans)
            if reading.model:
                given_promise(reading.model, plan.design)
        except SettingError as error:  # from the sample's model, or from overrides that clash
            refuse("bad_model", key, str(error))
            return None
        metric = reading.best % DIVERGENCE if plan.metric is None else plan.metric
        if not reading.carries(metric):
            refuse("no_metric", key, f"the sample has no {METRICS[metric]}")
            return None
        return plan


def _plan(config: Config, key: Key, plans: dict[Settings, Plan]) -> Plan:
    settings = config.settings_for(*key)
    return plans.get(settings) or plans.setdefault(settings, Plan(settings))


def _sky_of(receiver: Receiver) -> SavedSky | None:
    return receiver.sky.save(receiver.name, 0.0 if isnan(receiver.t) else receiver.t)
