"""How much wider than the measured noise a Gaussian must be to keep the false-alarm budget.

A false alarm comes from a whole window that leans one way, or from outliers: two that meet, or
one that lingers. Lean and outliers each get half of the budget, and the largest inflation holds.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple, cast

from scipy import special

from monitor.bounds import capped
from monitor.detect.nominal import NOISE_MEMORY, TAIL_MEMORY, Nominal
from monitor.detect.promise import Promise

# C/N0 is always slow, and half of its threat keeps the threshold up where estimates are poor.
FEWEST_DEGREES = {1: 10, 2: 4}  # by the number of sides
LARGEST_CORRELATION = 0.98
# Of the windows past u sigmas, u sqrt(renewal / pi) are the first of their cluster. This is for
# u = 4.4, about where the default budget lies.
CROSSING_FACTOR = 2.5
# Standard errors added to the measured kurtosis: a few samples cannot show that tails are light.
# A sigma measured inside the interval swells with impulsive noise, and so takes most of it out.
TAIL_DOUBT, TAIL_DOUBT_WITH_SIGMA = 3.0, 1.5
TAIL_STEPS = 40
NEAR_OWN_SIGMA = 2.0
# The Student tails assumed for an outlier that lingers, and for one that may alarm alone.
TRAIL_DEGREES, WILD_DEGREES = 4.25, 3.0


class RareWindow(NamedTuple):
    """Residuals that must still pass, in measured standard deviations."""

    total: float
    power: float
    """The sum of squares."""

    def inflation(self, promise: Promise, spent: float = 0.0) -> float:
        """The least factor on the standard deviation that keeps them below h - `spent`."""
        A, B, C = promise.form
        room = promise.h - promise.design.m * C - spent
        if room <= 0:
            return 1.0
        linear = abs(B) * self.total
        return (linear + math.sqrt(linear * linear + 4 * A * self.power * room)) / (2 * room)


class Demand(NamedTuple):
    """What a channel's noise asks of its model."""

    leaning: RareWindow
    trail: RareWindow
    """What follows an outlier in correlated noise."""
    for_tails: float
    """The inflation that independent outliers need."""
    wild: float
    """A lone residual that no tail explains."""
    reach: float
    """A window's mean that noise seldom passes."""
    scatter: float
    """The squares about a window's own mean that raise an alarm."""

    def inflation(self, promise: Promise) -> float:
        for_trail = self.trail.inflation(promise, spent=promise.cap - promise.form.C)
        return max(self.leaning.inflation(promise), for_trail, self.for_tails)


class Allowance:
    """The demands on windows of m samples. `reference` is a like test's exact threshold."""

    def __init__(self, m: int, reference: Promise) -> None:
        self._m, self._reference = m, reference
        self._fewest_degrees = FEWEST_DEGREES[reference.sides]
        self._chance = reference.design.pfa / reference.design.m_alpha / 2
        self._for_tails: dict[float, float] = {}

    def demand(self, nominal: Nominal, has_sigma: bool) -> Demand:
        m, count, block, chance = self._m, nominal.count, nominal.block, self._chance
        rho = min(max(nominal.correlation, 0.0), LARGEST_CORRELATION)
        # The variance of a window's sum, over what independent samples would give.
        modelled = (1 + rho) / (1 - rho) - 2 * rho * (1 - rho**m) / (m * (1 - rho) ** 2)
        # Wander needs no model of the correlation, so it also sees slow ripples and drift.
        spread = max(modelled * (1 + m / count), 1 + (nominal.wander - 1) * m / block)
        # Variance and correlation are both estimates. Their joint error is like that of a
        # variance with one degree of freedom for each so many samples.
        per_degree = (1.6 - 0.4 * rho * rho) / (1 - rho)
        if has_sigma and nominal.variance < NEAR_OWN_SIGMA and not nominal.is_slow:
            per_degree *= 0.6  # the sigmas vouch for the variance, which leaves the correlation
        degrees = max(
            self._fewest_degrees, int(min(count, 2 * NOISE_MEMORY * nominal.span) / per_degree)
        )
        # Windows that overlap, in noise that is slow, cross the threshold in clusters.
        renewal = (1 - rho**m) / (m * modelled)
        first_in_cluster = min(1.0, math.ceil(10 * CROSSING_FACTOR * math.sqrt(renewal)) / 10)
        quantile, scatter = _rare_mean(degrees, m, chance / first_in_cluster)
        usual_total = math.sqrt(spread * m)
        power = quantile * quantile * spread + scatter * max(0.0, m - modelled)
        leaning = RareWindow(quantile * usual_total, power)

        standard_error = math.sqrt(24 / min(count, 2 * TAIL_MEMORY * nominal.span))
        excess = max(0.0, nominal.kurtosis - 3)
        doubt = TAIL_DOUBT_WITH_SIGMA if has_sigma else TAIL_DOUBT
        tail = _student_degrees(excess + doubt * standard_error)
        if tail not in self._for_tails:
            self._for_tails[tail] = self._student_inflation(tail)
        first, wild = _student_outlier(tail, chance), _student_outlier(tail, chance / 8)
        if not has_sigma:
            # The largest outliers are kept out of the estimates, so kurtosis understates them.
            first = min(3 * first, _student_outlier(TRAIL_DEGREES, chance))
            wild = _student_outlier(WILD_DEGREES, chance / 8)
        after = first * (1 - rho * rho) * rho
        trail = RareWindow(
            after * (1 - rho ** (m - 1)) / (1 - rho),
            after * after * (1 - rho ** (2 * m - 2)) / (1 - rho * rho) + m - 1,
        )
        reach = usual_total / m * max(4.0, 0.6 * quantile)
        # Without own sigmas, scatter could not be told from a heavy tail.
        most_scatter = math.inf
        if has_sigma and self._reference.sides == 2 and m > 2:
            most_scatter = _rare_scatter(min(count, 500), m, 2 * chance, self._for_tails[tail])
        return Demand(leaning, trail, self._for_tails[tail], wild, reach, most_scatter)

    def _student_inflation(self, degrees: float) -> float:
        """The least inflation at which independent Student t noise keeps to its budget."""
        promise, noise = self._reference, cast(capped.Cdf, partial(special.stdtr, degrees))
        chance = self._chance / 2  # the rest is for outliers that linger or alarm alone
        too_little, enough = 1.0, 64.0
        while enough > 1.01 * too_little:
            inflation = math.sqrt(too_little * enough)
            form = promise.model.under(0.0, (1 - 2 / degrees) / inflation**2)
            if capped.sf(form, promise.design.m, promise.h, promise.cap, noise) > chance:
                too_little = inflation
            else:
                enough = inflation
        return enough


@lru_cache(maxsize=4096)
def _rare_mean(degrees: int, m: int, chance: float) -> tuple[float, float]:
    """Student's quantile for a window's mean, and the scatter about it over the usual."""
    quantile = -float(special.stdtrit(degrees, min(chance, 0.25)))
    # A rare window is rare in its scatter too: one standard deviation of a chi-square, on top
    # of the error in the measured variance that its lean implies.
    underestimate = (degrees + quantile * quantile) / (degrees + 1)
    return quantile, underestimate * (1 + math.sqrt(2 / max(1, m - 1)))


@lru_cache(maxsize=4096)
def _rare_scatter(samples: int, m: int, chance: float, for_tails: float) -> float:
    """Correlation only lessens scatter, so this allows for estimation error and tails alone."""
    share = float(special.betaincinv(samples / 2, (m - 1) / 2, chance))  # Fisher's F, in its tail
    return max(samples * (1 - share) / share, for_tails**2 * float(special.chdtri(m - 1, chance)))


def _student_degrees(excess_kurtosis: float) -> float:
    """Those of a Student t with such tails, rounded down to one of a few values."""
    # They are 4 + 6 / excess in theory, but a heavy tail's sample kurtosis runs far too low.
    return TAIL_STEPS / math.ceil(TAIL_STEPS / (2.5 + 6 / excess_kurtosis))


@lru_cache(maxsize=4096)
def _student_outlier(degrees: float, chance: float) -> float:
    """In standard deviations."""
    return -float(special.stdtrit(degrees, chance)) * math.sqrt(1 - 2 / degrees)
