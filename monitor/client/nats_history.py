"""Paging through the stream of alarms."""

import asyncio
import logging
from collections.abc import Coroutine, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, TypeVar

from nats.js.errors import NotFoundError

from monitor.client.subscription import parse_event
from monitor.errors import MonitorError
from monitor.messages import AlarmEvent, ReceiverEvent
from monitor.wire.nats import subjects
from monitor.wire.nats.connection import TROUBLE, Background, Connector, explain, open_consumer
from monitor.wire.refusals import Throttle

log = logging.getLogger(__name__)

PAGE = 1000
PATIENCE = 5.0
Kept = tuple[int, datetime, AlarmEvent | ReceiverEvent]
_Result = TypeVar("_Result")


def read(endpoint: str, after: int, since: datetime | None, receiver: str | None) -> Iterator[Kept]:
    reader, finished = _Reader(endpoint), asyncio.Event()
    background = Background(finished.wait())

    def call(work: Coroutine[Any, Any, _Result]) -> _Result:
        return asyncio.run_coroutine_threadsafe(work, background.loop).result()

    try:
        call(reader.open(after, since, receiver))
        while reader.left:
            yield from call(reader.page())
    except NotFoundError:
        raise MonitorError(
            f"{reader.connector.servers} keeps no alarms: no worker has run"
        ) from None
    except TROUBLE as error:
        problem = reader.connector.problem or explain(error)
        raise MonitorError(f"cannot read alarms at {reader.connector.servers}: {problem}") from None
    finally:
        call(reader.connector.close())
        background.loop.call_soon_threadsafe(finished.set)
        background.join()


def _in_range(moment: datetime) -> datetime:
    """A server counts nanoseconds since 1970 in 64 bits, and wraps around beyond them."""
    first, last = (datetime(year, 1, 1, tzinfo=moment.tzinfo) for year in (1971, 2262))
    return min(max(moment, first), last).astimezone(UTC)


class _Reader:
    def __init__(self, endpoint: str) -> None:
        self.connector, self.left = Connector(endpoint, "subscriber"), 0
        self._epochs: dict[tuple[str, str], int] = {}
        self._throttle = Throttle()

    async def open(self, after: int, since: datetime | None, receiver: str | None) -> None:
        if (client := await self.connector.connect()) is None:
            raise TimeoutError
        streams = client.jetstream(timeout=PATIENCE)
        state = (await streams.stream_info(subjects.ALARM_STREAM)).state
        if after > state.last_seq:
            raise MonitorError(f"there is no event {after}: the latest is {state.last_seq}")
        if after and (gone := state.first_seq - after - 1) > 0:
            log.warning("%d events after number %d are no longer kept", gone, after)
        start: dict[str, Any] = {"deliver_policy": "by_start_sequence", "opt_start_seq": after + 1}
        if since:
            start = {"deliver_policy": "by_start_time", "opt_start_time": _in_range(since)}
        name = "*" if receiver is None else subjects.token(receiver)
        consumer = await open_consumer(
            streams,
            subjects.ALARM_STREAM,
            filter_subject=f"{subjects.ALARMS}.{name}.>",
            inactive_threshold=300.0,
            **start,
        )
        self.left, self._count = consumer.num_pending or 0, 0
        self._pull = await streams.pull_subscribe_bind(consumer.name, subjects.ALARM_STREAM)

    async def page(self) -> list[Kept]:
        page: list[Kept] = []
        for message in await self._pull.fetch(min(PAGE, self.left), PATIENCE):
            facts = message.metadata
            self._count += 1
            if facts.sequence.consumer != self._count:
                raise MonitorError("alarms were lost on their way from the server: read again")
            self.left = min(self.left - 1, facts.num_pending)
            event = parse_event(message.data, str(self.connector.servers), self._throttle)
            is_late = self._is_late(message.headers or {})
            if not isinstance(event, AlarmEvent | ReceiverEvent):
                continue
            if not (is_late and subjects.is_good_news(event)):
                page.append((facts.sequence.stream, facts.timestamp, event))
        return page

    def _is_late(self, headers: dict[str, str]) -> bool:
        """Whether a later holder of the lease has already been heard."""
        partition, _, epoch = headers.get(subjects.LEASE, "").partition(".")
        lease = headers.get(subjects.LAYOUT, ""), partition
        with suppress(ValueError):
            self._epochs[lease] = max(self._epochs.get(lease, 0), int(epoch))
            return int(epoch) < self._epochs[lease]
        return False
