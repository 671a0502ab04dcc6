"""Positions as metres east and north of one of them, and the part of the ground worth drawing.

The projection is azimuthal equidistant, on a sphere. Its scale is right to about half a per cent
near the origin, it has no seam at the date line or a pole, and no far place folds onto a near one.

A fix that is not protected can be kilometres off. So the frame holds a *core*, and the fixes that
are no further from the core than its own size. The core is every fix that is ok, and the middle
half, by time, of those that show where the receiver went.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import atan2, cos, hypot, radians, sin
from typing import NamedTuple

from monitor.gnss.place import MEAN_RADIUS
from monitor.views.record.course import Stay
from monitor.views.record.protection import weighted_quantile

SMALLEST_CORE = 5.0  # metres

Spot = tuple[float, float]
"""Metres east and north."""


class Frame(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @property
    def size(self) -> float:
        return max(self.east - self.west, self.north - self.south, SMALLEST_CORE)

    def distance_to(self, spot: Spot) -> float:
        """Along the axis on which it lies further out, and 0 within."""
        x, y = spot
        return max(self.west - x, x - self.east, self.south - y, y - self.north, 0.0)


class Ground(NamedTuple):
    origin: tuple[float, float]
    """Latitude and longitude."""
    spots: list[Spot | None]
    """One for each stay."""
    frame: Frame


def ground_of(stays: Sequence[Stay]) -> Ground | None:
    """None if no stay has a place."""
    places = [stay.place for stay in stays if stay.place and stay.state == "ok"]
    places = places or [stay.place for stay in stays if stay.place]
    if not places:
        return None
    origin = sorted(places)[len(places) // 2]
    spots = [_project(stay.place, origin) if stay.place else None for stay in stays]
    fixes = [(stay, spot) for stay, spot in zip(stays, spots, strict=True) if spot]
    core = _core(fixes)
    near = [spot for _, spot in fixes if core.distance_to(spot) <= core.size]
    return Ground(origin, spots, _around(near))


def _project(place: tuple[float, float], origin: tuple[float, float]) -> Spot:
    latitude = radians(place[0])
    centre = radians(origin[0])
    turn = radians(place[1] - origin[1])
    east = cos(latitude) * sin(turn)
    north = cos(centre) * sin(latitude) - sin(centre) * cos(latitude) * cos(turn)
    up = sin(centre) * sin(latitude) + cos(centre) * cos(latitude) * cos(turn)
    distance = MEAN_RADIUS * atan2(hypot(east, north), up)
    bearing = atan2(east, north)
    return round(distance * sin(bearing), 2), round(distance * cos(bearing), 2)


def _core(fixes: list[tuple[Stay, Spot]]) -> Frame:
    protected = [spot for stay, spot in fixes if stay.state == "ok"]
    eastings: dict[float, float] = defaultdict(float)
    northings: dict[float, float] = defaultdict(float)
    for stay, (x, y) in fixes:
        # A fix whose level reaches back to the origin does not show that the receiver left it.
        if protected and stay.state == "alarm" and hypot(x, y) < (stay.level or 0.0):
            continue
        eastings[x] += stay.end - stay.start
        northings[y] += stay.end - stay.start
    quartiles = [
        (weighted_quantile(eastings, share) or 0.0, weighted_quantile(northings, share) or 0.0)
        for share in (0.25, 0.75)
    ]
    return _around([(0.0, 0.0), *protected, *quartiles])


def _around(spots: list[Spot]) -> Frame:
    eastings, northings = zip(*spots, strict=True)
    return Frame(min(eastings), min(northings), max(eastings), max(northings))
