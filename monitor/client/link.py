"""A publisher's way to the daemon, and that of ZeroMQ."""

import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Protocol
from uuid import uuid4

import zmq

from monitor.errors import MonitorError
from monitor.samples import Sample
from monitor.wire import clock, sockets
from monitor.wire.keys import ClientKeys
from monitor.wire.protocol import MAX_MESSAGE_BYTES, RECEIPT_PROPERTY, RECEIPT_TOPIC
from monitor.wire.sockets import NOBLOCK

PATIENCE = 15.0
"""Seconds to wait for a daemon to appear, or to confirm what it was sent."""
DEAD_LINK = 30
FURTHEST_BEHIND = 120.0
"""Heartbeats queue behind the samples, so a daemon that is further behind counts as down."""
RECONNECT_PERIOD = 3.0


class DaemonLink(Protocol):
    """What differs between transports."""

    most_unconfirmed: int
    """Samples, beyond which a publisher waits."""

    @property
    def largest(self) -> int:
        """Bytes in a message."""

    @property
    def dropped(self) -> int: ...

    @property
    def is_up(self) -> bool:
        """Whether what is sent now can be expected to arrive."""

    @property
    def problem(self) -> str | None: ...

    def wait(self, timeout: float) -> bool:
        """Wait until samples would be judged at once."""

    def groups(self, samples: list[Sample]) -> Iterable[list[Sample]]:
        """The samples that may share a message."""

    def send(self, payload: bytes, samples: list[Sample]) -> None: ...

    def confirm(self, timeout: float) -> bool:
        """Wait until all that was sent has arrived."""

    def close(self, flush: bool) -> None: ...


class SocketLink:
    """To a daemon's `--listen` endpoint. While the daemon is down, samples are dropped."""

    most_unconfirmed = 3000
    """A daemon gets through so many within `PATIENCE`, even on a loaded host."""
    largest, problem = MAX_MESSAGE_BYTES, None

    def __init__(self, endpoint: str, keys: ClientKeys | None, stop: threading.Event) -> None:
        self.dropped = 0
        self._endpoint, self._stop = endpoint, stop
        self._context: sockets.Context = zmq.Context()
        self._socket = sockets.new_socket(self._context, zmq.XPUB)
        sockets.use_heartbeats(self._socket, FURTHEST_BEHIND)
        self._socket.tcp_maxrt = DEAD_LINK * 1000
        self._socket.xpub_nodrop = True
        self._socket.immediate = True  # no queue outlives its connection
        self._socket.sndtimeo = 100
        if keys:
            keys.apply(self._socket)
        self.is_up = self._gives_receipts = False
        self._is_confirmed = True
        self._awaited: bytes | None = None
        self._tried = clock.now()
        try:
            sockets.connect(self._socket, endpoint)
        except MonitorError:
            self._context.destroy()
            raise

    def wait(self, timeout: float) -> bool:
        """Wait for the daemon's subscription, before which all that is sent is lost."""
        deadline = clock.now() + timeout
        self._listen(0)
        while not self.is_up and not self._stop.is_set() and clock.now() < deadline:
            self._listen(clock.TURN)
        return self.is_up

    def groups(self, samples: list[Sample]) -> Iterable[list[Sample]]:
        return [samples]

    def send(self, payload: bytes, samples: list[Sample]) -> None:
        if self._deliver([payload]):
            self._is_confirmed = False
        else:
            self.dropped += len(samples)

    def confirm(self, timeout: float) -> bool:
        if self._is_confirmed or not self._gives_receipts:
            return True
        self._is_confirmed = True
        self._awaited = RECEIPT_TOPIC + uuid4().hex.encode()
        if self._deliver([self._awaited, b"[]"]):
            deadline = clock.now() + timeout
            while self._awaited and self.is_up and clock.now() < deadline:
                self._listen(clock.TURN)
        return self._awaited is None

    def close(self, flush: bool) -> None:
        lingers = flush and self.is_up and not self._gives_receipts
        self._context.destroy(linger=int(PATIENCE * 1000) if lingers else 0)

    def _deliver(self, frames: list[bytes]) -> bool:
        self._listen(0)
        while self.is_up:
            with suppress(zmq.Again):
                self._socket.send_multipart(frames)
                return True
            if self._stop.is_set():
                break
            self._listen(0)
        return False

    def _listen(self, timeout: float) -> None:
        """Follow the daemon's subscriptions, which say whether it is there."""
        while self._socket.poll(int(timeout * 1000)):
            timeout = 0
            frame = self._socket.recv(NOBLOCK, False)
            subscribes, topic = frame.bytes[:1] == b"\x01", frame.bytes[1:]
            if not topic:
                self.is_up, self._tried = subscribes, clock.now()
                self._gives_receipts = subscribes and _has_property(frame, RECEIPT_PROPERTY)
            elif topic == self._awaited:
                self._awaited = None
        # ZeroMQ gives up for good after a refused handshake, though the key may be let in later.
        if not self.is_up and clock.now() - self._tried > RECONNECT_PERIOD:
            self._tried = clock.now()
            sockets.reconnect(self._socket, self._endpoint)


def _has_property(frame: zmq.Frame, name: str) -> bool:
    try:
        return bool(frame.get(name))
    except zmq.ZMQError:
        return False
