"""The report and the episodes CSV, as `replay` writes them and a browser shows them."""

import csv
import json
import re
from importlib import metadata

import numpy as np
import pytest

from monitor.config.config import Config
from monitor.sources.tally import Tally
from monitor.views.report.page import write_report
from tests.harness import wait_for
from tests.support import PAPER_FLAGS, run_command, shared
from tests.views.support import (
    MARKUP,
    NOON,
    behind_a_wall,
    page_width,
    point,
    recorded,
    resize,
    texts,
)

NAMES = (MARKUP, "=1+1", "G01")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three channels for 200 s: the first two have an echo from 100 s, the last ends at 50 s."""
    folder = tmp_path_factory.mktemp("report")
    with (folder / "<b>.jsonl").open("w") as log:
        for t in range(200):
            for name in NAMES[: 3 if t < 50 else 2]:
                sam = 0.3 if 100 <= t < 120 else 0.1
                print(json.dumps({"t": t, "channel": name, "sam": sam}), file=log)
    outputs = ("--report", "out.html", "--episodes", "episodes.csv", "--trace", "trace.csv")
    run_command("replay", "<b>.jsonl", *outputs, *PAPER_FLAGS, "--m-alpha", 77, cwd=folder)
    return folder


def written(tmp_path, points, conditions=()):
    path = tmp_path / "report.html"
    receivers = recorded(points, conditions)
    write_report(path, receivers, config=Config(), sources=["made up"], tally=Tally())
    return path


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def painted(browser, row, share):
    """The class of the topmost state in a row of the timeline, a share of the way along it."""
    return browser.execute_script(
        """document.querySelector("#timeline").scrollIntoView({block: "center"});
           const box = document.querySelectorAll("#timeline .strip")[arguments[0]]
             .getBoundingClientRect();
           return document.elementsFromPoint(box.x + box.width * arguments[1], box.y + 10)
             .find((e) => e.matches(".strip path")).getAttribute("class")""",
        row,
        share,
    )


def test_the_episodes_csv_agrees_with_the_trace(folder):
    episodes = rows(folder / "episodes.csv")
    assert [episode["channel"] for episode in episodes] == [MARKUP, "'=1+1"]
    for episode in episodes:
        trace = [r for r in rows(folder / "trace.csv") if r["channel"] == episode["channel"]]
        alarm = [row for row in trace if row["state"] == "alarm"]
        assert float(episode["start"]) == float(alarm[0]["t"]) == 100
        assert float(episode["length"]) == len(alarm)
        assert float(episode["peak"]) == max(float(row["statistic"]) for row in alarm)


def test_the_report_shows_who_alarmed_when_and_who_fell_silent(browser, folder):
    browser.get((folder / "out.html").as_uri())
    along = [0.01, 0.2, 0.55, 0.9]
    assert [painted(browser, 1, share) for share in along] == ["unmonitored", "ok", "alarm", "ok"]
    assert [painted(browser, 2, share) for share in along[1:]] == ["ok", "no_data", "no_data"]
    assert texts(browser, ".episodes td:nth-child(3)") == ["100", "100"]
    assert len(texts(browser, ".channel .panel")) == 9
    assert "--nav FILE" in browser.find_element("id", "no-angles").text
    assert not browser.find_element("id", "sky").is_displayed()
    assert "Position" not in browser.find_element("tag name", "body").text


def test_the_report_stands_alone_and_names_stay_text(browser, folder):
    browser.get((folder / "out.html").as_uri())
    assert texts(browser, "h1") == ["<b>.jsonl"]
    assert texts(browser, ".channel h3") == list(NAMES)
    assert not texts(browser, "[src], link, [href]:not([href^='#'])")
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    settings = dict(zip(*(texts(browser, f".settings {tag}") for tag in ("dt", "dd")), strict=True))
    assert (settings["m_alpha"], settings["mu1"]) == ("77", "0.2")
    assert metadata.version("sam-monitor") in texts(browser, "header")[0]


def test_zooming_pointing_and_filtering(browser, folder):
    from selenium.webdriver import ActionChains

    browser.get((folder / "out.html").as_uri())
    assert painted(browser, 1, 0.99) == "ok"
    timeline = browser.find_element("id", "timeline")
    drag = ActionChains(browser, duration=0).move_to_element_with_offset(timeline, 100, 0)
    drag.click_and_hold().move_by_offset(40, 0).release().move_by_offset(1, 0).perform()
    assert [painted(browser, 1, share) for share in (0.01, 0.99)] == ["alarm", "alarm"]
    assert re.match(r"=1\+1\nt = 1[01]\d.* s\nalarm \(sam\)\nsam 0.3 ", texts(browser, "#tip")[0])
    browser.find_element("id", "reset").click()
    assert painted(browser, 1, 0.99) == "ok"
    browser.find_element("id", "alarmed-only").click()
    assert len(texts(browser, "#timeline .strip")) == 2


def box(browser, selector):
    """Left, top, right and bottom, in the plot's own units."""
    script = """const box = document.querySelector(arguments[0]).getBBox();
                return [box.x, box.y, box.width, box.height]"""
    x, y, width, height = browser.execute_script(script, selector)
    return x, y, x + width, y + height


def visible(browser, selector):
    found = browser.find_elements("css selector", selector)
    return [" ".join(each.text.split()) for each in found if each.is_displayed()]


def test_a_wall_shows_where_it_stands(browser, tmp_path):
    browser.get(written(tmp_path, behind_a_wall()).as_uri())
    left, top, right, _ = box(browser, "#sky .horizon")
    radius = (right - left) / 2
    x0, y0, x1, y1 = box(browser, "#sky .alarm")
    elevations = [90 * (right - x) / radius for x in (x1, x0)]
    assert elevations == pytest.approx([5, 45], abs=2)
    assert [y0, y1] == pytest.approx([top + radius] * 2, abs=5), "due east"
    assert not visible(browser, "#no-angles")

    curve = np.array(browser.execute_script("return data.receivers[0].skies.G1C.expected"))
    height = np.sin(np.radians((curve[:, 0] + 0.5) * 0.75))
    assert curve[:, 1] == pytest.approx(50 - 19 * (1 - height) ** 1.3, abs=0.05)
    assert box(browser, "#strength .alarm")[1] > box(browser, "#strength .ok")[1] + 100

    assert visible(browser, ".signals tbody tr") == [
        "GPS L1 (1C) 88% 12% 0% 4 960 1 alarm",
        "Galileo E1 (1C) 100% 0% 0% 4 960 0",
    ]
    browser.find_element("css selector", "[data-kind=E1C]").click()
    assert not texts(browser, "#sky .alarm")
    assert not visible(browser, ".episodes a")
    assert len(texts(browser, "#timeline .strip")) == 4


def test_usable_satellites_and_the_receivers_condition(browser, tmp_path):
    def state(t, name):
        return "alarm" if 100 <= t < 200 and name != "G01-5Q" else "ok"

    times, names = [*range(300), *range(400, 500)], ("G01-1C", "G01-5Q", "G02-1C", "G03-1C")
    points = [point(NOON + t, name, state(t, name)) for t in times for name in names]
    events = [(100, "degraded"), (200, "normal"), (299, "silent"), (400, "normal")]
    browser.get(written(tmp_path, points, [(NOON + t, what) for t, what in events]).as_uri())
    script = "return satellitesReadout(satellites, spells(), arguments[0]).slice(1)"
    assert [browser.execute_script(script, x) for x in (50, 150, 350)] == [
        ["3 usable of 3 tracked"],
        ["1 usable of 3 tracked", "receiver degraded"],
        ["0 usable of 0 tracked", "receiver silent"],
    ]
    assert sorted(texts(browser, "#condition text")) == ["degraded", *["normal"] * 3, "silent"]
    assert texts(browser, ".incidents td")[::2] == [
        "2026-03-10 12:01:40 UTC",
        "2026-03-10 12:04:59 UTC",
    ]


def test_a_channel_shows_the_metric_that_raised_its_alarm(browser, tmp_path):
    points = [point(t, name, divergence=0.1) for t in range(50) for name in ("G01", "G02")]
    points += [point(50, "G02", "alarm", divergence=30.0, evidence=("divergence",))]
    browser.get(written(tmp_path, points).as_uri())
    assert "divergence (m)in 1 alarm" in texts(browser, "#channel-1 .keys")
    assert "30" in texts(browser, "#channel-1 .panel:nth-of-type(3) .end")
    assert "divergence" not in "".join(texts(browser, "#channel-0 .keys"))


@pytest.mark.parametrize("width", [1280, 360])
def test_hostile_receivers_open_on_the_worst_and_fit_the_screen(browser, tmp_path, width):
    sky, long = {"elevation": 40.0, "azimuth": 10.0, "cn0": 40.0}, "W" * 128
    points = [point(t, long, receiver="__proto__", **sky) for t in range(50)]
    points += [point(t, MARKUP, "alarm", receiver=MARKUP, **sky) for t in range(50)]
    resize(browser, width)
    browser.get(written(tmp_path, points).as_uri())
    assert texts(browser, ".receivers button") == [MARKUP, "__proto__"]
    assert visible(browser, ".verdict h2") == [f"{MARKUP}: never ok"]
    assert texts(browser, ".pie title") == [f"{MARKUP}: 0.0% ok, 0.0% unmonitored, 100.0% alarm"]
    assert page_width(browser) == width
    browser.find_elements("css selector", ".receivers button")[1].click()
    assert visible(browser, ".verdict h2") == ["__proto__: mostly ok"]
    assert visible(browser, ".channel h3") == [f"__proto__/{long}"]
    assert page_width(browser) == width
    assert not texts(browser, "img")


def test_absurd_values_are_marked_and_leave_the_scales_alone(browser, tmp_path):
    noise = np.random.default_rng(0).uniform(0.05, 0.15, 300)
    points = [point(1766210400 + t, value=x, threshold=-3.0) for t, x in enumerate(noise)]
    points[100] = points[100]._replace(value=1e20, statistic=float("inf"), state="alarm")
    points[200] = points[200]._replace(statistic=3e4, state="alarm")
    browser.get(written(tmp_path, points).as_uri())
    metric = [float(text) for text in texts(browser, ".panel:nth-of-type(2) .end")]
    statistic = [float(text) for text in texts(browser, ".panel:nth-of-type(3) .end")]
    assert 0 < min(metric) < max(metric) < 0.2
    assert max(statistic) == 1e4
    assert texts(browser, ".panel .alarmed") == ["▲", "▲"]
    assert "06:02:00" in texts(browser, "#timeline text")


def test_many_short_silences_do_not_hide_the_curves(browser, tmp_path):
    browser.get(written(tmp_path, (point(t) for t in range(8000) if t % 5 > 1)).as_uri())
    assert texts(browser, ".strip .no_data")
    assert not texts(browser, ".panel .no_data")


@pytest.mark.parametrize("count", [0, 1, 300])
def test_any_number_of_channels_with_nothing_known(browser, tmp_path, count):
    unknown = dict.fromkeys(("value", "statistic", "threshold", "mean", "sigma", "pfa", "pmd"))
    points = [
        point(0, f"{n:03}", "unmonitored", reason="learning", **unknown) for n in range(count)
    ]
    browser.get(written(tmp_path, points).as_uri())
    assert len(texts(browser, "#timeline .strip")) == count
    browser.execute_script("dispatchEvent(new Event('beforeprint'))")
    assert len(texts(browser, ".channel .strip")) == count


def test_the_size_of_a_report_does_not_follow_the_length_of_the_recording(tmp_path):
    """Rows are shared out, so their size here is their size for a day of 32 channels."""
    fields = ("value", "statistic", "threshold", "mean", "sigma", "pfa", "pmd")
    noise = iter(np.random.default_rng(0).uniform(size=(32 * 3800, len(fields))).tolist())
    points = (
        point(t, f"G{n:02}", **dict(zip(fields, next(noise), strict=True)))
        for t in range(3800)
        for n in range(32)
    )
    assert written(tmp_path, points).stat().st_size < 6e6


def test_the_report_on_real_dumps_lists_the_satellites_with_multipath(tmp_path):
    scenario = shared("data/gnss-sdr/scenario-a")
    run_command("replay", scenario, "--report", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    satellites = json.loads((scenario / "truth.json").read_text())["satellites"]
    expected = {f"{s['system']}{s['prn']:02}" for s in satellites if s["episodes"]}
    assert set(re.findall(r'href="#channel-\d+">(\w{3})', page)) == expected


def test_many_channels_are_folded_and_a_link_unfolds_its_own(browser, tmp_path):
    points = [
        point(t, f"G{n:03}", "alarm" if 10 <= t < 11 + n // 10 else "ok")
        for t in range(60)
        for n in range(300)
    ]
    resize(browser, 360)
    browser.get(written(tmp_path, points).as_uri())
    assert browser.execute_script("return document.documentElement.scrollHeight") < 6000
    assert texts(browser, ".channel[open] h3") == ["G290", "G291", "G292", "G293"]
    assert len(texts(browser, ".channel:not(.beyond)")) == 20
    click = """document.querySelector(arguments[0])
                 .dispatchEvent(new MouseEvent("click", {bubbles: true}))"""
    for link, place in ((".episodes [href='#channel-7']", 7), ("#timeline a text", 0)):
        browser.execute_script(click, link)
        wait_for(lambda place=place: texts(browser, f"#channel-{place}[open] .panel"))
    browser.find_element("id", "more").click()
    assert not texts(browser, ".beyond")
