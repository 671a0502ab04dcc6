"""Every view leads with a diagnosis, in words that say what was seen. The attacks are simulated."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import Client
from monitor.detect.evidence.diagnosis import FALSE_SIGNALS, LOSSES, MORE_POWER
from monitor.messages import ReceiverEvent
from monitor.sources.tally import Tally
from monitor.views.advice import EVIDENCE
from monitor.views.summary_file import summary_of
from monitor.views.terminal.events import event_line
from monitor.views.terminal.summary import digest_of, print_summary
from tests.harness import wait_for
from tests.support import run_command, shared
from tests.views.support import MARKUP, NOON, fix, on_the_wire, point, recorded, texts
from tests.views.test_dashboard import start
from tests.views.test_report import visible, written
from tests.views.test_watch import shown_on

NORMAL = {"condition": "normal"}


def spoofing(*evidence):
    return {
        "condition": "degraded",
        "diagnosis": "spoofing",
        "evidence": [*evidence],
        "covers": ["G1"],
    }


@pytest.fixture
def summary(capsys):
    def printed(points, events):
        print_summary(map(digest_of, recorded(points, events)), rejected={}, tally=Tally())
        return " ".join(capsys.readouterr().out.split())

    return printed


def test_all_evidence_has_its_words():
    assert EVIDENCE.keys() == FALSE_SIGNALS | LOSSES | MORE_POWER


def test_a_brief_spoofer_is_neither_mostly_ok_nor_multipath(summary):
    alarm = {"state": "alarm", "evidence": ("sam", "bent_peaks")}
    points = [point(t, **alarm if 500 <= t < 530 else {}) for t in range(1000)]
    events = [(502, spoofing("bent_peaks")), (510, spoofing("bent_peaks", "code_drift"))]
    text = summary(points, [*events, (520, spoofing("code_drift")), (530, NORMAL)])
    assert text.startswith("Verdict: spoofing suspected for 2.8% of the time.")
    assert "1 receiver event: t=502 spoofing for 28 s: most correlation peaks were bent" in text
    assert "and most codes drifted away from their carriers together; the suspicion covers" in text
    assert not re.search("mostly ok|multipath|fell", text)


def test_a_fall_that_proves_to_be_jamming_is_one_event(summary):
    fall = {"condition": "degraded", "evidence": ["signals_lost"]}
    jamming = fall | {"diagnosis": "jamming", "evidence": ["agc", "signals_lost"]}
    gain = NORMAL | {"evidence": ["agc"]}
    text = summary(map(point, range(100)), [(20, fall), (25, jamming), (40, gain), (60, NORMAL)])
    assert "1 receiver event: t=20 degraded for 5 s, jamming for 15 s: over half" in text


def test_evidence_that_leaves_the_receiver_normal_is_told_but_is_no_event(summary):
    text = summary(map(point, range(100)), [(20, NORMAL | {"evidence": ["agc"]}), (60, NORMAL)])
    assert text.startswith("Verdict: mostly ok.")
    assert "Receiver the receiver's gain (AGC) fell" in text
    assert "receiver event" not in text


def test_steps_of_the_clock_take_no_time(summary):
    times = [*range(NOON + 90_000, NOON + 90_020), *range(NOON, NOON + 40)]
    points = [point(t) for t in [*times, *range(NOON + 40_000, NOON + 40_140)]]
    events = [(NOON + 10, spoofing("cn0_alike"))]
    text = summary(points, events)
    assert text.startswith("Verdict: spoofing suspected for 85% of the time.")
    assert "12:00:10 UTC spoofing for 2 min 50 s" in text
    assert "(3 min 20 s without the clock's 2 steps)" in text
    assert summary_of(recorded(points, events)[0]).silent == 0


TIMES = st.integers(0, 60) | st.integers(NOON, NOON + 60) | st.floats(-1e12, 1e12)


@settings(derandomize=True, deadline=None)
@given(
    st.lists(TIMES, min_size=1),
    st.lists(st.tuples(TIMES, st.sampled_from(["silent", "normal", spoofing("time_jump")]))),
)
def test_whatever_the_clock_does_events_lie_in_order_and_no_diagnosis_is_lost(times, events):
    (receiver,) = recorded(map(point, times), events)
    edges = [x for each in receiver.incidents for x in (each.start, each.end)]
    assert [0, *edges] == sorted([0, *edges])
    assert max(edges, default=0) <= receiver.timeline.length
    is_spoofed = any(isinstance(fields, dict) for _, fields in events)
    assert any(each.diagnoses for each in receiver.incidents) == is_spoofed
    assert (digest_of(receiver).assessment.grade == "spoofing suspected") == is_spoofed


def test_a_silence_that_is_told_after_later_news_still_counts(summary):
    points = map(point, [*range(50), *range(80, 100)])
    text = summary(points, [(80, "degraded"), (49, "silent"), (80, "degraded"), (90, "normal")])
    assert "t=49 silent for 31 s, degraded for 10 s" in text


def test_time_that_is_replayed_is_counted_and_drawn_where_it_came(browser, tmp_path):
    log = tmp_path / "log.jsonl"
    samples = on_the_wire((NOON + t, fix()) for t in [*range(200), *range(100, 150)])
    log.write_text("".join(json.dumps(sample) + "\n" for sample in samples))
    flags = "--report", tmp_path / "out.html", "--summary", tmp_path / "out.json"
    done = run_command("replay", log, *flags, "--fail-below", 1, status=3)
    assert re.match(r"Verdict: spoofing suspected for 1\d% of the time", done.stdout)
    assert "diagnosed with spoofing" in done.stderr
    receiver = json.loads((tmp_path / "out.json").read_text())["receivers"]["default"]
    assert (receiver["diagnoses"], receiver["events"][0]["covers"]) == (["spoofing"], ["*"])

    browser.get((tmp_path / "out.html").as_uri())
    assert visible(browser, ".diagnosed h2")[0].startswith("Spoofing suspected for 1")
    assert "time jumped back; the suspicion covers all signals" in texts(browser, ".verdict dd")[0]
    script = "return satellitesReadout(satellites, spells(), arguments[0]).slice(2)"
    assert [browser.execute_script(script, x) for x in (140, 240)] == [[], ["receiver spoofing"]]


def test_the_spoofed_receiver_comes_before_one_that_is_never_ok(summary):
    points = [point(t) for t in range(100)]
    points += [point(t, state="alarm", receiver=name) for name in "abc" for t in range(100)]
    text = summary(points, [(90, spoofing("cn0_alike"))])
    assert "main reason default spoofing suspected 100% 0% 0% a never ok" in text


def test_unknown_words_are_shown_as_text(browser, tmp_path):
    fields = {
        "condition": "degraded",
        "diagnosis": MARKUP,
        "evidence": [MARKUP],
        "covers": [MARKUP],
    }
    line = event_line(ReceiverEvent(t=1, receiver="roof", **fields)).plain
    assert f"{MARKUP} suspected: the test {MARKUP} crossed; the suspicion covers {MARKUP}" in line
    browser.get(written(tmp_path, map(point, range(50)), [(10, fields)]).as_uri())
    assert visible(browser, ".verdict h2") == [f"{MARKUP} suspected for 80% of the time"]
    assert not texts(browser, "img")


def test_live_views_that_join_during_an_attack(bench, browser):
    daemon = bench.daemon(model=())
    samples = on_the_wire((t, fix()) for t in range(40))
    bench.source(daemon).send([each | {"readings": {"spoofing": True}} for each in samples])
    words = "the receiver itself reported spoofing; the suspicion covers all signals"
    with Client(daemon.output) as client:
        wait_for(lambda: client.position().reason == "spoofing" and client.health().diagnosis)
        lines = shown_on(client, 80, 24)
    assert len(lines) <= 24
    assert " ".join(lines[1:]).startswith(f"default: spoofing suspected · {words}. Trust neither")
    assert any(line.startswith("Position: alarm (spoofing)") for line in lines)
    assert "level 20 m" not in "".join(lines), "a false position's level protects nothing"

    bench.command("watch", daemon.output).wait_for_log(f"default: spoofing suspected: {words}")
    browser.get(start(bench, daemon.output).url)
    wait_for(lambda: texts(browser, "#verdict.diagnosed span") == ["spoofing suspected", words])
    assert "spoofing suspected" in browser.title
    daemon.stop()
    wait_for(lambda: not texts(browser, "#verdict.diagnosed"))


def test_a_real_attack_fails_the_check_and_the_filter_says_why_it_removed_signals(tmp_path):
    folder = shared("data/interference/scored/texbat-ds2")
    inputs = folder / "rover.obs.xz", "--nav", folder / "brdc2580.12n.xz"
    done = run_command("replay", *inputs, "--fail-below", 1, status=3)
    assert done.stdout.startswith("Verdict: spoofing suspected for 7")
    done = run_command("filter", *inputs, "--output", tmp_path / "clean.rnx")
    said = r"Spoofing suspected from 2012-09-14 12:46:\d\d UTC, and 3,\d\d\d observations removed"
    assert re.search(said, done.stdout), done.stdout
