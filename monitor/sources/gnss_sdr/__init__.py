"""GNSS-SDR's tracking dumps, recorded or growing."""

from monitor.sources.gnss_sdr.dumps import recognises
from monitor.sources.gnss_sdr.live import follow
from monitor.sources.gnss_sdr.options import GnssSdrOptions
from monitor.sources.gnss_sdr.recorded import read

__all__ = ["GnssSdrOptions", "follow", "read", "recognises"]
