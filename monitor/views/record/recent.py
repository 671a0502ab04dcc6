"""The last minutes of each receiver's position, for `watch` and the dashboard."""

from collections import deque
from collections.abc import Iterable

from monitor.client.client import Client
from monitor.client.positions import Position
from monitor.messages import Event, PositionEvent
from monitor.views.record.course import Stay
from monitor.wire import clock

HISTORY = 120  # seconds
_BEST_FIRST = ("ok", "unmonitored", "alarm")


class RecentPositions:
    """Keeps the worst position of each second. The present one always comes from the client."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._stays: dict[str, deque[Stay]] = {}
        """For each receiver that has sent a position. Their times are on this program's clock."""
        self._limits: dict[str, float] = {}

    def follow(self, events: Iterable[Event], receivers: set[str]) -> None:
        """Take the events since the last call, and forget all but these receivers."""
        second = int(clock.now())
        # Events show the states that come and go between two looks at the client.
        for event in events:
            if isinstance(event, PositionEvent):
                self._note(event, second)
        self._stays = {name: stays for name, stays in self._stays.items() if name in receivers}
        self._limits = {name: limit for name, limit in self._limits.items() if name in receivers}
        for name in self._stays:
            self._note(self._client.position(name), second)

    def present(self, receiver: str) -> Position | None:
        """None if the receiver was never seen to send one. One that has lapsed is unmonitored."""
        position = self._client.position(receiver)
        return position if position.t is not None or receiver in self._stays else None

    def alert_limit(self, receiver: str) -> float | None:
        """The latest that was stated. A position that has lapsed states none."""
        return self._limits.get(receiver)

    def past(self, receiver: str) -> list[Stay]:
        """A stay for each second that has one, with times from 0 to HISTORY, which is now."""
        first = int(clock.now()) + 1 - HISTORY
        return [
            stay._replace(start=stay.start - first, end=stay.end - first)
            for stay in self._stays.get(receiver, ())
            if stay.start >= first
        ]

    def _note(self, position: PositionEvent | Position, second: int) -> None:
        stays = self._stays.setdefault(position.receiver, deque(maxlen=HISTORY))
        stay = Stay.of(position, second, second + 1)
        if stays and stays[-1].start == second:
            stay = max(stay, stays.pop(), key=badness)
        stays.append(stay)
        if position.alert_limit:
            self._limits[position.receiver] = position.alert_limit


def badness(stay: Stay) -> tuple[int, float]:
    return _BEST_FIRST.index(stay.state), stay.level or 0.0
