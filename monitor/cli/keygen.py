"""`sam-monitor keygen`"""

from pathlib import Path

import click


@click.command()
@click.argument("name", type=click.Path(path_type=Path))
def keygen(name: Path) -> None:
    """Make a CURVE key pair.

    Writes NAME.key, to hand out, and NAME.key_secret, which only its owner can read.
    NAME may start with a folder.
    """
    from monitor.wire.keys import write_key_pair

    for path in write_key_pair(name):
        click.echo(path)
