"""Where satellites are, and what their clocks read, from their broadcast ephemerides.

The equations are those of each system's interface document. They and their constants were checked
against RTKLIB 2.4.3 b34 (ephemeris.c), and the tests compare the results with its own. For GLONASS
it rounds the gravitational constant, which moves a satellite by a millimetre in 15 minutes.
"""

import math
from collections.abc import Iterable
from math import inf, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.gnss.arrays import Flags, Floats
from monitor.gnss.signals import SPEED_OF_LIGHT

EARTH_RATE = 7.2921151467e-5  # rad/s
# The Earth's gravitational constant in m^3/s^2, and its rate, as each system fixes them.
_GPS_GRAVITY = 3.986005e14
_GRAVITY = 3.986004418e14
_BEIDOU_EARTH_RATE = _GLONASS_EARTH_RATE = 7.292115e-5
_GLONASS_OBLATENESS = 1.5 * 1.0826257e-3 * _GRAVITY * 6_378_136.0**2
_BEIDOU_TILT = math.radians(5)
_KEPLER_STEPS = 4  # Newton's; enough for the eccentricities up to 0.17 that are flown
# Good to 4 mm over 15 minutes, to 13 cm over half an hour, and to 0.15 degrees over six hours.
_INTEGRATION_STEPS = 10
_VELOCITY_STEP = 2.0**-8  # seconds

Vector = tuple[float, float, float]


class Elements(NamedTuple):
    """A Keplerian orbit with its corrections, in metres, radians and seconds."""

    root_axis: float = 0.0
    eccentricity: float = 0.0
    inclination: float = 0.0
    node: float = 0.0
    """The longitude of the ascending node at the start of the week."""
    perigee: float = 0.0
    mean_anomaly: float = 0.0
    time_of_week: float = 0.0
    """The reference time, toe, on the system's own scale."""
    extra_motion: float = 0.0
    """Delta n: what the mean motion has beyond that of the ellipse."""
    inclination_rate: float = 0.0
    node_rate: float = 0.0
    cuc: float = 0.0
    cus: float = 0.0
    crc: float = 0.0
    crs: float = 0.0
    cic: float = 0.0
    cis: float = 0.0


class Motion(NamedTuple):
    """The orbit of a GLONASS or SBAS satellite: Earth-fixed metres and seconds."""

    position: Vector = (0.0, 0.0, 0.0)
    velocity: Vector = (0.0, 0.0, 0.0)
    acceleration: Vector = (0.0, 0.0, 0.0)
    """By the Sun and the Moon."""


class SatelliteClock(NamedTuple):
    """By how many seconds a satellite's clock is ahead, as a polynomial in time."""

    bias: float = nan
    drift: float = 0.0
    drift_rate: float = 0.0
    offset: float = 0.0
    """The clock's reference time, toc, less the orbit's."""


class Ephemeris(NamedTuple):
    """One satellite's broadcast. It has either `elements` or `motion`.

    With no `clock` it serves for angles alone.
    """

    satellite: str
    t: float
    """The orbit's reference time, as Unix time in UTC."""
    elements: Elements = Elements()
    motion: Motion = Motion()
    clock: SatelliteClock = SatelliteClock()
    group_delays: Vector = (0.0, 0.0, 0.0)
    """Seconds. First that of the main signal against the clock: TGD, BeiDou's TGD1, or the BGD of
    the pair that a Galileo clock is for. Then BeiDou's TGD2, or Galileo's BGD for E5a and E5b."""
    is_healthy: bool = True
    frequency_number: float = nan
    received: float = -inf
    """When a stream gave it, as Unix time in UTC."""

    @property
    def is_possible(self) -> bool:
        """Whether a navigation satellite could fly it. Idle ones broadcast zeros."""
        if self.elements.root_axis:
            is_bound = (
                0 <= self.elements.eccentricity < 0.3 and 4470 < self.elements.root_axis < 7070
            )
            return is_bound and all(abs(value) < 1e6 for value in self.elements)
        (x, y, z), (vx, vy, vz), acceleration = self.motion
        radius = math.hypot(x, y, z)
        speed = math.hypot(vx - EARTH_RATE * y, vy + EARTH_RATE * x, vz)
        is_bound = 2e7 < radius < 5e7 and 0.7 < speed * speed * radius / _GRAVITY < 1.3
        return is_bound and math.hypot(*acceleration) < 1e-3


EphemerisTable = NDArray[np.void]
"""A row for each `Ephemeris`."""

_ROW = np.dtype(
    [
        ("satellite", "U3"),
        ("t", "f8"),
        ("elements", "f8", len(Elements._fields)),
        ("motion", "f8", (3, 3)),
        ("clock", "f8", len(SatelliteClock._fields)),
        ("group_delays", "f8", 3),
        ("is_healthy", "?"),
        ("frequency_number", "f8"),
        ("received", "f8"),
    ],
    align=True,
)


class SatelliteStates(NamedTuple):
    """Earth-fixed metres and seconds. A vector has three rows, and a column for each satellite."""

    position: Floats
    velocity: Floats
    clock: Floats
    """How far the clock is ahead, relativity included, in metres."""
    clock_rate: Floats


def is_healthy(system: str, health: int) -> bool:
    """From the health bits as RINEX gives them."""
    # A QZSS satellite sends one of L1 C/A and L1 C/B, and marks the other as unhealthy.
    return not health & ~(0b010001 if system == "J" else 0)


def table_of(ephemerides: Iterable[Ephemeris]) -> EphemerisTable:
    """Those that are possible."""
    return np.array([each for each in ephemerides if each.is_possible], dtype=_ROW)


def positions(rows: EphemerisTable, elapsed: Floats) -> Floats:
    """Each row's position, so many seconds after its reference time."""
    found = np.empty((3, len(rows)))
    is_kepler = rows["elements"][:, 0] > 0
    found[:, is_kepler] = _on_ellipse(rows, is_kepler, elapsed[is_kepler])[:3]
    found[:, ~is_kepler] = _integrated(rows["motion"][~is_kepler], elapsed[~is_kepler])[:3]
    return found


def clock_polynomial(rows: EphemerisTable, elapsed: Floats) -> tuple[Floats, Floats]:
    """The seconds by which each row's clock is ahead, without relativity, and their rate."""
    bias, drift, drift_rate, offset = rows["clock"].T
    age = elapsed - offset
    return bias + (drift + drift_rate * age) * age, drift + 2 * drift_rate * age


def states(rows: EphemerisTable, elapsed: Floats) -> SatelliteStates:
    """Each row's state, so many seconds after its reference time."""
    position, velocity = np.empty((2, 3, len(rows)))
    clock, clock_rate = (SPEED_OF_LIGHT * each for each in clock_polynomial(rows, elapsed))
    is_kepler = rows["elements"][:, 0] > 0
    now, soon = _on_ellipse(rows, is_kepler, elapsed[is_kepler] + [[0], [_VELOCITY_STEP]]).swapaxes(
        0, 1
    )
    rates = (soon - now) / _VELOCITY_STEP
    position[:, is_kepler], velocity[:, is_kepler] = now[:3], rates[:3]
    clock[is_kepler] += now[3]  # a GLONASS clock has relativity in it already
    clock_rate[is_kepler] += rates[3]
    moved = _integrated(rows["motion"][~is_kepler], elapsed[~is_kepler])
    position[:, ~is_kepler], velocity[:, ~is_kepler] = moved[:3], moved[3:]
    return SatelliteStates(position, velocity, clock, clock_rate)


def _on_ellipse(rows: EphemerisTable, chosen: Flags, elapsed: Floats) -> Floats:
    """X, Y and Z of the chosen rows, and then the relativistic part of their clocks, in metres."""
    elements = rows["elements"][chosen].T.copy()
    (root_axis, e, inclination, node, perigee, mean_anomaly, time_of_week, extra_motion,
     inclination_rate, node_rate, cuc, cus, crc, crs, cic, cis) = elements  # fmt: skip
    satellites = rows["satellite"][chosen]
    is_beidou = satellites.astype("U1") == "C"
    gravity = np.where(is_beidou | (satellites.astype("U1") == "E"), _GRAVITY, _GPS_GRAVITY)
    earth_rate = np.where(is_beidou, _BEIDOU_EARTH_RATE, EARTH_RATE)

    mean = mean_anomaly + (np.sqrt(gravity) / root_axis**3 + extra_motion) * elapsed
    eccentric = mean.copy()
    for _ in range(_KEPLER_STEPS):
        eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    cos, sin = np.cos(eccentric), np.sin(eccentric)
    relativity = -2 * np.sqrt(gravity) * root_axis * e * sin / SPEED_OF_LIGHT
    latitude = np.arctan2(np.sqrt(1 - e * e) * sin, cos - e) + perigee
    cos2, sin2 = np.cos(2 * latitude), np.sin(2 * latitude)
    radius = root_axis**2 * (1 - e * cos) + crc * cos2 + crs * sin2
    inclination = inclination + inclination_rate * elapsed + cic * cos2 + cis * sin2

    x, y = _turned(radius, 0.0, latitude + cuc * cos2 + cus * sin2)
    y, z = _turned(y, 0.0, inclination)
    x, y = _turned(x, y, node + node_rate * elapsed - earth_rate * time_of_week)
    # BeiDou gives its geostationary orbits against a tilted equator.
    is_tilted = is_beidou & ((satellites <= "C05") | (satellites >= "C59"))
    y, z = _turned(y, z, _BEIDOU_TILT * is_tilted)
    x, y = _turned(x, y, -earth_rate * elapsed)
    return np.array([x, y, z, relativity])


def _turned(x: Floats, y: Floats | float, angle: Floats) -> tuple[Floats, Floats]:
    cos, sin = np.cos(angle), np.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


# The centrifugal and Coriolis accelerations of the Earth-fixed frame, from position and velocity.
_FRAME = np.zeros((6, 6))
_FRAME[:3, 3:] = np.eye(3)
_FRAME[3, 0] = _FRAME[4, 1] = _GLONASS_EARTH_RATE**2
_FRAME[3, 4], _FRAME[4, 3] = 2 * _GLONASS_EARTH_RATE, -2 * _GLONASS_EARTH_RATE


def _integrated(motions: Floats, elapsed: Floats) -> Floats:
    """Position and velocity, by Runge and Kutta's method of the fourth order."""
    state: Floats = motions[:, :2].reshape(-1, 6).T.copy()
    pull = motions[:, 2].T.copy()

    def rate(state: Floats) -> Floats:
        position = state[:3]
        squares = position * position
        inverse = 1 / (squares[0] + squares[1] + squares[2])
        cubed = inverse * np.sqrt(inverse)
        oblate = _GLONASS_OBLATENESS * inverse * cubed
        change: Floats = _FRAME @ state
        change[3:] += pull - (_GRAVITY * cubed + oblate * (1 - 5 * squares[2] * inverse)) * position
        change[5] -= 2 * oblate * position[2]
        return change

    step = elapsed / _INTEGRATION_STEPS
    for _ in range(_INTEGRATION_STEPS if len(step) else 0):
        first = rate(state)
        second = rate(state + step / 2 * first)
        third = rate(state + step / 2 * second)
        state += step / 6 * (first + 2 * (second + third) + rate(state + step * third))
    return state
