"""The test on one metric: the sum of the last m log-likelihood ratios (LLRs) against a threshold h.

The model turns each sample into a standardised residual, and gives the LLR of that residual. One
LLR counts for no more than the model's cap, so that a lone outlier raises no alarm. The sum of the
capped LLRs is the *statistic*. The same sum without the cap is never smaller, and warns earlier.

A window is in one of three states:

    clear ---- uncapped sum >= h ----> suspicion ---- statistic >= h ----> alarm
      ^                                    |                                 |
      +--------------- enough calm windows have passed ----------------------+

One sample can take it from clear to alarm. An alarm ends with its suspicion, or sooner if a long
gap, a loss of lock or a metric that has stopped coming empties the window. The window moves only
when its metric has a value. Apart from these states, a model that has itself been led too far calls
the window suspect (`drifted`).

Only a clear window teaches its model, and it teaches a sample as that leaves. So a sample is not
judged by what was learned from it. Nor is a suspected threat learned as normal, unless a sample's
`reset` or the setting `relearn_after` asks for that.

A suspicion ends by a countdown. Each time the uncapped sum reaches h, the count is set to its full
value. That is the setting `hold` plus 1, and for a learned model up to `2 * m` more after a long
alarm. Any other window is *calm* if it would stay below h even with its residuals magnified by the
model's `calm_factor`. A calm window takes one off the count, and any other puts one back, up to the
full value. At 0 the window is clear. This hysteresis keeps a threat near the threshold from turning
the alarm on and off.
"""

from math import isnan, nan

from monitor.models.floats import FlatSample
from monitor.models.model import MetricModel, WindowBuffer


class Window:
    """The last m samples of one metric, and whether they show a threat."""

    def __init__(self, index: int, model: MetricModel) -> None:
        self.index = index
        """Which of its channel's windows this is: the number of its metric, or `GIVEN`."""
        self.model = model
        self.statistic = nan
        """It is NaN until the model has a threshold and the window is full."""
        self.calm_needed = 0
        """The countdown: this many calm windows will end the suspicion. It is 0 when clear."""
        self.alarm = False
        """The statistic has reached h in this suspicion, and since the window was last emptied."""
        self._buffer = WindowBuffer(model.plan.m)
        self.crossings = 0
        """How often the statistic has been at or above h in this suspicion."""
        self._missed = 0
        self._period = 1
        """The channel's samples since its metric had a value, and those that one usually serves."""

    def update(
        self, sample: FlatSample, value: float, interval: float, shares: int, learns: bool
    ) -> None:
        """Slide the window on by one value of its metric, and test it.

        Samples are `interval` seconds apart. The window has 1 / `shares` of the false-alarm budget.
        `learns` is False while the signal may be a spoofer's.
        """
        model = self.model
        self._note_value()
        was_counting = self.calm_needed > 0
        value = model.observe(sample, value, interval)
        slot = self._buffer.next_slot()  # it still holds the sample that leaves, if any
        if learns and not (was_counting or isnan(slot.value)):
            model.learn(slot.value, slot.scale)
        slot.value, slot.scale = value, model.scale
        model.prepare(self._buffer, was_counting, shares)

        h = model.test.h
        self.statistic, uncapped = self._sums(1.0)
        if not (was_counting or uncapped >= h):
            return
        crossed = self.statistic >= h
        self.crossings = (self.crossings if was_counting else 0) + crossed
        if uncapped >= h:
            self.calm_needed = self._full_count()
        else:
            # A window that is not full has sums of NaN, and so is not calm.
            _, magnified = self._sums(model.calm_factor)
            change = -1 if magnified < h else 1
            self.calm_needed = min(self.calm_needed + change, self._full_count())
        self.alarm = (self.alarm or crossed) and self.calm_needed > 0

    def miss(self) -> None:
        """Note a sample of the channel that lacks this metric."""
        self._missed += 1
        if self.has_lapsed and (self.alarm or self._buffer.is_full):
            self.empty()

    @property
    def has_lapsed(self) -> bool:
        """Whether its metric has stopped coming, so that the window says nothing of the present."""
        return self._missed >= max(self.model.plan.m, 3 * self._period)

    def resume_suspicion(self, crossings: int) -> None:
        """Take up a suspicion in which the statistic has reached h so many times."""
        self.crossings = crossings
        self.calm_needed = self._full_count()

    def take_over(self, old: "Window") -> None:
        """Carry on from this metric's window under other settings, with its values if they fit."""
        if self.model.take_over(old.model):
            self._buffer.take_over(old._buffer)
            self.alarm = old.alarm
        self.crossings = old.crossings
        self.calm_needed = min(old.calm_needed, self._full_count())
        self._missed = old._missed
        self._period = old._period

    def empty(self) -> None:
        """Drop the samples, as after a long gap. This ends an alarm, but not its suspicion."""
        self._buffer = WindowBuffer(self.model.plan.m)
        self.statistic = nan
        self.alarm = False

    @property
    def suspect(self) -> bool:
        """Whether a threat is suspected, from the sums or from a slow drift of the model.

        A drift alone starts no countdown. The model itself limits what it learns meanwhile.
        """
        return self.calm_needed > 0 or self.model.drifted

    def _note_value(self) -> None:
        # A metric may come at a lower rate than its channel. One outage must not pass for that.
        self._period = min(self._missed + 1, 2 * self._period)
        self._missed = 0

    def _full_count(self) -> int:
        plan = self.model.plan
        return plan.hold + 1 + min(int(self.model.hold_per_crossing * self.crossings), 2 * plan.m)

    def _sums(self, magnification: float) -> tuple[float, float]:
        """Return the capped and the uncapped sum of LLRs, for residuals magnified by this factor.

        They are summed afresh each time: a running total would carry one absurd value for ever.
        """
        test = self.model.test
        gain = magnification / self.model.base_sigma
        # With two sides, the threat's mirror image is scored too, and the larger sum counts.
        mirror = -1.0 if test.sides == 2 else 1.0
        capped = uncapped = mirrored_capped = mirrored_uncapped = 0.0
        for slot in self._buffer.slots:
            z = (slot.value - self.model.forecast) * gain / slot.scale
            even = test.A * z * z + test.C
            llr = even + test.B * z
            mirrored = even + mirror * (test.B * z)
            capped += min(llr, test.cap)
            uncapped += llr
            mirrored_capped += min(mirrored, test.cap)
            mirrored_uncapped += mirrored
        return max(capped, mirrored_capped), max(uncapped, mirrored_uncapped)
