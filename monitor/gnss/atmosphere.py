"""How much the ionosphere and the troposphere lengthen a range.

The ionosphere and the troposphere's zenith delay were checked against RTKLIB 2.4.3 b34 (rtkcmn.c:
ionmodel and tropmodel). Unlike it, the troposphere here allows for the Earth's curve, and does not
end at a height of 10 km.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats
from monitor.gnss.place import Place
from monitor.gnss.signals import SPEED_OF_LIGHT
from monitor.gnss.timescales import DAY

_HUMIDITY = 0.7
_TROPOPAUSE = 11_000.0  # metres
_SCALE_HEIGHT = 6_340.0  # of the pressure above the tropopause


class Klobuchar(NamedTuple):
    """The coefficients that GPS broadcasts for the ionosphere, in seconds and semicircles."""

    alpha: tuple[float, ...]
    beta: tuple[float, ...]

    @property
    def is_possible(self) -> bool:
        """Whether the broadcast's fields could hold them. Converters write zeros for none."""
        fits = all(abs(a) < 1e-5 for a in self.alpha) and all(abs(b) < 1e7 for b in self.beta)
        return fits and len(self.alpha) == len(self.beta) == 4 and any(self.alpha)


USUAL_IONOSPHERE = Klobuchar(
    (1.118e-8, -7.451e-9, -5.961e-8, 1.192e-7), (1.167e5, -2.294e5, -1.311e5, 1.049e6)
)
"""For input with no coefficients: those of 1 January 2004, which RTKLIB falls back on too."""


def ionosphere_delay(
    coefficients: Floats, place: Place, gps_time: Floats, elevation: Floats, azimuth: Floats
) -> Floats:
    """Metres on L1, by Klobuchar's model. The angles are in radians.

    `coefficients` has eight rows, alpha and then beta, and a column for each range.
    """
    semicircles = np.maximum(elevation, 0.0) / np.pi
    to_layer = 0.0137 / (semicircles + 0.11) - 0.022
    latitude = np.clip(place.latitude / 180 + to_layer * np.cos(azimuth), -0.416, 0.416)
    longitude = place.longitude / 180 + to_layer * np.sin(azimuth) / np.cos(np.pi * latitude)
    magnetic = latitude + 0.064 * np.cos(np.pi * (longitude - 1.617))
    amplitude, period = (
        c0 + magnetic * (c1 + magnetic * (c2 + magnetic * c3))
        for c0, c1, c2, c3 in (coefficients[:4], coefficients[4:])
    )
    local_time = (DAY / 2 * longitude + gps_time) % DAY
    phase = 2 * np.pi * (local_time - 50_400) / np.maximum(period, 72_000)
    squared = phase * phase
    by_day = np.maximum(amplitude, 0.0) * (1 - squared / 2 + squared * squared / 24)
    slant = 1 + 16 * (0.53 - semicircles) ** 3
    delay: Floats = SPEED_OF_LIGHT * slant * (5e-9 + by_day * (np.abs(phase) < 1.57))
    return delay


def troposphere_delay(place: Place, elevation: Floats) -> Floats:
    """Metres, by Saastamoinen's zenith delay in a standard atmosphere."""
    height = min(max(place.height, 0.0), _TROPOPAUSE)
    pressure = 1013.25 * (1 - 2.2557e-5 * height) ** 5.2568
    kelvin = 288.16 - 6.5e-3 * height
    vapour = 6.108 * _HUMIDITY * math.exp((17.15 * kelvin - 4684) / (kelvin - 38.45))
    gravity = 1 - 0.00266 * math.cos(2 * math.radians(place.latitude)) - 2.8e-7 * height
    zenith = 0.0022768 * pressure / gravity + 0.002277 * (1255 / kelvin + 0.05) * vapour
    zenith *= math.exp(-max(place.height - _TROPOPAUSE, 0.0) / _SCALE_HEIGHT)
    # This mapping allows for the Earth's curve. Plain 1 / sin is 3 m too long at 5 degrees.
    delay: Floats = zenith * 1.001 / np.sqrt(0.002001 + np.sin(elevation) ** 2)
    return delay
