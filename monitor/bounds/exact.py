"""The exact distribution of the sum of m independent copies of A G^2 + B G + C.

The sum is a scaled noncentral chi-square, but library routines for that fail as A nears 0. So
the moment generating function is inverted instead, along a parabola through its saddle point.
One formula then serves every sign and size of A, and each tail keeps its relative accuracy.
docs/method.md has the derivation.

>>> round(sf(Quadratic(1.0, 0.0, 0.0), 2, 10.0), 9)  # chi-square: exp(-5)
0.006737947
"""

import math
from fractions import Fraction

import numpy as np
from scipy import special

from monitor.bounds.model import Quadratic
from monitor.bounds.moments import Shape, shape_of
from monitor.bounds.roots import newton
from monitor.errors import SettingError

_NODES = 1j * (np.arange(64) + 0.5)
# Steps are this fraction of the integrand's width, and of the distance to its branch point.
_OF_WIDTH, _OF_DISTANCE = 0.45, 0.15
# Above this exponent, the pole at s = 0 is near enough to the path to disturb the midpoint rule.
_NEAR_POLE = -4.0
# Below this g, h is so near the end of the support that the distance is found without rounding.
_NEAR_EDGE = 1e-3
# In standard deviations. Every tail has underflowed long before.
_FARTHEST = 1e4


def cdf(form: Quadratic, m: int, h: float) -> float:
    """P(S < h)."""
    return _evaluate(form, m, h)[0]


def sf(form: Quadratic, m: int, h: float) -> float:
    """P(S >= h)."""
    return _evaluate(form, m, h)[1]


def pdf(form: Quadratic, m: int, h: float) -> float:
    """The density of S at h."""
    return _evaluate(form, m, h)[2]


def isf(form: Quadratic, m: int, p: float) -> float:
    """The h for which P(S >= h) = p."""
    if not 0 < p < 1:
        raise SettingError(f"a probability must lie between 0 and 1, not {p}")
    mean, sigma, _, signed_a, b2 = shape = shape_of(form, m)
    a, sign = abs(signed_a), math.copysign(1.0, signed_a)
    # Solve in the smaller tail. Side 1 is the long one, away from the end of the support.
    side, tail = (sign, p) if p <= 0.5 else (-sign, 1 - p)
    target = math.log(tail)

    def saddle(x: float) -> tuple[float, float]:
        # Stretching the short side makes its log probability nearly linear in x.
        if x >= 0 or a == 0:
            return x, 1 + 2 * a * x
        return math.expm1(2 * a * x) / (2 * a), max(math.exp(2 * a * x), 1e-300)

    def excess(x: float) -> tuple[float, float]:
        theta, g = saddle(x)
        exponent, beyond, density = _integrate(shape, theta, g)
        if (theta >= 0) != (side > 0):
            scale = math.exp(exponent)
            exponent, beyond, density = 0.0, 1 - scale * beyond, scale * density
        slope = density / beyond * (2 * m * a * a + b2 * g) / max(g, 1.0)
        return side * (target - exponent - math.log(beyond)), slope

    z = -float(special.ndtri(tail))
    start = side * z * (1 + 0.7 * (1 - b2) * a * z)
    theta, g = saddle(newton(excess, start, -_FARTHEST, _FARTHEST, 1e-5))
    if g < _NEAR_EDGE:
        beyond_edge = sigma * g * (m * signed_a + b2 * g / (4 * signed_a))
        return float(_edge(form, m) + Fraction(beyond_edge))
    return mean + sign * sigma * theta * (1 + a * b2 * theta)


def _evaluate(form: Quadratic, m: int, h: float) -> tuple[float, float, float]:
    """The cdf, sf and pdf. For A < 0 the work is done on -S."""
    if math.isnan(h):
        raise SettingError("h must be a number, not nan")
    shape = shape_of(form, m)
    theta, g = _saddle(form, shape, h)
    tail = density = 0.0
    if g > 0 and abs(theta) < _FARTHEST:
        exponent, tail, density = _integrate(shape, theta, g)
        scale = math.exp(exponent)
        tail, density = scale * tail, scale * density / g / shape.sigma
    if (theta >= 0) == (math.copysign(1.0, shape.a) > 0):
        return 1 - tail, tail, density
    return tail, 1 - tail, density


def _saddle(form: Quadratic, shape: Shape, h: float) -> tuple[float, float]:
    """The saddle point s for h, as theta = s g and g = 1 / (1 - 2 a s). Off the support, g = 0."""
    mean, sigma, m, signed_a, b2 = shape
    a, t = abs(signed_a), math.copysign(1.0, signed_a) * (h - mean) / sigma
    if abs(t) > _FARTHEST**2:
        return t, 0.0
    theta = 2 * t / (1 + math.sqrt(max(0.0, 1 + 4 * a * b2 * t)))
    g = 1 + 2 * a * theta
    if g >= _NEAR_EDGE:
        return theta, g
    gap = float((Fraction(h) - _edge(form, m)) / Fraction(math.copysign(sigma, signed_a)))
    if gap <= 0:
        return t, 0.0
    g = 2 * gap / (m * a + math.sqrt((m * a) ** 2 + b2 * gap / a))
    return (g - 1) / (2 * a), g


def _edge(form: Quadratic, m: int) -> Fraction:
    """Where the support ends."""
    A, B, C = map(Fraction, form)
    return m * (C - B * B / (4 * A))


def _integrate(shape: Shape, theta: float, g: float) -> tuple[float, float, float]:
    """An exponent E; then the tail beyond the saddle, and g times the density, both over e^E."""
    m, a, b2 = shape.m, abs(shape.a), shape.b2
    log_g = math.log1p(2 * a * theta) if g > 0.5 else math.log(g)
    exponent = (m * (log_g - 2 * a * theta) - b2 * theta * theta) / 2

    step = 1 / math.hypot(math.sqrt(2 * m * a * a + b2 * g) / _OF_WIDTH, a / _OF_DISTANCE)
    v = 1 - (a * step) * _NODES
    n = (step / 2 * _NODES) * (1 + v)
    terms = v ** (1 - m) * np.exp(n * (b2 * g / 2 * n / (v * v) - m * a))
    tail = float(terms.dot(1 / (theta + n)).real) * step / math.pi
    density = float(np.add.reduce(terms).real) * step / math.pi
    if theta < 0:
        tail = -tail
    if exponent > _NEAR_POLE:
        distance = 2 * abs(theta) / (1 + math.sqrt(g))
        tail += math.exp(-exponent) / (1 + math.exp(2 * math.pi * distance / step))
    return exponent, tail, density
