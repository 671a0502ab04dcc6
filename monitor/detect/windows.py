"""A channel's windows: one for each of its metrics, or one alone under a given model."""

from collections.abc import Iterator, Sequence
from math import isnan, nan
from operator import attrgetter
from typing import Any, Final

from monitor.config.nominal import LARGEST_SIZE, SavedChannel, SavedNominal
from monitor.detect.metrics import PLACES, Metrics
from monitor.detect.window import Window
from monitor.models.divergence import Divergence
from monitor.models.given import Given
from monitor.models.learned import Learned
from monitor.models.model import Model
from monitor.models.plan import Plan
from monitor.models.reading import CN0, DIVERGENCE, Reading, has
from monitor.models.signals import Signal
from monitor.models.strength import Strength
from monitor.samples import WATCHED, Metric, Parameters, Watched

GIVEN: Final = PLACES
"""The place of the given model's window, after those of `WATCHED`."""


class Windows:
    """The windows of a channel share its false-alarm budget equally, by the union bound."""

    def __init__(self, plan: Plan, signal: Signal) -> None:
        self.made: list[Window] = []
        """By place. Each is made when it is first needed: most channels have one or two metrics."""
        self.best: Window | None = None
        """That of the channel's best metric."""
        self.sent: Parameters | None = None
        """The latest model that came with a sample. It outranks that of the settings."""
        self.given: Given | None = None
        self.cause: list[int] = []
        """The places of the windows that have raised the latest alarm."""
        self.alarm, self.suspect = False, False
        """Of any window, at the latest sample."""
        self._plan, self._signal, self._shares = plan, signal, 1
        if plan.model:
            self._use(plan.model)

    @property
    def may_be_weak(self) -> bool:
        """A given model, or a stated metric other than C/N0, means that one test alone."""
        return self.given is None and self._plan.wants(CN0)

    @property
    def pfa(self) -> float:
        """Of all windows together. Under the guard, none has more than its share."""
        best = self.best
        pfa = nan if best is None else best.model.terms.pfa * self._shares
        if not self._plan.guard:
            each = [window.model.terms.pfa for window in self.made]
            pfa = max(pfa, sum([one for one in each if not isnan(one)], 0.0))
        return min(pfa, 1.0)

    def update(self, reading: Reading, tested: int, metrics: Metrics, interval: float) -> None:
        """Put the `tested` set of this sample's metrics into their windows."""
        if reading.model is not None:
            self.give(reading.model)
        given = self.given is not None
        self._shares = 1 if given else metrics.watched
        for metric in range(PLACES):
            if has(tested, metric) and (not given or metric == metrics.best):
                window = self._at(GIVEN if given else metric)
                window.update(reading, reading.value(metric), interval, self._shares)
        self.best = self._find(GIVEN if given else metrics.best)
        self.alarm = any(window.alarm for window in self.made)
        self.suspect = any(window.suspect for window in self.made)
        if self.alarm:
            self.cause = [window.place for window in self.made if window.alarm]

    def suspects(self, place: int) -> bool:
        window = self._find(place)
        return window is not None and window.suspect

    def take_news(self) -> bool:
        """Whether the bounds are to be announced now."""
        news = False
        for window in self.made:
            news, window.model.news = news or window.model.news, False
        return news

    def give(self, model: Parameters) -> None:
        if self.given is None:
            self.forget()
        self.sent = model
        self._use(model)

    def start_pass(self, profile: Sequence[SavedNominal]) -> None:
        """Learn afresh, apart from any metric under suspicion: that keeps the model to clear it."""
        self.made = [window for window in self.made if window.place == GIVEN or window.suspect]
        self.empty()
        self.restore([each for each in profile if not self.suspects(WATCHED.index(each.metric))])

    def empty(self) -> None:
        for window in self.made:
            window.empty()

    def forget(self) -> None:
        """All that was learned or suspected. A given model stays."""
        self.made = [window for window in self.made if window.place == GIVEN]
        for window in self.made:
            window.empty()
            window.unrest = 0

    def learned(self) -> Iterator[dict[str, Any]]:
        """For each metric that has a learned model, the fields of a SavedNominal."""
        for window in self.made:
            if fields := window.model.save():
                for size in fields.keys() & {"variance", "wander", "kurtosis"}:
                    fields[size] = min(fields[size], LARGEST_SIZE)
                yield fields | {"metric": WATCHED[window.place], "suspect": window.suspect}

    def suspected(self, best: Metric) -> tuple[Watched, ...]:
        return names_of([window.place for window in self.made if window.suspect], best)

    def restore(self, saved: Sequence[SavedNominal | SavedChannel]) -> None:
        suspects: list[Watched] = []
        for each in saved:
            if isinstance(each, SavedChannel):
                suspects += each.suspects
                if each.model:
                    self.give(each.model)
            elif self.given is None and self._plan.wants(place := WATCHED.index(each.metric)):
                suspects += [each.metric] * each.suspect
                self._make(place, self._new_model(place)).model.restore(each)
        for place in map(WATCHED.index, suspects):
            if self._plan.wants(place):
                self._at(place if self.given is None else GIVEN).resume_suspicion()

    def adopt(self, saved: Sequence[SavedNominal | SavedChannel], best: Metric) -> None:
        """Take on those of these suspicions that it does not have, with their models."""
        own, missed = self.suspected(best), list[SavedNominal | SavedChannel]()
        for each in saved:
            if isinstance(each, SavedChannel):
                suspects = tuple(metric for metric in each.suspects if metric not in own)
                missed.append(each.model_copy(update={"suspects": suspects, "model": None}))
            elif each.metric not in own:
                missed.append(each)
        self.restore(missed)

    def _find(self, place: int) -> Window | None:
        for window in self.made:
            if window.place == place:
                return window
        return None

    def _at(self, place: int) -> Window:
        window = self._find(place)
        return self._make(place, self._new_model(place)) if window is None else window

    def _make(self, place: int, model: Model) -> Window:
        window, others = Window(place, model), [each for each in self.made if each.place != place]
        self.made = sorted([window, *others], key=attrgetter("place"))
        return window

    def _new_model(self, metric: int) -> Model:
        if metric == CN0:
            return Strength(self._plan, self._signal)
        return Divergence(self._plan, self._signal) if metric == DIVERGENCE else Learned(self._plan)

    def _use(self, model: Parameters) -> None:
        if self.given is None:
            self.given = Given(self._plan, model)
            self._make(GIVEN, self.given)
        elif model != self.given.given and self.given.give(model):
            self._at(GIVEN).empty()


def names_of(places: list[int], best: Metric) -> tuple[Watched, ...]:
    """The metrics of these windows. That of a given model is the channel's best."""
    return tuple([best if place == GIVEN else WATCHED[place] for place in places])
