"""One channel's alarm episodes."""

import math
from dataclasses import dataclass, field

from monitor.detect.trace import Point

STANDING = "end_of_data"
# These verdicts do not say that a fault has passed, so an alarm that follows them is the same one.
_UNDECIDED = ("alarm", "gap", "stale")


@dataclass(slots=True)
class Episode:
    """One fault on one channel, with the sample at which its statistic was highest."""

    start: float
    end: float
    peak: Point
    piece: int
    """Which of the track's pieces it starts in."""
    evidence: list[str] = field(default_factory=list)
    """The metrics that crossed their thresholds, in the order in which they did."""
    residual: float | None = None
    """Metres: the one that was furthest from 0."""
    then: str = STANDING
    """What followed: `ok`, or a reason for being unmonitored."""
    silence: float = 0.0
    """The seconds within it that had no verdict."""

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def in_alarm(self) -> float:
        return self.length - self.silence

    @property
    def gravity(self) -> float:
        """Its time in alarm, weighted by elevation: trouble at the horizon is usual, and masked."""
        elevation = 30.0 if self.peak.elevation is None else max(self.peak.elevation, 0.1)
        return self.in_alarm * math.sin(math.radians(elevation))


class Episodes:
    """An alarm that stands on both sides of a silence is one, unless a new pass began."""

    def __init__(self, pass_gap: float) -> None:
        self.found: list[Episode] = []
        self.onsets: list[int] = []
        """The number of each one's first sample."""
        self.open: Episode | None = None
        """The latest, while it may yet go on."""
        self._pass_gap = pass_gap

    def follow(self, point: Point, in_step: bool, number: int, piece: int) -> None:
        """Take a point, which is `in_step` if no silence came before it."""
        condition = point.reason or point.state
        if episode := self.open:
            if episode.then == STANDING:
                if in_step:
                    episode.end = point.t
                if condition != "alarm":
                    episode.then = condition
            if point.t - episode.end > self._pass_gap or condition not in _UNDECIDED:
                self.close("gap")
        if condition == "alarm":
            if self.open is None:
                self.open = Episode(point.t, point.t, point, piece)
                self.found.append(self.open)
                self.onsets.append(number)
            _extend(self.open, point)

    def pause(self, t: float) -> None:
        """The last verdict ran out at `t`."""
        if self.open and self.open.then == STANDING:
            self.open.end = t

    def close(self, reason: str) -> None:
        if self.open and self.open.then == STANDING:
            self.open.then = reason
        self.open = None


def _extend(episode: Episode, point: Point) -> None:
    episode.silence += point.t - episode.end
    episode.end, episode.then = point.t, STANDING
    episode.evidence += [name for name in point.evidence if name not in episode.evidence]
    if point.residual is not None and abs(point.residual) >= abs(episode.residual or 0.0):
        episode.residual = point.residual
    highest = episode.peak.statistic
    if point.statistic is not None and (highest is None or point.statistic > highest):
        episode.peak = point
