"""The central limit theorem's approximation: a normal with the sum's mean and variance."""

import math

from scipy import special

from monitor.bounds.model import Quadratic
from monitor.bounds.moments import shape_of


def normal_pdf(t: float) -> float:
    return math.exp(-t * t / 2) / math.sqrt(2 * math.pi)


def normal_sf(t: float) -> float:
    return math.erfc(t / math.sqrt(2)) / 2


def cdf(form: Quadratic, m: int, h: float) -> float:
    """Approximates P(S < h)."""
    shape = shape_of(form, m)
    return normal_sf((shape.mean - h) / shape.sigma)


def sf(form: Quadratic, m: int, h: float) -> float:
    """Approximates P(S >= h)."""
    shape = shape_of(form, m)
    return normal_sf((h - shape.mean) / shape.sigma)


def pdf(form: Quadratic, m: int, h: float) -> float:
    """Approximates the density of S at h."""
    shape = shape_of(form, m)
    return normal_pdf((h - shape.mean) / shape.sigma) / shape.sigma


def isf(form: Quadratic, m: int, p: float) -> float:
    """The h at which `sf` is p."""
    shape = shape_of(form, m)
    return shape.mean - shape.sigma * float(special.ndtri(p))
