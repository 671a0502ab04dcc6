"""Getting messages into a stream, through elections and lost connections."""

import asyncio
import json
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from monitor.wire import clock
from monitor.wire.nats import subjects
from monitor.wire.nats.connection import RETRY, TROUBLE, Connector, explain

IN_FLIGHT = 200
ANSWER_WITHIN = 1.0


@dataclass(slots=True)
class Parcel:
    subject: str
    payload: bytes
    headers: dict[str, str]
    """With a MESSAGE_ID, by which the stream knows a repeat."""
    made: float
    is_wanted: Callable[[], bool]
    count: int = 1
    """The samples or events that it holds."""


class Courier:
    """Sends parcels in order, and again until a stream has each or it is no longer wanted.

    Each time, a parcel says how long it has waited here. Lanes do not hold each other up.
    """

    def __init__(self, connector: Connector, hint: str) -> None:
        """`hint` is what to ask the user when no stream answers."""
        self.done = self.dropped = 0
        """By the parcels' counts. What was dropped is done too."""
        self.problem: str | None = None
        self._connector, self._hint = connector, hint
        self._lanes: dict[str, deque[Parcel]] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    def add(self, parcel: Parcel, lane: str = "") -> None:
        """Call it in the event loop."""
        if lane not in self._lanes:
            self._lanes[lane] = deque()
            self._tasks.add(task := asyncio.create_task(self._empty(lane)))
            task.add_done_callback(self._tasks.discard)
        self._lanes[lane].append(parcel)

    async def _empty(self, lane: str) -> None:
        queue = self._lanes[lane]
        again: list[Parcel] = []
        while queue:
            # A stream that came back amid a batch would store its end ahead of its start. So
            # after a failure, the oldest parcel goes alone until a stream has it.
            batch = list(islice(queue, 1 if again else IN_FLIGHT))
            settled = await asyncio.gather(*map(self._send, batch))
            for _ in batch:
                queue.popleft()
            again = [parcel for parcel, is_done in zip(batch, settled, strict=True) if not is_done]
            self.done += sum(p.count for p in batch) - sum(p.count for p in again)
            if again:
                queue.extendleft(reversed(again))
                await asyncio.sleep(RETRY)
        del self._lanes[lane]

    async def _send(self, parcel: Parcel) -> bool:
        if not parcel.is_wanted():
            self.dropped += parcel.count
            return True
        if (client := self._connector.client) is None:
            return False
        headers = parcel.headers | {subjects.WAITED: f"{clock.now() - parcel.made:.3f}"}
        try:
            answer = await client.request(
                parcel.subject, parcel.payload, ANSWER_WITHIN, headers=headers
            )
            if refusal := json.loads(answer.data).get("error"):
                self.problem = f"the stream refused it: {refusal.get('description')}"
            return not refusal
        except (*TROUBLE, ValueError) as error:
            self.problem = f"no stream took it ({explain(error)}). {self._hint}"
            return False
