"""A run: one worker's service of one partition, from taking the lease until it loses or frees it.

A run starts from the partition's checkpoint, and reads the samples since. It works as the daemon
does, and finds again whatever the last run found after that checkpoint.

A run does not try to recover from trouble. It ends, and the next run starts from the checkpoint.
"""

import asyncio
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from monitor.config.config import Config
from monitor.config.daemon import DaemonSettings
from monitor.config.nominal import Saved
from monitor.daemon.feed import Feed, Message
from monitor.daemon.metrics import Gauges
from monitor.daemon.service import Service
from monitor.errors import StateError
from monitor.storage.saved_state import SAVE_PERIOD
from monitor.wire import clock
from monitor.wire.nats.connection import RETRY, TROUBLE, explain
from monitor.wire.nats.parser import bytes_read
from monitor.wire.nats.subjects import Run, slot
from monitor.wire.refusals import RefusedInput, Throttle
from monitor.worker.checkpoints import CheckpointStore
from monitor.worker.lease import Lease, LostError
from monitor.worker.publishing import AlarmArchive, FencedFeed
from monitor.worker.reader import SampleReader

log = logging.getLogger(__name__)

CHORE_PERIOD = 0.1
"""This is longer than the daemon's period, because a worker has many engines."""
TIME_SLICE = 0.01
"""A run judges for this long at a time, and then lets the worker's other runs judge."""
QUIET_ROUNDS = 10
"""Rounds of the event loop in which an answer gets from the socket to the task that awaits it."""


class PartitionRun:
    """Call `open`, then `serve`, and then `close`, even if one of the first two has raised."""

    def __init__(self, lease: Lease, archive: AlarmArchive, settings: DaemonSettings) -> None:
        self.lease = lease
        self.is_leaving = False
        """The worker sets this to have the run hand its partition over."""
        self.gauges: Gauges | None = None
        self.service: Service | None = None
        self._archive = archive
        self._settings = settings
        self._refusals = RefusedInput()
        self._throttle = Throttle()
        self._reader = SampleReader(lease.network, lease.partition, self._refusals)
        self._store = CheckpointStore(lease, settings.state_max_age)
        self._feed = Feed(self._send, clock.now())
        self._origin: str | None = None
        """The archive's id for what led to the events now being sent. None keeps them out of it."""
        self._storage_errors = 0
        self._renewing: asyncio.Task[None] | None = None
        self._saving: asyncio.Task[None] | None = None

    def greet(self, prefixes: Iterable[str]) -> Run | None:
        """Name this run to a subscriber, and send the state of the topics that it asks for."""
        if not (self.service and self.lease.is_held):
            return None
        self.service.snapshots.welcome(filter(self._may_have_topics, prefixes))
        uptime = clock.now() - self._feed.started
        return Run(run=self._feed.run, partition=self.lease.partition, uptime=uptime)

    async def open(self, get_config: Callable[[], Config]) -> None:
        """Take the lease, fence the earlier runs, and make an engine from the checkpoint."""
        lease = self.lease
        await lease.take()
        self._fenced_feed = FencedFeed(lease, self._refusals)
        await self._fenced_feed.open()
        await lease.renew()

        saved = await self._store.restore()
        await lease.renew()
        config = get_config()
        service = await asyncio.to_thread(self._new_service, config, saved)
        await lease.renew()

        self._last_before_run = await self._reader.last_sequence()
        if lease.checkpoint.sequence > self._last_before_run:
            lease.checkpoint.sequence = 0  # the stream was deleted, and its numbers start again
        await self._reader.open(after=lease.checkpoint.sequence)
        await lease.renew()

        if get_config() is not config:  # it has been reloaded meanwhile
            service = self._new_service(get_config(), saved)
        self.service = service
        if journal := self._settings.journal:
            megabytes = self._settings.journal_megabytes / lease.network.partitions
            self.service.open_journal(Path(journal, f"partition-{lease.partition}"), megabytes)
        log.info("took partition %d, with %d saved records", lease.partition, len(saved))

    def reconfigure(self, config: Config) -> None:
        """Settings that cannot work raise SettingError, and change nothing."""
        if self.service:
            self.service.reconfigure(self._own(config))

    async def serve(self, judging: asyncio.Lock) -> None:
        """Judge until `is_leaving` is set, and then hand over. Raises if the partition is lost.

        A worker's runs share the lock `judging`, so that the event loop serves the connection
        between any two time slices. If every run judged in each round of the loop, a busy worker
        would read the answers to its renewals too late, and lose its leases.
        """
        service = self.service
        assert service
        checkpoint_due = clock.now() + SAVE_PERIOD
        renewing = self._renewing = asyncio.create_task(self._keep_lease())
        while not self.is_leaving:
            async with judging:
                if renewing.done():
                    renewing.result()
                self.lease.check_held()
                self._reader.has_input.clear()
                began = clock.now()
                self._judge(service)
                wait = self._do_chores(service)
                await self._serve_connection(was_busy=clock.now() - began >= TIME_SLICE)
            await self._fenced_feed.flush()
            now = clock.now()
            await self._reader.tend(now)
            if now >= checkpoint_due and self._may_save():
                checkpoint_due = now + SAVE_PERIOD
                document = await self._store.serialise(service.engine)
                self._saving = asyncio.create_task(self._save(document, self._reader.sequence))
            timer = asyncio.get_running_loop().call_later(wait, self._reader.has_input.set)
            await self._reader.has_input.wait()
            timer.cancel()
        await self._hand_over(service)

    async def close(self) -> None:
        """Withdraw every verdict, if this run can still reach the feed, and free what it holds."""
        if service := self.service:
            self.service = None
            with suppress(LostError, *TROUBLE):
                await self._say_farewell(service)
            await asyncio.to_thread(service.close)
        await self._reader.close()
        await asyncio.gather(*filter(None, (self._renewing, self._saving)), return_exceptions=True)

    def _new_service(self, config: Config, saved: list[Saved]) -> Service:
        """This can take a second, so it is called in a thread while the other runs go on."""
        rest = self._feed, self._refusals, CHORE_PERIOD, self._store.clock_offset
        try:
            return Service(self._own(config), saved, *rest)
        except StateError as error:
            self._store.discard(str(error))
            return Service(self._own(config), [], *rest)

    def _own(self, config: Config) -> Config:
        """Return the configuration, with only this partition's receivers expected."""
        expected = tuple(filter(self._serves, config.daemon.expected_receivers))
        daemon = config.daemon.model_copy(update={"expected_receivers": expected})
        return config.model_copy(update={"daemon": daemon})

    def _serves(self, receiver: str) -> bool:
        return slot(receiver) % self.lease.network.partitions == self.lease.partition

    def _may_have_topics(self, prefix: str) -> bool:
        """Whether the state of this partition can hold topics that start with the prefix.

        Without this check, each subscriber to one receiver would cost a status of every receiver.
        """
        kind, *names = prefix.split("/")
        if len(names) < 2:  # the prefix does not hold a receiver's whole name
            return kind != "heartbeat"
        return self._serves(unquote(names[0]))

    async def _serve_connection(self, was_busy: bool) -> None:
        """Let the event loop run: for one round, or after long work until the socket is quiet.

        A round reads only so much, and the answer to a renewal may be behind megabytes of samples.
        """
        await asyncio.sleep(0)
        client, before = self.lease.network.client, -1
        while was_busy and before != bytes_read(client):
            before = bytes_read(client)
            for _ in range(QUIET_ROUNDS):
                await asyncio.sleep(0)

    async def _keep_lease(self) -> None:
        """Renew the lease while the run serves, however long it waits for its turn to judge.

        An engine that hangs stops this too, as they share one thread.
        """
        while self.service:
            self.lease.check_held()
            if not self.lease.needs_renewal:
                await asyncio.sleep(CHORE_PERIOD)
                continue
            try:
                await self.lease.renew()
            except TROUBLE:  # the servers may be electing a leader, and the lease may outlast that
                await asyncio.sleep(RETRY)
            await self._fenced_feed.confirm()

    def _judge(self, service: Service) -> None:
        """Judge the messages that are waiting, for one time slice at most."""
        deadline = clock.now() + TIME_SLICE
        while clock.now() < deadline and (delivery := self._reader.take()):
            now = clock.now()
            messages = [(delivery.source, delivery.samples)]
            is_backlog = self._reader.server_clock.is_backlog(now)
            events = service.judge(messages, now, now - delivery.made_at, is_backlog)
            self._origin = delivery.id
            service.publish(events, now)
            self._origin = self._feed.run  # that of all that no message led to, such as an expiry

    def _do_chores(self, service: Service) -> float:
        """Expire silent channels and publish the status. Returns how long the loop may wait."""
        now = clock.now()
        self._origin = self._feed.run
        if now >= service.chores_due and service.do_chores(now):
            self.gauges = service.report(now, disconnects=0, storage_errors=self._storage_errors)
        return service.publish_owed_bounds()

    def _send(self, messages: Iterable[Message]) -> None:
        """Queue each event for the feed, and alarm and receiver events for the archive too."""
        predates_this_run = self._reader.sequence <= self._last_before_run
        for topic, body, event in messages:
            self._fenced_feed.add(topic, body)
            if event.kind == "alarm" and event.state == "unmonitored" and predates_this_run:
                continue  # in the archive, it would seem to end an alarm that still stands
            if self._origin and (event.kind == "alarm" or event.kind == "receiver"):
                self._archive.add(body, event, self._origin, self.lease)

    def _may_save(self) -> bool:
        return self._saving is None or self._saving.done()

    async def _save(self, document: list[bytes], sequence: int) -> None:
        try:
            # No later run repeats the events before a checkpoint, so they must be archived first.
            await self._archive.wait_until_stored(self.lease)
            await self._store.write(document, sequence)
            await self.lease.renew()
        except (LostError, *TROUBLE) as error:
            self._storage_errors += 1
            if self.lease.is_held and self._throttle.allows("save"):
                log.error("cannot save partition %d: %s", self.lease.partition, explain(error))

    async def _hand_over(self, service: Service) -> None:
        """Save a last checkpoint and release the lease, so that the next run can start at once."""
        document = await self._store.serialise(service.engine)
        await self._say_farewell(service)
        self.service = None
        await asyncio.to_thread(service.close)
        await asyncio.gather(*filter(None, (self._renewing, self._saving)))
        await self._save(document, self._reader.sequence)
        await self._fenced_feed.confirm()
        await self._fenced_feed.close()
        await self.lease.release()

    async def _say_farewell(self, service: Service) -> None:
        """Tell the feed that every channel is unmonitored. In the archive, alarms stay standing."""
        self._origin = None
        service.say_farewell()
        await self._fenced_feed.flush()
