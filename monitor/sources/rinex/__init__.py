"""RINEX 2 to 4: observations, plain or compact, and ephemerides."""

from monitor.sources.rinex.navigation import read_sky, with_orbits
from monitor.sources.rinex.reader import File, files_in, read, read_stream
from monitor.sources.rinex.stations import stations_of
from monitor.sources.rinex.text import recognises

__all__ = [
    "File",
    "files_in",
    "read",
    "read_sky",
    "read_stream",
    "recognises",
    "stations_of",
    "with_orbits",
]
