"""The feed in a terminal or a pipe. However it ends, `ok` is not its last word."""

import logging
import threading
from collections.abc import Callable, Iterator

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from monitor.client.client import Client, Verdict
from monitor.messages import AlarmEvent, BoundsEvent, Event, StatusEvent
from monitor.views import feeds
from monitor.views.terminal import event_line, state_text
from monitor.views.text import CONDITIONS, channel_label, number, printable, probability
from monitor.views.threats import grown_threats

log = logging.getLogger(__name__)

TURN = 0.25  # seconds
RECENT_ALARMS = 5
LIVE = "The feed is live."


def print_json(client: Client, stop: threading.Event) -> None:
    """Every event, one a line. Notices about the feeds go to the log."""
    for event in _events(client, stop, lambda notice: log.warning("%s", notice)):
        print(event.to_json(), flush=True)


def print_lines(client: Client, stop: threading.Event) -> None:
    """A line for each change of a state, of bounds or of a feed."""
    told: set[tuple[str, str]] = set()

    def say(notice: str) -> None:
        if notice != LIVE:
            told.clear()
        print(notice, flush=True)

    for event in _events(client, stop, say):
        if event.kind == "receiver":
            condition = f"{event.condition}: {CONDITIONS[event.condition]}"
            print(f"Receiver {printable(event.receiver)} is {condition}.", flush=True)
        for news in _untold(event, told):
            print(event_line(news).plain, flush=True)


def show_table(client: Client, stop: threading.Event) -> None:
    """A table that fills the terminal, and goes when `watch` does."""
    console, notices = Console(), feeds.Notices()
    recent: list[Text] = []
    with Live(console=console, screen=True, auto_refresh=False) as live:
        while not stop.is_set():
            live.update(_screen(client, notices, recent, console.height), refresh=True)
            alarms = [e for e in client.events(TURN) if e.kind == "alarm" and e.state == "alarm"]
            recent = [*recent, *map(event_line, alarms[-RECENT_ALARMS:])][-RECENT_ALARMS:]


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


def _untold(event: Event, told: set[tuple[str, str]]) -> Iterator[AlarmEvent | BoundsEvent]:
    """The event itself; or from a status, the channels that changed before `watch` began."""
    if isinstance(event, BoundsEvent):
        yield event
    elif isinstance(event, AlarmEvent):
        (told.discard if event.reason == "stale" else told.add)((event.receiver, event.channel))
        yield event
    elif isinstance(event, StatusEvent):
        for channel, status in event.channels.items():
            if status.reason != "stale" and (event.receiver, channel) not in told:
                told.add((event.receiver, channel))
                yield AlarmEvent(receiver=event.receiver, channel=channel, **status.model_dump())


def _screen(client: Client, notices: feeds.Notices, recent: list[Text], height: int) -> Group:
    states, verdicts = client.feeds(), client.verdicts()
    counts = feeds.state_counts(verdicts)
    head = [
        *(Text(feeds.feed_line(feed), "dim") for feed in states),
        *(Text(line, "bold reverse") for line in notices.with_channels(states, len(verdicts))),
        Text("   ".join(f"{count} {state}" for state, count in counts.items()), "bold"),
    ]
    known = (client.bounds(verdict.channel, verdict.receiver) for verdict in verdicts)
    head += map(Text, grown_threats(bounds for bounds in known if bounds))
    foot = [Text(), Text("Recent alarms", "bold"), *recent] if recent else []
    shown = feeds.worst(verdicts, max(1, height - len(head) - len(foot) - 4))
    if unlisted := len(verdicts) - len(shown):
        foot.insert(0, Text(f"and {unlisted} more, none in a worse state", "dim"))
    return Group(*head, Text(), _table(client, shown), *foot)


def _table(client: Client, verdicts: list[Verdict]) -> Table:
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    table.add_column("channel", no_wrap=True, max_width=32)
    table.add_column("state", no_wrap=True, min_width=12)
    table.add_column("metric", no_wrap=True)
    for title in ("S", "h", "pfa", "pmd"):
        table.add_column(title, justify="right", no_wrap=True, min_width=7)
    for verdict in verdicts:
        bounds = feeds.bounds_in_force(client, verdict)
        table.add_row(
            Text(channel_label(verdict.receiver, verdict.channel)),
            state_text(verdict.state, verdict.reason),
            verdict.metric,
            *(number(verdict.statistic), number(verdict.threshold)),
            *(probability(bounds["pfa"]), probability(bounds["pmd"])),
        )
    return table
