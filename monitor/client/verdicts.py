"""What a subscriber may believe, given one daemon's events. No socket and no clock."""

import math
from dataclasses import dataclass, field

from monitor.client.health import HealthTable
from monitor.client.positions import Position, PositionTable
from monitor.messages import (
    VALID_FOR,
    AlarmEvent,
    BoundsEvent,
    ChannelStatus,
    Event,
    HeartbeatEvent,
    PositionEvent,
    Reason,
    ReceiverEvent,
    State,
    StatusEvent,
)
from monitor.samples import Metric, Watched

FORGET_AFTER = 60.0
"""Seconds for which the channels of a silent receiver stay listed, as unmonitored."""

Change = AlarmEvent | PositionEvent | ReceiverEvent

_SEVERITY: dict[State, int] = {"ok": 0, "unmonitored": 1, "alarm": 2}


@dataclass(frozen=True, slots=True)
class Verdict:
    """Whether a channel may be used now. What is not known is None.

    A later daemon may give a `reason`, `metric` or `cause` that is not listed in its type.
    """

    receiver: str
    channel: str
    state: State = "unmonitored"
    reason: Reason | None = "stale"
    t: float | None = None
    metric: Metric | None = None
    statistic: float | None = None
    threshold: float | None = None
    range_sigma: float | None = None
    """Metres: the standard deviation to give the pseudorange. It lapses with the verdict."""
    cause: tuple[Watched, ...] = ()
    """In an alarm that was seen to rise: the metrics that raised it."""
    elevation: float | None = None
    azimuth: float | None = None
    cn0: float | None = None
    expected_cn0: float | None = None
    """These four are as of the latest status."""
    evidence: tuple[str, ...] = ()
    """In an alarm: all the metrics that crossed, `residual` included."""
    residual: float | None = None
    """Metres: the pseudorange, less what the position and clock predict."""

    @property
    def usable(self) -> bool:
        return self.state == "ok"


def severity(verdict: Verdict | Position) -> int:
    return _SEVERITY[verdict.state]


@dataclass(slots=True)
class _Channel:
    latest: ChannelStatus | AlarmEvent
    alarm_seq: int | None = None
    bounds: BoundsEvent | None = None
    status: ChannelStatus | None = None
    """Alarm events carry no angles and no C/N0, and a status carries no cause."""
    cause: tuple[Watched, ...] = ()


@dataclass(slots=True)
class _Receiver:
    expires: float
    lapsed: bool = False
    seq: int | None = None
    channels: dict[str, _Channel] = field(default_factory=dict)


class VerdictTable:
    """The verdicts of one daemon. Each lapses unless a status renews it in time.

    Methods that return events give the changes of state that the daemon could not
    announce itself, so that a reader of alarm events alone is never left with an old `ok`.
    """

    def __init__(self) -> None:
        self.missed = 0
        self.heartbeat: HeartbeatEvent | None = None
        self.positions = PositionTable()
        self.health = HealthTable()
        self._alive_until = -math.inf
        self._run: str | None = None
        self._receivers: dict[str, _Receiver] = {}
        self._early_bounds: dict[tuple[str, str], BoundsEvent] = {}

    def is_alive(self, now: float) -> bool:
        return now < self._alive_until

    def verdict(self, receiver: str, channel: str, now: float) -> Verdict | None:
        """None if the daemon has not named this channel."""
        table = self._receivers.get(receiver)
        if table is None or channel not in table.channels:
            return None
        entry = table.channels[channel]
        last, status = entry.latest, entry.status
        if now >= table.expires:
            return Verdict(receiver, channel, t=last.t, metric=last.metric)
        known = last.state, last.reason, last.t, last.metric, last.statistic, last.threshold
        verdict = receiver, channel, *known, last.range_sigma, entry.cause
        sky: tuple[float | None, ...] = (None,) * 4
        if status is not None and last.reason != "stale":
            sky = status.elevation, status.azimuth, status.cn0, status.expected_cn0
        elevation, azimuth, cn0, expected_cn0 = sky
        evidence = tuple(last.evidence or entry.cause)  # an earlier daemon sends only the cause
        return Verdict(*verdict, elevation, azimuth, cn0, expected_cn0, evidence, last.residual)

    def bounds(self, receiver: str, channel: str) -> BoundsEvent | None:
        table = self._receivers.get(receiver)
        entry = table.channels.get(channel) if table else None
        return entry.bounds if entry else None

    def names(self, receiver: str | None = None) -> list[tuple[str, str]]:
        chosen = [name for name in self._receivers if receiver in (None, name)]
        return [(name, channel) for name in chosen for channel in self._receivers[name].channels]

    def apply(self, event: Event, born: float) -> list[Change]:
        """Take in an event that held at the time `born`."""
        changes = self._start_run(event.run, born) if event.run != self._run else []
        self._alive_until = born + VALID_FOR
        if isinstance(event, HeartbeatEvent):
            self._count_missed(self.heartbeat.seq if self.heartbeat else None, event.seq)
            self.heartbeat = event
        elif isinstance(event, StatusEvent):
            changes += self.health.apply_status(event, born)
            changes += self._apply_status(event, born)
        elif isinstance(event, AlarmEvent):
            changes += self._apply_alarm(event, born)
        elif isinstance(event, BoundsEvent):
            self._apply_bounds(event)
        elif isinstance(event, PositionEvent):
            self._count_missed(self.positions.last_seq(event), event.seq)
            self.positions.apply(event, born)
        elif isinstance(event, ReceiverEvent):
            self.health.apply_event(event, born)
        return changes

    def expire(self, now: float) -> list[Change]:
        """Announce the verdicts that have lapsed, and forget those that lapsed long ago."""
        changes: list[Change] = [*self.positions.expire(now, FORGET_AFTER)]
        self.health.forget(lapsed_by=now - FORGET_AFTER)
        for name, table in list(self._receivers.items()):
            if now >= table.expires + FORGET_AFTER:
                del self._receivers[name]
            if now >= table.expires:
                changes += _lapse(name, table)
        return changes

    def cut_off(self, now: float) -> list[Change]:
        """The connection is lost, and with it any alarm that might be on its way."""
        self._alive_until = -math.inf
        for table in self._receivers.values():
            table.expires = min(table.expires, now)
        self.positions.cut_off(now)
        self.health.cut_off(now)
        return self.expire(now)

    def _start_run(self, run: str | None, now: float) -> list[Change]:
        self._run, self.heartbeat = run, None
        self._early_bounds.clear()
        for table in self._receivers.values():
            table.seq = None
            for entry in table.channels.values():
                entry.alarm_seq = entry.bounds = None
        return self.cut_off(now)

    def _apply_status(self, event: StatusEvent, born: float) -> list[AlarmEvent]:
        old = self._receivers.pop(event.receiver, None) or _Receiver(born)
        self._count_missed(old.seq, event.seq)
        table = _Receiver(born + event.valid_for, seq=event.seq)
        changes = []
        for name, status in event.channels.items():
            entry = old.channels.pop(name, None) or self._new_channel(event.receiver, name, status)
            if entry.latest.state != status.state:
                changes.append(status.alarm_event(event.receiver, name))
                if not old.lapsed:  # the alarm event for this change never came
                    self.missed += 1
                    entry.alarm_seq = entry.alarm_seq and entry.alarm_seq + 1
            entry.latest = entry.status = status
            entry.cause = entry.cause if status.state == "alarm" else ()
            table.channels[name] = entry
        if table.channels:
            self._receivers[event.receiver] = table
        return changes + _lapse(event.receiver, old)

    def _apply_alarm(self, event: AlarmEvent, born: float) -> list[AlarmEvent]:
        table = self._receivers.setdefault(event.receiver, _Receiver(born))
        changes = []
        if table.lapsed or born >= table.expires:
            # This event speaks for its own channel only; the others stay lapsed.
            changes = _lapse(event.receiver, table)
            table.expires, table.lapsed = born + VALID_FOR, False
        if event.channel not in table.channels:
            table.channels[event.channel] = self._new_channel(event.receiver, event.channel, event)
        entry = table.channels[event.channel]
        self._count_missed(entry.alarm_seq, event.seq)
        entry.latest, entry.alarm_seq, entry.cause = event, event.seq, tuple(event.cause or ())
        return changes

    def _apply_bounds(self, event: BoundsEvent) -> None:
        table = self._receivers.get(event.receiver)
        if table and (entry := table.channels.get(event.channel)):
            self._count_missed(entry.bounds.seq if entry.bounds else None, event.seq)
            entry.bounds = event
        else:
            # Bounds can come just before a channel's first state, so the latest few are kept.
            self._early_bounds[event.receiver, event.channel] = event
            if len(self._early_bounds) > 10_000:
                del self._early_bounds[next(iter(self._early_bounds))]

    def _new_channel(self, receiver: str, name: str, first: ChannelStatus | AlarmEvent) -> _Channel:
        return _Channel(first, bounds=self._early_bounds.pop((receiver, name), None))

    def _count_missed(self, last: int | None, seq: int | None) -> None:
        if last is not None and seq is not None:
            self.missed += max(0, seq - last - 1)


def _lapse(receiver: str, table: _Receiver) -> list[AlarmEvent]:
    if table.lapsed:
        return []
    table.lapsed = True
    changes = []
    for name, entry in table.channels.items():
        last = entry.latest
        stale = ChannelStatus.model_construct(  # unchecked, as the metric may be a later version's
            t=last.t, metric=last.metric, state="unmonitored", reason="stale"
        )
        entry.latest, entry.status, entry.cause = stale, None, ()
        if last.state != "unmonitored":
            changes.append(stale.alarm_event(receiver, name))
    return changes
