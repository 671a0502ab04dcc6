"""The state that the engine gives a position, on a clock that the test turns."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from monitor import Config, Engine, Fix, Sample, Settings
from monitor.detect.timing import Moment
from monitor.wire.codec import decode
from monitor.wire.refusals import RefusedInput
from tests.positions import epoch, fix

OK, ALARM = ("ok", None), ("alarm", None)
STALE, CONFLICT = ("unmonitored", "stale"), ("unmonitored", "conflict")
GOOD = Fix(35.5, 139.25, 40.0, 10.0, 9)


def states(events):
    return [(event.state, event.reason) for event in events if event.kind == "position"]


def judge(engine, sent, now=None, disputed=(), **moment):
    """By default the samples come just when their `t` says."""
    samples = decode(json.dumps(sent).encode(), RefusedInput())
    assert len(samples) == len(sent)
    now = sent[0]["t"] if now is None else now
    return states(engine.judge(samples, Moment(now, **moment), disputed))


def running(epochs=10, step=1, **settings):
    engine = Engine(Config(detector=Settings(**settings)))
    for n in range(epochs):
        assert judge(engine, epoch(n * step, fix())) == [OK]
    return engine


@pytest.mark.parametrize(
    ("position", "state"),
    [
        (fix(50.0), OK),
        (fix(50.1), ALARM),
        (fix(latitude=0, longitude=0), OK),
        (fix(None), ("unmonitored", "unchecked")),
        ({}, ("unmonitored", "no_fix")),
        ({"latitude": 1, "protection_level": 1}, ("unmonitored", "no_fix")),
    ],
)
def test_the_level_against_the_limit_gives_the_state(position, state):
    engine = running()
    assert judge(engine, epoch(10, position)) == states(engine.positions()) == [state]


def test_a_position_that_waited_is_stale_but_can_still_alarm():
    assert judge(running(), epoch(10, fix()), age=3.0) == [STALE]
    assert judge(running(), epoch(10, fix(99.0)), age=3.0) == [ALARM]


@pytest.mark.parametrize("channels", [["G01-1C"], ["E11-1X"]])
def test_a_source_that_falls_behind_is_stale_whichever_channel_carries_it(channels):
    assert judge(running(20), epoch(20, fix(), channels), now=25.0) == [STALE]


def test_a_position_lapses_once_though_samples_go_on():
    engine, lapses = running(), {}
    for t in range(10, 20):
        judge(engine, epoch(t, None))
        lapses[t] = states(engine.tend(t))
    assert {t: found for t, found in lapses.items() if found} == {12: [STALE]}
    (standing,) = engine.positions()
    assert (standing.t, standing.latitude, standing.protection_level) == (9, None, None)
    assert judge(engine, epoch(20, fix())) == [OK]


def test_at_30_s_a_position_stands_from_one_epoch_to_the_next():
    engine = running(step=30)
    assert not states(engine.tend(270 + 74))
    assert states(engine.tend(270 + 76)) == [STALE]


def test_a_stated_interval_holds_from_the_first_position():
    assert not states(running(1, interval=30.0).tend(74))


def test_one_long_step_does_not_pass_for_the_interval():
    assert states(running(2, step=500).tend(503)) == [STALE]


def test_a_rare_position_does_not_outlast_the_samples_that_bring_it():
    engine = Engine()
    for t in range(151):
        judge(engine, epoch(t, None if t % 30 else fix()))
    assert states(engine.positions()) == [OK]
    assert states(engine.tend(153)) == [STALE]


def test_a_repeated_or_earlier_position_changes_nothing():
    engine = running()
    assert judge(engine, epoch(10, fix(99.0))) == [ALARM]
    for t, channel in (10, "E11-1X"), (8, "E12-1X"), (10, "G01-1C"):
        assert not judge(engine, epoch(t, fix(), [channel]), now=10.0)
    assert states(engine.positions()) == [ALARM]


def test_a_clock_that_is_reset_is_said_to_be_and_then_followed():
    engine = running(25)
    found = [judge(engine, epoch(t, fix()), now=25.0 + t) for t in range(9)]
    assert found == [[], [], *[[("unmonitored", "time_reset")]] * 5, [OK], [OK]]


def test_a_conflict_on_any_channel_takes_the_position_back_at_once_and_for_a_window():
    engine, name = running(), ("default", "G02-1C")
    assert judge(engine, epoch(9, None, name[1:]), disputed=[name]) == [CONFLICT]
    found = [judge(engine, epoch(t, fix())) for t in range(10, 17)]
    assert found == [[CONFLICT]] * 6 + [[OK]]


def test_a_conflict_covers_its_whole_batch_and_no_other_receiver():
    sent = [sample for t in range(20) for sample in epoch(t, fix())]
    assert judge(Engine(), sent, disputed=[("default", "G02-1C")]) == [CONFLICT] * 20
    assert judge(Engine(), sent, disputed=[("other", "G02-1C")]) == [OK] * 20


def test_new_settings_take_back_what_the_old_allowed():
    engine = running(step=30)
    assert not engine.apply_settings(Config())
    assert states(engine.apply_settings(Config(detector=Settings(alert_limit=5.0)))) == [STALE]
    assert states(engine.positions()) == [STALE]
    assert judge(engine, epoch(300, fix())) == [ALARM]


def test_released_calls_give_no_position_events():
    engine = Engine()
    events = engine.update(Sample(0, "G01-1C", cn0=45, position=GOOD))
    assert states(engine.positions()) == [OK]
    events += engine.expire(9.0) + engine.update(Sample(9, "G01-1C", cn0=45, position=GOOD), 9.0)
    events += engine.reconfigure(Config(detector=Settings(m=5)))
    assert {event.kind for event in events} <= {"alarm", "bounds"}


BAD_FIXES = [
    *({"latitude": value} for value in (91.0, math.nan, "north")),
    *({"longitude": value} for value in (-181.0, math.inf)),
    *({"protection_level": value} for value in (0.0, -1.0, math.nan, math.inf, 10**400)),
    *({"satellites": value} for value in (-1, math.nan, math.inf)),
    {"height": math.nan},
]


@pytest.mark.parametrize(
    "fields",
    [
        *({"position": replace(GOOD, **bad)} for bad in BAD_FIXES),
        *({"position": value} for value in (fix(), (35.5, 139.25), "here", False)),
        *({"residual": value} for value in (math.nan, -math.inf, "far", [1.0])),
        *({"residual_sigma": value} for value in (math.nan, math.inf, -1.0)),
    ],
    ids=lambda fields: str(fields)[:90],
)
def test_a_bad_value_is_counted_and_costs_its_own_sample_alone(fields):
    engine, good = Engine(), Sample(0, "G01-1C", cn0=45, residual=0.5, position=GOOD)
    engine.update_many([replace(good, **fields), Sample(0, "G02-1C", cn0=45)])
    assert (engine.accepted, engine.rejected.total(), engine.positions()) == (1, 1, [])


def test_a_fix_may_hold_numpy_s_numbers():
    engine, position = Engine(), Fix(*np.float32([35.5, 139.25, 40, 10]), np.int64(9))
    engine.update(Sample(0, "G01-1C", cn0=45, position=position))
    assert json.loads(engine.positions()[0].to_json()).items() >= (fix() | {"state": "ok"}).items()
