"""One receiver's epochs to positions and residuals.

A filter that doubts outliers can settle on the wrong ranges, and then doubts the right ones. So
whenever its ranges agree poorly, a rival is started afresh and runs beside it. The rival takes over
once it has explained the ranges much better for some seconds. That also follows a jump of the
position. Meanwhile, if the rival is far better, the protection level reaches out to it.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Indices
from monitor.gnss.broadcast import Broadcast
from monitor.gnss.epochs import Epochs
from monitor.gnss.place import Place
from monitor.models.constants import TYPICAL_SHARE
from monitor.models.weights import RangeWeights
from monitor.position import constants
from monitor.position.bands import BandBiases
from monitor.position.batch import LocalRanges, RangeBatch
from monitor.position.filter import OFFSET, PositionFilter
from monitor.position.frozen import FrozenDoppler
from monitor.position.integrity import Checks, Integrity, UsedRanges
from monitor.position.ranges import model_ranges, rough_place
from monitor.samples import Fix

LONGEST_STEP = 65.0
"""Seconds. After a longer gap the prediction is worth nothing, and the filter starts afresh."""
LARGEST_SIGMA = 1000.0
"""Metres. A position or a prediction that is less certain says nothing."""
# Metres: the origin moves to the receiver when that is so far away, or so much higher or lower.
_FARTHEST, _HIGHEST = 1000.0, 100.0


class Solution(NamedTuple):
    """The arrays have a value for each observation, or NaN."""

    residual: Floats
    residual_sigma: Floats
    angles: Floats
    """Two rows, elevation and azimuth."""
    epoch: Indices
    fixes: list[Fix | None]
    """For each epoch. There is none before the first range that has an ephemeris."""


class _Estimate:
    """A filter since its start, with the origin from which it measures."""

    def __init__(self, origin: Place) -> None:
        self.filter = PositionFilter()
        self.integrity = Integrity()
        self.age = 0.0
        self.advantage = 0.0
        """Of a rival: how much better it has explained the ranges, as a log-likelihood."""
        self.is_credible = False
        """Of a rival: it has explained the latest epoch far better."""
        self._move_origin(origin)

    @property
    def place(self) -> Place:
        offset = self.filter.state[OFFSET] @ self._axes
        return Place.from_earth_fixed(*(self._earth_fixed + offset).tolist())

    @property
    def is_lost(self) -> bool:
        covariance = self.filter.covariance
        return not covariance[0, 0] + covariance[1, 1] < LARGEST_SIGMA**2

    def predict(self, step: float) -> None:
        self.age += step
        self.filter.predict(step)
        east, north, up = self.filter.state[OFFSET].tolist()
        if math.hypot(east, north) > _FARTHEST or abs(up) > _HIGHEST:
            # The axes turn by a hundredth of a degree in a kilometre, which the state can bear.
            self._move_origin(self.place)
            self.filter.state[OFFSET] = 0.0

    def update(self, batch: RangeBatch, span: slice, band_biases: Floats) -> UsedRanges:
        """Take in the epoch at `span`."""
        local = batch.from_origin(self.origin)
        rows = span.start + local.enters[span].nonzero()[0]
        rated = span.start + local.has_rate[span].nonzero()[0]
        design = local.range_design[rows]
        excess = local.sight.range_excess[rows] - band_biases[batch.kind[rows]]
        sigma = np.sqrt(batch.range_sigma[rows] ** 2 + local.model_variance[rows])
        trust = self.filter.update(
            np.concatenate([design, local.rate_design[rated]]),
            np.concatenate([excess, local.sight.rate_excess[rated]]),
            np.concatenate([sigma, constants.RATE_SIGMA * batch.range_sigma[rated]]),
            len(rows),
        )
        residual = excess - design @ self.filter.state
        return UsedRanges(rows, design, residual, sigma, trust)

    def _move_origin(self, origin: Place) -> None:
        self.origin = origin
        self._earth_fixed = origin.earth_fixed()
        self._axes = origin.axes()


class Solver:
    """How the epochs are cut into batches changes no result."""

    def __init__(self, broadcast: Broadcast) -> None:
        self.place: Place | None = None
        """The latest position that had a protection level."""
        self._broadcast = broadcast
        self._weights = RangeWeights()
        self._bands = BandBiases()
        self._frozen = FrozenDoppler()
        self._estimate: _Estimate | None = None
        self._rival: _Estimate | None = None
        self._t = math.nan

    def solve(self, epochs: Epochs, divergence: Floats) -> Solution:
        """Take the next whole epochs, of which there is at least one."""
        is_first = np.diff(epochs["t"], prepend=np.nan) != 0
        epoch = np.cumsum(is_first) - 1
        ranges = model_ranges(epochs, epoch, self._broadcast)
        doppler = epochs["doppler"][ranges.rows]
        ranges.rate[self._frozen.repeats(ranges.channels, ranges.channel, doppler)] = np.nan
        kind = self._bands.numbers(ranges.channels)[ranges.channel]
        batch = RangeBatch(ranges, kind, epochs["cn0"][ranges.rows], divergence[ranges.rows])
        times = epochs["t"][is_first].tolist()
        bounds = np.searchsorted(ranges.epoch, np.arange(len(times) + 1)).tolist()
        fixes = [
            self._solve_epoch(batch, slice(*span), t)
            for span, t in zip(pairwise(bounds), times, strict=True)
        ]
        sigma = np.minimum(np.sqrt(batch.variance), LARGEST_SIGMA)
        found = np.full((4, len(epochs)), np.nan)
        found[:, ranges.rows] = np.round([batch.residual, sigma, *batch.angles], 2)
        return Solution(found[0], found[1], found[2:], epoch, fixes)

    def _solve_epoch(self, batch: RangeBatch, span: slice, t: float) -> Fix | None:
        if math.isnan(self._t) and span.start == span.stop:
            return None
        step = t - self._t
        self._t = t
        if self._estimate and 0 < step <= LONGEST_STEP:
            self._estimate.predict(step)
        else:
            step = 1.0
            self._rival = None
            self._estimate = _start(batch, span)
        if (estimate := self._estimate) is None:
            return Fix()
        batch.range_sigma[span] = self._weights.sigmas(
            step,
            batch.channels[span].tolist(),
            batch.cn0[span].tolist(),
            batch.divergence[span].tolist(),
            batch.from_origin(estimate.origin).sight.elevation[span].tolist(),
        )
        used = estimate.update(batch, span, self._bands.metres)
        estimate, used = self._prefer_rival(estimate, used, batch, span, step)
        self._estimate = None if estimate.is_lost else estimate
        return Fix() if estimate.is_lost else self._conclude(estimate, used, batch, span, step)

    def _prefer_rival(
        self, estimate: _Estimate, used: UsedRanges, batch: RangeBatch, span: slice, step: float
    ) -> tuple[_Estimate, UsedRanges]:
        """Run any rival on this epoch, and return whichever of the two is to be believed."""
        if self._rival:
            self._rival.predict(step)
        elif estimate.age and used.agreement < constants.DOUBTED_AGREEMENT:
            self._rival = _start(batch, span, near=estimate.origin)
        if (rival := self._rival) is None:
            return estimate, used
        rivals = rival.update(batch, span, self._bands.metres)
        gain = np.log(rivals.trust).sum() - np.log(used.trust).sum()
        rival.is_credible = bool(gain > constants.RIVAL_CREDIBLE)
        rival.advantage += gain * min(step, 1.0)
        has_won = rival.advantage > constants.RIVAL_WINS and len(rivals.rows) >= len(used.rows)
        if has_won or not rival.advantage > constants.RIVAL_PACE * rival.age or rival.is_lost:
            self._rival = None
        return (rival, rivals) if has_won else (estimate, used)

    def _conclude(
        self, estimate: _Estimate, used: UsedRanges, batch: RangeBatch, span: slice, step: float
    ) -> Fix:
        """Note each range's residual and angles, and give the fix."""
        local = batch.from_origin(estimate.origin)
        checks = estimate.integrity.assess(used, estimate.filter.covariance, step)
        if len(used.rows):  # or else the clock is unknown
            self._note_residuals(batch, span, local, estimate.filter.state, used, checks, step)

        place = estimate.place
        if (level := estimate.integrity.level) is not None:
            self.place = place
            batch.angles[:, span] = local.sight.elevation[span], local.sight.azimuth[span]
            if self._rival and self._rival.is_credible:
                level += place.distance_to(self._rival.place)
            level = math.ceil(10 * level) / 10
        rounded = round(place.latitude, 8), round(place.longitude, 8), round(place.height, 2)
        return Fix(*rounded, protection_level=level, satellites=len(used.rows))

    def _note_residuals(
        self,
        batch: RangeBatch,
        span: slice,
        local: LocalRanges,
        state: Floats,
        used: UsedRanges,
        checks: Checks,
        step: float,
    ) -> None:
        """Hold every range against the state, whether it has entered the filter or not."""
        # A satellite's further bands share what the solution has followed of its lead.
        followed, variance = np.zeros((2, span.stop - span.start))
        entered, lead = used.rows - span.start, batch.ranges.lead[span] - span.start
        followed[entered], variance[entered] = checks.followed, checks.variance
        design = local.range_design[span]
        variance = variance[lead] + ((design @ checks.covariance) * design).sum(axis=1)
        batch.variance[span] = TYPICAL_SHARE**2 * variance + local.model_variance[span]
        if len(further := span.start + local.is_further[span].nonzero()[0]):
            batch.variance[further] += self._learn_band_biases(batch, further, local, step)
        excess = local.sight.range_excess[span] - self._bands.metres[batch.kind[span]]
        batch.residual[span] = excess - design @ state + followed[lead]

    def _learn_band_biases(
        self, batch: RangeBatch, rows: Indices, local: LocalRanges, step: float
    ) -> Floats:
        """Learn from these ranges on further bands, and return the variance of each one's bias."""
        lead = batch.ranges.lead[rows]
        excess = local.sight.range_excess
        difference = excess[rows] - (excess[lead] - self._bands.metres[batch.kind[lead]])
        noise = (
            batch.range_sigma[rows] ** 2 + batch.range_sigma[lead] ** 2 + local.model_variance[rows]
        )
        return self._bands.learn(batch.kind[rows], difference, noise, step)


def _start(batch: RangeBatch, span: slice, near: Place | None = None) -> _Estimate | None:
    """A new estimate. It shares an origin that is `near`, whose ranges are modelled already."""
    if (place := rough_place(batch.ranges, span)) is None:
        return None
    is_near = near is not None and place.distance_to(near) < _FARTHEST
    return _Estimate(near if near and is_near else place)
