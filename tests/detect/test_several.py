"""A channel with a window for each of several metrics."""

import numpy as np
import pytest
from scipy import stats

from monitor import Config, Settings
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


def test_without_the_guard_the_published_pfa_still_covers_every_window():
    bench = Bench(method="clt", guard=False)
    bench.feed(noise(50, mean=45, sigma=0.4), metric="cn0", divergence=0.1)
    bounds = bench.bounds[-1]
    assert bench.points[-1].pfa == bounds.pfa >= bounds.others[0].pfa > 1e-2


def test_a_source_may_move_to_a_better_metric_alone():
    bench = Bench()
    bench.feed(noise(50, mean=45, sigma=0.4), metric="cn0")
    point = bench.feed(noise(50))[-1]
    assert (point.metric, point.state) == ("sam", "ok")


@pytest.mark.parametrize("threat", [0, 0.2])
def test_a_saved_model_of_a_better_metric_gives_way_unless_it_was_suspect(threat):
    before = Bench()
    before.feed([*noise(100), *noise(10, 1) + threat])
    after = Bench(Config().knowing(before.engine.export_models()))
    after.t = before.t
    points = after.feed(noise(50, mean=45, sigma=0.4), metric="cn0")
    assert verdicts(points)[-1:] == ([] if threat else ["ok"])
    assert len(after.engine.status(1)) == (not threat)


@pytest.mark.parametrize("other", [{"metric": "cn0"}, PAPER | {"mu0": 0.3, "mu1": 0.4}])
def test_a_suspicion_outlasts_settings_that_have_no_use_for_its_model(other):
    bench = Bench()
    bench.feed([*noise(100), *noise(10, 1, mean=0.3)], cn0=45.0)
    bench.engine.reconfigure(Config(detector=Settings(**other)))
    bench.feed(noise(50, 2, mean=0.3), cn0=45.0)
    bench.engine.reconfigure(Config())
    assert "ok" not in verdicts(bench.feed(noise(100, 3, mean=0.3), cn0=45.0))
    assert verdicts(bench.feed(noise(60, 4), cn0=45.0))[-1] == "ok"
