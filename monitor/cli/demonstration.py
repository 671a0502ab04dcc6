"""The demo: a real daemon in a process of its own, a simulated receiver and a subscriber."""

import itertools
import socket
import subprocess
import sys
import threading
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from monitor import system
from monitor.client.client import Client
from monitor.client.publisher import Publisher
from monitor.errors import MonitorError
from monitor.messages import AlarmEvent, BoundsEvent, ChannelEvent
from monitor.samples import Sample
from monitor.sources.simulator import PAPER_MODEL, Episode, ModelChange, Scenario, channel_names
from monitor.wire import clock

RATE = 5.0
ROUND = 15.0
"""Seconds after which the story starts again, with new noise."""
START_PATIENCE = 60.0
_BUFFERING = 1.0  # this process also prints, and a terminal can keep it waiting

_EPISODE = Episode("G02", 3.0, 5.0)
_CHANGE = ModelChange("G03", 8.0, replace(PAPER_MODEL, var0=2e-4, var1=1.2e-3))
_STORY = {
    0.0: "All four channels carry clean SAM, with the paper's parameters.",
    _EPISODE.start: f"Multipath begins on {_EPISODE.channel}.",
    _EPISODE.end: f"The multipath on {_EPISODE.channel} ends.",
    _CHANGE.t: f"The noise on {_CHANGE.channel} falls, and its samples say so: h will move.",
}


def demonstrate(
    seconds: float, with_dashboard: bool, stop: threading.Event
) -> Generator[str | ChannelEvent, None, None]:
    """What the simulated receiver does, in words, and the events that the feed carries."""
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
        for remark, samples in _epochs():
            if stop.is_set() or samples[0].t >= seconds:
                return
            if daemon.poll() is not None:
                raise MonitorError(f"the daemon ended with status {daemon.returncode}")
            if remark:
                yield remark
            publisher.send(samples)
            due = max(due + 1 / RATE, clock.now())
            for event in client.events(timeout=due - clock.now()):
                if isinstance(event, AlarmEvent | BoundsEvent):
                    yield event


def _epochs() -> Iterator[tuple[str | None, list[Sample]]]:
    scenario = Scenario(channel_names(4), ROUND, RATE, episodes=[_EPISODE], changes=[_CHANGE])
    for count in itertools.count():
        for epoch in replace(scenario, seed=count).epochs():
            t = round(epoch[0].t + count * ROUND, 3)
            yield _STORY.get(epoch[0].t), [replace(s, t=t, buffering=_BUFFERING) for s in epoch]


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
