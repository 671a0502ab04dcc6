"""The flags that say how to read a recording or a receiver."""

from typing import TYPE_CHECKING, Any

import click

from monitor.cli.gnss_sdr_options import gnss_sdr_options, gnss_sdr_options_from
from monitor.cli.options import stack
from monitor.cli.receiver_options import receiver_options, receiver_options_from

if TYPE_CHECKING:
    from monitor.sources.options import SourceOptions

source_options = stack(
    click.option("--receiver", metavar="NAME", help="For samples that name none."),
    gnss_sdr_options,
    receiver_options,
)


def source_options_from(options: dict[str, Any]) -> "SourceOptions":
    """Gather what `source_options` parsed, and the command's own `--metric`."""
    from monitor.samples import DEFAULT_RECEIVER
    from monitor.sources.options import SourceOptions
    from monitor.sources.reading import CommonOptions

    return SourceOptions(
        common=CommonOptions(options["receiver"] or DEFAULT_RECEIVER, options["metric"]),
        gnss_sdr=gnss_sdr_options_from(options),
        receiver=receiver_options_from(options),
    )
