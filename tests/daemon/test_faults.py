"""One fault after another, with a consumer watching throughout."""

import resource
import signal
import sys
import threading
import time

import zmq

from monitor.client.client import Client
from monitor.messages import VALID_FOR
from monitor.wire.protocol import MAX_FRAME_BYTES
from tests.harness import assert_journalled, wait_for

# G01 is healthy, G02 never is, and G03 keeps changing, so that there are always alarms.
SOURCE = """
import itertools, sys, time
from monitor.samples import Sample
from monitor.client.publisher import ClientKeys, Publisher

with Publisher(sys.argv[1], keys=ClientKeys.load(*sys.argv[2:4])) as publisher:
    for n in itertools.count(int(time.monotonic() * 20)):
        values = {"G01": 0.1, "G02": 0.3, "G03": 0.3 if n % 12 == 0 else 0.1}
        publisher.send([Sample(n / 20, c, sam=v, buffering=1.0) for c, v in values.items()])
        time.sleep(0.05)
"""


class Witness(threading.Thread):
    """Notes when each channel was last usable."""

    def __init__(self, client):
        super().__init__()
        self.last_usable, self._client, self._done = {}, client, threading.Event()
        self.start()

    def run(self):
        while not self._done.wait(0.005):
            asked = time.monotonic()
            self.last_usable.update(dict.fromkeys(self._client.usable(), asked))

    def close(self):
        self._done.set()
        self.join()


def test_no_false_ok_and_no_lost_alarm(bench, keys, tmp_path):
    journal = tmp_path / "journal"
    flags = ["--config", keys.config, "--journal", journal]
    daemon = bench.daemon(*flags)
    key_files = keys.folder / "daemon.key", keys.folder / "source.key_secret"
    subscriber = bench.subscriber(daemon, keys=keys.subscriber, rcvhwm=0)
    bench.subscriber(daemon, keys=keys.subscriber, rcvhwm=1, rcvbuf=1024)  # never reads
    client = bench.enter_context(Client(daemon.output, keys=keys.subscriber))
    witness = Witness(client)
    bench.callback(witness.close)

    def start_source():
        return bench.process(sys.executable, "-c", SOURCE, daemon.listen, *key_files)

    def kill(process):
        wait_for(lambda: "G01" in client.usable())
        process.stop(signal.SIGKILL)
        killed = time.monotonic()
        wait_for(lambda: not client.usable())
        assert witness.last_usable["G01"] < killed + VALID_FOR

    kill(start_source())
    source = start_source()
    kill(daemon)
    daemon = bench.daemon(*flags, listen=daemon.listen, output=daemon.output)

    vandal = bench.source(daemon, keys=keys.source)
    vandal.send(b"\x00garbage")
    subscriber.until_rejected("not_json")
    vandal.send(bytes(MAX_FRAME_BYTES + 1))
    vandal.await_daemon()
    bench.socket(zmq.PUB, keys=keys.stranger).connect(daemon.listen)
    subscriber.until_rejected("key_not_allowed")

    # A limit on the size of files stands in for a full disk.
    resource.prlimit(daemon.popen.pid, resource.RLIMIT_FSIZE, (10, -1))
    daemon.wait_for_log("cannot write the journal")
    subscriber.until("heartbeat", lambda beat: beat["storage_errors"] >= 2)
    subscriber.until("alarm", channel="G03", state="alarm")
    assert "G01" in client.usable()
    resource.prlimit(daemon.popen.pid, resource.RLIMIT_FSIZE, (-1, -1))
    daemon.wait_for_log("the journal goes on")
    subscriber.until("alarm", channel="G03", state="alarm")

    kill(daemon)
    assert source.popen.poll() is None
    while subscriber.read(0.1):
        pass
    assert "G02" not in witness.last_usable
    assert len({event["run"] for event in subscriber.seen("alarm")}) == 2
    assert_journalled(subscriber.events, journal)
