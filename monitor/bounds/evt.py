"""The paper's extreme-value approximation: the largest of m_alpha sums is taken as Gumbel."""

import math

from monitor.bounds import edgeworth
from monitor.bounds.model import Quadratic
from monitor.errors import SettingError


def constants(form: Quadratic, m: int, m_alpha: int) -> tuple[float, float]:
    """(delta, gamma), the Gumbel's location and rate, from the Edgeworth series under H0."""
    if m_alpha < 2:
        raise SettingError("method evt needs m_alpha of 2 or more; use method exact")
    delta = edgeworth.isf(form, m, 1 / m_alpha)
    gamma = m_alpha * edgeworth.pdf(form, m, delta)
    if gamma <= 0:
        raise SettingError("method evt has no threshold for this model; use method exact")
    return delta, gamma


def alpha(form: Quadratic, m: int, m_alpha: int, h: float) -> float:
    """Approximates the false-alarm bound at h."""
    delta, gamma = constants(form, m, m_alpha)
    # By an exponent of 10 the result is 1, and a far larger one would overflow.
    return -math.expm1(-math.exp(min(gamma * (delta - h), 10.0)))


def threshold(form: Quadratic, m: int, m_alpha: int, pfa: float) -> float:
    """The h at which `alpha` is pfa."""
    delta, gamma = constants(form, m, m_alpha)
    return delta - math.log(-math.log1p(-pfa)) / gamma
