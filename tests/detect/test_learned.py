"""The detector when it has to find the model itself."""

import math

import numpy as np
import pytest

from monitor import Config
from tests.detect.noise import KINDS
from tests.detect.support import Bench, Crowd, noise, verdicts


def settled(seed=0, samples=200, **settings):
    bench = Bench(**settings)
    bench.feed(noise(samples, seed))
    return bench


def test_it_is_ready_within_40_samples():
    states = Crowd().feed(sam=noise((40, 200)))
    assert set(states[0]) == {"learning"}
    assert set(states[-1]) == {"ok"}


@pytest.mark.parametrize("start", [45, 100, 300])
def test_a_step_of_ten_minutes_never_turns_ok(start):
    crowd, signs = Crowd(), (-1) ** np.arange(20)
    crowd.feed(sam=noise((start, 20)))
    assert "ok" not in crowd.feed(sam=noise((600, 20), 1) + 0.12 * signs)[14:]
    assert set(crowd.feed(sam=noise((30, 20), 2))[-1]) == {"ok"}


@pytest.mark.parametrize("name", ["correlated, 0.2 to 0.6", "correlated, 0.9", "flicker"])
def test_a_lasting_threat_of_the_promised_size_stays_in_alarm_on_slow_noise(name):
    crowd, (values, _, _) = Crowd(), KINDS[name].passes(np.random.default_rng(0), 50)
    crowd.feed(sam=values[:600])
    promised = np.array([bounds.min_shift for bounds in crowd.bounds])
    assert set(crowd.feed(sam=values[600:] + promised)[6:].flat) == {"alarm"}


@pytest.mark.parametrize("start", [150, 1000])
def test_a_threat_that_creeps_in_is_seen_and_not_learned(start):
    """One sigma in so many seconds, up to fifteen."""
    seconds = np.repeat([5, 20, 60, 100], 10)
    creep = np.clip((np.arange(start + 1600)[:, None] - start) / seconds, 0, 15)
    states = Crowd().feed(sam=noise(creep.shape) + 0.02 * creep)
    assert "ok" not in states[creep >= (9 if start < 1000 else 5)]
    assert np.mean(states[-1] == "alarm") > 0.9


def test_a_creep_that_stops_short_of_an_alarm_is_doubted_past_a_gap_until_it_is_relearned():
    kept, relearned = settled(samples=1500), settled(samples=1500, relearn_after=400.0)
    for bench in (kept, relearned):
        bench.feed(noise(350, 1) + np.linspace(0, 0.105, 350).clip(0, 0.06))
        assert bench.verdict == "model_mismatch"
        bench.t += 700
    assert "ok" not in verdicts(kept.feed(noise(100, 2, mean=0.16)))
    assert verdicts(relearned.feed(noise(100, 2, mean=0.16)))[-1] == "ok"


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


@pytest.mark.parametrize("jump", [30, 700, -500_000])
def test_a_threat_outlasts_a_gap_or_a_clock_reset(jump):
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


def test_a_reset_or_the_operator_ends_an_alarm_by_learning_again():
    reset, chosen = in_alarm(), in_alarm(relearn_after=25.0)
    reset.feed([0.3], reset=True)
    for bench in (reset, chosen):
        seen = verdicts(bench.feed(noise(70, 2, mean=0.3)))
        assert "learning" in seen
        assert seen[-1] == "ok"


def test_a_new_pass_is_learned_afresh():
    bench = settled()
    bench.t += 601
    seen = verdicts(bench.feed(noise(60, 2, mean=0.3)))
    assert ("learning" in seen, "alarm" in seen, seen[-1]) == (True, False, "ok")


@pytest.mark.parametrize("is_live", [False, True])
def test_a_satellite_that_sets_in_alarm_is_ok_only_if_it_rises_clean(is_live):
    clean, threatened = in_alarm(), in_alarm()
    for bench in (clean, threatened):
        for now in (100.0, 40_000.0) if is_live else ():
            bench.engine.expire(now)
        assert len(bench.engine) == (not is_live)
        bench.t += 40_000
    assert "ok" not in verdicts(threatened.feed(noise(100, 2, mean=0.3)))
    seen = verdicts(clean.feed(noise(20 + 12 * is_live, 2)))  # once saved, it has the longest hold
    assert ("alarm" in seen, seen[-1]) == (False, "ok")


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


@pytest.mark.parametrize("sigma", [None, 0.02])
def test_an_echo_that_keeps_changing_sign_alarms(sigma):
    bench = Bench()
    bench.feed(noise(1200), sigma=sigma)
    assert verdicts(bench.feed([0.18, 0.02] * 3, sigma=sigma))[-1] == "alarm"


def test_a_lone_outlier_is_doubted_but_takes_more_to_alarm():
    lone, three = settled(), settled()
    assert verdicts(lone.feed([50.0, *noise(9, 1)])) == ["model_mismatch"] * 9 + ["ok"]
    assert verdicts(three.feed([0.4, 0.41, 0.42]))[::2] == ["model_mismatch", "alarm"]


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


def test_a_threat_that_has_grown_is_marked_as_such():
    young, old = settled(samples=50), settled(samples=2500)
    bounds = young.bounds[-1]
    assert bounds.model.mu1 - bounds.model.mu0 > bounds.default_shift == pytest.approx(0.1, rel=0.3)
    assert old.bounds[-1].default_shift is None


def test_fast_samples_do_not_let_the_baseline_follow_a_ramp():
    creep = np.clip((np.arange(3000) - 1000) / 150, 0, 10)[:, None]
    states = Crowd(interval=0.1).feed(sam=noise((3000, 10)) + 0.02 * creep)
    assert set(states[-400:].flat) == {"alarm"}


def test_a_saved_model_carries_on_with_its_suspicion():
    saved = tuple(in_alarm().engine.export_models())
    calm, threatened, later = (Bench(Config(nominal=saved)) for _ in range(3))
    calm.t = threatened.t = saved[0].t + 10
    later.t = saved[0].t + 1000
    # One window to fill, and then the hold that the alarm had earned.
    hold = 3 + min(saved[0].crossings // 8, 12)
    assert verdicts(calm.feed(noise(6 + hold, 3))) == ["model_mismatch"] * (5 + hold) + ["ok"]
    for bench in (threatened, later):
        assert "ok" not in verdicts(bench.feed(noise(100, 3, mean=0.3)))


def test_a_saved_model_promises_what_the_live_one_did():
    crowd, (values, _, _) = Crowd(), KINDS["flicker"].passes(np.random.default_rng(0), 10)
    crowd.feed(sam=values[:800])
    restored = Crowd(config=Config().knowing(crowd.engine.export_models()))
    restored.t = crowd.t
    assert set(restored.feed(sam=values[800:806])[-1]) == {"ok"}
    for live, carried_on in zip(crowd.bounds, restored.bounds, strict=True):
        assert carried_on.min_shift == pytest.approx(live.min_shift, rel=0.06)
