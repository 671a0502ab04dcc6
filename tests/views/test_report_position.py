"""The report's track and protection level, in a browser."""

import numpy as np
import pytest

from monitor.config.config import Config
from monitor.samples import Fix
from monitor.sources.tally import Tally
from monitor.views.report.page import write_report
from tests.views.support import MARKUP, NOON, carrying, fix, judged, page_width, resize, texts
from tests.views.test_report import box, visible


@pytest.fixture
def show(browser, tmp_path):
    def shown(samples):
        path = tmp_path / "report.html"
        write_report(path, judged(samples), config=Config(), sources=["made up"], tally=Tally())
        browser.get(path.as_uri())
        return path

    return shown


def metres_across(browser, selector):
    """Width and height, as a reader would measure them with the scale bar."""
    left, _, right, _ = box(browser, "#track .scale-bar")
    length, unit = texts(browser, "#track .scale-length")[0].split()
    scale = float(length) * {"m": 1, "km": 1000}[unit] / (right - left)
    x0, y0, x1, y1 = box(browser, selector)
    return (x1 - x0) * scale, (y1 - y0) * scale


def readouts(browser, *places):
    script = "return positionReadout(position(), arguments[0]).slice(1)"
    return [browser.execute_script(script, x) for x in places]


@pytest.mark.parametrize(
    ("origin", "width"), [((35, 139), 1280), ((-70, -60), 360), ((-17, 179.998), 1280)]
)
def test_a_drive_has_one_scale_with_north_up_even_over_the_date_line(browser, show, origin, width):
    fixes = [fix(10 * n, 0, origin=origin) for n in range(61)]
    fixes += [fix(600, 10 * n, origin=origin) for n in range(1, 31)]
    fixes += [fix(600, 400, 80, origin), fix(0, 400, None, origin)]
    resize(browser, width)
    show(carrying(enumerate(fixes)))
    assert metres_across(browser, ".fixes .fix-ok") == pytest.approx((600, 300), rel=0.02)
    ok, alarm, doubt = (box(browser, f".fixes .fix-{s}") for s in ("ok", "alarm", "unmonitored"))
    assert alarm[3] < ok[1], "to the north"
    assert doubt[2] < alarm[0], "to the west"
    script = """return [...document.querySelectorAll(".fixes path")]
                  .map((path) => path.getAttribute("d").match(/[a-z][^M]*/)[0])"""
    assert len(set(browser.execute_script(script))) == 3, "each state has a shape of its own"
    assert page_width(browser) == width


@pytest.mark.parametrize(
    ("wild", "count"),
    [(fix(0, 9000, 80), 5), (fix(0, 9000, 20_000), 150), (Fix(-35, -41, 0, None), 1)],
    ids=["a few", "most of the time", "the antipode"],
)
def test_wild_fixes_do_not_squeeze_a_fixed_antennas_scatter(browser, show, wild, count):
    scatter = np.random.default_rng(0).uniform(-2, 2, size=(100, 2)).tolist()
    show(carrying(enumerate([wild] * count + [fix(*spot) for spot in scatter])))
    _, top, _, bottom = box(browser, ".fixes .fix-ok")
    assert bottom - top > 250
    assert metres_across(browser, ".fixes .fix-ok") == pytest.approx((4, 4), abs=0.3)
    assert f"Too far off to draw: {count} unprotected" in texts(browser, "#position figcaption")[0]
    assert len(texts(browser, "#track .outside circle")) == 1
    assert not texts(browser, "#track .way")


@pytest.mark.parametrize("protected", [0, 3])
def test_a_drive_that_is_hardly_protected_is_drawn_whole(browser, show, protected):
    show(carrying((t, fix(20 * t, 0, 20 if t < protected else 80)) for t in range(101)))
    assert metres_across(browser, "#track .way")[0] == pytest.approx(2000, rel=0.01)


def test_the_level_shares_the_time_axis_and_a_gap_has_none(browser, show):
    fixes = dict.fromkeys(range(10), None) | {t: fix(5 * t) for t in range(10, 100)}
    fixes |= {t: fix(5 * t, level=200) for t in range(40, 50)} | {60: Fix()}
    show(carrying((NOON + t, each) for t, each in fixes.items() if not 70 <= t < 80))
    assert readouts(browser, 5, 20, 45, 60.5, 75) == [
        ["position unmonitored (no_data)"],
        ["position ok", "protection level 20 m, alert limit 50 m"],
        ["position alarm", "protection level 200 m, alert limit 50 m"],
        ["position unmonitored (no_fix)"],
        ["position unmonitored (no_data)"],
    ]
    left, _, right, _ = box(browser, "#timeline .strip")
    x0, _, x1, _ = box(browser, "#level .strip .alarm")
    assert [(x - left) / (right - left) for x in (x0, x1)] == pytest.approx([0.4, 0.5], abs=0.002)
    _, top, _, bottom = box(browser, "#level .curve")
    assert top < box(browser, "#level .threshold")[1] < bottom

    browser.execute_script("zoom(10, 30)")
    assert not texts(browser, "#level .alarm, .fixes .fix-alarm")
    assert box(browser, ".fixes .fix-ok")[2] < box(browser, ".fixes .fix-faint")[0] + 20


def test_positions_after_a_clock_reset_are_drawn_after_it(browser, show):
    show(carrying([*((t, fix()) for t in range(100)), *((t, fix(level=70)) for t in range(100))]))
    states = [lines[0] for lines in readouts(browser, 50, 150)]
    assert states == ["position ok", "position alarm (spoofing)"]


def test_each_receiver_shows_its_own_position_or_none(browser, show):
    huge = [(t, fix(level=1.797e308 if t else 20)) for t in range(10)]
    show([*carrying(huge, MARKUP), *carrying(((t, None) for t in range(10)), "plain")])
    assert texts(browser, ".receivers td:nth-child(7)") == ["10%", ""]
    assert "Position: protected 10% of the time" in visible(browser, ".verdict p")
    assert visible(browser, "#position h2") == ["Position"]
    browser.find_elements("css selector", ".receivers button")[1].click()
    assert not visible(browser, "#position h2")
    assert not texts(browser, "img")


def test_a_long_course_adds_little_to_the_page(show):
    noise = np.random.default_rng(0).uniform(15, 45, size=(40_000, 3)).tolist()
    without = show(carrying((t, None) for t in range(len(noise)))).stat().st_size
    size = show(carrying((t, fix(*row)) for t, row in enumerate(noise))).stat().st_size
    assert 20_000 < size - without < 250_000
