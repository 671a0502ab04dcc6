"""The paper's test on one metric: the sum of the last m LLRs, against the threshold h."""

import numpy as np

from monitor.models.batch import Batch
from monitor.models.model import Model, Samples
from monitor.models.promise import Terms
from monitor.models.rows import Flags, Floats, Integers, Rows, push


class Window(Rows):
    """The last m samples of each channel, and whether a threat is suspected.

    One rule decides what is learned, and when an alarm ends. A threat is suspected from when the
    sum reaches h until the windows have stayed calm, and a sample is learned as it leaves the
    window unless one is. The alarm is the part of that time after the capped sum has reached h.
    """

    def __init__(self, model: Model) -> None:
        self.model, m = model, model.settings.m
        self._values, self._units = np.full((1, m), np.nan), np.full((1, m), np.nan)
        self.statistic = np.full(1, np.nan)
        """NaN until there is a model, and the window is full."""
        self.unrest = np.zeros(1, np.intp)
        """The calm windows that it takes to end the suspicion; 0 when there is none."""
        self._crossings = np.zeros(1)
        self.alarm = np.zeros(1, bool)
        """The statistic has reached h in this suspicion, and since the window was last emptied."""
        super().__init__()

    def update(self, batch: Batch, values: Floats, shares: Integers) -> None:
        rows, model = batch.rows, self.model
        latest = model.observe(batch, values)
        values, units = (
            push(self._values, rows, latest.values),
            push(self._units, rows, latest.units),
        )
        unrest = self.unrest[rows]
        suspect = unrest > 0
        learned = ~(suspect | np.isnan(values[:, 0]))
        model.learn(rows[learned], Samples(values[learned, 0], units[learned, 0]))
        z = model.residuals(rows, Samples(values[:, 1:], units[:, 1:]), suspect, shares)

        terms = Terms(*model.terms[rows].T)
        statistic, uncapped = _sums(z, terms)
        crossed = statistic >= terms.h
        self.statistic[rows], troubling = statistic, uncapped >= terms.h
        if suspect.any() or troubling.any():
            _, magnified = _sums(model.release[rows, None] * z, terms)
            step = np.where(magnified < terms.h, -1, 1)  # a calm window counts down, any other up
            self._crossings[rows] = crossings = self._crossings[rows] * suspect + crossed
            more = np.minimum(model.patience * crossings, 2 * model.settings.m).astype(np.intp)
            hold = model.settings.hold + 1 + more
            unrest = np.where(troubling, hold, np.minimum(unrest + suspect * step, hold))
            self.unrest[rows] = unrest
            self.alarm[rows] = (self.alarm[rows] | crossed) & (unrest > 0)

    def empty(self, rows: Integers) -> None:
        """Start to fill again. A suspicion stays."""
        self._values[rows] = self._units[rows] = self.statistic[rows] = np.nan
        self.alarm[rows] = False

    def suspect(self, rows: Integers) -> Flags:
        return (self.unrest[rows] > 0) | self.model.has_strayed(rows)


def _sums(z: Floats, terms: Terms) -> tuple[Floats, Floats]:
    """The statistic, and the same with no cap.

    They are summed afresh each time: a running total would carry one absurd value for ever.
    """
    A, B, C, cap, sides = (np.asarray(term)[:, None] for term in terms[:5])
    # With two sides, the threat's mirror image is scored too, and the larger sum counts.
    llr = A * z * z + C + np.array([B, np.where(sides == 2, -B, B)]) * z
    return np.minimum(llr, cap).sum(axis=2).max(axis=0), llr.sum(axis=2).max(axis=0)
