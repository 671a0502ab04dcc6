"""`sam-monitor demo`"""

import math
from contextlib import closing

import click

from monitor import system
from monitor.cli.stopping import stop_on


@click.command()
@click.option(
    "--seconds",
    type=click.FloatRange(min=0, min_open=True),
    metavar="N",
    help="End after N seconds.  [default: at Ctrl-C]",
)
@click.option("--dashboard", is_flag=True, help="Serve the live page too.")
def demo(seconds: float | None, dashboard: bool) -> None:
    """Watch the real daemon monitor a simulated receiver."""
    stop = stop_on(*system.STOP_SIGNALS, *system.HANGUP_SIGNALS)

    from rich.console import Console
    from rich.text import Text

    from monitor.cli.demonstration import demonstrate
    from monitor.messages import BoundsEvent
    from monitor.views.terminal import event_line
    from monitor.views.text import number

    console = Console(soft_wrap=True)
    thresholds: dict[str, float] = {}
    with closing(demonstrate(seconds or math.inf, dashboard, stop)) as story:
        for item in story:
            if isinstance(item, str):
                console.print(Text(f"\n{item}", "italic"))
                continue
            line = event_line(item)
            if isinstance(item, BoundsEvent):
                before = thresholds.get(item.channel)
                thresholds[item.channel] = item.threshold
                if before == item.threshold:  # repeated for another subscriber
                    continue
                if before is not None:
                    move = f"from {number(before)} to {number(item.threshold)}"
                    line.append(f"\nOn {item.channel}, h moved {move}.", "italic")
            console.print(line)
