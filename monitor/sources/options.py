"""Every reader's options, gathered so that any recording can be read with one argument."""

from dataclasses import dataclass, field

from monitor.sources.gnss_sdr import GnssSdrOptions
from monitor.sources.logs import LogOptions
from monitor.sources.reading import CommonOptions
from monitor.sources.receiver import ReceiverOptions


@dataclass(frozen=True)
class SourceOptions:
    """How to read recordings and receivers. Each reader takes `common` and its own part."""

    common: CommonOptions = field(default_factory=CommonOptions)
    log: LogOptions = field(default_factory=LogOptions)
    gnss_sdr: GnssSdrOptions = field(default_factory=GnssSdrOptions)
    receiver: ReceiverOptions = field(default_factory=ReceiverOptions)
    protocol: str | None = None
    """Which to read of nmea-ubx, rtcm and sbf, where a stream mixes them."""
    date: float | None = None
    """Unix time within half a week of an RTCM stream's start."""
