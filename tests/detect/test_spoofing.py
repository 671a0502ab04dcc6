"""Simulated spoofers, and skies that only look like one."""

import numpy as np
import pytest

from monitor import Config, Fix, Sample, Settings
from tests.detect.skies import Run, clean, of, with_readings, without

NORMAL = "normal", None, None


def alike(epoch, t, level=50.0):
    for sample in of(epoch, "G1C"):
        sample.cn0 = level + sample.divergence * 6


def alike_and_modest(epoch, t):
    alike(epoch, t, 43.0)


def stronger(epoch, t):
    for sample in of(epoch, "G1C"):
        sample.cn0 += 12


def ramped(epoch, t):
    for sample in of(epoch, "G1C"):
        sample.cn0 += min(0.25 * (t - 100), 12)


def pulled_in_time(epoch, t):
    """The source takes the common drift out of every signal, the true ones too."""
    for sample in epoch:
        sample.divergence -= 0.0 if sample in of(epoch, "G1C") else 1.0
    with_readings(epoch, t, code_drift=1.0)


def pulled_in_place(epoch, t):
    for sample, rate in zip(of(epoch, "G1C"), np.linspace(-1.5, 1.5, 9), strict=True):
        sample.divergence += rate


def attacked(attack, start=100, end=250):
    def scene(t):
        epoch = with_readings(clean(t), t, code_drift=0.0)
        if start <= t < end:
            attack(epoch, t)
        return epoch

    return scene


@pytest.mark.parametrize(
    ("attack", "evidence"),
    [
        (alike, "cn0_alike"),
        (alike_and_modest, "cn0_alike"),
        (stronger, "excess_power"),
        (ramped, "excess_power"),
        (pulled_in_time, "code_drift"),
        (pulled_in_place, "code_drift"),
    ],
)
def test_an_attack_is_named_covers_its_own_band_and_ends(attack, evidence):
    run = Run(attacked(attack))
    assert run.at(99) == run.at(290) == NORMAL
    assert run.at(125) == run.at(249) == ("degraded", "spoofing", [evidence])
    assert {tuple(event.covers or ()) for event in run.findings} == {("G1",), ()}
    assert run.states(125, 250, "G1C") == {"alarm"}
    assert run.states(125, 250, "E1X") == run.states(125, 250, "G5Q") == {"ok"}
    assert run.states(300, 400) == {"ok"}


def test_a_covered_signal_names_the_evidence_and_gets_no_weight():
    run = Run(attacked(stronger), range(120))
    (status,) = run.engine.status(1.0)
    assert (status.diagnosis, status.covers) == ("spoofing", ["G1"])
    assert status.channels["G09-1C"].evidence == ["excess_power"]
    assert status.channels["G09-1C"].range_sigma > 100
    assert all(event.cause is None for event in run.events if event.kind == "alarm")


def test_a_spoofer_that_is_there_from_the_start_is_never_learned():
    run = Run(attacked(alike, 0, 1500), range(1600))
    assert run.states(6, 1500, "G1C") == {"alarm"}
    assert run.states(1550, 1600) == {"ok"}


@pytest.mark.parametrize(("weaker", "gap"), [(12, 0), (0, 700)])
def test_a_flat_sky_is_seen_after_a_weak_one_or_a_long_jamming(weaker, gap):
    def scene(t):
        epoch = clean(t)
        for sample in epoch:
            sample.cn0 -= weaker
        if t >= 100:
            alike_and_modest(epoch, t)
        return epoch

    assert Run(scene, [*range(100), *range(100 + gap, 120 + gap)]).diagnoses == {"spoofing"}


def test_evidence_whose_signals_are_gone_lapses_and_returns_with_them():
    def scene(t):
        epoch = attacked(stronger, 100, 9999)(t)
        return without(epoch, "G1C") if 150 <= t < 900 else epoch

    run = Run(scene, range(920))
    assert [run.at(t)[1] == "spoofing" for t in (700, 800, 919)] == [True, False, True]


def test_a_new_satellite_of_a_spoofed_kind_is_in_alarm_from_its_first_sample():
    run = Run(attacked(stronger), range(120))
    run.play(lambda t: [Sample(t, "G30-1C", cn0=50.0)], [120.0])
    assert run.points[-1].state == "alarm"


def test_new_settings_keep_the_suspicion():
    run = Run(attacked(stronger), range(150))
    run.engine.apply_settings(Config(detector=Settings(m=10)))
    run.play(attacked(stronger), range(150, 400))
    assert run.states(150, 250, "G1C") == {"alarm"}
    assert run.at(399) == NORMAL


def test_the_operator_can_have_a_lasting_change_learned():
    run = Run(attacked(stronger, 100, 999), relearn_after=100.0)
    assert (run.at(150)[1], run.at(250)) == ("spoofing", NORMAL)
    assert run.states(300, 400) == {"ok"}


def test_a_stated_metric_is_that_test_alone():
    assert not Run(attacked(alike), range(150), metric="cn0").findings


@pytest.mark.parametrize("step", [0.2, 30])
def test_fast_and_slow_epochs(step):
    run = Run(attacked(stronger, 300 * step, 1e9), np.arange(360) * step)
    assert [event.diagnosis for event in run.findings] == ["spoofing"]
    assert 300 * step < run.findings[0].t < 300 * step + 8 * max(step, 1)


def out_of_a_garage(t):
    epoch = clean(t)
    for sample in epoch:
        sample.cn0 += -15 if t < 100 else 5
    return epoch


def out_of_a_wood(t):
    epoch = clean(t)
    for sample in epoch:
        sample.cn0 += 2 * np.sin(t) - 1 if t < 100 else 5
    return epoch


def high_satellites_alone(t):
    epoch = clean(t, ["G1C"])
    for sample in epoch:
        sample.cn0, sample.elevation = 50 + sample.divergence, 40 + sample.elevation / 2
    return epoch


def strength_in_digits(t):
    epoch = clean(t)
    for sample in epoch:
        sample.cn0, sample.sigma = 51.0, 3.0
    return epoch


def flex_power(t):
    epoch = clean(t, ["G1C", "G2W"])
    for sample in of(epoch, "G2W"):
        sample.cn0 += 8 * (t > 100)
    return epoch


def faulty_doppler_and_no_carriers(t):
    epoch = clean(t)
    if t > 100:
        pulled_in_place(epoch, t)
    return epoch


def phone_with_two_clocks(t):
    return with_readings(clean(t), t, code_drift=1.3 if t < 100 else 2.5)


@pytest.mark.parametrize(
    "scene",
    [
        out_of_a_garage,
        out_of_a_wood,
        high_satellites_alone,
        strength_in_digits,
        flex_power,
        faulty_doppler_and_no_carriers,
        phone_with_two_clocks,
    ],
)
def test_these_are_no_spoofing(scene):
    assert not Run(scene, range(200)).diagnoses


@pytest.mark.parametrize(("bent", "diagnoses"), [(8, {"spoofing"}), (1, set()), (4, set())])
def test_most_peaks_bent_together_are_a_spoofer_and_some_are_echoes(bent, diagnoses):
    rng = np.random.default_rng(1)

    def scene(t):
        return [
            Sample(t, f"G{n}", sam=rng.normal(0.4 * (n < bent and t > 150), 0.02)) for n in range(8)
        ]

    assert Run(scene, range(200)).diagnoses == diagnoses


def test_the_receivers_own_flag_covers_every_signal_and_the_position():
    def scene(t):
        epoch = with_readings(clean(t), t, spoofing=50 <= t < 100)
        epoch[0].position = Fix(1.0, 2.0, 0.0, 12.0)
        return epoch

    run = Run(scene, range(150))
    assert run.at(60) == ("degraded", "spoofing", ["spoofing_flag"])
    assert run.states(60, 100) == {"alarm"}
    positions = {event.t: event for event in run.events if event.kind == "position"}
    assert (positions[60].state, positions[60].reason) == ("alarm", "spoofing")
    assert positions[40].state == positions[149].state == "ok"


def travelling(metres_north):
    return lambda t: with_readings(
        clean(t, ["G1C"]), t, latitude=metres_north(t) / 111_195, longitude=9.0
    )


def test_a_jump_of_the_fix_is_spoofing_until_it_is_back():
    run = Run(travelling(lambda t: 1e6 * (100 <= t < 300)))
    assert run.at(110) == run.at(299) == ("degraded", "spoofing", ["position_jump"])
    assert run.at(320) == NORMAL


@pytest.mark.parametrize(
    ("metres_north", "times"),
    [
        (lambda t: 250 * t, range(0, 3000, 30)),  # an aircraft
        (lambda t: 30 * t, [*range(100), *range(400, 500)]),  # a tunnel
        (lambda t: 240 * (60 if 60 < t < 66 else t), range(100)),  # a stale fix
        (lambda t: 0.0, [*range(60), *range(86_460, 86_478), *range(78, 100)]),  # a wrong date
        (lambda t: 5e4 * (t < 10), range(100)),  # a cold start
        (lambda t: 5e4 * (t == 60), range(100)),  # one wild fix
    ],
)
def test_these_are_no_jump(metres_north, times):
    assert not Run(travelling(metres_north), times).diagnoses


@pytest.mark.parametrize(("is_fixed", "evidence"), [(True, ["antenna_moved"]), (False, None)])
def test_a_slow_pull_shows_on_an_antenna_that_is_said_to_be_fixed(is_fixed, evidence):
    run = Run(travelling(lambda t: 0.5 * max(t - 100, 0)), fixed_antenna=is_fixed)
    assert (run.at(180)[2], run.at(230)[2], run.at(399)[2]) == (None, evidence, evidence)


def test_one_poor_fix_does_not_become_a_fixed_antennas_home():
    for poor in range(30, 36):
        scene = travelling(lambda t, poor=poor: 70.0 * (t == poor))
        assert not Run(scene, range(60), fixed_antenna=True).findings


@pytest.mark.parametrize(("back", "evidence"), [(3600, ["time_jump"]), (18, None)])
def test_time_that_runs_back_between_fixes_is_spoofing_but_for_leap_seconds(back, evidence):
    run = Run(travelling(lambda t: 0.0), [*range(9000, 9100), *range(9100 - back, 9130 - back)])
    assert run.engine.status(1.0)[0].evidence == evidence


def test_a_step_back_in_time_makes_no_silence_of_the_step_after_it():
    run = Run(clean, [*range(90_000, 90_020), *range(20), *range(40_000, 40_020)])
    assert not run.findings
