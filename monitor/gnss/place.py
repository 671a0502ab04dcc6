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


class Place(NamedTuple):
    """A latitude and longitude in degrees, and a height in metres.

    It need not be exact: ten kilometres of error move a satellite's angles by a tenth of a degree.
    """

    latitude: float
    longitude: float
    height: float

    @classmethod
    def at(cls, x: float, y: float, z: float) -> "Place | None":
        """The place at these Earth-fixed metres, or None if far from the ground, as zeros are."""
        across = math.hypot(x, y)
        latitude = math.atan2(z, across * (1 - _ECCENTRICITY_SQUARED))
        cos, sin = math.cos(latitude), math.sin(latitude)
        height = across * cos + z * sin - _RADIUS * math.sqrt(1 - _ECCENTRICITY_SQUARED * sin**2)
        place = cls(math.degrees(latitude), math.degrees(math.atan2(y, x)), height)
        return place if abs(height) < _HIGHEST else None

    @classmethod
    def of(cls, latitude: object, longitude: object) -> "Place | None":
        """The place of a receiver's fix, at a height of 0. None for blanks and for zeros."""
        if not (isinstance(latitude, float) and isinstance(longitude, float)):
            return None
        is_fix = abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude)
        return cls(latitude, longitude, 0.0) if is_fix else None

    def earth_fixed(self) -> Floats:
        """The Earth-fixed x, y and z, in metres."""
        up = self._up()
        normal = _RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] ** 2)
        place: Floats = (normal + self.height) * up - (0, 0, _ECCENTRICITY_SQUARED * normal * up[2])
        return place

    def angles(self, targets: Floats) -> tuple[Floats, Floats]:
        """Elevation and azimuth, in degrees, of each row of Earth-fixed metres."""
        up, longitude = self._up(), math.radians(self.longitude)
        east = np.array([-math.sin(longitude), math.cos(longitude), 0.0])
        sight = targets - self.earth_fixed()
        eastward, northward, upward = (sight @ axis for axis in (east, np.cross(up, east), up))
        elevation = np.degrees(np.arctan2(upward, np.hypot(eastward, northward)))
        return elevation, np.degrees(np.arctan2(eastward, northward)) % 360

    def _up(self) -> Floats:
        latitude, longitude = math.radians(self.latitude), math.radians(self.longitude)
        cos, sin = math.cos(latitude), math.sin(latitude)
        return np.array([cos * math.cos(longitude), cos * math.sin(longitude), sin])
