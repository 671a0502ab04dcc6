"""The sum of m LLRs that are each held to a cap, by convolution on a lattice."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special

from monitor.bounds.model import Quadratic
from monitor.bounds.threshold import miss_bound

Array = NDArray[np.float64]
Cdf = Callable[[Array], Array]
"""Of a symmetric distribution."""

_REACH = 9.0  # standard deviations, past which the normal tail is under 1e-18


def cdf(form: Quadratic, m: int, h: float, cap: float) -> float:
    """An upper bound on P(sum < h), for Gaussian samples and A >= 0."""
    uncapped = miss_bound(form, m, h)
    if cap == math.inf:
        return uncapped
    # The lattice is coarse for long windows, but there the cap is seldom met at all.
    any_capped = m * float(_survival(form, np.array([cap]), special.ndtr)[0])
    if any_capped < max(uncapped / 100, 1e-15):
        return min(1.0, uncapped + any_capped)
    on_lattice, _ = _split(form, m, h, cap, special.ndtr, rounding=0.0)
    return min(1.0, on_lattice * (1 + 1e-9) + m * 1e-15, uncapped + any_capped)


def sf(form: Quadratic, m: int, h: float, cap: float, noise: Cdf) -> float:
    """P(sum >= h), near enough, when `noise` stands in for the normal G. For A >= 0."""
    return _split(form, m, h, cap, noise, rounding=0.5)[1]


def _split(
    form: Quadratic, m: int, h: float, cap: float, noise: Cdf, rounding: float
) -> tuple[float, float]:
    """P(sum < h) and P(sum >= h), with each term rounded down (0) or to the nearest (0.5)."""
    A, B, C = form
    lowest_at = min(_REACH, abs(B) / (2 * A)) if A else _REACH
    lowest = min(cap, (A * lowest_at - abs(B)) * lowest_at + C)
    if h <= m * lowest:
        return 0.0, 1.0
    size = min(max(512, 64 * m), 2048)
    edges = lowest + (h - m * lowest) / size * (np.arange(1, size + 1) - rounding)
    survival = np.where(edges <= cap, _survival(form, edges, noise), 0.0)
    # The mass on each point below h, and apart from it the mass that has reached h.
    term = -np.diff(survival, prepend=1.0), float(survival[-1])
    total = term
    for bit in f"{m:b}"[1:]:
        total = _add(total, total)
        if bit == "1":
            total = _add(total, term)
    return float(total[0].sum()), total[1]


def _add(one: tuple[Array, float], other: tuple[Array, float]) -> tuple[Array, float]:
    size = len(one[0])
    mass = np.convolve(one[0], other[0])  # direct: an FFT's rounding would drown the tails
    return mass[:size], one[1] + other[1] * (1 - one[1]) + float(mass[size:].sum())


def _survival(form: Quadratic, y: Array, noise: Cdf) -> Array:
    """P(A G^2 + B G + C >= y)."""
    A, B, C = form.A, abs(form.B), form.C
    discriminant = B * B + 4 * A * (y - C)
    reach = np.maximum(B + np.sqrt(np.maximum(discriminant, 0.0)), 1e-300)
    survival = noise(-2 * (y - C) / reach)
    if A:
        survival = survival + noise(-reach / (2 * A))
    return np.where(discriminant > 0, survival, 1.0)
