"""Runs sam-monitor with the standard library looking, to its own modules, as on Windows.

This finds uses of what Windows lacks. It cannot show how Windows itself behaves.
"""

import builtins
import fcntl
import os
import signal
from pathlib import Path
from types import SimpleNamespace

ABSENT = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "syslog", "termios", "tty"}
HIDDEN = {
    "os": "pread pwrite getuid geteuid fork mkfifo ttyname fdatasync O_NONBLOCK O_NOCTTY",
    "signal": "SIGHUP SIGKILL SIGQUIT SIGPIPE SIGALRM SIGUSR1 SIGUSR2",
    "select": "poll epoll select",  # its select takes sockets alone
    "socket": "AF_UNIX MSG_DONTWAIT",
    "sys": "",
    "time": "clock_gettime CLOCK_BOOTTIME CLOCK_MONOTONIC",
}


def open_no_folder(path, *arguments):
    if Path(path).is_dir():
        raise PermissionError(13, "Permission denied", str(path))
    return os.open(path, *arguments)


def locking(descriptor, mode, size):
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise PermissionError(13, "Permission denied") from None


CHANGED = {
    "os": {"name": "nt", "O_BINARY": 0, "open": open_no_folder},
    "signal": {"SIGBREAK": signal.SIGUSR2},
    "sys": {"platform": "win32"},
}


class View:
    def __init__(self, module):
        vars(self).update(CHANGED.get(module.__name__, {}), _module=module)

    def __getattr__(self, name):
        if name in HIDDEN[self._module.__name__].split():
            raise AttributeError(f"module {self._module.__name__!r} has no attribute {name!r}")
        return getattr(self._module, name)


def load(name, globals=None, locals=None, fromlist=(), level=0, real=builtins.__import__):
    if level or (globals or {}).get("__name__", "").split(".")[0] != "monitor":
        return real(name, globals, locals, fromlist, level)
    if name in ABSENT:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    if name == "msvcrt":
        return SimpleNamespace(locking=locking, LK_NBLCK=2)
    module = real(name, globals, locals, fromlist, level)
    return View(module) if module.__name__ in HIDDEN else module


if __name__ == "__main__":
    builtins.__import__ = load
    from monitor.cli import main

    main()
