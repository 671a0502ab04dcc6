"""The position on NATS."""

import signal
from urllib.request import ProxyHandler, build_opener

import pytest

from monitor import Client
from tests.harness import wait_for
from tests.positions import fix, lasting
from tests.support import free_port
from tests.worker.support import SLOW, Cluster, Repeater, ready


def serve(cluster, peer, *flags):
    """A worker that has read its backlog, so that what is sent now is fresh."""
    peer.messages.clear()
    worker = ready(cluster.worker(*flags, model=[], partitions=1))
    wait_for(lambda: len(peer.events("heartbeat")) >= 2, SLOW)
    return worker


def test_it_reaches_its_subject_the_client_and_the_metrics_and_lapses_with_the_worker(
    bench, tmp_path
):
    pytest.importorskip("prometheus_client")
    cluster, address = Cluster(bench, tmp_path), f"127.0.0.1:{free_port()}"
    peer = cluster.peer()
    worker = serve(cluster, peer, "--metrics", address)
    times = iter(range(10**6))
    Repeater(bench, 1.0, lambda: peer.send(lasting(next(times), fix(), receiver="van")))
    peer.until("position", state="ok")
    assert "sam.events.van.position" in {message.subject for message in list(peer.messages)}
    page = build_opener(ProxyHandler({})).open
    line = b'sam_monitor_protection_level_meters{receiver="van"} 10.0'
    wait_for(lambda: line in page(f"http://{address}/metrics", timeout=10).read())
    with Client(cluster.endpoint, receiver="van") as one, Client(cluster.endpoint) as every:
        wait_for(lambda: one.position().usable and every.position("van").usable)
        worker.stop(signal.SIGKILL)
        wait_for(lambda: one.position().state == every.position("van").state == "unmonitored")


@pytest.mark.parametrize(
    "number", [signal.SIGTERM, pytest.param(signal.SIGKILL, marks=pytest.mark.slow)]
)
def test_the_next_worker_never_calls_an_old_position_ok(bench, tmp_path, number):
    cluster = Cluster(bench, tmp_path)
    peer = cluster.peer()
    worker = serve(cluster, peer)
    # These could stand for a minute, so only the change of worker or a backlog speaks against them.
    for t in range(8):
        peer.send(lasting(t, fix(), receiver="reread"))
    peer.until("position", t=7, state="ok")
    worker.stop(number)
    peer.send(lasting(0, fix(), receiver="waiting"))
    peer.flush()

    serve(cluster, peer)
    peer.until("position", receiver="reread", t=7, reason="stale")
    peer.until("position", receiver="waiting", reason="stale")
    assert not peer.events("position", state="ok")
    peer.send(lasting(8, fix(), receiver="reread"))
    assert peer.until("position", state="ok")["t"] == 8
