"""The mathematics of the test: its model, its distributions, its threshold and its bounds.

After Egea-Roca, Seco-Granados and López-Salcedo, "Closed-Form Approximations for the
Performance Upper Bound of Inhomogeneous Quadratic Tests". docs/method.md is the guide.

>>> model = Model(mu0=0.1, var0=4e-4, mu1=0.2, var1=1.6e-3)
>>> found = choose_threshold(model, Design(m=6, m_alpha=60, pfa=1e-3))
>>> print(f"h {found.h:.3f}, pfa {found.pfa:.1e}, pmd {found.pmd:.1e}")
h 2.342, pfa 8.4e-05, pmd 3.3e-05
"""

from monitor.bounds import clt, edgeworth, evt, exact, overlap
from monitor.bounds.design import Design
from monitor.bounds.model import Model, Quadratic
from monitor.bounds.moments import cumulants, normal_moments, quadratic_moments, sum_moments
from monitor.bounds.threshold import Threshold, approximations, choose_threshold, smallest_window
from monitor.bounds.windows import any_window, each_window

__all__ = [
    "Design",
    "Model",
    "Quadratic",
    "Threshold",
    "any_window",
    "approximations",
    "choose_threshold",
    "clt",
    "cumulants",
    "each_window",
    "edgeworth",
    "evt",
    "exact",
    "normal_moments",
    "overlap",
    "quadratic_moments",
    "smallest_window",
    "sum_moments",
]
