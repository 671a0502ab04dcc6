"""The public classes: `Engine` for any number of channels, and `Channel` for one."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from monitor.config.config import Config
from monitor.config.detector import Settings
from monitor.config.nominal import Saved, SavedNominal
from monitor.detect import pipeline, reports
from monitor.detect.timing import Moment
from monitor.detect.trace import Point
from monitor.errors import InputError
from monitor.messages import (
    AlarmEvent,
    BoundsEvent,
    ChannelEvent,
    EngineEvent,
    PositionEvent,
    Reason,
    State,
    StatusEvent,
)
from monitor.models.promise import given_bounds
from monitor.samples import DEFAULT_RECEIVER, Block, Key, Metric, Sample

IS_COMPILED = not pipeline.__file__.endswith(".py")


class Engine:
    """Turns samples into events, with a window for each metric of each channel.

    It never raises for a bad sample, but counts it in `rejected`. Its events do not depend on
    how the samples are cut into calls.

    >>> from monitor import Settings
    >>> engine = Engine(Config(detector=Settings(mu0=0.1, var0=4e-4, mu1=0.2, var1=1.6e-3)))
    >>> events = engine.update_many(Sample(t, "G07", sam=0.1) for t in range(6))
    >>> events[-1].channel, events[-1].state
    ('G07', 'ok')
    """

    def __init__(
        self, config: Config | None = None, *, trace: Callable[[Point], None] | None = None
    ) -> None:
        self._pipeline = pipeline.Pipeline(config or Config(), trace)
        self._registry = self._pipeline.registry
        self.rejected = self._pipeline.refused.counts
        """The number of samples that were refused, by cause."""

    def __len__(self) -> int:
        return self._registry.size

    def __contains__(self, key: Key) -> bool:
        return self._registry.get(*key) is not None

    @property
    def accepted(self) -> int:
        return self._pipeline.accepted

    @property
    def last_refusal(self) -> str:
        """The latest rejection, in words that are safe to log."""
        return self._pipeline.refused.latest

    def update(self, sample: Sample, now: float = 0.0, age: float = 0.0) -> list[ChannelEvent]:
        """Take one sample; see `update_many`."""
        return self.update_many((sample,), now, age)

    def update_many(
        self, samples: Iterable[Sample], now: float = 0.0, age: float = 0.0
    ) -> list[ChannelEvent]:
        """Take samples that have waited up to `age` seconds by the time `now`.

        Both are on the caller's own clock, and matter only to live use, with `expire`.
        """
        events = self.judge(samples, Moment(float(now), float(age)))
        return [event for event in events if event.kind == "alarm" or event.kind == "bounds"]

    def expire(self, now: float) -> list[AlarmEvent]:
        """Turn silent channels stale, and forget those that stay so. Call it often."""
        return [event for event in self.tend(now) if event.kind == "alarm"]

    def judge(
        self, samples: Iterable[Sample] | Block, moment: Moment, disputed: Iterable[Key] = ()
    ) -> list[EngineEvent]:
        """Do as `update_many`, and return the events of receivers and their positions too.

        Two sources claim each `disputed` channel, which is not ok until a whole window has come
        after these samples. Nor is its receiver's position.
        """
        return self._pipeline.judge(samples, moment, disputed)

    def tend(self, now: float) -> list[EngineEvent]:
        """Do as `expire`, and return the events of receivers and their positions too."""
        return self._pipeline.expire(now)

    def status(self, valid_for: float) -> list[StatusEvent]:
        """Return the verdicts, in one event for each receiver."""
        return [
            StatusEvent(
                channels={name: reports.status(each) for name, each in receiver.channels.items()},
                valid_for=valid_for,
                silent_since=receiver.last_t if receiver.silent else None,
                **receiver.fields(),
            )
            for receiver in self._registry.receivers.values()
        ]

    @property
    def receiver_count(self) -> int:
        return len(self._registry.receivers)

    def has_position(self, receiver: str) -> bool:
        found = self._registry.receivers.get(receiver)
        return found is not None and found.position is not None

    def positions(self) -> list[PositionEvent]:
        """Return the position of each receiver that has sent any, as it stands now."""
        verdicts = (receiver.position for receiver in self._registry.receivers.values())
        return [each.latest for each in verdicts if each and each.latest]

    def bounds(self, wanted: Callable[[str, str], bool] | None = None) -> list[BoundsEvent]:
        """Return the bounds in force, for each (receiver, channel) that is wanted."""
        chosen = (each for each in self._registry.detectors() if not wanted or wanted(*each.key))
        return [event for each in chosen if (event := reports.bounds_event(each))]

    def state_counts(self) -> Counter[State]:
        return Counter(each.verdict.state for each in self._registry.detectors())

    def export(self) -> Iterator[Saved]:
        """Yield all that verdicts depend on. With `Config.knowing`, a new engine can carry on.

        It gives the events that this one would have given, if its `now` is on the same clock.
        The learned models and the skies come once more by themselves, for programs to read.
        """
        yield from self._registry.summarise()
        yield from self.save()

    def export_models(self, key: Key | None = None) -> list[SavedNominal]:
        """Return the learned models of `export`, or of one channel."""
        registry = self._registry
        found: Iterable[Saved]
        if key:
            found = registry.receivers[key[0]].channels[key[1]].summarise()
        else:
            found = [*registry.memory.export(), *registry.summarise()]
        return [saved for saved in found if isinstance(saved, SavedNominal)]

    def save(self) -> Iterator[Saved]:
        """Do as `export`, with nothing twice. The engine may take samples between two records."""
        return self._registry.save()

    def outline(self) -> list[Saved]:
        """Do as `save`, but leave out each channel's samples and timing, which are most of it."""
        return self._registry.outline()

    def resume(self, now: float, max_age: float) -> None:
        """Take up a restored state after a time in which samples may have been missed.

        Each channel is stale until its window is new, though an alarm can come at once. One that
        has had no sample for `max_age` seconds keeps only what outlasts any silence.
        """
        self._pipeline.resume(now, max_age)

    def adopt(self, saved: Iterable[Saved]) -> None:
        """Do nothing. An engine that starts from `export` has its windows, and misses no threat."""

    def reconfigure(self, config: Config) -> list[ChannelEvent]:
        """Change the settings. Channels that they affect keep their models and samples.

        Settings that cannot work raise SettingError, and change nothing.
        """
        return [event for event in self.apply_settings(config) if event.kind == "alarm"]

    def apply_settings(self, config: Config) -> list[EngineEvent]:
        """Do as `reconfigure`, and return the events of positions too.

        A position that was judged by the old settings is taken back.
        """
        return self._registry.reconfigure(config)


class Channel:
    """The test of Egea-Roca, Seco-Granados and López-Salcedo, on one signal.

    >>> channel = Channel(Settings(mu0=0.1, var0=4e-4, mu1=0.2, var1=1.6e-3))
    >>> for t, sam in enumerate([0.10, 0.12, 0.09, 0.11, 0.08, 0.10, 0.19, 0.22]):
    ...     for event in channel.update(t, sam):
    ...         if event.kind == "alarm":
    ...             print(event.t, event.state, event.reason)
    0.0 unmonitored warming_up
    5.0 ok None
    7.0 alarm None
    """

    state: State = "unmonitored"
    reason: Reason | None = None
    statistic: float | None = None
    """The sum of the window's log-likelihood ratios, S_n, if the window is full."""

    def __init__(
        self,
        settings: Settings | None = None,
        name: str = "channel",
        receiver: str = DEFAULT_RECEIVER,
        *,
        metric: Metric | None = None,
        saved: SavedNominal | None = None,
        profile: SavedNominal | None = None,
    ) -> None:
        self.settings = settings = settings or Settings()
        self.name = name
        self.receiver = receiver
        self.metric: Metric = metric or settings.metric or "sam"
        own = {"receiver": receiver, "channel": name, "metric": self.metric}
        # A model without a time is a profile, which holds for any pass.
        known = [
            model.model_copy(update=own | {"t": t})
            for model, t in ((profile, None), (saved, saved and saved.t))
            if model
        ]
        config = Config(detector=settings.model_copy(update={"metric": self.metric}))
        self._engine = Engine(config.knowing(known), trace=self._follow)

    def update(self, t: float, value: float, sigma: float | None = None) -> Sequence[ChannelEvent]:
        """Take a sample and return what it changes. A duplicate or late one raises."""
        sample = Sample(t, self.name, self.receiver, sigma=sigma)
        setattr(sample, self.metric, value)
        accepted = self._engine.accepted
        events = self._engine.update(sample)
        if self._engine.accepted == accepted:
            raise InputError(self._engine.last_refusal)
        return events

    def bounds(self) -> BoundsEvent | None:
        """Return the bounds in force, once there is a model."""
        if self.settings.model and len(self._engine) == 0:  # no sample has come yet
            event = given_bounds(self.settings)
            names = {"receiver": self.receiver, "channel": self.name, "metric": self.metric}
            return event.model_copy(update=names)
        return next(iter(self._engine.bounds()), None)

    def _follow(self, point: Point) -> None:
        self.state, self.reason, self.statistic = point.state, point.reason, point.statistic
