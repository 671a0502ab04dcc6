"""Workers on one real server."""

import json
import os
import random
import signal
import time
import urllib.request

import pytest

from monitor import Client, Publisher, Sample, read_alarms
from tests.harness import QUIET, THREAT, Bench, healthy, samples, verdicts, wait_for
from tests.support import SAMPLES, free_port, run_command
from tests.worker.support import SLOW, Cluster, Stations, held, ready


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """Two workers that race to set up a plain server. Each test has receivers of its own."""
    with Bench() as bench:
        cluster = Cluster(bench, tmp_path_factory.mktemp("nats"), settings="max_payload: 65536")
        workers = [cluster.worker(partitions=4) for _ in range(2)]
        wait_for(lambda: [len(held(ready(worker))) for worker in workers] == [2, 2], SLOW)
        peer = cluster.peer("sam.events.heartbeat")
        wait_for(lambda: len({beat["run"] for beat in peer.events()}) >= 4)
        yield cluster


def test_the_verdicts_are_those_of_one_daemon(network, bench):
    values = [QUIET] * 10 + [THREAT] * 3 + [QUIET] * 12 + [THREAT] * 2
    names = [f"same-{number}" for number in range(8)]
    sent = [
        Sample(**sample, buffering=60.0)
        for number, name in enumerate(names)
        for sample in samples("G01", values[number:], step=100.0, receiver=name)
    ]
    daemon, peer = bench.daemon(), network.peer()
    _, subscriber = bench.pair(daemon)
    for endpoint in (daemon.listen, network.endpoint):
        with Publisher(endpoint) as publisher:
            publisher.send(sent)
    subscriber.until("heartbeat", accepted=len(sent))
    for name in names:
        expected = [each for each in verdicts(subscriber.events) if each["receiver"] == name]
        assert [each["state"] for each in expected].count("alarm") == 2
        wait_for(lambda: verdicts(peer.events(receiver=name)) == expected)  # noqa: B023
        kept = wait_for(lambda: list(read_alarms(network.endpoint, receiver=name))[3:])  # noqa: B023
        assert kept[0].event.t == expected[3]["t"]


def test_any_name_is_one_token(network):
    names = ["a.b", "a", "*", ">", "roof 2", "Zürich/北", "%2E", "heartbeat"]
    peer = network.peer("sam.events.a%2Eb.alarm.%3E")
    with Client(network.endpoint) as everything, Client(network.endpoint, receiver="*") as one:
        with Publisher(network.endpoint) as publisher:
            publisher.send([Sample(**s) for name in names for s in healthy(">", receiver=name)])
        wait_for(lambda: all(everything.usable(name) == {">"} for name in names))
        wait_for(lambda: one.bounds(">") and one.usable())
        assert [verdict.receiver for verdict in one.verdicts()] == ["*"]
    assert {event["receiver"] for event in peer.events()} == {"a.b"}


def test_bad_input_is_refused_and_counted(network):
    peer = network.peer()
    stray = healthy("G01", receiver="stray")
    peer.publish("sam.samples.0.stray", stray)
    peer.send([*healthy("G01", receiver="host"), *stray[:1]])
    peer.publish("sam.samples.1.x", b"{")
    with Publisher(network.endpoint) as publisher:
        publisher.send([Sample(0.0, "G01", "x" * 5000, sam=QUIET)])
    wanted = {"wrong_subject": 9, "not_json": 1, "name_too_long": 1}
    wait_for(lambda: peer.rejected().items() >= wanted.items())
    peer.until("alarm", receiver="host", state="ok")
    assert not peer.events(receiver="stray")


def test_messages_are_cut_to_the_server_s_limit_and_a_status_beyond_it_is_counted(network):
    peer = network.peer("sam.events.heartbeat")
    with Publisher(network.endpoint) as publisher:
        publisher.send([Sample(0.0, f"{n:0120}", "wide", sam=QUIET) for n in range(600)])
        assert publisher.confirm()
    wait_for(lambda: any(beat["channels"] >= 600 for beat in peer.events()))
    wait_for(lambda: peer.rejected().get("event_too_large"))


def test_what_a_source_held_back_raises_alarms_and_is_never_ok(network):
    peer = network.peer("sam.events.held.>")
    peer.send(samples("G01", [QUIET] * 10 + [THREAT], receiver="held"), {"Sam-Waited": "3.0"})
    peer.until("alarm", state="alarm")
    assert not peer.events(state="ok")


def test_two_sources_of_one_channel_are_a_conflict(network):
    peer = network.peer("sam.events.twice.>")
    with Publisher(network.endpoint) as one, Publisher(network.endpoint) as two:
        for t in range(12):
            (publisher := (one, two)[t % 2]).send([Sample(t, "G01", "twice", sam=QUIET)])
            publisher.confirm()
    peer.until("alarm", reason="conflict")
    assert not peer.events(state="ok")


def test_a_copy_of_an_old_status_is_not_believed(network):
    peer = network.peer("sam.events.copied.>")
    peer.send(healthy("G01", receiver="copied"))
    old = wait_for(lambda: peer.events("status"))[0]
    assert old["channels"]["G01"]["state"] == "ok"
    peer.send(samples("G01", [THREAT], start=8, step=100.0, receiver="copied", buffering=60.0))
    peer.until("alarm", state="alarm")
    time.sleep(old["valid_for"])
    with Client(network.endpoint, receiver="copied") as client:
        for run in [old["run"], "another"] * 20:
            peer.publish(
                "sam.events.copied.status", old | {"run": run}, "", {"Nats-Sequence": 9**9}
            )
            time.sleep(0.02)
            assert not client.usable()
        assert client.feeds()[0].alive


def test_the_commands(network, bench):
    watch = bench.command("watch", network.endpoint)
    log = (SAMPLES / "model-change.jsonl").read_text().splitlines()
    run_command("attach", "-", "--publish", network.endpoint, input="\n".join(log[:8]) + "\n")
    watch.wait_for_log(json.loads(log[0])["channel"])
    run_command("replay", SAMPLES / "multipath.csv", "--publish", network.endpoint, "--speed", 0)

    def kept(*flags):
        done = run_command("alarms", network.endpoint, "--json", *flags)
        return [json.loads(line) for line in done.stdout.splitlines()]

    first, second, *_ = kept("--since", "1h")
    assert kept("--after", first["number"])[0] == second
    assert kept("--since", "2200-01-01") == []
    assert (
        "the latest is"
        in run_command("alarms", network.endpoint, "--after", 10**9, status=1).stderr
    )


def test_a_network_keeps_its_number_of_partitions(network):
    done = run_command("run", "--output", network.endpoint, "--partitions", 5, status=2)
    assert "made with partitions = 4" in done.stderr


def test_a_backlog_raises_alarms_and_is_never_ok_and_models_outlast_the_samples(bench, tmp_path):
    cluster, port = Cluster(bench, tmp_path, settings="max_payload: 8192"), free_port()
    peer, config = cluster.peer(), tmp_path / "config.toml"
    config.write_text("")
    flags = "--config", config, "--journal", tmp_path / "journal", "--metrics", f"127.0.0.1:{port}"
    worker = ready(cluster.worker(*flags, model=[], partitions=1))

    gauss = random.Random(0).gauss

    def noise(count, start=0, level=QUIET):
        return [
            Sample(t, "G01", f"r{n}", sam=gauss(level, 0.02), buffering=60)
            for t in range(start, start + count)
            for n in range(120)
        ]

    publisher = bench.enter_context(Publisher(cluster.endpoint))
    epochs = 0

    def all_are_ok_after_more_samples():
        """A busy worker takes what it reads late for a backlog, so more may have to follow."""
        nonlocal epochs
        count = 10 if epochs else 80
        publisher.send(noise(count, epochs))
        epochs += count
        peer.until("heartbeat", accepted=120 * epochs)
        return len({e["receiver"] for e in peer.events("alarm", state="ok")}) == 120

    wait_for(all_are_ok_after_more_samples, SLOW)
    config.write_text("pfa = 1e-4")
    worker.send(signal.SIGHUP)
    worker.wait_for_log("reloaded the settings")

    def metrics():
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return direct.open(f"http://127.0.0.1:{port}/metrics").read().decode()

    wait_for(lambda: f"accepted_total {120 * epochs}.0" in metrics())
    assert "sam_monitor_partitions 1.0" in metrics()
    assert worker.stop() == 0
    replayed = run_command("replay", tmp_path / "journal/partition-0", "--json").stdout
    told = wait_for(lambda: peer.events("status", channels={}) and verdicts(peer.events()))
    assert verdicts(map(json.loads, replayed.splitlines())) == told

    # With the samples gone, only the saved models can tell that the next ones are a threat.
    assert peer.request("$JS.API.STREAM.PURGE.SAM_SAMPLES_0")["success"]
    assert peer.request("$JS.API.STREAM.INFO.KV_SAM_MODELS")["state"]["messages"] > 1
    publisher.send(noise(10, epochs) + noise(10, epochs + 10, level=1.0))
    assert publisher.confirm()
    peer.messages.clear()
    cluster.worker(model=[], partitions=None)
    wait_for(lambda: len({e["receiver"] for e in peer.events("alarm", state="alarm")}) == 120)
    assert not peer.events(state="ok")


def test_all_comes_back_after_the_only_server_does(bench, tmp_path):
    cluster, level = Cluster(bench, tmp_path), QUIET
    ready(cluster.worker())
    client = bench.enter_context(Client(cluster.endpoint, receiver="rover"))
    stations = Stations(bench, cluster.endpoint, ["rover"], ["G01"], lambda *_: level)
    wait_for(client.usable)
    cluster.servers[cluster.address].stop(signal.SIGKILL)
    wait_for(lambda: not client.usable())
    level, began = THREAT, stations.ticks
    wait_for(lambda: stations.ticks > began + 5)
    level = QUIET
    cluster.start(cluster.address)
    wait_for(client.usable, SLOW)
    wait_for(
        lambda: any(getattr(e.event, "state", "") == "alarm" for e in read_alarms(cluster.endpoint))
    )
    assert stations.publisher.dropped == 0


@pytest.mark.slow
def test_the_trial_runs_and_leaves_nothing_behind(tmp_path):
    done = run_command("trial", "--seconds", 1, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert "The dashboard is at http://127.0.0.1:" in done.stdout
    assert done.stderr.count("stopped after") == 2
    assert list(tmp_path.iterdir()) == []
