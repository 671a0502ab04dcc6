"""Keeping count of the input that a reader could not use, so that none is lost in silence."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from monitor.errors import InputError, MonitorError

logger = logging.getLogger(__name__)

LISTED_PLACES = 5
UNIDENTIFIED = "C/N0 of an unidentified satellite or signal"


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
    losses: int = 0
    """How often `lose` was called."""

    def skip(self, cause: str, place: str, count: int = 1) -> None:
        """Count unusable input. `cause` is a fixed phrase; `place` is such as "line 12"."""
        entry = self.skipped.setdefault(cause, Skipped())
        entry.count += count
        if len(entry.places) < LISTED_PLACES:
            entry.places.append(place)

    def lose(self, cause: str, place: str, count: int = 1) -> None:
        """Count damage, which may have held signals. Their absence is then not the receiver's."""
        self.losses += 1
        self.skip(cause, place, count)

    def skip_once(self, cause: str, name: str) -> None:
        """Count a thing, such as a satellite, that several recordings may lack alike."""
        if name not in (names := self.skipped.setdefault(cause, Skipped()).names):
            names.append(name)
            self.skip(cause, name)

    def names(self, cause: str) -> list[str]:
        """All that `skip_once` has counted for this cause."""
        return self.skipped.get(cause, Skipped()).names

    def remark(self) -> str:
        """To end an error with: what was skipped, if anything, and where first."""
        skips = (f"{cause}, first at {each.places[0]}" for cause, each in self.skipped.items())
        return f" (skipped: {'; '.join(skips)})" if self.skipped else ""

    def absorb(self, other: "Tally") -> None:
        """Count what `other` has skipped."""
        self.losses += other.losses
        for cause, skipped in other.skipped.items():
            for name in skipped.names:
                self.skip_once(cause, name)
            if not skipped.names:
                entry = self.skipped.setdefault(cause, Skipped())
                entry.count += skipped.count
                entry.places = (entry.places + skipped.places)[:LISTED_PLACES]


def unreadable(kind: str) -> str:
    """The cause under which `Faults` counts a part of this kind."""
    return f"a {kind} that cannot be read"


class Faults:
    """The parts of an input that cannot be read. Each is named once, and costs no other part.

    Errors are held back until it is known whether any part can be read.
    """

    def __init__(self, tally: Tally, kind: str) -> None:
        """`kind` is what the parts are, such as "sheet"."""
        self._tally, self._kind = tally, kind
        self._untold: dict[str, MonitorError] = {}
        self._told: set[str] = set()

    def add(self, part: str, error: MonitorError) -> None:
        """Note why a part is of no use."""
        if part not in self._told:
            self._untold.setdefault(part, error)

    @contextmanager
    def caught(self, part: str) -> Iterator[None]:
        """Note the failure of the enclosed work on one part, and go on."""
        try:
            yield
        except MonitorError as error:
            self.add(part, error)
        except OSError as error:
            self.add(part, InputError(f"{part}: {error.strerror}"))

    def settle(self, others_remain: bool) -> None:
        """Tell of the faults so far: as warnings, or as an error if nothing else can be read."""
        for part, error in self._untold.items():
            if not others_remain:
                raise error
            logger.warning("%s; this %s is skipped", error, self._kind)
            self._tally.skip_once(unreadable(self._kind), part)
        self._told.update(self._untold)
        self._untold.clear()
