"""`sam-monitor attach`"""

import logging
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from monitor import system
from monitor.cli.feed_options import curve_options, keys_from
from monitor.cli.options import no_position_option
from monitor.cli.source_options import source_options, source_options_from
from monitor.errors import MonitorError, SettingError
from monitor.process import stop_on

log = logging.getLogger(__name__)

# Short, because a pipe fills with ageing samples meanwhile.
WAIT_FOR_DAEMON = 3.0


@click.command()
@click.argument("sources", metavar="SOURCE", nargs=-1, required=True)
@click.option(
    "--publish",
    metavar="ENDPOINT",
    default="tcp://127.0.0.1:5555",
    show_default=True,
    help="Where the daemon listens, or nats://HOST:PORT.",
)
@click.option(
    "--baud",
    type=click.IntRange(min=1),
    default=9600,
    show_default=True,
    help="A serial port's speed.",
)
@click.option(
    "--password-file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="NTRIP: holds the password.  [default: the variable NTRIP_PASSWORD]",
)
@click.option(
    "--metric",
    type=click.Choice(["sam", "ratio", "cn0"]),
    help="This metric alone.  [default: all that the source has]",
)
@no_position_option
@source_options
@curve_options
def attach(
    sources: tuple[str, ...], publish: str, baud: int, password_file: Path | None, **options: Any
) -> None:
    """Send a live receiver's output to the daemon.

    SOURCE is a serial port or tcp://HOST:PORT with NMEA, UBX, RTCM 3 or SBF; gpsd://HOST:PORT;
    ntrip://USER@HOST:PORT/MOUNT,MOUNT... (ntrips:// for TLS); a GNSS-SDR folder or .conf; or a
    growing file, a named pipe or - (standard input), which may also hold a SAM log.
    """
    stop = stop_on(*system.STOP_SIGNALS)

    from monitor.client.attachment import forward
    from monitor.client.publisher import Publisher
    from monitor.sources.live import ntrip
    from monitor.sources.live.following import follow_caster, follow_source
    from monitor.sources.tally import Tally
    from monitor.views.text import unused_input

    tally, choices = Tally(), source_options_from(options)
    if any(map(ntrip.is_named_by, sources)):
        batches = follow_caster(sources, password_file, choices, tally, stop)
    elif len(sources) > 1 or password_file:
        raise SettingError("several sources, and --password-file, are for ntrip:// alone")
    else:
        batches = follow_source(sources[0], baud, choices, tally, stop)
    with closing(Publisher(publish, keys=keys_from(options), stop=stop)) as publisher:
        if not publisher.wait(WAIT_FOR_DAEMON):
            log.warning(
                "no daemon at %s yet; samples are dropped until there is one", publisher.endpoint
            )
        sent = forward(batches, publisher, tally)
    for line in unused_input({}, tally):
        log.warning("%s", line)
    log.info("sent %d samples", sent)
    if publisher.dropped and not stop.is_set():
        raise MonitorError(
            f"{publisher.dropped} samples were dropped: is `sam-monitor run` listening at "
            f"{publisher.endpoint}, and are the keys right?"
        )
