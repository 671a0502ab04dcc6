"""The detector over many channels."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from monitor.config.config import Config
from monitor.config.nominal import Saved, SavedNominal
from monitor.detect import judge, reports
from monitor.detect.arrivals import Moment
from monitor.detect.refusal import Key
from monitor.detect.trace import Point
from monitor.messages import AlarmEvent, BoundsEvent, ChannelEvent, EngineEvent, State, StatusEvent
from monitor.samples import Block, Sample

IS_COMPILED = not judge.__file__.endswith(".py")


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
        self._judge = judge.Judge(config or Config(), trace)
        self._roster, self.rejected = self._judge.roster, self._judge.refusals.counts

    def __len__(self) -> int:
        return self._roster.size

    def __contains__(self, key: Key) -> bool:
        return self._roster.get(*key) is not None

    @property
    def accepted(self) -> int:
        return self._judge.accepted

    @property
    def last_refusal(self) -> str:
        """The latest rejection, in words that are safe to log."""
        return self._judge.refusals.latest

    def update(self, sample: Sample, now: float = 0.0, age: float = 0.0) -> list[ChannelEvent]:
        """Take one sample; see `update_many`."""
        return self.update_many((sample,), now, age)

    def update_many(
        self, samples: Iterable[Sample], now: float = 0.0, age: float = 0.0
    ) -> list[ChannelEvent]:
        """Take samples that have waited up to `age` seconds by the time `now`.

        Both are on the caller's own clock, and matter only to live use, with `expire`.
        """
        return [e for e in self.judge(samples, Moment(now, age)) if e.kind != "receiver"]

    def expire(self, now: float) -> list[AlarmEvent]:
        """Turn silent channels stale, and forget those that stay so. Call it often."""
        return [event for event in self.tend(now) if event.kind == "alarm"]

    def judge(
        self, samples: Iterable[Sample] | Block, moment: Moment, disputed: Iterable[Key] = ()
    ) -> list[EngineEvent]:
        """`update_many`, with the events of receivers too.

        Two sources claim each `disputed` channel, which is not ok until a whole window has come
        after these samples.
        """
        return self._judge.take(samples, moment, disputed)

    def tend(self, now: float) -> list[EngineEvent]:
        """`expire`, with the events of receivers too."""
        return self._judge.tend(now)

    def status(self, valid_for: float) -> list[StatusEvent]:
        """The verdicts, one event for each receiver."""
        return [
            StatusEvent.model_validate(
                {
                    "receiver": receiver.name,
                    "channels": {n: reports.status(each) for n, each in receiver.channels.items()},
                    "valid_for": valid_for,
                    "condition": receiver.condition,
                }
            )
            for receiver in self._roster.receivers.values()
        ]

    def bounds(self, wanted: Callable[[str, str], bool] | None = None) -> list[BoundsEvent]:
        """The bounds in force, for each (receiver, channel) that is wanted."""
        chosen = (each for each in self._roster.detectors() if not wanted or wanted(*each.key))
        return [event for each in chosen if (event := reports.bounds_event(each))]

    def state_counts(self) -> Counter[State]:
        return Counter(each.verdict.state for each in self._roster.detectors())

    def export(self) -> Iterator[Saved]:
        """All that verdicts depend on. With `Config.knowing`, it lets a new engine carry on."""
        return self._roster.export()

    def export_models(self, key: Key | None = None) -> list[SavedNominal]:
        """The learned models of `export`, or of one channel."""
        found = self._roster.receivers[key[0]].channels[key[1]].save() if key else self.export()
        return [saved for saved in found if isinstance(saved, SavedNominal)]

    def adopt(self, saved: Iterable[Saved]) -> None:
        """Take on the suspicions in what another engine exported after these same samples.

        An engine that started from saved models lacked their windows, and can have missed one.
        """
        self._roster.adopt(saved)

    def reconfigure(self, config: Config) -> list[ChannelEvent]:
        """Change the settings. Channels that they affect keep what they learned, and refill.

        Settings that cannot work raise SettingError, and change nothing.
        """
        events: list[ChannelEvent] = []
        for old, new in self._roster.reconfigure(config):
            if old.verdict.reason == "stale":
                events.append(judge.turn_stale(new))
            else:
                new.verdict.withdraw("warming_up")
                events.append(reports.alarm_event(new))
        return events
