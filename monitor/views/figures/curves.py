"""The exact bounds and their approximations, as functions of the threshold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from monitor.bounds import Model, any_window, clt, each_window, edgeworth, evt, exact, overlap
from monitor.bounds.design import Method

Array = NDArray[np.float64]

_CDF = {"exact": exact.cdf, "edgeworth": edgeworth.cdf, "clt": clt.cdf}
_SF = {"exact": exact.sf, "edgeworth": edgeworth.sf, "clt": clt.sf}
# The distances cover the part of a curve that lies below this probability.
_RANGE_OF_INTEREST = 0.1


@dataclass(frozen=True)
class BoundCurves:
    """One test. Approximations are clipped to [0, 1]."""

    model: Model
    m: int
    m_alpha: int

    def alpha(self, method: Method, thresholds: Array) -> Array:
        nominal, m, m_alpha = self.model.under_h0, self.m, self.m_alpha
        if method in _SF:
            return _along(lambda h: any_window(_SF[method](nominal, m, h), m_alpha), thresholds)
        alpha = evt.alpha if method == "evt" else overlap.alpha
        return _along(partial(alpha, nominal, m, m_alpha), thresholds)

    def beta(self, method: Method, thresholds: Array) -> Array:
        return _along(partial(_CDF[method], self.model.under_h1, self.m), thresholds)

    def where_alpha_is(self, alphas: Iterable[float]) -> Array:
        """The thresholds at which the exact alpha takes these values."""
        nominal = self.model.under_h0
        return np.array([exact.isf(nominal, self.m, each_window(a, self.m_alpha)) for a in alphas])

    def where_beta_is(self, betas: Iterable[float]) -> Array:
        """The thresholds at which the exact beta takes these values."""
        return np.array([exact.isf(self.model.under_h1, self.m, 1 - beta) for beta in betas])

    def alpha_distance(self, method: Method) -> float:
        return cramer_von_mises(lambda alphas: self.alpha(method, self.where_alpha_is(alphas)))

    def beta_distance(self, method: Method) -> float:
        return cramer_von_mises(lambda betas: self.beta(method, self.where_beta_is(betas)))


def cramer_von_mises(approximation: Callable[[Array], Array]) -> float:
    """The integral of (F - approximation)^2 dF for F up to 0.1, given a function of F."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    # Squaring crowds the nodes near F = 0, where the approximations bend.
    roots = (nodes + 1) / 2
    levels = _RANGE_OF_INTEREST * roots**2
    return _RANGE_OF_INTEREST * float(
        np.sum(weights * roots * (levels - approximation(levels)) ** 2)
    )


def evenly_between(thresholds: Array, count: int) -> Array:
    return np.linspace(thresholds.min(), thresholds.max(), count, dtype=np.float64)


def _along(function: Callable[[float], float], thresholds: Array) -> Array:
    return np.clip([function(h) for h in thresholds.tolist()], 0.0, 1.0)
