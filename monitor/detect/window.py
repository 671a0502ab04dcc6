"""The paper's test on one metric: the sum of the last m LLRs, against the threshold h."""

from math import isnan, nan
from typing import Final

from monitor.models.history import Samples
from monitor.models.model import Model
from monitor.models.reading import Reading

MANY: Final = 10**9


class Window:
    """The last m samples of one metric, and whether a threat is suspected.

    One rule decides what is learned, and when an alarm ends. A threat is suspected from when the
    sum reaches h until the windows have stayed calm, and a sample is learned as it leaves the
    window unless one is. The alarm is the part of that time after the capped sum has reached h.
    """

    def __init__(self, place: int, model: Model) -> None:
        self.place, self.model = place, model
        self.statistic = nan
        """NaN until there is a model, and the window is full."""
        self.unrest = 0
        """The calm windows that it takes to end the suspicion; 0 when there is none."""
        self.alarm = False
        """The statistic has reached h in this suspicion, and since the window was last emptied."""
        self._samples, self._crossings = Samples(model.plan.m), 0

    def update(self, reading: Reading, value: float, interval: float, shares: int) -> None:
        model, suspect, slot = self.model, self.unrest > 0, self._samples.next_slot()
        value = model.observe(reading, value, interval)
        if not (suspect or isnan(slot.value)):
            model.learn(slot.value, slot.unit)
        slot.value, slot.unit = value, model.unit
        model.prepare(self._samples, suspect, shares)

        h = model.terms.h
        self.statistic, uncapped = self._sums(1.0)
        if not (suspect or uncapped >= h):
            return
        self._crossings = (self._crossings if suspect else 0) + (self.statistic >= h)
        hold = self._hold()
        if uncapped >= h:
            self.unrest = hold
        else:
            _, magnified = self._sums(model.release)
            self.unrest = min(self.unrest + (-1 if magnified < h else 1), hold)
        self.alarm = (self.alarm or self.statistic >= h) and self.unrest > 0

    def resume_suspicion(self) -> None:
        """One that was saved. Its length is not known, so it ends as slowly as the longest."""
        self._crossings = MANY
        self.unrest = self._hold()

    def empty(self) -> None:
        """Start to fill again. A suspicion stays."""
        self._samples = Samples(self.model.plan.m)
        self.statistic, self.alarm = nan, False

    @property
    def suspect(self) -> bool:
        return self.unrest > 0 or self.model.has_strayed()

    def _hold(self) -> int:
        plan = self.model.plan
        return plan.hold + 1 + min(int(self.model.patience * self._crossings), 2 * plan.m)

    def _sums(self, magnification: float) -> tuple[float, float]:
        """The statistic, and the same with no cap.

        They are summed afresh each time: a running total would carry one absurd value for ever.
        """
        model, terms = self.model, self.model.terms
        # With two sides, the threat's mirror image is scored too, and the larger sum counts.
        mirror, scale = -1.0 if terms.sides == 2 else 1.0, magnification / model.width
        capped = uncapped = mirrored_capped = mirrored_uncapped = 0.0
        for slot in self._samples.slots:
            z = (slot.value - model.forecast) * scale / slot.unit
            even, odd = terms.A * z * z + terms.C, terms.B * z
            llr, mirrored = even + odd, even + mirror * odd
            capped += min(llr, terms.cap)
            uncapped += llr
            mirrored_capped += min(mirrored, terms.cap)
            mirrored_uncapped += mirrored
        return max(capped, mirrored_capped), max(uncapped, mirrored_uncapped)
