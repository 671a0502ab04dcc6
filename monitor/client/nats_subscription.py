"""A connection to the feed of all the workers on a NATS cluster."""

import asyncio
import logging
import math
import socket
from collections import deque
from contextlib import suppress

from nats.aio.client import Client
from nats.aio.msg import Msg
from pydantic import ValidationError

from monitor.client.runs import Runs
from monitor.client.subscription import QUEUED_EVENTS, Dated, parse_event, topics_of
from monitor.messages import VALID_FOR
from monitor.wire import clock
from monitor.wire.nats import subjects
from monitor.wire.nats.connection import RETRY, TROUBLE, Background, Connector
from monitor.wire.refusals import Throttle

log = logging.getLogger(__name__)


class NatsSubscription:
    """The connection has a thread of its own, which only queues what comes."""

    def __init__(self, endpoint: str, receiver: str | None) -> None:
        self._connector = Connector(endpoint, "subscriber")
        self.endpoint = str(self._connector.servers)
        self._partitions, self._greeted = 1, math.inf
        self._topics = ["status/", "bounds/"] if receiver is None else topics_of(receiver)
        # The library keeps order within one subscription, so one has all of a receiver's..
        ends = [">"] if receiver is None else ["heartbeat", f"{subjects.token(receiver)}.>"]
        self._subjects = [f"{subjects.EVENTS}.{end}" for end in ends]
        self._bell, self._ringer = socket.socketpair()
        self._bell.setblocking(False)
        self._ringer.setblocking(False)
        self.socket = self._bell.fileno()
        self._waiting: deque[Msg] = deque(maxlen=QUEUED_EVENTS)
        self._runs, self._throttle = Runs(), Throttle()
        self._client: Client | None = None
        self._inbox, self._asked, self._is_closed = "", -math.inf, False
        self._background = Background(self._connector.stay(self._listen, lambda: self._is_closed))

    @property
    def partitions(self) -> int:
        """None is missed before it has had the time to be heard."""
        return self._partitions if clock.now() - self._greeted > VALID_FOR else 1

    @property
    def problem(self) -> str | None:
        return self._connector.problem

    def receive(self) -> list[Dated]:
        with suppress(BlockingIOError):
            self._bell.recv(1 << 16)
        dated: list[Dated] = []
        deadline = clock.now() + clock.TURN
        while self._waiting and (now := clock.now()) < deadline:
            dated += self._read(self._waiting.popleft(), now)
        if self._waiting:
            self._ring()
        return dated

    def tend(self) -> bool:
        if self._runs.wants_greeting and clock.now() >= self._asked + RETRY:
            self._runs.wants_greeting, self._asked = False, clock.now()
            asyncio.run_coroutine_threadsafe(self._ask([]), self._background.loop)
        if self._connector.is_refused and self._throttle.allows("refused"):
            log.warning("%s: %s", self.endpoint, self.problem)
        before = self._client
        self._client = self._connector.client if self._connector.is_connected else None
        return before is not None and before is not self._client

    def close(self) -> None:
        self._is_closed = True
        self._background.join()
        self._bell.close()
        self._ringer.close()

    def _read(self, message: Msg, now: float) -> list[Dated]:
        if not message.subject.startswith(subjects.EVENTS):
            with suppress(ValidationError, ValueError):
                asked = int(message.subject.rpartition(".")[2]) / 1e6
                greeting = subjects.Greeting.model_validate_json(message.data)
                self._partitions, self._greeted = greeting.partitions, min(self._greeted, now)
                return self._runs.greet(greeting, asked, now)
            return []
        # What has no such number did not come through a worker's stream.
        number = (message.headers or {}).get("Nats-Sequence", "")[:20]
        event = parse_event(message.data, self.endpoint, self._throttle)
        return self._runs.date(event, int(number), now) if event and number.isdecimal() else []

    async def _listen(self, client: Client) -> None:
        self._inbox = client.new_inbox()
        for subject in (*self._subjects, f"{self._inbox}.*"):
            await client.subscribe(subject, cb=self._queue)
        await self._ask(self._topics)

    async def _ask(self, topics: list[str]) -> None:
        if client := self._connector.client:
            reply = f"{self._inbox}.{int(clock.now() * 1e6)}"
            with suppress(*TROUBLE):
                await client.publish(subjects.HELLO, "\n".join(topics).encode(), reply)

    async def _queue(self, message: Msg) -> None:
        self._waiting.append(message)
        if len(self._waiting) == 1:
            self._ring()

    def _ring(self) -> None:
        with suppress(BlockingIOError):
            self._ringer.send(b"\0")
