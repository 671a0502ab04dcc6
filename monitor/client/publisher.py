"""Sending samples to a daemon."""

import logging
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Self
from uuid import uuid4

import zmq

from monitor.errors import MonitorError
from monitor.samples import Block, Sample
from monitor.wire import clock, sockets
from monitor.wire.encoder import encode
from monitor.wire.keys import ClientKeys
from monitor.wire.protocol import MAX_MESSAGE_BYTES, RECEIPT_PROPERTY, RECEIPT_TOPIC
from monitor.wire.refusals import Throttle
from monitor.wire.sockets import NOBLOCK

log = logging.getLogger(__name__)

PATIENCE = 15.0
"""Seconds to wait for a daemon to appear, or to confirm what it was sent."""
DEAD_LINK = 30
FURTHEST_BEHIND = 120.0
"""Heartbeats queue behind the samples, so a daemon that is further behind counts as down."""
RECONNECT_PERIOD = 3.0
MESSAGE_SAMPLES = 1000
MOST_UNCONFIRMED = 3000
"""Samples. A daemon gets through so many within `PATIENCE`, even if all are of one channel."""
LONGEST_SILENCE = 60.0
"""A paced replay skips a longer wait, which may well come of one absurd timestamp."""


class Publisher:
    """A connection to a daemon's `--listen` endpoint, as a context manager.

    While the daemon is up nothing is lost: `send` blocks if the daemon is behind. While it
    is down, samples are dropped and counted, since it would later take them for fresh ones.
    Setting `stop` ends any wait for the daemon.
    """

    def __init__(
        self, endpoint: str, *, keys: ClientKeys | None = None, stop: threading.Event | None = None
    ) -> None:
        self.endpoint = endpoint
        self.dropped = 0
        self._stop = stop or threading.Event()
        self._context: sockets.Context = zmq.Context()
        self._socket = sockets.new_socket(self._context, zmq.XPUB)
        sockets.use_heartbeats(self._socket, FURTHEST_BEHIND)
        self._socket.tcp_maxrt = DEAD_LINK * 1000
        self._socket.xpub_nodrop = True
        self._socket.immediate = True  # no queue outlives its connection
        self._socket.sndtimeo = 100
        if keys:
            keys.apply(self._socket)
        self._heard = self._gives_receipts = False
        self._unconfirmed = 0
        self._awaited: bytes | None = None
        self._throttle = Throttle()
        self._tried = clock.now()
        try:
            sockets.connect(self._socket, endpoint)
        except MonitorError:
            self._context.destroy()
            raise

    def __enter__(self) -> Self:
        if not self.wait(1.0):
            log.info("waiting for a daemon at %s", self.endpoint)
            self.wait(PATIENCE)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.close(flush=kind is None or issubclass(kind, Exception))

    def wait(self, timeout: float) -> bool:
        """Wait for the daemon's subscription, before which all that is sent is lost."""
        deadline = clock.now() + timeout
        self._listen(0)
        while not self._heard and not self._stop.is_set() and clock.now() < deadline:
            self._listen(clock.TURN)
        return self._heard

    def send(self, samples: Sequence[Sample]) -> None:
        """Send samples, in as few messages as the daemon's limits allow."""
        for start in range(0, len(samples), MESSAGE_SAMPLES):
            self._send_message(list(samples[start : start + MESSAGE_SAMPLES]))
            if self._unconfirmed >= MOST_UNCONFIRMED:
                self.confirm()

    def confirm(self) -> bool:
        """Wait until the daemon has read all that was sent. False if it did not say so in time."""
        if not (self._unconfirmed and self._gives_receipts):
            return True
        self._unconfirmed = 0
        self._awaited = RECEIPT_TOPIC + uuid4().hex.encode()
        if self._deliver([self._awaited, b"[]"]):
            # Not cut short by `stop`, which is just when the last samples are on their way.
            deadline = clock.now() + (1.0 if self._stop.is_set() else PATIENCE)
            while self._awaited and self._heard and clock.now() < deadline:
                self._listen(clock.TURN)
        return self._awaited is None

    def close(self, *, flush: bool = True) -> None:
        # Lingering is not enough: what the kernel still holds when the socket closes is
        # lost to the reset that any late word from the daemon provokes.
        if flush and not self.confirm():
            log.warning("the daemon at %s did not confirm the last samples", self.endpoint)
        lingers = flush and self._heard and not self._gives_receipts
        self._context.destroy(linger=int(PATIENCE * 1000) if lingers else 0)

    def _send_message(self, samples: list[Sample]) -> None:
        payload = encode(samples)
        if len(payload) > MAX_MESSAGE_BYTES and (half := len(samples) // 2):
            self._send_message(samples[:half])
            self._send_message(samples[half:])
        elif self._deliver([payload]):
            self._unconfirmed += len(samples)
        else:
            self.dropped += len(samples)
            if self._throttle.allows("dropped"):
                log.warning("no daemon at %s: %d samples dropped", self.endpoint, self.dropped)

    def _deliver(self, frames: list[bytes]) -> bool:
        self._listen(0)
        while self._heard:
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
                self._heard, self._tried = subscribes, clock.now()
                self._gives_receipts = subscribes and _has_property(frame, RECEIPT_PROPERTY)
            elif topic == self._awaited:
                self._awaited = None
        # ZeroMQ gives up for good after a refused handshake, though the key may be let in later.
        if not self._heard and clock.now() - self._tried > RECONNECT_PERIOD:
            self._tried = clock.now()
            sockets.reconnect(self._socket, self.endpoint)


def _has_property(frame: zmq.Frame, name: str) -> bool:
    try:
        return bool(frame.get(name))
    except zmq.ZMQError:
        return False


def publish_paced(items: Iterable[Sample | Block], publisher: Publisher, speed: float) -> int:
    """Send a recording at `speed` times its own pace, and return the number of samples.

    Speed 0 is as fast as the daemon takes them. Raises MonitorError rather than lose any.
    """
    if not publisher.wait(0):
        raise MonitorError(
            f"no daemon answers at {publisher.endpoint}: is `sam-monitor run` listening there, "
            "and are the keys right?"
        )
    count = 0
    for batch in _batches(items, speed):
        publisher.send(batch)
        count += len(batch)
        # Without this wait a queue would build up, and the daemon would call its input stale.
        if publisher.dropped or (len(batch) == MESSAGE_SAMPLES and not publisher.confirm()):
            break
    else:
        if publisher.confirm():
            return count
    raise MonitorError(f"the daemon at {publisher.endpoint} went away within {count} samples")


class _Schedule:
    """When each sample of a recording is due. Every receiver has a time scale of its own."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._due = time.monotonic()
        self._receivers: dict[str, tuple[float, float]] = {}  # the latest t, and when it was due

    def delay(self, sample: Sample) -> float | None:
        """Seconds to wait before this sample, or None if it goes with the one before."""
        t, due = self._receivers.setdefault(sample.receiver, (sample.t, self._due))
        step = sample.t - t
        if abs(step) / self._speed > LONGEST_SILENCE:
            self._receivers[sample.receiver] = sample.t, due
        elif step > 0:
            due += step / self._speed
            self._receivers[sample.receiver] = sample.t, due
        if due <= self._due:
            return None
        self._due = due
        return due - time.monotonic()


def _batches(items: Iterable[Sample | Block], speed: float) -> Iterator[list[Sample]]:
    """Yield each batch when it is due."""
    schedule = _Schedule(speed) if speed else None
    batch: list[Sample] = []
    for item in items:
        for sample in item if isinstance(item, Block) else (item,):
            delay = schedule.delay(sample) if schedule else None
            if delay is not None or len(batch) == MESSAGE_SAMPLES:
                yield batch
                batch = []
                time.sleep(max(0.0, delay or 0.0))
            batch.append(sample)
    yield batch
