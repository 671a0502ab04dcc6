import signal
import threading

import pytest
import zmq

from monitor.client import publisher as publishing
from monitor.client.publisher import Publisher, publish_paced
from monitor.errors import MonitorError
from monitor.samples import Sample
from tests.harness import QUIET, wait_for
from tests.support import free_endpoint


def series(count, start=0, **fields):
    return [Sample(t, "G01", sam=QUIET, **fields) for t in range(start, start + count)]


def test_nothing_is_lost_from_the_first_sample_to_the_last(bench):
    daemon = bench.daemon()
    with Publisher(daemon.listen) as publisher:
        for sample in series(5000):
            publisher.send([sample])
        publisher.send(series(30_000, start=5000))
        wide = [0.1234567890123456] * 256  # a thousand of these exceed the limit on a message
        publisher.send(series(1000, start=35_000, taps=wide, offsets=wide))
    assert daemon.stop() == 0
    assert "stopped after 36000 samples" in daemon.log


def test_samples_are_not_kept_for_a_daemon_that_is_down(bench):
    daemon = bench.daemon()
    with Publisher(daemon.listen) as publisher:
        daemon.stop(signal.SIGKILL)
        wait_for(lambda: not publisher.wait(0))
        publisher.send(series(10))
        assert publisher.dropped == 10
        with pytest.raises(MonitorError, match="no daemon answers"):
            publish_paced(series(1), publisher, 0)
        restarted = bench.daemon(listen=daemon.listen)
        assert publisher.wait(30)
        publisher.send(series(3, start=10))
    restarted.stop()
    assert "stopped after 3 samples" in restarted.log


def test_a_replay_fails_if_the_daemon_dies(bench):
    daemon = bench.daemon()

    def recording():
        yield from series(1500)
        daemon.stop(signal.SIGKILL)
        wait_for(lambda: not publisher.wait(0))
        yield from series(10, start=1500)

    with Publisher(daemon.listen) as publisher, pytest.raises(MonitorError, match="went away"):
        publish_paced(recording(), publisher, 0)


def test_a_plain_subscriber_may_stand_in_for_the_daemon(bench):
    listener = bench.socket(zmq.SUB, rcvtimeo=30_000)
    listener.subscribe(b"")
    listener.bind(endpoint := free_endpoint())

    def publish():
        with Publisher(endpoint) as publisher:
            publisher.send(series(1))

    thread = threading.Thread(target=publish)
    thread.start()
    assert listener.recv_json() == [{"t": 0, "channel": "G01", "sam": QUIET}]
    thread.join()


def test_pacing_follows_each_receivers_clock_and_skips_absurd_steps(monkeypatch):
    class Recorder:
        dropped, now, sent = 0, 0.0, ()

        def send(self, batch):
            self.sent += tuple((self.now, sample.t) for sample in batch)

        def sleep(self, seconds):
            self.now += seconds

        def monotonic(self):
            return self.now

        def wait(self, timeout=None):
            return True

        confirm = wait

    monkeypatch.setattr(publishing, "time", recorder := Recorder())
    times = [("a", 0), ("b", 500), ("a", 2), ("b", 502), ("a", 1e12), ("a", 4), ("a", 6)]
    recording = [Sample(t, "G01", receiver) for receiver, t in times]
    assert publish_paced(recording, recorder, speed=2) == 7
    assert recorder.sent == ((0, 0), (0, 500), (1, 2), (1, 502), (1, 1e12), (1, 4), (2, 6))
