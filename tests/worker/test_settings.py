"""What needs no server: endpoints, settings, the server's clock and the client's trust in runs."""

import subprocess
import sys

import pytest

from monitor import Client, Publisher, SettingError, load_config
from monitor.client.runs import Runs
from monitor.messages import StatusEvent
from monitor.wire.nats.subjects import Greeting, Run
from tests.support import ROOT, free_endpoint, run_command

HERE = "nats://user:hunter2@127.0.0.1:1"
"""Never connected to."""


@pytest.mark.parametrize(
    "flags",
    [{"listen": HERE}, {"output": HERE}, {"input": [HERE]}, {"listen": HERE, "output": HERE}],
)
def test_any_one_endpoint_makes_a_worker(flags):
    config = load_config(daemon_flags=flags)
    assert (config.daemon.is_worker, config.daemon.output) == (True, HERE)
    stored = config.model_dump_json()
    assert "hunter2" not in stored
    assert config.model_validate_json(stored).daemon.is_worker


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ({"listen": HERE, "output": "tcp://127.0.0.1:5556"}, "as listen alone"),
        ({"input": [HERE, "nats://b:1"]}, "commas between the servers"),
        ({"listen": HERE, "state": "models.json"}, "leave state out"),
        ({"listen": HERE, "secret_key": "a"}, "CURVE keys are for ZeroMQ"),
        ({"partitions": 4}, "no effect without nats://"),
        ({"input": HERE}, "valid tuple"),
        ({"listen": "nats://user:hunter2@host"}, "HOST:PORT"),
        ({"listen": "nats://user:hunter2,hunter2?hunter2@host:1"}, "%2C"),
        ({"listen": "nat://user:hunter2@host:1"}, "nats://HOST:PORT"),
        ({"listen": "user:hunter2@host:1"}, "nats://HOST:PORT"),
        ({"listen": "tcp://user:hunter2@host:1"}, "HOST:PORT"),
        ({"listen": "nats://host:1?password=hunter2"}, "NAME=FILE"),
    ],
)
def test_what_cannot_work_says_so_and_shows_no_secret(flags, advice):
    with pytest.raises(SettingError, match=advice) as raised:
        load_config(daemon_flags=flags)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize("kind", [Client, Publisher])
def test_curve_keys_are_not_ignored(kind, keys):
    with pytest.raises(SettingError, match="CURVE keys are for ZeroMQ"):
        kind(HERE, keys=keys.source)


def test_check_reads_a_worker_s_files(tmp_path):
    pytest.importorskip("nats")
    config = ROOT / "deploy/worker.toml"
    assert "worker   at tls://nats-1.example:4222," in run_command("check", config).stdout
    flags = "--listen", f"{HERE}?ca={config}"
    assert "not a certificate" in run_command("check", config, *flags, status=2).stderr


def test_zeromq_needs_no_extra_and_nats_names_its_own():
    code = f"""
import sys
sys.modules["nats"] = None
import monitor, monitor.cli.run, monitor.daemon.daemon, monitor.daemon.settings
for kind in (monitor.Client, monitor.Publisher):
    kind("{free_endpoint()}").close()
for call in (monitor.Client, monitor.Publisher, monitor.read_alarms):
    try:
        call("{HERE}")
    except monitor.MonitorError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.count("-m pip install nats-py nkeys") == 3


@pytest.mark.parametrize("step", [-3600.0, -1.0, 0.0, 1.0, 3600.0])
def test_a_step_of_the_server_s_clock_hides_no_backlog(step):
    pytest.importorskip("nats")
    from monitor.worker.reader import BACKLOG_AFTER, ServerClock

    server = ServerClock(sent=0.0, stamp=1000.0)
    server.read_mark(sent=0.0, stamp=1000.0, arrived=0.01)
    assert server.stored_at(1000.3 + step, arrived=0.31) <= 0.3 + 1e-9
    assert server.is_backlog(BACKLOG_AFTER + 0.1)
    server.read_mark(sent=0.5, stamp=1000.5 + step, arrived=0.51)
    assert server.stored_at(1000.7 + step, arrived=9.0) == pytest.approx(0.7, abs=0.01)


def test_a_run_is_believed_only_once_it_answers_and_never_after_its_successor():
    def status(run, uptime):
        return StatusEvent(run=run, uptime=uptime, receiver="r", channels={}, valid_for=2.5)

    def greet(run, uptime, asked):
        greeting = Greeting(partitions=1, runs=[Run(run=run, partition=0, uptime=uptime)])
        return runs.greet(greeting, asked, asked + 0.1)

    runs = Runs()
    assert runs.date(status("old", 40.0), 1, now=100.0) == []
    [(_, _, born)] = greet("old", 50.0, asked=100.0)
    assert born == pytest.approx(90.0)
    assert runs.date(status("old", 50.0), 1, now=100.2) == []  # a number that was seen
    greet("new", 1.0, asked=110.0)
    greet("old", 60.0, asked=110.0)
    assert runs.date(status("old", 60.0), 2, now=110.2) == []
    assert runs.date(status("new", 1.0), 1, now=110.2)
