"""What the learned model promises, against what it does on simulated noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from monitor import Settings
from tests.detect.noise import KINDS, SLOW_KINDS, Kind, autoregressive, rates

LOOSE = Settings(pfa=1e-2, pmd=0.1)


def within(count, expected):
    return count <= stats.poisson.ppf(0.999, expected)


@pytest.mark.parametrize("name", KINDS)
def test_both_budgets_are_kept_and_the_channel_is_ok(name):
    found = rates(KINDS[name], LOOSE, np.random.default_rng(3), 120_000)
    assert within(found.false_alarms, found.allowed)
    assert within(found.missed, LOOSE.pmd * found.threats)
    assert found.ok >= 0.9


@pytest.mark.parametrize("name", SLOW_KINDS)
def test_noise_too_slow_for_a_promise_says_so_and_keeps_the_false_alarm_budget(name):
    found = rates(SLOW_KINDS[name], Settings(), np.random.default_rng(3), 240_000)
    assert within(found.false_alarms, found.allowed)
    assert found.ok < 0.2


@pytest.mark.parametrize(("rho", "limit"), [(0, 5), (0.4, 7), (0.6, 8), (0.9, 8)])
def test_the_promise_is_tight_and_true_at_the_default_budgets(rho, limit):
    kind = Kind(autoregressive(rho, rho), length=1600)
    found = rates(kind, Settings(), np.random.default_rng(5), 240_000)
    assert within(found.false_alarms, found.allowed)
    assert within(found.missed, 1e-3 * found.threats)
    assert found.min_shift <= limit


@pytest.mark.parametrize(
    "name",
    [
        "white",
        "correlated, 0.2 to 0.6",
        "Student t, 5",
        "quantised to 1 sigma",
        "drifting",
        "fading, with own sigma",
    ],
)
def test_threats_of_five_sigma_are_caught_after_a_few_minutes(name):
    kind = replace(KINDS[name], length=350)
    found = rates(kind, LOOSE, np.random.default_rng(4), 105_000, shift=5)
    assert found.missed <= 0.05 * found.threats


@pytest.mark.parametrize("m", [1, 3, 50])
def test_other_window_lengths_keep_both_budgets(m):
    settings = LOOSE.model_copy(update={"m": m})
    found = rates(KINDS["correlated, 0.2 to 0.6"], settings, np.random.default_rng(m), 120_000)
    assert within(found.false_alarms, found.allowed)
    assert within(found.missed, LOOSE.pmd * found.threats)
    assert found.ok >= 0.9
