"""What plain `replay` prints."""

import csv
import random
from collections import Counter

import pytest

from monitor.samples import Sample
from monitor.sources.tally import Tally
from monitor.views.terminal.summary import digest_of, print_summary
from tests.support import SAMPLES, run_command
from tests.views.support import NOON, behind_a_wall, judged, point, recorded


@pytest.fixture
def summary(capsys):
    def printed(points, conditions=(), rejected=None, tally=None):
        receivers = recorded(points, conditions, drawn=False)
        digests = map(digest_of, receivers)
        print_summary(digests, rejected=rejected or {}, tally=tally or Tally())
        return capsys.readouterr().out

    return printed


def words(text):
    return " ".join(text.split())


def test_no_alarms_is_no_good_news_when_little_was_monitored(summary):
    tally = Tally()
    for line in range(12, 19):
        tally.skip("not a number", f"line {line}")
    points = [point(t, state="unmonitored", reason="insensitive") for t in range(98)]
    points += [point(98), point(0, "G02", "unmonitored", reason="learning")]
    assert summary(points, rejected={"late": 2}, tally=tally).splitlines() == [
        "Verdict: mostly not ok.",
        "  Samples      1.0% ok, 0% in alarm, 99% unmonitored",
        "  Main reason  insensitive (98% of samples): too noisy for the miss budget,",
        "               though alarms still rise",
        "  What to do   Use a longer window (--m), or allow more misses (--pmd).",
        "  Recording    t=0 to t=99, 100 samples on 2 channels",
        "",
        "There were no alarms. That says nothing of what was unmonitored.",
        "",
        "Never ok: G02 (learning)",
        "Skipped 7: not a number (line 12, line 13, line 14, line 15, line 16, ...)",
        "Rejected 2 samples: late",
    ]


def test_it_says_where_the_trouble_is_and_when_in_utc(summary):
    text = words(summary(behind_a_wall()))
    assert "alarm on cn0 (6.2% of samples)" in text
    assert "ok 88% at 0-15°, 88% at 15-30°, 94% at 30-60°, 100% at 60-90°" in text
    assert "Worst at 15-60°: the east, 33% ok" in text
    assert "on 2026-03-10 in alarm elev azim then G02-1C cn0 12:00:00 UTC 1 h 5° 90° ok" in text


def test_a_fall_that_runs_into_a_blackout_is_one_event_that_holds_its_episodes(summary):
    def state(t, n):
        return "alarm" if 95 + n <= t < 210 or (n == 0 and 400 <= t < 410) else "ok"

    times = [*range(150), *range(200, 500)]
    points = [point(t, f"G0{n}", state(t, n)) for t in times for n in range(8)]
    events = [(100, "degraded"), (149, "silent"), (200, "degraded"), (210, "normal")]
    text = words(summary(points, events))
    assert "1 receiver event: t=100 degraded for 59 s, silent for 51 s:" in text
    assert "all signals were lost; 8 channels alarmed" in text
    assert text.endswith(
        "9 alarm episodes on 8 channels, 8 of them part of a receiver event. The rest: "
        "channel evidence start in alarm then G00 sam t=400 10 s ok"
    )


def test_silence_counts_against_the_verdict_though_every_sample_is_ok(summary):
    text = summary(map(point, [*range(50), *range(250, 300)]), [(49, "silent"), (250, "normal")])
    text = words(text)
    assert text.startswith("Verdict: mostly not ok, silent for 67% of the time. Samples 100% ok")
    assert "silent (67% of the time): all signals were lost" in text


def test_a_lull_splits_no_event_and_a_sample_ends_a_silence(summary):
    events = [(20, "degraded"), (25, "normal"), (30, "degraded"), (35, "normal"), (49, "silent")]
    text = words(summary(map(point, [*range(50), *range(60, 300)]), events))
    assert "2 receiver events: t=20 degraded for 10 s: most signals fell together t=49" in text
    assert "t=49 silent for 11 s: all signals were lost There" in text


def test_setting_the_clock_after_a_cold_start_is_no_blackout(summary):
    points = map(point, [*range(12), *range(NOON, NOON + 100)])
    text = summary(points, [(11, "silent"), (NOON, "normal")])
    assert "silent" not in text
    assert "2026-03-10 12:00:00 to 12:01:40 UTC" in text


def test_it_fits_a_screen_however_much_happened(summary):
    points = [
        point(NOON + t, f"G{n}", "alarm" if t % 9 else "ok") for t in range(3000) for n in "12"
    ]
    points += [point(NOON, f"E{n}", "unmonitored", reason="weak") for n in range(200)]
    events = [(NOON + 20 * n, "normal" if n % 2 else "degraded") for n in range(100)]
    lines = summary(points, events).splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 80
    assert lines[-1] == f"{lines[0]} Main reason: alarm on sam."


def test_long_evidence_takes_the_room_of_a_lesser_column(summary):
    fields = {"evidence": ("cn0", "divergence", "residual"), "elevation": 20.0, "azimuth": 200.0}
    times = [*range(100), *range(120, 250)]
    text = summary(point(NOON + t, "G01-1C", "alarm", **fields) for t in times)
    assert max(map(len, text.splitlines())) <= 80
    assert "alarm on residual" in text
    assert "evidence on 2026-03-10 in alarm elev azim G01" in words(text)
    assert "cn0 divergence residual 12:00:00 UTC" in words(text)


def test_many_receivers_get_a_line_each_with_the_worst_first(summary):
    names = ["best", "fair", "[red]\x1b", "poor"]
    points = [
        point(t, state="ok" if t >= lost else "alarm", receiver=name)
        for name, lost in zip(names, (0, 2, 10, 6), strict=True)
        for t in range(10)
    ]
    assert [words(line) for line in summary(points).splitlines()[1:5]] == [
        "[red]\\x1b never ok 0% 100% 0% alarm on sam",
        "poor mostly not ok 40% 60% 0% alarm on sam",
        "fair partly ok 80% 20% 0% alarm on sam",
        "best mostly ok 100% 0% 0%",
    ]


def test_the_shares_are_those_of_the_trace(tmp_path):
    done = run_command("replay", SAMPLES / "multipath.csv", "--trace", tmp_path / "trace.csv")
    with (tmp_path / "trace.csv").open() as file:
        states = Counter(row["state"] for row in csv.DictReader(file))
    ok, alarm = (states[state] / states.total() for state in ("ok", "alarm"))
    assert f"{ok:.0%} ok, {alarm:.1%} in alarm" in done.stdout.splitlines()[1]
    assert done.stdout.splitlines()[2].startswith("  Main reason  alarm on sam")
    assert "Also         learning" in done.stdout
    assert "Sensitivity" not in done.stdout


def test_the_worst_episodes_are_high_in_the_sky_and_on_several_satellites(summary):
    def alarms(name, elevation, *spans):
        for t in range(1000):
            is_alarm = any(start <= t < start + length for start, length in spans)
            yield point(t, name, "alarm" if is_alarm else "ok", elevation=elevation)

    points = [p for n in range(9) for p in alarms(f"G0{n}-1C", 1.0, (10, 300))]
    points += alarms("E24-6X", 40.0, *((100 * n, 60) for n in range(9)))
    points += alarms("E11-1X", 60.0, (500, 20))
    text = summary(points)
    assert (text.count("E24-6X"), text.count("E11-1X")) == (4, 1)


@pytest.mark.parametrize(("noisy", "is_told"), [(0, False), (3, False), (7, True)])
def test_it_tells_of_sensitivity_only_where_most_channels_lack_it(capsys, noisy, is_told):
    noise = random.Random(0)
    samples = [
        Sample(float(t), f"G0{n}", sam=noise.gauss(0.1, 0.02))
        for t in range(600)
        for n in range(8)
        if n >= noisy or t >= 555  # a short history
    ]
    print_summary(map(digest_of, judged(samples)), rejected={}, tally=Tally())
    text = words(capsys.readouterr().out)
    assert ("the smallest fault that is sure to be caught is a shift of" in text) == is_told
    assert "threat" not in text
