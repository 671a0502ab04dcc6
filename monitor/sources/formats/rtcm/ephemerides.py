"""Orbits from messages 1019, 1020 and 1041 to 1046."""

from math import pi
from typing import NamedTuple

from monitor.gnss.orbits import Elements, Ephemeris, Motion
from monitor.gnss.timescales import GPS_EPOCH, WEEK
from monitor.sources.formats.rtcm.messages import Fields, utc_of

GLONASS = 1020
_QUARTER_HOUR = 900
_ERA = 1024 * WEEK


class _Layout(NamedTuple):
    """The numbers of a message's fields."""

    system: str
    satellite: int
    week: int
    elements: tuple[int, ...]
    """In the order of `Elements`."""
    first_week: int = 0
    """GPS's number for the system's week 0."""


_GALILEO = _Layout("E", 252, 289, (303, 301, 308, 306, 310, 299, 304))
KEPLERIAN = {
    1019: _Layout("G", 9, 76, (92, 90, 97, 95, 99, 88, 93)),
    1041: _Layout("I", 516, 517, (539, 538, 543, 540, 541, 536, 537)),
    1042: _Layout("C", 488, 489, (504, 502, 509, 507, 511, 500, 505), 1356),
    1044: _Layout("J", 429, 452, (441, 439, 446, 444, 448, 437, 442)),
    1045: _GALILEO,
    1046: _GALILEO,
}


def orbit_of(fields: Fields, near: float) -> Ephemeris:
    """The ephemeris, in the week or day nearest to `near`. Raises ValueError or ArithmeticError."""
    if fields["DF002"] == GLONASS:
        t = utc_of("R", fields["DF110"] * _QUARTER_HOUR, near)
        vx, x, vy, y, vz, z = (1e3 * fields[f"DF{n}"] for n in (111, 112, 114, 115, 117, 118))
        return Ephemeris(f"R{fields['DF038']:02}", t, motion=Motion((x, y, z), (vx, vy, vz)))
    layout = KEPLERIAN[fields["DF002"]]
    root_axis, eccentricity, *semicircles, of_week = (fields[f"DF{n:03}"] for n in layout.elements)
    inclination, node, perigee, anomaly = (pi * angle for angle in semicircles)
    return Ephemeris(
        f"{layout.system}{fields[f'DF{layout.satellite:03}']:02}",
        utc_of(layout.system, of_week, near),
        Elements(root_axis, eccentricity, inclination, node, perigee, anomaly, of_week),
    )


def time_of(fields: Fields, latest: float) -> float:
    """Roughly when a Keplerian ephemeris is for. Week numbers wrap, so not after `latest`."""
    layout = KEPLERIAN[fields["DF002"]]
    week = fields[f"DF{layout.week:03}"] + layout.first_week
    t: float = GPS_EPOCH + week * WEEK + fields[f"DF{layout.elements[-1]:03}"]
    return latest - (latest - t) % _ERA
