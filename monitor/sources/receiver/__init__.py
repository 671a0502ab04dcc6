"""C/N0, divergence and angles from ordinary receivers, which speak NMEA or UBX."""

from monitor.sources.receiver.options import ReceiverOptions
from monitor.sources.receiver.reader import follow, read

__all__ = ["ReceiverOptions", "follow", "read"]
