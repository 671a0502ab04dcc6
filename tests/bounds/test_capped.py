"""The lattice convolution, against the exact distribution and against simulation."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import special

from monitor.bounds import Model, capped, exact


def simulated(form, m, cap, draws):
    return np.minimum((form.A * draws + form.B) * draws + form.C, cap).reshape(-1, m).sum(axis=1)


@pytest.mark.parametrize("ratio", [1.0, 1.001, 4.0])
@pytest.mark.parametrize("m", [3, 6, 25])
def test_the_miss_bound_lies_just_above_the_simulated_rate(m, ratio):
    form = Model(0, 1, -2, ratio).under_h1
    sums = simulated(form, m, 5.0, np.random.default_rng(m).standard_normal(100_000 * m))
    h = float(np.quantile(sums, 0.05))
    assert 0.05 - 0.002 < capped.cdf(form, m, h, 5.0) < 0.05 * 2


@pytest.mark.parametrize("chance", [1e-3, 1e-12])
def test_without_a_cap_the_gaussian_tail_is_the_exact_one(chance):
    form = Model(0, 1, 5, 4).under_h0
    h = exact.isf(form, 6, chance)
    assert capped.sf(form, 6, h, math.inf, special.ndtr) == pytest.approx(chance, rel=0.08)


def test_the_tail_under_heavy_noise_matches_simulation():
    form = Model(0, 1, 5, 4).under_h0
    sums = simulated(form, 6, 7.0, np.random.default_rng(0).standard_t(4, 6_000_000))
    predicted = capped.sf(form, 6, 0.0, 7.0, partial(special.stdtr, 4))
    assert predicted == pytest.approx(np.mean(sums >= 0), rel=0.05)
