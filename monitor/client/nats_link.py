"""A publisher's way to the streams of samples on NATS."""

import asyncio
import threading
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from uuid import uuid4

from nats.aio.client import Client
from nats.aio.msg import Msg
from pydantic import ValidationError

from monitor.samples import Sample
from monitor.wire import clock
from monitor.wire.nats import subjects
from monitor.wire.nats.connection import RETRY, TROUBLE, Background, Connector
from monitor.wire.nats.courier import Courier, Parcel
from monitor.wire.protocol import MAX_MESSAGE_BYTES

USUAL_MAX_PAYLOAD = 1 << 20
POLL = 0.002
HOLD = 60.0
"""Seconds for which samples are held: longer than the servers take to elect new leaders."""


class NatsLink:
    """Sends each message again until a stream has it."""

    most_unconfirmed = 200_000
    """Many, so that one stream without a leader does not hold up the others' receivers."""

    def __init__(self, endpoint: str, stop: threading.Event) -> None:
        self._connector, self._stop = Connector(endpoint, "source"), stop
        self._courier = Courier(self._connector, "Has a worker been started?")
        self._name, self._messages, self._samples = uuid4().hex[:16], 0, 0
        self._served: set[int] = set()
        self._is_served = self._is_closed = False
        self._ask_at = 0.0
        self._background = Background(self._connector.stay(self._listen, lambda: self._is_closed))

    @property
    def largest(self) -> int:
        client = self._connector.client
        limit = client.max_payload if client else USUAL_MAX_PAYLOAD
        return min(limit - subjects.HEADER_ROOM, MAX_MESSAGE_BYTES)

    @property
    def dropped(self) -> int:
        return self._courier.dropped + self._is_closed * (self._samples - self._courier.done)

    @property
    def is_up(self) -> bool:
        return self._connector.is_connected

    @property
    def problem(self) -> str | None:
        return self._connector.problem or self._courier.problem

    def wait(self, timeout: float) -> bool:
        """Until every partition has been seen to have a worker. Raises if it is not let in."""
        deadline = clock.now() + timeout
        while True:
            self._connector.raise_if_refused()
            if self._is_served and self.is_up:
                return True
            if self._stop.is_set() or (now := clock.now()) >= deadline:
                return False
            if self.is_up and now >= self._ask_at:
                self._ask_at = now + RETRY
                asyncio.run_coroutine_threadsafe(self._ask(), self._background.loop)
            time.sleep(10 * POLL)

    def groups(self, samples: list[Sample]) -> Iterable[list[Sample]]:
        receivers = defaultdict(list)
        for sample in samples:
            receivers[sample.receiver].append(sample)
        return receivers.values()

    def send(self, payload: bytes, samples: list[Sample]) -> None:
        self._messages += 1
        self._samples += len(samples)
        subject, made = subjects.of_samples(samples[0].receiver), clock.now()
        headers = {
            subjects.SOURCE: self._name,
            subjects.MESSAGE_ID: f"{self._name}.{self._messages}",
        }
        parcel = Parcel(
            subject, payload, headers, made, lambda: clock.now() < made + HOLD, len(samples)
        )
        self._background.loop.call_soon_threadsafe(self._courier.add, parcel, subject)

    def confirm(self, timeout: float) -> bool:
        deadline, dropped = clock.now() + timeout, self.dropped
        while self._courier.done < self._samples and clock.now() < deadline:
            time.sleep(POLL)
        return self._courier.done == self._samples and self.dropped == dropped

    def close(self, flush: bool) -> None:
        self._is_closed = True
        self._background.join()

    async def _listen(self, client: Client) -> None:
        self._inbox = client.new_inbox()
        await client.subscribe(self._inbox, cb=self._hear)

    async def _ask(self) -> None:
        if client := self._connector.client:
            with suppress(*TROUBLE):
                await client.publish(subjects.HELLO, reply=self._inbox)

    async def _hear(self, message: Msg) -> None:
        with suppress(ValidationError):
            greeting = subjects.Greeting.model_validate_json(message.data)
            self._served.update(run.partition for run in greeting.runs)
            self._is_served = len(self._served) >= greeting.partitions
