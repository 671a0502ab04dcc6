"""Binding ipc:// destroys nothing."""

import os
import signal
import socket
from pathlib import Path

import pytest

from monitor.errors import MonitorError
from monitor.wire.ipc import reserved
from tests.harness import ANY_PORT
from tests.support import run_command


@pytest.fixture(autouse=True)
def short_paths(tmp_path, monkeypatch):
    """A socket's path holds about 100 bytes."""
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["place", "@place"])
@pytest.mark.parametrize(
    "make", [Path.touch, Path.mkdir, os.mkfifo, lambda path: path.symlink_to("nowhere")]
)
def test_what_is_no_socket_is_in_the_way(name, make):
    make(Path(name))
    with pytest.raises(MonitorError, match="a file is in the way"), reserved(f"ipc://{name}"):
        pass
    assert [path.name for path in Path().iterdir()] == [name]


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM])
def test_another_programs_socket_is_taken_only_once_it_is_dead(kind):
    with socket.socket(socket.AF_UNIX, kind) as other:
        other.bind("place")
        if kind == socket.SOCK_STREAM:
            other.listen()
        with pytest.raises(MonitorError, match="cannot bind"), reserved("ipc://place"):
            pass
    with reserved("ipc://place"):
        assert Path("place").is_socket()


def test_a_path_is_held_before_it_is_bound_and_under_any_spelling(tmp_path):
    with (
        reserved("ipc://place"),
        pytest.raises(MonitorError, match="already in use"),
        reserved(f"ipc://{tmp_path}/./place"),
    ):
        pass


@pytest.mark.parametrize("endpoint", ["ipc://*", "ipc://@abstract", ANY_PORT])
def test_an_endpoint_without_a_path_leaves_no_lock(endpoint):
    with reserved(endpoint):
        assert not list(Path().iterdir())


def test_check_names_a_file_in_the_way():
    Path("config.toml").write_text("[daemon]\nlisten = 'ipc://config.toml'")
    assert "in the way" in run_command("check", "config.toml", status=2).stderr


def test_a_daemon_keeps_its_socket_until_it_dies(bench):
    first = bench.daemon(output="ipc://feed")
    its_run = bench.subscriber(first).until("heartbeat")["run"]
    second = run_command("run", "--listen", "ipc://feed", "--output", ANY_PORT, status=1)
    assert "already in use" in second.stderr
    assert bench.subscriber(first).until("heartbeat")["run"] == its_run
    first.stop(signal.SIGKILL)
    assert bench.subscriber(bench.daemon(output="ipc://feed")).until("heartbeat")["run"] != its_run
