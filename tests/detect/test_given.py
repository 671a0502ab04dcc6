"""The paper's test, under a given model."""

import logging
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from monitor import Parameters, Settings
from monitor.models import promise
from tests.detect.support import PAPER, PAPER_MODEL, Bench, Crowd, noise, verdicts, with_holes


def llr(values, model=PAPER_MODEL):
    under_threat = stats.norm.logpdf(values, model.mu1, math.sqrt(model.var1))
    return under_threat - stats.norm.logpdf(values, model.mu0, math.sqrt(model.var0))


def test_the_statistic_is_the_sum_of_the_last_m_log_likelihood_ratios():
    values = noise(50, sigma=0.05)
    points = Bench(**PAPER).feed(values)
    assert [point.statistic for point in points[:5]] == [None] * 5
    expected = np.convolve(llr(values), np.ones(6), "valid")
    assert [point.statistic for point in points[5:]] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("hold", [0, 3])
def test_the_alarm_rises_on_the_crossing_sample_and_clears_after_the_hold(hold):
    bench = Bench(**PAPER, hold=hold)
    bench.feed([0.1] * 10 + [0.4] + [0.1] * 20)
    assert bench.changes == [(0, "warming_up"), (5, "ok"), (10, "alarm"), (16 + hold, "ok")]


def test_the_test_is_one_sided():
    assert verdicts(Bench(**PAPER).feed([0.04] * 10))[-1] == "ok"


@pytest.mark.parametrize("absurd", [1e20, -1e20, 1.7e308])
def test_an_absurd_value_leaves_no_trace(absurd):
    values = noise(40)
    clean = Bench(**PAPER).feed(values)
    values[10] = absurd
    bench = Bench(**PAPER)
    points = bench.feed(values)
    assert verdicts(points[10:16]) == ["alarm"] * 6
    assert [p.statistic for p in points[16:]] == [p.statistic for p in clean[16:]]
    assert bench.verdict == "ok"


def test_a_wild_value_on_the_blind_side_is_not_ok():
    points = Bench(**PAPER | {"var1": 4e-4}).feed([0.1] * 8 + [-1e9] + [0.1] * 7)
    assert verdicts(points[8:]) == ["model_mismatch"] * 6 + ["ok"] * 2


def test_an_unmet_miss_budget_is_insensitive_and_still_alarms():
    bench = Bench(**PAPER | {"mu1": 0.11, "var1": 4e-4})
    assert verdicts(bench.feed([0.1] * 6 + [0.5]))[-2:] == ["insensitive", "alarm"]
    assert not bench.bounds[0].available


def test_a_large_change_of_model_refills_the_window_and_moves_the_threshold():
    bench, moved = Bench(), Parameters(0.5, 1e-4, 0.6, 1.6e-3)
    bench.feed([0.1] * 10, model=PAPER_MODEL)
    points = bench.feed([0.5], model=moved) + bench.feed([0.5] * 6)
    assert verdicts(points) == ["warming_up"] * 5 + ["ok"] * 2
    assert points[-1].statistic == pytest.approx(6 * llr(0.5, moved))
    assert [event.model for event in bench.bounds] == [PAPER_MODEL, moved]
    assert bench.bounds[0].threshold != bench.bounds[1].threshold == points[-1].threshold


def test_a_model_that_drifts_with_every_sample_stays_monitored_under_one_model():
    bench = Bench()
    for step in range(60):
        model = replace(PAPER_MODEL, var0=4e-4 * 0.99**step)
        bench.feed([0.1 + math.sqrt(model.var0)], model=model)
    assert bench.changes == [(0, "warming_up"), (5, "ok")]
    one_sigma_up = llr(0.1 + math.sqrt(model.var0), model)
    assert bench.points[-1].statistic == pytest.approx(6 * one_sigma_up)
    assert bench.bounds[-1].threshold == pytest.approx(bench.points[-1].threshold, rel=0.1)


def test_small_changes_of_model_cannot_add_up_within_one_window():
    bench = Bench()
    bench.feed([0.1] * 10, model=PAPER_MODEL)
    for step in (1, 2):
        bench.feed([0.1], model=replace(PAPER_MODEL, mu1=0.1 + 0.1 * 1.2**step))
    assert verdicts(bench.points[-2:]) == ["ok", "warming_up"]


def test_any_rise_in_the_miss_bound_is_announced():
    bench = Bench()
    bench.feed([0.1], model=PAPER_MODEL)
    bench.feed([0.1], model=replace(PAPER_MODEL, mu1=0.1995))
    assert bench.bounds[0].pmd < bench.bounds[-1].pmd == bench.points[-1].pmd


def test_a_refused_sample_does_not_change_the_model():
    bench = Bench(**PAPER)
    bench.feed([0.1] * 8)
    bench.at(3, model=Parameters(5, 1, 9, 1))
    bench.at(8, model=Parameters(0.1, -1, 0.2, 1))
    bench.at(8)
    assert bench.engine.rejected == {"late": 1, "bad_model": 1}
    assert (bench.verdict, len(bench.bounds)) == ("ok", 1)


def test_a_threat_narrower_than_nominal_is_warned_of(caplog):
    promise._warn_of_narrow_threat.cache_clear()
    with caplog.at_level(logging.WARNING):
        Bench(**PAPER | {"var1": 1e-4})
    assert "var1 below var0" in caplog.text


def test_the_smallest_shift_just_meets_the_miss_budget():
    bench = Bench(**PAPER, pmd=0.05)
    bench.feed([0.1])
    (event,) = bench.bounds
    threats = np.random.default_rng(0).normal(0.1 + event.min_shift, 0.04, (200_000, 6))
    assert np.mean(llr(threats).sum(axis=1) < event.threshold) == pytest.approx(0.05, abs=0.002)


@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize("method", ["evt", "exact", "tight"])
@pytest.mark.parametrize("threat", [(0.16, 1.6e-3), (0.14, 4e-4), (0.14, 2e-4)])
def test_simulated_rates_stay_within_the_published_bounds(method, threat, missing):
    """The bounds count samples, so they hold however many are missing in between."""
    mu1, var1 = threat
    model = PAPER | {"mu1": mu1, "var1": var1}
    crowd = Crowd(Settings(**model, m_alpha=20, pfa=0.05, pmd=0.5, method=method))
    rng, trials = np.random.default_rng(7), 2000
    quiet, loud = rng.normal(0.1, 0.02, (25, trials)), rng.normal(mu1, var1**0.5, (6, trials))
    false_alarms = (crowd.feed(sam=with_holes(quiet, missing, rng)) == "alarm").any(axis=0)
    misses = ~(crowd.feed(sam=with_holes(loud, missing, rng)) == "alarm").any(axis=0)
    pfa, pmd = crowd.bounds[0].pfa, crowd.bounds[0].pmd
    assert pfa <= 0.05
    assert trials * pfa / 4 < false_alarms.sum() <= stats.binom.ppf(0.999, trials, pfa)
    assert trials * pmd / 10 < misses.sum() <= stats.binom.ppf(0.999, trials, pmd)
