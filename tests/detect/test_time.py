"""Gaps, late samples, clock resets and silence."""

import numpy as np
import pytest

from tests.detect.support import PAPER, Bench, verdicts


def run(times, **settings):
    bench = Bench(**PAPER, **settings)
    for t in times:
        bench.at(t)
    return bench


@pytest.mark.parametrize("interval", [0.02, 1, 30])
def test_one_lost_sample_refills_the_window(interval):
    bench = run(interval * step for step in range(40) if step != 25)
    assert verdicts(bench.points[24:32]) == ["ok"] + ["gap"] * 5 + ["ok"] * 2


def test_jitter_is_no_gap():
    times = np.arange(3000) + np.random.default_rng(0).uniform(-0.2, 0.2, 3000)
    assert set(verdicts(run(times).points[20:])) == {"ok"}


def test_no_window_spans_a_gap_that_came_before_the_interval_was_known():
    bench = run([0, *range(50, 60)])
    assert verdicts(bench.points).index("ok") >= 6


@pytest.mark.parametrize("interval", [0.1, 1 / 3, 5])
def test_a_new_sampling_rate_is_followed(interval):
    times = [*range(30), *(29 + interval * step for step in range(1, 40))]
    bench = run([*times, times[-1] + 2 * interval])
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
    assert verdicts(bench.feed([0.1] * 7, now=last + 6)) == ["stale"] * 5 + ["ok"] * 2


def test_samples_that_waited_too_long_raise_alarms_but_are_never_ok():
    bench, _ = live(10)
    assert verdicts(bench.feed([0.1] * 8, age=5)) == ["stale"] * 8
    assert verdicts(bench.feed([0.1] * 6)) == ["stale"] * 5 + ["ok"]
    assert verdicts(bench.feed([0.5], age=5)) == ["alarm"]


def test_a_gap_in_old_samples_does_not_make_them_fresh():
    bench, _ = live(10)
    bench.t += 5
    assert "ok" not in verdicts(bench.feed([0.1] * 10, age=5) + bench.feed([0.1] * 5))
