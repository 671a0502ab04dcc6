"""How much wider than the measured noise a Gaussian must be to keep the false-alarm budget.

A false alarm comes either from a whole window that leans one way, or from outliers. Each cause
gets half of the budget, and the larger inflation covers both.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple, cast

from scipy import special

from monitor.bounds import capped
from monitor.detect.nominal import NOISE_MEMORY, TAIL_MEMORY, Nominal
from monitor.detect.promise import Promise

FEWEST_DEGREES = 10
LARGEST_CORRELATION = 0.98
# Standard errors added to the measured kurtosis: a few samples cannot show that tails are light.
TAIL_DOUBT = 3.0
TAIL_STEPS = 40
# Of the windows past u sigmas, u sqrt(renewal / pi) are the first of their cluster. This is for
# u = 4.4, about where the default budget lies.
CROSSING_FACTOR = 2.5
# An outlier past what Student's t with these degrees gives is not capped, and alarms alone.
WILD_DEGREES = 3.0


class Demand(NamedTuple):
    """The rare windows that must still pass, in measured standard deviations."""

    lean: float
    """The window's sum."""
    power: float
    """Its sum of squares."""
    for_tails: float
    """The inflation that outliers need."""
    wild: float
    """A lone residual that no tail explains."""
    noise: float
    """The standard deviation of a window's mean."""

    def inflation(self, promise: Promise) -> float:
        """The least factor on the standard deviation that keeps them below the threshold."""
        A, B, C = promise.form
        room = promise.h - promise.design.m * C
        if room <= 0:  # a budget so lax that even a noiseless window alarms
            return self.for_tails
        linear = abs(B) * self.lean
        for_lean = (linear + math.sqrt(linear * linear + 4 * A * self.power * room)) / (2 * room)
        return max(for_lean, self.for_tails)


class Allowance:
    """The demands on windows of m samples. `reference` is a like test's exact threshold."""

    def __init__(self, m: int, reference: Promise) -> None:
        self._m, self._reference = m, reference
        self._chance = reference.design.pfa / reference.design.m_alpha / 2
        self._for_tails: dict[int, float] = {}

    def demand(self, nominal: Nominal, has_sigma: bool) -> Demand:
        m, count, block = self._m, nominal.count, nominal.block
        rho = min(max(nominal.correlation, 0.0), LARGEST_CORRELATION)
        # The variance of a window's sum, over what independent samples would give.
        modelled = (1 + rho) / (1 - rho) - 2 * rho * (1 - rho**m) / (m * (1 - rho) ** 2)
        # Wander needs no model of the correlation, so it also sees slow ripples and drift.
        spread = max(modelled * (1 + m / count), 1 + (nominal.wander - 1) * m / block)
        # Variance and correlation are both estimates. To first order, their joint error is that
        # of a variance with one degree of freedom for each so many samples.
        per_degree = (2.3 - 1.2 * rho * rho) / (1 - rho)
        # An outlier that lingers in correlated noise makes a whole window lean.
        excess = max(0.0, nominal.kurtosis - 3)
        doubt = per_degree / min(count, 2 * NOISE_MEMORY * block) + rho * (1 - rho) * excess / 16
        degrees = max(FEWEST_DEGREES, int(1 / doubt))
        # Windows that overlap, in noise that is slow, cross the threshold in clusters.
        renewal = (1 - rho**m) / (m * modelled)
        first_in_cluster = min(1.0, math.ceil(10 * CROSSING_FACTOR * math.sqrt(renewal)) / 10)
        quantile, scatter = _rare_window(degrees, m, self._chance / first_in_cluster)
        lean = quantile * math.sqrt(spread * m)
        power = lean * lean / m + scatter * max(0.0, m - modelled)

        standard_error = math.sqrt(24 / min(count, 2 * TAIL_MEMORY * block))
        heaviness = _heaviness(excess + TAIL_DOUBT * standard_error)
        if heaviness not in self._for_tails:
            self._for_tails[heaviness] = self._student_inflation(TAIL_STEPS / heaviness)
        # A sigma measured inside the interval swells with impulsive noise and so takes it out.
        # What tails remain can be taken more nearly at face value.
        tail = TAIL_STEPS / _heaviness(excess + standard_error) if has_sigma else WILD_DEGREES
        wild = _student_outlier(tail, self._chance / 4)
        return Demand(lean, power, self._for_tails[heaviness], wild, math.sqrt(spread / m))

    def _student_inflation(self, degrees: float) -> float:
        """The least inflation at which independent Student t noise keeps to its budget."""
        promise, noise = self._reference, cast(capped.Cdf, partial(special.stdtr, degrees))
        too_little, enough = 1.0, 64.0
        while enough > 1.01 * too_little:
            inflation = math.sqrt(too_little * enough)
            form = promise.model.under(0.0, (1 - 2 / degrees) / inflation**2)
            if capped.sf(form, promise.design.m, promise.h, promise.cap, noise) > self._chance:
                too_little = inflation
            else:
                enough = inflation
        return enough


@lru_cache(maxsize=4096)
def _rare_window(degrees: int, m: int, chance: float) -> tuple[float, float]:
    """Student's quantile for a window's mean, and the scatter about it over the usual."""
    quantile = -float(special.stdtrit(degrees, chance))
    # A rare window is rare in its scatter too: one standard deviation of a chi-square, on top
    # of the error in the measured variance that its lean implies.
    underestimate = (degrees + quantile * quantile) / (degrees + 1)
    return quantile, underestimate * (1 + math.sqrt(2 / max(1, m - 1)))


def _heaviness(excess_kurtosis: float) -> int:
    """TAIL_STEPS over the degrees of freedom of a Student t with such tails, rounded up."""
    # The degrees are 4 + 6 / excess in theory, but a heavy tail's sample kurtosis runs far low.
    return math.ceil(TAIL_STEPS / (2.5 + 6 / excess_kurtosis))


@lru_cache(maxsize=4096)
def _student_outlier(degrees: float, chance: float) -> float:
    """In standard deviations."""
    return -float(special.stdtrit(degrees, chance)) * math.sqrt(1 - 2 / degrees)
