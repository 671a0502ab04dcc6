"""The time that has passed for one receiver, whatever its clock did."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise

from monitor.detect.receiver import WEEK
from monitor.views.record.eras import Span, eras_of, span_of, spans_of
from monitor.views.record.track import Track
from monitor.views.text import is_unix_time


class Timeline:
    """A place on it is in seconds from the first sample. A silence takes time, and a step none."""

    def __init__(self, tracks: list[Track], pass_gap: float) -> None:
        eras = eras_of(tracks)
        self._eras = {track.channel: own for track, own in eras.items()}
        heard = spans_of(eras, 0.0)
        is_dated = any(is_unix_time(span.start) for span in heard)
        self.spans = heard[:1]
        """There is a step of the clock between each and the next."""
        highest = heard[0].end
        for span in heard[1:]:
            last = self.spans[-1]
            # As in the engine: after a step back, a long step forward is the clock's doing too.
            longest = pass_gap if span.start < highest else WEEK
            # A receiver sets its clock in several steps after a cold start.
            is_unset = is_dated and not is_unix_time(last.start)
            if span.era != last.era or span.start - last.end >= (pass_gap if is_unset else longest):
                span.x = last.place(last.end)
                self.spans.append(span)
            else:
                last.end = span.end
            highest = max(highest, span.end)
        self.length = self.spans[-1].place(self.spans[-1].end)

    def span_of(self, track: Track, piece: int) -> Span:
        return span_of(self.spans, self._eras[track.channel][piece], track.pieces[piece].start)

    def parts(self, start: float, end: float) -> Iterator[tuple[int, float, float]]:
        """The era and the first and last time, of each part of a stretch between the steps."""
        for span in self.spans:
            first, last = max(span.time_at(start), span.start), min(span.time_at(end), span.end)
            if first < last or span is self.span_at(start):
                yield span.era, first, last

    def span_at(self, x: float) -> Span:
        return self.spans[bisect_right(self.spans, x, key=lambda span: span.x) - 1]

    def places(self, marks: Iterable[tuple[float, bool]]) -> list[float]:
        """Place times that are in their order of arrival, each with whether a reset came before."""
        places, span = [], self.spans[0]
        for t, follows_reset in marks:
            onward = [each for each in self.spans if (each.era, each.x) >= (span.era, span.x)]
            later = [each for each in onward if each.era > span.era] if follows_reset else []
            holding = (each for each in later + onward if each.start <= t <= each.end)
            span = next(holding, span)
            places.append(span.place(min(max(t, span.start), span.end)))
        # A silence is told of when it is over, and so may come after news of a later time.
        for later_one, earlier in pairwise(reversed(range(len(places)))):
            places[earlier] = min(places[earlier], places[later_one])
        return places
