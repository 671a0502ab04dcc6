"""The test on one channel, a sample at a time."""

from math import isnan, nan

from monitor.config.nominal import SavedChannel, SavedNominal
from monitor.detect.arrivals import ONE_CLOCK, Arrivals, Clock, Moment
from monitor.detect.metrics import Metrics
from monitor.detect.refusal import Cause, Key, Refusals
from monitor.detect.states import Verdict
from monitor.detect.timeline import Timeline
from monitor.detect.windows import Windows
from monitor.errors import SettingError
from monitor.gnss.signals import kind_of
from monitor.models.arithmetic import smaller
from monitor.models.plan import Plan
from monitor.models.promise import given_promise
from monitor.models.reading import DIVERGENCE, Reading
from monitor.models.signals import Signal
from monitor.models.sky import Sky
from monitor.samples import METRICS, Metric


class Detector:
    """All that the engine knows of one channel."""

    def __init__(self, key: Key, plan: Plan, sky: Sky, profile: list[SavedNominal]) -> None:
        self.receiver, self.channel = key
        self.plan, self._profile = plan, profile
        self.timeline, self.arrivals, self.verdict = Timeline(plan), Arrivals(plan), Verdict()
        self.signal = signal = Signal(sky, sky.kind(kind_of(key[1])))
        self.metrics, self.windows = Metrics(plan, signal.kind.ranging), Windows(plan, signal)
        self.epoch = -1
        """The latest of its receiver's in which it had a C/N0."""
        self._troubled_since = nan
        self.windows.restore(profile)

    @property
    def key(self) -> Key:
        return self.receiver, self.channel

    @property
    def metric(self) -> Metric:
        return METRICS[self.metrics.best]

    def admits(self, reading: Reading, refusals: Refusals) -> bool:
        """Whether a sample is in order, and carries what the channel needs."""
        if reading.locked and self.metrics.lacks_best(reading):
            return self._refuse(refusals, "no_metric", f"the sample has no {self.metric}")
        if reading.model is not None and reading.model != self.windows.sent:
            try:
                given_promise(reading.model, self.plan.design)
            except SettingError as error:
                return self._refuse(refusals, "bad_model", str(error))
        t, last = reading.t, self.timeline.last
        if t == last:
            return self._refuse(refusals, "duplicate", f"t = {t} came twice")
        if t < last:
            if not self.timeline.restart(t):
                return self._refuse(refusals, "late", f"t = {t} came after t = {last}")
            self.verdict.withhold("time_reset", self.plan.m - 1)
            self.arrivals.forget_clock()
        return True

    def step(self, reading: Reading, moment: Moment) -> bool:
        """Judge a sample that was admitted. True if it changes the verdict."""
        timeline, windows, verdict = self.timeline, self.windows, self.verdict
        timeline.advance(reading.t)
        if self.arrivals.take(reading, timeline.patience, moment):
            verdict.withhold("stale", self.plan.m)
        if not reading.locked:
            verdict.withhold("model_mismatch", self.plan.m)
        if timeline.long_gap or not reading.locked:
            windows.empty()
        self._start_afresh(reading)

        self.signal.update(reading, timeline.interval, windows.suspects(DIVERGENCE))
        windows.update(reading, self._tested(reading), self.metrics, timeline.interval)
        return verdict.step(windows, timeline.gap, self.signal.weak and windows.may_be_weak)

    def restore(self, saved: list[SavedNominal | SavedChannel]) -> None:
        self.windows.restore(saved)
        if saved and self.plan.metric is None:
            best = min(METRICS.index(each.metric) for each in saved)
            self.metrics.settled = self.metrics.best = best

    def clock(self) -> Clock:
        return Clock(self.timeline.last, self.timeline.interval, self.arrivals.least_lag)

    def follow(self, clock: Clock, t: float) -> None:
        """A new channel of a source that has fallen behind is as late as the others."""
        if abs(t - clock.last) < ONE_CLOCK:
            self.arrivals.least_lag = clock.least_lag

    def carry_on(self, old: "Detector") -> None:
        """Take a channel over from a detector with other settings."""
        self.timeline.resume(old.timeline.last, old.timeline.interval)
        self.arrivals.heard, self.arrivals.least_lag = old.arrivals.heard, old.arrivals.least_lag
        if self.plan.metric is None:
            self.metrics.best = old.metrics.best

    def save(self) -> list[SavedNominal | SavedChannel]:
        """All that the channel's verdict depends on, apart from its latest samples."""
        names, t = {"receiver": self.receiver, "channel": self.channel}, self.timeline.last
        saved: list[SavedNominal | SavedChannel] = [
            SavedNominal.model_validate(fields | names | {"t": None if isnan(t) else t})
            for fields in self.windows.learned()
        ]
        model, suspects = self.windows.sent, self.windows.suspected(self.metric)
        if self.verdict.in_episode and not suspects:
            suspects = (self.metric,)
        if model or suspects:
            saved.append(SavedChannel(**names, metric=self.metric, model=model, suspects=suspects))
        return saved

    def _refuse(self, refusals: Refusals, cause: Cause, detail: str) -> bool:
        refusals.add(cause, self.key, detail)
        return False

    def _tested(self, reading: Reading) -> int:
        """The set of a sample's metrics that go into a window."""
        if reading.best == DIVERGENCE:
            return 0
        # A sample without lock still says what kind of channel this is.
        was = self.metrics.best
        carried = self.metrics.take(reading)
        if self.metrics.best != was and self.windows.given is not None:
            self.windows.forget()  # a given model's window must not mix two metrics
        return carried if reading.locked else 0

    def _start_afresh(self, reading: Reading) -> None:
        """Forget what was learned, where a sample or the passing of time calls for it."""
        reset, sky = reading.reset, self.signal.sky
        if self.plan.relearn_after:
            troubled = self.verdict.in_episode or bool(self.windows.suspected(self.metric))
            since = smaller(self._troubled_since, reading.t) if troubled else nan
            if reading.t - since >= self.plan.relearn_after:
                reset = True
                if sky.degraded:
                    sky.forget()
            self._troubled_since = nan if reset else since
        if self.timeline.new_pass:
            self.windows.start_pass(self._profile)
        if reset:
            self.windows.forget()
            self.verdict.in_episode = False
            self.arrivals.forget_clock()
