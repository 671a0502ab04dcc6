"""A channel with a window for each of several metrics."""

import numpy as np
import pytest
from scipy import stats

from monitor import Settings
from tests.detect.support import PAPER, Bench, Crowd, noise, verdicts, with_holes

TRIALS = 1000


@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize("threatened", ["sam", "cn0", "divergence"])
def test_the_published_bounds_hold_for_the_published_models(threatened, missing):
    """Each channel first learns quiet noise, and then meets what its bounds are stated for."""
    rng = np.random.default_rng(2)
    crowd = Crowd(Settings(m_alpha=12, pfa=0.3, pmd=0.1, interval=1.0))
    quiet = rng.standard_normal((3, 100, TRIALS))
    crowd.feed(sam=quiet[0], cn0=45 + 0.3 * quiet[1], divergence=0.1 * quiet[2])

    def alarms(samples, under_threat=None):
        columns, holes = {}, rng.integers(1000)
        for metric in ("sam", "cn0", "divergence"):
            models = [window(bounds, metric).model for bounds in crowd.bounds]
            pairs = [(m.mu1, m.var1) if metric == under_threat else (m.mu0, m.var0) for m in models]
            mean, variance = np.array(pairs).T
            values = rng.normal(mean, np.sqrt(variance), (samples, TRIALS))
            columns[metric] = with_holes(values, missing, np.random.default_rng(holes))
        return (crowd.feed(**columns) == "alarm").any(axis=0)

    bounds = crowd.bounds[0]
    assert bounds.pfa == pytest.approx(0.3)
    assert [other.pfa for other in bounds.others] == pytest.approx([0.1, 0.1])
    false_alarms = alarms(12)
    assert TRIALS * bounds.pfa / 10 < false_alarms.sum() <= TRIALS * bounds.pfa
    pmd, fresh = window(bounds, threatened).pmd, ~false_alarms
    misses = np.sum(fresh & ~alarms(6, threatened))
    assert 0 < misses <= stats.binom.ppf(0.999, fresh.sum(), pmd)


def window(bounds, metric):
    return next(each for each in (bounds, *bounds.others) if each.metric == metric)


def test_a_lesser_metric_alarms_while_the_event_keeps_the_figures_of_the_best():
    bench = Bench()
    bench.feed(noise(100), cn0=45.0)
    assert verdicts(bench.feed(noise(6, 1), cn0=30.0))[-1] == "alarm"
    event = [event for event in bench.events if event.kind == "alarm"][-1]
    assert (event.metric, event.cause) == ("sam", ["cn0"])
    assert event.statistic < event.threshold


def test_a_given_model_is_that_one_test_alone():
    bench = Bench(**PAPER)
    bench.feed([0.1] * 100, cn0=45.0, divergence=0.0, elevation=80.0)
    assert set(verdicts(bench.feed([0.1] * 20, cn0=20.0, divergence=50.0))) == {"ok"}
    assert bench.bounds[-1].others is None
