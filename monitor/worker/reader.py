"""Reads one partition's stream of samples in order, and works out how old each message is.

An old sample may raise an alarm, but must not make a channel ok. The server stamps each message
when it stores it, but by a clock that need not agree with the worker's. The reader therefore sends
*marks* through the same stream: small messages that hold the worker's time of sending. A mark that
comes back pairs that time with a stamp, and so gives the offset between the two clocks.
"""

import asyncio
import math
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import unquote
from uuid import uuid4

from nats.aio.msg import Msg
from nats.js.api import DeliverPolicy

from monitor.daemon.conflicts import MEMORY, Connection
from monitor.samples import Sample
from monitor.wire import clock
from monitor.wire.codec import decode
from monitor.wire.nats import subjects
from monitor.wire.nats.connection import open_consumer
from monitor.wire.protocol import MAX_MESSAGE_BYTES
from monitor.wire.refusals import RefusedInput
from monitor.worker.lease import LostError
from monitor.worker.network import MARKS_SUBJECT, SAMPLES_STREAM, Network
from monitor.worker.pulling import Puller

MARK_PERIOD = 0.5
BACKLOG_AFTER = 2.0
"""While the last mark read is older than this, messages are a backlog, whatever their stamps."""
DRIFT = 1e-3
"""The most by which the two clocks are taken to drift apart, in seconds a second."""
CONSUMER_KEPT = 120.0
"""A server removes a consumer that asks for nothing. In a backlog, one waits long for its turn."""
MOST_SOURCES = 10_000


class ServerClock:
    """Turns the server's stamps into times on the worker's clock. It reads no clock itself.

    A mark is stamped after it was sent, so the offset that it gives can only make messages seem
    older than they are. That is the safe side. The next mark reveals a step of the server's clock.

    >>> server = ServerClock(sent=10.0, stamp=5000.0)
    >>> server.stored_at(stamp=4970.0, arrived=10.5), server.is_backlog(10.5)
    (-20.0, True)
    >>> server.read_mark(sent=10.0, stamp=5000.0, arrived=10.5)
    >>> server.stored_at(stamp=5000.25, arrived=10.5), server.is_backlog(10.5)
    (10.25, False)
    """

    def __init__(self, sent: float, stamp: float) -> None:
        self._offset = sent - stamp
        self._last_mark_sent = -math.inf

    def read_mark(self, sent: float, stamp: float, arrived: float) -> None:
        """Keep the tighter of the old offset and this mark's, unless the old one is disproved.

        It is disproved if it would have the mark stored after it arrived.
        """
        old = self._offset - DRIFT * MARK_PERIOD
        self._offset = sent - stamp if stamp + old > arrived else max(old, sent - stamp)
        self._last_mark_sent = sent

    def stored_at(self, stamp: float, arrived: float) -> float:
        """When a message was stored: after the last mark was sent, and before it arrived."""
        stored = stamp + self._offset
        if stored > arrived and self._last_mark_sent > -math.inf:
            return self._last_mark_sent  # the server's clock has stepped forward
        return min(max(stored, self._last_mark_sent), arrived)

    def is_backlog(self, now: float) -> bool:
        return now - self._last_mark_sent > BACKLOG_AFTER


class Delivery(NamedTuple):
    """One message of samples, decoded."""

    source: Connection
    samples: list[Sample]
    made_at: float
    """When the source had the samples, on the worker's clock."""
    id: str
    """The server's stamp, as text. It is the same for every worker that reads the message."""


class SampleReader:
    """A JetStream consumer for one run. It acknowledges nothing: checkpoints keep the place."""

    def __init__(self, network: Network, partition: int, refusals: RefusedInput) -> None:
        self.sequence = 0
        """The stream's sequence number of the last message that was taken."""
        self.has_input = asyncio.Event()
        self._network = network
        self._refusals = refusals
        self._stream = SAMPLES_STREAM.format(partition=partition)
        self._marks_subject = MARKS_SUBJECT.format(partition=partition)
        self._name = uuid4().hex
        """It tells this reader's marks from those that earlier runs left in the stream."""
        self._puller = Puller(network, self.has_input)
        self._sources: dict[str, tuple[Connection, float]] = {}
        """Each source by its name, with when it was last heard. The longest silent is first."""
        self._taken = 0
        self._mark_due = -math.inf

    async def last_sequence(self) -> int:
        """The sequence number of the last message that the stream has stored."""
        return (await self._network.streams.stream_info(self._stream)).state.last_seq

    async def open(self, after: int) -> None:
        """Set the clock by a first mark, and start reading after this sequence number."""
        sent = clock.now()
        receipt = await self._network.streams.publish(self._marks_subject, self._mark(sent))
        stamp = (await self._network.streams.get_msg(self._stream, receipt.seq)).time
        assert stamp
        self.server_clock = ServerClock(sent, stamp.timestamp())
        self.sequence = after
        consumer = await open_consumer(
            self._network.streams,
            self._stream,
            deliver_policy=DeliverPolicy.BY_START_SEQUENCE,
            opt_start_seq=after + 1,
            inactive_threshold=CONSUMER_KEPT,
        )
        await self._puller.open(self._stream, consumer.name)

    async def tend(self, now: float) -> None:
        """Send a mark if one is due. Raises if the stream no longer answers."""
        if now >= self._mark_due:
            self._mark_due = now + MARK_PERIOD
            await self._network.client.publish(self._marks_subject, self._mark(now))
        self._puller.check(now)

    def take(self) -> Delivery | None:
        """Return the next message of samples that is waiting, and read any marks before it."""
        while taken := self._puller.take():
            message, arrived = taken
            # The reply subject holds the message's numbers. Its longer form has two more tokens
            # before them.
            tokens = message.reply.split(".")
            sequence, count, nanoseconds = tokens[5:8] if len(tokens) == 9 else tokens[7:10]
            self._advance(int(sequence), int(count))
            stamp = int(nanoseconds) / 1e9
            if message.subject != self._marks_subject:
                headers = message.headers or {}
                made_at = self.server_clock.stored_at(stamp, arrived) - _wait_at_source(headers)
                source = self._source(headers.get(subjects.SOURCE, ""), arrived)
                return Delivery(source, self._decode(message), made_at, nanoseconds)
            if message.data.startswith(self._name.encode()):
                self.server_clock.read_mark(float(message.data.split()[1]), stamp, arrived)
        return None

    async def close(self) -> None:
        await self._puller.close()

    def _mark(self, now: float) -> bytes:
        return f"{self._name} {now!r}".encode()

    def _advance(self, sequence: int, count: int) -> None:
        """Move on to a message, which the server says is the `count`th that it sent this reader."""
        self._taken += 1
        if count != self._taken or sequence <= self.sequence:
            raise LostError("samples were lost on their way from the server")
        if self.sequence and (skipped := sequence - self.sequence - 1):
            self._refusals.add("expired", f"{self._stream} dropped messages unread", skipped)
        self.sequence = sequence

    def _decode(self, message: Msg) -> list[Sample]:
        """Return the samples that belong on the message's subject, and count the others as refused.

        A sample on another subject could be judged in two partitions, or come from a station that
        may speak only for itself.
        """
        if (size := len(message.data)) > MAX_MESSAGE_BYTES:
            self._refusals.add("too_large", f"{size} bytes; the limit is {MAX_MESSAGE_BYTES}")
            return []
        samples = decode(message.data, self._refusals)
        slot_subject, _, token = message.subject.rpartition(".")
        receiver = unquote(token)
        is_right_slot = subjects.of_samples(receiver).startswith(f"{slot_subject}.")
        strays = [sample for sample in samples if not is_right_slot or sample.receiver != receiver]
        if strays:
            name = strays[0].receiver
            detail = f"{name!r} belongs on {subjects.of_samples(name)}, not {message.subject}"
            self._refusals.add("wrong_subject", detail, len(strays))
        return [sample for sample in samples if is_right_slot and sample.receiver == receiver]

    def _source(self, name: str, now: float) -> Connection:
        """Return the source of this name, and forget the longest silent one if it is gone.

        The server does not say when a source leaves, so silence has to stand for that.
        """
        known = self._sources.pop(name, None)
        source = known[0] if known else Connection(f"NATS source {name[:60]!r}")
        self._sources[name] = source, now
        oldest_name, (oldest, heard) = next(iter(self._sources.items()))
        if now - heard > MEMORY or len(self._sources) > MOST_SOURCES:
            oldest.is_open = False
            del self._sources[oldest_name]
        return source


def _wait_at_source(headers: dict[str, str]) -> float:
    """How long the source says that it held the message. If that is unreadable, it is a day."""
    with suppress(ValueError):
        if 0 <= (waited := float(headers.get(subjects.WAITED, 0))) < 86_400:
            return waited
    return 86_400.0
