"""The feed for Python programs: verdicts that turn `unmonitored` by themselves."""

import asyncio
import math
import threading
from collections import defaultdict, deque
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Self

import zmq

from monitor.client.health import Health, worst_health
from monitor.client.positions import Position
from monitor.client.subscription import SocketSubscription, Subscription, check_receiver
from monitor.client.verdicts import Verdict, VerdictTable, severity
from monitor.config.daemon import DEFAULT_OUTPUT
from monitor.config.servers import is_nats
from monitor.errors import MonitorError
from monitor.messages import (
    VALID_FOR,
    AlarmEvent,
    BoundsEvent,
    Condition,
    Event,
    HeartbeatEvent,
    PositionEvent,
    StatusEvent,
)
from monitor.samples import DEFAULT_RECEIVER
from monitor.wire import clock
from monitor.wire.keys import ClientKeys, prepare_for_nats
from monitor.wire.sockets import Context

UNREAD_EVENTS = 50_000


@dataclass(frozen=True, slots=True)
class FeedState:
    """How one daemon's feed is doing."""

    endpoint: str
    alive: bool
    heartbeat: HeartbeatEvent | None
    """The latest of this run, or on NATS the sum of each partition's; None until there is one."""
    problem: str | None = None
    """On NATS: why there is no connection, or how many partitions have no worker."""


def _state_of(feed: Subscription, tables: dict[int, VerdictTable], now: float) -> FeedState:
    alive = sum(table.is_alive(now) for table in tables.values())
    beats = [table.heartbeat for table in tables.values() if table.heartbeat]
    heartbeat = HeartbeatEvent.total(beats) if len(beats) > 1 else next(iter(beats), None)
    problem = feed.problem
    if 0 < alive < feed.partitions:
        problem = f"{feed.partitions - alive} of {feed.partitions} partitions have no worker"
    return FeedState(feed.endpoint, alive > 0, heartbeat, problem)


class _BaseClient:
    """Follows the feeds in a thread, so that answers are current however seldom one asks."""

    def __init__(
        self,
        endpoints: str | Sequence[str] = DEFAULT_OUTPUT,
        *,
        keys: ClientKeys | None = None,
        receiver: str | None = None,
    ) -> None:
        """Connect to one daemon or several. With `receiver`, follow that receiver alone."""
        check_receiver(receiver)
        self._receiver = receiver
        self._context: Context = zmq.Context()
        self._feeds: dict[Subscription, dict[int, VerdictTable]] = {}
        try:
            for endpoint in [endpoints] if isinstance(endpoints, str) else endpoints:
                self._feeds[self._subscribe(endpoint, keys)] = defaultdict(VerdictTable)
        except MonitorError:
            for feed in self._feeds:
                feed.close()
            self._context.destroy()
            raise
        self._lock = threading.Lock()
        self._unread: deque[tuple[Event, float]] = deque()
        self._skipped = 0
        self._is_read = False
        self._wakers: set[Callable[[], object]] = set()
        self._closing = self._closed = False
        self._thread = threading.Thread(target=self._follow, name="sam-monitor", daemon=True)
        self._thread.start()

    def verdict(self, channel: str, receiver: str | None = None) -> Verdict:
        """The channel's verdict now: the worst of all daemons', and unmonitored without one."""
        receiver = receiver or self._receiver or DEFAULT_RECEIVER
        with self._lock:
            return self._worst(receiver, channel, clock.now())

    def verdicts(self, receiver: str | None = None) -> list[Verdict]:
        """The verdict of every known channel, or of one receiver's, in order of name."""
        with self._lock:
            names = {name for table in self._tables() for name in table.names(receiver)}
            now = clock.now()
            return [self._worst(*name, now) for name in sorted(names)]

    def usable(self, receiver: str | None = None) -> set[str]:
        """The channels of one receiver that are `ok` now."""
        verdicts = self.verdicts(receiver or self._receiver or DEFAULT_RECEIVER)
        return {verdict.channel for verdict in verdicts if verdict.usable}

    def bounds(self, channel: str, receiver: str | None = None) -> BoundsEvent | None:
        """The channel's latest bounds, from the daemon whose verdict counts."""
        name = receiver or self._receiver or DEFAULT_RECEIVER, channel
        with self._lock:
            now = clock.now()
            worst = self._worst(*name, now)
            tables = [t for t in self._tables() if t.verdict(*name, now) == worst]
            return tables[0].bounds(*name) if tables else None

    def condition(self, receiver: str | None = None) -> Condition | None:
        """The receiver's condition now: the worst of all daemons', and None without one."""
        return self.health(receiver).condition

    def health(self, receiver: str | None = None) -> Health:
        """The receiver's condition now, with any diagnosis and the evidence for them."""
        with self._lock:
            return self._health(receiver or self._receiver or DEFAULT_RECEIVER, clock.now())

    def receivers(self) -> list[Health]:
        """The health of every known receiver, even of one with no channels, in order of name."""
        with self._lock:
            names = {name for table in self._tables() for name in table.health.names()}
            now = clock.now()
            return [self._health(name, now) for name in sorted(names)]

    def position(self, receiver: str | None = None) -> Position:
        """The receiver's position now: the worst of all daemons', and unmonitored without one."""
        receiver = receiver or self._receiver or DEFAULT_RECEIVER
        with self._lock:
            now = clock.now()
            found = [table.positions.position(receiver, now) for table in self._tables()]
        return max(filter(None, found), key=severity, default=None) or Position(receiver)

    def feeds(self) -> list[FeedState]:
        """One entry for each endpoint."""
        with self._lock:
            return [_state_of(feed, tables, clock.now()) for feed, tables in self._feeds.items()]

    @property
    def missed(self) -> int:
        """How many events are known to be lost, on the way here or for being read too late."""
        with self._lock:
            return self._skipped + sum(table.missed for table in self._tables())

    def close(self) -> None:
        """Disconnect. Every verdict turns unmonitored, and `events` ends."""
        self._closing = True
        self._thread.join()

    def _subscribe(self, endpoint: str, keys: ClientKeys | None) -> Subscription:
        if not is_nats(endpoint):
            return SocketSubscription(self._context, endpoint, keys, self._receiver)
        prepare_for_nats(keys)
        from monitor.client.nats_subscription import NatsSubscription

        return NatsSubscription(endpoint, self._receiver)

    def _tables(self) -> Iterator[VerdictTable]:
        return (table for tables in self._feeds.values() for table in tables.values())

    def _worst(self, receiver: str, channel: str, now: float) -> Verdict:
        verdicts = (table.verdict(receiver, channel, now) for table in self._tables())
        return max(filter(None, verdicts), key=severity, default=None) or Verdict(receiver, channel)

    def _health(self, receiver: str, now: float) -> Health:
        reports = [table.health.health(receiver, now) for table in self._tables()]
        return worst_health(receiver, reports)

    def _follow(self) -> None:
        try:
            while not self._closing:
                poller = zmq.Poller()
                for feed in self._feeds:
                    poller.register(feed.socket, zmq.POLLIN)
                poller.poll(int(clock.TURN * 1000))
                for feed, tables in self._feeds.items():
                    self._take_in(feed, tables)
                self._wake()
        finally:
            with self._lock:
                for table in self._tables():
                    now = clock.now()
                    self._queue(table.cut_off(now), now)
                self._closed = True
            for feed in self._feeds:
                feed.close()
            self._context.term()
            self._wake()

    def _take_in(self, feed: Subscription, tables: dict[int, VerdictTable]) -> None:
        dated = feed.receive()
        is_lost = feed.tend()
        with self._lock:
            for partition, event, born in dated:
                self._queue([*tables[partition].apply(event, born), event], born)
            now = clock.now()
            for table in tables.values():
                self._queue(table.cut_off(now) if is_lost else table.expire(now), now)

    def _queue(self, events: Sequence[Event], born: float) -> None:
        self._unread.extend((event, born) for event in events)
        # Until somebody iterates, only the last moments are kept, and dropping is no loss.
        while len(self._unread) > UNREAD_EVENTS or (
            not self._is_read and self._unread and self._unread[0][1] < clock.now() - VALID_FOR
        ):
            self._unread.popleft()
            self._skipped += self._is_read

    def _wake(self) -> None:
        if self._unread or self._closed:
            for waker in list(self._wakers):
                with suppress(RuntimeError):  # its event loop has closed
                    waker()

    @contextmanager
    def _waking(self, waker: Callable[[], object]) -> Iterator[None]:
        self._is_read = True
        self._wakers.add(waker)
        try:
            yield
        finally:
            self._wakers.discard(waker)

    def _next_event(self) -> Event | None:
        with self._lock:
            while self._unread:
                event, born = self._unread.popleft()
                if clock.now() - born < _shelf_life(event):
                    return event
                self._skipped += 1
        return None


def _shelf_life(event: Event) -> float:
    """For how long an event may be handed on. Only those that can say `ok` go off."""
    if isinstance(event, StatusEvent):
        return event.valid_for
    is_ok = isinstance(event, AlarmEvent | PositionEvent) and event.state == "ok"
    return VALID_FOR if is_ok else math.inf


class Client(_BaseClient):
    """The verdicts of one daemon or several. Silence and doubt never read as `ok`."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def events(self, timeout: float | None = None) -> Iterator[Event]:
        """Yield events as they come, for `timeout` seconds or until the client is closed.

        With timeout 0, yield those that are waiting. A change of state that the daemon could
        not announce, such as its own death, comes as an alarm, position or receiver event without
        `run` and `seq`.
        """
        deadline = math.inf if timeout is None else clock.now() + timeout
        arrived = threading.Event()
        with self._waking(arrived.set):
            while True:
                for _ in range(len(self._unread)):
                    if event := self._next_event():
                        yield event
                left = deadline - clock.now()
                if left <= 0 or (self._closed and not self._unread):
                    return
                arrived.wait(min(left, 1.0))
                arrived.clear()


class AsyncClient(_BaseClient):
    """`Client` for asyncio. Only `events` waits, so only it is asynchronous."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.to_thread(self.close)

    async def events(self) -> AsyncIterator[Event]:
        """Yield events as `Client.events` does, until the client is closed."""
        loop, arrived = asyncio.get_running_loop(), asyncio.Event()
        with self._waking(lambda: loop.call_soon_threadsafe(arrived.set)):
            while not self._closed or self._unread:
                if event := self._next_event():
                    yield event
                else:
                    await arrived.wait()
                    arrived.clear()
