"""Sending samples to a daemon."""

import logging
import threading
import time
from collections.abc import Iterable, Sequence
from typing import Self

from monitor.client.link import PATIENCE, DaemonLink, SocketLink
from monitor.config.servers import is_nats, shown
from monitor.errors import MonitorError
from monitor.samples import Block, Sample, batches, flattened
from monitor.wire.codec import encode
from monitor.wire.keys import ClientKeys, prepare_for_nats
from monitor.wire.refusals import Throttle

log = logging.getLogger(__name__)

MESSAGE_SAMPLES = 1000
LONGEST_SILENCE = 60.0
"""A paced replay skips a longer wait, which may well come of one absurd timestamp."""


class Publisher:
    """A connection to a daemon's `--listen` endpoint or to NATS, as a context manager.

    While the daemon is up nothing is lost: `send` blocks if the daemon is behind. While it
    is down, samples are dropped and counted, since it would later take them for fresh ones.
    On NATS they are first held for a while, and then say how old they are.
    Setting `stop` ends any wait for the daemon.
    """

    def __init__(
        self, endpoint: str, *, keys: ClientKeys | None = None, stop: threading.Event | None = None
    ) -> None:
        self._stop = stop or threading.Event()
        self._link: DaemonLink
        if is_nats(endpoint):
            prepare_for_nats(keys)
            from monitor.client.nats_link import NatsLink

            self._link = NatsLink(endpoint, self._stop)
        else:
            self._link = SocketLink(endpoint, keys, self._stop)
        self.endpoint = shown(endpoint)
        self._unconfirmed = self._drops_logged = 0
        self._throttle, self._is_closed = Throttle(), False

    def __enter__(self) -> Self:
        try:
            if not self._link.wait(1.0):
                log.info("waiting for a daemon at %s", self.endpoint)
                self._link.wait(PATIENCE)
        except BaseException:
            self.close(flush=False)
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.close(flush=kind is None or issubclass(kind, Exception))

    @property
    def dropped(self) -> int:
        return self._link.dropped

    def wait(self, timeout: float) -> bool:
        """Wait for the daemon, and say whether samples can be sent."""
        return self._link.wait(timeout) or self._link.is_up

    def send(self, samples: Sequence[Sample]) -> None:
        """Send samples, in as few messages as the daemon's limits allow."""
        if self._is_closed:
            raise MonitorError(f"the publisher to {self.endpoint} is closed")
        for group in self._link.groups(list(samples)):
            for start in range(0, len(group), MESSAGE_SAMPLES):
                self._send_message(group[start : start + MESSAGE_SAMPLES])
                if self._unconfirmed >= self._link.most_unconfirmed:
                    self.confirm()
        if self.dropped > self._drops_logged and self._throttle.allows("dropped"):
            self._drops_logged = self.dropped
            log.warning("no daemon at %s: %d samples dropped", self._place(), self.dropped)

    def confirm(self) -> bool:
        """Wait until the daemon has read all that was sent. False if it did not say so in time."""
        self._unconfirmed = 0
        # Not cut short by `stop`, which is just when the last samples are on their way.
        return self._link.confirm(1.0 if self._stop.is_set() else PATIENCE)

    def close(self, *, flush: bool = True) -> None:
        # Lingering is not enough: what the kernel still holds when the socket closes is
        # lost to the reset that any late word from the daemon provokes.
        if flush and not self.confirm():
            log.warning("the daemon at %s did not confirm the last samples", self._place())
        self._is_closed = True
        self._link.close(flush)

    def _send_message(self, samples: list[Sample]) -> None:
        payload = encode(samples)
        if len(payload) > self._link.largest and (half := len(samples) // 2):
            self._send_message(samples[:half])
            self._send_message(samples[half:])
        else:
            self._link.send(payload, samples)
            self._unconfirmed += len(samples)

    def _place(self) -> str:
        problem = self._link.problem
        return f"{self.endpoint} ({problem})" if problem else self.endpoint


def publish_paced(items: Iterable[Sample | Block], publisher: Publisher, speed: float) -> int:
    """Send a recording at `speed` times its own pace, and return the number of samples.

    Speed 0 is as fast as the daemon takes them. Raises MonitorError rather than lose any.
    """
    if not publisher.wait(0):
        raise MonitorError(
            f"no daemon answers at {publisher._place()}: is `sam-monitor run` listening there, "
            "and are the keys right?"
        )
    count = 0
    for due, batch in batches(flattened(items), MESSAGE_SAMPLES, _Schedule(speed).due):
        time.sleep(max(0.0, due - time.monotonic()))
        publisher.send(batch)
        count += len(batch)
        # Without this wait a queue would build up, and the daemon would call its input stale.
        if publisher.dropped or (len(batch) == MESSAGE_SAMPLES and not publisher.confirm()):
            break
    else:
        if publisher.confirm():
            return count
    raise MonitorError(f"the daemon at {publisher._place()} went away within {count} samples")


class _Schedule:
    """When each sample of a recording is due. Every receiver has a time scale of its own."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._due = time.monotonic()
        self._receivers: dict[str, tuple[float, float]] = {}  # the latest t, and when it was due

    def due(self, sample: Sample) -> float:
        """When to send this sample, on the monotonic clock. It never goes back."""
        if self._speed:
            t, due = self._receivers.setdefault(sample.receiver, (sample.t, self._due))
            wait = (sample.t - t) / self._speed
            if abs(wait) > LONGEST_SILENCE:
                self._receivers[sample.receiver] = sample.t, due
            elif wait > 0:
                due += wait
                self._receivers[sample.receiver] = sample.t, due
            self._due = max(self._due, due)
        return self._due
