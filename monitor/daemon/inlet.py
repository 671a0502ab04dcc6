"""One socket on which the daemon receives samples."""

import math
from contextlib import suppress

import zmq

from monitor.daemon.access import Gate
from monitor.daemon.conflicts import Connection
from monitor.samples import Sample
from monitor.wire import sockets
from monitor.wire.codec import decode
from monitor.wire.protocol import (
    MAX_FRAME_BYTES,
    MAX_MESSAGE_BYTES,
    RECEIPT_PROPERTY,
    RECEIPT_TOPIC,
)
from monitor.wire.refusals import RefusedInput
from monitor.wire.sockets import NOBLOCK, SOURCE_DESCRIPTOR, Context, LinkEvents

QUEUED_MESSAGES = 500
"""For each source. Beyond this the kernel's buffers fill, and then the source's own."""
BATCH_BYTES = 128 << 10
"""A batch ends here, so that timers and signals are served under any flood."""
MESSAGE_COST = 64
"""What even an empty message counts for in a batch."""
RETRY_WAIT = 0.3
DEAD_LINK = 3.0
MAX_RECEIPT_BYTES = 64

_OPENED = zmq.EVENT_ACCEPTED | zmq.EVENT_CONNECTED
_HANDSHAKE_FAILED = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
_FOLLOWED = _OPENED | _HANDSHAKE_FAILED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED


class Inlet:
    """A SUB socket that refuses what breaks the limits, and tells who sent the rest."""

    def __init__(self, context: Context, gate: Gate | None, refusals: RefusedInput) -> None:
        self.socket = sockets.new_socket(context, zmq.SUB)
        self.socket.maxmsgsize = MAX_FRAME_BYTES
        self.socket.rcvhwm = QUEUED_MESSAGES
        with suppress(zmq.ZMQError):  # some builds lack it; sources then go without receipts
            self.socket.set(zmq.METADATA, f"{RECEIPT_PROPERTY}:1".encode())
        if gate:
            gate.guard(self.socket, "source")
        self.socket.subscribe(b"")
        self.disconnects = 0
        self._refusals = refusals
        self._connections: dict[int, Connection] = {}  # the latest to have each descriptor
        self._links = LinkEvents(self.socket, _FOLLOWED)

    def bind(self, endpoint: str) -> str:
        return sockets.bind(self.socket, endpoint)

    def drain(self, messages: list[tuple[Connection, list[Sample]]], now: float) -> bool:
        """Add one batch to `messages`. True if that left nothing waiting."""
        frames: list[zmq.Frame] = []
        is_empty = self._receive(frames)
        # In this order, the start of each frame's connection has been heard of.
        self._follow_links(now)
        messages += [(self._sender(frame), decode(frame.bytes, self._refusals)) for frame in frames]
        return is_empty

    def tend(self, now: float) -> None:
        """Count lost connections and failed handshakes."""
        self._follow_links(now)

    def close(self) -> None:
        self._links.close()
        self.socket.close()

    def _receive(self, frames: list[zmq.Frame]) -> bool:
        receive, refusals = self.socket.recv, self._refusals
        budget = BATCH_BYTES
        try:
            while budget > 0:
                frame = receive(NOBLOCK, False)
                if frame.more:
                    topic, frame = frame, receive(NOBLOCK, False)
                    if frame.more:
                        self._refuse_rest()
                        return False
                    if len(topic) <= MAX_RECEIPT_BYTES and topic.bytes.startswith(RECEIPT_TOPIC):
                        self.socket.subscribe(topic.bytes)
                        self.socket.unsubscribe(topic.bytes)
                size = len(frame)
                budget -= size + MESSAGE_COST
                if size > MAX_MESSAGE_BYTES:
                    refusals.add("too_large", f"{size} bytes; the limit is {MAX_MESSAGE_BYTES}")
                else:
                    frames.append(frame)
        except zmq.Again:
            return True
        return False

    def _sender(self, frame: zmq.Frame) -> Connection:
        # A SUB socket has no other mark of a message's origin. Descriptors are used again, so
        # what a closed connection left in the queue can be put down to its successor.
        descriptor = frame.get(SOURCE_DESCRIPTOR)
        if (connection := self._connections.get(descriptor)) is None:
            connection = self._connections[descriptor] = Connection()
        if not connection.peer:
            connection.peer = "an unknown address"
            with suppress(zmq.ZMQError):
                connection.peer = str(frame.get("Peer-Address"))
        return connection

    def _follow_links(self, now: float) -> None:
        for event, descriptor in self._links:
            if event & _OPENED:
                self._connections[descriptor] = Connection()
            elif event == zmq.EVENT_DISCONNECTED and descriptor in self._connections:
                self._connections[descriptor].is_open = False
            self._notice(event, now)

    def _notice(self, event: int, now: float) -> None:
        if event == zmq.EVENT_DISCONNECTED:
            self.disconnects += 1
        elif event & _HANDSHAKE_FAILED:
            self._refusals.add("handshake_failed", "a peer has the wrong key or protocol")

    def _refuse_rest(self) -> None:
        while self.socket.recv(NOBLOCK, False).more:
            pass
        self._refusals.add("too_many_frames", "a message is JSON, alone or after one topic frame")


class ConnectingInlet(Inlet):
    """An inlet that connects to one source, and again whenever ZeroMQ would not.

    ZeroMQ never retries after an oversized frame or a refused key, and without heartbeats it
    cannot see that a link has died. Heartbeats are unsafe where a queue can fill, so they run
    on a second connection that subscribes to nothing.
    """

    def __init__(self, context: Context, gate: Gate | None, refusals: RefusedInput) -> None:
        super().__init__(context, gate, refusals)
        self._probe = sockets.new_socket(context, zmq.SUB)
        self._probe.maxmsgsize = MAX_MESSAGE_BYTES
        sockets.use_heartbeats(self._probe, DEAD_LINK)
        if gate:
            gate.guard(self._probe, "source")
        self._probe_links = LinkEvents(self._probe, zmq.EVENT_DISCONNECTED)
        self._source = ""
        self._cut_at = math.inf

    def connect(self, endpoint: str) -> None:
        self._source = endpoint
        sockets.connect(self.socket, endpoint)
        sockets.connect(self._probe, endpoint)

    def tend(self, now: float) -> None:
        self._probe.poll(0)  # lets it drop whatever a peer sends unasked
        if list(self._probe_links):
            self._cut_at = min(self._cut_at, now)
        super().tend(now)
        # What the source sent before it was cut off is read first.
        if now - self._cut_at > RETRY_WAIT and not self.socket.poll(0):
            self._cut_at = math.inf
            self._refusals.add(
                "connection_cut", f"{self._source}: an oversized frame, a wrong key or a dead link"
            )
            sockets.reconnect(self.socket, self._source)
            sockets.reconnect(self._probe, self._source)

    def close(self) -> None:
        self._probe_links.close()
        self._probe.close()
        super().close()

    def _notice(self, event: int, now: float) -> None:
        super()._notice(event, now)
        if event == zmq.EVENT_DISCONNECTED:
            self._cut_at = now
        elif event == zmq.EVENT_CONNECT_RETRIED:
            self._cut_at = math.inf
