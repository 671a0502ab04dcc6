"""One time axis for all channels, whatever their clocks did.

Time after a clock reset follows the time before it, and a long time without any sample is cut out.
"""

from itertools import pairwise

from monitor.views.record.eras import Span, eras_of, span_of, spans_of
from monitor.views.record.track import Track

# The room for one cut, and for all of them, as shares of the time that has samples.
CUT, ALL_CUTS = 0.02, 0.2


class Axis:
    """Positions are in seconds from the left edge."""

    def __init__(self, tracks: list[Track]) -> None:
        eras = eras_of(tracks)
        covered = sum(span.end - span.start for span in spans_of(eras, 0.0)) or 1.0
        self.spans = spans_of(eras, covered)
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

    def place_in(self, era: int, t: float) -> float:
        """The position of a time of this era. Time that was cut lies at its cut."""
        span = span_of(self.spans, era, t)
        return span.place(min(max(t, span.start), span.end))

    def spans_of(self, track: Track) -> list[Span]:
        """The span that holds each of a track's pieces."""
        pieces = zip(self._eras[track], track.pieces, strict=True)
        return [span_of(self.spans, era, piece.start) for era, piece in pieces]
