"""The detector when it has to find the model itself."""

import math

import numpy as np
import pytest
from scipy import stats

from monitor import Config, Settings
from tests.detect.noise import KINDS, SLOW_KINDS, detections, false_alarms
from tests.detect.support import Bench, noise, verdicts

SEEDS = range(20)


def settled(seed=0, samples=200, **settings):
    bench = Bench(**settings)
    bench.feed(noise(samples, seed))
    return bench


@pytest.mark.parametrize("name", KINDS)
def test_the_false_alarm_promise_holds(name):
    settings = Settings(pfa=1e-2, pmd=0.1)
    alarms, allowed, ok = false_alarms(KINDS[name], settings, np.random.default_rng(3), 120_000)
    assert alarms <= stats.poisson.ppf(0.999, allowed)
    assert ok >= 0.9


@pytest.mark.parametrize("name", SLOW_KINDS)
def test_noise_too_slow_for_the_promise_is_mostly_not_ok(name):
    _, _, ok = false_alarms(SLOW_KINDS[name], Settings(), np.random.default_rng(3), 120_000)
    assert ok < 0.5


def test_slow_excursions_are_learned_as_noise_and_not_set_aside_as_bursts():
    kind, settings = SLOW_KINDS["own sigma, correlated, 0.9"], Settings(pfa=1e-2, pmd=0.1)
    alarms, allowed, _ = false_alarms(kind, settings, np.random.default_rng(3), 360_000)
    assert alarms <= 0.75 * allowed


@pytest.mark.parametrize(
    "name",
    [
        "white",
        "white, passes of 150",
        "correlated, 0.2 to 0.6",
        "Student t, 5",
        "quantised to 1 sigma",
        "drifting",
        "fading, with own sigma",
    ],
)
def test_threats_of_five_sigma_are_caught(name):
    caught, _ = detections(KINDS[name], Settings(pfa=1e-2, pmd=0.1), np.random.default_rng(4), 200)
    assert caught >= 0.95


@pytest.mark.parametrize("name", ["white", "correlated, 0.2 to 0.6", "Student t, 3"])
def test_the_published_smallest_shift_is_caught_within_the_miss_budget(name):
    rng, misses, trials = np.random.default_rng(5), 0, 400
    for _ in range(trials):
        bench = Bench(pfa=1e-2, pmd=0.1)
        bench.feed(KINDS[name].unit(rng, 100))
        bounds = bench.bounds[-1]
        mean = bounds.model.mu0 + rng.choice([-1, 1]) * bounds.min_shift
        threat = rng.normal(mean, math.sqrt(bounds.model.var1), 6)
        misses += "alarm" not in verdicts(bench.feed(threat))
    assert 0 < misses <= stats.binom.ppf(0.999, trials, 0.1)


@pytest.mark.parametrize("seed", SEEDS)
def test_it_is_ready_within_40_samples(seed):
    seen = verdicts(Bench().feed(noise(40, seed)))
    assert seen[0] == "learning"
    assert seen[-1] == "ok"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("start", [45, 100, 300])
def test_a_step_of_ten_minutes_never_turns_ok(seed, start):
    bench = settled(seed, start)
    step = noise(600, seed + 100, mean=0.1 + (-1) ** seed * 0.1)
    assert "ok" not in verdicts(bench.feed(step)[14:])
    assert verdicts(bench.feed(noise(30, seed + 200)))[-1] == "ok"


def test_lasting_fading_is_not_learned():
    bench = settled()
    before = bench.bounds[-1].model
    assert "ok" not in verdicts(bench.feed(noise(600, 1, sigma=0.12))[6:])
    assert bench.bounds[-1].model.var0 < 1.3 * before.var0


def in_alarm(**settings):
    bench = settled(**settings)
    bench.feed(noise(20, 1, mean=0.3))
    assert bench.verdict == "alarm"
    return bench


@pytest.mark.parametrize("jump", [30, -500_000])
def test_a_threat_outlasts_a_short_gap_or_a_clock_reset(jump):
    bench = in_alarm()
    bench.t += jump
    assert "ok" not in verdicts(bench.feed(noise(200, 2, mean=0.3)))
    assert bench.verdict == "alarm"


@pytest.mark.parametrize("count", [1, 2, 10])
def test_a_threat_outlasts_absurd_timestamps(count):
    bench = in_alarm()
    t, bench.t = bench.t, 1e9
    bench.feed(noise(count, 3, mean=0.3))
    bench.t = t
    assert "ok" not in verdicts(bench.feed(noise(200, 2, mean=0.3)))


def test_a_new_pass_a_reset_or_the_operator_starts_learning_again():
    new_pass, reset, chosen = in_alarm(), in_alarm(), in_alarm(relearn_after=25.0)
    new_pass.t += 601
    reset.feed([0.3], reset=True)
    for bench in (new_pass, reset, chosen):
        seen = verdicts(bench.feed(noise(60, 2, mean=0.3)))
        assert "learning" in seen
        assert seen[-1] == "ok"


def test_the_model_is_kept_across_a_short_gap():
    bench = settled()
    bench.t += 60
    assert verdicts(bench.feed(noise(6, 1))) == ["gap"] * 5 + ["ok"]


def test_it_goes_on_learning_between_frequent_gaps():
    bench = settled(samples=40)
    for seed in range(40):
        bench.t += 3
        bench.feed(noise(9, seed))
    assert bench.engine.export_models()[0].samples > 120


def test_slow_drift_in_mean_and_variance_is_followed():
    ramp = np.linspace(0, 1, 4000)
    bench = Bench()
    seen = verdicts(bench.feed(0.1 + 0.2 * ramp + noise(4000, mean=0) * (1 + 2 * ramp)))
    assert "alarm" not in seen
    assert bench.bounds[-1].model.mu0 == pytest.approx(0.3, abs=0.04)
    assert math.sqrt(bench.engine.export_models()[0].variance) == pytest.approx(0.06, rel=0.25)


def test_a_value_that_sticks_is_a_mismatch_until_it_moves():
    bench = settled()
    assert set(verdicts(bench.feed([0.1] * 600)[6:])) == {"model_mismatch"}
    assert verdicts(bench.feed(noise(100, 1)))[7:] == ["ok"] * 93


@pytest.mark.parametrize("lively", [0, 10, 25])
def test_a_value_that_sticks_while_learning_is_a_mismatch(lively):
    bench = settled(samples=lively)
    seen = verdicts(bench.feed([0.1] * 200))
    assert "ok" not in seen
    assert set(seen[60:]) == {"model_mismatch"}
    seen = verdicts(bench.feed(noise(200, 1)))
    assert "alarm" not in seen
    assert seen[-1] == "ok"


@pytest.mark.parametrize("place", [0, 10, 100])
def test_an_absurd_value_is_never_learned(place):
    values = noise(200)
    values[place] = 1e300
    bench = Bench()
    bench.feed(values)
    assert bench.verdict == "ok"
    assert math.sqrt(bench.engine.export_models()[0].variance) == pytest.approx(0.02, rel=0.25)


def test_a_sample_without_lock_is_neither_judged_nor_learned():
    bench = Bench()
    assert set(verdicts(bench.feed(noise(100), locked=False))) == {"model_mismatch"}
    bench.feed(noise(100))
    points = bench.feed([5.0] * 3, locked=False) + bench.feed(noise(6, 1))
    assert verdicts(points) == ["model_mismatch"] * 8 + ["ok"]


def test_own_sigma_carries_a_sudden_rise_in_noise():
    bench = Bench()
    bench.feed(noise(200), sigma=0.02)
    assert set(verdicts(bench.feed(noise(100, 1, sigma=0.16), sigma=0.16))) == {"ok"}
    assert bench.bounds[-1].model.var0 >= 0.16**2
    assert "alarm" in verdicts(bench.feed(noise(6, 2, mean=1.5, sigma=0.16), sigma=0.16))


def test_with_own_sigma_an_echo_that_keeps_changing_sign_alarms():
    bench = Bench()
    bench.feed(noise(300), sigma=0.02)
    assert verdicts(bench.feed([0.17, 0.03] * 3, sigma=0.02))[-1] == "alarm"


def test_a_lone_outlier_is_doubted_but_takes_a_second_to_alarm():
    lone, pair, wild = settled(), settled(), settled()
    assert verdicts(lone.feed([0.4, *noise(6, 1)])) == ["model_mismatch"] * 6 + ["ok"]
    assert verdicts(pair.feed([0.4, 0.41])) == ["model_mismatch", "alarm"]
    assert verdicts(wild.feed([5.0])) == ["alarm"]


def test_own_sigma_may_start_late_and_go_missing():
    bench = settled()
    bench.feed([0.1], sigma=100.0)
    seen = verdicts(bench.feed(noise(50, 1), sigma=0.02) + bench.feed(noise(50, 2)))
    assert set(seen) == {"ok"}
    assert "alarm" in verdicts(bench.feed(noise(6, 3, mean=0.25)))


@pytest.mark.parametrize("sigma", [1e9, math.nan, -1.0])
def test_an_absurd_sigma_cannot_hide_a_threat(sigma):
    bench = Bench()
    bench.feed(noise(100), sigma=0.02)
    assert "ok" not in verdicts(bench.feed(noise(100, 1, mean=0.3), sigma=sigma))


def test_a_stated_shift_is_published_as_it_is_or_the_channel_is_insensitive():
    large, small = settled(shift=0.3), settled(shift=0.02)
    model = large.bounds[-1].model
    assert (large.verdict, model.mu1 - model.mu0) == ("ok", pytest.approx(0.3))
    assert small.verdict == "insensitive"
    assert small.bounds[-1].min_shift > 0.02
    assert "alarm" in verdicts(small.feed(noise(6, 1, mean=0.3)))


def test_whole_decibel_cn0_is_ok_at_rest_and_alarms_on_a_drop():
    bench = Bench()
    seen = verdicts(bench.feed([45] * 150 + [44] * 50 + [44, 45] * 10, metric="cn0"))
    assert set(seen[40:]) == {"ok"}
    assert bench.bounds[-1].model.mu1 - bench.bounds[-1].model.mu0 == pytest.approx(-8)
    assert "alarm" in verdicts(bench.feed([37] * 6, metric="cn0"))


@pytest.mark.parametrize("seconds", [30, 600])
def test_a_rise_in_cn0_is_learned_only_if_it_lasts(seconds):
    bench = Bench()
    bench.feed(noise(200, mean=40, sigma=0.5), metric="cn0")
    bench.feed(noise(seconds, 1, mean=46, sigma=0.5), metric="cn0")
    bench.feed(noise(20, 2, mean=40, sigma=0.5), metric="cn0")
    assert bench.verdict == ("ok" if seconds == 30 else "alarm")


@pytest.mark.parametrize("seed", range(10))
def test_a_steep_ramp_is_not_followed_as_ok(seed):
    ramp = noise(1000, seed + 50) + 0.02 * 0.05 * np.arange(1000)
    assert "ok" not in verdicts(settled(seed).feed(ramp)[300:])


def test_fast_samples_do_not_let_the_mean_follow_a_fall():
    bench, level = Bench(), np.r_[np.full(1000, 45), np.linspace(45, 25, 200), np.full(1000, 25)]
    for step, value in enumerate(level + noise(len(level), mean=0, sigma=0.5)):
        bench.at(step / 10, value, "cn0")
    assert "ok" not in verdicts(bench.points[1100:])


def test_cn0_that_never_moves_is_a_mismatch_in_the_end():
    assert verdicts(Bench().feed([45] * 400, metric="cn0"))[-1] == "model_mismatch"


@pytest.mark.parametrize("m", [1, 3, 50, 200])
def test_other_window_lengths_keep_the_promise_and_catch_a_threat(m):
    bench = Bench(m=m, pmd=0.5)
    assert "alarm" not in verdicts(bench.feed(noise(3000, m)))
    assert bench.verdict == "ok"
    assert "alarm" in verdicts(bench.feed(noise(m, 1, mean=0.3)))


def test_a_saved_model_carries_on_with_its_suspicion():
    saved = tuple(in_alarm().engine.export_models())
    calm, threatened, later = (Bench(Config(nominal=saved)) for _ in range(3))
    calm.t = threatened.t = saved[0].t + 10
    later.t = saved[0].t + 1000
    assert verdicts(calm.feed(noise(10, 3)))[-1] == "ok"
    assert "ok" not in verdicts(threatened.feed(noise(100, 3, mean=0.3)))
    assert verdicts(later.feed(noise(10, 3)))[-1] == "learning"
