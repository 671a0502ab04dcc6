"""Troubles that outlast a restart, a reload and any silence, and receivers that have died."""

import numpy as np
import pytest

from monitor import Config, Engine, Sample, SettingError, Settings
from monitor.config.config import Override
from monitor.config.daemon import DaemonSettings
from monitor.detect.timing import Moment
from tests.detect import skies
from tests.detect.eventful import through_json
from tests.detect.support import PAPER, noise

OTHER = Config(detector=Settings(m=8, pfa=1e-4))


def restart(engine, now, config=None):
    engine = through_json(engine, config or Config())
    engine.resume(now, max_age=600)
    return engine


def reload(engine, now):
    engine.reconfigure(OTHER)
    return engine


def long_silence(engine, now):
    for later in 100, 10_000:
        engine.tend(now + later)
    assert len(engine) == 0
    return restart(engine, now + 10**6)


BREAKS = {
    "restart": restart,
    "other settings": lambda engine, now: restart(engine, now, OTHER),
    "reload": reload,
}
across = pytest.mark.parametrize("interrupt", BREAKS.values(), ids=BREAKS)


def play(engine, scene, times, lag=0.0):
    """The states that the channels have after each epoch."""
    states = []
    for t in times:
        engine.tend(t + lag)
        engine.judge(scene(t), Moment(t + lag))
        states.append({each.state for s in engine.status(1) for each in s.channels.values()})
    return states


def signal(t, cn0=45.0):
    return [Sample(t, "G07", cn0=cn0 + noise(1, seed=t, mean=0, sigma=0.3)[0])]


@across
def test_a_stuck_value(interrupt):
    def scene(t):
        return signal(t) if t < 450 else [Sample(t, "G07", cn0=44.0)]

    engine = Engine()
    assert {"ok"} in play(engine, scene, range(0, 900, 10))
    assert {"ok"} not in play(interrupt(engine, 900), scene, range(900, 1100, 10))


@across
def test_a_source_that_is_behind(interrupt):
    engine = Engine()
    assert play(engine, signal, range(60))[-1] == {"ok"}
    play(engine, signal, range(60, 70), lag=10)
    engine = interrupt(engine, 80)
    assert {"ok"} not in play(engine, signal, range(70, 100), lag=10)
    assert play(engine, signal, range(110, 130))[-1] == {"ok"}


@across
def test_a_threat_of_one_window_that_straddles_it(interrupt):
    def scene(t):
        return signal(t, 37.0 if 58 <= t < 64 else 45.0)

    engine = Engine()
    assert {"alarm"} not in play(engine, scene, range(60))
    assert {"alarm"} in play(interrupt(engine, 60), scene, range(60, 68))


def spoofed(t):
    epoch = skies.clean(t, ["G1C"])
    for sample in epoch if 60 <= t < 2 * 10**6 else ():
        sample.cn0 = 50 + sample.divergence
    return epoch


@pytest.mark.parametrize(
    "interrupt",
    [*BREAKS.values(), long_silence, lambda e, now: restart(e, now, Config(detector=PAPER))],
    ids=[*BREAKS, "long silence", "given model"],
)
def test_a_suspicion_of_spoofing_which_still_ends_with_the_attack(interrupt):
    play(engine := Engine(), spoofed, range(80))
    engine = interrupt(engine, 80)
    assert [each.diagnosis for each in engine.status(1)] == ["spoofing"]
    start = 80 if len(engine) else 10**6 + 80
    assert set().union(*play(engine, spoofed, range(start, start + 70))) == {"alarm"}
    play(engine, spoofed, range(2 * 10**6, 2 * 10**6 + 40))
    assert [each.diagnosis for each in engine.status(1)] == [None]


def test_a_station_that_returns_to_a_poorer_sky_has_lost_no_signals():
    play(engine := Engine(), skies.clean, range(60))
    engine = long_silence(engine, 60)
    play(engine, lambda t: skies.clean(t)[::4], range(10**6 + 60, 10**6 + 80))
    assert conditions(engine) == {"default": "normal"}


def test_a_restart_is_no_silence_of_a_receiver_that_goes_on():
    play(engine := Engine(), skies.clean, range(50))
    engine = restart(engine, 70)
    events = engine.tend(70.5)
    for t in range(71, 90):
        events += engine.judge(skies.clean(t), Moment(t)) + engine.tend(t)
    assert not [each for each in events if each.kind == "receiver"]
    assert {each.t for each in events if getattr(each, "state", "") == "ok"} == {76}


def test_overrides_that_now_clash_cost_only_their_channel():
    engine = Engine()
    engine.update_many(Sample(0, name, sam=0.1) for name in ("G01", "G02"))
    clash = Override(channel="G*", m_alpha=1, method="exact"), Override(channel="*1", method="evt")
    assert [*through_json(engine, Config(override=clash)).status(1)[0].channels] == ["G02"]


def test_a_verdict_from_another_clock_does_not_stand():
    play(engine := Engine(), signal, range(5000, 5060))
    assert [each.reason for each in through_json(engine, Config()).expire(7.0)] == ["stale"]


def network(**daemon):
    return Config(detector=Settings(**PAPER), daemon=DaemonSettings(**daemon))


def live_and_die(engine, name, start=0, count=10, sam=0.1):
    """Returns the conditions that were told."""
    events = []
    for t in range(start, start + count):
        events += engine.judge([Sample(t, "G01", name, sam=sam)], Moment(t))
    for later in 20, 1000:
        events += engine.tend(start + later)
    return [(each.receiver, each.condition) for each in events if each.kind == "receiver"]


def conditions(engine):
    return {each.receiver: each.condition for each in engine.status(1)}


def test_a_dead_station_stays_silent_until_it_returns():
    engine = Engine(network())
    assert live_and_die(engine, "roof") == [("roof", "silent")]
    engine = restart(engine, 10**7, network())
    assert [(each.condition, each.t) for each in engine.tend(10**7)] == [("silent", 9)]
    assert engine.tend(10**8) == []
    (status,) = engine.status(1)
    assert (status.condition, status.silent_since, status.channels) == ("silent", 9, {})
    assert live_and_die(engine, "roof", 10**8)[0] == ("roof", "normal")


def test_one_that_dies_while_it_is_behind_or_during_a_restart_is_silent_too():
    play(engine := Engine(), signal, range(20))
    restarted = restart(engine, 20)
    play(engine, signal, range(20, 30), lag=10)
    for each in engine, restarted:
        each.tend(45)
        assert conditions(each) == {"default": "silent"}


def test_an_expected_receiver_that_never_came_is_silent_for_as_long_as_it_is_expected():
    engine = Engine(network(expected_receivers=["roof", "mast"], max_silent_receivers=0))
    engine.update(Sample(0, "G01", "roof", sam=0.1))
    assert [(each.receiver, each.condition) for each in engine.tend(0)] == [("mast", "silent")]
    for now in 10, 1000:
        engine.tend(now)
    assert conditions(engine) == {"roof": "silent", "mast": "silent"}
    engine.reconfigure(network(expected_receivers=["roof"]))
    assert conditions(engine) == {"roof": "silent"}


def test_an_expected_receiver_needs_settings_that_can_work():
    clash = Override(receiver="r*", m_alpha=1, method="exact"), Override(method="evt")
    with pytest.raises(SettingError, match="override 1 with 2"):
        Engine(network(expected_receivers=["roof"]).model_copy(update={"override": clash}))


def test_a_dropped_receiver_is_forgotten_whole_but_only_once_it_is_silent():
    engine = Engine(network())
    live_and_die(engine, "old-1", sam=0.5)
    engine.update(Sample(0, "G01", "old-2", sam=0.1), now=1000)
    engine.reconfigure(network(dropped_receivers=["old-*"]))
    engine.tend(1000)
    assert {each.receiver for each in engine.export()} == {"old-2"}


def test_dead_receivers_take_bounded_room_and_a_spoofed_one_goes_last(caplog):
    engine = Engine(Config(daemon=DaemonSettings(max_silent_receivers=3)))
    play(engine, spoofed, range(80))
    for number in range(1, 6):
        live_and_die(engine, f"R{number}", 2000 * number)
    live_and_die(engine, "stray", 20_000, count=2)
    assert conditions(engine).keys() == {"default", "R4", "R5"}
    assert "max_silent_receivers" in caplog.text


@pytest.mark.parametrize("decimals", [0, 2])
def test_signals_that_freeze_together_are_soon_not_ok(decimals):
    rng = np.random.default_rng(0)
    values = rng.normal(45, 0.7, (200, 8)).round(decimals)
    values[100:170] = values[100]

    def scene(t):
        return [Sample(t, f"G0{n}", cn0=value) for n, value in enumerate(values[t])]

    states = play(Engine(), scene, range(200))
    assert states[50:100] == [{"ok"}] * 50
    assert states[110:170] == [{"unmonitored"}] * 60
    assert states[-1] == {"ok"}


def test_a_divergence_that_has_frozen_too_does_not_show_the_source_alive():
    def scene(t):
        epoch = skies.clean(min(t, 60))
        for sample in epoch:
            sample.t = t
        return epoch

    assert play(Engine(), scene, range(70))[60::9] == [{"ok"}, {"unmonitored"}]


def test_signals_that_are_renewed_together_now_and_then_have_not_frozen():
    def scene(t):
        values = np.random.default_rng(t // 10).normal(45, 0.3, 8)
        return [Sample(t, f"G0{n}", cn0=value) for n, value in enumerate(values)]

    assert play(Engine(), scene, range(400))[60:] == [{"ok"}] * 340


def test_a_quiet_spell_on_a_fixed_antenna_in_whole_decibels_is_no_freeze():
    rng = np.random.default_rng(0)
    noise = np.where(np.arange(300)[:, None] < 100, 0.7, 0.1) * rng.standard_normal((300, 12))
    values = (np.tile([45.0, 44.5, 40.45], 4) + noise).round()

    def scene(t):
        return [Sample(t, f"G{n}", cn0=value) for n, value in enumerate(values[t])]

    assert play(Engine(), scene, range(300))[50:] == [{"ok"}] * 250


def test_a_source_is_still_behind_when_it_returns_after_its_channels_were_forgotten():
    def scene(t):
        return [Sample(t, "G01", sam=0.1)]

    engine = Engine(Config(detector=Settings(**PAPER)))
    assert play(engine, scene, range(30))[-1] == {"ok"}
    for now in 100, 800:
        engine.tend(now)
    assert len(engine) == 0
    assert play(engine, scene, range(900, 920), lag=10) == [{"unmonitored"}] * 20


def test_an_expected_receiver_that_dies_before_its_interval_is_known_is_silent():
    engine = Engine(Config(daemon=DaemonSettings(expected_receivers=["default"])))
    play(engine, lambda t: [Sample(t, "G01", sam=0.1)], range(3))
    engine.tend(10)
    assert conditions(engine) == {"default": "silent"}
