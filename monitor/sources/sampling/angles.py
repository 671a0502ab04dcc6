"""Elevation and azimuth: as the receiver states them, or else from ephemerides."""

import logging
from copy import copy
from datetime import UTC, datetime
from math import inf, nan

import numpy as np

from monitor.gnss.arrays import Floats, Names
from monitor.gnss.broadcast import OLDEST, Broadcast, keys_of
from monitor.gnss.orbits import positions
from monitor.gnss.place import Place, angles_of
from monitor.sources.tally import Tally

logger = logging.getLogger(__name__)

STATED_ANGLES_LAST = 90.0
"""Seconds, in which a satellite moves by under a degree."""
LOWEST_ELEVATION = -5.0
"""Degrees. From an airliner, the horizon itself lies 3.5 degrees down."""
NO_EPHEMERIS = "angles of a satellite with no ephemeris within 6 hours"


class StatedAngles:
    """Where a receiver says that its satellites are. This outranks what ephemerides give."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, float, float]] = {}

    def note(self, satellite: str, t: float, elevation: float, azimuth: float) -> None:
        """NaN, two zeros and impossible angles all mean that the receiver does not know."""
        if abs(elevation) <= 90 and (elevation or abs(azimuth) > 0):
            self._latest[satellite] = t, elevation, azimuth if abs(azimuth) <= 360 else nan

    def at(self, satellite: str, t: float) -> tuple[float, float]:
        """Elevation and azimuth in degrees, or NaN if none were stated lately."""
        stated_at, elevation, azimuth = self._latest.get(satellite, (inf, nan, nan))
        return (elevation, azimuth) if abs(t - stated_at) <= STATED_ANGLES_LAST else (nan, nan)


class OrbitAngles:
    """Angles from the ephemerides at hand. It says once what they lack."""

    def __init__(self, broadcast: Broadcast, tally: Tally) -> None:
        self.broadcast = copy(broadcast)
        """This input's own, to which its stream may add."""
        self._tally = tally
        # A stream's ephemerides come one by one, so only a file is expected to cover an epoch.
        self._expects_cover = bool(broadcast)
        self._has_told_of_horizon = False

    def at(self, satellites: Names, t: Floats, place: Place | None) -> Floats:
        """Two rows, elevation and azimuth, in degrees. NaN where no ephemeris is near."""
        if not (self.broadcast and place and len(t)):
            return np.full((2, len(t)), np.nan)
        _, once, again = np.unique(keys_of(satellites, t), return_index=True, return_inverse=True)
        satellites, t = satellites[once], t[once]
        nearest, is_near = self.broadcast.for_angles(satellites, t)
        rows = self.broadcast.table.take(nearest[is_near])
        sight = positions(rows, t[is_near] - rows["t"]) - place.earth_fixed()[:, None]
        angles = np.full((2, len(t)), np.nan)
        angles[:, is_near] = angles_of(place.axes() @ sight)
        self._tell_of(satellites[~is_near], t[~is_near])
        self.check_horizon(satellites, t, angles[0])
        return angles.round(2).take(again, axis=1)

    def check_horizon(self, satellites: Names, t: Floats, elevation: Floats) -> None:
        """Warn once of a signal that would have had to come through the Earth."""
        if self._has_told_of_horizon or not (is_below := elevation < LOWEST_ELEVATION).any():
            return
        self._has_told_of_horizon = True
        first = np.flatnonzero(is_below)[t[is_below].argmin()]
        logger.warning(
            "%s is tracked %.0f degrees below the horizon at %s UTC, so the place or the date is "
            "wrong, or the signal is false; --position outranks a place that the input states",
            *(satellites[first][:3], -elevation[first], _date(t[first])),
        )

    def _tell_of(self, satellites: Names, t: Floats) -> None:
        for satellite in sorted(set(satellites.astype("U3").tolist())):
            self._tally.skip_once(NO_EPHEMERIS, satellite)
        if len(t) and self._expects_cover:
            times = self.broadcast.table["t"]
            bare = t[(t < times.min() - OLDEST) | (t > times.max() + OLDEST)]
            if len(bare):
                self._expects_cover = False
                logger.warning(
                    "--nav does not cover the satellites at %s UTC, which get no elevation; "
                    "its ephemerides run from %s to %s",
                    *map(_date, (bare.min(), times.min(), times.max())),
                )


def _date(t: float) -> str:
    return f"{datetime.fromtimestamp(t, UTC):%Y-%m-%d %H:%M}"
