"""Eras: the times between the resets of a receiver's clock."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

from monitor.views.record.track import Track


@dataclass(slots=True)
class Span:
    """An unbroken part of an era, laid on a line: the time `start` is at `x`."""

    era: int
    """How many clock resets came before it."""
    start: float
    end: float
    x: float = 0.0

    def place(self, t: float) -> float:
        return self.x + (t - self.start)

    def time_at(self, x: float) -> float:
        return self.start + (x - self.x)


def eras_of(tracks: list[Track]) -> dict[Track, list[int]]:
    """For each piece, how many resets of its receiver's clock arrived before its middle."""
    steps_back = sorted(
        (after.first_arrival, before.middle_arrival, track.receiver)
        for track in tracks
        for before, after in pairwise(track.pieces)
        if after.start < before.end
    )
    resets: dict[str, list[int]] = defaultdict(list)
    for arrival, middle_before, receiver in steps_back:
        # The channels of a receiver see one reset one after another.
        if not resets[receiver] or resets[receiver][-1] <= middle_before:
            resets[receiver].append(arrival)
    return {
        track: [bisect_right(resets[track.receiver], p.middle_arrival) for p in track.pieces]
        for track in tracks
    }


def spans_of(eras: dict[Track, list[int]], longest_gap: float) -> list[Span]:
    """The times that have samples, in order, with any gap up to `longest_gap` taken in."""
    extents = sorted(
        (era, piece.start, piece.end)
        for track, own in eras.items()
        for era, piece in zip(own, track.pieces, strict=True)
    )
    spans: list[Span] = []
    for era, start, end in extents:
        if spans and spans[-1].era == era and start - spans[-1].end <= longest_gap:
            spans[-1].end = max(spans[-1].end, end)
        else:
            spans.append(Span(era, start, end))
    return spans


def span_of(spans: list[Span], era: int, t: float) -> Span:
    """The one that holds this time."""
    return spans[bisect_right(spans, (era, t), key=attrgetter("era", "start")) - 1]
