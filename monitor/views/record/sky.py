"""Verdicts and strengths by direction, counted in cells so that their size has a limit."""

from collections import defaultdict

from mypy_extensions import mypyc_attr

from monitor.detect.trace import Point
from monitor.messages import State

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
        self._drawn = drawn

    def add(self, point: Point) -> None:
        if point.elevation is None:
            return
        row = int(min(max(point.elevation, 0.0), 89.99) / self.step)
        if point.azimuth is not None:
            self.directions[row, int(point.azimuth % 360 / self.step), point.state] += 1
        if self._drawn and point.cn0 is not None and 0 <= point.cn0 <= STRONGEST:
            self.strengths[row, round(point.cn0), point.state] += 1
            if point.expected_cn0 is not None:
                total = self.expected.setdefault(row, [0.0, 0.0])
                total[0] += point.expected_cn0
                total[1] += 1
