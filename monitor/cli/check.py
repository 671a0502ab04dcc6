"""`sam-monitor check`"""

from pathlib import Path
from typing import Any

import click

from monitor.cli.options import FILE, config_from, detector_options
from monitor.cli.run import daemon_flags, daemon_options


@click.command()
@click.argument("file", type=FILE, required=False)
@daemon_options
@detector_options
def check(file: Path | None, **options: Any) -> None:
    """Check a configuration file without starting the daemon.

    Takes the flags of `run`. Exits with 2 and names the fault if `run` would refuse the
    settings or the keys. Nothing is bound and nothing is written.
    """
    from monitor.daemon.settings import review

    if file and options["config"]:
        raise click.UsageError("name the file once: as FILE or with --config")
    options["config"] = file or options["config"]
    if options["config"] is None and options["profile"] is None:
        raise click.UsageError("name the configuration file to check")
    for line in review(config_from(options, daemon_flags(options))):
        click.echo(line)
    click.echo(f"{options['config'] or options['profile']}: ok")
