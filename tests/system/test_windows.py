"""The commands on their Windows paths, as far as Linux can stand in for it."""

import os
import signal
import subprocess
import sys

from tests.harness import ANY_PORT, PATIENCE
from tests.sources.formats.nmea_ubx.streams import epoch
from tests.sources.live.test_following import append, plug_in
from tests.support import ROOT

SIGBREAK = signal.SIGUSR2


def start(bench, *arguments, **options):
    command = sys.executable, "-m", "tests.system.as_on_windows"
    return bench.process(*command, *arguments, cwd=ROOT, **options)


def run(bench, *flags):
    return start(bench, "run", "--listen", ANY_PORT, "--output", ANY_PORT, *flags)


def test_the_daemon_takes_each_kind_of_source_and_guards_its_files(bench, tmp_path):
    journal, state, growing = (tmp_path / name for name in ("journal", "state", "growing"))
    daemon = run(bench, "--journal", journal, "--state", state)
    places = daemon.wait_for_log(r"publishing on (\S+), listening on (\S+)\n")
    daemon.output, daemon.listen = places.groups()
    rivals = [run(bench, "--journal", journal), run(bench, "--state", state)]

    def attach(source, name, **options):
        flags = "--receiver", name, "--publish", daemon.listen
        return start(bench, "attach", source, *flags, **options)

    growing.write_bytes(epoch(0) + epoch(1))
    port = bench.enter_context(os.fdopen(plug_in(tmp_path / "port"), "wb", buffering=0))
    piped = attach("-", "pipe", stdin=subprocess.PIPE, bufsize=0)
    pipe = bench.enter_context(piped.popen.stdin)
    others = [attach(growing, "file"), attach(tmp_path / "port", "port")]

    feed, heard = bench.subscriber(daemon, "alarm/"), set()
    for t in range(2, 10 * PATIENCE):
        append(growing, epoch(t))
        port.write(epoch(t))
        pipe.write(epoch(t))
        while event := feed.read(0.1):
            heard.add(event["receiver"])
        if len(heard) == 3:
            break
    assert heard == {"pipe", "file", "port"}
    for rival in rivals:
        rival.wait_for_log("Error: .* another daemon")
    pipe.close()
    piped.wait_for_log(r"sent \d+ samples")
    assert [process.stop(SIGBREAK) for process in (*others, daemon)] == [0, 0, 0]
    assert state.exists()
    assert "ERROR" not in daemon.log


def test_ipc_is_refused_with_advice(bench, tmp_path):
    run(bench, "--output", f"ipc://{tmp_path}/feed").wait_for_log("on Windows, use tcp://")
