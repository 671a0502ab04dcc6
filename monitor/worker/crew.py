"""Which workers there are, and how many partitions each should have. No socket and no clock.

This is only advice, for an even load. The leases decide who may judge.
"""

from typing import Literal

from pydantic import BaseModel

SUBJECT = "sam.workers"
PERIOD = 0.5
GONE_AFTER = 3.0
DOUBTED_AFTER = 2 * PERIOD


class Presence(BaseModel):
    """What each worker says of itself, once in PERIOD."""

    v: Literal[1] = 1
    worker: str
    partitions: list[int]
    is_leaving: bool = False


class Crew:
    """
    >>> crew = Crew("b")
    >>> crew.hear(Presence(worker="a", partitions=[0, 1]), now=0.0)
    >>> crew.share(5, now=1.0), crew.share(5, now=10.0)
    (2, 5)
    """

    def __init__(self, worker: str) -> None:
        self._worker = worker
        self._others: dict[str, tuple[Presence, float]] = {}

    def hear(self, presence: Presence, now: float) -> None:
        if presence.worker != self._worker:
            self._others[presence.worker] = presence, now

    def share(self, partitions: int, now: float) -> int:
        others = {name: last for name, last in self._others.items() if now - last[1] < GONE_AFTER}
        self._others = others
        names = sorted([self._worker, *(n for n, last in others.items() if not last[0].is_leaving)])
        each, over = divmod(partitions, len(names))
        return each + (names.index(self._worker) < over)

    def claimed(self, now: float) -> set[int]:
        """The partitions whose leases are not worth a look."""
        recent = (presence for presence, at in self._others.values() if now - at < DOUBTED_AFTER)
        return {partition for presence in recent for partition in presence.partitions}
