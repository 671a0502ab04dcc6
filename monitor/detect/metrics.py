"""Which of its metrics is a channel's best, and which have a window."""

from typing import Final

from monitor.models.plan import Plan
from monitor.models.reading import DIVERGENCE, SAM, Reading, best_of, has

# One stray sample must not cost a channel its metric.
SAMPLES_TO_SETTLE: Final = 3
UNSETTLED: Final = DIVERGENCE
PLACES: Final = DIVERGENCE + 1


class Metrics:
    """Once a channel has settled on a metric, a worse one never stands in for it: that could say
    ok of a threat which only the better one shows.
    """

    def __init__(self, plan: Plan, ranging: bool) -> None:
        self.settled = UNSETTLED if plan.metric is None else plan.metric
        self.best = SAM if plan.metric is None else plan.metric
        self.watched = 0
        """How many have had a value."""
        self._wanted = sum(
            1 << m for m in range(PLACES if ranging else DIVERGENCE) if plan.wants(m)
        )
        self._seen, self._runs = 0, [0] * DIVERGENCE

    def lacks_best(self, reading: Reading) -> bool:
        """Whether a sample has neither the channel's metric nor a better one that is wanted."""
        best = best_of(reading.carried & self._wanted)
        return best == DIVERGENCE or best > self.settled

    def take(self, reading: Reading) -> int:
        """Note what this sample carries, and return the set of it that goes into a window."""
        carried = reading.carried & self._wanted
        if carried & ~self._seen:
            self._seen |= carried
            self.watched = self._seen.bit_count()
        for metric in range(self.settled):
            self._runs[metric] = self._runs[metric] + 1 if has(carried, metric) else 0
            if self._runs[metric] >= SAMPLES_TO_SETTLE:
                self.settled = metric
                break
        self.best = reading.best if self.settled == UNSETTLED else self.settled
        return carried
