"""Short ways to drive the engine."""

import numpy as np

from monitor import Config, Engine, Parameters, Sample, Settings
from monitor.detect.timing import Moment
from monitor.samples import Block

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

    def feed(self, values, metric="sam", channel="G01", now=0.0, age=0.0, **fields):
        """Samples a second apart; returns their trace."""
        start, first = len(self.points), self.t + 1
        each = ({metric: float(value), **fields} for value in values)
        samples = [Sample(first + n, channel, **sample) for n, sample in enumerate(each)]
        self.t += len(samples)
        self.events += self.engine.update_many(samples, now, age)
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


class Crowd:
    """Many channels side by side, as arrays."""

    def __init__(self, settings=None, names=None, interval=1.0, config=None):
        self.engine = Engine(config or Config(detector=settings or Settings()))
        self.names, self.interval, self.t = names, interval, 0.0
        self.events, self.bounds, self._states = [], None, None

    def feed(self, **columns):
        """Arrays of times by channels, with NaN for none. Returns the state or reason after each.

        A sample is sent where the first array has a value.
        """
        first = next(iter(columns.values()))
        if self._states is None:
            self.names = self.names or [f"C{n}" for n in range(first.shape[1])]
            self.bounds, self._states = [None] * len(self.names), ["none"] * len(self.names)
        when, which = np.nonzero(~np.isnan(first))
        columns = {k: np.broadcast_to(v, first.shape)[when, which] for k, v in columns.items()}
        keys = [("default", name) for name in self.names]
        block = Block(keys, which, self.t + when * self.interval, columns)
        events = self.engine.judge(block, Moment())
        states = np.tile(np.array(self._states, "U14"), (len(first), 1))
        places = {name: place for place, name in enumerate(self.names)}
        for event in events:
            if event.kind == "bounds":
                self.bounds[places[event.channel]] = event
            elif event.kind == "alarm":
                since = max(0, round((event.t - self.t) / self.interval))
                states[since:, places[event.channel]] = event.reason or event.state
        self.events += [event for event in events if event.kind != "bounds"]
        self.t, self._states = self.t + len(first) * self.interval, states[-1]
        return states

    @property
    def conditions(self):
        return [(event.t, event.condition) for event in self.events if event.kind == "receiver"]


def verdicts(points):
    return [point.reason or point.state for point in points]


def noise(n, seed=0, mean=0.1, sigma=0.02):
    return mean + sigma * np.random.default_rng(seed).standard_normal(n)


def with_holes(values, missing, rng):
    """The same samples in each column, spread over more rows so that this share is NaN."""
    spread = np.full((round(len(values) / (1 - missing)), values.shape[1]), np.nan)
    places = np.sort(rng.random(spread.shape).argsort(axis=0)[: len(values)], axis=0)
    np.put_along_axis(spread, places, values, axis=0)
    return spread
