import math
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given
from scipy import stats

from monitor.bounds import cumulants, normal_moments, quadratic_moments, sum_moments
from monitor.errors import SettingError
from tests.bounds import reference
from tests.bounds.settings import PAPER, extreme_models, seeded, usual_models


@pytest.mark.parametrize("m", [1, 2, 3, 5])
def test_the_lemmas_hold_for_a_die(m):
    faces, (a, b, c) = range(1, 7), (2, -7, 3)
    of_x = [Fraction(sum(x**k for x in faces), 6) for k in range(11)]
    sums = [sum(a * x * x + b * x + c for x in throw) for throw in product(faces, repeat=m)]
    counted = [Fraction(sum(z**k for z in sums), len(sums)) for k in range(6)]
    assert sum_moments(quadratic_moments(a, b, c, of_x), m) == counted


def test_the_cumulants_are_those_of_the_lemmas():
    of_y = quadratic_moments(*PAPER.coefficients, normal_moments(PAPER.mu1, PAPER.var1, 8))
    _, z1, z2, z3, z4 = sum_moments(of_y, 6)
    k4 = z4 - 4 * z1 * z3 - 3 * z2**2 + 12 * z1**2 * z2 - 6 * z1**4
    expected = (z1, z2 - z1**2, z3 - 3 * z1 * z2 + 2 * z1**3, k4)
    assert cumulants(PAPER.under_h1, 6) == pytest.approx(expected, rel=1e-8)


def test_moments_must_start_at_order_zero():
    with pytest.raises(SettingError, match="order 0"):
        sum_moments([0.1, 0.0104], 6)


@pytest.mark.parametrize("x", [-0.3, 0.1, 0.17])
def test_the_coefficients_give_the_log_of_the_likelihood_ratio(x):
    a, b, c = PAPER.coefficients
    expected = stats.norm(0.2, 0.04).logpdf(x) - stats.norm(0.1, 0.02).logpdf(x)
    assert a * x * x + b * x + c == pytest.approx(expected)


@seeded(200)
@given(usual_models | extreme_models)
def test_the_quadratic_loses_nothing_to_cancellation(model):
    between = (model.mu0 + model.mu1) / 2 + math.sqrt(model.var0)
    for mean, variance in (model.mu0, model.var0), (model.mu1, model.var1), (between, model.var1):
        expected = [float(term) for term in reference.llr(model, mean, variance)]
        size = sum(map(abs, expected)) + (mean == between) * abs(model.under_h0.C)
        assert model.under(mean, variance) == pytest.approx(expected, abs=2e-15 * size, rel=0)
