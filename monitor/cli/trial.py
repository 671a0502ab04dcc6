"""`sam-monitor trial`"""

import math
import random
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import click

from monitor import system
from monitor.cli.options import seconds_option
from monitor.errors import MonitorError, import_extra
from monitor.process import stop_on

START_PATIENCE = 90.0
SIGNALS = 12
COUNTS_EVERY = 5


@click.command()
@seconds_option
@click.option("--stations", type=click.IntRange(1, 1000), default=8, show_default=True)
def trial(seconds: float | None, stations: int) -> None:
    """Try a network on this machine: three NATS servers, two workers and simulated stations.

    All listens on loopback alone, and nothing is left behind.
    """
    stop = stop_on(*system.STOP_SIGNALS, *system.HANGUP_SIGNALS)

    from monitor.cli.simulated.children import child, command, start_dashboard
    from monitor.cli.simulated.network import cluster_commands, find_server, station_epoch
    from monitor.client.client import Client
    from monitor.client.publisher import Publisher
    from monitor.views.feeds import state_counts
    from monitor.views.terminal.events import event_line

    import_extra("nats", "nats")
    if (server := find_server()) is None:
        raise MonitorError("this needs nats-server; on Debian, run: apt install nats-server")
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="sam-monitor-trial-"))
        commands = cluster_commands(server, Path(folder))
        endpoint = f"nats://{','.join(commands)}"
        servers = [stack.enter_context(child(*words)) for words in commands.values()]
        run = "run", "--listen", endpoint, "--partitions", "4"
        workers = [stack.enter_context(command(*run)) for _ in range(2)]
        address = start_dashboard(stack, endpoint)
        publisher = stack.enter_context(closing(Publisher(endpoint, stop=stop)))
        client = stack.enter_context(Client(endpoint))

        deadline = time.monotonic() + START_PATIENCE
        while not (stop.wait(0.1) or client.feeds()[0].alive):
            if time.monotonic() > deadline or any(p.poll() is not None for p in servers + workers):
                raise MonitorError("the network did not start")
        publisher.wait(START_PATIENCE)
        click.echo(
            f"\n{stations} simulated stations send to {endpoint}\n"
            f"The dashboard is at {address}\n"
            f"The workers are processes {workers[0].pid} and {workers[1].pid}, and the servers "
            f"{', '.join(str(each.pid) for each in servers)}.\n"
            "Kill one of either, and see the rest take over.\n"
            f"What you miss is kept: sam-monitor alarms {endpoint}\n"
        )
        noise, start = random.Random(0), math.floor(time.time())
        while not stop.is_set() and (t := math.floor(time.time())) - start < (seconds or math.inf):
            for station in range(1, stations + 1):
                publisher.send(station_epoch(station, SIGNALS, float(t), noise))
            for event in client.events(timeout=t + 1 - time.time()):
                if event.kind == "alarm" and event.state == "alarm":
                    click.echo(event_line(event).plain)
            if (t - start) % COUNTS_EVERY == COUNTS_EVERY - 1:
                counts = (f"{n} {state}" for state, n in state_counts(client.verdicts()).items())
                click.echo("; ".join(filter(None, [", ".join(counts), client.feeds()[0].problem])))
