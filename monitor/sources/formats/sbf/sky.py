"""The blocks that say where the antenna and the satellites are. Each may raise struct.error."""

from collections.abc import Iterator
from math import degrees, pi
from struct import unpack_from

from monitor.gnss.orbits import Elements, Ephemeris, Motion
from monitor.gnss.place import Place
from monitor.gnss.timescales import (
    GPS_EPOCH,
    WEEK,
    nearest,
    utc_from_beidou,
    utc_from_gps,
)
from monitor.sources.formats.sbf.measurements import satellite_of

PVT_CARTESIAN, PVT_GEODETIC = 4006, 4007
SAT_VISIBILITY, CHANNEL_STATUS = 4012, 4013
GLONASS_NAV = 4004

# Where each field of `Elements` lies.
_LIKE_GPS = (80, 68, 108, 96, 120, 56, 88)
KEPLERIAN = {5891: _LIKE_GPS, 4095: _LIKE_GPS, 4081: _LIKE_GPS, 4002: (16, 32, 40, 56, 48, 24, 100)}
EPHEMERIDES = (GLONASS_NAV, *KEPLERIAN)


def place_of(block: bytes, number: int) -> Place | None:
    """Without a fix, the values are far out of range."""
    first, second, third = unpack_from("<3d", block, 16)
    if number == PVT_CARTESIAN:
        return Place.at(first, second, third)
    return Place.of(degrees(first), degrees(second))


def directions_of(block: bytes, number: int) -> Iterator[tuple[str | None, float, float]]:
    """Satellite, elevation and azimuth. What is not known is out of range."""
    if number == SAT_VISIBILITY:
        count, size = unpack_from("BB", block, 14)
        for place in range(count):
            svid, azimuth, elevation = unpack_from("<BxHh", block, 16 + place * size)
            yield satellite_of(svid), elevation / 100, azimuth / 100
        return
    count, size, state_size = unpack_from("BBB", block, 14)
    offset = 20
    for _ in range(count):
        svid, azimuth, elevation, states = unpack_from("<B3xH2xbB", block, offset)
        offset += size + states * state_size
        yield satellite_of(svid), elevation, azimuth & 511


def orbit_of(block: bytes, number: int, t: float) -> Ephemeris | None:
    """`t` is the block's time. Raises ValueError or ArithmeticError for an impossible orbit."""
    satellite = satellite_of(unpack_from("B", block, 14)[0])
    if satellite is None:
        return None
    if number == GLONASS_NAV:
        x, y, z, vx, vy, vz = (1e3 * value for value in unpack_from("<3d3f", block, 16))
        at = utc_from_gps(nearest(GPS_EPOCH + unpack_from("<I", block, 76)[0], WEEK, t))
        return Ephemeris(satellite, at, motion=Motion((x, y, z), (vx, vy, vz)))
    *places, time_place = KEPLERIAN[number]
    root_axis, eccentricity, *semicircles = (unpack_from("<d", block, at)[0] for at in places)
    inclination, node, perigee, anomaly = (pi * angle for angle in semicircles)
    (of_week,) = unpack_from("<I", block, time_place)
    to_utc = utc_from_beidou if satellite[0] == "C" else utc_from_gps
    return Ephemeris(
        satellite,
        to_utc(nearest(GPS_EPOCH + of_week, WEEK, t)),
        Elements(root_axis, eccentricity, inclination, node, perigee, anomaly, of_week),
    )
