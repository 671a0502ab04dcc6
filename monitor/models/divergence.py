"""Code against carrier: zero mean when all is well, and a larger variance under threat."""

from monitor.models import sky_constants as constants
from monitor.models.arithmetic import HUGE, clip
from monitor.models.history import Samples
from monitor.models.model import Model, envelope
from monitor.models.plan import Plan
from monitor.models.reading import Reading
from monitor.models.signals import Signal


class Divergence(Model):
    """The noise is the receiver's, so a channel has nothing of its own to learn."""

    def __init__(self, plan: Plan, signal: Signal) -> None:
        super().__init__(plan, constants.RELEASE)
        self.forecast = 0.0
        self._signal, self._shares = signal, 0

    def observe(self, reading: Reading, value: float, interval: float) -> float:
        return clip(value, -HUGE, HUGE)

    def prepare(self, window: Samples, suspect: bool, shares: int) -> None:
        self.width = envelope(self.sigma, self._signal.divergence_sigma, constants.SIGMA_HEADROOM)
        if shares != self._shares:
            self._shares = shares
            self._keep(self.plan.threat("scatter", shares).promise)
        self._state(0.0, self.width)
