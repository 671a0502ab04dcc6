"""ZeroMQ sockets with the options that every part of the service needs."""

from collections.abc import Iterator
from contextlib import suppress
from uuid import uuid4

import zmq
from zmq.utils.monitor import parse_monitor_message

from monitor.config.daemon import check_endpoint
from monitor.errors import MonitorError, SettingError

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]

# Plain integers, because enum arithmetic costs more than a receive does.
NOBLOCK = int(zmq.NOBLOCK)
MORE = int(zmq.SNDMORE)
SOURCE_DESCRIPTOR = int(zmq.SRCFD)


def new_socket(context: Context, kind: int) -> Socket:
    """A socket that notices a vanished host and does not hold up shutdown."""
    socket = context.socket(kind)
    socket.linger = 0
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 5, 2, 5
    return socket


def use_heartbeats(socket: Socket, timeout: float) -> None:
    """Drop a peer that stops answering. Only for sockets that receive next to nothing.

    libzmq 4.3.5 aborts the process when a heartbeat falls due on a broken connection whose
    receive queue is full (github.com/zeromq/libzmq/issues/3937), so the queue gets no limit.
    """
    socket.rcvhwm = 0
    socket.heartbeat_ivl = 1000
    socket.heartbeat_timeout = int(timeout * 1000)


def bind(socket: Socket, endpoint: str) -> str:
    """Bind, and return the endpoint with any wildcard port filled in. See `ipc.reserved` first."""
    socket.ipv6 = endpoint.startswith("tcp://[")
    try:
        # ZeroMQ binds to addresses and interfaces, not to host names.
        socket.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))
    except zmq.ZMQError as error:
        raise MonitorError(f"cannot bind {endpoint}: {_cause(error)}") from None
    return socket.get_string(zmq.LAST_ENDPOINT)


def connect(socket: Socket, endpoint: str) -> None:
    """Start to connect; ZeroMQ keeps trying until the peer is there."""
    socket.ipv6 = endpoint.startswith("tcp://[")
    try:
        socket.connect(check_endpoint(endpoint))
    except ValueError as error:
        raise SettingError(str(error)) from None
    except zmq.ZMQError as error:
        raise SettingError(f"cannot connect to {endpoint}: {_cause(error)}") from None


def reconnect(socket: Socket, endpoint: str) -> None:
    """Start again. Messages that are still queued from this endpoint are lost."""
    with suppress(zmq.ZMQError):
        socket.disconnect(endpoint)
    connect(socket, endpoint)


def _cause(error: zmq.ZMQError) -> str:
    return zmq.strerror(error.errno or 0)


class LinkEvents:
    """What happens to the connections of one socket."""

    def __init__(self, socket: Socket, events: int) -> None:
        self._watched = socket
        address = f"inproc://link-events-{uuid4()}"
        socket.monitor(address, events)
        self._pipe = socket.context.socket(zmq.PAIR)
        self._pipe.rcvhwm = 0  # a full pipe would block ZeroMQ's own thread
        self._pipe.connect(address)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        """The events since the last call. With that of a connection comes its descriptor."""
        while self._pipe.poll(0):
            message = parse_monitor_message(self._pipe.recv_multipart())
            yield message["event"], int(message["value"])

    def close(self) -> None:
        self._watched.disable_monitor()
        self._pipe.close(linger=0)
