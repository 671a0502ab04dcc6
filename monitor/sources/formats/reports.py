"""What a frame says, in the terms that NMEA and UBX share."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from monitor.gnss.epochs import Observation
from monitor.gnss.place import Place

Message = Literal["nav-sig", "rxm-rawx", "rxm-raw", "nav-sat", "nav-svinfo", "gsv"]

SAME_EPOCH = 0.03
"""Seconds. Ranges are stamped by the receiver's own clock, some milliseconds off."""


class Time(NamedTuple):
    """A UTC time as a frame states it."""

    seconds: float
    """Since midnight."""
    day: int | None = None
    """Since 1970, if stated."""
    place: Place | None = None
    """The position that came with it, however old or rough."""
    fix: Place | None = None
    """The position, if it is valid and was solved from this epoch's signals."""


class Round(NamedTuple):
    """Which epoch a GSV sentence is of, by count."""

    number: int


@dataclass
class Report:
    """The C/N0 of the tracked signals in one frame."""

    message: Message
    when: Time | Round
    names_signals: bool = True
    """False for one value a satellite, which is taken for its main signal."""
    cn0: dict[str, float] = field(default_factory=dict)
    """By channel."""
    unnamed: int = 0
    """Tracked signals whose satellite is not identified."""
    repeated: int = 0
    """Tracked signals that are left out because their name is taken."""
    doubted: set[str] = field(default_factory=set)
    """The channels that the receiver does not call locked."""
    angles: list[tuple[str, float, float]] = field(default_factory=list)
    """Satellite, elevation and azimuth, as they were stated."""
    observations: list[Observation] = field(default_factory=list)
    """Their `t` is the receiver's time of week."""

    def point(self, channel: str | None, elevation: float, azimuth: float) -> None:
        """Note where the frame says that a signal's satellite is."""
        if channel:
            self.angles.append((channel[:3], float(elevation), float(azimuth)))

    def add(self, channel: str | None, cn0: float, is_locked: bool = True) -> bool:
        """Note a signal, and say whether it stands. A C/N0 of 0 means not tracked."""
        if not 0 <= cn0 < 100:
            raise ValueError(f"a C/N0 of {cn0} dB-Hz")
        if not cn0:
            return False
        if channel is None or channel in self.cn0:
            self.unnamed += channel is None
            self.repeated += channel is not None
            return False
        self.cn0[channel] = float(cn0)
        if not is_locked:
            self.doubted.add(channel)
        return True
