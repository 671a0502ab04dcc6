"""One channel's past: its states, silences, episodes and curves."""

import math
from array import array
from collections import defaultdict
from itertools import pairwise
from statistics import median_low
from typing import Final

from mypy_extensions import mypyc_attr

from monitor.detect.timing import ASSUMED_INTERVAL, TIMEOUT_INTERVALS
from monitor.detect.trace import Point
from monitor.models.floats import Ring
from monitor.views.record.curves import Curves
from monitor.views.record.episodes import Episodes
from monitor.views.record.sky import SkyMap, Trail

STEPS_TO_SETTLE: Final = 15
SILENT: Final = "no_data"
BELOW_MASK: Final = "below_mask"
LONG_SILENCE: Final = 100  # intervals
FURTHEST_TIME: Final = 1e100  # so that no length overflows


@mypyc_attr(serializable=True)
class Piece:
    """Samples on one clock, with no long silence among them."""

    def __init__(self, start: float, first_sample: int, arrival: int) -> None:
        self.start, self.end, self.first_sample = start, start, first_sample
        self.first_arrival, self.last_arrival = arrival, arrival
        """Places among the samples of all channels, which order them when their times cannot."""
        self.changes = array("d")
        self.conditions: list[str] = []
        """From each time in `changes`: `ok`, `alarm`, why it is unmonitored, or SILENT."""

    @property
    def middle_arrival(self) -> float:
        return (self.first_arrival + self.last_arrival) / 2


@mypyc_attr(serializable=True)
class Track:
    """Takes one channel's points. A verdict lasts to the next sample, or for one interval."""

    def __init__(
        self, receiver: str, channel: str, sky: SkyMap, pass_gap: float, drawn: bool
    ) -> None:
        self.receiver, self.channel = receiver, channel
        self.metrics: list[str] = []
        self.pieces: list[Piece] = []
        self.curves = Curves()
        self.samples = 0
        self.counts: dict[str, int] = defaultdict(int)
        """Samples by condition: `ok`, `alarm`, or a reason for being unmonitored."""
        self.strays = 0
        """Samples whose timestamp the next one belied. They are put where they arrived."""
        self.interval = ASSUMED_INTERVAL
        self._alarms = Episodes(pass_gap)
        self.episodes = self._alarms.found
        self.trail, self._drawn = Trail(sky), drawn
        self._held: Point | None = None
        self._arrival = 0
        self._last = -math.inf
        self._steps = Ring(STEPS_TO_SETTLE)
        self._condition, self._changed_at = SILENT, 0

    def add(self, point: Point, arrival: int) -> None:
        if abs(point.t) > FURTHEST_TIME:
            point = point._replace(t=math.copysign(FURTHEST_TIME, point.t))
        if (held := self._held) is not None:
            if self._last < point.t < held.t:
                self.strays += 1
                held = held._replace(t=self._last if self.pieces else point.t)
            self._take(held)
        self._held, self._arrival = None, arrival
        # A jump waits for the next point, which alone can show its timestamp to be absurd.
        if point.t - self._last > TIMEOUT_INTERVALS * self.interval:
            self._held = point
        else:
            self._take(point)

    def finish(self) -> None:
        """Take any point that is still held back, and end the last verdict."""
        if self._held is not None:
            self._take(self._held)
            self._held = None
        self.trail.leave()
        if self._condition != SILENT:
            self._fall_silent(self.pieces[-1])

    def go_below_mask(self) -> None:
        """Its points are being left out, until one is added again."""
        self.finish()
        self._alarms.close(BELOW_MASK)

    def thin(self, rows: int) -> None:
        self.curves.thin(rows, [piece.first_sample for piece in self.pieces], self._alarms.onsets)

    def was_ok_at(self, end: float) -> bool:
        """Whether its last verdict was ok, and was fresh at this end of the recording."""
        piece = self.pieces[-1]
        is_fresh = abs(end - piece.end) <= TIMEOUT_INTERVALS * self.interval
        return is_fresh and piece.conditions[-2:] == ["ok", SILENT]

    def time_in(self) -> dict[str, float]:
        """Seconds in each condition that a sample gave, the longest first."""
        total: dict[str, float] = defaultdict(float)
        for piece in self.pieces:
            for (start, end), what in zip(pairwise(piece.changes), piece.conditions, strict=False):
                if what != SILENT:
                    total[what] += end - start
        return dict(sorted(total.items(), key=lambda item: -item[1]))

    def _take(self, point: Point) -> None:
        t = point.t
        in_step = self._follow_clock(t)
        piece = self.pieces[-1]
        piece.last_arrival = self._arrival
        condition = point.reason or point.state
        if condition != self._condition:
            self._change(piece, t, condition)
        if t < self._last:
            self._alarms.close("time_reset")
        if self._alarms.open is not None or condition == "alarm":
            self._alarms.follow(point, in_step, self.samples, len(self.pieces) - 1)
        if point.metric not in self.metrics:
            self.metrics.append(point.metric)
        if self._drawn:
            self.curves.pending.append(point)
        self.trail.add(point)
        self.samples += 1
        self._last = t

    def _follow_clock(self, t: float) -> bool:
        """Mark any silence or reset before `t`. True if there was none."""
        step = t - self._last
        if 0 < step < math.inf:
            self._steps.push(step)
            if not 0.9 < step / self.interval < 1.1:
                self._revise_interval()
        if 0 <= step <= TIMEOUT_INTERVALS * self.interval:
            return True
        if self._condition != SILENT:
            self._fall_silent(self.pieces[-1])
        if not 0 < step <= LONG_SILENCE * self.interval:
            self.pieces.append(Piece(t, self.samples, self._arrival))
        return False

    def _revise_interval(self) -> None:
        steps = [step for step in self._steps.values if not math.isnan(step)]
        usual = median_low(steps)
        # A receiver's cold start can begin with several leaps in time, which are no rate.
        is_near = usual < LONG_SILENCE * self.interval
        if is_near or sum(0.9 < step / usual < 1.1 for step in steps) >= 3:
            self.interval = usual

    def _fall_silent(self, piece: Piece) -> None:
        piece.end = self._last + self.interval
        self._change(piece, piece.end, SILENT)
        self._alarms.pause(piece.end)

    def _change(self, piece: Piece, t: float, condition: str) -> None:
        if self._condition != SILENT:
            self.counts[self._condition] += self.samples - self._changed_at
        self._changed_at = self.samples
        piece.changes.append(t)
        piece.conditions.append(condition)
        self._condition = condition
