"""A partition's checkpoints: its models, stored on the servers for the next run to start from.

A checkpoint does not hold the windows. If a run started from the newest one, a threat that began
just before that checkpoint might be seen whole by no run. Two checkpoints are therefore kept. The
next run starts from the older and reads the samples again, so it sees whole a threat that straddles
the newer. A threat that straddles the older was seen whole by the last run, and the next run adopts
the suspicions that this left in the newer.
"""

import asyncio
import logging
import zlib
from itertools import islice

from nats.js.errors import KeyNotFoundError
from pydantic import ValidationError

from monitor.config.nominal import Saved
from monitor.detect.engine import Engine
from monitor.storage.saved_state import MODELS_A_TURN, SavedState, document
from monitor.wire.nats.subjects import HEADER_ROOM
from monitor.worker.lease import Checkpoint, Lease

log = logging.getLogger(__name__)

SHELVES = {0, 1, 2}
"""A shelf is a set of keys for one checkpoint. The lease lists two; the next goes on the third."""
LARGEST_PIECE = 256 << 10
"""Bytes. A checkpoint is cut into pieces, since each value must fit in one message."""


class CheckpointStore:
    """Reads and writes the checkpoints that a lease lists."""

    def __init__(self, lease: Lease, max_age: float) -> None:
        self._lease = lease
        self._state = SavedState(max_age)

    async def restore(self, first_kept: int) -> tuple[list[Saved], int, list[Saved]]:
        """Return the models to start from, their sequence number, and the newest models.

        `first_kept` is the first sequence number that the stream of samples still holds. The older
        checkpoint is used only if the stream holds every message after it.
        """
        found = []
        for checkpoint in self._lease.checkpoints:
            try:
                found.append((await self._read(checkpoint), checkpoint.sequence))
            except (KeyNotFoundError, ValidationError, zlib.error):
                log.warning("partition %d: saved models are damaged", self._lease.partition)
        if not found:
            return [], 0, []
        models, sequence = found[0]
        newest_models, newest_sequence = found[-1]
        if sequence + 1 < first_kept:
            return newest_models, newest_sequence, newest_models
        return models, sequence, newest_models

    async def serialise(self, engine: Engine) -> bytes:
        """Compress the engine's models. Other partitions go on, but this engine must stand idle."""
        self._state.start()
        models = engine.export()
        while batch := list(islice(models, MODELS_A_TURN)):
            self._state.collect(batch)
            await asyncio.sleep(0)
        return await asyncio.to_thread(zlib.compress, document(self._state.finish()), 1)

    async def write(self, data: bytes, sequence: int, keep: Checkpoint) -> None:
        """Store serialised models, and list them in the lease after the one checkpoint to keep."""
        lease = self._lease
        shelf = min(SHELVES - {checkpoint.shelf for checkpoint in lease.checkpoints})
        size = min(LARGEST_PIECE, lease.network.client.max_payload - HEADER_ROOM)
        starts = range(0, len(data), size)
        for piece, start in enumerate(starts):
            lease.check_held()
            await lease.network.models.put(self._key(shelf, piece), data[start : start + size])
        new = Checkpoint(
            sequence=sequence, shelf=shelf, pieces=len(starts), checksum=zlib.crc32(data)
        )
        lease.checkpoints = [keep, new]

    async def _read(self, checkpoint: Checkpoint) -> list[Saved]:
        if checkpoint.shelf is None:
            return []
        keys = [self._key(checkpoint.shelf, piece) for piece in range(checkpoint.pieces)]
        data = b"".join([(await self._lease.network.models.get(key)).value or b"" for key in keys])
        if zlib.crc32(data) != checkpoint.checksum:
            raise zlib.error  # a frozen worker has woken and written on this shelf
        return self._state.read(zlib.decompress(data))

    def _key(self, shelf: int, piece: int) -> str:
        return f"{self._lease.partition}.{shelf}.{piece}"
