"""A receiver's diagnosis on NATS."""

import signal

from monitor import Client, Health, read_alarms
from tests.harness import PATIENCE, healthy, wait_for
from tests.support import run_command
from tests.worker.support import SLOW, Cluster, held, ready


def test_a_diagnosis_is_told_and_mended_by_the_next_status_and_all_lapses(bench, tmp_path):
    cluster = Cluster(bench, tmp_path)
    worker, peer = ready(cluster.worker(partitions=1)), cluster.peer()
    wait_for(lambda: held(worker), SLOW)
    client = bench.enter_context(Client(cluster.endpoint, receiver="rover"))
    peer.send(healthy("G01", receiver="rover"))
    wait_for(lambda: client.health() == Health("rover", "normal"))
    list(client.events(0))

    # The test speaks for the worker, through the stream of its run.
    feeds = peer.request("$JS.API.STREAM.NAMES", {"subject": "sam.fenced.>"})["streams"]
    stamp = {key: peer.events("status")[-1][key] for key in ("run", "uptime", "receiver")}
    event = {"class": "receiver", "t": 0, "condition": "degraded", "diagnosis": "jamming"}
    epoch = feeds[0].rpartition("_")[2]
    peer.publish(f"sam.fenced.0.{epoch}.events.rover.receiver", event | stamp | {"evidence": ["a"]})

    news = (each for each in client.events(PATIENCE) if each.kind == "receiver")
    told, mended = next(news), next(news)
    assert (told.diagnosis, told.evidence) == ("jamming", ["a"])
    assert (mended.condition, mended.diagnosis, mended.run) == ("normal", None, None)
    worker.stop(signal.SIGKILL)
    wait_for(lambda: client.health() == Health("rover"))


def test_a_diagnosis_is_kept_with_the_alarms(bench, tmp_path):
    cluster = Cluster(bench, tmp_path)
    worker, peer = ready(cluster.worker(model=(), partitions=1)), cluster.peer()
    wait_for(lambda: held(worker), SLOW)
    fields = {"receiver": "rover", "channel": "G01-1C", "cn0": 45, "readings": {"spoofing": True}}
    peer.send([{"t": t} | fields for t in range(30)])

    def diagnosed():
        events = (kept.event for kept in read_alarms(cluster.endpoint))
        return [each for each in events if each.kind == "receiver" and each.diagnosis]

    wait_for(diagnosed)
    assert diagnosed()[0].evidence == ["spoofing_flag"]
    printed = run_command("alarms", cluster.endpoint).stdout
    assert "rover: spoofing suspected: the receiver itself reported spoofing" in printed
