"""Code against carrier: zero mean when all is well, and a larger variance under threat."""

import numpy as np

from monitor.config.detector import Settings
from monitor.models import sky_constants as constants
from monitor.models.batch import Batch
from monitor.models.model import Model, Samples, envelope
from monitor.models.rows import HUGE, Flags, Floats, Integers
from monitor.models.signals import Signals


class Divergence(Model):
    """The noise is the receiver's, so a channel has nothing of its own to learn."""

    def __init__(self, settings: Settings, signals: Signals) -> None:
        self._shares = np.zeros(1, np.intp)
        super().__init__(settings, constants.RELEASE)
        self._signals = signals

    def observe(self, batch: Batch, values: Floats) -> Samples:
        return Samples(values.clip(-HUGE, HUGE), np.ones(len(values)))

    def residuals(
        self, rows: Integers, window: Samples, suspect: Flags, shares: Integers
    ) -> Floats:
        needed = self._signals.divergence_sigma[rows]
        sigma = envelope(self.sigma[rows], needed, constants.SIGMA_HEADROOM)
        due = shares != self._shares[rows]
        self._shares[rows] = shares
        for which, threat in self._threats("scatter", shares, due):
            self._promise(rows[which], threat, sigma[which], None)
        self._state(rows, np.zeros(len(rows)), sigma)
        return window.values / sigma[:, None]
