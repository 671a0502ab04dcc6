"""A Kalman filter of position, velocity and clocks, which reflected ranges do not lead astray.

The Doppler carries the position from epoch to epoch, so that each epoch's ranges are held against
a good prediction. Errors are taken to follow Student's t: the update is repeated, and each round
gives less weight to the measurements that the last one left far off.

A Doppler that is wrong on all satellites, such as a scaled one, is no outlier: most of it passes
for a velocity, and drags the position. The rest shows as disagreement among the rates. So the less
they have lately agreed, the less they all count.
"""

import math

import numpy as np

from monitor.gnss.arrays import Floats, Indices
from monitor.position import constants

# The state: metres east, north and up of the solver's origin; their rates; a clock offset for each
# system, in metres; and the clock's rate.
OFFSET, VELOCITY, CLOCKS, DRIFT, SIZE = slice(0, 3), slice(3, 6), slice(6, 10), 10, 11
# Standard deviations that say nothing, and yet keep the matrices well conditioned.
_UNKNOWN = np.array([1e4] * 3 + [300.0] * 3 + [1e4] * 4 + [1e3])
_FREE_CLOCK, _FREE_DRIFT = 1e3, 1e2
_ROUNDS = 4
_SETTLED = 0.02  # sigmas: a round that moves the residuals no more than this is the last
_NARROWING = 3.0


def range_design(direction: Floats, clock: Indices) -> Floats:
    """A row for each range: how it changes with the state."""
    design = np.zeros((len(clock), SIZE))
    design[:, OFFSET] = -direction.T
    design[np.arange(len(clock)), CLOCKS.start + clock] = 1.0
    return design


def rate_design(direction: Floats, turning: Floats) -> Floats:
    """The same for range rates."""
    design = np.zeros((direction.shape[1], SIZE))
    design[:, OFFSET] = -turning.T
    design[:, VELOCITY] = -direction.T
    design[:, DRIFT] = 1.0
    return design


class PositionFilter:
    """It starts at the origin, knowing nothing."""

    def __init__(self) -> None:
        self.state = np.zeros(SIZE)
        self.covariance = np.diag(_UNKNOWN**2)
        self._rate_agreement = 1.0
        """The share of its full weight that a range rate has lately deserved, on average."""
        self._step = 0.0
        self._transition, self._noise = _motion(0.0)

    def predict(self, step: float) -> None:
        """Move on by so many seconds."""
        if step != self._step:
            self._step = step
            self._transition, self._noise = _motion(step)
        self.state = self._transition @ self.state
        self.covariance = self._transition @ self.covariance @ self._transition.T + self._noise

    def update(self, design: Floats, excess: Floats, sigma: Floats, ranges: int) -> Floats:
        """Take in an epoch: so many ranges, and then range rates.

        Returns the share of its full weight that each range has kept.
        """
        errors = excess - design @ self.state
        # Receivers step their clocks at will, so what all measurements share is the clock's.
        for part, free in ((slice(ranges), CLOCKS), (slice(ranges, None), DRIFT)):
            shared = middle(errors[part])
            errors[part] -= shared
            self.state[free] += shared
        self._follow_system_steps(design[:ranges, CLOCKS], errors[:ranges], sigma[:ranges])

        shortfall = max(constants.USUAL_RATE_AGREEMENT / self._rate_agreement, 1.0)
        widening = min(shortfall**constants.RATE_AGREEMENT_POWER, constants.WIDEST_RATES)
        scale = 1 / sigma
        scale[ranges:] /= widening
        trust, residuals = self._fit(design * scale[:, None], errors * scale, ranges)
        if len(of_rates := residuals[ranges:]):
            deserved = constants.DEGREES / (constants.DEGREES + (widening * of_rates) ** 2)
            agreement = max(float(deserved.sum()) / len(deserved), 0.01)
            self._rate_agreement += renewal(self._step) * (agreement - self._rate_agreement)
        return trust[:ranges]

    def _follow_system_steps(self, systems: Floats, errors: Floats, sigma: Floats) -> None:
        """Move to a system's clock what all its ranges share, or they would all be outliers.

        `systems` has a column for each, which marks its ranges. `errors` is changed in place.
        """
        is_far = np.abs(errors) > constants.SYSTEM_STEP_SIGMAS * sigma
        for system in (is_far @ systems > 1).nonzero()[0].tolist():
            own = systems[:, system] > 0
            step = middle(errors[own])
            is_alike = np.abs(errors[own] - step) < constants.SYSTEM_STEP_SCATTER * abs(step)
            if (is_alike & is_far[own]).mean() > 0.5 and (errors[own] / step).min() > 0.5:
                clock = CLOCKS.start + system
                errors[own] -= step
                self.state[clock] += step
                self.covariance[clock, clock] += _FREE_CLOCK**2

    def _fit(self, design: Floats, innovations: Floats, ranges: int) -> tuple[Floats, Floats]:
        """Update the state, and return each measurement's trust and residual. All is in sigmas."""
        # A reflection only lengthens a range, so one that is too short is doubted less.
        short_factor = np.full(len(innovations), -1.0)
        short_factor[:ranges] /= constants.SHORT_RANGE_LENIENCY
        # A range's error lasts, so ranges that come sooner than that say little that is new.
        novel = design.T.copy()
        if 0 < self._step < constants.ERRORS_LAST:
            novel[:, :ranges] *= self._step / constants.ERRORS_LAST
        prior = np.linalg.inv(self.covariance)

        # Where the prediction is poor, all measurements look like outliers. So the tolerance
        # starts as wide as they lie, and is narrowed from round to round.
        sizes = np.abs(innovations)
        tolerance = max(middle(sizes[:ranges]), middle(sizes[ranges:]), 1.0)
        residuals, rounds = innovations, _ROUNDS
        while rounds:
            sizes = np.maximum(residuals, residuals * short_factor)
            half_weight = constants.DEGREES * tolerance**2
            trust = half_weight / (half_weight + sizes * sizes)
            weighted = novel * trust
            information = prior + weighted.dot(design)
            change = np.linalg.solve(information, weighted.dot(innovations))
            before, residuals = residuals, innovations - design.dot(change)
            if tolerance == 1.0:
                moved = residuals - before
                rounds = rounds - 1 if moved.dot(moved) > _SETTLED**2 * len(moved) else 0
            tolerance = max(tolerance / _NARROWING, 1.0)
        self.state += change
        self.covariance = np.linalg.inv(information)
        return trust, residuals


def renewal(step: float) -> float:
    """The share that an epoch has in a recent agreement, so many seconds after the last."""
    return 1 - math.exp(-step / constants.AGREEMENT_SECONDS)


def middle(values: Floats) -> float:
    """The lower median, or 0 of none."""
    return float(np.sort(values)[(len(values) - 1) // 2]) if len(values) else 0.0


def _motion(step: float) -> tuple[Floats, Floats]:
    """The transition and the process noise of white acceleration."""
    transition, noise = np.eye(SIZE), np.zeros((SIZE, SIZE))
    transition[OFFSET, VELOCITY] = step * np.eye(3)
    power = np.diag([constants.ACCELERATION] * 2 + [constants.VERTICAL_ACCELERATION]) ** 2
    noise[:6, :6] = np.kron([[step**3 / 3, step**2 / 2], [step**2 / 2, step]], power)
    noise[CLOCKS, CLOCKS] = _FREE_CLOCK**2 + step * constants.SYSTEM_BIAS_WALK**2 * np.eye(4)
    noise[DRIFT, DRIFT] = _FREE_DRIFT**2
    return transition, noise
