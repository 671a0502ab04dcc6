"""One channel's curves, thinned so that no extreme is lost."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.detect.trace import Point

# Which of a point's fields each column holds, and how rows are merged in it.
_RANGED = ("value", "statistic", "threshold", "cn0", "divergence", "residual")
LOWEST = {f"{field}_low": field for field in _RANGED}
HIGHEST = {f"{field}_high": field for field in _RANGED} | {"pfa": "pfa", "pmd": "pmd"}
FIRST = {field: field for field in ("t", "mean", "sigma", "expected_cn0")}
COLUMNS = LOWEST | HIGHEST | FIRST

# Samples that stay unmerged around the start of an alarm.
BEFORE_ALARM, AFTER_ALARM = 20, 40


class Curves:
    """Rows that each stand for one or more consecutive samples. NaN is for what is not known."""

    def __init__(self) -> None:
        self.pending: list[Point] = []
        self.columns: dict[str, NDArray[np.float64]] = {name: np.empty(0) for name in COLUMNS}
        self.numbers: NDArray[np.int64] = np.empty(0, np.int64)
        """Of each row's first sample, counted from 0."""
        self.stride = 1
        """The most samples in a row."""
        self._count = 0

    def thin(self, rows: int, breaks: Sequence[int], onsets: Sequence[int]) -> None:
        """Take in the pending points, and merge down to about `rows` rows.

        A row begins at each sample number in `breaks`. Up to a third of the rows go to keeping
        single samples around the first `onsets`.
        """
        self._take_pending()
        if len(self.numbers) <= rows:
            return
        detailed = np.array(onsets[: rows // 3 // (BEFORE_ALARM + AFTER_ALARM)], np.int64)
        # An alarm may start on the very next sample.
        kept = np.append(detailed, self._count)[:, None] + np.arange(-BEFORE_ALARM, AFTER_ALARM)
        while self._count / self.stride > max(rows - kept.size, rows / 2):
            self.stride *= 2
        begins = (self.numbers % self.stride == 0) | np.isin(self.numbers, np.append(kept, breaks))
        starts = np.flatnonzero(begins)
        self.numbers = self.numbers[starts]
        for name, column in self.columns.items():
            merge = np.fmin if name in LOWEST else np.fmax
            self.columns[name] = column[starts] if name in FIRST else merge.reduceat(column, starts)

    def _take_pending(self) -> None:
        if not self.pending:
            return
        fields = dict(zip(Point._fields, zip(*self.pending, strict=True), strict=True))
        arrays = {field: np.array(fields[field], float) for field in set(COLUMNS.values())}
        for name, field in COLUMNS.items():
            self.columns[name] = np.append(self.columns[name], arrays[field])
        self.numbers = np.append(self.numbers, self._count + np.arange(len(self.pending)))
        self._count += len(self.pending)
        self.pending.clear()
