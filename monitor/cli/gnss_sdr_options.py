"""Flags that stand in for a GNSS-SDR .conf."""

from typing import TYPE_CHECKING, Any

import click

from monitor.cli.options import stack

if TYPE_CHECKING:
    from monitor.sources.gnss_sdr import GnssSdrOptions


def _numbers(_context: click.Context, _flag: click.Parameter, text: str | None) -> list[float]:
    try:
        return [] if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter("write it as 0.5, or as 0.15,0.6 for five taps") from None


gnss_sdr_options = stack(
    click.option(
        "--sampling-rate",
        type=float,
        metavar="HZ",
        help="GNSS-SDR: its internal_fs_sps, such as 4e6.  [default: from the .conf]",
    ),
    click.option(
        "--signal",
        metavar="CODE",
        help="GNSS-SDR: 1C for GPS L1, 1B for Galileo E1, and so on.  [default: from the .conf]",
    ),
    click.option(
        "--spacing",
        metavar="INNER[,OUTER]",
        callback=_numbers,
        help="GNSS-SDR: chips from the prompt to the taps.  [default: from the .conf]",
    ),
)


def gnss_sdr_options_from(options: dict[str, Any]) -> "GnssSdrOptions":
    """The choices that `gnss_sdr_options` describe."""
    from monitor.sources.gnss_sdr import GnssSdrOptions

    return GnssSdrOptions(options["sampling_rate"], options["signal"], tuple(options["spacing"]))
