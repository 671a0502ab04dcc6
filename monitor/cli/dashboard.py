"""`sam-monitor dashboard`."""

from typing import Any

import click

from monitor import system
from monitor.cli.feed_options import client_from, feed_options
from monitor.process import stop_on


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to serve on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8050,
    show_default=True,
    help="0 takes any that is free.",
)
@feed_options
def dashboard(host: str, port: int, **options: Any) -> None:
    """Serve a live, read-only page of the feed, and print its address."""
    stop = stop_on(*system.STOP_SIGNALS)
    from monitor.views.dashboard.board import Board
    from monitor.views.dashboard.server import Server

    with client_from(options) as client, Server(Board(client), host, port) as server:
        click.echo(server.url)
        server.run(stop)
