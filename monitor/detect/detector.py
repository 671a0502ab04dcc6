"""One step of the test, for all the channels that share their settings."""

import numpy as np

from monitor.config.detector import Settings
from monitor.config.nominal import SavedChannel, SavedNominal
from monitor.detect.arrivals import ONE_CLOCK, Arrivals, Clock, Moment
from monitor.detect.metrics import Metrics
from monitor.detect.refusal import Key, Refusals
from monitor.detect.states import States
from monitor.detect.timeline import Timeline
from monitor.detect.windows import Windows
from monitor.errors import SettingError
from monitor.models.batch import DIVERGENCE, Batch
from monitor.models.promise import design_of, given_promise
from monitor.models.rows import Flags, Integers, Rows
from monitor.models.signals import Signals
from monitor.models.sky import Sky, Traits
from monitor.samples import METRICS


class Detector(Rows):
    """A row for each channel. A step takes at most one sample of each."""

    def __init__(self, settings: Settings, sky: Sky, refusals: Refusals) -> None:
        self.keys = np.full(1, None, object)
        self.profiles = np.full(1, None, object)
        self.timeline, self.arrivals = Timeline(settings), Arrivals(settings)
        self.metrics, self.signals, self.states = Metrics(settings), Signals(sky), States()
        self.windows = Windows(settings, self.signals)
        self._troubled_since = np.full(1, np.nan)
        super().__init__()
        self.settings, self._sky, self._refusals = settings, sky, refusals

    def step(self, batch: Batch, moment: Moment) -> tuple[Batch, Flags]:
        """Judge these samples. Returns those that were accepted, and which changed a state."""
        batch = self._admit(batch)
        rows, m = batch.rows, self.settings.m
        gap, long_gap, new_pass = self.timeline.advance(rows, batch.t)
        batch = batch._replace(interval=self.timeline.interval[rows])
        late = self.arrivals.take(batch, self.timeline.patience[rows], moment)
        self.states.withhold(rows[late], "stale", m)
        self.states.withhold(rows[~batch.locked], "model_mismatch", m)
        self.windows.empty(rows[long_gap | ~batch.locked])
        self._start_afresh(batch, new_pass)

        self.signals.update(batch, self.windows.suspects(rows)[:, DIVERGENCE])
        evidence = self.windows.update(batch, self._tested(batch), self.metrics)
        weak = self.signals.weak[rows] & self.windows.may_be_weak(rows)
        return batch, self.states.step(rows, evidence, gap, weak)

    def _admit(self, batch: Batch) -> Batch:
        """The samples that are in order, and carry what their channel needs."""
        rows, timeline = batch.rows, self.timeline
        refused = self.metrics.lacks_best(rows, ~np.isnan(batch.values)) & batch.locked
        for row in rows[refused]:
            detail = f"the sample has no {METRICS[self.metrics.best[row]]}"
            self._refusals.add("no_metric", self.keys[row], detail)
        for place in np.flatnonzero(batch.model.astype(bool) & ~refused):
            try:
                given_promise(batch.model[place], design_of(self.settings))
            except SettingError as error:
                self._refusals.add("bad_model", self.keys[rows[place]], str(error))
                refused[place] = True
        if (behind := (batch.t <= timeline.last[rows]) & ~refused).any():
            restarts = timeline.restart(rows[behind], batch.t[behind])
            self.states.withhold(rows[behind][restarts], "time_reset", self.settings.m - 1)
            self.arrivals.forget_clock(rows[behind][restarts])
            behind[behind] = ~restarts
            for row, t in zip(rows[behind], batch.t[behind], strict=True):
                if t == timeline.last[row]:
                    self._refusals.add("duplicate", self.keys[row], f"t = {t} came twice")
                else:
                    detail = f"t = {t} came after t = {timeline.last[row]}"
                    self._refusals.add("late", self.keys[row], detail)
        return batch.where(~(refused | behind))

    def _tested(self, batch: Batch) -> Flags:
        """Which values of each sample go into a window."""
        carried = ~np.isnan(batch.values)
        tested = np.zeros(carried.shape, bool)
        traits = Traits(*self._sky.traits[batch.receiver, batch.kind].T)
        carried[:, DIVERGENCE] &= np.asarray(traits.ranging) > 0
        # A sample without lock still says what kind of channel this is.
        some = carried[:, :DIVERGENCE].any(axis=1)
        rows, was = batch.rows[some], self.metrics.best[batch.rows[some]]
        tested[some] = self.metrics.take(rows, carried[some])
        # A given model's window must not mix two metrics.
        self.windows.forget(rows[(self.metrics.best[rows] != was) & self.windows.is_given[rows]])
        return tested & batch.locked[:, None]

    def _start_afresh(self, batch: Batch, new_pass: Flags) -> None:
        """Forget what was learned, where a sample or the passing of time calls for it."""
        rows, reset = batch.rows, batch.reset
        if patience := self.settings.relearn_after:
            suspect = self.windows.suspects(rows).any(axis=1) | self.states.in_episode[rows]
            since = np.where(suspect, np.fmin(self._troubled_since[rows], batch.t), np.nan)
            overdue = batch.t - since >= patience
            reset = reset | overdue
            self._troubled_since[rows] = np.where(reset, np.nan, since)
            self._sky.forget(batch.receiver[overdue & self._sky.degraded[batch.receiver]])
        if (new_pass | reset).any():
            for row in rows[new_pass]:
                self.windows.start_pass(row, self.profiles[row])
            self.windows.forget(rows[reset])
            self.states.in_episode[rows[reset]] = False
            self.arrivals.forget_clock(rows[reset])

    def open(
        self,
        row: int,
        key: Key,
        profile: list[SavedNominal],
        saved: list[SavedNominal | SavedChannel],
    ) -> None:
        self.keys[row], self.profiles[row] = key, profile
        self.windows.open(row, profile)
        self.windows.restore(row, saved)
        if saved and not self.settings.metric:
            best = min(METRICS.index(each.metric) for each in saved)
            self.metrics.settled[row] = self.metrics.best[row] = best

    def clock(self, row: int) -> Clock:
        timeline = self.timeline
        return Clock(timeline.last[row], timeline.interval[row], self.arrivals.least_lag[row])

    def follow(self, row: int, clock: Clock, t: float) -> None:
        """A new channel of a source that has fallen behind is as late as the others."""
        if abs(t - clock.last) < ONE_CLOCK:
            self.arrivals.least_lag[row] = clock.least_lag

    def carry_on(self, row: int, clock: Clock, heard: float, best: int) -> None:
        """Take a channel over from a detector with other settings."""
        self.timeline.resume(row, clock.last, clock.interval)
        self.arrivals.heard[row], self.arrivals.least_lag[row] = heard, clock.least_lag
        if not self.settings.metric:
            self.metrics.best[row] = best

    def save(self, row: int) -> list[SavedNominal | SavedChannel]:
        """All that the channel's verdict depends on, apart from its latest samples."""
        receiver, channel = self.keys[row]
        names, t = {"receiver": receiver, "channel": channel}, self.timeline.last[row]
        saved: list[SavedNominal | SavedChannel] = [
            SavedNominal(**names, t=None if np.isnan(t) else t, **fields)
            for fields in self.windows.learned(row)
        ]
        metric = METRICS[self.metrics.best[row]]
        model, suspects = self.windows.sent[row], self.windows.suspected(row, metric)
        if self.states.in_episode[row] and not suspects:
            suspects = (metric,)
        if model or suspects:
            saved.append(SavedChannel(**names, metric=metric, model=model, suspects=suspects))
        return saved

    def rows_in_use(self) -> Integers:
        return np.flatnonzero(self.keys.astype(bool))
