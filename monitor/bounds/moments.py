"""Moments and cumulants of a quadratic form, and of the sum of m independent copies."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from monitor.bounds.model import Quadratic
from monitor.errors import SettingError


class Shape(NamedTuple):
    """A sum of m quadratics as mean + sigma T, where T = a (chi2(m) - m) + b G has variance 1.

    G is one of the m normal variables behind the chi-square.
    """

    mean: float
    sigma: float
    m: int
    a: float
    b2: float
    """b squared."""


def shape_of(form: Quadratic, m: int) -> Shape:
    """Standardise the sum of m copies of `form`."""
    A, B, C = form
    if m < 1:
        raise SettingError(f"m must be 1 or more, not {m}")
    spread = math.hypot(A, A, B)
    mean, sigma = m * (A + C), math.sqrt(m) * spread
    if not (0 < sigma < math.inf and math.isfinite(mean)):
        raise SettingError(f"a quadratic must be finite, with A or B other than 0, not {form}")
    return Shape(mean, sigma, m, A / sigma, (B / spread) ** 2)


def cumulants(form: Quadratic, m: int) -> tuple[float, float, float, float]:
    """The first four cumulants of the sum of m copies of `form`.

    They equal what the two moment lemmas give, without the cancellation.

    >>> cumulants(Quadratic(1.0, 0.0, 0.0), 3)  # chi-square, 3 degrees of freedom
    (3.0, 6.0, 24.0, 144.0)
    """
    A, B, C = form
    A2, B2 = A * A, B * B
    return m * (A + C), m * (2 * A2 + B2), m * A * (8 * A2 + 6 * B2), 48 * m * A2 * (A2 + B2)


def normal_moments(mean: float, variance: float, order: int) -> list[float]:
    """E[X^k] for k = 0 to `order`, where X is normal.

    >>> normal_moments(0.0, 1.0, 4)
    [1.0, 0.0, 1.0, 0.0, 3.0]
    """
    moments = [1.0, mean]
    for k in range(1, order):
        moments.append(mean * moments[k] + k * variance * moments[k - 1])
    return moments[: order + 1]


def quadratic_moments(a: float, b: float, c: float, moments: Sequence[float]) -> list[float]:
    """The paper's Lemma 2: the moments of a X^2 + b X + c, from those of any X.

    Both lists start at order 0. Moments of X up to order 2k give those up to order k.

    >>> quadratic_moments(1, 0, 0, normal_moments(0.0, 1.0, 4))
    [1.0, 1.0, 3.0]
    """
    _check_moments(moments)
    return [
        sum(
            math.comb(k, i) * math.comb(i, j) * a ** (k - i) * b ** (i - j) * c**j
            * moments[2 * k - i - j]
            for i in range(k + 1)
            for j in range(i + 1)
        )
        for k in range((len(moments) + 1) // 2)
    ]  # fmt: skip


def sum_moments(moments: Sequence[float], m: int) -> list[float]:
    """The paper's Lemma 1: the moments of the sum of m independent copies of any Y.

    Both lists start at order 0.

    >>> sum_moments([1.0, 1.0, 3.0], 3)
    [1.0, 3.0, 15.0]
    """
    _check_moments(moments)
    if m < 1:
        raise SettingError(f"m must be 1 or more, not {m}")
    if m == 1:
        return list(moments)
    # The multinomial sum, built by halves so that its cost grows as log m.
    half = sum_moments(moments, m // 2)
    even = _moments_of_pair(half, half)
    return _moments_of_pair(even, moments) if m % 2 else even


def _moments_of_pair(one: Sequence[float], other: Sequence[float]) -> list[float]:
    return [
        sum(math.comb(k, i) * one[i] * other[k - i] for i in range(k + 1)) for k in range(len(one))
    ]


def _check_moments(moments: Sequence[float]) -> None:
    if len(moments) == 0 or not math.isclose(moments[0], 1):
        raise SettingError("moments must start at order 0, whose moment is 1")
