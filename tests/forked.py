"""Starts sam-monitor without paying for its imports each time.

The tests run the command some hundreds of times, and a new interpreter takes most of a second to
import numpy, scipy and pydantic. Here one server process imports the package once, and forks for
each command. The child is a process of its own, with its own state, signals, output and exit
status, and it runs the same `main`.

A fork cannot show a fault in the order of imports or in the interpreter's shutdown. The tests of
the manual and the demo, and any that set options of `subprocess`, start a new interpreter.
"""

import multiprocessing
import os
import subprocess
import sys
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path

import monitor
from monitor.cli import main

CAN_FORK = sys.platform == "linux"


@cache
def _modules():
    """Every module of the package. The server skips any that needs a missing extra."""
    package = Path(monitor.__file__).parent
    paths = sorted(package.rglob("[!_]*.py"))
    return [".".join(path.relative_to(package.parent).with_suffix("").parts) for path in paths]


class ForkedCommand:
    """The part of `subprocess.Popen` that the tests use. The streams are open files."""

    def __init__(self, arguments, stdout, stderr):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_modules())
        self.args = ["sam-monitor", *map(str, arguments)]
        with _sendable(stdout) as out, _sendable(stderr) as err:
            self._child = context.Process(target=_run, args=(self.args, dict(os.environ), out, err))
            self._child.start()
        self.pid = self._child.pid

    def poll(self):
        return self._child.exitcode

    def wait(self, timeout):
        self._child.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)


def _run(arguments, environment, stdout, stderr):
    sys.argv = arguments
    os.environ.clear()
    os.environ.update(environment)
    for number, stream in (1, stdout), (2, stderr):
        os.dup2(stream.fileno(), number)
        stream.close()
    # The old objects remember what kind of file they were opened on.
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    main()


def _sendable(file):
    """A copy of the file's descriptor, in a form that multiprocessing can pass to a child."""
    return Connection(os.dup(file.fileno()), readable=False)
