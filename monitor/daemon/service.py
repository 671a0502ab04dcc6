"""One engine in service: samples to verdicts, and those to the journal and the feed.

It has no socket and no loop. The daemon drives one, and a worker one for each partition.
"""

import logging
import math
import sys
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from monitor.config.config import Config
from monitor.config.nominal import Saved
from monitor.daemon.conflicts import Conflicts, Connection
from monitor.daemon.feed import Feed
from monitor.daemon.metrics import Gauges
from monitor.daemon.snapshots import Snapshots
from monitor.detect.engine import Engine
from monitor.detect.position import POSITION
from monitor.detect.timing import Moment
from monitor.messages import EngineEvent, HeartbeatEvent
from monitor.samples import Key, Sample
from monitor.storage.journal_writer import JournalWriter
from monitor.wire import clock
from monitor.wire.refusals import RefusedInput, Throttle

log = logging.getLogger(__name__)

CHORE_PERIOD_A_CHANNEL = 4e-6
"""Expiry visits every channel, so a large engine does it a little less often."""
LAGGING = 1.0

Messages = list[tuple[Connection, list[Sample]]]


class Service:
    """Call `judge` and `publish` for each input, and `do_chores` whenever they are due."""

    def __init__(
        self,
        config: Config,
        saved: Sequence[Saved],
        feed: Feed,
        refusals: RefusedInput,
        period: float,
        clock_offset: float = 0.0,
    ) -> None:
        """Carry on from `saved`, whose clock is `clock_offset` ahead of this process's.

        Raises StateError if that state cannot be used.
        """
        self._clock_offset = clock_offset
        self.engine = Engine(config.knowing(saved))
        self.engine.resume(clock.now() + clock_offset, config.daemon.state_max_age)
        self.snapshots = Snapshots(self.engine, feed)
        self.chores_due = -math.inf
        self._config, self._feed, self._refusals, self._period = config, feed, refusals, period
        self._max_delay, self._has_metrics = config.daemon.max_delay, bool(config.daemon.metrics)
        self._conflicts = Conflicts(self._holds)
        self._journal: JournalWriter | None = None
        self._throttle = Throttle()
        self._alarms = self._refusals_logged = 0
        self._longest_age = 0.0

    def open_journal(self, folder: Path, megabytes: float) -> None:
        cap = int(megabytes * 1e6)
        self._journal = JournalWriter(folder, cap, self._feed.run, self._checkpoint)

    def close(self) -> None:
        if self._journal:
            self._journal.close()

    def judge(
        self, messages: Messages, now: float, age: float, is_backlog: bool = False
    ) -> list[EngineEvent]:
        """A backlog makes no channel ok, whatever its age."""
        if not (samples := [sample for _, sent in messages for sample in sent]):
            return []
        self._longest_age = max(self._longest_age, age)
        unix_time = time.time()
        leeway = self._max_delay or math.inf
        earliest = sys.float_info.max if is_backlog else unix_time - leeway
        moment = Moment(now + self._clock_offset, age, earliest, unix_time + leeway, unix_time)
        disputed = self._conflicts.hear(messages, now)
        if self._journal:
            self._journal.add_samples(samples, moment, disputed)
        return self.engine.judge(samples, moment, disputed)

    def publish(self, events: Sequence[EngineEvent], now: float) -> None:
        messages = self._feed.stamp(events, now) if events else []
        if self._journal:
            self._journal.add_positions(body for _, body, e in messages if e.kind == "position")
            self._journal.commit(body for _, body, e in messages if e.kind in ("alarm", "receiver"))
        if messages:
            self._feed.send(messages)
            self._alarms += sum(e.kind == "alarm" and e.state == "alarm" for e in events)

    def do_chores(self, now: float) -> bool:
        """True if that took in a status, after which a `report` is due."""
        self.publish(self._expire(now), now)
        if is_due := self.snapshots.is_due(now):
            self.snapshots.publish_status(now)
            if self._journal:
                self._journal.sync()
        # However slow the machine, the input keeps two thirds of the time.
        period = self._period + CHORE_PERIOD_A_CHANNEL * len(self.engine)
        self.chores_due = now + max(period, 3 * (clock.now() - now))
        return is_due

    def publish_owed_bounds(self) -> float:
        """Publish some of the bounds that are owed. Returns how long the loop may then wait."""
        if self.snapshots.owes_bounds:
            self.snapshots.publish_some_bounds(clock.now())
            return 0.0
        return max(0.0, self.chores_due - clock.now())

    def report(self, now: float, disconnects: int, storage_errors: int) -> Gauges:
        """Publish the heartbeat, with these counts of the caller's own."""
        engine = self.engine
        heartbeat = HeartbeatEvent(
            accepted=engine.accepted,
            rejected=engine.rejected + self._refusals.counts.copy(),  # another thread adds to it
            channels=len(engine),
            disconnects=disconnects,
            storage_errors=storage_errors + (self._journal.errors if self._journal else 0),
        )
        self._feed.send(self._feed.stamp([heartbeat], now))
        age, self._longest_age = self._longest_age, 0.0
        refused = engine.rejected.total()
        if refused > self._refusals_logged and self._throttle.allows("refused"):
            self._refusals_logged = refused
            log.warning("refused %d samples so far; the latest: %s", refused, engine.last_refusal)
        if age > LAGGING and self._throttle.allows("lagging"):
            log.warning("the daemon is up to %.1f s behind its input", age)
        states = engine.state_counts() if self._has_metrics else Counter()
        return Gauges(
            now,
            heartbeat,
            states,
            self.snapshots.conditions,
            self.snapshots.interference,
            self.snapshots.positions,
            self._alarms,
            age,
        )

    def reconfigure(self, config: Config) -> None:
        """Settings that cannot work raise SettingError, and change nothing."""
        events = self.engine.apply_settings(config)
        self._config = config
        if self._journal:
            self._journal.add_reload(config)
        self.publish(events, clock.now())

    def say_farewell(self) -> None:
        now = clock.now()
        # At the end of time every channel is stale.
        self.publish(self._expire(sys.float_info.max), now)
        self.snapshots.publish_farewell(now)

    def _holds(self, key: Key) -> bool:
        receiver, name = key
        return self.engine.has_position(receiver) if name == POSITION else key in self.engine

    def _expire(self, now: float) -> Sequence[EngineEvent]:
        engine = self.engine
        now += self._clock_offset
        before = len(engine), engine.receiver_count
        events = engine.tend(now)
        if self._journal:
            has_shrunk = (len(engine), engine.receiver_count) != before
            self._journal.add_expiry(now, changed=bool(events) or has_shrunk)
        return events

    def _checkpoint(self) -> Config:
        """A run's first segment has the whole state, so that it replays to the same events.

        In the later ones that would be as large as the samples, and hold up the loop.
        """
        saved = self.engine.outline() if self.engine.accepted else list(self.engine.save())
        return self._config.without_state().knowing(saved)
