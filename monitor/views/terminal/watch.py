"""The feed in a terminal or a pipe. However it ends, `ok` is not its last word."""

import logging
import threading
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.live import Live
from rich.text import Text

from monitor.client.client import Client
from monitor.messages import (
    AlarmEvent,
    BoundsEvent,
    ChannelEvent,
    Event,
    PositionEvent,
    ReceiverEvent,
    StatusEvent,
)
from monitor.views import feeds
from monitor.views.record.recent import RecentPositions
from monitor.views.terminal.events import event_line
from monitor.views.terminal.screen import screen

log = logging.getLogger(__name__)

TURN = 0.25  # seconds
RECENT_EVENTS = 4
Told = set[tuple[str, str | None]]
"""Channels, and with None receivers, whose present state has been printed."""
PositionsTold = dict[str, dict[str | None, str]]
"""For each receiver, the condition of its position that was last printed from each daemon's run."""
LIVE = "The feed is live."


def print_json(client: Client, stop: threading.Event) -> None:
    """Every event, one a line. Notices about the feeds go to the log."""
    for event in _events(client, stop, lambda notice: log.warning("%s", notice)):
        print(event.to_json(), flush=True)


def print_lines(client: Client, stop: threading.Event) -> None:
    """A line for each change of a state, of bounds or of a feed."""
    told: Told = set()
    positions: PositionsTold = {}

    def say(notice: str) -> None:
        if notice != LIVE:
            told.clear()
        print(notice, flush=True)

    for event in _events(client, stop, say):
        if isinstance(event, PositionEvent) and _is_change(event, positions):
            print(event_line(event).plain, flush=True)
        for news in _untold(event, told):
            print(event_line(news).plain, flush=True)


def show_table(client: Client, stop: threading.Event) -> None:
    """A table that fills the terminal, and goes when `watch` does."""
    console, notices = Console(), feeds.Notices()
    positions = RecentPositions(client)
    recent: list[Text] = []
    with Live(console=console, screen=True, auto_refresh=False) as live:
        while not stop.is_set():
            live.update(screen(client, notices, positions, recent, *console.size), refresh=True)
            events = list(client.events(TURN))
            positions.follow(events, {verdict.receiver for verdict in client.verdicts()})
            news = [
                event
                for event in events
                if event.kind == "receiver" or (event.kind == "alarm" and event.state == "alarm")
            ]
            recent = [*recent, *map(event_line, news[-RECENT_EVENTS:])][-RECENT_EVENTS:]


def _events(client: Client, stop: threading.Event, say: Callable[[str], None]) -> Iterator[Event]:
    """Events until `stop`, and then those that take every verdict back."""
    notices, said, missed = feeds.Notices(), list[str](), 0
    while not stop.is_set():
        for count, event in enumerate(client.events(TURN)):
            if count == 0:  # a feed can come and go within one turn
                notices.about(client.feeds())
            yield event
        current = notices.about(client.feeds())
        for notice in current:
            if notice not in said:
                say(notice)
        if said and not current:
            say(LIVE)
        if client.missed > missed:
            log.warning("missed %d events", client.missed - missed)
        said, missed = current, client.missed
    client.close()
    yield from client.events(0)


def _is_change(event: PositionEvent, told: PositionsTold) -> bool:
    """Positions come at each epoch. Runs are kept apart, as two daemons may disagree for long."""
    runs = told.setdefault(event.receiver, {})
    if event.run is None:  # the client took the position back, so whatever comes next is news
        runs.clear()
        return True
    condition = event.reason or event.state
    is_new = runs.get(event.run) != condition
    runs[event.run] = condition
    return is_new


def _untold(event: Event, told: Told) -> Iterator[ChannelEvent | ReceiverEvent]:
    """The event itself; or from a status, what changed before `watch` began."""
    if isinstance(event, BoundsEvent):
        yield event
    elif isinstance(event, ReceiverEvent):
        told.add((event.receiver, None))
        yield event
    elif isinstance(event, AlarmEvent):
        (told.discard if event.reason == "stale" else told.add)((event.receiver, event.channel))
        yield event
    elif isinstance(event, StatusEvent):
        is_news = event.condition and (event.condition != "normal" or event.evidence)
        if is_news and (event.receiver, None) not in told:
            told.add((event.receiver, None))
            yield event.receiver_event()
        for channel, status in event.channels.items():
            if status.reason != "stale" and (event.receiver, channel) not in told:
                told.add((event.receiver, channel))
                yield status.alarm_event(event.receiver, channel)
