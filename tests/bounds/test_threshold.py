import math
import subprocess
import sys
from dataclasses import replace

import pytest
from hypothesis import example, given

from monitor.bounds import Design, Model, approximations, choose_threshold, smallest_window
from monitor.bounds.design import METHODS
from monitor.errors import SettingError
from tests.bounds import reference
from tests.bounds.settings import PAPER, decades, designs, extreme_models, seeded, usual_models

pytestmark = pytest.mark.filterwarnings("error")
APPROXIMATE = ["evt", "edgeworth", "clt"]


def truth_at(model, design, h):
    return reference.alpha(model, design.m, design.m_alpha, h), reference.beta(model, design.m, h)


@seeded(40)
@given(usual_models, designs([*APPROXIMATE, "exact"]))
def test_published_bounds_are_the_truth_rounded_up(model, design):
    found = choose_threshold(model, design)
    for published, truth in zip(found[1:3], truth_at(model, design, found.h), strict=True):
        assert published >= truth
        # With one or two samples, the support can end within rounding error of h.
        if truth > 1e-280 and (design.m > 2 or model.var1 >= model.var0):
            assert published == pytest.approx(float(truth), rel=1e-6, abs=1e-15)


@seeded(25)
@given(usual_models, designs(["exact"]))
def test_the_exact_threshold_is_the_lowest_that_meets_the_budget(model, design):
    h = choose_threshold(model, design).h
    lower = h - 1e-8 * design.m * sum(map(abs, model.under_h0))
    alphas = [reference.alpha(model, design.m, design.m_alpha, each) for each in (h, lower)]
    assert alphas[0] <= design.pfa < alphas[1]


@seeded(25)
@given(extreme_models, designs(["evt", "exact"], lengths=(1, 2, 6), budgets=decades(-280, -1)))
@example(Model(0.0, 1.0, 1e6, 1e-8), Design(m=1))
@example(Model(0.0, 1.0, 1e6, 1e8), Design(m=1000))
@example(Model(0.0, 1.0, 0.0, 0.1), Design(m=1, pfa=1e-12))
def test_extreme_models_get_true_bounds(model, design):
    found = choose_threshold(model, design)
    alpha, beta = truth_at(model, design, found.h)
    assert alpha <= found.pfa
    assert min(beta, 1) <= found.pmd


@seeded(100)
@given(extreme_models | usual_models, designs(METHODS, (1, 2, 6, 100_000), decades(-280, -1)))
def test_any_model_gets_sound_figures(model, design):
    found = choose_threshold(model, design)
    assert math.isfinite(found.h)
    assert 0 < found.pfa <= (design.pfa if design.guard else 1)
    assert 0 < found.pmd <= 1
    assert found.available == (found.pmd <= design.pmd)
    assert all(0 <= figure <= 1 for figure in approximations(model, design, found.h).values())


@seeded(300)
@given(usual_models, designs(APPROXIMATE))
def test_the_guard_keeps_a_threshold_only_if_both_budgets_hold(model, design):
    own = choose_threshold(model, replace(design, guard=False))
    rigorous = choose_threshold(model, replace(design, method="exact"))
    holds = own.pfa <= design.pfa and own.pmd <= design.pmd
    expected = own if holds else rigorous._replace(guarded=True)
    assert choose_threshold(model, replace(design, guard=True)) == expected


@pytest.mark.parametrize(
    ("design", "h", "guarded"),
    [
        (Design(), 2.34158493855, False),
        (Design(m_alpha=900), 2.66324327907, True),  # EVT is too low for pfa
        (Design(pfa=1e-7), 11.1520760402, True),  # EVT is too high for pmd
    ],
)
def test_the_guard_in_the_papers_setting(design, h, guarded):
    found = choose_threshold(PAPER, design)
    assert (found.h, found.guarded, found.available) == (pytest.approx(h), guarded, True)


@pytest.mark.parametrize("method", ["evt", "exact", "tight"])
@pytest.mark.parametrize("model", [PAPER, Model(0.1, 0.01, 0.2, 0.001), Model(0.0, 1.0, 30.0, 1.0)])
def test_the_smallest_window_is_the_first_that_works(model, method):
    design = Design(method=method)
    m = smallest_window(model, design)
    works = [choose_threshold(model, replace(design, m=k)).available for k in range(1, m + 1)]
    assert works == [False] * (m - 1) + [True]


def test_no_window_catches_a_tiny_threat():
    assert smallest_window(Model(0.0, 1.0, 1e-3, 1.0), Design()) is None


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ((0.1, 1.0, 0.1, 1.0), "H0 equals H1"),
        ((0.1, 0.0, 0.2, 1.0), "var0 is a variance"),
        ((0.1, 1.0, 0.2, -1.0), "var1 is a variance"),
        ((math.nan, 1.0, 0.2, 1.0), "mu0 must be a finite"),
        ((-1e308, 1.0, 1e308, 1.0), "mu1 is more than"),
        ((0.0, 1e-300, 0.0, 1e300), "differ by a factor"),
        ((0.0, 1e300, 1e-300, 1e300), "all but equals"),
    ],
)
def test_an_impossible_model_is_named(parameters, message):
    with pytest.raises(SettingError, match=message):
        Model(*parameters)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"m": 0}, "m must be"),
        ({"m": 2.5}, "m must be a whole"),
        ({"m_alpha": 0}, "m_alpha must be"),
        ({"m_alpha": 1}, "evt needs m_alpha"),
        ({"pfa": 1.0}, "pfa must lie"),
        ({"pfa": math.nan}, "pfa must lie"),
        ({"pfa": 1e-300}, "pfa must be 1e-280"),
        ({"pmd": 0.0}, "pmd must lie"),
        ({"method": "best"}, "method must be one of"),
    ],
)
def test_an_impossible_design_is_named(keys, message):
    with pytest.raises(SettingError, match=message):
        Design(**keys)


def test_the_slow_parts_of_scipy_stay_unloaded():
    script = (
        "import sys; from monitor.bounds import *\n"
        "for method in 'evt', 'tight': choose_threshold(Model(0, 1, 5, 4), Design(method=method))\n"
        "print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert loaded & {"scipy.special", "scipy.stats", "scipy.optimize", "scipy.integrate"} == {
        "scipy.special"
    }
