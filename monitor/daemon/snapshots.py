"""Repeating the state on the feed: every second, and for each new subscriber."""

import math
from collections.abc import Iterable

from monitor.daemon.feed import Feed, Subject
from monitor.daemon.metrics import Interference
from monitor.detect.engine import Engine
from monitor.messages import VALID_FOR, Condition, PositionEvent, StatusEvent, topic_part
from monitor.wire.protocol import STATUS_PERIOD

LEAST_PERIOD = 0.25
"""A stream of new subscribers gets a snapshot this often, and cannot keep the daemon busy."""
BOUNDS_A_TURN = 100


class Snapshots:
    """Publishes statuses and positions, and the bounds that a new subscriber asks for."""

    def __init__(self, engine: Engine, feed: Feed) -> None:
        self.conditions: dict[str, Condition | None] = {}
        """Of each receiver, at the latest status."""
        self.interference: dict[str, Interference] = {}
        """Of each receiver in the latest status."""
        self.positions: list[PositionEvent] = []
        """As they stood at the latest status."""
        self._engine, self._feed = engine, feed
        self._receivers: set[str] = set()
        self._published = self._due = -math.inf
        self._prefixes: set[str] = set()
        self._owed_bounds: list[tuple[str, str]] = []

    @property
    def owes_bounds(self) -> bool:
        return bool(self._owed_bounds)

    def is_due(self, now: float) -> bool:
        return now >= self._due

    def welcome(self, prefixes: Iterable[str]) -> None:
        """Bring the next status forward for these new subscriptions."""
        for prefix in prefixes:
            if _can_match(prefix, "bounds/"):
                self._prefixes.add(prefix)
            elif not any(
                _can_match(prefix, head) for head in ("status/", "position/", "heartbeat/")
            ):
                continue
            self._due = min(self._due, self._published + LEAST_PERIOD)

    def publish_status(self, now: float) -> None:
        """The engine must have been expired at `now`."""
        statuses = self._engine.status(VALID_FOR)
        self._publish(statuses, now)
        self.positions = self._engine.positions()
        self._feed.send(self._feed.stamp(self.positions, now))
        channels = [(s.receiver, channel) for s in statuses for channel in s.channels]
        self.conditions = {status.receiver: status.condition for status in statuses}
        known, nothing = self.interference, Interference()
        self.interference = {s.receiver: known.get(s.receiver, nothing).after(s) for s in statuses}
        self._published, self._due = now, now + STATUS_PERIOD
        # Two topics a channel are live. Waiting for a surplus spares a walk over all of them.
        if self._feed.topics > 2.5 * len(channels) + 3 * len(self._receivers) + 1:
            self._feed.retain(self._is_current)
        if self._prefixes and not self._owed_bounds:
            self._owed_bounds = _wanting_bounds(channels, self._prefixes)
            self._prefixes = set()

    def publish_some_bounds(self, now: float) -> None:
        """A few at a time, since thousands at once would hold up the alarms."""
        chosen = set(self._owed_bounds[-BOUNDS_A_TURN:])
        del self._owed_bounds[-BOUNDS_A_TURN:]
        events = self._engine.bounds(lambda *name: name in chosen)
        self._feed.send(self._feed.stamp(events, now))

    def publish_farewell(self, now: float) -> None:
        """Say of every receiver that none of its channels is monitored any more."""
        self._receivers |= {status.receiver for status in self._engine.status(VALID_FOR)}
        self._publish([], now)

    def _publish(self, statuses: list[StatusEvent], now: float) -> None:
        receivers = {status.receiver for status in statuses}
        gone, self._receivers = self._receivers - receivers, receivers
        empty = [
            StatusEvent(receiver=name, channels={}, valid_for=VALID_FOR, condition="silent")
            for name in gone
        ]
        self._feed.send(self._feed.stamp(statuses + empty, now))

    def _is_current(self, subject: Subject) -> bool:
        if len(subject) == 2:
            return subject in self._engine
        return not subject or subject[0] in self._receivers


def _can_match(prefix: str, head: str) -> bool:
    return prefix.startswith(head) or head.startswith(prefix)


def _wanting_bounds(channels: list[tuple[str, str]], prefixes: set[str]) -> list[tuple[str, str]]:
    lengths = {len(prefix) for prefix in prefixes}
    topics = (f"bounds/{topic_part(receiver)}/{topic_part(name)}/" for receiver, name in channels)
    return [
        channel
        for channel, topic in zip(channels, topics, strict=True)
        if any(topic[:length] in prefixes for length in lengths)
    ]
