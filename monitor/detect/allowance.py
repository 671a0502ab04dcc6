"""How much wider than the measured noise a Gaussian must be to keep the false-alarm budget.

A false alarm comes either from a whole window that leans one way, or from one outlier. Each
cause gets half of the budget, and the larger widening covers both.
"""

import math
from functools import lru_cache

from scipy import special

from monitor.detect.nominal import NOISE_MEMORY, TAIL_MEMORY, Nominal
from monitor.detect.promise import Promise

# Estimating variance and correlation together, this many white samples make one degree of freedom.
SAMPLES_PER_DEGREE = 2.3
LARGEST_CORRELATION = 0.98
MIN_DEGREES = 8
# Standard errors added to the measured kurtosis: few samples cannot show that tails are light.
# A sigma measured inside the interval swells with impulsive noise, and so takes out most of it.
TAIL_DOUBT, TAIL_DOUBT_WITH_SIGMA = 3.0, 1.0


class Allowance:
    """The widening for one design, whose exact threshold `reference` holds."""

    def __init__(self, reference: Promise) -> None:
        design = reference.design
        self._m = design.m
        self._chance = design.pfa / design.m_alpha  # for one window, on one side
        self._outlier = _outlier_that_alarms(reference)

    def window_variance(self, nominal: Nominal) -> float:
        """The variance of a window's sum, over what independent samples would give."""
        m, rho = self._m, _correlation(nominal)
        autoregressive = (1 + rho) / (1 - rho) - 2 * rho * (1 - rho**m) / (m * (1 - rho) ** 2)
        # Wander needs no model of the correlation, so it also sees slow ripples and drift.
        measured = 1 + (nominal.wander - 1) * min(1.0, m / nominal.block)
        behind_mean = min(nominal.count, 2 * nominal.mean_memory * nominal.block)
        return max(autoregressive * (1 + m / behind_mean), measured)

    def inflation(self, nominal: Nominal, has_sigma: bool) -> float:
        """The factor on the measured standard deviation."""
        samples = min(nominal.count, 2 * NOISE_MEMORY * nominal.block)
        independent = samples * (1 - _correlation(nominal))
        degrees = max(MIN_DEGREES, int(independent / SAMPLES_PER_DEGREE))
        lean = math.sqrt(self.window_variance(nominal)) * _student_over_normal(
            degrees, self._chance
        )

        standard_error = math.sqrt(24 / min(nominal.count, 2 * TAIL_MEMORY * nominal.block))
        doubt = TAIL_DOUBT_WITH_SIGMA if has_sigma else TAIL_DOUBT
        excess = max(0.0, nominal.kurtosis - 3) + doubt * standard_error
        # Student's t has 4 + 6 / excess degrees, but its sample kurtosis runs far too low.
        outlier = _student_outlier(round(2.5 + 6 / excess, 1), self._chance / 2) / self._outlier
        return max(1.0, lean, outlier)


def _correlation(nominal: Nominal) -> float:
    return min(max(nominal.correlation, 0.0), LARGEST_CORRELATION)


@lru_cache(maxsize=4096)
def _student_over_normal(degrees: int, chance: float) -> float:
    chance = min(chance, 0.1)
    return float(special.stdtrit(degrees, chance / 2) / special.ndtri(chance))


@lru_cache(maxsize=4096)
def _student_outlier(degrees: float, chance: float) -> float:
    """In standard deviations."""
    return -float(special.stdtrit(degrees, chance)) * math.sqrt(1 - 2 / degrees)


def _outlier_that_alarms(promise: Promise) -> float:
    """The residual that reaches h when the rest of the window leans a little its way."""
    A, B, C = promise.model.under_h0
    others = promise.design.m - 1
    room = promise.h - (others + 1) * C - A * others - abs(B) * math.sqrt(others)
    if room <= 0:
        return 1.0
    return max(1.0, 2 * room / (abs(B) + math.sqrt(B * B + 4 * A * room)))
