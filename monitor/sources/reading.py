"""What every reader is given, and what it reports back."""

import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.samples import DEFAULT_RECEIVER, MAX_NAME_LENGTH, Metric
from monitor.sources.place import Place

if TYPE_CHECKING:
    from monitor.sources.observations.angles import Orbits

logger = logging.getLogger(__name__)

LISTED_PLACES = 5
UNIDENTIFIED = "C/N0 of an unidentified satellite or signal"


@dataclass(frozen=True)
class CommonOptions:
    """Choices that apply to any source."""

    receiver: str = DEFAULT_RECEIVER
    """The name for samples that carry none."""
    metric: Metric | None = None
    """None for all that the source has."""
    nav: tuple[Path, ...] = ()
    """RINEX files of ephemerides."""
    position: Place | None = None
    """For input that states none."""
    orbits: "Orbits | None" = field(default=None, compare=False)
    """What `nav` holds, once it has been read."""

    def receiver_for(self, part: str) -> str:
        """The name of one receiver among several, such as a station or a mountpoint."""
        if not part or self.receiver == DEFAULT_RECEIVER:
            return part[-MAX_NAME_LENGTH:] or self.receiver
        return f"{self.receiver}-{part}"[-MAX_NAME_LENGTH:]

    def warn_of_unused_nav(self, name: str) -> None:
        """For input that is not known to name its satellites and to keep Unix time."""
        if self.nav:
            logger.warning("--nav does nothing for %s, which is no receiver's own format", name)


@dataclass
class Skipped:
    """How often input was passed over for one cause, and the first places."""

    count: int = 0
    places: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    """All that `Tally.skip_once` has counted."""


@dataclass
class Tally:
    """A reader's progress, and the input that it could not use."""

    bytes_read: int = 0
    """As stored, so that it can be set against file sizes."""
    skipped: dict[str, Skipped] = field(default_factory=dict)
    is_quiet: bool = False
    """For a first look at a file, whose faults are told when it is read."""

    def skip(self, cause: str, place: str, count: int = 1) -> None:
        """Count unusable input. `cause` is a fixed phrase; `place` is such as "line 12"."""
        entry = self.skipped.setdefault(cause, Skipped())
        entry.count += count
        if len(entry.places) < LISTED_PLACES:
            entry.places.append(place)

    def skip_once(self, cause: str, name: str) -> None:
        """Count a thing, such as a satellite, that several recordings may lack alike."""
        if name not in (names := self.skipped.setdefault(cause, Skipped()).names):
            names.append(name)
            self.skip(cause, name)

    def absorb(self, other: "Tally") -> None:
        """Count what `other` has skipped."""
        for cause, skipped in other.skipped.items():
            for name in skipped.names:
                self.skip_once(cause, name)
            if not skipped.names:
                entry = self.skipped.setdefault(cause, Skipped())
                entry.count += skipped.count
                entry.places = (entry.places + skipped.places)[:LISTED_PLACES]
