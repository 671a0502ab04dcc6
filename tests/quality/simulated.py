"""A simulated station on two or three bands, whose multipath, slips and gaps are known."""

import math
from functools import cache

import numpy as np

from monitor.gnss.epochs import Observation, epochs_of
from monitor.gnss.place import Place
from monitor.quality.meter import QualityMeter
from tests.position.simulated import MEGAHERTZ, C, broadcast, ephemeris
from tests.sources.formats.rinex import simulated as sky

PLACE = Place(0.0, 0.0, 0.0)
BROADCAST = broadcast([ephemeris(name) for name in sky.ORBITS])
TWO_BANDS = ("1C", "2P")


@cache
def geometry(satellite, t):
    """Range, range rate, elevation and azimuth."""
    rate = sky.distance(satellite, t + 0.5) - sky.distance(satellite, t - 0.5)
    return sky.distance(satellite, t), rate, *sky.angles(satellite, t)


def observed(times, codes=TWO_BANDS, ionosphere=lambda t: 3 + 1e-3 * t):
    """The satellites above the horizon, without noise. `ionosphere` is in metres on L1."""
    rows = []
    for t in times:
        for name in sky.ORBITS:
            distance, rate, elevation, _ = geometry(name, t)
            for code in codes if elevation >= 0 else ():
                length = C / MEGAHERTZ[code[0]] / 1e6
                delay = ionosphere(t) * (MEGAHERTZ["1"] / MEGAHERTZ[code[0]]) ** 2
                clock = 60.0 * t
                carrier = (distance + clock - delay) / length + 1000 * int(name[1:])
                values = distance + clock + delay, carrier, -(rate + 60.0) / length
                cn0 = 41 + 8 * math.sin(math.radians(elevation))
                rows.append(Observation(sky.NOON + t, f"{name}-{code}", cn0, *values))
    return epochs_of(rows)


def where(epochs, prefix="", start=-math.inf, end=math.inf):
    """The rows of the channels that begin so, from `start` until before `end`."""
    t = epochs["t"] - sky.NOON
    return np.strings.startswith(epochs["channel"], prefix) & (start <= t) & (t < end)


def angles(epochs):
    """Elevation and azimuth of each row."""
    pairs = zip(epochs["channel"].tolist(), (epochs["t"] - sky.NOON).tolist(), strict=True)
    return np.array([geometry(channel[:3], t)[2:] for channel, t in pairs]).T


def add_noise(epochs, sigma=0.3):
    """To the codes. Returns it."""
    random = np.random.default_rng(0)
    errors = sigma * random.normal(size=len(epochs))
    epochs["pseudorange"] += errors
    epochs["cn0"] += random.normal(0, 0.4, len(epochs))
    return errors


def measured(epochs, mask=0.0, batch=math.inf, orbits=BROADCAST):
    """The figures, with the epochs handed over `batch` at a time."""
    meter = QualityMeter(mask)
    starts = np.flatnonzero(np.diff(epochs["t"], prepend=np.nan))
    batch = min(batch, len(starts))
    for part in np.split(epochs, starts[batch::batch]):
        meter.add(part, orbits, PLACE)
    return meter.finish()


def rinex(epochs, marker="SIMULATED"):
    """Of epochs on TWO_BANDS."""
    text = sky.header(marker, "G    8 C1C L1C D1C S1C C2W L2W D2W S2W")
    for rows in np.split(epochs, np.flatnonzero(np.diff(epochs["t"])) + 1):
        satellites = {}
        for row in rows:
            values = satellites.setdefault(str(row["channel"][:3]), [None] * 8)
            first = 4 * TWO_BANDS.index(row["channel"][4:])
            values[first : first + 4] = row[["pseudorange", "carrier", "doppler", "cn0"]].tolist()
        text += sky.epoch(rows["t"][0] - sky.NOON, satellites)
    return text
