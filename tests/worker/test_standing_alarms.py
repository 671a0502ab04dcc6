"""An alarm that stands when its receiver changes hands."""

import random
import signal

import pytest

from monitor import Config, Engine, Publisher, Sample, read_alarms
from tests.harness import THREAT, healthy, samples, wait_for
from tests.worker.support import SLOW, Cluster, ready


def faint_threat(seed):
    """Simulated samples with a lasting shift of 3 sigma, and the place of its first alarm."""
    gauss = random.Random(seed).gauss
    values = [gauss(0.1, 0.02) + 0.06 * (n >= 300) for n in range(380)]
    sent = [Sample(30.0 * n, "G01", sam=value, buffering=60.0) for n, value in enumerate(values)]
    states = states_of(Engine(), sent)
    first = states.index("alarm")
    assert set(states[first:]) == {"alarm"}
    return sent, first


def states_of(engine, sent):
    return [(engine.update(each), engine.status(1))[1][0].channels["G01"].state for each in sent]


def restarted(sent):
    engine = Engine()
    engine.update_many(sent)
    return Engine(Config().knowing(list(engine.export())))


def test_a_faint_threat_is_not_cleared_by_a_restart():
    sent, first = faint_threat(2)
    assert "ok" not in states_of(restarted(sent[: first + 1]), sent[first + 1 :])


@pytest.mark.slow
def test_an_alarm_that_the_samples_do_not_show_again_still_stands(bench, tmp_path):
    sent, first = faint_threat(8)
    assert "ok" in states_of(restarted(sent[:first]), sent[first:])
    cluster = Cluster(bench, tmp_path)
    peer, worker = cluster.peer(), ready(cluster.worker(model=[], partitions=1))
    publisher = bench.enter_context(Publisher(cluster.endpoint))
    publisher.send(sent[:first])
    peer.until("heartbeat", accepted=first)
    worker.stop()

    def saves():
        return peer.request("$JS.API.STREAM.INFO.KV_SAM_MODELS")["state"]["last_seq"]

    # After one more save, the older of the two is that from just before the alarm.
    worker, before = ready(cluster.worker(model=[], partitions=1)), saves()
    publisher.send([sent[first]])
    peer.until("alarm", state="alarm")
    wait_for(lambda: saves() > before, SLOW)
    worker.stop()

    peer.messages.clear()
    ready(cluster.worker(model=[], partitions=1))
    publisher.send(sent[first + 1 :])
    peer.until("heartbeat", accepted=len(sent) - first)
    assert peer.events("alarm", state="alarm")
    assert not peer.events(state="ok")


def test_the_next_worker_s_backlog_does_not_end_an_alarm_in_the_history(bench, tmp_path):
    cluster = Cluster(bench, tmp_path)
    peer, worker = cluster.peer(), ready(cluster.worker(partitions=1))
    threat = samples("G01", [THREAT], start=8, step=100.0, buffering=60.0)
    with Publisher(cluster.endpoint) as publisher:
        publisher.send([Sample(**sample) for sample in [*healthy("G01"), *threat]])

    def history():
        return [each.event.state for each in read_alarms(cluster.endpoint)]

    before = wait_for(lambda: "alarm" in (states := history()) and states)
    worker.stop(signal.SIGKILL)
    peer.messages.clear()
    worker = ready(cluster.worker(partitions=1))
    peer.until("alarm", state="alarm")
    worker.stop()
    assert history() == before
