"""Verdicts and strengths by direction, counted in cells so that their size has a limit."""

from collections import defaultdict
from math import isnan, nan

from mypy_extensions import mypyc_attr

from monitor.detect.trace import Point
from monitor.messages import State
from monitor.models.floats import clip

# Degrees: a cell that is to be drawn, and one that is only summed up. Each divides 22.5.
FINE, COARSE = 0.75, 7.5
STRONGEST = 99  # dB-Hz

Cells = dict[tuple[int, int, State], int]


@mypyc_attr(serializable=True)
class SkyMap:
    """Of one kind of signal on one receiver. Angles are counted in steps from 0."""

    def __init__(self, drawn: bool) -> None:
        self.step = FINE if drawn else COARSE
        self.directions: Cells = defaultdict(int)
        """Samples by elevation, azimuth and state."""
        self.strengths: Cells = defaultdict(int)
        """Samples by elevation, whole dB-Hz and state."""
        self.expected: dict[int, list[float]] = {}
        """By elevation: the sum and the count of the open-sky C/N0."""
        self.drawn = drawn

    def add_strength(self, row: int, point: Point) -> None:
        if point.cn0 is not None and 0 <= point.cn0 <= STRONGEST:
            self.strengths[row, round(point.cn0), point.state] += 1
            if point.expected_cn0 is not None:
                total = self.expected.setdefault(row, [0.0, 0.0])
                total[0] += point.expected_cn0
                total[1] += 1


@mypyc_attr(serializable=True)
class Trail:
    """One channel's way across a map. Its samples are counted when it leaves their cell."""

    def __init__(self, sky: SkyMap) -> None:
        self._sky, self._elevation, self._azimuth = sky, nan, nan
        self._row, self._column, self._samples = 0, 0, 0
        self._state: State = "ok"

    @property
    def direction(self) -> tuple[float, float] | None:
        """The last elevation and azimuth."""
        if isnan(self._elevation):
            return None
        return round(self._elevation, 1), round(self._azimuth, 1)

    def add(self, point: Point) -> None:
        elevation, azimuth, sky = point.elevation, point.azimuth, self._sky
        if elevation is None:
            return
        row = int(clip(elevation, 0.0, 89.99) / sky.step)
        if sky.drawn:
            sky.add_strength(row, point)
        if azimuth is not None:
            self._elevation, self._azimuth = elevation, azimuth
            column = int(self._azimuth % 360 / sky.step)
            if row != self._row or column != self._column or point.state != self._state:
                self.leave()
                self._row, self._column, self._state = row, column, point.state
            self._samples += 1

    def leave(self) -> None:
        if self._samples:
            self._sky.directions[self._row, self._column, self._state] += self._samples
            self._samples = 0
