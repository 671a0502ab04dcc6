"""Whole navigation messages out of the parts in which a satellite sends them."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from monitor.gnss.timescales import WEEK, nearest
from monitor.sources.formats.parameters import Parameters

# An issue's number comes round again after some hours, so old parts must not wait for it.
_LONGEST_WAIT = 600.0


class Sender(NamedTuple):
    """A satellite, as the receiver names it."""

    system: str
    slot: int
    frequency_number: int = 0
    """GLONASS's."""

    @property
    def satellite(self) -> str:
        return f"{self.system}{self.slot:02}"


class NavigationMessage(NamedTuple):
    """How one kind of ephemeris is sent."""

    numbers: tuple[int, ...]
    """Of the parts that it needs."""
    read: Callable[[Sender, list[str]], Parameters | None]
    """From the bits of those parts. Raises ValueError if they contradict themselves."""


class Part(NamedTuple):
    """A subframe, page or string."""

    message: NavigationMessage
    number: int
    bits: str
    issue: Hashable
    """What the parts of one ephemeris share. None in a part that goes with any."""
    time: float | None
    """When it was sent, in seconds of the week, if it says."""


class Collector:
    """Gathers the parts of one kind of message, by the time that they state themselves.

    A part that states none counts as of the last time that any satellite stated. It completes no
    ephemeris, since only the next time can show that the stream was not interrupted.
    """

    def __init__(self) -> None:
        self._held: dict[Sender, dict[int, Part]] = {}
        self._first_time: float | None = None
        self._latest_time: float | None = None

    def add(self, sender: Sender, part: Part) -> Parameters | None:
        """The ephemeris that this part completes."""
        held = self._held.setdefault(sender, {})
        if part.time is None:
            held[part.number] = part._replace(time=self._latest_time)
            return None
        held[part.number] = part
        self._latest_time = part.time
        if self._first_time is None:
            self._first_time = part.time
        if len(held) < len(part.message.numbers):
            return None
        parts = [held[number] for number in part.message.numbers]
        if len({each.issue for each in parts} - {None}) > 1:
            return None
        times = [self._first_time if each.time is None else each.time for each in parts]
        if any(abs(nearest(time - part.time, WEEK, 0)) > _LONGEST_WAIT for time in times):
            return None
        del self._held[sender]
        return part.message.read(sender, [each.bits for each in parts])
