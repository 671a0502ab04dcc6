"""The topics, fields, causes and metrics of the release, as a real daemon gives them."""

import json
import re
import urllib.request
from collections import defaultdict

import pytest

from tests.harness import Bench
from tests.released.support import (
    MODEL,
    SURFACE,
    Daemon,
)
from tests.support import free_port


def varied_samples():
    """Input that brings out every state, reason, metric and method."""
    for t in range(60):
        noise = (t * t * 37 % 101 - 50) / 50
        sam = 0.1 + 0.02 * noise
        given = {"t": t, "receiver": "a/b", "sam": sam, "model": MODEL}
        yield {"t": t, "channel": "learned", "sam": sam}
        yield {"t": t, "channel": "strength", "cn0": 44 + noise}
        yield {"t": t, "channel": "three-taps", "taps": [3, 4, 3 + sam], "offsets": [-0.5, 0, 0.5]}
        yield given | {"channel": "threat", "sam": sam + 0.15 * (t > 20)}
        yield given | {"channel": "weak", "model": MODEL | {"mu1": 0.101, "var1": 4e-4}}
        yield given | {"channel": "unlocked", "locked": t < 20}
        if not 20 < t < 23:
            yield given | {"channel": "gappy"}
        for method in ("edgeworth", "clt", "exact", "tight"):
            yield given | {"channel": method}


def sample_with(field, value):
    """A good sample, on a channel named after one of its fields, with that field replaced."""
    sample = {
        "t": 0,
        "receiver": "wrong",
        "channel": field,
        "sam": 0.1,
        "cn0": 40,
        "model": dict(MODEL),
    }
    (sample["model"] if "." in field else sample)[field.split(".")[-1]] = value
    return sample


def bad_messages():
    good = {"t": 0, "receiver": "bad", "channel": "G01", "sam": 0.1}
    yield [b" " * 5_000_000]
    yield [b"a", b"b", b"c"]
    yield [b"{"]
    for body in (
        [0] * 10_001,
        good | {"taps": [1] * 300},
        good | {"channel": "x" * 200},
        good | {"channel": "\n"},
        good | {"sam": None},
        good | {"sam": None, "taps": [1, 2], "offsets": [1, 2]},
        good | {"model": MODEL | {"var0": -1}},
        [good, good, good | {"t": -1}],
        [good | {"channel": f"G{number}"} for number in range(100)],
    ):
        yield [json.dumps(body).encode()]


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """A daemon that has had varied input, with its Prometheus page as `metrics`."""
    overrides = (
        f'[[override]]\nchannel = "{method}"\nmethod = "{method}"\n'
        for method in ("edgeworth", "clt", "exact", "tight")
    )
    config = tmp_path_factory.mktemp("released") / "varied.toml"
    config.write_text("max_channels = 60\n" + "".join(overrides))
    address = f"127.0.0.1:{free_port()}"
    with Bench() as bench:
        daemon = Daemon(bench, "--config", config, "--metrics", address)
        samples = list(varied_samples())
        daemon.play(samples[:11])
        daemon.catch_up()  # the first thresholds take a while
        daemon.play(samples[11:])
        daemon.play({"t": t, "channel": "learned", "sam": 0.1} for t in range(-500, -490))
        for field in (*SURFACE["messages"]["samples"], "unknown"):
            daemon.source.send(sample_with(field, [[]]))
        for frames in bad_messages():
            daemon.source.socket.send_multipart(frames)
        daemon.subscriber.until_rejected("too_many_channels")
        daemon.subscriber.until(
            "status", lambda status: status["channels"].get("threat", {}).get("reason") == "stale"
        )
        daemon.subscriber.until("heartbeat")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{address}/metrics", timeout=10) as page:
            daemon.metrics = page.read().decode()
    return daemon


def flattened(event, prefix=""):
    for key, value in event.items():
        yield prefix + key, value
        if key == "channels" and isinstance(value, dict):
            for channel in value.values():
                yield from flattened(channel, "channels.*.")
        elif isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")


def test_events_keep_their_topics(daemon):
    lost = {kind for kind in SURFACE["topics"] if not daemon.events(kind)}
    for event in daemon.subscriber.events:
        if pattern := SURFACE["topics"].get(event["class"]):
            receiver = event.get("receiver", "").replace("/", "%2F")
            if event["topic"] != pattern.format(receiver=receiver, channel=event.get("channel")):
                lost.add(pattern)
    assert not lost


def test_events_keep_their_fields(daemon):
    types = {"number": (int, float), "integer": int, "string": str, "boolean": bool, "object": dict}
    lost, seen, seen_anywhere = [], defaultdict(list), defaultdict(list)
    for event in daemon.subscriber.events:
        for field, value in flattened(event):
            seen[event["class"], field].append(value)
            seen_anywhere[field.split(".")[-1]].append(value)  # a status misses passing reasons
    for kind in SURFACE["topics"]:
        for field, old in SURFACE["messages"][kind].items():
            values = seen[kind, field]
            if not values or not all(isinstance(value, types[old["type"]]) for value in values):
                lost.append(f"{kind}.{field}")
            if old.get("required") and len(values) < len(daemon.events(kind)):
                lost.append(f"{kind}.{field} in every event")
            values = seen_anywhere["reason"] if field.endswith(".reason") else values
            lost += [f"{kind}.{field}={v}" for v in old.get("values", ()) if v not in values]
    assert not lost


def test_each_field_of_a_sample_is_read(daemon):
    """A wrong type is refused, and an unknown key is not."""
    taken = {e["channel"] for e in daemon.events("alarm") if e["receiver"] == "wrong"}
    assert "unknown" in taken, "a sample with an unknown key was refused"
    assert taken == {"unknown"}


def test_refusals_keep_their_causes(daemon):
    counted = daemon.events("heartbeat")[-1]["rejected"]
    assert not [cause for cause in SURFACE["refusal_causes"] if not counted.get(cause)]


def metrics_in(page):
    series = re.findall(r"^(sam_monitor_\w+)(\{.*\})? ", page, re.M)
    return {name: re.findall(r'(\w+)="', labels) for name, labels in series}


def test_metrics_keep_their_labels(daemon):
    served = metrics_in(daemon.metrics)
    old = SURFACE["prometheus"]
    assert not [n for n in old if n not in served or not set(old[n]) <= set(served[n])]
