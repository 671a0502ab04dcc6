"""Processes that the demo and the trial run beside themselves, and for no longer."""

import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from monitor import system
from monitor.errors import MonitorError


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


@contextmanager
def child(*words: str) -> Iterator["subprocess.Popen[str]"]:
    """Call it before any thread starts."""
    with subprocess.Popen(
        words,
        cwd=Path(__file__).parents[2],  # where no other `monitor` can be found first
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,  # Ctrl-C is for the parent, which then stops things in order
        preexec_fn=system.end_with_parent(),
    ) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


def command(*arguments: str) -> AbstractContextManager["subprocess.Popen[str]"]:
    return child(sys.executable, "-m", "monitor", *arguments)


def start_dashboard(stack: ExitStack, feed: str) -> str:
    """Returns its address."""
    page = stack.enter_context(command("dashboard", "--feed", feed, "--port", "0"))
    if not (page.stdout and (address := page.stdout.readline().strip())):
        raise MonitorError("the dashboard did not start")
    return address
