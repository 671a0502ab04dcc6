"""Ephemerides from navigation files."""

from collections.abc import Iterable, Iterator
from math import nan
from typing import BinaryIO

from monitor.gnss.orbits import Elements, Orbit
from monitor.gnss.signals import SYSTEMS
from monitor.gnss.timescales import (
    GPS_EPOCH,
    WEEK,
    utc_from_beidou,
    utc_from_gps,
)
from monitor.sources.formats.rinex.header import END
from monitor.sources.formats.rinex.text import (
    FIRST_LABEL,
    HEAD_BYTES,
    FileType,
    kind_in,
    open_lines,
    seconds_of,
)
from monitor.sources.tally import Tally
from monitor.sources.unpacking import peek

DAMAGED = "damaged ephemeris"
_OLD_SYSTEMS = {"N": "G", "G": "R", "H": "S", "L": "E", "E": "E", "J": "J", "C": "C"}
_WIDTH = 19
_MOST_LINES = 16
# These have another time where the others have the orbit's, which is then the clock's.
_NO_ORBIT_TIME = {("G", "CNAV"), ("G", "CNV2"), ("J", "CNAV"), ("J", "CNV2"), ("I", "L1NV")}


def read_orbits(stream: BinaryIO, name: str, tally: Tally) -> Iterator[Orbit]:
    """Each ephemeris of a navigation file, and none of any other file."""
    head, stream = peek(stream, HEAD_BYTES)
    kind = kind_in(head)
    if kind is None or kind.content not in _OLD_SYSTEMS:
        return
    with open_lines(stream, name, tally) as lines:
        for number, message, group in _groups(lines):
            try:
                yield _orbit(group, message, kind)
            except (ValueError, IndexError, ArithmeticError):
                tally.skip(DAMAGED, f"{name} line {number}")


def _groups(lines: Iterable[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Each ephemeris: its line number, its message's name in version 4, and its lines."""
    group: list[str] = []
    start, message, in_header, is_wanted = 0, "", True, True
    for number, line in enumerate(lines, start=1):
        if line[:3].strip() and group:
            yield start, message, group
            group = []
        if in_header or FIRST_LABEL in line:
            in_header = END not in line
        elif line.startswith(">"):
            is_wanted, message = line[2:5] == "EPH", line[10:14]
        elif is_wanted and line.strip("\x1a \r\n") and len(group) < _MOST_LINES:
            start = start if group else number
            group.append(line.rstrip())
    if group:
        yield start, message, group


def _orbit(lines: list[str], message: str, kind: FileType) -> Orbit:
    indent = 3 if kind.version < 3 else 4
    first = _OLD_SYSTEMS[kind.content] + lines[0] if kind.version < 3 else lines[0]
    system, slot = first[0], int(first[1:3])
    if system not in SYSTEMS or slot < 1:
        raise ValueError("no such satellite")
    satellite, t = f"{system}{slot:02}", seconds_of(first[3:23].split())

    def value(line: int, place: int) -> float:
        text = lines[line][indent + place * _WIDTH :][:_WIDTH]
        if len(text) < _WIDTH:
            raise ValueError("cut off")
        return float(text.upper().replace("D", "E"))

    if system in "RS":
        (x, vx), (y, vy), (z, vz) = ((1e3 * value(n, 0), 1e3 * value(n, 1)) for n in (1, 2, 3))
        if system == "S":
            return Orbit.from_motion(satellite, utc_from_gps(t), (x, y, z), (vx, vy, vz))
        # Some write a negative frequency number as an unsigned byte.
        number = (value(2, 3) + 128) % 256 - 128 if message in ("", "FDMA") else nan
        return Orbit.from_motion(
            satellite, t, (x, y, z), (vx, vy, vz), number if -7 <= number <= 13 else nan
        )

    of_week = (t - GPS_EPOCH) % WEEK if (system, message) in _NO_ORBIT_TIME else value(3, 0)
    t += (of_week - (t - GPS_EPOCH) + WEEK / 2) % WEEK - WEEK / 2
    elements = Elements(
        root_axis=value(2, 3),
        eccentricity=value(2, 1),
        inclination=value(4, 0),
        node=value(3, 2),
        perigee=value(4, 2),
        mean_anomaly=value(1, 3),
        time_of_week=of_week,
    )
    to_utc = utc_from_beidou if system == "C" else utc_from_gps
    return Orbit.from_elements(satellite, to_utc(t), elements)
