import numpy as np
import pytest
from hypothesis import given
from scipy import integrate, special, stats

from monitor.bounds import Design, Model, any_window, choose_threshold, exact, overlap
from monitor.views.figures.simulation import false_alarms
from tests.bounds.settings import PAPER, designs, seeded, usual_models


def upcrossing(form, m, h):
    """The integral of f_W F_Y (1 - F_Y) by scipy, over the radius of W's chi-square."""
    A, B, C = form
    offset = (B / (2 * A)) ** 2
    total = (h - m * C) / A + m * offset

    def integrand(radius):
        left = total - radius**2
        own = stats.ncx2.cdf(left, 1, offset) * stats.ncx2.sf(left, 1, offset)
        return 2 * radius * stats.ncx2.pdf(radius**2, m - 1, (m - 1) * offset) * own

    return float(integrate.tanhsinh(integrand, 1e-100, total**0.5, rtol=1e-12, minlevel=6).integral)


@pytest.mark.skipif(not hasattr(integrate, "tanhsinh"), reason="the peer needs scipy 1.15")
@pytest.mark.parametrize("p", [1e-3, 1e-13])
@pytest.mark.parametrize("m", [2, 3, 6, 100, 1000])
@pytest.mark.parametrize(("shift", "ratio"), [(5, 4), (0.1, 100), (-3, 0.5), (1, 0.1)])
def test_the_bound_matches_its_definition(shift, ratio, m, p):
    form = Model(0.0, 1.0, shift, ratio).under_h0
    p = max(p, 1e-7) if ratio < 1 and m < 6 else p  # or else the peer's `total` is all rounding
    h = exact.isf(form, m, p)
    expected = min(p + 59 * upcrossing(form, m, h), any_window(p, 60))
    assert overlap.alpha(form, m, 60, h) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("ratio", [1, 1 + 1e-9, 1 - 1e-9])
@pytest.mark.parametrize("m", [2, 6, 1000, 100_000])
@pytest.mark.parametrize("z", [3.0, 7.0])
def test_normal_sums_give_owens_t(ratio, m, z):
    form = Model(0.0, 1.0, 2.0, ratio).under_h0
    p = special.ndtr(-z)
    expected = p + 59 * 2 * special.owens_t(z, (2 * m - 1) ** -0.5)
    found = overlap.alpha(form, m, 60, exact.isf(form, m, p))
    assert found == pytest.approx(expected, rel=1e-7, abs=0)


@seeded(25)
@given(usual_models, designs(["tight"], lengths=(1, 3, 6, 120)))
def test_tight_spends_the_budget_and_never_misses_more_than_exact(model, design):
    tight = choose_threshold(model, design)
    plain = choose_threshold(model, Design(design.m, design.m_alpha, design.pfa, method="exact"))
    assert tight.pfa <= design.pfa
    assert tight.pmd <= plain.pmd * (1 + 1e-6)
    if design.m > 1:
        assert tight.pfa == pytest.approx(design.pfa, rel=1e-4, abs=0)


def test_the_threshold_in_the_papers_setting():
    assert choose_threshold(PAPER, Design(method="tight")).h == pytest.approx(-1.666, abs=5e-4)


@pytest.mark.parametrize(
    ("m_alpha", "pfa", "runs"), [(60, 1e-2, 1_000_000), (60, 1e-3, 2_000_000), (900, 1e-2, 150_000)]
)
def test_the_simulated_rate_is_within_a_tenth_of_the_bound(m_alpha, pfa, runs):
    found = choose_threshold(PAPER, Design(m_alpha=m_alpha, pfa=pfa, method="tight"))
    rate = false_alarms(PAPER, 6, m_alpha, np.array([found.h]), runs, np.random.default_rng(0))
    print(f"m_alpha {m_alpha}, pfa {pfa}: {rate.events[0]} of {runs} runs alarm")
    assert rate.interval(0.999)[0] <= found.pfa
    assert found.pfa <= 1.1 * rate.estimate
