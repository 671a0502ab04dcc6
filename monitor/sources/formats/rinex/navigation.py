"""Ephemerides, and GPS's ionosphere coefficients, from navigation files.

The places of the fields were checked against RTKLIB 2.4.3 b34 (rinex.c: decode_eph, decode_geph),
and the satellites' names against readrnxnavb in rtklibexplorer's (0a929ca9).
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from math import nan
from statistics import median_low
from typing import BinaryIO, NamedTuple

from monitor.errors import InputError
from monitor.gnss.atmosphere import Klobuchar
from monitor.gnss.orbits import Elements, Ephemeris, Motion, SatelliteClock, Vector, is_healthy
from monitor.gnss.signals import SYSTEMS
from monitor.gnss.timescales import DAY, GPS_EPOCH, WEEK, nearest, utc_from_beidou, utc_from_gps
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
# By the file's type, as in readrnxfp there. E and C are not in it, and are accepted as well.
_OLD_SYSTEMS = {"N": "G", "G": "R", "H": "S", "L": "E", "E": "E", "J": "J", "C": "C"}
_INDENT, _WIDTH = 4, 19
_MOST_LINES = 16
_MOST_RECORDS = 250_000  # over a week of all systems' messages, in about 300 MB
_QZSS_AS_GPS = range(93, 98)  # numbers in a GPS file of version 2
# The line, and the place in it, of each field of `Elements`.
_ELEMENTS = (
    (2, 3), (2, 1), (4, 0), (3, 2), (4, 2), (1, 3), (3, 0), (1, 2),
    (5, 0), (4, 3), (2, 0), (2, 2), (4, 1), (1, 1), (3, 1), (3, 3),
)  # fmt: skip
# Version 4 names each message. The newer ones have other fields, and are read for angles alone.
_FOR_RANGING = ("", "LNAV", "INAV", "FNAV", "D1", "D2", "FDMA")
# These have another time where the others have the orbit's, which is then the clock's.
_NO_ORBIT_TIME = {("G", "CNAV"), ("G", "CNV2"), ("J", "CNAV"), ("J", "CNV2"), ("I", "L1NV")}
_WORST_ACCURACY = 100.0  # metres
# Among the bits of Galileo's data sources. Bit 1, for F/NAV, is no guide: convbin sets it for the
# I/NAV of an SBF file.
_CLOCK_FOR_E5A = 1 << 8


class Navigation(NamedTuple):
    """What a file holds."""

    ephemerides: list[Ephemeris]
    ionospheres: list[tuple[float, Klobuchar]]
    """Each with the time from which it holds."""


class _Record(NamedTuple):
    """The lines of a header, or of one ephemeris or ionosphere message."""

    line_number: int
    kind: str
    """HEADER, or as version 4 has it: EPH, ION and so on."""
    message: str
    """In version 4: the system's letter and the message's name."""
    lines: list[str]


def read_navigation(stream: BinaryIO, name: str, tally: Tally) -> Navigation:
    """All that a navigation file holds, and nothing of any other file."""
    found = Navigation([], [])
    head, stream = peek(stream, HEAD_BYTES)
    file_type = kind_in(head)
    if file_type is None or file_type.content not in _OLD_SYSTEMS:
        return found
    of_header = None
    with open_lines(stream, name, tally) as lines:
        for record in _records(lines, name):
            if len(found.ephemerides) + len(found.ionospheres) > _MOST_RECORDS:
                raise InputError(
                    f"{name} holds over {_MOST_RECORDS:,} ephemerides, which is the limit; "
                    "give those of the recording's days"
                )
            try:
                if record.kind == "HEADER":
                    of_header = _header_ionosphere(record.lines, file_type) or of_header
                elif record.kind == "EPH":
                    found.ephemerides.append(_ephemeris(record, file_type))
                elif record.kind == "ION" and record.message == "GLNAV":
                    found.ionospheres.append(_ionosphere(record.lines))
            except (ValueError, IndexError, ArithmeticError):
                tally.skip(DAMAGED, f"{name} line {record.line_number}")
    if of_header and found.ephemerides:
        middle = median_low(ephemeris.t for ephemeris in found.ephemerides)
        found.ionospheres.append((middle - middle % DAY, of_header))
    return found


def _records(lines: Iterable[str], name: str) -> Iterator[_Record]:
    record = _Record(1, "HEADER", "", [])
    in_header = True
    for number, line in enumerate(lines, start=1):
        if in_header or FIRST_LABEL in line:
            if not in_header:
                yield record
                record = _Record(number, "HEADER", "", [])
            in_header = END not in line
            if "ION" in line[60:] and len(record.lines) < _MOST_LINES * 4:
                record.lines.append(line)
        elif line.startswith(">"):
            yield record
            record = _Record(number + 1, line[2:5], line[6:7] + line[10:14].strip(), [])
        elif line.strip("\x1a \r\n"):
            if record.kind == "HEADER" or (line[:3].strip() and record.lines):
                yield record
                record = _Record(number, "EPH", "", [])
            if len(record.lines) < _MOST_LINES:
                record.lines.append(line.rstrip())
    if in_header:
        raise InputError(f"{name}: the RINEX header at line {record.line_number} has no {END}")
    yield record


def _number(text: str) -> float:
    return float(text.upper().replace("D", "E"))


def _header_ionosphere(lines: list[str], file_type: FileType) -> Klobuchar | None:
    found: dict[str, tuple[float, ...]] = {}
    for line in lines:
        label, start = (line[:4], 5) if "CORR" in line[60:] else (line[60:].strip(), 2)
        with suppress(ValueError):
            found[label] = tuple(_number(line[at : at + 12]) for at in range(start, start + 48, 12))
    is_old = "GPSA" not in found and _old_system(file_type) == "G"
    names = ("ION ALPHA", "ION BETA") if is_old else ("GPSA", "GPSB")
    coefficients = Klobuchar(*(found.get(name, ()) for name in names))
    return coefficients if coefficients.is_possible and file_type.content == "N" else None


def _ionosphere(lines: list[str]) -> tuple[float, Klobuchar]:
    fields = [line[at : at + _WIDTH] for line in lines for at in range(_INDENT, 80, _WIDTH)]
    values = tuple(map(_number, fields[1:9]))
    coefficients = Klobuchar(values[:4], values[4:])
    if not coefficients.is_possible:
        raise ValueError("impossible coefficients")
    return seconds_of(fields[0].split()), coefficients


class _Fields:
    """The numbers of an ephemeris, by line and place."""

    def __init__(self, lines: list[str]) -> None:
        self._lines = lines

    def __call__(self, line: int, place: int) -> float:
        text = self._lines[line][_INDENT + place * _WIDTH :][:_WIDTH]
        if len(text) < _WIDTH:
            raise ValueError("cut off")
        return _number(text)

    def or_zero(self, line: int, place: int) -> float:
        """For a field that may be left blank."""
        is_blank = not self._lines[line][_INDENT + place * _WIDTH :][:_WIDTH].strip()
        return 0.0 if is_blank else self(line, place)


def _old_system(file_type: FileType) -> str:
    """Type N is GPS's, unless version 2.12 names another system beside it."""
    is_named = file_type.content == "N" and file_type.system in SYSTEMS
    return file_type.system if is_named else _OLD_SYSTEMS[file_type.content]


def _ephemeris(record: _Record, file_type: FileType) -> Ephemeris:
    """Version 2 has a bare number for the satellite, but its files of newer systems a name."""
    first, second, *rest = record.lines
    if file_type.version < 3 and not first[0].isalpha():
        first = _old_system(file_type) + first
    system, slot = first[0], int(first[1:3])
    if system == "G" and slot in _QZSS_AS_GPS:
        system, slot = "J", slot - 92
    if system not in SYSTEMS or slot < 1:
        raise ValueError("no such satellite")
    read = _by_motion if system in "RS" else _by_elements
    # Version 2 indents by 3 and the later ones by 4, but in 2.12 either occurs.
    shift = " " * (file_type.version < 3 and len(second) < _INDENT + 4 * _WIDTH)
    fields = _Fields([first, *(shift + line for line in (second, *rest))])
    return read(f"{system}{slot:02}", seconds_of(first[3:23].split()), record.message[1:], fields)


def _by_motion(satellite: str, t: float, message: str, value: _Fields) -> Ephemeris:
    def vector(place: int) -> Vector:
        return 1e3 * value(1, place), 1e3 * value(2, place), 1e3 * value(3, place)

    if satellite[0] == "S":
        return Ephemeris(satellite, utc_from_gps(t), motion=Motion(vector(0), vector(1)))
    ephemeris = Ephemeris(satellite, t, motion=Motion(vector(0), vector(1), vector(2)))
    if message not in _FOR_RANGING:
        return ephemeris
    number = (value(2, 3) + 128) % 256 - 128  # some write a negative one as an unsigned byte
    return ephemeris._replace(
        clock=SatelliteClock(value(0, 1), value(0, 2)),
        is_healthy=not value.or_zero(1, 3),
        frequency_number=number if -7 <= number <= 13 else nan,
    )


def _by_elements(satellite: str, clock_time: float, message: str, value: _Fields) -> Ephemeris:
    system = satellite[0]
    elements = Elements(*(value(line, place) for line, place in _ELEMENTS))
    if (system, message) in _NO_ORBIT_TIME:
        elements = elements._replace(time_of_week=(clock_time - GPS_EPOCH) % WEEK)
    t = nearest(GPS_EPOCH + elements.time_of_week, WEEK, clock_time)
    ephemeris = Ephemeris(
        satellite, (utc_from_beidou if system == "C" else utc_from_gps)(t), elements
    )
    if message not in _FOR_RANGING:
        return ephemeris
    accuracy, health, first, second = (value.or_zero(6, place) for place in range(4))
    delays = first, second if system == "C" else 0.0, 0.0
    if system == "E":
        delays = first if int(value.or_zero(5, 1)) & _CLOCK_FOR_E5A else second, first, second
    return ephemeris._replace(
        clock=SatelliteClock(value(0, 1), value(0, 2), value(0, 3), clock_time - t),
        group_delays=delays,
        is_healthy=is_healthy(system, int(health)) and 0 <= accuracy <= _WORST_ACCURACY,
    )
