"""Noticing that two sources send one name. No socket and no clock.

A new connection that takes a name over is a restart: its forerunner is never heard again,
even if the link is not yet known to be dead. A conflict is a sender that comes back after
another has spoken. A receiver's position counts as one more name, since two sources can each send
one with channels of their own.
"""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from monitor.detect.position import POSITION
from monitor.samples import Key, Sample
from monitor.wire.refusals import Throttle

log = logging.getLogger(__name__)

MEMORY = 120.0
"""Seconds for which a sender of a name is remembered, and the most that a conflict lingers."""
LEAST_HOLD = 5.0
HOLD_INTERVALS = 2.5
"""A conflict outlasts a slow rival's pauses, or the channel would be ok in between."""
FORGET_PERIOD = 10.0


@dataclass(eq=False, slots=True)
class Connection:
    """One source's link, from its start to its end."""

    peer: str = ""
    is_open: bool = True


@dataclass(slots=True)
class _Claim:
    sender: Connection
    heard: float
    earlier: dict[Connection, float] = field(default_factory=dict)
    """Other senders of the name, and when each was last heard."""
    disputed_until: float = -math.inf


class Conflicts:
    """Who sends each name. Following only the engine's channels bounds the memory."""

    def __init__(self, is_channel: Callable[[Key], bool]) -> None:
        self._is_channel = is_channel
        self._claims: dict[Key, _Claim] = {}
        self._forget_at = -math.inf
        self._throttle = Throttle()

    def hear(self, messages: Iterable[tuple[Connection, list[Sample]]], now: float) -> list[Key]:
        """The names in these messages that are in conflict."""
        if now >= self._forget_at:
            self._forget(now)
        claims, disputed = self._claims, set()
        for sender, samples in messages:
            keys = [(sample.receiver, sample.channel) for sample in samples]
            keys += [(sample.receiver, POSITION) for sample in samples if sample.position]
            for key in keys:
                if (claim := claims.get(key)) is None:
                    if self._is_channel(key):
                        claims[key] = _Claim(sender, now)
                    continue
                if claim.sender is not sender:
                    self._change_hands(key, claim, sender, now)
                claim.heard = now
                if now < claim.disputed_until:
                    disputed.add(key)
        return sorted(disputed)

    def _change_hands(self, key: Key, claim: _Claim, sender: Connection, now: float) -> None:
        if (pause := now - claim.earlier.get(sender, -math.inf)) <= MEMORY:
            if not sender.is_open:
                return  # what a source had queued before it ended
            hold = min(max(HOLD_INTERVALS * pause, LEAST_HOLD), MEMORY)
            claim.disputed_until = max(claim.disputed_until, now + hold)
            if self._throttle.allows("conflict"):
                log.warning(
                    "conflict: two sources, at %s and %s, send receiver %r, %s. "
                    "Give each a receiver name of its own",
                    sender.peer,
                    claim.sender.peer,
                    key[0],
                    "its position" if key[1] == POSITION else f"channel {key[1]!r}",
                )
        # Closed ones are dropped here, as a source may connect anew for every message.
        earlier = {other: at for other, at in claim.earlier.items() if other.is_open}
        claim.earlier = earlier | {claim.sender: claim.heard}
        claim.sender = sender

    def _forget(self, now: float) -> None:
        self._forget_at = now + FORGET_PERIOD
        self._claims = {key: claim for key, claim in self._claims.items() if self._is_channel(key)}
