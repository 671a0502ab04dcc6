"""One receiver's epochs to positions and residuals."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Indices
from monitor.gnss.broadcast import Broadcast
from monitor.gnss.epochs import Epochs
from monitor.gnss.place import Place
from monitor.models.weights import RangeWeights
from monitor.position import constants
from monitor.position.bands import BandBiases
from monitor.position.filter import OFFSET, PositionFilter, range_design, rate_design
from monitor.position.integrity import Integrity
from monitor.position.ranges import Ranges, model_ranges, rough_place, seen_from
from monitor.samples import Fix

LONGEST_STEP = 65.0
"""Seconds. After a longer gap the prediction is worth nothing, and the filter starts afresh."""
# Metres: the origin moves to the receiver when that is so far away, or so much higher or lower.
_FARTHEST, _HIGHEST = 1000.0, 100.0
_LOST_SIGMA = 1000.0
# If its ranges keep less than this share of their weight, the filter may have lost its way. A fresh
# start is preferred if it has so many ranges to spare, and they agree twice as well.
_LOST_AGREEMENT, _SPARE_RANGES = 0.3, 3
LARGEST_SIGMA = 1000.0


class Solution(NamedTuple):
    """The arrays have a value for each observation, or NaN."""

    residual: Floats
    residual_sigma: Floats
    angles: Floats
    """Two rows, elevation and azimuth."""
    epoch: Indices
    fixes: list[Fix | None]
    """For each epoch. There is none before the first range that has an ephemeris."""


class _LocalRanges:
    """A batch of ranges as the filter needs them, from one origin."""

    def __init__(self, ranges: Ranges, origin: Place) -> None:
        self.origin = origin
        self.earth_fixed, self.axes = origin.earth_fixed(), origin.axes()
        self.sight = sight = seen_from(ranges, origin)
        self.range_design = range_design(sight.direction, ranges.clock)
        self.rate_design = rate_design(sight.direction, sight.turning)
        is_lead = ranges.lead == np.arange(len(ranges.lead))
        is_high = sight.elevation >= constants.LOWEST_ELEVATION
        self.enters = is_lead & is_high
        self.has_rate = self.enters & ~np.isnan(sight.rate_excess)
        self.is_further = ~is_lead & is_high
        self.model_variance = (
            constants.MODEL_SIGMA**2
            + ranges.orbit_sigma**2
            + (constants.IONOSPHERE_SHARE * sight.ionosphere) ** 2
            + constants.UNKNOWN_DELAY_SIGMA**2 * ~is_lead
        )


class _Batch:
    """The ranges of some epochs, and what is found of each."""

    def __init__(self, ranges: Ranges, kind: Indices, cn0: Floats, divergence: Floats) -> None:
        self.ranges, self.kind = ranges, kind
        self.channels = np.array(ranges.channels, object)[ranges.channel]
        self.cn0, self.divergence = cn0, divergence
        self.range_sigma = np.full(len(kind), np.nan)
        self.results = np.full((4, len(kind)), np.nan)
        """Residual, its variance, elevation and azimuth."""
        self._local: _LocalRanges | None = None

    def from_origin(self, origin: Place) -> _LocalRanges:
        if self._local is None or self._local.origin is not origin:
            self._local = _LocalRanges(self.ranges, origin)
        return self._local


class _Run:
    """A filter since its start."""

    def __init__(self, origin: Place) -> None:
        self.origin = origin
        self.filter = PositionFilter()
        self.integrity = Integrity()
        self.step = math.inf

    def predict(self, step: float) -> None:
        self.step = step
        self.filter.predict(step)
        east, north, up = offset = self.filter.state[OFFSET]
        if math.hypot(east, north) > _FARTHEST or abs(up) > _HIGHEST:
            # The axes turn by a hundredth of a degree in a kilometre, which the state can bear.
            moved = self.origin.earth_fixed() + offset @ self.origin.axes()
            self.origin = Place.from_earth_fixed(*moved)
            offset[:] = 0.0

    @property
    def is_lost(self) -> bool:
        covariance = self.filter.covariance
        return not covariance[0, 0] + covariance[1, 1] < _LOST_SIGMA**2


class Solver:
    """How the epochs are cut into batches changes no result."""

    def __init__(self, broadcast: Broadcast) -> None:
        self.place: Place | None = None
        """The latest position that had a protection level."""
        self._broadcast = broadcast
        self._weights = RangeWeights()
        self._bands = BandBiases()
        self._run: _Run | None = None
        self._t = math.nan

    def solve(self, epochs: Epochs, divergence: Floats) -> Solution:
        """Take the next whole epochs, of which there is at least one."""
        is_first = np.diff(epochs["t"], prepend=np.nan) != 0
        epoch = np.cumsum(is_first) - 1
        ranges = model_ranges(epochs, epoch, self._broadcast)
        kind = self._bands.numbers(ranges.channels)[ranges.channel]
        batch = _Batch(ranges, kind, epochs["cn0"][ranges.rows], divergence[ranges.rows])
        times = epochs["t"][is_first].tolist()
        bounds = np.searchsorted(ranges.epoch, np.arange(len(times) + 1)).tolist()
        fixes = [
            self._solve_epoch(batch, slice(*span), t)
            for span, t in zip(pairwise(bounds), times, strict=True)
        ]
        results = np.full((4, len(epochs)), np.nan)
        results[:, ranges.rows] = batch.results
        sigma = np.minimum(np.sqrt(results[1]), LARGEST_SIGMA)
        return Solution(results[0].round(2), sigma.round(2), results[2:].round(2), epoch, fixes)

    def _solve_epoch(self, batch: _Batch, span: slice, t: float) -> Fix | None:
        if math.isnan(self._t) and span.start == span.stop:
            return None
        step = t - self._t
        self._t = t
        if self._run and 0 < step <= LONGEST_STEP:
            self._run.predict(step)
        else:
            self._run = _start(batch.ranges, span)
        if (run := self._run) is None:
            return Fix()
        elevation = batch.from_origin(run.origin).sight.elevation[span]
        batch.range_sigma[span] = self._weights.sigmas(
            step if 0 < step <= LONGEST_STEP else 1.0,
            batch.channels[span].tolist(),
            batch.cn0[span].tolist(),
            batch.divergence[span].tolist(),
            elevation.tolist(),
        )
        update = self._update(run, batch, span)
        if update.agreement < _LOST_AGREEMENT and (fresh := _start(batch.ranges, span)):
            rival = self._update(fresh, batch, span)
            unknowns = 3 + len(set(batch.ranges.clock[rival.used].tolist()))
            if (
                len(rival.used) >= unknowns + _SPARE_RANGES
                and rival.agreement > 2 * update.agreement
            ):
                self._run = run = fresh
                update = rival
        if run.is_lost:
            self._run = None
            return Fix()
        return self._conclude(run, batch, span, update)

    def _update(self, run: _Run, batch: _Batch, span: slice) -> "_Update":
        local = batch.from_origin(run.origin)
        used = span.start + local.enters[span].nonzero()[0]
        rated = span.start + local.has_rate[span].nonzero()[0]
        sigma = np.sqrt(batch.range_sigma[used] ** 2 + local.model_variance[used])
        excess = local.sight.range_excess[used] - self._bands.metres[batch.kind[used]]
        trust = run.filter.update(
            np.concatenate([local.range_design[used], local.rate_design[rated]]),
            np.concatenate([excess, local.sight.rate_excess[rated]]),
            np.concatenate([sigma, constants.RATE_SIGMA * batch.range_sigma[rated]]),
            len(used),
        )[: len(used)]
        return _Update(used, excess, sigma, trust, trust.sum() / len(used) if len(used) else 1.0)

    def _conclude(self, run: _Run, batch: _Batch, span: slice, update: "_Update") -> Fix:
        """Note each range's residual and angles, and give the fix."""
        local = batch.from_origin(run.origin)
        sight, state, used = local.sight, run.filter.state, update.used
        residual, variance, elevation, azimuth = batch.results
        design = local.range_design[used]
        left = update.excess - design @ state
        checks = run.integrity.assess(
            design, left, update.sigma, update.trust, run.filter.covariance, run.step
        )
        residual[used] = left + checks.followed
        variance[used] = checks.variance

        further = span.start + local.is_further[span].nonzero()[0]
        if len(further):
            lead, kind = batch.ranges.lead[further], batch.kind[further]
            biases = self._bands.metres
            difference = (
                sight.range_excess[further] - sight.range_excess[lead] + biases[batch.kind[lead]]
            )
            noise = batch.range_sigma[further] ** 2 + batch.range_sigma[lead] ** 2
            unchecked = self._bands.learn(
                kind, difference, noise + constants.UNKNOWN_DELAY_SIGMA**2, run.step
            )
            residual[further] = residual[lead] + difference - biases[kind]
            variance[further] = variance[lead] + unchecked
        variance[span] += local.model_variance[span]

        place = Place.from_earth_fixed(*(local.earth_fixed + state[OFFSET] @ local.axes).tolist())
        level = run.integrity.level
        if level is not None:
            self.place = place
            elevation[span], azimuth[span] = sight.elevation[span], sight.azimuth[span]
            level = math.ceil(10 * level) / 10
        rounded = round(place.latitude, 8), round(place.longitude, 8), round(place.height, 2)
        return Fix(*rounded, protection_level=level, satellites=len(used))


class _Update(NamedTuple):
    """The ranges that a filter has just taken in."""

    used: Indices
    excess: Floats
    sigma: Floats
    trust: Floats
    agreement: float


def _start(ranges: Ranges, span: slice) -> _Run | None:
    place = rough_place(ranges, span)
    return _Run(place) if place else None
