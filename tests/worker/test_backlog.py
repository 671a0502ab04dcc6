"""A backlog of large messages costs no lease and no sample."""

import asyncio
import signal
from types import SimpleNamespace

import pytest

from monitor import Publisher
from tests.harness import wait_for
from tests.worker.support import (
    MOST_TAPS,
    SLOW,
    Cluster,
    full_message,
    held,
    one_receiver_each,
    ready,
)


def with_backlog(cluster, partitions, messages, taps):
    """Fill each partition while no worker runs. Returns the number of samples."""
    maker = ready(cluster.worker(partitions=partitions))
    assert maker.stop() == 0
    publisher, total = Publisher(cluster.endpoint), 0
    for receiver in one_receiver_each(partitions):
        for number in range(messages):
            publisher.send(samples := full_message(receiver, number, taps))
            total += len(samples)
        assert publisher.confirm()
    publisher.close()
    return total


@pytest.mark.parametrize(
    ("partitions", "messages", "taps", "settings"),
    [
        # This server cuts a client off at a sixth of the usual, to keep the test short.
        (16, 4, MOST_TAPS, "max_pending: 10MB"),
        pytest.param(16, 100, 0, "", marks=pytest.mark.slow),
        pytest.param(128, 2, MOST_TAPS, "", marks=pytest.mark.slow),
    ],
)
def test_a_worker_reads_all_of_it(bench, tmp_path, partitions, messages, taps, settings):
    cluster = Cluster(bench, tmp_path, settings=settings)
    total = with_backlog(cluster, partitions, messages, taps)
    peer = cluster.peer("sam.events.heartbeat")
    worker = cluster.worker("--metric", "sam", partitions=partitions)
    wait_for(lambda: peer.accepted() >= total or "lost" in worker.log, 10 * SLOW)
    assert "lost" not in worker.log
    assert (peer.accepted(), peer.rejected(), len(held(worker))) == (total, {}, partitions)
    assert "Slow Consumer" not in (tmp_path / "server-0.log").read_text()
    worker.stop(signal.SIGKILL)


@pytest.mark.parametrize("room", [-1, 0, 1])
def test_pulling_goes_on_when_messages_just_fill_a_request(bench, tmp_path, monkeypatch, room):
    """A server of 2.9 ends such a request without a word."""
    from monitor.wire.nats.connection import Connector, open_consumer
    from monitor.worker import pulling

    connector = Connector(Cluster(bench, tmp_path).endpoint, "worker")

    async def read_all(network):
        consumer = await open_consumer(network.streams, "S")
        puller, messages = pulling.Puller(network, asyncio.Event()), []
        await puller.open("S", consumer.name)
        while len(messages) < 8:
            await asyncio.sleep(0.001)
            messages += [message for message, _ in iter(puller.take, None)]
        await puller.close()
        return messages

    async def read_twice():
        client = await connector.connect()
        network = SimpleNamespace(client=client, streams=client.jetstream(), partitions=1)
        network.large_messages = asyncio.Semaphore(1)
        await network.streams.add_stream(name="S", subjects=["s"])
        for number in range(8):
            await network.streams.publish("s", b"%d" % number, headers={"Sam-Waited": "0.1"})
        first = await read_all(network)
        monkeypatch.setattr(pulling, "BUDGET", pulling._size(first[0]) + room)
        second = await read_all(network)
        await connector.close()
        return [int(message.data) for message in second]

    assert asyncio.run(asyncio.wait_for(read_twice(), SLOW)) == list(range(8))
