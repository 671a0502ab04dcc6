"""The worker's loop: it takes its share of the partitions, and gives up any more."""

import asyncio
import logging
import random
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Self
from uuid import uuid4

from nats.aio.client import Client
from nats.aio.msg import Msg
from pydantic import ValidationError

from monitor.config.config import Config
from monitor.daemon.metrics import MetricsServer
from monitor.daemon.preflight import check_places
from monitor.daemon.reloading import reload_settings
from monitor.detect.roster import check_settings
from monitor.errors import MonitorError
from monitor.storage.journal_writer import claimed
from monitor.wire import clock
from monitor.wire.nats import subjects
from monitor.wire.nats.connection import RETRY, TROUBLE, Connector, explain
from monitor.wire.refusals import Throttle
from monitor.wire.systemd import Notifier
from monitor.worker import crew
from monitor.worker.archive import Archive
from monitor.worker.lease import Lease, LostError
from monitor.worker.network import Network
from monitor.worker.tally import Tally
from monitor.worker.term import Term

log = logging.getLogger(__name__)


class Worker:
    """Used as the daemon is. All runs in one thread, so what stops the engines stops the leases."""

    def __init__(self, config: Config) -> None:
        check_places(config.daemon)
        check_settings(config)
        self._config, self._settings = config, config.daemon
        self._connector = Connector(self._settings.output, "worker")
        self._name = uuid4().hex[:12]
        self._crew, self._archive = crew.Crew(self._name), Archive(self._connector)
        self._notifier, self._throttle, self._tally = Notifier(), Throttle(), Tally()
        self._tasks: dict[int, asyncio.Task[None]] = {}
        self._terms: dict[int, Term] = {}
        self._turns = asyncio.Lock()
        self._is_settled, self._reload_ok = False, True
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
        log.info("stopped after %d samples", self._tally.reading([]).heartbeat.accepted)

    def run(
        self, stop: threading.Event, reload: threading.Event, load: Callable[[], Config]
    ) -> None:
        """Serve until `stop` is set. Whenever `reload` is set, take the settings from `load`."""
        self._stop = stop
        asyncio.run(self._run(reload, load))

    async def _run(self, reload: threading.Event, load: Callable[[], Config]) -> None:
        self._notifier.ready()
        serving = asyncio.create_task(self._serve())
        while not (await asyncio.wait([serving], timeout=RETRY))[0]:
            self._notifier.alive()
            if reload.is_set():
                reload.clear()
                self._reload_ok = reload_settings(load, self._reconfigure, self._settings)
            if self._metrics:
                readings = [term.reading for term in self._terms.values() if term.reading]
                reading = self._tally.reading(readings)
                self._metrics.reading = reading._replace(reload_ok=self._reload_ok)
        self._notifier.stopping()
        await self._connector.close()
        serving.result()

    async def _serve(self) -> None:
        while not self._stop.is_set():
            if client := await self._connector.connect():
                if network := await self._join(client):
                    await self._share(network)
            else:
                self._connector.raise_if_refused()
                self._warn(str(self._connector.problem))
                await asyncio.sleep(RETRY)

    async def _join(self, client: Client) -> Network | None:
        while client.is_connected and not self._stop.is_set():
            try:
                return await Network.join(client, self._settings)
            except TROUBLE as error:
                problem = self._connector.problem or explain(error)
                if "peers" in problem or "insufficient" in problem:
                    problem += "; with fewer than three servers, set replicas"
                self._warn(f"waiting for JetStream: {problem}")
                await asyncio.sleep(RETRY)
        return None

    async def _share(self, network: Network) -> None:
        """Until the connection is lost, or the worker is stopped and has handed over."""
        client, self._network = network.client, network
        leases = [
            Lease(network.leases, n, self._name, network.layout) for n in range(network.partitions)
        ]
        try:
            await client.subscribe(crew.SUBJECT, cb=self._hear)
            await client.subscribe(subjects.HELLO, cb=self._greet)
            await asyncio.sleep(crew.DOUBTED_AFTER)
            while client.is_connected and (self._tasks or not self._stop.is_set()):
                await self._balance(leases)
                await asyncio.sleep(crew.PERIOD / 2)
        except TROUBLE:
            pass
        finally:
            if not self._stop.is_set() and not client.is_connected:
                self._warn("lost the connection")
            for term in self._terms.values():
                term.is_leaving = True
            tasks, self._tasks = self._tasks, {}
            await asyncio.gather(*tasks.values())

    async def _balance(self, leases: list[Lease]) -> None:
        for partition, task in list(self._tasks.items()):
            if task.done():
                self._tasks.pop(partition).result()
        is_leaving, now = self._stop.is_set(), clock.now()
        presence = crew.Presence(
            worker=self._name, partitions=[*self._terms], is_leaving=is_leaving
        )
        await self._network.client.publish(crew.SUBJECT, presence.model_dump_json().encode())
        self._quota = 0 if is_leaving else self._crew.share(len(leases), now)
        kept = [term for term in self._terms.values() if not term.is_leaving]
        for term in kept[self._quota :]:
            term.is_leaving = True
        if not is_leaving:
            taken = self._crew.claimed(now) | self._tasks.keys()
            # In any order, or workers that start together would all try for the same.
            for lease in random.sample(leases, len(leases)):
                if lease.partition not in taken:
                    self._tasks[lease.partition] = asyncio.create_task(self._try_for(lease))
        served = sum(term.reading is not None for term in kept)
        if not self._is_settled and not is_leaving and served >= self._quota:
            self._is_settled = True
            servers = self._connector.servers
            log.info(
                "publishing on %s, listening on %s, as worker %s", servers, servers, self._name
            )

    async def _try_for(self, lease: Lease) -> None:
        # Looked at even with no room for it, so that its time is already running when there is.
        with suppress(LostError, *TROUBLE):
            if await lease.is_free() and len(self._terms) < self._quota:
                await self._hold(Term(self._network, lease, self._archive, self._settings))

    async def _hold(self, term: Term) -> None:
        partition = term.lease.partition
        self._terms[partition] = term
        try:
            await term.open(lambda: self._config)
            await term.serve(self._turns)
            log.info("handed over partition %d", partition)
        except (LostError, *TROUBLE) as error:
            if term.service:
                log.warning("lost partition %d: %s", partition, explain(error))
            elif not isinstance(error, LostError):
                self._warn(f"cannot take partition {partition} yet: {explain(error)}")
        finally:
            del self._terms[partition]
            self._tally.retire(term.reading)
            await term.close()

    async def _hear(self, message: Msg) -> None:
        with suppress(ValidationError):
            self._crew.hear(crew.Presence.model_validate_json(message.data), clock.now())

    async def _greet(self, message: Msg) -> None:
        prefixes = message.data.decode(errors="ignore").splitlines()[:16]
        runs = [run for term in self._terms.values() if (run := term.greet(prefixes))]
        # Anywhere else, the answer would go where the asker itself may not publish.
        if message.reply.startswith("_INBOX.") and runs:
            greeting = subjects.Greeting(partitions=self._network.partitions, runs=runs)
            await self._network.client.publish(message.reply, greeting.model_dump_json().encode())

    def _reconfigure(self, config: Config) -> None:
        check_settings(config)
        services = [term.service for term in self._terms.values() if term.service]
        try:
            for service in services:
                service.reconfigure(config)
        except MonitorError:  # overrides that clash on a channel of one partition
            for service in services:
                service.reconfigure(self._config)
            raise
        self._config = config

    def _warn(self, text: str) -> None:
        if self._throttle.allows(text.partition(" ")[0]):
            log.warning("%s: %s", self._connector.servers, text)
