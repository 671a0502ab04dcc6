"""`sam-monitor run`"""

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from monitor import system
from monitor.cli.options import config_from, detector_options, stack
from monitor.errors import import_extra
from monitor.process import collect_seldom, stop_on

if TYPE_CHECKING:
    from monitor.config.config import Config
    from monitor.daemon.daemon import Daemon
    from monitor.worker.worker import Worker

_DAEMON_FLAGS = (
    "input",
    "listen",
    "output",
    "journal",
    "state",
    "metrics",
    "max_delay",
    "allow_insecure",
    "partitions",
    "replicas",
)

daemon_options = stack(
    click.option(
        "--input", metavar="ENDPOINT", multiple=True, help="Connect to a source. Repeatable."
    ),
    click.option(
        "--listen",
        metavar="ENDPOINT",
        help="Bind, for sources that connect; or join the workers at nats://HOST:PORT.  "
        "[default: tcp://127.0.0.1:5555 without --input]",
    ),
    click.option(
        "--output", metavar="ENDPOINT", help="Bind the feed.  [default: tcp://127.0.0.1:5556]"
    ),
    click.option("--journal", metavar="FOLDER", help="Record samples and alarms here."),
    click.option("--state", metavar="FILE", help="Keep models and suspicions across restarts."),
    click.option("--metrics", metavar="HOST:PORT", help="Serve Prometheus metrics."),
    click.option(
        "--max-delay",
        type=float,
        metavar="SECONDS",
        help="Take t as Unix time: an older sample can raise an alarm, but makes no channel ok.",
    ),
    click.option("--allow-insecure", is_flag=True, help="Bind beyond loopback without CURVE."),
    click.option("--partitions", type=int, help="On NATS, for a new network.  [default: 16]"),
    click.option("--replicas", type=int, help="On NATS, for a new network.  [default: 3, or 1]"),
)


def daemon_flags(options: dict[str, Any]) -> dict[str, Any]:
    """The `[daemon]` settings that were given on the command line."""
    given = {name: options[name] for name in _DAEMON_FLAGS if options[name] is not False}
    return {name: value for name, value in given.items() if value not in (None, ())}


@click.command()
@daemon_options
@detector_options
def run(**options: Any) -> None:
    """Run the daemon: samples in, alarms and bounds out.

    With a nats:// endpoint it is a worker, which shares the receivers with any others there.
    SIGHUP reloads the configuration. SIGTERM and SIGINT stop it cleanly.
    """
    stop, reload = stop_on(*system.STOP_SIGNALS), stop_on(*system.HANGUP_SIGNALS)

    collect_seldom()
    load = partial(config_from, options, daemon_flags(options))
    with _open(load()) as daemon:
        daemon.run(stop, reload, load)


def _open(config: "Config") -> "Daemon | Worker":
    if config.daemon.is_worker:
        import_extra("nats", "nats")
        from monitor.worker.worker import Worker

        return Worker(config)
    from monitor.daemon.daemon import Daemon

    return Daemon(config)
