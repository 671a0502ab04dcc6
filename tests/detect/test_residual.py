"""The residual's window: its published bounds, and when it outranks the other metrics."""

import math

import numpy as np
import pytest
from scipy import stats

from monitor import Config, Engine, Sample, Settings
from monitor.detect.timing import Moment
from monitor.samples import Block

CHANNEL = "G07-1C"


def sample(t, residual=0.0, sigma=1.0, cn0=47.0, channel=CHANNEL, **more):
    fields = {"cn0": cn0, "elevation": 60.0, "residual": residual, "residual_sigma": sigma}
    return Sample(float(t), channel, **fields | more)


def states(samples, **settings):
    points = []
    Engine(Config(detector=Settings(**settings)), trace=points.append).update_many(samples)
    return [point.reason or point.state for point in points]


def bounds_of(settings, sigma=1.0):
    engine = Engine(Config(detector=settings))
    engine.update_many(sample(t, sigma=sigma) for t in range(2 * settings.m))
    return engine.bounds()[0]


def alarmed(settings, residuals, sigma):
    """For each row, a channel of its own: whether any sample was in alarm."""
    runs, length = residuals.shape
    found = set()
    for first in range(0, runs, 2000):
        part = residuals[first : first + 2000]
        names = [(str(first + n), CHANNEL) for n in range(len(part))]
        values = {"cn0": 47.0, "elevation": 60.0, "residual_sigma": sigma}
        columns = {name: np.full(part.size, value) for name, value in values.items()}
        index, t = np.divmod(np.arange(part.size), length)
        block = Block(names, index, t.astype(float), columns | {"residual": part.ravel()})
        events = Engine(Config(detector=settings)).judge(block, Moment())
        found |= {e.receiver for e in events if e.kind == "alarm" and e.state == "alarm"}
    return len(found)


def at_most(runs, chance):
    return stats.binom.isf(1e-4, runs, chance)


LOOSE = Settings(pfa=0.1, pmd=0.02, m_alpha=20)


@pytest.mark.parametrize("uncertainty", [0.3, 1.0, 4.0])
def test_the_published_false_alarm_bound_is_true(uncertainty):
    """Also where the prediction is less certain than the model, and its sigma takes over."""
    window, runs = bounds_of(LOOSE).residual, 4000
    sigma = math.sqrt(window.model.var0)
    shape = runs, LOOSE.m_alpha + window.m - 1
    noise = np.random.default_rng(1).normal(0, sigma * max(uncertainty, 1), shape)
    assert 0 < alarmed(LOOSE, noise, uncertainty * sigma) <= at_most(runs, window.pfa)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_published_miss_bound_is_true(sign):
    window, runs = bounds_of(LOOSE).residual, 8000
    model, random = window.model, np.random.default_rng(2)
    threat = random.normal(sign * model.mu1, math.sqrt(model.var1), (runs, window.m))
    assert 0 < runs - alarmed(LOOSE, threat, 1.0) <= at_most(runs, window.pmd)


def test_it_has_its_share_of_the_budget_and_a_key_of_its_own():
    event = bounds_of(Settings())
    assert event.pfa <= 1e-3
    assert event.residual.pfa == pytest.approx(event.pfa / 2)
    assert (event.residual.m, event.residual.outranks, event.others) == (3, True, None)
    assert event.residual.pmd <= 1e-3


def test_an_uncertain_residual_promises_no_detection():
    window = bounds_of(Settings(), sigma=20.0).residual
    assert (window.outranks, window.available, window.pmd) == (False, False, 1.0)


def test_one_wild_residual_is_not_ok_and_two_are_an_alarm():
    found = states(sample(t, 100.0 * (t in (10, 20, 21))) for t in range(30))
    assert found[9:14] == ["ok", *["model_mismatch"] * 3, "ok"]
    assert found[20:25] == ["model_mismatch", "alarm", "alarm", "alarm", "ok"]


def test_its_alarm_can_be_held():
    found = states((sample(t, 100.0 * (t in (20, 21))) for t in range(40)), residual_hold=10)
    assert found.count("alarm") == 13


@pytest.mark.parametrize("doubt", [{"sigma": 20.0}, {"residual": None, "sigma": None}])
def test_a_fade_alarms_again_as_soon_as_the_position_is_in_doubt(doubt):
    samples = [sample(t, cn0=47.0 if t < 50 else 20.0) for t in range(70)]
    found = states([*samples, sample(70, cn0=20.0, **doubt)])
    assert set(found[10:70]) == {"ok"}
    assert found[70] == "alarm"


def test_a_gross_error_is_caught_even_then():
    assert states(sample(t, 300.0, sigma=20.0) for t in range(10))[-1] == "alarm"


def test_only_a_residual_clears_the_doubt_that_one_has_raised():
    found = states(sample(t, 50.0 if t < 10 else None if t < 40 else 0.0) for t in range(50))
    assert [found[t] for t in (9, 20, 39, 49)] == ["alarm", *["model_mismatch"] * 2, "ok"]


def test_a_doubt_that_no_residual_can_clear_ends_with_the_pass():
    times = [*range(30), *range(5000, 5050)]
    assert states(sample(t, 50.0 if t < 10 else None) for t in times)[-1] == "ok"


@pytest.mark.parametrize(("residual", "state"), [(None, "gap"), (0.0, "ok")])
def test_a_signal_whose_divergence_stops_says_so_unless_its_residual_vouches(residual, state):
    samples = (sample(t, residual, divergence=None if 40 <= t < 80 else 0.1) for t in range(90))
    found = states(samples)
    assert [found[t] for t in (39, 50, 79, 89)] == ["ok", state, state, "ok"]


def test_ranges_that_are_slower_than_the_cn0_are_no_gap():
    found = states(sample(t, None, divergence=None if t % 10 else 0.1) for t in range(200))
    assert set(found[50:]) == {"ok"}


def test_it_does_not_outrank_sam():
    noise = np.random.default_rng(3).normal(0, 0.01, 200)
    found = states(sample(t, sam=noise[t] + (t >= 190)) for t in range(200))
    assert (found[185], found[-1]) == ("ok", "alarm")


def test_a_common_fall_still_degrades_the_receiver():
    engine = Engine()
    names = [f"G0{n}-1C" for n in range(1, 6)]
    samples = [sample(t, cn0=47.0 - 25 * (t >= 50), channel=n) for t in range(60) for n in names]
    engine.update_many(samples)
    (status,) = engine.status(1.0)
    assert status.condition == "degraded"
    assert {each.state for each in status.channels.values()} == {"ok"}


def test_its_suspicion_outlasts_the_closing_of_its_channel_under_its_own_name():
    before, points = Engine(), []
    before.update_many(sample(t, 50.0) for t in range(10))
    for now in 10, 1000:
        before.expire(now)
    assert [each.suspects for each in before.export() if hasattr(each, "suspects")] == [
        ("residual",)
    ]
    after = Engine(Config().knowing(list(before.export())), trace=points.append)
    after.update_many(sample(t, None if t < 18 else 50.0) for t in range(10, 25))
    assert "ok" not in {point.state for point in points[:8]}
    assert points[-1].state == "alarm"


def test_an_event_gives_the_miss_bound_that_is_in_force():
    settings = Settings(pmd=0.01)
    engine = Engine(Config(detector=settings))
    event = engine.update_many(sample(t) for t in range(3))[-1]
    assert (event.state, event.pmd) == ("ok", engine.bounds()[0].residual.pmd)
    assert engine.bounds()[0].pmd == event.pmd > bounds_of(settings, sigma=9.0).pmd
