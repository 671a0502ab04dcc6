"""The flags by which a source or a subscriber reaches a daemon that uses CURVE."""

from typing import TYPE_CHECKING, Any

import click

from monitor.cli.options import FILE, stack
from monitor.errors import SettingError

if TYPE_CHECKING:
    from monitor.wire.keys import ClientKeys

curve_options = stack(
    click.option("--daemon-key", type=FILE, help="For CURVE: the daemon's public NAME.key."),
    click.option("--secret-key", type=FILE, help="For CURVE: your own NAME.key_secret."),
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
