"""`sam-monitor filter`."""

from pathlib import Path
from typing import Any

import click

from monitor.cli.options import config_from, detector_options
from monitor.cli.source_options import common_options, common_options_from, source_settings


@click.command()
@click.argument(
    "path", type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
)
@click.option(
    "--output",
    "-o",
    required=True,
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help='The file to write, packed if it ends in .gz. "-" is standard output.',
)
@click.option(
    "--keep",
    type=click.Choice(["not-alarm", "ok"]),
    default="not-alarm",
    show_default=True,
    help="The signals that stay: all but those in alarm, or only those that are ok.",
)
@detector_options
@common_options
def filter(path: Path, output: Path, **options: Any) -> None:
    """Write observations again, without the bad signals.

    PATH is RINEX 2 to 4, or a u-blox's UBX with RXM-RAWX, and the output has the same format.
    "-" is standard input, which may be live.
    """
    from monitor.replay.filtering import filter_recording, refuse_own_input

    refuse_own_input(path, output, [*options["nav"], options["config"], options["profile"]])
    config = config_from(options)
    common = common_options_from(options | source_settings(config))
    filter_recording(path, output, options["keep"], config, common)
