"""The right to judge one partition: a key that changes only by compare-and-set."""

import asyncio
import math
from typing import Literal

from nats.js.errors import KeyNotFoundError, KeyWrongLastSequenceError
from nats.js.kv import KeyValue
from pydantic import BaseModel, ValidationError

from monitor.errors import MonitorError
from monitor.wire import clock

DURATION = 5.0
"""Each worker counts it on its own clock: the holder from before it wrote, others from after."""
RENEWAL = 1.0


class LostError(Exception):
    """The worker can no longer serve a partition as it has been doing."""


class Save(BaseModel):
    """Where a partition's models are, as of one message of its samples."""

    sequence: int = 0
    shelf: int | None = None
    pieces: int = 0
    checksum: int = 0


class _Record(BaseModel):
    v: Literal[1] = 1
    worker: str | None = None
    saves: list[Save] = [Save()]


class Lease:
    """One worker's view of a partition's lease."""

    def __init__(self, bucket: KeyValue, partition: int, worker: str, layout: str) -> None:
        self.layout, self.partition, self.epoch = layout, partition, 0
        """The epoch is the revision at which it was last taken, and so grows with each holder."""
        self.saves = [Save()]
        """Oldest first. They are stored with the next renewal."""
        self._bucket, self._key, self._worker = bucket, f"partition.{partition}", worker
        self._revision, self._seen, self._renewed = -1, math.inf, -math.inf
        self._writing = asyncio.Lock()

    @property
    def is_held(self) -> bool:
        return clock.now() < self._renewed + DURATION

    @property
    def is_due(self) -> bool:
        return clock.now() >= self._renewed + RENEWAL

    def check(self) -> None:
        if not self.is_held:
            raise LostError("its lease ran out")

    async def is_free(self) -> bool:
        """Whether it was given up, is this worker's own, or has not been seen to change."""
        try:
            entry = await self._bucket.get(self._key)
            revision, record = entry.revision or 0, _Record.model_validate_json(entry.value or b"")
        except KeyNotFoundError as error:
            revision, record = error.entry.revision if error.entry else 0, _Record()
        except ValidationError:
            raise MonitorError(f"the lease {self._key} needs a later sam-monitor") from None
        if revision != self._revision:
            self._revision, self._seen = revision, clock.now()
        self.saves = record.saves
        return record.worker in (None, self._worker) or clock.now() >= self._seen + DURATION

    async def take(self) -> None:
        """After `is_free`. Of several workers that try, one succeeds."""
        await self.renew()
        self.epoch = self._revision

    async def renew(self) -> None:
        asked = clock.now()
        await self._write(self._worker)
        self._renewed = asked

    async def give_up(self) -> None:
        await self._write(None)
        self._renewed = -math.inf

    async def _write(self, worker: str | None) -> None:
        async with self._writing:
            record = _Record(worker=worker, saves=self.saves).model_dump_json().encode()
            try:
                self._revision = await self._bucket.update(self._key, record, self._revision)
            except KeyWrongLastSequenceError:
                self._renewed = -math.inf
                raise LostError("its lease has changed hands") from None
