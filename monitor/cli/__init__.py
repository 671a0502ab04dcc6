"""The `sam-monitor` command. Each command imports its heavy parts only when it runs."""

import importlib
import io
import os
import sys

import click

from monitor.errors import MonitorError
from monitor.log_lines import one_line, start_logging

COMMANDS = (
    "demo",
    "trial",
    "run",
    "replay",
    "filter",
    "attach",
    "watch",
    "dashboard",
    "alarms",
    "bounds",
    "calibrate",
    "simulate",
    "figures",
    "check",
    "keygen",
)


class _Commands(click.Group):
    """Finds the command NAME as the function NAME in the module monitor.cli.NAME."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"monitor.cli.{cmd_name}")
        command: click.Command = getattr(module, cmd_name)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="sam-monitor")
def command_line() -> None:
    """A real-time integrity monitor for GNSS signals."""


def main() -> None:
    """Run a command, and turn each failure that users can mend into one line."""
    # The linear algebra here is tiny: a pool of BLAS threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # JSON, TOML and names are UTF-8 in any locale
        sys.stdout.reconfigure(encoding="utf-8")
    start_logging()
    try:
        command_line(prog_name="sam-monitor")
    except MonitorError as error:
        click.echo(one_line(f"Error: {error}"), err=True)
        sys.exit(error.exit_status)
    except MemoryError:
        click.echo("Error: out of memory", err=True)
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        click.echo(one_line(f"Error: {place}{error.strerror or error}"), err=True)
        sys.exit(2 if error.filename else 1)
