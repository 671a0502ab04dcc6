"""Simulated jammers, and losses that are none."""

import math

import pytest

from monitor import Engine, Readings, Sample
from tests.detect.skies import KINDS, Run, clean, of, with_readings, without

NORMAL = "normal", None, None


def is_on(t):
    return 100 <= t < 900


def vanished(*kinds):
    return lambda t: without(clean(t), *kinds) if is_on(t) else clean(t)


def fallen(*kinds):
    def scene(t):
        epoch = clean(t)
        for sample in of(epoch, *kinds):
            sample.cn0 -= 15 * is_on(t)
        return epoch

    return scene


@pytest.mark.parametrize("loss", [vanished, fallen])
def test_a_band_that_is_lost_beside_an_untouched_one_is_jamming_however_long(loss):
    run = Run(loss("G1C", "E1X"), range(950))
    assert run.at(99) == run.at(949) == NORMAL
    for condition, diagnosis, evidence in run.at(115), run.at(899):
        assert (condition, diagnosis) == ("degraded", "jamming")
        assert "band_lost" in evidence
    assert run.states(50, 950, "G5Q") == {"ok"}


@pytest.mark.parametrize(
    ("scene", "evidence"),
    [
        (vanished("R1C"), "system_lost"),
        (fallen(*KINDS), "signals_fallen"),
        (lambda t: clean(t)[:: 3 if is_on(t) else 1], "signals_lost"),
    ],
)
def test_other_losses_degrade_the_receiver_with_no_diagnosis(scene, evidence):
    run = Run(scene, range(130))
    assert run.at(120)[0] == "degraded"
    assert evidence in run.at(120)[2]
    assert not run.diagnoses


@pytest.mark.parametrize("loss", [vanished, fallen])
@pytest.mark.parametrize(
    ("quiet", "jammed", "evidence"),
    [
        ({"agc": {"L1": 7020}}, {"agc": {"L1": 4200}}, "agc"),
        ({"agc": {"L1": -59.0}}, {"agc": {"L1": -70.0}}, "agc"),
        ({"jamming": False}, {"jamming": True}, "jamming_flag"),
    ],
)
def test_a_loss_beside_more_power_is_jamming(loss, quiet, jammed, evidence):
    signals = loss(*KINDS)
    run = Run(lambda t: with_readings(signals(t), t, **jammed if is_on(t) else quiet), range(950))
    condition, diagnosis, found = run.at(120)
    assert (condition, diagnosis) == ("silent" if loss is vanished else "degraded", "jamming")
    assert evidence in found
    assert run.at(899)[1] == "jamming"
    assert run.at(949) == NORMAL


@pytest.mark.parametrize("loss", [vanished, fallen])
def test_a_tunnel_leaves_the_gain_alone_and_an_old_flag_says_nothing(loss):
    def scene(t):
        return with_readings(loss(*KINDS)(t), t, agc={"L1": 4212 + 351 * (t < 90)}, jamming=True)

    run = Run(scene, range(150))
    assert run.at(149)[0] != "normal"
    assert not run.diagnoses


def test_readings_that_come_now_and_then_serve_in_between():
    def scene(t):
        epoch = fallen(*KINDS)(t)
        return epoch if t % 10 else with_readings(epoch, t, agc={"L1": 5000 - 2000 * is_on(t)})

    assert Run(scene, range(120)).at(119)[1] == "jamming"


def test_a_fall_of_codeless_tracking_alone_is_no_lost_band():
    def scene(t):
        epoch = clean(t, ["G1C", "G2W", "E1X"])
        for sample in of(epoch, "G2W"):
            sample.cn0 -= 9 * is_on(t)
        return epoch

    assert not Run(scene, range(130)).findings


def test_more_power_alone_is_told_and_changes_no_condition():
    run = Run(lambda t: with_readings(clean(t), t, agc={"L1": 5000 - 2000 * is_on(t)}), range(150))
    assert run.at(149) == ("normal", None, ["agc"])


def test_satellites_that_set_one_by_one_are_no_loss():
    assert not Run(lambda t: clean(t)[t // 600 :], range(0, 18_000, 30)).findings


@pytest.mark.parametrize("kinds", [("G1C", "E1X"), KINDS])
def test_what_a_reader_skipped_is_no_loss_and_no_silence(kinds):
    def scene(t):
        epoch = without(clean(t), *kinds) if 100 <= t < 150 else clean(t)
        return epoch and with_readings(epoch, t, unread=100 <= t <= 150)

    assert not Run(scene, range(200)).findings


@pytest.mark.parametrize("burst", [5, 20])
def test_a_source_that_sends_each_channel_in_bursts_loses_nothing(burst):
    def scene(start):
        samples = [sample for t in range(start, start + burst) for sample in clean(t)]
        return sorted(samples, key=lambda sample: sample.channel)

    assert not Run(scene, range(0, 300, burst)).findings


@pytest.mark.parametrize(
    "readings",
    [Readings(agc={"L1": math.nan}), Readings(latitude=91.0), Readings(agc={"L1": "x"}), "jammed"],
)
def test_impossible_readings_are_refused(readings):
    engine = Engine()
    engine.update(Sample(0.0, "G01-1C", cn0=45.0, readings=readings))
    assert engine.rejected == {"invalid_sample": 1}


def test_a_sky_that_thins_to_another_signal_each_epoch_is_lost():
    run = Run(lambda t: [clean(t)[t % 36]] if is_on(t) else clean(t), range(200))
    assert all("signals_lost" in run.at(t)[2] for t in range(112, 200))
