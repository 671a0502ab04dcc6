"""Keeps what a report shows, however long the replay."""

from monitor.detect.trace import Point
from monitor.views.report.track import RecordedEpisode, Track

# Rows of curves: for all channels together, and the limits of one channel's share.
ROWS = 64_000
FEWEST_ROWS, MOST_ROWS = 40, 8_000
POINTS_BETWEEN_THINNINGS = 100_000


class Recorder:
    """Every change of state is kept; the curves are thinned to a fixed number of rows."""

    def __init__(self) -> None:
        self._tracks: dict[tuple[str, str], Track] = {}
        self._arrivals = 0
        self._next_thinning = POINTS_BETWEEN_THINNINGS

    def add(self, point: Point) -> None:
        self._arrivals += 1
        key = point.receiver, point.channel
        if track := self._tracks.get(key):
            track.add(point, self._arrivals)
        else:
            self._tracks[key] = Track(point, self._arrivals)
        if self._arrivals == self._next_thinning:
            self._thin()
            self._next_thinning += max(POINTS_BETWEEN_THINNINGS, FEWEST_ROWS * len(self._tracks))

    def tracks(self) -> list[Track]:
        """End the recording, and give each channel's track, by name."""
        for track in self._tracks.values():
            track.finish()
        self._thin()
        return [self._tracks[key] for key in sorted(self._tracks)]

    def episodes(self) -> list[RecordedEpisode]:
        """End the recording, and give the episodes of all channels, by start."""
        return sorted((e for t in self.tracks() for e in t.episodes), key=lambda e: e.start)

    def _thin(self) -> None:
        for track in self._tracks.values():
            track.thin(min(MOST_ROWS, max(FEWEST_ROWS, ROWS // len(self._tracks))))
