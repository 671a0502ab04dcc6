"""The stream of alarms when it is gone or outlives a layout, and what its readers are given."""

import asyncio
from types import SimpleNamespace

import pytest

from monitor import Publisher, Sample, read_alarms
from monitor.errors import MonitorError
from monitor.messages import ReceiverEvent
from tests.harness import Bench, healthy, wait_for
from tests.support import run_command
from tests.worker.support import SLOW, Cluster, held, ready

LEASES = {"name": "KV_SAM_LEASES", "subjects": ["$KV.SAM_LEASES.>"], "max_msgs_per_subject": 1}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """Its leases were deleted between two workers, each of which found a receiver `ok`."""
    with Bench() as bench:
        cluster = Cluster(bench, tmp_path_factory.mktemp("nats"))
        peer = cluster.peer()
        peer.request("$JS.API.STREAM.CREATE.KV_SAM_LEASES", LEASES)
        for _ in range(9):  # so that the first epoch is the higher
            peer.request("$KV.SAM_LEASES.other")
        for name in "first", "second":
            worker = ready(cluster.worker(partitions=1))
            wait_for(lambda: held(worker), SLOW)  # noqa: B023
            peer.send(healthy("G01", receiver=name))
            peer.until("alarm", receiver=name, state="ok")
            worker.stop()
            for stream in "SAM_SAMPLES_0", "KV_SAM_LEASES", "KV_SAM_MODELS":
                assert peer.request(f"$JS.API.STREAM.DELETE.{stream}")["success"]
        yield cluster


def test_epochs_are_compared_within_one_layout(network):
    events = [kept.event for kept in read_alarms(network.endpoint)]
    assert [e.receiver for e in events if e.kind == "alarm" and e.state == "ok"] == [
        "first",
        "second",
    ]


@pytest.mark.parametrize(
    ("since", "is_past"),
    [("9999-12-31T23:59-05:00", False), ("2300-01-01", False), ("0001-01-01T00:00+05:00", True)],
)
def test_any_date_can_be_asked_for(network, since, is_past):
    result = run_command("alarms", network.endpoint, "--since", since)
    assert bool(result.stdout) == is_past


@pytest.mark.parametrize("command", ["alarms", "watch"])
def test_an_empty_name_is_called_so(network, command):
    result = run_command(command, network.endpoint, "--receiver", "", status=2)
    assert "a receiver's name is 1 to" in result.stderr


def test_a_closed_publisher_says_so(network):
    publisher = Publisher(network.endpoint)
    publisher.close()
    with pytest.raises(MonitorError, match="is closed"):
        publisher.send([Sample(0.0, "G01", sam=0.0)])


def test_a_save_does_not_wait_for_ever_for_the_stream(bench, tmp_path, monkeypatch):
    from monitor.wire.nats.connection import TROUBLE, Connector
    from monitor.worker import publishing

    monkeypatch.setattr(publishing, "STORED_WITHIN", 0.5)
    connector = Connector(Cluster(bench, tmp_path).endpoint, "worker")
    lease = SimpleNamespace(partition=0, epoch=1, is_held=True, check_held=lambda: None)
    lease.network = SimpleNamespace(layout_name="a")

    async def store():
        await connector.connect()
        events = publishing.AlarmArchive(connector)
        events.add(b"{}", ReceiverEvent(t=0.0, receiver="a", condition="silent"), "", lease)
        try:
            await asyncio.wait_for(events.wait_until_stored(lease), 10)
        finally:
            await connector.close()

    with pytest.raises(TROUBLE, match="not yet in SAM_ALARMS: no stream took it"):
        asyncio.run(store())
