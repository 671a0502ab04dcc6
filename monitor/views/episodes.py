"""Alarm episodes, gathered from events."""

from dataclasses import dataclass, field

from monitor.messages import AlarmEvent, ChannelEvent, Reason
from monitor.samples import Metric


@dataclass(slots=True)
class Episode:
    """One unbroken alarm on one channel."""

    receiver: str
    channel: str
    metric: Metric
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
    standing: Episode | None = None


class Episodes:
    """Follows the engine's events."""

    def __init__(self) -> None:
        self.channels: dict[tuple[str, str], History] = {}
        self._episodes: list[Episode] = []

    def add(self, event: ChannelEvent) -> None:
        if not isinstance(event, AlarmEvent):
            return
        key = event.receiver, event.channel
        history = self.channels.get(key) or self.channels.setdefault(key, History())
        if event.state == "alarm":
            if history.standing is None:
                history.standing, history.alarmed = Episode(*key, event.metric, event.t), True
                self._episodes.append(history.standing)
            return
        if history.standing:
            history.standing.end, history.standing.reason = event.t, event.reason
            history.standing = None
        if event.state == "ok":
            history.was_ok = True
        elif event.reason and event.reason not in history.reasons:
            history.reasons.append(event.reason)

    def close(self) -> list[Episode]:
        """Every episode so far, by its start."""
        return sorted(self._episodes, key=lambda e: (e.start, e.receiver, e.channel))
