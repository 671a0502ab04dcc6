"""What the residual of a simulated range does to its verdict."""

import numpy as np
import pytest

from monitor.gnss.atmosphere import Klobuchar
from tests.position.simulated import GPS, HIGH, ORBITS, C, Scene, ephemeris
from tests.sources.formats.rinex.simulated import angles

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


def assert_only_alarm(trace, name):
    """At the end, that satellite or signal alarms on its residual, and all else is ok."""
    last = trace[trace.t == trace.t.max()]
    victim = of(last, name)
    assert set(victim.state) == {"alarm"}
    assert all("residual" in evidence for evidence in victim.evidence)
    assert set(last.drop(victim.index).state) == {"ok"}


@pytest.mark.parametrize("error", [0.0, 40.0, 1e-3 * C])
def test_an_unhealthy_satellite_is_left_out_and_yet_checked(error):
    known = [ephemeris(name)._replace(is_healthy=name != VICTIM) for name in ORBITS]
    scene = Scene(error=lambda channel, t: error * channel.startswith(VICTIM), codes=("1C", "2L"))
    trace, track = scene.run(range(20), known)
    assert set(track.satellites) == {len(GPS) - 1}
    assert of(trace, VICTIM).residual.median() == pytest.approx(error, rel=1e-4, abs=1.5)
    assert not of(trace, VICTIM).outranks.any()
    if error:
        assert_only_alarm(trace, VICTIM)
    else:
        assert "alarm" not in set(trace.state)


@pytest.mark.parametrize(
    ("error", "codes"),
    [(error, ("1C",)) for error in (-1e7, 1e8, 7e8)] + [(e, ("1C", "2L")) for e in (-7e8, 1e300)],
)
def test_an_impossible_range_alarms_and_harms_no_other(error, codes):
    scene = Scene(error=lambda channel, t: error * (channel == f"{VICTIM}-1C"), codes=codes)
    trace, track = scene.run(range(20))
    assert_only_alarm(trace, f"{VICTIM}-1C")
    assert track.state.iloc[-1] == "ok"
    assert track.miss.iloc[-1] < 3


@pytest.mark.parametrize("error", [0.0, 100.0, 1e-3 * C])
def test_a_range_too_low_for_the_filter_is_checked_for_gross_errors(error, monkeypatch):
    monkeypatch.setitem(ORBITS, "G31", (72, 0))
    assert 3.5 < angles(ORBITS["G31"], 0)[0] < 4.9
    scene = Scene(lambda t: [*GPS, "G31"], lambda channel, t: error * (channel[:3] == "G31"))
    trace, track = scene.run(range(20))
    assert set(track.satellites) == {len(GPS)}
    assert not of(trace, "G31").outranks.any()
    if error:
        assert_only_alarm(trace, "G31")
    else:
        assert "alarm" not in set(trace.state)


@pytest.mark.parametrize("system", "EG")
@pytest.mark.parametrize(
    ("size", "start"), [(1e-3 * C, 0), (1e-3 * C, 15), (100.0, 15), (-30.0, 15)]
)
def test_a_whole_system_s_bias_is_learned_at_once(size, start, system):
    scene = Scene(lambda t: HIGH, lambda channel, t: size * (channel[0] == system and t >= start))
    trace, track = scene.run(range(25))
    assert trace[trace.t >= 2].residual.abs().max() < 5
    assert set(track[track.t >= 10].state) == {"ok"}
    assert track.miss[2:].max() < 3


def test_reflections_of_a_whole_system_are_no_bias():
    errors = {"E11": 40.0, "E12": 70.0, "E13": 110.0}
    scene = Scene(lambda t: HIGH, lambda channel, t: errors.get(channel[:3], 0.0) * (t >= 15))
    trace, _ = scene.run(range(25))
    galileo = of(trace[trace.t >= 18], "E")
    assert not (galileo.outranks & (galileo.state == "ok")).any()
    assert set(galileo[galileo.channel != "E11-1X"].state) == {"alarm"}


def test_an_ionosphere_that_is_mismodelled_on_one_side_raises_no_alarm(monkeypatch):
    """The broadcast has 10 m at the zenith, and a low satellite sees a quarter more."""
    monkeypatch.setitem(ORBITS, "G31", (69, 0))
    day = Klobuchar((8.5 / C, 0, 0, 0), (1e6, 0, 0, 0))

    def error(channel, t):
        slant = 1 + 16 * (0.53 - angles(ORBITS[channel[:3]], t)[0] / 180) ** 3
        dispersion = 1.647 if channel.endswith("2L") else 1.0
        return slant * dispersion * (8.5 + 2.5 * (channel[:3] == "G31"))

    scene = Scene(lambda t: [*GPS, "G31"], error, codes=("1C", "2L"), ionosphere=day)
    trace, _ = scene.run(range(30))
    assert of(trace, "G31-2L").residual.median() > 8
    assert "alarm" not in set(trace.state)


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
