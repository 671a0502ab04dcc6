"""The detector of one channel, which judges it a sample at a time."""

from math import isnan, nan

from monitor.config.nominal import SavedChannel, SavedNominal
from monitor.detect.attendance import Attendance, CodeDrift
from monitor.detect.intake import RefusedSamples
from monitor.detect.metrics import MetricSelector, MetricTests
from monitor.detect.states import ChannelVerdict
from monitor.detect.timing import Arrivals, Moment, Timeline
from monitor.errors import SettingError
from monitor.gnss.signals import kind_of
from monitor.models import constants
from monitor.models.floats import CN0, DIVERGENCE, NO_METRIC, RESIDUAL, FlatSample, has, smaller
from monitor.models.plan import Plan
from monitor.models.promise import given_promise
from monitor.models.residual import sigma_given_residual
from monitor.models.sky import OpenSky, SignalQuality
from monitor.samples import METRICS, Key, Metric


class Detector:
    """All that the engine knows of one channel. A sample goes to `admit`, and then to `update`."""

    def __init__(self, key: Key, plan: Plan, sky: OpenSky, profile: list[SavedNominal]) -> None:
        self.receiver, self.channel = key
        self.plan = plan
        self.timeline = Timeline(plan)
        self.arrivals = Arrivals(plan)
        self.verdict = ChannelVerdict()
        self.kind = kind_of(self.channel)
        self.quality = SignalQuality(sky, sky.kind(self.kind))
        self.metrics = MetricSelector(plan, self.quality.kind.ranging)
        self.tests = MetricTests(plan, self.quality, self.metrics)
        self.epoch = -1
        """The number of the receiver's last epoch in which this channel had a C/N0."""
        self.attendance = Attendance()
        self.code_drift = CodeDrift()
        self.accusation: tuple[str, ...] = ()
        """The evidence of spoofing that covers this signal. Its receiver sets it."""
        self.is_locked = True
        self.cn0_sigma = nan
        """The noise that the source states for its C/N0, as it does when that is coarse."""
        self.came_late = False
        """The latest sample came too late to vouch for the present."""
        self.residual = self.range_sigma = nan
        """Both are of the latest sample, in metres."""
        self._profile = profile
        self._suspect_since = nan
        """The time since which an alarm or a suspicion has stood, for `relearn_after`."""
        self.tests.restore(profile)

    @property
    def key(self) -> Key:
        return self.receiver, self.channel

    @property
    def metric(self) -> Metric:
        """The name of the channel's best metric."""
        return METRICS[self.metrics.best]

    @property
    def is_stale(self) -> bool:
        return self.verdict.reason == "stale"

    def admit(self, sample: FlatSample, refused: RefusedSamples) -> bool:
        """Return whether a sample is in order and has what the channel needs, or else refuse it.

        A sample that starts a new clock is admitted, and restarts the timeline.
        """
        if sample.locked and self.metrics.lacks_best(sample):
            return refused.add("no_metric", self.key, f"the sample has no {self.metric}")
        if sample.model is not None and sample.model != self.tests.sent_model:
            try:
                given_promise(sample.model, self.plan.design)
            except SettingError as error:
                return refused.add("bad_model", self.key, str(error))
        last = self.timeline.last
        if sample.t == last:
            return refused.add("duplicate", self.key, f"t = {sample.t} came twice")
        if sample.t < last:
            if not self.timeline.try_restart(sample.t):
                return refused.add("late", self.key, f"t = {sample.t} came after t = {last}")
            self.verdict.withhold("time_reset", self.plan.m - 1)
            self.arrivals.forget_clock()
        return True

    def update(self, sample: FlatSample, moment: Moment) -> bool:
        """Judge a sample that was admitted, and return True if it changes the verdict."""
        self.timeline.advance(sample.t)
        self.came_late = self.arrivals.update(sample, self.timeline.timeout, moment)
        if self.came_late:
            self.verdict.withhold("stale", self.plan.m)
        if not sample.locked:
            self.verdict.withhold("model_mismatch", self.plan.m)
        if self.timeline.long_gap or not sample.locked:
            self.tests.empty()
        self._relearn_if_due(sample)

        self.quality.update(sample, self.timeline.interval, self.tests.suspects(DIVERGENCE))
        tested = self._select_metrics(sample)
        self.tests.update(sample, tested, self.timeline.interval, learns=not self.accusation)
        self.is_locked = sample.locked
        self.cn0_sigma = sample.sigma if sample.best == CN0 else nan
        if has(tested, DIVERGENCE):
            self.code_drift.add(sample.divergence, self.timeline.interval)
        # A given model, or a stated metric other than C/N0, means that one test alone.
        weak = self.quality.weak and self.tests.given is None and self.plan.wants(CN0)
        self._weigh_range(sample, has(tested, RESIDUAL) and self.tests.given is None)
        weak = weak and self.tests.outranking is None
        return self.verdict.update(self.tests, self.timeline.gap, weak, bool(self.accusation))

    def restore(self, saved: list[SavedNominal | SavedChannel]) -> None:
        """Carry on from a summary, with the best metric that it has."""
        self.tests.restore(saved)
        if saved and self.plan.metric is None:
            best = min(METRICS.index(each.metric) for each in saved)
            self.metrics.settled = self.metrics.best = best

    def replan(
        self, plan: Plan, profile: list[SavedNominal], summary: list[SavedNominal | SavedChannel]
    ) -> None:
        """Go on under other settings, with all that still holds. It is not ok for a window.

        The `summary` is what `summarise` gave. It converts a model to another m, and passes a
        suspicion between a learned model and a given one.
        """
        old_metrics, old_tests = self.metrics, self.tests
        self.verdict.withhold("warming_up", plan.m - 1)
        self.plan = plan
        self._profile = profile
        self.timeline.replan(plan)
        self.arrivals.replan(plan)
        self.metrics = MetricSelector(plan, self.quality.kind.ranging)
        self.tests = MetricTests(plan, self.quality, self.metrics)
        self.tests.restore(profile)
        self.restore(summary)
        self.metrics.take_over(old_metrics)
        self.tests.take_over(old_tests)

    def summarise(self) -> list[SavedNominal | SavedChannel]:
        """Return what has been learned or is suspected, without any samples."""
        names = {"receiver": self.receiver, "channel": self.channel}
        t = None if isnan(self.timeline.last) else self.timeline.last
        saved: list[SavedNominal | SavedChannel] = [
            SavedNominal.model_validate(fields | names | {"t": t}) for fields in self.tests.save()
        ]
        suspects = self.tests.suspected(self.metric)
        if self.verdict.in_episode and not suspects:  # an alarm that a weak signal prolongs
            suspects = (self.metric,)
        if (model := self.tests.sent_model) or suspects:
            counts = [window.crossings for window in self.tests.windows if window.calm_needed]
            fields = {"model": model, "suspects": suspects, "crossings": max(counts, default=0)}
            saved.append(SavedChannel.model_validate(names | fields | {"metric": self.metric}))
        return saved

    def _weigh_range(self, sample: FlatSample, has_residual: bool) -> None:
        self.residual = sample.residual if has_residual else nan
        self.range_sigma = self.quality.range_sigma
        if isnan(self.range_sigma):
            return
        if self.accusation:  # false ranges agree with each other, and look better than true ones
            self.range_sigma = constants.LARGEST_RANGE_SIGMA
        elif has_residual:
            self.range_sigma = sigma_given_residual(
                self.range_sigma, self.residual, sample.residual_sigma
            )

    def _select_metrics(self, sample: FlatSample) -> int:
        """Update the best metric, and return the set of the sample's metrics that are tested."""
        if sample.best == NO_METRIC:
            return 0
        # A sample without lock is not tested, but still says what kind of channel this is.
        best_before = self.metrics.best
        carried = self.metrics.update(sample)
        if self.metrics.best != best_before and self.tests.given is not None:
            self.tests.forget()  # a given model's window must not mix two metrics
        return carried if sample.locked else 0

    def _relearn_if_due(self, sample: FlatSample) -> None:
        """Forget what was learned: on a new pass, on a sample's `reset`, or by `relearn_after`."""
        reset = sample.reset
        if self.plan.relearn_after:
            suspect = self.verdict.in_episode or bool(self.tests.suspected(self.metric))
            since = smaller(self._suspect_since, sample.t) if suspect else nan
            if sample.t - since >= self.plan.relearn_after:
                reset = True
                if self.quality.sky.degraded:
                    self.quality.sky.forget_levels()
            self._suspect_since = nan if reset else since
        if self.timeline.new_pass:
            self.tests.start_pass(self._profile)
        if reset:
            self.tests.forget()
            self.verdict.in_episode = False
            self.arrivals.forget_clock()
