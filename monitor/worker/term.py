"""One worker's service of one partition, from taking its lease to losing it or giving it up.

Any trouble ends the term. The next, on this worker or another, starts from the saved models.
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
from monitor.messages import EngineEvent
from monitor.storage.saved_state import SAVE_PERIOD
from monitor.wire import clock
from monitor.wire.nats.connection import RETRY, TROUBLE, explain
from monitor.wire.nats.subjects import Run, slot
from monitor.wire.refusals import RefusedInput, Throttle
from monitor.worker.archive import Archive
from monitor.worker.fence import Fence
from monitor.worker.intake import Intake
from monitor.worker.lease import Lease, LostError, Save
from monitor.worker.network import Network
from monitor.worker.saves import Saves

log = logging.getLogger(__name__)

CHORE_PERIOD = 0.1
"""Longer than the daemon's, as a worker has many engines."""
SLICE = 0.01
"""Seconds of judging, after which the other partitions have their turn."""


class Term:
    def __init__(
        self, network: Network, lease: Lease, archive: Archive, settings: DaemonSettings
    ) -> None:
        self.lease, self.is_leaving = lease, False
        self.reading: Gauges | None = None
        self.service: Service | None = None
        self._network, self._archive, self._settings = network, archive, settings
        self._refusals, self._throttle = RefusedInput(), Throttle()
        self._intake = Intake(network, lease.partition, self._refusals)
        self._saves = Saves(network, lease, settings.state_max_age)
        self._feed = Feed(self._send, clock.now())
        self._cause: str | None = None
        self._retold: dict[str, tuple[EngineEvent, str]] = {}
        self._newest: list[Saved] = []
        self._told_until = self._backlog_until = self._storage_errors = 0
        self._renewing: asyncio.Task[None] | None = None
        self._saving: asyncio.Task[None] | None = None

    def greet(self, prefixes: Iterable[str]) -> Run | None:
        """Answer a subscriber, who may be new to these topics."""
        if not (self.service and self.lease.is_held):
            return None
        self.service.snapshots.welcome(filter(self._is_concerned, prefixes))
        uptime = clock.now() - self._feed.started
        return Run(run=self._feed.run, partition=self.lease.partition, uptime=uptime)

    async def open(self, config: Callable[[], Config]) -> None:
        """`config` is asked last, as it may be reloaded meanwhile."""
        lease = self.lease
        await lease.take()
        self._fence = Fence(self._network, lease, self._refusals)
        await self._fence.open()
        await lease.renew()
        first, last = await self._intake.limits()
        # Numbers beyond the stream's end are those of one that was deleted.
        lease.saves = [
            save if save.sequence <= last else save.model_copy(update={"sequence": 0})
            for save in lease.saves
        ]
        saved, position, self._newest = await self._saves.restore(first)
        self._told_until, self._backlog_until = lease.saves[-1].sequence, last
        await self._intake.open(position)
        await lease.renew()
        self.service = Service(config(), saved, self._feed, self._refusals, CHORE_PERIOD)
        if journal := self._settings.journal:
            folder = Path(journal, f"partition-{lease.partition}")
            share = self._settings.journal_megabytes / self._network.partitions
            self.service.open_journal(folder, share)
        log.info("took partition %d, with %d saved models", lease.partition, len(saved))

    async def serve(self, turns: asyncio.Lock) -> None:
        """Judge until `is_leaving`, and then hand over. Raises if the partition is lost.

        Terms take `turns`, with the connection served in between. Were all to work in each round
        of the event loop, a busy worker would hear of its renewals too late, and lose its leases.
        """
        service, intake = self.service, self._intake
        assert service
        save_due = clock.now() + SAVE_PERIOD
        while not self.is_leaving:
            async with turns:
                self._keep_lease()
                intake.arrived.clear()
                self._judge(service)
                is_news = intake.position >= self._told_until
                wait = self._do_chores(service) if is_news else CHORE_PERIOD
                await asyncio.sleep(0)
            await self._fence.flush()
            await intake.tend(now := clock.now())
            if now >= save_due and self._may_save():
                save_due, data = now + SAVE_PERIOD, await self._saves.collect(service.engine)
                saving = self._save(data, intake.position, self.lease.saves[-1])
                self._saving = asyncio.create_task(saving)
            timer = asyncio.get_running_loop().call_later(wait, intake.arrived.set)
            await intake.arrived.wait()
            timer.cancel()
        await self._hand_over(service)

    async def close(self) -> None:
        """Take back every verdict, if the feed is still this term's to speak on."""
        service, self.service = self.service, None
        if service:
            with suppress(LostError, *TROUBLE):
                await self._say_farewell(service)
            await asyncio.to_thread(service.close)
        await self._intake.close()
        tasks = filter(None, (self._renewing, self._saving))
        await asyncio.gather(*tasks, return_exceptions=True)

    def _is_concerned(self, prefix: str) -> bool:
        """Or each subscriber to one receiver would cost a status of the whole network."""
        kind, *names = prefix.split("/")
        if len(names) < 2:
            return kind != "heartbeat"
        return slot(unquote(names[0])) % self._network.partitions == self.lease.partition

    def _keep_lease(self) -> None:
        """Only the loop that judges starts a renewal, so an engine that hangs loses its lease."""
        if self._renewing and self._renewing.done():
            self._renewing.result()
            self._renewing = None
        self.lease.check()
        if self.lease.is_due and not self._renewing:
            self._renewing = asyncio.create_task(self._renew())

    async def _renew(self) -> None:
        try:
            await self.lease.renew()
        except TROUBLE:  # a change of leader, which the lease may outlast
            await asyncio.sleep(RETRY)
        await self._fence.confirm()

    def _judge(self, service: Service) -> None:
        intake, deadline = self._intake, clock.now() + SLICE
        while clock.now() < deadline and (delivery := intake.take()):
            now = clock.now()
            if intake.position > self._told_until:
                self._catch_up(service, now)
            messages = [(delivery.sender, delivery.samples)]
            events = service.judge(messages, now, now - delivery.sent, intake.ages.is_backlog(now))
            if intake.position <= self._told_until:
                # An earlier term has published these. Only where they leave each topic is news.
                self._retold |= {event.topic: (event, delivery.name) for event in events}
                events = []
            self._publish(service, events, delivery.name, now)

    def _catch_up(self, service: Service, now: float) -> None:
        """The samples up to the newest save have been read again."""
        newest, retold, self._newest, self._retold = self._newest, self._retold, [], {}
        service.engine.adopt(newest)
        for event, cause in retold.values():
            self._publish(service, [event], cause, now)

    def _publish(self, service: Service, events: list[EngineEvent], cause: str, now: float) -> None:
        self._cause = cause
        service.publish(events, now)
        self._cause = self._feed.run

    def _do_chores(self, service: Service) -> float:
        self._catch_up(service, now := clock.now())
        self._cause = self._feed.run
        if now >= service.chores_due and service.do_chores(now):
            self.reading = service.report(now, 0, self._storage_errors)
        return service.pay_bounds()

    def _send(self, messages: Iterable[Message]) -> None:
        is_backlog = self._intake.position <= self._backlog_until
        for topic, body, event in messages:
            self._fence.add(topic, body)
            if event.kind == "alarm" and event.state == "unmonitored" and is_backlog:
                continue  # or in the stream of alarms, it would seem to end one that stands
            if self._cause and (event.kind == "alarm" or event.kind == "receiver"):
                self._archive.add(body, event, self._cause, self.lease)

    def _may_save(self) -> bool:
        is_idle = self._saving is None or self._saving.done()
        return is_idle and self._intake.position > self._told_until

    async def _save(self, data: bytes, position: int, beside: Save) -> None:
        try:
            # Samples before a save are not told of again, so their alarms must be safe first.
            await self._archive.catch_up(self.lease)
            await self._saves.write(data, position, beside)
            await self.lease.renew()
        except (LostError, *TROUBLE) as error:
            self._storage_errors += 1
            if self.lease.is_held and self._throttle.allows("save"):
                log.error("cannot save partition %d: %s", self.lease.partition, explain(error))

    async def _hand_over(self, service: Service) -> None:
        data = await self._saves.collect(service.engine)
        await self._say_farewell(service)
        self.service = None
        await asyncio.to_thread(service.close)
        await asyncio.gather(*filter(None, (self._renewing, self._saving)))
        if self._may_save():
            await self._save(data, self._intake.position, self.lease.saves[0])
        await self._fence.confirm()
        await self._fence.close()
        await self.lease.give_up()

    async def _say_farewell(self, service: Service) -> None:
        # Not kept: in the stream of alarms, one that stands is to go on standing.
        self._cause = None
        service.say_farewell()
        await self._fence.flush()
