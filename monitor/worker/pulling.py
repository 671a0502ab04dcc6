"""Asks the server for a partition's messages, within a budget of bytes for the whole connection.

A server cuts off a client for which it holds 64 MB, and long before that, the answer to a lease's
renewal would come too late. So each partition asks for no more than its share of the budget. A
message that is larger than the share is fetched alone, and only a few partitions may hold such a
message at a time. A partition asks again once it has taken all that came.
"""

import asyncio
import json
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.js.api import Header

from monitor.wire import clock
from monitor.wire.nats.connection import TROUBLE
from monitor.worker.lease import DURATION, LostError
from monitor.worker.network import Network

BUDGET = 8 << 20
MOST_MESSAGES = 64
_PULL_IS_OVER = ("Message Size Exceeds MaxBytes", "Batch Completed")
"""The two statuses by which a server ends a request in good order."""


@dataclass(slots=True)
class _Pull:
    """What is left of one request. A server does not always say when it is used up."""

    inbox: str
    messages: int
    size: int | None
    heard_at: float
    is_over: asyncio.Event = field(default_factory=asyncio.Event)

    def count(self, message: Msg, now: float) -> None:
        self.heard_at = now
        self.messages -= 1
        if self.size is not None:
            self.size -= _size(message)
        if self.messages <= 0 or (self.size is not None and self.size <= 0):
            self.is_over.set()


class Puller:
    """Keeps the next messages of one consumer at hand, and sets `has_input` when there are any."""

    def __init__(self, network: Network, has_input: asyncio.Event) -> None:
        self._network = network
        self._has_input = has_input
        self._waiting: deque[tuple[Msg, float]] = deque()
        self._is_empty = asyncio.Event()
        self._is_empty.set()
        self._inbox = network.client.new_inbox()
        self._pulls = 0
        self._pull: _Pull | None = None
        self._subscription: Subscription | None = None
        self._task: asyncio.Task[None] | None = None

    async def open(self, stream: str, consumer: str) -> None:
        self._requests = f"$JS.API.CONSUMER.MSG.NEXT.{stream}.{consumer}"
        # One subscription for all pulls, as the library keeps order only within one.
        inboxes = f"{self._inbox}.*"
        self._subscription = await self._network.client.subscribe(inboxes, cb=self._receive)
        self._task = asyncio.create_task(self._keep_pulling())

    def check(self, now: float) -> None:
        """Raise if no more messages can be expected."""
        if self._task and self._task.done():
            self._task.result()
        if self._waiting:
            self._has_input.set()
        elif self._pull and now - self._pull.heard_at > DURATION:  # not even the marks come back
            raise LostError("its stream of samples does not answer")

    def take(self) -> tuple[Msg, float] | None:
        """The next message that is at hand, with its time of arrival."""
        if not self._waiting:
            return None
        message, arrived = self._waiting.popleft()
        if not self._waiting:
            self._is_empty.set()
        if not message.reply:
            raise LostError(f"its consumer ended: {message.headers}")
        return message, arrived

    async def close(self) -> None:
        """Stop receiving. The server removes the idle consumer by itself."""
        if self._task:
            self._task.cancel()
            await asyncio.gather(self._task, return_exceptions=True)
        if self._subscription:
            with suppress(*TROUBLE):
                await self._subscription.unsubscribe()

    async def _keep_pulling(self) -> None:
        share = BUDGET // self._network.partitions
        while True:
            if not await self._fetch(MOST_MESSAGES, share):
                async with self._network.large_messages:
                    await self._fetch(1, None)

    async def _fetch(self, messages: int, size: int | None) -> bool:
        """Ask, and wait until all that came has been taken. False if the next one did not fit."""
        self._pulls += 1
        pull = self._pull = _Pull(f"{self._inbox}.{self._pulls}", messages, size, clock.now())
        request = json.dumps({"batch": messages, "max_bytes": size or 0}).encode()
        await self._network.client.publish(self._requests, request, pull.inbox)
        await pull.is_over.wait()
        self._pull = None
        await self._is_empty.wait()
        return pull.messages < messages

    async def _receive(self, message: Msg) -> None:
        now = clock.now()
        if not message.reply and (message.headers or {}).get(Header.DESCRIPTION) in _PULL_IS_OVER:
            if self._pull and message.subject == self._pull.inbox:
                self._pull.is_over.set()
            return
        if self._pull:
            self._pull.count(message, now)
        self._waiting.append((message, now))
        self._is_empty.clear()
        self._has_input.set()


def _size(message: Msg) -> int:
    """The bytes that a server counts against a request."""
    lines = "".join(f"{name}: {value}\r\n" for name, value in (message.headers or {}).items())
    headers = f"NATS/1.0\r\n{lines}\r\n" if lines else ""
    return len(f"{message.subject}{message.reply}{headers}".encode()) + len(message.data)
