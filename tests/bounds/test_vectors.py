"""Every value in vectors.json, which was computed by quadrature at 40 digits."""

import json
from pathlib import Path

import pytest

from monitor.bounds import (
    Design,
    Model,
    any_window,
    approximations,
    choose_threshold,
    clt,
    cumulants,
    edgeworth,
    evt,
    exact,
)

CASES = json.loads((Path(__file__).parent / "vectors.json").read_text())
pytestmark = pytest.mark.parametrize("case", CASES)


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-15)


def model_of(case):
    return Model(case["mu0"], case["var0"], case["mu1"], case["var1"])


def design_of(case, method):
    return Design(case["m"], case["m_alpha"], case["pfa"], method=method, guard=False)


def test_coefficients_and_cumulants(case):
    model = model_of(case)
    assert model.coefficients == close(case["abc"])
    assert cumulants(model.under_h0, case["m"]) == close(case["cumulants_h0"])
    assert cumulants(model.under_h1, case["m"]) == close(case["cumulants_h1"])


def test_gumbel_constants(case):
    found = evt.constants(model_of(case).under_h0, case["m"], case["m_alpha"])
    assert found == close((case["delta"], case["gamma"]))


@pytest.mark.parametrize("method", ["exact", "evt", "edgeworth"])
def test_thresholds_and_their_bounds(case, method):
    found = choose_threshold(model_of(case), design_of(case, method))
    assert found.h == close(case[f"h_{method}"])
    assert not found.guarded
    if expected := case.get(f"at_h_{method}"):
        assert (found.pfa, found.pmd) == close((expected["alpha_exact"], expected["beta_exact"]))


def test_figures_at_the_exact_threshold(case):
    model, h, m, m_alpha = model_of(case), case["h_exact"], case["m"], case["m_alpha"]
    nominal, threat, expected = model.under_h0, model.under_h1, case["at_h_exact"]
    assert {
        "alpha_exact": any_window(exact.sf(nominal, m, h), m_alpha),
        "alpha_evt": evt.alpha(nominal, m, m_alpha, h),
        "alpha_edgeworth_raw": any_window(edgeworth.sf(nominal, m, h), m_alpha),
        "beta_exact": exact.cdf(threat, m, h),
        "beta_edgeworth_raw": edgeworth.cdf(threat, m, h),
        "beta_clt": clt.cdf(threat, m, h),
    } == close(expected)
    clipped = {
        name.removesuffix("_raw"): max(0.0, value)
        for name, value in expected.items()
        if not name.endswith("_exact")
    }
    assert approximations(model, design_of(case, "evt"), h) == close(clipped)
