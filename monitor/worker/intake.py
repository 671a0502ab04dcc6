"""Gauges one partition's stream of samples, in order and with each message's age."""

import asyncio
import math
from collections import deque
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import unquote
from uuid import uuid4

from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.js.api import DeliverPolicy

from monitor.daemon.conflicts import MEMORY, Connection
from monitor.samples import Sample
from monitor.wire import clock
from monitor.wire.decoder import decode
from monitor.wire.nats import subjects
from monitor.wire.nats.connection import TROUBLE
from monitor.wire.nats.consumers import open_consumer
from monitor.wire.protocol import MAX_MESSAGE_BYTES
from monitor.wire.refusals import RefusedInput
from monitor.worker.ages import MARK_PERIOD, Ages
from monitor.worker.lease import DURATION, LostError
from monitor.worker.network import Network, marks_subject, samples_stream

READ_AHEAD = 64
"""Messages. The rest of a backlog stays with the server."""
MOST_SOURCES = 10_000


class Delivery(NamedTuple):
    sender: Connection
    samples: list[Sample]
    sent: float
    """When its source had it, by this clock."""
    name: str
    """The same for any worker that reads this message."""


class Intake:
    """A consumer of its own, which acknowledges nothing: the saves say where to read from."""

    def __init__(self, network: Network, partition: int, refusals: RefusedInput) -> None:
        self.position = 0
        """The stream's sequence number of the last message that was taken."""
        self.arrived = asyncio.Event()
        self._network, self._refusals = network, refusals
        self._stream, self._marks = samples_stream(partition), marks_subject(partition)
        self._name, self._inbox = uuid4().hex, network.client.new_inbox()
        self._waiting: deque[tuple[Msg, float]] = deque()
        self._subscription: Subscription | None = None
        self._senders: dict[str, tuple[Connection, float]] = {}
        self._asked = self._taken = 0
        self._mark_due, self._heard = -math.inf, math.inf

    async def limits(self) -> tuple[int, int]:
        """The first and the last sequence number that the stream holds."""
        state = (await self._network.streams.stream_info(self._stream)).state
        return state.first_seq, state.last_seq

    async def open(self, position: int) -> None:
        streams, sent = self._network.streams, clock.now()
        receipt = await streams.publish(self._marks, self._mark(sent))
        stamp = (await streams.get_msg(self._stream, receipt.seq)).time
        assert stamp
        self.ages, self.position = Ages(sent, stamp.timestamp()), position
        consumer = await open_consumer(
            streams,
            self._stream,
            deliver_policy=DeliverPolicy.BY_START_SEQUENCE,
            opt_start_seq=position + 1,
            inactive_threshold=2 * DURATION,
        )
        self._next = f"$JS.API.CONSUMER.MSG.NEXT.{self._stream}.{consumer.name}"
        self._subscription = await self._network.client.subscribe(self._inbox, cb=self._receive)
        self._heard = clock.now()

    async def tend(self, now: float) -> None:
        """Send a mark if one is due, and ask for more."""
        client = self._network.client
        if now >= self._mark_due:
            self._mark_due = now + MARK_PERIOD
            await client.publish(self._marks, self._mark(now))
        if (room := READ_AHEAD - (self._asked - self._taken)) >= READ_AHEAD // 2:
            self._asked += room
            await client.publish(self._next, b'{"batch":%d}' % room, self._inbox)
        if self._waiting:
            self.arrived.set()
        elif now - self._heard > DURATION:
            raise LostError("its stream of samples does not answer")

    def take(self) -> Delivery | None:
        """The next message of samples that is waiting."""
        while self._waiting:
            message, arrived = self._waiting.popleft()
            if not message.reply:
                raise LostError(f"its consumer ended: {message.headers}")
            *_, sequence, count, nanoseconds, _ = message.reply.split(".")[: _fields(message.reply)]
            self._follow(int(sequence), int(count))
            stamp = int(nanoseconds) / 1e9
            if message.subject != self._marks:
                headers = message.headers or {}
                sent = self.ages.stored(stamp, arrived) - _waited(headers)
                sender = self._sender(headers.get(subjects.SOURCE, ""), arrived)
                return Delivery(sender, self._samples(message), sent, nanoseconds)
            if message.data.startswith(self._name.encode()):
                self.ages.read_mark(float(message.data.split()[1]), stamp, arrived)
        return None

    async def close(self) -> None:
        """The server removes the consumer by itself."""
        if self._subscription:
            with suppress(*TROUBLE):
                await self._subscription.unsubscribe()

    async def _receive(self, message: Msg) -> None:
        self._heard = clock.now()
        self._waiting.append((message, self._heard))
        self.arrived.set()

    def _mark(self, now: float) -> bytes:
        return f"{self._name} {now!r}".encode()

    def _follow(self, sequence: int, count: int) -> None:
        self._taken += 1
        if count != self._taken or sequence <= self.position:
            raise LostError("samples were lost on their way from the server")
        if self.position and (skipped := sequence - self.position - 1):
            self._refusals.add("expired", f"{self._stream} dropped messages unread", skipped)
        self.position = sequence

    def _samples(self, message: Msg) -> list[Sample]:
        if (size := len(message.data)) > MAX_MESSAGE_BYTES:
            self._refusals.add("too_large", f"{size} bytes; the limit is {MAX_MESSAGE_BYTES}")
            return []
        samples = decode(message.data, self._refusals)
        head, _, token = message.subject.rpartition(".")
        receiver = unquote(token)
        is_right = subjects.of_samples(receiver).startswith(f"{head}.")
        own = [sample for sample in samples if sample.receiver == receiver] if is_right else []
        if strays := len(samples) - len(own):
            name = next(s.receiver for s in samples if not is_right or s.receiver != receiver)
            detail = f"{name!r} belongs on {subjects.of_samples(name)}, not {message.subject}"
            self._refusals.add("wrong_subject", detail, strays)
        return own

    def _sender(self, name: str, now: float) -> Connection:
        """A server does not tell when a source leaves, so it counts as gone once it is silent."""
        known = self._senders.pop(name, None)
        sender = known[0] if known else Connection(f"NATS source {name[:60]!r}")
        self._senders[name] = sender, now
        for oldest, (connection, heard) in self._senders.items():
            if now - heard > MEMORY or len(self._senders) > MOST_SOURCES:
                connection.is_open = False
                del self._senders[oldest]
            break
        return sender


def _fields(reply: str) -> int:
    """Where the numbers end in a delivery's reply subject, of which there are two forms."""
    return 9 if reply.count(".") == 8 else 11


def _waited(headers: dict[str, str]) -> float:
    """What cannot be read counts as long."""
    with suppress(ValueError):
        if 0 <= (waited := float(headers.get(subjects.WAITED, 0))) < 86_400:
            return waited
    return 86_400.0
