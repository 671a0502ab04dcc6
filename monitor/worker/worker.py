"""The worker's process: it stays connected, takes its quota of partitions, and hands over any more.

All of it runs in one thread. Whatever stops the engines therefore stops the renewal of their leases
too, and other workers take over.
"""

import asyncio
import logging
import random
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from threading import Event
from typing import Self
from uuid import uuid4

from nats.aio.client import Client
from nats.aio.msg import Msg
from pydantic import ValidationError

from monitor.config.config import Config
from monitor.daemon.metrics import Gauges, MetricsServer
from monitor.daemon.settings import check_places, reload_settings
from monitor.detect.registry import check_settings
from monitor.errors import MonitorError
from monitor.messages import HeartbeatEvent
from monitor.storage.journal_writer import claimed
from monitor.wire import clock
from monitor.wire.nats import subjects
from monitor.wire.nats.connection import RETRY, TROUBLE, Connector, explain
from monitor.wire.refusals import Throttle
from monitor.wire.systemd import Notifier
from monitor.worker.lease import Lease, LostError
from monitor.worker.membership import ANNOUNCE_PERIOD, DOUBTED_AFTER, WORKERS, Announcement, Members
from monitor.worker.network import Network, join_network, restore_deleted
from monitor.worker.partition import PartitionRun
from monitor.worker.publishing import AlarmArchive

log = logging.getLogger(__name__)

RESTORE_PERIOD = 2.0
"""A deleted stream of alarms is back before a checkpoint gives up waiting for it."""


class Worker:
    """Use it as the daemon is used: as a context manager, within which `run` is called."""

    def __init__(self, config: Config) -> None:
        check_places(config.daemon)
        check_settings(config)
        self._config = config
        self._settings = config.daemon
        self._connector = Connector(self._settings.output, "worker")
        self._name = uuid4().hex[:12]
        self._members = Members(self._name)
        self._archive = AlarmArchive(self._connector)
        self._throttle = Throttle()
        self._tasks: dict[int, asyncio.Task[None]] = {}
        """By partition, the task that is reading its lease or serving it."""
        self._runs: dict[int, PartitionRun] = {}
        self._judging = asyncio.Lock()
        self._past_counts = HeartbeatEvent.total([])
        self._past_alarms = 0
        """These two hold the counts of the runs that have ended, since a counter must not fall."""
        self._has_logged_ready = False
        with ExitStack() as stack:
            self._metrics = None
            if self._settings.metrics:
                self._metrics = stack.enter_context(closing(MetricsServer(self._settings.metrics)))
            if journal := self._settings.journal:
                stack.enter_context(claimed(Path(journal)))
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()
        log.info("stopped after %d samples", self._past_counts.accepted)

    def run(self, stop: Event, reload: Event, load: Callable[[], Config]) -> None:
        """Serve until `stop` is set. Whenever `reload` is set, take the settings from `load`."""
        self._stop = stop
        asyncio.run(self._supervise(reload, load))

    async def _supervise(self, reload: Event, load: Callable[[], Config]) -> None:
        """Start serving, and meanwhile answer systemd, reload settings and update the metrics."""
        notifier = Notifier()
        notifier.ready()
        reload_ok = True
        serving = asyncio.create_task(self._serve())
        while True:
            await asyncio.wait([serving], timeout=RETRY)
            if serving.done():
                break
            notifier.alive()
            if reload.is_set():
                reload.clear()
                reload_ok = reload_settings(load, self._reconfigure, self._settings)
            if self._metrics:
                self._metrics.reading = self._total_gauges(reload_ok)
        notifier.stopping()
        await self._connector.close()
        serving.result()

    async def _serve(self) -> None:
        """Connect, and connect again whenever the connection is lost."""
        while not self._stop.is_set():
            if client := await self._connector.connect():
                if network := await self._join(client):
                    await self._serve_network(network)
            else:
                self._connector.raise_if_refused()
                self._warn(str(self._connector.problem))
                await asyncio.sleep(RETRY)

    async def _join(self, client: Client) -> Network | None:
        """Wait for JetStream to be ready. Returns None if the connection or the worker ends."""
        while client.is_connected and not self._stop.is_set():
            try:
                return await join_network(client, self._settings)
            except TROUBLE as error:
                problem = self._connector.problem or explain(error)
                if "peers" in problem or "insufficient" in problem:
                    problem += "; with fewer than three servers, set replicas"
                self._warn(f"waiting for JetStream: {problem}")
                await asyncio.sleep(RETRY)
        return None

    async def _serve_network(self, network: Network) -> None:
        """Serve until the connection is lost, or until a stopped worker has handed all over."""
        self._network = network
        leases = [Lease(network, partition, self._name) for partition in range(network.partitions)]
        restoring = asyncio.create_task(self._keep_streams(network))
        try:
            await network.client.subscribe(WORKERS, cb=self._hear)
            await network.client.subscribe(subjects.HELLO, cb=self._greet)
            await asyncio.sleep(DOUBTED_AFTER)  # to hear the others before taking any
            while network.client.is_connected and (self._tasks or not self._stop.is_set()):
                await self._balance(leases)
                await asyncio.sleep(ANNOUNCE_PERIOD)
        except TROUBLE:
            pass
        finally:
            restoring.cancel()
            if not self._stop.is_set() and not network.client.is_connected:
                self._warn("lost the connection")
            for run in self._runs.values():
                run.is_leaving = True
            await asyncio.gather(*self._tasks.values())
            self._tasks.clear()

    async def _keep_streams(self, network: Network) -> None:
        while True:
            await asyncio.sleep(RESTORE_PERIOD)
            with suppress(*TROUBLE):  # whatever needs a stream says why it cannot have it
                await restore_deleted(network)

    async def _balance(self, leases: list[Lease]) -> None:
        """Announce this worker, end the runs beyond its quota, and try for unclaimed partitions."""
        for partition, task in list(self._tasks.items()):
            if task.done():
                self._tasks.pop(partition).result()

        now = clock.now()
        is_leaving = self._stop.is_set()
        own = Announcement(worker=self._name, partitions=[*self._runs], is_leaving=is_leaving)
        await self._network.client.publish(WORKERS, own.model_dump_json().encode())

        self._quota = 0 if is_leaving else self._members.quota(len(leases), now)
        staying = [run for run in self._runs.values() if not run.is_leaving]
        for run in staying[self._quota :]:
            run.is_leaving = True
        if is_leaving:
            return

        taken = self._members.claimed(now) | self._tasks.keys()
        # The order is random, so that workers that start together try for different leases.
        for lease in random.sample(leases, len(leases)):
            if lease.partition not in taken:
                self._tasks[lease.partition] = asyncio.create_task(self._try_for(lease))

        reporting = sum(run.gauges is not None for run in staying)
        if not self._has_logged_ready and reporting >= self._quota:
            self._has_logged_ready = True
            place = self._connector.servers
            log.info("publishing on %s, listening on %s, as worker %s", place, place, self._name)

    async def _try_for(self, lease: Lease) -> None:
        """Serve a partition if its lease is free and this worker is below its quota.

        The lease is read even when the quota is full. Its time to expiry is then already running
        if the quota grows.
        """
        with suppress(LostError, *TROUBLE):
            if await lease.is_free() and len(self._runs) < self._quota:
                await self._serve_partition(lease)

    async def _serve_partition(self, lease: Lease) -> None:
        run = PartitionRun(lease, self._archive, self._settings)
        self._runs[lease.partition] = run
        try:
            await run.open(lambda: self._config)
            await run.serve(self._judging)
            log.info("handed over partition %d", lease.partition)
        except (LostError, *TROUBLE) as error:
            if run.service:
                log.warning("lost partition %d: %s", lease.partition, explain(error))
            elif not isinstance(error, LostError):  # losing the race for a lease is no fault
                self._warn(f"cannot take partition {lease.partition} yet: {explain(error)}")
        finally:
            del self._runs[lease.partition]
            if run.gauges:
                self._past_counts = HeartbeatEvent.total([self._past_counts, run.gauges.heartbeat])
                self._past_counts.channels = 0
                self._past_alarms += run.gauges.alarms
            await run.close()

    def _total_gauges(self, reload_ok: bool) -> Gauges:
        """Sum the metrics of the present runs, and the counts of those that have ended."""
        present = [run.gauges for run in self._runs.values() if run.gauges]
        heartbeats = [self._past_counts, *(run.heartbeat for run in present)]
        return Gauges(
            at=min((run.at for run in present), default=clock.now()),
            heartbeat=HeartbeatEvent.total(heartbeats),
            states=sum((run.states for run in present), Counter()),
            conditions={name: each for run in present for name, each in run.conditions.items()},
            interference={name: each for run in present for name, each in run.interference.items()},
            positions=[each for run in present for each in run.positions],
            alarms=self._past_alarms + sum(run.alarms for run in present),
            input_age=max((run.input_age for run in present), default=0.0),
            reload_ok=reload_ok,
            partitions=len(present),
        )

    async def _hear(self, message: Msg) -> None:
        with suppress(ValidationError):
            self._members.hear(Announcement.model_validate_json(message.data), clock.now())

    async def _greet(self, message: Msg) -> None:
        """Answer a subscriber's hello with the runs that this worker is serving."""
        prefixes = message.data.decode(errors="ignore").splitlines()[:16]
        runs = [answer for run in self._runs.values() if (answer := run.greet(prefixes))]
        # With any other reply subject, an asker could have the worker publish where it may not.
        if message.reply.startswith("_INBOX.") and runs:
            greeting = subjects.Greeting(partitions=self._network.partitions, runs=runs)
            await self._network.client.publish(message.reply, greeting.model_dump_json().encode())

    def _reconfigure(self, config: Config) -> None:
        """Give new settings to every run, or to none if one of them refuses."""
        check_settings(config)
        try:
            for run in self._runs.values():
                run.reconfigure(config)
        except MonitorError:  # two overrides clash on a channel that only one partition has
            for run in self._runs.values():
                run.reconfigure(self._config)
            raise
        self._config = config

    def _warn(self, text: str) -> None:
        """Log a warning, unless one with the same first word was logged a short while ago."""
        if self._throttle.allows(text.partition(" ")[0]):
            log.warning("%s: %s", self._connector.servers, text)
