import compileall
import gc
import os
from types import SimpleNamespace

import pytest

from monitor.process import collect_seldom
from monitor.wire.keys import ClientKeys, write_key_pair
from tests.harness import Bench
from tests.support import ROOT


def pytest_configure(config):
    # With PYTHONDONTWRITEBYTECODE, each new interpreter would compile an editable install again.
    if "PYTEST_XDIST_WORKER" not in os.environ:
        compileall.compile_dir(ROOT / "monitor", quiet=1)
    # As the command does. The processes of xdist and the server of forks inherit this.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # By default the garbage collector takes about a fifth of the time of the tests that compute.
    collect_seldom()


def pytest_collection_finish():
    gc.freeze()  # the modules and the collected tests are never garbage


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
