"""`run` and `check`, as processes."""

import json
import re
import signal
import socket
from urllib.request import ProxyHandler, build_opener

import pytest
import zmq

from tests.harness import QUIET, THREAT, Source, healthy, samples, verdicts, wait_for
from tests.support import PAPER_FLAGS, ROOT, free_endpoint, free_port, run_command


def test_a_replayed_log_gives_the_same_alarms_as_offline(bench, tmp_path):
    log = tmp_path / "log.csv"
    run_command("simulate", "--output", log)
    config = tmp_path / "config.toml"
    config.write_text("buffering = 60.0\n")  # so that the end of the log is not yet silence
    offline = run_command("replay", log, "--json", "--config", config, *PAPER_FLAGS)
    expected = verdicts(map(json.loads, offline.stdout.splitlines()))
    assert {"ok", "alarm"} <= {event["state"] for event in expected}

    daemon = bench.daemon("--config", config)
    subscriber = bench.subscriber(daemon, rcvhwm=0)
    subscriber.until("heartbeat")
    run_command("replay", log, "--publish", daemon.listen, "--speed", 0)
    subscriber.until("heartbeat", disconnects=1, rejected={})
    assert verdicts(subscriber.events) == expected


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_it_cleanly_and_subscribers_are_told(bench, number):
    daemon = bench.daemon()
    source, subscriber = bench.pair(daemon)
    source.send(healthy("G01"))
    subscriber.until("alarm", state="ok")
    assert daemon.stop(number) == 0
    subscriber.until("alarm", channel="G01", state="unmonitored", reason="stale")
    subscriber.until("status", receiver="default", channels={})


def test_plain_publishers_may_bind_or_connect(bench):
    endpoints = [free_endpoint(), free_endpoint()]
    daemon = bench.daemon("--input", endpoints[0], "--input", endpoints[1])
    subscriber = bench.subscriber(daemon)
    publishers = [bench.socket(zmq.PUB) for _ in range(3)]
    publishers[0].bind(endpoints[0])
    publishers[1].bind(endpoints[1])
    publishers[2].connect(daemon.listen)

    def all_heard():
        for number, publisher in enumerate(publishers):
            publisher.send_multipart([b"topic", json.dumps(healthy(f"G{number}")).encode()])
        status = subscriber.read(0.1) or {}
        return status.get("class") == "status" and len(status["channels"]) == 3

    wait_for(all_heard)


def test_with_an_input_alone_it_binds_no_listener(bench):
    source = Source(bench.socket(zmq.XPUB))
    source.socket.bind(endpoint := free_endpoint())
    daemon = bench.daemon("--input", endpoint, listen=None)
    source.await_daemon()
    assert daemon.listen is None


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        endpoint = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        done = run_command("run", "--listen", endpoint, "--output", free_endpoint(), status=1)
    assert f"cannot bind {endpoint}: Address already in use" in done.stderr


def test_sighup_reloads_and_a_bad_file_leaves_the_old_settings(bench, tmp_path):
    config = tmp_path / "config.toml"
    config.write_text("pfa = 1e-3\n")
    daemon = bench.daemon("--config", config)
    subscriber = bench.subscriber(daemon)
    bench.ticker(daemon, {"G01": QUIET})
    before = subscriber.until("bounds")["threshold"]

    config.write_text("pfa = 1e-4\n[daemon]\njournal = 'elsewhere'\n")
    daemon.send(signal.SIGHUP)
    after = subscriber.until("bounds", lambda event: event["threshold"] > before)["threshold"]
    daemon.wait_for_log("daemon.journal takes a restart")

    config.write_text("pfa = 7\n")
    daemon.send(signal.SIGHUP)
    daemon.wait_for_log("reload refused.*pfa")
    assert bench.subscriber(daemon, "bounds/").until("bounds")["threshold"] == after


def test_systemd_hears_of_start_life_and_stop(bench, tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"sam-monitor-test-{free_port()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(30)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
        monkeypatch.setenv("WATCHDOG_USEC", "400000")
        monkeypatch.delenv("WATCHDOG_PID", raising=False)
        daemon = bench.daemon()
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        daemon.send(signal.SIGTERM)
        wait_for(lambda: systemd.recv(99) == b"STOPPING=1")


def test_metrics_count_and_cover_every_alert_rule(bench):
    pytest.importorskip("prometheus_client")
    address = f"127.0.0.1:{free_port()}"
    source, subscriber = bench.pair(bench.daemon("--metrics", address))
    source.send([*healthy("G01"), *samples("G02", [THREAT] * 8, step=100.0), "garbage"])
    subscriber.until("heartbeat", accepted=16)
    subscriber.until("heartbeat")
    with build_opener(ProxyHandler({})).open(f"http://{address}/metrics") as response:
        lines = response.read().decode().splitlines()
    assert {
        "sam_monitor_samples_accepted_total 16.0",
        "sam_monitor_alarms_total 1.0",
        'sam_monitor_rejected_total{cause="invalid_sample"} 1.0',
        'sam_monitor_channels{state="ok"} 1.0',
        'sam_monitor_channels{state="alarm"} 1.0',
    } <= set(lines)
    used = set(re.findall(r"sam_monitor_\w+", (ROOT / "deploy/alerts.yml").read_text()))
    used.remove("sam_monitor_partitions")  # a worker alone has it, and tests/worker looks for it
    used.remove("sam_monitor_receiver_trouble")  # and test_restart.py for this
    assert used <= {re.match(r"\w*", line)[0] for line in lines}


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("[daemon]\nouptut = 'x'", "daemon.ouptut: unknown key"),
        ("[daemon]\noutput = 'tcp://0.0.0.0:5556'", "allow_insecure"),
        (
            "[daemon]\nsecret_key = 'no.key_secret'\nsource_keys = ['a']\nsubscriber_keys = ['a']",
            "no.key_secret: No such file",
        ),
    ],
)
def test_check_names_the_fault(tmp_path, text, fault):
    (config := tmp_path / "config.toml").write_text(text)
    assert fault in run_command("check", config, status=2).stderr


def test_check_warns_of_a_model_that_can_never_be_ok(tmp_path):
    (config := tmp_path / "config.toml").write_text("mu0 = 0\nvar0 = 1\nmu1 = 0.1\nvar1 = 1")
    done = run_command("check", "--config", config)
    assert "no channel will be ok" in done.stderr
    assert "tcp://127.0.0.1:5555" in done.stdout
