"""What a subscriber may believe of each receiver as a whole. No socket and no clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from monitor.messages import VALID_FOR, Condition, ReceiverEvent, StatusEvent

_BEST_FIRST: tuple[Condition | None, ...] = (None, "normal", "degraded", "silent")


@dataclass(frozen=True, slots=True)
class Health:
    """A receiver's condition now, and what is thought to cause it."""

    receiver: str
    condition: Condition | None = None
    """None when nothing vouches for one. The fields below lapse with it."""
    diagnosis: str | None = None
    """`spoofing` or `jamming`, where the evidence says so. Later versions may add more."""
    evidence: tuple[str, ...] = ()
    """All that has crossed about the receiver as a whole, by name."""
    covers: tuple[str, ...] = ()
    """Under spoofing, the signals that are in alarm for it, by system and band, such as `G1`."""


def worst_health(receiver: str, reports: Sequence[Health]) -> Health:
    """The worst condition that any daemon reports. A diagnosis is kept, whichever made it."""
    ranked = sorted(reports, key=lambda each: _BEST_FIRST.index(each.condition), reverse=True)
    if not ranked:
        return Health(receiver)
    diagnosed = next((each for each in ranked if each.diagnosis), ranked[0])
    return replace(diagnosed, condition=ranked[0].condition)


@dataclass(slots=True)
class _Standing:
    health: Health
    expires: float
    told: Health
    """What the last event said, whether the daemon sent it or a status gave rise to it."""


class HealthTable:
    """The receivers of one daemon. What is known of each lapses unless it is renewed in time."""

    def __init__(self) -> None:
        self._standing: dict[str, _Standing] = {}

    def health(self, receiver: str, now: float) -> Health:
        standing = self._standing.get(receiver)
        return standing.health if standing and now < standing.expires else Health(receiver)

    def names(self) -> list[str]:
        return list(self._standing)

    def apply_event(self, event: ReceiverEvent, born: float) -> None:
        """Take in an event that held at the time `born`."""
        health = _health_in(event)
        self._standing[event.receiver] = _Standing(health, born + VALID_FOR, told=health)

    def apply_status(self, status: StatusEvent, born: float) -> list[ReceiverEvent]:
        """Take in a status. Returns an event if it holds news that no event has brought."""
        health = _health_in(status)
        normal = Health(status.receiver, "normal")
        old = self._standing.get(status.receiver) or _Standing(normal, born, told=normal)
        is_news = health != old.told or (born >= old.expires and health != normal)
        # The last status of a daemon that stops is empty too, and is no news of the receiver.
        is_listed = bool(status.channels) or status.silent_since is not None
        is_told = is_news and is_listed and bool(status.condition)
        told = health if is_told else old.told
        self._standing[status.receiver] = _Standing(health, born + status.valid_for, told)
        return [status.receiver_event()] if is_told else []

    def cut_off(self, now: float) -> None:
        """Let all lapse now."""
        for standing in self._standing.values():
            standing.expires = min(standing.expires, now)

    def forget(self, lapsed_by: float) -> None:
        for receiver, standing in list(self._standing.items()):
            if standing.expires <= lapsed_by:
                del self._standing[receiver]


def _health_in(event: ReceiverEvent | StatusEvent) -> Health:
    # A program that tests for the two troubles it knows must not take a new one for normal.
    condition = event.condition if event.condition in _BEST_FIRST else "degraded"
    evidence = tuple(event.evidence or ())
    covers = tuple(event.covers or ())
    return Health(event.receiver, condition, event.diagnosis, evidence, covers)
