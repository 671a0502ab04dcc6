"""Which workers are alive, and how many partitions each of them should have.

Each worker announces itself to the others, and all work out the same even split from the names
that they have heard. The split is only advice: the leases decide who may judge. This module uses
no socket and no clock.
"""

from typing import Literal

from pydantic import BaseModel

WORKERS = "sam.workers"
"""The subject on which workers announce themselves."""
ANNOUNCE_PERIOD = 0.25
GONE_AFTER = 3.0
"""A worker that has been silent for this long no longer counts in the split."""
DOUBTED_AFTER = 1.0
"""When a worker has been silent for this long, the others start to watch its leases."""


class Announcement(BaseModel):
    """What each worker tells the others about itself."""

    v: Literal[1] = 1
    worker: str
    partitions: list[int]
    is_leaving: bool = False


class Members:
    """One worker's view of the others.

    >>> members = Members("b")
    >>> members.hear(Announcement(worker="a", partitions=[0, 1]), now=0.0)
    >>> members.quota(5, now=1.0), members.quota(5, now=10.0)
    (2, 5)
    """

    def __init__(self, worker: str) -> None:
        self._worker = worker
        self._others: dict[str, tuple[Announcement, float]] = {}
        """Each other worker's last announcement, and when it was heard."""

    def hear(self, announcement: Announcement, now: float) -> None:
        if announcement.worker != self._worker:
            self._others[announcement.worker] = announcement, now

    def quota(self, partitions: int, now: float) -> int:
        """How many of the partitions this worker should have. Those first by name get extras."""
        alive = self._heard_since(now - GONE_AFTER)
        self._others = {other.worker: self._others[other.worker] for other in alive}
        names = sorted([self._worker, *(other.worker for other in alive if not other.is_leaving)])
        each, remainder = divmod(partitions, len(names))
        return each + (names.index(self._worker) < remainder)

    def claimed(self, now: float) -> set[int]:
        """The partitions that others have just said they hold, whose leases need not be read."""
        recent = self._heard_since(now - DOUBTED_AFTER)
        return {partition for other in recent for partition in other.partitions}

    def _heard_since(self, moment: float) -> list[Announcement]:
        return [announcement for announcement, heard in self._others.values() if heard > moment]
