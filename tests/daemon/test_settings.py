"""The `[daemon]` table. Nothing here opens a socket."""

import pytest

from monitor.config.files import load_config
from monitor.errors import SettingError

CURVE = {"secret_key": "d", "source_keys": ["a"], "subscriber_keys": ["b"]}


def settings(**keys):
    return load_config(daemon_flags=keys).daemon


def test_the_defaults_are_on_loopback():
    assert settings().listen_endpoint == "tcp://127.0.0.1:5555"
    assert settings().output == "tcp://127.0.0.1:5556"


@pytest.mark.parametrize("key", ["listen", "output"])
@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "eth0", "192.0.2.1", "127.0.0.1.example"])
def test_binding_elsewhere_takes_curve_or_an_explicit_setting(key, host):
    endpoint = {key: f"tcp://{host}:7000"}
    with pytest.raises(SettingError, match="open to other machines"):
        settings(**endpoint)
    assert settings(**endpoint, allow_insecure=True)
    assert settings(**endpoint, **CURVE)


@pytest.mark.parametrize(
    "endpoint", ["tcp://127.0.0.2:1", "tcp://localhost:1", "tcp://[::1]:1", "ipc:///run/feed"]
)
def test_local_endpoints_need_no_setting(endpoint):
    assert settings(output=endpoint).output == endpoint


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"output": "127.0.0.1:5556"}, "not an endpoint"),
        ({"output": "tcp://127.0.0.1"}, "not HOST:PORT"),
        ({"output": "tcp://127.0.0.1:70000"}, "not HOST:PORT"),
        ({"input": ["tcp://127.0.0.1:5556"]}, "named twice"),
        ({"metrics": "0.0.0.0:9555", **CURVE}, "CURVE does not cover"),
        ({"secret_key": "d"}, "who may connect"),
        ({"source_keys": ["a"]}, "without secret_key"),
        ({"allow_insecure": "no"}, "allow_insecure"),
        ({"journal_megabytes": 0}, "journal_megabytes"),
    ],
)
def test_a_bad_setting_is_named(keys, fault):
    with pytest.raises(SettingError, match=fault):
        settings(**keys)
