import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from monitor.bounds import Model, Quadratic, exact
from monitor.errors import SettingError
from tests.bounds import reference
from tests.bounds.settings import decades, seeded, usual_models

lengths = st.sampled_from([1, 2, 3, 4, 6, 10, 25, 120, 1000])


def close(expected, rel=1e-10):
    return pytest.approx(float(expected), rel=rel, abs=0)


@seeded(70)
@given(usual_models, lengths, decades(-15, 0), st.booleans(), st.booleans())
def test_both_tails_match_mpmath(model, m, tail, upper, under_threat):
    A, B, _ = model.under_h1 if under_threat else model.under_h0
    form = Quadratic(A, B, 0.0)
    h = exact.isf(form, m, tail / 2) if upper else -exact.isf(Quadratic(-A, B, 0.0), m, tail / 2)
    found = exact.sf(form, m, h) if upper else exact.cdf(form, m, h)
    assert found == close(reference.tail(form, m, h, upper))


@pytest.mark.parametrize(
    ("form", "m", "p"),
    [
        (Quadratic(1.0, 2.0, -1.0), 1, 1e-280),
        (Quadratic(-1.0, 2.5, 0.0), 150, 1e-230),
        (Quadratic(-1.0, 0.0, 0.0), 1, 1e-100),
        (Quadratic(1e-9, 1.0, 0.0), 100_000, 1e-200),
        (Quadratic(-1.0, 0.0, 1.0), 100_000, 1e-12),
    ],
)
def test_the_farthest_tails_and_longest_windows(form, m, p):
    h = exact.isf(form, m, p)
    truth = reference.tail(form, m, h, upper=True)
    assert exact.sf(form, m, h) == close(truth)
    assert p == close(truth, rel=1e-8)


@seeded(300)
@given(usual_models, lengths, decades(-14, 0), st.booleans())
def test_isf_inverts_sf_to_the_resolution_of_h(model, m, tail, upper):
    form, p = model.under_h0, tail / 2 if upper else 1 - tail / 2
    h = exact.isf(form, m, p)
    spacing = 4 * math.ulp(abs(h) + m * abs(form.C))
    assert exact.sf(form, m, h + spacing) <= p * (1 + 1e-9)
    assert exact.sf(form, m, h - spacing) >= p * (1 - 1e-9)


@pytest.mark.parametrize("m", [1, 2, 7])
@pytest.mark.parametrize("x", [0.01, 3.0, 9.0, 80.0])
def test_it_is_scipys_noncentral_chi_square_where_that_is_sound(m, x):
    form, peer = Quadratic(1.0, 2.0, 1.0), stats.ncx2(m, m)  # (G + 1)^2
    assert exact.cdf(form, m, x) == close(peer.cdf(x))
    assert exact.sf(form, m, x) == close(peer.sf(x))
    assert exact.pdf(form, m, x) == close(peer.pdf(x))


@pytest.mark.parametrize("ratio", [1, 1 + 1e-15, 1 - 1e-12, 1 + 1e-9, 1 - 1e-9])
def test_it_becomes_normal_as_the_variances_meet(ratio):
    form = Model(0.0, 1.0, 2.0, ratio).under_h0
    assert exact.isf(form, 6, 1e-12) == close(stats.norm(-12, 24**0.5).isf(1e-12), rel=1e-7)


def test_the_mean_itself_is_no_special_case():
    assert exact.sf(Quadratic(0.0, 1.0, 0.0), 3, 0.0) == close(0.5)
    assert exact.sf(Quadratic(1.0, 0.0, 0.0), 2, 2.0) == close(math.exp(-1))


def test_nothing_lies_beyond_the_support():
    bounded_above = Quadratic(-1.0, 2.0, 0.0)  # 1 - (G - 1)^2
    for h in (3.0, 3.1, 1e300, math.inf):
        assert (exact.cdf(bounded_above, 3, h), exact.sf(bounded_above, 3, h)) == (1, 0)
    assert exact.sf(bounded_above, 3, math.nextafter(3.0, 0)) > 0
    assert exact.cdf(bounded_above, 3, -math.inf) == 0


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (exact.sf, (Quadratic(0.0, 0.0, 1.0), 3, 0.0), "A or B other than 0"),
        (exact.sf, (Quadratic(1.0, math.nan, 1.0), 3, 0.0), "must be finite"),
        (exact.cdf, (Quadratic(1.0, 0.0, 1.0), 0, 0.0), "m must be"),
        (exact.cdf, (Quadratic(1.0, 0.0, 1.0), 3, math.nan), "h must be"),
        (exact.isf, (Quadratic(1.0, 0.0, 1.0), 3, 0.0), "between 0 and 1"),
    ],
)
def test_impossible_arguments_are_named(function, arguments, message):
    with pytest.raises(SettingError, match=message):
        function(*arguments)
