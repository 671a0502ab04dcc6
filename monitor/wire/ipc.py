"""Making ipc:// safe to bind: ZeroMQ deletes whatever is at the path, a live socket included."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from monitor import system
from monitor.errors import MonitorError, SettingError


def check_path(endpoint: str) -> None:
    """Raise if binding this endpoint would delete something that is no socket."""
    if (name := _name(endpoint)) is None:
        return
    if system.IS_WINDOWS:
        raise SettingError(f"cannot bind {endpoint}: on Windows, use tcp://127.0.0.1:PORT")
    path = Path(name)
    # ZeroMQ deletes a file called @NAME too, though that socket is abstract and has none.
    if os.path.lexists(name) and (name[0] == "@" or path.is_symlink() or not path.is_socket()):
        raise SettingError(f"cannot bind {endpoint}: a file is in the way, and would be deleted")


@contextmanager
def reserved(endpoint: str) -> Iterator[None]:
    """Hold the right to bind an endpoint. A socket that a dead process left is free to take."""
    check_path(endpoint)
    name = _name(endpoint)
    with ExitStack() as stack:
        if name and name[0] != "@":
            try:
                # Looking is not enough: two daemons that start together both find the path free.
                stack.enter_context(system.locked(Path(f"{name}.lock")))
                is_taken = _is_live(name)
            except BlockingIOError:
                is_taken = True
            except OSError as error:
                raise MonitorError(f"cannot bind {endpoint}: {error.strerror or error}") from None
            if is_taken:
                raise MonitorError(f"cannot bind {endpoint}: Address already in use")
        yield


def _name(endpoint: str) -> str | None:
    """None for other transports, and for a wildcard, for which ZeroMQ makes up a new path."""
    transport, _, name = endpoint.partition("://")
    return name if transport == "ipc" and not name.startswith("*") else None


def _is_live(name: str) -> bool:
    with system.local_socket(socket.SOCK_STREAM) as probe:
        try:
            probe.connect(name)
        except (ConnectionRefusedError, FileNotFoundError):
            return False
    return True
