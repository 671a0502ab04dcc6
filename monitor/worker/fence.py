"""The only way from a worker to the feed, which the server shuts when the lease moves on.

Each holder of a lease has a stream of its own, which keeps nothing and republishes on the feed.
Its successor deletes that stream before it says a word. What a frozen worker sends on waking,
even from the kernel's buffers, then goes nowhere.
"""

import asyncio
import json
from collections import deque
from contextlib import suppress

from nats.js.api import RePublish, StorageType

from monitor.wire.nats import subjects
from monitor.wire.nats.connection import TIMEOUT, TROUBLE
from monitor.wire.refusals import RefusedInput
from monitor.worker.lease import Lease, LostError
from monitor.worker.network import Network

DELETED_WITHIN = 0.5
"""A dead server never confirms that its stream is deleted, but the cluster forgets it."""
PLACEMENTS = (1, 3, 3, 3)
"""Copies to try for. For a minute or two a cluster goes on placing streams on a dead server, and
three can do without it, unless it is picked to lead."""


class Fence:
    def __init__(self, network: Network, lease: Lease, refusals: RefusedInput) -> None:
        self._network, self._lease, self._refusals = network, lease, refusals
        self._stream = f"SAM_FEED_{lease.partition}_{lease.epoch}"
        self._family = f"sam.fenced.{lease.partition}"
        self._prefix = f"{self._family}.{lease.epoch}"
        self._queue: deque[tuple[bytes, bytes]] = deque()

    async def open(self) -> None:
        """Shut out every earlier holder. Renew the lease after this, and before sending."""
        if earlier := await self._earlier():
            await asyncio.gather(*map(self._delete, earlier))
            if await self._earlier():
                raise LostError("the feed of its last worker is not shut yet")
        for replicas in PLACEMENTS:
            with suppress(TimeoutError):
                return await self._create(replicas)
            await asyncio.gather(self._delete(self._stream), self._lease.renew())
        raise TimeoutError

    def add(self, topic: bytes, body: bytes) -> None:
        self._queue.append((topic, body))

    async def flush(self) -> None:
        client = self._network.client
        while self._queue:
            topic, body = self._queue.popleft()
            subject = f"{self._prefix}.events.{subjects.of_topic(topic)}"
            self._lease.check()
            if len(body) + len(subject) + subjects.HEADER_ROOM > client.max_payload:
                detail = f"{topic.decode()} takes {len(body)} bytes: raise the server's max_payload"
                self._refusals.add("event_too_large", detail)
            else:
                await client.publish(subject, body)

    async def confirm(self) -> None:
        """Raise unless the stream is still there. It has then passed on all that was sent."""
        await self._network.streams.publish(f"{self._prefix}.probe")

    async def close(self) -> None:
        await self._delete(self._stream)

    async def _create(self, replicas: int) -> None:
        await self._network.streams.add_stream(
            name=self._stream,
            subjects=[f"{self._prefix}.>"],
            storage=StorageType.MEMORY,
            max_msgs=1,
            num_replicas=replicas,
            republish=RePublish(src=f"{self._prefix}.events.>", dest=f"{subjects.EVENTS}.>"),
        )

    async def _earlier(self) -> list[str]:
        request = json.dumps({"subject": f"{self._family}.>"}).encode()
        reply = await self._network.client.request("$JS.API.STREAM.NAMES", request, TIMEOUT)
        if error := (answer := json.loads(reply.data)).get("error"):
            raise LostError(error.get("description"))
        epochs = {name: name.rpartition("_")[2] for name in answer["streams"] or ()}
        return [
            n for n, epoch in epochs.items() if epoch.isdecimal() and int(epoch) < self._lease.epoch
        ]

    async def _delete(self, stream: str) -> None:
        with suppress(*TROUBLE):
            await self._network.client.request(
                f"$JS.API.STREAM.DELETE.{stream}", timeout=DELETED_WITHIN
            )
