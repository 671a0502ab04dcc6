"""An alarm that stands when its receiver changes hands."""

import random
import signal

from monitor import Engine, Publisher, Sample, read_alarms
from tests.harness import THREAT, healthy, samples, wait_for
from tests.worker.support import Cluster, ready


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


def test_a_faint_threat_raises_its_alarm_though_it_straddles_a_change_of_worker(bench, tmp_path):
    sent, first = faint_threat(8)
    cluster = Cluster(bench, tmp_path)
    peer, worker = cluster.peer(), ready(cluster.worker(model=[], partitions=1))
    publisher = bench.enter_context(Publisher(cluster.endpoint))
    publisher.send(sent[:first])
    peer.until("heartbeat", accepted=first)
    worker.stop()
    assert peer.request("$JS.API.STREAM.PURGE.SAM_SAMPLES_0")["success"]

    peer.messages.clear()
    ready(cluster.worker(model=[], partitions=1))
    publisher.send(sent[first:])
    peer.until("heartbeat", accepted=len(sent) - first)
    assert [event["t"] for event in peer.events("alarm", state="alarm")] == [sent[first].t]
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
