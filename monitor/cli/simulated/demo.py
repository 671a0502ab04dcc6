"""The demo: a real daemon in a process of its own, a simulated receiver and a subscriber."""

import threading
from collections.abc import Generator
from contextlib import ExitStack, closing

from monitor.cli.simulated.children import command, free_ports, start_dashboard
from monitor.cli.simulated.story import SNAPSHOT, SPEED, epochs
from monitor.client.client import Client
from monitor.client.publisher import Publisher
from monitor.errors import MonitorError
from monitor.messages import AlarmEvent, BoundsEvent, ChannelEvent, ReceiverEvent
from monitor.wire import clock

START_PATIENCE = 60.0


def demonstrate(
    seconds: float, with_dashboard: bool, stop: threading.Event
) -> Generator[str | ChannelEvent | ReceiverEvent | Client, None, None]:
    """What the simulated receiver does, in words, and the events that the feed carries.

    The client itself comes when its verdicts are worth a look.
    """
    listen, feed = (f"tcp://127.0.0.1:{port}" for port in free_ports(2))
    with ExitStack() as stack:
        daemon = stack.enter_context(command("run", "--listen", listen, "--output", feed))
        yield f"A simulated receiver sends to a daemon at {listen}.\nIts feed is at {feed}."
        if with_dashboard:
            yield f"The dashboard is at {start_dashboard(stack, feed)}"
        publisher = stack.enter_context(closing(Publisher(listen, stop=stop)))
        client = stack.enter_context(Client(feed))

        deadline = clock.now() + START_PATIENCE
        while not (stop.wait(clock.TURN) or (publisher.wait(0) and client.feeds()[0].alive)):
            if daemon.poll() is not None or clock.now() > deadline:
                raise MonitorError("the daemon did not start")

        due = clock.now()
        for remark, samples in epochs():
            if stop.is_set() or samples[0].t >= seconds * SPEED:
                return
            if daemon.poll() is not None:
                raise MonitorError(f"the daemon ended with status {daemon.returncode}")
            if remark:
                yield remark
            if samples[0].t == SNAPSHOT:
                yield client
            publisher.send(samples)
            due = max(due + 1 / SPEED, clock.now())
            for event in client.events(timeout=due - clock.now()):
                if isinstance(event, AlarmEvent | BoundsEvent | ReceiverEvent):
                    yield event
