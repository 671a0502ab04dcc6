"""A partition's models, in the key-value store.

Saved models lack the windows, so a threat that straddles a save would be seen whole by nobody.
Two saves are therefore kept. The next worker starts from the older, and reads the samples again:
what straddles that one was seen by its forerunner, whose suspicions it takes on from the newer.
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
from monitor.worker.lease import Lease, Save
from monitor.worker.network import Network

log = logging.getLogger(__name__)

SHELVES = 3
"""Two hold what the lease names, and the next save goes on the third."""
LARGEST_PIECE = 256 << 10


class Saves:
    def __init__(self, network: Network, lease: Lease, max_age: float) -> None:
        self._network, self._lease, self._state = network, lease, SavedState(max_age)

    async def restore(self, first_kept: int) -> tuple[list[Saved], int, list[Saved]]:
        """The models to start from, the last message that they have taken in, and the newest."""
        found = []
        for save in self._lease.saves:
            try:
                found.append((await self._read(save), save.sequence))
            except (KeyNotFoundError, ValidationError, zlib.error):
                log.warning("partition %d: saved models are damaged", self._lease.partition)
        if not found:
            return [], 0, []
        models, sequence = found[0] if found[0][1] + 1 >= first_kept else found[-1]
        return models, sequence, found[-1][0]

    async def collect(self, engine: Engine) -> bytes:
        """The engine must take no sample meanwhile. Other partitions go on."""
        self._state.start()
        models = engine.export()
        while some := list(islice(models, MODELS_A_TURN)):
            self._state.collect(some)
            await asyncio.sleep(0)
        return await asyncio.to_thread(zlib.compress, document(self._state.finish()), 1)

    async def write(self, data: bytes, sequence: int, beside: Save) -> None:
        """Store what was collected after this message, and keep one earlier save."""
        lease = self._lease
        shelf = min(set(range(SHELVES)) - {save.shelf for save in lease.saves})
        size = min(LARGEST_PIECE, self._network.client.max_payload - HEADER_ROOM)
        starts = range(0, len(data), size)
        for number, start in enumerate(starts):
            lease.check()
            await self._network.models.put(self._key(shelf, number), data[start : start + size])
        save = Save(sequence=sequence, shelf=shelf, pieces=len(starts), checksum=zlib.crc32(data))
        lease.saves = [beside, save]

    async def _read(self, save: Save) -> list[Saved]:
        if save.shelf is None:
            return []
        keys = [self._key(save.shelf, number) for number in range(save.pieces)]
        data = b"".join([(await self._network.models.get(key)).value or b"" for key in keys])
        if zlib.crc32(data) != save.checksum:  # a worker that was frozen has written here
            raise zlib.error
        return self._state.read(zlib.decompress(data))

    def _key(self, shelf: int, piece: int) -> str:
        return f"{self._lease.partition}.{shelf}.{piece}"
