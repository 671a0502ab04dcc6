"""The dashboard as a process, between the real daemon and a real browser."""

import json
import signal
from http.client import HTTPConnection

import pytest

from tests.harness import QUIET, THREAT, Bench, healthy, wait_for
from tests.support import free_endpoint, run_command
from tests.views.support import MARKUP, page_width, resize, sky_samples, texts


def start(bench, *feeds):
    flags = [flag for feed in feeds for flag in ("--feed", feed)]
    dashboard = bench.command("dashboard", "--port", 0, *flags)
    dashboard.url, dashboard.address = dashboard.wait_for_log(r"(http://(\S+)/)\n").groups()
    return dashboard


def request(dashboard, path, method="GET", **headers):
    connection = HTTPConnection(dashboard.address, timeout=30)
    try:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.headers, response.read().decode()
    finally:
        connection.close()


def states(browser):
    cells = texts(browser, "#channels td:nth-child(-n + 2)")
    return dict(zip(cells[::2], cells[1::2], strict=True))


def is_grey(browser):
    return browser.execute_script(
        "return getComputedStyle(document.querySelector('main')).filter === 'grayscale(1)'"
    )


def banner(browser):
    return browser.find_element("id", "banner").text


def test_from_waiting_through_an_alarm_to_a_killed_daemon(bench, browser):
    feed = free_endpoint()
    browser.get(start(bench, feed).url)
    wait_for(lambda: f"Waiting for the feed at {feed}" in banner(browser))
    assert is_grey(browser)

    daemon = bench.daemon(output=feed)
    wait_for(lambda: f"Waiting for samples: the daemon at {feed}" in banner(browser))
    values = {"G01": QUIET, MARKUP: QUIET}
    bench.ticker(daemon, values)
    wait_for(lambda: states(browser) == {"G01": "ok", MARKUP: "ok"} and not is_grey(browser))
    assert not banner(browser)

    values[MARKUP] = THREAT
    wait_for(lambda: states(browser) == {"G01": "ok", MARKUP: "alarm (sam)"})
    assert list(states(browser)) == [MARKUP, "G01"]
    wait_for(lambda: MARKUP in texts(browser, "#alarms .name"))
    wait_for(lambda: texts(browser, "#channels tr.alarm rect.alarm"))
    margin, statistic, threshold, pfa, pmd = map(
        float, wait_for(lambda: texts(browser, "#channels tr.alarm .number"))[:5]
    )
    assert margin == pytest.approx(threshold - statistic, abs=1.5)
    assert 0 < max(pfa, pmd) <= 1e-3
    assert not texts(browser, "img")

    daemon.stop(signal.SIGKILL)
    wait_for(lambda: is_grey(browser) and f"Lost the feed at {feed}" in banner(browser))
    assert set(states(browser).values()) == {"unmonitored (stale)"}


def test_the_page_greys_while_anything_hangs_and_when_its_server_dies(bench, browser):
    daemon = bench.daemon()
    bench.source(daemon).send(healthy("G01"))
    dashboard = start(bench, daemon.output)
    browser.get(dashboard.url)
    for process, fault, words in [
        (daemon, signal.SIGSTOP, "Lost the feed"),
        (dashboard, signal.SIGSTOP, "No answer from the dashboard"),
        (dashboard, signal.SIGKILL, "No answer from the dashboard"),
    ]:
        wait_for(lambda: states(browser) == {"G01": "ok"} and not is_grey(browser))
        process.send(fault)
        wait_for(lambda words=words: is_grey(browser) and words in banner(browser))
        assert states(browser) == {"G01": "unmonitored (stale)"}
        assert texts(browser, "#verdict .state") == ["unmonitored"]
        assert "0 ok" in texts(browser, "#counts li")
        process.send(signal.SIGCONT)


def test_of_many_channels_the_worst_are_listed_and_the_rest_can_be_found(bench):
    daemon, silent = bench.daemon(), free_endpoint()
    dashboard, source = start(bench, daemon.output, silent), bench.source(daemon)
    for number in range(250):
        source.send(healthy(f"G{number:03}"))
    source.send({"t": 800, "channel": "G249", "sam": 1.0})

    def settled(query=""):
        state = json.loads(request(dashboard, f"/state{query}")[2])
        return state if state["counts"] == {"ok": 249, "alarm": 1, "unmonitored": 0} else None

    state = wait_for(settled)
    assert (state["channels"][0]["name"], state["unlisted"]) == ("G249", 50)
    assert [silent in notice for notice in state["notices"]] == [True]
    assert [row["name"] for row in wait_for(lambda: settled("?match=g230"))["channels"]] == ["G230"]
    assert dashboard.stop() == 0


@pytest.mark.parametrize("width", [1280, 360])
def test_receivers_open_worst_first_and_each_has_its_sky(bench, browser, width):
    daemon, hostile, long = bench.daemon(model=()), f"{MARKUP}#&receiver=a", "W" * 128
    dashboard, source = start(bench, daemon.output), bench.source(daemon)
    source.send(sky_samples("a", fallen=0) + sky_samples(long, fallen=8))
    source.send(sky_samples(hostile, fallen=1, first=MARKUP))
    resize(browser, width)
    browser.get(dashboard.url)
    wait_for(lambda: texts(browser, "#receivers .state") == ["degraded", "alarm", "ok"])
    assert texts(browser, "#receivers a") == [long, hostile, "a"]
    assert texts(browser, "#receivers .trouble") == ["most signals fell together", MARKUP, ""]
    assert page_width(browser) == width

    browser.find_elements("css selector", "#receivers a")[1].click()
    wait_for(lambda: texts(browser, "#verdict h2") == [hostile] and texts(browser, "#sky .alarm"))
    middle, alarm, bar, line = browser.execute_script(
        """return ["#sky .horizon", "#sky .alarm", "#bars .alarm rect", "#bars .alarm line"]
             .map((selector) => document.querySelector(selector).getBoundingClientRect())"""
    )
    across = (alarm["x"] + alarm["width"] / 2 - middle["x"]) / middle["width"]
    assert across == pytest.approx(0.75, abs=0.01), "half way up, in the east"
    assert bar["right"] < line["left"]
    assert len(texts(browser, "#sky .ok")) == 7
    assert texts(browser, "#bars span")[:2] == [f"▲ {MARKUP}", "20"]
    assert page_width(browser) == width
    assert not texts(browser, "img")

    dashboard.send(signal.SIGKILL)
    wait_for(lambda: len(texts(browser, "#sky .unmonitored")) == 8)
    assert not texts(browser, "tr.ok, #verdict .ok, #signals .ok")


@pytest.fixture(scope="module")
def idle():
    with Bench() as bench:
        yield start(bench, free_endpoint())


def test_it_serves_on_loopback_under_a_strict_policy(idle):
    assert idle.address.startswith("127.0.0.1:")
    policy = request(idle, "/")[1]["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:9", 200), ("[::1]:9", 200), ("other.test", 403), ("", 403), ("[", 403)],
)
def test_it_answers_only_to_its_own_names(idle, host, status):
    assert request(idle, "/state", Host=host)[0] == status


def test_it_is_read_only_and_serves_only_its_own_files(idle):
    assert request(idle, "/state", "POST")[0] == 501
    assert request(idle, "/../assets.py")[0] == 404


def test_a_port_in_use_is_named(idle):
    port = idle.address.split(":")[1]
    done = run_command("dashboard", "--feed", free_endpoint(), "--port", port, status=1)
    assert f"port {port}: Address already in use" in done.stderr
