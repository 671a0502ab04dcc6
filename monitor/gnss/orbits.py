"""Where satellites are, well enough to point at them.

Every kind of ephemeris becomes a position and a velocity, which then follow a plain ellipse.
That is off by a few kilometres after some hours: a hundredth of a degree, and useless for ranging.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.gnss.arrays import Floats

GRAVITY = 3.986004418e14  # m^3/s^2
EARTH_RATE = 7.2921151467e-5  # rad/s
_BEIDOU_TILT = math.radians(5)
_KEPLER_STEPS = 4  # Newton's; enough for the eccentricities up to 0.17 that are flown

Vector = tuple[float, float, float]


class Elements(NamedTuple):
    """The Keplerian part of an ephemeris, in metres, radians and seconds."""

    root_axis: float
    eccentricity: float
    inclination: float
    node: float
    """The longitude of the ascending node at the start of the week."""
    perigee: float
    mean_anomaly: float
    time_of_week: float


class Orbit(NamedTuple):
    """A satellite's motion in the frame that does not turn, and is the Earth's at `t`."""

    satellite: str
    t: float
    """Unix time in UTC."""
    position: Vector
    velocity: Vector
    frequency_number: float = math.nan

    @classmethod
    def from_motion(
        cls, satellite: str, t: float, position: Vector, velocity: Vector, number: float = math.nan
    ) -> "Orbit":
        """From the Earth-fixed metres and metres a second of GLONASS and SBAS."""
        (x, y, _), (vx, vy, vz) = position, velocity
        return cls(satellite, t, position, (vx - EARTH_RATE * y, vy + EARTH_RATE * x, vz), number)

    @classmethod
    def from_elements(cls, satellite: str, t: float, elements: Elements) -> "Orbit":
        """From the ephemeris of any other system, whose reference time is `t`."""
        axis, e, anomaly = elements.root_axis**2, elements.eccentricity, elements.mean_anomaly
        for _ in range(_KEPLER_STEPS):
            excess = anomaly - e * math.sin(anomaly) - elements.mean_anomaly
            anomaly -= excess / (1 - e * math.cos(anomaly))
        cos, sin, minor = math.cos(anomaly), math.sin(anomaly), math.sqrt(1 - e * e)
        speed = math.sqrt(GRAVITY / axis) / (1 - e * cos)
        # BeiDou gives its geostationary orbits against a tilted equator.
        is_tilted = satellite[0] == "C" and not 5 < int(satellite[1:]) < 59

        def placed(x: float, y: float) -> Vector:
            x, y = _turned(x, y, elements.perigee)
            y, z = _turned(y, 0.0, elements.inclination)
            x, y = _turned(x, y, elements.node - EARTH_RATE * elements.time_of_week)
            return (x, *_turned(y, z, _BEIDOU_TILT if is_tilted else 0.0))

        position = placed(axis * (cos - e), axis * minor * sin)
        return cls(satellite, t, position, placed(-speed * sin, speed * minor * cos))

    @property
    def is_possible(self) -> bool:
        """Whether a navigation satellite could fly it. Idle ones broadcast zeros."""
        radius, speed = math.hypot(*self.position), math.hypot(*self.velocity)
        return 2e7 < radius < 5e7 and 0.7 < speed * speed * radius / GRAVITY < 1.3


_ROW = np.dtype(
    [
        ("satellite", "U3"),
        ("t", "f8"),
        ("position", "f8", 3),
        ("velocity", "f8", 3),
        ("frequency_number", "f8"),
    ]
)
Orbits = NDArray[np.void]
"""A row for each `Orbit`."""


def table_of(orbits: Iterable[Orbit]) -> Orbits:
    """Those that are possible."""
    return np.array([orbit for orbit in orbits if orbit.is_possible], dtype=_ROW)


def positions(position: Floats, velocity: Floats, elapsed: Floats) -> Floats:
    """Earth-fixed metres, a row for each orbit, `elapsed` seconds on: Lagrange's f and g."""
    radius = np.linalg.norm(position, axis=1)
    axis = 1 / (2 / radius - (velocity**2).sum(axis=1) / GRAVITY)
    rate = np.sqrt(GRAVITY / axis**3)
    e_cos, e_sin = 1 - radius / axis, (position * velocity).sum(axis=1) / np.sqrt(GRAVITY * axis)
    swept = rate * elapsed
    for _ in range(_KEPLER_STEPS):
        cos, sin = np.cos(swept), np.sin(swept)
        excess = swept - e_cos * sin + e_sin * (1 - cos) - rate * elapsed
        swept -= excess / (1 - e_cos * cos + e_sin * sin)
    f = 1 - axis / radius * (1 - np.cos(swept))
    g = elapsed - (swept - np.sin(swept)) / rate
    x, y, z = f * position.T + g * velocity.T
    cos, sin = np.cos(EARTH_RATE * elapsed), np.sin(EARTH_RATE * elapsed)
    return np.column_stack([cos * x + sin * y, cos * y - sin * x, z])


def _turned(x: float, y: float, angle: float) -> tuple[float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, sin * x + cos * y
