"""The detector over many channels."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from monitor.config.config import Config
from monitor.config.nominal import Saved, SavedNominal
from monitor.detect import intake, reports
from monitor.detect.arrivals import Moment
from monitor.detect.refusal import Key, Refusals
from monitor.detect.roster import Roster
from monitor.detect.states import CODES, OK, STALE, VERDICTS
from monitor.detect.table import Entry, Step
from monitor.detect.trace import Point
from monitor.messages import (
    AlarmEvent,
    BoundsEvent,
    ChannelEvent,
    ChannelStatus,
    EngineEvent,
    Reason,
    ReceiverEvent,
    State,
    StatusEvent,
)
from monitor.models.batch import CN0
from monitor.samples import Block, Sample

WEEK = 604_800.0
"""A step in time this long is a fault of the clock rather than a blackout."""
Placed = list[tuple[int, Any]]
"""Events or points, each with the place in the input of the sample that caused it."""


class Engine:
    """Turns samples into events, with a window for each metric of each channel.

    It never raises for a bad sample, but counts it in `rejected`. Its events do not depend on
    how the samples are cut into calls, and each call has a fixed cost: pass many at once.

    >>> from monitor import Settings
    >>> engine = Engine(Config(detector=Settings(mu0=0.1, var0=4e-4, mu1=0.2, var1=1.6e-3)))
    >>> events = engine.update_many(Sample(t, "G07", sam=0.1) for t in range(6))
    >>> events[-1].channel, events[-1].state
    ('G07', 'ok')
    """

    def __init__(
        self, config: Config | None = None, *, trace: Callable[[Point], None] | None = None
    ) -> None:
        self._refusals = Refusals()
        self.accepted, self.rejected = 0, self._refusals.counts
        self._roster = Roster(config or Config(), self._refusals)
        self._table, self._trace = self._roster.table, trace
        self._let_go_at = math.nan

    def __len__(self) -> int:
        return len(self._table.entries)

    def __contains__(self, key: Key) -> bool:
        return key in self._table.entries

    @property
    def last_refusal(self) -> str:
        """The latest rejection, in words that are safe to log."""
        return self._refusals.latest

    def update(self, sample: Sample, now: float = 0.0, age: float = 0.0) -> list[ChannelEvent]:
        """Take one sample; see `update_many`."""
        return self.update_many((sample,), now, age)

    def update_many(
        self, samples: Iterable[Sample], now: float = 0.0, age: float = 0.0
    ) -> list[ChannelEvent]:
        """Take samples that have waited up to `age` seconds by the time `now`.

        Both are on the caller's own clock, and matter only to live use, with `expire`.
        """
        return [e for e in self.judge(samples, Moment(now, age)) if e.kind != "receiver"]

    def expire(self, now: float) -> list[AlarmEvent]:
        """Turn silent channels stale, and forget those that stay so. Call it often."""
        return [event for event in self.tend(now) if event.kind == "alarm"]

    def judge(
        self, samples: Iterable[Sample] | Block, moment: Moment, disputed: Iterable[Key] = ()
    ) -> list[EngineEvent]:
        """`update_many`, with the events of receivers too.

        Two sources claim each `disputed` channel, which is not ok until a whole window has come
        after these samples.
        """
        claimed = [self._table.entries[key] for key in disputed if key in self]
        ok = [entry for entry in claimed if entry.detector.states.code[entry.row] == OK]
        events: Placed = [(-1, event) for event in self._withdraw(ok, "conflict")]
        points: Placed = []
        # Absurd input may overflow on its way to a verdict that is not ok.
        with np.errstate(all="ignore"):
            batch, entries = self._roster.find(intake.take(samples, self._refusals))
            sent = dict(zip(entries, np.bincount(batch.rows, minlength=len(entries)), strict=True))
            for entry in claimed:
                count = sent.get(entry, 0) + entry.detector.settings.m - 1
                entry.detector.states.withhold(np.array([entry.row]), "conflict", count)
            for parts in self._table.steps(batch, entries):
                for part in parts:
                    self._close_epochs(part, events)
                for part in parts:
                    self._step(part, moment, events, points)
        if self._trace:
            for point in _in_order(points):
                self._trace(point)
        return _in_order(events)

    def tend(self, now: float) -> list[AlarmEvent | ReceiverEvent]:
        """`expire`, with the events of receivers too."""
        table, config = self._table, self._roster.config
        silent: list[Entry] = []
        for detector in list(table.detectors.values()):
            rows = detector.rows_in_use()
            overdue = detector.arrivals.overdue(rows, detector.timeline.patience[rows], now)
            stale = detector.states.code[rows] == STALE
            # Names that came once and never again must not keep real channels out for long.
            in_the_way = ~detector.timeline.is_settled(rows) & (len(self) >= config.max_channels)
            gone = stale & (overdue > np.where(in_the_way, 0, detector.settings.pass_gap))
            silent += [table.entries[key] for key in detector.keys[rows[(overdue > 0) & ~stale]]]
            for key in detector.keys[rows[gone]]:
                self._roster.forget(table.entries[key])
        events: list[AlarmEvent | ReceiverEvent] = [*self._withdraw(silent, "stale", refill=True)]
        for receiver in dict.fromkeys(entry.receiver for entry in silent):
            channels = receiver.entries.values()
            # Until its interval is known, a slow receiver turns stale between any two epochs.
            is_known = table.receivers.paced[receiver.row]
            if is_known and all(e.detector.states.code[e.row] == STALE for e in channels):
                t = max(entry.detector.timeline.last[entry.row] for entry in channels)
                events += table.receivers.fall_silent(receiver.row, t)
        if math.isnan(self._let_go_at):
            self._let_go_at = now + config.detector.pass_gap
        elif now > self._let_go_at:
            self._roster.memory.let_go()
            self._let_go_at = math.inf
        return events

    def status(self, valid_for: float) -> list[StatusEvent]:
        """The verdicts, one event for each receiver."""
        found: dict[Key, ChannelStatus] = {}
        for detector in self._table.detectors.values():
            rows = detector.rows_in_use()
            found.update(zip(detector.keys[rows], reports.statuses(detector, rows), strict=True))
        return [
            StatusEvent(
                receiver=name,
                channels={channel: found[name, channel] for channel in receiver.entries},
                valid_for=valid_for,
                condition=self._table.receivers.condition(receiver.row),
            )
            for name, receiver in self._table.named.items()
        ]

    def bounds(self, wanted: Callable[[str, str], bool] | None = None) -> list[BoundsEvent]:
        """The bounds in force, for each (receiver, channel) that is wanted."""
        chosen = (e for key, e in self._table.entries.items() if wanted is None or wanted(*key))
        return [event for e in chosen if (event := reports.bounds_event(e.detector, e.row))]

    def state_counts(self) -> Counter[State]:
        detectors = self._table.detectors.values()
        codes = (code for d in detectors for code in d.states.code[d.rows_in_use()].tolist())
        return Counter(VERDICTS[code][0] for code in codes)

    def export(self) -> Iterator[Saved]:
        """All that verdicts depend on. With `Config.knowing`, it lets a new engine carry on."""
        return self._roster.export()

    def export_models(self, key: Key | None = None) -> list[SavedNominal]:
        """The learned models of `export`, or of one channel."""
        entry = key and self._table.entries[key]
        found = entry.detector.save(entry.row) if entry else self.export()
        return [saved for saved in found if isinstance(saved, SavedNominal)]

    def reconfigure(self, config: Config) -> list[ChannelEvent]:
        """Change the settings. Channels that they affect keep what they learned, and refill.

        Settings that cannot work raise SettingError, and change nothing.
        """
        moved = self._roster.reconfigure(config)
        stale = [entry for entry, code in moved if code == STALE]
        rest = [entry for entry, code in moved if code != STALE]
        return [*self._withdraw(stale, "stale", refill=True), *self._withdraw(rest, "warming_up")]

    def _step(self, part: Step, moment: Moment, events: Placed, points: Placed) -> None:
        detector, receivers = part.detector, self._table.receivers
        batch, changed = detector.step(part.batch, moment)
        rows, arrival = batch.rows, batch.arrival
        self.accepted += len(rows)
        receivers.paced[batch.receiver[detector.timeline.is_settled(rows)]] = True
        for at in np.flatnonzero(receivers.silent[batch.receiver]):
            events += [(arrival[at], e) for e in receivers.hear(batch.receiver[at], batch.t[at])]
        if (pooled := ~np.isnan(batch.values[:, CN0])).any():
            fallen, weak = detector.windows.suspects(rows)[:, CN0], detector.signals.weak[rows]
            receivers.count(batch.receiver[pooled], fallen[pooled], weak[pooled])
            first = part.batch.where(part.closes)
            known = detector.timeline.is_settled(first.rows)
            receivers.patience[first.receiver[known]] = detector.timeline.patience[
                first.rows[known]
            ]
        for at in reports.take_news(detector, rows):
            if bounds := reports.bounds_event(detector, rows[at]):
                events.append((arrival[at], bounds))
        if changed.any():
            events += zip(
                arrival[changed], reports.alarm_events(detector, rows[changed]), strict=True
            )
        if self._trace:
            points += zip(arrival.tolist(), reports.points(detector, batch), strict=True)

    def _close_epochs(self, part: Step, events: Placed) -> None:
        """What the first samples of a new epoch say of their receivers."""
        batch, receivers = part.batch, self._table.receivers
        if not part.closes.any():
            return
        closing = np.flatnonzero(part.closes)
        for at in closing[receivers.close_epoch(batch.receiver[closing])]:
            events.append((batch.arrival[at], receivers.event(batch.receiver[at], batch.t[at])))
        # A recording shows a blackout only when it is over, by the step in its timestamps.
        last = np.maximum(part.t_before, part.detector.timeline.last[batch.rows])
        step = batch.t - last
        for at in np.flatnonzero((step > receivers.patience[batch.receiver]) & (step < WEEK)):
            row = batch.receiver[at]
            channels = self._table.named[receivers.names[row]].entries.values()
            ok = [entry for entry in channels if entry.detector.states.code[entry.row] == OK]
            lost = *receivers.fall_silent(row, last[at]), *self._withdraw(ok, "gap")
            events += [(batch.arrival[at], e) for e in (*lost, *receivers.hear(row, batch.t[at]))]

    def _withdraw(
        self, entries: Sequence[Entry], reason: Reason, refill: bool = False
    ) -> list[AlarmEvent]:
        """Take back verdicts between samples; with `refill`, until the window is all new."""
        events = []
        for detector in dict.fromkeys(entry.detector for entry in entries):
            rows = np.array([entry.row for entry in entries if entry.detector is detector])
            detector.states.code[rows] = CODES[reason]
            detector.states.withhold(rows, reason, refill * (detector.settings.m - 1))
            events += reports.alarm_events(detector, rows)
        return events


def _in_order(placed: Placed) -> list[Any]:
    return [item for _, item in sorted(placed, key=itemgetter(0))]
