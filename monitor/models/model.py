"""All that a window asks of a model."""

from abc import ABC, abstractmethod
from math import isnan, nan
from statistics import fmean
from typing import Any

from monitor.config.nominal import SavedNominal
from monitor.models.arithmetic import clip
from monitor.models.history import Samples
from monitor.models.plan import Plan
from monitor.models.promise import Promise
from monitor.models.reading import Reading
from monitor.models.terms import NO_TERMS
from monitor.samples import Parameters


class Model(ABC):
    """What is normal for one metric of a channel, and what is promised of it."""

    def __init__(self, plan: Plan, release: float = 1.0, patience: float = 0.0) -> None:
        self.plan = plan
        self.promise: Promise | None = None
        self.terms = NO_TERMS
        self.mean, self.sigma = nan, nan
        """The Gaussian for which the promise is stated."""
        self.measured = nan
        """The standard deviation that `sigma` was widened from."""
        self.default = nan
        """The size of the default threat; NaN if one was stated."""
        self.unit = 1.0
        """Of the latest sample's own noise."""
        self.forecast, self.width = nan, nan
        """A sample's residual is its value less `forecast`, over its unit and `width`."""
        self.release = release
        """A window is calm if it would pass with its residuals this many times as large."""
        self.patience = patience
        """The calm windows that each crossing adds to the hold: a long threat has long lulls."""
        self.news = False
        """The promise has changed since it was announced."""
        self.doubt = False
        """The window holds samples that no model fits."""

    @abstractmethod
    def observe(self, reading: Reading, value: float, interval: float) -> float:
        """What the window is to hold of this value."""

    def learn(self, value: float, unit: float) -> None:  # noqa: B027
        """Take in a sample that has left its window with no threat suspected."""

    @abstractmethod
    def prepare(self, window: Samples, suspect: bool, shares: int) -> None:
        """Set `forecast` and `width` for this window, and the promise for 1 / `shares` of pfa."""

    def has_strayed(self) -> bool:
        """Whether the model itself has been led further than noise explains."""
        return False

    def save(self) -> dict[str, Any] | None:
        """What has been learned, as fields of a SavedNominal."""
        return None

    def restore(self, saved: SavedNominal) -> None:  # noqa: B027
        """Carry on from what was learned."""

    def parameters(self, promise: Promise) -> Parameters:
        """The stated model, in the metric's units."""
        mean, variance, standard = self.mean, self.sigma * self.sigma, promise.model
        threat = mean + standard.mu1 * self.sigma
        return Parameters(mean, variance, threat, standard.var1 * variance)

    def _keep(self, promise: Promise) -> None:
        if promise is not self.promise:
            self.promise, self.terms, self.news = promise, promise.terms, True

    def _state(self, mean: float, sigma: float) -> None:
        """Announce a new sigma, and a mean that has moved by a quarter of it."""
        if not (isnan(sigma) or (sigma == self.sigma and abs(mean - self.mean) <= sigma / 4)):
            self.mean, self.sigma, self.news = mean, sigma, True


def envelope(held: float, needed: float, headroom: float) -> float:
    """At least `needed`, and moving in steps, so that what was announced stays true a while."""
    return held if needed <= held <= needed * (headroom * headroom) else needed * headroom


def placed(window: Samples, within: tuple[float, float]) -> float:
    """A profile gives the range of a level. The first full window says where in it that lies."""
    return clip(fmean([slot.value for slot in window.slots]), within[0], within[1])
