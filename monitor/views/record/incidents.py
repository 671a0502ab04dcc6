"""What befell a whole receiver: a common fall, a blackout, or one running into the other."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from monitor.messages import Condition, ReceiverEvent
from monitor.views.record.episodes import Episode

# Seconds. In a slow fall, the first signals alarm before most have.
FORERUN = 60.0
# Seconds. A receiver that is normal for no longer than this has not recovered.
LULL = 10.0


@dataclass(frozen=True, slots=True)
class Spell:
    """A time for which a receiver was in one condition."""

    condition: Condition
    start: float
    end: float


@dataclass(slots=True)
class Incident:
    """Spells with no more than a lull between them."""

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


def incidents_of(
    events: Sequence[ReceiverEvent], heard: Sequence[float], first: float, last: float
) -> list[Incident]:
    """From the events of one receiver, between these times.

    `heard` is sorted, and has the time at which each fresh verdict began.
    """
    found: list[Incident] = []
    for spell in _spells(events, heard, last):
        if spell.condition == "normal" or spell.start < first:
            continue
        if not (found and 0 <= spell.start - found[-1].end <= LULL):
            found.append(Incident(events[0].receiver, spell.start, spell.end))
        found[-1].spells.append(spell)
        found[-1].end, found[-1].is_over = spell.end, spell.end < last
    return found


def _spells(
    events: Sequence[ReceiverEvent], heard: Sequence[float], last: float
) -> Iterator[Spell]:
    """A silence ends with the next fresh sample, even if no event says so, as after a restart."""
    otherwise: Condition = "normal"
    for event, after in zip(events, [*events[1:], None], strict=False):
        start, end = event.t, max(event.t, after.t if after else last)
        if event.condition == "silent":
            place = bisect_right(heard, start)
            back = min([end, *heard[place : place + 1]])
            yield Spell("silent", start, back)
            start = back
        else:
            otherwise = event.condition
        if end > start:
            yield Spell(otherwise, start, end)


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
