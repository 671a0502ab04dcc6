"""The daemon: one loop that carries samples to the engine and its events to the feed."""

import logging
import math
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self

import zmq

from monitor.config.config import Config
from monitor.config.daemon import DaemonSettings
from monitor.config.nominal import Saved
from monitor.daemon.access import DaemonKeys, Gate
from monitor.daemon.conflicts import Conflicts, Connection
from monitor.daemon.feed import Feed
from monitor.daemon.inlet import ConnectingInlet, Inlet
from monitor.daemon.metrics import Metrics, Reading
from monitor.daemon.preflight import check_places
from monitor.daemon.snapshots import Snapshots
from monitor.detect.arrivals import Moment
from monitor.detect.engine import Engine
from monitor.errors import MonitorError
from monitor.messages import EngineEvent, HeartbeatEvent
from monitor.samples import Sample
from monitor.storage.journal_writer import JournalWriter
from monitor.storage.state_file import StateFile, claimed
from monitor.wire import clock, ipc
from monitor.wire.refusals import Refusals, Throttle
from monitor.wire.sockets import Context
from monitor.wire.systemd import Notifier

log = logging.getLogger(__name__)

CHORE_PERIOD = 0.02
CHORE_PERIOD_A_CHANNEL = 4e-6
"""Expiry visits every channel, so a large daemon does it a little less often."""
LINK_PERIOD = 0.2
LAGGING = 1.0
_RELOADED_KEYS = {"source_keys", "subscriber_keys"}


class Daemon:
    """Opens its sockets and files when it is made, and closes them as a context manager."""

    def __init__(self, config: Config) -> None:
        check_places(config.daemon)
        self._config, self._settings = config, config.daemon
        self._refusals, self._throttle, self._notifier = Refusals(), Throttle(), Notifier()
        self._alarms = self._refusals_logged = 0
        self._longest_age, self._reload_ok = 0.0, True
        self._chores_due = self._links_due = -math.inf
        with ExitStack() as stack:
            self._open_sockets(stack)
            self._open_files(stack)
            self._metrics = None
            if self._settings.metrics:
                self._metrics = stack.enter_context(closing(Metrics(self._settings.metrics)))
            self._resources = stack.pop_all()
        self._snapshots = Snapshots(self._engine, self._feed)
        self._conflicts = Conflicts(lambda key: key in self._engine)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._resources:
            self._notifier.stopping()
            self._say_farewell()

    def _open_sockets(self, stack: ExitStack) -> None:
        settings = self._settings
        keys = DaemonKeys.load(settings)
        for endpoint in settings.bound_endpoints:
            stack.enter_context(ipc.reserved(endpoint))
        context: Context = zmq.Context()
        stack.callback(context.term)
        self._gate = None
        if keys:
            self._gate = stack.enter_context(closing(Gate(context, keys, self._refusals)))
        self._backlog = clock.Backlog(clock.now())
        self._feed = stack.enter_context(closing(Feed(context, self._gate, clock.now())))
        self._inlets: dict[Any, Inlet] = {}  # by socket
        self._places = [f"publishing on {self._feed.bind(settings.output)}"]
        if settings.listen_endpoint:
            listener = stack.enter_context(closing(Inlet(context, self._gate, self._refusals)))
            self._inlets[listener.socket] = listener
            self._places.append(f"listening on {listener.bind(settings.listen_endpoint)}")
        for endpoint in settings.input:
            inlet = ConnectingInlet(context, self._gate, self._refusals)
            self._inlets[inlet.socket] = stack.enter_context(closing(inlet))
            inlet.connect(endpoint)
            self._places.append(f"reading {endpoint}")
        self._polled = [(socket, zmq.POLLIN) for socket in (self._feed.socket, *self._inlets)]

    def _open_files(self, stack: ExitStack) -> None:
        settings, config = self._settings, self._config
        self._state = self._journal = None
        if settings.state:
            state = StateFile(stack.enter_context(claimed(settings.state)), settings.state_max_age)
            self._state = stack.enter_context(closing(state))
            config = config.knowing(self._state.restore())
        self._engine = Engine(config)
        if settings.journal:
            cap = int(settings.journal_megabytes * 1e6)
            journal = JournalWriter(Path(settings.journal), cap, self._feed.run, self._checkpoint)
            self._journal = stack.enter_context(closing(journal))

    def _checkpoint(self) -> Config:
        config = self._config
        profiles: list[Saved] = [model for model in config.nominal if model.t is None]
        profiles += [sky for sky in config.sky if sky.t is None]
        blank = config.model_copy(update={"nominal": (), "sky": (), "standing": ()})
        return blank.knowing([*profiles, *self._engine.export()])

    def run(
        self, stop: threading.Event, reload: threading.Event, load: Callable[[], Config]
    ) -> None:
        """Serve until `stop` is set. Whenever `reload` is set, take the settings from `load`."""
        log.info("%s%s", ", ".join(self._places), " with CURVE" if self._gate else "")
        self._notifier.ready()
        wait = 0.0
        while not stop.is_set():
            self._take_input(wait)
            if reload.is_set():
                reload.clear()
                self._reload(load)
            if (now := clock.now()) >= self._chores_due:
                self._do_chores(now)
                # However slow the machine, the input keeps two thirds of the time.
                period = CHORE_PERIOD + CHORE_PERIOD_A_CHANNEL * len(self._engine)
                self._chores_due = now + max(period, 3 * (clock.now() - now))
            wait = max(0.0, self._chores_due - clock.now())
            if self._snapshots.owes_bounds:
                self._snapshots.publish_some_bounds(clock.now())
                wait = 0.0
        self._take_input(0.0)

    def _take_input(self, wait: float) -> None:
        ready = zmq.zmq_poll(self._polled, math.ceil(wait * 1000))
        woke = clock.now()
        messages: list[tuple[Connection, list[Sample]]] = []
        drained = True
        for socket, _ in ready:
            if inlet := self._inlets.get(socket):
                drained &= inlet.drain(messages, woke)
            else:
                self._snapshots.welcome(self._feed.new_subscriptions())
        now = clock.now()
        age = self._backlog.age(now)
        if drained:
            self._backlog.saw_empty(woke)
        if samples := [sample for _, sent in messages for sample in sent]:
            self._longest_age = max(self._longest_age, age)
            delay = self._settings.max_delay
            moment = Moment(now, age, time.time() - delay if delay else -math.inf)
            disputed = self._conflicts.hear(messages, now)
            if self._journal:
                self._journal.add_samples(samples, moment, disputed)
            self._publish(self._engine.judge(samples, moment, disputed), now)

    def _publish(self, events: Sequence[EngineEvent], now: float) -> None:
        messages = self._feed.stamp(events, now) if events else []
        if self._journal:
            self._journal.commit(
                body for topic, body in messages if not topic.startswith(b"bounds/")
            )
        if messages:
            self._feed.send(messages)
            self._alarms += sum(e.kind == "alarm" and e.state == "alarm" for e in events)

    def _do_chores(self, now: float) -> None:
        self._notifier.alive()
        self._publish(self._expire(now), now)
        if now >= self._links_due:
            self._links_due = now + LINK_PERIOD
            for inlet in self._inlets.values():
                inlet.tend(now)
        if self._snapshots.is_due(now):
            self._snapshots.publish_status(now)
            self._report(now)
            if self._journal:
                self._journal.sync()
        elif self._state:
            self._state.advance(self._engine, now)

    def _expire(self, now: float) -> Sequence[EngineEvent]:
        before = len(self._engine)
        events = self._engine.tend(now)
        if self._journal:
            self._journal.add_expiry(now, changed=bool(events) or len(self._engine) != before)
        return events

    def _report(self, now: float) -> None:
        engine = self._engine
        heartbeat = HeartbeatEvent(
            accepted=engine.accepted,
            rejected=engine.rejected + self._refusals.counts.copy(),  # another thread adds to it
            channels=len(engine),
            disconnects=sum(inlet.disconnects for inlet in self._inlets.values()),
            storage_errors=sum(store.errors for store in (self._journal, self._state) if store),
        )
        self._feed.send(self._feed.stamp([heartbeat], now))
        age, self._longest_age = self._longest_age, 0.0
        if self._metrics:
            states = engine.state_counts()
            self._metrics.reading = Reading(
                now,
                heartbeat,
                states,
                self._snapshots.conditions,
                self._alarms,
                age,
                self._reload_ok,
            )
        refused = engine.rejected.total()
        if refused > self._refusals_logged and self._throttle.allows("refused"):
            self._refusals_logged = refused
            log.warning("refused %d samples so far; the latest: %s", refused, engine.last_refusal)
        if age > LAGGING and self._throttle.allows("lagging"):
            log.warning("the daemon is up to %.1f s behind its input", age)

    def _reload(self, load: Callable[[], Config]) -> None:
        try:
            config = load()
            keys = DaemonKeys.load(config.daemon) if self._gate else None
            events = self._engine.reconfigure(config)
        except (MonitorError, OSError) as error:
            self._reload_ok = False
            log.error("reload refused, and the old settings stay: %s", error)
            return
        self._config, self._reload_ok = config, True
        if self._gate and keys:
            self._gate.keys = keys
        if self._journal:
            self._journal.add_reload(config)
        self._publish(events, clock.now())
        for key in sorted(DaemonSettings.model_fields.keys() - _RELOADED_KEYS):
            if getattr(config.daemon, key) != getattr(self._settings, key):
                log.warning("the change of daemon.%s takes a restart", key)
        log.info("reloaded the settings")

    def _say_farewell(self) -> None:
        now = clock.now()
        if self._state:
            self._state.save_all(self._engine)
        # At the end of time every channel is stale.
        self._publish(self._expire(sys.float_info.max), now)
        self._snapshots.publish_farewell(now)
        log.info("stopped after %d samples", self._engine.accepted)
