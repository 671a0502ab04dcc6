"""What the commands that subscribe to the feed share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.curve_options import curve_options, keys_from
from monitor.cli.options import stack

if TYPE_CHECKING:
    from monitor.client.client import Client

feed_options = stack(
    click.option(
        "--feed",
        multiple=True,
        metavar="ENDPOINT",
        help="A daemon's --output, or nats://HOST:PORT. Repeat it for several.  [default: tcp://127.0.0.1:5556]",
    ),
    click.option("--receiver", metavar="NAME", help="Follow this receiver alone."),
    curve_options,
)


def client_from(options: dict[str, Any], more_feeds: Sequence[str] = ()) -> "Client":
    """Subscribe as `feed_options` describe."""
    from monitor.client.client import Client
    from monitor.config.daemon import DEFAULT_OUTPUT

    endpoints = list(dict.fromkeys((*options["feed"], *more_feeds)))
    return Client(
        endpoints or [DEFAULT_OUTPUT], keys=keys_from(options), receiver=options["receiver"]
    )
