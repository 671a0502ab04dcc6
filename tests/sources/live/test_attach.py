"""`attach` as a process, feeding a real daemon."""

import itertools
import os
import signal
import socket
import subprocess
from unittest.mock import Mock

import pytest

from monitor.client.attachment import forward
from monitor.samples import Sample
from monitor.sources.tally import Tally
from tests.harness import PATIENCE, Bench
from tests.sources.formats.nmea_ubx.streams import NOON, epoch
from tests.sources.live.test_following import plug_in
from tests.support import COMMAND, SAMPLES, free_endpoint, run_command

DROP = (SAMPLES / "cn0-drop.nmea").read_bytes()
DROP_SAMPLES = 1080


@pytest.fixture
def bench():
    with Bench() as bench:
        yield bench


def accepted(feed, count):
    return feed.until("heartbeat", lambda beat: beat["accepted"] >= count)["accepted"]


def test_a_serial_receiver_raises_an_alarm_on_the_feed(bench, tmp_path):
    daemon = bench.daemon(model=[])
    feed = bench.subscriber(daemon)
    feed.until("heartbeat")
    systemd = bench.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(str(tmp_path / "notify"))
    systemd.settimeout(PATIENCE)
    environment = os.environ | {"NOTIFY_SOCKET": systemd.getsockname(), "WATCHDOG_USEC": "4000000"}
    port = bench.enter_context(os.fdopen(plug_in(tmp_path / "gnss0"), "wb"))
    flags = "--receiver", "roof", "--baud", 115200, "--publish", daemon.listen
    attach = bench.process(*COMMAND, "attach", tmp_path / "gnss0", *flags, env=environment)
    attach.wait_for_log("reading")
    assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]

    port.write(DROP)
    port.flush()
    alarm = feed.until("alarm", state="alarm")
    assert (alarm["receiver"], alarm["channel"]) == ("roof", "G07-1C")
    assert 120 <= alarm["t"] - NOON < 126
    assert accepted(feed, DROP_SAMPLES) == DROP_SAMPLES
    assert attach.stop(signal.SIGINT) == 0


def test_standard_input_is_delivered_to_its_end(bench):
    daemon = bench.daemon(model=[])
    feed = bench.subscriber(daemon)
    for name in ("cn0-drop.nmea", "multipath.csv"):
        with (SAMPLES / name).open() as file:
            piped = bench.process(*COMMAND, "attach", "-", "--publish", daemon.listen, stdin=file)
        assert piped.popen.wait(PATIENCE) == 0
    rows = len((SAMPLES / "multipath.csv").read_text().splitlines()) - 1
    assert accepted(feed, DROP_SAMPLES + rows) == DROP_SAMPLES + rows


def test_a_restarted_daemon_gets_new_samples_and_no_backlog(bench):
    daemon = bench.daemon(model=[])
    command = *COMMAND, "attach", "-", "--publish", daemon.listen
    attach = bench.process(*command, stdin=subprocess.PIPE, bufsize=0)
    bench.callback(attach.popen.stdin.close)
    seconds = itertools.count()

    def send_until(condition):
        while not condition():
            t = next(seconds)
            assert t < 20 * PATIENCE
            attach.popen.stdin.write(epoch(t))
            feed.read(0.1)
        return t

    feed = bench.subscriber(daemon)
    feed.until("heartbeat")
    send_until(lambda: feed.seen("alarm"))
    daemon.stop(signal.SIGKILL)
    last_old = send_until(lambda: "samples dropped" in attach.log)

    feed = bench.subscriber(bench.daemon(listen=daemon.listen, model=[]))
    assert accepted(feed, 0) == 0
    send_until(lambda: feed.seen("alarm"))
    assert feed.seen("alarm")[0]["t"] - NOON > last_old
    assert attach.stop() == 0


def test_what_queued_up_while_attach_was_held_up_is_not_sent():
    publisher, tally = Mock(dropped=0), Tally()
    turns = [0, 0.5, 60, 60.1, 61.5]
    batches = [[Sample(t, "G07-1C", cn0=44)] for t in range(len(turns))]
    assert forward(batches, publisher, tally, now=iter(turns).__next__) == 3
    assert [call.args[0][0].t for call in publisher.send.call_args_list] == [0, 1, 4]
    assert [skipped.count for skipped in tally.skipped.values()] == [2]


def test_input_that_ends_with_no_daemon_is_a_failure():
    done = run_command("attach", "-", "--publish", free_endpoint(), input=DROP.decode(), status=1)
    assert "1080" in done.stderr.splitlines()[-1]


def test_a_missing_source_is_named(tmp_path):
    done = run_command("attach", tmp_path / "absent", "--publish", free_endpoint(), status=2)
    assert "absent: no such file" in done.stderr
