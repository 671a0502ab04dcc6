"""The flags by which a command reaches a daemon: its feed, and the keys for CURVE."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.options import FILE, stack
from monitor.errors import SettingError

if TYPE_CHECKING:
    from monitor.client.client import Client
    from monitor.wire.keys import ClientKeys

curve_options = stack(
    click.option("--daemon-key", type=FILE, help="For CURVE: the daemon's public NAME.key."),
    click.option("--secret-key", type=FILE, help="For CURVE: your own NAME.key_secret."),
)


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


def keys_from(options: dict[str, Any]) -> "ClientKeys | None":
    """Load the keys that `curve_options` name, if any."""
    daemon_key, secret_key = options["daemon_key"], options["secret_key"]
    if daemon_key is None and secret_key is None:
        return None
    if daemon_key is None or secret_key is None:
        raise SettingError("CURVE needs both --daemon-key and --secret-key")
    from monitor.wire.keys import ClientKeys

    return ClientKeys.load(daemon_key, secret_key)
