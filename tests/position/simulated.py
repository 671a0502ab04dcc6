"""A simulated receiver under circular orbits, with ranges worked out apart from the solver's code.

It stands on the equator at longitude 0, where x is up, y east and z north, and may drive east.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from monitor import Config, Engine, Settings
from monitor.detect.timing import Moment
from monitor.gnss.atmosphere import Klobuchar
from monitor.gnss.broadcast import Broadcast
from monitor.gnss.epochs import Observation, epochs_of
from monitor.gnss.orbits import Elements, Ephemeris, SatelliteClock
from monitor.sources.options import CommonOptions
from monitor.sources.sampling.sampler import Sampler
from monitor.sources.tally import Tally
from tests.sources.formats.rinex import simulated as sky

C, RADIUS = 299_792_458.0, 6_378_137.0
MEGAHERTZ = {"1": 1575.42, "2": 1227.6, "5": 1176.45}
# Galileo's gravitational constant differs from GPS's, which this mean motion makes up for.
_EXTRA_MOTION = (math.sqrt(3.986005e14) - math.sqrt(3.986004418e14)) / sky.AXIS**1.5
ORBITS = sky.ORBITS | {
    "G01": (30, -10), "G02": (-30, -5), "G04": (60, -50), "G05": (100, 100), "G06": (200, 160),
    "G09": (-20, 50), "E11": (10, -20), "E12": (-40, 10), "E13": (5, 55),
}  # fmt: skip
NIGHT = Klobuchar((1e-12, 0, 0, 0), (72_000, 0, 0, 0))
HIGH = [name for name, orbit in ORBITS.items() if sky.angles(orbit, 0)[0] > 15]
GPS = [name for name in HIGH if name[0] == "G"]


def _group_delay(satellite):
    return 2e-9 * (int(satellite[1:]) % 7 - 3) * (satellite[0] == "G")


def _clock(satellite):
    return 1e-5 * (int(satellite[1:]) - 12)


def ephemeris(satellite):
    node, past = map(math.radians, ORBITS[satellite])
    node = math.remainder(node + sky.EARTH_RATE * sky.TIME_OF_WEEK, math.tau)
    extra = _EXTRA_MOTION * (satellite[0] == "E")
    elements = Elements(sky.AXIS**0.5, 0, sky.INCLINATION, node, 0, past, sky.TIME_OF_WEEK, extra)
    clock, delays = SatelliteClock(_clock(satellite)), (_group_delay(satellite), 0, 0)
    return Ephemeris(satellite, sky.NOON - 18, elements, clock=clock, group_delays=delays)


def broadcast(ephemerides=None, ionosphere=NIGHT):
    return Broadcast(ephemerides or map(ephemeris, ORBITS), [(0, ionosphere)])


@dataclass
class Scene:
    """Each function takes the seconds after noon."""

    satellites: object = field(default_factory=lambda: lambda t: GPS)
    error: object = lambda channel, t: 0.0
    cn0: object = lambda channel, t: 47.0
    east: object = lambda t: 0.0
    """Metres along the equator."""
    clock: object = lambda t: 1e-4 + 2e-7 * t
    """Seconds by which the receiver's is ahead."""
    codes: tuple = ("1C",)
    doppler_sign: float = 1.0
    """NaN for none."""
    rate: object = lambda channel, t, true: true
    """What the receiver makes of a range rate."""
    noise: float = 0.5
    seed: int = 0
    ionosphere: Klobuchar = NIGHT
    """The broadcast's. The ranges have a night's, and any `error`."""

    def epochs(self, times):
        random = np.random.default_rng(self.seed)
        return epochs_of(
            self._observe(f"{name}-{code if name[0] == 'G' else code[0] + 'X'}", t, random)
            for t in times
            for name in self.satellites(t)
            for code in self.codes
        )

    def _observe(self, channel, t, random):
        name, hertz = channel[:3], 1e6 * MEGAHERTZ[channel[4]]
        scale = (1575.42e6 / hertz) ** 2
        antenna = self._antenna(t)
        delays = sky.air_delay(ORBITS[name], t, scale) + C * scale * _group_delay(name)
        clocks = C * (self.clock(t) - _clock(name))
        code = sky.flight(ORBITS[name], t, antenna) + clocks + delays
        code += self.error(channel, t) + random.normal(0, self.noise)
        after, before = (sky.flight(ORBITS[name], at, self._antenna(at)) for at in (t + 1e-3, t))
        rate = (after - before) / 1e-3 + 60.0 + random.normal(0, 0.03)
        doppler = -self.doppler_sign * self.rate(channel, t, rate) * hertz / C
        stamp = sky.NOON + t + self.clock(t)
        return Observation(stamp, channel, self.cn0(channel, t), code, doppler=doppler)

    def _antenna(self, t):
        angle = self.east(t) / RADIUS
        return RADIUS * np.array([math.cos(angle), math.sin(angle), 0])

    def run(self, times, ephemerides=None, pieces=1, **settings):
        """The engine's trace and the track, as tables. `t` counts from noon."""
        settings = Settings(**settings)
        common = CommonOptions(
            metric=settings.metric,
            solves_position=not settings.no_position,
            broadcast=broadcast(ephemerides, self.ionosphere),
        )
        sampler, epochs = Sampler(common, Tally()), self.epochs(times)
        points, positions = [], []

        def note(point):
            (bounds,) = engine.bounds(lambda _, name: name == point.channel) or [None]
            outranks = bool(bounds and bounds.residual and bounds.residual.outranks)
            points.append(point._asdict() | {"outranks": outranks})

        engine = Engine(Config(detector=settings), trace=note)
        firsts = [part[0] for part in np.array_split(np.unique(epochs["t"]), pieces)[1:]]
        for part in np.split(epochs, np.searchsorted(epochs["t"], firsts)):
            events = engine.judge(sampler.block(part), Moment())
            positions += [vars(event) for event in events if event.kind == "position"]
        trace, track = pd.DataFrame(points), pd.DataFrame(positions)
        for table in (trace, track) if len(track) else (trace,):
            table["t"] = (table.t - sky.NOON).round(1)
        if len(track):
            east = RADIUS * np.radians(track.longitude.astype(float)) - track.t.map(self.east)
            track["miss"] = np.hypot(east, RADIUS * np.radians(track.latitude.astype(float)))
        return trace, track
