"""The socket on which the daemon publishes."""

from collections.abc import Callable, Iterable
from uuid import uuid4

import zmq

from monitor.daemon.access import Gate
from monitor.messages import Event
from monitor.wire import sockets
from monitor.wire.sockets import MORE, NOBLOCK, Context

QUEUED_EVENTS = 20_000
"""For each subscriber. One that is further behind loses events, and delays nobody."""
MAX_SUBSCRIPTION_BYTES = 4096
SUBSCRIPTIONS_A_TURN = 1000
STALL = 15
"""Seconds after which a subscriber that takes nothing is cut off, and its queue freed."""
CLOSE_MILLISECONDS = 500

Message = tuple[bytes, bytes]
"""Topic and JSON."""
Subject = tuple[str, ...]
"""What a topic is about: (receiver, channel), (receiver,) or nothing."""


def _subject(event: Event) -> Subject:
    if event.kind == "heartbeat":
        return ()
    if event.kind == "status" or event.kind == "receiver":
        return (event.receiver,)
    return event.receiver, event.channel


class Feed:
    """Numbers events, sends them, and tells when somebody subscribes."""

    def __init__(self, context: Context, gate: Gate | None, started: float) -> None:
        self.run = uuid4().hex[:16]
        self.socket = sockets.new_socket(context, zmq.XPUB)
        sockets.use_heartbeats(self.socket, STALL)
        self.socket.xpub_verbose = True  # or a second subscriber to a topic goes unseen
        self.socket.sndhwm = QUEUED_EVENTS
        self.socket.maxmsgsize = MAX_SUBSCRIPTION_BYTES
        self.socket.tcp_maxrt = STALL * 1000  # no heartbeat can be sent through a full connection
        self.socket.linger = CLOSE_MILLISECONDS
        if gate:
            gate.guard(self.socket, "subscriber")
        self._started = started
        self._counts: dict[tuple[str, Subject], int] = {}

    @property
    def topics(self) -> int:
        """How many topics have a count."""
        return len(self._counts)

    def bind(self, endpoint: str) -> str:
        return sockets.bind(self.socket, endpoint)

    def stamp(self, events: Iterable[Event], now: float) -> list[Message]:
        """Number events that held at `now`. Sending is apart, so the journal can go first."""
        uptime = round(now - self._started, 4)
        messages = []
        for event in events:
            key = event.kind, _subject(event)
            seq = self._counts[key] = self._counts.get(key, 0) + 1
            # Spliced in: setting three fields on the model costs as much as writing all of it.
            stamp = f'{{"run":"{self.run}","seq":{seq},"uptime":{uptime},'
            messages.append((event.topic.encode(), (stamp + event.to_json()[1:]).encode()))
        return messages

    def send(self, messages: Iterable[Message]) -> None:
        for topic, payload in messages:
            self.socket.send(topic, MORE)
            self.socket.send(payload)

    def new_subscriptions(self) -> set[str]:
        """The topic prefixes that were subscribed to since the last call."""
        prefixes = set()
        try:
            for _ in range(SUBSCRIPTIONS_A_TURN):
                request = self.socket.recv(NOBLOCK)
                if request.startswith(b"\x01"):
                    prefixes.add(request[1:].decode(errors="ignore"))
        except zmq.Again:
            pass
        return prefixes

    def retain(self, is_current: Callable[[Subject], bool]) -> None:
        """Drop the counts of topics that have ended. One that returns starts again at 1."""
        for key in [key for key in self._counts if not is_current(key[1])]:
            del self._counts[key]

    def close(self) -> None:
        self.socket.close()
