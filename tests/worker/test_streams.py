"""Streams on an account that limits them, and streams that are deleted under a worker."""

from monitor import read_alarms
from tests.harness import healthy, wait_for
from tests.worker.support import SLOW, Cluster, held, ready

LIMITED = """
accounts { SAM {
  jetstream { max_bytes_required: true, max_file: 100MB, max_mem: 8MB, disk_max_stream_bytes: 18MB }
  users: [{ user: sam, password: sam }]
} }
no_auth_user: sam
"""


def is_judged_and_kept(cluster, peer, receiver):
    peer.send(healthy("G01", receiver=receiver))
    peer.until("alarm", receiver=receiver, state="ok")
    return wait_for(lambda: list(read_alarms(cluster.endpoint, receiver=receiver)))


def size_of(peer, stream):
    return peer.request(f"$JS.API.STREAM.INFO.{stream}").get("config", {}).get("max_bytes")


def test_an_account_that_requires_sizes_gets_ones_within_its_limits(bench, tmp_path):
    cluster = Cluster(bench, tmp_path, settings=LIMITED)
    worker, peer = ready(cluster.worker()), cluster.peer()
    wait_for(lambda: len(held(worker)) == 2, SLOW)
    assert is_judged_and_kept(cluster, peer, "rover")
    assert size_of(peer, "SAM_SAMPLES_0") == 18 << 20
    assert worker.stop() == 0
    assert "cannot" not in worker.log


def test_deleted_streams_are_made_again(bench, tmp_path):
    cluster = Cluster(bench, tmp_path)
    worker, peer = ready(cluster.worker(partitions=1)), cluster.peer()
    wait_for(lambda: held(worker), SLOW)
    assert peer.request("$JS.API.STREAM.DELETE.SAM_ALARMS")["success"]
    peer.send(healthy("G01", receiver="meanwhile"))
    worker.wait_for_log("SAM_ALARMS was deleted")
    assert wait_for(lambda: list(read_alarms(cluster.endpoint, receiver="meanwhile")))

    for stream in "KV_SAM_MODELS", "SAM_SAMPLES_0":
        assert peer.request(f"$JS.API.STREAM.DELETE.{stream}")["success"]
    wait_for(lambda: worker.log.count("took partition") == 2, SLOW)
    assert is_judged_and_kept(cluster, peer, "later")
    assert size_of(peer, "KV_SAM_MODELS") == size_of(peer, "SAM_ALARMS") == -1
