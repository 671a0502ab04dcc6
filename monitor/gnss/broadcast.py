"""The ephemerides and ionosphere coefficients at hand, and which of them serve at a given time."""

from collections.abc import Iterable
from math import inf, nan

import numpy as np

from monitor.gnss.arrays import Flags, Floats, Indices, Names
from monitor.gnss.atmosphere import USUAL_IONOSPHERE, Klobuchar
from monitor.gnss.orbits import Ephemeris, EphemerisTable, table_of

HOUR = 3600.0
OLDEST = 6 * HOUR
"""Seconds on either side of its time for which an ephemeris is used."""
# An ephemeris is fitted to the orbit from so many hours before its time until so many after.
# Outside that span, its error in range is about so many metres times the square of the hours. These
# figures come from holding each ephemeris of 25 June 2020 against its satellite's others.
_FITS = {"G": (2, 2, 3), "J": (1, 1, 3), "E": (0.5, 3, 3), "C": (1, 2, 3), "R": (0.25, 0.25, 15)}
_NO_FIT = (0, 0, nan)
_KEPT = 4 * OLDEST
_NEIGHBOURS = np.arange(-2, 2)
# Satellite and time make one sortable number, so that one search finds every row's ephemeris.
_ERA = 1e11


class Broadcast:
    """What navigation files gave, and what a stream has given since."""

    def __init__(
        self,
        ephemerides: Iterable[Ephemeris] = (),
        ionospheres: Iterable[tuple[float, Klobuchar]] = (),
    ) -> None:
        """Each set of coefficients comes with the time from which it holds."""
        self._ionospheres = sorted(ionospheres) or [(-inf, USUAL_IONOSPHERE)]
        self._store(table_of(ephemerides))

    def __bool__(self) -> bool:
        return len(self.table) > 0

    def follow(self, ephemerides: Iterable[Ephemeris], now: float) -> None:
        """Take in what a stream gives at `now`, and forget the old, so that memory stays flat."""
        added = table_of(ephemerides)
        added["received"] = now
        self._store(np.concatenate([self.table[self.table["t"] > now - _KEPT], added]))

    def follow_ionosphere(self, coefficients: Klobuchar, now: float) -> None:
        """Take in the coefficients that a stream gives at `now`."""
        latest = self._ionospheres[-1]
        if coefficients.is_possible and coefficients != latest[1]:
            self._ionospheres = sorted([latest, (now, coefficients)])

    def ionosphere(self, t: Floats) -> Floats:
        """The eight coefficients as rows, with a column for each time."""
        starts = [start for start, _ in self._ionospheres[1:]]
        sets = np.array([(*alpha, *beta) for _, (alpha, beta) in self._ionospheres])
        return sets[np.searchsorted(starts, t, "right")].T

    def for_angles(self, satellites: Names, t: Floats) -> tuple[Indices, Flags]:
        """For each satellite and time, the nearest row of the table, and whether it will do."""
        keys = keys_of(satellites, t)
        nearest = np.searchsorted((self._keys[:-1] + self._keys[1:]) / 2, keys)
        return nearest, np.abs(self._keys[nearest] - keys) <= OLDEST

    def for_ranging(self, satellites: Names, t: Floats) -> tuple[Indices, Floats]:
        """The best of the rows that had been received by then, and the metres that its age costs.

        The cost is infinite where there is no such row. A row may call its satellite unhealthy.
        """
        keys = keys_of(satellites, t)
        rows = np.searchsorted(self._keys, keys) + _NEIGHBOURS[:, None]
        rows = np.clip(rows, 0, len(self._keys) - 1)
        hours = (keys - self._keys[rows]) / HOUR
        before, after, growth = self._fits[:, rows]
        cost = growth * np.maximum(np.maximum(-before - hours, hours - after), 0.0) ** 2
        is_usable = (np.abs(hours) <= OLDEST / HOUR) & (self.table["received"][rows] <= t)
        cost[~is_usable | np.isnan(cost + self.table["clock"][rows, 0])] = inf
        best = (cost + 1e-3 * np.abs(hours)).argmin(axis=0), np.arange(len(t))  # then the nearest
        return rows[best], cost[best]

    def _store(self, table: EphemerisTable) -> None:
        # An ephemeris with no clock must not hide one of the same satellite that has.
        has_clock = np.isfinite(table["clock"].sum(axis=1) + table["group_delays"].sum(axis=1))
        table = table[has_clock | ~np.isin(table["satellite"], table["satellite"][has_clock])]
        # Of those for one time the first stands, but it is unhealthy if any of them says so.
        self._keys, firsts, same = np.unique(
            keys_of(table["satellite"], table["t"]), return_index=True, return_inverse=True
        )
        self.table = table[firsts]
        """In order of satellite and time. Copies share it, so it is replaced, never changed."""
        self.table["is_healthy"][same[~table["is_healthy"]]] = False
        systems = self.table["satellite"].astype("U1").tolist()
        self._fits = np.reshape([_FITS.get(system, _NO_FIT) for system in systems], (-1, 3)).T


def keys_of(satellites: Names, t: Floats) -> Floats:
    """A number for each satellite and time, to the nearest tenth of a second or better."""
    system, tens, units = satellites.astype("U3").view(np.uint32).reshape(-1, 3).T - ord("0")
    keys: Floats = (system * 100 + tens * 10 + units) * _ERA + t
    return keys
