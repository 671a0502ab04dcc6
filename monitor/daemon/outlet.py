"""The ZeroMQ socket on which the daemon publishes."""

from collections.abc import Iterable

import zmq

from monitor.daemon.access import Gate
from monitor.daemon.feed import Message
from monitor.wire import sockets
from monitor.wire.sockets import MORE, NOBLOCK, Context

QUEUED_EVENTS = 20_000
"""For each subscriber. One that is further behind loses events, and delays nobody."""
MAX_SUBSCRIPTION_BYTES = 4096
SUBSCRIPTIONS_A_TURN = 1000
STALL = 15
"""Seconds after which a subscriber that takes nothing is cut off, and its queue freed."""
CLOSE_MILLISECONDS = 500


class Outlet:
    """Sends events, and tells when somebody subscribes."""

    def __init__(self, context: Context, gate: Gate | None) -> None:
        self.socket = sockets.new_socket(context, zmq.XPUB)
        sockets.use_heartbeats(self.socket, STALL)
        self.socket.xpub_verbose = True  # or a second subscriber to a topic goes unseen
        self.socket.sndhwm = QUEUED_EVENTS
        self.socket.maxmsgsize = MAX_SUBSCRIPTION_BYTES
        self.socket.tcp_maxrt = STALL * 1000  # no heartbeat can be sent through a full connection
        self.socket.linger = CLOSE_MILLISECONDS
        if gate:
            gate.guard(self.socket, "subscriber")

    def bind(self, endpoint: str) -> str:
        return sockets.bind(self.socket, endpoint)

    def send(self, messages: Iterable[Message]) -> None:
        for topic, payload, _ in messages:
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

    def close(self) -> None:
        self.socket.close()
