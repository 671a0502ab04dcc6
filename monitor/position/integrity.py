"""How well the ranges check each other: the protection level, and what each residual is worth.

The filter's own covariance is too hopeful in two ways.

It assumes that the filter has trusted the right ranges. In a deep street it can settle on
reflections, and only the disagreement among the ranges shows that. So its sigmas are widened by
the `agreement`: the mean share of their full weight that the ranges have kept.

It also counts a range that nothing checks. An error that lasts is followed in the end as far as
one epoch's least squares would follow it, however smooth the filter is. So the checks are worked
out for one epoch alone, with each range left out in turn.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Indices
from monitor.position import constants
from monitor.position.filter import CLOCKS, OFFSET, SIZE, renewal

_UNKNOWNS = np.r_[np.arange(SIZE)[OFFSET], np.arange(SIZE)[CLOCKS]]
_NO_KNOWLEDGE = np.eye(len(_UNKNOWNS)) / 1e3**2
LARGEST_LEVEL = 10_000.0
"""Metres. Beyond this there is no level."""


class UsedRanges(NamedTuple):
    """The ranges of one epoch, as the filter has left them."""

    rows: Indices
    design: Floats
    residual: Floats
    sigma: Floats
    trust: Floats
    """The share of its full weight that each has kept."""

    @property
    def agreement(self) -> float:
        return float(self.trust.sum()) / len(self.trust) if len(self.trust) else 1.0


class Checks(NamedTuple):
    """In metres. The first two are for each range that entered the filter."""

    followed: Floats
    """The part of its error that the solution has followed, and its residual therefore lacks."""
    variance: Floats
    """Of that part, as the other ranges tell it."""
    covariance: Floats
    """Of the state, as far as the ranges agree."""


class Integrity:
    """Follows one filter from its start, at which nothing is known to agree or to be checked."""

    def __init__(self) -> None:
        self.level: float | None = None
        """The horizontal protection level in metres, if the position is checked at all."""
        self._agreement = 0.0
        self._subset_information = 0.0
        """One over the horizontal variance without the most needed satellite, lately."""

    def assess(self, used: UsedRanges, covariance: Floats, step: float) -> Checks:
        """Take in an epoch's ranges and the filter's covariance, `step` seconds after the last."""
        _, design, residual, sigma, trust = used
        geometry = design[:, _UNKNOWNS]
        weight = trust / (sigma * sigma)
        snapshot = np.linalg.inv((geometry.T * weight) @ geometry + _NO_KNOWLEDGE)
        gain = geometry @ snapshot
        spread = (gain * geometry).sum(axis=1)
        leverage = weight * spread
        redundancy = np.maximum(1 - leverage, 1e-12)
        snapshot_residual = residual - gain @ (geometry.T @ (weight * residual))
        loss = weight * (gain[:, 0] ** 2 + gain[:, 1] ** 2) / redundancy
        subset_variance = snapshot[0, 0] + snapshot[1, 1] + loss.max(initial=0.0)

        share = renewal(step)
        self._subset_information += share * (1 / subset_variance - self._subset_information)
        if len(trust):
            self._agreement += share * (used.agreement - self._agreement)
        widening = max(self._agreement, 0.01) ** -constants.AGREEMENT_POWER
        level = max(
            constants.LEVEL_SIGMAS * widening * math.sqrt(covariance[0, 0] + covariance[1, 1]),
            constants.SUBSET_SIGMAS / math.sqrt(self._subset_information),
            constants.SMALLEST_LEVEL,
        )
        self.level = level if level <= LARGEST_LEVEL else None

        by_others = leverage * leverage * spread / redundancy
        followed = leverage * snapshot_residual / redundancy
        return Checks(followed, by_others, covariance * widening**2)
