"""Elevation and azimuth from ephemerides."""

import logging
from collections.abc import Iterable
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from monitor.sources.observations.epochs import Floats, Indices
from monitor.sources.observations.orbits import Orbit, positions
from monitor.sources.place import Place
from monitor.sources.reading import Tally

logger = logging.getLogger(__name__)

OLDEST = 6 * 3600.0
"""Seconds on either side of its time for which an ephemeris is used."""
_KEPT = 4 * OLDEST
NO_EPHEMERIS = "angles of a satellite with no ephemeris within 6 hours"

_ROW = np.dtype(
    [
        ("satellite", "U3"),
        ("t", "f8"),
        ("position", "f8", 3),
        ("velocity", "f8", 3),
        ("frequency_number", "f8"),
    ]
)
# Satellite and time make one sortable number, so that one search finds every row's ephemeris.
_ERA = 1e11

Orbits = NDArray[np.void]
"""A row for each `Orbit`."""


def table_of(orbits: Iterable[Orbit]) -> Orbits:
    """Those that are possible."""
    return np.array([orbit for orbit in orbits if orbit.is_possible], dtype=_ROW)


class Sky:
    """The ephemerides at hand. It says once what they lack."""

    def __init__(self, orbits: Orbits, tally: Tally) -> None:
        self._tally = tally
        self._orbits = np.array([], dtype=_ROW)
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

    def frequency_numbers(self, satellites: NDArray[np.str_], t: Floats) -> Floats:
        """Each row's GLONASS frequency number, or NaN."""
        nearest, is_near = self._nearest(_keys(satellites, t))
        return np.where(is_near, self._orbits["frequency_number"][nearest], np.nan)

    def angles(self, satellites: NDArray[np.str_], t: Floats, place: Place) -> Floats:
        """Two rows, elevation and azimuth, in degrees. NaN where no ephemeris is near."""
        keys, once, again = np.unique(_keys(satellites, t), return_index=True, return_inverse=True)
        nearest, is_near = self._nearest(keys)
        t, orbits = t[once], self._orbits.take(nearest[is_near])
        targets = positions(orbits["position"], orbits["velocity"], t[is_near] - orbits["t"])
        angles = np.full((2, len(t)), np.nan)
        angles[:, is_near] = place.angles(targets)
        self._tell_of(satellites[once[~is_near]], np.setdiff1d(t[~is_near], t[is_near]))
        return angles.round(2).take(again, axis=1)

    def _nearest(self, keys: Floats) -> tuple[Indices, NDArray[np.bool_]]:
        nearest = np.searchsorted((self._keys[:-1] + self._keys[1:]) / 2, keys)
        return nearest, np.abs(self._keys[nearest] - keys) <= OLDEST

    def _tell_of(self, satellites: NDArray[np.str_], bare_epochs: Floats) -> None:
        for satellite in sorted(set(satellites.astype("U3").tolist())):
            self._tally.skip_once(NO_EPHEMERIS, satellite)
        if len(bare_epochs) and self._expects_cover:
            self._expects_cover = False
            logger.warning(
                "--nav does not cover the satellites at %s UTC, which get no elevation; "
                "its ephemerides run from %s to %s",
                *map(_date, (bare_epochs[0], self._orbits["t"].min(), self._orbits["t"].max())),
            )


def _keys(satellites: NDArray[np.str_], t: Floats) -> Floats:
    system, tens, units = satellites.astype("U3").view(np.uint32).reshape(-1, 3).T - ord("0")
    keys: Floats = (system * 100 + tens * 10 + units) * _ERA + t
    return keys


def _date(t: float) -> str:
    return f"{datetime.fromtimestamp(t, UTC):%Y-%m-%d %H:%M}"
