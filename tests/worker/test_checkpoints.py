"""What a partition's checkpoint carries to the next worker, and from an earlier release."""

import json
import re
import signal
import time
import zlib
from base64 import b64decode

import pytest

from monitor import Client
from tests.harness import QUIET, samples, wait_for
from tests.released import version_2
from tests.released.support import STORED, first_times, read_lines
from tests.worker.support import SLOW, Cluster, one_receiver_each, ready

BUCKETS = json.loads((version_2.FOLDER / "buckets.json").read_text())
LEASE = json.loads(b64decode(BUCKETS["SAM_LEASES"]["partition.0"]))


def worker_on(bench, tmp_path, document, damage=b""):
    """A worker and a peer, once the lease that release 2037445 wrote names this document."""
    cluster = Cluster(bench, tmp_path)
    ready(cluster.worker(partitions=1)).stop()
    peer = cluster.peer()
    data = zlib.compress(re.sub(rb'"updated":[\d.]+', b'"updated":%.3f' % time.time(), document))
    older, newer = LEASE["saves"]
    lease = LEASE | {"saves": [older, newer | {"checksum": zlib.crc32(data)}]}
    assert "error" not in peer.request(f"$KV.SAM_MODELS.0.{newer['shelf']}.0", data + damage)
    assert "error" not in peer.request("$KV.SAM_LEASES.partition.0", lease)
    return ready(cluster.worker(model=[], partitions=1)), peer


def play(peer, sent):
    for receiver in {each.get("receiver", "default") for each in sent}:
        peer.send([each for each in sent if each.get("receiver", "default") == receiver])
    wait_for(lambda: peer.accepted() == len(sent))
    return peer.events("alarm")


def test_a_checkpoint_of_version_2_opens_whole(bench, tmp_path):
    document = zlib.decompress(b64decode(BUCKETS["SAM_MODELS"]["0.1.0"]))
    _, peer = worker_on(bench, tmp_path, document)
    version_2.assert_whole(play(peer, version_2.sequel()))


def test_so_does_one_of_version_1(bench, tmp_path):
    document = (STORED / "state.json").read_bytes()
    _, peer = worker_on(bench, tmp_path, document)
    sent = [each | {"buffering": 60.0} for each in read_lines(STORED / "after-restart.jsonl")]
    events = play(peer, sent)
    for entry in json.loads(document)["models"]:
        model = entry["model"]
        state = "alarm" if model["suspect"] else "ok"
        assert (model["receiver"], model["channel"]) in first_times(events, state)


@pytest.mark.parametrize(("document", "damage"), [(b'{"v":3}', b""), (b"{}", b"!")])
def test_a_damaged_checkpoint_is_told_of_and_the_worker_goes_on(bench, tmp_path, document, damage):
    worker, peer = worker_on(bench, tmp_path, document, damage)
    assert "its saved state is damaged" in worker.log
    assert play(peer, version_2.sequel())


def test_dead_and_expected_stations_stay_silent_on_their_own_partitions(bench, tmp_path):
    dead, awaited = one_receiver_each(2)
    config = tmp_path / "config.toml"
    config.write_text(f'pass_gap = 0.2\n[daemon]\nexpected_receivers = ["{awaited}"]\n')
    cluster = Cluster(bench, tmp_path)
    peer, worker = cluster.peer(), ready(cluster.worker("--config", config))
    peer.send(samples("G01", [QUIET] * 8, step=0.1, receiver=dead))
    peer.until("status", receiver=dead, channels={}, condition="silent")
    worker.stop()

    worker = ready(cluster.worker("--config", config))
    peer.messages.clear()
    client = bench.enter_context(Client(cluster.endpoint))
    wait_for(lambda: [each.condition for each in client.receivers()] == ["silent"] * 2, SLOW)
    wait_for(lambda: len(peer.events("heartbeat")) >= 4)
    assert len({each["run"] for each in peer.events("status", receiver=awaited)}) == 1
    config.write_text(f'[daemon]\ndropped_receivers = ["{dead}"]\n')
    worker.send(signal.SIGHUP)
    wait_for(lambda: not any(each.condition for each in client.receivers()), SLOW)
