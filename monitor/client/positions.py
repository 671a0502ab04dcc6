"""What a subscriber may believe of the receivers' positions. No socket and no clock."""

from dataclasses import dataclass, replace

from monitor.messages import PositionEvent, State


@dataclass(frozen=True, slots=True)
class Position:
    """Where a receiver is, and whether that may be used now. What is not known is None."""

    receiver: str
    state: State = "unmonitored"
    reason: str | None = "stale"
    t: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    height: float | None = None
    protection_level: float | None = None
    """Metres: the radius that the horizontal error is measured to stay within. No proved bound."""
    alert_limit: float | None = None
    satellites: int | None = None
    valid_for: float = 0.0
    """Seconds after which, with no news, it is unmonitored."""

    @property
    def usable(self) -> bool:
        return self.state == "ok"


@dataclass(slots=True)
class _Standing:
    event: PositionEvent
    expires: float


class PositionTable:
    """The positions of one daemon. Each lapses unless another event renews it in time."""

    def __init__(self) -> None:
        self._standing: dict[str, _Standing] = {}

    def position(self, receiver: str, now: float) -> Position | None:
        """None if the daemon has not named a position of this receiver."""
        if (standing := self._standing.get(receiver)) is None:
            return None
        if now >= standing.expires:
            return Position(receiver, t=standing.event.t)
        fields = {name: getattr(standing.event, name) for name in Position.__dataclass_fields__}
        return replace(Position(**fields), valid_for=standing.expires - now)

    def last_seq(self, event: PositionEvent) -> int | None:
        """The number of the event before this one in its topic and run, if that is known."""
        standing = self._standing.get(event.receiver)
        return standing.event.seq if standing and standing.event.run == event.run else None

    def apply(self, event: PositionEvent, born: float) -> None:
        """Take in an event that held at the time `born`."""
        self._standing[event.receiver] = _Standing(event, born + event.valid_for)

    def cut_off(self, now: float) -> None:
        """Let every position lapse now."""
        for standing in self._standing.values():
            standing.expires = min(standing.expires, now)

    def expire(self, now: float, forget_after: float) -> list[PositionEvent]:
        """Announce the positions that have lapsed, and forget those that lapsed long ago."""
        changes = []
        for receiver, standing in list(self._standing.items()):
            if now >= standing.expires and standing.event.state != "unmonitored":
                standing.event = standing.event.lapsed()
                changes.append(standing.event)
            if now >= standing.expires + forget_after:
                del self._standing[receiver]
        return changes
