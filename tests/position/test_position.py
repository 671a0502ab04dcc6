"""The position and its protection level, on a simulated receiver."""

import math

import numpy as np
import pytest

from tests.position.simulated import GPS, HIGH, Scene, ephemeris

SETTLED = 10  # seconds


def drive(t):
    """Up to 30 m/s, with accelerations of 1.5 m/s²."""
    return 15 * t - 150 * math.sin(t / 10)


def assert_protected(track, within):
    assert len(track)
    assert (track.state == "ok").all()
    assert track.miss.max() < within


def assert_honest(track):
    assert not (track.miss > track.protection_level.astype(float)).any()


def test_exact_ranges_give_the_place_from_no_starting_point():
    trace, track = Scene(lambda t: HIGH, noise=0.0).run(range(20))
    assert_protected(track[track.t >= SETTLED], within=0.3)
    assert track.height.abs().max() < 1.0
    assert trace.residual.abs().max() < 0.3
    assert trace[trace.t >= SETTLED].elevation.between(15, 90).all()


@pytest.mark.parametrize("doppler_sign", [1.0, -1.0, math.nan], ids=["true", "reversed", "none"])
def test_a_drive_is_followed_with_any_doppler(doppler_sign):
    _, track = Scene(east=drive, doppler_sign=doppler_sign).run(range(150))
    assert track.longitude.iloc[-1] > 0.015  # past a move of the origin
    assert_protected(track[track.t >= SETTLED], within=3.0)


def test_the_doppler_smooths_the_position():
    misses = [
        Scene(east=drive, doppler_sign=sign, noise=2.0).run(range(60))[1].miss[SETTLED:].mean()
        for sign in (1.0, math.nan)
    ]
    assert misses[0] < 0.75 * misses[1]


@pytest.mark.parametrize("scale", [1.005, 0.99, 1.1])
def test_a_scaled_doppler_does_not_drag_it(scale):
    scene = Scene(cn0=lambda channel, t: 40.0, east=drive, rate=lambda _, t, true: scale * true)
    _, track = scene.run(range(70))
    assert_honest(track)
    assert_protected(track[track.t >= 45], within=4.0)


@pytest.mark.parametrize("pieces", [1, 50])
def test_a_doppler_that_freezes_is_not_followed(pieces):
    held = {}

    def rate(channel, t, true):
        return held.setdefault(channel, true) if t >= 30 else true

    scene = Scene(cn0=lambda channel, t: 38.0, east=drive, rate=rate)
    _, track = scene.run(range(50), pieces=pieces)
    assert_protected(track[track.t >= SETTLED], within=3.0)


def test_a_doppler_that_is_right_again_counts_again():
    def miss(scale):
        scene = Scene(east=drive, noise=2.0, rate=lambda _, t, true: true * scale ** (t < 30))
        return scene.run(range(110))[1].miss[80:].mean()

    assert miss(1.1) == pytest.approx(miss(1.0), rel=0.1)


@pytest.mark.parametrize("step", [0.2, 30.0])
def test_fast_and_slow_epochs(step):
    _, track = Scene().run(step * np.arange(60))
    assert_protected(track[track.t >= SETTLED], within=3.0)


def test_a_jump_of_the_clock_costs_nothing():
    trace, track = Scene(east=drive, clock=lambda t: 1e-3 * (t // 20 % 3)).run(range(70))
    assert_protected(track[track.t >= SETTLED], within=3.0)
    assert (trace[trace.t >= SETTLED].state == "ok").all()


@pytest.mark.parametrize("gap", [20, 300])
def test_it_recovers_from_a_tunnel(gap):
    _, track = Scene(east=drive).run([*range(30), *range(30 + gap, 60 + gap)])
    assert_honest(track)
    assert_protected(track[track.t >= 30 + gap + SETTLED], within=3.0)


@pytest.mark.parametrize("metres", [300.0, 50_000.0])
def test_a_jump_of_the_position_is_followed_and_never_wrongly_ok(metres):
    _, track = Scene(east=lambda t: metres * (t > 29.5)).run(range(60))
    assert_honest(track)
    assert_protected(track[track.t >= 30 + SETTLED], within=3.0)


@pytest.mark.parametrize("count", [3, 4])
def test_ranges_that_nothing_checks_protect_no_position(count):
    _, track = Scene(lambda t: GPS[:count]).run(range(30))
    assert len(track) == 30
    assert "ok" not in set(track.state)


def test_protection_runs_out_when_only_four_satellites_are_left():
    _, track = Scene(lambda t: GPS if t < 30 else GPS[:4]).run(range(120))
    assert_protected(track[track.t.between(SETTLED, 29)], within=3.0)
    assert "ok" not in set(track[track.t >= 100].state)


@pytest.mark.parametrize("error", [40.0, -40.0, 299_792.458])
def test_faulty_ranges_from_the_start_do_not_move_it(error):
    scene = Scene(lambda t: HIGH, lambda channel, t: error * (channel[:3] in GPS[:2]))
    _, track = scene.run(range(30))
    assert_honest(track)
    assert_protected(track[track.t >= 20], within=3.0)


def test_the_level_holds_whatever_is_reflected():
    states = []
    for seed in range(12):
        random = np.random.default_rng(seed)
        errors = {name: random.uniform(10, 80) * (random.random() < 0.3) for name in HIGH}
        scene = Scene(
            lambda t: HIGH,
            lambda channel, t, errors=errors: errors[channel[:3]],
            lambda channel, t, errors=errors: 41.0 if errors[channel[:3]] else 47.0,
            seed=seed,
        )
        _, track = scene.run(range(25))
        assert_honest(track)
        states.append(track.state.iloc[-1])
    assert states.count("ok") >= 6


def test_how_the_epochs_are_cut_changes_nothing():
    scene = Scene(lambda t: HIGH, lambda channel, t: 30.0 * (channel[2] == "3"), east=drive)
    (trace, track), (cut_trace, cut_track) = (scene.run(range(90), pieces=n) for n in (1, 90))
    assert track.equals(cut_track)
    assert trace.equals(cut_trace)


def test_an_old_ephemeris_counts_for_little_and_vouches_for_nothing():
    """Its orbit is turned back by five hours, so that it is still right."""
    old = ephemeris(GPS[0])
    back = 5 * 3600
    elements = old.elements._replace(
        mean_anomaly=old.elements.mean_anomaly - back * 3.986005e14**0.5 / old.elements[0] ** 3,
        time_of_week=old.elements.time_of_week - back,
    )
    known = [old._replace(t=old.t - back, elements=elements), *map(ephemeris, GPS[1:])]
    trace, _ = Scene().run(range(20), known)
    last = trace[trace.t == 19]
    assert last.residual.abs().max() < 3
    assert list(last.outranks) == [False] + [True] * (len(GPS) - 1)


def test_epochs_with_no_ephemeris_give_no_fix_and_no_failure():
    scene = Scene(lambda t: ["E11"] if t < 3 or 20 <= t < 23 else GPS)
    _, track = scene.run(range(35), list(map(ephemeris, GPS)), pieces=35)
    assert list(track.t) == list(range(3, 35))
    assert_honest(track)
    assert track.state.iloc[-1] == "ok"
