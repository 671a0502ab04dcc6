"""What the residual of a simulated range does to its verdict."""

import numpy as np
import pytest

from tests.position.simulated import GPS, HIGH, Scene

VICTIM = GPS[0]


def of(trace, name):
    return trace[trace.channel.str.startswith(name)]


def test_a_strong_steady_reflection_is_seen_by_its_residual_alone():
    scene = Scene(error=lambda channel, t: 25.0 * channel.startswith(VICTIM))
    trace, _ = scene.run(range(30))
    late = trace[trace.t >= 15]
    victim = of(late, VICTIM)
    assert set(zip(victim.state, victim.evidence, victim.cause, strict=True)) == {
        ("alarm", ("residual",), ())
    }
    assert victim.residual.mean() == pytest.approx(25, abs=1.5)
    assert victim.range_sigma.between(15, 30).all()
    assert set(late.drop(victim.index).state) == {"ok"}
    assert late.drop(victim.index).range_sigma.max() < 4

    without, _ = scene.run(range(30), no_position=True)
    assert set(without[without.t >= 15].state) == {"ok"}


def test_a_faded_signal_with_a_right_range_is_no_alarm():
    scene = Scene(cn0=lambda channel, t: 22.0 if channel.startswith(VICTIM) and t >= 50 else 47.0)
    trace, without = (scene.run(range(70), no_position=no)[0] for no in (False, True))
    assert set(of(trace[trace.t >= 20], VICTIM).state) == {"ok"}
    assert set(of(without[without.t >= 60], VICTIM).state) == {"alarm"}


@pytest.mark.parametrize("start", [0, 15])
@pytest.mark.parametrize("size", [25.0, -25.0, 100.0])
def test_one_faulty_range_among_six_is_never_ok_on_its_residual(size, start):
    """Whichever six, and whichever of them. A threat of m samples is what is promised."""
    caught = 0
    for seed in range(8):
        six = list(np.random.default_rng(seed).permutation(GPS)[:6])
        scene = Scene(
            lambda t, six=six: six,
            lambda channel, t, six=six: size * (channel[:3] == six[0] and t >= start),
            seed=seed,
        )
        faulty = of(scene.run(range(40))[0], six[0])
        faulty = faulty[faulty.t >= start]
        assert not (faulty.outranks & (faulty.state == "ok")).any()
        caught += "residual" in faulty.evidence.iloc[-1]
    assert caught >= 4


@pytest.mark.parametrize("error", [0.0, 60.0])
def test_a_satellite_alone_in_its_system_is_never_ok_on_its_residual(error):
    scene = Scene(lambda t: [*GPS, "E11"], lambda channel, t: error * (channel[0] == "E"))
    trace, _ = scene.run(range(40))
    assert not of(trace, "E11").outranks.any()
    assert of(trace[trace.t == 39], "G").outranks.all()


def test_nor_is_one_that_has_been_left_alone():
    scene = Scene(lambda t: HIGH if t < 20 else [*GPS, "E11"])
    alone = of(scene.run(range(30))[0], "E11")
    assert alone[alone.t == 19].outranks.all()
    assert not alone[alone.t >= 20].outranks.any()


def test_a_further_band_has_its_own_bias_ionosphere_and_verdict():
    def error(channel, t):
        return 70.0 * channel.endswith("2L") + 30.0 * (channel == f"{VICTIM}-2L")

    trace, track = Scene(error=error, codes=("1C", "2L")).run(range(40))
    late = trace[trace.t >= 30]
    is_victim = late.channel == f"{VICTIM}-2L"
    assert set(late[is_victim].state) == {"alarm"}
    assert set(late[~is_victim].state) == {"ok"}
    assert late.outranks.all()
    assert late[~is_victim].groupby("channel").residual.mean().abs().max() < 1.5
    assert track.miss.iloc[-1] < 3


def test_a_receiver_without_its_main_band_still_has_a_position():
    _, track = Scene(codes=("5Q",)).run(range(30))
    assert track.state.iloc[-1] == "ok"
    assert track.miss.iloc[-1] < 3


@pytest.mark.parametrize(
    "settings", [{"metric": "cn0"}, {"mu0": 47.0, "var0": 1.0, "mu1": 39.0, "var1": 1.0}]
)
def test_a_stated_metric_or_a_given_model_is_that_test_alone(settings):
    scene = Scene(error=lambda channel, t: 50.0 * channel.startswith(VICTIM))
    trace, track = scene.run(range(45), **settings)
    assert set(trace[trace.t == 44].state) == {"ok"}
    assert trace.residual.isna().all()
    assert track.state.iloc[-1] == "ok"
