"""Made-up points, and ways to read a page."""

import math
import random
from dataclasses import asdict

from monitor.config.detector import Settings
from monitor.detect.engine import Engine
from monitor.detect.timing import Moment
from monitor.detect.trace import Point
from monitor.messages import ReceiverEvent
from monitor.samples import Fix, Sample
from monitor.views.record.recorder import Recorder

NOON = 1773144000  # on 2026-03-10
MARKUP = "</script><img src=x onerror=alert(1)>[red]x[/b]"


def point(t, channel="G01", state="ok", **fields):
    statistic = 10.0 if state == "alarm" else -10.0
    usual = Point(
        float(t), "default", channel, 0.1, statistic, 2.0, state, None, "sam", 0.1, 0.02, 1e-3, 1e-4
    )
    return usual._replace(**{"evidence": ("sam",) if state == "alarm" else ()} | fields)


def recorded(points, conditions=(), drawn=True):
    """The receivers. `conditions` are the default one's events: (t, a condition or all fields)."""
    recorder = Recorder(Settings(), drawn)
    for each in points:
        recorder.add(each)
    for t, condition in conditions:
        fields = {"condition": condition} if isinstance(condition, str) else condition
        recorder.note(ReceiverEvent(t=t, receiver="default", **fields))
    return recorder.finish()


def behind_a_wall(**fields):
    """Two hours of eight satellites that climb. The one in the east alarms below 45 degrees."""
    for step in range(240):
        for n in range(8):
            elevation = 5 + step / 3
            state = "alarm" if n == 2 and elevation < 45 else "ok"
            expected = 50 - 19 * (1 - math.sin(math.radians(elevation))) ** 1.3
            sky = {"elevation": elevation, "azimuth": 45.0 * n, "expected_cn0": expected}
            sky["cn0"] = expected - 15 * (state == "alarm")
            sky["evidence"] = ("cn0",) * (state == "alarm")
            yield point(NOON + 30 * step, f"{'GE'[n % 2]}0{n}-1C", state, **sky, **fields)


def sky_samples(receiver, fallen, first="G00-1C", count=8):
    """Wire samples that hold for a minute. The first so many signals end 25 dB down."""
    noise = random.Random(0)
    return [
        {
            "t": NOON + t,
            "receiver": receiver,
            "channel": f"G{n:02}-1C" if n else first,
            "cn0": 20.0 if t >= 50 and n < fallen else noise.gauss(45, 0.4),
            "elevation": 45.0,
            "azimuth": (90 + 45.0 * n) % 360,
            "buffering": 60.0,
        }
        for t in range(60)
        for n in range(count)
    ]


def fix(east=0.0, north=0.0, level=20.0, origin=(35.0, 139.0)):
    """So many metres from the origin."""
    degree = 111_195
    longitude = origin[1] + east / degree / math.cos(math.radians(origin[0]))
    return Fix(origin[0] + north / degree, (longitude + 180) % 360 - 180, 10.0, level)


def carrying(fixes, receiver="default"):
    """A sample for each (t, fix)."""
    return (Sample(float(t), "G01-1C", receiver, cn0=45.0, position=each) for t, each in fixes)


def judged(samples, drawn=True):
    """The receivers, from samples that go through the engine."""
    recorder = Recorder(Settings(), drawn)
    for event in Engine(trace=recorder.add).judge(list(samples), Moment()):
        recorder.note(event)
    return recorder.finish()


def faded_and_reflected():
    """A minute of eight signals. From 50 s G00 is faded but right, and G01 is 60 m long."""
    samples = sky_samples("default", fallen=1)
    for each in samples:
        is_reflected = each["channel"] == "G01-1C" and each["t"] >= NOON + 50
        each["residual"] = 60.0 if is_reflected else 0.5
    return samples


def on_the_wire(fixes, receiver="default", buffering=60.0):
    """As `carrying`, for a daemon."""
    return [
        {"t": t, "receiver": receiver, "channel": "G01-1C", "cn0": 45.0, "buffering": buffering}
        | {"position": {key: value for key, value in asdict(each).items() if value is not None}}
        for t, each in fixes
    ]


def texts(browser, selector):
    """Read in one step, since a live page replaces its rows."""
    script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
    return browser.execute_script(script, selector)


def resize(browser, width):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def page_width(browser):
    return browser.execute_script("return document.documentElement.scrollWidth")
