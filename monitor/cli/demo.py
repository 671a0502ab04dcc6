"""`sam-monitor demo`"""

import math
from contextlib import closing

import click

from monitor import system
from monitor.cli.options import seconds_option
from monitor.process import stop_on


@click.command()
@seconds_option
@click.option("--dashboard", is_flag=True, help="Serve the live page too.")
def demo(seconds: float | None, dashboard: bool) -> None:
    """Watch the real daemon monitor a simulated receiver."""
    stop = stop_on(*system.STOP_SIGNALS, *system.HANGUP_SIGNALS)

    from rich.console import Console
    from rich.text import Text

    from monitor.cli.simulated.demo import demonstrate
    from monitor.client.client import Client
    from monitor.views.terminal.events import event_line
    from monitor.views.terminal.screen import channels
    from monitor.views.text import number

    console = Console()
    thresholds: dict[str, float] = {}
    states: dict[str, str] = {}
    with closing(demonstrate(seconds or math.inf, dashboard, stop)) as story:
        for item in story:
            if isinstance(item, str):
                console.print(Text(f"\n{item}", "italic"), soft_wrap=True)
            elif isinstance(item, Client):
                console.print(Text("\nThis is what `sam-monitor watch` shows now:", "italic"))
                console.print(channels(item, item.verdicts(), console.width, room=40))
            elif item.kind == "receiver":
                console.print(event_line(item), soft_wrap=True)
            elif item.kind == "alarm":
                if item.state != states.get(item.channel, "unmonitored"):
                    console.print(event_line(item), soft_wrap=True)
                states[item.channel] = item.state
            # Learned bounds move all the time, and all are repeated for another subscriber.
            elif not item.learned and item.threshold != (before := thresholds.get(item.channel)):
                thresholds[item.channel], line = item.threshold, event_line(item)
                if before is not None:
                    move = f"from {number(before)} to {number(item.threshold)}"
                    line.append(f"\nOn {item.channel}, h moved {move}.", "italic")
                console.print(line, soft_wrap=True)
