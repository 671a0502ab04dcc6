"""Where the ephemerides put every satellite, whether or not it was tracked."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.gnss.arrays import Flags, Floats, Names
from monitor.gnss.broadcast import Broadcast
from monitor.gnss.orbits import positions
from monitor.gnss.place import Place, angles_of

NODE_STEP = 300.0
"""Seconds between the times at which orbits are worked out. Between them a satellite is taken to
fly straight, which is right to 0.01 degrees."""


class Almanac(NamedTuple):
    """A row for each satellite, in order, and a column for each time."""

    satellites: Names
    angles: Floats
    """Elevation and azimuth in degrees. NaN where no ephemeris is near."""
    is_healthy: Flags

    def pick(self, values: NDArray[Any], satellites: Names, otherwise: object) -> NDArray[Any]:
        """The rows of `values` for these satellites, with `otherwise` for those not listed."""
        is_listed = np.isin(satellites, self.satellites)
        picked = np.full((len(satellites), values.shape[1]), otherwise, values.dtype)
        picked[is_listed] = values[np.searchsorted(self.satellites, satellites[is_listed])]
        return picked


def almanac_at(t: Floats, broadcast: Broadcast, place: Place | None) -> Almanac:
    """It has no satellites unless there are ephemerides and a place."""
    if not (broadcast and place):
        return Almanac(np.empty(0, "U3"), np.empty((2, 0, len(t))), np.empty((0, len(t)), bool))
    satellites, firsts = np.unique(broadcast.table["satellite"], return_index=True)
    before, fraction = np.divmod(t / NODE_STEP, 1)
    nodes = np.union1d(before, before + 1)
    times = np.tile(nodes * NODE_STEP, len(satellites))
    nearest, is_near = broadcast.for_angles(satellites.repeat(len(nodes)), times)
    rows = broadcast.table.take(nearest[is_near])
    sight: Floats = np.full((3, len(times)), np.nan)
    found = positions(rows, times[is_near] - rows["t"])
    sight[:, is_near] = place.axes() @ (found - place.earth_fixed()[:, None])

    sight = sight.reshape(3, len(satellites), len(nodes))
    node = np.searchsorted(nodes, before)
    sight = sight[..., node] * (1 - fraction) + sight[..., node + 1] * fraction
    # How far a stream has been read ahead of these times must not matter.
    sight[:, t < np.minimum.reduceat(broadcast.table["received"], firsts)[:, None]] = np.nan
    is_healthy = broadcast.table["is_healthy"][nearest].reshape(len(satellites), len(nodes))
    return Almanac(satellites, np.array(angles_of(sight)), is_healthy[:, node])
