"""A partition's checkpoint: its engine's state, stored on the servers for the next run.

A *shelf* is a set of keys for one checkpoint. The next goes on the other of two shelves, so that
the one which the lease names stays whole until the lease names the new one.
"""

import asyncio
import logging
import zlib

from nats.js.errors import KeyNotFoundError, KeyWrongLastSequenceError
from pydantic import ValidationError

from monitor.config.nominal import Saved
from monitor.config.section import explain
from monitor.detect.engine import Engine
from monitor.storage.saved_state import SavedState
from monitor.wire.nats.subjects import HEADER_ROOM
from monitor.worker.lease import Checkpoint, Lease

log = logging.getLogger(__name__)

LARGEST_PIECE = 256 << 10
"""Bytes. A checkpoint is cut into pieces, since each value must fit in one message."""


class CheckpointStore:
    """Reads and writes the checkpoint that a lease names."""

    def __init__(self, lease: Lease, max_age: float) -> None:
        self._lease = lease
        self._state = SavedState(max_age)
        self._revisions: dict[str, int] = {}
        """Those of the keys that this run has written."""

    @property
    def clock_offset(self) -> float:
        """What the restored engine's clock is ahead of this process's."""
        return self._state.clock_offset

    async def restore(self) -> list[Saved]:
        """Return the state to start from. If it is damaged, the lease forgets its checkpoint."""
        checkpoint = self._lease.checkpoint
        if checkpoint.shelf is None:
            return []
        keys = [self._key(checkpoint.shelf, piece) for piece in range(checkpoint.pieces)]
        try:
            models = self._lease.network.models
            data = b"".join([(await models.get(key)).value or b"" for key in keys])
            if zlib.crc32(data) != checkpoint.checksum:
                raise zlib.error
            return await asyncio.to_thread(lambda: self._state.read(zlib.decompress(data)))
        except (KeyNotFoundError, zlib.error):
            self.discard("a piece is missing or has changed")
        except ValidationError as error:
            self.discard(explain(error))
        return []

    def discard(self, problem: str) -> None:
        """Have the run start from nothing, with all the samples that the stream still holds."""
        log.warning(
            "partition %d: its saved state is damaged or of another version (%.200a). "
            "Every channel is learned afresh",
            self._lease.partition,
            problem,
        )
        self._lease.checkpoint = Checkpoint()

    async def serialise(self, engine: Engine) -> list[bytes]:
        """Return the engine's state. Other partitions go on, but this engine must stand idle."""
        document = []
        for piece in self._state.write(engine.save()):
            document.append(piece)
            await asyncio.sleep(0)
        return document

    async def write(self, document: list[bytes], sequence: int) -> None:
        """Store a serialised state, and name it in the lease."""
        lease = self._lease
        data = await asyncio.to_thread(_compress, document)
        shelf = 1 if lease.checkpoint.shelf == 0 else 0
        size = min(LARGEST_PIECE, lease.network.client.max_payload - HEADER_ROOM)
        starts = range(0, len(data), size)
        for piece, start in enumerate(starts):
            await self._put(self._key(shelf, piece), data[start : start + size])
        lease.checkpoint = Checkpoint(
            sequence=sequence, shelf=shelf, pieces=len(starts), checksum=zlib.crc32(data)
        )

    async def _put(self, key: str, value: bytes) -> None:
        """Write by compare-and-set, so that a frozen worker cannot wake up and spoil the next's."""
        models = self._lease.network.models
        if (revision := self._revisions.pop(key, None)) is None:
            try:
                revision = (await models.get(key)).revision or 0
            except KeyNotFoundError as error:
                revision = error.entry.revision if error.entry else 0  # a deleted key keeps one
        self._lease.check_held()
        try:
            self._revisions[key] = await models.update(key, value, revision)
        except KeyWrongLastSequenceError:
            self._revisions.clear()  # as when the bucket has been made again
            raise

    def _key(self, shelf: int, piece: int) -> str:
        return f"{self._lease.partition}.{shelf}.{piece}"


def _compress(document: list[bytes]) -> bytes:
    """Compress the pieces, and let go of each."""
    compressor = zlib.compressobj(1)
    parts = [compressor.compress(document.pop(0)) for _ in range(len(document))]
    return b"".join([*parts, compressor.flush()])
