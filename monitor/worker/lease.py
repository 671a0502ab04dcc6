"""A lease is the right to judge one partition. It is a key that changes only by compare-and-set.

The key names its holder, who writes it again each second. It holds no time of expiry, so no two
clocks need agree. The holder counts DURATION from before it sent its last write, and the others
count it from after they first saw that write. The holder therefore stops before another starts.

The key also names the partition's checkpoint, so only the holder can replace that.
"""

import asyncio
import math
from typing import Literal

from nats.js.errors import KeyNotFoundError, KeyWrongLastSequenceError
from pydantic import BaseModel, Field, ValidationError

from monitor.errors import MonitorError
from monitor.wire import clock
from monitor.worker.network import Network

DURATION = 5.0
RENEWAL_PERIOD = 1.0


class LostError(Exception):
    """The run cannot go on: it has lost its lease, its feed or its stream of samples."""


class Checkpoint(BaseModel):
    """Where one copy of a partition's state is stored. The default stands for no state."""

    sequence: int = 0
    """The stream's sequence number of the last message that the state has taken in."""
    shelf: int | None = None
    """Which of the partition's sets of keys, in the bucket of models, holds the copy."""
    pieces: int = 0
    checksum: int = 0


class _LeaseRecord(BaseModel):
    """The key's value. Its field names, and those of Checkpoint, are stored on the servers."""

    v: Literal[1] = 1
    worker: str | None = None
    saves: list[Checkpoint] = Field(default=[Checkpoint()], min_length=1)
    """The last one counts. Earlier releases list another before it."""


class Lease:
    """One worker's view of a partition's lease, for as long as one connection lasts."""

    def __init__(self, network: Network, partition: int, worker: str) -> None:
        self.network = network
        self.partition = partition
        self.epoch = 0
        """The key's revision when this worker last took it. It rises with each new holder."""
        self.checkpoint = Checkpoint()
        """A change of it is stored by the next renewal."""
        self._key = f"partition.{partition}"
        self._worker = worker
        self._revision = -1
        self._revision_seen_at = math.inf
        self._renewed_at = -math.inf
        self._writing = asyncio.Lock()

    @property
    def is_held(self) -> bool:
        return clock.now() < self._renewed_at + DURATION

    @property
    def needs_renewal(self) -> bool:
        return clock.now() >= self._renewed_at + RENEWAL_PERIOD

    def check_held(self) -> None:
        if not self.is_held:
            raise LostError("its lease ran out")

    async def is_free(self) -> bool:
        """Read the key. It is free if it names nobody or this worker, or if it has expired."""
        try:
            entry = await self.network.leases.get(self._key)
            revision = entry.revision or 0
            record = _LeaseRecord.model_validate_json(entry.value or b"")
        except KeyNotFoundError as error:
            revision = error.entry.revision if error.entry else 0  # a deleted key keeps one
            record = _LeaseRecord()
        except ValidationError:
            raise MonitorError(f"the lease {self._key} needs a later sam-monitor") from None
        if revision != self._revision:
            self._revision = revision
            self._revision_seen_at = clock.now()
        self.checkpoint = record.saves[-1]
        has_expired = clock.now() >= self._revision_seen_at + DURATION
        return record.worker in (None, self._worker) or has_expired

    async def take(self) -> None:
        """Call this after `is_free`. If several workers try, all but one get LostError."""
        await self.renew()
        self.epoch = self._revision

    async def renew(self) -> None:
        asked_at = clock.now()
        await self._write(self._worker)
        self._renewed_at = asked_at

    async def release(self) -> None:
        await self._write(None)
        self._renewed_at = -math.inf

    async def _write(self, holder: str | None) -> None:
        async with self._writing:
            record = _LeaseRecord(worker=holder, saves=[self.checkpoint]).model_dump_json().encode()
            try:
                self._revision = await self.network.leases.update(self._key, record, self._revision)
            except KeyWrongLastSequenceError:
                self._renewed_at = -math.inf
                raise LostError("its lease has changed hands") from None
