"""Made-up points, and ways to read a page."""

from monitor.detect.trace import Point
from monitor.views.report import Recorder

MARKUP = "</script><img src=x onerror=alert(1)>[red]x[/b]"


def point(t, channel="G01", state="ok", **fields):
    statistic = 10.0 if state == "alarm" else -10.0
    usual = Point(
        float(t), "default", channel, 0.1, statistic, 2.0, state, None, "sam", 0.1, 0.02, 1e-3, 1e-4
    )
    return usual._replace(**fields)


def recorded(points):
    recorder = Recorder()
    for each in points:
        recorder.add(each)
    return recorder


def texts(browser, selector):
    """Read in one step, since a live page replaces its rows."""
    script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
    return browser.execute_script(script, selector)
