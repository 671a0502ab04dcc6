"""The detector over many channels."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

from monitor.config.config import Config
from monitor.config.detector import Settings
from monitor.config.nominal import SavedNominal
from monitor.detect.channel import LEAST_PATIENCE, PATIENCE, Channel
from monitor.detect.metrics import metric_to_monitor, metrics_of, plain_value
from monitor.detect.refusal import SampleRefusedError
from monitor.detect.trace import Point
from monitor.errors import SettingError
from monitor.messages import (
    AlarmEvent,
    BoundsEvent,
    ChannelEvent,
    ChannelStatus,
    State,
    StatusEvent,
)
from monitor.samples import Block, Metric, Sample, is_valid_name

Key = tuple[str, str]


class Engine:
    """Turns samples into events, with one window for each receiver and channel.

    It never raises for a bad sample, but counts it in `rejected`.

    >>> engine = Engine(Config(detector=Settings(mu0=0.1, var0=4e-4, mu1=0.2, var1=1.6e-3)))
    >>> events = engine.update_many(Sample(t, "G07", sam=0.1) for t in range(6))
    >>> events[-1].channel, events[-1].state
    ('G07', 'ok')
    """

    def __init__(
        self, config: Config | None = None, *, trace: Callable[[Point], None] | None = None
    ) -> None:
        self.accepted = 0
        self.rejected: Counter[str] = Counter()
        self.last_refusal = ""
        """The latest rejection, in words that are safe to log."""
        self._trace = trace
        self._channels: dict[Key, Channel] = {}
        self._first_expiry: float | None = None
        self._adopt(config or Config())
        self._restored = {n.key: n for n in self._config.nominal if n.t is not None}

    def __len__(self) -> int:
        return len(self._channels)

    def __contains__(self, key: Key) -> bool:
        return key in self._channels

    def update(self, sample: Sample, now: float = 0.0, age: float = 0.0) -> list[ChannelEvent]:
        """Take one sample; see `update_many`."""
        return self.update_many((sample,), now, age)

    def update_many(
        self, samples: Iterable[Sample], now: float = 0.0, age: float = 0.0
    ) -> list[ChannelEvent]:
        """Take samples that have waited up to `age` seconds by the time `now`.

        Both are on the caller's own clock, and matter only to live use, with `expire`.
        """
        events: list[ChannelEvent] = []
        channels, trace, heard = self._channels, self._trace, now - age
        prompt = age < LEAST_PATIENCE
        for sample in samples:
            channel = channels.get((sample.receiver, sample.channel))
            try:
                if (
                    channel is not None
                    # A backlog is when speed counts, so a wait well within patience is routine.
                    and (prompt or age < 2 * channel.timeline.shortest)
                    and (value := plain_value(sample, channel.metric)) is not None
                ):
                    news = channel.update(sample.t, value, sample.sigma)
                    channel.heard, channel.buffering = heard, sample.buffering
                else:
                    channel, value, news = self._update_fully(channel, sample, age)
                    # A sample that came too late has made the channel stale already.
                    channel.heard = heard if age < channel.patience else now
            except SampleRefusedError as refusal:
                self._refuse(refusal, sample.receiver, sample.channel)
                continue
            except SettingError as error:  # from a sample's model, or from overrides that clash
                self._refuse(
                    SampleRefusedError("bad_model", str(error)), sample.receiver, sample.channel
                )
                continue
            self.accepted += 1
            if news:
                events += news
            if trace:
                trace(channel.point(value))
        return events

    def update_block(self, block: Block) -> list[ChannelEvent]:
        """The same as `update_many(block)`."""
        return self.update_many(block)

    def expire(self, now: float) -> list[AlarmEvent]:
        """Turn silent channels stale, and forget those that stay so. Call it often."""
        events: list[AlarmEvent] = []
        crowded = len(self._channels) >= self._config.max_channels
        # A quick first cut, as this visits every channel many times a second.
        channels = self._channels.values()
        for channel in [c for c in channels if now - c.heard > PATIENCE * c.timeline.interval]:
            overdue = now - channel.heard - channel.patience
            if overdue <= 0:
                continue
            if channel.reason != "stale":
                events += channel.withdraw("stale")
            # Names that came once and never again must not keep real channels out for long.
            elif overdue > channel.settings.pass_gap or (crowded and not channel.was_judged):
                del self._channels[channel.receiver, channel.name]
        if self._first_expiry is None:
            self._first_expiry = now
        if self._restored and now - self._first_expiry > self._config.detector.pass_gap:
            self._restored.clear()
        return events

    def status(self, valid_for: float) -> list[StatusEvent]:
        """The verdicts, one event for each receiver."""
        receivers: defaultdict[str, dict[str, ChannelStatus]] = defaultdict(dict)
        for (receiver, name), channel in self._channels.items():
            receivers[receiver][name] = channel.status()
        return [
            StatusEvent(receiver=receiver, channels=channels, valid_for=valid_for)
            for receiver, channels in receivers.items()
        ]

    def bounds(self, wanted: Callable[[str, str], bool] | None = None) -> list[BoundsEvent]:
        """The bounds in force, for each (receiver, channel) that is wanted."""
        chosen = (c for key, c in self._channels.items() if wanted is None or wanted(*key))
        return [event for channel in chosen if (event := channel.bounds())]

    def state_counts(self) -> Counter[State]:
        return Counter(channel.state for channel in self._channels.values())

    def export_models(self) -> list[SavedNominal]:
        """What has been learned. As `Config.nominal`, it lets a new engine carry on."""
        live = [saved for channel in self._channels.values() if (saved := channel.save())]
        return [*self._restored.values(), *live]

    def export_model(self, receiver: str, channel: str) -> SavedNominal | None:
        """What has been learned of one channel."""
        return self._channels[receiver, channel].save()

    def reconfigure(self, config: Config) -> list[ChannelEvent]:
        """Change the settings. Channels that they affect keep what they learned, and refill.

        Settings that cannot work raise SettingError, and change nothing.
        """
        successors = {
            key: channel.under(settings)
            for key, channel in self._channels.items()
            if (settings := config.settings_for(*key)) != channel.settings
        }
        self._adopt(config)
        events: list[ChannelEvent] = []
        for key, successor in successors.items():
            was_stale = self._channels[key].reason == "stale"
            events += successor.withdraw("stale" if was_stale else "warming_up")
        self._channels |= successors
        return events

    def _adopt(self, config: Config) -> None:
        check_settings(config)
        self._config = config
        self._profiles = {n.key: n for n in config.nominal if n.t is None}
        self._expects_profiles = bool(self._profiles)

    def _update_fully(
        self, channel: Channel | None, sample: Sample, age: float
    ) -> tuple[Channel, float | None, Sequence[ChannelEvent]]:
        key = sample.receiver, sample.channel
        values = metrics_of(sample)
        best = next(iter(values), None)
        settings = channel.settings if channel else self._admit(key)
        if channel is None:
            metric = settings.metric or best or "sam"
        else:
            metric = metric_to_monitor(channel, values, sample.t)
        if metric not in values and (sample.locked or channel is None):
            raise SampleRefusedError("no_metric", f"the sample has no {metric}")
        if channel is None or channel.metric != metric:
            channel = self._open(key, metric, settings, sample.t)
        value = values[metric] if sample.locked else None
        news = channel.update_fully(
            sample.t,
            value,
            sample.sigma if metric == best else None,
            model=sample.model,
            reset=sample.reset,
            age=age,
            buffering=sample.buffering,
        )
        self._channels[key] = channel
        self._restored.pop((*key, metric), None)
        return channel, value, news

    def _admit(self, key: Key) -> Settings:
        if len(self._channels) >= self._config.max_channels:
            limit = self._config.max_channels
            raise SampleRefusedError("too_many_channels", f"max_channels is {limit}")
        if not all(map(is_valid_name, key)):
            raise SampleRefusedError("bad_name", "a name is empty, too long or not printable")
        return self._config.settings_for(*key)

    def _open(self, key: Key, metric: Metric, settings: Settings, t: float) -> Channel:
        saved = self._restored.get((*key, metric))
        if saved and saved.t is not None and t - saved.t > settings.pass_gap:
            saved = None
        profile = self._profiles.get((*key, metric))
        if profile is None and self._expects_profiles and not settings.model:
            self._expects_profiles = False
            logging.getLogger(__name__).warning(
                "the profile has no %s model for receiver %r, channel %r: "
                "this channel, and any other that it lacks, is learned afresh",
                metric,
                *key,
            )
        return Channel(settings, key[1], key[0], metric=metric, saved=saved, profile=profile)

    def _refuse(self, refusal: SampleRefusedError, receiver: str, channel: str) -> None:
        self.rejected[refusal.cause] += 1
        self.last_refusal = f"{receiver!r:.140} {channel!r:.140}: {refusal}"


def check_settings(config: Config) -> None:
    """Raise SettingError now for settings that no threshold can be found for."""
    for settings in config.all_settings():
        Channel(settings)
