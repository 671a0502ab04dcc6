"""A channel's windows: one for each of its metrics, or one alone under a given model."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np

from monitor.config.detector import Settings
from monitor.config.nominal import SavedChannel, SavedNominal
from monitor.detect.metrics import Metrics
from monitor.detect.states import Evidence
from monitor.detect.window import Window
from monitor.models.batch import Batch
from monitor.models.divergence import Divergence
from monitor.models.given import Given
from monitor.models.learned import Learned
from monitor.models.promise import Terms
from monitor.models.rows import Flags, Floats, Integers, Rows
from monitor.models.signals import Signals
from monitor.models.strength import Strength
from monitor.samples import WATCHED, Metric, Parameters, Watched

GIVEN = len(WATCHED)
"""The place of the given model's window, after those of `WATCHED`."""
_AVAILABLE, _PFA = map(Terms._fields.index, ("available", "pfa"))


class Windows(Rows):
    """The windows of a channel share its false-alarm budget equally, by the union bound."""

    def __init__(self, settings: Settings, signals: Signals) -> None:
        self.sent = np.full(1, None, object)
        """The latest model that came with a sample. It outranks that of the settings."""
        self.is_given = np.full(1, settings.model is not None)
        self.best = np.zeros(1, np.intp)
        """The window of the channel's best metric."""
        self.shares = np.ones(1, np.intp)
        self.cause = np.zeros((1, GIVEN + 1), bool)
        """The windows that have raised the latest alarm."""
        super().__init__()
        self._settings, self._signals = settings, signals
        self._made: dict[int, Window] = {}

    def __getitem__(self, place: int) -> Window:
        """Each is made when it is first needed, as most receivers have only one or two metrics."""
        if place not in self._made:
            settings, signals = self._settings, self._signals
            models = (
                lambda: Learned(settings),
                lambda: Learned(settings),
                lambda: Strength(settings, signals),
                lambda: Divergence(settings, signals),
                lambda: Given(settings),
            )
            self._made = dict(sorted({**self._made, place: Window(models[place]())}.items()))
            self._made[place].grow(len(self.best))
            self._parts.append(self._made[place])
        return self._made[place]

    def __iter__(self) -> Iterator[tuple[int, Window]]:
        return iter(self._made.items())

    def grow(self, size: int) -> None:
        super().grow(size)
        for _, window in self:
            window.grow(len(self.best))

    def update(self, batch: Batch, tested: Flags, metrics: Metrics) -> Evidence:
        """Put the `tested` values of these samples into their windows."""
        rows = batch.rows
        for sample in np.flatnonzero(batch.model.astype(bool)):
            self.give(rows[sample], batch.model[sample])
        given, best = self.is_given[rows], metrics.best[rows]
        self.best[rows] = np.where(given, GIVEN, best)
        self.shares[rows] = shares = np.where(given, 1, metrics.watched[rows].sum(axis=1))
        taken = np.column_stack(
            [tested & ~given[:, None], given & tested[np.arange(len(rows)), best]]
        )
        for place in np.flatnonzero(taken.any(axis=0)).tolist():
            some = batch.where(taken[:, place])
            column = metrics.best[some.rows] if place == GIVEN else place
            values = some.values[np.arange(len(some.t)), column]
            self[place].update(some, values, shares[taken[:, place]])
        return self._evidence(rows)

    def _evidence(self, rows: Integers) -> Evidence:
        found = Evidence(*np.zeros((len(Evidence._fields), len(rows)), bool))
        alarm, doubt, modelled, full, sensitive = found
        causes, best = np.zeros((len(rows), GIVEN + 1), bool), self.best[rows]
        for place, window in self:
            is_best, available = best == place, window.model.terms[rows, _AVAILABLE]
            causes[:, place] = window.alarm[rows]
            doubt |= window.suspect(rows) | is_best & window.model.doubt[rows]
            modelled |= is_best & ~np.isnan(available)
            full |= is_best & ~np.isnan(window.statistic[rows])
            sensitive |= is_best & (available == 1)
        alarm |= causes.any(axis=1)
        self.cause[rows[alarm]] = causes[alarm]
        return found

    def pfa(self, rows: Integers) -> Floats:
        """Of all windows together. Under the guard, none has more than its share."""
        best, total = np.full(len(rows), np.nan), np.zeros(len(rows))
        for place, window in self:
            pfa = window.model.terms[rows, _PFA]
            best, total = np.where(self.best[rows] == place, pfa, best), np.fmax(total + pfa, total)
        shared: Floats = best * self.shares[rows]
        return (shared if self._settings.guard else np.maximum(shared, total)).clip(max=1.0)

    def may_be_weak(self, rows: Integers) -> Flags:
        """A given model, or a stated metric other than C/N0, means that one test alone."""
        may: Flags = ~self.is_given[rows] & (self._settings.metric in (None, "cn0"))
        return may

    def suspects(self, rows: Integers) -> Flags:
        """A column for each window."""
        suspects = np.zeros((len(rows), GIVEN + 1), bool)
        for place, window in self:
            suspects[:, place] = window.suspect(rows)
        return suspects

    def give(self, row: int, model: Parameters) -> None:
        if not self.is_given[row]:
            self.forget(np.array([row]))
        self.sent[row], self.is_given[row] = model, True
        self._use(row, model)

    def open(self, row: int, profile: Sequence[SavedNominal]) -> None:
        if model := self._settings.model:
            self._use(row, model)
        self.restore(row, profile)

    def start_pass(self, row: int, profile: Sequence[SavedNominal]) -> None:
        """Learn afresh, apart from any metric under suspicion: that keeps the model to clear it."""
        rows = np.array([row])
        for place, window in self:
            if place == GIVEN or window.suspect(rows)[0]:
                window.empty(rows)
            else:
                window.clear(rows)
                self.restore(row, [each for each in profile if each.metric == WATCHED[place]])

    def empty(self, rows: Integers) -> None:
        for _, window in self if len(rows) else ():
            window.empty(rows)

    def forget(self, rows: Integers) -> None:
        """All that was learned or suspected. A given model stays."""
        for place, window in self if len(rows) else ():
            if place == GIVEN:
                window.empty(rows)
                window.unrest[rows] = 0
            else:
                window.clear(rows)

    def learned(self, row: int) -> Iterator[dict[str, Any]]:
        """For each metric that has a learned model, the fields of a SavedNominal."""
        (suspects,) = self.suspects(np.array([row])).tolist()
        for place, window in self:
            if fields := window.model.save(row):
                yield fields | {"metric": WATCHED[place], "suspect": suspects[place]}

    def suspected(self, row: int, best: Metric) -> tuple[Watched, ...]:
        return tuple(compress((*WATCHED, best), self.suspects(np.array([row]))[0]))

    def restore(self, row: int, saved: Sequence[SavedNominal | SavedChannel]) -> None:
        suspects: list[Watched] = []
        for each in saved:
            if isinstance(each, SavedChannel):
                suspects += each.suspects
                if each.model:
                    self.give(row, each.model)
            elif not self.is_given[row] and self._settings.metric in (None, each.metric):
                suspects += [each.metric] * each.suspect
                window = self[WATCHED.index(each.metric)]
                window.clear(np.array([row]))
                window.model.restore(row, each)
        for metric in suspects:
            if self._settings.metric in (None, metric):
                place = GIVEN if self.is_given[row] else WATCHED.index(metric)
                self[place].unrest[row] = self._settings.hold + 1

    def _use(self, row: int, model: Parameters) -> None:
        window = self[GIVEN]
        assert isinstance(window.model, Given)
        if model != window.model.given[row] and window.model.give(row, model):
            window.empty(np.array([row]))
