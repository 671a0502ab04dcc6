"""Which of its metrics is a channel's best, and which have a window."""

import numpy as np

from monitor.config.detector import Settings
from monitor.models.batch import DIVERGENCE
from monitor.models.rows import Flags, Integers, Rows
from monitor.samples import METRICS, WATCHED

# One stray sample must not cost a channel its metric.
SAMPLES_TO_SETTLE = 3
UNSETTLED = len(METRICS)


class Metrics(Rows):
    """Once a channel has settled on a metric, a worse one never stands in for it: that could say
    ok of a threat which only the better one shows.
    """

    def __init__(self, settings: Settings) -> None:
        stated = METRICS.index(settings.metric) if settings.metric else UNSETTLED
        self.settled = np.full(1, stated)
        self.best = np.full(1, stated % UNSETTLED)
        self.watched = np.zeros((1, len(WATCHED)), bool)
        self._run = np.zeros((1, len(METRICS)), np.intp)
        super().__init__()
        self._wanted = np.array([settings.metric in (None, each) for each in WATCHED], np.bool_)

    def lacks_best(self, rows: Integers, carried: Flags) -> Flags:
        """Whether a sample has neither its channel's metric nor a better one that is wanted."""
        usable = (carried & self._wanted)[:, :DIVERGENCE]
        lacking: Flags = ~usable.any(axis=1) | (usable.argmax(axis=1) > self.settled[rows])
        return lacking

    def take(self, rows: Integers, carried: Flags) -> Flags:
        """Note what these samples carry, and return which of it goes into a window."""
        carried &= self._wanted
        self.watched[rows] |= carried
        carried_metrics = carried[:, :DIVERGENCE]
        self._run[rows] = run = (self._run[rows] + 1) * carried_metrics
        steady = run >= SAMPLES_TO_SETTLE
        settled = np.where(steady.any(axis=1), steady.argmax(axis=1), UNSETTLED)
        self.settled[rows] = settled = np.minimum(self.settled[rows], settled)
        self.best[rows] = np.where(settled == UNSETTLED, carried_metrics.argmax(axis=1), settled)
        return carried
