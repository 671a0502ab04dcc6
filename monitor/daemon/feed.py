"""Numbering the events of one run, whatever carries them."""

from collections.abc import Callable, Iterable
from uuid import uuid4

from monitor.messages import Event

Message = tuple[bytes, bytes, Event]
"""Topic, JSON, and the event that they were made from."""
Subject = tuple[str, ...]
"""What a topic is about: (receiver, channel), (receiver,) or nothing."""


def _subject(event: Event) -> Subject:
    if event.kind == "heartbeat":
        return ()
    if event.kind == "alarm" or event.kind == "bounds":
        return event.receiver, event.channel
    return (event.receiver,)


class Feed:
    """Stamps events, and hands them to a transport's `send`."""

    def __init__(self, send: Callable[[Iterable[Message]], None], started: float) -> None:
        self.run, self.send, self.started = uuid4().hex[:16], send, started
        self._counts: dict[tuple[str, Subject], int] = {}

    @property
    def topics(self) -> int:
        """How many topics have a count."""
        return len(self._counts)

    def stamp(self, events: Iterable[Event], now: float) -> list[Message]:
        """Number events that held at `now`. Sending is apart, so the journal can go first."""
        uptime = round(now - self.started, 4)
        messages = []
        for event in events:
            key = event.kind, _subject(event)
            seq = self._counts[key] = self._counts.get(key, 0) + 1
            # Spliced in: setting three fields on the model costs as much as writing all of it.
            stamp = f'{{"run":"{self.run}","seq":{seq},"uptime":{uptime},'
            messages.append((event.topic.encode(), (stamp + event.to_json()[1:]).encode(), event))
        return messages

    def retain(self, is_current: Callable[[Subject], bool]) -> None:
        """Drop the counts of topics that have ended. One that returns starts again at 1."""
        for key in [key for key in self._counts if not is_current(key[1])]:
            del self._counts[key]
