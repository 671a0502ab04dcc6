import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from monitor.bounds import Design, Quadratic, approximations, clt, cumulants, edgeworth, evt
from tests.bounds.settings import PAPER, decades, seeded, usual_models


def series_sf(form, m, t):
    """The Edgeworth tail, straight from its definition."""
    _, k2, k3, k4 = cumulants(form, m)
    c3, c4 = k3 / k2**1.5, k4 / k2**2
    hermite = np.polynomial.hermite_e.hermeval(t, [0, 0, c3 / 6, c4 / 24, 0, c3**2 / 72])
    return stats.norm.sf(t) + stats.norm.pdf(t) * hermite


@seeded(200)
@given(usual_models, st.sampled_from([1, 2, 3, 6, 50, 1000]), decades(-15, -1) | decades(-3, -1))
def test_the_series_is_inverted_at_its_largest_root(model, m, p):
    form = model.under_h0
    k1, k2, _, _ = cumulants(form, m)
    t = (edgeworth.isf(form, m, p) - k1) / k2**0.5
    assert (
        series_sf(form, m, t - 1e-7)
        > p
        > series_sf(form, m, t + np.geomspace(1e-7, 12, 3000)).max()
    )


def test_a_ripple_that_only_just_reaches_p_is_found():
    form = Quadratic(-1.0, 0.0, 1.0)
    t = np.linspace(2.5, 6, 200_001)
    tails = series_sf(form, 1, t)
    top = t[tails.argmax()]
    assert 2.5 < top < 6
    assert edgeworth.isf(form, 1, tails.max() * (1 - 1e-7)) / 2**0.5 == pytest.approx(top, abs=1e-3)
    assert edgeworth.isf(form, 1, tails.max() * (1 + 1e-7)) / 2**0.5 < top - 1


@pytest.mark.parametrize("series", [clt, edgeworth])
def test_density_tails_and_quantile_agree(series):
    form = PAPER.under_h0
    h = series.isf(form, 6, 1e-4)
    assert integrate.quad(lambda x: series.pdf(form, 6, x), h, 100)[0] == pytest.approx(1e-4)
    assert series.sf(form, 6, h) == pytest.approx(1e-4)
    assert 1 - series.cdf(form, 6, h) == pytest.approx(1e-4)


def test_the_gumbel_threshold_inverts_its_alpha():
    h = evt.threshold(PAPER.under_h0, 6, 60, 1e-12)
    assert evt.alpha(PAPER.under_h0, 6, 60, h) == pytest.approx(1e-12, rel=1e-9, abs=0)


def test_there_is_no_evt_figure_for_one_window():
    figures = approximations(PAPER, Design(m_alpha=1, method="exact"), 0.0)
    assert [name for name, value in figures.items() if value is None] == ["alpha_evt"]


def test_far_thresholds_give_the_limits():
    assert list(approximations(PAPER, Design(), -1e300).values()) == [1, 1, 0, 0]
    assert list(approximations(PAPER, Design(), 1e300).values()) == [0, 0, 1, 1]
