"""What befell a whole receiver: a common fall, a blackout, or one running into the other."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.messages import Condition, ReceiverEvent
from monitor.views.record.episodes import Episode

# Seconds. In a slow fall, the first signals alarm before most have.
FORERUN = 60.0


@dataclass(frozen=True, slots=True)
class Spell:
    """A time for which a receiver was degraded, or silent."""

    condition: Condition
    start: float
    end: float


@dataclass(slots=True)
class Incident:
    """Spells with no normal time between them."""

    receiver: str
    start: float
    end: float
    spells: list[Spell] = field(default_factory=list)
    is_over: bool = True
    episodes: list[Episode] = field(default_factory=list)
    """The channels' alarms that are part of it."""

    @property
    def length(self) -> float:
        return self.end - self.start

    def time_in(self) -> dict[Condition, float]:
        total = dict.fromkeys((spell.condition for spell in self.spells), 0.0)
        for spell in self.spells:
            total[spell.condition] += spell.end - spell.start
        return total

    def explains(self, episode: Episode) -> bool:
        return self.start - FORERUN <= episode.start <= self.end and episode.end > self.start


def incidents_of(events: Sequence[ReceiverEvent], first: float, last: float) -> list[Incident]:
    """From the events of one receiver, between these times."""
    found: list[Incident] = []
    for event, after in zip(events, [*events[1:], None], strict=False):
        start, end = event.t, max(event.t, after.t if after else last)
        if event.condition == "normal" or start < first:
            continue
        if not found or start != found[-1].end:
            found.append(Incident(event.receiver, start, end))
        found[-1].spells.append(Spell(event.condition, start, end))
        found[-1].end, found[-1].is_over = end, after is not None
    return found


def fold(episodes: Sequence[Episode], incidents: Sequence[Incident]) -> list[Episode]:
    """Hand each episode to the incident that explains it. Returns those that are left."""
    left, waiting = [], sorted(incidents, key=lambda incident: -incident.start)
    for episode in sorted(episodes, key=lambda episode: episode.start):
        while waiting and waiting[-1].end < episode.start:
            waiting.pop()
        if waiting and waiting[-1].explains(episode):
            waiting[-1].episodes.append(episode)
        else:
            left.append(episode)
    return left
