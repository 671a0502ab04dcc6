"""Gaps, late samples, clock resets and silence."""

import numpy as np
import pytest

from monitor import Config, Sample, Settings
from monitor.detect.timing import Moment
from tests.detect.support import PAPER, Bench, verdicts


def run(times, **settings):
    bench = Bench(**PAPER, **settings)
    for t in times:
        bench.at(t)
    return bench


@pytest.mark.parametrize("interval", [0.02, 1, 30])
@pytest.mark.parametrize(
    ("lost", "unvouched"), [(1, 0), (2, 1), (5, 1), (8, 5), (100, 5)], ids=lambda count: count
)
def test_lost_samples_withhold_ok_only_while_the_window_is_spread_thin(interval, lost, unvouched):
    bench = run(interval * step for step in [*range(25), *range(25 + lost, 35 + lost)])
    if interval * lost < 600:
        assert verdicts(bench.points[24:32]) == ["ok"] + ["gap"] * unvouched + ["ok"] * (
            7 - unvouched
        )
    else:
        assert verdicts(bench.points[24:32]) == ["ok"] + ["warming_up"] * 6 + ["ok"]


@pytest.mark.parametrize("size", [2, 4, 8])
def test_bursts_are_a_habit_and_a_lost_burst_is_a_gap(size):
    bursts = [*range(20), 23]
    bench = run(burst * size + place / 100 for burst in bursts for place in range(size))
    assert set(verdicts(bench.points[5 * size : -size])) == {"ok"}
    assert verdicts(bench.points)[-size] == "gap"


def test_a_threat_alarms_however_ragged_its_samples_and_stays_one_alarm():
    bench = run(range(20))
    for t in np.cumsum(np.random.default_rng(0).choice([1, 2, 5, 40], 60)):
        bench.at(19 + t, 0.3)
    assert set(verdicts(bench.points[20:])) == {"alarm"}


def test_jitter_is_no_gap():
    times = np.arange(3000) + np.random.default_rng(0).uniform(-0.2, 0.2, 3000)
    assert set(verdicts(run(times).points[20:])) == {"ok"}


def test_no_window_spans_a_gap_that_came_before_the_interval_was_known():
    bench = run([0, *range(50, 60)])
    assert verdicts(bench.points).index("ok") >= 6


@pytest.mark.parametrize("interval", [0.1, 1 / 3, 5])
def test_a_new_sampling_rate_is_followed(interval):
    times = [*range(30), *(29 + interval * step for step in range(1, 40))]
    bench = run([*times, times[-1] + 3 * interval])
    assert verdicts(bench.points[-2:]) == ["ok", "gap"]


def test_a_stated_interval_is_not_relearned():
    assert "ok" not in verdicts(run(range(0, 200, 5), interval=1.0).points)


def test_duplicate_and_late_samples_are_dropped_and_counted():
    bench = run([*range(40), 39, 36, 37, 38, 2, 40])
    assert bench.engine.rejected == {"duplicate": 1, "late": 4}
    assert (bench.engine.accepted, bench.changes) == (41, [(0, "warming_up"), (5, "ok")])


def test_a_week_rollover_costs_two_samples_and_a_window():
    bench = run([*range(604_780, 604_800), *range(10)])
    assert bench.changes[2:] == [(2, "time_reset"), (7, "ok")]


@pytest.mark.parametrize("absurd", [1e18, 1.7e308, -1e18])
@pytest.mark.parametrize("place", [0, 1, 20])
def test_one_absurd_timestamp_locks_nothing_out(absurd, place):
    times = list(range(40))
    times.insert(place, absurd)
    bench = run(times)
    assert bench.engine.accepted >= 38
    assert set(verdicts(bench.points[place + 10 :])) == {"ok"}


def live(count, interval=1.0, **fields):
    bench = Bench(**PAPER)
    for step in range(count):
        bench.at(step * interval, now=100 + step * interval, **fields)
    return bench, 100 + (count - 1) * interval


@pytest.mark.parametrize("interval", [0.2, 1, 30])
def test_silence_is_stale_within_three_intervals_and_later_forgotten(interval):
    bench, last = live(10, interval)
    assert bench.engine.expire(last + 2 * interval) == []
    (event,) = bench.engine.expire(last + 2.9 * interval)
    assert (event.state, event.reason) == ("unmonitored", "stale")
    assert bench.engine.status(1)[0].channels["G01"].reason == "stale"
    assert bench.engine.expire(last + 3 * interval + 601) == []
    assert len(bench.engine) == 0


def test_a_source_that_buffers_gets_that_much_longer():
    bench, last = live(10, buffering=2.0)
    assert bench.engine.expire(last + 4) == []
    assert bench.engine.expire(last + 4.9)[0].reason == "stale"


def test_after_silence_ok_takes_a_whole_fresh_window():
    bench, last = live(10)
    bench.engine.expire(last + 5)
    bench.t += 5
    assert verdicts(bench.feed([0.1] * 7, now=last + 6)) == ["stale"] * 5 + ["ok"] * 2


def test_samples_that_waited_too_long_raise_alarms_but_are_never_ok():
    bench = run(range(10))
    assert verdicts(bench.feed([0.1] * 8, age=5)) == ["stale"] * 8
    assert verdicts(bench.feed([0.1] * 6)) == ["stale"] * 5 + ["ok"]
    assert verdicts(bench.feed([0.5], age=5)) == ["alarm"]


def test_a_gap_in_old_samples_does_not_make_them_fresh():
    bench, _ = live(10)
    bench.t += 5
    assert "ok" not in verdicts(bench.feed([0.1] * 10, age=5) + bench.feed([0.1] * 5))


def test_a_source_that_stamps_milliseconds_is_stale_soon_after_its_death():
    bench = Bench(**PAPER)
    for step in range(40):
        bench.at(100 * step, now=step / 10)
    assert bench.engine.expire(3.9 + 2) == []
    assert bench.engine.expire(3.9 + 3)[0].reason == "stale"


def paced(bench, times, arrivals, channel="G01"):
    start = len(bench.points)
    for t, now in zip(times, arrivals, strict=False):
        bench.at(t, now=now, channel=channel)
    return verdicts(bench.points[start:])


def test_a_source_that_kept_to_the_clock_is_stale_for_as_long_as_it_is_behind():
    bench, _ = live(20)
    assert set(paced(bench, range(20, 60), range(128, 168))) == {"stale"}
    assert set(paced(bench, range(60, 80), range(168, 188), "G02")) == {"stale"}
    assert paced(bench, range(88, 98), range(188, 198))[-1] == "ok"


@pytest.mark.parametrize("frozen", [3, 20, 300])
def test_a_channel_is_ok_again_one_window_after_the_daemon_was_frozen(frozen):
    bench = Bench(**PAPER)
    assert paced(bench, range(40), range(40))[-1] == "ok"
    # All that waited is read at once, and is dated by the oldest.
    woke = 39 + frozen
    assert set(verdicts(bench.feed([0.1] * frozen, now=woke, age=frozen))) == {"stale"}
    later = range(woke + 1, woke + 21)
    assert paced(bench, later, later) == ["stale"] * 5 + ["ok"] * 15


def test_a_source_stays_behind_through_a_reload_and_a_stall_in_which_it_is_forgotten():
    bench, _ = live(20)
    bench.engine.reconfigure(Config(detector=Settings(**PAPER, hold=1)))
    assert set(paced(bench, range(20, 40), range(240, 260))) == {"stale"}
    for now in (300.0, 1000.0):
        bench.engine.expire(now)
    assert len(bench.engine) == 0
    assert set(paced(bench, range(40, 60), range(1000, 1020))) == {"stale"}


@pytest.mark.parametrize("speed", [0.8, 1, 20])
def test_a_recording_at_any_steady_pace_is_not_behind(speed):
    times = 1e9 + np.arange(300)
    assert set(paced(Bench(**PAPER), times, np.arange(300) / speed)[5:]) == {"ok"}


def test_a_clock_that_starts_again_is_not_behind():
    bench, _ = live(40)
    assert paced(bench, range(-500, -480), range(140, 160))[-1] == "ok"


def test_a_sample_from_before_the_earliest_time_alarms_but_is_never_ok():
    bench = Bench(**PAPER)
    for t, value in enumerate([0.1] * 10 + [0.5]):
        bench.engine.judge([Sample(t, "G01", sam=value)], Moment(earliest=t + 1))
    assert verdicts(bench.points) == ["stale"] * 10 + ["alarm"]


def test_a_disputed_channel_is_not_ok_until_a_window_has_come_after_the_dispute():
    bench, _ = live(10)
    burst = [Sample(t, "G01", sam=0.1) for t in range(10, 30)]
    (event,) = bench.engine.judge(burst, Moment(), disputed=[("default", "G01")])
    bench.t = 29
    assert event.reason == "conflict"
    assert verdicts(bench.points[10:] + bench.feed([0.1] * 6)) == ["conflict"] * 25 + ["ok"]


def test_a_sample_from_after_the_latest_time_is_never_ok():
    bench = Bench(**PAPER)
    for t in range(10):
        bench.engine.judge([Sample(t, "G01", sam=0.1)], Moment(latest=t - 1))
    assert verdicts(bench.points) == ["stale"] * 10


@pytest.mark.parametrize("pace", [0.3, 0.8, 0.95, 1, 20])
def test_a_source_that_starts_at_the_wall_clock_may_not_fall_behind(pace):
    bench = Bench(**PAPER)
    for now in range(200):
        sample = Sample(1.8e9 + pace * now, f"G0{now // 150}", sam=0.1)
        bench.engine.judge([sample], Moment(now, unix_time=1.8e9 + now))
    assert set(verdicts(bench.points[160:])) == {"stale" if pace < 1 else "ok"}


def test_a_new_channel_is_as_late_as_the_latest_though_the_first_has_long_set():
    bench, _ = live(20)
    paced(bench, range(20, 200), range(120, 300), "G02")
    paced(bench, range(200, 210), range(310, 320), "G02")
    assert set(paced(bench, range(210, 240), range(320, 350), "G03")) == {"stale"}
