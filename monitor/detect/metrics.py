"""A channel's metrics: which of them is its best, and the window that tests each.

Every metric that the samples carry has a window, and any of them can raise the alarm. The *best*
metric is the first of sam, ratio and C/N0 that the channel has. Events report its figures, and the
channel can be ok only when its window is. Under a given model there is one window alone, which
tests the best metric.

C/N0 and divergence are only signs of a bad range, and the residual measures it. So while the
residual's window vouches for the range, it *outranks* those two. Their windows go on, as they tell
the receiver's condition and may be needed again, but they have no say in the verdict.
"""

from collections.abc import Iterator, Sequence
from math import isnan, nan
from operator import attrgetter
from typing import Any, Final

from monitor.config.nominal import LARGEST_SIZE, SavedChannel, SavedNominal
from monitor.detect.window import Window
from monitor.models.floats import (
    CN0,
    DIVERGENCE,
    NO_METRIC,
    RESIDUAL,
    SAM,
    FlatSample,
    best_of,
    has,
)
from monitor.models.learned import LearnedModel
from monitor.models.model import GivenModel, MetricModel
from monitor.models.observables import Cn0Model, DivergenceModel
from monitor.models.plan import Plan
from monitor.models.residual import ResidualModel
from monitor.models.sky import SignalQuality
from monitor.samples import TESTED, WATCHED, Metric, Parameters, Tested

SAMPLES_TO_SETTLE: Final = 3
"""A metric is settled on after this many samples in a row, so that a stray one changes nothing."""
METRIC_COUNT: Final = RESIDUAL + 1
GIVEN: Final = METRIC_COUNT
"""The index of a given model's window. Any other window has the number of its metric."""


class MetricSelector:
    """Decides which metrics of a channel are tested, and which is its best.

    Once a channel has settled on a metric, a worse one never stands in for it. The worse one could
    say ok during a threat that only the better one shows.
    """

    def __init__(self, plan: Plan, ranging: bool) -> None:
        self.settled = NO_METRIC if plan.metric is None else plan.metric
        self.best = SAM if plan.metric is None else plan.metric
        self.count = 0
        """The number of wanted metrics that have had a value."""
        candidates = range(METRIC_COUNT if ranging else DIVERGENCE)
        self._wanted = sum(1 << metric for metric in candidates if plan.wants(metric))
        self._is_free = plan.metric is None
        """The settings state no metric."""
        self._seen = 0
        self._runs = [0] * NO_METRIC
        """For each metric that can be the best, how many samples in a row have carried it."""

    def take_over(self, old: "MetricSelector") -> None:
        """Keep what the samples have shown under other settings, as far as these want it."""
        if self._is_free:
            self.best = min(self.settled, old.best)
            self.settled = min(self.settled, old.settled if old._is_free else NO_METRIC)
        self._seen = old._seen & self._wanted
        self.count = self._seen.bit_count()

    def lacks_best(self, sample: FlatSample) -> bool:
        """Whether a sample has neither the channel's metric nor a better one that is wanted."""
        best = best_of(sample.carried & self._wanted)
        return best == NO_METRIC or best > self.settled

    def update(self, sample: FlatSample) -> int:
        """Note which metrics this sample carries, and return the set of those that are wanted."""
        carried = sample.carried & self._wanted
        if carried & ~self._seen:
            self._seen |= carried
            self.count = self._seen.bit_count()
        for metric in range(self.settled):  # those that are better than the settled one
            self._runs[metric] = self._runs[metric] + 1 if has(carried, metric) else 0
            if self._runs[metric] >= SAMPLES_TO_SETTLE:
                self.settled = metric
                break
        self.best = sample.best if self.settled == NO_METRIC else self.settled
        return carried


class MetricTests:
    """All the windows of a channel. By the union bound, they share its pfa budget equally."""

    def __init__(self, plan: Plan, quality: SignalQuality, metrics: MetricSelector) -> None:
        self.windows: list[Window] = []
        """In order of index. Each is made when first needed, as most channels need one or two."""
        self.best: Window | None = None
        """The window of the channel's best metric."""
        self.sent_model: Parameters | None = None
        """The latest model that came with a sample. It outranks that of the settings."""
        self.given: GivenModel | None = None
        self.outranking: Window | None = None
        """The residual's window, while it outranks C/N0 and divergence."""
        self.crossed: list[int] = []
        """The indices of the windows that had crossed at the latest sample in alarm."""
        self.alarm = self.suspect = False
        """Whether any window that has a say was in alarm, and any under suspicion."""
        self.code_untested = False
        """The signal has had ranges in this pass, and no test of them is running now."""
        self._plan = plan
        self._quality = quality
        self._metrics = metrics
        self._shares = 1
        if plan.model:
            self._use_given(plan.model)

    @property
    def pfa(self) -> float:
        """The false-alarm bound of all windows together."""
        pfa = nan if self.best is None else self.best.model.test.pfa * self._shares
        if not self._plan.guard:  # without the guard, a window can take more than its share
            each = [window.model.test.pfa for window in self.windows]
            pfa = max(pfa, sum([one for one in each if not isnan(one)], 0.0))
        return min(pfa, 1.0)

    def update(self, sample: FlatSample, tested: int, interval: float, learns: bool) -> None:
        """Put the `tested` set of this sample's metrics into their windows."""
        if sample.model is not None:
            self.use_sent(sample.model)
        given = self.given is not None
        self._shares = 1 if given else self._metrics.count
        for metric in range(METRIC_COUNT):
            if has(tested, metric) and (not given or metric == self._metrics.best):
                window = self.find_or_add(GIVEN if given else metric)
                window.update(sample, sample.value(metric), interval, self._shares, learns)
        self.best = self.find(GIVEN if given else self._metrics.best)
        self._follow_ranges(sample, tested, interval)
        self.alarm = self.suspect = False
        for window in self.windows:
            if self.outranking is None or not (window.index == CN0 or window.index == DIVERGENCE):
                self.alarm = self.alarm or window.alarm
                self.suspect = self.suspect or window.suspect
        if self.alarm:
            self.crossed = [window.index for window in self.windows if window.alarm]

    @property
    def deciding(self) -> Window | None:
        """The window whose promise an `ok` rests on."""
        is_outranked = self.outranking is not None and self._metrics.best == CN0
        return self.outranking if is_outranked else self.best

    def _follow_ranges(self, sample: FlatSample, tested: int, interval: float) -> None:
        """See to the two metrics that come of a range, which a source can lose by themselves."""
        self.outranking = None
        if (residual := self.find(RESIDUAL)) is not None:
            if has(tested, RESIDUAL):
                if isinstance(residual.model, ResidualModel) and residual.model.vouches:
                    self.outranking = residual
            elif residual.suspect:  # only a residual can clear it
                residual.miss()
            else:  # the window slides on, and then vouches for nothing
                residual.update(sample, nan, interval, self._shares, learns=False)
        divergence = self.find(DIVERGENCE)
        if divergence is not None and not has(tested, DIVERGENCE):
            divergence.miss()
        self.code_untested = (
            divergence is not None and divergence.has_lapsed and self.outranking is None
        )

    def alarms(self, metric: int) -> bool:
        """Whether this metric's window is in alarm."""
        window = self.find(metric)
        return window is not None and window.alarm

    def suspects(self, metric: int) -> bool:
        """Whether a threat is suspected on this metric."""
        window = self.find(metric)
        return window is not None and window.suspect

    def suspected(self, best: Metric) -> tuple[Tested, ...]:
        """Return the names of the metrics on which a threat is suspected."""
        return names_of([window.index for window in self.windows if window.suspect], best)

    def take_bounds_changed(self) -> bool:
        """Return whether any model's bounds have changed since the last call."""
        changed = False
        for window in self.windows:
            changed = changed or window.model.bounds_changed
            window.model.bounds_changed = False
        return changed

    def end_pass(self) -> None:
        """Drop the windows of a pass, but for any suspicion on a metric that was still coming."""
        self.windows = [
            each
            for each in self.windows
            if each.index == GIVEN or (each.suspect and not each.has_lapsed)
        ]

    def start_pass(self, profile: Sequence[SavedNominal]) -> None:
        """Start again from the profile. A metric under suspicion keeps the model to clear it."""
        self.end_pass()
        self.empty()
        self.restore([each for each in profile if not self.suspects(WATCHED.index(each.metric))])

    def empty(self) -> None:
        for window in self.windows:
            window.empty()

    def forget(self) -> None:
        """Forget all that was learned or suspected. A given model stays."""
        self.windows = [window for window in self.windows if window.index == GIVEN]
        for window in self.windows:
            window.empty()
            window.calm_needed = 0

    def forget_level(self) -> None:
        """Forget the C/N0 that the channel has had, which the sky then stands in for."""
        self.windows = [window for window in self.windows if window.index != CN0]
        if self.best is not None and self.best.index == CN0:
            self.best = None

    def save(self) -> Iterator[dict[str, Any]]:
        """Yield the fields of a SavedNominal for each metric that has a learned model."""
        for window in self.windows:
            if fields := window.model.save():
                for size in fields.keys() & {"variance", "wander", "kurtosis"}:
                    fields[size] = min(fields[size], LARGEST_SIZE)
                fields["crossings"] = window.crossings if window.calm_needed else None
                yield fields | {"metric": WATCHED[window.index], "suspect": window.suspect}

    def restore(self, saved: Sequence[SavedNominal | SavedChannel]) -> None:
        """Take on these models and suspicions, as far as the settings want their metrics."""
        suspects: dict[Tested, int] = {}
        for each in saved:
            if isinstance(each, SavedChannel):
                suspects = dict.fromkeys(each.suspects, each.crossings) | suspects
                if each.model:
                    self.use_sent(each.model)
            elif self.given is None and self._plan.wants(metric := WATCHED.index(each.metric)):
                if each.suspect:
                    suspects[each.metric] = each.crossings or 0
                self._add(metric, self._new_model(metric)).model.restore(each)
        for name, crossings in suspects.items():
            if self._plan.wants(metric := TESTED.index(name)):
                window = self.find_or_add(metric if self.given is None else GIVEN)
                window.resume_suspicion(crossings)

    def take_over(self, old: "MetricTests") -> None:
        """Carry on with those windows of other settings that these settings have too."""
        for window in old.windows:
            if window.index == GIVEN:
                is_wanted = self.given is not None and self._plan.metric == old._plan.metric
            else:
                is_wanted = self.given is None and self._plan.wants(window.index)
            if is_wanted:
                self.find_or_add(window.index).take_over(window)
        self.crossed = old.crossed

    def find(self, index: int) -> Window | None:
        for window in self.windows:
            if window.index == index:
                return window
        return None

    def find_or_add(self, index: int) -> Window:
        window = self.find(index)
        return self._add(index, self._new_model(index)) if window is None else window

    def _add(self, index: int, model: MetricModel) -> Window:
        """Add a window, in place of any that has this index."""
        window = Window(index, model)
        others = [each for each in self.windows if each.index != index]
        self.windows = sorted([window, *others], key=attrgetter("index"))
        return window

    def _new_model(self, metric: int) -> MetricModel:
        if metric == CN0:
            return Cn0Model(self._plan, self._quality)
        if metric == DIVERGENCE:
            return DivergenceModel(self._plan, self._quality)
        if metric == RESIDUAL:
            return ResidualModel(self._plan)
        return LearnedModel(self._plan)

    def use_sent(self, model: Parameters) -> None:
        if self.given is None:
            self.forget()
        self.sent_model = model
        self._use_given(model)

    def _use_given(self, model: Parameters) -> None:
        if self.given is None:
            self.given = GivenModel(self._plan, model)
            self._add(GIVEN, self.given)
        elif model != self.given.given and self.given.give(model):
            self.find_or_add(GIVEN).empty()


def names_of(indices: list[int], best: Metric) -> tuple[Tested, ...]:
    """Return the names of these windows' metrics. A given model's is the channel's best."""
    return tuple([best if index == GIVEN else TESTED[index] for index in indices])
