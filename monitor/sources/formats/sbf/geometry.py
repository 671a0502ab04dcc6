"""The blocks that say where the antenna and the satellites are. Each may raise struct.error."""

from collections.abc import Iterator
from math import degrees
from struct import unpack_from

from monitor.gnss.place import Place
from monitor.sources.formats.sbf.measurements import satellite_of

PVT_CARTESIAN, PVT_GEODETIC = 4006, 4007
SAT_VISIBILITY, CHANNEL_STATUS = 4012, 4013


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
