"""The daemon: one loop that carries samples from ZeroMQ sockets to a service."""

import logging
import math
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self

import zmq

from monitor.config.config import Config
from monitor.daemon.access import DaemonKeys, Gate
from monitor.daemon.feed import Feed
from monitor.daemon.inlet import ConnectingInlet, Inlet
from monitor.daemon.metrics import MetricsServer
from monitor.daemon.outlet import Outlet
from monitor.daemon.service import Messages, Service
from monitor.daemon.settings import check_places, reload_settings
from monitor.errors import StateError
from monitor.storage.state_file import StateFile, claimed
from monitor.wire import clock, ipc
from monitor.wire.refusals import RefusedInput
from monitor.wire.sockets import Context
from monitor.wire.systemd import Notifier

log = logging.getLogger(__name__)

CHORE_PERIOD = 0.02
LINK_PERIOD = 0.2


class Daemon:
    """Opens its sockets and files when it is made, and closes them as a context manager."""

    def __init__(self, config: Config) -> None:
        check_places(config.daemon)
        self._settings = config.daemon
        self._refusals, self._notifier = RefusedInput(), Notifier()
        self._reload_ok, self._links_due = True, -math.inf
        with ExitStack() as stack:
            self._open_sockets(stack)
            self._open_service(config, stack)
            self._metrics = None
            if self._settings.metrics:
                self._metrics = stack.enter_context(closing(MetricsServer(self._settings.metrics)))
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._resources:
            self._notifier.stopping()
            if self._state:
                self._state.save_all(self._service.engine)
            self._service.say_farewell()
            log.info("stopped after %d samples", self._service.engine.accepted)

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
        self._outlet = stack.enter_context(closing(Outlet(context, self._gate)))
        self._inlets: dict[Any, Inlet] = {}  # by socket
        self._places = [f"publishing on {self._outlet.bind(settings.output)}"]
        if settings.listen_endpoint:
            listener = stack.enter_context(closing(Inlet(context, self._gate, self._refusals)))
            self._inlets[listener.socket] = listener
            self._places.append(f"listening on {listener.bind(settings.listen_endpoint)}")
        for endpoint in settings.input:
            inlet = ConnectingInlet(context, self._gate, self._refusals)
            self._inlets[inlet.socket] = stack.enter_context(closing(inlet))
            inlet.connect(endpoint)
            self._places.append(f"reading {endpoint}")
        self._polled = [(socket, zmq.POLLIN) for socket in (self._outlet.socket, *self._inlets)]

    def _open_service(self, config: Config, stack: ExitStack) -> None:
        settings = self._settings
        self._state = None
        if settings.state:
            state = StateFile(stack.enter_context(claimed(settings.state)), settings.state_max_age)
            self._state = stack.enter_context(closing(state))
        service = self._restored_service(config, Feed(self._outlet.send, clock.now()))
        self._service = stack.enter_context(closing(service))
        if settings.journal:
            service.open_journal(Path(settings.journal), settings.journal_megabytes)

    def _restored_service(self, config: Config, feed: Feed) -> Service:
        if (state := self._state) is None:
            return Service(config, [], feed, self._refusals, CHORE_PERIOD)
        saved = state.restore()
        try:
            return Service(config, saved, feed, self._refusals, CHORE_PERIOD, state.clock_offset)
        except StateError as error:
            state.set_aside(str(error))
            return Service(config, [], feed, self._refusals, CHORE_PERIOD, state.clock_offset)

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
                self._reload_ok = reload_settings(load, self._reconfigure, self._settings)
            if (now := clock.now()) >= self._service.chores_due:
                self._do_chores(now)
            wait = self._service.publish_owed_bounds()
        self._take_input(0.0)

    def _take_input(self, wait: float) -> None:
        ready = zmq.zmq_poll(self._polled, math.ceil(wait * 1000))
        woke = clock.now()
        messages: Messages = []
        drained = True
        for socket, _ in ready:
            if inlet := self._inlets.get(socket):
                drained &= inlet.drain(messages, woke)
            else:
                self._service.snapshots.welcome(self._outlet.new_subscriptions())
        now = clock.now()
        age = self._backlog.age(now)
        if drained:
            self._backlog.saw_empty(woke)
        if messages:
            self._service.publish(self._service.judge(messages, now, age), now)

    def _do_chores(self, now: float) -> None:
        self._notifier.alive()
        if now >= self._links_due:
            self._links_due = now + LINK_PERIOD
            for inlet in self._inlets.values():
                inlet.tend(now)
        if self._service.do_chores(now):
            disconnects = sum(inlet.disconnects for inlet in self._inlets.values())
            reading = self._service.report(
                now, disconnects, self._state.errors if self._state else 0
            )
            if self._metrics:
                self._metrics.reading = reading._replace(reload_ok=self._reload_ok)
        elif self._state:
            self._state.advance(self._service.engine, now)

    def _reconfigure(self, config: Config) -> None:
        keys = DaemonKeys.load(config.daemon) if self._gate else None
        self._service.reconfigure(config)
        if self._gate and keys:
            self._gate.keys = keys
