"""One channel's past: its states, silences, episodes and curves."""

import math
from array import array
from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low

from monitor.detect.timeline import ASSUMED_INTERVAL, PATIENCE
from monitor.detect.trace import Point
from monitor.views.report.curves import Curves

STEPS_TO_SETTLE = 15
SILENT = "no_data"
LONG_SILENCE = 100  # intervals
FURTHEST_TIME = 1e100  # so that no length overflows


@dataclass(slots=True)
class RecordedEpisode:
    """One unbroken alarm, with the sample at which its statistic was highest."""

    start: float
    end: float
    peak: Point
    piece: int
    """Which of the track's pieces it starts in."""
    then: str = "end_of_data"
    """What followed: `ok`, or a reason for being unmonitored."""


@dataclass(slots=True)
class Piece:
    """Samples on one clock, with no long silence among them."""

    start: float
    end: float
    first_sample: int
    first_arrival: int
    last_arrival: int
    """Places among the samples of all channels, which order them when their times cannot."""
    changes: "array[float]" = field(default_factory=lambda: array("d"))
    conditions: list[str] = field(default_factory=list)
    """From each time in `changes`: `ok`, `alarm`, a reason for being unmonitored, or SILENT."""

    @property
    def middle_arrival(self) -> float:
        return (self.first_arrival + self.last_arrival) / 2


class Track:
    """Takes one channel's points. A verdict lasts to the next sample, or for one interval."""

    def __init__(self, first: Point, arrival: int) -> None:
        self.receiver, self.channel, self.metrics = first.receiver, first.channel, [first.metric]
        self.pieces: list[Piece] = []
        self.episodes: list[RecordedEpisode] = []
        self.curves = Curves()
        self.samples = 0
        self.strays = 0
        """Samples whose timestamp the next one belied. They are put where they arrived."""
        self._held: Point | None = first
        self._held_arrival = arrival
        self._last = -math.inf
        self._steps: deque[float] = deque(maxlen=STEPS_TO_SETTLE)
        self.interval = ASSUMED_INTERVAL
        self._condition = SILENT
        self._standing: RecordedEpisode | None = None
        self._onsets: list[int] = []

    def add(self, point: Point, arrival: int) -> None:
        if abs(point.t) > FURTHEST_TIME:
            point = point._replace(t=math.copysign(FURTHEST_TIME, point.t))
        # Each point waits for the next, which alone can show its timestamp to be absurd.
        held = self._held
        if held:
            if self._last < point.t < held.t and self._is_jump(held.t):
                self.strays += 1
                held = held._replace(t=self._last if self.pieces else point.t)
            self._take(held)
        self._held, self._held_arrival = point, arrival

    def finish(self) -> None:
        """Take the point that is still held back, and end the last verdict."""
        if self._held:
            self._take(self._held)
            self._held = None
            self._fall_silent(self.pieces[-1])

    def thin(self, rows: int) -> None:
        self.curves.thin(rows, [piece.first_sample for piece in self.pieces], self._onsets)

    def time_in(self) -> dict[str, float]:
        """Seconds in each condition that a sample gave, the longest first."""
        total: dict[str, float] = defaultdict(float)
        for piece in self.pieces:
            for (start, end), what in zip(pairwise(piece.changes), piece.conditions, strict=False):
                if what != SILENT:
                    total[what] += end - start
        return dict(sorted(total.items(), key=lambda item: -item[1]))

    def _is_jump(self, t: float) -> bool:
        return t - self._last > PATIENCE * self.interval

    def _take(self, point: Point) -> None:
        t = point.t
        in_step = self._follow_clock(t)
        piece = self.pieces[-1]
        piece.last_arrival = self._held_arrival
        condition = point.reason if point.state == "unmonitored" else point.state
        if condition != self._condition:
            self._change(piece, t, condition or SILENT)
        if self._standing and (point.state != "alarm" or t < self._last):
            if in_step:
                self._standing.end = t
            self._standing.then = "time_reset" if t < self._last else self._condition
            self._standing = None
        if point.state == "alarm":
            self._follow_alarm(point)
        if point.metric not in self.metrics:
            self.metrics.append(point.metric)
        self.curves.pending.append(point)
        self.samples += 1
        self._last = t

    def _follow_clock(self, t: float) -> bool:
        """Mark any silence or reset before `t`. True if there was none."""
        step = t - self._last
        if 0 < step < math.inf:
            self._steps.append(step)
            if not 0.9 < step / self.interval < 1.1:
                self._revise_interval()
        if 0 <= step <= PATIENCE * self.interval:
            return True
        if self.pieces:
            self._fall_silent(self.pieces[-1])
        if not 0 < step <= LONG_SILENCE * self.interval:
            self.pieces.append(Piece(t, t, self.samples, self._held_arrival, self._held_arrival))
        return False

    def _revise_interval(self) -> None:
        usual = median_low(self._steps)
        # A receiver's cold start can begin with several leaps in time, which are no rate.
        is_near = usual < LONG_SILENCE * self.interval
        if is_near or sum(0.9 < step / usual < 1.1 for step in self._steps) >= 3:
            self.interval = usual

    def _fall_silent(self, piece: Piece) -> None:
        piece.end = self._last + self.interval
        self._change(piece, piece.end, SILENT)
        if self._standing:
            self._standing.end = piece.end

    def _change(self, piece: Piece, t: float, condition: str) -> None:
        piece.changes.append(t)
        piece.conditions.append(condition)
        self._condition = condition

    def _follow_alarm(self, point: Point) -> None:
        if self._standing is None:
            self._standing = RecordedEpisode(point.t, point.t, point, len(self.pieces) - 1)
            self.episodes.append(self._standing)
            self._onsets.append(self.samples)
        highest = self._standing.peak.statistic
        if point.statistic is not None and (highest is None or point.statistic > highest):
            self._standing.peak = point
