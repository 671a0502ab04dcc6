"""GNSS-SDR's tracking dumps."""

from monitor.sources.formats.gnss_sdr.dumps import recognises
from monitor.sources.formats.gnss_sdr.options import GnssSdrOptions
from monitor.sources.formats.gnss_sdr.recorded import read

__all__ = ["GnssSdrOptions", "read", "recognises"]
