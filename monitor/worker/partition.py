"""A run: one worker's service of one partition, from taking the lease until it loses or frees it.

A run starts from the older of two checkpoints, and so begins by *rereading* samples that an earlier
run has judged. A checkpoint holds no windows, so this lets a threat that straddles the newer one be
seen whole. The run publishes nothing until it has passed the newer checkpoint, and then only the
last event that the rereading gave for each topic. From there on it works as the daemon does.

A run does not try to recover from trouble. It ends, and the next run starts from a checkpoint.
"""

import asyncio
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from monitor.config.config import Config
from monitor.config.daemon import DaemonSettings
from monitor.daemon.feed import Feed, Message
from monitor.daemon.metrics import Gauges
from monitor.daemon.service import Service
from monitor.messages import EngineEvent
from monitor.storage.saved_state import SAVE_PERIOD
from monitor.wire import clock
from monitor.wire.nats.connection import RETRY, TROUBLE, explain
from monitor.wire.nats.parser import bytes_read
from monitor.wire.nats.subjects import Run, slot
from monitor.wire.refusals import RefusedInput, Throttle
from monitor.worker.checkpoints import CheckpointStore
from monitor.worker.lease import Checkpoint, Lease, LostError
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
        self._reread_events: dict[str, tuple[EngineEvent, str]] = {}
        """For each topic, the last event that the rereading gave, and its origin."""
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
        """Take the lease, fence the earlier runs, and make an engine from a checkpoint.

        The configuration is asked for last, because it may be reloaded during the other steps.
        """
        lease = self.lease
        await lease.take()
        self._fenced_feed = FencedFeed(lease, self._refusals)
        await self._fenced_feed.open()
        await lease.renew()

        first, last = await self._reader.sequence_range()
        for checkpoint in lease.checkpoints:
            if checkpoint.sequence > last:  # the stream was deleted, and its numbers start again
                checkpoint.sequence = 0
        models, sequence, self._newer_checkpoint = await self._store.restore(first)
        # Earlier runs have published what the messages up to the newer checkpoint give.
        self._reread_until = lease.checkpoints[-1].sequence
        self._last_before_run = last
        await self._reader.open(after=sequence)
        await lease.renew()

        self.service = Service(get_config(), models, self._feed, self._refusals, CHORE_PERIOD)
        if journal := self._settings.journal:
            megabytes = self._settings.journal_megabytes / lease.network.partitions
            self.service.open_journal(Path(journal, f"partition-{lease.partition}"), megabytes)
        log.info("took partition %d, with %d saved models", lease.partition, len(models))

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
                has_reread = self._reader.sequence >= self._reread_until
                wait = self._do_chores(service) if has_reread else CHORE_PERIOD
                await self._serve_connection(was_busy=clock.now() - began >= TIME_SLICE)
            await self._fenced_feed.flush()
            now = clock.now()
            await self._reader.tend(now)
            if now >= checkpoint_due and self._may_save():
                checkpoint_due = now + SAVE_PERIOD
                data = await self._store.serialise(service.engine)
                saving = self._save(data, self._reader.sequence, keep=self.lease.checkpoints[-1])
                self._saving = asyncio.create_task(saving)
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

    def _may_have_topics(self, prefix: str) -> bool:
        """Whether the state of this partition can hold topics that start with the prefix.

        Without this check, each subscriber to one receiver would cost a status of every receiver.
        """
        kind, *names = prefix.split("/")
        if len(names) < 2:  # the prefix does not hold a receiver's whole name
            return kind != "heartbeat"
        return slot(unquote(names[0])) % self.lease.network.partitions == self.lease.partition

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
            if self._reader.sequence > self._reread_until:
                self._finish_rereading(service, now)
            messages = [(delivery.source, delivery.samples)]
            is_backlog = self._reader.server_clock.is_backlog(now)
            events = service.judge(messages, now, now - delivery.made_at, is_backlog)
            if self._reader.sequence <= self._reread_until:
                self._reread_events |= {event.topic: (event, delivery.id) for event in events}
                events = []
            self._publish(service, events, delivery.id, now)

    def _finish_rereading(self, service: Service, now: float) -> None:
        """Adopt the newer checkpoint's suspicions, and publish where each topic now stands.

        Later calls find nothing left to do.
        """
        service.engine.adopt(self._newer_checkpoint)
        self._newer_checkpoint = []
        for event, origin in self._reread_events.values():
            self._publish(service, [event], origin, now)
        self._reread_events.clear()

    def _publish(
        self, service: Service, events: list[EngineEvent], origin: str, now: float
    ) -> None:
        self._origin = origin
        service.publish(events, now)
        self._origin = self._feed.run  # the origin of all that no message led to, such as an expiry

    def _do_chores(self, service: Service) -> float:
        """Expire silent channels and publish the status. Returns how long the loop may wait."""
        now = clock.now()
        self._finish_rereading(service, now)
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
        is_idle = self._saving is None or self._saving.done()
        return is_idle and self._reader.sequence > self._reread_until

    async def _save(self, data: bytes, sequence: int, keep: Checkpoint) -> None:
        try:
            # No later run repeats the events before a checkpoint, so they must be archived first.
            await self._archive.wait_until_stored(self.lease)
            await self._store.write(data, sequence, keep)
            await self.lease.renew()
        except (LostError, *TROUBLE) as error:
            self._storage_errors += 1
            if self.lease.is_held and self._throttle.allows("save"):
                log.error("cannot save partition %d: %s", self.lease.partition, explain(error))

    async def _hand_over(self, service: Service) -> None:
        """Save a last checkpoint and release the lease, so that the next run can start at once."""
        data = await self._store.serialise(service.engine)
        await self._say_farewell(service)
        self.service = None
        await asyncio.to_thread(service.close)
        await asyncio.gather(*filter(None, (self._renewing, self._saving)))
        if self._may_save():
            # The newer checkpoint may be only a moment old, so the older one is kept.
            await self._save(data, self._reader.sequence, keep=self.lease.checkpoints[0])
        await self._fenced_feed.confirm()
        await self._fenced_feed.close()
        await self.lease.release()

    async def _say_farewell(self, service: Service) -> None:
        """Tell the feed that every channel is unmonitored. In the archive, alarms stay standing."""
        self._origin = None
        service.say_farewell()
        await self._fenced_feed.flush()
