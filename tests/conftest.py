from types import SimpleNamespace

import pytest

from monitor.wire.keys import ClientKeys, write_key_pair
from tests.harness import Bench


@pytest.fixture
def bench():
    with Bench() as bench:
        yield bench


@pytest.fixture
def keys(tmp_path):
    """A configuration with CURVE, and the keys of a source, a subscriber and a stranger."""
    folder = tmp_path / "keys"
    public, secret = write_key_pair(folder / "daemon")
    stems = {"source": "source", "subscriber": "subscribers/one", "stranger": "stranger"}
    clients = {
        role: ClientKeys.load(public, write_key_pair(folder / stem)[1])
        for role, stem in stems.items()
    }
    config = folder / "config.toml"
    config.write_text(
        f"[daemon]\nsecret_key = '{secret}'\nsource_keys = ['{folder}/source.key']\n"
        f"subscriber_keys = ['{folder}/subscribers']\n"
    )
    return SimpleNamespace(folder=folder, config=config, **clients)
