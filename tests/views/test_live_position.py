"""The position in `watch` and the dashboard, on the real daemon's feed."""

import re
import signal

import pytest

from monitor import Client
from monitor.messages import PositionEvent
from monitor.samples import Fix
from monitor.views.record.recent import HISTORY, RecentPositions
from monitor.wire import clock
from tests.harness import healthy, wait_for
from tests.views.support import MARKUP, fix, on_the_wire, page_width, resize, texts
from tests.views.test_dashboard import start
from tests.views.test_report import box
from tests.views.test_watch import shown_on


def test_a_pipe_has_a_line_for_each_change_of_state_and_ends_on_no_ok(bench):
    daemon = bench.daemon(model=())
    source, watch = bench.source(daemon), bench.command("watch", daemon.output)
    source.send(on_the_wire([(0, fix())], MARKUP))
    watch.wait_for_log("Position of")
    fixes = [
        fix(level=21),
        fix(level=22),
        fix(level=70),
        fix(level=80),
        Fix(),
        Fix(),
        fix(level=30),
    ]
    source.send(on_the_wire(enumerate(fixes, 1), MARKUP))
    watch.wait_for_log("protected to 30 m")
    daemon.stop(signal.SIGKILL)
    watch.wait_for_log("no fresh position")
    place = "(alert limit 50 m) · 35.00000° N 139.00000° E"
    assert re.findall(f"Position of {re.escape(MARKUP)}: (.*)", watch.log) == [
        f"ok · protected to 20 m {place}",
        f"alarm · level 70 m {place}",
        "unmonitored (no_fix) · no fix",
        f"ok · protected to 30 m {place}",
        "unmonitored (stale) · no fresh position",
    ]


def test_the_table_shows_the_position_its_levels_and_its_track_until_it_lapses(bench):
    daemon = bench.daemon(model=())
    source = bench.source(daemon)
    with Client(daemon.output) as client:
        positions = RecentPositions(client)

        def shown():
            positions.follow(list(client.events(0.1)), {"default"})
            return "\n".join(shown_on(client, 80, 30, positions))

        source.send(on_the_wire([(0, fix(north=-100))]))
        wait_for(lambda: re.search(r"▄\| worst 20 m", shown()))
        second = int(clock.now())
        wait_for(lambda: shown() and clock.now() > second + 1)  # as a second keeps only its worst
        source.send(on_the_wire([(1, fix(level=70))]))
        wait_for(lambda: "Position: alarm · level 70 m (alert limit 50 m)" in shown())
        source.send(on_the_wire([(2, fix(north=-300, level=25))]))
        text = wait_for(lambda: re.search(r"(?s).*! *▄\| worst 70 m.*", shown()))[0]
        assert "Position: ok · protected to 25 m" in text
        assert re.search(r"\n!\n+\+\n+@\n+\|----\| 100 m north up", text), "it went south"
        assert text.count("\n") < 30
        daemon.stop(signal.SIGKILL)
        wait_for(lambda: re.search(r"Position: unmonitored \(stale\).*\n.*\?\|", shown()))


def test_each_second_keeps_its_worst_and_old_ones_go(monkeypatch):
    def event(state, level):
        return PositionEvent(t=0, receiver="a", state=state, protection_level=level)

    class Quiet:
        def position(self, receiver):
            return event("ok", 10)

    positions = RecentPositions(Quiet())
    for now, events in [(0, [event("alarm", 99)]), (HISTORY - 1, [event("ok", 40)])]:
        monkeypatch.setattr(clock, "now", lambda now=now: now)
        positions.follow(events, {"a"})
    assert [stay.level for stay in positions.past("a")] == [99, 40]
    monkeypatch.setattr(clock, "now", lambda: HISTORY)
    assert [stay.level for stay in positions.past("a")] == [40]
    positions.follow([], set())
    assert not positions.past("a")


@pytest.mark.parametrize("width", [1280, 360])
def test_the_lists_of_receivers_and_the_page_of_one(bench, browser, width):
    daemon = bench.daemon(model=())
    dashboard, source = start(bench, daemon.output), bench.source(daemon)
    source.send(on_the_wire([(0, fix())], "a") + on_the_wire([(0, fix(level=1234))], MARKUP))
    source.send(on_the_wire([(0, Fix())], "b") + healthy("G01", receiver="c"))
    resize(browser, width)
    browser.get(dashboard.url)
    expected = ["alarm1,240 m", "unmonitored", "ok20 m", ""]
    wait_for(lambda: texts(browser, "td.position") == expected)
    assert texts(browser, "#receivers a") == [MARKUP, "b", "a", "c"]
    assert page_width(browser) == width
    with Client(daemon.output) as client:
        wait_for(lambda: len(client.verdicts()) == 4 and client.position(MARKUP).t is not None)
        assert any(" alarm 1,240 m " in line for line in shown_on(client, 120, 24))

    browser.find_element("css selector", "#receivers a").click()
    wait_for(
        lambda: texts(browser, "#present .state.alarm") and texts(browser, ".fixes .fix-alarm")
    )
    source.send(on_the_wire([(1, fix(east=4, level=25))], MARKUP))
    wait_for(lambda: texts(browser, ".fixes .fix-ok"))
    assert texts(browser, "#present span")[0] == "ok"
    assert texts(browser, "#present span")[1].startswith("protected to 25 m (alert limit 50 m)")
    assert box(browser, ".fixes .fix-alarm")[2] < box(browser, ".fixes .fix-ok")[0] - 100
    _, top, _, bottom = box(browser, "#level .curve")
    assert top < box(browser, "#level .threshold")[1] < bottom
    assert page_width(browser) == width
    assert not texts(browser, "img")


def test_a_position_lapses_on_the_page_whatever_stops(bench, browser):
    def present():
        return texts(browser, "#present .state")

    daemon = bench.daemon(model=())
    dashboard, source = start(bench, daemon.output), bench.source(daemon)
    source.send(on_the_wire([(0, fix())]))
    browser.get(dashboard.url)
    for process in (daemon, dashboard):
        wait_for(lambda: present() == ["ok"])
        process.send(signal.SIGSTOP)
        wait_for(lambda: present() == ["unmonitored (stale)"])
        assert "protected" not in texts(browser, "#present")[0]
        process.send(signal.SIGCONT)
    wait_for(lambda: present() == ["ok"])
    source.send(on_the_wire([(1, fix())], buffering=0.0))  # and then the source falls silent
    wait_for(lambda: present() == ["unmonitored (stale)"])
