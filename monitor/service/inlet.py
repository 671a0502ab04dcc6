"""One socket on which the daemon receives samples."""

from contextlib import suppress

import zmq

from monitor.samples import Sample
from monitor.service import sockets
from monitor.service.access import Gate
from monitor.service.decoder import decode
from monitor.service.refusals import Refusals
from monitor.service.sockets import NOBLOCK, Context, LinkEvents
from monitor.service.wire import (
    MAX_FRAME_BYTES,
    MAX_MESSAGE_BYTES,
    RECEIPT_PROPERTY,
    RECEIPT_TOPIC,
)

QUEUED_MESSAGES = 10_000
BATCH_BYTES = 128 << 10
"""A batch ends here, so that timers and signals are served under any flood."""
MESSAGE_COST = 64
"""What even an empty message counts for in a batch."""
RETRY_WAIT = 0.5
MAX_RECEIPT_BYTES = 64

_HANDSHAKE_FAILED = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL


class Inlet:
    """A SUB socket that refuses what breaks the limits and mends its own connection."""

    def __init__(self, context: Context, gate: Gate | None, refusals: Refusals) -> None:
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
        self._links = LinkEvents(
            self.socket, zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED | _HANDSHAKE_FAILED
        )
        self._source: str | None = None
        self._cut_at: float | None = None

    def bind(self, endpoint: str) -> str:
        return sockets.bind(self.socket, endpoint)

    def connect(self, endpoint: str) -> None:
        sockets.connect(self.socket, endpoint)
        self._source = endpoint

    def drain(self, samples: list[Sample]) -> bool:
        """Add one batch to `samples`. True if that left nothing waiting."""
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
                    samples += decode(frame.bytes, refusals)
        except zmq.Again:
            return True
        return False

    def tend(self, now: float) -> None:
        """Count lost connections, and reconnect where ZeroMQ has given up."""
        for event in self._links:
            if event == zmq.EVENT_DISCONNECTED:
                self.disconnects += 1
                self._cut_at = now
            elif event == zmq.EVENT_CONNECT_RETRIED:
                self._cut_at = None
            else:
                self._refusals.add("handshake_failed", "a peer has the wrong key or protocol")
        # After an oversized frame ZeroMQ never retries. After a plain loss it does, and
        # reconnecting by hand would then throw away the messages that are still queued.
        if self._source and self._cut_at is not None and now - self._cut_at > RETRY_WAIT:
            self._cut_at = None
            self._refusals.add(
                "connection_cut", f"{self._source} sent an oversized frame or was not let in"
            )
            with suppress(zmq.ZMQError):
                self.socket.disconnect(self._source)
            sockets.connect(self.socket, self._source)

    def close(self) -> None:
        self._links.close()
        self.socket.close()

    def _refuse_rest(self) -> None:
        while self.socket.recv(NOBLOCK, False).more:
            pass
        self._refusals.add("too_many_frames", "a message is JSON, alone or after one topic frame")
