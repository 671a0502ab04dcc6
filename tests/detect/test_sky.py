"""C/N0 and divergence against the receiver's sky, on simulated signals."""

import numpy as np
import pytest

from monitor import Config, Engine, Sample, Settings
from monitor.config.nominal import SavedSky
from monitor.detect.timing import Moment
from monitor.models.sky import OpenSky
from tests.detect.support import Bench, Crowd, noise, verdicts

NAMES = [f"{system}{number:02}-1C" for system in "GR" for number in range(1, 5)]
ELEVATIONS = np.array([80, 60, 45, 20, 70, 55, 35, 12.0])
# Not the model's own curve: a patch antenna, which loses less toward the horizon.
OPEN_SKY = 48 - 9 * np.cos(np.radians(ELEVATIONS)) ** 2


class Receiver(Crowd):
    """Eight signals in open sky, with or without angles and ranges."""

    def __init__(self, angles=False, ranges=False, code_noise=0.1, **options):
        super().__init__(names=NAMES, **options)
        self._rng, self._angles, self._code_noise = (
            np.random.default_rng(1),
            angles,
            code_noise * ranges,
        )

    def run(self, seconds, change=0.0, scatter=0.4, code=0.0):
        shape = seconds, len(NAMES)
        columns = {"cn0": OPEN_SKY + change + self._rng.normal(0, scatter, shape)}
        if self._angles:
            columns["elevation"] = ELEVATIONS
        if self._code_noise:
            columns["divergence"] = (self._code_noise + code) * self._rng.standard_normal(shape)
        return self.feed(**columns)

    def alarms(self):
        return [event for event in self.events if event.kind == "alarm" and event.state == "alarm"]


def only(place, size):
    return size * (np.arange(len(NAMES)) == place)


def all_are(states, *wanted):
    return set(states.flat) <= set(wanted)


ANY_INPUT = pytest.mark.parametrize(
    "given", [{}, {"angles": True}, {"ranges": True}, {"angles": True, "ranges": True}], ids=str
)


@pytest.mark.parametrize("given", [{"angles": True}, {"ranges": True}], ids=str)
def test_a_signal_is_judged_from_its_first_window(given):
    assert all_are(Receiver(**given).run(30)[5:], "ok")


@ANY_INPUT
def test_a_steady_signal_narrows_its_model_to_a_drop_of_8_decibels(given):
    receiver = Receiver(**given)
    assert all_are(receiver.run(120)[40:], "ok")
    model = receiver.bounds[1].model
    assert model.mu1 - model.mu0 == pytest.approx(-8)
    states = receiver.run(6, only(1, -8))
    assert list(states[-1]) == ["ok", "alarm", *["ok"] * 6]
    assert receiver.alarms()[0].cause == ["cn0"]


def test_a_signal_that_is_blocked_from_its_first_sample_is_never_ok():
    states = Receiver(angles=True).run(200, only(1, -15) + only(5, -25))
    assert all_are(states[5:, 1], "weak", "alarm")
    assert all_are(states[5:, 5], "alarm")
    assert all_are(states[5:, [0, 2, 3, 4, 6, 7]], "ok")


def test_with_neither_angles_nor_ranges_a_weak_steady_signal_may_just_be_low():
    assert all_are(Receiver().run(100, only(1, -15))[40:], "ok")


def test_each_kind_of_signal_has_its_own_level_and_codeless_tracking_its_own_curve():
    elevations = np.array([80, 50, 15.0] * 3)
    names = [f"G0{n}-{code}" for code in ("1C", "5Q", "2P") for n in range(3)]
    levels = np.array([50, 48, 39, 42, 40, 31, 52, 47, 22])
    states = Crowd(names=names).feed(
        cn0=levels + noise((60, 9), mean=0, sigma=0.3), elevation=elevations
    )
    assert all_are(states[5:], "ok")


def test_code_that_leaves_its_carrier_alarms_and_names_its_cause():
    receiver = Receiver(angles=True, ranges=True)
    receiver.run(30)
    assert list(receiver.run(6, code=only(2, 15))[-1]) == ["ok", "ok", "alarm", *["ok"] * 5]
    (event,) = receiver.alarms()
    assert (event.metric, event.cause) == ("cn0", ["divergence"])
    assert all_are(receiver.run(40)[-1], "ok")


def test_an_alarm_lasts_while_the_signal_stays_weak():
    receiver = Receiver(angles=True, ranges=True)
    receiver.run(20, only(3, -16), code=only(3, 15))
    assert all_are(receiver.run(100, only(3, -16))[:, 3], "alarm")
    assert receiver.run(30)[-1, 3] == "ok"
    assert len(receiver.alarms()) == 1


@pytest.mark.parametrize(("interval", "code_noise"), [(1, 4.0), (30, 2.0)])
def test_a_noisy_code_or_a_long_step_is_the_receivers_own_and_no_alarm(interval, code_noise):
    states = Receiver(angles=True, ranges=True, code_noise=code_noise, interval=interval).run(300)
    assert "alarm" not in states
    assert np.mean(states[5:, [0, 1, 2, 4, 5]] == "ok") > 0.9


def steady_signals(names, code_noises, seconds=200):
    crowd, rng, shape = Crowd(names=names), np.random.default_rng(2), (seconds, len(names))
    columns = {"cn0": rng.normal(46, 0.4, shape), "elevation": 60.0}
    return crowd, crowd.feed(**columns, divergence=rng.normal(0, code_noises, shape))


def test_each_kind_of_signal_has_its_own_code_noise_and_saves_it():
    names = [f"G{number:02}-1C" for number in range(1, 17)] + NAMES[4:]
    crowd, states = steady_signals(names, [0.1] * 16 + [3.0] * 4)
    assert "alarm" not in states[20:]
    (saved,) = (each for each in crowd.engine.export() if isinstance(each, SavedSky))
    assert saved.code_noises == pytest.approx({"G1C": 0.068, "R1C": 2.2}, rel=0.15)
    sky = OpenSky()
    sky.restore(saved)
    assert sky.kind("R1C").code_noise.metres == saved.code_noises["R1C"]
    sky.restore(saved.model_copy(update={"code_noises": None}))
    assert sky.kind("R1C").code_noise.metres == saved.code_noise


@pytest.mark.parametrize("others", [0, 2])
def test_a_reflection_from_the_start_does_not_pass_for_the_noise_of_its_kind(others):
    _, states = steady_signals(NAMES[: 5 + others], only(4, 20)[: 5 + others] + 0.1)
    assert all_are(states[20:, 4], "alarm")


def test_a_stated_metric_is_that_one_test_alone():
    receiver = Receiver(angles=True, ranges=True, settings=Settings(metric="cn0"))
    receiver.run(60)
    assert "alarm" not in receiver.run(20, code=only(2, 15))
    assert receiver.bounds[2].others is None


def test_noise_raises_the_default_threat_and_the_bounds_say_so():
    receiver = Receiver()
    assert all_are(receiver.run(400, scatter=2.0)[60:], "ok")
    bounds = receiver.bounds[0]
    assert (bounds.default_shift, bounds.model.mu0 - bounds.model.mu1 > 9) == (8, True)
    assert all_are(receiver.run(6, -15, scatter=2.0)[-1], "alarm")


def test_a_stated_drop_never_grows():
    receiver = Receiver(settings=Settings(shift=4.0))
    assert all_are(receiver.run(200, scatter=2.0)[60:], "insensitive")
    assert receiver.bounds[0].model.mu1 - receiver.bounds[0].model.mu0 == pytest.approx(-4)


@ANY_INPUT
def test_a_common_fall_is_one_event_is_never_learned_and_ends(given):
    receiver = Receiver(**given)
    receiver.run(100)
    assert all_are(receiver.run(900, -20)[3:], "alarm")
    assert all_are(receiver.run(60, np.resize([-3, 3], 8))[40:], "ok")
    assert [condition for _, condition in receiver.conditions] == ["degraded", "normal"]
    assert len(receiver.alarms()) == len(NAMES)


def test_a_signal_that_rises_during_a_common_fall_is_not_ok():
    receiver, absent = Receiver(), only(0, 1) > 0
    receiver.run(100, np.where(absent, np.nan, 0))
    receiver.run(20, np.where(absent, np.nan, -20))
    assert "ok" not in receiver.run(100, -20)


@pytest.mark.parametrize("interval", [0.2, 1])
def test_a_slow_fall_is_not_followed(interval):
    receiver = Receiver(interval=interval)
    receiver.run(round(200 / interval))
    fall = np.linspace(0, -20, round(180 / interval))
    assert "ok" not in receiver.run(len(fall), fall[:, None])[fall < -12]


@ANY_INPUT
def test_the_end_of_jamming_that_was_there_from_the_start_is_no_alarm(given):
    receiver = Receiver(**given)
    receiver.run(100, -20)
    states = receiver.run(300)
    assert "alarm" not in states
    assert all_are(states[20:], "ok")


@pytest.mark.parametrize("seconds", [30, 600])
def test_a_rise_is_learned_only_if_it_lasts(seconds):
    receiver = Receiver()
    receiver.run(200)
    assert all_are(receiver.run(seconds, only(0, 7)), "ok")
    assert receiver.run(20)[-1, 0] == ("ok" if seconds == 30 else "alarm")


def test_a_blackout_in_a_recording_is_one_event_and_ok_returns():
    receiver = Receiver()
    receiver.run(100)
    receiver.t += 60
    assert all_are(receiver.run(10)[5:], "ok")
    assert receiver.conditions == [(99, "silent"), (160, "normal")]


def test_a_blackout_is_one_event_while_it_lasts():
    engine = Engine()
    for t in range(10):
        engine.update_many((Sample(t, name, cn0=44.0) for name in NAMES), now=t)
    assert [event.kind for event in engine.tend(13.0)] == ["alarm"] * 8 + ["receiver"]
    assert engine.tend(14.0) == []
    assert engine.status(1)[0].condition == "silent"
    events = []
    for t in range(70, 77):
        # The first to be heard again has no C/N0, and so no part in the receiver's epochs.
        samples = [Sample(t, "other", sam=0.1), *(Sample(t, name, cn0=44.0) for name in NAMES)]
        events += engine.judge(samples, Moment(t))
    assert [(e.t, e.condition) for e in events if e.kind == "receiver"] == [(70, "normal")]
    assert engine.status(1)[0].condition == "normal"


def test_the_sky_survives_a_restart_during_a_common_fall():
    before = Receiver(angles=True)
    before.run(20)
    before.run(20, -25)
    after = Receiver(angles=True, config=Config().knowing(list(before.engine.export())))
    after.t = 5000.0
    assert "ok" not in after.run(100, -25)
    assert all_are(after.run(40)[-1], "ok")


def test_relearning_takes_a_lasting_fall_as_the_new_sky():
    receiver = Receiver(angles=True, settings=Settings(relearn_after=60.0))
    receiver.run(100)
    assert all_are(receiver.run(150, -25)[-1], "ok")


def test_whole_decibels_may_rest_but_not_for_ever():
    bench = Bench()
    assert set(verdicts(bench.feed([45] * 150 + [44] * 250, metric="cn0"))[40:]) == {"ok"}
    assert verdicts(bench.feed([44] * 60, metric="cn0"))[-1] == "model_mismatch"


def test_range_sigma_grows_with_what_makes_ranges_bad_in_any_state():
    receiver = Receiver(angles=True, ranges=True)

    def sigmas():
        return np.array(
            [each.range_sigma for each in receiver.engine.status(1)[0].channels.values()]
        )

    receiver.run(1)
    assert all(sigmas() > 0)
    receiver.run(60)
    clean = sigmas()
    assert clean[0] < clean[2] < clean[3] < 15
    receiver.run(30, only(0, -20), code=only(1, 10))
    assert all(sigmas()[:2] > 4 * clean[:2])


def test_code_that_diverges_on_every_signal_is_never_learned():
    receiver = Receiver(angles=True, ranges=True)
    receiver.run(100)
    assert "ok" not in receiver.run(400, code=10)[6:]


def test_a_fall_over_half_an_hour_is_not_followed_all_the_way():
    receiver, fall = Receiver(angles=True, interval=5), np.linspace(0, -25, 360)
    receiver.run(50)
    assert "ok" not in receiver.run(len(fall), fall[:, None])[fall < -20][:, ELEVATIONS > 30]


def test_the_sky_outlasts_a_blackout_in_which_its_channels_are_forgotten():
    receiver = Receiver(angles=True)
    receiver.run(50)
    for now in (10.0, 1000.0):
        receiver.engine.expire(now)
    assert len(receiver.engine) == 0
    receiver.t += 1000
    assert "ok" not in receiver.run(100, -20)


def test_one_channels_reset_does_not_make_a_common_fall_normal():
    receiver = Receiver(angles=True)
    receiver.run(50)
    receiver.run(20, -25)
    receiver.engine.update(Sample(receiver.t - 0.5, NAMES[0], cn0=23.0, reset=True))
    assert "ok" not in receiver.run(60, -25)


def test_absurd_strengths_on_one_channel_cost_the_others_nothing():
    receiver = Receiver(angles=True)
    receiver.run(50)
    receiver.run(10, only(0, 200))
    assert all_are(receiver.run(50)[:, 1:], "ok")


def test_an_elevation_that_flickers_does_not_wear_an_alarm_away():
    crowd, angles = Crowd(), 30.0 + np.arange(300)[:, None] % 2
    crowd.feed(cn0=noise((300, 1), mean=44, sigma=0.4), elevation=angles)
    assert all_are(crowd.feed(cn0=noise((300, 1), 1, 32, 0.4), elevation=angles)[3:], "alarm")


def test_a_slow_receiver_is_not_called_silent_while_its_interval_is_unknown():
    engine, events = Engine(), []
    for t in range(0, 300, 30):
        events += engine.judge([Sample(t, name, cn0=44.0) for name in NAMES], Moment(t))
        events += engine.tend(t + 29)
    assert "receiver" not in {event.kind for event in events}
