"""What the report keeps, and where on its time axis."""

import json
from itertools import accumulate, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.views.record import recorder as limits
from monitor.views.record.recorder import tracks_of
from monitor.views.report.axis import Axis
from monitor.views.report.plots import plot_data
from tests.views.support import point, recorded


def drawn(points):
    """The axis, and each channel's (position, condition) changes as the page gets them."""
    receivers = recorded(points)
    axis = Axis(tracks_of(receivers))
    data = json.loads(json.dumps(plot_data(receivers, axis), allow_nan=False))
    return axis, {
        channel["name"]: [
            (round(ticks * data["tick"], 6), data["conditions"][letter])
            for ticks, letter in zip(
                accumulate(channel["changes"]), channel["conditions"], strict=True
            )
        ]
        for channel in data["channels"]
    }


@pytest.mark.parametrize("interval", [0.02, 1, 30])
def test_silence_and_an_early_end_are_not_drawn_as_the_last_state(interval):
    steps = [*range(20), *range(30, 40)]
    points = [point(n * interval) for n in steps] + [point(n * interval, "G02") for n in range(60)]
    axis, changes = drawn(points)
    expected = [(0, "ok"), (20, "no_data"), (30, "ok"), (40, "no_data")]
    assert changes["G01"] == [(pytest.approx(n * interval), what) for n, what in expected]
    assert axis.length == pytest.approx(60 * interval)


def test_jitter_is_not_silence():
    times = np.arange(500) + np.random.default_rng(0).uniform(-0.1, 0.1, 500)
    assert [what for _, what in drawn(map(point, times))[1]["G01"]] == ["ok", "no_data"]


@pytest.mark.parametrize("place", [0, 1, 50, 99])
@pytest.mark.parametrize("absurd", [1e9, 1e18, 1.7e308])
def test_one_absurd_timestamp_leaves_the_axis_usable(place, absurd):
    axis, _ = drawn(point(absurd if t == place else t) for t in range(100))
    assert 98 <= axis.length <= 105


def test_the_leaps_of_a_cold_start_are_not_taken_for_a_sampling_interval():
    assert drawn(map(point, [3, 23_000, *range(1_745_000_000, 1_745_000_100)]))[0].length < 110


def test_a_slow_channel_is_not_taken_for_a_silent_one():
    changes = drawn(point(300 * n) for n in range(50))[1]["G01"]
    assert changes[-2:] == [(600, "ok"), (15_000, "no_data")]


def test_time_after_a_clock_reset_is_drawn_after_the_time_before_it():
    before = [point(t, name) for t in range(100) for name in ("G01", "G02")]
    after = [point(t, name, "alarm") for t in range(100) for name in ("G03", "G01", "G02")]
    axis, changes = drawn(before + after)
    assert [(span.start, span.end) for span in axis.spans] == [(0, 100), (0, 100)]
    assert changes["G01"] == [(0, "ok"), (100, "no_data"), (104, "alarm"), (204, "no_data")]
    assert changes["G03"] == changes["G01"][2:]


def test_receivers_on_different_time_scales_share_the_axis():
    points = [point(t + start, receiver=str(start)) for start in (0, 1.7e9) for t in range(100)]
    assert drawn(points)[0].length == 204


@settings(derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 40) | st.floats(allow_nan=False, allow_infinity=False),
            st.sampled_from(["G01", "G02"]),
            st.sampled_from(["ok", "alarm"]),
        )
    )
)
def test_any_times_give_ordered_positions_on_the_axis_and_lose_no_alarm(rows):
    axis, changes = drawn(point(*row) for row in rows)
    for name, changed in changes.items():
        assert all(a <= b for (a, _), (b, _) in pairwise(changed))
        assert 0 <= changed[0][0] <= changed[-1][0] <= axis.length * 1.1 + 1e-6
        assert changed[-1][1] == "no_data"
        alarmed = any(row[1:] == (name, "alarm") for row in rows)
        assert ("alarm" in {what for _, what in changed}) == alarmed


def test_episodes_have_their_start_end_peak_and_sequel():
    points = [point(t) for t in range(10)]
    points += [point(10 + n, state="alarm", statistic=s) for n, s in enumerate([3.0, 9.0, 1.0])]
    points += [point(13), point(14, state="alarm"), point(50, state="unmonitored", reason="gap")]
    points += [point(51), point(52, state="alarm")]
    episodes = recorded(points)[0].lone_episodes
    assert [(e.start, e.end, e.peak.t, e.peak.statistic, e.then) for e in episodes] == [
        (10, 13, 11, 9, "ok"),
        (14, 15, 14, 10, "gap"),
        (52, 53, 52, 10, "end_of_data"),
    ]


@pytest.mark.parametrize(
    ("back", "between", "expected"),
    [
        (100, ("alarm", None), [(10, 110, 20)]),
        (100, ("unmonitored", "gap"), [(10, 110, 19)]),
        (100, ("ok", None), [(10, 20, 10), (101, 110, 9)]),
        (5000, ("alarm", None), [(10, 20, 10), (5000, 5010, 10)]),
    ],
)
def test_one_fault_is_one_episode_across_a_silence_but_not_across_passes(back, between, expected):
    points = [point(t, state="alarm" if t >= 10 else "ok") for t in range(20)]
    points += [point(back, state=between[0], reason=between[1])]
    points += [point(back + n, state="alarm", evidence=("divergence",)) for n in range(1, 10)]
    episodes = recorded(points)[0].lone_episodes
    assert [(e.start, e.end, e.in_alarm) for e in episodes] == expected
    assert (episodes[0].evidence[0], episodes[-1].evidence[-1]) == ("sam", "divergence")


def test_thinning_bounds_the_rows_and_keeps_every_extreme(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 600)
    monkeypatch.setattr(limits, "POINTS_BETWEEN_THINNINGS", 1000)
    values, statistics, bounds = np.random.default_rng(1).uniform(size=(3, 30_000))
    alarms = {7001, *range(9000, 30_000, 333)}
    receivers = recorded(
        point(t, state="alarm" if t in alarms else "ok", value=x, statistic=s, pmd=p)
        for t, (x, s, p) in enumerate(zip(values, statistics, bounds, strict=True))
    )
    (track,) = tracks_of(receivers)
    starts, columns = track.curves.numbers, track.curves.columns
    assert len(starts) <= 600
    for name, samples, extreme in [
        ("value_low", values, min),
        ("value_high", values, max),
        ("statistic_high", statistics, max),
        ("pmd", bounds, max),
    ]:
        assert columns[name].tolist() == [extreme(part) for part in np.split(samples, starts[1:])]
    assert {episode.start for episode in track.episodes} == alarms
    assert set(range(6985, 7040)) <= set(starts), "single samples stay around the first alarms"
