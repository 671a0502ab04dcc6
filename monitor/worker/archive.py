"""Keeping alarm and receiver events in a stream, for consumers that were away."""

import asyncio
import hashlib

from monitor.messages import AlarmEvent, ReceiverEvent
from monitor.wire import clock
from monitor.wire.nats import subjects
from monitor.wire.nats.connection import Connector
from monitor.wire.nats.courier import Courier, Parcel
from monitor.worker.lease import Lease

HELD_EVENTS = 200_000
STORED_WITHIN = 5.0


class Archive:
    """It outlives connections and leases, so that an alarm is stored even if both are lost."""

    def __init__(self, connector: Connector) -> None:
        self._courier = Courier(connector, "Was it deleted? A worker makes it at its start.")
        self._added = 0

    def add(self, body: bytes, event: AlarmEvent | ReceiverEvent, cause: str, lease: Lease) -> None:
        """`cause` names the samples behind the event, so that one found again is stored once."""
        verdict = (event.state, event.reason) if event.kind == "alarm" else event.condition
        name = hashlib.blake2s(
            repr((cause, event.topic, event.t, verdict)).encode(), digest_size=12
        )
        holder = f"{lease.partition}.{lease.epoch}"
        headers = {
            subjects.MESSAGE_ID: name.hexdigest(),
            subjects.LEASE: holder,
            subjects.LAYOUT: lease.layout,
        }
        subject = f"{subjects.ALARMS}.{subjects.of_topic(event.topic.encode())}"
        is_good_news, epoch = subjects.is_good_news(event), lease.epoch

        def is_wanted() -> bool:
            if is_good_news and not (lease.is_held and lease.epoch == epoch):
                return False
            return self._added - self._courier.done <= HELD_EVENTS

        self._added += 1
        self._courier.add(Parcel(subject, body, headers, clock.now(), is_wanted))

    async def catch_up(self, lease: Lease) -> None:
        """Wait until all that was added by now is stored. Raises LostError or TimeoutError."""
        added, deadline = self._added, clock.now() + STORED_WITHIN
        while self._courier.done < added:
            lease.check()
            if clock.now() >= deadline:
                problem = self._courier.problem or "the servers are slow"
                raise TimeoutError(f"an event is not yet in {subjects.ALARM_STREAM}: {problem}")
            await asyncio.sleep(clock.TURN)
