"""`sam-monitor replay`."""

from pathlib import Path
from typing import Any

import click

from monitor.cli.curve_options import curve_options
from monitor.cli.loading import loading
from monitor.cli.options import FILE, detector_options, recordings_argument
from monitor.cli.source_options import source_options


@click.command()
@recordings_argument
@click.option("--json", "as_json", is_flag=True, help="Print the events as JSON, one a line.")
@click.option("--trace", type=FILE, help="Write a CSV row for each accepted sample.")
@click.option("--report", type=FILE, help="Write a self-contained HTML report.")
@click.option("--episodes", type=FILE, help="Write the episodes as CSV.")
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Processes that share out the receivers.  [default: all cores]",
)
@click.option("--publish", metavar="ENDPOINT", help="Feed a running daemon instead.")
@click.option(
    "--speed",
    type=click.FloatRange(min=0),
    help="With --publish: times real time; 0 for as fast as it goes.  [default: 1]",
)
@detector_options
@source_options
@curve_options
def replay(paths: tuple[Path, ...], **options: Any) -> None:
    """Run recordings through the detector.

    PATHS are RINEX observations, NMEA, UBX, RTCM 3, SBF, GnssLogger or gpsd recordings, SAM logs,
    GNSS-SDR dumps or journals, recognised by their content. "-" is standard input.
    """
    with loading():
        from monitor.cli.detecting import detect
        from monitor.cli.replaying import publish

    (publish if options["publish"] else detect)(paths, options)
