"""Elevation and azimuth: as the receiver states them, or else from ephemerides."""

import logging
from collections.abc import Iterable
from datetime import UTC, datetime
from math import inf, nan

import numpy as np

from monitor.gnss.arrays import Flags, Floats, Indices, Names
from monitor.gnss.orbits import Orbit, Orbits, positions, table_of
from monitor.gnss.place import Place
from monitor.sources.tally import Tally

logger = logging.getLogger(__name__)

OLDEST = 6 * 3600.0
"""Seconds on either side of its time for which an ephemeris is used."""
STATED_ANGLES_LAST = 90.0
"""Seconds, in which a satellite moves by under a degree."""
_KEPT = 4 * OLDEST
NO_EPHEMERIS = "angles of a satellite with no ephemeris within 6 hours"

# Satellite and time make one sortable number, so that one search finds every row's ephemeris.
_ERA = 1e11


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


class Ephemerides:
    """The ephemerides at hand. It says once what they lack."""

    def __init__(self, orbits: Orbits, tally: Tally) -> None:
        self._tally = tally
        self._orbits = table_of([])
        self._add(orbits)
        # A stream's ephemerides come one by one, so only a file is expected to cover an epoch.
        self._expects_cover = bool(self)

    def __bool__(self) -> bool:
        return len(self._orbits) > 0

    @property
    def middle(self) -> float:
        """The median time of the ephemerides, of which there is at least one."""
        return float(np.median(self._orbits["t"]))

    def follow(self, orbits: Iterable[Orbit], now: float) -> None:
        """Take in a stream's, and forget the old, so that memory stays flat."""
        self._orbits = self._orbits[self._orbits["t"] > now - _KEPT]
        self._add(table_of(orbits))

    def _add(self, added: Orbits) -> None:
        table = np.concatenate([added, self._orbits])
        self._keys, firsts = np.unique(_keys(table["satellite"], table["t"]), return_index=True)
        self._orbits = table[firsts]

    def frequency_numbers(self, satellites: Names, t: Floats) -> Floats:
        """Each row's GLONASS frequency number, or NaN."""
        nearest, is_near = self._nearest(_keys(satellites, t))
        return np.where(is_near, self._orbits["frequency_number"][nearest], np.nan)

    def angles(self, satellites: Names, t: Floats, place: Place | None) -> Floats:
        """Two rows, elevation and azimuth, in degrees. NaN where no ephemeris is near."""
        if not (self and place and len(t)):
            return np.full((2, len(t)), np.nan)
        keys, once, again = np.unique(_keys(satellites, t), return_index=True, return_inverse=True)
        nearest, is_near = self._nearest(keys)
        t, orbits = t[once], self._orbits.take(nearest[is_near])
        targets = positions(orbits["position"], orbits["velocity"], t[is_near] - orbits["t"])
        angles = np.full((2, len(t)), np.nan)
        angles[:, is_near] = place.angles(targets)
        self._tell_of(satellites[once[~is_near]], np.setdiff1d(t[~is_near], t[is_near]))
        return angles.round(2).take(again, axis=1)

    def _nearest(self, keys: Floats) -> tuple[Indices, Flags]:
        nearest = np.searchsorted((self._keys[:-1] + self._keys[1:]) / 2, keys)
        return nearest, np.abs(self._keys[nearest] - keys) <= OLDEST

    def _tell_of(self, satellites: Names, bare_epochs: Floats) -> None:
        for satellite in sorted(set(satellites.astype("U3").tolist())):
            self._tally.skip_once(NO_EPHEMERIS, satellite)
        if len(bare_epochs) and self._expects_cover:
            self._expects_cover = False
            logger.warning(
                "--nav does not cover the satellites at %s UTC, which get no elevation; "
                "its ephemerides run from %s to %s",
                *map(_date, (bare_epochs[0], self._orbits["t"].min(), self._orbits["t"].max())),
            )


def _keys(satellites: Names, t: Floats) -> Floats:
    system, tens, units = satellites.astype("U3").view(np.uint32).reshape(-1, 3).T - ord("0")
    keys: Floats = (system * 100 + tens * 10 + units) * _ERA + t
    return keys


def _date(t: float) -> str:
    return f"{datetime.fromtimestamp(t, UTC):%Y-%m-%d %H:%M}"
