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


class PositionTable:
    """The positions of one daemon. Each lapses unless another event renews it in time."""

    def __init__(self) -> None:
        self._standing: dict[str, tuple[PositionEvent, float]] = {}
        """For each receiver, the latest event and when it expires."""

    def position(self, receiver: str, now: float) -> Position | None:
        """None if no event vouches for one."""
        event, expires = self._standing.get(receiver, (None, now))
        if event is None or now >= expires:
            return None
        fields = {name: getattr(event, name) for name in Position.__dataclass_fields__}
        return replace(Position(**fields), valid_for=expires - now)

    def apply(self, event: PositionEvent, born: float) -> None:
        """Take in an event that held at the time `born`."""
        self._standing[event.receiver] = event, born + event.valid_for

    def expire(self, now: float) -> list[PositionEvent]:
        """Forget the positions that have lapsed by then, and return the events that say so."""
        names = [name for name, (_, expires) in self._standing.items() if now >= expires]
        lapsed = [self._standing.pop(name)[0] for name in names]
        return [event.lapsed() for event in lapsed if event.state != "unmonitored"]
