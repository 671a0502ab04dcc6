"""CURVE, and that it fails closed."""

import json
import signal
import stat
from contextlib import suppress

import pytest
import zmq

from monitor.client.client import Client
from monitor.client.publisher import Publisher
from monitor.daemon.access import DaemonKeys, Gate
from monitor.errors import SettingError
from monitor.samples import Sample
from monitor.wire.keys import read_public_key, read_secret_key
from monitor.wire.refusals import RefusedInput
from monitor.wire.sockets import LinkEvents
from tests.harness import QUIET, Source, healthy, wait_for
from tests.support import free_endpoint, run_command


def test_keygen_keeps_the_secret_private_and_overwrites_nothing(tmp_path):
    stem, secret = tmp_path / "keys/rover.1", tmp_path / "keys/rover.1.key_secret"
    run_command("keygen", stem, umask=0)
    assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    key, public = read_secret_key(secret), tmp_path / "keys/rover.1.key"
    assert zmq.curve_public(key) == read_public_key(public)
    assert key not in public.read_bytes()
    assert "exists" in run_command("keygen", stem, status=2).stderr
    assert read_secret_key(secret) == key


@pytest.mark.parametrize(
    "text", ["", "public-key", 'public-key = "short"', "public-key=" + "~" * 40]
)
def test_a_file_that_is_no_key_is_named(tmp_path, text):
    (path := tmp_path / "bad.key").write_text(text)
    with pytest.raises(SettingError, match="not a CURVE key"):
        read_public_key(path)


def test_only_listed_keys_get_in_and_only_in_their_role(bench, keys):
    bound = Source(bench.socket(zmq.XPUB, keys=keys.source))
    bound.socket.bind(endpoint := free_endpoint())
    daemon = bench.daemon("--config", keys.config, "--input", endpoint)
    subscriber = bench.subscriber(daemon, keys=keys.subscriber)
    listeners = [bench.subscriber(daemon, keys=k) for k in (None, keys.stranger, keys.source)]
    senders = [bench.socket(zmq.XPUB, keys=k) for k in (None, keys.stranger, keys.subscriber)]
    for sender in senders:
        sender.connect(daemon.listen)
    subscriber.until_rejected("key_not_allowed", 4)

    for sender in senders:
        sender.send(json.dumps(healthy("forged")).encode())
    bound.await_daemon().send(healthy("G01"))
    with Publisher(daemon.listen, keys=keys.source) as publisher:
        publisher.send([Sample(100 * t, "G02", sam=QUIET, buffering=60) for t in range(8)])
    subscriber.until("heartbeat", lambda beat: beat["accepted"] >= 16)
    assert subscriber.until("status")["channels"].keys() == {"G01", "G02"}
    assert not any(listener.read(0) for listener in listeners)
    assert not any(sender.poll(0) for sender in senders)

    with Client(daemon.output, keys=keys.stranger) as client:
        subscriber.until_rejected("key_not_allowed", 5)
        assert not client.feeds()[0].alive
        (keys.folder / "stranger.key").rename(keys.folder / "subscribers/stranger.key")
        daemon.send(signal.SIGHUP)
        wait_for(lambda: client.usable() == {"G01", "G02"})


def is_unbound(bench, endpoint):
    with suppress(zmq.ZMQError), bench.socket(zmq.REP).bind(endpoint):
        return True
    return False


def test_without_its_authenticator_the_gate_lets_nobody_in(bench, keys):
    server = bench.socket(zmq.XPUB)
    allowed = frozenset([zmq.curve_public(keys.subscriber.secret)])
    secret = read_secret_key(keys.folder / "daemon.key_secret")
    gate = Gate(server.context, DaemonKeys(secret, {"subscriber": allowed}), RefusedInput())
    gate.guard(server, "subscriber")
    gate.close()
    # ZeroMQ closes a socket in the background, and a handshake that met it would hang.
    wait_for(lambda: is_unbound(bench, "inproc://zeromq.zap.01"))
    server.bind(endpoint := free_endpoint())
    client = bench.socket(zmq.SUB, keys=keys.subscriber)
    links = LinkEvents(client, zmq.EVENT_DISCONNECTED | zmq.EVENT_HANDSHAKE_SUCCEEDED)
    bench.callback(links.close)
    client.connect(endpoint)
    assert zmq.EVENT_HANDSHAKE_SUCCEEDED not in wait_for(lambda: dict(links))
