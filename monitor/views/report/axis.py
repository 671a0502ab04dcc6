"""One time axis for all channels, whatever their clocks did.

Time after a clock reset follows the time before it, and a long time without any sample is cut out.
"""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

from monitor.views.record.eras import eras_of
from monitor.views.record.track import Track

# The room for one cut, and for all of them, as shares of the time that has samples.
CUT, ALL_CUTS = 0.02, 0.2


@dataclass(slots=True)
class Span:
    """An unbroken part of the axis: the time `start` is drawn at `x`."""

    era: int
    """How many clock resets came before it."""
    start: float
    end: float
    x: float = 0.0

    def place(self, t: float) -> float:
        return self.x + (t - self.start)


class Axis:
    """Positions are in seconds from the left edge."""

    def __init__(self, tracks: list[Track]) -> None:
        eras = eras_of(tracks)
        extents = sorted(
            (era, piece.start, piece.end)
            for track in tracks
            for era, piece in zip(eras[track], track.pieces, strict=True)
        )
        covered = sum(span.end - span.start for span in _joined(extents, 0.0)) or 1.0
        self.spans = _joined(extents, covered)
        cut = covered * min(CUT, ALL_CUTS / max(1, len(self.spans)))
        for before, span in pairwise(self.spans):
            span.x = before.place(before.end) + cut
        self.length = max((span.place(span.end) for span in self.spans), default=0.0) or 1.0
        self._eras = eras

    def place(self, t: float, after: float) -> float:
        """The first position of a time from `after` on. Time that was cut lies at its cut."""
        later = [span for span in self.spans if span.place(span.end) >= after]
        for span in later:
            if span.start <= t <= span.end and span.place(t) >= after:
                return span.place(t)
        return next((max(span.x, after) for span in later if span.start > t), after)

    def spans_of(self, track: Track) -> list[Span]:
        """The span that holds each of a track's pieces."""
        starts = zip(self._eras[track], (piece.start for piece in track.pieces), strict=True)
        order = attrgetter("era", "start")
        return [self.spans[bisect_right(self.spans, start, key=order) - 1] for start in starts]


def _joined(extents: list[tuple[int, float, float]], longest_gap: float) -> list[Span]:
    spans: list[Span] = []
    for era, start, end in extents:
        if spans and spans[-1].era == era and start - spans[-1].end <= longest_gap:
            spans[-1].end = max(spans[-1].end, end)
        else:
            spans.append(Span(era, start, end))
    return spans
