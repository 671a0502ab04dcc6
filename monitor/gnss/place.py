"""Where the antenna is, and the directions from it."""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats

# WGS 84: the semi-major axis, and f(2 - f) for a flattening f of 1/298.257223563. Checked against
# RE_WGS84 and FE_WGS84 in rtklib.h of RTKLIB-EX 2.5.0.
_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_HIGHEST = 100_000.0
MEAN_RADIUS = 6.371e6
"""Metres, for work in which a sphere will do."""


class Place(NamedTuple):
    """Degrees, and metres above the ellipsoid."""

    latitude: float
    longitude: float
    height: float

    @classmethod
    def at(cls, x: float, y: float, z: float) -> "Place | None":
        """From Earth-fixed metres. None for zeros, and all else that is far from the ground."""
        place = cls.from_earth_fixed(x, y, z)
        return place if abs(place.height) < _HIGHEST else None

    @classmethod
    def from_earth_fixed(cls, x: float, y: float, z: float) -> "Place":
        """To a millimetre, up to the height of any aircraft."""
        across = math.hypot(x, y)
        latitude = math.atan2(z, across * (1 - _ECCENTRICITY_SQUARED))
        for _ in range(3):
            sin = math.sin(latitude)
            normal = _RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * sin * sin)
            latitude = math.atan2(z + _ECCENTRICITY_SQUARED * normal * sin, across)
        cos, sin = math.cos(latitude), math.sin(latitude)
        height = across * cos + z * sin - _RADIUS * math.sqrt(1 - _ECCENTRICITY_SQUARED * sin**2)
        return cls(math.degrees(latitude), math.degrees(math.atan2(y, x)), height)

    @classmethod
    def of(cls, latitude: object, longitude: object) -> "Place | None":
        """The place of a receiver's fix, at a height of 0. None for blanks and for zeros."""
        if not (isinstance(latitude, float) and isinstance(longitude, float)):
            return None
        is_fix = abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude)
        return cls(latitude, longitude, 0.0) if is_fix else None

    def earth_fixed(self) -> Floats:
        """Metres."""
        up = self.axes()[2]
        normal = _RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] ** 2)
        place: Floats = (normal + self.height) * up - (0, 0, _ECCENTRICITY_SQUARED * normal * up[2])
        return place

    def distance_to(self, other: "Place") -> float:
        """Metres, in a straight line."""
        return math.dist(self.earth_fixed(), other.earth_fixed())

    def axes(self) -> Floats:
        """East, north and up as rows, in the Earth-fixed frame."""
        cos, sin = math.cos(math.radians(self.latitude)), math.sin(math.radians(self.latitude))
        x, y = math.cos(math.radians(self.longitude)), math.sin(math.radians(self.longitude))
        return np.array([[-y, x, 0.0], [-sin * x, -sin * y, cos], [cos * x, cos * y, sin]])


def angles_of(sight: Floats) -> tuple[Floats, Floats]:
    """Elevation and azimuth, in degrees, of directions whose rows are east, north and up."""
    east, north, up = sight
    return np.degrees(np.arctan2(up, np.hypot(east, north))), np.degrees(
        np.arctan2(east, north)
    ) % 360
