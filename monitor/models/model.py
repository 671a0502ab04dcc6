"""All that a window asks of a model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from monitor.config.detector import Settings
from monitor.config.nominal import SavedNominal
from monitor.models.batch import Batch
from monitor.models.promise import Terms, design_of
from monitor.models.rows import Flags, Floats, Integers, Rows
from monitor.models.threat import Kind, Threat, shared_threat
from monitor.samples import Parameters


class Samples(NamedTuple):
    """Values, each with the unit of its own noise."""

    values: Floats
    units: Floats


class Model(Rows, ABC):
    """What is normal for one metric of each channel, and what is promised of it."""

    learned = True
    patience = 0.0
    """The calm windows that each crossing adds to the hold: a long threat has long lulls."""

    def __init__(self, settings: Settings, release: float = 1.0) -> None:
        self.settings, self._design = settings, design_of(settings)
        self.promise = np.full(1, None, object)
        self.terms = np.full((1, len(Terms._fields)), np.nan)
        """The promise's numbers; NaN until there is one."""
        self.mean, self.sigma = np.full(1, np.nan), np.full(1, np.nan)
        """The Gaussian for which the promise is stated."""
        self.measured = np.full(1, np.nan)
        """The standard deviation that `sigma` was widened from."""
        self.default = np.full(1, np.nan)
        """The size of the default threat; NaN if one was stated."""
        self.release = np.full(1, release)
        """A window is calm if it would pass with its residuals this many times as large."""
        self.news = np.zeros(1, bool)
        """The promise has changed since it was announced."""
        self.doubt = np.zeros(1, bool)
        """The window holds samples that no model fits."""
        super().__init__()

    @abstractmethod
    def observe(self, batch: Batch, values: Floats) -> Samples:
        """What the window is to hold of these samples."""

    def learn(self, rows: Integers, left: Samples) -> None:
        """Take in samples that have left their windows with no threat suspected."""

    @abstractmethod
    def residuals(
        self, rows: Integers, window: Samples, suspect: Flags, shares: Integers
    ) -> Floats:
        """Bring the promise up to date for 1 / `shares` of pfa, and standardise the windows."""

    def has_strayed(self, rows: Integers) -> Flags:
        """Whether the model itself has been led further than noise explains."""
        return np.zeros(len(rows), bool)

    def save(self, row: int) -> dict[str, Any] | None:
        """What has been learned, as fields of a SavedNominal."""
        return None

    def restore(self, row: int, saved: SavedNominal) -> None:
        """Carry on from what was learned."""

    def parameters(self, row: int) -> Parameters:
        """The stated model, in the metric's units."""
        mean, sigma, standard = (
            float(self.mean[row]),
            float(self.sigma[row]),
            self.promise[row].model,
        )
        variance = sigma * sigma
        return Parameters(mean, variance, mean + standard.mu1 * sigma, standard.var1 * variance)

    def _threats(
        self, kind: Kind, shares: Integers, among: Flags
    ) -> Iterator[tuple[Flags, Threat]]:
        """For each share of the budget `among` these: which have it, and their threat."""
        for share in sorted(set(shares[among].tolist())):
            threat = shared_threat(kind, self.settings.variance_ratio, self._design, share)
            yield among & (shares == share), threat

    def _promise(
        self, rows: Integers, threat: Threat, needed: Floats, size: float | None
    ) -> Floats:
        """Watch for a threat of this size, or else the smallest. Returns the sigmas to use."""
        sigma, promises = threat.fit(needed, size)
        for row, promise in zip(rows.tolist(), promises, strict=True):
            if promise is not self.promise[row]:
                self.promise[row], self.terms[row], self.news[row] = promise, promise.terms, True
        return sigma

    def _state(self, rows: Integers, mean: Floats, sigma: Floats) -> None:
        """Announce a new sigma, and a mean that has moved by a quarter of it."""
        stands = (sigma == self.sigma[rows]) & (abs(mean - self.mean[rows]) <= sigma / 4)
        moved = ~(stands | np.isnan(sigma))
        if moved.any():
            rows = rows[moved]
            self.mean[rows], self.sigma[rows], self.news[rows] = mean[moved], sigma[moved], True


def envelope(held: Floats, needed: Floats, headroom: float) -> Floats:
    """At least `needed`, and moving in steps, so that what was announced stays true a while."""
    return np.where((needed <= held) & (held <= needed * headroom**2), held, needed * headroom)


class Placement(Rows):
    """A profile gives the range of a level. The first full window says where in it that lies."""

    def __init__(self) -> None:
        self.range = np.full((1, 2), np.nan)
        super().__init__()

    def place(self, rows: Integers, values: Floats) -> tuple[Integers, Floats]:
        """The rows that can be placed now, and their levels."""
        due = ~np.isnan(self.range[rows, 0] + values[:, 0])
        rows = rows[due]
        lowest, highest = self.range[rows].T
        self.range[rows] = np.nan
        return rows, (values[due].sum(axis=1) / values.shape[1]).clip(lowest, highest)
