"""The report's multipath, in a browser."""

import numpy as np
import pytest

from tests.quality.simulated import add_noise, angles, observed, rinex
from tests.sources.formats.rinex.simulated import navigation
from tests.support import SAMPLES, run_command
from tests.views.support import page_width, resize, texts


def on_screen(browser, selector):
    script = "return document.querySelector(arguments[0]).getBoundingClientRect()"
    box = browser.execute_script(script, selector)
    return box["left"], box["top"], box["right"], box["bottom"]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """With a reflector in the north-west, from 40 to 50 degrees up."""
    folder = tmp_path_factory.mktemp("multipath")
    epochs = observed(range(0, 7200, 30))
    elevation, azimuth = angles(epochs)
    add_noise(epochs, np.where((elevation // 10 == 4) & (azimuth // 90 == 3), 1.5, 0.1))
    (folder / "obs").write_text(rinex(epochs))
    (folder / "nav").write_text(navigation())
    flags = "--nav", folder / "nav", "--no-position", "--report", folder / "report.html"
    run_command("replay", folder / "obs", *flags)
    return (folder / "report.html").as_uri()


@pytest.mark.parametrize("width", [1280, 360])
def test_a_reflector_shows_on_the_sky_and_against_elevation(browser, report, width):
    resize(browser, width)
    browser.get(report)
    script = """return [...document.querySelectorAll(".cell:is(.shade-3, .shade-4, .shade-5)")]
                  .map((cell) => cell.getBoundingClientRect()).map((box) => [box.x, box.y])"""
    dark = browser.execute_script(script)
    left, top, right, bottom = on_screen(browser, "#multipath-sky .horizon")
    assert dark
    assert all(x < (left + right) / 2 and y < (top + bottom) / 2 for x, y in dark)
    script = """return [...document.querySelectorAll("#multipath-curves circle")]
                  .map((dot) => dot.getBoundingClientRect()).sort((a, b) => a.y - b.y)[0].x"""
    left, _, right, _ = on_screen(browser, "#multipath-curves")
    assert 0.45 < (browser.execute_script(script) - left) / (right - left) < 0.6
    assert page_width(browser) == width


def test_the_table_has_the_figures_and_chooses_what_is_drawn(browser, report):
    browser.get(report)
    cells = dict(zip(texts(browser, ".signals th"), texts(browser, ".signals td"), strict=False))
    assert (cells["Slips"], cells["Complete"]) == ("0", "100.0%")
    assert 0.2 < float(cells["Multipath"].removesuffix(" m")) < 1
    browser.execute_script("document.querySelector('[data-kind=G2P]').click()")
    assert texts(browser, "#multipath-curves .system text") == ["GPS L2 (2P)"]


def test_one_band_has_no_plots_of_multipath(browser, tmp_path):
    flags = "--nav", SAMPLES / "reflection.nav", "--report", tmp_path / "report.html"
    run_command("replay", SAMPLES / "reflection.rnx", *flags)
    browser.get((tmp_path / "report.html").as_uri())
    assert browser.execute_script("return document.querySelector('#multipath').hidden")
