"""A connection to one feed that knows how old each event is, and that of ZeroMQ."""

import logging
import math
from typing import Annotated, Any, Protocol

import zmq
from pydantic import Field, TypeAdapter, ValidationError

from monitor.errors import SettingError
from monitor.messages import VALID_FOR, Event, topic_part
from monitor.samples import MAX_NAME_LENGTH, is_valid_name
from monitor.wire import clock, sockets
from monitor.wire.keys import ClientKeys
from monitor.wire.refusals import Throttle
from monitor.wire.sockets import NOBLOCK, Context, LinkEvents

log = logging.getLogger(__name__)

DRIFT = 1e-3
"""How much faster this clock may run than the daemon's."""
QUEUED_EVENTS = 20_000

_EVENT: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="kind")])


Dated = tuple[int, Event, float]
"""An event's partition, the event, and the time at which it held by this clock."""


class Subscription(Protocol):
    """What differs between transports. A daemon is one partition, and workers serve many."""

    endpoint: str

    @property
    def partitions(self) -> int: ...

    @property
    def socket(self) -> Any:
        """What to poll for news."""

    @property
    def problem(self) -> str | None: ...

    def receive(self) -> list[Dated]:
        """Some of the waiting events."""

    def tend(self) -> bool:
        """Reconnect if need be. True if what was known can no longer be trusted."""

    def close(self) -> None: ...


def parse_event(payload: bytes, origin: str, throttle: Throttle) -> Event | None:
    try:
        return _EVENT.validate_json(payload)
    except ValidationError as error:
        # A later daemon may send classes that this client does not know.
        unknown = error.errors()[0]["type"] == "union_tag_invalid"
        if not unknown and throttle.allows("unreadable"):
            log.warning("%s sent a message that is no event of version 1", origin)
        return None


def topics_of(receiver: str) -> list[str]:
    kinds = ("alarm", "bounds", "status", "receiver", "position")
    return [*(f"{kind}/{topic_part(receiver)}/" for kind in kinds), "heartbeat/"]


class SocketSubscription:
    """Dates each event by the daemon's own clock, so that no queue can make it look fresh.

    The offset between the two clocks is the smallest seen, which is that of the event that
    came quickest. The first event of a run has no other to compare with, so it counts only
    if it was read promptly. Whenever nothing fresh comes, the connection is made anew: that
    skips any backlog, brings a snapshot, and measures the offset again.
    """

    def __init__(
        self, context: Context, endpoint: str, keys: ClientKeys | None, receiver: str | None
    ) -> None:
        self.endpoint, self.partitions, self.problem = endpoint, 1, None
        self._context, self._keys = context, keys
        self._topics = [""] if receiver is None else topics_of(receiver)
        self._throttle = Throttle()
        self._open()

    def _open(self) -> None:
        self.socket = sockets.new_socket(self._context, zmq.SUB)
        self.socket.rcvhwm = QUEUED_EVENTS
        if self._keys:
            self._keys.apply(self.socket)
        for topic in self._topics:
            self.socket.subscribe(topic.encode())
        self._links = LinkEvents(self.socket, zmq.EVENT_DISCONNECTED)
        self._measured = clock.now()
        self._renew_at = self._measured + VALID_FOR
        self._backlog = clock.Backlog(self._measured)
        self._run: str | None = ""
        self._offset = math.inf
        self._was_cut = False
        sockets.connect(self.socket, self.endpoint)

    def receive(self) -> list[Dated]:
        dated = []
        deadline = clock.now() + clock.TURN
        while (asked := clock.now()) < deadline:
            try:
                payload = self.socket.recv_multipart(NOBLOCK)[-1]
            except zmq.Again:
                self._backlog.saw_empty(asked)
                break
            now = clock.now()
            waited = self._backlog.age(now)
            event = parse_event(payload, self.endpoint, self._throttle)
            if event is None or event.uptime is None:
                continue
            if event.run != self._run:
                if waited > clock.PAUSE:
                    self._renew_at = now
                    break
                self._run, self._offset = event.run, math.inf
            self._offset = min(self._offset + DRIFT * (now - self._measured), now - event.uptime)
            self._measured = now
            born = event.uptime + self._offset
            self._renew_at = max(self._renew_at, born + VALID_FOR)
            dated.append((0, event, born))
        return dated

    def tend(self) -> bool:
        if clock.now() >= self._renew_at:
            self.close()
            self._open()
            return True
        if self._was_cut or list(self._links):
            # The daemon's last words are read first.
            self._was_cut = bool(self.socket.poll(0))
            return not self._was_cut
        return False

    def close(self) -> None:
        self._links.close()
        self.socket.close()


def check_receiver(receiver: str | None) -> None:
    if receiver is not None and not is_valid_name(receiver):
        raise SettingError(
            f"a receiver's name is 1 to {MAX_NAME_LENGTH} printable characters, not {receiver!r}"
        )
