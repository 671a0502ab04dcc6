"""The model of a range's residual: the one metric that measures the range itself.

When all is well, the residual has zero mean and a fixed sigma, which covers the range's noise and a
well determined position. The threat is the paper's: a larger mean, either way, with a larger
variance. Nothing is learned, as a reflection that is there from the start is as bad as any.

Each residual comes with the uncertainty of its prediction. Where that exceeds the fixed sigma, it
takes its place, so the false-alarm bound still holds and a gross error is still caught. But the
threat that can then be promised is too large to be of use, and the window vouches for nothing.

Its window is half as long as the other metrics', and by default its alarm is not held. A range's
error is far larger than its noise and comes and goes within seconds. A longer window would add
little but the time for which a range that is good again stays in alarm.
"""

from math import isnan, sqrt

from monitor.models import constants
from monitor.models.floats import HUGE, FlatSample, clip, larger
from monitor.models.model import MetricModel, WindowBuffer
from monitor.models.plan import Plan


class ResidualModel(MetricModel):
    """A sample with no residual counts as one of infinite uncertainty, so that an alarm can end."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.for_residual())
        self.forecast = 0.0
        self.base_sigma = constants.RESIDUAL_SIGMA
        self.vouches = False
        """Every residual in the window was held against a well determined position."""
        self._publish(0.0, self.base_sigma)

    def observe(self, sample: FlatSample, value: float, interval: float) -> float:
        if isnan(value):
            self.scale = HUGE
            return 0.0
        self.scale = min(larger(1.0, sample.residual_sigma / self.base_sigma), HUGE)
        return clip(value, -HUGE, HUGE)

    def prepare(self, window: WindowBuffer, suspect: bool, shares: int) -> None:
        if shares != self._shares:
            self._shares = shares
            self._fit("shift", shares)
        vouches = self.test.available and all(slot.scale == 1.0 for slot in window.slots)
        if vouches != self.vouches:
            self.vouches = vouches
            self.bounds_changed = True


def sigma_given_residual(range_sigma: float, residual: float, residual_sigma: float) -> float:
    """Return the root mean square error to expect of a range, once its residual is known.

    `range_sigma` is what the signal's looks alone suggest. It and the residual are combined as two
    Gaussian estimates of the error, so an uncertain residual changes little. But errors have heavy
    tails: where the residual is more than both sigmas explain, the looks were wrong.
    """
    with_tails = residual_sigma / constants.TYPICAL_SHARE
    noise = min(larger(with_tails, constants.SMALLEST_RANGE_SIGMA), HUGE) ** 2
    measured = clip(residual, -HUGE, HUGE) ** 2
    prior = max(range_sigma * range_sigma, measured - noise)
    gain = prior / (prior + noise)
    sigma = sqrt(gain * gain * measured + gain * noise)
    return max(sigma, constants.SMALLEST_RANGE_SIGMA)
