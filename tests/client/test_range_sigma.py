"""range_sigma on its way from a real daemon to the client and the sample programs."""

import re
import signal
import sys
from dataclasses import asdict

import numpy as np
import pytest

from monitor import Client, Engine, Sample
from tests.harness import wait_for
from tests.sources.formats.rinex.simulated import ANTENNA, NOON, read, reflection
from tests.support import SAMPLES


@pytest.fixture
def street(tmp_path):
    """Up to the middle of G07's reflection. The buffering keeps the verdicts for a minute."""
    samples = [sample for sample in read(tmp_path, reflection()) if sample.t <= NOON + 130]
    samples += [Sample(NOON + 130, "G01-1C", cn0=44.0), Sample(NOON + 130, "G02", sam=0.1)]
    for sample in samples:
        sample.buffering = 60.0
    return samples


def send(source, samples):
    source.send([{k: v for k, v in asdict(each).items() if v is not None} for each in samples])


def test_it_arrives_in_every_state_and_lapses_with_a_frozen_daemon(bench, street, c_consumer):
    points = []
    Engine(trace=points.append).update_many(street)
    expected = {point.channel: (point.state, point.range_sigma) for point in points}
    sigmas = {channel: sigma for channel, (_, sigma) in expected.items() if sigma}
    assert {expected[channel][0] for channel in sigmas} == {"ok", "alarm", "unmonitored"}
    assert expected.keys() - sigmas.keys() == {"G02"}

    daemon = bench.daemon(model=[])
    client = bench.enter_context(Client(daemon.output))
    consumer = bench.process(*c_consumer, daemon.output)
    send(bench.source(daemon), street)

    def printed():
        latest = consumer.log.rpartition("use:")[2]
        return {channel: float(sigma) for channel, sigma in re.findall(r"(\S+)=(\S+)", latest)}

    wait_for(lambda: {v.channel: (v.state, v.range_sigma) for v in client.verdicts()} == expected)
    wait_for(lambda: printed() == sigmas)

    daemon.send(signal.SIGSTOP)
    wait_for(lambda: not client.usable())
    assert [verdict.range_sigma for verdict in client.verdicts()] == [None] * len(expected)
    wait_for(lambda: consumer.log.endswith("use:\nuse:\n"))


def test_it_lapses_when_its_signal_falls_silent(bench, c_consumer):
    daemon = bench.daemon(model=[])
    client = bench.enter_context(Client(daemon.output))
    consumer = bench.process(*c_consumer, daemon.output)
    wait_for(lambda: client.feeds()[0].alive)
    lasting = [Sample(t, "G01-1C", cn0=45.0, buffering=60.0) for t in range(8)]
    send(bench.source(daemon), [*lasting, *(Sample(t, "G07-1C", cn0=45.0) for t in range(8))])
    consumer.wait_for_log(r"G07-1C=")
    wait_for(lambda: client.verdict("G01-1C").range_sigma)
    wait_for(lambda: client.verdict("G07-1C").reason == "stale")
    assert client.verdict("G07-1C").range_sigma is None
    consumer.wait_for_log(r"G07-1C=.*\n(?s:.*)range_sigma: G01-1C=\S+\n")


def test_the_sample_position_withstands_a_reflection(bench, street):
    daemon = bench.daemon(model=[])
    program = SAMPLES / "position.py", SAMPLES / "reflection.ranges"
    process = bench.process(sys.executable, *program, daemon.output)
    process.wait_for_log("no position\n")
    send(bench.source(daemon), street)
    found = process.wait_for_log(rf"t {NOON + 130:.0f} weighted (.*) unweighted (.*)\n")
    weighted, plain = (np.array(each.split(), float) - ANTENNA for each in found.groups())
    assert np.linalg.norm(weighted) < 1 < 10 < np.linalg.norm(plain)
    daemon.stop()
    wait_for(lambda: process.log.endswith("no position\n"))
