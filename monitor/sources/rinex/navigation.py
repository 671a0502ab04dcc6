"""Ephemerides from navigation files."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import nan
from pathlib import Path

from monitor.errors import InputError
from monitor.sources.observations.angles import Orbits, Sky, table_of
from monitor.sources.observations.orbits import Elements, Orbit
from monitor.sources.observations.timescales import (
    GPS_EPOCH,
    WEEK,
    utc_from_beidou,
    utc_from_gps,
)
from monitor.sources.opening import display_name, open_binary, peek, zip_members
from monitor.sources.reading import CommonOptions, Tally
from monitor.sources.rinex.header import END
from monitor.sources.rinex.text import (
    FIRST_LABEL,
    HEAD_BYTES,
    Kind,
    kind_in,
    open_lines,
    seconds_of,
)

DAMAGED = "damaged ephemeris"
_OLD_SYSTEMS = {"N": "G", "G": "R", "H": "S", "L": "E", "E": "E", "J": "J", "C": "C"}
_WIDTH = 19
_MOST_LINES = 16
# These have another time where the others have the orbit's, which is then the clock's.
_NO_ORBIT_TIME = {("G", "CNAV"), ("G", "CNV2"), ("J", "CNAV"), ("J", "CNV2"), ("I", "L1NV")}


def read_sky(common: CommonOptions, tally: Tally) -> Sky:
    """The ephemerides of `--nav`. With no files, a sky that holds none."""
    return Sky(_orbits(common.nav, tally) if common.orbits is None else common.orbits, tally)


def with_orbits(common: CommonOptions, tally: Tally) -> CommonOptions:
    """Read `--nav` once, for all the recordings that are given these options."""
    return replace(common, orbits=_orbits(common.nav, tally))


def _orbits(paths: Sequence[Path], tally: Tally) -> Orbits:
    orbits: list[Orbit] = []
    for path in paths:
        own = Tally(skipped=tally.skipped)  # progress counts the recordings' bytes alone
        found = [o for member in zip_members(path) or (None,) for o in _read(path, member, own)]
        if not any(orbit.is_possible for orbit in found):
            raise InputError(f"--nav {path} holds no RINEX ephemerides")
        orbits += found
    return table_of(orbits)


def _read(path: Path, member: str | None, tally: Tally) -> Iterator[Orbit]:
    name = display_name(path, member)
    with open_binary(path, tally, member) as opened:
        head, stream = peek(opened, HEAD_BYTES)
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


def _orbit(lines: list[str], message: str, kind: Kind) -> Orbit:
    indent = 3 if kind.version < 3 else 4
    first = _OLD_SYSTEMS[kind.content] + lines[0] if kind.version < 3 else lines[0]
    system, slot = first[0], int(first[1:3])
    if system not in "GRECJSI" or slot < 1:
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
