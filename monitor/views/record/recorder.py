"""Keeps what the views of a replay show, however long it is."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from monitor.config.detector import Settings
from monitor.detect.trace import Point
from monitor.gnss.signals import kind_of
from monitor.messages import AlarmEvent, BoundsEvent, EngineEvent, PositionEvent, ReceiverEvent
from monitor.quality.figures import Quality
from monitor.views.record.course import Course
from monitor.views.record.episodes import Episode
from monitor.views.record.incidents import Incident, fold, incidents_of
from monitor.views.record.protection import PositionRecorder, Protection
from monitor.views.record.sky import SkyMap
from monitor.views.record.timeline import Timeline
from monitor.views.record.track import Track
from monitor.views.text import is_unix_time

# Rows of curves: for all channels together, and the limits of one channel's share.
ROWS = 64_000
FEWEST_ROWS, MOST_ROWS = 40, 8_000
# Positions: for all receivers together, and the least of one receiver's share.
STAYS, FEWEST_STAYS = 8_000, 400
POINTS_BETWEEN_THINNINGS = 50_000


class ReceiverRecord(NamedTuple):
    """One receiver's past."""

    name: str
    start: float
    end: float
    timeline: Timeline
    tracks: list[Track]
    skies: dict[str, SkyMap]
    """By kind of signal."""
    incidents: list[Incident]
    lone_episodes: list[Episode]
    """Those that are part of no incident."""
    protection: Protection | None
    course: Course | None
    """Both are None if it had no position, and the course is unless it is to be drawn."""
    events: list[ReceiverEvent]
    bounds: list[BoundsEvent]
    """Of the channels that were ok as it ended."""
    quality: Quality
    """Empty if it has no ranges, or if these figures were not asked for."""
    mask: float
    """Degrees: the elevation below which samples were left out."""


class Recorder:
    """Every change of state is kept. Curves are kept if `drawn`, thinned to a fixed size."""

    def __init__(self, settings: Settings, drawn: bool, mask: float = 0.0) -> None:
        """Samples below `mask` degrees are left out. With 0, none is."""
        self._bounds: dict[tuple[str, str], BoundsEvent] = {}
        """Each channel's latest."""
        self._pass_gap, self._drawn = settings.pass_gap, drawn
        self._mask = mask
        self._with_elevations: set[str] = set()
        """The receivers that the mask could apply to."""
        self._tracks: list[Track] = []
        self._named: dict[str, dict[str, Track]] = defaultdict(dict)
        self._skies: dict[str, dict[str, SkyMap]] = defaultdict(dict)
        self._conditions: dict[str, list[ReceiverEvent]] = defaultdict(list)
        self._resets: dict[str, set[int]] = defaultdict(set)
        """The numbers of the receiver events that are the first since a reset of the clock."""
        self._positions: dict[str, PositionRecorder] = {}
        self._arrivals = 0
        self._next_thinning = POINTS_BETWEEN_THINNINGS

    def add(self, point: Point) -> None:
        named = self._named[point.receiver]
        if self._mask and point.elevation is not None:
            self._with_elevations.add(point.receiver)
            if point.elevation < self._mask:
                if point.channel in named:
                    named[point.channel].go_below_mask()
                return
        self._arrivals += 1
        if (track := named.get(point.channel)) is None:
            sky = self._skies[point.receiver].setdefault(
                kind_of(point.channel), SkyMap(self._drawn)
            )
            track = Track(point.receiver, point.channel, sky, self._pass_gap, self._drawn)
            named[point.channel] = track
            self._tracks.append(track)
        track.add(point, self._arrivals)
        if self._arrivals == self._next_thinning:
            self._thin()
            self._next_thinning += max(POINTS_BETWEEN_THINNINGS, FEWEST_ROWS * len(self._tracks))

    def note(self, event: EngineEvent) -> None:
        if isinstance(event, ReceiverEvent):
            self._conditions[event.receiver].append(event)
        elif isinstance(event, BoundsEvent):
            self._bounds[event.receiver, event.channel] = event
        elif isinstance(event, AlarmEvent):
            if event.reason == "time_reset":
                self._resets[event.receiver].add(len(self._conditions[event.receiver]))
        elif isinstance(event, PositionEvent):
            if event.receiver not in self._positions:
                self._positions[event.receiver] = PositionRecorder(self._drawn)
            self._positions[event.receiver].add(event)

    def finish(self, qualities: dict[str, Quality] | None = None) -> list[ReceiverRecord]:
        """End the recording, and give each receiver and its tracks, by name."""
        for track in self._tracks:
            track.finish()
        names = sorted(name for name, tracks in self._named.items() if tracks)
        receivers = [self._receiver(name, (qualities or {}).get(name, {})) for name in names]
        self._thin()
        return receivers

    def all_masked(self) -> list[str]:
        """The receivers that had no sample above the mask, and so have no record."""
        return [name for name, tracks in self._named.items() if not tracks]

    def never_masked(self) -> list[str]:
        """The receivers that had no elevations to hold against the mask."""
        return [name for name in self._named if self._mask and name not in self._with_elevations]

    def _receiver(self, name: str, quality: Quality) -> ReceiverRecord:
        tracks = [self._named[name][channel] for channel in sorted(self._named[name])]
        pieces = [piece for track in tracks for piece in track.pieces]
        # The steps by which a receiver sets its clock after a cold start are no silences.
        pieces = [piece for piece in pieces if is_unix_time(piece.start)] or pieces
        start, end = min(piece.start for piece in pieces), max(piece.end for piece in pieces)
        timeline = Timeline(tracks, self._pass_gap)
        incidents = incidents_of(self._conditions[name], self._resets[name], tracks, timeline)
        lone = fold(tracks, incidents, timeline)
        ending = [track for track in tracks if track.was_ok_at(timeline.spans[-1].end)]
        bounds = [self._bounds.get((name, track.channel)) for track in ending]
        protection: Protection | None = None
        course: Course | None = None
        if (positions := self._positions.get(name)) is not None:
            protection = positions.finish(timeline.length)
            course = positions.course if protection else None
        if not self._drawn:
            quality = {kind: signal._replace(cells=()) for kind, signal in quality.items()}
        return ReceiverRecord(
            name=name,
            start=start,
            end=end,
            timeline=timeline,
            tracks=tracks,
            skies=self._skies[name],
            incidents=incidents,
            lone_episodes=lone,
            protection=protection,
            course=course,
            events=self._conditions[name],
            bounds=[each for each in bounds if each is not None],
            quality=quality,
            mask=self._mask if name in self._with_elevations else 0.0,
        )

    def _thin(self) -> None:
        for track in self._tracks:
            track.thin(min(MOST_ROWS, max(FEWEST_ROWS, ROWS // len(self._tracks))))
        for positions in self._positions.values():
            if positions.course is not None:
                positions.course.thin(max(FEWEST_STAYS, STAYS // len(self._positions)))


def tracks_of(receivers: Iterable[ReceiverRecord]) -> list[Track]:
    return [track for receiver in receivers for track in receiver.tracks]


def episodes_of(tracks: Iterable[Track]) -> list[Episode]:
    """By start."""
    return sorted((e for track in tracks for e in track.episodes), key=lambda e: e.start)


def counts_of(tracks: Iterable[Track]) -> Counter[str]:
    """Samples by condition."""
    return sum((Counter(track.counts) for track in tracks), Counter())
