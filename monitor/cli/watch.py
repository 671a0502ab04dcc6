"""`sam-monitor watch`."""

import os
import sys
from typing import Any

import click

from monitor import system
from monitor.cli.feed_options import client_from, feed_options
from monitor.process import stop_on


@click.command()
@click.argument("endpoints", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print every event as JSON, one a line.")
@feed_options
def watch(endpoints: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Show the feed: a live table on a terminal, and a line for each change in a pipe.

    ENDPOINTS mean the same as --feed.
    """
    stop = stop_on(*system.STOP_SIGNALS)
    from monitor.views.terminal.watch import print_json, print_lines, show_table

    can_redraw = sys.stdout.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")
    show = print_json if as_json else show_table if can_redraw else print_lines
    with client_from(options, endpoints) as client:
        show(client, stop)
