"""Where a run's events go: all of them to the feed, and the alarms to an archive as well.

Workers may not publish on the feed themselves. Each run has a stream of its own, which keeps
nothing, and whose messages the server republishes on the feed. Before a run publishes anything, it
fences the earlier runs of its partition by deleting their streams. What a frozen worker sends when
it wakes, even from the kernel's buffers, then reaches no subscriber.

The archive is not fenced, because an alarm is worth keeping whoever found it. Each event there
carries its lease's epoch instead, by which a reader can skip a late `ok`.
"""

import asyncio
import hashlib
import json
from collections import deque
from contextlib import suppress
from functools import partial

from nats.js.api import RePublish, StorageType

from monitor.messages import AlarmEvent, ReceiverEvent
from monitor.wire import clock
from monitor.wire.nats import subjects
from monitor.wire.nats.connection import TIMEOUT, TROUBLE, Connector
from monitor.wire.nats.courier import Courier, Parcel
from monitor.wire.refusals import RefusedInput
from monitor.worker.lease import Lease, LostError
from monitor.worker.sizing import make_stream

DELETE_TIMEOUT = 0.5
"""A dead server never confirms that its stream is deleted, but the cluster forgets the stream."""
REPLICAS_TO_TRY = (1, 3, 3, 3)
"""For a minute or two after a server's death, the cluster still places streams on it. A stream with
three replicas works without that server, unless the server is picked to lead it."""
MOST_UNSTORED_EVENTS = 200_000
"""When more events than this wait for the archive, the oldest are dropped."""
STORED_WITHIN = 5.0


class FencedFeed:
    """One run's way to the feed. Make it after the lease is taken, as it is named by the epoch."""

    def __init__(self, lease: Lease, refusals: RefusedInput) -> None:
        self._lease = lease
        self._refusals = refusals
        self._stream = f"SAM_FEED_{lease.partition}_{lease.epoch}"
        self._prefix = f"sam.fenced.{lease.partition}.{lease.epoch}"
        self._queue: deque[tuple[bytes, bytes]] = deque()

    async def open(self) -> None:
        """Fence the earlier runs, and make this run's stream. Renew the lease before sending."""
        if earlier := await self._earlier_streams():
            await asyncio.gather(*map(self._delete, earlier))
            if await self._earlier_streams():
                raise LostError("the feed of its last worker is not shut yet")
        for replicas in REPLICAS_TO_TRY:
            with suppress(TimeoutError):
                return await self._create(replicas)
            await asyncio.gather(self._delete(self._stream), self._lease.renew())
        raise TimeoutError

    def add(self, topic: bytes, body: bytes) -> None:
        """Queue an event for the next `flush`."""
        self._queue.append((topic, body))

    async def flush(self) -> None:
        client = self._lease.network.client
        while self._queue:
            topic, body = self._queue.popleft()
            subject = f"{self._prefix}.events.{subjects.of_topic(topic)}"
            self._lease.check_held()
            if len(body) + len(subject) + subjects.HEADER_ROOM > client.max_payload:
                detail = f"{topic.decode()} takes {len(body)} bytes: raise the server's max_payload"
                self._refusals.add("event_too_large", detail)
            else:
                await client.publish(subject, body)

    async def confirm(self) -> None:
        """Raise if the stream is gone. If it answers, it has passed on all that was flushed."""
        await self._lease.network.streams.publish(f"{self._prefix}.probe")

    async def close(self) -> None:
        await self._delete(self._stream)

    async def _create(self, replicas: int) -> None:
        network = self._lease.network

        async def one_message() -> int:
            return network.client.max_payload

        create = partial(
            network.streams.add_stream,
            name=self._stream,
            subjects=[f"{self._prefix}.>"],
            storage=StorageType.MEMORY,
            max_msgs=1,
            num_replicas=replicas,
            republish=RePublish(src=f"{self._prefix}.events.>", dest=f"{subjects.EVENTS}.>"),
        )
        await make_stream(create, one_message)

    async def _earlier_streams(self) -> list[str]:
        """The names of this partition's feed streams that have a lower epoch."""
        request = json.dumps({"subject": f"sam.fenced.{self._lease.partition}.>"}).encode()
        reply = await self._lease.network.client.request("$JS.API.STREAM.NAMES", request, TIMEOUT)
        answer = json.loads(reply.data)
        if error := answer.get("error"):
            raise LostError(error.get("description"))
        epochs = {name: name.rpartition("_")[2] for name in answer["streams"] or ()}
        own = self._lease.epoch
        return [name for name, epoch in epochs.items() if epoch.isdecimal() and int(epoch) < own]

    async def _delete(self, stream: str) -> None:
        subject = f"$JS.API.STREAM.DELETE.{stream}"
        with suppress(*TROUBLE):
            await self._lease.network.client.request(subject, timeout=DELETE_TIMEOUT)


class AlarmArchive:
    """Stores alarm and receiver events in a stream, for consumers that were away.

    A worker has one archive, which outlives its connections and leases. An alarm is therefore
    stored even if both are lost.
    """

    def __init__(self, connector: Connector) -> None:
        self._courier = Courier(connector, "Are its servers up?")
        self._added = 0

    def add(self, body: bytes, event: AlarmEvent | ReceiverEvent, cause: str, lease: Lease) -> None:
        """Queue an event. `cause` identifies the message of samples that led to it.

        A later run that finds the same event gives it the same id, so the stream stores it once.
        """
        identity = repr((cause, event.topic, event.t, _news_in(event))).encode()
        headers = {
            subjects.MESSAGE_ID: hashlib.blake2s(identity, digest_size=12).hexdigest(),
            subjects.LEASE: f"{lease.partition}.{lease.epoch}",
            subjects.LAYOUT: lease.network.layout_name,
        }
        subject = f"{subjects.ALARMS}.{subjects.of_topic(event.topic.encode())}"
        epoch = lease.epoch

        def is_wanted() -> bool:
            # Once its run has ended, an `ok` could be stored after the next run's alarm.
            if subjects.is_good_news(event) and not (lease.is_held and lease.epoch == epoch):
                return False
            return self._added - self._courier.done <= MOST_UNSTORED_EVENTS

        self._added += 1
        self._courier.add(Parcel(subject, body, headers, clock.now(), is_wanted))

    async def wait_until_stored(self, lease: Lease) -> None:
        """Wait for every event that has been added so far. Raises LostError or TimeoutError."""
        added = self._added
        deadline = clock.now() + STORED_WITHIN
        while self._courier.done < added:
            lease.check_held()
            if clock.now() >= deadline:
                problem = self._courier.problem or "the servers are slow"
                raise TimeoutError(f"an event is not yet in {subjects.ALARM_STREAM}: {problem}")
            await asyncio.sleep(clock.TURN)


def _news_in(event: AlarmEvent | ReceiverEvent) -> object:
    """What tells apart two events of one topic and time."""
    if event.kind == "alarm":
        return event.state, event.reason
    return event.condition, event.diagnosis, event.evidence, event.covers
