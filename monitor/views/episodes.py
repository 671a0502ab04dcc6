"""Alarm episodes, gathered from events."""

from dataclasses import dataclass, field

from monitor.messages import AlarmEvent, BoundsEvent, Condition, EngineEvent, Reason, ReceiverEvent
from monitor.samples import Watched


@dataclass(slots=True)
class Episode:
    """One alarm on one channel. An alarm that stands on both sides of a silence is one."""

    receiver: str
    channel: str
    cause: list[Watched]
    start: float
    end: float | None = None
    """The time of the first sample out of alarm. None if the alarm still stands."""
    reason: Reason | None = None
    """Why the channel was unmonitored afterwards, if it was."""

    @property
    def length(self) -> float | None:
        """None unless the alarm was seen to end: events do not say when a silence began."""
        if self.end is None or self.end < self.start or self.reason in ("gap", "time_reset"):
            return None
        return self.end - self.start


@dataclass(slots=True)
class History:
    """What one channel has been through."""

    was_ok: bool = False
    alarmed: bool = False
    reasons: list[Reason] = field(default_factory=list)
    """Each reason for which it was unmonitored, in the order first seen."""
    latest: Episode | None = None
    """Until a window has been seen to be quiet."""
    bounds: BoundsEvent | None = None


@dataclass(slots=True)
class Spell:
    """A time for which a receiver was degraded or silent."""

    receiver: str
    condition: Condition
    start: float
    end: float | None = None


class Episodes:
    """Follows the engine's events."""

    def __init__(self) -> None:
        self.channels: dict[tuple[str, str], History] = {}
        self.spells: list[Spell] = []
        self._episodes: list[Episode] = []
        self._standing: dict[str, Spell] = {}

    def add(self, event: EngineEvent) -> None:
        if isinstance(event, ReceiverEvent):
            self._add_condition(event)
            return
        key = event.receiver, event.channel
        history = self.channels.get(key) or self.channels.setdefault(key, History())
        if isinstance(event, BoundsEvent):
            history.bounds = event
        else:
            self._add_state(event, history)

    def _add_state(self, event: AlarmEvent, history: History) -> None:
        if event.state == "alarm":
            if history.latest is None:
                history.latest = Episode(event.receiver, event.channel, event.cause or [], event.t)
                self._episodes.append(history.latest)
            history.latest.end, history.latest.reason, history.alarmed = None, None, True
            return
        if history.latest and history.latest.end is None:
            history.latest.end, history.latest.reason = event.t, event.reason
        if event.reason not in ("stale", "gap"):
            history.latest = None
        if event.state == "ok":
            history.was_ok = True
        elif event.reason and event.reason not in history.reasons:
            history.reasons.append(event.reason)

    def _add_condition(self, event: ReceiverEvent) -> None:
        if spell := self._standing.pop(event.receiver, None):
            spell.end = event.t
        if event.condition != "normal":
            self._standing[event.receiver] = Spell(event.receiver, event.condition, event.t)
            self.spells.append(self._standing[event.receiver])

    def close(self) -> list[Episode]:
        """Every episode so far, by its start."""
        return sorted(self._episodes, key=lambda e: (e.start, e.receiver, e.channel))
