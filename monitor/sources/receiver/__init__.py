"""C/N0 from ordinary receivers, which speak NMEA or UBX."""

from monitor.sources.receiver.decoder import read
from monitor.sources.receiver.frames import recognises
from monitor.sources.receiver.options import ReceiverOptions

__all__ = ["ReceiverOptions", "read", "recognises"]
