"""What befell a whole receiver: an attack, a common fall, a blackout, or one running into another.

All times here are places on the receiver's `Timeline`, unless they are called `t`.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from monitor.messages import Condition, ReceiverEvent
from monitor.views.record.episodes import Episode
from monitor.views.record.timeline import Timeline
from monitor.views.record.track import SILENT, Track

# Seconds. In a slow fall, the first signals alarm before most have.
FORERUN = 60.0
# Seconds. A receiver that is normal for no longer than this has not recovered.
LULL = 10.0


@dataclass(frozen=True, slots=True)
class Spell:
    """A time for which a receiver was in one condition, on the same evidence."""

    condition: Condition
    start: float
    end: float
    event: ReceiverEvent | None
    """The one whose diagnosis and evidence stood."""

    @property
    def diagnosis(self) -> str | None:
        """A jammer can be what silences a receiver, but nothing is spoofed while none is heard."""
        diagnosis = self.event.diagnosis if self.event else None
        return None if (diagnosis, self.condition) == ("spoofing", "silent") else diagnosis

    @property
    def name(self) -> str:
        return self.diagnosis or self.condition


@dataclass(slots=True)
class Incident:
    """Spells with no more than a lull between them."""

    receiver: str
    t: float
    """When it began, by the receiver's clock."""
    start: float
    end: float
    spells: list[Spell] = field(default_factory=list)
    is_over: bool = True
    episodes: list[Episode] = field(default_factory=list)
    """The channels' alarms that are part of it."""

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def diagnoses(self) -> set[str]:
        return {spell.diagnosis for spell in self.spells if spell.diagnosis}

    def explains(self, start: float, end: float) -> bool:
        return self.start - FORERUN <= start <= self.end and end > self.start


def spells_of(incidents: Iterable[Incident]) -> list[Spell]:
    return [spell for incident in incidents for spell in incident.spells]


def time_in(spells: Iterable[Spell]) -> dict[str, float]:
    """Seconds by diagnosis, or by condition where there was none."""
    total: dict[str, float] = defaultdict(float)
    for spell in spells:
        total[spell.name] += spell.end - spell.start
    return dict(total)


def evidence_in(spells: Iterable[Spell]) -> tuple[list[str], list[str]]:
    """All the evidence, and all that it covered, in the order in which they came."""
    events = [spell.event for spell in spells if spell.event]
    evidence = dict.fromkeys(name for event in events for name in event.evidence or ())
    covers = dict.fromkeys(name for event in events for name in event.covers or ())
    return list(evidence), list(covers)


def incidents_of(
    events: Sequence[ReceiverEvent], resets: set[int], tracks: list[Track], timeline: Timeline
) -> list[Incident]:
    """From one receiver's events. `resets` has the numbers of those that followed a clock reset."""
    found: list[Incident] = []
    places = timeline.places((event.t, n in resets) for n, event in enumerate(events))
    heard = _fresh_verdicts(tracks, timeline) if events else []
    for spell in _spells(events, [*places, timeline.length], heard):
        if spell.name == "normal" or not (spell.end > spell.start or spell.diagnosis):
            continue
        is_cut = timeline.span_at(spell.start) is not timeline.span_at(spell.end)
        if spell.name == "silent" and is_cut:  # it was a step of the clock
            continue
        if not (found and spell.start - found[-1].end <= LULL):
            t = timeline.span_at(spell.start).time_at(spell.start)
            found.append(Incident(events[0].receiver, t, spell.start, spell.end))
        found[-1].spells.append(spell)
        found[-1].end, found[-1].is_over = spell.end, spell.end < timeline.length
    return found


def _fresh_verdicts(tracks: list[Track], timeline: Timeline) -> list[float]:
    """Where each began, in order."""
    return sorted(
        span.place(t)
        for track in tracks
        for number, piece in enumerate(track.pieces)
        for span in [timeline.span_of(track, number)]
        for t, condition in zip(piece.changes, piece.conditions, strict=True)
        if condition not in (SILENT, "stale")
    )


def _spells(
    events: Sequence[ReceiverEvent], places: Sequence[float], heard: Sequence[float]
) -> Iterator[Spell]:
    """A silence ends with the next fresh sample, even if no event says so, as after a restart."""
    before: ReceiverEvent | None = None
    for event, start, end in zip(events, places, places[1:], strict=False):
        if event.condition != "silent":
            before = event
            yield Spell(event.condition, start, end, event)
            continue
        place = bisect_right(heard, start)
        back = min([end, *heard[place : place + 1]])
        yield Spell("silent", start, back, event)
        if back < end:
            yield Spell(before.condition if before else "normal", back, end, before)


def fold(tracks: list[Track], incidents: Sequence[Incident], timeline: Timeline) -> list[Episode]:
    """Hand each episode to the incident that explains it. Returns those that are left."""
    placed = [
        (timeline.span_of(track, episode.piece).place(episode.start), episode)
        for track in tracks
        for episode in track.episodes
    ]
    left, waiting = [], list(reversed(incidents))
    for start, episode in sorted(placed, key=lambda entry: entry[0]):
        while waiting and waiting[-1].end < start:
            waiting.pop()
        if waiting and waiting[-1].explains(start, start + episode.length):
            waiting[-1].episodes.append(episode)
        else:
            left.append(episode)
    return left
