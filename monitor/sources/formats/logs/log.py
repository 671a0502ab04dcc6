"""One log as it is being read: what its parts share, and how they turn input down."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePath

from monitor.samples import METRICS, Metric, Parameters, Readings, Sample
from monitor.sources.formats.logs.options import LogOptions
from monitor.sources.options import CommonOptions
from monitor.sources.sampling.readings import combined
from monitor.sources.tally import Tally
from monitor.sources.unpacking import bare_name

ChannelKey = tuple[str, str]
"""(receiver, channel)"""

# A row that is skipped for any other cause was written so, as for a signal that is not tracked.
_DAMAGE = frozenset({
    "a quote that is not closed", "more cells than columns", "fewer cells than columns",
    "not JSON", "unreadable time",
})  # fmt: skip


class Unusable(Exception):
    """A row that is to be skipped. The argument is the cause, as a fixed phrase."""


@dataclass
class Log:
    """A log's name and options, and what its earlier rows mean for the later ones."""

    name: str
    common: CommonOptions
    options: LogOptions
    tally: Tally
    first_skips: dict[str, int] = field(default_factory=dict)
    """The line where each cause first applied. The tally may hold other logs' too."""
    rows_seen: Counter[ChannelKey] = field(default_factory=Counter)
    """Stands in for time where the log has only a rate."""
    first_week: float | None = None
    best_metric: dict[ChannelKey, Metric] = field(default_factory=dict)
    held_models: dict[ChannelKey, Parameters] = field(default_factory=dict)
    held_resets: dict[ChannelKey, bool] = field(default_factory=dict)
    """These two came on rows that gave no sample, and wait for the channel's next one."""
    has_warned_of_headings: bool = False
    """Once is enough: each JSON message can bring headings of its own."""
    is_unread: bool = False
    """A damaged row was skipped, and no sample has come since to say so."""

    @property
    def stem(self) -> str:
        """The channel of a log that names none. G07.txt and G09.txt must not merge."""
        return bare_name(self.name)

    def skip(self, cause: str, line: int) -> None:
        """Count a row that gives no sample, or a cell that gives no value."""
        self.first_skips.setdefault(cause, line)
        self.is_unread |= cause in _DAMAGE
        count = self.tally.lose if cause in _DAMAGE else self.tally.skip
        count(cause, f"{PurePath(self.name).name} line {line}")

    def marked(self, samples: Sequence[Sample]) -> Sequence[Sample]:
        """A row's samples. The first after damage says that input went unread."""
        if self.is_unread and samples:
            samples[0].readings = combined(samples[0].readings, Readings(unread=True))
            self.is_unread = False
        return samples

    def is_best(self, key: ChannelKey, metric: Metric) -> bool:
        """Whether the channel has had no better metric, which its model would be meant for."""
        self.best_metric[key] = min(self.best_metric.get(key, metric), metric, key=METRICS.index)
        return self.best_metric[key] == metric

    def rehearsal(self) -> "Log":
        """A log like this one, for trying rows out without leaving a trace."""
        return Log(self.name, self.common, self.options, Tally())
