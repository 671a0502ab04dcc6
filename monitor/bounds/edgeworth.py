"""The Edgeworth series for the sum, with the paper's terms of order 3, 4 and 6.

Values are the raw series: it is not monotone, and it leaves [0, 1].
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from monitor.bounds.clt import normal_pdf, normal_sf
from monitor.bounds.model import Quadratic
from monitor.bounds.moments import shape_of
from monitor.bounds.roots import newton
from monitor.errors import SettingError

# In standard deviations. Beyond this the normal density is 0 in floating point.
_REACH = 39.0
_CELL = 0.125


def cdf(form: Quadratic, m: int, h: float) -> float:
    """Approximates P(S < h)."""
    series = _Series(form, m)
    t = series.standardise(h)
    return normal_sf(-t) - series.correction(t)


def sf(form: Quadratic, m: int, h: float) -> float:
    """Approximates P(S >= h)."""
    series = _Series(form, m)
    return series.sf(series.standardise(h))


def pdf(form: Quadratic, m: int, h: float) -> float:
    """Approximates the density of S at h."""
    series = _Series(form, m)
    return series.pdf(series.standardise(h)) / series.sigma


def isf(form: Quadratic, m: int, p: float) -> float:
    """The largest h at which `sf` is p."""
    if not 0 < p < 1:
        raise SettingError(f"a probability must lie between 0 and 1, not {p}")
    series = _Series(form, m)
    low, high = series.last_crossing(p)
    t = newton(
        lambda t: (1 - series.sf(t) / p, series.pdf(t) / p), (low + high) / 2, low, high, 1e-7
    )
    return series.mean + series.sigma * t


class _Series:
    """The series as a function of t, the standardised sum."""

    def __init__(self, form: Quadratic, m: int) -> None:
        self.mean, self.sigma, _, a, b2 = shape_of(form, m)
        skewness, kurtosis = a * (8 * m * a * a + 6 * b2), 48 * a * a * (m * a * a + b2)
        self.weights = (1.0, skewness / 6, kurtosis / 24, skewness * skewness / 72)

    def standardise(self, h: float) -> float:
        return min(max((h - self.mean) / self.sigma, -_REACH), _REACH)

    def correction(self, t: float) -> float:
        _, w3, w4, w6 = self.weights
        s = t * t
        return normal_pdf(t) * (w3 * (s - 1) + t * (w4 * (s - 3) + w6 * ((s - 10) * s + 15)))

    def sf(self, t: float) -> float:
        return normal_sf(t) + self.correction(t)

    def pdf(self, t: float) -> float:
        _, w3, w4, w6 = self.weights
        s = t * t
        even = w4 * ((s - 6) * s + 3) + w6 * (((s - 15) * s + 45) * s - 15)
        return normal_pdf(t) * (1 + w3 * t * (s - 3) + even)

    def last_crossing(self, p: float) -> tuple[float, float]:
        """A short interval in which sf falls through p for the last time."""
        grid, terms = _table()
        tails = terms.dot(self.weights)
        last = int((tails > p).nonzero()[0][-1])
        # Further out, a ripple may just reach p between two points of the grid.
        for rise in reversed((tails[last + 1 :] > tails[last:-1]).nonzero()[0].tolist()):
            index = last + 1 + rise
            if tails[index] > p / 2 and tails[index] >= tails[index + 1]:
                near = grid[index]
                top = newton(lambda t: (self.pdf(t), 0.0), near, near - _CELL, near + _CELL, 0.0)
                if self.sf(top) > p:
                    return top, near + _CELL
        return grid[last], grid[last + 1]


@cache
def _table() -> tuple[list[float], NDArray[np.float64]]:
    """A grid of t, and the four terms of sf on it."""
    t = np.arange(-12.0, _REACH + _CELL, _CELL)
    density = np.array([normal_pdf(x) for x in t.tolist()])
    hermite = (density * special.eval_hermitenorm(degree, t) for degree in (2, 3, 5))
    return t.tolist(), np.column_stack([special.ndtr(-t), *hermite])
