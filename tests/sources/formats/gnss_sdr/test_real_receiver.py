"""Simulated IQ into the real GNSS-SDR, and its dumps into the monitor."""

import errno
import json
import os
import shutil
import subprocess
import time
from contextlib import ExitStack

import numpy as np
import pytest
import zmq

from tests.sources.formats.gnss_sdr.simulated_sky import (
    Satellite,
    iq_blocks,
    record,
    start_receiver,
    write_conf,
)
from tests.support import COMMAND, free_endpoint, run_command

ECHO_START = 16
# A given model spares the 40 s of signal that learning would take. The ratio is about 0.55.
MODEL = ["--mu0", "0.55", "--var0", "1e-4", "--mu1", "0.63", "--var1", "4e-4"]
PIPED_IQ = {
    "SignalSource.implementation": "Fifo_Signal_Source",
    "SignalSource.sample_type": "gr_complex",
    "SignalSource.item_type": "gr_complex",
    "DataTypeAdapter.implementation": "Pass_Through",
}


def wait_for(condition, what):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def open_once_read(fifo):
    """A plain open would hang for ever if the receiver had failed to start."""
    try:
        descriptor = os.open(fifo, os.O_WRONLY | os.O_NONBLOCK)
    except OSError as error:
        if error.errno != errno.ENXIO:
            raise
        return None
    os.set_blocking(descriptor, True)
    return os.fdopen(descriptor, "wb")


@pytest.mark.skipif(not shutil.which("gnss-sdr"), reason="gnss-sdr is not installed")
@pytest.mark.slow
def test_an_echo_in_the_iq_raises_an_alarm_on_the_feed(tmp_path):
    sky = [Satellite(3, doppler=900, echo=(ECHO_START, 999))]
    conf = write_conf(tmp_path, sky, PIPED_IQ)
    os.mkfifo(tmp_path / "iq.bin")
    listen, output, log = free_endpoint(), free_endpoint(), tmp_path / "attach.log"
    events = []

    with ExitStack() as stack:

        def keep(process):
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        def heard(**wanted):
            while feed.poll(0):
                events.append(json.loads(feed.recv_multipart()[1]))
            return [event for event in events if wanted.items() <= event.items()]

        keep(subprocess.Popen([*COMMAND, "run", "--listen", listen, "--output", output, *MODEL]))
        feed = stack.enter_context(stack.enter_context(zmq.Context()).socket(zmq.SUB))
        feed.linger = 0
        feed.subscribe(b"")
        feed.connect(output)
        wait_for(heard, "the daemon")
        with log.open("w") as file:
            keep(subprocess.Popen([*COMMAND, "attach", conf, "--publish", listen], stderr=file))
        wait_for(lambda: "waiting for new GNSS-SDR records" in log.read_text(), "attach")

        receiver = keep(start_receiver(conf))
        pipe = stack.enter_context(wait_for(lambda: open_once_read(tmp_path / "iq.bin"), "IQ"))
        for block in iq_blocks(sky, seconds=ECHO_START + 12):
            pipe.write(block.astype(np.float32))
            if heard(state="alarm"):
                break
        [alarm] = wait_for(lambda: heard(state="alarm"), "the alarm")
        assert receiver.poll() is None

    assert (alarm["channel"], alarm["metric"]) == ("G03-1C", "ratio")
    assert ECHO_START < alarm["t"] <= ECHO_START + 6
    changes = [event["state"] for event in events if event["class"] == "alarm"]
    assert changes[-2:] == ["ok", "alarm"]
    assert "WARNING" not in log.read_text()


@pytest.mark.skipif(not shutil.which("gnss-sdr"), reason="gnss-sdr is not installed")
@pytest.mark.slow
def test_a_spoofer_that_pulls_the_peaks_is_diagnosed_and_an_echo_is_not(tmp_path):
    echo, spoofer = (56, 62), 78
    sky = [
        Satellite(prn, 830 * prn - 2900, 40 + prn, echo if prn == 3 else (0, 0), spoofer)
        for prn in range(1, 6)
    ]
    done = run_command("replay", record(tmp_path, sky, spoofer + 22), "--json")
    events = [json.loads(line) for line in done.stdout.splitlines()]

    echoes = [each for each in events if each.get("state") == "alarm" and each["t"] < spoofer]
    assert [each["channel"] for each in echoes] == ["G03-1C"]
    [found] = [each for each in events if each["class"] == "receiver"]
    assert (found["diagnosis"], found["evidence"]) == ("spoofing", ["bent_peaks"])
    assert spoofer < found["t"] < spoofer + 20
