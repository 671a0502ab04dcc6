"""The demo: a real daemon in a process of its own, a simulated receiver and a subscriber."""

import socket
import subprocess
import sys
import threading
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from monitor import system
from monitor.cli.demo_story import RATE, SNAPSHOT, epochs
from monitor.client.client import Client
from monitor.client.publisher import Publisher
from monitor.errors import MonitorError
from monitor.messages import AlarmEvent, BoundsEvent, EngineEvent, ReceiverEvent
from monitor.wire import clock

START_PATIENCE = 60.0


def demonstrate(
    seconds: float, with_dashboard: bool, stop: threading.Event
) -> Generator[str | EngineEvent | Client, None, None]:
    """What the simulated receiver does, in words, and the events that the feed carries.

    The client itself comes when its verdicts are worth a look.
    """
    listen, feed = _free_endpoints()
    with ExitStack() as stack:
        daemon = stack.enter_context(_command("run", "--listen", listen, "--output", feed))
        yield f"A simulated receiver sends to a daemon at {listen}.\nIts feed is at {feed}."
        if with_dashboard:
            page = stack.enter_context(_command("dashboard", "--feed", feed, "--port", "0"))
            if not (page.stdout and (address := page.stdout.readline().strip())):
                raise MonitorError("the dashboard did not start")
            yield f"The dashboard is at {address}"
        publisher = stack.enter_context(closing(Publisher(listen, stop=stop)))
        client = stack.enter_context(Client(feed))

        deadline = clock.now() + START_PATIENCE
        while not (stop.wait(clock.TURN) or (publisher.wait(0) and client.feeds()[0].alive)):
            if daemon.poll() is not None or clock.now() > deadline:
                raise MonitorError("the daemon did not start")

        due = clock.now()
        for remark, samples in epochs():
            if stop.is_set() or samples[0].t >= seconds:
                return
            if daemon.poll() is not None:
                raise MonitorError(f"the daemon ended with status {daemon.returncode}")
            if remark:
                yield remark
            if samples[0].t == SNAPSHOT:
                yield client
            publisher.send(samples)
            due = max(due + 1 / RATE, clock.now())
            for event in client.events(timeout=due - clock.now()):
                if isinstance(event, AlarmEvent | BoundsEvent | ReceiverEvent):
                    yield event


def _free_endpoints() -> list[str]:
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        return [f"tcp://127.0.0.1:{probe.getsockname()[1]}" for probe in (one, two)]


@contextmanager
def _command(*arguments: str) -> Iterator["subprocess.Popen[str]"]:
    """Run sam-monitor beside this process, and for no longer. Call it before any thread starts."""
    with subprocess.Popen(
        [sys.executable, "-m", "monitor", *arguments],
        cwd=Path(__file__).parents[2],  # where no other `monitor` can be found first
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,  # Ctrl-C is for the demo, which then stops things in order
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
