"""The model that a channel learns of its own `sam` or `ratio`. docs/learning.md explains it."""

from typing import Any

import numpy as np

from monitor.config.detector import Settings
from monitor.config.nominal import SavedNominal
from monitor.models import constants
from monitor.models.batch import Batch
from monitor.models.estimates import Estimates
from monitor.models.model import Model, Placement, Samples, envelope
from monitor.models.overbound import overbound
from monitor.models.rows import HUGE, Flags, Floats, Integers
from monitor.models.screening import OwnSigma, Repeats
from monitor.models.threat import Kind


class Learned(Model):
    """Each window is held against a forecast made before it, under a Gaussian overbound."""

    patience = constants.PATIENCE

    def __init__(self, settings: Settings) -> None:
        self._estimates = Estimates(settings.m, settings.learning_samples)
        self._own_sigma, self._repeats, self._placement = OwnSigma(), Repeats(), Placement()
        self._carry, self._leash = np.zeros(1), np.full(1, np.inf)
        self._needed, self._width = np.full(1, np.nan), np.full(1, np.nan)
        """For a sample whose unit is 1: the overbound's standard deviation, and the one in use."""
        self._ceiling = np.ones(1)
        """The largest unit that the published sigma covers."""
        self._reviewed, self._shares = np.full(1, -np.inf), np.zeros(1, np.intp)
        self._too_slow = np.zeros(1, bool)
        self._unfit = np.zeros(1, np.intp)
        """Samples to go until the last that was stuck or absurd has left the window."""
        super().__init__(settings)

    def observe(self, batch: Batch, values: Floats) -> Samples:
        rows, values, estimates = batch.rows, values.clip(-HUGE, HUGE), self._estimates
        estimates.interval[rows] = batch.interval
        unfit = self._repeats.take(rows, values, batch.interval, smoothed=False)
        unfit |= self._own_sigma.take(rows, batch.sigma)
        self._unfit[rows] = np.where(unfit, self.settings.m + 1, self._unfit[rows] - 1)
        if unfit.any():  # the first samples are learned together, so none of them may be unfit
            estimates.clear(rows[unfit & (estimates.count[rows] == 0)])
        return Samples(values, self._own_sigma.unit[rows])

    def learn(self, rows: Integers, left: Samples) -> None:
        fit = self._unfit[rows] <= 0
        rows = rows[fit]
        self._estimates.least[rows] = self._repeats.quantum(rows) / 4
        self._estimates.learn(rows, Samples(left.values[fit], left.units[fit]))

    def residuals(
        self, rows: Integers, window: Samples, suspect: Flags, shares: Integers
    ) -> Floats:
        estimates, count = self._estimates, self._estimates.count[rows]
        placed, level = self._placement.place(rows, window.values)
        estimates.level[placed] = estimates.baseline[placed] = level
        held, highest = self._ceiling[rows], np.fmax.reduce(window.units, axis=1)
        self._ceiling[rows] = ceiling = envelope(held, highest, constants.OWN_SIGMA_HEADROOM)
        due = count >= self._reviewed[rows] + constants.REVIEW
        due |= (shares != self._shares[rows]) | (ceiling != held)
        if (due := due & (count > 0)).any():
            self._review(rows[due], shares[due])
        width = self._width[rows]
        self._state(rows, estimates.level[rows], width * ceiling)
        forecast = self._forecast(rows, window.units[:, -1], suspect)
        self.doubt[rows] = (self._unfit[rows] > 1) | self._too_slow[rows]
        z: Floats = (window.values - forecast[:, None]) / window.units / width[:, None]
        return z

    def _forecast(self, rows: Integers, unit: Floats, suspect: Flags) -> Floats:
        """The level, and what carries over from before the window, on a leash from the baseline."""
        estimates, baseline = self._estimates, self._estimates.baseline[rows]
        # Under suspicion the past may be the threat. So nothing carries over, and a level that
        # had strayed goes back.
        level = np.where(suspect & estimates.strayed[rows], baseline, estimates.level[rows])
        estimates.level[rows] = level
        away = level - baseline + self._carry[rows] * estimates.errors[rows, -1] * unit * ~suspect
        leash = self._leash[rows] * unit
        estimates.strayed[rows] = abs(away) > leash
        leash[self._too_slow[rows]] = np.inf  # such noise would alarm by its own wandering
        forecast: Floats = baseline + away.clip(-leash, leash)
        return forecast

    def _review(self, rows: Integers, shares: Integers) -> None:
        """Bring the overbound, and the promise that rests on it, in line with the estimates."""
        estimates, settings = self._estimates, self.settings
        moments, count, ceiling = estimates.of(rows), estimates.count[rows], self._ceiling[rows]
        learned = np.minimum(count - self._reviewed[rows], constants.REVIEW)
        growth = 1 + constants.LEASH_GROWTH * learned / np.minimum(count, constants.BASELINE_MEMORY)
        self._reviewed[rows], self._shares[rows] = count, shares
        has_sigma = ~np.isnan(self._own_sigma.reference[rows])
        chance = settings.pfa / shares / settings.m_alpha / 2
        carry, needed, fear = overbound(moments, count, has_sigma, settings.m, chance)
        needed = np.maximum(needed, constants.SIGMAS_PER_QUANTUM * self._repeats.quantum(rows))
        # A young model that learns how slow its noise is must not fall back on its old promise.
        self._too_slow[rows] = (moments.correlation > constants.SLOWEST) | (
            np.isnan(needed) & ~np.isnan(self._width[rows])
        )
        needed = envelope(self._needed[rows], needed, constants.HEADROOM)
        self.release[rows] = constants.RELEASE * fear
        spread = np.sqrt(moments.variance)
        self._carry[rows], self._needed[rows], self.measured[rows] = carry, needed, spread * ceiling
        # A ramp looks like slow noise, and would pay out its own leash if that could grow fast.
        leash = constants.LEASH * needed + constants.LEASH_FOR_WANDER * carry * spread
        self._leash[rows] = np.fmin(leash, self._leash[rows] * growth)
        if settings.shift is None:
            self.default[rows] = constants.DEFAULT_SIGMAS * spread * ceiling
        size = settings.shift and abs(settings.shift)
        kinds: dict[Kind, Flags] = {"shift": ~has_sigma, "shift_with_sigma": has_sigma}
        for kind, of_kind in kinds.items():
            for which, threat in self._threats(kind, shares, of_kind & ~np.isnan(needed)):
                sigma = self._promise(rows[which], threat, (needed * ceiling)[which], size)
                self._width[rows[which]] = sigma / ceiling[which]

    def has_strayed(self, rows: Integers) -> Flags:
        return self._estimates.strayed[rows]

    def save(self, row: int) -> dict[str, Any] | None:
        if not self._estimates.count[row]:
            return None
        reference = self._own_sigma.reference[row]
        sigma = None if np.isnan(reference) else reference
        return self._estimates.save(row, sigma or 1.0) | self._repeats.save(row) | {"sigma": sigma}

    def restore(self, row: int, saved: SavedNominal) -> None:
        variance = saved.variance * (saved.sigma or 1.0) ** 2
        self._estimates.restore(row, saved.model_copy(update={"variance": variance}))
        self._own_sigma.restore(row, saved.sigma)
        self._repeats.restore(row, saved)
        self._placement.range[row] = saved.mean_range or np.nan
