"""The Python client and the sample consumers, against real daemons."""

import asyncio
import json
import signal
import subprocess
import sys
import time

import pytest
import zmq

from monitor.client.client import AsyncClient, Client
from monitor.errors import SettingError
from monitor.messages import VALID_FOR
from tests.harness import QUIET, THREAT, healthy, samples, wait_for
from tests.support import SAMPLES, free_endpoint


def connected(bench, *daemons, **options):
    client = bench.enter_context(Client([daemon.output for daemon in daemons], **options))
    wait_for(lambda: all(feed.alive for feed in client.feeds()))
    return client


def test_it_gives_verdicts_bounds_and_events_and_sees_the_daemon_die(bench):
    daemon = bench.daemon()
    client = connected(bench, daemon)
    bench.source(daemon).send(healthy("G01") + samples("G02", [THREAT] * 8, step=100.0))
    events = (event for event in client.events(30) if event.kind == "alarm")
    assert next(event for event in events if event.state == "alarm").channel == "G02"
    assert client.usable() == {"G01"}
    assert client.verdict("G02").statistic > client.verdict("G02").threshold
    assert client.bounds("G01").threshold == client.verdict("G01").threshold
    assert client.verdict("G99").state == client.verdict("G01", "other").state == "unmonitored"

    daemon.stop(signal.SIGKILL)
    lapse = next(events)
    assert (lapse.channel, lapse.state, lapse.run) == ("G01", "unmonitored", None)
    assert client.usable() == set()
    assert not client.feeds()[0].alive

    restarted = bench.daemon(output=daemon.output)
    bench.source(restarted).send(healthy("G03"))
    wait_for(lambda: client.usable() == {"G03"})
    client.close()
    assert client.usable() == set()


def test_an_ok_lapses_with_a_frozen_daemon_even_if_nobody_reads(bench):
    daemon = bench.daemon()
    client = connected(bench, daemon)

    async def read_late():
        async with AsyncClient(daemon.output) as blocked:
            events = blocked.events()
            await anext(events)
            bench.source(daemon).send(healthy("G01"))
            wait_for(lambda: client.usable() and blocked.usable())
            daemon.send(signal.SIGSTOP)
            time.sleep(VALID_FOR + 0.3)  # holds up the event loop
            assert client.usable() == blocked.usable() == set()
        late = [event async for event in events]
        assert blocked.missed > 0
        return late

    late = asyncio.run(read_late())
    assert [event.reason for event in late if event.kind == "alarm"] == ["warming_up", "stale"]
    assert "status" not in {event.kind for event in late}
    daemon.send(signal.SIGCONT)
    wait_for(lambda: client.usable() == {"G01"})


def test_two_daemons_feed_one_client_and_the_worse_verdict_wins(bench):
    north, south = bench.daemon(), bench.daemon()
    client = connected(bench, north, south)
    only_south = connected(bench, north, south, receiver="south")
    bench.source(north).send(healthy("G01", receiver="north") + healthy("G01") + healthy("G02"))
    bench.source(south).send(
        healthy("G01", receiver="south") + healthy("G01") + samples("G02", [THREAT] * 8, step=100.0)
    )
    wait_for(lambda: client.usable("north") and client.verdict("G02").state == "alarm")
    wait_for(lambda: client.usable("south") == client.usable() == only_south.usable() == {"G01"})
    assert {verdict.receiver for verdict in only_south.verdicts()} == {"south"}

    south.stop(signal.SIGKILL)
    wait_for(lambda: [feed.alive for feed in client.feeds()] == [True, False])
    assert client.usable("north") == {"G01"}
    assert client.usable("south") == client.usable() == set()


def test_a_delayed_status_is_dated_by_the_daemon_and_strange_messages_are_skipped(bench):
    feed = bench.socket(zmq.XPUB)
    feed.bind(endpoint := free_endpoint())

    def send_status(receiver, uptime):
        channels = {"G01": {"t": 0, "metric": "sam", "state": "ok"}}
        event = {"class": "status", "v": 1, "run": "a", "seq": 1, "uptime": uptime, "new": 1}
        feed.send(b"status/", zmq.SNDMORE)
        feed.send_json(event | {"receiver": receiver, "channels": channels, "valid_for": 20})

    def heard(client):
        for strange in (b"\xff", json.dumps({"class": "future", "v": 1}).encode()):
            feed.send_multipart([b"status/", strange])
        send_status("prompt", uptime=100)
        send_status("delayed", uptime=70)
        return client.verdicts("delayed")

    with Client(endpoint) as client:
        wait_for(lambda: heard(client))
        wait_for(lambda: heard(client) and client.usable("prompt"))
        assert not client.usable("delayed")


def test_a_bad_endpoint_is_named():
    with pytest.raises(SettingError, match="localhost:5556"):
        Client("localhost:5556")


def test_the_client_imports_no_numerical_library():
    code = "import sys, monitor.client.client; sys.exit(bool({'scipy', 'numpy'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.fixture(params=["python", "c"])
def consumer(request):
    if request.param == "python":
        return [sys.executable, SAMPLES / "consumer.py"]
    return request.getfixturevalue("c_consumer")


def test_a_sample_consumer_excludes_satellites_and_trusts_no_backlog(bench, consumer):
    daemon = bench.daemon()
    process = bench.process(*consumer, daemon.output)
    decoy = 'x":{"state":"ok"},"G09'
    ticker = bench.ticker(daemon, {"G01": QUIET, "G02": QUIET, decoy: THREAT})
    process.wait_for_log("use: G01 G02\n")
    ticker.values["G02"] = THREAT
    process.wait_for_log("use: G01 G02\nuse: G01\n")

    # Statuses that say ok pile up for the stopped consumer, and then the daemon hangs.
    process.send(signal.SIGSTOP)
    subscriber = bench.subscriber(daemon)
    subscriber.until("status")
    subscriber.until("bounds")  # by now the status has left for the consumer too
    daemon.send(signal.SIGSTOP)
    time.sleep(VALID_FOR + 0.3)
    before = len(process.log.splitlines())
    process.send(signal.SIGCONT)
    wait_for(lambda: len(process.log.splitlines()) >= before + 3)
    assert set(process.log.splitlines()[before:]) == {"use:"}
    assert "G09" not in process.log


def test_the_python_consumer_follows_every_receiver_unless_one_is_named(bench):
    daemon = bench.daemon()
    bench.source(daemon).send(healthy("G01-1C", receiver="simulated"))
    command = sys.executable, SAMPLES / "consumer.py", daemon.output
    bench.process(*command).wait_for_log("use: simulated/G01\n")
    bench.process(*command, "simulated").wait_for_log("use: G01\n")
