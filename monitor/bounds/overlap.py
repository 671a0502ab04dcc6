"""The Hunter-Worsley bound on false alarms, which uses the overlap of neighbouring windows.

    P(false alarm) <= P(S >= h) + (m_alpha - 1) P(S_1 < h, S_2 >= h)

The two windows share the sum W of m - 1 LLRs and each adds one of its own, Y. Integrating by
parts, the last factor is E[(2 F_Y(Y) - 1) P(W >= h - Y)], whose integrand is bounded.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from monitor.bounds import exact
from monitor.bounds.clt import normal_pdf, normal_sf
from monitor.bounds.model import Quadratic
from monitor.bounds.roots import newton
from monitor.bounds.windows import any_window, each_window

_ORDERS = (48, 64, 96, 144, 216)
# Both as fractions of P(S >= h).
_TOLERANCE, _LEFT_OUT = 1e-9, 1e-11


def alpha(form: Quadratic, m: int, m_alpha: int, h: float) -> float:
    """The smaller of the overlap bound and 1 - F0(h)^m_alpha."""
    # C only moves the sum, and a large one would drown the integrand in rounding.
    form, h = form._replace(C=0.0), h - m * form.C
    p = exact.sf(form, m, h)
    plain = any_window(p, m_alpha)
    if m == 1 or m_alpha == 1 or not 1e-290 < p < 1:
        return plain
    return min(plain, p + (m_alpha - 1) * _upcrossing(form, m, h, p))


def threshold(form: Quadratic, m: int, m_alpha: int, pfa: float) -> float:
    """The h at which `alpha` is pfa."""
    form, offset = form._replace(C=0.0), m * form.C
    # Against log P(S >= h), log alpha is all but a line of slope 1.
    lowest, target = math.log(each_window(pfa, m_alpha)), math.log(pfa)
    tried: list[tuple[float, float]] = []

    def excess(log_p: float) -> tuple[float, float]:
        bound = alpha(form, m, m_alpha, exact.isf(form, m, math.exp(log_p)))
        value = math.log(bound) - target if bound > 0 else -math.inf
        slope = (value - tried[-1][1]) / (log_p - tried[-1][0]) if tried else 1.0
        tried.append((log_p, value))
        return value, slope

    return offset + exact.isf(form, m, math.exp(newton(excess, lowest, lowest, target, 1e-7)))


def _upcrossing(form: Quadratic, m: int, h: float, p: float) -> float:
    """P(S_1 < h, S_2 >= h), plus an allowance for the error of the quadrature. C is 0."""
    A, B = form.A, abs(form.B)
    # Each value of Y comes from two values of G. Take the one on the near side of the vertex.
    sign = math.copysign(1.0, A)
    reach = -float(special.ndtri(p * _LEFT_OUT / 4))
    vertex = -min(B / abs(2 * A), 2 * reach) if A else -2 * reach

    def integrand(x: float) -> float:
        mirror = 2 * vertex - x
        farther = normal_sf(x) + normal_sf(-mirror)
        crossing = exact.sf(form, m - 1, h - (A * x + sign * B) * x)
        return (normal_pdf(x) + normal_pdf(mirror)) * sign * (1 - 2 * farther) * crossing

    total = p * _LEFT_OUT
    for low, high in _pieces(form, m, h, max(vertex, -reach), reach):
        earlier = math.inf
        for order in _ORDERS:
            nodes, weights = _rule(order)
            values = [integrand(x) for x in (low + (high - low) * nodes).tolist()]
            estimate = (high - low) * float(weights.dot(values))
            error, earlier = abs(estimate - earlier), estimate
            if error <= _TOLERANCE * p:
                break
        total += estimate + error
    return max(total, 0.0)


def _pieces(
    form: Quadratic, m: int, h: float, low: float, high: float
) -> Iterator[tuple[float, float]]:
    """Split the range at the kink where h - Y leaves the support of W."""
    A, B, _ = form
    if A and (offset := abs(B / (2 * A))) < 1e3:
        square = h / A + m * offset * offset
        if square > 0 and low < (kink := math.sqrt(square) - offset) < high:
            yield low, kink
            low = kink
    yield low, high


@cache
def _rule(order: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Gauss-Legendre on [0, 1], with nodes drawn toward 1 so that a square root there is smooth."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    angles = (nodes + 1) * math.pi / 4
    return np.sin(angles), weights * np.cos(angles) * math.pi / 4
