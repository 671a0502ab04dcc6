"""Every reader's options, gathered so that any recording can be read with one argument."""

from dataclasses import dataclass, field

from monitor.sources.formats.gnss_sdr import GnssSdrOptions
from monitor.sources.formats.logs import LogOptions
from monitor.sources.formats.reports import Message
from monitor.sources.options import CommonOptions


@dataclass(frozen=True)
class SourceOptions:
    """How to read recordings and receivers. Each reader takes `common` and its own part."""

    common: CommonOptions = field(default_factory=CommonOptions)
    log: LogOptions = field(default_factory=LogOptions)
    gnss_sdr: GnssSdrOptions = field(default_factory=GnssSdrOptions)
    cn0_message: Message | None = None
    """The only NMEA or UBX message to take C/N0 from. None picks one for each signal."""
    protocol: str | None = None
    """Which to read of nmea-ubx, rtcm and sbf, where a stream mixes them."""
    date: float | None = None
    """Unix time within half a week of an RTCM stream's start."""
