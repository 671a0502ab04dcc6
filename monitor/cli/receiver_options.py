"""Flags for NMEA and UBX input."""

from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from monitor.sources.receiver import ReceiverOptions

receiver_options = click.option(
    "--cn0-message",
    type=click.Choice(
        ["nav-sig", "rxm-rawx", "rxm-raw", "nav-sat", "nav-svinfo", "gsv"], case_sensitive=False
    ),
    help="NMEA, UBX: take C/N0 from this message alone.  [default: one for each signal]",
)


def receiver_options_from(options: dict[str, Any]) -> "ReceiverOptions":
    """The choices that `receiver_options` describe."""
    from monitor.sources.receiver import ReceiverOptions

    return ReceiverOptions(cn0_message=options["cn0_message"])
