"""What a frame says, in the terms that NMEA and UBX share."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.sources.observations import Observation
from monitor.sources.place import Place
from monitor.sources.receiver.options import Message

DAY = 86_400


class Time(NamedTuple):
    """A UTC time as a frame states it."""

    seconds: float
    """Since midnight."""
    day: int | None = None
    """Since 1970, if stated."""
    place: Place | None = None
    """The fix that came with it."""


class Direction(NamedTuple):
    """Of a satellite, in degrees."""

    elevation: float
    azimuth: float | None


class Part(NamedTuple):
    """A GSV sentence's place in the sequence that each epoch repeats."""

    group: str
    number: int


@dataclass
class Report:
    """The C/N0 of the tracked signals in one frame."""

    message: Message
    when: Time | Part
    cn0: dict[str, float] = field(default_factory=dict)
    """By channel."""
    unnamed: int = 0
    """Tracked signals whose satellite is not identified."""
    directions: dict[str, Direction] = field(default_factory=dict)
    """By satellite."""
    observations: list[Observation] = field(default_factory=list)
    """Their `t` is the receiver's time of week."""

    def point(self, channel: str | None, elevation: float, azimuth: float) -> None:
        """Note where a signal's satellite is. NaN, two zeros and the impossible mean unknown."""
        if channel and abs(elevation) <= 90 and (elevation or abs(azimuth) > 0):
            known = azimuth if abs(azimuth) <= 360 else None
            self.directions[channel[:3]] = Direction(elevation, known)

    @classmethod
    def of(
        cls, message: Message, when: Time | Part, signals: Iterable[tuple[str | None, float]]
    ) -> "Report":
        """Gather (channel, C/N0) pairs. A C/N0 of 0 means not tracked."""
        report = cls(message, when)
        for channel, cn0 in signals:
            if not 0 <= cn0 < 100:
                raise ValueError(f"a C/N0 of {cn0} dB-Hz")
            if cn0 and channel:
                report.cn0.setdefault(channel, cn0)
            elif cn0:
                report.unnamed += 1
        return report
