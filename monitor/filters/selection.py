"""Which signals of each epoch go, whatever the format, and the count of what went."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from monitor.config.config import Config
from monitor.detect.engine import Engine
from monitor.detect.evidence.diagnosis import FALSE_SIGNALS
from monitor.detect.timing import Moment
from monitor.detect.trace import Point
from monitor.messages import State
from monitor.samples import Block, Sample

Keep = Literal["not-alarm", "ok"]
Judgement = State | Literal["unjudged"]

_SHARED_CLOCKS = str.maketrans("JS", "GG")  # QZSS and SBAS keep GPS time


class Observed(NamedTuple):
    """A signal that is present in an epoch."""

    channel: str
    has_range: bool


@dataclass
class Account:
    """What a selector has seen. An observation is one signal in one epoch."""

    epochs: int = 0
    observations: Counter[str] = field(default_factory=Counter)
    removed: Counter[str] = field(default_factory=Counter)
    """Both by channel."""
    standings: Counter[Judgement] = field(default_factory=Counter)
    spoofed: int = 0
    """Observations that were removed under a suspicion of spoofing."""
    spoofing: dict[str, float] = field(default_factory=dict)
    """The evidence for it, each with the time at which it first covered a signal."""
    starved: int = 0
    """Epochs that are left with too few satellites for a position."""
    starved_before: int = 0
    """Those of them that came so."""


class SignalSelector:
    """`judge` some epochs' samples, then take `verdicts` and `removed_from` for each in turn."""

    def __init__(self, config: Config, keep: Keep, on_starved: Callable[[int], None]) -> None:
        """`on_starved` gets the number of each epoch that is left with too few."""
        self.config, self.keep, self.account = config, keep, Account()
        self._points: deque[Point] = deque()
        self.engine = Engine(config, trace=self._points.append)
        self._alarmed: set[str] = set()
        self._spoofed: set[str] = set()
        self._on_starved = on_starved

    def judge(self, samples: Sequence[Sample] | Block) -> None:
        assert not self._points, "verdicts were left untaken"
        if len(samples.t if isinstance(samples, Block) else samples):
            self.engine.judge(samples, Moment())

    def verdicts(self, t: float) -> dict[str, State]:
        """Of the next epoch, by channel. A sample that the engine refused has none."""
        states: dict[str, State] = {}
        while self._points and self._points[0].t == t and self._points[0].channel not in states:
            point = self._points.popleft()
            states[point.channel] = point.state
            (self._alarmed.add if point.state == "alarm" else self._alarmed.discard)(point.channel)
            if point.evidence or self._spoofed:
                self._note_spoofing(point)
        return states

    def removed_from(self, signals: Sequence[Observed], verdicts: Mapping[str, State]) -> set[str]:
        """The channels to take out of an epoch."""
        account, gone = self.account, set()
        for channel, _ in signals:
            # Only a verdict lifts an alarm, while an ok holds for its own epoch alone.
            standing: Judgement = "alarm" if channel in self._alarmed else "unjudged"
            standing = verdicts.get(channel, standing)
            account.observations[channel] += 1
            account.standings[standing] += 1
            if standing == "alarm" or (self.keep == "ok" and standing != "ok"):
                account.removed[channel] += 1
                account.spoofed += channel in self._spoofed
                gone.add(channel)
        account.epochs += 1
        if not _gives_position(signal for signal in signals if signal.channel not in gone):
            account.starved += 1
            if _gives_position(signals):
                self._on_starved(account.epochs)
            else:
                account.starved_before += 1
        return gone

    def _note_spoofing(self, point: Point) -> None:
        self._spoofed.discard(point.channel)
        for name in point.evidence:
            if name in FALSE_SIGNALS:
                self._spoofed.add(point.channel)
                self.account.spoofing.setdefault(name, point.t)


def _gives_position(signals: Iterable[Observed]) -> bool:
    """The unknowns are three coordinates, and a clock for each system."""
    satellites = {signal.channel[:3] for signal in signals if signal.has_range}
    return len(satellites) >= 3 + len({name[0].translate(_SHARED_CLOCKS) for name in satellites})
