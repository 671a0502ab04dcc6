"""A simulated receiver's sky, second by second, for the tests of the receiver as a whole."""

import numpy as np

from monitor import Config, Engine, Readings, Sample, Settings
from monitor.detect.timing import Moment

ELEVATIONS = 12, 18, 25, 33, 41, 52, 63, 77, 85
KINDS = "G1C", "G5Q", "E1X", "R1C"


def clean(t, kinds=KINDS):
    """One epoch of an open sky, with code that keeps to its carrier."""
    rng = np.random.default_rng(round(abs(t) * 10))
    return [
        Sample(
            float(t),
            f"{kind[0]}{number:02}-{kind[1:]}",
            cn0=round(36 + 13 * np.sin(np.radians(elevation)) + rng.normal(0, 0.3), 2),
            divergence=rng.normal(0, 0.05),
            elevation=elevation,
        )
        for kind in kinds
        for number, elevation in enumerate(ELEVATIONS, 1)
    ]


def of(epoch, *kinds):
    return [each for each in epoch if each.channel[0] + each.channel[4:] in kinds]


def without(epoch, *kinds):
    return [each for each in epoch if each not in of(epoch, *kinds)]


def with_readings(epoch, t, **readings):
    """With no signal left, the readings travel alone."""
    epoch = epoch or [Sample(float(t), "receiver")]
    epoch[0].readings = Readings(**readings)
    return epoch


class Run:
    """An engine that has judged `scene(t)` at each of these times."""

    def __init__(self, scene, times=range(400), **settings):
        self.points, self.events = [], []
        self.engine = Engine(Config(detector=Settings(**settings)), trace=self.points.append)
        self.play(scene, times)

    def play(self, scene, times):
        for t in times:
            self.events += self.engine.judge(scene(t), Moment())
        assert set(self.engine.rejected) <= {"late"}

    @property
    def findings(self):
        return [event for event in self.events if event.kind == "receiver"]

    @property
    def diagnoses(self):
        return {event.diagnosis for event in self.findings} - {None}

    def at(self, t):
        """The condition, the diagnosis and the evidence in force at that time."""
        for event in reversed(self.findings):
            if event.t <= t:
                return event.condition, event.diagnosis, event.evidence
        return "normal", None, None

    def states(self, start, end, kind=""):
        return {
            point.state
            for point in self.points
            if start <= point.t < end and (point.channel[0] + point.channel[4:]).startswith(kind)
        }
