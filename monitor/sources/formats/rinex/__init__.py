"""RINEX 2 to 4: observations, plain or compact, and ephemerides."""

from monitor.sources.formats.rinex.epochs import read_stream
from monitor.sources.formats.rinex.text import recognises

__all__ = ["read_stream", "recognises"]
