"""Short ways to drive the engine."""

import numpy as np

from monitor import Config, Engine, Parameters, Sample, Settings

PAPER = {"mu0": 0.1, "var0": 4e-4, "mu1": 0.2, "var1": 1.6e-3}
PAPER_MODEL = Parameters(**PAPER)


class Bench:
    """An engine that keeps its events and its trace."""

    def __init__(self, config=None, **settings):
        self.points, self.events = [], []
        self.engine = Engine(
            config or Config(detector=Settings(**settings)), trace=self.points.append
        )
        self.t = -1

    def at(self, t, value=0.1, metric="sam", channel="G01", now=0.0, age=0.0, **fields):
        self.t = t
        sample = Sample(t, channel, **{metric: value}, **fields)
        self.events += self.engine.update(sample, now, age)

    def feed(self, values, **fields):
        """Samples a second apart; returns their trace."""
        start = len(self.points)
        for value in values:
            self.at(self.t + 1, float(value), **fields)
        return self.points[start:]

    @property
    def verdict(self):
        return verdicts(self.points[-1:])[0]

    @property
    def changes(self):
        return [(e.t, e.reason or e.state) for e in self.events if e.kind == "alarm"]

    @property
    def bounds(self):
        return [event for event in self.events if event.kind == "bounds"]


def verdicts(points):
    return [point.reason or point.state for point in points]


def noise(n, seed=0, mean=0.1, sigma=0.02):
    return mean + sigma * np.random.default_rng(seed).standard_normal(n)
